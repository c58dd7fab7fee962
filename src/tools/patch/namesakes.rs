//! Tells which member a misspelt one was meant to replace.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::class::WrittenMember;
use crate::classfile::NameAndDescriptor;
use crate::jvm::world::Class;
use crate::text::literal::display;
use crate::text::nearest;

/// About how many names are compared for one class. Each new member, and each source of some, has its share.
const COMPARISONS: usize = 200_000;

/// Shorter names all resemble each other.
const SHORTEST_NAME: usize = 3;

/// The members that a class had or inherited. Those that a source writes are no namesakes for that source, which
/// plainly knows them.
pub(super) struct Namesakes<'a> {
    /// Gives the class. It is called only if a member is added.
    class: &'a dyn Fn() -> Option<Arc<Class>>,
    written: &'a [WrittenMember<'a>],
    index: Option<NameIndex>,
}

#[derive(Default)]
struct NameIndex {
    inherited: HashSet<NameAndDescriptor>,
    fields: Candidates,
    methods: Candidates,
    /// By input: how many members it adds.
    added: HashMap<usize, usize>,
    added_in_all: usize,
}

/// Those that no source writes come first, and of these the class's own.
#[derive(Default)]
struct Candidates {
    names: Vec<Candidate>,
    /// The first, and the first that has another writer. So one of them counts for any source, if any member does.
    by_name: HashMap<Vec<u8>, Vec<Candidate>>,
    by_descriptor: HashMap<Vec<u8>, Vec<Candidate>>,
}

#[derive(Clone)]
struct Candidate {
    text: String,
    /// The input that writes this member.
    writer: Option<usize>,
}

impl<'a> Namesakes<'a> {
    pub(super) fn new(class: &'a dyn Fn() -> Option<Arc<Class>>, written: &'a [WrittenMember<'a>]) -> Self {
        Namesakes { class, written, index: None }
    }

    /// For a new member: one of the same name, or else of a similar name. `None` if there is none, or if
    /// the new one overrides or hides an inherited one, which shows that its name is meant.
    pub(super) fn like(&mut self, member: &WrittenMember) -> Option<String> {
        let key = &member.key;
        let index = self.index.get_or_insert_with(|| NameIndex::of((self.class)(), self.written));
        if key.name == b"<clinit>" || index.inherited.contains(key) {
            return None;
        }
        let candidates = if key.is_method() { &index.methods } else { &index.fields };
        let input = member.block.input;
        if let Some(overload) = texts_for(input, candidates.by_name.get(&key.name), usize::MAX).next() {
            return Some(overload.clone());
        }
        if key.name.len() < SHORTEST_NAME || key.is_constructor() {
            return None;
        }
        let name = display(&key.name);
        let share_of_source = COMPARISONS / index.added.len().max(1) / index.added.get(&input).unwrap_or(&1);
        let most = share_of_source.max(COMPARISONS / index.added_in_all.max(1));
        let lists = [candidates.by_descriptor.get(&key.descriptor), Some(&candidates.names)];
        lists.into_iter().find_map(|list| nearest(&name, texts_for(input, list, most))).cloned()
    }
}

/// Those among the first `most` that `input` does not write.
fn texts_for(input: usize, list: Option<&Vec<Candidate>>, most: usize) -> impl Iterator<Item = &String> {
    list.into_iter().flatten().take(most).filter(move |it| it.writer != Some(input)).map(|it| &it.text)
}

impl NameIndex {
    fn of(class: Option<Arc<Class>>, written: &[WrittenMember]) -> Self {
        let mut index = NameIndex::default();
        let Some(class) = class else { return index };
        let writers: HashMap<_, _> = written.iter().map(|member| (&member.key, member.block.input)).collect();
        let mut keys: Vec<_> = class
            .header
            .members()
            .map(|member| NameAndDescriptor::new(member.name, member.descriptor))
            .collect();
        let own: HashSet<_> = keys.iter().collect();
        for member in written.iter().filter(|member| !own.contains(&member.key)) {
            *index.added.entry(member.block.input).or_default() += 1;
            index.added_in_all += 1;
        }
        drop(own);
        for supertype in class.supertypes().filter(|supertype| supertype.name() != class.name()) {
            for member in supertype.header.members().filter(|member| member.is_virtual()) {
                let key = NameAndDescriptor::new(member.name, member.descriptor);
                keys.push(key.clone());
                index.inherited.insert(key);
            }
        }
        keys.sort_by_cached_key(|key| writers.contains_key(key));
        keys.iter().for_each(|key| index.add(key, writers.get(key).copied()));
        index
    }

    fn add(&mut self, key: &NameAndDescriptor, writer: Option<usize>) {
        let candidates = if key.is_method() { &mut self.methods } else { &mut self.fields };
        if !key.name.starts_with(b"<") {
            let candidate = Candidate { text: display(&key.name), writer };
            candidates.by_descriptor.entry(key.descriptor.clone()).or_default().push(candidate.clone());
            candidates.names.push(candidate);
        }
        let overloads = candidates.by_name.entry(key.name.clone()).or_default();
        if overloads.len() < 2 && overloads.iter().all(|first| first.writer != writer) {
            overloads.push(Candidate { text: key.to_string(), writer });
        }
    }
}

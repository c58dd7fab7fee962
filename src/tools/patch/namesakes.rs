//! Tells which member a misspelt one was meant to replace.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::class::WrittenMember;
use crate::classfile::NameAndDescriptor;
use crate::jvm::world::Class;
use crate::text::literal::display;
use crate::text::nearest;

/// How many names are compared for all the members that a source adds to one class.
const COMPARISONS: usize = 200_000;

/// Shorter names all resemble each other.
const SHORTEST_NAME: usize = 3;

/// The members that a class had or inherited, without those that the patch writes.
pub(crate) struct Namesakes<'a> {
    /// Gives the class. It is called only if a member is added.
    class: &'a dyn Fn() -> Option<Arc<Class>>,
    written: &'a [WrittenMember],
    index: Option<NameIndex>,
}

#[derive(Default)]
struct NameIndex {
    inherited: HashSet<NameAndDescriptor>,
    fields: Candidates,
    methods: Candidates,
}

/// The class's own members come first.
#[derive(Default)]
struct Candidates {
    names: Vec<String>,
    by_name: HashMap<Vec<u8>, NameAndDescriptor>,
    by_descriptor: HashMap<Vec<u8>, Vec<String>>,
}

impl<'a> Namesakes<'a> {
    pub(crate) fn new(class: &'a dyn Fn() -> Option<Arc<Class>>, written: &'a [WrittenMember]) -> Self {
        Namesakes { class, written, index: None }
    }

    /// For a new member: one of the same name, or else of a similar name. `None` if there is none, or if
    /// the new one overrides or hides an inherited one, which shows that its name is meant.
    pub(crate) fn like(&mut self, key: &NameAndDescriptor) -> Option<String> {
        let index = self.index.get_or_insert_with(|| NameIndex::of((self.class)(), self.written));
        if key.name == b"<clinit>" || index.inherited.contains(key) {
            return None;
        }
        let candidates = if key.is_method() { &index.methods } else { &index.fields };
        if let Some(overload) = candidates.by_name.get(&key.name) {
            return Some(overload.to_string());
        }
        if key.name.len() < SHORTEST_NAME || key.is_constructor() {
            return None;
        }
        let name = display(&key.name);
        let most = COMPARISONS / self.written.len();
        let of_same_type = candidates.by_descriptor.get(&key.descriptor).into_iter().flatten();
        nearest(&name, of_same_type.take(most))
            .or_else(|| nearest(&name, candidates.names.iter().take(most)))
            .cloned()
    }
}

impl NameIndex {
    fn of(class: Option<Arc<Class>>, written: &[WrittenMember]) -> Self {
        let mut index = NameIndex::default();
        let Some(class) = class else { return index };
        let written: HashSet<&NameAndDescriptor> = written.iter().map(|member| &member.key).collect();
        for member in class.header.members() {
            let key = NameAndDescriptor::new(member.name, member.descriptor);
            if !written.contains(&key) {
                index.add(key);
            }
        }
        for supertype in class.supertypes().filter(|supertype| supertype.name() != class.name()) {
            for member in supertype.header.members().filter(|member| member.is_virtual()) {
                let key = NameAndDescriptor::new(member.name, member.descriptor);
                if !written.contains(&key) {
                    index.add(key.clone());
                }
                index.inherited.insert(key);
            }
        }
        index
    }

    fn add(&mut self, key: NameAndDescriptor) {
        let candidates = if key.is_method() { &mut self.methods } else { &mut self.fields };
        if !key.name.starts_with(b"<") {
            let name = display(&key.name);
            candidates.by_descriptor.entry(key.descriptor.clone()).or_default().push(name.clone());
            candidates.names.push(name);
        }
        candidates.by_name.entry(key.name.clone()).or_insert(key);
    }
}

//! The names and strings of many classes, each kept once, so that a search need not read the classes.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::classfile::ClassFile;
use crate::editing::spell_member;
use crate::jvm::Hierarchy;
use crate::jvm::resolve::spelling;
use crate::tools::find::{Query, find};

pub(crate) type WordId = u32;

#[derive(Default)]
pub(crate) struct WordTable {
    ids: HashTable<WordId>,
    hasher: DefaultHashBuilder,
    texts: Vec<Box<str>>,
    /// All words in lower case, one after the other, and where each ends.
    lowercase: String,
    ends: Vec<usize>,
}

#[derive(Default)]
pub(crate) struct ClassWords {
    pub members: Vec<DeclaredMember>,
    pub strings: Vec<HeldString>,
    pub used_members: Vec<UsedMember>,
}

pub(crate) struct DeclaredMember {
    pub is_method: bool,
    pub name: WordId,
    /// With its descriptor.
    pub spelling: Box<str>,
}

/// A hit of `find --string`.
pub(crate) struct HeldString {
    pub text: WordId,
    pub member: Option<String>,
    pub pc: Option<u32>,
}

pub(crate) struct UsedMember {
    pub owner: WordId,
    pub name: WordId,
}

impl WordTable {
    fn id(&mut self, text: &str) -> WordId {
        let hash = self.hasher.hash_one(text);
        if let Some(&id) = self.ids.find(hash, |&id| self.text(id) == text) {
            return id;
        }
        let id = self.texts.len() as WordId;
        self.texts.push(text.into());
        self.ids.insert_unique(hash, id, |&id| self.hasher.hash_one(&*self.texts[id as usize]));
        self.lowercase += &text.to_lowercase();
        self.ends.push(self.lowercase.len());
        id
    }

    pub(crate) fn text(&self, id: WordId) -> &str {
        &self.texts[id as usize]
    }

    /// For each word, whether it has `part` in any case. `part` is not empty.
    pub(crate) fn having(&self, part: &str) -> Vec<bool> {
        let part = part.to_lowercase();
        let finder = memchr::memmem::Finder::new(&part);
        let mut has_part = vec![false; self.ends.len()];
        let mut word = 0;
        let mut start = 0;
        while let Some(distance) = finder.find(&self.lowercase.as_bytes()[start..]) {
            while self.ends[word] <= start + distance {
                word += 1;
            }
            // If the first match in a word reaches into the next, so would any later one.
            has_part[word] = start + distance + part.len() <= self.ends[word];
            start = self.ends[word];
        }
        has_part
    }

    pub(crate) fn of_class(&mut self, class: &ClassFile, any_string: &Query) -> ClassWords {
        let mut words = ClassWords::default();
        for (is_method, members) in [(true, &class.methods), (false, &class.fields)] {
            for member in members {
                let name = self.id(&spelling(class.pool.utf8(member.name_index).unwrap_or_default()));
                words.members.push(DeclaredMember {
                    is_method,
                    name,
                    spelling: spell_member(class, member).into(),
                });
            }
        }
        for member in class.pool.iter().filter_map(|(index, _)| class.pool.member(index)) {
            let owner = self.id(&spelling(member.class));
            let name = self.id(&spelling(member.name));
            words.used_members.push(UsedMember { owner, name });
        }
        for hit in find(class.bytes, any_string, &Hierarchy::default()).unwrap_or_default().hits {
            words.strings.push(HeldString { text: self.id(&hit.target), member: hit.member, pc: hit.pc });
        }
        words
    }
}

//! The answers of a class that has very many supertypes.
//!
//! An index is a persistent hash trie. A class starts from the index of its largest supertype, which
//! it shares, and enters only what that one lacks. So a chain of n classes costs n log n in all.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Weak};

use super::{Above, Lineage};
use crate::jvm::header::Header;

/// A question. Only its hash of 64 bits is stored.
#[derive(Clone, Copy, Hash)]
pub enum Key<'a> {
    /// The supertype of this name. There is an entry, without a class, for one that was not found.
    Supertype(&'a [u8]),
    Superclass(&'a [u8]),
    /// The nearest class that declares a member of this name and descriptor.
    InClass(&'a [u8], &'a [u8]),
    /// The nearest class that declares it as a final method.
    Final(&'a [u8], &'a [u8]),
    /// The most specific interfaces that declare a method, or two of those that declare a field.
    InInterface(&'a [u8], &'a [u8]),
}

impl Key<'_> {
    fn hashed(self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::default().hash_one(self)
    }
}

#[derive(Clone, Default)]
pub struct Index {
    root: Option<Arc<Node>>,
    /// How many classes are entered.
    pub size: usize,
}

#[derive(Clone)]
enum Node {
    /// What is left of a hash, and its answer. The references are weak because a class is in its own index.
    Leaf(u64, Vec<Weak<Lineage>>),
    /// Chosen by the next two bits of a hash.
    Branch([Option<Arc<Node>>; 4]),
}

impl Index {
    pub fn new(header: &Header, this: &Weak<Lineage>, direct: &[Arc<Lineage>]) -> Index {
        let mut index = match direct.iter().max_by_key(|class| class.size()).map(|class| &class.above) {
            Some(Above::Indexed(largest)) => largest.clone(),
            _ => Index::default(),
        };
        let mut lacking: Vec<_> =
            super::walk(direct, |class| index.classes(Key::Supertype(class.name())).next().is_none())
                .collect();
        // A type has more supertypes than any of those has, so it is entered after them.
        lacking.sort_by_key(|class| class.size());
        for class in lacking {
            index.enter(&class.header, &Arc::downgrade(class), |other| class.is_subtype(other.name()));
        }
        index.enter(header, this, |_| true);
        index
    }

    fn enter(&mut self, header: &Header, class: &Weak<Lineage>, is_supertype: impl Fn(&Lineage) -> bool) {
        self.size += 1;
        *self.entry(Key::Supertype(header.name())) = vec![class.clone()];
        for name in header.supertypes().filter(|&name| !self.has(Key::Supertype(name))).collect::<Vec<_>>() {
            self.entry(Key::Supertype(name));
        }
        if let Some(name) = header.superclass() {
            self.entry(Key::Superclass(name));
        }
        for member in header.members() {
            let (name, descriptor) = (member.name, member.descriptor);
            if !header.is_interface() {
                *self.entry(Key::InClass(name, descriptor)) = vec![class.clone()];
                if member.is_final_method() {
                    *self.entry(Key::Final(name, descriptor)) = vec![class.clone()];
                }
            } else if member.is_virtual() {
                let interfaces = self.entry(Key::InInterface(name, descriptor));
                interfaces.retain(|other| other.upgrade().is_some_and(|other| !is_supertype(&other)));
                interfaces.push(class.clone());
            } else if !member.is_method() {
                let interfaces = self.entry(Key::InInterface(name, descriptor));
                interfaces.truncate(1);
                interfaces.push(class.clone());
            }
        }
    }

    /// Copies the nodes on the way to an entry, where another index shares them.
    fn entry(&mut self, key: Key) -> &mut Vec<Weak<Lineage>> {
        let (mut hash, mut slot) = (key.hashed(), &mut self.root);
        loop {
            let shared = slot.get_or_insert_with(|| Arc::new(Node::Leaf(hash, Vec::new())));
            let node = Arc::make_mut(shared);
            if let Node::Leaf(other, classes) = node
                && *other != hash
            {
                let mut children = [const { None }; 4];
                children[*other as usize & 3] =
                    Some(Arc::new(Node::Leaf(*other >> 2, std::mem::take(classes))));
                *node = Node::Branch(children);
            }
            match node {
                Node::Leaf(_, classes) => return classes,
                Node::Branch(children) => (slot, hash) = (&mut children[hash as usize & 3], hash >> 2),
            }
        }
    }

    fn get(&self, key: Key) -> Option<&[Weak<Lineage>]> {
        let (mut hash, mut node) = (key.hashed(), self.root.as_deref()?);
        loop {
            match node {
                Node::Leaf(found, classes) => return (*found == hash).then_some(classes),
                Node::Branch(children) => (node, hash) = (children[hash as usize & 3].as_deref()?, hash >> 2),
            }
        }
    }

    pub fn has(&self, key: Key) -> bool {
        self.get(key).is_some()
    }

    pub fn classes(&self, key: Key) -> impl Iterator<Item = Arc<Lineage>> + use<'_> {
        self.get(key).into_iter().flatten().filter_map(Weak::upgrade)
    }
}

//! The answers of a class that has very many supertypes.
//!
//! An index is a persistent hash trie. A class starts from the index of its largest supertype, which
//! it shares, and enters only what that one lacks. So a chain of n classes costs n log n in all.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Weak};

use super::class::Above;
use super::{Class, Header, MemberKey};
use crate::classfile::OBJECT;

/// A question. Only its hash of 64 bits is stored.
#[derive(Clone, Copy, Hash)]
pub(super) enum IndexKey<'a> {
    /// The supertypes of this name. There is an entry, without a class, for one that was not found.
    Supertype(&'a [u8]),
    Superclass(&'a [u8]),
    /// The nearest class that declares a member.
    InClass(MemberKey),
    /// The nearest class that declares it as a final method.
    Final(MemberKey),
    /// The most specific interfaces that declare a method, or two of those that declare a field.
    InInterface(MemberKey),
}

impl IndexKey<'_> {
    fn hashed(self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::default().hash_one(self)
    }
}

#[derive(Clone, Default)]
pub(super) struct SupertypeIndex {
    root: Option<Arc<Node>>,
    /// How many classes are entered.
    pub size: usize,
}

#[derive(Clone)]
enum Node {
    /// What is left of a hash, and its answer. The references are weak because a class is in its own index.
    Leaf(u64, Vec<Weak<Class>>),
    /// Chosen by the next two bits of a hash.
    Branch([Option<Arc<Node>>; 4]),
}

impl SupertypeIndex {
    pub(crate) fn new(header: &Header, this: &Weak<Class>, direct: &[Arc<Class>]) -> SupertypeIndex {
        let mut index = match direct.iter().max_by_key(|class| class.size()).map(|class| &class.above) {
            Some(Above::Indexed(largest)) => largest.clone(),
            _ => SupertypeIndex::default(),
        };
        let mut lacking: Vec<_> = super::walk(direct, |class| !index.has_class(class)).collect();
        // A type has more supertypes than any of those has, so it is entered after them.
        lacking.sort_by_key(|class| class.size());
        for class in lacking {
            index.enter(&class.header, &Arc::downgrade(class), |other| class.is_subtype_of(other));
        }
        index.enter(header, this, |_| true);
        index
    }

    fn enter(&mut self, header: &Header, class: &Weak<Class>, is_supertype: impl Fn(&Class) -> bool) {
        self.size += 1;
        self.entry(IndexKey::Supertype(header.name())).push(class.clone());
        for name in
            header.supertypes().filter(|&name| !self.has(IndexKey::Supertype(name))).collect::<Vec<_>>()
        {
            self.entry(IndexKey::Supertype(name));
        }
        if let Some(name) = header.superclass() {
            self.entry(IndexKey::Superclass(name));
        }
        // Most interfaces extend none, and so need not be compared with their rivals.
        let may_override = header.supertypes().any(|name| name != OBJECT);
        for member in header.keyed_members() {
            let key = member.key();
            if !header.is_interface() {
                *self.entry(IndexKey::InClass(key)) = vec![class.clone()];
                if member.is_final_method() {
                    *self.entry(IndexKey::Final(key)) = vec![class.clone()];
                }
            } else if member.is_virtual() {
                let interfaces = self.entry(IndexKey::InInterface(key));
                if may_override {
                    interfaces.retain(|other| other.upgrade().is_some_and(|other| !is_supertype(&other)));
                }
                interfaces.push(class.clone());
            } else if !member.is_method() {
                let interfaces = self.entry(IndexKey::InInterface(key));
                interfaces.truncate(1);
                interfaces.push(class.clone());
            }
        }
    }

    /// Copies the nodes on the way to an entry, where another index shares them.
    fn entry(&mut self, key: IndexKey) -> &mut Vec<Weak<Class>> {
        let mut hash = key.hashed();
        let mut slot = &mut self.root;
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

    fn get(&self, key: IndexKey) -> Option<&[Weak<Class>]> {
        let mut hash = key.hashed();
        let mut node = self.root.as_deref()?;
        loop {
            match node {
                Node::Leaf(found, classes) => return (*found == hash).then_some(classes),
                Node::Branch(children) => (node, hash) = (children[hash as usize & 3].as_deref()?, hash >> 2),
            }
        }
    }

    pub(crate) fn has_class(&self, class: &Class) -> bool {
        self.classes(IndexKey::Supertype(class.name())).any(|known| known.id == class.id)
    }

    pub(crate) fn has(&self, key: IndexKey) -> bool {
        self.get(key).is_some()
    }

    pub(crate) fn classes(&self, key: IndexKey) -> impl Iterator<Item = Arc<Class>> + use<'_> {
        self.get(key).into_iter().flatten().filter_map(Weak::upgrade)
    }
}

//! Constants by value. Equal constants of either class get one [`Id`], so that comparing two costs
//! nothing however large, shared or deep they are.

use hashbrown::HashMap;

use super::digest::Digest;
use super::numbered::Numbering;
use crate::classfile::{ClassFile, Constant, Pool, Tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

/// A constant without its parts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head<'a> {
    Utf8(&'a [u8]),
    Number(Tag, u64),
    Handle(u8),
    /// Any other kind of pool entry.
    Tagged(Tag),
    /// The name of a numbered method, or a reference to it in a class, by the number of its pair.
    Numbered(Tag, u32),
    /// A row of BootstrapMethods: the handle, then the arguments.
    Bootstrap,
    /// An index of something that is not there.
    Missing(Slot),
    /// A constant that contains itself, numbered in order of first use. Inside it, the same head
    /// without a part refers back to it.
    Cycle(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    Pool(u16),
    Bootstrap(u16),
}

#[derive(Default)]
pub struct Interner<'a>(HashMap<(Head<'a>, Box<[Id]>), Id>);

impl<'a> Interner<'a> {
    fn intern(&mut self, head: Head<'a>, parts: Box<[Id]>) -> Id {
        let next = Id(self.0.len() as u32);
        *self.0.entry((head, parts)).or_insert(next)
    }

    /// For each id a number that depends on the value alone.
    pub fn digests(&self) -> impl Fn(Id) -> Digest {
        let mut values: Vec<_> = self.0.iter().collect();
        values.sort_unstable_by_key(|(_, id)| **id);
        let mut digests: Vec<Digest> = Vec::with_capacity(values.len());
        for ((head, parts), _) in values {
            let (kind, number) = match *head {
                Head::Utf8(text) => (Tag::Utf8.name(), Digest::START.bytes(text).0),
                Head::Number(tag, bits) => (tag.name(), bits),
                Head::Handle(kind) => (Tag::MethodHandle.name(), kind.into()),
                Head::Tagged(tag) | Head::Numbered(tag, _) => (tag.name(), 0),
                Head::Bootstrap => ("bootstrap", 0),
                Head::Missing(Slot::Pool(index) | Slot::Bootstrap(index)) => ("missing", index.into()),
                Head::Cycle(_) => ("cycle", 0),
            };
            let add = |digest: Digest, part: &Id| digest.number(digests[part.0 as usize].0);
            digests.push(parts.iter().fold(Digest::START.bytes(kind).number(number), add));
        }
        move |id| digests[id.0 as usize]
    }
}

#[derive(Clone, Copy)]
enum State {
    Unseen,
    /// Its parts are being visited. It gets a cycle's number if one of them leads back to it.
    Open(Option<u32>),
    Done(Id),
}

/// Finds the ids of one class's constants, on demand.
pub struct ConstantIds<'a, 'c> {
    pool: &'c Pool<'a>,
    pub bootstrap_methods: Option<Vec<Vec<u16>>>,
    interner: &'c mut Interner<'a>,
    numbering: &'c Numbering<'c>,
    /// The pool's entries, then the bootstrap methods.
    states: Vec<State>,
    cycles: u32,
}

impl<'a, 'c> ConstantIds<'a, 'c> {
    pub fn new(
        class: &'c ClassFile<'a>,
        interner: &'c mut Interner<'a>,
        numbering: &'c Numbering<'c>,
    ) -> Self {
        let bootstrap_methods = class.bootstrap_methods();
        let states = vec![State::Unseen; class.pool.count() + bootstrap_methods.as_ref().map_or(0, Vec::len)];
        ConstantIds { pool: &class.pool, bootstrap_methods, interner, numbering, states, cycles: 0 }
    }

    /// Where the state of a slot is kept, if the slot holds something.
    fn position(&self, slot: Slot) -> Option<usize> {
        match slot {
            Slot::Pool(index) => self.pool.get(index).map(|_| index.into()),
            Slot::Bootstrap(row) => {
                Some(self.pool.count() + usize::from(row)).filter(|&at| at < self.states.len())
            }
        }
    }

    pub fn is_used(&self, slot: Slot) -> bool {
        self.position(slot).is_some_and(|at| !matches!(self.states[at], State::Unseen))
    }

    /// What stands for the name of a method, if it is numbered.
    pub fn numbered_name(&mut self, class: &[u8], name: &[u8], descriptor: &[u8]) -> Option<Id> {
        let number = (self.numbering)(class, name, descriptor)?;
        Some(self.interner.intern(Head::Numbered(Tag::Utf8, number), Box::new([])))
    }

    fn split(&self, slot: Slot) -> (Head<'a>, Vec<Slot>) {
        use Slot::Pool;
        let found = match slot {
            Slot::Bootstrap(row) => {
                (self.bootstrap_methods.as_ref().and_then(|rows| rows.get(usize::from(row))))
                    .map(|row| (Head::Bootstrap, row.iter().copied().map(Pool).collect()))
            }
            Pool(index) => self.pool.get(index).map(|constant| {
                let tagged = Head::Tagged(constant.tag());
                match constant {
                    Constant::Utf8(text) => (Head::Utf8(text), vec![]),
                    Constant::Number(tag, bits) => (Head::Number(tag, bits), vec![]),
                    Constant::MethodHandle(kind, member) => (Head::Handle(kind), vec![Pool(member)]),
                    Constant::Named(_, name) => (tagged, vec![Pool(name)]),
                    Constant::Member(tag, class, rest) => {
                        let call = self.pool.member(index);
                        match call.and_then(|call| (self.numbering)(call.class, call.name, call.descriptor)) {
                            Some(number) => (Head::Numbered(tag, number), vec![Pool(class)]),
                            None => (tagged, vec![Pool(class), Pool(rest)]),
                        }
                    }
                    Constant::NameAndType(name, descriptor) => (tagged, vec![Pool(name), Pool(descriptor)]),
                    Constant::Dynamic(_, row, rest) => (tagged, vec![Slot::Bootstrap(row), Pool(rest)]),
                }
            }),
        };
        found.unwrap_or((Head::Missing(slot), vec![]))
    }

    /// A depth-first search with its own stack, since a chain of constants can be 65,535 long.
    pub fn id(&mut self, mut slot: Slot) -> Id {
        let mut open: Vec<(usize, Head, Vec<Slot>, Vec<Id>)> = Vec::new();
        loop {
            let mut finished = match self.position(slot).map(|at| (at, self.states[at])) {
                None => Some(self.interner.intern(Head::Missing(slot), Box::new([]))),
                Some((_, State::Done(id))) => Some(id),
                Some((at, State::Open(cycle))) => {
                    self.cycles += u32::from(cycle.is_none());
                    let cycle = cycle.unwrap_or(self.cycles);
                    self.states[at] = State::Open(Some(cycle));
                    Some(self.interner.intern(Head::Cycle(cycle), Box::new([])))
                }
                Some((at, State::Unseen)) => {
                    let (head, parts) = self.split(slot);
                    self.states[at] = State::Open(None);
                    open.push((at, head, parts, Vec::new()));
                    None
                }
            };
            slot = loop {
                let (at, head, parts, ids) = match (open.last_mut(), finished) {
                    (Some(top), _) => top,
                    (None, Some(id)) => return id,
                    (None, None) => break slot,
                };
                ids.extend(finished);
                if let Some(&next) = parts.get(ids.len()) {
                    break next;
                }
                let mut id = self.interner.intern(*head, std::mem::take(ids).into());
                if let State::Open(Some(cycle)) = self.states[*at] {
                    id = self.interner.intern(Head::Cycle(cycle), Box::new([id]));
                }
                self.states[*at] = State::Done(id);
                open.pop();
                finished = Some(id);
            };
        }
    }
}

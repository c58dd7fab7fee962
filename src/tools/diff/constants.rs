//! Constants by value. Equal constants of either class get one [`ConstantId`], so that comparing two costs
//! nothing however large, shared or deep they are.

use hashbrown::HashMap;

use super::digest::Digest;
use super::numbered::Numbering;
use crate::classfile::{ClassFile, Constant, Pool, Tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ConstantId(u32);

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
    Missing(ConstantSlot),
    /// A constant that contains itself, numbered in order of first use. Inside it, the same head
    /// without a part refers back to it.
    Cycle(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum ConstantSlot {
    Pool(u16),
    Bootstrap(u16),
}

#[derive(Default)]
pub(crate) struct Interner<'a>(HashMap<(Head<'a>, Box<[ConstantId]>), ConstantId>);

impl<'a> Interner<'a> {
    fn intern(&mut self, head: Head<'a>, parts: Box<[ConstantId]>) -> ConstantId {
        let next = ConstantId(self.0.len() as u32);
        *self.0.entry((head, parts)).or_insert(next)
    }

    /// For each id a number that depends on the value alone.
    pub(crate) fn digests(&self) -> impl Fn(ConstantId) -> Digest {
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
                Head::Missing(ConstantSlot::Pool(index) | ConstantSlot::Bootstrap(index)) => {
                    ("missing", index.into())
                }
                Head::Cycle(_) => ("cycle", 0),
            };
            let add = |digest: Digest, part: &ConstantId| digest.number(digests[part.0 as usize].0);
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
    Done(ConstantId),
}

/// Finds the ids of one class's constants, on demand.
pub(crate) struct ConstantIds<'a, 'c> {
    pool: &'c Pool<'a>,
    pub bootstrap_methods: Option<Vec<Vec<u16>>>,
    interner: &'c mut Interner<'a>,
    numbering: &'c Numbering<'c>,
    /// The pool's entries, then the bootstrap methods.
    states: Vec<State>,
    cycles: u32,
}

impl<'a, 'c> ConstantIds<'a, 'c> {
    pub(crate) fn new(
        class: &'c ClassFile<'a>,
        interner: &'c mut Interner<'a>,
        numbering: &'c Numbering<'c>,
    ) -> Self {
        let bootstrap_methods = class.bootstrap_methods();
        let states = vec![State::Unseen; class.pool.count() + bootstrap_methods.as_ref().map_or(0, Vec::len)];
        ConstantIds { pool: &class.pool, bootstrap_methods, interner, numbering, states, cycles: 0 }
    }

    /// Where the state of a slot is kept, if the slot holds something.
    fn position(&self, slot: ConstantSlot) -> Option<usize> {
        match slot {
            ConstantSlot::Pool(index) => self.pool.get(index).map(|_| index.into()),
            ConstantSlot::Bootstrap(row) => {
                Some(self.pool.count() + usize::from(row)).filter(|&at| at < self.states.len())
            }
        }
    }

    pub(crate) fn is_used(&self, slot: ConstantSlot) -> bool {
        self.position(slot).is_some_and(|at| !matches!(self.states[at], State::Unseen))
    }

    /// What stands for the name of a method, if it is numbered.
    pub(crate) fn numbered_name(
        &mut self,
        class: &[u8],
        name: &[u8],
        descriptor: &[u8],
    ) -> Option<ConstantId> {
        let number = (self.numbering)(class, name, descriptor)?;
        Some(self.interner.intern(Head::Numbered(Tag::Utf8, number), Box::new([])))
    }

    fn split(&self, slot: ConstantSlot) -> (Head<'a>, Vec<ConstantSlot>) {
        use ConstantSlot::Pool;
        let found = match slot {
            ConstantSlot::Bootstrap(row) => {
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
                    Constant::Dynamic(_, row, rest) => {
                        (tagged, vec![ConstantSlot::Bootstrap(row), Pool(rest)])
                    }
                }
            }),
        };
        found.unwrap_or((Head::Missing(slot), vec![]))
    }

    /// A depth-first search with its own stack, since a chain of constants can be 65,535 long.
    pub(crate) fn id(&mut self, slot: ConstantSlot) -> ConstantId {
        let mut top = match self.enter(slot) {
            Entered::Known(id) => return id,
            Entered::Open(constant) => constant,
        };
        let mut below = Vec::new();
        loop {
            if let Some(&part) = top.parts.get(top.part_ids.len()) {
                match self.enter(part) {
                    Entered::Known(id) => top.part_ids.push(id),
                    Entered::Open(constant) => below.push(std::mem::replace(&mut top, constant)),
                }
                continue;
            }
            let id = self.close(top);
            let Some(whole) = below.pop() else { return id };
            top = whole;
            top.part_ids.push(id);
        }
    }

    fn enter(&mut self, slot: ConstantSlot) -> Entered<'a> {
        let Some(position) = self.position(slot) else {
            return Entered::Known(self.interner.intern(Head::Missing(slot), Box::new([])));
        };
        match self.states[position] {
            State::Done(id) => Entered::Known(id),
            State::Open(cycle) => {
                let cycle = cycle.unwrap_or_else(|| {
                    self.cycles += 1;
                    self.cycles
                });
                self.states[position] = State::Open(Some(cycle));
                Entered::Known(self.interner.intern(Head::Cycle(cycle), Box::new([])))
            }
            State::Unseen => {
                let (head, parts) = self.split(slot);
                self.states[position] = State::Open(None);
                Entered::Open(OpenConstant { position, head, parts, part_ids: Vec::new() })
            }
        }
    }

    fn close(&mut self, constant: OpenConstant<'a>) -> ConstantId {
        let mut id = self.interner.intern(constant.head, constant.part_ids.into());
        if let State::Open(Some(cycle)) = self.states[constant.position] {
            id = self.interner.intern(Head::Cycle(cycle), Box::new([id]));
        }
        self.states[constant.position] = State::Done(id);
        id
    }
}

/// A constant whose parts are being visited.
struct OpenConstant<'a> {
    /// Among the states.
    position: usize,
    head: Head<'a>,
    parts: Vec<ConstantSlot>,
    /// Of the first few parts.
    part_ids: Vec<ConstantId>,
}

enum Entered<'a> {
    Known(ConstantId),
    Open(OpenConstant<'a>),
}

//! Constants by value. Equal constants of either class get one [`Id`], so that comparing two costs
//! nothing however large, shared or deep they are.

use hashbrown::{HashMap, HashSet};

use crate::classfile::pool::reference_kind_name;
use crate::classfile::spelling::{tag_word, write_number};
use crate::classfile::{ClassFile, Constant, Pool, Tag};
use crate::limits;
use crate::text::Output;
use crate::text::literal::{self, Charset};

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

type Value<'a> = (Head<'a>, Box<[Id]>);

#[derive(Default)]
pub struct Interner<'a> {
    ids: HashMap<Value<'a>, Id>,
    /// By id, each with about the length of its text.
    values: Vec<(Value<'a>, usize)>,
}

impl<'a> Interner<'a> {
    fn intern(&mut self, head: Head<'a>, parts: Box<[Id]>) -> Id {
        *self.ids.entry((head, parts)).or_insert_with_key(|value| {
            let own = if let Head::Utf8(text) = head { text.len() + 2 } else { 8 };
            let length =
                value.1.iter().fold(own, |sum, part| sum.saturating_add(self.values[part.0 as usize].1));
            self.values.push((value.clone(), length));
            Id(self.values.len() as u32 - 1)
        })
    }
}

#[derive(Clone, Copy)]
enum State {
    Unseen,
    /// Its parts are being resolved. It gets a cycle's number if one of them leads back to it.
    Open(Option<u32>),
    Done(Id),
}

/// Finds the ids of one class's constants, on demand.
pub struct Resolver<'a, 'c> {
    pool: &'c Pool<'a>,
    pub bootstrap_methods: Option<Vec<Vec<u16>>>,
    interner: &'c mut Interner<'a>,
    /// The pool's entries, then the bootstrap methods.
    states: Vec<State>,
    cycles: u32,
}

impl<'a, 'c> Resolver<'a, 'c> {
    pub fn new(class: &'c ClassFile<'a>, interner: &'c mut Interner<'a>) -> Self {
        let bootstrap_methods = class.bootstrap_methods();
        let states = vec![State::Unseen; class.pool.count() + bootstrap_methods.as_ref().map_or(0, Vec::len)];
        Resolver { pool: &class.pool, bootstrap_methods, interner, states, cycles: 0 }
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
                    Constant::Member(_, a, b) | Constant::NameAndType(a, b) => {
                        (tagged, vec![Pool(a), Pool(b)])
                    }
                    Constant::Dynamic(_, row, rest) => (tagged, vec![Slot::Bootstrap(row), Pool(rest)]),
                }
            }),
        };
        found.unwrap_or((Head::Missing(slot), vec![]))
    }

    /// A depth-first search with its own stack, since a chain of constants can be 65,535 long.
    pub fn resolve(&mut self, mut slot: Slot) -> Id {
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

/// Prints constants much as JASM does. A long one is printed once, as `$7=...`, and then as `$7`.
pub struct ConstantWriter<'i> {
    interner: &'i Interner<'i>,
    shown: HashSet<Id>,
    depth: usize,
}

impl<'i> ConstantWriter<'i> {
    const LONG: usize = 1000;

    pub fn new(interner: &'i Interner<'i>) -> Self {
        ConstantWriter { interner, shown: HashSet::new(), depth: 0 }
    }

    pub fn write(&mut self, out: &mut Vec<u8>, id: Id, implied: Option<Tag>) {
        let ((head, parts), length) = &self.interner.values[id.0 as usize];
        if *length > Self::LONG {
            out.put("$").decimal(id.0);
            if self.depth >= limits::NESTING || !self.shown.insert(id) {
                return;
            }
            out.push(b'=');
        }
        let tag = match *head {
            Head::Utf8(_) => Some(Tag::Utf8),
            Head::Handle(_) => Some(Tag::MethodHandle),
            Head::Number(tag, _) | Head::Tagged(tag) => Some(tag),
            _ => None,
        };
        if let Some(tag) = tag.filter(|&tag| Some(tag) != implied) {
            out.put(tag_word(tag)).push(b' ');
        }
        self.depth += 1;
        self.write_value(out, *head, parts);
        self.depth -= 1;
    }

    fn write_value(&mut self, out: &mut Vec<u8>, head: Head, parts: &[Id]) {
        let utf8 = Some(Tag::Utf8);
        match (head, parts) {
            (Head::Utf8(text), _) => write_name(out, text),
            (Head::Number(tag, bits), _) => write_number(out, tag, bits, false),
            (Head::Missing(Slot::Pool(index)), _) => _ = out.put("#").decimal(index),
            (Head::Missing(Slot::Bootstrap(row)), _) => _ = out.decimal(row),
            (Head::Cycle(number), _) => {
                out.put("cycle").decimal(number);
                parts.iter().for_each(|&inner| self.write(out.put("="), inner, None));
            }
            (Head::Handle(kind), &[member]) => {
                match reference_kind_name(kind) {
                    Some(name) => out.put(name),
                    None => out.decimal(kind),
                };
                self.write(out.put(":"), member, None);
            }
            (Head::Bootstrap, &[handle, ref arguments @ ..]) => {
                self.write(out, handle, Some(Tag::MethodHandle));
                for (at, &argument) in arguments.iter().enumerate() {
                    self.write(out.put(if at == 0 { " { " } else { ", " }), argument, None);
                }
                out.put(if arguments.is_empty() { "" } else { " }" });
            }
            (Head::Tagged(tag), &[text]) => match self.interner.values[text.0 as usize] {
                ((Head::Utf8(text), _), ..=Self::LONG) if tag == Tag::String => {
                    literal::write_string(out, text, Charset::Letters);
                }
                _ => self.write(out, text, utf8),
            },
            (Head::Tagged(tag), &[first, second]) => {
                let (first_tag, separator, second_tag) = match tag {
                    Tag::NameAndType => (utf8, ":", utf8),
                    Tag::Dynamic | Tag::InvokeDynamic => (None, ":", Some(Tag::NameAndType)),
                    _ => (Some(Tag::Class), ".", Some(Tag::NameAndType)),
                };
                self.write(out, first, first_tag);
                self.write(out.put(separator), second, second_tag);
            }
            _ => {}
        }
    }
}

fn write_name(out: &mut Vec<u8>, text: &[u8]) {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_$/".contains(byte);
    match text.first().is_some_and(|first| first.is_ascii_alphabetic() || *first == b'_')
        && text.iter().all(is_plain)
    {
        true => _ = out.put(text),
        false => literal::write_string(out, text, Charset::Letters),
    }
}

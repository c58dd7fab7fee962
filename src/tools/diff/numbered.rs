//! Pairs the methods that compilers name by a counter: lambdas and accessors.
//!
//! One new lambda renumbers all that follow. So such a method is known by its pair's number and not
//! by its name, both where it is declared and where it is called. Any pairing gives a true diff; a
//! good one gives a short one.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::constants::Interner;
use super::describe::{Describer, Usage};
use super::words::Word;
use super::{DiffOptions, Sides};
use crate::classfile::flags::{ACC_NATIVE, ACC_PRIVATE, ACC_STATIC, ACC_SYNTHETIC, Owner};
use crate::classfile::{ClassFile, Member};

/// Gives the number of a method's pair, from its class, name and descriptor.
pub(crate) type Numbering<'n> = dyn Fn(&[u8], &[u8], &[u8]) -> Option<u32> + 'n;

/// The numbered methods of two versions of a class. Partners have the same number.
pub(crate) type Pairing = Sides<MethodNumbers>;

#[derive(Default)]
pub(crate) struct MethodNumbers(HashMap<Vec<u8>, u32>);

impl MethodNumbers {
    fn new(methods: &[NumberedMethod], numbers: impl Iterator<Item = u32>) -> Self {
        MethodNumbers(methods.iter().map(|method| method.key.clone()).zip(numbers).collect())
    }

    pub(crate) fn number(&self, name: &[u8], descriptor: &[u8]) -> Option<u32> {
        self.0.get(&key_of(name, descriptor)).copied()
    }
}

fn key_of(name: &[u8], descriptor: &[u8]) -> Vec<u8> {
    [name, b";", descriptor].concat()
}

/// A name without its counters: `lambda$run$3`, `access$100`, Scala's `$anonfun$run$3$adapted`,
/// Kotlin's `run$lambda$3` and `run$lambda-3`. `None` if it has none.
pub(crate) fn stem(name: &[u8]) -> Option<Vec<u8>> {
    let first = memchr::memchr(b'$', name)?;
    let mut stem = name[..first].to_vec();
    for part in name[first + 1..].split(|byte| b"$-".contains(byte)) {
        stem.push(b'$');
        if !part.iter().all(u8::is_ascii_digit) {
            stem.extend(part);
        }
    }
    (stem.len() < name.len()).then_some(stem)
}

/// Whether the name of a method says nothing. That of one which can be overridden always does.
pub(crate) fn is_numbered(name: &[u8], flags: u16) -> bool {
    let is_accessor = flags & ACC_STATIC != 0 && flags & ACC_SYNTHETIC != 0;
    let is_helper = flags & ACC_PRIVATE != 0 || is_accessor;
    is_helper && flags & ACC_NATIVE == 0 && stem(name).is_some()
}

struct NumberedMethod<'a, 'c> {
    member: &'c Member<'a>,
    key: Vec<u8>,
    /// Shared by the methods of one stem and descriptor.
    group: u32,
}

/// The words of a method in which each numbered one goes by its group.
type MethodWords<'a> = Vec<Word<'a>>;

impl Pairing {
    /// Within a group, methods with the same code are paired first, and then the rest in order.
    pub(crate) fn of(classes: Sides<&ClassFile>) -> Self {
        let mut groups = HashMap::new();
        let Sides { old, new } = classes.map(|class| numbered_methods(class, &mut groups));
        if old.is_empty() || new.is_empty() {
            return Pairing::default();
        }
        let mut interner = Interner::default();
        let Some(old_bodies) = bodies(classes.old, &old, &mut interner) else { return Pairing::default() };
        let Some(new_bodies) = bodies(classes.new, &new, &mut interner) else { return Pairing::default() };

        let mut partners = vec![None; new.len()];
        let mut is_taken = vec![false; old.len()];
        for must_be_same in [true, false] {
            let mut waiting: HashMap<_, VecDeque<usize>> = HashMap::new();
            for at in (0..old.len()).filter(|&at| !is_taken[at]) {
                let body = must_be_same.then(|| &old_bodies[at]);
                waiting.entry((old[at].group, body)).or_default().push_back(at);
            }
            for (at, partner) in partners.iter_mut().enumerate().filter(|(_, partner)| partner.is_none()) {
                let body = must_be_same.then(|| &new_bodies[at]);
                *partner = waiting.get_mut(&(new[at].group, body)).and_then(VecDeque::pop_front);
                if let Some(taken) = *partner {
                    is_taken[taken] = true;
                }
            }
        }
        // An old method's number is its position. A new one takes its partner's, or a fresh one.
        let numbers =
            partners.iter().zip(old.len()..).map(|(partner, fresh)| partner.unwrap_or(fresh) as u32);
        Pairing { old: MethodNumbers::new(&old, 0..), new: MethodNumbers::new(&new, numbers) }
    }
}

/// `None` if the class declares one of the methods twice.
fn bodies<'a>(
    class: &ClassFile<'a>,
    methods: &[NumberedMethod<'a, '_>],
    interner: &mut Interner<'a>,
) -> Option<Vec<MethodWords<'a>>> {
    let groups = MethodNumbers::new(methods, methods.iter().map(|method| method.group));
    if groups.0.len() < methods.len() {
        return None;
    }
    let numbering = |owner: &[u8], name: &[u8], descriptor: &[u8]| {
        groups.number(name, descriptor).filter(|_| class.name() == Some(owner))
    };
    let mut describer = Describer::new(class, interner, Usage::Comparison(DiffOptions::MEANING), &numbering);
    Some(methods.iter().map(|method| describer.member(method.member, Owner::Method).words).collect())
}

/// In the order of their counters, which is that of the source, whatever the order in the class.
fn numbered_methods<'a, 'c>(
    class: &'c ClassFile<'a>,
    groups: &mut HashMap<(Vec<u8>, &'a [u8]), u32>,
) -> Vec<NumberedMethod<'a, 'c>> {
    let numbered = |member: &'c Member<'a>| {
        let name =
            class.pool.utf8(member.name_index).filter(|name| is_numbered(name, member.access_flags))?;
        let descriptor = class.pool.utf8(member.descriptor_index)?;
        let next_group = groups.len() as u32;
        let group = *groups.entry((stem(name)?, descriptor)).or_insert(next_group);
        Some(NumberedMethod { member, key: key_of(name, descriptor), group })
    };
    let mut found: Vec<_> = class.methods.iter().filter_map(numbered).collect();
    found.sort_by(|a, b| (a.key.len(), &a.key).cmp(&(b.key.len(), &b.key)));
    found
}

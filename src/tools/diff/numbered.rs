//! Pairs the methods that compilers name by a counter: lambdas and accessors.
//!
//! One new lambda renumbers all that follow. So such a method is known by its pair's number and not
//! by its name, both where it is declared and where it is called. Any pairing gives a true diff; a
//! good one gives a short one.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::DiffOptions;
use super::constants::Interner;
use super::describe::{Describer, Usage};
use crate::classfile::flags::{ACC_NATIVE, ACC_PRIVATE, ACC_STATIC, ACC_SYNTHETIC, Owner};
use crate::classfile::{ClassFile, Member};

/// Gives the number of a method's pair, from its class, name and descriptor.
pub type Numbering<'n> = dyn Fn(&[u8], &[u8], &[u8]) -> Option<u32> + 'n;

/// The numbered methods of two versions of a class.
#[derive(Default)]
pub struct Pairing {
    /// For the old and the new class, by name and descriptor.
    numbers: [HashMap<Vec<u8>, u32>; 2],
}

/// A name without its counters: `lambda$run$3`, `access$100`, Scala's `$anonfun$run$3$adapted`,
/// Kotlin's `run$lambda$3` and `run$lambda-3`. `None` if it has none.
pub fn stem(name: &[u8]) -> Option<Vec<u8>> {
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
pub fn is_numbered(name: &[u8], flags: u16) -> bool {
    let is_helper = flags & ACC_PRIVATE != 0 || !flags & (ACC_STATIC | ACC_SYNTHETIC) == 0;
    is_helper && flags & ACC_NATIVE == 0 && stem(name).is_some()
}

struct Candidate<'a, 'c> {
    member: &'c Member<'a>,
    key: Vec<u8>,
    /// Shared by the methods of one stem and descriptor.
    group: u32,
}

impl Pairing {
    /// Within a group, methods with the same code are paired first, and then the rest in order.
    pub fn new(classes: [&ClassFile; 2]) -> Self {
        let mut groups = HashMap::new();
        let candidates = classes.map(|class| candidates(class, &mut groups));
        let by_group = |side: &Vec<Candidate>| side.iter().map(|it| (it.key.clone(), it.group)).collect();
        let mut pairing = Pairing { numbers: candidates.each_ref().map(by_group) };
        let is_repeated = |side: usize| pairing.numbers[side].len() < candidates[side].len();
        if candidates.iter().any(Vec::is_empty) || is_repeated(0) || is_repeated(1) {
            return Pairing::default();
        }

        let mut interner = Interner::default();
        let bodies = [0, 1].map(|side| {
            let class = classes[side];
            let numbering = |owner: &[u8], name: &[u8], descriptor: &[u8]| {
                pairing.number(side, name, descriptor).filter(|_| class.name() == Some(owner))
            };
            let usage = Usage::Comparison(&DiffOptions::MEANING);
            let mut describer = Describer::new(class, &mut interner, usage, &numbering);
            Vec::from_iter(candidates[side].iter().map(|it| describer.member(it.member, Owner::Method).words))
        });

        // An old method's number is its position. A new one takes its partner's, or a fresh one.
        let [old, new] = &candidates;
        let (mut partners, mut is_taken) = (vec![None; new.len()], vec![false; old.len()]);
        for must_be_same in [true, false] {
            let key = |side: usize, at: usize| {
                (candidates[side][at].group, must_be_same.then(|| &bodies[side][at]))
            };
            let mut waiting: HashMap<_, VecDeque<usize>> = HashMap::new();
            for at in (0..old.len()).filter(|&at| !is_taken[at]) {
                waiting.entry(key(0, at)).or_default().push_back(at);
            }
            for (at, partner) in partners.iter_mut().enumerate().filter(|(_, partner)| partner.is_none()) {
                *partner = waiting.get_mut(&key(1, at)).and_then(VecDeque::pop_front);
                partner.inspect(|&taken| is_taken[taken] = true);
            }
        }
        let numbers =
            partners.iter().zip(old.len()..).map(|(partner, fresh)| partner.unwrap_or(fresh) as u32);
        pairing.numbers = [
            old.iter().map(|it| it.key.clone()).zip(0..).collect(),
            new.iter().map(|it| it.key.clone()).zip(numbers).collect(),
        ];
        pairing
    }

    /// `side` is 0 for the old class and 1 for the new.
    pub fn number(&self, side: usize, name: &[u8], descriptor: &[u8]) -> Option<u32> {
        self.numbers[side].get(&[name, b";", descriptor].concat()).copied()
    }
}

/// In the order of their counters, which is that of the source, whatever the order in the class.
fn candidates<'a, 'c>(
    class: &'c ClassFile<'a>,
    groups: &mut HashMap<(Vec<u8>, &'a [u8]), u32>,
) -> Vec<Candidate<'a, 'c>> {
    let candidate = |member: &'c Member<'a>| {
        let name =
            class.pool.utf8(member.name_index).filter(|name| is_numbered(name, member.access_flags))?;
        let (descriptor, next) = (class.pool.utf8(member.descriptor_index)?, groups.len() as u32);
        let group = *groups.entry((stem(name)?, descriptor)).or_insert(next);
        Some(Candidate { member, key: [name, b";", descriptor].concat(), group })
    };
    let mut found: Vec<_> = class.methods.iter().filter_map(candidate).collect();
    found.sort_by(|a, b| (a.key.len(), &a.key).cmp(&(b.key.len(), &b.key)));
    found
}

//! The fields and methods that a class declares.
//!
//! Resolution needs only their keys and flags. Their names would be most of an application's memory,
//! and few are ever asked for, so those are a table of their own.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use foldhash::SharedSeed;
use foldhash::quality::SeedableRandomState;

use super::texts::{TextCopier, TextNumber, Texts};
use crate::classfile::flags::{ACC_FINAL, ACC_PRIVATE, ACC_STATIC};
use crate::classfile::{ClassFile, MemberRef};

/// Stands for a name and a descriptor: 62 bits of their hash, and what kind of member they are of.
///
/// The order of keys must never reach any output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MemberKey(u64);

impl MemberKey {
    const METHOD: u64 = 1;
    const INITIALIZER: u64 = 2;
    const KIND: u64 = MemberKey::METHOD | MemberKey::INITIALIZER;

    #[inline]
    pub fn new(name: &[u8], descriptor: &[u8]) -> MemberKey {
        // The seed is new in each process, so that no class can be made to have two members with one key.
        let hasher = SeedableRandomState::with_seed(0, SharedSeed::global_random());
        let hash = hasher.hash_one((name, descriptor));
        MemberKey(hash & !MemberKey::KIND | MemberKey::kind(name, descriptor))
    }

    #[inline]
    pub fn of(member: MemberRef) -> MemberKey {
        MemberKey::new(member.name, member.descriptor)
    }

    #[inline]
    fn kind(name: &[u8], descriptor: &[u8]) -> u64 {
        let method = if descriptor.starts_with(b"(") { MemberKey::METHOD } else { 0 };
        let initializer = if name.starts_with(b"<") { MemberKey::INITIALIZER } else { 0 };
        method | initializer
    }

    /// For a table that can do with fewer bits.
    pub fn digest(self) -> u32 {
        (self.0 >> u32::BITS) as u32
    }
}

/// A field or method without its name.
#[derive(Clone, Copy, Debug)]
// A large application has millions.
#[repr(C, packed(2))]
pub struct KeyedMember {
    key: u64,
    pub flags: u16,
}

impl KeyedMember {
    #[inline]
    pub fn key(self) -> MemberKey {
        MemberKey(self.key)
    }

    pub fn is_method(self) -> bool {
        self.key & MemberKey::METHOD != 0
    }

    /// Whether it is a method that can override and be overridden.
    #[inline]
    pub fn is_virtual(self) -> bool {
        self.key & MemberKey::KIND == MemberKey::METHOD && self.flags & (ACC_PRIVATE | ACC_STATIC) == 0
    }

    /// Whether it is a method that no subclass may override.
    #[inline]
    pub fn is_final_method(self) -> bool {
        self.flags & ACC_FINAL != 0 && self.is_virtual()
    }
}

/// The members of a class, sorted by key.
pub(super) fn keyed_members(class: &ClassFile) -> Box<[KeyedMember]> {
    let mut members = Vec::with_capacity(class.fields.len() + class.methods.len());
    for member in class.fields.iter().chain(&class.methods) {
        if let Some(name) = class.pool.utf8(member.name_index)
            && let Some(descriptor) = class.pool.utf8(member.descriptor_index)
        {
            members.push(KeyedMember { key: MemberKey::new(name, descriptor).0, flags: member.access_flags });
        }
    }
    members.sort_unstable_by_key(|member| (member.key(), member.flags));
    // Only a malformed class repeats a member, and a long run of one key would slow each search.
    members.dedup_by_key(|member| member.key());
    members.into()
}

/// The member with a key, among some that are sorted by theirs. Keys are hashes, so a key tells about where it
/// stands. A search from there stays within a few cache lines, where a binary one would miss several.
#[inline]
pub(super) fn find_member(sorted: &[KeyedMember], key: MemberKey) -> Option<KeyedMember> {
    let mut place = ((u128::from(key.0) * sorted.len() as u128) >> u64::BITS) as usize;
    while place > 0 && sorted[place - 1].key() >= key {
        place -= 1;
    }
    sorted[place..].iter().copied().find(|member| member.key() >= key).filter(|member| member.key() == key)
}

/// A field or method as its class declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Declared<'a> {
    pub name: &'a [u8],
    pub descriptor: &'a [u8],
    pub flags: u16,
}

impl Declared<'_> {
    pub fn key(&self) -> MemberKey {
        MemberKey::new(self.name, self.descriptor)
    }

    pub fn is_method(&self) -> bool {
        self.kind_and_flags().is_method()
    }

    pub fn is_virtual(&self) -> bool {
        self.kind_and_flags().is_virtual()
    }

    pub fn is_final_method(&self) -> bool {
        self.kind_and_flags().is_final_method()
    }

    /// What those questions need, without the cost of a hash.
    fn kind_and_flags(&self) -> KeyedMember {
        KeyedMember { key: MemberKey::kind(self.name, self.descriptor), flags: self.flags }
    }
}

struct NamedRow {
    name: TextNumber,
    descriptor: TextNumber,
    flags: u16,
}

/// The members of a class with their names.
#[derive(Default)]
pub(super) struct NamedMembers {
    texts: Texts,
    /// By [`compare_names`], and then by descriptor.
    rows: Box<[NamedRow]>,
}

/// The lengths mostly settle it, without a look at the text.
fn compare_names(a: &[u8], b: &[u8]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

impl NamedMembers {
    pub(super) fn of(class: &ClassFile) -> NamedMembers {
        let mut texts = TextCopier::new(&class.pool);
        let rows = class.fields.iter().chain(&class.methods).filter_map(|member| {
            Some(NamedRow {
                name: texts.utf8(member.name_index)?,
                descriptor: texts.utf8(member.descriptor_index)?,
                flags: member.access_flags,
            })
        });
        let mut rows: Box<[NamedRow]> = rows.collect();
        let texts = texts.finish();
        rows.sort_unstable_by(|a, b| {
            let by_descriptor = || texts.get(a.descriptor).cmp(texts.get(b.descriptor));
            compare_names(texts.get(a.name), texts.get(b.name)).then_with(by_descriptor)
        });
        NamedMembers { texts, rows }
    }

    fn declared(&self, row: &NamedRow) -> Declared<'_> {
        Declared {
            name: self.texts.get(row.name),
            descriptor: self.texts.get(row.descriptor),
            flags: row.flags,
        }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Declared<'_>> {
        self.rows.iter().map(|row| self.declared(row))
    }

    pub(super) fn named(&self, name: &[u8]) -> impl Iterator<Item = Declared<'_>> {
        let first = self.rows.partition_point(|row| compare_names(self.texts.get(row.name), name).is_lt());
        self.rows[first..].iter().map(|row| self.declared(row)).take_while(move |member| member.name == name)
    }
}

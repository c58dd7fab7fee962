//! The numbers that stand for names, loaders and classes, and tables by such numbers.
//!
//! Threads hand the numbers out as they come, so their order must never reach any output.

use std::hash::BuildHasher;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{OnceLock, PoisonError, RwLock};

use hashbrown::{DefaultHashBuilder, HashTable};

/// The name of a class or a package, within one [`NameTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NameId(u32);

/// A class, which is a loader and a name, within one [`World`](super::World).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClassId(pub(super) u32);

/// A class loader, by its place in [`Runtime::loaders`](super::Runtime::loaders).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LoaderId(pub u32);

impl LoaderId {
    /// The loader of the JDK's classes. It stands for the platform class loader too.
    pub const BOOT: LoaderId = LoaderId(0);
}

impl From<NameId> for u32 {
    fn from(id: NameId) -> u32 {
        id.0
    }
}

impl From<ClassId> for u32 {
    fn from(id: ClassId) -> u32 {
        id.0
    }
}

/// Classes of one world.
#[derive(Default)]
pub(crate) struct ClassIdSet(Vec<bool>);

impl ClassIdSet {
    fn insert(&mut self, id: ClassId) {
        let number = id.0 as usize;
        self.0.resize(self.0.len().max(number + 1), false);
        self.0[number] = true;
    }

    pub(crate) fn contains(&self, id: ClassId) -> bool {
        self.0.get(id.0 as usize) == Some(&true)
    }
}

impl FromIterator<ClassId> for ClassIdSet {
    fn from_iter<I: IntoIterator<Item = ClassId>>(ids: I) -> Self {
        let mut set = ClassIdSet::default();
        ids.into_iter().for_each(|id| set.insert(id));
        set
    }
}

/// Threads seldom want the same one of so many locks.
const SHARDS: usize = 32;

/// Some of the names, end to end.
#[derive(Default)]
struct Shard {
    text: Vec<u8>,
    ids: HashTable<Interned>,
}

struct Interned {
    range: Range<u32>,
    id: NameId,
}

impl Interned {
    fn name<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        &text[self.range.start as usize..self.range.end as usize]
    }
}

/// Gives each distinct name a number. Threads can share one.
#[derive(Default)]
pub(crate) struct NameTable {
    shards: [RwLock<Shard>; SHARDS],
    hasher: DefaultHashBuilder,
    count: AtomicU32,
}

impl NameTable {
    pub(crate) fn intern(&self, name: &[u8]) -> NameId {
        let hash = self.hasher.hash_one(name);
        // The table itself goes by the lowest and the highest bits.
        let shard = &self.shards[(hash >> 32) as usize % SHARDS];
        let known = shard.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = known.ids.find(hash, |other| other.name(&known.text) == name) {
            return found.id;
        }
        drop(known);
        let mut shard = shard.write().unwrap_or_else(PoisonError::into_inner);
        let Shard { text, ids } = &mut *shard;
        let entry =
            ids.entry(hash, |other| other.name(text) == name, |other| self.hasher.hash_one(other.name(text)));
        let new = || {
            let start = text.len() as u32;
            text.extend_from_slice(name);
            Interned {
                range: start..text.len() as u32,
                id: NameId(self.count.fetch_add(1, Ordering::Relaxed)),
            }
        };
        entry.or_insert_with(new).get().id
    }
}

/// How many values of an [`IdTable`] are made at a time.
const PAGE: u32 = 128;

type Page<T> = OnceLock<Box<[T]>>;

/// A value for every id, which starts as the default. Values never move, so reading takes no lock.
pub(crate) struct IdTable<I, T> {
    /// Each has twice as many pages as the one before it.
    volumes: [OnceLock<Box<[Page<T>]>>; (u32::BITS - PAGE.ilog2() + 1) as usize],
    id: PhantomData<fn(I)>,
}

impl<I, T> Default for IdTable<I, T> {
    fn default() -> Self {
        IdTable { volumes: [const { OnceLock::new() }; _], id: PhantomData }
    }
}

impl<I: Into<u32>, T: Default> IdTable<I, T> {
    #[inline]
    pub(crate) fn get(&self, id: I) -> &T {
        let number = id.into();
        let page_number = number / PAGE + 1;
        let page_count = 1 << page_number.ilog2();
        let pages = self.volumes[page_number.ilog2() as usize].get_or_init(|| defaults(page_count));
        let values = pages[(page_number - page_count) as usize].get_or_init(|| defaults(PAGE));
        &values[(number % PAGE) as usize]
    }
}

#[cold]
fn defaults<T: Default>(count: u32) -> Box<[T]> {
    (0..count).map(|_| T::default()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_has_one_id_and_each_id_one_value() {
        let names = NameTable::default();
        let table = IdTable::<NameId, OnceLock<usize>>::default();
        for _ in 0..2 {
            for number in 0..1000 {
                let id = names.intern(number.to_string().as_bytes());
                assert_eq!(*table.get(id).get_or_init(|| number), number);
            }
        }
        assert_eq!(names.count.into_inner(), 1000);
    }
}

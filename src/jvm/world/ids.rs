//! The numbers that stand for names, loaders and classes, and tables by such numbers.
//!
//! Threads hand the numbers out as they come, so their order must never reach any output.

use std::hash::BuildHasher;
use std::marker::PhantomData;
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

/// Threads seldom want the same one of so many locks.
const SHARDS: usize = 32;

type Shard = RwLock<HashTable<(Box<[u8]>, NameId)>>;

/// Gives each distinct name a number. Threads can share one.
#[derive(Default)]
pub struct NameTable {
    shards: [Shard; SHARDS],
    hasher: DefaultHashBuilder,
    count: AtomicU32,
}

impl NameTable {
    pub fn intern(&self, name: &[u8]) -> NameId {
        let hash = self.hasher.hash_one(name);
        // The table itself goes by the lowest and the highest bits.
        let shard = &self.shards[(hash >> 32) as usize % SHARDS];
        let is_name = |(known, _): &(Box<[u8]>, NameId)| **known == *name;
        if let Some((_, id)) = shard.read().unwrap_or_else(PoisonError::into_inner).find(hash, is_name) {
            return *id;
        }
        let mut shard = shard.write().unwrap_or_else(PoisonError::into_inner);
        let entry = shard.entry(hash, is_name, |(known, _)| self.hasher.hash_one(&**known));
        let new = || (name.into(), NameId(self.count.fetch_add(1, Ordering::Relaxed)));
        entry.or_insert_with(new).get().1
    }
}

/// The size of the first block of an [`IdTable`]. Each further block is twice as large as the last.
const FIRST_BLOCK: u64 = 32;
const BLOCKS: usize = 28;

/// A value for every id, which starts as the default. Values never move, so reading takes no lock.
pub struct IdTable<I, T> {
    blocks: [OnceLock<Box<[T]>>; BLOCKS],
    id: PhantomData<fn(I)>,
}

impl<I, T> Default for IdTable<I, T> {
    fn default() -> Self {
        IdTable { blocks: [const { OnceLock::new() }; BLOCKS], id: PhantomData }
    }
}

impl<I: Into<u32>, T: Default> IdTable<I, T> {
    #[inline]
    pub fn get(&self, id: I) -> &T {
        let number = u64::from(id.into()) + FIRST_BLOCK;
        let block_size = 1 << number.ilog2();
        let block = &self.blocks[(number.ilog2() - FIRST_BLOCK.ilog2()) as usize];
        let values = block.get_or_init(|| (0..block_size).map(|_| T::default()).collect());
        &values[(number - block_size) as usize]
    }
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

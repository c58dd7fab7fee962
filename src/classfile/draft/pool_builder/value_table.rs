//! The pool builder's hash table of symbols.
//!
//! Half of all look-ups add a symbol, and a class has a few hundred. For that, linear probing takes a
//! third of the instructions of a general table.

const EMPTY: u32 = u32::MAX;

/// It is at most half full. Its size is a power of two, or 0 until it is first used.
#[derive(Default)]
pub(crate) struct ValueTable {
    /// Each id with its hash.
    places: Vec<(u32, u32)>,
    count: usize,
}

impl ValueTable {
    pub(crate) fn with_capacity(count: usize) -> Self {
        let size = if count == 0 { 0 } else { (2 * count).next_power_of_two() };
        ValueTable { places: vec![(EMPTY, EMPTY); size], count: 0 }
    }

    /// The id that has this hash and is `wanted`, or else the place to [`insert`](Self::insert) it.
    #[inline(always)]
    pub(crate) fn find(&self, hash: u32, wanted: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut place = hash as usize;
        loop {
            place &= self.places.len().wrapping_sub(1);
            match self.places.get(place) {
                None | Some((_, EMPTY)) => return Err(place),
                Some(&(other, id)) if other == hash && wanted(id) => return Ok(id),
                _ => place += 1,
            }
        }
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, place: usize, hash: u32, id: u32) {
        if 2 * self.count >= self.places.len() {
            return self.grow_and_insert(hash, id);
        }
        self.places[place] = (hash, id);
        self.count += 1;
    }

    #[cold]
    fn grow_and_insert(&mut self, hash: u32, id: u32) {
        const SMALLEST_CAPACITY: usize = 32;
        let capacity = self.places.len().max(SMALLEST_CAPACITY);
        let old = std::mem::replace(self, ValueTable::with_capacity(capacity));
        let taken = old.places.into_iter().filter(|&(_, id)| id != EMPTY);
        for (hash, id) in taken.chain([(hash, id)]) {
            if let Err(place) = self.find(hash, |_| false) {
                self.insert(place, hash, id);
            }
        }
    }
}

//! The pool builder's hash table of symbols.
//!
//! Half of all look-ups add a symbol, and a class has a few hundred. For that, linear probing takes a
//! third of the instructions of a general table.

const EMPTY: u32 = u32::MAX;

/// It is at most half full, and its size is a power of two.
pub(crate) struct ValueTable {
    /// Each id with its hash.
    places: Vec<(u32, u32)>,
    count: usize,
}

impl Default for ValueTable {
    fn default() -> Self {
        ValueTable::with_capacity(0)
    }
}

impl ValueTable {
    pub(crate) fn with_capacity(count: usize) -> Self {
        ValueTable { places: vec![(EMPTY, EMPTY); (2 * count).max(2).next_power_of_two()], count: 0 }
    }

    /// The id that has this hash and is `wanted`, or else the place to [`insert`](Self::insert) it.
    #[inline(always)]
    pub(crate) fn find(&self, hash: u32, wanted: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut place = hash as usize;
        loop {
            place &= self.places.len() - 1;
            match self.places[place] {
                (_, EMPTY) => return Err(place),
                (other, id) if other == hash && wanted(id) => return Ok(id),
                _ => place += 1,
            }
        }
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, place: usize, hash: u32, id: u32) {
        self.places[place] = (hash, id);
        self.count += 1;
        if 2 * self.count > self.places.len() {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let old = std::mem::replace(self, ValueTable::with_capacity(2 * self.places.len()));
        for (hash, id) in old.places.into_iter().filter(|&(_, id)| id != EMPTY) {
            if let Err(place) = self.find(hash, |_| false) {
                self.insert(place, hash, id);
            }
        }
    }
}

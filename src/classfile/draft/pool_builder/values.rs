//! Finds the value of a symbol, which is the same for all that mean one constant.

use std::hash::BuildHasher;

use super::entry::{PackedEntry, SymbolEntry};
use super::{PoolBuilder, PoolSymbol, Ref, SymbolId, UNKNOWN};
use crate::classfile::Tag;

const VISITING: SymbolId = SymbolId::MAX - 1;
/// A reference to a member, and its two parts.
const USUAL_DEPTH: usize = 2;

impl PoolBuilder {
    #[inline]
    pub(super) fn is_value(&self, reference: Ref) -> bool {
        reference.0.checked_sub(Ref::FIRST_SYMBOL).is_some_and(|id| self.symbols[id as usize].value == id)
    }

    #[inline]
    pub(super) fn value(&mut self, id: SymbolId) -> SymbolId {
        match self.symbols[id as usize].value {
            UNKNOWN => self.usual_value(id, USUAL_DEPTH).unwrap_or_else(|| self.evaluate(id)),
            value => value,
        }
    }

    /// A short cut through [`Self::evaluate`], for the kinds and the depth that compilers write.
    fn usual_value(&mut self, id: SymbolId, depth: usize) -> Option<SymbolId> {
        let entry = self.symbols[id as usize].entry;
        let depth = depth.checked_sub(1)?;
        let mut value_of = |part: u32| {
            let part = self.id(Ref(part), false)?;
            let known = self.symbols[part as usize].value;
            Some(Ref::of(if known < VISITING { known } else { self.usual_value(part, depth)? }).0)
        };
        let first = match entry.tag? {
            Tag::Class | Tag::String => 0,
            Tag::Fieldref | Tag::Methodref | Tag::InterfaceMethodref | Tag::NameAndType => {
                value_of((entry.bits >> 32) as u32)?
            }
            _ => return None,
        };
        let entry = PackedEntry::pair(entry.tag, first, value_of(entry.bits as u32)?);
        let value = self.intern(entry);
        self.symbols[id as usize].value = value;
        Some(value)
    }

    /// Finds values parts first. It keeps its own stack, since a chain of indexes may be as long as
    /// the pool. An index that leads nowhere, or round a cycle, stays an index in the value.
    fn evaluate(&mut self, root: SymbolId) -> SymbolId {
        let mut stack = std::mem::take(&mut self.stack);
        stack.push(root);
        while let Some(&id) = stack.last() {
            let PoolSymbol { entry, value, .. } = self.symbols[id as usize];
            if value == UNKNOWN {
                self.symbols[id as usize].value = VISITING;
                let depth = stack.len();
                let mut visit = |part, is_row| {
                    stack.extend(
                        self.id(part, is_row).filter(|&part| self.symbols[part as usize].value == UNKNOWN),
                    );
                };
                match entry.unpack() {
                    SymbolEntry::Utf8(..) => {}
                    SymbolEntry::Other(constant) => _ = constant.map(visit),
                    SymbolEntry::Bootstrap(start, end) => {
                        self.row(start, end).iter().for_each(|&part| visit(part, false))
                    }
                }
                if stack.len() > depth {
                    continue;
                }
            }
            stack.pop();
            if self.symbols[id as usize].value == VISITING {
                let entry = self.with_values(entry);
                self.symbols[id as usize].value = self.intern(entry);
            }
        }
        self.stack = stack;
        self.symbols[root as usize].value
    }

    #[inline(always)]
    fn with_values(&mut self, entry: PackedEntry) -> PackedEntry {
        let value = |pool: &Self, part, is_row| {
            let value = pool.id(part, is_row).map(|id| pool.symbols[id as usize].value);
            value.filter(|&value| value < VISITING).map_or(part, Ref::of)
        };
        match entry.unpack() {
            SymbolEntry::Utf8(..) => entry,
            SymbolEntry::Other(constant) => {
                PackedEntry::of(constant.map(|part, is_row| value(self, part, is_row)))
            }
            SymbolEntry::Bootstrap(start, end) => {
                let new_start = self.rows.len() as u32;
                (start..end).for_each(|at| self.rows.push(value(self, self.rows[at as usize], false)));
                PackedEntry::pair(None, new_start, self.rows.len() as u32)
            }
        }
    }

    fn row(&self, start: u32, end: u32) -> &[Ref] {
        &self.rows[start as usize..end as usize]
    }

    #[inline(always)]
    pub(super) fn intern(&mut self, entry: PackedEntry) -> SymbolId {
        let Some(tag) = entry.tag else { return self.intern_row(entry) };
        let hash = self.hasher.hash_one((entry.bits, tag as u64)) as u32;
        self.find(hash, |other| other == entry).unwrap_or_else(|place| self.add_value(place, hash, entry))
    }

    fn intern_row(&mut self, entry: PackedEntry) -> SymbolId {
        let row_of = |entry: PackedEntry| match entry.unpack() {
            SymbolEntry::Bootstrap(start, end) => Some(self.row(start, end)),
            _ => None,
        };
        let hash = self.hasher.hash_one(row_of(entry)) as u32;
        let found = self.find(hash, |other| row_of(other) == row_of(entry));
        found.unwrap_or_else(|place| self.add_value(place, hash, entry))
    }

    /// The symbol, or else the place in `values` for a new one.
    #[inline(always)]
    pub(super) fn find(&self, hash: u32, same: impl Fn(PackedEntry) -> bool) -> Result<SymbolId, usize> {
        self.values.find(hash, |id| same(self.symbols[id as usize].entry))
    }

    #[inline(always)]
    pub(super) fn add_value(&mut self, place: usize, hash: u32, entry: PackedEntry) -> SymbolId {
        let id = self.add(entry, self.symbols.len() as SymbolId);
        self.values.insert(place, hash, id);
        id
    }

    #[inline]
    pub(super) fn add(&mut self, entry: PackedEntry, value: SymbolId) -> SymbolId {
        self.symbols.push(PoolSymbol { entry, value, place: 0 });
        self.symbols.len() as SymbolId - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classfile::Constant;

    #[test]
    fn the_short_cut_finds_the_same_values() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut pools = [(); 2].map(|()| PoolBuilder::default());
            for index in 1..12 {
                let [a, b] = [(); 2].map(|()| Ref::index(random.u16(..13)));
                let named = Constant::Named(Tag::Class, a);
                let kinds = [
                    Constant::Utf8(b"a"),
                    Constant::Utf8(b"a"),
                    named,
                    Constant::NameAndType(a, b),
                    Constant::Member(Tag::Fieldref, a, b),
                ];
                let constant = kinds[random.usize(..kinds.len())];
                for pool in &mut pools {
                    let symbol = pool.constant(constant);
                    pool.pin(index, symbol);
                }
            }
            let [short, long] = &mut pools;
            let values = (1..12).filter_map(|index| {
                let short_id = short.id(Ref::index(index), false)?;
                let id = long.id(Ref::index(index), false)?;
                let known = long.symbols[id as usize].value;
                Some((short.value(short_id), if known == UNKNOWN { long.evaluate(id) } else { known }))
            });
            let values: Vec<_> = values.collect();
            assert!(values.iter().all(|a| values.iter().all(|b| (a.0 == b.0) == (a.1 == b.1))));
        }
    }
}

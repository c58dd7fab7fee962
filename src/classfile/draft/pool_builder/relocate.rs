//! Takes the constants of one pool into another.

use super::entry::SymbolEntry;
use super::{PoolBuilder, PoolSlot, Ref, SymbolId};

/// What the references of one pool are in another.
#[derive(Default)]
pub(crate) struct Relocation {
    symbols: Vec<Ref>,
    /// By index. A pinned index keeps its value, wherever that now is. Any other means what the new pool has there.
    indexes: Vec<Ref>,
}

impl Relocation {
    pub(crate) fn of(&self, old: Ref) -> Ref {
        match old.0.checked_sub(Ref::FIRST_SYMBOL) {
            Some(id) => self.symbols[id as usize],
            None => self.indexes.get(old.0 as usize).copied().unwrap_or(old),
        }
    }

    /// Whether each pinned index has the same value in both pools.
    pub(crate) fn keeps_indexes(&self) -> bool {
        self.indexes.iter().all(|it| it.as_index().is_some())
    }
}

impl PoolBuilder {
    /// Gives this pool, which is sealed, a symbol for each of `other`. The time depends on `other` alone.
    pub(crate) fn take_in(&mut self, mut other: PoolBuilder) -> Relocation {
        // A value is made of earlier values, whatever is pinned where.
        (0..other.symbols.len()).for_each(|id| _ = other.value(id as SymbolId));
        let mut new = Relocation { symbols: vec![Ref::NONE; other.symbols.len()], ..Relocation::default() };
        // A part that is still an index or a row number has no pin. It stays as it is, since `indexes` come last.
        for (id, symbol) in other.symbols.iter().enumerate().filter(|(id, it)| it.value as usize == *id) {
            new.symbols[id] = match symbol.entry.unpack() {
                SymbolEntry::Utf8(start, end) => self.utf8(&other.bytes[start as usize..end as usize]),
                SymbolEntry::Other(constant) => self.constant(constant.map(|part, _| new.of(part))),
                SymbolEntry::Bootstrap(start, end) => {
                    let row = other.rows[start as usize..end as usize].iter().map(|&part| new.of(part));
                    self.bootstrap_method(&Vec::from_iter(row))
                }
            };
        }
        for (id, symbol) in other.symbols.iter().enumerate() {
            new.symbols[id] = new.symbols[symbol.value as usize];
        }
        for (index, slot) in (0..=u16::MAX).map(Ref::index).zip(&other.slots) {
            let pinned = if let PoolSlot::Taken(id) = *slot { new.symbols[id as usize] } else { index };
            new.indexes.push(if self.value_of(pinned) == self.value_of(index) { index } else { pinned });
        }
        new
    }
}

//! Takes the symbols of one pool into another.

use super::entry::SymbolEntry;
use super::{PoolBuilder, Ref};

/// What the symbols of an absorbed pool have become. A raw index stays as it is.
pub(crate) struct NewSymbols(Vec<Ref>);

impl NewSymbols {
    pub(crate) fn of(&self, old: Ref) -> Ref {
        old.0.checked_sub(Ref::FIRST_SYMBOL).map_or(old, |id| self.0[id as usize])
    }
}

impl PoolBuilder {
    /// `other` must have no pins, so that each symbol comes after its parts.
    pub(crate) fn absorb(&mut self, other: &PoolBuilder) -> NewSymbols {
        let mut new = NewSymbols(Vec::with_capacity(other.symbols.len()));
        for symbol in &other.symbols {
            let own = match symbol.entry.unpack() {
                SymbolEntry::Utf8(start, end) => self.utf8(&other.bytes[start as usize..end as usize]),
                SymbolEntry::Other(constant) => self.constant(constant.map(|part, _| new.of(part))),
                SymbolEntry::Bootstrap(start, end) => {
                    let row = other.rows[start as usize..end as usize].iter().map(|&part| new.of(part));
                    self.bootstrap_method(&Vec::from_iter(row))
                }
            };
            new.0.push(own);
        }
        new
    }
}

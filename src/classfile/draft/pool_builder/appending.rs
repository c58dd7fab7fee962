//! Adds a few names to the pool of a class, without making a symbol of each constant that it has.

use super::{PoolBuilder, PoolSlot, PoolSymbol, Ref};
use crate::classfile::{ClassFile, Constant, Tag};

impl PoolBuilder {
    /// Gives every constant of `class` its index, so that the symbols so far take those of equal value, or
    /// else follow them. No constant may be pinned. A symbol that is made afterwards may get a twin of its own.
    pub fn put_after(&mut self, class: &ClassFile) {
        let is_name = |(id, symbol): (usize, &PoolSymbol)| {
            symbol.value as usize == id && matches!(symbol.entry.tag, Some(Tag::Utf8 | Tag::Class))
        };
        if self.symbols.iter().enumerate().all(is_name) {
            self.pin_own_names(class);
        } else {
            self.pin_class(class);
        }
    }

    /// Pins only the Utf8s and Classes that are symbols already. The entries are then copied as they are.
    fn pin_own_names(&mut self, class: &ClassFile) {
        self.unindexed = PoolBuilder::unindexed(class).unindexed;
        self.copied_slots = class.pool.count();
        self.slots.resize(self.copied_slots, PoolSlot::Unusable);
        for (index, constant) in class.pool.iter() {
            if let Constant::Utf8(text) = constant
                && let Ok(id) = self.find_utf8(self.hash_of_text(text), text)
            {
                self.slots[usize::from(index)] = PoolSlot::Taken(id);
            }
        }
        for (index, constant) in class.pool.iter() {
            if let Constant::Named(Tag::Class, name) = constant
                && class.pool.utf8(name).is_some()
                && let PoolSlot::Taken(name) = self.slots[usize::from(name)]
            {
                let symbol = self.constant(Constant::Named(Tag::Class, Ref::of(name)));
                self.slots[usize::from(index)] = PoolSlot::Taken(symbol.0 - Ref::FIRST_SYMBOL);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classfile::MAGIC;

    /// A class without members, whose pool has twins, wrong indexes and Longs.
    fn random_class(random: &mut fastrand::Rng) -> Vec<u8> {
        let mut entries = Vec::new();
        let mut count = 1;
        for _ in 0..random.usize(..12) {
            let name = [random.u8(b'a'..b'e')];
            let index = random.u16(..14);
            let kinds = [
                Constant::Utf8(&name),
                Constant::Utf8(&name),
                Constant::Named(Tag::Class, index),
                Constant::Named(Tag::Class, index),
                Constant::Named(Tag::String, index),
                Constant::Number(Tag::Long, 1),
            ];
            let constant = kinds[random.usize(..kinds.len())];
            constant.write(&mut entries);
            count += constant.tag().slots() as u16;
        }
        [&MAGIC.to_be_bytes()[..], &[0, 0, 0, 52], &count.to_be_bytes(), &entries, &[0; 14]].concat()
    }

    #[test]
    fn the_short_cut_gives_the_same_indexes_and_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let bytes = random_class(&mut random);
            let class = ClassFile::read(&bytes).unwrap();
            let names = [(); 3].map(|()| [random.u8(b'a'..b'f')]);
            let outcome = |mut pool: PoolBuilder, is_short: bool| {
                let symbols = [
                    pool.named(Tag::Class, &names[0]),
                    pool.utf8(&names[1]),
                    pool.named(Tag::Class, &names[2]),
                ];
                if is_short {
                    pool.put_after(&class);
                }
                pool.seal();
                let indexes = symbols.map(|symbol| pool.index_of(symbol));
                let mut written = Vec::new();
                pool.write(&mut written).unwrap();
                (indexes, written)
            };
            assert_eq!(
                outcome(PoolBuilder::default(), true),
                outcome(PoolBuilder::from_class(&class), false)
            );
        }
    }
}

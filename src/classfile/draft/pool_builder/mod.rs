//! Gives constants their indexes.
//!
//! A constant is first a *symbol*, made of other symbols or of raw indexes. Some symbols are
//! *pinned* to an index. Every other one takes the first pinned index that has the same *value*
//! (all indexes followed), or else the lowest free one, at the moment its index is first asked for.
//! The rows of BootstrapMethods are symbols too, with a table of their own.

mod appending;
mod entry;
mod relocate;
mod value_table;
mod values;

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;

use self::entry::{PackedEntry, SymbolEntry};
pub(crate) use self::relocate::Relocation;
use self::value_table::ValueTable;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::{ClassFile, Constant, Tag};

/// A raw index, or a symbol of one [`PoolBuilder`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ref(u32);

impl Ref {
    pub const NONE: Ref = Ref(0);
    const FIRST_SYMBOL: u32 = 1 << 16;

    #[inline]
    pub fn index(index: u16) -> Ref {
        Ref(index.into())
    }

    #[inline]
    pub fn as_index(self) -> Option<u16> {
        u16::try_from(self.0).ok()
    }

    #[inline]
    fn of(id: SymbolId) -> Ref {
        Ref(id + Ref::FIRST_SYMBOL)
    }
}

type SymbolId = u32;
const UNKNOWN: SymbolId = SymbolId::MAX;

#[derive(Clone, Copy)]
struct PoolSymbol {
    entry: PackedEntry,
    /// The symbol that stands for all of equal value.
    value: SymbolId,
    /// On such a symbol: its pool index, or one more than its bootstrap row. 0 until it has one.
    place: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PoolSlot {
    Free,
    /// Index 0, or the one after a Long or Double.
    Unusable,
    Taken(SymbolId),
}

/// The pool of one class under construction. Pin everything, then [`seal`](Self::seal), then ask
/// for indexes.
#[derive(Default)]
pub struct PoolBuilder {
    symbols: Vec<PoolSymbol>,
    bytes: Vec<u8>,
    rows: Vec<Ref>,
    /// The symbols that are their own value. Its order never reaches output.
    values: ValueTable,
    /// The names of attributes by their kind, once they were asked for.
    attribute_names: Vec<Ref>,
    hasher: RandomState,
    slots: Vec<PoolSlot>,
    bootstrap_table: Vec<SymbolId>,
    /// No index below these is free, or starts two free ones.
    first_free: [usize; 2],
    /// Placed symbols whose parts may have no index yet.
    unfinished: Vec<SymbolId>,
    stack: Vec<SymbolId>,
    /// The count and the entries of a pool that is only copied.
    unindexed: Option<Box<[u8]>>,
    /// How many of the slots stand for that pool. If none do, it takes no constants.
    copied_slots: usize,
}

impl PoolBuilder {
    pub fn with_capacity(constants: usize) -> Self {
        PoolBuilder {
            symbols: Vec::with_capacity(constants),
            bytes: Vec::with_capacity(constants * 16),
            values: ValueTable::with_capacity(constants),
            ..PoolBuilder::default()
        }
    }

    /// A sealed pool in which every constant and bootstrap method of `class` keeps its index.
    pub fn from_class(class: &ClassFile) -> Self {
        let mut pool = PoolBuilder::with_capacity(class.pool.count() * 3 / 2);
        pool.pin_class(class);
        pool.seal();
        pool
    }

    /// The pool of `class`, to be written as it is. It knows no constant, and takes none.
    pub fn unindexed(class: &ClassFile) -> Self {
        let unindexed = Some(class.bytes[ClassFile::POOL_START..class.pool_end].into());
        PoolBuilder { unindexed, ..PoolBuilder::default() }
    }

    pub fn has_bootstrap_methods(&self) -> bool {
        !self.bootstrap_table.is_empty()
    }

    /// Ask before any index is given out.
    pub fn has_pins(&self) -> bool {
        !self.slots.is_empty()
    }

    /// Whether every constant that was asked for had a pinned index, as in unedited exact text.
    pub fn is_wholly_pinned(&self) -> bool {
        self.first_free == [0, 0]
    }

    /// Whether two Dynamic constants of `class` have one value. A JVM resolves each on its own, so
    /// unlike other twins they cannot be merged without changing what the class does.
    pub fn has_dynamic_twins(class: &ClassFile) -> bool {
        let dynamics = || class.pool.iter().filter(|(_, constant)| constant.tag() == Tag::Dynamic);
        dynamics().nth(1).is_some() && {
            let pool = PoolBuilder::from_class(class);
            dynamics().any(|(index, _)| !pool.is_first_of_its_value(index))
        }
    }

    fn pin_class(&mut self, class: &ClassFile) {
        self.slots.resize(class.pool.count(), PoolSlot::Free);
        for (index, constant) in class.pool.iter() {
            let symbol = self.constant(constant.map(|index, _| Ref::index(index)));
            self.pin(index, symbol);
        }
        for row in class.bootstrap_methods().unwrap_or_default() {
            let symbol = self.bootstrap_method(&row.into_iter().map(Ref::index).collect::<Vec<_>>());
            self.pin_bootstrap_method(symbol);
        }
    }

    /// The symbol for modified UTF-8 of at most 65,535 bytes; longer text is an error in encoding.
    pub fn utf8(&mut self, text: &[u8]) -> Ref {
        let hash = self.hash_of_text(text);
        Ref::of(self.find_utf8(hash, text).unwrap_or_else(|place| {
            let start = self.bytes.len() as u32;
            self.bytes.extend_from_slice(text);
            self.add_value(place, hash, PackedEntry::pair(Some(Tag::Utf8), start, self.bytes.len() as u32))
        }))
    }

    #[inline(always)]
    fn hash_of_text(&self, text: &[u8]) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(text);
        hasher.finish() as u32
    }

    #[inline(always)]
    fn find_utf8(&self, hash: u32, text: &[u8]) -> Result<SymbolId, usize> {
        self.find(hash, |entry| match entry.unpack() {
            SymbolEntry::Utf8(start, end) => self.bytes[start as usize..end as usize] == *text,
            _ => false,
        })
    }

    #[inline]
    pub fn attribute_name(&mut self, kind: AttributeKind) -> Ref {
        self.attribute_names.resize(AttributeKind::ALL.len(), Ref::NONE);
        if self.attribute_names[kind as usize] == Ref::NONE {
            self.attribute_names[kind as usize] = self.utf8(kind.name().as_bytes());
        }
        self.attribute_names[kind as usize]
    }

    /// The symbol for any constant. The first part of a `Dynamic` is a row number, or comes from
    /// [`bootstrap_method`](Self::bootstrap_method).
    #[inline(always)]
    pub fn constant(&mut self, constant: Constant<Ref>) -> Ref {
        if let Constant::Utf8(text) = constant {
            return self.utf8(text);
        }
        let mut is_value = true;
        constant.map(|part, _| is_value &= self.is_value(part));
        let entry = PackedEntry::of(constant);
        Ref::of(if is_value { self.intern(entry) } else { self.add(entry, UNKNOWN) })
    }

    /// A Class, String, MethodType, Module or Package with this text.
    pub fn named(&mut self, tag: Tag, text: &[u8]) -> Ref {
        let name = self.utf8(text);
        self.constant(Constant::Named(tag, name))
    }

    /// The symbol for a method handle followed by its arguments.
    pub fn bootstrap_method(&mut self, row: &[Ref]) -> Ref {
        let start = self.rows.len() as u32;
        self.rows.extend_from_slice(row);
        Ref::of(self.add(PackedEntry::pair(None, start, self.rows.len() as u32), UNKNOWN))
    }

    /// Makes room for about this many pins.
    pub fn reserve_pins(&mut self, count: usize) {
        self.slots.reserve(count);
    }

    /// Puts a symbol at an index. Gives the index that is in the way, if there is one.
    #[inline]
    pub fn pin(&mut self, index: u16, symbol: Ref) -> Option<u16> {
        let id = symbol.0.checked_sub(Ref::FIRST_SYMBOL)?;
        if index != 0 && usize::from(index) == self.slots.len() && self.slot_count(id) == 1 {
            self.slots.push(PoolSlot::Taken(id));
            return None;
        }
        self.pin_anywhere(index, id)
    }

    fn pin_anywhere(&mut self, index: u16, id: SymbolId) -> Option<u16> {
        let wanted = usize::from(index)..usize::from(index) + self.slot_count(id);
        match wanted.into_iter().find(|&at| self.slot(at) != PoolSlot::Free) {
            Some(at) if self.slot(at) == PoolSlot::Unusable => return Some(at.saturating_sub(1) as u16),
            Some(at) => return Some(at as u16),
            None => self.take(index.into(), id),
        }
        None
    }

    /// Appends a row to the bootstrap table, even if an equal one is there.
    pub fn pin_bootstrap_method(&mut self, symbol: Ref) {
        self.bootstrap_table.extend(symbol.0.checked_sub(Ref::FIRST_SYMBOL));
    }

    /// The lowest index below the highest pinned one that has no constant.
    pub fn first_gap(&self) -> Option<usize> {
        (1..self.slots.len()).find(|&at| self.slots[at] == PoolSlot::Free)
    }

    /// What a symbol is, or what is at an index so far.
    #[inline]
    pub fn get(&self, reference: Ref) -> Option<Constant<'_, Ref>> {
        self.constant_of(self.id(reference, false)?)
    }

    /// The text of a Utf8, or of a constant that is just a name.
    pub fn text(&self, reference: Ref) -> Option<&[u8]> {
        let utf8 = if let Constant::Named(_, name) = self.get(reference)? { name } else { reference };
        if let Constant::Utf8(text) = self.get(utf8)? { Some(text) } else { None }
    }

    /// A reference that is the same for all constants of equal value. Ask after all is pinned.
    pub fn value_of(&mut self, reference: Ref) -> Ref {
        self.id(reference, false).map_or(reference, |id| Ref::of(self.value(id)))
    }

    /// Ends pinning.
    pub fn seal(&mut self) {
        for at in 0..self.slots.len() {
            if let PoolSlot::Taken(id) = self.slots[at] {
                self.claim(id, at);
                if self.symbols[id as usize].entry.may_have_symbols() {
                    self.unfinished.push(id);
                }
            }
        }
        for row in 0..self.bootstrap_table.len() {
            let id = self.bootstrap_table[row];
            self.claim(id, row + 1);
            self.unfinished.push(id);
        }
    }

    /// Whether a constant written by value would get this pinned index, and not an earlier twin's.
    pub fn is_first_of_its_value(&self, index: u16) -> bool {
        let value = self.id(Ref::index(index), false).map(|id| self.symbols[id as usize].value);
        value
            .and_then(|value| self.symbols.get(value as usize))
            .is_some_and(|value| value.place == u32::from(index))
    }

    /// The index of a constant. It is meaningless if [`write`](Self::write) later fails.
    #[inline]
    pub fn index_of(&mut self, reference: Ref) -> u16 {
        self.part_index(reference, false)
    }

    /// Gives an index to every part of every constant that has one.
    fn finish(&mut self) {
        let mut next = 0;
        while let Some(&id) = self.unfinished.get(next) {
            next += 1;
            match self.symbols[id as usize].entry.unpack() {
                SymbolEntry::Utf8(..) => {}
                SymbolEntry::Other(constant) => {
                    _ = constant.map(|part, is_row| self.part_index(part, is_row))
                }
                SymbolEntry::Bootstrap(start, end) => {
                    (start..end).for_each(|at| _ = self.part_index(self.rows[at as usize], false));
                }
            }
        }
        self.unfinished.clear();
    }

    /// The rows of BootstrapMethods as indexes. Ask for no new index afterwards, but for its name.
    pub fn bootstrap_methods(&mut self) -> Vec<Vec<u16>> {
        self.finish();
        let row_of = |pool: &mut Self, id: SymbolId| match pool.symbols[id as usize].entry.unpack() {
            SymbolEntry::Bootstrap(start, end) => {
                (start..end).map(|at| pool.part_index(pool.rows[at as usize], false)).collect()
            }
            _ => Vec::new(),
        };
        self.bootstrap_table.clone().into_iter().map(|id| row_of(self, id)).collect()
    }

    /// About how many bytes [`write`](Self::write) appends at most.
    pub fn size_hint(&self) -> usize {
        const USUAL_ENTRY: usize = 5;
        let copied = self.unindexed.as_ref().map_or(0, |bytes| bytes.len());
        copied + self.bytes.len() + USUAL_ENTRY * self.symbols.len().max(self.slots.len())
    }

    /// Appends `constant_pool_count` and the entries, with an empty Utf8 in each gap. Fails, saying
    /// why, if they do not fit.
    pub fn write(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        self.finish();
        let count_at = out.len();
        match &self.unindexed {
            Some(bytes) => out.extend_from_slice(bytes),
            None => out.extend([0, 0]),
        }
        if self.unindexed.is_some() && self.slots.len() == self.copied_slots {
            return Ok(());
        } else if self.unindexed.is_some() && self.copied_slots == 0 {
            return Err("this pool takes no constants".into());
        }
        let count = self.write_from(self.copied_slots, out)?;
        out[count_at..count_at + 2].copy_from_slice(&count.to_be_bytes());
        Ok(())
    }

    /// What `constant_pool_count` is so far.
    pub fn count(&self) -> usize {
        self.slots.len().max(1)
    }

    /// Says why the entries from an index on could not be written. If there are too many before it, it says nothing.
    pub fn check_from(&mut self, first: usize) -> Result<(), String> {
        if first > u16::MAX.into() { Ok(()) } else { self.write_from(first, &mut Vec::new()).map(drop) }
    }

    /// Appends the entries from an index on, and gives `constant_pool_count`.
    fn write_from(&mut self, first: usize, out: &mut Vec<u8>) -> Result<u16, String> {
        self.finish();
        let count = self.count();
        let stated = u16::try_from(count)
            .map_err(|_| format!("the constants need {} indexes, of 65534", count - 1))?;
        for at in first.max(1)..count {
            let entry = match self.slots[at] {
                PoolSlot::Unusable => continue,
                PoolSlot::Free => SymbolEntry::Utf8(0, 0),
                PoolSlot::Taken(id) => self.symbols[id as usize].entry.unpack(),
            };
            match entry {
                SymbolEntry::Utf8(start, end) if end - start > u16::MAX.into() => {
                    return Err(format!("a string has {} bytes, of 65535", end - start));
                }
                SymbolEntry::Utf8(start, end) => {
                    Constant::Utf8(&self.bytes[start as usize..end as usize]).write(out)
                }
                SymbolEntry::Other(constant) => {
                    constant.map(|part, is_row| self.part_index(part, is_row)).write(out)
                }
                SymbolEntry::Bootstrap(..) => return Err("a bootstrap method is used as a constant".into()),
            }
        }
        Ok(stated)
    }

    #[inline]
    fn part_index(&mut self, part: Ref, is_row: bool) -> u16 {
        part.as_index().unwrap_or_else(|| (self.place(part.0 - Ref::FIRST_SYMBOL) - u32::from(is_row)) as u16)
    }

    #[inline]
    fn place(&mut self, id: SymbolId) -> u32 {
        let value = self.value(id) as usize;
        if self.symbols[value].place == 0 {
            self.symbols[value].place = self.place_new(id) as u32;
        }
        self.symbols[value].place
    }

    fn place_new(&mut self, id: SymbolId) -> usize {
        self.unfinished.push(id);
        if self.symbols[id as usize].entry.tag.is_none() {
            self.bootstrap_table.push(id);
            return self.bootstrap_table.len();
        }
        let size = self.slot_count(id);
        let mut at = self.first_free[size - 1];
        while self.slot(at) != PoolSlot::Free || self.slot(at + size - 1) != PoolSlot::Free {
            at += 1;
        }
        self.first_free[size - 1] = at + size;
        self.take(at, id);
        at
    }

    fn claim(&mut self, id: SymbolId, place: usize) {
        let value = self.value(id) as usize;
        if self.symbols[value].place == 0 {
            self.symbols[value].place = place as u32;
        }
    }

    #[inline]
    fn slot(&self, at: usize) -> PoolSlot {
        if at == 0 { PoolSlot::Unusable } else { self.slots.get(at).copied().unwrap_or(PoolSlot::Free) }
    }

    #[inline]
    fn slot_count(&self, id: SymbolId) -> usize {
        self.symbols[id as usize].entry.tag.map_or(1, Tag::slots)
    }

    fn take(&mut self, at: usize, id: SymbolId) {
        let last = at + self.slot_count(id) - 1;
        if last >= self.slots.len() {
            self.slots.resize(last + 1, PoolSlot::Free);
        }
        self.slots[last] = PoolSlot::Unusable;
        self.slots[at] = PoolSlot::Taken(id);
    }

    #[inline]
    fn id(&self, reference: Ref, is_row: bool) -> Option<SymbolId> {
        match reference.as_index().map(usize::from) {
            None => Some(reference.0 - Ref::FIRST_SYMBOL),
            Some(row) if is_row => self.bootstrap_table.get(row).copied(),
            Some(at) => match self.slot(at) {
                PoolSlot::Taken(id) => Some(id),
                _ => None,
            },
        }
    }

    #[inline]
    fn constant_of(&self, id: SymbolId) -> Option<Constant<'_, Ref>> {
        match self.symbols[id as usize].entry.unpack() {
            SymbolEntry::Utf8(start, end) => Some(Constant::Utf8(&self.bytes[start as usize..end as usize])),
            SymbolEntry::Other(constant) => Some(constant),
            SymbolEntry::Bootstrap(..) => None,
        }
    }
}

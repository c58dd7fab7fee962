//! Utf8 constants that outlive their class file.

use crate::classfile::{Constant, Pool, Tag};

/// Texts end to end, by their numbers.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Texts {
    bytes: Box<[u8]>,
    ends: Box<[u32]>,
}

impl Texts {
    fn new(texts: &[&[u8]]) -> Texts {
        let mut end = 0;
        let ends = texts.iter().map(|text| {
            end += text.len() as u32;
            end
        });
        Texts { ends: ends.collect(), bytes: texts.concat().into() }
    }

    #[inline]
    pub(super) fn get(&self, number: TextNumber) -> &[u8] {
        let number = usize::from(number);
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start as usize..self.ends[number] as usize]
    }
}

/// A pool has too few constants for these to run out.
pub(super) type TextNumber = u16;

/// Copies each Utf8 constant once, however often it is named.
pub(super) struct TextCopier<'p, 'a> {
    pool: &'p Pool<'a>,
    texts: Vec<&'a [u8]>,
    /// By pool index.
    numbers: Vec<Option<TextNumber>>,
}

impl<'p, 'a> TextCopier<'p, 'a> {
    pub(super) fn new(pool: &'p Pool<'a>) -> Self {
        TextCopier { pool, texts: Vec::with_capacity(8), numbers: vec![None; pool.count()] }
    }

    pub(super) fn utf8(&mut self, index: u16) -> Option<TextNumber> {
        let text = self.pool.utf8(index)?;
        let number = self.numbers[usize::from(index)].get_or_insert_with(|| {
            self.texts.push(text);
            (self.texts.len() - 1) as TextNumber
        });
        Some(*number)
    }

    pub(super) fn class_name(&mut self, index: u16) -> Option<TextNumber> {
        let Constant::Named(Tag::Class, name_index) = self.pool.get(index)? else { return None };
        self.utf8(name_index)
    }

    pub(super) fn sorted_class_names(&mut self, indexes: impl Iterator<Item = u16>) -> Box<[TextNumber]> {
        let mut indexes: Vec<_> = indexes.collect();
        indexes.sort_unstable_by_key(|&index| self.pool.class_name(index));
        indexes.into_iter().filter_map(|index| self.class_name(index)).collect()
    }

    pub(super) fn finish(self) -> Texts {
        Texts::new(&self.texts)
    }
}

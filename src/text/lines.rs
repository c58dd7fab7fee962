//! Between byte offsets and lines and columns.

use std::ops::Range;
use std::sync::OnceLock;

/// What a column counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnUnit {
    Byte,
    Character,
    /// As JavaScript and the Language Server Protocol count.
    Utf16,
}

impl ColumnUnit {
    /// The units that start in these bytes of UTF-8, which may begin and end inside a character.
    fn count(self, utf8: &[u8]) -> usize {
        let characters = || utf8.iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
        let surrogate_pairs = || utf8.iter().filter(|&&byte| byte >= 0xF0).count();
        match self {
            ColumnUnit::Byte => utf8.len(),
            ColumnUnit::Character => characters(),
            ColumnUnit::Utf16 => characters() + surrogate_pairs(),
        }
    }
}

/// A line and a column, both from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineColumn {
    pub line: usize,
    pub column: usize,
}

const BLOCK: usize = 1024;

/// Where each line of a text starts. LF, CRLF and CR all end a line.
pub struct LineIndex<'a> {
    text: &'a str,
    starts: Vec<u32>,
    /// For each unit, how many come before each block of [`BLOCK`] bytes. Without them, many
    /// positions on one long line would take quadratic time.
    units_before_blocks: [OnceLock<Vec<usize>>; 3],
}

impl<'a> LineIndex<'a> {
    pub fn new(text: &'a str) -> Self {
        let bytes = text.as_bytes();
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n"));
        let starts = std::iter::once(0).chain(ends.map(|at| at as u32 + 1)).collect();
        LineIndex { text, starts, units_before_blocks: Default::default() }
    }

    /// The line, from 0, that holds `offset`.
    pub fn line_of(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start as usize <= offset) - 1
    }

    /// The bytes of a line, without its line end. A line past the last is empty, at the end.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let start_of = |line: usize| self.starts.get(line).map_or(self.text.len(), |&start| start as usize);
        let start = start_of(line);
        let with_line_end = &self.text[start..start_of(line.saturating_add(1))];
        start..start + with_line_end.trim_end_matches(['\r', '\n']).len()
    }

    /// An offset inside a character means its start, and one past the text the text's end.
    pub fn position(&self, offset: usize, unit: ColumnUnit) -> LineColumn {
        let line = self.line_of(offset);
        let line_start = self.starts[line] as usize;
        LineColumn { line, column: self.units_before(offset, unit) - self.units_before(line_start, unit) }
    }

    /// The way back from [`position`](Self::position). A column past its line means the line's end.
    pub fn offset(&self, line: usize, column: usize, unit: ColumnUnit) -> usize {
        let range = self.line_range(line);
        let units = self.units_before(range.start, unit).saturating_add(column);
        self.offset_after(units, unit).min(range.end)
    }

    /// How many units lie between the start of the text and `offset`.
    pub fn units_before(&self, offset: usize, unit: ColumnUnit) -> usize {
        let offset = self.text.floor_char_boundary(offset);
        let block = offset / BLOCK;
        self.blocks(unit)[block] + unit.count(&self.text.as_bytes()[block * BLOCK..offset])
    }

    /// The way back from [`units_before`](Self::units_before).
    pub fn offset_after(&self, units: usize, unit: ColumnUnit) -> usize {
        let block = self.blocks(unit).partition_point(|&before| before <= units) - 1;
        let mut offset = self.text.floor_char_boundary(block * BLOCK);
        let mut counted = self.units_before(offset, unit);
        for character in self.text[offset..].chars() {
            let end = offset + character.len_utf8();
            counted += unit.count(&self.text.as_bytes()[offset..end]);
            if counted > units {
                break;
            }
            offset = end;
        }
        offset
    }

    fn blocks(&self, unit: ColumnUnit) -> &[usize] {
        self.units_before_blocks[unit as usize].get_or_init(|| {
            let mut before = vec![0];
            let mut total = 0;
            for block in self.text.as_bytes().chunks_exact(BLOCK) {
                total += unit.count(block);
                before.push(total);
            }
            before
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_unit_counts_both_ways() {
        let line = "aé€𝄞".repeat(400);
        let text = format!("first\r\n{line}\rlast");
        let index = LineIndex::new(&text);
        for (at, _) in line.char_indices() {
            let before = &line[..at];
            let columns = [
                (ColumnUnit::Byte, before.len()),
                (ColumnUnit::Character, before.chars().count()),
                (ColumnUnit::Utf16, before.encode_utf16().count()),
            ];
            for (unit, column) in columns {
                assert_eq!(index.position(7 + at, unit), LineColumn { line: 1, column });
                assert_eq!(index.offset(1, column, unit), 7 + at);
            }
        }
    }

    #[test]
    fn a_position_that_is_not_there_means_the_one_before() {
        let index = LineIndex::new("𝄞b\r\nc");
        assert_eq!(index.offset(0, 1, ColumnUnit::Utf16), 0);
        assert_eq!(index.offset(0, usize::MAX, ColumnUnit::Utf16), 5);
        assert_eq!(index.offset(9, 0, ColumnUnit::Character), 8);
        assert_eq!(index.position(2, ColumnUnit::Byte), LineColumn { line: 0, column: 0 });
        assert_eq!(index.position(99, ColumnUnit::Character), LineColumn { line: 1, column: 1 });
    }
}

//! Between byte offsets and the protocol's positions, whose columns count UTF-16 code units.

use gen_lsp_types::{Position, Range, TextEdit};

use classforge::internal::editing::Edit;
use classforge::internal::text::{LineIndex, Span};

pub struct Positions<'a> {
    text: &'a str,
    lines: LineIndex<'a>,
    /// The latest answer, from which a later offset on the same line is counted. Without it, many
    /// messages on one long line would take quadratic time.
    latest: (usize, Position),
}

impl<'a> Positions<'a> {
    pub fn new(text: &'a str) -> Self {
        Positions { text, lines: LineIndex::new(text), latest: (0, Position::default()) }
    }

    /// A column past its line means the line's end, and a line past the text the text's end.
    pub fn offset(&self, position: Position) -> usize {
        let (line, mut units) = (self.lines.line_range(position.line as usize), 0);
        let found = self.text[line.clone()].char_indices().find(|(_, character)| {
            units += character.len_utf16();
            units > position.character as usize
        });
        found.map_or(line.end, |(at, _)| line.start + at)
    }

    pub fn span(&self, range: Range) -> Span {
        let start = self.offset(range.start);
        Span::new(start, self.offset(range.end).max(start))
    }

    fn position(&mut self, offset: u32) -> Position {
        let offset = self.text.floor_char_boundary(offset as usize);
        let line = self.lines.line_of(offset);
        let units = |from: usize, to: usize| self.text[from..to].encode_utf16().count() as u32;
        let character = match self.latest {
            (_, position) if position.line as usize != line => {
                units(self.lines.line_range(line).start, offset)
            }
            (known, position) if known <= offset => position.character + units(known, offset),
            (known, position) => position.character - units(offset, known),
        };
        self.latest = (offset, Position { line: line as u32, character });
        self.latest.1
    }

    pub fn range(&mut self, span: Span) -> Range {
        Range { start: self.position(span.start), end: self.position(span.end) }
    }

    pub fn edits(&mut self, edits: Vec<Edit>) -> Vec<TextEdit> {
        edits.into_iter().map(|edit| TextEdit { range: self.range(edit.span), new_text: edit.text }).collect()
    }
}

//! Between byte offsets and the protocol's positions, whose columns count UTF-16 code units.

use classforge::internal::editing::Edit;
use classforge::internal::text::{LineIndex, Span};
use serde_json::{Value, json};

pub struct Positions<'a> {
    text: &'a str,
    lines: LineIndex<'a>,
    /// The offset, line and column of the latest answer, from which a later offset on the same line is
    /// counted. Without it, many messages on one long line would take quadratic time.
    latest: (usize, usize, usize),
}

impl<'a> Positions<'a> {
    pub fn new(text: &'a str) -> Self {
        Positions { text, lines: LineIndex::new(text), latest: (0, 0, 0) }
    }

    /// A column past its line means the line's end, and a line past the text the text's end.
    pub fn offset(&self, position: &Value) -> Option<usize> {
        let (line, mut units) = (self.lines.line_range(position["line"].as_u64()? as usize), 0);
        let column = position["character"].as_u64()? as usize;
        let found = self.text[line.clone()].char_indices().find(|(_, character)| {
            units += character.len_utf16();
            units > column
        });
        Some(found.map_or(line.end, |(at, _)| line.start + at))
    }

    pub fn span(&self, range: &Value) -> Option<Span> {
        let start = self.offset(&range["start"])?;
        Some(Span::new(start, self.offset(&range["end"])?.max(start)))
    }

    /// The line and the column.
    pub fn position(&mut self, offset: u32) -> (usize, usize) {
        let offset = self.text.floor_char_boundary(offset as usize);
        let line = self.lines.line_of(offset);
        let units = |from: usize, to: usize| self.text[from..to].encode_utf16().count();
        let column = match self.latest {
            (_, known_line, _) if known_line != line => units(self.lines.line_range(line).start, offset),
            (known, _, column) if known <= offset => column + units(known, offset),
            (known, _, column) => column - units(offset, known),
        };
        self.latest = (offset, line, column);
        (line, column)
    }

    pub fn range(&mut self, span: Span) -> Value {
        let [start, end] = [span.start, span.end].map(|offset| {
            let (line, character) = self.position(offset);
            json!({ "line": line, "character": character })
        });
        json!({ "start": start, "end": end })
    }

    pub fn edits(&mut self, edits: impl IntoIterator<Item = Edit>) -> Value {
        edits
            .into_iter()
            .map(|edit| json!({ "range": self.range(edit.span), "newText": edit.text }))
            .collect()
    }
}

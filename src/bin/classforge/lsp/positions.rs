//! Between byte offsets and the protocol's positions, whose columns count UTF-16 code units.

use classforge::internal::{ColumnUnit, LineIndex, Span, TextEdit};
use serde_json::{Value, json};

pub fn line_and_column(position: &Value) -> Option<(usize, usize)> {
    let number = |key: &str| Some(position[key].as_u64()? as usize);
    Some((number("line")?, number("character")?))
}

pub struct Positions<'a>(LineIndex<'a>);

impl<'a> Positions<'a> {
    pub fn new(text: &'a str) -> Self {
        Positions(LineIndex::new(text))
    }

    pub fn offset(&self, position: &Value) -> Option<usize> {
        let (line, column) = line_and_column(position)?;
        Some(self.0.offset(line, column, ColumnUnit::Utf16))
    }

    pub fn span(&self, range: &Value) -> Option<Span> {
        let start = self.offset(&range["start"])?;
        Some(Span::new(start, self.offset(&range["end"])?.max(start)))
    }

    pub fn range(&self, span: Span) -> Value {
        let position = |offset: u32| {
            let position = self.0.position(offset as usize, ColumnUnit::Utf16);
            json!({ "line": position.line, "character": position.column })
        };
        json!({ "start": position(span.start), "end": position(span.end) })
    }

    pub fn edits(&self, edits: impl IntoIterator<Item = TextEdit>) -> Value {
        let edit = |edit: TextEdit| json!({ "range": self.range(edit.span), "newText": edit.text });
        edits.into_iter().map(edit).collect()
    }
}

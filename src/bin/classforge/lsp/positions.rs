//! Between byte offsets and the protocol's positions, whose columns count UTF-16 code units.

use classforge::internal::{ColumnUnit, LineIndex, Span, TextEdit};
use serde_json::{Value, json};

pub struct Positions<'a>(LineIndex<'a>);

impl<'a> Positions<'a> {
    pub fn new(text: &'a str) -> Self {
        Positions(LineIndex::new(text))
    }

    pub fn offset(&self, position: &Value) -> Option<usize> {
        let line = position["line"].as_u64()? as usize;
        let column = position["character"].as_u64()? as usize;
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

/// Each change is to the text that those before it leave. Editors send a batch from the last place to the first, so
/// that no change moves the next. Such a run is resolved and applied at once.
pub fn apply_changes(text: &mut String, changes: &[Value]) {
    let mut changes = changes.iter().filter_map(|it| Some((&it["range"], it["text"].as_str()?))).peekable();
    while changes.peek().is_some() {
        let positions = Positions::new(text);
        let mut pieces = Vec::new();
        let mut unchanged = text.len();
        while let Some(&(range, new)) = changes.peek() {
            let range = positions.span(range).map_or(0..text.len(), |span| span.range());
            if range.end >= unchanged && !pieces.is_empty() {
                break;
            }
            pieces.extend([&text[range.end..unchanged], new]);
            unchanged = range.start;
            changes.next();
        }
        pieces.push(&text[..unchanged]);
        *text = pieces.into_iter().rev().collect();
    }
}

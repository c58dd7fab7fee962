//! Between the library's offsets, which count bytes, and the editor's, which count UTF-16 units.

use classforge::internal::{ColumnUnit, LineIndex, Span, TextEdit};
use serde_json::{Value, json};

pub struct Units<'a>(LineIndex<'a>);

impl<'a> Units<'a> {
    pub fn new(text: &'a str) -> Self {
        Units(LineIndex::new(text))
    }

    /// The byte offset of a JSON number of units.
    pub fn offset(&self, units: &Value) -> usize {
        self.0.offset_after(units.as_u64().unwrap_or(0) as usize, ColumnUnit::Utf16)
    }

    /// Adds `from` and `to` to a JSON object.
    pub fn place(&self, span: Span, mut object: Value) -> Value {
        object["from"] = self.0.units_before(span.start as usize, ColumnUnit::Utf16).into();
        object["to"] = self.0.units_before(span.end as usize, ColumnUnit::Utf16).into();
        object
    }

    pub fn range(&self, span: Option<Span>) -> Value {
        json!(span.map(|span| self.place(span, json!({}))))
    }

    pub fn edit(&self, edit: TextEdit) -> Value {
        self.place(edit.span, json!({ "insert": edit.text }))
    }
}

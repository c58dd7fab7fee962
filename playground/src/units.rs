//! Between the library's offsets, which count bytes, and the editor's, which count UTF-16 units.

use classforge::internal::editing::Edit;
use classforge::internal::text::Span;
use serde_json::{Value, json};

pub struct Units {
    /// Both offsets at the start, and after each character that is not ASCII.
    marks: Vec<(usize, usize)>,
    text: String,
}

impl Units {
    pub fn new(text: &str) -> Self {
        let (mut marks, mut units) = (vec![(0, 0)], 0);
        for (at, character) in text.char_indices() {
            units += character.len_utf16();
            if !character.is_ascii() {
                marks.push((at + character.len_utf8(), units));
            }
        }
        Units { marks, text: text.to_owned() }
    }

    /// The byte offset of a JSON number of units.
    pub fn offset(&self, units: &Value) -> usize {
        let units = units.as_u64().unwrap_or(0) as usize;
        let (byte, unit) = self.marks[self.marks.partition_point(|mark| mark.1 <= units) - 1];
        self.text.floor_char_boundary(byte + (units - unit))
    }

    pub fn units(&self, offset: u32) -> usize {
        let offset = self.text.floor_char_boundary(offset as usize);
        let (byte, unit) = self.marks[self.marks.partition_point(|mark| mark.0 <= offset) - 1];
        unit + (offset - byte)
    }

    /// Adds `from` and `to` to a JSON object.
    pub fn place(&self, span: Span, mut object: Value) -> Value {
        object["from"] = self.units(span.start).into();
        object["to"] = self.units(span.end).into();
        object
    }

    pub fn edit(&self, edit: Edit) -> Value {
        self.place(edit.span, json!({ "insert": edit.text }))
    }
}

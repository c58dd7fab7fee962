//! Annotations and type annotations.

use super::JasmPrinter;
use super::constant::Bare;
use super::typed::Entries;
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::walk::{Meaning, WalkEvent};
use crate::classfile::attribute::{
    self, Annotation, Element, ElementValuePair, Place, Rows, TYPE_PATH_KINDS, TypeAnnotation, Unread, View,
};
use crate::classfile::{Constant, Tag, descriptor, spelling};
use crate::lang::jasm::words::{self, ANNOTATION_OPENERS};
use crate::text::Output;

impl JasmPrinter<'_> {
    /// One line for each.
    pub(super) fn annotations(&mut self, entries: &Entries) {
        for &(opener, kind) in &ANNOTATION_OPENERS {
            let Some(it) = entries.get(kind) else { continue };
            // The invisible ones have the same layouts.
            if kind.belongs_in(Place::Code) {
                let rows = it.read::<attribute::RuntimeVisibleTypeAnnotations>().map(|it| it.annotations);
                rows.into_iter().flatten().for_each(|row| self.line(opener).type_annotation(row).end(""));
            } else {
                for row in it
                    .read::<attribute::RuntimeVisibleAnnotations>()
                    .into_iter()
                    .flat_map(|it| it.annotations)
                {
                    self.line(opener).annotation(row);
                    self.end("");
                }
            }
        }
    }

    pub(super) fn annotation(&mut self, it: Annotation<View>) {
        self.type_name(it.type_index).put(" ").element_value_pairs(it.element_value_pairs);
    }

    /// The assembler would make a descriptor of anything that looks like a class name.
    fn type_name(&mut self, index: u16) -> &mut Self {
        match self.class.pool.utf8(index) {
            Some(text) if descriptor::is_field_descriptor(text) || text == b"V" => self.utf8(index),
            _ => self.index(index),
        }
    }

    fn braced<T>(&mut self, items: impl Iterator<Item = T>, mut item: impl FnMut(&mut Self, T)) {
        self.put("{").separated(items, ",", |printer, each| item(printer.put(" "), each));
        self.put(" }");
    }

    fn element_value_pairs(&mut self, pairs: Rows<ElementValuePair>) {
        self.braced(pairs, |printer, it| {
            printer.name(it.element_name_index).put(" = ").element_value(it.value)
        });
    }

    pub(super) fn element_value(&mut self, value: Unread) {
        match value.element() {
            Some(Element::Array(values)) => self.braced(values, Self::element_value),
            Some(Element::Annotation(annotation)) => self.put("@+").annotation(annotation),
            Some(Element::Enum { type_name_index, const_name_index }) => {
                self.put("enum ").type_name(type_name_index).put(".");
                self.untagged(const_name_index, Tag::Utf8, Bare::Anywhere);
            }
            Some(Element::Constant(b'c', index)) => _ = self.put("class ").type_name(index),
            Some(Element::Constant(letter, index)) => self.element_constant(letter, index),
            None => {}
        }
    }

    fn element_constant(&mut self, letter: u8, index: u16) {
        let tag = match attribute::element_layout(letter) {
            Some(&[Item::Index(_, Some(tag))]) => tag,
            _ => Tag::Utf8,
        };
        let constant = self.class.pool.get(index);
        let word = descriptor::primitive_name(letter).unwrap_or("String");
        let is_implied = words::element_tag(constant.map(|constant| constant.tag())) == letter;
        let bits = match constant {
            Some(Constant::Number(_, bits)) if self.is_by_value(index, tag) => bits,
            _ if is_implied => {
                self.utf8(index);
                return;
            }
            _ => {
                self.put(word).put(" ").index(index);
                return;
            }
        };
        let start = self.out.len();
        let is_negative = bits >> (32 * tag.slots() - 1) != 0;
        match (letter, bits) {
            (b'Z', 0 | 1) => _ = self.put(if bits == 0 { "false" } else { "true" }),
            // AsmTools drops a minus here without a word, but reads hex.
            _ if is_negative && matches!(tag, Tag::Integer | Tag::Long) && !self.is_for_editing() => {
                self.out.put("0x").hex(bits, 8 * tag.slots()).put(if tag == Tag::Long { "l" } else { "" });
                self.note(if tag == Tag::Long { bits as i64 } else { (bits as i32).into() }.to_string());
            }
            _ => spelling::write_number(&mut self.out, tag, bits, self.options.hex),
        }
        if !is_implied || matches!(tag, Tag::Float | Tag::Double) && !self.out[start].is_ascii_digit() {
            self.out.splice(start..start, word.bytes().chain([b' ']));
        }
    }

    fn type_annotation(&mut self, it: TypeAnnotation<View>) -> &mut Self {
        self.type_name(it.type_index).put(" { ").element_value_pairs(it.element_value_pairs);
        let mut start = 0;
        it.target.walk(|event| match event {
            WalkEvent::Field(field) => {
                _ = match field.meaning {
                    Meaning::Kind(name) => self.put(" { ").put(name),
                    Meaning::Pc => {
                        start = field.value as u16;
                        self.put(" ").table_offset(start)
                    }
                    Meaning::PcLength => self.put(" ").range_length(start, field.value as u16),
                    _ => self.put(" ").decimal(field.value),
                }
            }
            WalkEvent::RowStart(_) => _ = self.put(" {"),
            WalkEvent::RowEnd => _ = self.put(" }"),
            _ => {}
        });
        self.put(" }");
        if it.type_path.len() > 0 {
            self.put(" ").braced(it.type_path, |printer, step| {
                let kind = usize::from(step.type_path_kind);
                match TYPE_PATH_KINDS.get(kind) {
                    Some(name) => printer.put(name),
                    None => printer.decimal(kind),
                };
                if step.type_argument_index != 0 || kind >= TYPE_PATH_KINDS.len() - 1 {
                    printer.put("{").decimal(step.type_argument_index).put("}");
                }
            });
        }
        self.put(" }")
    }
}

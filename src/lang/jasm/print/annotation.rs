//! Annotations and type annotations. Their bytes are known to have their layout.

use super::Printer;
use super::constant::Bare;
use super::typed::Entries;
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::{self as layout, TYPE_PATH_KINDS};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::{Constant, Reader, Tag, descriptor, spelling};
use crate::lang::jasm::words::{self, ANNOTATION_OPENERS};
use crate::text::Output;

impl Printer<'_> {
    /// One line for each.
    pub(super) fn annotations(&mut self, entries: &Entries) {
        for (opener, kind) in ANNOTATION_OPENERS {
            let Some(mut body) = entries.get(kind) else { continue };
            for _ in 0..body.u2().unwrap_or(0) {
                self.line(opener);
                if is_on_types(kind) {
                    self.type_annotation(&mut body)
                } else {
                    self.annotation(&mut body)
                };
                self.end("");
            }
        }
    }

    pub(super) fn annotation(&mut self, body: &mut Reader) -> Option<()> {
        self.type_name(body.u2()?).put(" ").element_value_pairs(body)
    }

    /// The assembler would make a descriptor of anything that looks like a class name.
    fn type_name(&mut self, index: u16) -> &mut Self {
        match self.class.pool.utf8(index) {
            Some(text) if descriptor::is_field_descriptor(text) || text == b"V" => {
                self.untagged(index, Tag::Utf8, Bare::Never)
            }
            _ => self.index(index),
        }
    }

    fn braced(
        &mut self,
        body: &mut Reader,
        mut item: impl FnMut(&mut Self, &mut Reader) -> Option<()>,
    ) -> Option<()> {
        self.put("{");
        for number in 0..body.u2()? {
            item(self.put(if number == 0 { " " } else { ", " }), body)?;
        }
        self.put(" }");
        Some(())
    }

    fn element_value_pairs(&mut self, body: &mut Reader) -> Option<()> {
        self.braced(body, |printer, body| printer.name(body.u2()?).put(" = ").element_value(body))
    }

    pub(super) fn element_value(&mut self, body: &mut Reader) -> Option<()> {
        match body.u1()? {
            b'[' => return self.braced(body, Self::element_value),
            b'@' => return self.put("@+").annotation(body),
            b'e' => {
                _ = self.put("enum ").type_name(body.u2()?).put(".").untagged(
                    body.u2()?,
                    Tag::Utf8,
                    Bare::Anywhere,
                )
            }
            b'c' => _ = self.put("class ").type_name(body.u2()?),
            letter => self.element_constant(letter, body.u2()?),
        }
        Some(())
    }

    fn element_constant(&mut self, letter: u8, index: u16) {
        let tag = match layout::element_layout(letter) {
            Some(&[Item::Index(_, Some(tag))]) => tag,
            _ => Tag::Utf8,
        };
        let (constant, word) =
            (self.class.pool.get(index), descriptor::primitive_name(letter).unwrap_or("String"));
        let is_implied = words::element_tag(constant.map(|constant| constant.tag())) == letter;
        let bits = match constant {
            Some(Constant::Number(_, bits)) if self.is_by_value(index, tag) => bits,
            _ if is_implied => {
                self.untagged(index, Tag::Utf8, Bare::Never);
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

    /// The file has the target and the path first, and the text has them last.
    fn type_annotation(&mut self, body: &mut Reader) -> Option<()> {
        let start = self.out.len();
        let target = layout::target_kind(body.u1()?)?;
        self.put(" { ").put(target.name).target_items(target.layout, body)?;
        self.put(" }");
        let steps = body.u1()?;
        for number in 0..steps {
            let (kind, argument) = (body.u1()?, body.u1()?);
            self.put(if number == 0 { " { " } else { ", " });
            match TYPE_PATH_KINDS.get(usize::from(kind)) {
                Some(name) => self.put(name),
                None => self.decimal(kind),
            };
            if argument != 0 || usize::from(kind) >= TYPE_PATH_KINDS.len() - 1 {
                self.put("{").decimal(argument).put("}");
            }
        }
        self.put(if steps > 0 { " } }" } else { " }" });
        let place = self.out.split_off(start);
        self.type_name(body.u2()?).put(" { ").element_value_pairs(body)?;
        self.put(place);
        Some(())
    }

    fn target_items(&mut self, layout: &[Item], body: &mut Reader) -> Option<()> {
        let mut start = 0;
        for item in layout {
            match item {
                Item::U1(_) => _ = self.put(" ").decimal(body.u1()?),
                Item::Pc(_) => {
                    start = body.u2()?;
                    self.put(" ").table_offset(start);
                }
                Item::PcLength(_) => _ = self.put(" ").range_length(start, body.u2()?),
                Item::List(_, row) => {
                    for _ in 0..body.u2()? {
                        self.put(" {").target_items(row, body)?;
                        self.put(" }");
                    }
                }
                _ => _ = self.put(" ").decimal(body.u2()?),
            }
        }
        Some(())
    }
}

fn is_on_types(kind: AttributeKind) -> bool {
    kind.belongs_in(Place::Code)
}

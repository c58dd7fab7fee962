//! Frames, and the tables that follow a method's instructions.

use super::JasmPrinter;
use super::code::{Inline, variables};
use super::constant::Bare;
use super::typed::Entries;
use crate::classfile::attribute::frame::{Frame, FrameKind, VerificationType, VerificationTypes};
use crate::classfile::attribute::{AttributeKind, LineNumberTable, NameAndTypeIndex, Place, Rows};
use crate::classfile::{Code, Tag};
use crate::lang::jasm::words::{FRAME_ITEMS, FRAME_KINDS, VARIABLE_TABLES};
use crate::text::{Output, put_short};

/// Writes the name of a code offset.
type OffsetWriter<'w, 'a> = &'w dyn Fn(&mut JasmPrinter<'a>, u16);

/// A number in a table, or the label of the offset that it stands for.
#[derive(Clone, Copy)]
struct TableNumber {
    is_label: bool,
    value: u32,
}

impl TableNumber {
    #[inline(always)]
    fn put<O: Output>(self, out: &mut O) -> &mut O {
        out.put_start(b"L", self.is_label.into()).decimal(self.value)
    }
}

impl<'a> JasmPrinter<'a> {
    pub(super) fn tables(&mut self, code: &Code, entries: &Entries, frames: &[Frame], inline: &Inline) {
        if !inline.handlers {
            self.note("`catch` lines cannot give these rows in this order");
            self.line("ExceptionTable").open(" {");
            for row in &code.handlers {
                self.line("");
                [row.start_pc, row.end_pc, row.handler_pc]
                    .into_iter()
                    .for_each(|pc| _ = self.target(pc.into()).put(" "));
                self.catch_type(row.catch_type).end(";");
            }
            self.close("}");
        }
        self.annotations(entries);
        self.raw_attributes(entries, "");
        self.own_order(entries, Place::Code, "");
        if let Some(table) = entries.view::<LineNumberTable>().filter(|_| !inline.lines) {
            self.line("LineTable").end(":");
            for row in table.line_number_table {
                let start = self.offset_or_label(row.start_pc);
                put_short(&mut self.out, 2 * self.depth, |line| {
                    start.put(line.put("line ").decimal(row.line_number).put(": ")).put("\n");
                });
            }
        }
        let headings = [
            "LocalVariables: Start Length Slot Name Descriptor",
            "LocalVariableTypes: Start Length Slot Name Signature",
        ];
        for (kind, heading) in VARIABLE_TABLES.into_iter().zip(headings).filter(|_| !inline.variables) {
            let Some(rows) = entries.get(kind).and_then(variables) else { continue };
            self.line(heading).end("");
            for row in rows {
                let start = self.offset_or_label(row.start_pc);
                let length = self.length_or_label(row.start_pc, row.length);
                put_short(&mut self.out, 2 * self.depth + 2, |line| {
                    start.put(line).put(" ");
                    length.put(line).put(" ").decimal(row.index).put(" ");
                });
                self.utf8(row.name_index).put(" ").utf8(row.descriptor_index).end("");
            }
        }
        // AsmTools reads a table of frames up to the end of the method, so it comes last.
        let kind = self.frames_kind();
        if !inline.frames && entries.get(kind).is_some() {
            self.line(kind.name()).put(": number_of_entries = ").decimal(frames.len()).end("");
            frames.iter().for_each(|frame| self.table_frame(frame, kind));
        }
    }

    /// An offset where AsmTools takes only a number.
    pub(super) fn table_offset(&mut self, pc: u16) -> &mut Self {
        self.offset_or_label(pc).put(&mut self.out);
        self
    }

    /// The length of a range, or the label at its end.
    pub(super) fn range_length(&mut self, start: u16, length: u16) -> &mut Self {
        self.length_or_label(start, length).put(&mut self.out);
        self
    }

    #[inline]
    fn offset_or_label(&self, pc: u16) -> TableNumber {
        TableNumber { is_label: self.is_for_editing() && self.has_label(pc), value: pc.into() }
    }

    #[inline]
    fn length_or_label(&self, start: u16, length: u16) -> TableNumber {
        let end = u32::from(start) + u32::from(length);
        let is_label = self.is_for_editing() && self.has_label(end);
        TableNumber { is_label, value: if is_label { end } else { length.into() } }
    }

    pub(super) fn inline_frame(&mut self, frame: &Frame, table: AttributeKind, offset: OffsetWriter<'_, 'a>) {
        if let Some(fields) = frame.unset_fields {
            self.line("stack_frame_type early_larval").end(";");
            self.line("unset_fields").unset_fields(fields).end(";");
        }
        let kind = if let FrameKind::Append(_) = frame.kind { FrameKind::Append(0) } else { frame.kind };
        match FRAME_KINDS.iter().find(|row| row.1 == kind).filter(|_| table != AttributeKind::StackMap) {
            Some((word, _)) => self.line("stack_frame_type ").put(word).end(";"),
            None => self.line("stack_map_frame").end(";"),
        }
        for (word, list) in [("locals_map ", frame.locals), ("stack_map ", frame.stack)] {
            if !list.is_empty() {
                self.line(word).frame_items(list, offset).end(";");
            }
        }
    }

    fn table_frame(&mut self, frame: &Frame, table: AttributeKind) {
        self.line("  ");
        if let Some(fields) = frame.unset_fields {
            self.put("frame_type = ").decimal(FrameKind::EARLY_LARVAL).put(" unset_fields = ");
            if fields.len() == 0 {
                self.put("[] { ")
            } else {
                self.put("[").unset_fields(fields).put("; ] { ")
            };
        }
        let mut header = Vec::new();
        frame.kind.write_header(&mut header, frame.offset_delta);
        match header[..] {
            _ if table == AttributeKind::StackMap => self.put("offset = ").decimal(frame.pc),
            [tag] => self.put("frame_type = ").decimal(tag),
            _ => self
                .put("frame_type = ")
                .decimal(header[0])
                .put(" offset_delta = ")
                .decimal(frame.offset_delta),
        };
        for (word, list) in [(" locals_map = ", frame.locals), (" stack_map = ", frame.stack)] {
            if !list.is_empty() {
                self.put(word)
                    .put("[ ")
                    .frame_items(list, &|printer, pc| _ = printer.target(pc.into()))
                    .put("; ]");
            } else if frame.kind == FrameKind::Full {
                self.put(word).put("[]");
            }
        }
        self.end(if frame.unset_fields.is_some() { " }" } else { "" });
    }

    fn unset_fields(&mut self, fields: Rows<NameAndTypeIndex>) -> &mut Self {
        self.separated(fields, ",", |printer, field| {
            _ = printer.put(" ").untagged(field, Tag::NameAndType, Bare::Never)
        });
        self
    }

    fn frame_items(&mut self, items: VerificationTypes, offset: OffsetWriter<'_, 'a>) -> &mut Self {
        self.separated(items, ", ", |printer, item| match item {
            VerificationType::Object(class) => _ = printer.tagged(class, &[Tag::Class]),
            VerificationType::Uninitialized(pc) => offset(printer.put("at "), pc),
            _ => _ = printer.put(FRAME_ITEMS[usize::from(item.tag())]),
        });
        self
    }
}

//! Frames, and the tables that follow a method's instructions.

use super::Printer;
use super::code::Inline;
use super::constant::Bare;
use super::typed::Entries;
use crate::classfile::attribute::frame::{Frame, FrameKind, Types, VerificationType};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::{Code, Reader, Tag};
use crate::lang::jasm::words::{FRAME_ITEMS, FRAME_KINDS};

/// Writes the name of a code offset.
type OffsetWriter<'w, 'a> = &'w dyn Fn(&mut Printer<'a>, u16);

impl<'a> Printer<'a> {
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
        if let Some(mut body) = entries.get(AttributeKind::LineNumberTable).filter(|_| !inline.lines) {
            self.line("LineTable").end(":");
            for [pc, line] in body.rows().into_iter().flatten() {
                self.line("line ").decimal(line).put(": ").table_offset(pc).end("");
            }
        }
        for (kind, heading) in [
            (AttributeKind::LocalVariableTable, "LocalVariables: Start Length Slot Name Descriptor"),
            (AttributeKind::LocalVariableTypeTable, "LocalVariableTypes: Start Length Slot Name Signature"),
        ] {
            if let Some(body) = entries.get(kind).filter(|_| !inline.variables) {
                self.variable_table(heading, body);
            }
        }
        // AsmTools reads a table of frames up to the end of the method, so it comes last.
        for kind in [AttributeKind::StackMapTable, AttributeKind::StackMap] {
            if !inline.frames && entries.get(kind).is_some() {
                self.line(kind.name()).put(": number_of_entries = ").decimal(frames.len()).end("");
                frames.iter().for_each(|frame| self.table_frame(frame, kind == AttributeKind::StackMap));
            }
        }
    }

    fn variable_table(&mut self, heading: &str, mut body: Reader) {
        self.line(heading).end("");
        for [start, length, name, of, slot] in body.rows().into_iter().flatten() {
            self.line("  ")
                .table_offset(start)
                .put(" ")
                .range_length(start, length)
                .put(" ")
                .decimal(slot)
                .put(" ");
            self.untagged(name, Tag::Utf8, Bare::Never).put(" ").untagged(of, Tag::Utf8, Bare::Never).end("");
        }
    }

    /// An offset where AsmTools takes only a number.
    pub(super) fn table_offset(&mut self, pc: u16) -> &mut Self {
        if self.is_for_editing() && self.has_label(pc) { self.put("L").decimal(pc) } else { self.decimal(pc) }
    }

    /// The length of a range, or the label at its end.
    pub(super) fn range_length(&mut self, start: u16, length: u16) -> &mut Self {
        let end = u32::from(start) + u32::from(length);
        if self.is_for_editing() && self.has_label(end) {
            self.put("L").decimal(end)
        } else {
            self.decimal(length)
        }
    }

    pub(super) fn inline_frame(&mut self, frame: &Frame, is_old: bool, offset: OffsetWriter<'_, 'a>) {
        if let Some(fields) = frame.unset_fields {
            self.line("stack_frame_type early_larval").end(";");
            self.line("unset_fields").unset_fields(fields).end(";");
        }
        let kind = if let FrameKind::Append(_) = frame.kind { FrameKind::Append(0) } else { frame.kind };
        match FRAME_KINDS.iter().find(|row| row.1 == kind).filter(|_| !is_old) {
            Some((word, _)) => self.line("stack_frame_type ").put(word).end(";"),
            None => self.line("stack_map_frame").end(";"),
        }
        for (word, list) in [("locals_map ", frame.locals), ("stack_map ", frame.stack)] {
            if !list.is_empty() {
                self.line(word).frame_items(list, offset).end(";");
            }
        }
    }

    fn table_frame(&mut self, frame: &Frame, is_old: bool) {
        self.line("  ");
        if let Some(fields) = frame.unset_fields {
            self.put("frame_type = ").decimal(FrameKind::EARLY_LARVAL).put(" unset_fields = ");
            match fields.rest().starts_with(&[0, 0]) {
                true => self.put("[] { "),
                false => self.put("[").unset_fields(fields).put("; ] { "),
            };
        }
        let mut header = Vec::new();
        frame.kind.write_header(&mut header, frame.offset_delta);
        match header[..] {
            _ if is_old => self.put("offset = ").decimal(frame.pc),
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

    fn unset_fields(&mut self, mut fields: Reader) -> &mut Self {
        let fields = fields.indexes().into_iter().flatten();
        self.separated(fields, ",", |printer, field| {
            _ = printer.put(" ").untagged(field, Tag::NameAndType, Bare::Never)
        });
        self
    }

    fn frame_items(&mut self, items: Types, offset: OffsetWriter<'_, 'a>) -> &mut Self {
        self.separated(items, ", ", |printer, item| match item {
            VerificationType::Object(class) => _ = printer.tagged(class, &[Tag::Class]),
            VerificationType::Uninitialized(pc) => offset(printer.put("at "), pc),
            _ => _ = printer.put(FRAME_ITEMS[usize::from(item.tag())]),
        });
        self
    }
}

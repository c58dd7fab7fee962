//! The short cut through a method's statements and its tables of variables.

use hashbrown::HashMap;

use super::{ByteCursor, Parser};
use crate::classfile::attribute::LocalVariable;
use crate::classfile::attribute::frame::VerificationType;
use crate::classfile::draft::{Argument, FrameItem, InstructionDraft, Length, Ref, Target};
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::classfile::{Constant, Tag};
use crate::lang::jasm::words::{FRAME_ITEMS, FRAME_KINDS};
use crate::lang::labels::{Mark, reset};
use crate::text::{Span, scan};

/// The references to members that have been read, by the rest of their line. Code names
/// most members several times, and a reference is six constants.
#[derive(Default)]
pub(crate) struct KnownMembers<'a>(HashMap<&'a [u8], KnownMember>);

#[derive(Clone, Copy)]
struct KnownMember {
    tag: Tag,
    symbol: Ref,
    /// The bytes of its text.
    size: u16,
}

impl KnownMembers<'_> {
    /// For when the same text can come to mean another constant.
    pub(crate) fn forget(&mut self) {
        reset(&mut self.0);
    }
}

impl<'a> Parser<'a> {
    /// Reads as many statements as it can. Tells whether it did at all.
    #[inline(never)]
    pub(crate) fn plain_statements(&mut self) -> bool {
        self.package.is_empty() && self.short_cut(Self::plain_statement)
    }

    #[inline(always)]
    fn plain_statement(&mut self, cursor: &mut ByteCursor<'a>) -> Option<()> {
        let start = cursor.at;
        let block = *cursor.text.get(start..)?.first_chunk()?;
        if cursor.skip(b"line ").is_some() {
            let line = cursor.u2()?;
            cursor.skip(b";")?;
            if self.keeps_draft() {
                let here = self.body.code.here();
                self.add_line(here, line, Span::new(start, start + "line".len()));
            }
            return Some(());
        }
        if cursor.skip(b"L").is_some() {
            let number = cursor.u2()?;
            let span = Span::new(start, cursor.at);
            cursor.skip(b":")?;
            let place = self.body.code.instructions.len() as u32;
            let mark = self.numbered_label(number, span);
            let label = (!mark.is_defined).then_some(mark.label)?;
            *mark = Mark { label, span, is_defined: true };
            self.body.code.labels[label as usize] = place;
            return Some(());
        }
        let size = (!scan::Block::new(block).mnemonic()).trailing_zeros() as usize;
        let Some(opcode) = Opcode::from_padded_mnemonic(block, size) else {
            return cursor.lend(|cursor| self.plain_frame_statement(cursor));
        };
        cursor.at += size;
        if cursor.skip(b";").is_some() {
            let span = Span::new(start, start + size);
            return (opcode.shape == Shape::None).then(|| self.add_plain(opcode, Argument::None, span));
        }
        let operand = self.plain_operand(opcode, cursor)?;
        let span = Span::new(start, cursor.at);
        cursor.skip(b";")?;
        self.add_plain(opcode, operand, span);
        Some(())
    }

    #[inline(always)]
    fn add_plain(&mut self, opcode: &Opcode, operand: Argument, span: Span) {
        self.attach_frame();
        if self.keeps_draft() {
            let instruction = || InstructionDraft { opcode: opcode.into(), wide: false, operand, span };
            self.body.code.instructions.extend(std::iter::once_with(instruction));
        }
    }

    #[inline(always)]
    fn plain_operand(&mut self, opcode: &Opcode, cursor: &mut ByteCursor<'a>) -> Option<Argument> {
        Some(match opcode.shape {
            Shape::Local => Argument::Local(cursor.skip(b" ").and_then(|()| cursor.u2())?),
            Shape::Byte => {
                Argument::Int(i8::try_from(cursor.skip(b" ").and_then(|()| cursor.int())?).ok()?.into())
            }
            Shape::Short => {
                Argument::Int(i16::try_from(cursor.skip(b" ").and_then(|()| cursor.int())?).ok()?.into())
            }
            Shape::Iinc => {
                let index = cursor.skip(b" ").and_then(|()| cursor.u2())?;
                Argument::Iinc(index, cursor.skip(b", ").and_then(|()| cursor.int())?)
            }
            Shape::Branch => {
                let label = cursor.skip(b" ").and_then(|()| cursor.label())?;
                cursor.text.get(cursor.at).filter(|&&next| next == b';')?;
                Argument::Branch(self.plain_target(label))
            }
            Shape::Field if cursor.skip(b" Field ").is_some() => {
                Argument::Constant(self.plain_member(Tag::Fieldref, cursor)?)
            }
            Shape::Method if cursor.skip(b" Method ").is_some() => {
                Argument::Constant(self.plain_member(Tag::Methodref, cursor)?)
            }
            Shape::Method | Shape::InvokeInterface if opcode.byte != opcode::INVOKEVIRTUAL => {
                cursor.skip(b" InterfaceMethod ")?;
                let method = self.plain_member(Tag::InterfaceMethodref, cursor)?;
                match opcode.shape {
                    Shape::Method => Argument::Constant(method),
                    _ => Argument::Counted(
                        method,
                        cursor.skip(b", ").and_then(|()| cursor.decimal())?.try_into().ok()?,
                    ),
                }
            }
            Shape::Class | Shape::Ldc | Shape::Loadable if cursor.skip(b" class ").is_some() => {
                Argument::Constant(self.plain_named(Tag::Class, cursor)?)
            }
            Shape::Ldc | Shape::Loadable if cursor.skip(b" String ").is_some() => {
                Argument::Constant(self.plain_named(Tag::String, cursor)?)
            }
            Shape::Ldc | Shape::Loadable => {
                let bits = cursor.skip(b" int ").and_then(|()| cursor.int())? as u32;
                Argument::Constant(self.class.pool.constant(Constant::Number(Tag::Integer, bits.into())))
            }
            _ => return None,
        })
    }

    #[inline(always)]
    fn numbered_label(&mut self, number: u16, span: Span) -> &mut Mark {
        let text = self.text;
        self.body.labels.numbered(number, || &text[span.range()], span, &mut self.body.code)
    }

    #[inline(always)]
    fn plain_target(&mut self, (number, span): (u16, Span)) -> Target {
        Target::Label(self.numbered_label(number, span).label)
    }

    #[inline(always)]
    fn plain_named(&mut self, tag: Tag, cursor: &mut ByteCursor<'a>) -> Option<Ref> {
        let name = cursor.name()?;
        Some(if self.keeps_draft() { self.class.pool.named(tag, name) } else { Ref::NONE })
    }

    #[inline(always)]
    fn plain_member(&mut self, tag: Tag, cursor: &mut ByteCursor<'a>) -> Option<Ref> {
        if !self.keeps_draft() {
            return cursor.lend(ByteCursor::member).map(|_| Ref::NONE);
        }
        cursor.lend(|cursor| self.known_or_new_member(tag, cursor))
    }

    #[inline(never)]
    fn known_or_new_member(&mut self, tag: Tag, cursor: &mut ByteCursor<'a>) -> Option<Ref> {
        const USUAL_COUNT: usize = 56;
        let Some(line) = cursor.rest_of_short_line() else { return self.new_member(tag, cursor) };
        if let Some(known) = self.body.known_members.0.get(line).filter(|known| known.tag == tag) {
            cursor.at += usize::from(known.size);
            return Some(known.symbol);
        }
        let start = cursor.at;
        let symbol = self.new_member(tag, cursor)?;
        let known = &mut self.body.known_members.0;
        if known.is_empty() {
            known.reserve(USUAL_COUNT);
        }
        known.insert(line, KnownMember { tag, symbol, size: (cursor.at - start) as u16 });
        Some(symbol)
    }

    fn new_member(&mut self, tag: Tag, cursor: &mut ByteCursor<'a>) -> Option<Ref> {
        let MemberText { owner, name, descriptor } = cursor.member()?;
        let pool = &mut self.class.pool;
        let owner = owner.map_or(self.class.this_class, |owner| pool.named(Tag::Class, owner));
        let name_and_type = Constant::NameAndType(pool.utf8(name), pool.utf8(descriptor));
        let name_and_type = pool.constant(name_and_type);
        Some(pool.constant(Constant::Member(tag, owner, name_and_type)))
    }

    /// A frame's kind as its first part, or one of its two lists after that.
    #[inline(never)]
    fn plain_frame_statement(&mut self, cursor: &mut ByteCursor<'a>) -> Option<()> {
        let start = cursor.at;
        if cursor.skip(b"stack_frame_type ").is_some() {
            let span = Span::new(start, cursor.at - 1);
            let word = cursor.lower_case_word()?;
            let kind = FRAME_KINDS.iter().find(|row| row.0.as_bytes() == word)?.1;
            cursor.skip(b";").filter(|()| self.body.pending_frame.is_none())?;
            self.body.pending_frame = Some(super::super::frame::PendingFrame::of_kind(kind, span));
            return Some(());
        }
        let is_locals = cursor.skip(b"locals_map ").is_some();
        if !is_locals {
            cursor.skip(b"stack_map ")?;
        }
        let span = Span::new(start, cursor.at - 1);
        let mut items = Vec::new();
        loop {
            items.push(FrameItem::Type(match cursor.skip(b"class ") {
                Some(()) => VerificationType::Object(self.plain_named(Tag::Class, cursor)?),
                None => {
                    let word = cursor.lower_case_word()?;
                    VerificationType::simple(
                        FRAME_ITEMS.iter().position(|name| name.as_bytes() == word)? as u8
                    )?
                }
            }));
            if cursor.skip(b", ").is_none() {
                break;
            }
        }
        cursor.skip(b";")?;
        let frame = self.body.pending_frame.as_mut()?;
        let list = if is_locals { &mut frame.locals } else { &mut frame.stack };
        list.is_none().then(|| *list = Some((items, span)))
    }

    /// Skips the usual words that head the columns of a table of variables.
    pub(crate) fn plain_heading(&mut self) -> bool {
        let mut is_first = true;
        self.short_cut(|_, cursor| {
            cursor.skip(b"Start Length Slot Name ").filter(|()| std::mem::take(&mut is_first))?;
            cursor.skip(b"Descriptor\n").or_else(|| cursor.skip(b"Signature\n")).map(|()| cursor.at -= 1)
        })
    }

    /// Reads rows such as `L0 L9 1 "name" "I"` into a table of the Code attribute.
    #[inline(never)]
    pub(crate) fn plain_variables(&mut self, table: usize) {
        self.short_cut(|parser, cursor| {
            let start = cursor.label()?;
            let end = cursor.skip(b" ").and_then(|()| cursor.label())?;
            let index = cursor.skip(b" ").and_then(|()| cursor.u2())?;
            let name = cursor.skip(b" \"").and_then(|()| cursor.string())?;
            let descriptor = cursor.skip(b" \"").and_then(|()| cursor.string())?;
            // A label that is mentioned must be defined, so that waits until this is surely a row.
            let start_pc = parser.plain_target(start);
            let length = Length::Between(start_pc, parser.plain_target(end));
            if parser.keeps_draft() {
                let name_index = parser.class.pool.utf8(name);
                let descriptor_index = parser.class.pool.utf8(descriptor);
                let row = LocalVariable { start_pc, length, name_index, descriptor_index, index };
                parser.body.code.attributes[table].body.push_row(row);
            }
            Some(())
        });
    }
}

/// The parts of a reference to a member.
struct MemberText<'a> {
    /// `None` for the class itself.
    owner: Option<&'a [u8]>,
    name: &'a [u8],
    descriptor: &'a [u8],
}

impl<'a> ByteCursor<'a> {
    /// `[OWNER.]NAME:DESCRIPTOR`
    #[inline]
    fn member(&mut self) -> Option<MemberText<'a>> {
        let first = self.name()?;
        let owner = self.skip(b".").map(|()| first);
        let name = if owner.is_some() { self.name()? } else { first };
        self.skip(b":")?;
        Some(MemberText { owner, name, descriptor: self.name()? })
    }

    #[inline(always)]
    fn rest_of_short_line(&self) -> Option<&'a [u8]> {
        const LONGEST: usize = 1024;
        let rest = &self.text[self.at..self.text.len().min(self.at + LONGEST)];
        Some(&rest[..memchr::memchr(b'\n', rest)?])
    }

    /// The number and the place of a label such as `L12`.
    #[inline(always)]
    fn label(&mut self) -> Option<(u16, Span)> {
        let start = self.at;
        Some((self.skip(b"L").and_then(|()| self.u2())?, Span::new(start, self.at)))
    }

    #[inline(always)]
    fn lower_case_word(&mut self) -> Option<&'a [u8]> {
        Some(self.take_to(scan::inner_run_end(self.text, self.at, scan::Block::mnemonic)?))
    }
}

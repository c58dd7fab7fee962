//! Local variables: `var` and `type` ranges, names for slots, and the two tables.

use hashbrown::HashMap;

use super::code::reset;
use super::literal::is_name;
use super::{Kind, MentionKind, MentionRole, Parsed, Parser};
use crate::classfile::attribute::AttributeKind::{self, LocalVariableTypeTable};
use crate::classfile::attribute::LocalVariable;
use crate::classfile::descriptor;
use crate::classfile::draft::{Length, Target};
use crate::lang::jasm::codes::BAD_VARIABLE;
use crate::text::codes::{OUT_OF_RANGE, UNDEFINED};
use crate::text::{Diagnostic, Span};

/// A row whose range has not ended.
struct OpenRow<'a> {
    end: u32,
    size: usize,
    name: &'a str,
    span: Span,
}

#[derive(Default)]
pub(super) struct OpenVariables<'a> {
    /// Which slots a parameter or an open `var` holds. It never shrinks within a method.
    used: Vec<bool>,
    /// No slot below these is free, or starts two free ones.
    first_free: [usize; 2],
    names: HashMap<&'a str, u16>,
    /// By slot and table.
    open: HashMap<(u16, u8), OpenRow<'a>>,
    /// Where `var` and `type` put their rows, among the Code attribute's tables.
    tables: [Option<usize>; 2],
}

impl OpenVariables<'_> {
    pub(crate) fn start(&mut self, parameter_slots: u16) {
        self.used.clear();
        self.used.resize(parameter_slots.into(), true);
        self.first_free = [0; 2];
        self.tables = [None; 2];
    }

    fn hold(&mut self, slot: u16, size: usize) {
        let end = usize::from(slot) + size;
        self.used.resize(self.used.len().max(end), false);
        self.used[slot.into()..end].fill(true);
    }

    fn free(&mut self, slot: u16, size: usize) {
        self.first_free = self.first_free.map(|first| first.min(slot.saturating_sub(1).into()));
        self.used.iter_mut().skip(slot.into()).take(size).for_each(|slot| *slot = false);
    }

    fn lowest_free(&mut self, size: usize) -> Option<u16> {
        let is_free = |slot: usize| self.used.get(slot) != Some(&true);
        let more = usize::from(size == 2);
        let first = &mut self.first_free[more];
        *first = (*first..).find(|&slot| is_free(slot) && is_free(slot + more))?;
        (*first).try_into().ok()
    }
}

impl Parser<'_> {
    /// A slot's number, or the name of an open `var`.
    #[inline]
    pub(super) fn local_index(&mut self) -> Parsed<u16> {
        if self.at(Kind::Minus) {
            return Ok(self.int_in(0..=0xFFFF, "a local's index")? as u16);
        }
        if !self.at(Kind::Word) {
            return self.u2();
        }
        let span = self.bump().span;
        self.mention(MentionKind::Variable, span, MentionRole::Use);
        let name = self.spelling(span);
        let names = &self.body.variables.names;
        if let Some(&slot) = names.get(name) {
            return Ok(slot);
        }
        let mut known: Vec<_> = names.keys().take(if names.len() < 256 { usize::MAX } else { 0 }).collect();
        known.sort_unstable();
        let error = Diagnostic::error(UNDEFINED, span, format!("no `var` named `{name}` is open here"))
            .suggesting(name, known);
        Err(self.report(error))
    }

    /// `SLOT`, `SLOT NAME:TYPE`, or `NAME[:TYPE]` for the lowest free slot.
    pub(super) fn open_variable(&mut self, kind: AttributeKind) -> Parsed {
        let is_type = kind == LocalVariableTypeTable;
        let stated = if self.at_number() || is_type { Some(self.u2()?) } else { None };
        if let Some(slot) = stated.filter(|_| !self.at_name() && !is_type) {
            self.body.variables.hold(slot, 1);
            return Ok(());
        }
        let token = self.token;
        let name = self.name()?;
        let span = token.span;
        let type_name = if self.eat(Kind::Colon) { self.name()? } else { self.class.pool.utf8(b"I") };
        let size = if is_type {
            0
        } else {
            self.look_up_utf8(type_name).map_or(1, |text| descriptor::slots(text).max(1))
        };
        let Some(slot) = stated.or_else(|| self.body.variables.lowest_free(size)) else {
            return Err(self.error(OUT_OF_RANGE, span, "no slot is free"));
        };
        if self.end_row(slot, kind) {
            self.warn(BAD_VARIABLE, span, format!("slot {slot} is in use; its earlier range ends here"));
        }
        let max_locals = self.body.code.max_locals;
        if !self.body.code.omits_locals && usize::from(slot) + size > max_locals.into() {
            self.warn(BAD_VARIABLE, span, format!("slot {slot} does not fit into `locals {max_locals}`"));
        }
        let spelling = if token.kind == Kind::Word && !is_type { self.spelling(span) } else { "" };
        if !spelling.is_empty() {
            self.mention(MentionKind::Variable, span, MentionRole::Definition);
            self.body.variables.names.insert(spelling, slot);
        }
        self.body.variables.hold(slot, size);
        let start = self.body.code.here();
        let end = self.new_label();
        self.body.variables.open.insert((slot, kind as u8), OpenRow { end, size, name: spelling, span });
        let which = usize::from(is_type);
        let table = self.body.variables.tables[which].unwrap_or_else(|| self.add_table(kind, span));
        self.body.variables.tables[which] = Some(table);
        let length = Length::Between(start, Target::Label(end));
        let row = LocalVariable {
            start_pc: start,
            length,
            name_index: name,
            descriptor_index: type_name,
            index: slot,
        };
        self.body.code.attributes[table].body.push_row(row);
        Ok(())
    }

    /// Ends the open row of a slot here. Tells whether there was one.
    fn end_row(&mut self, slot: u16, kind: AttributeKind) -> bool {
        let variables = &mut self.body.variables;
        let Some(row) = variables.open.remove(&(slot, kind as u8)) else { return false };
        variables.free(slot, row.size);
        if variables.names.get(row.name) == Some(&slot) {
            variables.names.remove(row.name);
        }
        self.place_label(row.end);
        true
    }

    pub(super) fn close_variable(&mut self, kind: AttributeKind) -> Parsed {
        let slot = self.local_index()?;
        if self.end_row(slot, kind) {
            return Ok(());
        }
        if kind == LocalVariableTypeTable || self.body.variables.used.get(usize::from(slot)) != Some(&true) {
            self.warn(BAD_VARIABLE, self.previous, format!("nothing is open in slot {slot}"));
        } else {
            self.body.variables.free(slot, 1);
        }
        Ok(())
    }

    /// Rows of `START LENGTH SLOT NAME TYPE`, after the words that head the columns.
    pub(super) fn variable_table(&mut self, kind: AttributeKind, span: Span) -> Parsed {
        self.eat(Kind::Colon);
        if !self.plain_heading() && self.word() == b"Start" && self.word_of(self.peek()) == b"Length" {
            for _ in 0..5 {
                self.expect(Kind::Word, "a column's name")?;
            }
        }
        let begun = self.body.variables.tables[usize::from(kind == LocalVariableTypeTable)];
        let table = begun.unwrap_or_else(|| self.add_table(kind, span));
        loop {
            self.plain_variables(table);
            if self.at(Kind::CloseBrace) {
                return Ok(());
            }
            let is_offset = |kind| matches!(kind, Kind::Number | Kind::Word);
            let mut ahead = self.ahead();
            let is_row = is_offset(self.token.kind)
                && ahead.next().is_some_and(|length| is_offset(length.kind))
                && ahead.next().is_some_and(|slot| slot.kind == Kind::Number)
                && ahead.next().is_some_and(is_name)
                && !matches!(self.word(), b"LineTable" | b"LineNumberTable");
            if !is_row {
                return Ok(());
            }
            let start_pc = self.table_offset()?;
            let length = self.range_length(start_pc)?;
            let index = self.u2()?;
            let name_index = self.name()?;
            let descriptor_index = self.name()?;
            let row = LocalVariable { start_pc, length, name_index, descriptor_index, index };
            self.body.code.attributes[table].body.push_row(row);
        }
    }

    pub(super) fn finish_variables(&mut self) {
        let mut open: Vec<_> = self.body.variables.open.drain().map(|(_, row)| row.span).collect();
        open.sort_by_key(|span| span.start);
        for span in open {
            self.warn(BAD_VARIABLE, span, "this is never closed, so it lasts to the end of the code");
        }
        let variables = &mut self.body.variables;
        let code = &mut self.body.code;
        if code.omits_locals {
            code.max_locals = variables.used.len().min(u16::MAX.into()) as u16;
        }
        reset(&mut variables.names);
        reset(&mut variables.open);
    }
}

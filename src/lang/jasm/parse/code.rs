//! A method's body: its statements, labels, try regions and line numbers.

use hashbrown::HashMap;

use super::annotation::Prefix;
use super::frame::PendingFrame;
use super::instruction::opcode_of;
use super::plain::KnownMembers;
use super::variable::OpenVariables;
use super::{Kind, MentionKind, MentionRole, Parsed, Parser};
use crate::classfile::attribute::AttributeKind::{LocalVariableTable, LocalVariableTypeTable};
use crate::classfile::attribute::LineNumber;
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::draft::{Body, CodeDraft, FrameDraft, Length, Ref, Target};
use crate::classfile::{Handler, Tag};
use crate::lang::jasm::codes::BAD_REGION;
pub(super) use crate::lang::labels::reset;
use crate::lang::labels::{self, Labels, Mark};
use crate::text::Span;
use crate::text::codes::{IGNORED, SYNTAX};

/// Room for this many saves the buffers of a class most of their growing.
const USUAL_INSTRUCTIONS: usize = 128;

#[derive(Clone, Copy)]
struct Region {
    ends: [Mark; 2],
    is_caught: bool,
}

/// The state of the body that is being parsed. Its tables are reused from method to method.
#[derive(Default)]
pub(super) struct MethodBody<'a> {
    pub code: CodeDraft,
    /// Whether a body is being parsed at all; elsewhere there are no labels.
    pub is_open: bool,
    pub labels: Labels<'a>,
    regions: HashMap<&'a str, Region>,
    pub variables: OpenVariables<'a>,
    pub pending_frame: Option<PendingFrame>,
    pub frames: Vec<FrameDraft>,
    pub table_frames: Vec<FrameDraft>,
    /// The places in the Code attribute's list of the frames and the line numbers.
    pub frames_at: Option<usize>,
    lines_at: Option<usize>,
    line_table: Option<Span>,
    annotations: Prefix,
    /// The references to members that the short cut has read in this class.
    pub known_members: KnownMembers<'a>,
}

/// Moves a method's list to an allocation of its own size, and gives the buffer for the next method.
/// A very long list keeps its buffer, since a copy would double its memory.
fn fit<T>(list: &mut Vec<T>) -> Vec<T> {
    const LONGEST_COPY: usize = 1 << 12;
    let mut buffer = Vec::new();
    if list.len() <= LONGEST_COPY {
        std::mem::swap(list, &mut buffer);
        list.append(&mut buffer);
    }
    buffer
}

impl<'a> Parser<'a> {
    /// The body, from its `{`. `parameter_slots` are in use at the start.
    pub(super) fn method_body(&mut self, code: CodeDraft, parameter_slots: u16) -> CodeDraft {
        let open = self.bump().span;
        let CodeDraft { mut instructions, mut labels, .. } = std::mem::take(&mut self.body.code);
        instructions.reserve(USUAL_INSTRUCTIONS);
        labels.reserve(USUAL_INSTRUCTIONS);
        self.body.code = CodeDraft { span: open, instructions, labels, ..code };
        self.body.is_open = true;
        self.body.variables.start(parameter_slots);
        while let Ok(false) = self.closes(open) {
            if self.plain_statements() {
                continue;
            }
            match self.statement() {
                Ok(true) => {}
                Ok(false) => {
                    self.unclosed(open);
                    break;
                }
                Err(_) => self.recover(),
            }
        }
        self.body.code.span = open.to(self.previous);
        self.finish_marks();
        self.finish_variables();
        self.finish_frames();
        self.number_source_lines();
        let annotations = std::mem::take(&mut self.body.annotations);
        self.own_order(Place::Code, self.class.methods.len(), annotations.order);
        for attribute in annotations.attributes {
            if attribute.kind.is_none_or(|kind| kind.belongs_in(Place::Code)) {
                self.body.code.attributes.push(attribute);
            } else {
                let message = "only a type annotation has an effect in a method's body";
                self.error_unless_allowed(IGNORED, attribute.span, message);
            }
        }
        self.body.is_open = false;
        self.body.lines_at = None;
        self.body.line_table = None;
        let mut code = std::mem::take(&mut self.body.code);
        self.body.code.instructions = fit(&mut code.instructions);
        self.body.code.labels = fit(&mut code.labels);
        code
    }

    /// Gives `false`, with nothing consumed, at what can only be the class's next member.
    #[inline]
    fn statement(&mut self) -> Parsed<bool> {
        match self.token.kind {
            Kind::Word => {
                let opcode = opcode_of(self.word());
                if opcode.is_none() && self.at_next_member() {
                    return Ok(false);
                }
                let span = self.bump().span;
                match opcode.filter(|_| !self.at(Kind::Colon)) {
                    Some((opcode, wide)) => self.instruction(opcode, wide, span)?,
                    None => self.word_statement(span)?,
                }
            }
            // Listings put code offsets before instructions.
            Kind::Semicolon | Kind::Number | Kind::Colon => _ = self.bump(),
            Kind::At => {
                let mut annotations = std::mem::take(&mut self.body.annotations);
                let parsed = self.prefix(&mut annotations);
                self.body.annotations = annotations;
                parsed?;
            }
            Kind::Marker => return self.marked_statement(Self::statement),
            _ => return Err(self.expected("an instruction")),
        }
        Ok(true)
    }

    #[inline]
    fn at_next_member(&self) -> bool {
        matches!(self.word(), b"Method" | b"Field" | b"public" | b"private" | b"protected" | b"static")
            && self.peek().kind != Kind::Colon
    }

    /// A statement that starts with a word other than a mnemonic.
    #[inline(never)]
    fn word_statement(&mut self, span: Span) -> Parsed {
        let word = self.spelling(span).as_bytes();
        match word {
            b"LineTable" | b"LineNumberTable" => return self.line_table(span),
            b"LocalVariables" | b"LocalVariableTable" => {
                return self.variable_table(LocalVariableTable, span);
            }
            b"LocalVariableTypes" | b"LocalVariableTypeTable" => {
                return self.variable_table(LocalVariableTypeTable, span);
            }
            b"StackMapTable" | b"StackMap" => return self.frame_table(span),
            _ if self.eat(Kind::Colon) => {
                self.define_label(span);
                return Ok(());
            }
            b"line" => {
                let line = self.u2()?;
                let here = self.body.code.here();
                self.add_line(here, line, span);
            }
            b"try" => self.comma_list(|parser| parser.region_end(0))?,
            b"endtry" => self.comma_list(|parser| parser.region_end(1))?,
            b"catch" => self.catch()?,
            b"var" => self.comma_list(|parser| parser.open_variable(LocalVariableTable))?,
            b"type" => self.comma_list(|parser| parser.open_variable(LocalVariableTypeTable))?,
            b"endvar" => self.comma_list(|parser| parser.close_variable(LocalVariableTable))?,
            b"endtype" => self.comma_list(|parser| parser.close_variable(LocalVariableTypeTable))?,
            b"ExceptionTable" => return self.braced(Self::handler_row).map(drop),
            b"Attribute" => {
                return self
                    .raw_attribute(span)
                    .map(|attribute| self.body.annotations.attributes.push(attribute));
            }
            b"AttributeOrder" => return self.order().map(|order| self.body.annotations.order = Some(order)),
            _ if self.frame_statement(word, span)? => {}
            _ => return self.rare_instruction(span),
        }
        self.semicolon()
    }

    pub(super) fn new_label(&mut self) -> u32 {
        Mark::new(self.previous, &mut self.body.code).label
    }

    pub(super) fn place_label(&mut self, label: u32) {
        self.body.code.labels[label as usize] = self.body.code.instructions.len() as u32;
    }

    /// The name of a label or region, which in a `#repeat` differs from round to round.
    #[inline]
    fn local_name(&self, span: Span) -> &'a str {
        match self.local_names.and_then(|names| names.get(&span.start)) {
            Some(name) => name,
            None => self.spelling(span),
        }
    }

    fn define_label(&mut self, span: Span) {
        self.mention(MentionKind::Label, span, MentionRole::Definition);
        let name = self.local_name(span);
        let code = &mut self.body.code;
        if let Some(error) = self.body.labels.mark(name, span, code).define("label", name, span, code) {
            self.report(error);
        }
    }

    /// A label, or an absolute offset.
    #[inline]
    pub(super) fn target(&mut self) -> Parsed<Target> {
        if self.at_number() {
            return Ok(Target::Offset(if self.token.plain {
                self.bump().value.into()
            } else {
                self.number(Some(Tag::Long))?.1 as i64
            }));
        }
        let span = self.expect(Kind::Word, "a label")?.span;
        if !self.body.is_open {
            return Err(self.error(SYNTAX, span, "a label can stand only in a method's body"));
        }
        self.mention(MentionKind::Label, span, MentionRole::Use);
        Ok(Target::Label(self.body.labels.mark(self.local_name(span), span, &mut self.body.code).label))
    }

    /// Like [`Self::target`], for a `u2` field.
    pub(super) fn table_offset(&mut self) -> Parsed<Target> {
        if self.at_number() { Ok(Target::Offset(self.u2()?.into())) } else { self.target() }
    }

    /// The length of a range: a number, or the label at its end.
    pub(super) fn range_length(&mut self, start: Target) -> Parsed<Length> {
        Ok(if self.at_number() { Length::Stated(self.u2()?) } else { Length::Between(start, self.target()?) })
    }

    fn region(&mut self, role: MentionRole) -> Parsed<(&'a str, Region)> {
        if !matches!(self.token.kind, Kind::Word | Kind::Number) {
            return Err(self.expected("the name of a region"));
        }
        let span = self.bump().span;
        self.mention(MentionKind::Region, span, role);
        let name = self.local_name(span);
        let region = self.body.regions.get(name).copied().unwrap_or_else(|| {
            let ends = [(); 2].map(|()| Mark::new(span, &mut self.body.code));
            Region { ends, is_caught: false }
        });
        Ok((name, region))
    }

    /// The start (0) or the end (1) of a region.
    fn region_end(&mut self, end: usize) -> Parsed {
        let (name, mut region) = self.region([MentionRole::Definition, MentionRole::Use][end])?;
        let noun = ["start of", "end of"][end];
        if let Some(error) = region.ends[end].define(noun, name, self.previous, &mut self.body.code) {
            self.report(error);
        }
        self.body.regions.insert(name, region);
        Ok(())
    }

    fn catch(&mut self) -> Parsed {
        let (name, region) = self.region(MentionRole::Use)?;
        self.body.regions.insert(name, Region { is_caught: true, ..region });
        self.eat(Kind::Comma);
        let [start_pc, end_pc] = region.ends.map(|end| Target::Label(end.label));
        let catch_type = self.catch_type()?;
        let handler_pc = self.body.code.here();
        self.body.code.handlers.push(Handler { start_pc, end_pc, handler_pc, catch_type });
        Ok(())
    }

    /// A class, or `#0` for any; `0` can mean nothing else.
    fn catch_type(&mut self) -> Parsed<Ref> {
        if self.spelling(self.token.span) == "0" && self.eat(Kind::Number) {
            Ok(Ref::NONE)
        } else {
            self.constant(&[Tag::Class])
        }
    }

    /// `START END HANDLER CLASS`
    fn handler_row(&mut self) -> Parsed {
        let start_pc = self.table_offset()?;
        let end_pc = self.table_offset()?;
        let handler_pc = self.table_offset()?;
        let catch_type = self.catch_type()?;
        self.body.code.handlers.push(Handler { start_pc, end_pc, handler_pc, catch_type });
        Ok(())
    }

    fn finish_marks(&mut self) {
        let mut errors = self.body.labels.finish();
        let is_whole = |region: &Region| region.ends.iter().all(|end| end.is_defined);
        if !self.body.regions.values().all(|region| region.is_caught && is_whole(region)) {
            let mut regions: Vec<_> =
                self.body.regions.iter().map(|(&name, &region)| (name, region)).collect();
            regions.sort_by_key(|(_, region)| region.ends[0].label);
            for &(name, Region { ends: [start, end], is_caught }) in &regions {
                let span = if start.is_defined { start.span } else { end.span };
                if !is_caught {
                    self.warn(IGNORED, span, format!("no `catch` names `{name}`, so it has no effect"));
                } else if start.is_defined != end.is_defined {
                    let message =
                        format!("`{name}` has no `{}`", if start.is_defined { "endtry" } else { "try" });
                    self.error(BAD_REGION, span, message);
                }
            }
            let marks = regions.iter().map(|&(name, Region { ends: [start, end], .. })| {
                (name, Mark { is_defined: start.is_defined || end.is_defined, ..start })
            });
            errors.extend(labels::undefined("region", marks.collect()));
        }
        errors.into_iter().for_each(|error| _ = self.report(error));
        reset(&mut self.body.regions);
    }

    /// Adds an empty table to the Code attribute, and gives its place.
    pub(super) fn add_table(&mut self, kind: AttributeKind, span: Span) -> usize {
        let attribute = self.attribute(kind, Body::no_rows(), span);
        self.body.code.attributes.push(attribute);
        self.body.code.attributes.len() - 1
    }

    fn lines(&mut self, span: Span) -> &mut Body {
        let at = self.body.lines_at.unwrap_or_else(|| self.add_table(AttributeKind::LineNumberTable, span));
        self.body.lines_at = Some(at);
        &mut self.body.code.attributes[at].body
    }

    #[inline]
    pub(super) fn add_line(&mut self, at: Target, line: u16, span: Span) {
        self.lines(span).push_row(LineNumber { start_pc: at, line_number: line });
    }

    /// Rows of `[line] LINE [:] OFFSET`.
    fn line_table(&mut self, span: Span) -> Parsed {
        self.eat(Kind::Colon);
        self.lines(span);
        if let Some(earlier) = self.body.line_table.replace(span) {
            self.warn(IGNORED, earlier, "a later line table replaces this one");
            *self.lines(span) = Body::no_rows();
        }
        loop {
            let has_word = self.word() == b"line";
            let mut row =
                std::iter::once(self.token).chain(self.ahead()).skip(has_word.into()).map(|token| token.kind);
            let is_row = match (row.next(), row.next(), row.next()) {
                (Some(Kind::Number), Some(Kind::Colon), Some(offset)) => offset == Kind::Number || has_word,
                (Some(Kind::Number), Some(Kind::Number), next) => next != Some(Kind::Colon),
                _ => false,
            };
            if !is_row {
                return Ok(());
            }
            self.eat_word("line");
            let line = self.u2()?;
            self.eat(Kind::Colon);
            let at = self.table_offset()?;
            self.add_line(at, line, span);
        }
    }

    /// On request, the lines of this source for a method that gives none of its own.
    fn number_source_lines(&mut self) {
        let Some(index) = self.lines.as_ref().filter(|_| self.body.lines_at.is_none()) else { return };
        let code = &self.body.code;
        let mut rows: Vec<_> = code
            .instructions
            .iter()
            .map(|op| index.line_of(self.diagnostics.source_of(op.span).start as usize) + 1)
            .zip(0..)
            .collect();
        rows.dedup_by_key(|row| row.0);
        for (line, instruction) in rows {
            let label = self.new_label();
            let span = self.body.code.span;
            self.body.code.labels[label as usize] = instruction;
            self.add_line(Target::Label(label), line.min(u16::MAX.into()) as u16, span);
        }
    }
}

//! A method: its header, labels, and the directives that describe its code.

use hashbrown::{HashMap, HashSet};

use super::Parser;
use super::class::AttributeList;
use super::frame::FullFrame;
use crate::classfile::Handler;
use crate::classfile::attribute::{AttributeKind, Draft, LineNumber, LocalVariable, LocalVariableType};
use crate::classfile::draft::{AttributeDraft, Body, CodeDraft, Encode, Length, MemberDraft, Ref, Target};
use crate::classfile::flags::{ACC_STATIC, Owner};
use crate::lang::cursor::{Kind, Parsed};
use crate::lang::labels::Labels;
use crate::text::codes::VALUE_CUT;
use crate::text::{Diagnostic, Severity, Span};

#[derive(Default)]
pub(crate) struct JasminBody<'a> {
    pub code: CodeDraft,
    pub frames: Vec<FullFrame>,
    /// How many locals its frames have taken from earlier ones.
    pub repeated_locals: usize,
    /// Whether there is a receiver or a parameter.
    pub has_parameters: bool,
    /// Whether any statement so far belongs in a Code attribute.
    has_code: bool,
    labels: Labels<'a>,
    /// The warning for each label that is defined again. It matters only if the label is used.
    repeated: HashMap<&'a str, Diagnostic>,
    used: HashSet<&'a str>,
    attributes: AttributeList,
    exceptions: Vec<Ref>,
    lines: Vec<LineNumber<Draft>>,
    variables: Vec<LocalVariable<Draft>>,
    variable_types: Vec<LocalVariableType<Draft>>,
}

/// The labels before the first instruction and after the last.
const START: u32 = 0;
const END: u32 = 1;

impl<'a> Parser<'a> {
    /// What follows `.method`, up to its end.
    pub(super) fn method(&mut self) {
        let opening = self.previous;
        let mut body = JasminBody::default();
        let mut method = None;
        let code = &mut body.code;
        code.max_stack = 1;
        code.max_locals = 1;
        code.omits_stack = true;
        code.omits_locals = true;
        code.labels = vec![0, 0];
        self.line(|parser| parser.method_header(&mut body).map(|header| method = Some(header)));
        self.block("method", opening, &[".method"], |parser| parser.statement(&mut body));
        let span = opening.to(self.previous);
        let attributes = self.finish_method(body, span, method.as_ref().map_or(opening, |it| it.name_span));
        self.class.methods.extend(method.map(|method| MemberDraft { attributes, span, ..method }));
    }

    fn method_header(&mut self, body: &mut JasminBody) -> Parsed<MemberDraft> {
        let access_flags = self.flags(Owner::Method);
        self.refuse_misspelt_flag(Owner::Method)?;
        let (name, descriptor) = self.method_parts()?;
        body.has_parameters = access_flags & ACC_STATIC == 0 || !descriptor.starts_with(b"()");
        let name = self.text_constant(&name);
        let descriptor = self.text_constant(&descriptor);
        let span = self.previous;
        Ok(MemberDraft { access_flags, name, descriptor, attributes: Vec::new(), span, name_span: span })
    }

    fn finish_method(&mut self, mut body: JasminBody, span: Span, name_span: Span) -> Vec<AttributeDraft> {
        self.diagnostics.extend(body.labels.finish());
        let mut repeated: Vec<_> =
            body.repeated.drain().filter(|row| body.used.contains(row.0)).map(|row| row.1).collect();
        repeated.sort_by_key(Diagnostic::offset);
        self.diagnostics.extend(repeated);
        body.code.labels[END as usize] = body.code.instructions.len() as u32;
        body.code.span = span;
        if !body.frames.is_empty() {
            let (kind, frames) = if self.class.version.major < AttributeKind::StackMapTable.since() {
                (AttributeKind::StackMap, body.frames.iter().map(FullFrame::in_full).collect())
            } else {
                (AttributeKind::StackMapTable, self.frame_table(&mut body))
            };
            body.code.attributes.push(self.attribute(kind, Body::Frames(frames)));
        }
        body.code.attributes.extend(self.table(AttributeKind::LineNumberTable, body.lines));
        body.code.attributes.extend(self.table(AttributeKind::LocalVariableTable, body.variables));
        body.code.attributes.extend(self.table(AttributeKind::LocalVariableTypeTable, body.variable_types));
        let mut attributes = self.finish_attributes(body.attributes);
        attributes.extend(self.table(AttributeKind::Exceptions, body.exceptions));
        if body.has_code {
            let mut code = self.attribute(AttributeKind::Code, Body::Code(body.code.into()));
            code.span = name_span;
            attributes.insert(0, code);
        }
        attributes
    }

    /// An attribute that is one list, unless that is empty.
    fn table(&mut self, kind: AttributeKind, rows: Vec<impl Encode>) -> Option<AttributeDraft> {
        (!rows.is_empty()).then(|| self.attribute(kind, Body::of(rows)))
    }

    fn statement(&mut self, body: &mut JasminBody<'a>) -> Parsed {
        while self.peek().kind == Kind::Mark(b':') && !self.at_line_end() {
            self.define_label(body)?;
        }
        match () {
            () if self.at_line_end() => return Ok(()),
            () if body.has_code && self.eat(".attribute") => {
                body.code.attributes.push(self.file_attribute()?)
            }
            () if self.shared_directive(&mut body.attributes)? => return Ok(()),
            () if self.eat(".throws") => return self.class_name().map(|class| body.exceptions.push(class)),
            () if self.eat(".limit") => self.limit(&mut body.code)?,
            () if self.eat(".line") => self.line_number(body)?,
            () if self.eat(".var") => self.variable(body)?,
            () if self.eat(".catch") => self.handler(body)?,
            () if self.eat(".stack") => self.frame(body),
            () if self.spelling().starts_with('.') => return Err(self.misplaced("in a method")),
            () => {
                if let Some(lines) = &self.state.lines {
                    let line = lines.line_of(self.token.span.start as usize) + 1;
                    body.lines.push(LineNumber {
                        start_pc: body.code.here(),
                        line_number: line.min(u16::MAX.into()) as u16,
                    });
                }
                self.instruction(body)?;
            }
        }
        body.has_code = true;
        Ok(())
    }

    /// Consumes a label, which may be a number, and gives its name.
    fn label_name(&mut self) -> Parsed<&'a str> {
        let spelling = self.spelling();
        let name = match self.token.kind {
            Kind::Word => spelling,
            Kind::Char => &spelling[1..spelling.len() - 1],
            Kind::Number => {
                Some(spelling.trim_start_matches(['+', '0'])).filter(|it| !it.is_empty()).unwrap_or("0")
            }
            _ => return Err(self.unexpected("a label")),
        };
        self.advance();
        Ok(name)
    }

    fn define_label(&mut self, body: &mut JasminBody<'a>) -> Parsed {
        let span = self.token.span;
        let name = self.label_name()?;
        self.advance();
        body.has_code = true;
        let mark = body.labels.mark(name, span, &mut body.code);
        if let Some(error) = mark.define("label", name, span, &mut body.code) {
            body.code.labels[mark.label as usize] = body.code.instructions.len() as u32;
            let warning = Diagnostic { severity: Severity::Warning, ..error };
            body.repeated.insert(name, warning.with_note("as in Jasmin, the last one counts"));
        }
        Ok(())
    }

    /// The target of a branch, where a number is a label too.
    pub(super) fn label(&mut self, body: &mut JasminBody<'a>) -> Parsed<Target> {
        let name = self.label_name()?;
        body.used.insert(name);
        Ok(Target::Label(body.labels.mark(name, self.previous, &mut body.code).label))
    }

    /// A place in a table, where a number is an offset.
    pub(super) fn label_or_offset(&mut self, body: &mut JasminBody<'a>) -> Parsed<Target> {
        if self.token.kind == Kind::Number {
            Ok(Target::Offset(self.int::<i32>()?.into()))
        } else {
            self.label(body)
        }
    }

    fn place_after(&mut self, word: &str, body: &mut JasminBody<'a>) -> Parsed<Target> {
        self.expect(word)?;
        self.label_or_offset(body)
    }

    fn limit(&mut self, code: &mut CodeDraft) -> Parsed {
        match () {
            () if self.eat("stack") => (code.max_stack, code.omits_stack) = (self.int()?, false),
            () if self.eat("locals") => (code.max_locals, code.omits_locals) = (self.int()?, false),
            () => return Err(self.unexpected_among("`stack` or `locals`", &["stack", "locals"])),
        }
        Ok(())
    }

    fn line_number(&mut self, body: &mut JasminBody) -> Parsed {
        let line = self.int::<i32>()?;
        if u16::try_from(line).is_err() {
            self.diagnostics.warn(VALUE_CUT, self.previous, format!("{line} is cut to {}", line as u16));
        }
        if self.state.lines.is_none() {
            body.lines.push(LineNumber { start_pc: body.code.here(), line_number: line as u16 });
        }
        Ok(())
    }

    fn variable(&mut self, body: &mut JasminBody<'a>) -> Parsed {
        let index = self.int()?;
        self.expect("is")?;
        let name_index = self.name_constant("a name")?;
        let descriptor_index = self.name_constant("a descriptor")?;
        let signature =
            self.eat("signature").then(|| self.string().map(|text| self.text_constant(&text))).transpose()?;
        let (start_pc, end_pc) = if self.at_line_end() {
            (Target::Label(START), Target::Label(END))
        } else {
            (self.place_after("from", body)?, self.place_after("to", body)?)
        };
        let length = Length::Between(start_pc, end_pc);
        body.variables.push(LocalVariable { start_pc, length, name_index, descriptor_index, index });
        let row =
            |signature_index| LocalVariableType { start_pc, length, name_index, signature_index, index };
        body.variable_types.extend(signature.map(row));
        Ok(())
    }

    fn handler(&mut self, body: &mut JasminBody<'a>) -> Parsed {
        let catch_type = if self.eat("all") { Ref::NONE } else { self.class_name()? };
        let start_pc = self.place_after("from", body)?;
        let end_pc = self.place_after("to", body)?;
        let handler_pc = self.place_after("using", body)?;
        body.code.handlers.push(Handler { start_pc, end_pc, handler_pc, catch_type });
        Ok(())
    }
}

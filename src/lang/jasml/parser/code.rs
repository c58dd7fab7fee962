//! A method's body: labels, instructions, and the brackets that describe its code.

use hashbrown::HashMap;

use super::attributes::CODE_BRACKETS;
use super::{Parsed, Parser, shown};
use crate::classfile::attribute::{AttributeKind, LineNumber, LocalVariable, Place};
use crate::classfile::draft::{
    Argument, Body, CodeDraft, InstructionDraft, Length, MemberDraft, SwitchDraft, Target,
};
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::classfile::{Handler, Tag, descriptor};
use crate::lang::jasml::lexer::Kind;
use crate::lang::jasml::{codes, words};
use crate::lang::labels::Labels;
use crate::text::{self, Diagnostic, Span};

#[derive(Default)]
struct JasmlBody<'a> {
    draft: CodeDraft,
    labels: Labels<'a>,
    /// Where variables end: a new label, and the one whose instruction it follows.
    ends: Vec<(usize, u32)>,
    /// Where each bracket that a later one replaces was seen.
    replaceable: HashMap<&'a str, Span>,
}

impl<'a> Parser<'a> {
    pub(super) fn method_body(&mut self, method: &mut MemberDraft) -> Parsed {
        let opening = self.token.span;
        self.expect("{")?;
        let mut code = JasmlBody::default();
        code.draft.omits_stack = true;
        code.draft.omits_locals = true;
        let mut first_of_code = None;
        while !self.ends(b'}') {
            let start = self.token.span;
            if self.at(b'[') {
                self.bracket(|parser, name| {
                    if !CODE_BRACKETS.contains(&name) {
                        return parser.plain_attribute(name, Place::Method, &mut method.attributes);
                    }
                    first_of_code.get_or_insert(parser.previous);
                    parser.code_bracket(name, &mut code)
                });
                continue;
            }
            first_of_code.get_or_insert(start);
            if self.statement(&mut code).is_err() {
                self.recover(start);
            }
        }
        self.close_brace(opening);
        self.diagnostics.extend(code.labels.finish());
        for &(end, label) in &code.ends {
            code.draft.labels[end] = code.draft.labels[label as usize].saturating_add(1);
        }
        code.draft.span = opening.to(self.previous);
        if words::has_code(method.access_flags) {
            method.attributes.push(self.attribute(
                AttributeKind::Code,
                Body::Code(code.draft.into()),
                method.name_span,
            ));
        } else if let Some(span) = first_of_code {
            self.diagnostics.error(text::codes::SYNTAX, span, "an abstract or native method has no code");
        }
        Ok(())
    }

    /// Consumes a label, and gives its number.
    fn label(&mut self, code: &mut JasmlBody<'a>) -> Parsed<u32> {
        if self.token.kind != Kind::Word {
            return Err(self.unexpected("a label"));
        }
        let label = code.labels.mark(self.spelling(), self.token.span, &mut code.draft).label;
        self.advance();
        Ok(label)
    }

    fn target(&mut self, code: &mut JasmlBody<'a>) -> Parsed<Target> {
        self.label(code).map(Target::Label)
    }

    fn keyed_target(&mut self, key: &str, code: &mut JasmlBody<'a>) -> Parsed<Target> {
        self.key(key)?;
        self.target(code)
    }

    fn statement(&mut self, code: &mut JasmlBody<'a>) -> Parsed {
        let start = self.token.span;
        if self.token.kind == Kind::Word && self.peek().kind == Kind::Mark(b':') {
            let name = self.spelling();
            let mark = code.labels.mark(name, start, &mut code.draft);
            self.diagnostics.extend(mark.define("label", name, start, &mut code.draft));
            self.advance();
            self.advance();
            return Ok(());
        }
        let is_marked_wide = self.eat("wide");
        let opcode = self.mnemonic()?;
        if is_marked_wide && !opcode.has_wide_form() {
            let message = "only a load, a store, `ret` or `iinc` can follow `wide`";
            return Err(self.error(text::codes::SYNTAX, self.previous, message));
        }
        let operand = self.operand(opcode, code)?;
        let wide = is_marked_wide || matches!(operand, Argument::Local(256..) | Argument::Iinc(256.., _));
        code.draft.instructions.push(InstructionDraft {
            opcode: opcode.into(),
            wide,
            operand,
            span: start.to(self.previous),
        });
        Ok(())
    }

    fn mnemonic(&mut self) -> Parsed<&'static Opcode> {
        let word = self.spelling();
        // The original's manual spells `iinc` so.
        let opcode = Opcode::from_any_mnemonic(if word == "innc" { b"iinc" } else { word.as_bytes() });
        if self.token.kind != Kind::Word {
            return Err(self.unexpected("an instruction, a label, `[` or `}`"));
        }
        opcode.inspect(|_| self.advance()).ok_or_else(|| {
            let message = format!("{} is no instruction", shown(word));
            let error = Diagnostic::error(text::codes::UNKNOWN_MNEMONIC, self.token.span, message);
            let mnemonics = Opcode::all().map(|opcode| opcode.mnemonic);
            self.fail(if self.diagnostics.is_full() { error } else { error.suggesting(word, mnemonics) })
        })
    }

    fn operand(&mut self, opcode: &Opcode, code: &mut JasmlBody<'a>) -> Parsed<Argument> {
        Ok(match opcode.shape {
            Shape::None | Shape::Wide => Argument::None,
            // Unsigned is how the original's disassembler spells a negative value.
            Shape::Byte => Argument::Int(self.int_of_bits(8, i8::MIN.into()..=u8::MAX.into())?),
            Shape::Short => Argument::Int(self.int_of_bits(16, i16::MIN.into()..=u16::MAX.into())?),
            Shape::Extension => Argument::Int(self.unsigned::<u8>()?.into()),
            Shape::Local => Argument::Local(self.slot()?),
            Shape::Iinc => Argument::Iinc(self.slot()?, self.int()?),
            Shape::Ldc | Shape::Loadable => {
                let constant = self.constant(0)?;
                let tag = self.class.pool.get(constant).map(|constant| constant.tag());
                if tag.is_some_and(|tag| !words::loads(opcode.byte, tag)) {
                    return Err(self.wrong_constant(match opcode.byte {
                        opcode::LDC2_W => "`ldc2_w` takes a long or a double, with the suffix `L` or `D`",
                        _ => "a long or a double needs `ldc2_w`",
                    }));
                }
                Argument::Constant(constant)
            }
            Shape::Class => Argument::Constant(self.class_constant()?),
            Shape::Field | Shape::Method => {
                Argument::Constant(self.member_constant(words::operand_tag(opcode.shape))?)
            }
            Shape::InvokeInterface => {
                Argument::Counted(self.member_constant(words::operand_tag(opcode.shape))?, self.unsigned()?)
            }
            Shape::InvokeDynamic => Argument::Constant(self.dynamic(Tag::InvokeDynamic, 0)?),
            Shape::MultiArray => Argument::Counted(self.class_constant()?, self.unsigned()?),
            Shape::ArrayType => Argument::Int(self.array_type()?.into()),
            Shape::Branch | Shape::WideBranch => Argument::Branch(self.target(code)?),
            Shape::TableSwitch => Argument::Switch(self.table_switch(code)?.into()),
            Shape::LookupSwitch => Argument::Switch(self.lookup_switch(code)?.into()),
        })
    }

    /// `slot` or `name(slot)`. The name is only for the reader.
    fn slot(&mut self) -> Parsed<u16> {
        if self.token.kind != Kind::Word || self.peek().kind != Kind::Mark(b'(') {
            return self.unsigned();
        }
        self.advance();
        self.advance();
        let slot = self.unsigned()?;
        self.expect(")").map(|()| slot)
    }

    fn array_type(&mut self) -> Parsed<u8> {
        let Some(atype) = opcode::array_type_named(self.spelling().as_bytes()) else {
            let names = descriptor::PRIMITIVES.map(|row| row.1);
            return Err(self.unexpected_among("a primitive type (`anewarray` takes the others)", &names));
        };
        self.advance();
        Ok(atype)
    }

    fn jump_table(&mut self) -> Parsed {
        self.eat(",");
        self.expect("jump_table")?;
        self.expect(":")
    }

    fn table_switch(&mut self, code: &mut JasmlBody<'a>) -> Parsed<SwitchDraft> {
        let start = self.previous;
        let default = self.keyed_target("default", code)?;
        let low = self.key("low").and_then(|()| self.int())?;
        let high = self.key("high").and_then(|()| self.int())?;
        self.jump_table()?;
        let mut targets = Vec::new();
        while targets.is_empty() || self.eat(",") {
            targets.push(self.target(code)?);
        }
        let wanted = i64::from(high) - i64::from(low) + 1;
        let given = targets.len() as i64;
        let message = || format!("the keys {low} to {high} need {wanted} labels, but the table has {given}");
        if wanted < 1 {
            let message = format!("`high` is {high}, which is below `low`");
            self.diagnostics.error(codes::SWITCH_SIZE, start, message);
        } else if given != wanted {
            self.diagnostics.error(codes::SWITCH_SIZE, start, message());
        }
        Ok(SwitchDraft { default, cases: (low..=high).zip(targets).collect() })
    }

    fn lookup_switch(&mut self, code: &mut JasmlBody<'a>) -> Parsed<SwitchDraft> {
        let default = self.keyed_target("default", code)?;
        let count = self.key("npairs").and_then(|()| self.int())?;
        let count_span = self.previous;
        self.jump_table()?;
        let mut cases = Vec::new();
        while if cases.is_empty() {
            matches!(self.token.kind, Kind::Number | Kind::Char)
        } else {
            self.eat(",")
        } {
            let key = self.int()?;
            self.expect("->")?;
            cases.push((key, self.target(code)?));
        }
        if usize::try_from(count) != Ok(cases.len()) {
            let message = format!("`npairs` is {count}, but the table has {}", cases.len());
            self.diagnostics.error(codes::SWITCH_SIZE, count_span, message);
        }
        Ok(SwitchDraft { default, cases })
    }

    fn code_bracket(&mut self, name: &'a str, code: &mut JasmlBody<'a>) -> Parsed {
        let span = self.previous;
        let (kind, body) = match name {
            "LocalVariables" => (AttributeKind::LocalVariableTable, self.local_variables(code)?),
            "LineNumber" if self.state.keep_lines => {
                (AttributeKind::LineNumberTable, self.line_numbers(code)?)
            }
            "LineNumber" => {
                if !std::mem::replace(&mut self.state.has_ignored_lines, true) {
                    let message = "the `[LineNumber]` tables of this class are ignored";
                    let warning = Diagnostic::warning(text::codes::IGNORED, span, message);
                    self.diagnostics.push(warning.with_help("--keep-lines writes them"));
                }
                return self.free_text().map(drop);
            }
            _ => {
                if let Some(earlier) = code.replaceable.insert(name, span) {
                    let message = format!("this `[{name}]` replaces an earlier one");
                    let warning = Diagnostic::warning(text::codes::DUPLICATE, span, message);
                    self.diagnostics.push(warning.with_related(earlier, "this one is ignored"));
                }
                match name {
                    "MaxStack" => {
                        (code.draft.max_stack, code.draft.omits_stack) = (self.bracket_number()?, false)
                    }
                    "MaxLocal" => {
                        (code.draft.max_locals, code.draft.omits_locals) = (self.bracket_number()?, false)
                    }
                    _ => self.handlers(code)?,
                }
                return Ok(());
            }
        };
        code.draft.attributes.push(self.attribute(kind, body, span));
        Ok(())
    }

    fn handlers(&mut self, code: &mut JasmlBody<'a>) -> Parsed {
        self.expect(":")?;
        code.draft.handlers.clear();
        while !self.ends(b']') {
            let start_pc = self.keyed_target("start", code)?;
            let end_pc = self.keyed_target("end", code)?;
            let handler_pc = self.keyed_target("handler", code)?;
            let catch_type = self.key("catch_type").and_then(|()| self.optional(Parser::class_constant))?;
            code.draft.handlers.push(Handler { start_pc, end_pc, handler_pc, catch_type });
        }
        Ok(())
    }

    fn local_variables(&mut self, code: &mut JasmlBody<'a>) -> Parsed<Body> {
        self.expect(":")?;
        self.rows(|parser| {
            let descriptor = parser.field_type()?;
            let descriptor = parser.utf8(&descriptor, parser.previous);
            let name = parser.simple_name()?;
            let start = parser.keyed_target("start", code)?;
            parser.key("end")?;
            let mut end = start;
            if !parser.eat("0") {
                let label = parser.label(code)?;
                code.ends.push((code.draft.labels.len(), label));
                end = code.draft.here();
            }
            let index = parser.key("index").and_then(|()| parser.unsigned())?;
            let length = Length::Between(start, end);
            Ok(LocalVariable {
                start_pc: start,
                length,
                name_index: name,
                descriptor_index: descriptor,
                index,
            })
        })
    }

    fn line_numbers(&mut self, code: &mut JasmlBody<'a>) -> Parsed<Body> {
        self.expect(":")?;
        self.rows(|parser| {
            let start = parser.target(code)?;
            parser.expect("->")?;
            Ok(LineNumber { start_pc: start, line_number: parser.unsigned()? })
        })
    }
}

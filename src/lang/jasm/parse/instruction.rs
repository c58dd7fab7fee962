//! Instructions and their operands.

use super::{Kind, Parsed, Parser};
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::draft::{Argument, InstructionDraft, Ref, SwitchDraft};
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::classfile::{Constant, Tag};
use crate::lang::jasm::codes::UNDECLARED_INDEX;
use crate::lang::jasm::words;
use crate::text::codes::{IGNORED, UNKNOWN_MNEMONIC, VALUE_CUT};
use crate::text::{Diagnostic, Span};

/// The opcode of a mnemonic, and whether the mnemonic is a wide form such as `iload_w`.
#[inline(always)]
pub(super) fn opcode_of(word: &[u8]) -> Option<(&'static Opcode, bool)> {
    Opcode::from_any_mnemonic(word)
        .map(|opcode| (opcode, false))
        .or_else(|| Some((widenable(word.strip_suffix(b"_w")?)?, true)))
}

fn widenable(word: &[u8]) -> Option<&'static Opcode> {
    Opcode::from_mnemonic(word).filter(|opcode| opcode.has_wide_form())
}

impl Parser<'_> {
    /// The rest of an instruction, after its mnemonic.
    #[inline(always)]
    pub(super) fn instruction(
        &mut self,
        mut opcode: &'static Opcode,
        mut wide: bool,
        mnemonic: Span,
    ) -> Parsed {
        if opcode.shape == Shape::Wide {
            // The prefix may be a statement of its own.
            let next = if self.at(Kind::Semicolon) { self.peek() } else { self.token };
            if let Some(widened) = widenable(self.word_of(next)) {
                self.eat(Kind::Semicolon);
                self.bump();
                opcode = widened;
                wide = true;
            }
        }
        self.attach_frame();
        let span = mnemonic.to(self.previous);
        self.body.code.instructions.push(InstructionDraft {
            opcode: opcode.into(),
            wide,
            operand: Argument::None,
            span,
        });
        if opcode.shape != Shape::None {
            self.operand(opcode)?;
        }
        if !matches!(opcode.shape, Shape::TableSwitch | Shape::LookupSwitch) {
            self.semicolon()?;
        }
        Ok(())
    }

    /// Completes the last instruction, with an operand that ends at the previous token.
    #[inline(always)]
    fn set_operand(&mut self, operand: Argument) {
        if let Some(instruction) = self.body.code.instructions.last_mut() {
            instruction.operand = operand;
            instruction.span.end = self.previous.end;
        }
    }

    /// `bytecode` and PicoJava. Any other word is an error.
    pub(super) fn rare_instruction(&mut self, mnemonic: Span) -> Parsed {
        let word = self.spelling(mnemonic);
        let mut bytes = Vec::new();
        match word {
            "bytecode" if self.at(Kind::Semicolon) => return Ok(()),
            "bytecode" => self.comma_list(|parser| parser.raw_byte().map(|byte| bytes.push(byte)))?,
            "nonpriv" => bytes.extend([opcode::IMPDEP1, self.u1()?]),
            "priv" => bytes.extend([opcode::IMPDEP2, self.u1()?]),
            "dead" | "label" if self.at(Kind::Semicolon) => {
                self.warn(IGNORED, mnemonic, "this pseudo-instruction writes nothing");
                return Ok(());
            }
            _ => bytes.extend(words::picojava(word).ok_or_else(|| self.unknown_mnemonic(mnemonic))?),
        }
        self.attach_frame();
        let operand = Argument::Raw(bytes.into());
        let span = mnemonic.to(self.previous);
        self.body.code.instructions.push(InstructionDraft {
            opcode: Opcode::PLACEHOLDER.into(),
            wide: false,
            operand,
            span,
        });
        self.semicolon()
    }

    #[cold]
    fn unknown_mnemonic(&mut self, span: Span) -> super::Failed {
        let word = self.spelling(span);
        let message = format!("there is no instruction `{}`", &word[..word.floor_char_boundary(60)]);
        let error = Diagnostic::error(UNKNOWN_MNEMONIC, span, message);
        let known = Opcode::all().map(|opcode| opcode.mnemonic).chain(words::CODE_WORDS);
        self.report(if self.diagnostics.is_full() { error } else { error.suggesting(word, known) })
    }

    fn raw_byte(&mut self) -> Parsed<u8> {
        if !self.at(Kind::Word) {
            return Ok(self.int_in(0..=255, "a byte")? as u8);
        }
        let token = self.bump();
        let (opcode, is_wide) =
            opcode_of(self.word_of(token)).ok_or_else(|| self.unknown_mnemonic(token.span))?;
        if is_wide {
            self.warn(
                IGNORED,
                token.span,
                format!("this is the one byte of `{}`, without `wide`", opcode.mnemonic),
            );
        }
        Ok(opcode.byte)
    }

    #[inline]
    fn operand(&mut self, opcode: &Opcode) -> Parsed {
        let operand = match opcode.shape {
            Shape::None | Shape::Wide => Argument::None,
            Shape::Local => Argument::Local(self.local_index()?),
            Shape::Byte => Argument::Int(self.immediate(8)?),
            Shape::Short => Argument::Int(self.immediate(16)?),
            Shape::Iinc => {
                let index = self.local_index()?;
                self.eat(Kind::Comma);
                Argument::Iinc(index, self.int()?)
            }
            Shape::Ldc | Shape::Loadable => Argument::Constant(self.constant_operand(&[])?),
            Shape::Class => Argument::Constant(self.constant_operand(&[Tag::Class])?),
            Shape::Field => Argument::Constant(self.constant_operand(&[Tag::Fieldref])?),
            Shape::Method => Argument::Constant(self.constant_operand(match opcode.byte {
                opcode::INVOKEVIRTUAL => &[Tag::Methodref],
                _ if self.in_interface() => &[Tag::InterfaceMethodref, Tag::Methodref],
                _ => &[Tag::Methodref, Tag::InterfaceMethodref],
            })?),
            Shape::InvokeDynamic => Argument::Constant(self.constant_operand(&[Tag::InvokeDynamic])?),
            Shape::InvokeInterface => self.counted_operand(Tag::InterfaceMethodref)?,
            Shape::MultiArray => self.counted_operand(Tag::Class)?,
            Shape::ArrayType => Argument::Int(self.array_type()?.into()),
            Shape::Extension => Argument::Int(self.u1()?.into()),
            Shape::Branch | Shape::WideBranch => Argument::Branch(self.target()?),
            Shape::TableSwitch | Shape::LookupSwitch => Argument::Switch(Box::new(self.switch()?)),
        };
        self.set_operand(operand);
        Ok(())
    }

    /// A signed operand, which may also be written as the unsigned number with the same bits.
    fn immediate(&mut self, bits: u32) -> Parsed<i32> {
        let start = self.token.span;
        let half = 1 << (bits - 1);
        let value = self.int_in(-half..=2 * half - 1, "this operand")?;
        if (half..2 * half).contains(&value) {
            let message = format!("{value} is pushed as {}", value - 2 * half);
            self.warn(VALUE_CUT, start.to(self.previous), message);
        }
        Ok(value)
    }

    #[inline]
    fn constant_operand(&mut self, suitable: &[Tag]) -> Parsed<Ref> {
        let constant = self.constant(suitable)?;
        if let Some(index) = constant.as_index()
            && self.look_up(constant).is_none()
        {
            self.warn(UNDECLARED_INDEX, self.previous, format!("no `const` line declares #{index}"));
        }
        Ok(constant)
    }

    /// A constant and a count, in either order.
    fn counted_operand(&mut self, tag: Tag) -> Parsed<Argument> {
        let leading = if self.at(Kind::Number) { Some(self.u1()?) } else { None };
        if leading.is_some() {
            self.eat(Kind::Comma);
        }
        let constant = self.constant_operand(&[tag])?;
        let count = match leading {
            Some(count) => count,
            None if self.eat(Kind::Comma) => self.u1()?,
            None => self.argument_slots(constant).ok_or_else(|| self.expected("`,` and a count"))?,
        };
        Ok(Argument::Counted(constant, count))
    }

    /// The count of an `invokeinterface`: the slots of the receiver and the arguments.
    fn argument_slots(&mut self, method: Ref) -> Option<u8> {
        let Constant::Member(_, _, name_and_type) = self.look_up(method)? else { return None };
        let Constant::NameAndType(_, text) = self.look_up(name_and_type)? else { return None };
        (MethodDescriptor::parse(self.look_up_utf8(text)?)?.parameter_slots + 1).try_into().ok()
    }

    fn array_type(&mut self) -> Parsed<u8> {
        const CLASS: u8 = 2;
        if self.at_number() {
            return self.u1();
        }
        let known = opcode::array_type_named(self.word());
        let Some(atype) = known.or((self.word() == b"class").then_some(CLASS)) else {
            return Err(self.expected_among("a primitive type", descriptor::PRIMITIVES.map(|row| row.1)));
        };
        self.bump();
        Ok(atype)
    }

    fn switch(&mut self) -> Parsed<SwitchDraft> {
        let mut cases = Vec::new();
        let mut default = None;
        self.braced(|parser| {
            let span = parser.token.span;
            let key = if parser.eat_word("default") { None } else { Some(parser.int()?) };
            parser.expect(Kind::Colon, "`:`")?;
            let target = parser.target()?;
            match key {
                Some(key) => cases.push((key, target)),
                None => {
                    _ = default
                        .replace((target, span))
                        .map(|(_, first)| parser.duplicate("`default`", span, first))
                }
            }
            Ok(())
        })?;
        let default = default.map_or_else(|| self.body.code.here(), |(target, _)| target);
        Ok(SwitchDraft { default, cases })
    }
}

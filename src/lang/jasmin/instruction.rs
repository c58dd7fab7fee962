//! Instructions and their operands.

use super::Parser;
use super::code::JasminBody;
use super::codes::EARLY_INVOKEDYNAMIC;
use super::values::JasminNumber;
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::draft::{Argument, InstructionDraft, Ref, SwitchDraft, Target};
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::classfile::{Constant, Tag};
use crate::lang::cursor::{Failed, Kind, Parsed, shown};
use crate::text::codes::{OUT_OF_RANGE, SYNTAX, UNKNOWN_MNEMONIC};
use crate::text::{Diagnostic, Span};

impl<'a> Parser<'a> {
    pub(super) fn instruction(&mut self, body: &mut JasminBody<'a>) -> Parsed {
        let start = self.token.span;
        let has_prefix = self.eat("wide") && self.next_line();
        let word = self.spelling();
        let named =
            |word: &str| Opcode::from_any_mnemonic(word.as_bytes()).filter(|it| it.shape != Shape::Wide);
        let widened = word.strip_suffix("_w").and_then(named).filter(|opcode| opcode.has_wide_form());
        let opcode = widened.or_else(|| named(word)).ok_or_else(|| self.unknown_mnemonic())?;
        if has_prefix && !opcode.has_wide_form() {
            return Err(self.unexpected("a load, a store, `ret` or `iinc` after `wide`"));
        }
        self.advance();
        if opcode.shape == Shape::InvokeDynamic {
            let message = "Jasmin's `invokedynamic` names no bootstrap method, and no JVM runs it";
            let warning = Diagnostic::warning(EARLY_INVOKEDYNAMIC, self.previous, message);
            self.diagnostics.push(warning.with_help("JASM has the real instruction"));
        }
        let operand = self.operand(opcode, body)?;
        let needs_wide = match operand {
            Argument::Local(slot) => slot > 255,
            // Jasmin widens every decrement, and offsets that are given as numbers count on that.
            Argument::Iinc(slot, by) => slot > 255 || !(0..=127).contains(&by),
            _ => false,
        };
        let wide = has_prefix || widened.is_some() || needs_wide;
        body.code.instructions.push(InstructionDraft {
            opcode: opcode.into(),
            wide,
            operand,
            span: start.to(self.previous),
        });
        Ok(())
    }

    #[cold]
    fn unknown_mnemonic(&mut self) -> Failed {
        let word = self.spelling();
        if self.token.kind != Kind::Word || word.starts_with("//") {
            return self.unexpected("an instruction, a label or a directive");
        }
        let error = Diagnostic::error(
            UNKNOWN_MNEMONIC,
            self.token.span,
            format!("{} is no instruction", shown(word)),
        );
        let general = word.rsplit_once('_').filter(|(_, number)| number.parse::<i32>().is_ok());
        self.fail(match general {
            _ if self.diagnostics.is_full() => error,
            _ if word.contains(';') => error.with_help("a comment's `;` needs a blank before it"),
            Some((name, slot))
                if Opcode::from_mnemonic(name.as_bytes()).is_some_and(Opcode::has_wide_form) =>
            {
                error.with_help(format!("did you mean `{name} {slot}`?"))
            }
            Some(("iconst", value)) => error.with_help(format!("did you mean `ldc {value}`?")),
            _ => error.suggesting(word, Opcode::all().map(|opcode| opcode.mnemonic)),
        })
    }

    fn operand(&mut self, opcode: &Opcode, body: &mut JasminBody<'a>) -> Parsed<Argument> {
        Ok(match opcode.shape {
            Shape::None | Shape::Wide => Argument::None,
            Shape::Byte => Argument::Int(self.pushed::<i8>()?),
            Shape::Short => Argument::Int(self.pushed::<i16>()?),
            Shape::Extension => Argument::Int(self.int::<u8>()?.into()),
            Shape::Local => Argument::Local(self.int()?),
            Shape::Iinc => Argument::Iinc(self.int()?, self.int()?),
            Shape::Ldc | Shape::Loadable => Argument::Constant(self.loadable(opcode)?),
            Shape::Class => Argument::Constant(self.class_operand()?),
            Shape::MultiArray => Argument::Counted(self.class_operand()?, self.int()?),
            Shape::Field => {
                let span = self.token.span;
                let path = self.name("a field, such as `java/lang/System/out`")?;
                let descriptor = self.name("the field's descriptor")?;
                Argument::Constant(self.member(Tag::Fieldref, &path, &descriptor, span)?)
            }
            Shape::Method | Shape::InvokeDynamic => {
                let (mut path, descriptor) = self.method_parts()?;
                if opcode.byte == opcode::INVOKEDYNAMIC && !path.iter().any(|byte| b"./".contains(byte)) {
                    path.insert(0, b'/');
                }
                Argument::Constant(self.member(Tag::Methodref, &path, &descriptor, self.previous)?)
            }
            Shape::InvokeInterface => self.interface_call()?,
            Shape::ArrayType => {
                let Some(atype) = opcode::array_type_named(self.spelling().as_bytes()) else {
                    let names = descriptor::PRIMITIVES.map(|row| row.1);
                    return Err(
                        self.unexpected_among("a primitive type (`anewarray` takes the others)", &names)
                    );
                };
                self.advance();
                Argument::Int(atype.into())
            }
            Shape::Branch | Shape::WideBranch
                if self.spelling().starts_with("$+") || self.spelling().starts_with("$-") =>
            {
                body.code.has_relative_branch = true;
                self.relative_branch(opcode)?
            }
            Shape::Branch | Shape::WideBranch => Argument::Branch(self.label(body)?),
            Shape::TableSwitch | Shape::LookupSwitch => Argument::Switch(self.switch(opcode, body)?.into()),
        })
    }

    /// The operand of `bipush` or `sipush`.
    fn pushed<T: TryFrom<i32>>(&mut self) -> Parsed<i32> {
        let value = self.int()?;
        T::try_from(value).map(|_| value).map_err(|_| {
            let message = format!("{value} does not fit into {} signed bits", 8 * size_of::<T>());
            let error = Diagnostic::error(OUT_OF_RANGE, self.previous, message);
            self.fail(error.with_help(format!("`ldc {value}` pushes any int")))
        })
    }

    fn loadable(&mut self, opcode: &Opcode) -> Parsed<Ref> {
        let is_wide = opcode.byte == opcode::LDC2_W;
        if !is_wide && self.token.kind == Kind::String {
            return self.string().map(|text| self.named(Tag::String, &text));
        }
        if !is_wide && self.token.kind != Kind::Number {
            let name = self.name("a number, a string or a class")?;
            return Ok(self.named(Tag::Class, &name));
        }
        let number = self.number()?;
        let tag = match number {
            JasminNumber::Whole(..) if is_wide => Tag::Long,
            JasminNumber::Whole(_, true) => {
                return Err(self.error(SYNTAX, self.previous, "a long needs `ldc2_w`"));
            }
            JasminNumber::Whole(..) => Tag::Integer,
            JasminNumber::Fraction(..) if is_wide => Tag::Double,
            JasminNumber::Fraction(..) => Tag::Float,
        };
        Ok(self.number_constant(number, tag))
    }

    fn member(&mut self, tag: Tag, path: &[u8], descriptor: &[u8], span: Span) -> Parsed<Ref> {
        let (class, name_and_type) = self.member_parts(path, descriptor, span)?;
        Ok(self.class.pool.constant(Constant::Member(tag, class, name_and_type)))
    }

    fn interface_call(&mut self) -> Parsed<Argument> {
        let (path, descriptor) = self.method_parts()?;
        let method = self.member(Tag::InterfaceMethodref, &path, &descriptor, self.previous)?;
        if let Some(descriptor) = MethodDescriptor::parse(&descriptor).filter(|_| self.at_line_end()) {
            let error =
                Diagnostic::error(SYNTAX, self.previous, "`invokeinterface` needs a count after this");
            let help = format!("the receiver and the arguments take {}", descriptor.parameter_slots + 1);
            return Err(self.fail(error.with_help(help)));
        }
        Ok(Argument::Counted(method, self.int()?))
    }

    /// `$+N` or `$-N`, which is the operand just as it is stored.
    fn relative_branch(&mut self, opcode: &Opcode) -> Parsed<Argument> {
        self.token.span.start += 1;
        self.token.kind = Kind::Number;
        let mut bytes = vec![opcode.byte];
        match opcode.shape {
            Shape::Branch => bytes.extend(self.int::<i16>()?.to_be_bytes()),
            _ => bytes.extend(self.int::<i32>()?.to_be_bytes()),
        }
        Ok(Argument::Raw(bytes.into()))
    }

    /// The rest of the first line, then a line for each case, and one for the default.
    fn switch(&mut self, opcode: &Opcode, body: &mut JasminBody<'a>) -> Parsed<SwitchDraft> {
        let opening = self.previous;
        let mut low = 0;
        let mut high = None;
        let errors = self.diagnostics.error_count();
        self.line(|parser| {
            if opcode.shape == Shape::TableSwitch {
                low = parser.int::<i32>()?;
                high = (!parser.at_line_end()).then(|| parser.int::<i32>()).transpose()?;
            }
            Ok(())
        });
        let mut cases = Vec::new();
        while self.next_line() && self.at_case(opcode) {
            self.line(|parser| {
                let key = if opcode.shape == Shape::TableSwitch {
                    let key = i32::try_from(i64::from(low) + cases.len() as i64);
                    key.map_err(|_| {
                        parser.error(OUT_OF_RANGE, parser.token.span, "this case's key is no int")
                    })?
                } else {
                    parser.int().and_then(|key| parser.expect(":").map(|()| key))?
                };
                parser.label_or_offset(body).map(|target| cases.push((key, target)))
            });
        }
        if !self.eat("default") {
            self.rewind();
            let error = Diagnostic::error(SYNTAX, opening, "this switch has no default");
            return Err(self.fail(error.with_help("end its cases with a line `default : LABEL`")));
        }
        let default: Target = self.expect(":").and_then(|()| self.label_or_offset(body))?;
        let last = cases.last().map(|case| case.0);
        if opcode.shape == Shape::TableSwitch && self.diagnostics.error_count() == errors {
            match (last, high) {
                (None, _) => return Err(self.error(SYNTAX, opening, "a `tableswitch` needs a case")),
                (Some(last), Some(high)) if last != high => {
                    let message = format!("the keys are said to end at {high}, but the cases end at {last}");
                    return Err(self.error(SYNTAX, opening, message));
                }
                _ => {}
            }
        }
        Ok(SwitchDraft { default, cases })
    }

    /// Whether this line is a case, and neither the default nor a statement after a forgotten one.
    fn at_case(&self, opcode: &Opcode) -> bool {
        let word = self.spelling();
        match opcode.shape {
            Shape::TableSwitch => {
                matches!(self.peek().kind, Kind::LineEnd | Kind::End)
                    && word != "default"
                    && !word.starts_with('.')
                    && (Opcode::from_mnemonic(word.as_bytes()).is_none())
            }
            _ => self.token.kind == Kind::Number,
        }
    }
}

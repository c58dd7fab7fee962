//! What each instruction does to a frame (JVMS 4.10.1.9). Where control goes is the drivers' matter.

use super::constraints;
use super::machine::{Machine, Rules};
use super::types::Type;
use crate::classfile::opcode::*;
use crate::classfile::{Constant, Instruction, Operand, Tag, descriptor};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};

impl Machine<'_> {
    /// Turns the frame before an instruction into the frame after it.
    pub(crate) fn step(&mut self, instruction: &Instruction) -> Result {
        self.step_inline(instruction)
    }

    /// For the one loop through which nearly all code goes.
    #[inline(always)]
    pub(crate) fn step_inline(&mut self, instruction: &Instruction) -> Result {
        self.pc = instruction.pc;
        let opcode = instruction.opcode;
        let local = || u32::from(instruction.local().unwrap_or_default());
        let index = || instruction.constant().unwrap_or_default();
        match opcode.byte {
            ACONST_NULL => self.push(Type::NULL),
            LDC..=LDC2_W => {
                let value = self.constant_type(index()).ok_or_else(|| unusable_constant(index()))?;
                self.push(value)
            }
            ILOAD..=ALOAD_3 => {
                let value = self.load(local(), opcode.pushes.as_bytes()[0])?;
                self.push(value)
            }
            ISTORE..=ASTORE_3 => {
                let value = match Type::primitive(opcode.pops.as_bytes()[0]) {
                    Some(expected) => self.pop(expected)?,
                    None => {
                        self.pop_if("a reference", |_, it| it.is_reference() || it.subroutine().is_some())?
                    }
                };
                self.set_local(local(), value)
            }
            IINC => self.load(local(), b'I').map(drop),
            IALOAD..=SALOAD => {
                self.pop(Type::INT)?;
                let element = self.pop_array(opcode.byte - IALOAD)?;
                self.push(element)
            }
            IASTORE..=SASTORE => {
                self.pop(Type::primitive(opcode.pops.as_bytes()[2]).unwrap_or(Type::OBJECT))?;
                self.pop(Type::INT)?;
                self.pop_array(opcode.byte - IASTORE).map(drop)
            }
            POP..=SWAP => self.shuffle(opcode),
            JSR | JSR_W | RET if self.rules == Rules::TypeChecking => {
                let message = format!("`{}` is not allowed from version 51 on", opcode.mnemonic);
                Err(Fault::verify(codes::BAD_SUBROUTINE, "4.9.1", message))
            }
            JSR | JSR_W if let Operand::Branch(entry) = instruction.operand() => {
                self.push(Type::return_address(entry as u32))
            }
            RET => match self.local(local())? {
                found if found.subroutine().is_some() => Ok(()),
                found => Err(self.wrong_type("a return address", found, &format!("in local {}", local()))),
            },
            IRETURN..=RETURN => self.leave(opcode),
            GETSTATIC..=PUTFIELD => self.access_field(opcode.byte, index()),
            INVOKEVIRTUAL..=INVOKEDYNAMIC => self.invoke(instruction, index()),
            NEW => self.push(Type::uninitialized(instruction.pc)),
            NEWARRAY if let Operand::Int(atype) = instruction.operand() => {
                let array = self.types.intern_copy(&[b'[', constraints::array_letter(atype)?]);
                self.pop(Type::INT)?;
                self.push(array)
            }
            ANEWARRAY => {
                let component = self.class_operand(index())?;
                let array = self.types.array_of(component);
                self.pop(Type::INT)?;
                self.push(array)
            }
            MULTIANEWARRAY => {
                (0..instruction.count().unwrap_or_default())
                    .try_for_each(|_| self.pop(Type::INT).map(drop))?;
                let array = self.class_operand(index())?;
                self.push(array)
            }
            ARRAYLENGTH => {
                self.pop_array_of("an array", |_| true)?;
                self.push(Type::INT)
            }
            // Only type checking lets these take an uninitialised object.
            IF_ACMPEQ | IF_ACMPNE | MONITORENTER | MONITOREXIT if self.rules == Rules::TypeInference => {
                opcode.pops.bytes().try_for_each(|_| self.pop(Type::OBJECT).map(drop))
            }
            IF_ACMPEQ | IF_ACMPNE | IFNULL | IFNONNULL
                if self.rules != Rules::Computing && !self.types.jvm.compares_uninitialized_objects() =>
            {
                opcode.pops.bytes().try_for_each(|_| self.pop(Type::OBJECT).map(drop))
            }
            ATHROW => self.pop(Type::THROWABLE).map(drop),
            CHECKCAST | INSTANCEOF => {
                self.pop(Type::OBJECT)?;
                let result = if opcode.byte == CHECKCAST { self.class_operand(index())? } else { Type::INT };
                self.push(result)
            }
            _ => self.apply_table_row(opcode),
        }
    }

    /// The instructions whose whole effect is in the opcode table.
    #[inline]
    fn apply_table_row(&mut self, opcode: &Opcode) -> Result {
        for letter in opcode.pops.bytes().rev() {
            match Type::primitive(letter) {
                Some(expected) => self.pop(expected)?,
                None => self.pop_if("a reference", |_, found| found.is_reference())?,
            };
        }
        opcode.pushes.bytes().filter_map(Type::primitive).try_for_each(|result| self.push(result))
    }

    pub(crate) fn class_operand(&mut self, index: u16) -> Result<Type> {
        self.types.class_at(index).ok_or_else(|| unusable_constant(index))
    }

    fn constant_type(&mut self, index: u16) -> Option<Type> {
        Some(match self.class.pool.get(index)? {
            Constant::Dynamic(Tag::Dynamic, _, name_and_type) => {
                let Constant::NameAndType(_, text) = self.class.pool.get(name_and_type)? else { return None };
                self.types.field_type_at(text)?
            }
            constant => match constant.tag() {
                Tag::Integer => Type::INT,
                Tag::Float => Type::FLOAT,
                Tag::Long => Type::LONG,
                Tag::Double => Type::DOUBLE,
                Tag::String => Type::STRING,
                Tag::Class => Type::CLASS,
                Tag::MethodHandle => Type::METHOD_HANDLE,
                Tag::MethodType => Type::METHOD_TYPE,
                _ => return None,
            },
        })
    }

    /// The type of a local that must be of the kind that `letter` stands for in the opcode table.
    #[inline(always)]
    fn load(&mut self, index: u32, letter: u8) -> Result<Type> {
        let found = self.local(index)?;
        let expected = Type::primitive(letter);
        if expected.map_or(found.is_reference(), |expected| found == expected) {
            return Ok(found);
        }
        Err(self.wrong_local(index, expected, found))
    }

    #[cold]
    fn wrong_local(&self, index: u32, expected: Option<Type>, found: Type) -> Fault {
        let expected = expected.map_or("a reference".into(), |expected| self.types.show(expected));
        let fault = self.wrong_type(&expected, found, &format!("in local {index}"));
        match found {
            Type::TOP => fault.help("a local is `top` unless every path gives it a value of one kind"),
            _ => fault,
        }
    }

    /// Pops the array of the `number`th array load or store, and gives the type of its elements.
    fn pop_array(&mut self, number: u8) -> Result<Type> {
        let letter = b"IJFDLBCS"[usize::from(number)];
        let Some(element) = Type::primitive(letter) else {
            let array = self.pop_array_of("an array of references", |element| element.len() > 1)?;
            return Ok(self.types.component(array).unwrap_or(array));
        };
        let test = |found: &[u8]| found == [letter] || (letter == b'B' && found == b"Z");
        match self.pop_array_of("an array", |_| true)? {
            array if !array.is_named() || test(&self.types.name(array)[1..]) => Ok(element),
            array => {
                let expected =
                    format!("an array of {}", descriptor::primitive_name(letter).unwrap_or_default());
                Err(self.wrong_type(&expected, array, "on the stack"))
            }
        }
    }

    /// Pops null, or an array whose component's descriptor passes `test`.
    fn pop_array_of(&mut self, expected: &str, test: impl Fn(&[u8]) -> bool) -> Result<Type> {
        let array = self.pop_if(expected, |types, found| match types.name(found) {
            [b'[', component @ ..] => test(component),
            _ => found.is_object() && !found.is_named(),
        })?;
        if let Some(missing) = array.missing_class() {
            self.or_undecided(Err(missing), (), |types| types.merge_purpose(missing).unwrap_or_default());
        }
        Ok(array)
    }

    /// `pop`, `dup`, `swap` and their kin move slots, but may not split a long or a double.
    fn shuffle(&mut self, opcode: &Opcode) -> Result {
        let count = opcode.pops.len();
        let pushes = opcode.pushes.as_bytes();
        // The slots that are copied or swapped are one group, and those below them another.
        let split = pushes.first().map_or(0, |&letter| usize::from(letter - b'a'));
        let moves_top = self.rules != Rules::TypeChecking || self.types.jvm.moves_top();
        let mut slots = [Type::TOP; 4];
        let mut rest = count;
        while rest > 0 {
            let room = (if rest > split { rest - split } else { rest }) as u32;
            let expected = if room == 1 { "a value of one slot" } else { "a value" };
            let value =
                self.pop_if(expected, |_, found| (found != Type::TOP || moves_top) && found.size() <= room)?;
            rest -= value.size() as usize;
            slots[rest] = value;
        }
        pushes.iter().try_for_each(|&letter| self.push_slot(slots[usize::from(letter - b'a')]))
    }

    fn leave(&mut self, opcode: &Opcode) -> Result {
        if self.rules == Rules::Computing {
            // Any return has a frame. Its value is taken for the sake of unreachable code.
            if !opcode.pops.is_empty() {
                let value = if self.frame.depth > 0 { self.pop_value(|_| String::new())? } else { Type::TOP };
                self.demand(value, self.return_type.unwrap_or(Type::TOP));
            }
            if self.frame.this_uninitialized {
                self.demand(Type::UNINITIALIZED_THIS, self.types.this);
            }
            return Ok(());
        }
        let agrees = match (opcode.pops.bytes().next(), self.return_type) {
            (Some(letter), Some(result)) => {
                Type::primitive(letter).map_or(result.is_named(), |it| it == result)
            }
            (value, result) => value.is_none() && result.is_none(),
        };
        if !agrees {
            let result = self.return_type.map_or("void".into(), |result| self.types.show(result));
            let message = format!("`{}` does not fit the method's return type, {result}", opcode.mnemonic);
            return Err(self.fault(codes::WRONG_TYPE, message));
        }
        if self.in_constructor && self.frame.this_uninitialized {
            let message = "the constructor returns before it has called another one on `this`";
            return Err(self.fault(codes::UNINITIALIZED, message));
        }
        self.return_type.map_or(Ok(()), |result| self.pop(result).map(drop))
    }
}

#[cold]
pub(crate) fn unusable_constant(index: u16) -> Fault {
    let message = format!("constant #{index} is malformed, or of the wrong kind for the instruction");
    Fault::verify(codes::BAD_INSTRUCTION, "4.9.1", message)
}

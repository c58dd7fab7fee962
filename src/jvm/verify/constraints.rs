//! The static constraints on instructions (JVMS 4.9.1), which hold for unreachable code too.

use super::machine::{Machine, Rules};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{ClassFile, Constant, Instruction, Operand, Switch, Tag, descriptor};
use crate::jvm::finding::{Fault, Result};
use crate::jvm::format::{INIT, MAX_DIMENSIONS, quoted};
use crate::jvm::{Jvm, codes};

#[cold]
fn bad<T>(message: impl Into<String>) -> Result<T> {
    Err(Fault::verify(codes::BAD_INSTRUCTION, "4.9.1", message))
}

/// Checks one instruction of a class that passed the format checks.
#[inline(always)]
pub(crate) fn check(machine: &mut Machine, instruction: &Instruction) -> Result {
    let needed_locals = instruction.needed_locals();
    if needed_locals > machine.max_locals {
        return Err(no_such_local(needed_locals - 1, machine.max_locals));
    }
    let opcode = instruction.opcode;
    if let Some(index) = instruction.constant() {
        // Most constants are used in one way, many times. Only the longer instructions have more to check.
        let has_passed = machine.passed_with.get(usize::from(index)) == Some(&opcode.byte);
        if !has_passed || instruction.bytes().len() > 3 {
            check_constant(machine.class, machine.types.jvm, machine.rules, instruction, index)?;
            machine.passed_with[usize::from(index)] = opcode.byte;
        }
    } else if opcode.byte >= opcode::BREAKPOINT {
        return bad(format!("`{}` is reserved, and may not be in a class file", opcode.mnemonic));
    } else if matches!(opcode.shape, Shape::ArrayType | Shape::TableSwitch | Shape::LookupSwitch) {
        return check_operand(machine.class, instruction);
    }
    Ok(())
}

fn check_operand(class: &ClassFile, instruction: &Instruction) -> Result {
    match instruction.operand() {
        Operand::Switch(switch) => check_switch(class, switch, instruction.filler()),
        Operand::Int(atype) => array_letter(atype).map(drop),
        _ => Ok(()),
    }
}

#[cold]
pub(crate) fn no_such_local(index: u32, max_locals: u32) -> Fault {
    Fault::verify(
        codes::LIMIT_EXCEEDED,
        "4.9.1",
        format!("local {index} is used, but `locals` is {max_locals}"),
    )
}

/// The descriptor of the elements that `newarray` makes.
pub(crate) fn array_letter(atype: i32) -> Result<u8> {
    opcode::array_letter(atype).map_or_else(|| bad(format!("{atype} is no element type of `newarray`")), Ok)
}

fn check_switch(class: &ClassFile, switch: Switch, padding: &[u8]) -> Result {
    if switch.inverted {
        bad("the switch has a negative number of cases, or `high` is below `low`")
    } else if class.version.major < 51 && padding.iter().any(|&byte| byte != 0) {
        bad("before version 51 the padding of a switch must be zero")
    } else if !switch.cases().is_sorted_by(|a, b| a.0 < b.0) {
        bad("the keys of `lookupswitch` do not ascend")
    } else {
        Ok(())
    }
}

fn allowed_tags(byte: u8, major: u16) -> &'static [Tag] {
    use Tag::*;
    match byte {
        opcode::LDC | opcode::LDC_W if major < 49 => &[Integer, Float, String],
        opcode::LDC | opcode::LDC_W => &[Integer, Float, String, Class, MethodHandle, MethodType, Dynamic],
        opcode::LDC2_W => &[Long, Double, Dynamic],
        opcode::GETSTATIC..=opcode::PUTFIELD => &[Fieldref],
        opcode::INVOKESPECIAL | opcode::INVOKESTATIC if major >= opcode::INTERFACE_CALLS_SINCE => {
            &[Methodref, InterfaceMethodref]
        }
        opcode::INVOKEVIRTUAL..=opcode::INVOKESTATIC => &[Methodref],
        opcode::INVOKEINTERFACE => &[InterfaceMethodref],
        opcode::INVOKEDYNAMIC => &[InvokeDynamic],
        _ => &[Class],
    }
}

/// Finishes the format check of a descriptor, in the releases that leave that to the type checker.
#[inline(always)]
pub(crate) fn check_descriptor(machine: &Machine, index: u16) -> Result {
    if machine.types.jvm.checks_parts_of_class_names() || machine.rules != Rules::TypeChecking {
        return Ok(());
    }
    check_brackets(machine.class.pool.utf8(index).unwrap_or_default())
}

fn check_brackets(text: &[u8]) -> Result {
    if descriptor::classes_in(text).any(|name| name.contains(&b'[')) {
        return Err(Fault::format("4.3", format!("a class name in {} has a bracket", quoted(text))));
    }
    Ok(())
}

/// Checks the count of an `invokeinterface` whose parameters take some slots.
#[inline]
pub(crate) fn check_count(instruction: &Instruction, parameter_slots: u32) -> Result {
    let count = instruction.count().unwrap_or_default();
    let slots = parameter_slots + 1;
    if u32::from(count) == slots {
        return Ok(());
    }
    bad(format!("`invokeinterface` has the count {count}, but its arguments take {slots} slots"))
}

/// Checks that the constant at `index` suits an instruction.
pub(crate) fn check_constant(
    class: &ClassFile,
    jvm: Jvm,
    rules: Rules,
    instruction: &Instruction,
    index: u16,
) -> Result {
    let pool = &class.pool;
    let byte = instruction.opcode.byte;
    let mnemonic = instruction.opcode.mnemonic;
    let allowed = allowed_tags(byte, class.version.major);
    let Some(constant) = pool.get(index).filter(|constant| allowed.contains(&constant.tag())) else {
        let expected: Vec<_> = allowed.iter().map(|tag| tag.name()).collect();
        let found = pool.tag(index).map_or("no constant", Tag::name);
        return bad(format!("`{mnemonic}` expected {} at #{index}, found {found}", expected.join(" or ")));
    };
    match constant {
        Constant::Named(Tag::Class, name) => {
            let name = pool.utf8(name).unwrap_or_default();
            let dimensions = descriptor::dimensions(name);
            let count = instruction.count().unwrap_or_default();
            let is_limited = jvm.limits_dimensions_of_anewarray() || rules == Rules::TypeInference;
            match byte {
                opcode::NEW if dimensions > 0 => bad("`new` cannot make an array"),
                opcode::ANEWARRAY if dimensions >= MAX_DIMENSIONS && is_limited => {
                    bad("the array has over 255 dimensions")
                }
                opcode::MULTIANEWARRAY if !(1..=dimensions).contains(&count.into()) => {
                    bad(format!("`multianewarray` cannot make {count} dimensions of {}", quoted(name)))
                }
                _ => Ok(()),
            }
        }
        Constant::Dynamic(Tag::Dynamic, _, name_and_type) => {
            let slots = pool.name_and_type(name_and_type).map_or(0, |(_, text)| descriptor::slots(text));
            if (slots == 2) == (byte == opcode::LDC2_W) {
                Ok(())
            } else {
                bad(format!("`{mnemonic}` cannot load a constant of {slots} slots"))
            }
        }
        Constant::Member(Tag::Methodref | Tag::InterfaceMethodref, _, name_and_type)
        | Constant::Dynamic(_, _, name_and_type) => {
            let (name, _) = pool.name_and_type(name_and_type).unwrap_or_default();
            if name.starts_with(b"<") && (name != INIT || byte != opcode::INVOKESPECIAL) {
                bad(format!("`{mnemonic}` cannot call {}", quoted(name)))
            } else if instruction.filler().iter().any(|&byte| byte != 0) {
                bad(format!("`{mnemonic}` must end in zero bytes"))
            } else {
                Ok(())
            }
        }
        _ => Ok(()),
    }
}

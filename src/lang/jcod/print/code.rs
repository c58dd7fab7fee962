//! The bytes of a method's code: an instruction to a line, with its offset and mnemonic.

use super::pool::Briefs;
use super::writer::{JcodWriter, hex_pair, write_hex};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{Instruction, Instructions, Operand, Switch};
use crate::text::Output;

/// Gives the offset of the first bytes that are no instruction, if there are any.
pub(crate) fn print(writer: &mut JcodWriter, code: &[u8], briefs: &mut Briefs) -> Option<u32> {
    let mut first_bad = None;
    for instruction in Instructions::new(code) {
        match instruction {
            _ if writer.is_full() => break,
            Ok(instruction) if let Operand::Switch(switch) = instruction.operand() => {
                print_switch(writer, &instruction, switch)
            }
            Ok(instruction) => write_instruction(writer.line(), &instruction, briefs),
            Err((pc, bytes)) => {
                first_bad.get_or_insert(pc);
                write_hex(writer.line(), &bytes[..1])
                    .put("; // ")
                    .decimal(pc)
                    .put(": no whole instruction\n");
                writer.dump(&bytes[1..]);
            }
        }
    }
    first_bad
}

#[inline]
fn write_instruction(out: &mut Vec<u8>, instruction: &Instruction, briefs: &mut Briefs) {
    let [high, low] = hex_pair(instruction.bytes()[0]);
    out.put([b'0', b'x', high, low]);
    let mut rest = &instruction.bytes()[1..];
    if let Some(index) = instruction.constant() {
        out.put(" #").decimal(index);
        if instruction.opcode.shape == Shape::Ldc {
            out.push(b'b');
        }
        rest = rest.get(2..).unwrap_or_default();
    }
    if !rest.is_empty() {
        write_hex(out.put(" "), rest);
    }
    out.put("; // ").decimal(instruction.pc).put(": ");
    if instruction.wide {
        out.put("wide ");
    }
    out.put(instruction.opcode.mnemonic);
    match instruction.operand() {
        Operand::None | Operand::Switch(_) => out,
        Operand::Int(value) if instruction.opcode.shape == Shape::ArrayType => {
            out.put(" ").put(opcode::array_type_name(value).unwrap_or("of an unknown type"))
        }
        Operand::Int(value) => out.put(" ").decimal(value),
        Operand::Local(index) => out.put(" ").decimal(index),
        Operand::Iinc(index, step) => out.put(" ").decimal(index).put(", ").decimal(step),
        Operand::Constant(index) | Operand::Counted(index, _) => match briefs.get(index) {
            b"" => out,
            brief => out.put(" ").put(brief),
        },
        Operand::Branch(target) => out.put(" ").decimal(target),
    }
    .push(b'\n');
}

fn print_switch(writer: &mut JcodWriter, instruction: &Instruction, switch: Switch) {
    let (opcode, rest) = instruction.bytes().split_at(1);
    write_hex(writer.line(), opcode)
        .put("; // ")
        .decimal(instruction.pc)
        .put(": ")
        .put(instruction.opcode.mnemonic)
        .put("\n");
    let (padding, rest) = rest.split_at(instruction.filler().len());
    if !padding.is_empty() {
        write_hex(writer.line(), padding).put("; // padding\n");
    }
    let (default, rest) = rest.split_at(4);
    write_hex(writer.line(), default).put("; // default: ").decimal(switch.default).put("\n");
    let (head_size, names, case_size) =
        if switch.range.is_some() { (8, "low, high", 4) } else { (4, "npairs", 8) };
    let (head, cases) = rest.split_at(head_size);
    write_hex(writer.line(), head).put("; // ").put(names).put("\n");
    for (bytes, (key, target)) in cases.chunks(case_size).zip(switch.cases()) {
        if writer.is_full() {
            return;
        }
        write_hex(writer.line(), bytes).put("; // case ").decimal(key).put(": ").decimal(target).put("\n");
    }
}

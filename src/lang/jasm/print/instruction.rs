//! One instruction.

use super::{JasmPrinter, Padded};
use crate::classfile::opcode::{self, Flow, Opcode, Shape};
use crate::classfile::{Instruction, Instructions, Operand, Switch, Tag};
use crate::text::{Output, put_short};

impl JasmPrinter<'_> {
    /// A whole statement, for an instruction or for bytes that are none.
    #[inline(always)]
    pub(super) fn instruction_line(&mut self, instructions: &mut Instructions) {
        let pc = instructions.pc();
        let mut indent = 2 * self.depth;
        if self.shows_offsets() {
            self.offset_column(pc);
            indent = 0;
        }
        let Some(instruction) = instructions.next() else { return };
        if let Ok(Instruction { opcode, .. }) = instruction
            && opcode.shape == Shape::None
        {
            return put_short(&mut self.out, indent, |line| _ = mnemonic(opcode).put(line).put(";\n"));
        }
        self.out.spaces(indent);
        match instruction.map_err(|(_, bytes)| bytes) {
            Ok(instruction) => match obstacle(&instruction) {
                None => self.typed_instruction(&instruction),
                Some(reason) => {
                    self.bytecode(instruction.bytes(), &format!("{} {reason}", instruction.opcode.mnemonic))
                }
            },
            Err([opcode::WIDE]) => {
                self.bytecode(&[opcode::WIDE], "wide before something that it cannot widen")
            }
            Err(bytes @ [byte]) if Opcode::from_byte(*byte).is_none() => {
                self.bytecode(bytes, "not an opcode")
            }
            Err(bytes) => self.bytecode(bytes, "the code ends inside this instruction"),
        }
        self.end(";");
    }

    fn offset_column(&mut self, pc: u32) {
        let digits = pc.checked_ilog10().unwrap_or(0) as usize + 1;
        self.out.spaces((2 * self.depth + 4).saturating_sub(digits)).decimal(pc).put(": ");
        if self.has_label(pc) {
            self.put("L").decimal(pc).put(": ");
        }
    }

    #[cold]
    fn bytecode(&mut self, bytes: &[u8], reason: &str) {
        self.needs_pin = true;
        self.note(reason);
        self.put("bytecode ").separated(bytes.chunks(16).enumerate(), ",", |printer, (number, row)| {
            if number > 0 {
                printer.continuation("");
            }
            printer.separated(row, ", ", |printer, &byte| _ = printer.out.put("0x").hex(byte, 2));
        });
    }

    /// Without its `;`.
    #[inline(always)]
    pub(super) fn typed_instruction(&mut self, instruction: &Instruction) {
        let opcode = instruction.opcode;
        if instruction.wide {
            mnemonic(opcode).put(&mut self.out).put("_w ");
        } else if opcode.shape == Shape::None {
            mnemonic(opcode).put(&mut self.out);
        } else {
            mnemonic(opcode).put_with_blank(&mut self.out);
        }
        match instruction.operand() {
            Operand::None => self,
            Operand::Int(atype) if opcode.shape == Shape::ArrayType => match opcode::array_type_name(atype) {
                Some(name) => self.put(name),
                None => self.decimal(atype),
            },
            Operand::Int(value) => self.decimal(value),
            Operand::Local(index) => self.decimal(index),
            Operand::Iinc(index, by) => self.decimal(index).put(", ").decimal(by),
            Operand::Constant(index) => self.tagged(index, suitable_tags(opcode.shape)),
            Operand::Counted(index, count) => {
                self.tagged(index, suitable_tags(opcode.shape)).put(", ").decimal(count)
            }
            Operand::Branch(target) => self.target(target),
            Operand::Switch(switch) => self.switch(switch),
        };
    }

    /// A label, or the offset where there is none. Outside a method every offset has a label.
    #[inline]
    pub(super) fn target(&mut self, pc: i64) -> &mut Self {
        if self.has_label(pc) || self.marks.is_empty() {
            return self.put("L").decimal(pc);
        }
        if self.comment.is_empty() {
            self.note("no instruction starts there");
        }
        self.decimal(pc)
    }

    fn switch(&mut self, switch: Switch) -> &mut Self {
        self.open("{");
        for (key, target) in switch.cases() {
            self.line("").decimal(key).put(": ").target(target).end(";");
        }
        self.line("default: ").target(switch.default).end(";");
        self.depth -= 1;
        self.line("}")
    }
}

#[inline(always)]
fn mnemonic(opcode: &Opcode) -> &'static Padded {
    static MNEMONICS: [Padded; 256] = {
        let mut mnemonics = [Padded::new(""); 256];
        let mut byte = 0;
        while byte < mnemonics.len() {
            if let Some(opcode) = Opcode::from_byte(byte as u8) {
                mnemonics[byte] = Padded::new(opcode.mnemonic);
            }
            byte += 1;
        }
        mnemonics
    };
    &MNEMONICS[usize::from(opcode.byte)]
}

#[inline]
fn obstacle(instruction: &Instruction) -> Option<&'static str> {
    if instruction.opcode.flow == Flow::Switch
        && let Operand::Switch(Switch { inverted: true, .. }) = instruction.operand()
    {
        return Some("with a negative number of cases");
    }
    instruction.filler().iter().any(|&byte| byte != 0).then_some("with filler bytes that are not zero")
}

fn suitable_tags(shape: Shape) -> &'static [Tag] {
    match shape {
        Shape::Class | Shape::MultiArray => &[Tag::Class],
        Shape::Field => &[Tag::Fieldref],
        Shape::Method | Shape::InvokeInterface => &[Tag::Methodref, Tag::InterfaceMethodref],
        Shape::InvokeDynamic => &[Tag::InvokeDynamic],
        _ => &[],
    }
}

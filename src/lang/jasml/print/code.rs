//! A method's instructions, and the brackets that describe them.

use super::JasmlPrinter;
use super::values::is_identifier;
use crate::classfile::attribute::{AttributeKind, LineNumberTable, LocalVariableTable, Place};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{Attribute, Code, Instruction, Operand, Switch, Tag};
use crate::lang::jasml::words;
use crate::text::Output;

/// The column of the mnemonics.
const INDENT: usize = 11;

/// Which code offsets can have a label, and which need one.
struct LabelNames {
    /// The offset of each instruction, and the length of the code.
    offsets: Vec<u32>,
    is_used: Vec<bool>,
}

impl LabelNames {
    /// The number of the instruction at `pc`.
    fn find(&self, pc: i64) -> Option<usize> {
        self.offsets.binary_search(&u32::try_from(pc).ok()?).ok()
    }

    fn write(&mut self, out: &mut Vec<u8>, before: &str, pc: impl Into<i64>) -> Option<()> {
        let number = self.find(pc.into())?;
        self.is_used[number] = true;
        out.put(before).put("line").decimal(self.offsets[number]);
        Some(())
    }
}

/// A row of LocalVariableTable, in the order by which a variable is looked up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Variable {
    slot: u16,
    start: u32,
    end: u32,
    name_index: u16,
}

impl<'a> JasmlPrinter<'a> {
    pub(super) fn code(&mut self, attribute: Attribute<'a>) -> Option<()> {
        let code = attribute.code(self.class).ok()?;
        let instructions: Vec<Instruction> = code.instructions().collect::<Result<_, _>>().ok()?;
        let offsets: Vec<u32> =
            instructions.iter().map(|instruction| instruction.pc).chain([code.code.len() as u32]).collect();
        let mut labels = LabelNames { is_used: vec![false; offsets.len()], offsets };

        // The tables are printed first, to learn which labels they use.
        let start = self.out.len();
        let mut variables = Vec::new();
        self.tables(&code, &mut labels, &mut variables)?;
        let tables = self.out.split_off(start);
        variables.sort_unstable();
        for instruction in &instructions {
            instruction.for_each_target(|target| {
                labels.find(target).into_iter().for_each(|number| labels.is_used[number] = true)
            });
        }
        for (number, instruction) in instructions.iter().enumerate() {
            self.line_start(labels.is_used[number].then_some(instruction.pc));
            self.instruction(instruction, &mut labels, &variables)?;
        }
        if labels.is_used[instructions.len()] {
            self.out.put("line").decimal(code.code.len()).put(" :\n");
        }
        if instructions.iter().any(|instruction| instruction.filler().iter().any(|&byte| byte != 0)) {
            self.leave_out_unseen("padding that is not zero".into());
        }
        self.out
            .put(tables)
            .put("\n[MaxStack : ")
            .decimal(code.max_stack)
            .put("]\n[MaxLocal : ")
            .decimal(code.max_locals)
            .put("]\n");
        Some(())
    }

    fn line_start(&mut self, label: Option<u32>) {
        let start = self.out.len();
        match label {
            None => self.out.spaces(INDENT),
            Some(pc) if self.options.labels_on_own_lines => {
                self.out.put("line").decimal(pc).put(" :\n").spaces(INDENT)
            }
            Some(pc) => {
                let width = self.out.put("line").decimal(pc).len() - start;
                self.out.spaces((INDENT - " : ".len()).saturating_sub(width)).put(" : ")
            }
        };
    }

    fn instruction(
        &mut self,
        instruction: &Instruction,
        labels: &mut LabelNames,
        variables: &[Variable],
    ) -> Option<()> {
        let opcode = instruction.opcode;
        self.out.put(if instruction.wide { "wide " } else { "" }).put(opcode.mnemonic);
        self.out.put(if opcode.shape == Shape::None { "" } else { "  " });
        match instruction.operand() {
            Operand::None => {}
            Operand::Int(atype) if opcode.shape == Shape::ArrayType => {
                self.out.put(opcode::array_type_name(atype)?);
            }
            Operand::Int(value) => _ = self.out.decimal(value),
            Operand::Local(slot) => self.slot(slot, instruction, variables),
            Operand::Iinc(slot, step) => {
                self.slot(slot, instruction, variables);
                self.out.put(" ").decimal(step);
            }
            Operand::Constant(index) => self.operand_constant(instruction, index)?,
            Operand::Counted(index, count) => {
                self.operand_constant(instruction, index)?;
                self.out.put(" ").decimal(count);
            }
            Operand::Branch(target) => labels.write(self.out, "", target)?,
            Operand::Switch(switch) => self.switch(switch, labels)?,
        }
        if self.options.descriptions {
            self.out.put("   //").put(opcode.description);
        }
        self.out.put("\n");
        Some(())
    }

    fn operand_constant(&mut self, instruction: &Instruction, index: u16) -> Option<()> {
        match instruction.opcode.shape {
            Shape::Class | Shape::MultiArray => self.class_constant(index),
            Shape::InvokeDynamic => self.dynamic(index, Tag::InvokeDynamic, 0),
            Shape::Ldc | Shape::Loadable => {
                words::loads(instruction.opcode.byte, self.pool.tag(index)?).then_some(())?;
                self.constant(index, 0)
            }
            shape => self.member(index, words::operand_tag(shape)),
        }
    }

    /// `name(slot)` if the variable is known. A store comes just before the range of its variable.
    fn slot(&mut self, slot: u16, instruction: &Instruction, variables: &[Variable]) {
        const LONGEST_NAME: usize = 80;
        let is_store = (opcode::ISTORE..=opcode::ASTORE).contains(&instruction.opcode.byte);
        let pc = if is_store { instruction.next_pc() } else { instruction.pc };
        let before =
            &variables[..variables.partition_point(|variable| (variable.slot, variable.start) <= (slot, pc))];
        let variable =
            before.last().filter(|variable| variable.slot == slot && instruction.pc < variable.end);
        match variable.and_then(|variable| self.pool.utf8(variable.name_index)) {
            Some(name) if name.len() <= LONGEST_NAME && is_identifier(name) => {
                self.out.put(name).put("(").decimal(slot).put(")")
            }
            _ => self.out.decimal(slot),
        };
    }

    fn switch(&mut self, switch: Switch, labels: &mut LabelNames) -> Option<()> {
        (!switch.inverted).then_some(())?;
        labels.write(self.out, "default=", switch.default)?;
        match switch.range {
            Some((low, high)) => self.out.put(", low=").decimal(low).put(", high=").decimal(high),
            None => self.out.put(", npairs=").decimal(switch.cases().len()),
        }
        .put(", jump_table:");
        switch.cases().enumerate().try_for_each(|(number, (key, target))| {
            self.out.put(if number == 0 { "" } else { "," });
            if switch.range.is_none() {
                self.out.decimal(key).put("->");
            }
            labels.write(self.out, "", target)
        })
    }

    fn tables(
        &mut self,
        code: &Code<'a>,
        labels: &mut LabelNames,
        variables: &mut Vec<Variable>,
    ) -> Option<()> {
        for attribute in code.attributes {
            let is_kept = match self.sound_kind(attribute, Place::Code) {
                Some(AttributeKind::LocalVariableTable) => {
                    self.attempt(|printer| printer.local_variables(attribute, labels, variables))
                }
                Some(AttributeKind::LineNumberTable) => {
                    !self.options.line_numbers
                        || self.attempt(|printer| printer.line_numbers(attribute, labels))
                }
                // The assembler computes it again.
                Some(kind @ AttributeKind::StackMapTable) => self.class.version.major >= kind.since(),
                _ => false,
            };
            if !is_kept {
                self.leave_out_attribute(attribute);
            }
        }
        if code.handlers.is_empty() {
            return Some(());
        }
        self.out.put("\n[Exceptions:");
        for handler in &code.handlers {
            labels.write(self.out, "\nstart=", handler.start_pc)?;
            labels.write(self.out, " , end=", handler.end_pc)?;
            labels.write(self.out, " , handler=", handler.handler_pc)?;
            self.optional(" , catch_type=", handler.catch_type, Self::class_constant)?;
        }
        self.out.put("]\n");
        Some(())
    }

    fn local_variables(
        &mut self,
        table: Attribute,
        labels: &mut LabelNames,
        variables: &mut Vec<Variable>,
    ) -> Option<()> {
        self.out.put("\n[LocalVariables :");
        for row in table.read::<LocalVariableTable>()?.local_variable_table {
            let start = row.start_pc;
            let end = row.end_pc();
            let name_index = row.name_index;
            let slot = row.index;
            self.out.put("\n");
            self.declaration(
                None,
                self.pool.utf8(name_index)?,
                self.pool.utf8(row.descriptor_index)?,
                false,
            )?;
            labels.write(self.out, "  start=", start)?;
            if row.length == 0 {
                self.out.put(", end=0");
            } else {
                let last = labels.offsets[labels.find(end.into())?.checked_sub(1)?];
                labels.write(self.out, ", end=", last)?;
            }
            self.out.put(", index=").decimal(slot);
            variables.push(Variable { slot, start: start.into(), end, name_index });
        }
        self.out.put("]\n");
        Some(())
    }

    fn line_numbers(&mut self, table: Attribute, labels: &mut LabelNames) -> Option<()> {
        self.out.put("\n[LineNumber :");
        for row in table.read::<LineNumberTable>()?.line_number_table {
            labels.write(self.out, "\n", row.start_pc)?;
            self.out.put(" ->  ").decimal(row.line_number);
        }
        self.out.put("]\n");
        Some(())
    }
}

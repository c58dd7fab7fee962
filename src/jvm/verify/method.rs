//! One method's code, with the places where instructions start.

use crate::classfile::attribute::AttributeKind;
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::{self, Flow, Opcode};
use crate::classfile::{Attribute, ClassFile, Code, Instruction, Member, Operand};
use crate::jvm::Jvm;
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};
use crate::jvm::format::{CLINIT, check_length};

pub(crate) struct MethodCode<'a> {
    pub member: Member<'a>,
    pub name: &'a [u8],
    pub is_static: bool,
    pub code: Code<'a>,
    /// Where branches and handlers lead, in ascending order.
    pub targets: Vec<u32>,
    pub has_subroutines: bool,
    pub final_jsr: Option<FinalJsr>,
    starts: Vec<bool>,
}

/// A `jsr` that is the last instruction of its method.
#[derive(Clone, Copy)]
pub(crate) struct FinalJsr {
    pub pc: u32,
    pub subroutine: u32,
}

/// A JVM takes `<clinit>` for static, whatever its flags say.
pub(crate) fn is_static(class: &ClassFile, method: &Member) -> bool {
    method.access_flags & ACC_STATIC != 0 || class.pool.utf8(method.name_index) == Some(CLINIT)
}

impl<'a> MethodCode<'a> {
    /// Its instructions are not yet looked at: see [`scan`](Self::scan) and [`decode`](Self::decode).
    /// It takes over the memory of a method that is `done`.
    pub(crate) fn new(
        class: &ClassFile<'a>,
        member: &Member<'a>,
        code: Code<'a>,
        done: Option<Self>,
    ) -> Self {
        let mut starts = done.map(|method| method.starts).unwrap_or_default();
        starts.clear();
        starts.resize(code.code.len(), false);
        MethodCode {
            member: *member,
            name: class.pool.utf8(member.name_index).unwrap_or_default(),
            is_static: is_static(class, member),
            starts,
            targets: Vec::new(),
            has_subroutines: false,
            final_jsr: None,
            code,
        }
    }

    /// A method whose branches and handlers refer to instructions. `check` sees each instruction.
    pub(crate) fn read(
        class: &ClassFile<'a>,
        member: &Member<'a>,
        code: Code<'a>,
        check: impl FnMut(&Instruction) -> Result,
    ) -> Result<Self> {
        check_length(&code)?;
        let mut method = MethodCode::new(class, member, code, None);
        method.decode(check)?;
        (0..method.code.handlers.len()).try_for_each(|row| method.check_handler(row))?;
        Ok(method)
    }

    /// Finds only where instructions start, as HotSpot's type checker does before all else.
    pub(crate) fn scan(&mut self, jvm: Jvm) -> Result {
        let code = self.code.code;
        let mut pc = 0;
        let starts = &mut self.starts[..code.len()];
        while let Some(&byte) = code.get(pc) {
            starts[pc] = true;
            let mut size = Instruction::fixed_size(byte);
            if size == 0 || byte > opcode::BREAKPOINT || pc + size > code.len() {
                size = unusual_size(code, pc, jvm).ok_or_else(|| undecodable(&code[pc..]).at(pc as u32))?;
            }
            pc += size;
        }
        Ok(())
    }

    /// Finds where instructions start, and where branches lead. `check` sees each instruction.
    pub(crate) fn decode(&mut self, mut check: impl FnMut(&Instruction) -> Result) -> Result {
        let mut jumps = Vec::new();
        for instruction in self.code.instructions() {
            let instruction = instruction.map_err(|(pc, bytes)| undecodable(bytes).at(pc))?;
            check(&instruction).map_err(|fault| fault.at(instruction.pc))?;
            self.starts[instruction.pc as usize] = true;
            self.has_subroutines |= matches!(instruction.opcode.flow, Flow::Jsr | Flow::Ret);
            if let (Flow::Jsr, Operand::Branch(target)) = (instruction.opcode.flow, instruction.operand())
                && instruction.next_pc() == self.length()
            {
                self.final_jsr = Some(FinalJsr { pc: instruction.pc, subroutine: target as u32 });
            }
            instruction.for_each_target(|target| jumps.push((instruction.pc, target)));
        }
        jumps.iter().try_for_each(|&(pc, target)| self.check_target(target).map_err(|fault| fault.at(pc)))?;
        let handlers = self.code.handlers.iter().map(|handler| u32::from(handler.handler_pc));
        self.targets = jumps.iter().map(|jump| jump.1 as u32).chain(handlers).collect();
        self.targets.sort_unstable();
        self.targets.dedup();
        Ok(())
    }

    pub(crate) fn check_target(&self, target: i64) -> Result {
        let message = || format!("no instruction starts at the branch target, offset {target}");
        if self.is_start(target) { Ok(()) } else { Err(Fault::verify(codes::BAD_TARGET, "4.9.1", message())) }
    }

    /// Checks the offsets in a row of the exception table.
    pub(crate) fn check_handler(&self, row: usize) -> Result {
        let handler = &self.code.handlers[row];
        let start = handler.start_pc;
        let end = handler.end_pc;
        let entry = handler.handler_pc;
        if self.is_start(start) && self.is_boundary(end) && self.is_start(entry) {
            return Ok(());
        }
        let message = format!(
            "row {row} of the exception table ({start} to {end}, handled at {entry}) \
             has an offset where no instruction starts"
        );
        Err(Fault::format("4.7.3", message))
    }

    #[inline]
    pub(crate) fn is_start(&self, pc: impl TryInto<usize>) -> bool {
        pc.try_into().is_ok_and(|pc| self.starts.get(pc) == Some(&true))
    }

    /// Whether a range of instructions may end here.
    pub(crate) fn is_boundary(&self, pc: impl Into<usize>) -> bool {
        let pc = pc.into();
        pc == self.starts.len() || self.is_start(pc)
    }

    /// The instructions from `pc` to the end.
    #[inline]
    pub(crate) fn instructions(&self, mut pc: u32) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        let code = self.code.code;
        std::iter::from_fn(move || Instruction::decode(code, pc).inspect(|found| pc = found.next_pc()))
    }

    pub(crate) fn length(&self) -> u32 {
        self.starts.len() as u32
    }

    pub(crate) fn stack_map_table(&self, class: &ClassFile) -> Option<Attribute<'a>> {
        self.code.attributes.first(AttributeKind::StackMapTable, &class.pool)
    }
}

/// The size of a switch, a widened instruction or one of HotSpot's own, if it is whole.
#[cold]
fn unusual_size(code: &[u8], pc: usize, jvm: Jvm) -> Option<usize> {
    if let Some(size) = jvm.internal_opcode_size(code[pc]) {
        return Some(size as usize).filter(|size| pc + size <= code.len());
    }
    let instruction =
        Instruction::decode(code, pc as u32).filter(|it| it.opcode.byte < opcode::BREAKPOINT)?;
    let is_whole = match instruction.operand() {
        // HotSpot wants a byte after the header of a switch, even of one without cases.
        Operand::Switch(switch) => {
            !switch.inverted && (switch.cases().len() > 0 || (instruction.next_pc() as usize) < code.len())
        }
        _ => true,
    };
    is_whole.then_some(instruction.bytes().len())
}

#[cold]
pub(crate) fn undecodable(bytes: &[u8]) -> Fault {
    let message = match Opcode::from_byte(bytes[0]).filter(|it| it.byte < opcode::BREAKPOINT) {
        None => format!("{:#04x} is no opcode", bytes[0]),
        Some(opcode) => format!("`{}` lacks a whole and valid operand", opcode.mnemonic),
    };
    Fault::verify(codes::BAD_INSTRUCTION, "4.9.1", message)
}

/// Whether the next instruction can follow directly.
#[inline]
pub(crate) fn falls_through(instruction: &Instruction) -> bool {
    matches!(instruction.opcode.flow, Flow::Next | Flow::Branch)
}

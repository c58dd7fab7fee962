//! One method's code, with the places where instructions start.

use crate::classfile::attribute::AttributeKind;
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::{Flow, Opcode};
use crate::classfile::{Attribute, ClassFile, Code, Instruction, Member};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};
use crate::text::literal;

pub const INIT: &[u8] = b"<init>";
pub const CLINIT: &[u8] = b"<clinit>";

/// The most bytes of code in a method (JVMS 4.7.3).
pub const MAX_CODE_LENGTH: usize = 65535;

/// A method whose code consists of whole instructions, and whose branches and handlers refer to them.
pub struct Method<'a> {
    pub member: Member<'a>,
    pub name: &'a [u8],
    pub is_static: bool,
    pub code: Code<'a>,
    /// Where branches and handlers lead, in ascending order.
    pub targets: Vec<u32>,
    pub has_subroutines: bool,
    starts: Vec<bool>,
}

/// A JVM takes `<clinit>` for static, whatever its flags say.
pub fn is_static(class: &ClassFile, method: &Member) -> bool {
    method.access_flags & ACC_STATIC != 0 || class.pool.utf8(method.name_index) == Some(CLINIT)
}

/// "method f:()V", for a message.
pub fn title(class: &ClassFile, method: &Member) -> String {
    format!(
        "method {}:{}",
        class.pool.display(method.name_index),
        class.pool.display(method.descriptor_index)
    )
}

impl<'a> Method<'a> {
    /// `check` sees each instruction.
    pub fn read(
        class: &ClassFile<'a>,
        member: &Member<'a>,
        code: Code<'a>,
        mut check: impl FnMut(&Instruction) -> Result,
    ) -> Result<Self> {
        check_length(&code)?;
        let mut method = Method {
            member: *member,
            name: class.pool.utf8(member.name_index).unwrap_or_default(),
            is_static: is_static(class, member),
            starts: vec![false; code.code.len()],
            targets: Vec::new(),
            has_subroutines: false,
            code,
        };
        let mut jumps = Vec::new();
        for instruction in method.code.instructions() {
            let instruction = instruction.map_err(|(pc, bytes)| undecodable(bytes).at(pc))?;
            check(&instruction).map_err(|fault| fault.at(instruction.pc))?;
            method.starts[instruction.pc as usize] = true;
            method.has_subroutines |= matches!(instruction.opcode.flow, Flow::Jsr | Flow::Ret);
            instruction.for_each_target(|target| jumps.push((instruction.pc, target)));
        }
        if let Some(&(pc, target)) = jumps.iter().find(|jump| !method.is_start(jump.1)) {
            let message = format!("no instruction starts at the branch target, offset {target}");
            return Err(Fault::verify(codes::BAD_TARGET, "4.9.1", message).at(pc));
        }
        method.check_handler_offsets()?;
        let handlers = method.code.handlers.iter().map(|handler| u32::from(handler.handler_pc));
        method.targets = jumps.iter().map(|jump| jump.1 as u32).chain(handlers).collect();
        method.targets.sort_unstable();
        method.targets.dedup();
        Ok(method)
    }

    fn check_handler_offsets(&self) -> Result {
        for (number, handler) in self.code.handlers.iter().enumerate() {
            let (start, end, entry) = (handler.start_pc, handler.end_pc, handler.handler_pc);
            if !(self.is_start(start) && self.is_boundary(end) && self.is_start(entry)) {
                let message = format!(
                    "row {number} of the exception table ({start} to {end}, handled at {entry}) \
                     has an offset where no instruction starts"
                );
                return Err(Fault::format("4.7.3", message));
            }
        }
        Ok(())
    }

    #[inline]
    pub fn is_start(&self, pc: impl TryInto<usize>) -> bool {
        pc.try_into().is_ok_and(|pc| self.starts.get(pc) == Some(&true))
    }

    /// Whether a range of instructions may end here.
    pub fn is_boundary(&self, pc: impl Into<usize>) -> bool {
        let pc = pc.into();
        pc == self.starts.len() || self.is_start(pc)
    }

    /// The instructions from `pc` to the end.
    #[inline]
    pub fn instructions(&self, mut pc: u32) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        let code = self.code.code;
        std::iter::from_fn(move || Instruction::decode(code, pc).inspect(|found| pc = found.next_pc()))
    }

    pub fn length(&self) -> u32 {
        self.starts.len() as u32
    }

    pub fn stack_map_table(&self, class: &ClassFile) -> Option<Attribute<'a>> {
        self.code.attributes.first(AttributeKind::StackMapTable, &class.pool)
    }
}

pub fn check_length(code: &Code) -> Result {
    match code.code.len() {
        1..=MAX_CODE_LENGTH => Ok(()),
        length => {
            Err(Fault::format("4.7.3", format!("the code has {length} bytes, but must have 1 to 65535")))
        }
    }
}

fn undecodable(bytes: &[u8]) -> Fault {
    let message = match Opcode::from_byte(bytes[0]) {
        None => format!("{:#04x} is no opcode", bytes[0]),
        Some(opcode) => format!("`{}` lacks a whole and valid operand", opcode.mnemonic),
    };
    Fault::verify(codes::BAD_INSTRUCTION, "4.9.1", message)
}

/// Whether the next instruction can follow directly.
#[inline]
pub fn falls_through(instruction: &Instruction) -> bool {
    matches!(instruction.opcode.flow, Flow::Next | Flow::Branch)
}

/// How an instruction uses a local variable.
#[derive(Clone, Copy)]
pub struct LocalUse {
    pub index: u32,
    pub size: u32,
    pub is_store: bool,
}

#[inline]
pub fn local_use(instruction: &Instruction) -> Option<LocalUse> {
    let (index, opcode) = (instruction.local()?.into(), instruction.opcode);
    let is_store = !opcode.pops.is_empty();
    let size = 1 + u32::from(matches!(if is_store { opcode.pops } else { opcode.pushes }, "J" | "D"));
    Some(LocalUse { index, size, is_store })
}

/// A name from a class file, quoted for a message.
pub fn quoted(name: &[u8]) -> String {
    format!("\"{}\"", literal::display(name))
}

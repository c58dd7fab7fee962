//! How much stack and how many locals a method needs. This counts slots and knows no types, so it
//! works for invalid code too.

use super::method::is_static;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::attribute::frame::{Frame, FrameKind, VerificationType};
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::opcode::{self, Flow, Shape};
use crate::classfile::{ClassFile, Code, Constant, Instruction, Member, Operand};
use crate::jvm::format;

/// The least `max_stack` and `max_locals` for a method's code, its frames and its table of local
/// variables. `None` if it has no readable code.
pub(crate) fn needed_limits<'a>(class: &ClassFile<'a>, method: &Member<'a>) -> Option<(u32, u32)> {
    let code = class.code(method)?.ok()?;
    let frames = declared_frames(class, &code);
    Some((needed_stack(class, &code, &frames), needed_locals(class, method, &code, &frames)))
}

pub(crate) fn declared_frames<'a>(class: &ClassFile<'a>, code: &Code<'a>) -> Vec<Frame<'a>> {
    let table = code.attributes.first(AttributeKind::StackMapTable, &class.pool);
    table.and_then(|table| table.frames(AttributeKind::StackMapTable).collect()).unwrap_or_default()
}

fn size(item: VerificationType) -> u32 {
    1 + u32::from(matches!(item, VerificationType::Long | VerificationType::Double))
}

pub(crate) fn needed_locals(class: &ClassFile, method: &Member, code: &Code, frames: &[Frame]) -> u32 {
    let used = code.instructions().flatten().map(|it| it.needed_locals());
    used.fold(declared_locals(class, method, code, frames), u32::max)
}

/// What the arguments, the frames and the table of local variables need, whatever the instructions use.
pub(crate) fn declared_locals(class: &ClassFile, method: &Member, code: &Code, frames: &[Frame]) -> u32 {
    let receiver = (!is_static(class, method)).then_some(1);
    let descriptor = class.pool.utf8(method.descriptor_index).and_then(MethodDescriptor::parse);
    let in_frames = if frames.is_empty() {
        receiver.unwrap_or(0) + descriptor.map_or(0, |it| it.parameter_slots as u32)
    } else {
        let parameters = descriptor.iter().flat_map(MethodDescriptor::parameters);
        longest_frame(receiver.into_iter().chain(parameters.map(|it| descriptor::slots(it) as u32)), frames)
    };
    let named = format::local_variables(class, code).map(|row| {
        u32::from(row.index)
            + class.pool.utf8(row.descriptor_index).map_or(1, descriptor::slots).max(1) as u32
    });
    named.fold(in_frames, u32::max)
}

/// The most slots that the locals of any frame take. `arguments` are the sizes of those at the entry.
fn longest_frame(arguments: impl Iterator<Item = u32>, frames: &[Frame]) -> u32 {
    // Where each local of the latest frame ends.
    let mut ends = Vec::new();
    let append = |ends: &mut Vec<u32>, size| ends.push(ends.last().unwrap_or(&0) + size);
    arguments.for_each(|size| append(&mut ends, size));
    let mut longest = ends.last().copied().unwrap_or(0);
    for frame in frames {
        match frame.kind {
            FrameKind::Full => ends.clear(),
            FrameKind::Chop(count) => ends.truncate(ends.len().saturating_sub(count.into())),
            _ => {}
        }
        frame.locals.for_each(|item| append(&mut ends, size(item)));
        longest = longest.max(ends.last().copied().unwrap_or(0));
    }
    longest
}

/// Follows each path once. In valid code all paths to an instruction agree on the depth.
pub(crate) fn needed_stack(class: &ClassFile, code: &Code, frames: &[Frame]) -> u32 {
    // The last is taken first, so frames count only for code that nothing else reaches.
    let mut pending: Vec<(i64, u32)> =
        frames.iter().map(|it| (it.pc.into(), it.stack.map(size).sum())).collect();
    pending.extend(code.handlers.iter().map(|handler| (handler.handler_pc.into(), 1)));
    pending.push((0, 0));
    let mut seen = vec![false; code.code.len()];
    let mut needed = 0;
    while let Some((start, mut depth)) = pending.pop() {
        needed = needed.max(depth);
        let Ok(mut pc) = u32::try_from(start) else { continue };
        while seen.get_mut(pc as usize).is_some_and(|seen| !std::mem::replace(seen, true))
            && let Some(instruction) = Instruction::decode(code.code, pc)
        {
            let (popped, pushed) = stack_effect(class, &instruction);
            depth = depth.saturating_sub(popped) + pushed;
            needed = needed.max(depth);
            instruction.for_each_target(|target| pending.push((target, depth)));
            match instruction.opcode.flow {
                Flow::Next | Flow::Branch => {}
                Flow::Jsr => depth -= 1,
                _ => break,
            }
            pc = instruction.next_pc();
        }
    }
    needed
}

/// How many slots an instruction pops and pushes.
#[inline]
fn stack_effect(class: &ClassFile, instruction: &Instruction) -> (u32, u32) {
    let opcode = instruction.opcode;
    let descriptor = |index| match class.pool.get(index)? {
        Constant::Member(.., name_and_type) | Constant::Dynamic(.., name_and_type) => {
            Some(class.pool.name_and_type(name_and_type)?.1)
        }
        _ => None,
    };
    // What `?` stands for among the operands and among the results.
    let (operands, results) = match (opcode.shape, instruction.operand()) {
        (Shape::Ldc | Shape::Loadable, _) => (0, 1 + usize::from(opcode.byte == opcode::LDC2_W)),
        (Shape::MultiArray, Operand::Counted(_, dimensions)) => (dimensions.into(), 0),
        (Shape::Field, Operand::Constant(index)) => {
            let slots = descriptor(index).map_or(1, descriptor::slots);
            (slots, slots)
        }
        (Shape::Class, _) => (0, 0),
        (_, Operand::Constant(index) | Operand::Counted(index, _)) => descriptor(index)
            .and_then(MethodDescriptor::parse)
            .map_or((0, 0), |method| (method.parameter_slots, descriptor::slots(method.return_type))),
        _ => (0, 0),
    };
    let count = |letters: &str, variable: usize| {
        letters
            .bytes()
            .map(|letter| if letter == b'?' { variable } else { descriptor::slots(&[letter]) })
            .sum::<usize>()
    };
    (count(opcode.pops, operands) as u32, count(opcode.pushes, results) as u32)
}

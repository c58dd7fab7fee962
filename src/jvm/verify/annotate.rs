//! The types before each instruction, as text.

use super::declared::{self, Frames};
use super::infer::Inference;
use super::limits;
use super::machine::{Machine, Rules};
use super::method::{Method, falls_through};
use crate::classfile::{ClassFile, Member};
use crate::jvm::hierarchy::Hierarchy;

/// The offset, the stack and the locals of each instruction whose types are known: from the
/// method's frames if it has any, else by inference. Unreachable code has none, nor has the code
/// after a type error up to the next frame.
pub fn types_before<'a>(
    class: &'a ClassFile<'a>,
    method: &Member<'a>,
    hierarchy: &'a Hierarchy,
) -> Vec<(u32, String, String)> {
    let Some(Ok(code)) = class.code(method) else { return Vec::new() };
    let locals = limits::needed_locals(class, method, &code, &limits::declared_frames(class, &code));
    let Ok(method) = Method::read(class, method, code, |_| Ok(())) else { return Vec::new() };
    let mut machine = Machine::new(class, hierarchy, Rules::Computing);
    let Ok(arguments) = machine.enter(&method, u16::MAX.into(), locals) else { return Vec::new() };
    let entry = machine.keep();
    let mut frames = declared::read(&mut machine, &method, arguments).unwrap_or_default();
    if frames.is_empty() {
        frames = inferred(&mut machine, &method);
    }
    machine.resume(entry);
    let (mut frames, mut known, mut rows) = (frames.into_iter().peekable(), true, Vec::new());
    for instruction in method.instructions(0) {
        if let Some((_, frame)) = frames.next_if(|frame| frame.0 == instruction.pc) {
            machine.resume(frame);
            known = true;
        }
        if known {
            rows.push((
                instruction.pc,
                machine.show_stack(&machine.frame),
                machine.show_locals(&machine.frame),
            ));
            known = machine.step(&instruction).is_ok() && falls_through(&instruction);
        }
    }
    rows
}

/// What inference finds, as far as it gets.
fn inferred<'a>(machine: &mut Machine<'a>, method: &Method<'a>) -> Frames {
    let mut inference = Inference::new(machine, method);
    _ = inference.run();
    let blocks = inference.blocks.iter().zip(&inference.states);
    blocks.filter_map(|(&pc, state)| Some((pc, state.as_ref()?.frame))).collect()
}

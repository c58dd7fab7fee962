//! Replaces instructions in a draft, and mends what refers to them: labels, handlers and frames.

use std::ops::Range;

use super::class::Frames;
use crate::classfile::Tag;
use crate::classfile::attribute::frame::{FrameKind, VerificationType};
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::draft::{
    Argument, Body, ClassDraft, CodeDraft, FrameDraft, FrameItem, FramePosition, InstructionDraft, Target,
};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::{self, Flow, Opcode};
use crate::text::Span;

/// The instructions that take the place of a range of them.
pub type Replacement = (Range<usize>, Vec<InstructionDraft>);

/// How values of one kind are made, dropped, stored and returned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Int,
    Long,
    Float,
    Double,
    Reference,
}

impl Sort {
    /// Of a descriptor, or of a letter in the table of opcodes. `None` for `V`.
    pub fn of(letters: &[u8]) -> Option<Sort> {
        Some(match letters.first()? {
            b'V' => return None,
            b'J' => Sort::Long,
            b'F' => Sort::Float,
            b'D' => Sort::Double,
            b'B' | b'C' | b'I' | b'S' | b'Z' => Sort::Int,
            _ => Sort::Reference,
        })
    }

    pub fn zero(self) -> InstructionDraft {
        plain(
            [opcode::ICONST_0, opcode::LCONST_0, opcode::FCONST_0, opcode::DCONST_0, opcode::ACONST_NULL]
                [self as usize],
        )
    }

    pub fn pop(self) -> InstructionDraft {
        plain(if matches!(self, Sort::Long | Sort::Double) { opcode::POP2 } else { opcode::POP })
    }

    pub fn store(self, slot: u16) -> InstructionDraft {
        InstructionDraft { operand: Argument::Local(slot), ..plain(opcode::ISTORE + self as u8) }
    }

    /// The end of a method that gives a value of this sort, or none.
    pub fn exit(result: Option<Sort>) -> Vec<InstructionDraft> {
        match result {
            Some(sort) => vec![sort.zero(), plain(opcode::IRETURN + sort as u8)],
            None => vec![plain(opcode::RETURN)],
        }
    }
}

pub fn plain(byte: u8) -> InstructionDraft {
    let opcode = Opcode::from_byte(byte).unwrap_or(Opcode::PLACEHOLDER);
    InstructionDraft { opcode: opcode.into(), wide: false, operand: Argument::None, span: Span::default() }
}

pub fn slot_of(instruction: &InstructionDraft) -> Option<u16> {
    match instruction.operand {
        Argument::Local(slot) | Argument::Iinc(slot, _) => Some(slot),
        Argument::None => instruction.opcode.implicit_local().map(|(_, slot)| slot),
        _ => None,
    }
}

/// The number of the instruction at `target`.
pub fn index_of(labels: &[u32], target: Target) -> Option<usize> {
    match target {
        Target::Label(label) => Some(*labels.get(label as usize)? as usize),
        Target::Offset(_) => None,
    }
}

fn target_of(frame: &FrameDraft) -> Option<Target> {
    if let FramePosition::At(target) = frame.position { Some(target) } else { None }
}

pub fn frames_mut(code: &mut CodeDraft) -> Option<&mut Vec<FrameDraft>> {
    code.attributes.iter_mut().find_map(|attribute| match &mut attribute.body {
        Body::Frames(frames) => Some(frames),
        _ => None,
    })
}

pub fn drop_empty_frames(code: &mut CodeDraft) {
    code.attributes.retain(|attribute| !matches!(&attribute.body, Body::Frames(frames) if frames.is_empty()));
}

/// Applies `replacements`, which ascend and do not overlap, to a method. Unless its frames are kept,
/// code that no path reaches any more goes too.
pub fn replace(
    class: &mut ClassDraft,
    method: usize,
    replacements: Vec<Replacement>,
    frames: Frames,
) -> Option<()> {
    let code = class.methods.get_mut(method)?.code_mut()?;
    let places: Vec<_> =
        frames_mut(code).into_iter().flatten().filter_map(|frame| target_of(frame)).collect();
    let may_go = |at| {
        replacements.iter().any(|(range, new)| range.contains(&at) && (at > range.start || new.is_empty()))
    };
    if frames == Frames::Computed
        || places.into_iter().filter_map(|it| index_of(&code.labels, it)).any(may_go)
    {
        write_frames_in_full(class, method);
    }
    let code = class.methods.get_mut(method)?.code_mut()?;
    if replacements.last()?.0.end > code.instructions.len() {
        return None;
    }
    splice(code, replacements);
    if frames == Frames::Computed {
        tidy(code);
    }
    Some(())
}

/// Drops unreachable instructions, and then jumps to the next one.
pub fn tidy(code: &mut CodeDraft) {
    let Some(reached) = code.reachable() else { return };
    let mut dead: Vec<Replacement> = Vec::new();
    for at in (0..reached.len()).filter(|&at| !reached[at]) {
        match dead.last_mut() {
            Some((range, _)) if range.end == at => range.end += 1,
            _ => dead.push((at..at + 1, Vec::new())),
        }
    }
    splice(code, dead);
    let is_idle = |&at: &usize| match code.instructions[at] {
        InstructionDraft { opcode, operand: Argument::Branch(target), .. } => {
            opcode.flow == Flow::Goto && index_of(&code.labels, target) == Some(at + 1)
        }
        _ => false,
    };
    let idle = (0..code.instructions.len()).filter(is_idle).map(|at| (at..at + 1, Vec::new())).collect();
    splice(code, idle);
}

fn splice(code: &mut CodeDraft, replacements: Vec<Replacement>) {
    let old = std::mem::take(&mut code.instructions);
    // For each old instruction and the end: its new number, and whether it was inside a replaced range.
    let (mut places, mut rest) = (Vec::with_capacity(old.len() + 1), old.into_iter());
    for (range, instructions) in replacements.into_iter().chain([(usize::MAX..usize::MAX, Vec::new())]) {
        for instruction in rest.by_ref().take(range.start - places.len()) {
            places.push((code.instructions.len(), false));
            code.instructions.push(instruction);
        }
        places.push((code.instructions.len(), false));
        code.instructions.extend(instructions);
        places.extend(rest.by_ref().take(range.len()).skip(1).map(|_| (code.instructions.len(), true)));
    }
    let (labels, end) = (std::mem::take(&mut code.labels), code.instructions.len());
    let place = |target| places.get(index_of(&labels, target)?).copied();
    let survives = |target| place(target).is_none_or(|(at, is_inside)| !is_inside && at < end);
    code.handlers.retain(|handler| {
        let is_emptied =
            place(handler.start_pc).zip(place(handler.end_pc)).is_some_and(|(start, end)| start.0 == end.0)
                && index_of(&labels, handler.start_pc) != index_of(&labels, handler.end_pc);
        survives(handler.handler_pc) && !is_emptied
    });
    if let Some(frames) = frames_mut(code) {
        frames.retain(|frame| target_of(frame).is_none_or(survives));
        // Of two frames that come to one place, the later describes the instruction there.
        let at = |frame: &FrameDraft| Some(place(target_of(frame)?)?.0);
        frames.reverse();
        frames.dedup_by(|a, b| at(a).is_some() && at(a) == at(b));
        frames.reverse();
    }
    drop_empty_frames(code);
    code.labels =
        labels.iter().map(|&at| places.get(at as usize).map_or(end, |place| place.0) as u32).collect();
    code.omits_stack = true;
}

/// Makes each frame of a method independent of the one before, so that any can go.
pub fn write_frames_in_full(class: &mut ClassDraft, method: usize) -> Option<()> {
    let member = class.methods.get_mut(method)?;
    frames_mut(member.code_mut()?)
        .filter(|frames| frames.iter().any(|frame| frame.kind != FrameKind::Full))?;
    let mut locals = Vec::new();
    if member.access_flags & ACC_STATIC == 0 {
        let is_constructor = class.pool.text(member.name) == Some(b"<init>");
        locals.push(if is_constructor {
            VerificationType::UninitializedThis
        } else {
            VerificationType::Object(class.this_class)
        });
    }
    let descriptor = class.pool.text(member.descriptor)?.to_vec();
    for parameter in MethodDescriptor::parse(&descriptor)?.parameters() {
        locals.push(match (Sort::of(parameter)?, parameter) {
            (Sort::Int, _) => VerificationType::Integer,
            (Sort::Long, _) => VerificationType::Long,
            (Sort::Float, _) => VerificationType::Float,
            (Sort::Double, _) => VerificationType::Double,
            (_, [b'L', name @ .., b';'] | name) => {
                VerificationType::Object(class.pool.named(Tag::Class, name))
            }
        });
    }
    let mut locals: Vec<_> = locals.into_iter().map(FrameItem::Type).collect();
    for frame in frames_mut(member.code_mut()?)? {
        match frame.kind {
            FrameKind::Full => locals.clone_from(&frame.locals),
            // A frame that chops too much may be the fault.
            FrameKind::Chop(count) => locals.truncate(locals.len().checked_sub(count.into())?),
            _ => locals.extend(&frame.locals),
        }
        (frame.kind, frame.locals) = (FrameKind::Full, locals.clone());
    }
    Some(())
}

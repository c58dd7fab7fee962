//! Replaces instructions in a draft, and mends what refers to them: labels, handlers and frames.

use std::ops::Range;

use super::class::FramePolicy;
use super::stand_ins::ValueKind;
use crate::classfile::Tag;
use crate::classfile::attribute::frame::{FrameKind, VerificationType};
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::draft::{
    Argument, Body, ClassDraft, CodeDraft, FrameDraft, FrameItem, FramePosition, InstructionDraft, Target,
};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::Flow;

/// The instructions that take the place of a range of them.
pub(crate) struct Splice {
    pub range: Range<usize>,
    pub instructions: Vec<InstructionDraft>,
}

impl Splice {
    pub(crate) fn of_one(at: usize, instructions: Vec<InstructionDraft>) -> Splice {
        Splice { range: at..at + 1, instructions }
    }

    /// Whether the place before the old instruction `at` is gone afterwards.
    fn removes_place(&self, at: usize) -> bool {
        self.range.contains(&at) && (at > self.range.start || self.instructions.is_empty())
    }
}

fn target_of(frame: &FrameDraft) -> Option<Target> {
    if let FramePosition::At(target) = frame.position { Some(target) } else { None }
}

pub(crate) fn frames_mut(code: &mut CodeDraft) -> Option<&mut Vec<FrameDraft>> {
    code.attributes.iter_mut().find_map(|attribute| match &mut attribute.body {
        Body::Frames(frames) => Some(frames),
        _ => None,
    })
}

pub(crate) fn drop_empty_frames(code: &mut CodeDraft) {
    code.attributes.retain(|attribute| !matches!(&attribute.body, Body::Frames(frames) if frames.is_empty()));
}

/// Applies `splices`, which ascend and do not overlap, to a method. Unless its frames are kept,
/// code that no path reaches any more goes too.
pub(crate) fn replace(
    class: &mut ClassDraft,
    method: usize,
    splices: Vec<Splice>,
    frames: FramePolicy,
) -> Option<()> {
    let code = class.methods.get_mut(method)?.code_mut()?;
    if splices.last()?.range.end > code.instructions.len() {
        return None;
    }
    let targets: Vec<_> =
        frames_mut(code).into_iter().flatten().filter_map(|frame| target_of(frame)).collect();
    let mut places = targets.into_iter().filter_map(|target| code.index_of(target));
    let loses_a_frame = places.any(|at| splices.iter().any(|splice| splice.removes_place(at)));
    if frames == FramePolicy::Computed || loses_a_frame {
        write_frames_in_full(class, method);
    }
    let code = class.methods.get_mut(method)?.code_mut()?;
    apply(code, splices);
    if frames == FramePolicy::Computed {
        tidy(code);
    }
    Some(())
}

/// Drops unreachable instructions, and then jumps to the next one.
pub(crate) fn tidy(code: &mut CodeDraft) {
    let Some(is_reached) = code.reachable() else { return };
    let mut dead: Vec<Splice> = Vec::new();
    for at in (0..is_reached.len()).filter(|&at| !is_reached[at]) {
        match dead.last_mut() {
            Some(last) if last.range.end == at => last.range.end += 1,
            _ => dead.push(Splice::of_one(at, Vec::new())),
        }
    }
    apply(code, dead);
    let mut idle = Vec::new();
    for (at, instruction) in code.instructions.iter().enumerate() {
        if let Argument::Branch(target) = instruction.operand
            && instruction.opcode.flow == Flow::Goto
            && code.index_of(target) == Some(at + 1)
        {
            idle.push(Splice::of_one(at, Vec::new()));
        }
    }
    apply(code, idle);
}

/// What has become of the place before an old instruction.
#[derive(Clone, Copy)]
struct NewPlace {
    index: usize,
    /// Whether it lay inside a range that was replaced, and not at its start.
    was_inside: bool,
}

fn apply(code: &mut CodeDraft, splices: Vec<Splice>) {
    let places = move_instructions(code, splices);
    let end = code.instructions.len();
    let place = |code: &CodeDraft, target| places.get(code.index_of(target)?).copied();
    let survives = |code: &CodeDraft, target| {
        place(code, target).is_none_or(|it: NewPlace| !it.was_inside && it.index < end)
    };

    let mut handlers = std::mem::take(&mut code.handlers);
    handlers.retain(|handler| {
        let was_empty = code.index_of(handler.start_pc) == code.index_of(handler.end_pc);
        let is_empty = match (place(code, handler.start_pc), place(code, handler.end_pc)) {
            (Some(start), Some(end)) => start.index == end.index,
            _ => false,
        };
        survives(code, handler.handler_pc) && (was_empty || !is_empty)
    });
    code.handlers = handlers;

    let mut frames = frames_mut(code).map(std::mem::take).unwrap_or_default();
    frames.retain(|frame| target_of(frame).is_none_or(|target| survives(code, target)));
    // Of two frames that come to one place, the later describes the instruction there.
    let index = |frame: &FrameDraft| Some(place(code, target_of(frame)?)?.index);
    frames.reverse();
    frames.dedup_by(|a, b| index(a).is_some() && index(a) == index(b));
    frames.reverse();
    if let Some(table) = frames_mut(code) {
        *table = frames;
    }
    drop_empty_frames(code);

    for label in &mut code.labels {
        *label = places.get(*label as usize).map_or(end, |place| place.index) as u32;
    }
    code.omits_stack = true;
}

/// Gives the new place of each old instruction, and of the end.
fn move_instructions(code: &mut CodeDraft, splices: Vec<Splice>) -> Vec<NewPlace> {
    let mut old = std::mem::take(&mut code.instructions).into_iter();
    let mut places = Vec::new();
    let new = &mut code.instructions;
    for splice in splices {
        for instruction in old.by_ref().take(splice.range.start - places.len()) {
            places.push(NewPlace { index: new.len(), was_inside: false });
            new.push(instruction);
        }
        places.push(NewPlace { index: new.len(), was_inside: false });
        new.extend(splice.instructions);
        for _ in old.by_ref().take(splice.range.len()).skip(1) {
            places.push(NewPlace { index: new.len(), was_inside: true });
        }
    }
    for instruction in old {
        places.push(NewPlace { index: new.len(), was_inside: false });
        new.push(instruction);
    }
    places.push(NewPlace { index: new.len(), was_inside: false });
    places
}

/// Makes each frame of a method independent of the one before, so that any can go.
pub(crate) fn write_frames_in_full(class: &mut ClassDraft, method: usize) -> Option<()> {
    let frames = frames_mut(class.methods.get_mut(method)?.code_mut()?)?;
    if frames.iter().all(|frame| frame.kind == FrameKind::Full) {
        return Some(());
    }
    let mut locals = locals_at_entry(class, method)?;
    for frame in frames_mut(class.methods[method].code_mut()?)? {
        match frame.kind {
            FrameKind::Full => locals.clone_from(&frame.locals),
            // A frame that chops too much may be the fault.
            FrameKind::Chop(count) => locals.truncate(locals.len().checked_sub(count.into())?),
            _ => locals.extend(&frame.locals),
        }
        frame.kind = FrameKind::Full;
        frame.locals.clone_from(&locals);
    }
    Some(())
}

fn locals_at_entry(class: &mut ClassDraft, method: usize) -> Option<Vec<FrameItem>> {
    let member = &class.methods[method];
    let mut locals = Vec::new();
    if member.access_flags & ACC_STATIC == 0 {
        if class.pool.text(member.name) == Some(b"<init>") {
            locals.push(VerificationType::UninitializedThis);
        } else {
            locals.push(VerificationType::Object(class.this_class));
        }
    }
    let descriptor = class.pool.text(member.descriptor)?.to_vec();
    for parameter in MethodDescriptor::parse(&descriptor)?.parameters() {
        locals.push(match ValueKind::of(parameter)? {
            ValueKind::Int => VerificationType::Integer,
            ValueKind::Long => VerificationType::Long,
            ValueKind::Float => VerificationType::Float,
            ValueKind::Double => VerificationType::Double,
            ValueKind::Reference => {
                let name = descriptor::class_of(parameter).unwrap_or(parameter);
                VerificationType::Object(class.pool.named(Tag::Class, name))
            }
        });
    }
    Some(locals.into_iter().map(FrameItem::Type).collect())
}

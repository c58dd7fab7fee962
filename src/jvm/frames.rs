//! Adds `max_stack`, `max_locals` and StackMapTable to a finished class.

use super::finding::{Fault, Finding, Result};
use super::resolve::spelling;
use super::verify::compute::{Job, Written};
use super::verify::infer::Inference;
use super::verify::machine::{Machine, Rules};
use super::verify::method::{Method, falls_through};
use super::verify::{limits, locate};
use super::{Hierarchy, Resolver, codes, format};
use crate::classfile::attribute::AttributeKind::StackMapTable;
use crate::classfile::codes::FORMAT_LIMIT;
use crate::classfile::draft::{
    AttributeDraft, Body, ClassDraft, EncodeOptions, FrameDraft, PoolBuilder, encode,
};
use crate::classfile::opcode::Flow;
use crate::classfile::{Code, Member};
use crate::text::{Diagnostics, Span};

/// What is to be computed for one method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    pub stack: bool,
    pub locals: bool,
    /// Replaces any StackMapTable. A class before version 50 gets none.
    pub frames: bool,
}

/// Gives the class with what is `wanted` for each method, in their order. New constants are
/// appended, and all other bytes stay as they are.
pub fn complete(
    bytes: &[u8],
    wanted: &[Wanted],
    hierarchy: &Hierarchy,
) -> std::result::Result<Vec<u8>, Vec<Finding>> {
    complete_with(bytes, wanted, &Resolver::new(&[], hierarchy), Written::Ignored)
}

/// As [`complete`], with classes in hand. `written` is about the frames that are replaced.
pub fn complete_with(
    bytes: &[u8],
    wanted: &[Wanted],
    resolver: &Resolver,
    written: Written,
) -> std::result::Result<Vec<u8>, Vec<Finding>> {
    let class = &format::read(bytes, resolver.jvm()).map_err(|fault| vec![fault.into()])?;
    let mut completer =
        Completer { machine: Machine::new(class, resolver, Rules::Computing), pool: None, written };
    let (mut results, mut findings) = (Vec::new(), Vec::new());
    for (number, (member, &wanted)) in class.methods.iter().zip(wanted).enumerate() {
        // Code that cannot be read was given as raw bytes, which are meant as they stand.
        let Some(Ok(code)) = class.code(member).filter(|_| wanted != Wanted::default()) else { continue };
        match completer.code(member, &code, wanted) {
            Ok(computed) => results.push((number, computed)),
            Err(fault) => {
                findings.push(locate(fault, class, number).in_class(class.name().map(spelling)).into())
            }
        }
    }
    if !findings.is_empty() {
        return Err(findings);
    }
    let mut draft =
        ClassDraft::editing(class, completer.pool.unwrap_or_else(|| PoolBuilder::unindexed(class)));
    for (number, computed) in results {
        let Some(code) = draft.methods[number].open_code(class) else { continue };
        (code.max_stack, code.max_locals) = (computed.max_stack, computed.max_locals);
        let Some(frames) = computed.frames else { continue };
        let is_table = |attribute: &AttributeDraft| attribute.kind == Some(StackMapTable);
        let place = code.attributes.iter().position(is_table).unwrap_or(code.attributes.len());
        code.attributes.retain(|attribute| !is_table(attribute));
        if !frames.is_empty() {
            let table =
                AttributeDraft::new(&mut draft.pool, StackMapTable, Body::Frames(frames), Span::default());
            code.attributes.insert(place, table);
        }
    }
    let mut diagnostics = Diagnostics::default();
    let (bytes, _) = encode(&mut draft, EncodeOptions::default(), &mut diagnostics);
    let error = diagnostics.errors().next();
    error.map_or(Ok(bytes), |error| Err(vec![Fault::new(FORMAT_LIMIT, error.message()).into()]))
}

fn fit(value: u32, code: &Code, noun: &str) -> Result<u16> {
    let fitted = u16::try_from(value).ok().filter(|&it| !code.short_header || it <= u8::MAX.into());
    fitted.ok_or_else(|| Fault::new(FORMAT_LIMIT, format!("{value} is too large for {noun}")))
}

struct Completer<'a> {
    machine: Machine<'a>,
    /// Made when the first frame is written.
    pool: Option<PoolBuilder>,
    written: Written,
}

struct Computed {
    max_stack: u16,
    max_locals: u16,
    /// `None` if the method keeps its own.
    frames: Option<Vec<FrameDraft>>,
}

impl<'a> Completer<'a> {
    fn code(&mut self, member: &Member<'a>, code: &Code<'a>, wanted: Wanted) -> Result<Computed> {
        let class = self.machine.class;
        let new_frames = wanted.frames && class.version.major >= StackMapTable.since();
        let declared = if new_frames { Vec::new() } else { limits::declared_frames(class, code) };
        let mut stack = limits::needed_stack(class, code, &declared);
        let locals = limits::needed_locals(class, member, code, &declared);
        let shape = Shape::of(code);
        let mut frames = new_frames.then(Vec::new);
        if shape == Shape::Subroutines && (!new_frames || class.version.major == StackMapTable.since()) {
            stack = stack.max(self.stack_with_subroutines(member, code, locals).unwrap_or(0));
        } else if new_frames && shape != Shape::Straight {
            frames = Some(self.frames(member, code, stack, locals)?);
            stack = stack.max(self.machine.peak);
        }
        let max_stack = if wanted.stack { fit(stack, code, "max_stack")? } else { code.max_stack };
        let max_locals = if wanted.locals { fit(locals, code, "max_locals")? } else { code.max_locals };
        Ok(Computed { max_stack, max_locals, frames })
    }

    fn frames(
        &mut self,
        member: &Member<'a>,
        code: &Code<'a>,
        stack: u32,
        locals: u32,
    ) -> Result<Vec<FrameDraft>> {
        let class = self.machine.class;
        let method =
            Method::read(class, member, code.clone(), |instruction| match instruction.opcode.flow {
                Flow::Jsr | Flow::Ret => {
                    let fault =
                        Fault::new(codes::BAD_SUBROUTINE, "no stack map frame can describe a subroutine");
                    Err(fault.help("`jsr` and `ret` need version 50 or lower"))
                }
                _ => Ok(()),
            })?;
        fit(stack, code, "max_stack").and(fit(locals, code, "max_locals"))?;
        // `stack` holds only if all paths agree; where they do not, that should be the error. Nor
        // does it count unreachable code.
        let written = self.written;
        let room = if written == Written::Hints { u16::MAX.into() } else { stack.saturating_mul(2).max(16) };
        let pool = self.pool.get_or_insert_with(|| PoolBuilder::from_class(class));
        Job { machine: &mut self.machine, method, limits: (room, locals), written }.run(pool)
    }

    /// A subroutine may return with more on the stack than it was given, which only types can tell.
    fn stack_with_subroutines(&mut self, member: &Member<'a>, code: &Code<'a>, locals: u32) -> Result<u32> {
        let method = Method::read(self.machine.class, member, code.clone(), |_| Ok(()))?;
        self.machine.enter(&method, u16::MAX.into(), locals)?;
        Inference::new(&mut self.machine, &method).run()?;
        Ok(self.machine.peak)
    }
}

#[derive(PartialEq, Eq)]
enum Shape {
    /// It needs no frames, so it is not analysed and may be as invalid as its author likes.
    Straight,
    Branching,
    Subroutines,
}

impl Shape {
    fn of(code: &Code) -> Shape {
        let mut shape = if code.handlers.is_empty() { Shape::Straight } else { Shape::Branching };
        for instruction in code.instructions().flatten() {
            let is_last = instruction.next_pc() as usize == code.code.len();
            match instruction.opcode.flow {
                Flow::Jsr | Flow::Ret => return Shape::Subroutines,
                Flow::Branch | Flow::Goto | Flow::Switch => shape = Shape::Branching,
                _ if !falls_through(&instruction) && !is_last => shape = Shape::Branching,
                _ => {}
            }
        }
        shape
    }
}

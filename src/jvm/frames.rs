//! Adds `max_stack`, `max_locals` and StackMapTable to a finished class.

use super::finding::{Fault, Finding, Result};
use super::format::locate;
use super::resolve::spelling;
use super::verify::compute::{FrameComputation, Written};
use super::verify::infer::Inference;
use super::verify::limits;
use super::verify::machine::{Machine, Rules};
use super::verify::method::{MethodCode, falls_through};
use super::{Hierarchy, Resolver, codes, format};
use crate::classfile::attribute::AttributeKind::StackMapTable;
use crate::classfile::codes::FORMAT_LIMIT;
use crate::classfile::draft::{
    AttributeDraft, Body, ClassDraft, EncodeOptions, FrameDraft, PoolBuilder, encode,
};
use crate::classfile::opcode::Flow;
use crate::classfile::{ClassFile, Code, Member};
use crate::text::{Diagnostics, Span};

/// The most slots of a stack that the verifier keeps in one piece.
const SMALL_STACK: u32 = 16;

/// What is to be computed for one method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wanted {
    pub stack: bool,
    pub locals: bool,
    /// Replaces any StackMapTable. A class before version 50 gets none.
    pub frames: bool,
}

/// Gives a class file with `max_stack`, `max_locals` and the stack map frames of each method computed
/// anew. It is for a compiler that writes its own bytes, and can leave those out.
///
/// New constants are appended, and all other bytes stay as they are. `hierarchy` is asked only where two
/// classes meet, and need not hold the class itself. There is a finding for each method that has no frames,
/// such as one whose stack is empty where a value is needed. The class is not verified: [`verify`](crate::verify)
/// does that.
///
/// ```
/// use classforge::{AssembleOptions, Hierarchy, Source, assemble, verify, with_frames};
///
/// let text = r#"class A version 61:0 {
///     static Method abs:"(I)I" stack 0 locals 0 { iload_0; dup; ifge done; ineg; done: ireturn; }
/// }"#;
/// let bare = &assemble(&Source::new("A.jasm", text), &AssembleOptions::default()).files[0].bytes;
/// let hierarchy = Hierarchy::default();
/// let is_rejected = |class| verify(class, &hierarchy).iter().any(|finding| finding.jvm_error().is_some());
/// assert!(is_rejected(bare));
///
/// let class = with_frames(bare, &hierarchy).unwrap();
/// assert!(!is_rejected(&class));
/// ```
pub fn with_frames(class_file: &[u8], hierarchy: &Hierarchy) -> std::result::Result<Vec<u8>, Vec<Finding>> {
    let class = &format::read(class_file, hierarchy.jvm()).map_err(|fault| vec![fault.into()])?;
    let unreadable = class.methods.iter().enumerate().filter_map(|(number, method)| {
        let fault = format::malformed_code(&class.code(method)?.err()?);
        Some(locate(fault, class, number).in_class(class.name().map(spelling)).into())
    });
    let findings: Vec<Finding> = unreadable.collect();
    if !findings.is_empty() {
        return Err(findings);
    }
    let everything = vec![Wanted { stack: true, locals: true, frames: true }; class.methods.len()];
    complete_with(class_file, &everything, &Resolver::new(&[class_file], hierarchy), Written::Ignored)
}

/// Gives the class with what is `wanted` for each method, in their order. New constants are
/// appended, and all other bytes stay as they are. `written` is about the frames that are replaced.
pub(crate) fn complete_with(
    bytes: &[u8],
    wanted: &[Wanted],
    resolver: &Resolver,
    written: Written,
) -> std::result::Result<Vec<u8>, Vec<Finding>> {
    let class = &format::read(bytes, resolver.jvm()).map_err(|fault| vec![fault.into()])?;
    let mut completer = Completer {
        machine: Machine::new(class, resolver, Rules::Computing),
        pool: PoolBuilder::default(),
        written,
    };
    let mut results = Vec::new();
    let mut findings = Vec::new();
    for (number, (member, &wanted)) in class.methods.iter().zip(wanted).enumerate() {
        // Code that cannot be read was given as raw bytes, which are meant as they stand.
        let Some(Ok(code)) = class.code(member).filter(|_| wanted != Wanted::default()) else { continue };
        match completer.code(member, &code, wanted) {
            Ok(computed) if computed.changes_nothing(class, &code) => {}
            Ok(computed) => results.push((number, computed)),
            Err(fault) => {
                findings.push(locate(fault, class, number).in_class(class.name().map(spelling)).into())
            }
        }
    }
    if !findings.is_empty() {
        return Err(findings);
    }
    if results.is_empty() {
        return Ok(bytes.to_vec());
    }
    let mut pool = completer.pool;
    pool.attribute_name(StackMapTable);
    pool.put_after(class);
    let mut draft = ClassDraft::editing(class, pool);
    for (number, computed) in results {
        let Some(code) = draft.methods[number].open_code(class) else { continue };
        code.max_stack = computed.max_stack;
        code.max_locals = computed.max_locals;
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
    /// The constants that the frames name.
    pool: PoolBuilder,
    written: Written,
}

struct Computed {
    max_stack: u16,
    max_locals: u16,
    /// `None` if the method keeps its own.
    frames: Option<Vec<FrameDraft>>,
}

impl Computed {
    fn changes_nothing(&self, class: &ClassFile, code: &Code) -> bool {
        let keeps_table = |frames: &Vec<FrameDraft>| {
            frames.is_empty() && code.attributes.first(StackMapTable, &class.pool).is_none()
        };
        self.max_stack == code.max_stack
            && self.max_locals == code.max_locals
            && self.frames.as_ref().is_none_or(keeps_table)
    }
}

impl<'a> Completer<'a> {
    fn code(&mut self, member: &Member<'a>, code: &Code<'a>, wanted: Wanted) -> Result<Computed> {
        let class = self.machine.class;
        let new_frames = wanted.frames && class.version.major >= StackMapTable.since();
        let declared = if new_frames { Vec::new() } else { limits::declared_frames(class, code) };
        let (shape, used_locals) = shape_and_locals(code);
        let locals = used_locals.max(limits::declared_locals(class, member, code, &declared));
        // The first version with frames may do without them.
        let keeps_subroutines =
            shape == CodeShape::Subroutines && (!new_frames || class.version.major == StackMapTable.since());
        let mut frames = new_frames.then(Vec::new);
        let stack = if keeps_subroutines {
            let with_types = self.stack_with_subroutines(member, code, locals).unwrap_or(0);
            limits::needed_stack(class, code, &declared).max(with_types)
        } else if new_frames && shape != CodeShape::Straight {
            frames = Some(self.frames(member, code, locals)?);
            // A handler finds its exception there, without a push.
            self.machine.peak.max(u32::from(!code.handlers.is_empty()))
        } else {
            limits::needed_stack(class, code, &declared)
        };
        let max_stack = if wanted.stack { fit(stack, code, "max_stack")? } else { code.max_stack };
        let max_locals = if wanted.locals { fit(locals, code, "max_locals")? } else { code.max_locals };
        Ok(Computed { max_stack, max_locals, frames })
    }

    fn frames(&mut self, member: &Member<'a>, code: &Code<'a>, locals: u32) -> Result<Vec<FrameDraft>> {
        let class = self.machine.class;
        let mut after_jumps = Vec::new();
        let mut stored = Vec::new();
        let mut method = MethodCode::read(class, member, code.clone(), |instruction| {
            if matches!(instruction.opcode.flow, Flow::Jsr | Flow::Ret) {
                let fault = Fault::new(codes::BAD_SUBROUTINE, "no stack map frame can describe a subroutine");
                return Err(fault.help("`jsr` and `ret` need version 50 or lower"));
            }
            if !falls_through(instruction) && (instruction.next_pc() as usize) < code.code.len() {
                after_jumps.push(instruction.next_pc());
            }
            stored.extend(instruction.local_use().filter(|local| local.is_store).map(|local| local.index));
            Ok(())
        })?;
        stored.sort_unstable();
        method.targets.append(&mut after_jumps);
        method.targets.sort_unstable();
        method.targets.dedup();
        fit(locals, code, "max_locals")?;
        let pool = &mut self.pool;
        let mut compute = |room| {
            let machine = &mut self.machine;
            FrameComputation {
                machine,
                method: &method,
                stored: &stored,
                limits: (room, locals),
                written: self.written,
            }
            .run(pool)
        };
        // A small stack is quicker, and is nearly always enough. A written frame may not fit into it.
        if self.written == Written::Ignored
            && let Ok(frames) = compute(SMALL_STACK)
        {
            return Ok(frames);
        }
        compute(u16::MAX.into())
    }

    /// A subroutine may return with more on the stack than it was given, which only types can tell.
    fn stack_with_subroutines(&mut self, member: &Member<'a>, code: &Code<'a>, locals: u32) -> Result<u32> {
        let method = MethodCode::read(self.machine.class, member, code.clone(), |_| Ok(()))?;
        self.machine.enter(&method, u16::MAX.into(), locals)?;
        Inference::new(&mut self.machine, &method).run()?;
        Ok(self.machine.peak)
    }
}

/// Each asks for more analysis than the one before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum CodeShape {
    /// It needs no frames, so it is not analysed and may be as invalid as its author likes.
    Straight,
    Branching,
    Subroutines,
}

/// The shape of some code and the locals that its instructions use, in one pass.
fn shape_and_locals(code: &Code) -> (CodeShape, u32) {
    let mut shape = if code.handlers.is_empty() { CodeShape::Straight } else { CodeShape::Branching };
    let mut locals = 0;
    for instruction in code.instructions().flatten() {
        locals = locals.max(instruction.needed_locals());
        let is_last = instruction.next_pc() as usize == code.code.len();
        shape = shape.max(match instruction.opcode.flow {
            Flow::Next => continue,
            Flow::Jsr | Flow::Ret => CodeShape::Subroutines,
            Flow::Branch | Flow::Goto | Flow::Switch => CodeShape::Branching,
            _ if is_last => CodeShape::Straight,
            _ => CodeShape::Branching,
        });
    }
    (shape, locals)
}

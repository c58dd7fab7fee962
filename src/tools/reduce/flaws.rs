//! Finds what else is wrong with a rejected class.
//!
//! The verifier stops at the first fault of a method, and a fault in the constant pool ends all checks.
//! So this looks at what needs no verifier, and it verifies a copy in which the first fault is mended.

use hashbrown::HashSet;

use super::ReduceOptions;
use super::class::{FramePolicy, ReducedClass, encoded};
use super::operands::FaultyOperands;
use super::splice::{self, Splice};
use super::stand_ins::{KnownTypes, NamedMember, StackEffect, ValueKind, exit, plain, slot_of};
use super::unreadable::{self, BrokenFile, UnreadablePart};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{Argument, ClassDraft, InstructionDraft};
use crate::classfile::flags::{ACC_INTERFACE, ACC_STATIC};
use crate::classfile::opcode::{self, Flow};
use crate::classfile::{ClassFile, Member};
use crate::jvm::codes::{FRAME_MISMATCH, INVALID_FRAME, LIMIT_EXCEEDED, MISSING_FRAME};
use crate::jvm::format::flags::{Holder, broken_rule};
use crate::jvm::format::local_variables;
use crate::jvm::{self, Finding, JvmError, Resolver, Wanted, Written};
use crate::lang::{Language, token_spans};
use crate::tools::listing::Fidelity;
use crate::tools::symptom::Symptom;

#[derive(PartialEq)]
pub(crate) enum Flaw {
    /// A further finding of the class as it is.
    Reported(Symptom),
    /// A finding once the first is mended.
    AfterMending(Symptom),
    /// The code is empty, or its last instruction goes on to a next one.
    NoEnd,
    /// A frame, a handler or a row of a table starts where the code has ended.
    StartPastEnd,
    /// Some bytes of the code are no instruction.
    Undecodable,
    /// A handler's range is empty, or ends after the code.
    BadRange,
    StackTooSmall,
    LocalsTooSmall,
    /// The rule that some flags break.
    Flags(&'static str),
    /// The line of a constant was dropped, and another constant has taken its index.
    UndeclaredIndex,
    Unreadable(UnreadablePart),
}

#[derive(Default)]
pub(crate) struct HiddenFlaws {
    pub flaws: Vec<Flaw>,
    pub operands: FaultyOperands,
}

pub(crate) fn hidden_by(
    first: &Finding,
    class: &ReducedClass,
    resolver: &Resolver,
    options: &ReduceOptions,
) -> HiddenFlaws {
    let mut hidden = HiddenFlaws::default();
    let Ok(file) = ClassFile::read(&class.file.bytes) else {
        hidden.flaws.extend(BrokenFile::of(&class.file.bytes).map(|file| Flaw::Unreadable(file.end)));
        return hidden;
    };
    if class.fidelity != Fidelity::Bytes {
        hidden.flaws.extend(undeclared_indexes(&class.text));
    }
    hidden.flaws.extend(unreadable::attributes(&file).into_iter().map(Flaw::Unreadable));
    hidden.flaws.extend(flaws_of_flags(&file));
    for method in &file.methods {
        hidden.flaws.extend(flaws_of_shape(&file, method));
    }
    let Some(method) = first.method else { return hidden };
    let code = first.diagnostic.code;
    let mended = if code == LIMIT_EXCEEDED {
        computed(class, method, Wanted { stack: true, locals: true, frames: false }, resolver)
    } else if [FRAME_MISMATCH, INVALID_FRAME, MISSING_FRAME].contains(&code) {
        computed(class, method, Wanted { stack: false, locals: false, frames: true }, resolver)
    } else {
        let edited = class.draft(options).and_then(|mut draft| {
            match first.pc().and_then(|pc| class.instruction_at(method, pc)) {
                Some(at) if first.jvm_error() == Some(JvmError::Verify) => {
                    let types = types_before(class, method, at, resolver);
                    replace_instruction(&mut draft, method, at, types.as_ref(), &mut hidden.operands)?;
                }
                _ => keep_only_code(&mut draft, method)?,
            }
            encoded(&mut draft)
        });
        edited.ok_or_else(Vec::new)
    };
    let findings = mended.map_or_else(|findings| findings, |bytes| jvm::verify_with(&bytes, resolver));
    hidden.flaws.extend(findings.iter().map(|finding| Flaw::AfterMending(Symptom::of(finding))));
    hidden
}

/// One for each index that a listing uses and does not declare.
fn undeclared_indexes(text: &str) -> impl Iterator<Item = Flaw> {
    let mut used = HashSet::new();
    let mut declared = HashSet::new();
    for span in token_spans(text, Language::Jasm) {
        let token = &text[span.range()];
        if text[span.end as usize..].starts_with(" =") {
            declared.insert(token);
        } else if matches!(token.as_bytes(), [b'#', b'1'..=b'9', ..]) {
            used.insert(token);
        }
    }
    (0..used.difference(&declared).count()).map(|_| Flaw::UndeclaredIndex)
}

fn flaws_of_flags(class: &ClassFile) -> impl Iterator<Item = Flaw> {
    let is_interface = class.access_flags & ACC_INTERFACE != 0;
    let mut holders = vec![(class.access_flags, Holder::Class)];
    for field in &class.fields {
        holders.push((field.access_flags, if is_interface { Holder::InterfaceField } else { Holder::Field }));
    }
    for method in &class.methods {
        let holder = match class.pool.utf8(method.name_index) {
            Some(b"<clinit>") => continue,
            _ if is_interface => Holder::InterfaceMethod,
            Some(b"<init>") => Holder::Constructor,
            _ => Holder::Method,
        };
        holders.push((method.access_flags, holder));
    }
    let major = class.version.major;
    holders.into_iter().filter_map(move |(flags, holder)| broken_rule(flags, holder, major)).map(Flaw::Flags)
}

pub(super) fn flaws_of_shape(class: &ClassFile, method: &Member) -> Vec<Flaw> {
    let mut flaws = Vec::new();
    let Some(Ok(code)) = class.code(method) else { return flaws };
    let last = code.instructions().map_while(Result::ok).last();
    if last.is_none_or(|last| matches!(last.opcode.flow, Flow::Next | Flow::Branch)) {
        flaws.push(Flaw::NoEnd);
    }
    if code.instructions().any(|instruction| instruction.is_err()) {
        flaws.push(Flaw::Undecodable);
    }
    if code.handlers.iter().any(|row| row.start_pc >= row.end_pc || usize::from(row.end_pc) > code.code.len())
    {
        flaws.push(Flaw::BadRange);
    }
    let mut starts: Vec<u32> = Vec::new();
    starts.extend(code.handlers.iter().flat_map(|row| [row.start_pc, row.handler_pc]).map(u32::from));
    starts.extend(class.lines(&code).map(|row| u32::from(row.start_pc)));
    starts.extend(local_variables(class, &code).map(|row| u32::from(row.start_pc)));
    if let Some(table) = code.attributes.first(AttributeKind::StackMapTable, &class.pool) {
        starts.extend(table.frames(AttributeKind::StackMapTable).flatten().map(|frame| frame.pc));
    }
    flaws.extend(starts.iter().filter(|&&pc| pc as usize >= code.code.len()).map(|_| Flaw::StartPastEnd));
    if let Some((stack, locals)) = jvm::needed_limits(class, method) {
        flaws.extend((stack > code.max_stack.into()).then_some(Flaw::StackTooSmall));
        flaws.extend((locals > code.max_locals.into()).then_some(Flaw::LocalsTooSmall));
    }
    flaws
}

fn computed(
    class: &ReducedClass,
    method: usize,
    wanted: Wanted,
    resolver: &Resolver,
) -> Result<Vec<u8>, Vec<Finding>> {
    let mut all = vec![Wanted::default(); method];
    all.push(wanted);
    jvm::complete_with(&class.file.bytes, &all, resolver, Written::Ignored)
}

fn types_before(class: &ReducedClass, method: usize, at: usize, resolver: &Resolver) -> Option<KnownTypes> {
    let mut types = None;
    class.walk_types(method, resolver, |number, before| {
        if number == at {
            types = Some(KnownTypes::of(before));
        }
    });
    types
}

/// Mends a fault in the declaration of a method, or in one of its attributes.
fn keep_only_code(class: &mut ClassDraft, method: usize) -> Option<()> {
    let is_constructor = class.pool.text(class.methods.get(method)?.name) == Some(b"<init>");
    let plain_name = class.pool.utf8(b"mended");
    let member = &mut class.methods[method];
    if !is_constructor {
        member.name = plain_name;
    }
    member.access_flags &= if is_constructor { 0 } else { ACC_STATIC };
    member.attributes.retain(|attribute| attribute.kind == Some(AttributeKind::Code));
    member.code_mut()?.attributes.retain(|attribute| attribute.kind == Some(AttributeKind::StackMapTable));
    Some(())
}

/// Mends an instruction: what stands in for it drops the `operands` that it finds, whatever their types.
fn replace_instruction(
    class: &mut ClassDraft,
    method: usize,
    at: usize,
    types: Option<&KnownTypes>,
    operands: &mut FaultyOperands,
) -> Option<()> {
    let code = class.methods.get(method)?.code()?;
    let faulty = code.instructions.get(at)?;
    let member = NamedMember::used_by(&class.pool, faulty);
    let of_use = member.and_then(|member| StackEffect::of_use(&faulty.opcode, &member.descriptor));
    let meant = of_use.unwrap_or_else(|| StackEffect::of_opcode(&faulty.opcode));
    *operands = FaultyOperands::of(class, method, at, &meant.taken, types)?;
    let mut instructions = StackEffect { taken: operands.stack.clone(), left: meant.left }.stand_in();
    let jump = |byte, target| InstructionDraft { operand: Argument::Branch(target), ..plain(byte) };
    match (faulty.opcode.flow, faulty.targets().last()) {
        (Flow::Branch, Some(&target)) => {
            instructions.extend([ValueKind::Int.zero(), jump(opcode::IFEQ, target)])
        }
        (Flow::Switch, Some(&default)) => instructions.push(jump(opcode::GOTO, default)),
        (Flow::Return | Flow::Throw, _) => instructions.extend(exit(class, method)?),
        (Flow::Next, _) => {
            if let (Some(slot), Some(kind)) = (slot_of(faulty), meant.taken.first()) {
                instructions.extend([kind.zero(), kind.store(slot)]);
            }
            // A frame or a handler may need an instruction in this place.
            instructions.push(plain(opcode::NOP));
        }
        _ => return None,
    }
    splice::replace(class, method, vec![Splice::of_one(at, instructions)], FramePolicy::Kept)?;
    let code = class.methods[method].code_mut()?;
    code.max_stack = code.max_stack.saturating_add(2);
    Some(())
}

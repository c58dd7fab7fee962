//! The types before each instruction, for listings and editors.

use super::comments::CommentWriter;
use super::declared::{self, DeclaredFrames};
use super::infer::Inference;
use super::limits;
use super::machine::{Machine, Rules};
use super::method::{MethodCode, falls_through};
use super::types::{Type, TypeTable};
use crate::classfile::attribute::frame::VerificationType;
use crate::classfile::{ClassFile, Member};
use crate::jvm::Resolver;
use crate::text::OffsetTexts;

/// Finds the types in the methods of one class.
pub(crate) struct TypeWalker<'a> {
    machine: Machine<'a>,
}

/// The types before one instruction.
#[derive(Clone, Copy)]
pub(crate) struct Before<'b> {
    pub pc: u32,
    /// In the file.
    offset: usize,
    machine: &'b Machine<'b>,
}

/// The type of one value.
#[derive(Clone, Copy)]
pub(crate) struct Value<'b>(Type, &'b TypeTable<'b>);

impl<'a> TypeWalker<'a> {
    pub(crate) fn new(class: &'a ClassFile<'a>, resolver: &'a Resolver<'a>) -> Self {
        TypeWalker { machine: Machine::new(class, resolver, Rules::Computing) }
    }

    /// Visits each instruction whose types are known: from the method's frames if it has any, else
    /// by inference. Unreachable code has none, nor has the code after a type error up to the next frame.
    pub(crate) fn walk(&mut self, method: &Member<'a>, mut visit: impl FnMut(Before)) {
        let machine = &mut self.machine;
        let class = machine.class;
        let Some(Ok(code)) = class.code(method) else { return };
        let declared = limits::declared_frames(class, &code);
        let locals = limits::needed_locals(class, method, &code, &declared);
        let Ok(method) = MethodCode::read(class, method, code, |_| Ok(())) else { return };
        let Ok(arguments) = machine.enter(&method, u16::MAX.into(), locals) else { return };
        let entry = machine.keep();
        let mut frames = declared::read(machine, &method, arguments).unwrap_or_default();
        if frames.is_empty() && !method.targets.is_empty() {
            frames = inferred(machine, &method);
        }
        machine.resume(entry);
        let mut frames = frames.into_iter().peekable();
        let mut known = true;
        for instruction in method.instructions(0) {
            if let Some((_, frame)) = frames.next_if(|frame| frame.0 == instruction.pc) {
                machine.resume(frame);
                known = true;
            }
            if known {
                machine.keep();
                let offset = method.code.code_offset + instruction.pc as usize;
                visit(Before { pc: instruction.pc, offset, machine });
                known = machine.step(&instruction).is_ok() && falls_through(&instruction);
            }
        }
    }

    /// By the file offset of each instruction of some methods: what has changed since the instruction
    /// before, if anything, with short names.
    pub(crate) fn comments<'m>(&mut self, methods: impl Iterator<Item = &'m Member<'a>>) -> OffsetTexts
    where
        'a: 'm,
    {
        let mut writer = CommentWriter::for_class(self.machine.class);
        for method in methods {
            let mut last = None;
            self.walk(method, |Before { offset, machine, .. }| {
                let earlier = last.replace(machine.frame).unwrap_or_else(|| machine.empty_frame());
                writer.add_changes(offset, machine, earlier);
            });
        }
        writer.finish()
    }
}

/// What inference finds, as far as it gets.
fn inferred<'a>(machine: &mut Machine<'a>, method: &MethodCode<'a>) -> DeclaredFrames {
    let mut inference = Inference::new(machine, method);
    _ = inference.run();
    let blocks = inference.blocks.iter().zip(&inference.states);
    blocks.filter_map(|(&pc, state)| Some((pc, state.as_ref()?.frame))).collect()
}

impl<'b> Before<'b> {
    /// The values on the stack, bottom first.
    pub(crate) fn stack(self) -> impl Iterator<Item = Value<'b>> {
        let values: Vec<_> = self.machine.stack_from_top(self.machine.frame).collect();
        values.into_iter().rev().map(move |(_, value)| Value(value, &self.machine.types))
    }

    /// The usable locals, each with its slot.
    pub(crate) fn locals(self) -> impl Iterator<Item = (u16, Value<'b>)> {
        let used = self.machine.store.used(self.machine.frame.locals);
        used.map(move |(slot, value)| (slot as u16, Value(value, &self.machine.types)))
    }
}

impl Value<'_> {
    /// A return address counts as `Top`, and a value of an unknown class as an `Object`.
    pub(crate) fn kind(self) -> VerificationType<(), u32> {
        self.0.item(|| (), |pc| pc)
    }

    /// As messages spell it, such as `[Ljava/lang/String;`.
    pub(crate) fn name(self) -> String {
        self.1.show(self.0)
    }

    /// As in Java, without the package: `String[]`.
    pub(crate) fn short_name(self) -> String {
        self.1.show_short(self.0)
    }
}

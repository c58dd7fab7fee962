//! The types before each instruction, for listings and editors.

use super::declared::{self, DeclaredFrames};
use super::infer::Inference;
use super::limits;
use super::machine::{Machine, Rules, TypeState};
use super::method::{MethodCode, falls_through};
use super::types::{Type, TypeTable};
use crate::classfile::attribute::frame::VerificationType;
use crate::classfile::{ClassFile, Member, descriptor};
use crate::jvm::{Hierarchy, Resolver};

/// In a comment: how many characters a stack may take if it is to be shown whole, and how many
/// changed values of the stack, and of the locals, are shown.
const WHOLE_STACK_WIDTH: usize = 36;
const SHOWN_CHANGES: usize = 8;
const SHOWN_LOCALS: usize = 32;

/// Finds the types in the methods of one class.
pub struct TypeWalker<'a>(Machine<'a>);

/// The types before one instruction.
#[derive(Clone, Copy)]
pub struct Before<'b> {
    pub pc: u32,
    machine: &'b Machine<'b>,
}

/// The type of one value.
#[derive(Clone, Copy)]
pub struct Value<'b>(Type, &'b TypeTable<'b>);

impl<'a> TypeWalker<'a> {
    pub fn new(class: &'a ClassFile<'a>, resolver: &'a Resolver<'a>) -> Self {
        TypeWalker(Machine::new(class, resolver, Rules::Computing))
    }

    /// Visits each instruction whose types are known: from the method's frames if it has any, else
    /// by inference. Unreachable code has none, nor has the code after a type error up to the next frame.
    pub fn walk(&mut self, method: &Member<'a>, mut visit: impl FnMut(Before)) {
        let (class, machine) = (self.0.class, &mut self.0);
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
        let (mut frames, mut known) = (frames.into_iter().peekable(), true);
        for instruction in method.instructions(0) {
            if let Some((_, frame)) = frames.next_if(|frame| frame.0 == instruction.pc) {
                machine.resume(frame);
                known = true;
            }
            if known {
                machine.keep();
                visit(Before { pc: instruction.pc, machine });
                known = machine.step(&instruction).is_ok() && falls_through(&instruction);
            }
        }
    }

    /// By offset: what has changed since the instruction before, if anything, with short names.
    pub fn changes(&mut self, method: &Member<'a>) -> Vec<(u32, String)> {
        let (mut rows, mut last) = (Vec::new(), None);
        self.walk(method, |before| {
            let earlier = last.replace(before.machine.frame).unwrap_or_else(|| before.machine.empty_frame());
            let parts: Vec<_> =
                before.stack_since(earlier).into_iter().chain(before.locals_since(earlier)).collect();
            rows.extend((!parts.is_empty()).then(|| (before.pc, parts.join(" "))));
        });
        rows
    }
}

/// The offset, the stack and the locals of each instruction that [`TypeWalker::walk`] visits.
pub fn types_before(class: &ClassFile, method: &Member, hierarchy: &Hierarchy) -> Vec<(u32, String, String)> {
    let (resolver, mut rows) = (Resolver::new(&[], hierarchy), Vec::new());
    TypeWalker::new(class, &resolver).walk(method, |Before { pc, machine }| {
        rows.push((pc, machine.show_stack(&machine.frame), machine.show_locals(&machine.frame)));
    });
    rows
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
    pub fn stack(self) -> impl Iterator<Item = Value<'b>> {
        let values: Vec<_> = self.machine.stack_from_top(self.machine.frame).collect();
        values.into_iter().rev().map(move |(_, value)| Value(value, &self.machine.types))
    }

    /// The usable locals, each with its slot.
    pub fn locals(self) -> impl Iterator<Item = (u16, Value<'b>)> {
        let used = self.machine.store.used(self.machine.frame.locals);
        used.map(move |(slot, value)| (slot as u16, Value(value, &self.machine.types)))
    }

    fn short_name(self, of: Type) -> String {
        Value(of, &self.machine.types).short_name()
    }

    /// A short stack is shown whole. Of a longer one, `...` stands for the values that have stayed.
    fn stack_since(self, earlier: TypeState) -> Option<String> {
        let (machine, now) = (self.machine, self.machine.frame);
        let changed = machine.store.next_difference(earlier.stack, now.stack, 0)?;
        let top = machine.stack_from_top(now).take(SHOWN_CHANGES + 1);
        let mut values: Vec<_> = top.map(|(slot, value)| (slot, self.short_name(value))).collect();
        if values.len() > SHOWN_CHANGES
            || values.iter().map(|it| it.1.len() + 2).sum::<usize>() > WHOLE_STACK_WIDTH
        {
            let shown = values.iter().take_while(|it| it.0 >= changed).count().clamp(1, SHOWN_CHANGES);
            if shown < values.len() {
                values.splice(shown.., [(0, "...".into())]);
            }
        }
        Some(format!("stack: [{}]", Vec::from_iter(values.into_iter().rev().map(|it| it.1)).join(", ")))
    }

    /// A local that is no longer usable is `top`.
    fn locals_since(self, earlier: TypeState) -> Option<String> {
        let (store, now) = (&self.machine.store, self.machine.frame.locals);
        let next = |start| store.next_difference(earlier.locals, now, start);
        let mut slots = std::iter::successors(Some(next(0)?), |slot| next(slot + 1));
        let show = |slot| format!("{slot}: {}", self.short_name(store.get(now, slot)));
        let mut values: Vec<_> = slots.by_ref().take(SHOWN_LOCALS).map(show).collect();
        values.extend(slots.next().map(|_| "...".into()));
        Some(format!("locals: [{}]", values.join(", ")))
    }
}

impl Value<'_> {
    /// A return address counts as `Top`, and a value of an unknown class as an `Object`.
    pub fn kind(self) -> VerificationType<(), u32> {
        self.0.item(|| (), |pc| pc)
    }

    /// As messages spell it, such as `[Ljava/lang/String;`.
    pub fn name(self) -> String {
        self.1.show(self.0)
    }

    /// As in Java, without the package: `String[]`.
    pub fn short_name(self) -> String {
        if self.0.is_named() { descriptor::short_class_name(self.1.name(self.0)) } else { self.name() }
    }
}

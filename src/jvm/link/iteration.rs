//! Where a method iterates the `ServiceLoader` that it has made. Only then does a provider fail.

use super::handlers::Handlers;
use super::walker::{KnownStack, ValueRules, ValueWalker};
use crate::classfile::descriptor::{self, MethodDescriptor, class_of};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, Pool};
use crate::jvm::{Jvm, JvmError};

impl Jvm {
    /// From 9 on, `hasNext` loads a provider's class. It leaves a `ServiceConfigurationError` to `next`.
    fn loads_provider_in_has_next(self) -> bool {
        self.release() >= 9
    }
}

/// The calls that may throw a provider's error, by their offsets.
pub(super) enum Iteration {
    /// Each of them iterates the loader.
    Known(Vec<u32>),
    /// The loader goes out of sight, as into a field or another method. One of them may iterate it.
    Guessed(Vec<u32>),
}

impl Iteration {
    /// For the loader that is made at `load_pc`.
    pub(super) fn of<'a>(
        class: &ClassFile<'a>,
        method: &Member,
        code: &Code<'a>,
        load_pc: u32,
        error: JvmError,
        jvm: Jvm,
    ) -> Iteration {
        let has_next_throws = error != JvmError::ServiceConfiguration && jvm.loads_provider_in_has_next();
        let mut flow = LoaderFlow { pool: &class.pool, load_pc, has_next_throws, calls: Vec::new() };
        ValueWalker::default().walk(class, method, code, &mut flow);
        let iterates = |call: &Call| call.handling == Handling::Iterates;
        let known =
            Vec::from_iter(flow.calls.iter().filter(|it| it.is_given && iterates(it)).map(|it| it.pc));
        if !known.is_empty() {
            return Iteration::Known(known);
        }
        // The first loop may be over the loader. If it is not, the loader has most likely been used by then.
        if let Some(first_step) = flow.calls.iter().position(iterates) {
            flow.calls.truncate(first_step + 1);
            flow.calls.retain(|call| call.handling != Handling::PassesOn);
        }
        Iteration::Guessed(flow.calls.iter().map(|call| call.pc).collect())
    }

    pub(super) fn is_handled(&self, handlers: &Handlers, error: JvmError) -> bool {
        match self {
            Iteration::Known(calls) => calls.iter().all(|&pc| handlers.catch(pc, error)),
            Iteration::Guessed(calls) => calls.iter().any(|&pc| handlers.catch(pc, error)),
        }
    }
}

/// A value is `true` for the loader, and for an iterator or a stream that stands for it.
struct LoaderFlow<'c, 'a> {
    pool: &'c Pool<'a>,
    load_pc: u32,
    has_next_throws: bool,
    /// Those after the one that makes the loader.
    calls: Vec<Call>,
}

struct Call {
    pc: u32,
    /// Whether it is given the loader.
    is_given: bool,
    handling: Handling,
}

/// What a call does with the loader, if it is given that.
#[derive(PartialEq)]
enum Handling {
    PassesOn,
    Iterates,
    Unknown,
}

impl<'a> ValueRules<'a> for LoaderFlow<'_, 'a> {
    type Value = bool;

    // Compilers give the iterators of all loops the same local.
    const GUESSES: bool = true;

    fn receiver(&self, _: &'a [u8]) -> bool {
        false
    }

    fn apply(&mut self, instruction: &Instruction, stack: &mut KnownStack<bool>) -> bool {
        instruction.constant().and_then(|index| self.apply_with_constant(instruction, index, stack)).is_some()
    }
}

impl LoaderFlow<'_, '_> {
    /// `None` leaves the instruction to the walker.
    fn apply_with_constant(
        &mut self,
        instruction: &Instruction,
        index: u16,
        stack: &mut KnownStack<bool>,
    ) -> Option<()> {
        let (byte, pc) = (instruction.opcode.byte, instruction.pc);
        match (byte, instruction.opcode.shape) {
            (opcode::CHECKCAST, _) => {}
            (opcode::LDC | opcode::LDC_W, _) => stack.push(false, 1),
            (opcode::LDC2_W, _) => stack.push(false, 2),
            (opcode::GETSTATIC | opcode::GETFIELD, _) => {
                stack.discard(usize::from(byte == opcode::GETFIELD));
                stack.push(false, descriptor::slots(self.pool.member(index)?.descriptor));
            }
            (opcode::INVOKEDYNAMIC, _) => {
                self.call(pc, None, self.pool.dynamic_descriptor(index)?, 0, stack)?
            }
            (_, Shape::Method | Shape::InvokeInterface) => {
                let method = self.pool.member(index)?;
                self.call(
                    pc,
                    Some(method),
                    method.descriptor,
                    usize::from(byte != opcode::INVOKESTATIC),
                    stack,
                )?
            }
            _ => return None,
        }
        Some(())
    }

    /// A call site has no `method`. What it makes, such as a lambda, stands for a loader that it captures.
    fn call(
        &mut self,
        pc: u32,
        method: Option<MemberRef>,
        descriptor: &[u8],
        receiver_slots: usize,
        stack: &mut KnownStack<bool>,
    ) -> Option<()> {
        let descriptor = MethodDescriptor::parse(descriptor)?;
        let slots = receiver_slots + descriptor.parameter_slots;
        let is_given = stack.top(slots).contains(&true);
        let result = class_of(descriptor.return_type).unwrap_or_default();
        let handling = method.map_or(Handling::PassesOn, |method| self.handling(method, is_given, result));
        let passes_on = is_given && !result.is_empty() && handling != Handling::Iterates;
        // A stream's iterator fetches each element in `hasNext`.
        self.has_next_throws |= is_given && is_stream(result);
        if pc > self.load_pc {
            self.calls.push(Call { pc, is_given, handling });
        }
        stack.discard(slots);
        stack.push(pc == self.load_pc || passes_on, descriptor::slots(descriptor.return_type));
        Some(())
    }

    fn handling(&self, method: MemberRef, is_given: bool, result: &[u8]) -> Handling {
        if !is_lazy(method.class) && method.class != b"java/util/stream/StreamSupport" {
            // A helper that gives a collection has filled it. A wrapper, as Scala and Kotlin make one, may be lazy.
            let gives_collection =
                matches!(result, b"java/util/List" | b"java/util/Set" | b"java/util/Collection");
            let is_filling = is_given && gives_collection && !method.class.starts_with(b"java/");
            return if is_filling { Handling::Iterates } else { Handling::Unknown };
        }
        match method.name {
            b"hasNext" if !self.has_next_throws => Handling::PassesOn,
            b"reload" | b"toString" => Handling::PassesOn,
            _ if is_lazy(result) => Handling::PassesOn,
            _ => Handling::Iterates,
        }
    }
}

fn is_lazy(class: &[u8]) -> bool {
    matches!(
        class,
        b"java/util/ServiceLoader" | b"java/lang/Iterable" | b"java/util/Iterator" | b"java/util/Spliterator"
    ) || is_stream(class)
}

fn is_stream(class: &[u8]) -> bool {
    class.starts_with(b"java/util/stream/") && class.ends_with(b"Stream")
}

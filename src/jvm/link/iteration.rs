//! Where a method iterates the `ServiceLoader` that it has made. Only then does a provider fail.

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

/// The offsets of the calls that may throw a provider's `error`, for the loader that is made at `load_pc`.
pub(super) fn calls_that_may_throw<'a>(
    class: &ClassFile<'a>,
    method: &Member,
    code: &Code<'a>,
    load_pc: u32,
    error: JvmError,
    jvm: Jvm,
) -> Vec<u32> {
    let mut flow = LoaderFlow {
        pool: &class.pool,
        load_pc,
        has_next_throws: error != JvmError::ServiceConfiguration && jvm.loads_provider_in_has_next(),
        takers: Vec::new(),
        is_iterated: false,
        other_steps: Vec::new(),
        other_calls: Vec::new(),
    };
    ValueWalker::default().walk(class, method, code, &mut flow);
    // A loader that goes into a field is lost from sight.
    [flow.takers, flow.other_steps, flow.other_calls]
        .into_iter()
        .find(|it| !it.is_empty())
        .unwrap_or_default()
}

/// A value is `true` for the loader, and for an iterator or a stream that stands for it.
struct LoaderFlow<'c, 'a> {
    pool: &'c Pool<'a>,
    load_pc: u32,
    has_next_throws: bool,
    /// The calls that are given such a value, up to the first that is known to iterate it.
    takers: Vec<u32>,
    is_iterated: bool,
    /// The later calls that iterate some other value.
    other_steps: Vec<u32>,
    other_calls: Vec<u32>,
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
        let handling = method.map_or(Handling::PassesOn, |method| self.handling(method, result));
        if pc > self.load_pc && !self.is_iterated {
            match (is_given, &handling) {
                (_, Handling::PassesOn) => {}
                (true, _) => self.takers.push(pc),
                (false, Handling::Iterates) => self.other_steps.push(pc),
                (false, Handling::Unknown) => self.other_calls.push(pc),
            }
            self.is_iterated = is_given && handling == Handling::Iterates;
        }
        // A collection of the JDK has been filled. A wrapper, as Scala and Kotlin make one, may be lazy.
        let is_filled = result.is_empty() || result.starts_with(b"java/util/") && !is_lazy(result);
        stack.discard(slots);
        stack.push(pc == self.load_pc || is_given && !is_filled, descriptor::slots(descriptor.return_type));
        Some(())
    }

    fn handling(&self, method: MemberRef, result: &[u8]) -> Handling {
        match method.name {
            _ if !is_lazy(method.class) && method.class != b"java/util/stream/StreamSupport" => {
                Handling::Unknown
            }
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
    ) || class.starts_with(b"java/util/stream/") && class.ends_with(b"Stream")
}

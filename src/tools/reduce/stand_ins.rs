//! Instructions that take the place of others, with the same effect on the types: they drop what the
//! others took, and make zeros of what those left.

use super::class::FramePolicy;
use crate::classfile::Constant;
use crate::classfile::attribute::frame::VerificationType;
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::draft::{Argument, ClassDraft, CodeDraft, InstructionDraft, PoolBuilder};
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::jvm::Before;
use crate::text::Span;

/// A computational type (JVMS 2.11.1), which says how a value is made, dropped, stored and returned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ValueKind {
    Int,
    Long,
    Float,
    Double,
    Reference,
}

impl ValueKind {
    /// Of a descriptor, or of a letter in the table of opcodes. `None` for `V`.
    pub(crate) fn of(letters: &[u8]) -> Option<ValueKind> {
        Some(match letters.first()? {
            b'V' => return None,
            b'J' => ValueKind::Long,
            b'F' => ValueKind::Float,
            b'D' => ValueKind::Double,
            b'B' | b'C' | b'I' | b'S' | b'Z' => ValueKind::Int,
            _ => ValueKind::Reference,
        })
    }

    pub(crate) fn zero(self) -> InstructionDraft {
        plain(match self {
            ValueKind::Int => opcode::ICONST_0,
            ValueKind::Long => opcode::LCONST_0,
            ValueKind::Float => opcode::FCONST_0,
            ValueKind::Double => opcode::DCONST_0,
            ValueKind::Reference => opcode::ACONST_NULL,
        })
    }

    pub(crate) fn pop(self) -> InstructionDraft {
        plain(if self.is_wide() { opcode::POP2 } else { opcode::POP })
    }

    fn is_wide(self) -> bool {
        matches!(self, ValueKind::Long | ValueKind::Double)
    }

    /// The opcodes of stores and returns lie in the order of the kinds.
    pub(crate) fn store(self, slot: u16) -> InstructionDraft {
        InstructionDraft { operand: Argument::Local(slot), ..plain(opcode::ISTORE + self as u8) }
    }
}

pub(crate) fn plain(byte: u8) -> InstructionDraft {
    let opcode = Opcode::from_byte(byte).unwrap_or(Opcode::PLACEHOLDER);
    InstructionDraft { opcode: opcode.into(), wide: false, operand: Argument::None, span: Span::default() }
}

/// The shortest end of a method.
pub(crate) fn exit(class: &ClassDraft, method: usize) -> Option<Vec<InstructionDraft>> {
    let descriptor = class.pool.text(class.methods.get(method)?.descriptor)?;
    Some(match ValueKind::of(MethodDescriptor::parse(descriptor)?.return_type) {
        Some(kind) => vec![kind.zero(), plain(opcode::IRETURN + kind as u8)],
        None => vec![plain(opcode::RETURN)],
    })
}

pub(crate) fn slot_of(instruction: &InstructionDraft) -> Option<u16> {
    match instruction.operand {
        Argument::Local(slot) | Argument::Iinc(slot, _) => Some(slot),
        Argument::None => instruction.opcode.implicit_local().map(|(_, slot)| slot),
        _ => None,
    }
}

/// A field or a method as an instruction names it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct NamedMember {
    pub class: Vec<u8>,
    pub name: Vec<u8>,
    pub descriptor: Vec<u8>,
}

impl NamedMember {
    pub(crate) fn used_by(pool: &PoolBuilder, instruction: &InstructionDraft) -> Option<NamedMember> {
        let (Argument::Constant(member) | Argument::Counted(member, _)) = instruction.operand else {
            return None;
        };
        let Constant::Member(_, class, name_and_type) = pool.get(member)? else { return None };
        let Constant::NameAndType(name, descriptor) = pool.get(name_and_type)? else { return None };
        Some(NamedMember {
            class: pool.text(class)?.into(),
            name: pool.text(name)?.into(),
            descriptor: pool.text(descriptor)?.into(),
        })
    }

    pub(crate) fn is_constructor(&self) -> bool {
        self.name == b"<init>"
    }
}

/// What an instruction takes from the stack and leaves there, with the top last.
pub(crate) struct StackEffect {
    pub taken: Vec<ValueKind>,
    pub left: Vec<ValueKind>,
}

impl StackEffect {
    /// As the table of opcodes has it. A value of any type counts as a reference.
    pub(crate) fn of_opcode(opcode: &Opcode) -> StackEffect {
        let kinds = |letters: &str| letters.bytes().filter_map(|letter| ValueKind::of(&[letter])).collect();
        StackEffect { taken: kinds(opcode.pops), left: kinds(opcode.pushes) }
    }

    /// Of an instruction that uses a member with this descriptor.
    pub(crate) fn of_use(opcode: &Opcode, descriptor: &[u8]) -> Option<StackEffect> {
        let mut effect = StackEffect { taken: Vec::new(), left: Vec::new() };
        if !matches!(opcode.byte, opcode::GETSTATIC | opcode::PUTSTATIC | opcode::INVOKESTATIC) {
            effect.taken.push(ValueKind::Reference);
        }
        if matches!(opcode.byte, opcode::GETSTATIC | opcode::GETFIELD) {
            effect.left.extend(ValueKind::of(descriptor));
        } else if opcode.shape == Shape::Field {
            effect.taken.extend(ValueKind::of(descriptor));
        } else {
            let method = MethodDescriptor::parse(descriptor)?;
            effect.taken.extend(method.parameters().filter_map(ValueKind::of));
            effect.left.extend(ValueKind::of(method.return_type));
        }
        Some(effect)
    }

    pub(crate) fn stand_in(&self) -> Vec<InstructionDraft> {
        let pops = self.taken.iter().rev().map(|kind| kind.pop());
        pops.chain(self.left.iter().map(|kind| kind.zero())).collect()
    }
}

#[derive(Clone, PartialEq)]
struct KnownValue {
    verification_type: VerificationType<(), u32>,
    name: String,
}

impl KnownValue {
    fn kind(&self) -> ValueKind {
        match self.verification_type {
            VerificationType::Integer => ValueKind::Int,
            VerificationType::Long => ValueKind::Long,
            VerificationType::Float => ValueKind::Float,
            VerificationType::Double => ValueKind::Double,
            _ => ValueKind::Reference,
        }
    }

    /// Only `new` and `jsr` make some values. Whether the code can do without is the verifier's to say.
    fn stand_in(&self) -> Option<InstructionDraft> {
        match self.verification_type {
            VerificationType::Top | VerificationType::Uninitialized(_) => None,
            VerificationType::UninitializedThis => Some(plain(opcode::ALOAD_0)),
            _ => Some(self.kind().zero()),
        }
    }
}

/// The types before an instruction.
pub(crate) struct KnownTypes {
    stack: Vec<KnownValue>,
    locals: Vec<(u16, KnownValue)>,
}

impl KnownTypes {
    pub(crate) fn of(before: &Before) -> KnownTypes {
        let value = |it: crate::jvm::Value| KnownValue { verification_type: it.kind(), name: it.name() };
        KnownTypes {
            stack: before.stack().map(value).collect(),
            locals: before.locals().map(|(slot, it)| (slot, value(it))).collect(),
        }
    }

    /// The topmost values, as far as the stack has so many.
    pub(crate) fn top(&self, count: usize) -> Vec<ValueKind> {
        let start = self.stack.len().saturating_sub(count);
        self.stack[start..].iter().map(KnownValue::kind).collect()
    }

    pub(crate) fn local(&self, slot: u16) -> Option<ValueKind> {
        self.locals.iter().find(|(other, _)| *other == slot).map(|(_, value)| value.kind())
    }

    /// The last slot that a local's value takes.
    pub(crate) fn highest_slot(&self) -> Option<u16> {
        let (slot, value) = self.locals.last()?;
        Some(slot.saturating_add(value.kind().is_wide().into()))
    }

    /// What leads from these types to `after`, in place of `range` of `code`. Of the locals it sets
    /// only those that are still read.
    pub(crate) fn steps_to(
        &self,
        after: &KnownTypes,
        code: &CodeDraft,
        range: &std::ops::Range<usize>,
        frames: FramePolicy,
    ) -> Vec<InstructionDraft> {
        let kept = self.stack.iter().zip(&after.stack).take_while(|(a, b)| a == b).count();
        let mut steps: Vec<_> = self.stack[kept..].iter().rev().map(|value| value.kind().pop()).collect();
        let later = &code.instructions[range.end..];
        let others = code.instructions[..range.start].iter().chain(later);
        let read_slots: Vec<_> = others.filter(|it| it.opcode.pops.is_empty()).filter_map(slot_of).collect();
        // A frame that a later branch leads to may name any local.
        let needs_all = frames == FramePolicy::Kept && later.iter().any(|it| !it.targets().is_empty());
        for local @ (slot, value) in &after.locals {
            let is_needed = !self.locals.contains(local) && (needs_all || read_slots.contains(slot));
            if is_needed && let Some(zero) = value.stand_in() {
                steps.extend([zero, value.kind().store(*slot)]);
            }
        }
        steps.extend(after.stack[kept..].iter().filter_map(KnownValue::stand_in));
        steps
    }
}

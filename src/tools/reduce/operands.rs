//! What the instruction at fault finds on the stack and in the locals.

use super::stand_ins::{KnownTypes, ValueKind, slot_of};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::draft::{ClassDraft, CodeDraft, InstructionDraft};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::Flow;

#[derive(Default, PartialEq)]
pub(crate) struct FaultyOperands {
    /// The values on the stack, as far as it takes any.
    pub stack: Vec<ValueKind>,
    /// What is in the slots of the local that it reads.
    locals: Vec<Option<ValueKind>>,
    /// For a long or a double, and for any local of a class that may be verified by inference.
    place_of_local: Option<PlaceOfLocal>,
}

/// HotSpot has other words for a local above all that it keeps track of.
#[derive(PartialEq)]
enum PlaceOfLocal {
    AboveAllStores,
    BelowAValue,
    /// Whether it keeps track of the local depends on the order of all these.
    Between {
        argument_slots: usize,
        steps: Vec<Step>,
    },
}

/// A store or a jump.
#[derive(PartialEq)]
struct Step {
    /// The byte of a jump, and the letter of what a store takes.
    kind: u8,
    slot: Option<u16>,
    /// How many steps come before each.
    targets: Vec<usize>,
}

impl FaultyOperands {
    /// `taken` is what the instruction at `at` is meant to take from the stack.
    pub(crate) fn of(
        class: &ClassDraft,
        method: usize,
        at: usize,
        taken: &[ValueKind],
        types: Option<&KnownTypes>,
    ) -> Option<FaultyOperands> {
        let faulty = class.methods.get(method)?.code()?.instructions.get(at)?;
        let stack = types.map_or(taken.to_vec(), |types| types.top(taken.len()));
        let Some(first) = slot_of(faulty).filter(|_| !is_store(faulty)) else {
            return Some(FaultyOperands { stack, ..FaultyOperands::default() });
        };
        let last = last_slot(faulty)?;
        let locals = (first..=last).map(|slot| types?.local(slot)).collect();
        let is_inferred = class.version.major <= AttributeKind::StackMapTable.since();
        let place_of_local =
            (is_inferred || last > first).then(|| PlaceOfLocal::of(class, method, faulty, types)).flatten();
        Some(FaultyOperands { stack, locals, place_of_local })
    }
}

impl PlaceOfLocal {
    fn of(
        class: &ClassDraft,
        method: usize,
        faulty: &InstructionDraft,
        types: Option<&KnownTypes>,
    ) -> Option<PlaceOfLocal> {
        // What is wrong with a `ret` also depends on where the other return addresses went.
        let is_ret = faulty.opcode.flow == Flow::Ret;
        let slot = if is_ret { 0 } else { last_slot(faulty)? };
        if !is_ret && types.and_then(KnownTypes::highest_slot).is_some_and(|highest| highest >= slot) {
            return Some(PlaceOfLocal::BelowAValue);
        }
        let member = &class.methods[method];
        let parameters = MethodDescriptor::parse(class.pool.text(member.descriptor)?)?.parameter_slots;
        let arguments = parameters + usize::from(member.access_flags & ACC_STATIC == 0);
        let argument_slots = arguments.saturating_sub(slot.into());
        let steps = steps_from(slot, member.code()?);
        if !is_ret && argument_slots == 0 && steps.iter().all(|step| step.slot.is_none()) {
            return Some(PlaceOfLocal::AboveAllStores);
        }
        Some(PlaceOfLocal::Between { argument_slots, steps })
    }
}

/// The jumps that some path reaches, and the stores that touch `lowest` or a higher slot.
fn steps_from(lowest: u16, code: &CodeDraft) -> Vec<Step> {
    let is_reached = code.reachable().unwrap_or_default();
    let is_step = |&at: &usize| {
        let instruction = &code.instructions[at];
        let is_high_store =
            is_store(instruction) && last_slot(instruction).is_some_and(|slot| slot >= lowest);
        let is_jump = !instruction.targets().is_empty() || instruction.opcode.flow == Flow::Ret;
        is_reached.get(at) != Some(&false) && (is_high_store || is_jump)
    };
    let places: Vec<_> = (0..code.instructions.len()).filter(is_step).collect();
    let step = |&at: &usize| {
        let instruction = &code.instructions[at];
        let targets = instruction.targets().into_iter().filter_map(|target| code.index_of(target));
        let targets = targets.map(|target| places.partition_point(|&place| place < target)).collect();
        match slot_of(instruction).filter(|_| is_store(instruction)) {
            Some(slot) => Step { kind: instruction.opcode.pops.as_bytes()[0], slot: Some(slot), targets },
            None => Step { kind: instruction.opcode.byte, slot: None, targets },
        }
    };
    places.iter().map(step).collect()
}

/// Of an instruction that has a local.
fn is_store(instruction: &InstructionDraft) -> bool {
    !instruction.opcode.pops.is_empty()
}

/// The second slot of a long or a double.
fn last_slot(instruction: &InstructionDraft) -> Option<u16> {
    let letters = if is_store(instruction) { instruction.opcode.pops } else { instruction.opcode.pushes };
    let is_wide = descriptor::slots(letters.as_bytes()) == 2;
    Some(slot_of(instruction)?.saturating_add(is_wide.into()))
}

//! Computes the stack map frames of one method.
//!
//! `this` and the parameters keep their declared types for as long as they hold them, as with javac:
//! agents that add code at a method's exits depend on that. A parameter that is assigned to is
//! *widened* to its declared type in each frame, unless the code then needs the narrower one.

use hashbrown::HashSet;

use super::declared::{self, DeclaredFrames};
use super::infer::Inference;
use super::machine::{Machine, TypeState};
use super::method::MethodCode;
use super::slots::Slots;
use super::types::Type;
use super::{stack_map, unreachable};
use crate::classfile::draft::{FrameDraft, PoolBuilder};
use crate::jvm::finding::Result;

/// How many parameters are tried one by one, when not all can be widened.
const MOST_TRIALS: usize = 8;

/// What the frames that a method already has are good for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Written {
    /// Nothing.
    #[default]
    Ignored,
    /// They are from before an edit. They settle a merge that needs a missing class, and
    /// are tried first for unreachable code.
    Hints,
}

/// The slot and the declared type of `this` or a parameter.
pub(crate) type ParameterSlot = (u32, Type);

/// How the frames that inference finds are adjusted. Verification has none of this.
#[derive(Default)]
pub(crate) struct Guide {
    widened: Vec<ParameterSlot>,
    hints: DeclaredFrames,
}

impl Guide {
    /// Widens the parameters in a frame that is about to be merged.
    #[inline]
    pub(crate) fn widen(&self, machine: &mut Machine, frame: &mut TypeState) {
        for &(slot, declared) in &self.widened {
            let held = machine.store.get(frame.locals, slot);
            if held != declared && machine.types.is_assignable(held, declared) == Ok(true) {
                machine.store.set(&mut frame.locals, slot, declared);
                machine.store.freeze();
            }
        }
    }

    pub(crate) fn hint_at(&self, pc: u32) -> Option<TypeState> {
        Some(self.hints[self.hints.binary_search_by_key(&pc, |hint| hint.0).ok()?].1)
    }

    /// Gives the values whose type needs a missing class the type that is written for `pc`.
    #[inline]
    pub(crate) fn settle(&self, machine: &mut Machine, frame: &mut TypeState, pc: Option<&u32>) {
        let Some(hint) = pc.and_then(|&pc| self.hint_at(pc)) else { return };
        let mut settle = |slots: &mut Slots, written| {
            for (index, value) in Vec::from_iter(machine.store.used(*slots)) {
                let written = machine.store.get(written, index);
                if value.missing_class().is_some() && written.is_named() {
                    machine.store.set(slots, index, written);
                }
                machine.store.work += 1;
            }
        };
        settle(&mut frame.locals, hint.locals);
        settle(&mut frame.stack, hint.stack);
        machine.store.freeze();
    }
}

/// One method whose frames are wanted. Afterwards `machine.peak` is the stack that it needs.
pub(crate) struct FrameComputation<'j, 'a> {
    pub machine: &'j mut Machine<'a>,
    /// Each instruction after a jump, return or throw is among its targets.
    pub method: &'j MethodCode<'a>,
    /// The locals that its instructions store to, in ascending order.
    pub stored: &'j [u32],
    /// Room enough for the stack and the locals.
    pub limits: (u32, u32),
    pub written: Written,
}

impl FrameComputation<'_, '_> {
    /// The entries of the StackMapTable.
    pub(crate) fn run(mut self, pool: &mut PoolBuilder) -> Result<Vec<FrameDraft>> {
        let widened = self.choose_widened()?;
        self.attempt(widened, pool)
    }

    /// Enters the method, and gives `this` and the parameters.
    fn enter(&mut self) -> Result<Vec<ParameterSlot>> {
        self.machine.enter(self.method, self.limits.0, self.limits.1)?;
        let machine = &*self.machine;
        let this = self.machine.types.this;
        let declared = |(slot, value)| (slot, if value == Type::UNINITIALIZED_THIS { this } else { value });
        Ok(machine.store.used(machine.frame.locals).map(declared).collect())
    }

    fn choose_widened(&mut self) -> Result<Vec<ParameterSlot>> {
        let signature = self.machine.types.signature_at(self.method.member.descriptor_index);
        let arguments = signature.map_or(0, |it| it.slots) + u32::from(!self.method.is_static);
        if self.stored.first().is_none_or(|&slot| slot >= arguments) {
            return Ok(Vec::new());
        }
        let mut assigned = self.enter()?;
        assigned.retain(|(slot, declared)| declared.is_named() && self.stored.binary_search(slot).is_ok());
        if assigned.is_empty() {
            return Ok(assigned);
        }
        // What the code asks of its exact types is taken to hold. Anything more must be shown.
        let granted = self.demands(&[]).0;
        let mut is_sound = |widened: &[ParameterSlot]| {
            let (demands, result) = self.demands(widened);
            let mut new = demands.difference(&granted);
            result.is_ok() && new.all(|&(from, to)| self.machine.types.is_assignable(from, to) == Ok(true))
        };
        if is_sound(&assigned) {
            return Ok(assigned);
        }
        let mut widened = Vec::new();
        for &parameter in assigned.iter().take(MOST_TRIALS) {
            widened.push(parameter);
            if !is_sound(&widened) {
                widened.pop();
            }
        }
        Ok(widened)
    }

    /// Which types must be assignable to which, if these parameters are widened.
    fn demands(&mut self, widened: &[ParameterSlot]) -> (HashSet<(Type, Type)>, Result) {
        self.machine.demands = Some(HashSet::new());
        let result = self.attempt(widened.to_vec(), &mut PoolBuilder::default()).map(drop);
        (self.machine.demands.take().unwrap_or_default(), result)
    }

    fn attempt(&mut self, widened: Vec<ParameterSlot>, pool: &mut PoolBuilder) -> Result<Vec<FrameDraft>> {
        let parameters = self.enter()?;
        let arguments = parameters.last().map_or(0, |&(slot, value)| slot + value.size());
        let entry = self.machine.keep();
        let hints = match self.written {
            Written::Hints => declared::read(self.machine, self.method, arguments).unwrap_or_default(),
            Written::Ignored => DeclaredFrames::new(),
        };
        let mut inference = Inference::new(self.machine, self.method);
        inference.guide = Guide { widened, hints };
        inference.run()?;
        unreachable::cover(&mut inference)?;
        stack_map::write(&mut inference, entry, &parameters, pool)
    }
}

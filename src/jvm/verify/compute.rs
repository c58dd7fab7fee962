//! Computes the stack map frames of one method.
//!
//! `this` and the parameters keep their declared types for as long as they hold them, as with javac:
//! agents that add code at a method's exits depend on that. A parameter that is assigned to is
//! *widened* to its declared type in each frame, unless the code then needs the narrower one.

use hashbrown::HashSet;

use super::declared::{self, Frames};
use super::infer::Inference;
use super::machine::{Frame, Machine};
use super::method::{Method, falls_through, local_use};
use super::slots::Slots;
use super::stack_map;
use super::types::Type;
use crate::classfile::draft::{FrameDraft, PoolBuilder};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};

/// How many parameters are tried one by one, when not all can be widened.
const MOST_TRIALS: usize = 8;

/// What the frames that a method already has are good for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Written {
    /// Nothing. Code that no path reaches is an error.
    #[default]
    Ignored,
    /// They are from before an edit. They settle a merge that needs a missing class, and
    /// unreachable code starts from them, or else from the types that the code before it left.
    Hints,
}

/// The slot and the declared type of `this` or a parameter.
pub type Parameter = (u32, Type);

/// How the frames that inference finds are adjusted. Verification has none of this.
#[derive(Default)]
pub struct Guide {
    widened: Vec<Parameter>,
    hints: Frames,
}

impl Guide {
    /// Widens the parameters in a frame that is about to be merged.
    #[inline]
    pub fn widen(&self, machine: &mut Machine, frame: &mut Frame) {
        for &(slot, declared) in &self.widened {
            let held = machine.store.get(frame.locals, slot);
            if held != declared && machine.types.is_assignable(held, declared) == Ok(true) {
                machine.store.set(&mut frame.locals, slot, declared);
                machine.store.freeze();
            }
        }
    }

    fn hint_at(&self, pc: u32) -> Option<Frame> {
        Some(self.hints[self.hints.binary_search_by_key(&pc, |hint| hint.0).ok()?].1)
    }

    /// Gives the values whose type needs a missing class the type that is written for `pc`.
    #[inline]
    pub fn settle(&self, machine: &mut Machine, frame: &mut Frame, pc: Option<&u32>) {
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
pub struct Job<'j, 'a> {
    pub machine: &'j mut Machine<'a>,
    pub method: Method<'a>,
    /// Room enough for the stack and the locals.
    pub limits: (u32, u32),
    pub written: Written,
}

impl Job<'_, '_> {
    /// The entries of the StackMapTable.
    pub fn run(mut self, pool: &mut PoolBuilder) -> Result<Vec<FrameDraft>> {
        if self.written == Written::Hints {
            let ends = self.method.instructions(0).filter(|it| !falls_through(it)).map(|it| it.next_pc());
            let length = self.method.length();
            self.method.targets.extend(ends.filter(|&pc| pc < length));
            self.method.targets.sort_unstable();
            self.method.targets.dedup();
        }
        let widened = self.choose_widened()?;
        self.attempt(widened, pool)
    }

    /// Enters the method, and gives `this` and the parameters.
    fn enter(&mut self) -> Result<Vec<Parameter>> {
        self.machine.enter(&self.method, self.limits.0, self.limits.1)?;
        let (machine, this) = (&*self.machine, self.machine.types.this);
        let declared = |(slot, value)| (slot, if value == Type::UNINITIALIZED_THIS { this } else { value });
        Ok(machine.store.used(machine.frame.locals).map(declared).collect())
    }

    fn choose_widened(&mut self) -> Result<Vec<Parameter>> {
        let mut assigned = self.enter()?;
        let end = assigned.last().map_or(0, |last| last.0 + 1);
        let stores = self.method.instructions(0).filter_map(|it| local_use(&it)).filter(|it| it.is_store);
        let stored: HashSet<u32> = stores.map(|it| it.index).filter(|&slot| slot < end).collect();
        assigned.retain(|(slot, declared)| declared.is_named() && stored.contains(slot));
        if assigned.is_empty() {
            return Ok(assigned);
        }
        // What the code asks of its exact types is taken to hold. Anything more must be shown.
        let granted = self.demands(&[]).0;
        let mut is_sound = |widened: &[Parameter]| {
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
    fn demands(&mut self, widened: &[Parameter]) -> (HashSet<(Type, Type)>, Result) {
        self.machine.demands = Some(HashSet::new());
        let result = self.attempt(widened.to_vec(), &mut PoolBuilder::default()).map(drop);
        (self.machine.demands.take().unwrap_or_default(), result)
    }

    fn attempt(&mut self, widened: Vec<Parameter>, pool: &mut PoolBuilder) -> Result<Vec<FrameDraft>> {
        let parameters = self.enter()?;
        let arguments = parameters.last().map_or(0, |&(slot, value)| slot + value.size());
        let entry = self.machine.keep();
        let hints = match self.written {
            Written::Hints => declared::read(self.machine, &self.method, arguments).unwrap_or_default(),
            Written::Ignored => Frames::new(),
        };
        let mut inference = Inference::new(self.machine, &self.method);
        inference.guide = Guide { widened, hints };
        inference.run()?;
        match self.written {
            Written::Hints => cover_unreachable(&mut inference)?,
            Written::Ignored => check_reachable(&inference)?,
        }
        stack_map::write(&mut inference, entry, &parameters, pool)
    }
}

/// Fails at the first instruction that no path reaches.
fn check_reachable(inference: &Inference) -> Result {
    let (mut reachable, mut block) = (true, 0);
    for instruction in inference.method.instructions(0) {
        if inference.blocks.get(block) == Some(&instruction.pc) {
            (reachable, block) = (inference.states[block].is_some(), block + 1);
        }
        if !reachable {
            let message = "this code is unreachable, so no frame can be computed for it";
            let fault = Fault::new(codes::UNREACHABLE_CODE, message).at(instruction.pc);
            return Err(fault.help("remove it, or write the method's frames yourself"));
        }
        reachable = falls_through(&instruction);
    }
    Ok(())
}

/// Gives each block that no path reaches a frame, in the order of the code.
fn cover_unreachable(inference: &mut Inference) -> Result {
    for block in 1..inference.blocks.len() {
        let (Some(before), None) = (&inference.states[block - 1], &inference.states[block]) else { continue };
        let (start, pc) = (inference.blocks[block - 1], inference.blocks[block]);
        inference.machine.resume(before.frame);
        for instruction in inference.method.instructions(start).take_while(|it| it.pc < pc) {
            inference.machine.step(&instruction).map_err(|fault| fault.at(instruction.pc))?;
        }
        let frame = inference.guide.hint_at(pc).unwrap_or(inference.machine.frame);
        inference.machine.peak = inference.machine.peak.max(frame.depth);
        inference.flow_into(block, frame)?;
        inference.settle()?;
    }
    Ok(())
}

//! Type inference (JVMS 4.10.2): runs the interpreter until the frames no longer change.
//!
//! The *places* where frames are kept are the starts of blocks, followed by the groups of
//! [`Coverage`], which collect the locals for their handlers. A block ends only where another
//! starts, so it may branch several times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::convert::Infallible;

use hashbrown::{HashMap, HashSet};

use super::check::{caught_type, falls_off};
use super::compute::Guide;
use super::constraints;
use super::coverage::{Coverage, HandlerWatch};
use super::machine::{Machine, TypeState};
use super::method::{MethodCode, falls_through};
use super::slots::Slots;
use super::subroutines::{CallChain, Subroutines};
use super::types::Type;
use crate::classfile::Instruction;
use crate::classfile::flags::{ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC};
use crate::classfile::opcode::{self, Flow};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};
use crate::jvm::format::INIT;

/// What is known at a place that some path reaches.
pub(crate) struct PlaceState {
    pub frame: TypeState,
    pub calls: CallChain,
    /// The instruction that first led here. `None` is the method's entry.
    origin: Option<u32>,
    queued: bool,
}

pub(crate) struct Inference<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    pub method: &'m MethodCode<'a>,
    /// The offset of each block, ascending.
    pub blocks: Vec<u32>,
    pub coverage: Coverage,
    /// By place.
    pub states: Vec<Option<PlaceState>>,
    /// The subroutines that the current instruction is in.
    pub calls: CallChain,
    pub subroutines: Subroutines,
    pub guide: Guide,
    /// By row of the exception table: the stack that its handler starts with.
    handler_stacks: Vec<Slots>,
    /// Places that have changed, each with the sweep that will visit it. Sweeping in order lets
    /// most places see all their predecessors first.
    queue: BinaryHeap<Reverse<(u32, usize)>>,
    position: (u32, usize),
    /// During a trial: each place that has changed, with the frame that it had, oldest first.
    journal: Option<Vec<(usize, Option<TypeState>)>>,
}

/// Verifies a method. The checks come in HotSpot's order, since they do not all throw the same.
pub(crate) fn verify<'a>(machine: &mut Machine<'a>, method: &mut MethodCode<'a>) -> Result {
    let flags = method.member.access_flags;
    if flags & ACC_PUBLIC != 0 && flags & (ACC_PRIVATE | ACC_PROTECTED) != 0 && method.name == INIT {
        return Err(Fault::verify(
            codes::CLASS_FORMAT,
            "4.6",
            "it is `public`, and `private` or `protected`",
        ));
    }
    machine.enter(method, method.code.max_stack.into(), method.code.max_locals.into())?;
    method.decode(|instruction| {
        machine.pc = instruction.pc;
        constraints::check(machine, instruction).and_then(|()| machine.check_call(instruction))
    })?;
    for (row, handler) in method.code.handlers.iter().enumerate().rev() {
        if machine.max_stack == 0 {
            return Err(machine.overflow().at(handler.handler_pc.into()));
        }
        method.check_handler(row)?;
        if handler.handler_pc == 0 {
            return Err(Fault::format("4.7.3", format!("handler {row} starts at offset 0")));
        }
        caught_type(machine, handler)?;
    }
    Inference::new(machine, method).run()
}

impl<'m, 'a> Inference<'m, 'a> {
    /// The machine must have just entered the method.
    pub(crate) fn new(machine: &'m mut Machine<'a>, method: &'m MethodCode<'a>) -> Self {
        let mut blocks = [&[0], &method.targets[..]].concat();
        if method.has_subroutines {
            let calls = method.instructions(0).filter(|instruction| instruction.opcode.flow == Flow::Jsr);
            blocks.extend(calls.map(|jsr| jsr.next_pc()).filter(|&pc| pc < method.length()));
            blocks.sort_unstable();
        }
        blocks.dedup();
        let coverage = Coverage::new(&method.code.handlers);
        Inference {
            states: (0..blocks.len() + coverage.groups.len()).map(|_| None).collect(),
            calls: CallChain::new(),
            subroutines: Subroutines::default(),
            guide: Guide::default(),
            handler_stacks: Vec::new(),
            queue: BinaryHeap::new(),
            position: (0, 0),
            journal: None,
            machine,
            method,
            blocks,
            coverage,
        }
    }

    pub(crate) fn run(&mut self) -> Result {
        let mut stacks = HashMap::new();
        for handler in &self.method.code.handlers {
            let caught = caught_type(self.machine, handler)?;
            self.handler_stacks.push(*stacks.entry(caught).or_insert_with(|| {
                let mut stack = self.machine.empty_frame().stack;
                self.machine.store.set(&mut stack, 0, caught);
                stack
            }));
        }
        let frame = self.machine.keep();
        self.states[0] = Some(PlaceState { frame, calls: CallChain::new(), origin: None, queued: true });
        self.queue.push(Reverse((0, 0)));
        self.settle()
    }

    /// Runs the places that have changed, until none has.
    pub(crate) fn settle(&mut self) -> Result {
        while let Some(Reverse(position @ (_, place))) = self.queue.pop() {
            let Some(state) = &mut self.states[place] else { continue };
            self.position = position;
            state.queued = false;
            let entry = state.frame;
            let origin = state.origin;
            self.calls.clone_from(&state.calls);
            self.machine.resume(entry);
            match self.blocks.get(place) {
                Some(&start) => (self.run_block(place))
                    .map_err(|fault| self.machine.explain(fault, self.method, start, entry))?,
                None => self.run_group(place - self.blocks.len(), origin.unwrap_or_default())?,
            }
        }
        Ok(())
    }

    /// Notes the changes from here on, so that they can be taken back. Subroutines are not noted.
    pub(crate) fn start_trial(&mut self) {
        self.journal = Some(Vec::new());
    }

    pub(crate) fn keep_trial(&mut self) {
        self.journal = None;
    }

    pub(crate) fn undo_trial(&mut self) {
        self.queue.clear();
        for (place, earlier) in self.journal.take().into_iter().flatten().rev() {
            match (earlier, &mut self.states[place]) {
                (Some(frame), Some(state)) => {
                    state.frame = frame;
                    state.queued = false;
                }
                (_, state) => *state = None,
            }
        }
    }

    /// Whether a frame has changed that was there before the trial.
    pub(crate) fn trial_changed_a_frame(&self) -> bool {
        let mut seen = HashSet::new();
        self.journal.iter().flatten().any(|(place, earlier)| seen.insert(place) && earlier.is_some())
    }

    /// The block that starts at `pc`.
    #[inline]
    pub(crate) fn block_at(&self, pc: u32) -> usize {
        self.blocks.partition_point(|&start| start < pc)
    }

    fn run_block(&mut self, block: usize) -> Result {
        let end = self.blocks.get(block + 1).copied();
        let mut watch = HandlerWatch::default();
        for instruction in self.method.instructions(self.blocks[block]) {
            self.run_instruction(&instruction, &mut watch)?;
            if !falls_through(&instruction) {
                return Ok(());
            }
            if Some(instruction.next_pc()) == end {
                return self.flow_into(block + 1, self.machine.frame);
            }
        }
        Err(falls_off("4.10.2.2"))
    }

    #[inline]
    fn run_instruction(&mut self, instruction: &Instruction, watch: &mut HandlerWatch) -> Result {
        self.machine.pc = instruction.pc;
        self.machine.spend(1)?;
        self.reach_handlers(watch)?;
        self.machine.step(instruction)?;
        if !self.calls.is_empty() {
            self.touch_local(instruction)?;
        }
        match instruction.opcode.flow {
            // A constructor may throw after it has initialised its object.
            Flow::Next if instruction.opcode.byte == opcode::INVOKESPECIAL => self.reach_handlers(watch),
            Flow::Jsr => self.call_subroutine(instruction),
            Flow::Ret => self.leave_subroutine(instruction),
            _ => {
                let mut result = Ok(());
                instruction.for_each_target(|target| {
                    if result.is_ok() {
                        result = self.flow_into(self.block_at(target as u32), self.machine.frame);
                    }
                });
                result
            }
        }
    }

    #[inline]
    fn reach_handlers(&mut self, watch: &mut HandlerWatch) -> Result {
        let Some(stretch) = watch.news(&self.coverage, self.machine.pc, self.machine.locals_version) else {
            return Ok(());
        };
        let frame = TypeState { stack: self.machine.empty_frame().stack, depth: 0, ..self.machine.frame };
        let mut passed = 0;
        // The iterator is made anew because merging needs all of `self`.
        while let Some(group) = { self.coverage.groups_over(stretch).nth(passed) } {
            self.flow_into(self.blocks.len() + group, frame)?;
            passed += 1;
        }
        Ok(())
    }

    /// Passes the locals of a group on to its handlers. `origin` is an instruction that it covers.
    fn run_group(&mut self, group: usize, origin: u32) -> Result {
        let collected = self.machine.frame;
        for number in 0..self.coverage.groups[group].len() {
            let row = usize::from(self.coverage.groups[group][number]);
            let pc = self.method.code.handlers[row].handler_pc.into();
            self.machine.resume(TypeState { stack: self.handler_stacks[row], depth: 1, ..collected });
            self.machine.pc = origin;
            self.flow_into(self.block_at(pc), self.machine.frame).map_err(|fault| fault.at(pc))?;
        }
        Ok(())
    }

    /// Merges a frame, and the current subroutines, into those of a place.
    pub(crate) fn flow_into(&mut self, place: usize, mut frame: TypeState) -> Result {
        let machine = &mut *self.machine;
        machine.spend(1 + 4 * self.calls.len())?;
        machine.store.freeze();
        self.guide.widen(machine, &mut frame);
        self.guide.settle(machine, &mut frame, self.blocks.get(place));
        let earlier = self.states[place].as_ref().map(|state| state.frame);
        let state = match &mut self.states[place] {
            Some(state) => {
                let stack = merge_stacks(machine, &state.frame, &frame).map_err(|problem| {
                    bad_merge(machine, state, self.blocks.get(place).copied().unwrap_or_default(), &problem)
                })?;
                let mut merged = TypeState {
                    locals: merge_locals(machine, state.frame.locals, frame.locals),
                    this_uninitialized: state.frame.this_uninitialized | frame.this_uninitialized,
                    assigned: merge_locals(machine, state.frame.assigned, frame.assigned),
                    stack,
                    ..frame
                };
                machine.report_failed_merges();
                self.guide.settle(machine, &mut merged, self.blocks.get(place));
                let calls_changed = super::subroutines::merge(machine, &mut state.calls, &self.calls);
                if merged == state.frame && !calls_changed {
                    return Ok(());
                }
                state.frame = merged;
                state
            }
            vacant => vacant.insert(PlaceState {
                frame,
                calls: self.calls.clone(),
                origin: Some(machine.pc),
                queued: false,
            }),
        };
        if let Some(journal) = &mut self.journal {
            journal.push((place, earlier));
        }
        if !std::mem::replace(&mut state.queued, true) {
            self.queue.push(Reverse((self.position.0 + u32::from(place <= self.position.1), place)));
        }
        Ok(())
    }
}

pub(crate) fn merge_locals(machine: &mut Machine, old: Slots, new: Slots) -> Slots {
    let Ok(merged) = machine.store.zip(old, new, |_, a, b| Ok::<_, Infallible>(machine.types.merge(a, b)));
    merged
}

/// The error says how the stacks disagree.
fn merge_stacks(
    machine: &mut Machine,
    old: &TypeState,
    new: &TypeState,
) -> std::result::Result<Slots, String> {
    if old.depth != new.depth {
        return Err(format!("the stack holds {} slots on one and {} on the other", new.depth, old.depth));
    }
    let types = &mut machine.types;
    machine.store.zip(old.stack, new.stack, |index, a, b| match types.merge(a, b) {
        Type::TOP => {
            Err(format!("stack slot {index} is {} on one and {} on the other", types.show(b), types.show(a)))
        }
        merged => Ok(merged),
    })
}

#[cold]
fn bad_merge(machine: &Machine, other: &PlaceState, pc: u32, problem: &str) -> Fault {
    let message = format!("two paths meet at offset {pc}, but {problem}");
    let fault = Fault::verify(codes::BAD_MERGE, "4.10.2.2", message).related(pc, "they meet here");
    let fault = match other.origin {
        Some(origin) => fault.related(origin, "the other path comes from here"),
        None => fault.note("the other path is the method's entry"),
    };
    machine.with_frame(fault, "on the other path", &other.frame)
}

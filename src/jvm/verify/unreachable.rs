//! Frames for code that no path reaches.
//!
//! The type checker wants a frame there too, and checks the code against it. Inference gives none, so
//! likely frames are tried in turn, until one lets the code and all that it leads to pass.

use hashbrown::HashSet;

use super::infer::Inference;
use super::machine::TypeState;
use super::method::falls_through;
use super::slots::Slots;
use super::types::Type;
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};

/// Gives each block that no path reaches a frame, in the order of the code.
pub(crate) fn cover(inference: &mut Inference) -> Result {
    for block in 1..inference.blocks.len() {
        if inference.states[block].is_none() {
            cover_block(inference, block)?;
        }
    }
    Ok(())
}

fn cover_block(inference: &mut Inference, block: usize) -> Result {
    let mut first_fault = None;
    for frame in candidates(inference, block)? {
        let Err(fault) = try_frame(inference, block, frame) else { return Ok(()) };
        inference.machine.spend(1)?;
        first_fault.get_or_insert(fault);
    }
    let fault =
        Fault::new(codes::UNREACHABLE_CODE, "this code is unreachable, and no frame was found that fits it");
    let reason = first_fault.map(|fault| format!("with the likeliest frame: {}", fault.finding().problem()));
    let fault = reason.into_iter().fold(fault, Fault::note);
    Err(fault.at(inference.blocks[block]).help("remove it, or write the method's frames yourself"))
}

/// The frames to try, the likeliest first.
fn candidates(inference: &mut Inference, block: usize) -> Result<Vec<TypeState>> {
    let pc = inference.blocks[block];
    let mut known = Vec::from_iter(inference.guide.hint_at(pc));
    known.extend(left_by(inference, block - 1)?);
    known.extend(first_successor(inference, block)?);

    let machine = &mut *inference.machine;
    let empty = machine.empty_frame();
    let mut stacks: Vec<(Slots, u32)> = known.iter().map(|frame| (frame.stack, frame.depth)).collect();
    stacks.push((empty.stack, 0));
    for value in [Type::NULL, Type::INT, Type::LONG, Type::FLOAT, Type::DOUBLE] {
        let mut stack = empty.stack;
        machine.store.set(&mut stack, 0, value);
        machine.store.freeze();
        stacks.push((stack, value.size()));
    }
    let mut all = known.clone();
    let with_handlers = handler_frame(inference, pc);
    for locals in known.into_iter().chain(with_handlers) {
        for &(stack, depth) in &stacks {
            let frame = TypeState { stack, depth, ..locals };
            if !all.contains(&frame) {
                all.push(frame);
            }
        }
    }
    Ok(all)
}

/// The types after the last instruction of a block.
fn left_by(inference: &mut Inference, block: usize) -> Result<Option<TypeState>> {
    let Some(state) = &inference.states[block] else { return Ok(None) };
    let end = inference.blocks[block + 1];
    inference.machine.resume(state.frame);
    for instruction in inference.method.instructions(inference.blocks[block]).take_while(|it| it.pc < end) {
        inference.machine.step(&instruction).map_err(|fault| fault.at(instruction.pc))?;
    }
    Ok(Some(inference.machine.keep()))
}

/// The frame of the first place that has one, of those that the code at `block` jumps to or runs into.
fn first_successor(inference: &mut Inference, block: usize) -> Result<Option<TypeState>> {
    for instruction in inference.method.instructions(inference.blocks[block]) {
        inference.machine.spend(1)?;
        let mut places = Vec::new();
        instruction.for_each_target(|target| places.push(target as u32));
        places.extend(falls_through(&instruction).then_some(instruction.next_pc()));
        let frame_at = |pc| Some(inference.states[inference.blocks.binary_search(pc).ok()?].as_ref()?.frame);
        let found = places.iter().find_map(frame_at);
        if found.is_some() || !falls_through(&instruction) {
            return Ok(found);
        }
    }
    Ok(None)
}

/// The frame of a handler around `pc`.
fn handler_frame(inference: &Inference, pc: u32) -> Option<TypeState> {
    let coverage = &inference.coverage;
    let mut rows = coverage.groups_over(coverage.stretch(pc)?).flat_map(|group| &coverage.groups[group]);
    rows.find_map(|&row| {
        let handler = inference.method.code.handlers[usize::from(row)].handler_pc;
        Some(inference.states[inference.block_at(handler.into())].as_ref()?.frame)
    })
}

/// Runs inference on from `frame`. If the code does not pass, all frames are put back.
fn try_frame(inference: &mut Inference, block: usize, frame: TypeState) -> Result {
    let peak = inference.machine.peak;
    let outer_demands = inference.machine.demands.replace(HashSet::new());
    inference.machine.peak = peak.max(frame.depth);
    inference.start_trial();
    let result = inference.flow_into(block, frame).and_then(|()| inference.settle());
    let demands = std::mem::replace(&mut inference.machine.demands, outer_demands).unwrap_or_default();
    let result = result.and_then(|()| check_demands(inference, &demands));
    if result.is_ok() {
        inference.keep_trial();
        demands.into_iter().for_each(|(from, to)| inference.machine.demand(from, to));
    } else {
        inference.undo_trial();
        inference.machine.peak = peak;
    }
    result
}

/// Computing takes any reference for any other, so what the code asks of these types is checked here.
/// Code that was sound without the frame may not come to depend on a class that is missing.
fn check_demands(inference: &mut Inference, demands: &HashSet<(Type, Type)>) -> Result {
    let may_be_unknown = !inference.trial_changed_a_frame();
    let types = &mut inference.machine.types;
    let mut sorted = Vec::from_iter(demands.iter().copied());
    sorted.sort_unstable_by_key(|(from, to)| (from.0, to.0));
    match sorted.into_iter().find(|&(from, to)| !types.is_assignable(from, to).unwrap_or(may_be_unknown)) {
        Some((from, to)) => Err(Fault::new(
            codes::WRONG_TYPE,
            format!("expected {}, found {}", types.show(to), types.show(from)),
        )),
        None => Ok(()),
    }
}

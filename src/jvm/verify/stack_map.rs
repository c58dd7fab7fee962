//! Turns inferred frames into a compact StackMapTable.
//!
//! Inference finds a type for every local that has one, but a frame need only list the parameters,
//! and those that are read later or that a following frame lists. So each frame gets a *length*, the
//! number of slots that it lists: first the least, then more where that makes its entry shorter.

use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::compute::ParameterSlot;
use super::infer::Inference;
use super::machine::{Machine, TypeState};
use super::method::falls_through;
use super::slots::Slots;
use super::types::Type;
use crate::classfile::attribute::frame::FrameKind;
use crate::classfile::draft::{FrameDraft, FrameItem, FramePosition, PoolBuilder, Ref, Target};
use crate::classfile::flags::{ACC_STATIC, ACC_STRICT_INIT};
use crate::classfile::{Constant, Member, Tag};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};
use crate::jvm::release::{has_value_classes, may_use_valhalla};
use crate::text::Span;

/// The locals of a frame, with its length.
type ListedLocals = (Slots, u32);

/// A way into a place: from another place, after the instructions there that lie before `pc`.
#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    pc: u32,
}

struct Planner<'p, 'm, 'a> {
    inference: &'p mut Inference<'m, 'a>,
    /// These three are by place.
    frames: Vec<TypeState>,
    lengths: Vec<u32>,
    edges: Vec<Vec<Edge>>,
    /// By block and local: the offset of the first store.
    stores: HashMap<(usize, u32), u32>,
}

/// The entries of the attribute. `entry` is the method's first frame, which holds the `parameters`.
pub(crate) fn write(
    inference: &mut Inference,
    entry: TypeState,
    parameters: &[ParameterSlot],
    pool: &mut PoolBuilder,
) -> Result<Vec<FrameDraft>> {
    let empty = inference.machine.empty_frame();
    let frames: Vec<_> = inference.states.iter().map(|it| it.as_ref().map_or(empty, |it| it.frame)).collect();
    let lengths = vec![0; frames.len()];
    let edges = vec![Vec::new(); frames.len()];
    let mut planner = Planner { inference, frames, lengths, edges, stores: HashMap::new() };
    planner.survey()?;
    planner.keep_parameters(parameters);
    let arguments = parameters.last().map_or(0, |&(slot, declared)| slot + declared.size());
    // The first block has a frame of its own only if something jumps to it.
    let first = usize::from(planner.inference.method.targets.first() != Some(&0));
    if first == 1 {
        planner.lengths[0] = planner.lengths[0].max(arguments);
    }
    planner.propagate(planner.lengths.iter().copied().zip(0..).collect())?;
    planner.lengthen(first, (entry.locals, arguments))?;

    let mut previous = (entry.locals, arguments);
    let mut assigned = entry.assigned;
    let mut entries = Vec::new();
    for (place, &pc) in planner.inference.blocks.iter().enumerate().skip(first) {
        let frame = &planner.frames[place];
        let length = planner.lengths[place];
        let machine = &mut *planner.inference.machine;
        let mut entry =
            shortest_entry(machine, pool, previous, (pc, frame), length).map_err(|fault| fault.at(pc))?;
        if !machine.strict.is_empty() {
            entry.larval.extend(unset_fields(machine, pool, &mut assigned, frame, length)?);
        }
        entries.push(entry);
        previous = (frame.locals, length);
    }
    Ok(entries)
}

/// The list of the `early_larval` entry that `frame` needs, if any. `assigned` is what the entries so far imply.
fn unset_fields(
    machine: &mut Machine,
    pool: &mut PoolBuilder,
    assigned: &mut Slots,
    frame: &TypeState,
    length: u32,
) -> Result<Option<Vec<Ref>>> {
    let locals = machine.store.used(frame.locals).take_while(|&(slot, _)| slot < length);
    if !locals.chain(machine.store.used(frame.stack)).any(|(_, value)| value == Type::UNINITIALIZED_THIS) {
        *assigned = machine.all_assigned;
        return Ok(None);
    }
    if machine.store.next_difference(*assigned, frame.assigned, 0).is_none() {
        return Ok(None);
    }
    *assigned = frame.assigned;
    let name_and_type = |field: &Member| {
        pool.constant(Constant::NameAndType(Ref::index(field.name_index), Ref::index(field.descriptor_index)))
    };
    let fields: Vec<Ref> = machine.unset_fields(frame.assigned).map(name_and_type).collect();
    machine.spend(fields.len())?;
    Ok(Some(fields))
}

fn missing_for_merge(machine: &Machine, value: Type) -> Result {
    let Some(missing) = value.missing_class() else { return Ok(()) };
    Err(Fault::missing(
        &machine.types.show(missing),
        &machine.types.merge_purpose(missing).unwrap_or_default(),
    ))
}

/// A local as a frame lists it. One whose type needs a missing class is never read.
fn listed(machine: &Machine, locals: Slots, index: u32) -> Type {
    Some(machine.store.get(locals, index))
        .filter(|value| value.missing_class().is_none())
        .unwrap_or(Type::TOP)
}

/// How many slots at the start of two lists of locals are the same.
fn common_length(machine: &Machine, a: ListedLocals, b: ListedLocals) -> u32 {
    machine.store.next_difference(a.0, b.0, 0).unwrap_or(u32::MAX).min(a.1).min(b.1)
}

impl Planner<'_, '_, '_> {
    /// Finds the edges and the stores, and makes each frame long enough for its own block.
    fn survey(&mut self) -> Result {
        let inference = &*self.inference;
        let machine = &*inference.machine;
        let blocks = &inference.blocks;
        let mut block = 0;
        let mut stretch = None;
        let mut link = |from, pc, to: usize| {
            // An earlier way out of the same block has passed fewer stores, so it asks for more.
            if self.edges[to].last().is_none_or(|edge: &Edge| edge.from != from) {
                self.edges[to].push(Edge { from, pc });
            }
        };
        for instruction in inference.method.instructions(0) {
            let pc = instruction.pc;
            if let Some(now) = inference.coverage.stretch(pc).filter(|&now| stretch.replace(now) != Some(now))
            {
                inference.coverage.groups_over(now).for_each(|group| link(block, pc, blocks.len() + group));
            }
            match instruction.local_use() {
                Some(local) if local.is_store => _ = self.stores.entry((block, local.index)).or_insert(pc),
                Some(local) if !self.stores.contains_key(&(block, local.index)) => {
                    let value = machine.store.get(self.frames[block].locals, local.index);
                    missing_for_merge(machine, value).map_err(|fault| fault.at(pc))?;
                    self.lengths[block] = self.lengths[block].max(local.index + local.size);
                }
                _ => {}
            }
            instruction.for_each_target(|target| link(block, pc, inference.block_at(target as u32)));
            if blocks.get(block + 1) == Some(&instruction.next_pc()) {
                if falls_through(&instruction) {
                    link(block, instruction.next_pc(), block + 1);
                }
                block += 1;
                stretch = None;
            }
        }
        for (group, rows) in inference.coverage.groups.iter().enumerate() {
            for &row in rows {
                let handler = inference.method.code.handlers[usize::from(row)].handler_pc;
                link(blocks.len() + group, 0, inference.block_at(handler.into()));
            }
        }
        (0..blocks.len()).try_for_each(|block| self.keep_uninitialized_this(block))
    }

    /// Has each frame list the parameters that it still holds, whether or not they are read again.
    fn keep_parameters(&mut self, parameters: &[ParameterSlot]) {
        for block in 0..self.inference.blocks.len() {
            let is_held = |it: &&ParameterSlot| {
                self.inference.machine.store.get(self.frames[block].locals, it.0) == it.1
            };
            let end = parameters.iter().rfind(is_held).map_or(0, |&(slot, declared)| slot + declared.size());
            self.lengths[block] = self.lengths[block].max(end);
        }
    }

    /// A frame says that `this` is uninitialised only by listing a value that is it.
    fn keep_uninitialized_this(&mut self, block: usize) -> Result {
        let machine = &*self.inference.machine;
        let frame = &self.frames[block];
        let pc = self.inference.blocks[block];
        if !frame.this_uninitialized || self.edges[block].is_empty() {
            return Ok(());
        }
        let impossible = |message| Err(Fault::new(codes::NO_FRAME_POSSIBLE, message).at(pc));
        let is_strict = |flags| flags & (ACC_STRICT_INIT | ACC_STATIC) == ACC_STRICT_INIT;
        let version = machine.class.version;
        if may_use_valhalla(version)
            && !has_value_classes(version)
            && machine.class.fields.iter().any(|it| is_strict(it.access_flags))
        {
            return impossible(
                "strict fields need version 72:65535; under an earlier one, write this method's frames",
            );
        }
        let Some((index, _)) = machine.store.used(frame.locals).find(|it| it.1 == Type::UNINITIALIZED_THIS)
        else {
            let is_on_stack = machine.store.used(frame.stack).any(|it| it.1 == Type::UNINITIALIZED_THIS);
            if is_on_stack && machine.types.jvm.sees_uninitialized_this_on_stack() {
                return Ok(());
            }
            return impossible("`this` may be uninitialised here, but no local holds it so on every path");
        };
        self.lengths[block] = self.lengths[block].max(index + 1);
        Ok(())
    }

    /// The length that the start of an edge needs, if `place` has `length`.
    fn required(&mut self, edge: Edge, place: usize, mut length: u32) -> u32 {
        let is_group = place >= self.inference.blocks.len();
        let machine = &mut *self.inference.machine;
        let locals = self.frames[place].locals;
        while let Some(index) =
            machine.store.last_used(locals, length).filter(|&at| at >= self.lengths[edge.from])
        {
            // A handler may have a written type for what is unknown in its group.
            let value =
                if is_group { machine.store.get(locals, index) } else { listed(machine, locals, index) };
            if value != Type::TOP && self.stores.get(&(edge.from, index)).is_none_or(|&pc| pc >= edge.pc) {
                return index + value.size();
            }
            machine.store.work += 1;
            length = index;
        }
        self.lengths[edge.from]
    }

    /// Lengthens the frames that lead to these places. Longest first, few are visited twice.
    fn propagate(&mut self, mut changed: BinaryHeap<(u32, usize)>) -> Result {
        while let Some((length, place)) = changed.pop() {
            if length < self.lengths[place] {
                continue;
            }
            for number in 0..self.edges[place].len() {
                let edge = self.edges[place][number];
                let required = self.required(edge, place, length);
                if required > self.lengths[edge.from] {
                    self.lengths[edge.from] = required;
                    changed.push((required, edge.from));
                }
            }
            self.inference.machine.spend(self.edges[place].len())?;
        }
        Ok(())
    }

    /// Whether `place` can have `length` without a change to the blocks before `block`.
    fn is_free(&mut self, place: usize, length: u32, block: usize) -> bool {
        self.inference.machine.store.work += self.edges[place].len();
        (0..self.edges[place].len()).all(|number| {
            let edge = self.edges[place][number];
            let required = self.required(edge, place, length);
            required <= self.lengths[edge.from]
                || (edge.from >= block
                    && (edge.from < self.inference.blocks.len() || self.is_free(edge.from, required, block)))
        })
    }

    /// Whether `place` can list just these locals without a change to the blocks before `block`.
    fn can_keep(&mut self, place: usize, (locals, length): ListedLocals, block: usize) -> bool {
        length >= self.lengths[place]
            && common_length(self.inference.machine, (locals, length), (self.frames[place].locals, length))
                == length
            && self.is_free(place, length, block)
    }

    /// Whether giving `block` this length would turn the next entry into a full frame.
    fn spoils_next(&mut self, block: usize, length: u32) -> bool {
        let locals = self.frames[block].locals;
        let next = block + 1;
        if next == self.inference.blocks.len() || self.can_keep(next, (locals, length), block) {
            return false;
        }
        let is_full = |length| {
            let frame = &self.frames[next];
            let next_length = self.lengths[next];
            shortest_kind(self.inference.machine, (locals, length), frame, next_length).0 == FrameKind::Full
        };
        is_full(length) && !is_full(self.lengths[block])
    }

    /// Lets each frame keep the locals of the one before it, where that is sound.
    fn lengthen(&mut self, first: usize, mut previous: ListedLocals) -> Result {
        for block in first..self.inference.blocks.len() {
            let locals = self.frames[block].locals;
            let length = previous.1;
            if length > self.lengths[block]
                && self.can_keep(block, previous, block)
                && !self.spoils_next(block, length)
            {
                self.lengths[block] = length;
                self.propagate([(length, block)].into())?;
            }
            self.inference.machine.spend(1)?;
            previous = (locals, self.lengths[block]);
        }
        Ok(())
    }
}

/// The entry that leads from the `previous` locals to `frame`, which lists `length` slots.
fn shortest_entry(
    machine: &mut Machine,
    pool: &mut PoolBuilder,
    previous: ListedLocals,
    (pc, frame): (u32, &TypeState),
    length: u32,
) -> Result<FrameDraft> {
    machine.store.used(frame.stack).try_for_each(|(_, value)| missing_for_merge(machine, value))?;
    let (kind, start) = shortest_kind(machine, previous, frame, length);
    let mut item = |value: Type| {
        FrameItem::Type(
            value.item(|| pool.named(Tag::Class, machine.types.name(value)), |pc| Target::Offset(pc.into())),
        )
    };
    let locals: Vec<_> = values(machine, frame.locals, start, length).map(&mut item).collect();
    let stack: Vec<_> = values(machine, frame.stack, 0, frame.depth).map(item).collect();
    machine.spend(locals.len() + stack.len())?;
    let position = FramePosition::At(Target::Offset(pc.into()));
    Ok(FrameDraft { position, kind, larval: Vec::new(), locals, stack, span: Span::default() })
}

/// The kind of entry that leads from the `previous` locals to `frame`, and the first slot that it lists.
fn shortest_kind(
    machine: &Machine,
    previous: ListedLocals,
    frame: &TypeState,
    length: u32,
) -> (FrameKind, u32) {
    let common = common_length(machine, previous, (frame.locals, length));
    let count =
        |(slots, end), start| values(machine, slots, start, end).take(FrameKind::MAX_CHANGE + 1).count();
    let added = count((frame.locals, length), common);
    match FrameKind::shortest(count(previous, common), added, count((frame.stack, frame.depth), 0)) {
        FrameKind::Full => (FrameKind::Full, 0),
        kind @ FrameKind::Append(_) => (kind, common),
        kind => (kind, length),
    }
}

/// The values in a range of slots, with a long or a double as one.
fn values(machine: &Machine, slots: Slots, mut index: u32, end: u32) -> impl Iterator<Item = Type> {
    std::iter::from_fn(move || {
        (index < end).then(|| listed(machine, slots, index)).inspect(|it| index += it.size())
    })
}

//! A method's basic blocks and the edges between them.
//!
//! Any code has a graph: a jump to where no instruction starts leads to an empty block. The graph's
//! size is linear in that of the Code attribute.

pub(crate) mod picture;
#[cfg(feature = "svg")]
pub(crate) mod svg;
pub(crate) mod text;

use std::collections::BTreeMap;
use std::ops::Range;

use crate::classfile::opcode::Flow;
use crate::classfile::{Code, Handler, Instruction, Operand};

/// Every block in a handler's range has an edge to it, which is quadratic for nested ranges. Past
/// this many such edges, only the first block of each range has one.
const MOST_EXCEPTION_EDGES: usize = 10_000;

/// An instruction, or the offset and bytes of something that is none.
pub(crate) type BlockStep<'a> = Result<Instruction<'a>, (u32, &'a [u8])>;

/// Instructions that are only entered at the first and left at the last, but for exceptions.
pub(crate) struct BasicBlock<'a> {
    pub pc: i64,
    /// Empty if control gets here although no instruction starts here.
    pub steps: Vec<BlockStep<'a>>,
}

pub(crate) enum EdgeKind {
    /// To the instruction that follows, which after `jsr` happens when the subroutine returns.
    Next,
    /// A `goto`.
    Jump,
    /// A conditional branch that is taken, or else not.
    Branch(bool),
    Subroutine,
    /// The keys of a switch that share a target. `None` is the default.
    Cases(Vec<Option<i32>>),
    Exception(Handler),
    /// Stands for the edges from all blocks in the handler's range.
    ExceptionInRange(Handler),
}

/// `from` and `to` are positions in [`Graph::blocks`].
pub(crate) struct FlowEdge {
    pub from: usize,
    pub to: usize,
    pub kind: EdgeKind,
}

pub(crate) struct Graph<'a> {
    /// In code order, followed by the empty ones.
    pub blocks: Vec<BasicBlock<'a>>,
    pub edges: Vec<FlowEdge>,
}

impl<'a> Graph<'a> {
    pub(crate) fn new(code: &Code<'a>) -> Self {
        let mut blocks = split(code);
        let mut all_exits = Vec::new();
        for (from, block) in blocks.iter().enumerate() {
            if let Some(last) = block.steps.last() {
                all_exits.extend(exits(last).into_iter().map(|(target, kind)| BlockExit {
                    from,
                    target,
                    kind,
                }));
            }
        }
        all_exits.extend(exception_exits(code, &blocks));

        let mut numbers: BTreeMap<i64, usize> = blocks.iter().map(|block| block.pc).zip(0..).collect();
        let mut edges = Vec::with_capacity(all_exits.len());
        for BlockExit { from, target: pc, kind } in all_exits {
            let to = *numbers.entry(pc).or_insert_with(|| {
                blocks.push(BasicBlock { pc, steps: Vec::new() });
                blocks.len() - 1
            });
            edges.push(FlowEdge { from, to, kind });
        }
        Graph { blocks, edges }
    }
}

/// An edge whose target is still an offset.
struct BlockExit {
    from: usize,
    target: i64,
    kind: EdgeKind,
}

fn exception_exits(code: &Code, blocks: &[BasicBlock]) -> Vec<BlockExit> {
    let first_from = |pc: u16| blocks.partition_point(|block| block.pc < pc.into());
    let covered =
        |handler: &Handler| -> Range<usize> { first_from(handler.start_pc)..first_from(handler.end_pc) };
    let count: usize = code.handlers.iter().map(|handler| covered(handler).len()).sum();
    let mut exits = Vec::new();
    for &handler in &code.handlers {
        let target = handler.handler_pc.into();
        if count <= MOST_EXCEPTION_EDGES {
            exits.extend(covered(&handler).map(|from| BlockExit {
                from,
                target,
                kind: EdgeKind::Exception(handler),
            }));
        } else if let Some(from) = covered(&handler).next() {
            exits.push(BlockExit { from, target, kind: EdgeKind::ExceptionInRange(handler) });
        }
    }
    exits
}

/// Cuts the code at every target and at both ends of every handler's range.
fn split<'a>(code: &Code<'a>) -> Vec<BasicBlock<'a>> {
    let mut starts_block = vec![false; code.code.len()];
    let mut mark = |pc: i64| {
        if let Some(flag) = usize::try_from(pc).ok().and_then(|pc| starts_block.get_mut(pc)) {
            *flag = true;
        }
    };
    for instruction in code.instructions().flatten() {
        instruction.for_each_target(&mut mark);
        if instruction.opcode.flow != Flow::Next {
            mark(instruction.next_pc().into());
        }
    }
    for row in &code.handlers {
        [row.start_pc, row.end_pc, row.handler_pc].into_iter().for_each(|pc| mark(pc.into()));
    }

    let mut blocks: Vec<BasicBlock> = Vec::new();
    for step in code.instructions() {
        let pc = step.map_or_else(|(pc, _)| pc, |instruction| instruction.pc);
        match blocks.last_mut() {
            Some(block) if !starts_block[pc as usize] => block.steps.push(step),
            _ => blocks.push(BasicBlock { pc: pc.into(), steps: vec![step] }),
        }
    }
    blocks
}

/// Where control goes after the last step of a block, exceptions aside.
fn exits(last: &BlockStep) -> Vec<(i64, EdgeKind)> {
    let instruction = match last {
        Ok(instruction) => instruction,
        Err((pc, bytes)) => return vec![(i64::from(*pc) + bytes.len() as i64, EdgeKind::Next)],
    };
    let next = i64::from(instruction.next_pc());
    match (instruction.opcode.flow, instruction.operand()) {
        (Flow::Next, _) => vec![(next, EdgeKind::Next)],
        (Flow::Goto, Operand::Branch(target)) => vec![(target, EdgeKind::Jump)],
        (Flow::Jsr, Operand::Branch(target)) => vec![(next, EdgeKind::Next), (target, EdgeKind::Subroutine)],
        (_, Operand::Branch(target)) => {
            vec![(next, EdgeKind::Branch(false)), (target, EdgeKind::Branch(true))]
        }
        (_, Operand::Switch(switch)) => {
            let mut keys: BTreeMap<i64, Vec<Option<i32>>> = BTreeMap::new();
            for (key, target) in switch.cases().filter(|&(_, target)| target != switch.default) {
                keys.entry(target).or_default().push(Some(key));
            }
            keys.insert(switch.default, vec![None]);
            keys.into_iter().map(|(target, keys)| (target, EdgeKind::Cases(keys))).collect()
        }
        _ => Vec::new(),
    }
}

//! Where control can go in a draft's code.

use std::ops::Range;

use super::{Argument, CodeDraft, InstructionDraft, Target};
use crate::classfile::opcode::Flow;

impl InstructionDraft {
    /// Where it can jump to.
    pub fn targets(&self) -> Vec<Target> {
        match &self.operand {
            Argument::Branch(target) => vec![*target],
            Argument::Switch(switch) => {
                switch.cases.iter().map(|case| case.1).chain([switch.default]).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// A row of the exception table, in numbers of instructions.
struct Guarded {
    instructions: Range<usize>,
    handler: usize,
}

impl CodeDraft {
    /// The number of the instruction at a label. `None` for an offset.
    pub fn index_of(&self, target: Target) -> Option<usize> {
        match target {
            Target::Label(label) => Some(*self.labels.get(label as usize)? as usize),
            Target::Offset(_) => None,
        }
    }

    /// For each instruction, whether some path leads to it. A path may run past the last one.
    /// `None` if a path meets raw bytes or an offset.
    pub fn reachable(&self) -> Option<Vec<bool>> {
        let mut not_entered = Vec::new();
        for row in &self.handlers {
            let instructions = self.index_of(row.start_pc)?..self.index_of(row.end_pc)?;
            not_entered.push(Guarded { instructions, handler: self.index_of(row.handler_pc)? });
        }
        let mut is_reached = vec![false; self.instructions.len()];
        let mut pending = vec![0];
        while let Some(at) = pending.pop() {
            let Some(instruction) = self.instructions.get(at) else { continue };
            if is_reached[at] {
                continue;
            }
            is_reached[at] = true;
            if matches!(instruction.operand, Argument::Raw(_)) {
                return None;
            }
            for target in instruction.targets() {
                pending.push(self.index_of(target)?);
            }
            if matches!(instruction.opcode.flow, Flow::Next | Flow::Branch | Flow::Jsr) {
                pending.push(at + 1);
            }
            let entered = not_entered.extract_if(.., |row| row.instructions.contains(&at));
            pending.extend(entered.map(|row| row.handler));
        }
        Some(is_reached)
    }
}

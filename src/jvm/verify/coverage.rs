//! Which exception handlers cover which instructions.
//!
//! Thousands of handlers may cover thousands of instructions, so the pairs are never listed. The
//! handlers are put into *groups*, the nodes of a segment tree: each handler is in a few groups,
//! and each instruction is under a few.

use crate::classfile::Handler;

pub(crate) struct Coverage {
    /// Where the set of handlers changes, ascending. Between two of them lies a *stretch*.
    bounds: Vec<u32>,
    /// Rows of the exception table. Group `n` spans groups `2n` and `2n + 1`, and the second half
    /// of the groups are the stretches.
    pub groups: Vec<Vec<u16>>,
}

impl Coverage {
    pub(crate) fn new(handlers: &[Handler]) -> Self {
        if handlers.is_empty() {
            return Coverage { bounds: Vec::new(), groups: Vec::new() };
        }
        let ends = |handler: &Handler| [handler.start_pc, handler.end_pc].map(u32::from);
        let mut bounds: Vec<u32> = handlers.iter().flat_map(ends).collect();
        bounds.sort_unstable();
        bounds.dedup();
        let mut groups = vec![Vec::new(); 2 * bounds.len()];
        for (row, handler) in handlers.iter().enumerate() {
            let [mut low, mut high] =
                ends(handler).map(|pc| bounds.len() + bounds.partition_point(|&at| at < pc));
            while low < high {
                if low % 2 == 1 {
                    groups[low].push(row as u16);
                }
                if high % 2 == 1 {
                    groups[high - 1].push(row as u16);
                }
                low = low.div_ceil(2);
                high /= 2;
            }
        }
        Coverage { bounds, groups }
    }

    /// The stretch that holds `pc`, unless it is outside all of them.
    #[inline(always)]
    pub(crate) fn stretch(&self, pc: u32) -> Option<usize> {
        (*self.bounds.first()?..*self.bounds.last()?).contains(&pc).then_some(())?;
        Some(self.bounds.partition_point(|&at| at <= pc) - 1)
    }

    /// The groups whose handlers cover a stretch.
    pub(crate) fn groups_over(&self, stretch: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.bounds.len() + stretch), |group| Some(group / 2))
            .take_while(|&group| group > 0)
            .filter(|&group| !self.groups[group].is_empty())
    }
}

/// Tells when handlers must see the current locals: when the stretch or the locals have changed.
#[derive(Default)]
pub(crate) struct HandlerWatch(Option<(usize, u32)>);

impl HandlerWatch {
    #[inline(always)]
    pub(crate) fn news(&mut self, coverage: &Coverage, pc: u32, locals_version: u32) -> Option<usize> {
        let now = (coverage.stretch(pc)?, locals_version);
        (self.0.replace(now) != Some(now)).then_some(now.0)
    }
}

//! Where each part of an expanded text comes from in its source.

use super::Span;

/// One round of a repetition, or [`RoundId::NONE`] outside all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RoundId(pub u32);

impl RoundId {
    pub(crate) const NONE: RoundId = RoundId(0);
}

#[derive(Debug)]
struct Round {
    outer: RoundId,
    /// An index into [`Origins::counters`].
    counter: u32,
    value: i64,
    /// In the expanded text.
    start: u32,
}

/// A part of the expanded text, which lasts until the next one starts.
#[derive(Debug)]
struct ExpandedPart {
    start: u32,
    source: Span,
    round: RoundId,
    /// Whether it is the source's own text, and not a value that stands in for it.
    is_copy: bool,
}

/// The way back from offsets in an expanded text to the source's.
#[derive(Debug, Default)]
pub(crate) struct Origins {
    parts: Vec<ExpandedPart>,
    rounds: Vec<Round>,
    counters: Vec<String>,
}

impl Origins {
    /// The text from `start` on is a copy of `source`.
    pub(crate) fn add_copy(&mut self, start: usize, source: Span, round: RoundId) {
        self.parts.push(ExpandedPart { start: start as u32, source, round, is_copy: true });
    }

    /// The text from `start` on stands in for `source`.
    pub(crate) fn add_value(&mut self, start: usize, source: Span, round: RoundId) {
        self.parts.push(ExpandedPart { start: start as u32, source, round, is_copy: false });
    }

    /// Names the counter of the rounds that [`Self::add_round`] is given this number for.
    pub(crate) fn add_counter(&mut self, name: &str) -> u32 {
        self.counters.push(name.into());
        self.counters.len() as u32 - 1
    }

    pub(crate) fn add_round(&mut self, start: usize, outer: RoundId, counter: u32, value: i64) -> RoundId {
        self.rounds.push(Round { outer, counter, value, start: start as u32 });
        RoundId(self.rounds.len() as u32)
    }

    fn part_index(&self, offset: u32) -> usize {
        self.parts.partition_point(|part| part.start <= offset).saturating_sub(1)
    }

    /// The part of the source that gave this part of the text.
    pub(crate) fn source_of(&self, span: Span) -> Span {
        let within = |part: &ExpandedPart, offset: u32| {
            part.source.end.min(part.source.start + offset.saturating_sub(part.start))
        };
        let Some(last) = self.parts.get(self.part_index(span.end.saturating_sub(1))) else {
            return Span::default();
        };
        let end = if last.is_copy { within(last, span.end) } else { last.source.end };
        let first = &self.parts[self.part_index(span.start)];
        let start = if span.start == span.end {
            // An empty span marks what is missing after the text before it.
            end
        } else if first.is_copy {
            within(first, span.start)
        } else {
            first.source.start
        };
        Span { start, end: end.max(start) }
    }

    /// Whether the source has this text as it is.
    pub(crate) fn is_copied(&self, span: Span) -> bool {
        let first = self.part_index(span.start);
        first == self.part_index(span.end.saturating_sub(1))
            && self.parts.get(first).is_some_and(|part| part.is_copy)
    }

    /// Whether the latest part stands in for source text that ends at `offset`.
    pub(crate) fn is_value_up_to(&self, offset: u32) -> bool {
        self.parts.last().is_some_and(|part| !part.is_copy && part.source.end == offset)
    }

    pub(crate) fn round_at(&self, offset: u32) -> RoundId {
        self.parts.get(self.part_index(offset)).map_or(RoundId::NONE, |part| part.round)
    }

    fn round(&self, id: RoundId) -> Option<&Round> {
        self.rounds.get(id.0.checked_sub(1)? as usize)
    }

    /// Where a round starts in the expanded text.
    pub(crate) fn start_of(&self, id: RoundId) -> u32 {
        self.round(id).map_or(0, |round| round.start)
    }

    /// A round and those around it, down to [`RoundId::NONE`].
    pub(crate) fn outwards(&self, id: RoundId) -> impl Iterator<Item = RoundId> {
        std::iter::successors(Some(id), |&id| Some(self.round(id)?.outer))
    }

    /// Appends the values of the counters to a message.
    pub(crate) fn name_round(&self, id: RoundId, message: &mut String) {
        let counter = |round: &Round| format!("{} = {}", self.counters[round.counter as usize], round.value);
        let mut counters: Vec<_> = self.outwards(id).filter_map(|id| self.round(id)).map(counter).collect();
        counters.reverse();
        if !counters.is_empty() {
            *message += &format!(" (in the round where {})", counters.join(", "));
        }
    }
}

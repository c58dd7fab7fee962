//! Collects the diagnostics of one input: counts them, silences some, and finds their places.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Diagnostic, DiagnosticCode, Location, Origins, RoundId, Span, codes};
use crate::limits;

/// Past [`limits::DIAGNOSTICS`] of a severity they are only counted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Diagnostics {
    kept: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    /// The codes of the warnings since [`Diagnostics::take_warned`], also of silenced ones.
    warned: Vec<&'static DiagnosticCode>,
    /// For each code, the ranges in which it is silenced, in order and apart.
    allowed: Vec<(&'static str, Vec<Span>)>,
    /// If spans are those of an expanded text: the way back, and how many were kept before that.
    origins: Option<(Arc<Origins>, usize)>,
    /// By code and place in the source. A mistake in a repetition is reported for one round only.
    recurrences: HashMap<(&'static str, u32), Recurrence>,
}

#[derive(Clone, Copy, Debug)]
struct Recurrence {
    round: RoundId,
    /// The place in `kept`.
    first: usize,
    more: usize,
}

const STILL_OPEN: u32 = u32::MAX;

impl Diagnostics {
    pub(crate) fn push(&mut self, diagnostic: Diagnostic) {
        let count = if diagnostic.is_error() { self.errors } else { self.warnings };
        if !diagnostic.is_error() {
            self.note_warned(diagnostic.code);
        }
        if let Location::Text(span) = diagnostic.location {
            if !diagnostic.is_error() && self.is_allowed(diagnostic.code, span.start) {
                return;
            }
            if let Some((origins, _)) = self.origins.as_ref().filter(|_| diagnostic.facts.is_none()) {
                let key = (diagnostic.code.name, origins.source_of(span).start);
                let round = origins.round_at(span.start);
                match self.recurrences.get_mut(&key) {
                    Some(earlier) if earlier.round != round => return earlier.more += 1,
                    None if count < limits::DIAGNOSTICS => {
                        self.recurrences.insert(key, Recurrence { round, first: self.kept.len(), more: 0 });
                    }
                    _ => {}
                }
            }
        }
        *(if diagnostic.is_error() { &mut self.errors } else { &mut self.warnings }) += 1;
        if count < limits::DIAGNOSTICS {
            self.kept.push(diagnostic);
        }
    }

    fn note_warned(&mut self, code: &'static DiagnosticCode) {
        if !self.warned.contains(&code) {
            self.warned.push(code);
        }
    }

    /// The codes of the warnings since the last call, also of those that were silenced.
    pub(crate) fn take_warned(&mut self) -> Vec<&'static DiagnosticCode> {
        std::mem::take(&mut self.warned)
    }

    #[cold]
    pub(crate) fn error(
        &mut self,
        code: &'static DiagnosticCode,
        at: impl Into<Location>,
        message: impl Into<String>,
    ) {
        self.push(Diagnostic::error(code, at, message));
    }

    #[cold]
    pub(crate) fn warn(
        &mut self,
        code: &'static DiagnosticCode,
        at: impl Into<Location>,
        message: impl Into<String>,
    ) {
        self.push(Diagnostic::warning(code, at, message));
    }

    /// An error for text that would give a class other than it says, unless `#[allow]` asks for that.
    #[cold]
    pub(crate) fn error_unless_allowed(&mut self, error: Diagnostic) {
        if !error.offset().is_some_and(|offset| self.is_allowed(error.code, offset as u32)) {
            let note = format!("`#[allow({})]` before it accepts this", error.code.name);
            self.push(error.with_note(note));
        }
    }

    /// Adds all of `other`, also those that it only counted, and what it silences further on.
    pub(crate) fn append(&mut self, other: Diagnostics) {
        for (code, spans) in other.allowed {
            let own = self.allowed_spans(code);
            let end = own.last().map_or(0, |last| last.end);
            own.extend(spans.into_iter().filter(|span| span.start >= end));
        }
        other.warned.into_iter().for_each(|code| self.note_warned(code));
        let kept_errors = other.kept.iter().filter(|diagnostic| diagnostic.is_error()).count();
        let kept_warnings = other.kept.len() - kept_errors;
        self.extend(other.kept);
        self.errors += other.errors - kept_errors;
        self.warnings += other.warnings - kept_warnings;
        for (key, recurrence) in other.recurrences {
            self.recurrences.entry(key).and_modify(|own| own.more += recurrence.more);
        }
    }

    /// An empty collection for the same source, which reads spans and silences warnings alike.
    pub(crate) fn fork(&self) -> Diagnostics {
        Diagnostics { allowed: self.allowed.clone(), ..self.empty() }
    }

    /// Gives all that was collected and silenced, and starts again.
    pub(crate) fn take(&mut self) -> Diagnostics {
        std::mem::replace(self, self.empty())
    }

    fn empty(&self) -> Diagnostics {
        Diagnostics {
            origins: self.origins.as_ref().map(|(origins, _)| (origins.clone(), 0)),
            ..Self::default()
        }
    }

    /// From now on spans are those of an expanded text.
    pub(crate) fn set_origins(&mut self, origins: Arc<Origins>) {
        self.origins = Some((origins, self.kept.len()));
    }

    pub(crate) fn origins(&self) -> Option<&Arc<Origins>> {
        self.origins.as_ref().map(|(origins, _)| origins)
    }

    /// The part of the source that a span stands for.
    pub(crate) fn source_of(&self, span: Span) -> Span {
        self.origins().map_or(span, |origins| origins.source_of(span))
    }

    /// Silences a warning from `start` on. Tells whether it was not silenced there already.
    pub(crate) fn allow(&mut self, code: &'static DiagnosticCode, start: u32) -> bool {
        let spans = self.allowed_spans(code.name);
        let is_new = spans.last().is_none_or(|last| last.end != STILL_OPEN);
        spans.extend(is_new.then_some(Span { start, end: STILL_OPEN }));
        is_new
    }

    pub(crate) fn end_allowing(&mut self, code: &'static DiagnosticCode, end: u32) {
        self.allowed_spans(code.name).last_mut().into_iter().for_each(|last| last.end = end);
    }

    fn allowed_spans(&mut self, code: &'static str) -> &mut Vec<Span> {
        let at = self.allowed.iter().position(|row| row.0 == code).unwrap_or_else(|| {
            self.allowed.push((code, Vec::new()));
            self.allowed.len() - 1
        });
        &mut self.allowed[at].1
    }

    fn is_allowed(&self, code: &DiagnosticCode, at: u32) -> bool {
        self.allowed.iter().filter(|row| row.0 == code.name).any(|(_, spans)| {
            spans[..spans.partition_point(|span| span.start <= at)].last().is_some_and(|span| at < span.end)
        })
    }

    pub(crate) fn errors(&self) -> impl DoubleEndedIterator<Item = &Diagnostic> {
        self.kept.iter().filter(|diagnostic| diagnostic.is_error())
    }

    pub(crate) fn error_count(&self) -> usize {
        self.errors
    }

    /// Whether a further error would only be counted, so that costly help for it can be skipped.
    pub(crate) fn is_full(&self) -> bool {
        self.errors >= limits::DIAGNOSTICS
    }

    /// All that was kept, in order of position in the source.
    pub(crate) fn into_sorted(mut self) -> Vec<Diagnostic> {
        if let Some((origins, placed)) = &self.origins {
            self.kept[*placed..].iter_mut().for_each(|diagnostic| place(diagnostic, origins));
        }
        for &Recurrence { first, more, .. } in self.recurrences.values().filter(|found| found.more > 0) {
            let times = if more == 1 { "once more".into() } else { format!("{more} more times") };
            self.kept[first].notes.push(format!("this happens {times} in other rounds"));
        }
        self.kept.sort_by_key(Diagnostic::offset);
        let hidden = self.errors + self.warnings - self.kept.len();
        if hidden > 0 {
            let message = format!("{hidden} more messages are not shown");
            self.kept.push(Diagnostic::warning(codes::TOO_MANY_MESSAGES, Location::Whole, message));
        }
        self.kept
    }
}

/// Moves a diagnostic from the expanded text to the source, and names its round.
fn place(diagnostic: &mut Diagnostic, origins: &Origins) {
    let own = match &mut diagnostic.location {
        Location::Text(span) => Some((span, &mut diagnostic.message)),
        _ => None,
    };
    for (span, text) in
        own.into_iter().chain(diagnostic.related.iter_mut().map(|(span, label)| (span, label)))
    {
        origins.name_round(origins.round_at(span.start), text);
        *span = origins.source_of(*span);
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        diagnostics.into_iter().for_each(|diagnostic| self.push(diagnostic));
    }
}

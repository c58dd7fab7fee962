//! The labels of one method by name, for every language that has them.

use hashbrown::HashMap;

use crate::classfile::draft::CodeDraft;
use crate::text::codes::{DUPLICATE, UNDEFINED};
use crate::text::{Diagnostic, Span};

/// A named place in the code.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    /// An index into [`CodeDraft::labels`].
    pub label: u32,
    /// Where it is defined, or first used if it is not yet.
    pub span: Span,
    pub is_defined: bool,
}

impl Mark {
    pub(crate) fn new(span: Span, code: &mut CodeDraft) -> Mark {
        code.labels.push(u32::MAX);
        Mark { label: code.labels.len() as u32 - 1, span, is_defined: false }
    }

    /// Puts it before the next instruction, unless it has a place already.
    pub(crate) fn define(
        &mut self,
        noun: &str,
        name: &str,
        span: Span,
        code: &mut CodeDraft,
    ) -> Option<Diagnostic> {
        if self.is_defined {
            let error = Diagnostic::error(DUPLICATE, span, format!("the {noun} `{name}` is given twice"));
            return Some(error.with_related(self.span, "first given here"));
        }
        self.span = span;
        self.is_defined = true;
        code.labels[self.label as usize] = code.instructions.len() as u32;
        None
    }
}

#[derive(Default)]
pub(crate) struct Labels<'a> {
    marks: Vec<(&'a str, Mark)>,
    /// Where each is in `marks`.
    by_name: HashMap<&'a str, u32>,
    /// The same for `L0`, `L1` and so on, as listings name labels. It counts on from the marks of
    /// earlier methods, so it needs no clearing.
    by_number: Vec<Option<u32>>,
    earlier_marks: u32,
}

impl<'a> Labels<'a> {
    pub(crate) fn mark(&mut self, name: &'a str, span: Span, code: &mut CodeDraft) -> &mut Mark {
        let is_canonical =
            |digits: &&str| *digits == "0" || digits.starts_with(|first| matches!(first, '1'..='9'));
        if let Some(Ok(number)) = name.strip_prefix('L').filter(is_canonical).map(str::parse) {
            return self.numbered(number, || name, span, code);
        }
        let at = *self.by_name.entry(name).or_insert_with(|| {
            self.marks.push((name, Mark::new(span, code)));
            self.marks.len() as u32 - 1
        });
        &mut self.marks[at as usize].1
    }

    /// The mark of a name that is `L` and this number.
    #[inline(always)]
    pub(crate) fn numbered(
        &mut self,
        number: u16,
        name: impl FnOnce() -> &'a str,
        span: Span,
        code: &mut CodeDraft,
    ) -> &mut Mark {
        let number = usize::from(number);
        if number >= self.by_number.len() {
            self.by_number.resize(2 * number + 256, None);
        }
        let known = self.by_number[number].and_then(|at| at.checked_sub(self.earlier_marks));
        let at = known.unwrap_or_else(|| {
            self.by_number[number] = Some(self.earlier_marks + self.marks.len() as u32);
            self.marks.push((name(), Mark::new(span, code)));
            self.marks.len() as u32 - 1
        });
        &mut self.marks[at as usize].1
    }

    /// Ends the method, and gives an error for each label that was used but never defined.
    pub(crate) fn finish(&mut self) -> Vec<Diagnostic> {
        let is_whole = self.marks.iter().all(|(_, mark)| mark.is_defined);
        let errors = if is_whole { Vec::new() } else { undefined("label", self.marks.clone()) };
        self.earlier_marks += self.marks.len() as u32;
        self.marks.clear();
        reset(&mut self.by_name);
        errors
    }
}

#[cold]
pub(crate) fn undefined(noun: &str, mut marks: Vec<(&str, Mark)>) -> Vec<Diagnostic> {
    // Each suggestion takes a look at every label.
    const MOST_WITH_HELP: usize = 20;
    marks.sort_by_key(|(_, mark)| mark.label);
    let (defined, missing): (Vec<_>, Vec<_>) = marks.into_iter().partition(|(_, mark)| mark.is_defined);
    let error = |(count, (name, mark)): (usize, (&str, Mark))| {
        let error = Diagnostic::error(UNDEFINED, mark.span, format!("this method has no {noun} `{name}`"));
        if count < MOST_WITH_HELP { error.suggesting(name, defined.iter().map(|row| row.0)) } else { error }
    };
    missing.into_iter().enumerate().map(error).collect()
}

/// Empties a table. A large one is dropped, or clearing it would tax every later method.
pub(crate) fn reset<K, V>(table: &mut HashMap<K, V>) {
    if table.capacity() > 1024 { *table = HashMap::new() } else { table.clear() }
}

//! What an editor asks of a source, answered as plain data with byte spans.
//!
//! This layer knows the assemblers, but no protocol and no files. Every answer comes from the
//! languages' own lexers and parsers, and is given for half-typed text too. A [`Document`] is one
//! version of one source, and a [`Workspace`] keeps many consistent.

mod bytes;
mod complete;
mod document;
pub(crate) mod format;
mod highlight;
mod hover;
mod inspect;
mod judgement;
mod names;
mod navigate;
mod outline;
mod places;
mod quick_fix;
mod references;
mod tokens;
mod workspace;

pub(crate) use complete::Completion;
pub use complete::CompletionKind;
pub use document::Document;
pub(crate) use document::DocumentSettings;
pub use judgement::{DocumentVerdict, EditorMessage};
pub use navigate::Occurrences;
pub(crate) use navigate::TextHome;
pub use outline::{Symbol, SymbolKind};
pub(crate) use places::spell_member;
pub(crate) use workspace::{ClassLibrary, Workspace};

use crate::text::Span;

/// A replacement of a part of a text.
#[derive(Clone, Debug)]
pub struct TextEdit {
    pub span: Span,
    pub text: String,
}

impl TextEdit {
    fn new(start: usize, end: usize, text: impl Into<String>) -> TextEdit {
        TextEdit { span: Span::new(start, end), text: text.into() }
    }
}

/// The text after `edits`, which are in order and do not overlap.
pub(crate) fn apply(text: &str, edits: &[TextEdit]) -> String {
    let mut out = String::with_capacity(text.len());
    let mut done = 0;
    for edit in edits {
        out += &text[done..edit.span.start as usize];
        out += &edit.text;
        done = edit.span.end as usize;
    }
    out + &text[done..]
}

/// Whether a cursor at `offset` is in `span` or at its end.
fn touches(span: Span, offset: usize) -> bool {
    (span.start as usize..=span.end as usize).contains(&offset)
}

/// The text's first line end, for new lines.
fn line_end(text: &str) -> &'static str {
    match text.find(['\n', '\r']).map(|at| &text.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => "\r\n",
        Some([b'\r', ..]) => "\r",
        _ => "\n",
    }
}

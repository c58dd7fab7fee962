//! Text and positions in it: sources, spans, diagnostics and Java's literals.
//!
//! This layer knows nothing of class files.

pub(crate) mod codes;
mod diagnostic;
mod diagnostics;
mod lines;
pub(crate) mod literal;
pub(crate) mod mutf8;
mod offset_texts;
mod origins;
mod output;
pub(crate) mod scan;
mod source;
pub(crate) mod stray;

pub(crate) use diagnostic::codes;
pub use diagnostic::{Diagnostic, Location, Severity, counted};
pub(crate) use diagnostic::{DiagnosticCode, Facts, nearest};
pub(crate) use diagnostics::Diagnostics;
pub use lines::{ColumnUnit, LineIndex};
pub(crate) use offset_texts::OffsetTexts;
pub(crate) use origins::{Origins, RoundId};
pub(crate) use output::{Decimal, Output, put_short, reserve_text};
pub use source::{Source, Span};

//! Text and positions in it: sources, spans, diagnostics and Java's literals.
//!
//! This layer knows nothing of class files.

pub mod codes;
mod diagnostic;
mod diagnostics;
mod lines;
pub mod literal;
pub mod mutf8;
mod origins;
mod output;
pub mod scan;
mod source;
pub mod stray;

pub(crate) use diagnostic::codes;
pub use diagnostic::{Diagnostic, DiagnosticCode, Facts, Location, Severity, counted, nearest};
pub use diagnostics::Diagnostics;
pub use lines::{ColumnUnit, LineIndex};
pub use origins::{Origins, RoundId};
pub use output::{Decimal, Output, put_start};
pub use source::{Source, Span};

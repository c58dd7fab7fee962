//! Turns JVM class files into text and back.

mod analysis;
mod assemble;
mod classfile;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod disassemble;
mod editing;
mod jasm;
mod jasml;
mod jcod;
mod limits;
mod patch;
mod text;

pub use analysis::diff::{Change, DiffOptions, Difference, Part, diff};
pub use analysis::verifier::{Finding, Hierarchy, verify};
pub use assemble::{AssembleOptions, Assembly, Auto, Language, OutputFile, assemble};
pub use disassemble::{DisassembleOptions, Form, Listing, disassemble};
pub use text::{Diagnostic, Severity, Source};

//! Turns JVM class files into text and back.
//!
//! | Function | Job |
//! |---|---|
//! | [`assemble`] | JASM, JCOD or JASML to class files, with frames computed on request |
//! | [`disassemble`] | A class file to text, exactly if asked |
//! | [`verify`] | A JVM's verdict on a class, without a JVM |
//! | [`diff`] | What differs between two classes, apart from layout |
//!
//! The library does no I/O, keeps no global state and never panics on input. For a `build.rs` or a
//! compiler's back end, depend on it with `default-features = false`, which leaves out the command
//! line.
//!
//! ```
//! use classforge::{AssembleOptions, Auto, DisassembleOptions, Form, Source, assemble, disassemble};
//!
//! let text = r#"
//!     public class demo/Sign version 55:0 {
//!         public static Method isZero:"(I)Z" {
//!             iload_0; ifeq yes; iconst_0; ireturn;
//!             yes: iconst_1; ireturn;
//!         }
//!     }"#;
//! let mut options = AssembleOptions::default();
//! options.auto = Auto::Missing;
//! let assembly = assemble(&Source::new("Sign.jasm", text), &options);
//! let class = &assembly.files[0];
//! assert_eq!(class.path, "demo/Sign.class");
//!
//! let (mut options, mut listing) = (DisassembleOptions::default(), Vec::new());
//! options.form = Form::Exact;
//! disassemble(&class.bytes, &options, &mut listing);
//! assert!(String::from_utf8_lossy(&listing).contains("stack_frame_type same;"));
//!
//! let again = assemble(&Source::new("Sign.jasm", &listing), &AssembleOptions::default());
//! assert_eq!(again.files[0].bytes, class.bytes);
//! ```
//!
//! Problems are [`Diagnostic`]s, each with a stable code and an offset:
//!
//! ```
//! use classforge::{AssembleOptions, Source, assemble};
//!
//! let source = Source::new("A.jasm", "class A version 55:0 {\n  Method m:\"()V\" { retrun; }\n}");
//! let assembly = assemble(&source, &AssembleOptions::default());
//! assert!(assembly.has_errors() && assembly.files.is_empty());
//!
//! let error = &assembly.diagnostics[0];
//! assert_eq!(error.code(), "unknown-mnemonic");
//! assert_eq!(error.offset().map(|offset| source.line_and_column(offset)), Some((2, 20)));
//! ```

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "some parts serve only commands")
)]

mod analysis;
mod assemble;
#[cfg(all(test, feature = "cli"))]
mod catalogue;
mod classfile;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod disassemble;
mod editing;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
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

//! Turns JVM class files into text and back.
//!
//! | Name | Job |
//! |---|---|
//! | `Application` | Any command's job on jars, folders and sources (feature `files`) |
//! | [`assemble`] | JASM, JCOD, JASML or Jasmin to class files, with frames computed on request |
//! | [`disassemble`] | A class file to text, exactly if asked |
//! | [`with_frames`] | Stack map frames and limits for a class that a compiler wrote |
//! | [`format()`] | JASM or JCOD in its usual layout |
//! | [`verify`] | A JVM's verdict on a class, without a JVM |
//! | [`link`] | Every `LinkageError` that an application can meet |
//! | [`find`] | Who calls a method, uses a field or type, or holds a string |
//! | [`ClassView`] | The names, flags, members and references of a class |
//! | `ClassPath` | A JDK, a jar or a whole class path, as `java` sees it (feature `files`) |
//! | [`diff`] | What differs between two classes, apart from layout |
//! | [`patch`] | A class with some members replaced or added |
//!
//! The library keeps no global state, never panics on input, and does I/O only with the
//! feature `files`. For a `build.rs` or a compiler's back end, depend on it with
//! `default-features = false`, which leaves out the command line.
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

// Only rustdoc sees the promised names without `internal`, so it is the one to ask for their docs.
#![cfg_attr(doc, warn(missing_docs))]
#![cfg_attr(all(feature = "files", not(doc)), warn(unreachable_pub))]

#[cfg(feature = "files")]
mod app;
#[cfg(all(test, feature = "files"))]
mod catalogue;
mod classfile;
mod editing;
#[cfg(feature = "files")]
mod files;

mod jvm;
mod lang;
mod limits;
mod text;
mod tools;

#[cfg(feature = "files")]
pub use app::{
    application::{Application, ApplicationOptions},
    conversion::ConversionOptions,
    event::{Event, Summary},
    flow::flow_graph,
    output::Destination,
    patch::Patch,
};
pub use classfile::{ClassView, FixedVersion, InstructionView, MemberView, Version};
pub use editing::format::format_source as format;
#[cfg(feature = "files")]
pub use files::{
    Failure,
    class_path::{ClassEntry, ClassPath, ClassPathOptions},
};
pub use jvm::{Finding, Hierarchy, Jvm, JvmError, Verdict, verify, with_frames};
pub use lang::Language;
pub use lang::jasm::PrintOptions;
pub use text::{Diagnostic, Severity, Source};
pub use tools::assemble::{AssembleOptions, Assembly, Auto, OutputFile, assemble};
pub use tools::diff::{ApiReview, Change, DiffOptions, Difference, Part, diff};
pub use tools::disassemble::{DisassembleOptions, Form, Listing, disassemble};
pub use tools::find::{Found, Hit, Query, find};
pub use tools::link::{LinkOptions, link};
pub use tools::patch::{PatchOptions, Patched, patch};

/// Runs the examples of the manual's page for Rust programs.
#[cfg(all(doctest, feature = "files"))]
#[doc = include_str!("../docs/rust.md")]
struct ManualPage;

/// What the binary and the playground need. It promises nothing, and changes in any release.
#[doc(hidden)]
#[cfg(not(doc))]
pub mod internal {
    #[cfg(feature = "files")]
    pub use crate::app::{
        editor::{JarPlace, Project, SearchRow, Workbench},
        flow::FlowRequest,
        verify::{Comparison, Conversation},
    };
    pub use crate::editing::{
        CompletionKind, Document, DocumentVerdict, EditorMessage, Occurrences, Symbol, SymbolKind, TextEdit,
    };
    #[cfg(feature = "files")]
    pub use crate::files::{
        input::outermost_file,
        output::Temporaries,
        project_sources::{find_in_project, source_path},
    };
    pub use crate::text::{ColumnUnit, LineIndex, Location, Span, counted, literal::printable};
    pub use crate::tools::diff::{DiffDetail, DiffReport};
}

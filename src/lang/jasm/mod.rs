//! JASM, OpenJDK's assembly language: its lexer, its parser and its printer.
//!
//! `docs/jasm.md` is the reference. The parser builds class drafts; the printer reads class views.

pub(crate) mod codes;
mod expand;
mod faithful;
pub(crate) mod lexer;
mod number;
mod parse;
mod print;
pub(crate) mod words;

pub(crate) use faithful::print;
pub(crate) use parse::{Emit, Mention, MentionKind, ParseOptions, Reading, is_jcod, parse};
pub use print::PrintOptions;
pub(crate) use print::{Phrases, has_syntax, name_text, obstacle};

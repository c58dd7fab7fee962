//! JASM, OpenJDK's assembly language: its lexer, its parser and its printer.
//!
//! `docs/jasm.md` is the reference. The parser builds class drafts; the printer reads class views.

pub mod codes;
mod expand;
mod faithful;
pub mod lexer;
mod number;
mod parse;
mod print;
pub mod words;

pub use faithful::print;
pub use parse::{Emit, Mention, MentionKind, ParseOptions, is_jcod, parse};
pub use print::{Phrases, PrintOptions, has_syntax, name_text, obstacle};

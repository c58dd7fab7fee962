//! JCOD, a notation for bytes that can fill in counts and lengths. `docs/jcod.md` is its reference.
//!
//! The assembler knows nothing of class-file structure, so it writes while it parses. The printer is
//! total: whatever bytes it is given, its text assembles to those bytes again.

pub(crate) mod codes;
mod keyword;
pub(crate) mod lexer;
mod number;
mod parser;
mod print;
mod tokens;

pub(crate) use keyword::all as keywords;
pub(crate) use parser::{Options, Unit, assemble};
pub(crate) use print::{companion_path, is_java_card, print, print_with};
pub(crate) use tokens::Unescaped;

//! JCOD, a notation for bytes that can fill in counts and lengths. `docs/jcod.md` is its reference.
//!
//! The assembler knows nothing of class-file structure, so it writes while it parses. The printer is
//! total: whatever bytes it is given, its text assembles to those bytes again.

pub mod codes;
mod keyword;
pub mod lexer;
mod number;
mod parser;
mod print;
mod tokens;

pub use keyword::all as keywords;
pub use parser::{Options, Unit, assemble};
pub use print::{companion_path, is_java_card, print, print_with};
pub use tokens::Unescaped;

//! JASML, the Java-like notation for class files. `docs/jasml.md` is its reference.
//!
//! The parser gives a draft for the one encoder. The printer says what the notation can say, and
//! names all else in a comment and a warning.

pub mod codes;
mod detect;
pub mod lexer;
mod parser;
mod print;
pub mod words;

pub use detect::is_jasml;
pub use parser::parse;
pub use print::{JasmlLayout, print};

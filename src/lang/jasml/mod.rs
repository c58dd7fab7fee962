//! JASML, the Java-like notation for class files. `docs/jasml.md` is its reference.
//!
//! The parser gives a draft for the one encoder. The printer says what the notation can say, and
//! names all else in a comment and a warning.

pub(crate) mod codes;
mod detect;
pub(crate) mod lexer;
mod parser;
mod print;
pub(crate) mod words;

pub(crate) use detect::is_jasml;
pub(crate) use parser::parse;
pub(crate) use print::{JasmlLayout, print};

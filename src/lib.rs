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
mod text;

//! The jobs that commands do: bytes and text in, plain data out. No files, threads or processes.

pub mod assemble;
pub mod cfg;
pub mod codes;
pub mod convert;
pub mod diff;
pub mod disassemble;
pub mod find;
pub mod link;
mod listing;
pub mod patch;
pub mod pattern;
pub mod reduce;
mod symptom;

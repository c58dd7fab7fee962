//! The jobs that commands do: bytes and text in, plain data out. No files, threads or processes.

pub mod assemble;
pub mod cfg;
pub mod convert;
pub mod diff;
pub mod disassemble;
pub mod find;
pub mod link;
pub mod patch;
pub mod pattern;
pub mod reduce;

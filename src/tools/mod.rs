//! The jobs that commands do: bytes and text in, plain data out. No files, threads or processes.

pub(crate) mod assemble;
pub(crate) mod cfg;
pub(crate) mod codes;
pub(crate) mod convert;
pub(crate) mod diff;
pub(crate) mod disassemble;
pub(crate) mod find;
pub(crate) mod link;
mod listing;
pub(crate) mod patch;
pub(crate) mod pattern;
pub(crate) mod reduce;
mod symptom;

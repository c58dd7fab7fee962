//! Jobs over many files: one driver for each command. This layer knows no flags, terminals, JSON or signals.

pub mod application;
pub mod codes;
pub mod conversion;
pub mod diff;
pub mod editor;
pub mod event;
pub mod find;
pub mod flow;
pub mod format;
pub mod launch;
pub mod link;
pub mod output;
pub mod patch;
pub mod reduce;
pub mod sources;
pub mod threads;
pub mod verify;

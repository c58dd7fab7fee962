//! Jobs over many files: one driver for each command. This layer knows no flags, terminals, JSON or signals.

pub(crate) mod application;
pub(crate) mod codes;
pub(crate) mod conversion;
pub(crate) mod diff;
pub(crate) mod editor;
pub(crate) mod event;
pub(crate) mod find;
pub(crate) mod flow;
pub(crate) mod format;
pub(crate) mod launch;
pub(crate) mod link;
pub(crate) mod output;
pub(crate) mod patch;
pub(crate) mod reduce;
pub(crate) mod sources;
pub(crate) mod threads;
pub(crate) mod verify;

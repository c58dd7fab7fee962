//! Archives, folders, the JDK and the class path.

pub(crate) mod archive;
pub(crate) mod class_path;
pub(crate) mod codes;
mod failure;
pub(crate) mod image;
pub(crate) mod index;
pub(crate) mod input;
pub(crate) mod jar_checks;
pub(crate) mod optional;
pub(crate) mod output;
pub(crate) mod packing;
pub(crate) mod project_sources;

pub use failure::Failure;

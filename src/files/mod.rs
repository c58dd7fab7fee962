//! Archives, folders, the JDK and the class path: the library's only I/O.

pub mod archive;
pub mod class_path;
pub mod codes;
mod failure;
pub mod image;
pub mod index;
pub mod input;
pub mod jar_checks;
pub mod optional;
pub mod output;
pub mod packing;

pub use failure::Failure;

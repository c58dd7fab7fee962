//! What a JVM does with a class. This layer knows neither source text nor where classes are stored.

pub mod codes;
pub mod finding;
pub mod format;
mod frames;
pub mod hierarchy;
mod verify;

pub use finding::Finding;
pub use frames::{Wanted, complete};
pub use hierarchy::Hierarchy;
pub use verify::{needed_limits, types_before, verify};

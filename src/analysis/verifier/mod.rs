//! Format checks, verification and frame inference.

pub mod codes;
mod finding;
mod hierarchy;

pub use finding::Finding;
pub use hierarchy::Hierarchy;

/// What is to be computed for one method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    pub stack: bool,
    pub locals: bool,
    pub frames: bool,
}

//! What can be learnt from class files, or derived for them. This layer never sees source text.

pub mod cfg;
pub mod diff;
pub mod verifier;

//! What a JVM does with a class. This layer knows neither source text nor where classes are stored.

pub mod codes;
mod derivation;
pub mod finding;
pub mod format;
mod frames;
pub mod hierarchy;
pub mod link;
pub mod load;
pub mod modules;
mod release;
pub mod resolve;
mod verify;
pub mod world;

pub use finding::{Finding, JvmError, Verdict, verdict_of};
pub use frames::{Wanted, complete_with, with_frames};
pub use hierarchy::Hierarchy;
pub use link::{link_class, references};
pub use load::load_error;
pub use release::{Jvm, release_of};
pub use resolve::Resolver;
pub use verify::{
    Before, TypeWalker, Value, Written, faults_alone, needed_limits, types_before, verify, verify_class,
    verify_loaded, verify_with,
};
pub use world::Header;

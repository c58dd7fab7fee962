//! What a JVM does with a class. This layer knows neither source text nor where classes are stored.

pub(crate) mod codes;
mod derivation;
pub(crate) mod finding;
pub(crate) mod format;
mod frames;
pub(crate) mod hierarchy;
pub(crate) mod link;
pub(crate) mod load;
pub(crate) mod modules;
mod release;
pub(crate) mod resolve;
mod verify;
pub(crate) mod world;

pub(crate) use finding::verdict_of;
pub use finding::{Finding, JvmError, Verdict};
pub use frames::with_frames;
pub(crate) use frames::{Wanted, complete_with};
pub use hierarchy::Hierarchy;
pub(crate) use link::{link_class, references};
pub use release::Jvm;
pub(crate) use release::release_of;
pub(crate) use resolve::Resolver;
pub use verify::verify;
pub(crate) use verify::{
    Before, TypeWalker, Value, Written, faults_alone, needed_limits, verify_loaded, verify_with,
};
pub(crate) use world::Header;

//! What a JVM does with a class. This layer knows neither source text nor where classes are stored.

pub mod codes;
mod derivation;
pub mod finding;
pub mod format;
mod frames;
pub mod header {
    pub use super::world::{Declared, Header, package};
}
pub mod hierarchy;
pub mod lineage {
    pub use super::world::{Class as Lineage, Gap, Resolved, walk};
}
pub mod link;
pub mod load;
pub mod modules;
mod release;
pub mod resolve;
mod verify;
pub mod world;

pub use finding::{Finding, JvmError, Verdict, verdict_of};
pub use frames::{Wanted, complete_with, with_frames};
pub use header::Header;
pub use hierarchy::{ClassSource, Hierarchy};
pub use link::{link_class, references};
pub use load::load_error;
pub use release::{Jvm, release_of};
pub use resolve::Resolver;
pub use verify::{
    Before, TypeWalker, Value, Written, faults_alone, needed_limits, short_class_name, short_type_name,
    types_before, verify, verify_class, verify_loaded, verify_with,
};

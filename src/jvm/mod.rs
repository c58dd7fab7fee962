//! What a JVM does with a class. This layer knows neither source text nor where classes are stored.

pub mod codes;
pub mod finding;
pub mod format;
mod frames;
pub mod header;
pub mod hierarchy;
pub mod lineage;
pub mod link;
pub mod load;
mod module;
mod recent;
mod release;
pub mod resolve;
mod verify;

pub use finding::{Finding, JvmError, Verdict, verdict_of};
pub use frames::{Wanted, complete, complete_with};
pub use header::Header;
pub use hierarchy::{ClassSource, Hierarchy};
pub use link::{link_class, references};
pub use load::load_error;
pub use release::{Jvm, release_of};
pub use resolve::Resolver;
pub use verify::{
    Before, TypeWalker, Value, Written, needed_limits, short_class_name, short_type_name, types_before,
    verify, verify_class, verify_loaded, verify_with,
};

//! What editors need beyond one document: a [`Project`] on disk for the language server, and a
//! [`Workbench`] in memory for the playground.

mod jdk_facts;
mod opened_file;
mod overview;
mod patching;
mod project;
mod search;
mod word_index;
mod workbench;

pub use project::Project;
pub use search::{JarPlace, SearchRow};
pub use workbench::Workbench;

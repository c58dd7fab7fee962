//! Cuts classes down for as long as a test still passes. `docs/reduce.md` is the manual.
//!
//! A class is kept as its listing and the bytes that this assembles to, so the result is exactly what
//! was tested. A step parses the listing, edits the draft and lists it again. Steps come from coarse
//! to fine, and each takes along what depends on what it removes, as J-Reduce does. As in wasm-shrink,
//! the test sees only candidates that are smaller, new, and no less valid than the best so far.

mod bodies;
mod class;
mod lines;
mod search;
mod splice;
mod structure;
mod verdict;

use std::sync::Arc;

pub use class::Class;
pub use verdict::SameVerdict;

use super::listing::{Detail, listing};
use crate::jvm::Hierarchy;
use search::Search;

pub struct ReduceOptions<'a> {
    /// The name of the file that will hold the result, which its classes record as their source.
    pub source_name: &'a str,
    /// The classes that are not reduced.
    pub hierarchy: &'a Hierarchy,
    /// The most candidates to test at once. The result does not depend on it.
    pub jobs: usize,
}

#[derive(Clone, Default)]
pub struct Candidate {
    pub classes: Vec<Arc<Class>>,
}

impl Candidate {
    /// One source for all the classes: JASM, or JCOD if JASM cannot say one of them.
    pub fn text(&self) -> String {
        let has_jcod = self.classes.iter().any(|class| class.detail == Detail::Bytes);
        let text = |class: &Arc<Class>| match has_jcod && class.detail != Detail::Bytes {
            true => listing(&class.path, &class.bytes, Detail::Bytes).map(|it| it.0).unwrap_or_default(),
            false => class.text.clone(),
        };
        self.classes.iter().map(text).collect::<Vec<_>>().join("\n")
    }

    fn files(&self) -> Vec<&[u8]> {
        self.classes.iter().map(|class| &class.bytes[..]).collect()
    }

    /// What every step must lower. Text weighs more, since it is what a person reads.
    fn size(&self) -> usize {
        self.classes.iter().map(|class| class.bytes.len() + 3 * class.text.len()).sum()
    }
}

/// Why there is no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    InputFails,
    NothingPasses,
    /// The test or the observer gave up, and knows why.
    Abandoned,
}

/// Tells for each candidate whether it still shows what is looked for.
pub type Test<'a> = dyn FnMut(&[Candidate]) -> Result<Vec<bool>, Stop> + 'a;

/// Hears of each candidate that is the best so far.
pub type Observer<'a> = dyn FnMut(&Candidate) -> Result<(), Stop> + 'a;

/// The smallest candidate that it finds from `files`, which are paths and their class files.
pub fn reduce<'a>(
    files: &[(String, Vec<u8>)],
    options: &'a ReduceOptions<'a>,
    test: &'a mut Test<'a>,
    observer: &'a mut Observer<'a>,
) -> Result<Candidate, Stop> {
    let listed =
        |(path, bytes): &(String, Vec<u8>)| Class::listed(path, bytes, Detail::Exact, options).map(Arc::new);
    let input = Candidate { classes: files.iter().filter_map(listed).collect() };
    let mut search = Search::start(input, options, test, observer)?;
    search.until_stable(|search| {
        search.drop_classes()?;
        search.drop_detail()?;
        search.try_computed_frames()?;
        search.drop_members()?;
        search.drop_attributes()?;
        search.stub_bodies()?;
        search.simplify_supertypes()?;
        search.reduce_bodies()?;
        search.simplify_members()
    })?;
    // Last, because listing a class anew would bring back the constants that this leaves out.
    search.until_stable(Search::drop_lines)?;
    Ok(search.best)
}

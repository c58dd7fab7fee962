//! Cuts classes down for as long as a test still passes. `docs/reduce.md` is the manual.
//!
//! A class is kept as its listing and the bytes that this assembles to, so the result is exactly what
//! was tested. A step parses the listing, edits the draft and lists it again. Steps come from coarse
//! to fine, and each takes along what depends on what it removes, as J-Reduce does. As in wasm-shrink,
//! the test sees only candidates that are smaller, new, and no less valid than the best so far.

mod bodies;
mod circumstances;
mod class;
mod flaws;
mod lines;
mod members;
mod operands;
mod search;
mod splice;
mod stand_ins;
mod structure;
mod unreadable;
mod verdict;

use std::sync::Arc;

use class::ReducedClass;
use search::Reducer;
pub(crate) use verdict::SameVerdict;

use super::assemble::OutputFile;
use super::listing::{Fidelity, listing};
use crate::jvm::Hierarchy;

pub(crate) struct ReduceOptions<'a> {
    /// The name of the file that will hold the result, which its classes record as their source.
    pub source_name: &'a str,
    /// The classes that are not reduced.
    pub hierarchy: &'a Hierarchy,
    /// The most candidates to test at once. The result does not depend on it.
    pub jobs: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Candidate {
    classes: Vec<Arc<ReducedClass>>,
}

impl Candidate {
    /// The input as it is.
    pub(crate) fn of(files: &[OutputFile], options: &ReduceOptions) -> Candidate {
        let listed =
            |file: &OutputFile| ReducedClass::of_bytes(&file.path, &file.bytes, Fidelity::Exact, options);
        Candidate { classes: files.iter().filter_map(listed).map(Arc::new).collect() }
    }

    pub(crate) fn files(&self) -> Vec<&OutputFile> {
        self.classes.iter().map(|class| &class.file).collect()
    }

    /// One source for all the classes: JASM, or JCOD if JASM cannot say one of them.
    pub(crate) fn text(&self) -> String {
        let has_jcod = self.classes.iter().any(|class| class.fidelity == Fidelity::Bytes);
        let mut texts = Vec::new();
        for class in &self.classes {
            if has_jcod && class.fidelity != Fidelity::Bytes {
                let jcod = listing(&class.file.path, &class.file.bytes, Fidelity::Bytes);
                texts.extend(jcod.map(|jcod| jcod.text));
            } else {
                texts.push(class.text.clone());
            }
        }
        texts.join("\n")
    }

    fn bytes(&self) -> Vec<&[u8]> {
        self.classes.iter().map(|class| &class.file.bytes[..]).collect()
    }

    /// What every step must lower. Text weighs more, since it is what a person reads.
    fn size(&self) -> usize {
        self.classes.iter().map(|class| class.file.bytes.len() + 3 * class.text.len()).sum()
    }
}

/// Why there is no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoResult {
    InputFails,
    NothingPasses,
    /// The observer gave up, and knows why.
    Abandoned,
}

/// The caller's side of a reduction.
pub(crate) trait Observer {
    /// Tells for each candidate whether it still shows what is looked for.
    fn test(&mut self, batch: &[Candidate]) -> Result<Vec<bool>, NoResult>;

    /// Hears of each candidate that is the best so far.
    fn keep(&mut self, best: &Candidate) -> Result<(), NoResult>;
}

pub(crate) fn reduce(
    input: Candidate,
    options: &ReduceOptions,
    observer: &mut dyn Observer,
) -> Result<(), NoResult> {
    let mut reducer = Reducer::start(input, options, observer)?;
    reducer.until_stable(|reducer| {
        reducer.drop_classes()?;
        reducer.drop_detail()?;
        reducer.try_computed_frames()?;
        reducer.drop_members()?;
        reducer.drop_attributes()?;
        reducer.stub_bodies()?;
        reducer.simplify_supertypes()?;
        reducer.reduce_bodies()?;
        reducer.simplify_members()?;
        reducer.drop_class_flags()?;
        reducer.end_first_round();
        Ok(())
    })?;
    // Last, because listing a class anew would bring back the constants that this leaves out.
    reducer.until_stable(Reducer::drop_lines)
}

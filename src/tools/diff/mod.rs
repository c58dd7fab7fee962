//! Compares what two class files mean, whatever their layout.
//!
//! `describe` turns the class and each member into lines of words in which constants and code
//! positions no longer depend on the layout. Equal words mean no difference; only unequal ones are
//! aligned and printed, by `unified`. `entries` does the same for all files of two archives, and `api`
//! for what outside code can see of them.

mod api;
mod classes;
mod constants;
mod describe;
mod digest;
mod entries;
mod numbered;
mod report;
mod sides;
mod unified;
mod words;

pub use api::ApiReview;
pub(crate) use api::{ApiChange, LibraryClass, LibraryVersion, diff_api};
pub(crate) use digest::{Digest, member_digests};
pub(crate) use entries::{
    DiffedKind, FileDifference, FilePair, TreeComparison, compare_launch_scripts, pair_files,
};
pub use report::{DiffDetail, DiffReport};
pub(crate) use sides::Sides;

/// What [`diff`] leaves out. By default it leaves out nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DiffOptions {
    /// Source file names, line numbers and the tables of local variables.
    pub ignore_debug: bool,
    /// Stack map frames.
    pub ignore_frames: bool,
    /// The class-file version.
    pub ignore_version: bool,
    /// For two applications: all but these classes, unless there are none. Each is `a.b.C`, `a/b/C` or
    /// just `C`, with `*` and `?` as wildcards.
    pub classes: Vec<String>,
}

impl DiffOptions {
    /// Leaves out what a compiler derives from the rest.
    pub(crate) const MEANING: &DiffOptions =
        &DiffOptions { ignore_debug: true, ignore_frames: true, ignore_version: true, classes: Vec::new() };
}

/// The part of a class that a [`Difference`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Part {
    /// The header, the class's own attributes and the order of its members.
    Class,
    /// A field.
    Field,
    /// A method.
    Method,
}

impl Part {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Part::Class => "header",
            Part::Field => "field",
            Part::Method => "method",
        }
    }
}

/// What happened to a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Only the new class has it.
    Added,
    /// Only the old class has it.
    Removed,
    /// Both have it, and it differs.
    Changed,
}

impl Change {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Change::Added => "added",
            Change::Removed => "removed",
            Change::Changed => "changed",
        }
    }
}

/// One part in which two classes differ.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The kind of part.
    pub part: Part,
    /// A member's name and descriptor, such as `size:"()I"`. Empty for [`Part::Class`].
    pub name: String,
    /// Whether it was added, removed or changed.
    pub change: Change,
    /// For a changed part, the hunks of a unified diff. They are for people, and their wording may
    /// change between releases.
    pub hunks: String,
}

/// How many lines some hunks add and remove.
#[derive(Clone, Copy, Debug)]
pub struct LineCounts {
    pub added: usize,
    pub removed: usize,
}

impl LineCounts {
    fn of(hunks: &str) -> LineCounts {
        let count = |sign| hunks.lines().filter(|line| line.starts_with(sign)).count();
        LineCounts { added: count('+'), removed: count('-') }
    }
}

impl Difference {
    #[doc(hidden)]
    pub fn line_counts(&self) -> LineCounts {
        LineCounts::of(&self.hunks)
    }
}

/// The differences between two class files. Damaged files compare too.
///
/// These are no difference: the order of the pool, of bootstrap methods, attributes, module
/// directives and local variable rows; unused and duplicate constants; `ldc` against `ldc_w`; code
/// offsets that merely shift; and the numbers in the names of private lambdas.
///
/// ```
/// use classforge::{DiffOptions, diff};
///
/// let options = DiffOptions::default();
/// assert!(diff(b"\xCA\xFE", b"\xCA\xFE", &options).is_empty());
/// assert_eq!(diff(b"\xCA\xFE", b"\xCA\xFF", &options).len(), 1);
/// ```
pub fn diff(old: &[u8], new: &[u8], options: &DiffOptions) -> Vec<Difference> {
    classes::diff_files(Sides { old, new }, options, classes::Others::Unknown)
}

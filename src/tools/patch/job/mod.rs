//! One run of `patch` on the classes of an archive: removals, whole classes and members, and then the
//! checks, which see all of them.

mod copies;
mod fix;
mod module;
mod release;
mod remove;
mod review;
mod whole;

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::PatchOptions;
use super::edit::PatchEdit;
use super::input::{PatchInput, PatchTarget, StoredClass};
use super::origin::ExcerptMarks;
use super::users::NewMember;
use crate::classfile::ClassFile;
use crate::classfile::draft::SourceMap;
use crate::classfile::folders::CLASS_FOLDERS;
use crate::classfile::names::simple_name;
use crate::lang::jasm;
use crate::text::codes::NOTHING_FOUND;
use crate::text::{Diagnostic, Diagnostics, Location, Span};
use crate::tools::assemble::OutputFile;

/// How many errors get a search for similar names, which takes a look at every class or member.
const MOST_WITH_HELP: usize = 20;

/// What a run gives.
pub(crate) struct PatchResult {
    /// By path: each new class, or `None` for one that is removed. Not to be written after an error.
    pub classes: BTreeMap<String, Option<OutputFile>>,
    pub edits: Vec<PatchEdit>,
    /// For each input.
    pub diagnostics: Vec<Vec<Diagnostic>>,
    pub about_target: Vec<TargetMessage>,
}

pub(crate) struct TargetMessage {
    /// The place of the class that it is about. `None` if it is about the whole target.
    pub class: Option<usize>,
    pub diagnostic: Diagnostic,
}

/// A class that the run has touched.
#[derive(Default)]
struct Touched {
    original: Option<Original>,
    /// `None` if it is removed.
    new: Option<Vec<u8>>,
    /// Whether an input gave all of it.
    is_whole: bool,
    map: SourceMap,
    /// The input that the class as a whole is mapped to.
    input: Option<usize>,
    /// The input of each field that has one, by its place.
    field_inputs: HashMap<usize, usize>,
    /// The same for methods.
    method_inputs: HashMap<usize, usize>,
    /// In order: the first index that the constants of an input may have, that input, and its name of the class.
    constant_inputs: Vec<(usize, usize, Span)>,
}

/// A class as the target has it.
struct Original {
    place: usize,
    bytes: Vec<u8>,
}

impl Touched {
    fn place(&self) -> Option<usize> {
        Some(self.original.as_ref()?.place)
    }

    fn old(&self) -> Option<&[u8]> {
        Some(&self.original.as_ref()?.bytes)
    }
}

struct PatchRun<'a> {
    target: &'a dyn PatchTarget,
    inputs: &'a [PatchInput<'a>],
    options: &'a PatchOptions<'a>,
    stored: &'a [StoredClass],
    /// The places of each class's copies.
    by_name: HashMap<&'a str, Vec<usize>>,
    by_path: HashMap<&'a str, usize>,
    /// See [`PatchTarget::prefix`].
    prefix: Option<String>,
    /// By path.
    touched: BTreeMap<String, Touched>,
    /// By place, for the copies that a text had to choose among. `None` for one that cannot be read.
    marks_of_copies: HashMap<usize, Option<ExcerptMarks>>,
    /// The added members that resemble others.
    doubtful: Vec<NewMember>,
    edits: Vec<PatchEdit>,
    /// For each input.
    diagnostics: Vec<Diagnostics>,
    about_target: Vec<TargetMessage>,
}

/// Each of `removals` is a class such as `a.B`, or a member such as `a.B.f:()V`.
pub(crate) fn patch_all(
    target: &dyn PatchTarget,
    inputs: &[PatchInput],
    removals: &[String],
    options: &PatchOptions,
) -> PatchResult {
    let stored = &target.classes();
    let mut by_name: HashMap<&str, Vec<usize>> = HashMap::new();
    let mut by_path = HashMap::new();
    for (place, class) in stored.iter().enumerate() {
        by_name.entry(&class.name).or_default().push(place);
        by_path.insert(&*class.path, place);
    }
    let mut run = PatchRun {
        target,
        inputs,
        options,
        stored,
        by_name,
        by_path,
        prefix: target.prefix(),
        touched: BTreeMap::new(),
        marks_of_copies: HashMap::new(),
        doubtful: Vec::new(),
        edits: Vec::new(),
        diagnostics: inputs.iter().map(|_| Diagnostics::default()).collect(),
        about_target: Vec::new(),
    };
    run.remove_all(removals);
    let whole_classes = run.put_whole_classes();
    run.fix_all(&whole_classes);
    run.name_other_copies();
    if !run.has_errors() {
        run.update_module_descriptors();
        run.check();
    }
    run.finish()
}

impl PatchRun<'_> {
    fn has_errors(&self) -> bool {
        self.about_target.iter().any(|message| message.diagnostic.is_error())
            || self.diagnostics.iter().any(|found| found.error_count() > 0)
    }

    fn finish(self) -> PatchResult {
        let mut classes = BTreeMap::new();
        for (path, class) in self.touched {
            classes.insert(
                path,
                class.new.map(|bytes| OutputFile { map: class.map, ..OutputFile::new(String::new(), bytes) }),
            );
        }
        let diagnostics = self.diagnostics.into_iter().map(Diagnostics::into_sorted).collect();
        PatchResult { classes, edits: self.edits, diagnostics, about_target: self.about_target }
    }

    fn report(&mut self, class: Option<usize>, diagnostic: Diagnostic) {
        self.about_target.push(TargetMessage { class, diagnostic });
    }

    /// A class of the target as it is now. `None` if it is removed, or cannot be patched.
    fn current(&mut self, place: usize) -> Option<Vec<u8>> {
        if let Some(class) = self.touched.get(&self.stored[place].path) {
            return class.new.clone();
        }
        self.read_editable(place).map_err(|error| self.report(Some(place), *error)).ok()
    }

    fn read_editable(&self, place: usize) -> Result<Vec<u8>, Box<Diagnostic>> {
        let bytes = self.target.read(place)?;
        let class = ClassFile::read(&bytes).map_err(|problem| problem.to_error())?;
        match jasm::obstacle(&class) {
            Some(problem) => Err(problem.to_error().into()),
            None => Ok(bytes),
        }
    }

    fn is_removed(&self, place: usize) -> bool {
        self.touched.get(&self.stored[place].path).is_some_and(|class| class.new.is_none())
    }

    /// `old` counts only the first time.
    fn replace(&mut self, place: usize, old: &[u8], new: Option<Vec<u8>>) -> &mut Touched {
        let untouched =
            || Touched { original: Some(Original { place, bytes: old.into() }), ..Touched::default() };
        let class = self.touched.entry(self.stored[place].path.clone()).or_insert_with(untouched);
        class.new = new;
        class
    }

    /// The folder of the application's own classes, such as `BOOT-INF/classes/`.
    fn class_folder(&self) -> &'static str {
        let prefix = self.prefix.as_deref().unwrap_or_default();
        let is_in_use = |folder: &&str| {
            let top = folder.split('/').next();
            let mut paths = self.stored.iter().filter_map(|class| class.path.strip_prefix(prefix));
            paths.any(|path| path.split('/').next() == top)
        };
        CLASS_FOLDERS.into_iter().find(is_in_use).unwrap_or_default()
    }

    fn no_such_class(&self, name: &str, at: impl Into<Location>, earlier_errors: usize) -> Diagnostic {
        let error = Diagnostic::error(NOTHING_FOUND, at, format!("the target has no class `{name}`"));
        if earlier_errors >= MOST_WITH_HELP {
            return error;
        }
        let names = self.stored.iter().map(|class| &class.name);
        let wanted = simple_name(name);
        if let Some(other) = names.clone().find(|other| simple_name(other) == wanted && *other != name) {
            return error.with_help(format!("did you mean `{other}`?"));
        }
        let package = name.strip_suffix(wanted).unwrap_or_default();
        error.suggesting(name, names.filter(|other| other.starts_with(package) && *other != name))
    }
}

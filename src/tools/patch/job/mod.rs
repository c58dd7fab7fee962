//! One run of `patch` on the classes of an archive: removals, additions and fixes, and then the checks,
//! which see all of them.

mod add;
mod fix;
mod remove;
mod review;

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::input::{Input, Stored, Target};
use super::log::Edit;
use super::{Key, PatchOptions};
use crate::classfile::ClassFile;
use crate::classfile::draft::SourceMap;
use crate::classfile::folders::CLASS_FOLDERS;
use crate::lang::jasm;
use crate::text::codes::NOTHING_FOUND;
use crate::text::{Diagnostic, Diagnostics, Location};
use crate::tools::assemble::OutputFile;

/// What a run gives.
#[derive(Default)]
pub struct Outcome {
    /// By path: each new class, or `None` for one that is removed. Not to be written after an error.
    pub classes: BTreeMap<String, Option<OutputFile>>,
    pub edits: Vec<Edit>,
    /// For each input.
    pub diagnostics: Vec<Vec<Diagnostic>>,
    /// Those about a class of the target, or about all of it.
    pub about_target: Vec<(Option<usize>, Diagnostic)>,
}

impl Outcome {
    pub fn has_errors(&self) -> bool {
        self.diagnostics
            .iter()
            .flatten()
            .chain(self.about_target.iter().map(|it| &it.1))
            .any(Diagnostic::is_error)
    }
}

/// A class that the run has touched.
#[derive(Default)]
struct Touched {
    /// Its place in the target, and its bytes there.
    old: Option<(usize, Vec<u8>)>,
    new: Option<Vec<u8>>,
    map: SourceMap,
    /// The input that the class and its fields are mapped to.
    input: Option<usize>,
    /// The input of each method that has one, by its place.
    method_inputs: HashMap<usize, usize>,
    givers: HashMap<Key, usize>,
}

struct Job<'a> {
    target: &'a dyn Target,
    inputs: &'a [Input<'a>],
    options: &'a PatchOptions<'a>,
    stored: &'a [Stored],
    /// The places of each class's copies.
    by_name: HashMap<&'a str, Vec<usize>>,
    by_path: HashMap<&'a str, usize>,
    prefix: Option<String>,
    /// The folder of the application's own classes.
    root: &'static str,
    touched: BTreeMap<String, Touched>,
    diagnostics: Vec<Diagnostics>,
    outcome: Outcome,
}

/// Each of `removals` is a class such as `a.B`, or a member such as `a.B.f:()V`.
pub fn patch_all(
    target: &dyn Target,
    inputs: &[Input],
    removals: &[String],
    options: &PatchOptions,
) -> Outcome {
    let stored = &target.classes();
    let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
    stored.iter().zip(0..).for_each(|(class, place)| by_name.entry(&*class.name).or_default().push(place));
    let prefix = target.prefix();
    let paths = stored.iter().filter_map(|class| class.path.strip_prefix(prefix.as_deref()?));
    let is_in_use =
        |folder: &&str| paths.clone().any(|path| path.split('/').next() == folder.split('/').next());
    let root = CLASS_FOLDERS.into_iter().find(is_in_use);
    let mut job = Job {
        target,
        inputs,
        options,
        stored,
        by_name,
        by_path: stored.iter().map(|class| &*class.path).zip(0..).collect(),
        prefix,
        root: root.unwrap_or_default(),
        touched: BTreeMap::new(),
        diagnostics: inputs.iter().map(|_| Diagnostics::default()).collect(),
        outcome: Outcome::default(),
    };
    removals.iter().for_each(|what| job.remove(what));
    job.introduce_new_classes();
    let added: Vec<_> = (0..inputs.len()).fold(Vec::new(), |added, input| job.add(input, added));
    job.fix_all(&added.iter().map(Vec::as_slice).collect::<Vec<_>>());
    if !job.has_errors() {
        job.check();
    }
    let file = |class: Touched| {
        class.new.map(|bytes| OutputFile { map: class.map, ..OutputFile::new(String::new(), bytes) })
    };
    Outcome {
        classes: job.touched.into_iter().map(|(path, class)| (path, file(class))).collect(),
        diagnostics: job.diagnostics.into_iter().map(Diagnostics::into_sorted).collect(),
        ..job.outcome
    }
}

impl Job<'_> {
    fn has_errors(&self) -> bool {
        self.outcome.has_errors() || self.diagnostics.iter().any(|found| found.error_count() > 0)
    }

    /// A class of the target as it is now. `None` if it is removed, or cannot be patched.
    fn current(&mut self, place: usize) -> Option<Vec<u8>> {
        if let Some(class) = self.touched.get(&self.stored[place].path) {
            return class.new.clone();
        }
        let readable = self.target.read(place).and_then(|bytes| {
            let problem = ClassFile::read(&bytes).map_or_else(Some, |class| jasm::obstacle(&class));
            problem.map_or(Ok(bytes), |problem| Err(problem.to_error().into()))
        });
        readable.map_err(|error| self.outcome.about_target.push((Some(place), *error))).ok()
    }

    fn replace(&mut self, place: usize, old: &[u8], new: Option<Vec<u8>>) -> &mut Touched {
        let untouched = || Touched { old: Some((place, old.into())), ..Touched::default() };
        let class = self.touched.entry(self.stored[place].path.clone()).or_insert_with(untouched);
        class.new = new;
        class
    }

    fn no_such_class(&self, name: &str, at: impl Into<Location>) -> Diagnostic {
        let error = Diagnostic::error(NOTHING_FOUND, at, format!("the target has no class `{name}`"));
        let simple = |name: &str| name.rsplit('/').next().unwrap_or_default().to_owned();
        let (names, wanted) = (self.stored.iter().map(|class| &class.name), simple(name));
        let package = name.strip_suffix(&wanted).unwrap_or_default();
        match names.clone().find(|other| simple(other) == wanted) {
            Some(other) => error.with_help(format!("did you mean `{other}`?")),
            None => error.suggesting(name, names.filter(|other| other.starts_with(package))),
        }
    }
}

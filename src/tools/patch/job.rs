//! One run of `patch` on the classes of an archive: removals, additions and fixes, and then the checks,
//! which see all of them.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::check::{Earlier, new_findings};
use super::class::{self, FlagEdit};
use super::codes::OTHER_COPY;
use super::input::{Input, Stored, Target};
use super::log::{self, Edit};
use super::source::{Heading, Parsed};
use super::users::Users;
use super::{Key, PatchOptions, frames, key_of, members_of, spell};
use crate::classfile::ClassFile;
use crate::classfile::draft::{MethodMap, SourceMap};
use crate::classfile::flags::Owner;
use crate::jvm::Resolver;
use crate::lang::jasm;
use crate::text::codes::{AMBIGUOUS, DUPLICATE, IGNORED, NOTHING_FOUND};
use crate::text::literal::display;
use crate::text::{Diagnostic, Diagnostics, Location, Span, mutf8};
use crate::tools::assemble::{self, AssembleOptions, Auto, OutputFile, Purpose};
use crate::tools::disassemble::own_path;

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
    let root = ["BOOT-INF/", "WEB-INF/"].into_iter().zip(["BOOT-INF/classes/", "WEB-INF/classes/"]);
    let root =
        root.into_iter().find(|(top, _)| paths.clone().any(|path| path.starts_with(top))).map(|it| it.1);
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
    let file =
        |class: Touched| class.new.map(|bytes| OutputFile { path: String::new(), bytes, map: class.map });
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

    /// Takes a class or a member out of every copy of its class.
    fn remove(&mut self, what: &str) {
        let what = what.replace('"', "");
        let (name, descriptor) =
            what.split_once(':').map_or((&*what, None), |(name, rest)| (name, Some(rest)));
        let name = name.replace('.', "/");
        let copies = |name: &str| self.by_name.get(name).cloned();
        let (owner, member) = name.rsplit_once('/').unwrap_or_default();
        let result = match (copies(&name).filter(|_| descriptor.is_none()), copies(owner)) {
            (Some(_), _) if self.prefix.is_none() => Err(Diagnostic::error(
                IGNORED,
                Location::Whole,
                "a class can be removed only from an archive",
            )
            .into()),
            (Some(copies), _) => {
                copies.into_iter().for_each(|place| self.remove_class(place));
                Ok(())
            }
            (None, Some(copies)) => self.remove_member(&copies, member, descriptor),
            (None, None) => Err(self
                .no_such_class(if descriptor.is_some() { owner } else { &name }, Location::Whole)
                .into()),
        };
        self.outcome.about_target.extend(result.err().map(|error| (None, *error)));
    }

    /// It need not be well formed.
    fn remove_class(&mut self, place: usize) {
        let Stored { name, path } = &self.stored[place];
        self.replace(place, &self.target.read(place).unwrap_or_default(), None);
        let (class, path) = (display(&mutf8::encode(name)), path.clone());
        self.outcome.edits.push(Edit {
            change: "removed",
            kind: "class",
            class,
            member: None,
            path,
            note: None,
        });
    }

    fn remove_member(
        &mut self,
        copies: &[usize],
        name: &str,
        descriptor: Option<&str>,
    ) -> Result<(), Box<Diagnostic>> {
        let (edits, mut others) = (self.outcome.edits.len(), Vec::new());
        for &place in copies {
            let Some(bytes) = self.current(place) else { continue };
            let Ok(class) = ClassFile::read(&bytes) else { continue };
            others = members_of(&class).map(|(member, _)| key_of(&class, member)).collect();
            let is_meant = |key: &&Key| {
                key[0] == *mutf8::encode(name) && descriptor.is_none_or(|it| key[1] == *mutf8::encode(it))
            };
            let meant: Vec<_> = others.iter().filter(is_meant).collect();
            let Some(&key) = meant.first() else { continue };
            if meant.iter().any(|&other| other != key) {
                let error = Diagnostic::error(
                    AMBIGUOUS,
                    Location::Whole,
                    format!("several members are named `{name}`"),
                );
                return Err(error
                    .with_help(format!(
                        "name one of them:\n{}",
                        Vec::from_iter(meant.into_iter().map(spell)).join("\n")
                    ))
                    .into());
            }
            self.outcome.edits.push(Edit::new("removed", &class, Some(key), &self.stored[place].path));
            self.replace(place, &bytes, Some(class::without_member(&class, key)));
        }
        if self.outcome.edits.len() > edits {
            return Ok(());
        }
        let wanted = descriptor.map_or(name.into(), |descriptor| format!("{name}:{descriptor}"));
        let error = Diagnostic::error(
            NOTHING_FOUND,
            Location::Whole,
            format!("{} has no member `{wanted}`", self.stored[copies[0]].name),
        );
        Err(Box::new(match others.iter().find(|key| key[0] == name.as_bytes()) {
            Some(key) => error.with_help(format!("did you mean `{}`?", spell(key))),
            None => error.suggesting(name, others.iter().map(|key| display(&key[0]))),
        }))
    }

    /// The frames of a new class may need one that a later input has.
    fn introduce_new_classes(&self) {
        let (hierarchy, options) = (
            self.target.hierarchy(None),
            AssembleOptions { purpose: Purpose::Headers, ..AssembleOptions::default() },
        );
        let new: Vec<_> = self.inputs.iter().filter(|input| !matches!(input, Input::Fix(..))).collect();
        for input in new.iter().filter(|_| new.len() > 1) {
            if let Input::NewClassFile(_, bytes) = input {
                hierarchy.add(bytes);
            }
            let files =
                input.source().into_iter().flat_map(|source| assemble::assemble(source, &options).files);
            files.for_each(|file| hierarchy.add_draft(&file.bytes));
        }
    }

    /// Adds the classes of an input that has new ones, to the target and to `added`.
    fn add(&mut self, input: usize, mut added: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let files = match &self.inputs[input] {
            Input::Fix(..) => return added,
            Input::NewClassFile(_, bytes) => {
                vec![OutputFile { path: String::new(), bytes: bytes.to_vec(), map: SourceMap::default() }]
            }
            Input::NewClasses(_, source) => {
                let hierarchy = self.target.hierarchy(None);
                let options = AssembleOptions {
                    auto: Auto::Missing,
                    hierarchy: Some(hierarchy),
                    ..AssembleOptions::default()
                };
                let assembly = assemble::assemble(source, &options);
                self.diagnostics[input].extend(assembly.diagnostics);
                assembly.files
            }
        };
        for file in files {
            let at = if file.map.span == Span::default() { Location::Whole } else { file.map.class.into() };
            match self.path_for(&file, at) {
                Err(error) => self.diagnostics[input].push(*error),
                Ok((edit, methods)) => {
                    let class = self.touched.entry(edit.path.clone()).or_default();
                    (class.new, class.map, class.input) = (Some(file.bytes.clone()), file.map, Some(input));
                    class.method_inputs = (0..methods).map(|place| (place, input)).collect();
                    self.outcome.edits.push(edit);
                    added.push(file.bytes);
                }
            }
        }
        added
    }

    /// Where a new class goes, which is beside the application's own, and how many methods it has.
    fn path_for(&self, file: &OutputFile, at: Location) -> Result<(Edit, usize), Box<Diagnostic>> {
        let class = ClassFile::read(&file.bytes).map_err(|problem| problem.to_error())?;
        let refuse = |code, message: String| Diagnostic::error(code, at, message);
        let prefix = self
            .prefix
            .as_ref()
            .ok_or_else(|| refuse(IGNORED, "a class can be added only to an archive".into()))?;
        let own_path = own_path(&class)
            .ok_or_else(|| refuse(IGNORED, "this class has no name that is fit for a file".into()))?;
        let path = match file.path.strip_suffix(&own_path) {
            Some(folder)
                if ["META-INF/", "BOOT-INF/", "WEB-INF/"].iter().any(|it| folder.starts_with(it))
                    && !folder.contains("..") =>
            {
                format!("{prefix}{}", file.path)
            }
            _ => format!("{prefix}{}{own_path}", self.root),
        };
        if self.touched.get(&path).map_or(self.by_path.contains_key(&*path), |class| class.new.is_some()) {
            let help =
                "to change members, give a source without --add; to replace the class, --remove it too";
            return Err(refuse(DUPLICATE, format!("the target has {path} already")).with_help(help).into());
        }
        Ok((Edit::new("added", &class, None, &path), class.methods.len()))
    }

    fn fix_all(&mut self, added: &[&[u8]]) {
        let (mut chosen, target) = (Vec::new(), self.target);
        let main = Resolver::new(added, target.hierarchy(None));
        for (input, source) in self.inputs.iter().enumerate() {
            let Input::Fix(_, source) = source else { continue };
            let mut parsed = Parsed::new(source, &mut self.diagnostics[input]);
            if self.diagnostics[input].error_count() > 0 {
                continue;
            }
            let headings = parsed.headings();
            if headings.is_empty() {
                self.diagnostics[input].error(NOTHING_FOUND, Location::Whole, "the source has no class");
            }
            for (number, heading) in headings.iter().enumerate() {
                let Some(place) = self.choose(heading) else {
                    if !self.diagnostics[input].is_full() {
                        let error = self.no_such_class(&heading.name, heading.span);
                        self.diagnostics[input].push(error.with_note("--add adds a class"));
                    }
                    continue;
                };
                chosen.push((place, heading.path.strip_suffix(".class") == Some(&heading.name)));
                let own = Resolver::new(added, target.hierarchy(Some(place)));
                let resolver = if std::ptr::eq(own.hierarchy(), main.hierarchy()) { &main } else { &own };
                self.fix(place, (input, number), &mut parsed, resolver);
            }
        }
        self.warn_of_other_copies(&chosen);
    }

    /// The class at the heading's path, or else the copy that Java loads.
    fn choose(&self, heading: &Heading) -> Option<usize> {
        let Some(prefix) = &self.prefix else { return Some(0) };
        let exact = self.by_path.get(&*format!("{prefix}{}", heading.path)).copied();
        let copies = self.by_name.get(&*heading.name).into_iter().flatten().copied();
        let fitting = copies.filter(|&place| self.stored[place].path.ends_with(&heading.path));
        let place = exact.or_else(|| fitting.min_by_key(|&place| self.target.is_hidden(place)))?;
        self.touched.get(&self.stored[place].path).is_none_or(|class| class.new.is_some()).then_some(place)
    }

    /// `chosen` are the patched classes, each with whether its source left the choice of a copy open.
    fn warn_of_other_copies(&mut self, chosen: &[(usize, bool)]) {
        let mut seen: HashSet<_> = chosen.iter().map(|it| &it.0).collect();
        let copies = chosen.iter().filter(|it| it.1).flat_map(|it| &self.by_name[&*self.stored[it.0].name]);
        for &other in copies.filter(|&other| seen.insert(other)) {
            let path = &self.stored[other].path[self.prefix.as_ref().map_or(0, String::len)..];
            let copy = if self.target.is_hidden(other) {
                "this copy of the class"
            } else {
                "this copy of the class, which Java loads,"
            };
            let warning = Diagnostic::warning(OTHER_COPY, Location::Whole, format!("{copy} is not patched"));
            let help = format!("to patch it, start a source with `file \"{path}\";`");
            self.outcome.about_target.push((Some(other), warning.with_help(help)));
        }
    }

    /// Patches a class with the one of this number in an input.
    fn fix(
        &mut self,
        place: usize,
        (input, number): (usize, usize),
        parsed: &mut Parsed,
        resolver: &Resolver,
    ) -> Option<()> {
        let (bytes, path) = (self.current(place)?, &self.stored[place].path);
        let (old, diagnostics) = (ClassFile::read(&bytes).ok()?, &mut self.diagnostics[input]);
        let (mut draft, origin) = parsed.take(number, old.version, diagnostics)?;
        class::adopt(&mut draft, &old, diagnostics)?;
        let merged = frames::merge_and_complete(&old, &mut draft, &origin, resolver, diagnostics)?;
        let new = ClassFile::read(&merged.bytes).ok()?;
        for (edit, error) in log::review([&old, &new], &merged.written, &origin, path) {
            diagnostics.extend(error.filter(|_| !self.options.force));
            self.outcome.edits.push(edit);
        }

        let class = self.replace(place, &bytes, Some(merged.bytes.clone()));
        (class.input, class.map.class, class.map.span) = (Some(input), draft.name_span, draft.span);
        class.map.fields = vec![draft.name_span; new.fields.len()];
        class.map.methods.resize(new.methods.len(), MethodMap::default());
        let mut repeats = Vec::new();
        for written in merged.written {
            repeats
                .extend(class.givers.insert(written.key, input).map(|earlier| (earlier, written.map.name)));
            if written.owner == Owner::Field {
                class.map.fields[written.place] = written.map.name;
            } else {
                class.method_inputs.insert(written.place, input);
                class.map.methods[written.place] = written.map;
            }
        }
        for (earlier, span) in repeats {
            self.diagnostics[input].error(
                DUPLICATE,
                span,
                format!("{} has this member too", self.inputs[earlier].name()),
            );
        }
        let shown = origin.class_flags?;
        self.change_flags(
            place,
            FlagEdit { set: draft.access_flags & !shown, cleared: shown & !draft.access_flags },
        )
    }

    fn change_flags(&mut self, place: usize, edit: FlagEdit) -> Option<()> {
        let bytes = self.current(place)?;
        let class = ClassFile::read(&bytes).ok()?;
        let (name, path) = (class.name()?, &self.stored[place].path);
        let flags = Some(class.access_flags & !edit.cleared | edit.set)
            .filter(|&flags| flags != class.access_flags)?;
        let note = Some(log::flag_changes(class.access_flags, flags, Owner::Class).join(", "));
        self.outcome.edits.push(Edit { note, ..Edit::new("changed", &class, None, path) });
        self.replace(place, &bytes, Some(class::with_flags(&class, name, edit)));

        let root = path.strip_suffix(&own_path(&class)?)?;
        let place =
            *self.by_path.get(&*format!("{root}{}.class", mutf8::decode(class::outer_class(&class)?)?))?;
        let bytes = self.current(place)?;
        let outer = ClassFile::read(&bytes).ok()?;
        let note = Some(format!("its record of {}", display(name)));
        self.outcome
            .edits
            .push(Edit { note, ..Edit::new("changed", &outer, None, &self.stored[place].path) });
        self.replace(place, &bytes, Some(class::with_flags(&outer, name, edit)));
        Some(())
    }

    fn check(&mut self) {
        let hierarchy_of = |class: &Touched| self.target.hierarchy(class.old.as_ref().map(|old| old.0));
        let is_main = |class: &&Touched| class.old.as_ref().is_none_or(|old| !self.target.is_hidden(old.0));
        let (mut main, others): (Vec<_>, Vec<_>) = self.touched.values().partition(is_main);
        main.extend(others);
        let own: Vec<&[u8]> = main.iter().filter_map(|class| class.new.as_deref()).collect();
        let olds: Vec<&[u8]> = main.iter().filter_map(|class| Some(&*class.old.as_ref()?.1)).collect();
        let [before, after] =
            [&olds, &own].map(|classes| Resolver::new(classes, self.target.hierarchy(None)));
        let mut users = Users::default();
        for class in self.touched.values() {
            let old = class.old.as_ref().map(|old| &*old.1);
            let new = class.new.as_ref().and_then(|bytes| ClassFile::read(bytes).ok());
            if let Some(Ok(old)) = old.map(ClassFile::read) {
                users.watch(&old, new.as_ref(), &after);
            }
            let Some(new) = new.filter(|_| !self.options.no_verify) else { continue };
            // A further copy of a class has to come before the one that counts for the others.
            let is_further = !std::ptr::eq(hierarchy_of(class), after.hierarchy())
                || new
                    .name()
                    .and_then(|name| after.class_file(name))
                    .is_none_or(|first| *first != *new.bytes);
            let further = is_further.then(|| {
                [(old, &olds), (Some(new.bytes), &own)].map(|(first, rest)| {
                    Resolver::new(&[first.as_slice(), rest].concat(), hierarchy_of(class))
                })
            });
            let [before, after] = further.as_ref().map_or([&before, &after], <[_; 2]>::each_ref);
            let is_written = |place| class.method_inputs.contains_key(&place);
            for mut finding in new_findings(&new, after, Earlier::new(old, &new, before), is_written) {
                let input = finding.method.and_then(|place| class.method_inputs.get(&place).copied());
                finding.method = finding.method.filter(|_| input.is_some());
                match input.or(class.input) {
                    Some(input) => self.diagnostics[input].push(assemble::locate(finding, &class.map)),
                    None => self
                        .outcome
                        .about_target
                        .push((class.old.as_ref().map(|old| old.0), finding.into_diagnostic())),
                }
            }
        }
        if users.is_idle() || self.has_errors() {
            return;
        }
        let mut scan = |class_file: &[u8]| users.scan(class_file, [&before, &after]);
        own.iter().for_each(|class_file| scan(class_file));
        let untouched =
            (0..self.stored.len()).filter(|&place| !self.touched.contains_key(&self.stored[place].path));
        untouched.filter_map(|place| self.target.read(place).ok()).for_each(|class_file| scan(&class_file));
        self.target.each_client(&mut scan);
        self.outcome.about_target.extend(users.into_warnings().into_iter().map(|warning| (None, warning)));
    }
}

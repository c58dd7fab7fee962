//! Puts whole classes into the target: new ones, and those that replace another.

use hashbrown::HashSet;

use super::PatchRun;
use crate::classfile::folders::{VERSIONS, is_nested};
use crate::classfile::{ClassFile, Version};
use crate::jvm::release_of;
use crate::jvm::world::Trust;
use crate::text::codes::{DUPLICATE, IGNORED, NOTHING_FOUND};
use crate::text::{Diagnostic, Location, Span, mutf8};
use crate::tools::assemble::{self, AssembleOptions, Auto, OutputFile, Purpose};
use crate::tools::diff::{DiffOptions, diff};
use crate::tools::disassemble::own_path;
use crate::tools::patch::codes::NEEDS_NEWER_JAVA;
use crate::tools::patch::edit::{EditChange, PatchEdit, SAME_AS_BEFORE};
use crate::tools::patch::input::{PatchAction, PatchContent, PatchInput};

/// A class that an input gives.
struct WholeClass {
    input: usize,
    name: String,
    file: OutputFile,
}

impl WholeClass {
    fn location(&self) -> Location {
        if self.file.map.span == Span::default() { Location::Whole } else { self.file.map.class.into() }
    }
}

/// What is known of the target as a whole while classes are put into it.
struct Surroundings {
    class_folder: &'static str,
    /// The names of the classes that replace others.
    replacing: HashSet<String>,
    /// The copies that an input asks for by their paths.
    stated: HashSet<usize>,
    /// The highest major version among the classes that have been `read`, which are the first ones.
    newest: Option<u16>,
    read: usize,
}

impl PatchRun<'_> {
    /// Gives their class files.
    pub(super) fn put_whole_classes(&mut self) -> Vec<Vec<u8>> {
        let classes = self.whole_classes();
        if classes.is_empty() {
            return Vec::new();
        }
        let replacing = classes.iter().filter(|class| self.inputs[class.input].action != PatchAction::Add);
        let mut surroundings = Surroundings {
            class_folder: self.class_folder(),
            replacing: replacing.map(|class| class.name.clone()).collect(),
            stated: classes
                .iter()
                .filter_map(|it| self.copy_at(&it.name, self.stated_root_path(it)?))
                .collect(),
            newest: None,
            read: 0,
        };
        let mut class_files = Vec::new();
        for class in classes {
            match self.put(&class, &mut surroundings) {
                Ok(()) => class_files.push(class.file.bytes),
                Err(error) => self.diagnostics[class.input].push(*error),
            }
        }
        class_files
    }

    fn whole_classes(&mut self) -> Vec<WholeClass> {
        let inputs: Vec<_> =
            self.inputs.iter().enumerate().filter(|(_, it)| it.members().is_none()).collect();
        // The frames of a source may need a class that another input has.
        let is_alone = inputs.len() < 2 || inputs.iter().all(|(_, input)| input.source().is_none());
        let headers: Vec<_> =
            inputs.iter().filter(|_| !is_alone).flat_map(|(_, input)| headers_of(input)).collect();
        let hierarchy =
            self.target.hierarchy(None).with_classes(headers.iter().map(Vec::as_slice), Trust::Draft);
        let options = AssembleOptions {
            auto: Auto::Missing,
            leaves_hierarchy: true,
            hierarchy: Some(&hierarchy),
            ..AssembleOptions::default()
        };
        let mut classes = Vec::new();
        for (number, input) in inputs {
            let diagnostics = &mut self.diagnostics[number];
            let files = match input.content {
                PatchContent::ClassFile(bytes) => {
                    vec![OutputFile::new(String::new(), bytes.to_vec())]
                }
                PatchContent::Source(source) => {
                    let assembly = assemble::assemble(source, &options);
                    diagnostics.extend(assembly.diagnostics);
                    assembly.files
                }
            };
            if files.is_empty() && diagnostics.error_count() == 0 {
                diagnostics.error(NOTHING_FOUND, Location::Whole, "the source has no class");
            }
            for file in files {
                match ClassFile::read(&file.bytes) {
                    Ok(class) => {
                        let name = class.name().and_then(mutf8::decode).unwrap_or_default();
                        classes.push(WholeClass { input: number, name, file });
                    }
                    Err(problem) => diagnostics.push(problem.to_error()),
                }
            }
        }
        classes
    }

    fn put(&mut self, class: &WholeClass, surroundings: &mut Surroundings) -> Result<(), Box<Diagnostic>> {
        let new = ClassFile::read(&class.file.bytes).map_err(|problem| problem.to_error())?;
        let name = new.name().unwrap_or_default();
        let edit = match self.replaced_copy(class, surroundings)? {
            Some(place) => {
                let path = &self.stored[place].path;
                self.refuse_second(class, path)?;
                let old = self.target.read(place).unwrap_or_default();
                if !ClassFile::read(&old).is_ok_and(|old| old.version.major >= new.version.major) {
                    self.check_version(class, new.version, path, surroundings);
                }
                self.replace(place, &old, None);
                let edit = PatchEdit::of_class(EditChange::Replaced, name, path);
                let is_same = diff(&old, new.bytes, DiffOptions::MEANING).is_empty();
                if is_same { edit.with_notes(&[SAME_AS_BEFORE.into()]) } else { edit }
            }
            None => {
                let path = self.new_path(class, &new, surroundings)?;
                self.check_version(class, new.version, &path, surroundings);
                PatchEdit::of_class(EditChange::Added, name, &path)
            }
        };
        let touched = self.touched.entry(edit.path.clone()).or_default();
        touched.new = Some(class.file.bytes.clone());
        touched.is_whole = true;
        touched.map = class.file.map.clone();
        touched.input = Some(class.input);
        touched.method_inputs = (0..new.methods.len()).map(|place| (place, class.input)).collect();
        self.edits.push(edit);
        Ok(())
    }

    /// The path that an input asks for, if that is below a root of its own.
    fn stated_root_path<'c>(&'c self, class: &'c WholeClass) -> Option<&'c str> {
        let of_source = Some(&*class.file.path).filter(|path| is_nested(path));
        self.inputs[class.input].copy.or(of_source)
    }

    /// The place of the class that this one replaces. `None` if it is added.
    fn replaced_copy(
        &self,
        class: &WholeClass,
        surroundings: &Surroundings,
    ) -> Result<Option<usize>, Box<Diagnostic>> {
        if self.inputs[class.input].action == PatchAction::Add {
            return Ok(None);
        }
        let place = match self.stated_root_path(class) {
            Some(path) if self.prefix.is_some() => self.copy_at(&class.name, path),
            _ => {
                let mut copies = self.copies(&class.name);
                copies.retain(|place| !surroundings.stated.contains(place));
                self.best_copy(&copies)
            }
        };
        if place.is_some() || self.outer_copy(class, surroundings).is_some() {
            return Ok(place);
        }
        let error =
            self.no_such_class(&class.name, class.location(), self.diagnostics[class.input].error_count());
        Err(error.with_note("--add adds a class").into())
    }

    /// For a nested class: its outermost class in the target, if the run replaces that. A compiler makes
    /// new nested classes unasked, so they go along.
    fn outer_copy(&self, class: &WholeClass, surroundings: &Surroundings) -> Option<usize> {
        let mut outer_names = class.name.match_indices('$').map(|(end, _)| &class.name[..end]);
        let outer = outer_names.find(|name| surroundings.replacing.contains(*name))?;
        self.best_copy(&self.copies(outer))
    }

    fn refuse_second(&self, class: &WholeClass, path: &str) -> Result<(), Box<Diagnostic>> {
        let Some(earlier) = self.touched.get(path).and_then(|touched| touched.input) else { return Ok(()) };
        let message = format!("{} has the class {} too", self.inputs[earlier].name, class.name);
        Err(Diagnostic::error(DUPLICATE, class.location(), message).into())
    }

    /// Where a new class goes: where its input says, beside its outer class, or beside the application's own.
    fn new_path(
        &self,
        class: &WholeClass,
        new: &ClassFile,
        surroundings: &Surroundings,
    ) -> Result<String, Box<Diagnostic>> {
        let error = |code, message: &str| Diagnostic::error(code, class.location(), message);
        let Some(prefix) = &self.prefix else {
            return Err(error(IGNORED, "a class can be added only to an archive").into());
        };
        let Some(own_path) = own_path(new) else {
            return Err(error(IGNORED, "this class has no name that is fit for a file").into());
        };
        let stated_root = self.stated_root_path(class).and_then(|path| path.strip_suffix(&own_path));
        let path = if let Some(root) = stated_root.filter(|root| is_nested(root) && !root.contains("..")) {
            format!("{prefix}{root}{own_path}")
        } else if let Some(outer) = self.outer_copy(class, surroundings) {
            format!("{}{own_path}", self.stored[outer].root())
        } else {
            format!("{prefix}{}{own_path}", surroundings.class_folder)
        };
        self.refuse_second(class, &path)?;
        if self.by_path.get(&*path).is_some_and(|&place| !self.is_removed(place)) {
            let help = "without --add, a class file replaces the class and a source changes its members";
            return Err(error(DUPLICATE, &format!("the target has {path} already")).with_help(help).into());
        }
        Ok(path)
    }

    /// Refuses a class that some JVM which runs the target would not load.
    fn check_version(
        &mut self,
        class: &WholeClass,
        version: Version,
        path: &str,
        surroundings: &mut Surroundings,
    ) {
        let needed = release_of(version);
        if class.name == "module-info" || folder_release(path).is_some_and(|release| release >= needed) {
            return;
        }
        // Reading ends at the first class that is as new, which is mostly the very first.
        while surroundings.newest < Some(version.major) && surroundings.read < self.stored.len() {
            surroundings.newest = surroundings.newest.max(self.version_for_all_releases(surroundings.read));
            surroundings.read += 1;
        }
        let Some(newest) = surroundings.newest.filter(|&newest| newest < version.major) else { return };
        let message = format!(
            "{} has version {}, for Java {needed}, and the target's classes have {newest} at most",
            class.name, version.major
        );
        let release = release_of(Version::new(newest, 0));
        let help = match class.location() {
            Location::Whole => format!("compile it with `javac --release {release}`"),
            _ => format!("give it `version {newest}:0`"),
        };
        let error = Diagnostic::error(NEEDS_NEWER_JAVA, class.location(), message).with_help(help);
        self.diagnostics[class.input].push(self.options.refuse(error, "puts it in all the same"));
    }

    /// The major version of a class, unless older JVMs pass over it.
    pub(super) fn version_for_all_releases(&self, place: usize) -> Option<u16> {
        let stored = &self.stored[place];
        if stored.name == "module-info" || folder_release(&stored.path).is_some() {
            return None;
        }
        Some(ClassFile::read(&self.target.read(place).ok()?).ok()?.version.major)
    }
}

/// Class files with at least the headers of an input's classes.
fn headers_of(input: &PatchInput) -> Vec<Vec<u8>> {
    let options = AssembleOptions { purpose: Purpose::Headers, ..AssembleOptions::default() };
    match input.content {
        PatchContent::ClassFile(bytes) => vec![bytes.into()],
        PatchContent::Source(source) => {
            assemble::assemble(source, &options).files.into_iter().map(|it| it.bytes).collect()
        }
    }
}

/// The release of the folder of a multi-release jar that a path is in.
pub(super) fn folder_release(path: &str) -> Option<u16> {
    let (_, below) = path.rsplit_once(VERSIONS)?;
    below.split('/').next()?.parse().ok()
}

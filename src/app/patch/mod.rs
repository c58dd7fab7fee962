//! `patch`: changes the members and classes of one archive or class file.

mod files;
mod target;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use self::files::{PatchFile, refuse_left_out_nested_classes};
use self::target::{ArchiveTarget, Neighbourhood};
use super::application::Application;
use super::event::{Event, Events, Summary};
use super::output::{Destination, refusal};
use crate::classfile::{ClassFile, MAGIC};
use crate::files::archive::{Archive, Changes, EXTENSIONS, broken_signature, has_extension};
use crate::files::class_path::{ClassEntry, ClassPath};
use crate::files::input::{Buffer, expand, read_file};
use crate::files::output::is_same_file;
use crate::files::{Failure, codes};
use crate::limits;
use crate::text::literal::display;
use crate::tools::patch::{OneClass, PatchAction, PatchEdit, PatchOptions, PatchTarget, patch_all};

/// What [`Application::patch`] changes. Start from [`Default`].
///
/// Removals come first, then whole classes, then members.
///
/// ```
/// let mut patch = classforge::Patch::default();
/// patch.sources.push("Fix.jasm".into());
/// patch.remove.push("a.B.report".into());
/// patch.merge_file("Flags.jasm", r#"class a/B { public static Method check:"()V"; }"#);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Patch {
    /// Sources, whose members replace those of the same name and descriptor or are added; class files,
    /// which replace their classes; and folders of either.
    pub sources: Vec<PathBuf>,
    /// The sources, class files and folders of new classes.
    pub add: Vec<PathBuf>,
    /// Classes such as `a.B`, and members such as `a.B.size` or `a.B.max:(II)I`.
    pub remove: Vec<String>,
    /// Which copy of a class is meant, by its path such as `lib/b.jar!a/B.class`. Without it, that is the
    /// one that a text was made from, or else the one that Java loads.
    pub copy: Option<String>,
    /// Whether to go ahead with a patch that is likely a mistake. See [`PatchOptions::force`].
    pub force: bool,
    /// Whether to do without verifying and linking the new code.
    pub no_verify: bool,
    /// Whether to patch a signed jar, and leave out its signature.
    pub drop_signature: bool,
    in_memory: Vec<PatchFile>,
}

impl Patch {
    /// Like an entry of [`sources`](Self::sources), for a source or a class file that is in memory.
    pub fn merge_file(&mut self, name: &str, contents: impl Into<Vec<u8>>) {
        self.in_memory.push(PatchFile::in_memory(name, contents.into(), PatchAction::Merge));
    }

    /// Has the classes of a source or a class file replace those of the target as a whole.
    pub fn replace_file(&mut self, name: &str, contents: impl Into<Vec<u8>>) {
        self.in_memory.push(PatchFile::in_memory(name, contents.into(), PatchAction::Replace));
    }

    /// Like an entry of [`add`](Self::add), for a source or a class file that is in memory.
    pub fn add_file(&mut self, name: &str, contents: impl Into<Vec<u8>>) {
        self.in_memory.push(PatchFile::in_memory(name, contents.into(), PatchAction::Add));
    }

    fn options(&self) -> PatchOptions<'static> {
        PatchOptions { no_verify: self.no_verify, force: self.force, ..PatchOptions::default() }
    }
}

/// A patch that has passed its checks, and is yet to be written.
struct Accepted {
    changes: Changes,
    edits: Vec<PatchEdit>,
}

impl Application {
    /// Writes a patched copy of the one input, which is an archive or a class file. `destination` is a
    /// file, which may be the [`file`](Self::file) of the input, a writer or nowhere.
    ///
    /// An [`Event::Edit`] follows for each thing that was done. If the patch has errors or is refused,
    /// nothing is written, and [`Summary::failed`] is not 0.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, Destination, Event, Patch};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let target = folder.path().join("A.class");
    /// # let text = r#"class A version 52:0 { static Method f:"()I" stack 1 { iconst_1; ireturn; } }"#;
    /// # let class = classforge::assemble(&classforge::Source::new("", text), &Default::default()).files.remove(0);
    /// # std::fs::write(&target, class.bytes)?;
    /// let mut patch = Patch::default();
    /// patch.merge_file("Fix.jasm", r#"class A { static Method f:"()I" { iconst_2; ireturn; } }"#);
    /// let mut report = Vec::new();
    /// let app = Application::open([&target], &Default::default())?;
    /// app.patch(&patch, &Destination::file(&target), |event| {
    ///     if let Event::Edit(edit) = event {
    ///         report.push(edit.to_string());
    ///     }
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(report, ["replaced method A.f:()I"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn patch(
        &self,
        patch: &Patch,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        self.require_one_file()?;
        self.refuse_misleading_name(destination)?;
        let files = patch.read_files()?;
        destination.refuse_inputs(files.iter().filter_map(PatchFile::disk_path))?;
        let _lock = destination.lock()?;
        // Another run may have replaced the target while this one waited.
        let reopened = self.reopened_if_it_is(destination);
        let target = reopened.as_ref().unwrap_or(self);
        let accepted = match target.inputs().archives().next() {
            Some(archive) => target.patch_archive(archive, patch, &files, destination, &mut events)?,
            None => target.patch_class_file(patch, &files, destination, &mut events)?,
        };
        match accepted {
            Some(accepted) => {
                events.summary.files = accepted.changes.len();
                accepted.edits.iter().for_each(|edit| events.send(Event::Edit(edit)));
            }
            None => events.summary.failed += 1,
        }
        Ok(events.finish())
    }

    /// The file on disk that is or holds the first input: `app.jar` for `app.jar!lib/b.jar`.
    pub fn file(&self) -> Option<&Path> {
        match self.inputs().archives().next() {
            Some(archive) => archive.outermost().disk_path(),
            None => self.inputs().disk_paths().next(),
        }
    }

    fn require_one_file(&self) -> Result<(), Failure> {
        if self.inputs().each().count() != 1 {
            let failure =
                Failure::new(codes::CANNOT_READ, self.name(), "is a pattern or a list, not one file");
            return Err(failure.with_help("`classforge find --class` tells which jar holds a class"));
        }
        if self.file().is_some_and(Path::is_dir) {
            return Err(Failure::new(
                codes::CANNOT_READ,
                self.name(),
                "is a folder, not an archive or a class file",
            ));
        }
        let failure = self.inputs().all().next().and_then(|input| input.failure().cloned());
        failure.map_or(Ok(()), Err)
    }

    fn refuse_misleading_name(&self, destination: &Destination) -> Result<(), Failure> {
        let Some(path) = destination.path() else { return Ok(()) };
        let is_archive = self.inputs().archives().next().is_some();
        let is_misleading = has_extension(path, if is_archive { &["class"] } else { EXTENSIONS });
        if !is_misleading || Some(path) == self.file() {
            return Ok(());
        }
        let kind = if is_archive { "an archive" } else { "a class file" };
        let message = format!("the target is {kind} and so is the result, which this name denies");
        Err(Failure::new(codes::CANNOT_WRITE, path.display(), message))
    }

    fn reopened_if_it_is(&self, destination: &Destination) -> Option<Application> {
        let file =
            self.file().filter(|file| destination.path().is_some_and(|path| is_same_file(file, path)))?;
        let mut path = file.as_os_str().to_owned();
        let inner_path = self.inputs().archives().next().map(|archive| archive.path_in_file(""));
        if let Some(inner_jar) = inner_path.as_deref().and_then(|path| path.strip_suffix('!')) {
            path.push(format!("!{inner_jar}"));
        }
        Some(Application::new([path], self.options()))
    }

    fn only_class_file(&self) -> Result<Vec<u8>, Failure> {
        let Some(input) = self.inputs().all().next() else { return Ok(Vec::new()) };
        input.read(limits::CLASS_SIZE, &mut Buffer::default()).map(Vec::from)
    }

    fn patch_archive(
        &self,
        archive: &Archive,
        patch: &Patch,
        files: &[PatchFile],
        destination: &Destination,
        events: &mut Events,
    ) -> Result<Option<Accepted>, Failure> {
        let options = target::options_around(self, archive);
        let class_path = ClassPath::new(self.inputs().clone(), &options);
        let target = ArchiveTarget::new(&class_path, &options, archive);
        events.failures(target.unreadable_parts());
        let accepted = self.apply(&target, target.entries(), patch, files, events);
        // Windows may refuse to replace a jar that is open.
        drop(target);
        events.failures(class_path.warnings());
        let Some(accepted) = accepted else { return Ok(None) };
        if !patch.drop_signature
            && let Some(signature) = broken_signature(archive.outermost(), &accepted.changes)
        {
            let message =
                "the jar is signed, and a JVM refuses to load a class that was changed after signing";
            let help = "--drop-signature writes an unsigned jar, which can be signed again with jarsigner";
            return Err(Failure::new(codes::SIGNED_JAR, signature, message).with_help(help));
        }
        self.refuse_libraries(destination)?;
        destination.write_archive(archive.outermost(), &accepted.changes)?;
        Ok(Some(accepted))
    }

    /// A jar on the class path is no earlier result, unless it is the target too.
    fn refuse_libraries(&self, destination: &Destination) -> Result<(), Failure> {
        let libraries = self.options().class_path.libraries.iter().filter(|library| !library.ends_with("*"));
        let is_target = |library: &PathBuf| self.file().is_some_and(|file| is_same_file(file, library));
        destination.refuse_inputs(libraries.flat_map(|library| expand(library)).filter(|it| !is_target(it)))
    }

    fn patch_class_file(
        &self,
        patch: &Patch,
        files: &[PatchFile],
        destination: &Destination,
        events: &mut Events,
    ) -> Result<Option<Accepted>, Failure> {
        let old = self.only_class_file()?;
        let neighbourhood = Neighbourhood::of(self, &old);
        let hierarchy = &neighbourhood.hierarchy();
        let target = OneClass {
            class_file: &old,
            hierarchy,
            older_hierarchy: &|release| neighbourhood.older_hierarchy(release, hierarchy),
            clients: &|visit| neighbourhood.each_class(visit),
        };
        let Some(accepted) = self.apply(&target, &[], patch, files, events) else { return Ok(None) };
        let new = accepted.changes.values().flatten().next().unwrap_or(&old);
        refuse_other_class(destination, &old)?;
        destination.write_file(new, self.file())?;
        Ok(Some(accepted))
    }

    /// Patches in memory, and reports the messages. `entries` are the target's classes, if it is an archive.
    fn apply(
        &self,
        target: &dyn PatchTarget,
        entries: &[ClassEntry],
        patch: &Patch,
        files: &[PatchFile],
        events: &mut Events,
    ) -> Option<Accepted> {
        let options = patch.options();
        let sources: Vec<_> = files.iter().map(PatchFile::source).collect();
        let inputs: Vec<_> =
            files.iter().zip(&sources).map(|(file, source)| file.input(source.as_ref(), patch)).collect();
        let mut result = patch_all(target, &inputs, &patch.remove, &options);
        if !entries.is_empty() {
            refuse_left_out_nested_classes(files, target.hierarchy(None), &options, &mut result.diagnostics);
        }
        for (input, diagnostics) in inputs.iter().zip(&result.diagnostics) {
            events.messages(input.name, input.source(), diagnostics);
        }
        for message in &result.about_target {
            let entry = message.class.and_then(|place| entries.get(place));
            let file = entry.map_or(self.name().into(), ClassEntry::location);
            events.messages(&file, None, std::slice::from_ref(&message.diagnostic));
        }
        // The events of a job that was stopped are no longer counted.
        if events.summary.errors > 0 || events.summary.is_stopped {
            return None;
        }
        let changes =
            result.classes.into_iter().map(|(path, file)| (path, file.map(|file| file.bytes))).collect();
        Some(Accepted { changes, edits: result.edits })
    }
}

/// The file of another class is no earlier result. In `patch -o *.class` the shell makes it the output.
fn refuse_other_class(destination: &Destination, target: &[u8]) -> Result<(), Failure> {
    let Some(path) = destination.path().filter(|path| !destination.is_forced() && path.is_file()) else {
        return Ok(());
    };
    let mut buffer = Buffer::default();
    let Ok(present) = read_file(path, limits::CLASS_SIZE, &mut buffer) else { return Ok(()) };
    let name_of = |bytes| ClassFile::read(bytes).ok()?.name();
    let message = match name_of(present) {
        name if name == name_of(target) => return Ok(()),
        Some(other) => format!("holds the class {}, so it is no earlier result", display(other)),
        None if present.starts_with(&MAGIC.to_be_bytes()) => {
            "is a damaged class, so it is no earlier result".into()
        }
        // A file of another kind is refused when it is written.
        None => return Ok(()),
    };
    Err(refusal(path, message))
}

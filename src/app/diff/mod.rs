//! `diff`: pairs the files of two inputs, and compares them in parallel.

mod api;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hashbrown::HashMap;

use super::application::Application;
use super::conversion::Selection;
use super::event::{Event, Events, Summary};
use super::threads::Threads;
use crate::classfile::ClassFile;
use crate::files::archive::{Archive, LIBRARY_EXTENSIONS, has_extension};
use crate::files::input::{Buffer, Input, Inputs};
use crate::files::{Failure, codes};
use crate::limits;
use crate::tools::diff::{
    DiffOptions, DiffedKind, FileDifference, FilePair, Sides, TreeComparison, compare_launch_scripts, diff,
    pair_files,
};

impl Application {
    /// Gives an [`Event::Difference`] for each file in which `newer` differs, in the order of the paths.
    ///
    /// Each side is one class file, or archives and folders. A side with no inputs has no files. Jars
    /// inside them are compared by their contents.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, DiffOptions, Event};
    ///
    /// # let (old, new) = (tempfile::tempdir()?, tempfile::tempdir()?);
    /// # std::fs::write(new.path().join("notes.txt"), "new")?;
    /// # let (old, new) = (old.path(), new.path());
    /// let options = Default::default();
    /// let newer = Application::open([new], &options)?;
    /// let summary = Application::open([old], &options)?.diff(&newer, &DiffOptions::default(), |event| {
    ///     if let Event::Difference(file) = event {
    ///         println!("{:?} {}", file.change, file.path);
    ///     }
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(summary.differences, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn diff(
        &self,
        newer: &Application,
        options: &DiffOptions,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let selection = Selection::new(&options.classes, &[]);
        let run = DiffRun { options, selection, threads: self.threads(), has_selected: false.into() };
        let mut files = run.inputs(Sides { old: self.inputs(), new: newer.inputs() }, &mut events)?;
        if !run.selection.is_everything() && !run.has_selected.load(Relaxed) {
            return Err(run.selection.miss(newer.inputs()));
        }
        files.sort_by(|one, other| one.path.cmp(&other.path));
        files.iter().for_each(|file| events.send(Event::Difference(file)));
        Ok(events.finish())
    }
}

struct DiffRun<'a> {
    options: &'a DiffOptions,
    selection: Selection,
    threads: Threads,
    /// Whether some class has been compared.
    has_selected: AtomicBool,
}

/// What two files come to.
enum Compared {
    File(Option<FileDifference>),
    /// Their files are yet to be compared.
    Archives(NestedArchives),
}

struct NestedArchives {
    paths: Sides<Option<String>>,
    contents: Sides<Inputs>,
}

/// An input that is neither an archive nor a folder.
struct LoneFile {
    name: String,
    bytes: Vec<u8>,
}

impl LoneFile {
    /// What could not be opened or listed has no path either, and fails when it is read.
    fn among(inputs: &Inputs) -> Result<Option<LoneFile>, Failure> {
        let Some(input) = inputs.all().find(|input| input.inner_path().is_none()) else { return Ok(None) };
        let bytes = input.read(limits::CLASS_SIZE, &mut Buffer::default())?.to_vec();
        if inputs.all().nth(1).is_some() {
            return Err(unlike_inputs(input.name()));
        }
        Ok(Some(LoneFile { name: input.name(), bytes }))
    }
}

fn unlike_inputs(name: String) -> Failure {
    Failure::new(
        codes::UNLIKE_INPUTS,
        name,
        "one file cannot be compared with an archive, a folder or several files",
    )
}

impl DiffRun<'_> {
    fn inputs(&self, sides: Sides<&Inputs>, events: &mut Events) -> Result<Vec<FileDifference>, Failure> {
        let is_absent = |inputs: &Inputs| inputs.each().next().is_none();
        let mut files = Vec::new();
        match (LoneFile::among(sides.old)?, LoneFile::among(sides.new)?) {
            (None, None) => self.trees(sides, Sides { old: "", new: "" }, &mut files, events)?,
            (Some(old), Some(new)) => {
                events.summary.files += 1;
                if self.selects(&old.bytes) || self.selects(&new.bytes) {
                    let paths = Sides { old: Some(new.name.clone()), new: Some(new.name) };
                    let parts = diff(&old.bytes, &new.bytes, self.options);
                    files.extend(FileDifference::new(paths, DiffedKind::Class).with_parts(parts));
                }
            }
            (Some(old), None) if is_absent(sides.new) => {
                files.push(FileDifference::new(Sides { old: Some(old.name), new: None }, DiffedKind::Class));
            }
            (None, Some(new)) if is_absent(sides.old) => {
                files.push(FileDifference::new(Sides { old: None, new: Some(new.name) }, DiffedKind::Class));
            }
            (Some(lone), None) | (None, Some(lone)) => return Err(unlike_inputs(lone.name)),
        }
        Ok(files)
    }

    fn selects(&self, class_file: &[u8]) -> bool {
        let is_chosen = |class: ClassFile| self.selection.has_class(class.name().unwrap_or_default());
        let is_selected = self.selection.is_everything() || ClassFile::read(class_file).is_ok_and(is_chosen);
        self.has_selected.fetch_or(is_selected, Relaxed);
        is_selected
    }

    /// Compares two archives or folders, whose files' paths are to start with `prefixes`.
    fn trees(
        &self,
        sides: Sides<&Inputs>,
        prefixes: Sides<&str>,
        files: &mut Vec<FileDifference>,
        events: &mut Events,
    ) -> Result<(), Failure> {
        let counts = sides.map(|side| side.archives().count());
        if self.selection.is_everything() && counts.old.min(counts.new) > 0 {
            let mut archives = sides.map(Inputs::archives);
            let preamble = |archive: Option<&Archive>| archive.map_or(Ok(Vec::new()), Archive::preamble);
            for _ in 0..counts.old.max(counts.new) {
                let scripts =
                    Sides { old: &preamble(archives.old.next())?[..], new: &preamble(archives.new.next())? };
                files.extend(compare_launch_scripts(prefixes, scripts));
            }
        }
        let pairs = pair_files(sides.map(files_by_path), is_archive);
        let read_pair = |path: &str| {
            let pair = &pairs[pairs.binary_search_by_key(&path, |pair| pair.path()).ok()?];
            let read =
                |input: &Input| input.read(limits::CLASS_SIZE, &mut Buffer::default()).ok().map(Vec::from);
            Some(Sides { old: read(&pair.old.as_ref()?.file)?, new: read(&pair.new.as_ref()?.file)? })
        };
        let comparison = TreeComparison::new(self.options, &read_pair);
        let work = |buffers: &mut Sides<Buffer>, pair| self.compare(pair, prefixes, &comparison, buffers);
        let mut nested = Vec::new();
        events.start_pass(|| pairs.len());
        self.threads.run(pairs.iter(), work, |compared| {
            events.step();
            events.summary.files += 1;
            match compared {
                Ok(Compared::File(file)) => files.extend(file),
                Ok(Compared::Archives(archives)) => nested.push(archives),
                Err(failure) => events.failure(&failure),
            }
            events.flow()
        });
        for NestedArchives { paths, contents } in nested {
            let prefixes = paths.as_ref().map(|path| format!("{}!", path.as_deref().unwrap_or_default()));
            let is_renamed = prefixes.old.rsplit('/').next() != prefixes.new.rsplit('/').next();
            if is_renamed && self.selection.is_everything() {
                files.push(FileDifference::new(paths, DiffedKind::Archive));
            }
            self.trees(contents.as_ref(), prefixes.as_ref().map(String::as_str), files, events)?;
        }
        events.failures(sides.old.warnings().into_iter().chain(sides.new.warnings()));
        Ok(())
    }

    fn compare(
        &self,
        pair: &FilePair<Input>,
        prefixes: Sides<&str>,
        comparison: &TreeComparison,
        buffers: &mut Sides<Buffer>,
    ) -> Result<Compared, Failure> {
        let paths = Sides {
            old: pair.old.as_ref().map(|old| format!("{}{}", prefixes.old, old.path)),
            new: pair.new.as_ref().map(|new| format!("{}{}", prefixes.new, new.path)),
        };
        let inputs = pair.as_ref().map(|side| side.as_ref().map(|it| &it.file));
        let has_both = inputs.old.is_some() && inputs.new.is_some();
        let is_everything = self.selection.is_everything();
        // The classes of an added or removed archive are listed only if some are asked for.
        if is_archive(pair.path()) && (has_both || !is_everything) {
            if is_everything && is_same_archive(inputs, buffers)? {
                return Ok(Compared::File(None));
            }
            // One that does not open is compared as bytes.
            if let (Ok(old), Ok(new)) = (contents_of(inputs.old), contents_of(inputs.new)) {
                return Ok(Compared::Archives(NestedArchives { paths, contents: Sides { old, new } }));
            }
        }
        let is_class = inputs.old.or(inputs.new).is_some_and(|input| input.matches(&["class"]));
        let file =
            FileDifference::new(paths, if is_class { DiffedKind::Class } else { DiffedKind::Resource });
        if is_everything && !has_both {
            return Ok(Compared::File(Some(file)));
        }
        if !is_everything && !is_class {
            return Ok(Compared::File(None));
        }
        let limit = if is_class { limits::CLASS_SIZE } else { limits::SOURCE_SIZE };
        let old = inputs.old.map_or(Ok(&[][..]), |input| input.read(limit, &mut buffers.old))?;
        let new = inputs.new.map_or(Ok(&[][..]), |input| input.read(limit, &mut buffers.new))?;
        let difference = if !is_class {
            file.with_contents(old, new)
        } else if !self.selects(old) && !self.selects(new) {
            None
        } else if has_both {
            file.with_parts(comparison.class(pair.path(), old, new))
        } else {
            Some(file)
        };
        Ok(Compared::File(difference))
    }
}

/// Several jars may have one path. Each such file is compared with the one that has the same turn on the other side.
fn files_by_path(inputs: &Inputs) -> Vec<(String, Input<'_>)> {
    let mut counts = HashMap::new();
    let has_one_root = inputs.each().nth(1).is_none();
    let mut path_of = |input: &Input| {
        let path = input.inner_path().unwrap_or_default().to_owned();
        let turn =
            if has_one_root { 1 } else { *counts.entry(path.clone()).and_modify(|it| *it += 1).or_insert(1) };
        if turn == 1 { path } else { format!("copy-{turn}!{path}") }
    };
    inputs.all().filter(|input| !input.is_folder()).map(|input| (path_of(&input), input)).collect()
}

fn is_archive(path: &str) -> bool {
    has_extension(path, LIBRARY_EXTENSIONS) || has_extension(path, &["zip"])
}

fn is_same_archive(inputs: Sides<Option<&Input>>, buffers: &mut Sides<Buffer>) -> Result<bool, Failure> {
    let (Some(old), Some(new)) = (inputs.old, inputs.new) else { return Ok(false) };
    Ok(old.file_name() == new.file_name()
        && old.read(limits::SOURCE_SIZE, &mut buffers.old)?
            == new.read(limits::SOURCE_SIZE, &mut buffers.new)?)
}

fn contents_of(archive: Option<&Input>) -> Result<Inputs, Failure> {
    archive.map_or(Ok(Inputs::default()), |input| input.open_archive().map(Inputs::of_archive))
}

//! `classforge diff`: pairs the files of two inputs, and compares them in parallel.

use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use classforge::internal::classfile::ClassFile;
use classforge::internal::files::archive::{LIBRARY_EXTENSIONS, has_extension};
use classforge::internal::files::input::{Buffer, Input, Inputs};
use classforge::internal::files::{Failure, codes};
use classforge::internal::limits;
use classforge::internal::text::counted;
use classforge::internal::tools::diff::*;
use serde_json::{Value, json};

use crate::USAGE;
use crate::class_path::ClassPathArgs;
use crate::output;
use crate::pipeline::Jobs;
use crate::progress::Progress;
use crate::report::{self, Format, Reporter};
use crate::selection::Selection;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Ignored {
    /// Source file names, line numbers and local variable tables
    Debug,
    /// Stack map frames
    Frames,
    /// The class-file version
    Version,
}

#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 the same, 1 different (with --api: linking breaks), 2 could not run.\n\n\
    Examples:\n  classforge diff --ignore debug,frames old.jar new.jar\n  classforge diff --api old/lib new/lib"
)]
pub struct Args {
    /// A class file, an archive or a folder
    old: PathBuf,
    /// Likewise. An archive can be compared with a folder
    new: PathBuf,
    /// Only these classes: a.b.C, a/b/C or just C, with * and ? as wildcards
    #[arg(long = "class", value_name = "GLOB")]
    classes: Vec<String>,
    /// Only the changes that outside code can see; fail only on those that break linking
    #[arg(long)]
    api: bool,
    /// What is no difference
    #[arg(long, value_name = "KIND,...", value_delimiter = ',')]
    ignore: Vec<Ignored>,
    /// List what differs with counts of lines, and leave out the lines themselves
    #[arg(long)]
    stat: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: Args) -> ExitCode {
    let mut options = DiffOptions::default();
    [options.ignore_debug, options.ignore_frames, options.ignore_version] =
        [Ignored::Debug, Ignored::Frames, Ignored::Version].map(|kind| args.ignore.contains(&kind));
    let run = Run {
        args: &args,
        options,
        selection: Selection::of_classes(args.classes.clone()),
        selected: 0.into(),
    };
    let mut progress = Progress::new(|| 0);
    let differs = if args.api { run.api(&mut progress) } else { run.contents(&mut progress) };
    differs.as_ref().err().into_iter().for_each(|failure| progress.print(&args.reporter.failure(failure)));
    progress.flush();
    ExitCode::from(if progress.errors > 0 { USAGE } else { u8::from(differs.unwrap_or(true)) })
}

struct Run<'a> {
    args: &'a Args,
    options: DiffOptions,
    selection: Selection,
    /// How many files have been compared.
    selected: AtomicUsize,
}

/// What two files come to.
enum Compared {
    File(Option<FileDifference>),
    /// Two archives, whose files are yet to be compared.
    Archives([Option<String>; 2], [Inputs; 2]),
}

impl Run<'_> {
    fn detail(&self) -> Detail {
        match self.args.reporter.format {
            _ if self.args.stat => Detail::Counts,
            Format::Short => Detail::List,
            _ if report::wants_colour(&io::stdout()) => Detail::Coloured,
            _ => Detail::Full,
        }
    }

    fn print<T>(
        &self,
        items: &[T],
        as_json: impl Fn(&T) -> Value,
        as_text: fn(&[T], Detail) -> String,
    ) -> Result<(), Failure> {
        let text = match self.args.reporter.format {
            Format::Json => items.iter().map(|item| report::json_line(&as_json(item)) + "\n").collect(),
            _ => as_text(items, self.detail()),
        };
        output::print(text.as_bytes())
    }

    fn api(&self, progress: &mut Progress) -> Result<bool, Failure> {
        let sides = [&self.args.old, &self.args.new]
            .map(|path| self.args.class_path.open(std::slice::from_ref(path)));
        let hierarchies = sides.each_ref().map(|side| side.hierarchy());
        let mut libraries =
            hierarchies.each_ref().map(|hierarchy| Library { classes: Default::default(), hierarchy });
        for (side, library) in sides.iter().zip(&mut libraries) {
            for entry in side.classes().filter(|entry| !entry.is_hidden()) {
                // A class that cannot be read must not pass for one that is removed, or that never was.
                if library.hierarchy.header(entry.name().as_bytes()).is_none() {
                    let problem = ClassFile::read(&entry.read()?).err();
                    let rendered = self.args.reporter.render(
                        &entry.location(),
                        None,
                        problem.map(|it| it.to_error()).as_slice(),
                    );
                    progress.print(&rendered);
                }
                library.classes.insert(entry.name().into());
            }
            progress.print(&self.args.reporter.failures(side.warnings()));
        }
        let selects = |name: &[u8]| self.selection.has_class(name);
        if !libraries.iter().flat_map(|it| &it.classes).any(|name| selects(name.as_bytes())) {
            return Err(self.miss(sides[1].inputs()));
        }
        let changes = diff_api(&libraries[0], &libraries[1], &selects);
        let as_json = |it: &ApiChange| {
            let (change, error) = (it.change.name(), it.breaks.map(|error| error.name()));
            json!({ "class": it.class, "member": it.member, "change": change, "message": it.description(), "breaks": error.is_some(), "jvm_error": error })
        };
        self.print(&changes, as_json, api_report)
            .map(|()| changes.iter().any(|change| change.breaks.is_some()))
    }

    fn miss(&self, inputs: &Inputs) -> Failure {
        match self.selection.is_everything() {
            true => Failure::new(codes::NOTHING_FOUND, inputs.name(), "has no class"),
            false => self.selection.miss(inputs),
        }
    }

    fn contents(&self, progress: &mut Progress) -> Result<bool, Failure> {
        // This is what git gives for the side on which a file does not exist.
        let open = |path: &PathBuf| {
            if path == "/dev/null" {
                Inputs::default()
            } else {
                Inputs::open(std::slice::from_ref(path), limits::CLASS_SIZE)
            }
        };
        let (sides, mut files) = ([&self.args.old, &self.args.new].map(open), Vec::new());
        // What could not be opened or listed has no path either, and fails when it is read.
        let lone = sides.each_ref().map(|side| side.all().find(|input| input.inner_path().is_none()));
        let bytes = lone.each_ref().map(|it| {
            it.as_ref().map(|it| it.read(limits::CLASS_SIZE, &mut Buffer::default()).map(Vec::from))
        });
        let [old, new] = bytes.map(Option::transpose);
        match (old?, new?, lone.iter().flatten().last().map(Input::name)) {
            (_, _, None) => self.trees(&sides, &["", ""], &mut files, progress)?,
            (Some(old), Some(new), name) => {
                let parts = if self.selects(&old) | self.selects(&new) {
                    diff(&old, &new, &self.options)
                } else {
                    Vec::new()
                };
                files.extend(FileDifference::new([name.clone(), name], FileKind::Class).with_parts(parts));
            }
            (old, new, name) if sides.iter().any(|side| side.name().is_empty()) => {
                files.push(FileDifference::new([old, new].map(|it| it.and(name.clone())), FileKind::Class));
            }
            (_, _, Some(name)) => {
                return Err(Failure::new(
                    codes::UNLIKE_INPUTS,
                    name,
                    "one file cannot be compared with an archive or a folder",
                ));
            }
        }
        if !self.selection.is_everything() && self.selected.load(Relaxed) == 0 {
            return Err(self.miss(&sides[1]));
        }
        files.sort_by(|a, b| a.path.cmp(&b.path));
        progress.finish(&format!("found {} different", counted(files.len(), "file")));
        self.print(&files, |file| self.file_as_json(file), report).map(|()| !files.is_empty())
    }

    fn selects(&self, class_file: &[u8]) -> bool {
        let is_selected = self.selection.is_everything()
            || ClassFile::read(class_file)
                .is_ok_and(|class| self.selection.has_class(class.name().unwrap_or_default()));
        self.selected.fetch_add(is_selected.into(), Relaxed);
        is_selected
    }

    /// Compares two archives or folders, whose files' paths are to start with `prefixes`.
    fn trees(
        &self,
        sides: &[Inputs; 2],
        prefixes: &[&str; 2],
        files: &mut Vec<FileDifference>,
        progress: &mut Progress,
    ) -> Result<(), Failure> {
        if self.selection.is_everything() {
            let [old, new] =
                sides.each_ref().map(|side| side.archives().next().map(|it| it.preamble()).transpose());
            files.extend(compare_launch_scripts(prefixes, [old?, new?]));
        }
        let listed = sides.each_ref().map(|side| {
            let inputs = side.all().filter(|input| !input.is_folder());
            inputs.map(|input| (input.inner_path().unwrap_or_default().to_owned(), input)).collect()
        });
        let pairs = pair_files(listed, is_archive);
        let read_pair = |path: &str| {
            let at = pairs.binary_search_by_key(&path, |pair| path_of(pair)).ok()?;
            let read = |side: usize| {
                Some(
                    pairs[at][side]
                        .as_ref()?
                        .1
                        .read(limits::CLASS_SIZE, &mut Buffer::default())
                        .ok()?
                        .to_vec(),
                )
            };
            Some([read(0)?, read(1)?])
        };
        let (comparison, mut nested) = (Comparison::new(&self.options, &read_pair), Vec::new());
        let work = |buffers: &mut [Buffer; 2], pair| self.compare(pair, prefixes, &comparison, buffers);
        let (mut bar, mut failures) = (Progress::new(|| pairs.len()), Vec::new());
        self.args.jobs.run(pairs.iter(), work, |outcome| {
            bar.step();
            match outcome {
                Ok(Compared::File(file)) => files.extend(file),
                Ok(Compared::Archives(paths, archives)) => nested.push((paths, archives)),
                Err(failure) => failures.push(failure),
            }
            ControlFlow::Continue(())
        });
        bar.flush();
        progress.print(&self.args.reporter.failures(failures));
        for (paths, archives) in nested {
            let [old, new] = paths.each_ref().map(|path| format!("{}!", path.as_deref().unwrap_or_default()));
            let renamed = FileDifference::new(paths, FileKind::Archive);
            let is_renamed = old.rsplit('/').next() != new.rsplit('/').next();
            files.extend((is_renamed && self.selection.is_everything()).then_some(renamed));
            self.trees(&archives, &[&old, &new], files, progress)?;
        }
        sides.iter().for_each(|side| progress.print(&self.args.reporter.failures(side.warnings())));
        Ok(())
    }

    fn compare(
        &self,
        pair: &Pair<Input>,
        prefixes: &[&str; 2],
        comparison: &Comparison,
        [left, right]: &mut [Buffer; 2],
    ) -> Result<Compared, Failure> {
        let paths =
            [0, 1].map(|side| pair[side].as_ref().map(|(path, _)| format!("{}{path}", prefixes[side])));
        let inputs = pair.each_ref().map(|file| file.as_ref().map(|(_, input)| input));
        let (has_both, is_everything) = (inputs.iter().all(Option::is_some), self.selection.is_everything());
        if is_archive(path_of(pair)) && (has_both || !is_everything) {
            if let [Some(old), Some(new)] = inputs
                && is_everything
                && old.file_name() == new.file_name()
                && old.read(limits::SOURCE_SIZE, left)? == new.read(limits::SOURCE_SIZE, right)?
            {
                return Ok(Compared::File(None));
            }
            let open = |input: Option<&Input>| {
                input.map_or(Ok(Inputs::default()), |it| it.open_archive().map(Inputs::of_archive))
            };
            // One that does not open is compared as bytes.
            if let [Ok(old), Ok(new)] = inputs.map(open) {
                return Ok(Compared::Archives(paths, [old, new]));
            }
        }
        let is_class = inputs.iter().flatten().all(|input| input.matches(&["class"]));
        let file = FileDifference::new(paths, if is_class { FileKind::Class } else { FileKind::Resource });
        if is_everything && !has_both || !is_everything && !is_class {
            return Ok(Compared::File(is_everything.then_some(file)));
        }
        let limit = if is_class { limits::CLASS_SIZE } else { limits::SOURCE_SIZE };
        let old = inputs[0].map_or(Ok(&[][..]), |input| input.read(limit, left))?;
        let new = inputs[1].map_or(Ok(&[][..]), |input| input.read(limit, right))?;
        Ok(Compared::File(match is_class {
            false => file.with_contents([old, new]),
            true if !self.selects(old) && !self.selects(new) => None,
            true if has_both => file.with_parts(comparison.class(path_of(pair), [old, new])),
            true => Some(file),
        }))
    }

    fn file_as_json(&self, file: &FileDifference) -> Value {
        let with_lines = |mut value: Value, hunks: &str| {
            [value["lines_added"], value["lines_removed"]] = line_counts(hunks).map(Value::from);
            value["diff"] = Some(hunks).filter(|hunks| !self.args.stat && !hunks.is_empty()).into();
            value
        };
        let part = |it: &Difference| {
            with_lines(
                json!({ "kind": it.part.name(), "name": it.name, "change": it.change.name() }),
                &it.hunks,
            )
        };
        let parts: Vec<_> = file.parts.iter().map(part).collect();
        let mut value = json!({ "path": file.path, "kind": file.kind.name(), "change": file.change.name(), "parts": parts });
        file.old_path.iter().for_each(|path| value["old_path"] = path.as_str().into());
        if file.hunks.is_empty() { value } else { with_lines(value, &file.hunks) }
    }
}

fn is_archive(path: &str) -> bool {
    has_extension(path, LIBRARY_EXTENSIONS) || has_extension(path, &["zip"])
}

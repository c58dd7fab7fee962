//! `classforge patch`

use std::cell::RefCell;
use std::path::PathBuf;
use std::process::ExitCode;

use classforge::internal::classfile::MAGIC;
use classforge::internal::files::archive::{Archive, Changes, EXTENSIONS, broken_signature, has_extension};
use classforge::internal::files::class_path::Hierarchies;
use classforge::internal::files::input::{Buffer, Inputs, SOURCE_EXTENSIONS, expand, outermost_file};
use classforge::internal::files::{Failure, codes};
use classforge::internal::limits;
use classforge::internal::text::counted;
use classforge::internal::tools::patch::{Edit, Input, OneClass, Outcome, Stored, Target, patch_all};
use classforge::{ClassEntry, ClassPath, Diagnostic, Hierarchy, PatchOptions, Source};
use serde_json::json;

use crate::class_path::ClassPathArgs;
use crate::output::{self, STDOUT};
use crate::progress::Progress;
use crate::report::{self, Format, Reporter};

#[derive(clap::Args)]
#[command(after_help = "Example:
  classforge jdis --class StringUtils --method isEmpty -o Fix.jasm lib.jar
  classforge patch lib.jar Fix.jasm -o new.jar")]
#[command(group = clap::ArgGroup::new("destination").required(true).multiple(true))]
pub struct Args {
    /// The archive or class file to patch; app.jar!lib/b.jar is an archive inside another
    target: PathBuf,
    /// Sources whose members replace those of the same name and descriptor, or are added
    #[arg(value_name = "SOURCE", required_unless_present_any = ["add", "remove"])]
    sources: Vec<PathBuf>,
    /// Add the classes of a source, a class file or a folder
    #[arg(long, value_name = "FILE")]
    add: Vec<PathBuf>,
    /// Remove a class such as a.B, or a member such as a.B.size or 'a.B.max:(II)I'
    #[arg(long, value_name = "NAME")]
    remove: Vec<String>,
    /// Write the result to FILE
    #[arg(short, long, value_name = "FILE", group = "destination", conflicts_with = "in_place")]
    output: Option<PathBuf>,
    /// Replace the target
    #[arg(long, group = "destination")]
    in_place: bool,
    /// Check and report, but write nothing
    #[arg(long, group = "destination")]
    dry_run: bool,
    /// Replace a member even if it is not the one that `jdis --method` showed
    #[arg(long)]
    force: bool,
    /// Do not verify or link the new code
    #[arg(long)]
    no_verify: bool,
    /// Remove a signed jar's signature, which the patch would break
    #[arg(long)]
    drop_signature: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: Args) -> ExitCode {
    let mut progress = Progress::new(|| 0);
    match patch_target(&args, &mut progress) {
        Ok(0) => {}
        Ok(count) => progress.finish(&format!("patched {}", counted(count, "class"))),
        Err(failure) => progress.print(&args.reporter.failure(&failure)),
    }
    progress.flush();
    ExitCode::from(u8::from(progress.errors > 0))
}

/// Gives the number of classes that were written. After any error nothing is.
fn patch_target(args: &Args, progress: &mut Progress) -> Result<usize, Failure> {
    if expand(&args.target) != [args.target.as_path()] {
        let failure = Failure::new(codes::CANNOT_READ, args.target.display(), "is a pattern, not one file");
        return Err(failure.with_help("`classforge find --class` tells which jar holds a class"));
    }
    let path = args.output.as_deref().unwrap_or(outermost_file(&args.target));
    let _lock = (!args.dry_run && path != STDOUT).then(|| output::Lock::on(path)).transpose()?;
    let class_path = args.class_path.open(std::slice::from_ref(&args.target));
    let archive = class_path.inputs().archives().next();
    refuse_unlike_output(args, archive.is_some())?;
    let Some(archive) = archive else {
        let input = class_path.inputs().all().next();
        let class_file = input.map(|it| it.read(limits::CLASS_SIZE, &mut Buffer::default()).map(Vec::from));
        let (class_file, hierarchy) = (&class_file.transpose()?.unwrap_or_default(), &neighbours(args));
        let Some(outcome) = apply(args, &OneClass { class_file, hierarchy }, &[], progress)? else {
            return Ok(0);
        };
        let new = outcome.classes.values().flatten().next().map_or(class_file, |file| &file.bytes);
        return conclude(args, &outcome.edits, 1, || {
            if path == STDOUT { output::print(new) } else { output::write_file(path, new) }
        });
    };
    let (entries, hierarchies) =
        (class_path.classes().filter(|it| !it.is_failure()).collect(), class_path.hierarchies());
    let target = Jar { class_path: &class_path, archive, entries, hierarchies, buffer: RefCell::default() };
    let outcome = apply(args, &target, &target.entries, progress)?;
    // Windows may refuse to replace a jar that is open.
    drop(target);
    progress.print(&args.reporter.failures(class_path.warnings()));
    let Some(Outcome { classes, edits, .. }) = outcome else { return Ok(0) };
    let changes: Changes =
        classes.into_iter().map(|(path, file)| (path, file.map(|file| file.bytes))).collect();
    if !args.drop_signature
        && let Some(signature) = broken_signature(archive.outermost(), &changes)
    {
        let message = "the jar is signed, and a JVM refuses to load a class that was changed after signing";
        let help = "--drop-signature writes an unsigned jar, which can be signed again with jarsigner";
        return Err(Failure::new(codes::SIGNED_JAR, signature, message).with_help(help));
    }
    conclude(args, &edits, changes.len(), || output::write_archive(path, archive.outermost(), &changes))
}

fn refuse_unlike_output(args: &Args, is_archive: bool) -> Result<(), Failure> {
    if args.target.is_dir() {
        return Err(Failure::new(
            codes::CANNOT_READ,
            args.target.display(),
            "is a folder, not an archive or a class file",
        ));
    }
    let Some(output) = &args.output else { return Ok(()) };
    let (kind, others) =
        if is_archive { ("an archive", &["class"][..]) } else { ("a class file", EXTENSIONS) };
    if has_extension(output, others) {
        let message = format!("the target is {kind} and so is the result, which this name denies");
        return Err(Failure::new(codes::CANNOT_WRITE, output.display(), message));
    }
    output::refuse_input(output, args.sources.iter().chain(&args.add))
}

/// A class file's neighbours are in the folder that holds it or, by its package, in one further up.
fn neighbours(args: &Args) -> Hierarchy {
    let (target, mut options) =
        (std::path::absolute(&args.target).unwrap_or_default(), args.class_path.options());
    options.libraries.splice(0..0, target.ancestors().skip(1).map(PathBuf::from));
    ClassPath::new(Inputs::default(), &options).hierarchy()
}

/// Reads the inputs, patches in memory and prints the messages. Gives nothing after an error.
fn apply(
    args: &Args,
    target: &dyn Target,
    entries: &[ClassEntry],
    progress: &mut Progress,
) -> Result<Option<Outcome>, Failure> {
    let (mut files, added) = (Vec::new(), [SOURCE_EXTENSIONS, &["class"]].concat());
    for (paths, extensions, is_new) in
        [(&args.add, &added[..], true), (&args.sources, SOURCE_EXTENSIONS, false)]
    {
        for inputs in Inputs::open(paths, limits::SOURCE_SIZE).each() {
            let count = files.len();
            for input in inputs.matching(extensions) {
                let bytes = input.read(limits::SOURCE_SIZE, &mut Buffer::default())?.to_vec();
                files.push((input.name(), input.file_name().into_owned(), bytes, is_new));
            }
            if files.len() == count {
                return Err(Failure::new(
                    codes::NOTHING_FOUND,
                    inputs.name(),
                    "has no source or class to patch with",
                ));
            }
        }
    }
    let sources: Vec<_> =
        files.iter().map(|(_, file_name, bytes, _)| Source::new(file_name, bytes)).collect();
    let inputs = files.iter().zip(&sources).map(|((name, _, bytes, is_new), source)| match is_new {
        true if bytes.starts_with(&MAGIC.to_be_bytes()) => Input::NewClassFile(name.clone(), bytes),
        true => Input::NewClasses(name.clone(), source),
        false => Input::Fix(name.clone(), source),
    });
    let (inputs, mut options) = (inputs.collect::<Vec<_>>(), PatchOptions::default());
    (options.no_verify, options.force) = (args.no_verify, args.force);
    let outcome = patch_all(target, &inputs, &args.remove, &options);
    for (input, diagnostics) in inputs.iter().zip(&outcome.diagnostics) {
        progress.print(&args.reporter.render(input.name(), input.source(), diagnostics));
    }
    for (class, diagnostic) in &outcome.about_target {
        let name = class
            .and_then(|it| entries.get(it))
            .map_or(args.target.display().to_string(), ClassEntry::location);
        progress.print(&args.reporter.render(&name, None, std::slice::from_ref(diagnostic)));
    }
    Ok(Some(outcome).filter(|outcome| !outcome.has_errors()))
}

/// Writes the result, unless this is a dry run, and reports the edits.
fn conclude(
    args: &Args,
    edits: &[Edit],
    count: usize,
    write: impl FnOnce() -> Result<(), Failure>,
) -> Result<usize, Failure> {
    if !args.dry_run {
        write()?;
    }
    let line = |edit: &Edit| match args.reporter.format {
        Format::Json => {
            let Edit { change, kind, class, member, path, note } = edit;
            let value = json!({ "change": change, "kind": kind, "class": class, "member": member, "path": path, "note": note });
            report::json_line(&value) + "\n"
        }
        _ => format!("{edit}\n"),
    };
    let mut text: String = edits.iter().map(line).collect();
    if args.dry_run && args.reporter.format != Format::Json {
        text += "nothing is written in a dry run\n";
    }
    // The result itself may be on standard output.
    let is_stream = |path: &&PathBuf| {
        [STDOUT, "/dev/stdout"].iter().any(|it| path.as_path() == *it)
            || path.starts_with("/dev/fd")
            || path.starts_with("/proc")
    };
    match args.output.as_ref().filter(is_stream).is_some() {
        true => anstream::eprint!("{text}"),
        false => output::print(text.as_bytes())?,
    }
    Ok(if args.dry_run { 0 } else { count })
}

struct Jar<'a> {
    class_path: &'a ClassPath,
    archive: &'a Archive,
    entries: Vec<ClassEntry<'a>>,
    hierarchies: Hierarchies,
    buffer: RefCell<Buffer>,
}

impl Target for Jar<'_> {
    fn classes(&self) -> Vec<Stored> {
        let stored = |entry: &ClassEntry| Stored {
            name: entry.name().into(),
            path: entry.path_in_file().unwrap_or_default(),
        };
        self.entries.iter().map(stored).collect()
    }

    fn prefix(&self) -> Option<String> {
        Some(self.archive.path_in_file(""))
    }

    fn read(&self, class: usize) -> Result<Vec<u8>, Box<Diagnostic>> {
        self.entries[class]
            .read_into(&mut self.buffer.borrow_mut())
            .map(Vec::from)
            .map_err(|failure| failure.diagnostic)
    }

    fn is_hidden(&self, class: usize) -> bool {
        self.entries[class].is_hidden()
    }

    fn hierarchy(&self, class: Option<usize>) -> &Hierarchy {
        class.map_or(self.hierarchies.main(), |class| self.hierarchies.of(&self.entries[class]))
    }

    fn each_client(&self, visit: &mut dyn FnMut(&[u8])) {
        let mut buffer = Buffer::default();
        for entry in self.class_path.library_classes().filter(|entry| !entry.is_hidden()) {
            entry.read_into(&mut buffer).into_iter().for_each(&mut *visit);
        }
    }
}

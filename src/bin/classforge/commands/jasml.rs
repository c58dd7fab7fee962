//! `classforge jasml`, with the flags and the output naming of the JASML tool.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::class_path::ClassPathArgs;
use crate::conversion::{Conversion, Step, Warnings};
use crate::first_pass::add_sources_with;
use crate::output::{Content, Target};
use crate::pipeline::Jobs;
use crate::report::{Reporter, printable};
use classforge::ClassPath;
use classforge::internal::classfile::ClassFile;
use classforge::internal::files::archive::has_archive_extension;
use classforge::internal::files::input::{Input, Inputs};
use classforge::internal::files::{Failure, codes};
use classforge::internal::jvm::Hierarchy;
use classforge::internal::lang::Language;
use classforge::internal::lang::jasml::{self, PrintOptions};
use classforge::internal::limits;
use classforge::internal::text::{Diagnostic, Diagnostics, Location, Source};
use classforge::internal::tools::assemble::{AssembleOptions, Auto, assemble};

#[derive(clap::Args)]
#[command(disable_help_flag = true, group = clap::ArgGroup::new("direction").required(true))]
#[command(after_help = "Examples:
  classforge jasml -c Hello.jasm
  classforge jasml -d -l --out text Hello.class
  classforge jasml -c -r -cp lib.jar --out app.jar text")]
pub struct Args {
    /// Files, folders, archives, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Assemble X.jasm or X.jasml to X.class
    #[arg(short = 'c', group = "direction")]
    assembles: bool,
    /// Disassemble X.class to X.jasm
    #[arg(short = 'd', group = "direction")]
    disassembles: bool,
    /// Overwrite outputs that exist; otherwise they are skipped
    #[arg(short = 'o')]
    overwrites: bool,
    /// Descend into the subfolders of a folder
    #[arg(short = 'r')]
    recurses: bool,
    /// With -d: print line numbers
    #[arg(short = 'l')]
    line_numbers: bool,
    /// With -d: put labels on lines of their own
    #[arg(short = 's')]
    labels_on_own_lines: bool,
    /// With -d: describe each instruction in a comment
    #[arg(short = 'h')]
    descriptions: bool,
    /// Write to this folder or archive, or - for standard output, and not beside the input
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// With -c: compute the MaxStack and MaxLocal that a method omits, and widen far branches
    #[arg(long)]
    auto: bool,
    /// With -c: verify the classes; they are written even if they are rejected
    #[arg(long)]
    verify: bool,
    /// With -c: write the [LineNumber] tables, which are otherwise ignored
    #[arg(long)]
    keep_lines: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
    #[command(flatten)]
    jobs: Jobs,
    /// Print help
    #[arg(long, action = clap::ArgAction::Help)]
    help: Option<bool>,
}

pub fn run(args: Args) -> ExitCode {
    let limit = if args.assembles { limits::SOURCE_SIZE } else { limits::CLASS_SIZE };
    let inputs = Inputs::open(&args.inputs, limit);
    let class_path = ClassPath::new(inputs.clone(), &args.class_path.options());
    add_sources_with(&class_path, &AssembleOptions::default(), args.jobs, 1);
    let job = Job { args: &args, hierarchy: class_path.hierarchy(), class_path };
    match &args.out {
        Some(path) if has_archive_extension(path) && path.exists() && !args.overwrites => {
            let failure = Failure::new(codes::OUTPUT_CLASH, path.display(), "this archive exists");
            args.reporter.conclude(Err(failure.with_help("-o overwrites it")))
        }
        Some(path) => {
            let is_whole = args.recurses || !args.inputs.iter().any(|input| input.is_dir());
            job.convert(&inputs, &target_at(path), is_whole)
        }
        None => inputs.each().fold(ExitCode::SUCCESS, |status, input| {
            let is_archive = input.archives().next().is_some();
            let outcome =
                job.convert(&input, &target_beside(input.disk_paths().next(), is_archive), is_archive);
            if status == ExitCode::SUCCESS { outcome } else { status }
        }),
    }
}

fn target_at(path: &Path) -> Target {
    match path {
        _ if path == Path::new("-") => Target::File(None),
        _ if has_archive_extension(path) => Target::Archive { path: path.into(), store: false },
        _ => Target::Tree(path.into()),
    }
}

/// Beside an archive, that is a folder of its name.
fn target_beside(input: Option<&Path>, is_archive: bool) -> Target {
    let Some(input) = input else { return Target::File(None) };
    match input.parent().filter(|parent| !parent.as_os_str().is_empty()) {
        _ if input.is_dir() => Target::Tree(input.into()),
        _ if is_archive => Target::Tree(input.with_extension("")),
        parent => Target::Tree(parent.unwrap_or(Path::new(".")).into()),
    }
}

struct Job<'a> {
    args: &'a Args,
    /// All that the command line names, whose classes may refer to each other.
    class_path: ClassPath,
    hierarchy: Hierarchy,
}

impl Job<'_> {
    fn convert(&self, inputs: &Inputs, target: &Target, is_whole: bool) -> ExitCode {
        let args = self.args;
        let (extensions, made, content): (&[&str], _, _) = match args.assembles {
            true => (&["jasm", "jasml"], "class", Content::Binary),
            false => (&["class"], "jasm", Content::Text),
        };
        let is_in_reach = |input: &Input| {
            args.recurses
                || input.archive().is_some()
                || input.inner_path().is_none_or(|path| !path.contains('/'))
        };
        let conversion = Conversion {
            inputs,
            class_path: &self.class_path,
            warnings: Warnings::Shown,
            wants: &|input| input.matches(extensions) && is_in_reach(input),
            content,
            target,
            is_whole,
            is_exact: false,
            reporter: args.reporter,
            jobs: args.jobs,
        };
        let convert = |input: &Input, bytes: &[u8], text: &mut Vec<u8>, step: &mut Step| {
            let name = input.file_name();
            let stem = input.inner_path().unwrap_or(&name);
            let stem = stem.rsplit_once('.').map_or(stem, |(stem, _)| stem);
            let path = format!("{stem}.{made}");
            if !args.overwrites && matches!(target, Target::Tree(root) if root.join(&path).exists()) {
                let message = format!("`{}` exists, so this input is skipped", printable(&path));
                let warning = Diagnostic::warning(codes::OUTPUT_CLASH, Location::Whole, message);
                step.report(None, &[warning.with_help("-o overwrites it")]);
            } else if args.assembles {
                self.assemble(&Source::new(&name, bytes), path, target, step);
            } else if self.disassemble(bytes, text, step) {
                step.emit_text(path, text);
            }
        };
        conversion.run(convert, || {
            let failure = Failure::warning(codes::NOTHING_FOUND, inputs.name(), "nothing was converted");
            match inputs.matching(extensions).next() {
                Some(input) if !is_in_reach(&input) => failure.with_help("-r descends into subfolders"),
                _ => failure,
            }
        })
    }

    fn assemble(&self, source: &Source, path: String, target: &Target, step: &mut Step) {
        let mut options = AssembleOptions::default();
        options.language = Some(Language::Jasml);
        options.auto = if self.args.auto { Auto::Missing } else { Auto::Off };
        options.verify = self.args.verify;
        options.keep_lines = self.args.keep_lines;
        options.hierarchy = Some(&self.hierarchy);
        let assembly = assemble(source, &options);
        step.report(Some(source), &assembly.diagnostics);
        if let Some(file) = assembly.files.into_iter().next() {
            // A JVM finds a class in a jar only under its own name.
            let is_misplaced =
                matches!(target, Target::Archive { .. }) && !Path::new(&path).ends_with(&file.path);
            step.emit(if is_misplaced { file.path } else { path }, file.bytes.into());
        }
    }

    fn disassemble(&self, bytes: &[u8], text: &mut Vec<u8>, step: &mut Step) -> bool {
        let Args { line_numbers, labels_on_own_lines, descriptions, .. } = *self.args;
        let options = PrintOptions { line_numbers, labels_on_own_lines, descriptions };
        let mut diagnostics = Diagnostics::default();
        let class = ClassFile::read(bytes).map_err(|problem| {
            diagnostics.push(problem.to_error().with_help("`classforge jdec` prints any bytes"))
        });
        let is_printed = class.is_ok_and(|class| jasml::print(&class, options, text, &mut diagnostics));
        step.report(None, &diagnostics.into_sorted());
        is_printed
    }
}

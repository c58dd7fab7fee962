//! `classforge reduce`.

mod runner;

use std::cell::Cell;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use super::assemble::read_attribute_file;
use crate::class_path::ClassPathArgs;
use crate::output;
use crate::pipeline::Jobs;
use crate::report::{Reporter, printable};
use classforge::internal::files::archive::has_extension;
use classforge::internal::files::{Failure, codes};
use classforge::internal::text::counted;
use classforge::internal::tools::codes::NOT_INTERESTING;
use classforge::internal::tools::reduce::{Candidate, ReduceOptions, SameVerdict, Stop, reduce};
use classforge::{AssembleOptions, Source, assemble};
use runner::Runner;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge reduce Fuzzed.class -o Small.jasm --same-verdict
  classforge reduce app.jar -o Small.jasm -- ./still-crashes.sh {}

Exit status: 0 reduced; 1 the input fails the test, or an empty folder passes it; 2 could not run.")]
pub struct Args {
    /// Classes, sources, folders or archives
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The JASM source to write. It always holds the best result so far
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Keep the first finding of `verify`, in place of running a command
    #[arg(long, conflicts_with_all = ["command", "timeout", "show_output"])]
    same_verdict: bool,
    /// Fail a run that takes longer [default: ten times the first run, and at least 5]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Let the command print
    #[arg(long)]
    show_output: bool,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
    #[command(flatten)]
    jobs: Jobs,
    /// Exits 0 if the classes in the folder {} are still of interest. No shell reads it
    #[arg(last = true, value_name = "COMMAND", required_unless_present = "same_verdict")]
    command: Vec<OsString>,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.filter(|it| !it.is_zero()).ok_or("a timeout is a number of seconds above 0")
}

pub fn run(args: Args) -> ExitCode {
    let Err(failure) = reduce_inputs(&args) else { return ExitCode::SUCCESS };
    args.reporter.failure(&failure).print();
    ExitCode::from(if failure.diagnostic.code == NOT_INTERESTING { 1 } else { crate::USAGE })
}

fn reduce_inputs(args: &Args) -> Result<(), Failure> {
    let name = args.output.file_name().unwrap_or_default().to_string_lossy();
    if !has_extension(&*name, &["jasm"]) {
        return Err(Failure::new(
            codes::CANNOT_WRITE,
            args.output.display(),
            "the result is JASM, so its name must end in .jasm",
        ));
    }
    output::refuse_input(&args.output, &args.inputs)?;
    // Without the inputs, or a class that is dropped would still be found.
    let hierarchy = args.class_path.open(&[]).hierarchy();
    let (files, input) = (read_classes(args)?, args.inputs[0].display());
    let refusal = |message: &str| Failure::new(NOT_INTERESTING, &input, message);
    let verdict = args.same_verdict.then(|| SameVerdict::new(&files, &hierarchy));
    let verdict =
        verdict.map(|it| it.ok_or_else(|| refusal("`verify` rejects no class of the input"))).transpose()?;
    let mut runner = Runner::new(args);
    let (tests, problem) = (Cell::new(0), Cell::new(None));
    let give_up = |failure| {
        problem.set(Some(failure));
        Stop::Abandoned
    };
    let mut test = |batch: &[Candidate]| {
        tests.set(tests.get() + batch.len());
        match &verdict {
            Some(verdict) => Ok(batch.iter().map(|candidate| verdict.passes(candidate)).collect()),
            None => runner.run(batch).map_err(give_up),
        }
    };
    let mut keep = |best: &Candidate| {
        let text = best.text();
        output::write_file(&args.output, text.as_bytes()).map_err(give_up)?;
        let sizes = [
            counted(best.classes.len(), "class"),
            counted(text.lines().count(), "line"),
            counted(tests.get(), "test"),
        ];
        if !args.quiet {
            anstream::eprintln!("{}: {}, {} after {}", printable(&name), sizes[0], sizes[1], sizes[2]);
        }
        Ok(())
    };
    let options = ReduceOptions {
        source_name: &name,
        hierarchy: &hierarchy,
        jobs: if args.same_verdict { 1 } else { args.jobs.threads() },
    };
    match reduce(&files, &options, &mut test, &mut keep) {
        Ok(_) => Ok(()),
        Err(Stop::NothingPasses) => Err(refusal("the command also exits 0 for an empty folder")
            .with_help("it must look at the folder {}, and fail unless it finds what you are after")),
        Err(_) => Err(problem.take().unwrap_or_else(|| {
            refusal("the command does not exit 0 for the input itself")
                .with_help("--show-output shows what it prints")
        })),
    }
}

/// The path and the bytes of each class that a JVM would load from the inputs.
fn read_classes(args: &Args) -> Result<Vec<(String, Vec<u8>)>, Failure> {
    let (class_path, mut files) = (args.class_path.open(&args.inputs), Vec::new());
    crate::first_pass::add_sources(&class_path, args.jobs);
    let (hierarchy, mut options) = (class_path.hierarchy(), AssembleOptions::default());
    options.hierarchy = Some(&hierarchy);
    options.read_file = Some(&read_attribute_file);
    for entry in class_path.entries().filter(|entry| !entry.is_hidden()) {
        let (name, bytes) = (entry.input().file_name().into_owned(), entry.read()?);
        if !entry.is_source() {
            let path = if entry.name().is_empty() { name } else { format!("{}.class", entry.name()) };
            files.push((path, bytes));
            continue;
        }
        let source = Source::new(&name, &bytes);
        let assembly = assemble(&source, &options);
        if assembly.has_errors() {
            args.reporter.render(&entry.location(), Some(&source), &assembly.diagnostics).print();
            return Err(Failure::new(
                codes::CANNOT_READ,
                entry.location(),
                "has errors, so there is nothing to reduce",
            ));
        }
        files.extend(assembly.files.into_iter().map(|file| (file.path, file.bytes)));
    }
    args.reporter.failures(class_path.warnings()).print();
    if files.is_empty() {
        return Err(Failure::new(
            codes::NOTHING_FOUND,
            class_path.inputs().name(),
            "there is no class to reduce",
        ));
    }
    Ok(files)
}

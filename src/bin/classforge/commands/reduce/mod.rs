//! `classforge reduce`.

mod runner;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use classforge::{Application, Event};
use runner::Runner;

use crate::arguments::ApplicationArgs;
use crate::output;
use crate::report::{Reporter, counted, print_note};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge reduce Fuzzed.class -o Small.jasm --same-verdict
  classforge reduce app.jar -o Small.jasm -- ./still-crashes.sh {}

Exit status: 0 reduced; 1 the input fails the test, or an empty folder passes it; 2 could not run.")]
pub struct ReduceArgs {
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
    /// Replace the output even if it is an input, or no earlier result
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    application: ApplicationArgs,
    #[command(flatten)]
    reporter: Reporter,
    /// Exits 0 if the classes in the folder {} are still of interest. No shell reads it
    #[arg(last = true, value_name = "COMMAND", required_unless_present = "same_verdict")]
    command: Vec<OsString>,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.filter(|it| !it.is_zero()).ok_or("a timeout is a number of seconds above 0")
}

pub fn run(args: ReduceArgs) -> ExitCode {
    let app = Application::new(&args.inputs, &args.application.options());
    let destination = output::file(&args.output).with_force(args.force);
    let mut printer = args.reporter.printer();
    let show = |event: Event| {
        if let Event::Reduced { classes, lines, tests, .. } = event
            && !args.quiet
        {
            let sizes = format!("{}, {}", counted(classes, "class"), counted(lines, "line"));
            print_note(&format!("{}: {sizes} after {}", args.output.display(), counted(tests, "test")));
        }
        printer.show(event)
    };
    let result = if args.same_verdict {
        app.reduce_to_verdict(&destination, show)
    } else {
        let runner = Runner::new(&args);
        app.reduce_in_folders(|folder| runner.passes(folder), &destination, show)
    };
    let status = match &result {
        Ok(summary) if summary.failed == 0 => 0,
        Err(failure) if failure.diagnostic.code() == "not-interesting" => 1,
        _ => crate::USAGE,
    };
    printer.finish(result, |_| String::new());
    ExitCode::from(status)
}

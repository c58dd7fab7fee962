//! `classforge fmt`: rewrites sources in place, each in its own encoding.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{Application, ApplicationOptions};

use crate::arguments::Jobs;
use crate::output;
use crate::report::{Reporter, counted};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge fmt --check src")]
pub struct FmtArgs {
    /// Sources, and folders of .jasm and .jcod files; - is standard input, formatted to standard output
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Change nothing, and fail if a source is not formatted
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: FmtArgs) -> ExitCode {
    let mut options = ApplicationOptions::default();
    options.threads = args.jobs.jobs;
    options.progress = io::stderr().is_terminal();
    let app = Application::new(&args.inputs, &options);
    let mut printer = args.reporter.printer();
    let result = if args.check {
        app.check_format(|event| printer.show(event))
    } else {
        app.format(&output::stdout(), |event| printer.show(event))
    };
    let verb = if args.check { "checked" } else { "formatted" };
    let summary = printer.finish(result, |summary| format!("{verb} {}", counted(summary.files, "file")));
    ExitCode::from(u8::from(summary.is_none_or(|summary| summary.failed > 0)))
}

//! `classforge verify`.

use std::path::PathBuf;
use std::process::ExitCode;

use classforge::internal::app::application::Application;
use classforge::internal::app::event::Summary;

use crate::arguments::ApplicationArgs;
use crate::report::{CheckReporter, counted};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge verify -cp lib.jar app.jar
  classforge verify --release 8 app.jar
  classforge verify --auto Loop.jasm

Exit status: 0 all accepted, 1 some rejected, 2 could not run, 3 none rejected but some undecided.")]
pub struct Args {
    /// Class files, sources, folders, archives, - for standard input, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    application: ApplicationArgs,
    #[command(flatten)]
    reporter: CheckReporter,
}

pub fn run(args: Args) -> ExitCode {
    let application = Application::new(&args.inputs, &args.application.options());
    let mut printer = args.reporter.printer();
    let result = application.verify(|event| printer.show(event));
    let summary = printer.finish(result, |summary| {
        let files = counted(summary.files, "file");
        format!("verified {files} ({} rejected, {} undecided)", summary.rejected, summary.undecided)
    });
    ExitCode::from(summary.as_ref().map_or(crate::USAGE, status))
}

fn status(summary: &Summary) -> u8 {
    if summary.failed > 0 {
        crate::USAGE
    } else if summary.rejected > 0 {
        1
    } else if summary.undecided > 0 {
        3
    } else {
        0
    }
}

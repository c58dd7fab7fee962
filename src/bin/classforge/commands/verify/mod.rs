//! `classforge verify`.

mod ask;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use classforge::internal::Comparison;
use classforge::{Application, Summary};

use crate::arguments::ApplicationArgs;
use crate::report::{CheckReporter, Format, counted};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge verify -cp lib.jar app.jar
  classforge verify --release 8 app.jar
  classforge verify --auto Loop.jasm
  classforge verify --ask jdk-8 --ask jdk-21 tests

Exit status: 0 all accepted, 1 some rejected or a JVM differs, 2 could not run, 3 none rejected but some undecided.")]
pub struct VerifyArgs {
    /// Class files, sources, folders, archives, - for standard input, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Have this JDK load and link each class too, and compare its verdicts; may be repeated
    #[arg(long, value_name = "HOME")]
    ask: Vec<PathBuf>,
    /// How long a JVM that is asked may take over one class
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "ask", value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
    #[command(flatten)]
    application: ApplicationArgs,
    #[command(flatten)]
    reporter: CheckReporter,
}

pub fn run(args: VerifyArgs) -> ExitCode {
    let application = Application::new(&args.inputs, &args.application.options());
    let mut printer = args.reporter.printer();
    let result = application.verify(|event| printer.show(event));
    let mut comparisons = Vec::new();
    let result = result.and_then(|summary| {
        comparisons = ask::ask_all(&application, &args.ask, Duration::from_secs(args.timeout))?;
        Ok(summary)
    });
    let format = printer.format();
    let summary = printer.finish(result, |summary| {
        let files = counted(summary.files, "file");
        format!("verified {files} ({} rejected, {} undecided)", summary.rejected, summary.undecided)
    });
    let Some(summary) = summary else { return ExitCode::from(crate::USAGE) };
    if !args.ask.is_empty() {
        // The status tells the result, even if the table cannot be written.
        _ = match format {
            Format::Json => io::stdout().write_all(ask::json_lines(&comparisons).as_bytes()),
            _ if args.reporter.is_sarif() => {
                io::stderr().write_all(Comparison::table(&comparisons).as_bytes())
            }
            _ => io::stdout().write_all(Comparison::table(&comparisons).as_bytes()),
        };
    }
    ExitCode::from(status(&summary, comparisons.iter().any(|comparison| comparison.fails)))
}

fn status(summary: &Summary, a_jvm_disagrees: bool) -> u8 {
    if summary.failed > 0 {
        crate::USAGE
    } else if summary.rejected > 0 || a_jvm_disagrees {
        1
    } else if summary.undecided > 0 {
        3
    } else {
        0
    }
}

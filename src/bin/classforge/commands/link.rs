//! `classforge link`.

use std::path::PathBuf;
use std::process::ExitCode;

use classforge::LinkOptions;
use classforge::internal::app::application::Application;

use crate::arguments::ApplicationArgs;
use crate::report::{CheckReporter, Format, counted};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge link app.jar 'lib/*'
  classforge link app.jar 'lib/*' --from app.Main
  classforge link app.jar -cp 'lib/*' --baseline link.txt

Exit status: 0 no error can be met, 1 some can, 2 could not run.")]
pub struct Args {
    /// The code to judge: jars, folders, class files, sources, `dir/*`, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Only what this main class can reach; of a class without `main`, what its methods can
    #[arg(long, value_name = "CLASS")]
    from: Vec<String>,
    /// Only the findings that are not in FILE
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept today's findings: write them to FILE, and do not report them
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    write_baseline: Option<PathBuf>,
    /// Show every cause, and not only the worst of each kind
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    application: ApplicationArgs,
    #[command(flatten)]
    reporter: CheckReporter,
}

pub fn run(args: Args) -> ExitCode {
    let mut printer = args.reporter.printer();
    printer.group_causes(false);
    let mut options = LinkOptions::default();
    options.from = args.from;
    options.by_cause = printer.format() == Format::Human;
    options.all_causes = args.all;

    let app = Application::new(&args.inputs, &args.application.options());
    let result = if let Some(path) = &args.write_baseline {
        app.write_baseline(path, &options, |event| printer.show(event))
    } else if let Some(path) = &args.baseline {
        app.link_with_baseline(path, &options, |event| printer.show(event))
    } else {
        app.link(&options, |event| printer.show(event))
    };
    match printer.finish(result, |summary| format!("linked {}", counted(summary.files, "class"))) {
        Some(summary) if summary.failed == 0 => ExitCode::from(u8::from(summary.rejected > 0)),
        _ => ExitCode::from(crate::USAGE),
    }
}

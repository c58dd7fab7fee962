//! `classforge link`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{Application, LinkOptions, Summary};

use crate::arguments::ApplicationArgs;
use crate::report::{CheckReporter, Format, counted};

const UNDECIDED: u8 = 3;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge link app.jar 'lib/*'
  classforge link app.jar 'lib/*' --from app.Main
  classforge link app.jar -cp 'lib/*' --baseline link.txt
  classforge link -- java -cp 'app.jar:lib/*' app.Main

Exit status: 0 no error can be met, 1 some can, 2 could not run, 3 it takes a newer JDK to tell.")]
pub struct LinkArgs {
    /// The code to judge: jars, folders, class files, sources, `dir/*`, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required_unless_present_any = ["java", "module"])]
    inputs: Vec<PathBuf>,
    /// Judge what this main class can reach, on -cp too; of a class without `main`, what its methods can
    #[arg(long, value_name = "CLASS")]
    from: Vec<String>,
    /// Judge the inputs in full, and what they can reach on -cp
    #[arg(long)]
    from_inputs: bool,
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
    /// A command line of java, in place of the inputs. It is read, and not run
    #[arg(last = true, value_name = "JAVA", conflicts_with_all = ["inputs", "class_path"])]
    java: Vec<OsString>,
}

pub fn run(args: LinkArgs) -> ExitCode {
    let mut printer = args.reporter.printer();
    printer.group_causes(false);
    let mut options = LinkOptions::default();
    options.from = args.from;
    options.from_inputs = args.from_inputs;
    options.by_cause = printer.format() == Format::Human;
    options.all_causes = args.all;

    let app = if args.java.is_empty() {
        Ok(Application::new(&args.inputs, &args.application.options()))
    } else {
        Application::started_by(&args.java, &args.application.options())
    };
    let result = app.and_then(|app| match (&args.write_baseline, &args.baseline) {
        (Some(path), _) => app.write_baseline(path, &options, |event| printer.show(event)),
        (None, Some(path)) => app.link_with_baseline(path, &options, |event| printer.show(event)),
        (None, None) => app.link(&options, |event| printer.show(event)),
    });
    let summary = printer.finish(result, |summary| format!("linked {}", counted(summary.files, "class")));
    ExitCode::from(match summary {
        None | Some(Summary { failed: 1.., .. }) => crate::USAGE,
        Some(Summary { rejected: 1.., .. }) => 1,
        Some(Summary { undecided: 1.., .. }) => UNDECIDED,
        Some(_) => 0,
    })
}

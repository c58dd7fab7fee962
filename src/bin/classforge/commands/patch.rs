//! `classforge patch`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use classforge::{Application, Destination, Event, Failure, Patch};
use serde_json::json;

use crate::arguments::{Jobs, application_options};
use crate::class_path::ClassPathArgs;
use crate::output::{self, STDOUT};
use crate::report::{self, Format, Reporter, counted};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge jdis --class StringUtils --method isEmpty -o Fix.jasm lib.jar
  classforge patch lib.jar Fix.jasm -o new.jar
  classforge patch lib.jar classes/a/Fixed.class -o new.jar")]
#[command(group = clap::ArgGroup::new("destination").required(true).multiple(true))]
pub struct PatchArgs {
    /// The archive or class file to patch; app.jar!lib/b.jar is an archive inside another
    target: PathBuf,
    /// Sources whose members replace those of the same name and descriptor, or are added; or class files
    /// that replace their classes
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
    /// Go ahead with a patch that is refused as a likely mistake, such as one that breaks other code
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

impl PatchArgs {
    fn patch(&self) -> Patch {
        let mut patch = Patch::default();
        patch.sources = self.sources.clone();
        patch.add = self.add.clone();
        patch.remove = self.remove.clone();
        patch.force = self.force;
        patch.no_verify = self.no_verify;
        patch.drop_signature = self.drop_signature;
        patch
    }

    /// Whether the result itself goes to standard output, or may do so.
    fn writes_to_stream(&self) -> bool {
        let is_stream = |path: &Path| {
            path == STDOUT
                || path == "/dev/stdout"
                || path.starts_with("/dev/fd")
                || path.starts_with("/proc")
        };
        is_stream(self.output.as_deref().unwrap_or(&self.target))
    }

    fn print_report(&self, mut lines: Vec<String>) -> Result<(), Failure> {
        if self.dry_run && self.reporter.format != Format::Json {
            lines.push("nothing is written in a dry run".into());
        }
        if self.writes_to_stream() {
            lines.iter().for_each(|line| report::print_note(line));
            return Ok(());
        }
        output::print(lines.into_iter().map(|line| line + "\n").collect::<String>().as_bytes())
    }
}

pub fn run(args: PatchArgs) -> ExitCode {
    let application =
        Application::new([&args.target], &application_options(&args.class_path, Jobs::default()));
    let destination = match args.output.as_deref().or(application.file()) {
        _ if args.dry_run => Destination::nowhere(),
        Some(path) => output::file(path).with_force(args.force),
        None => output::stdout(),
    };
    let mut printer = args.reporter.printer();
    let mut lines = Vec::new();
    let result = application.patch(&args.patch(), &destination, |event| {
        let Event::Edit(edit) = event else { return printer.show(event) };
        lines.push(match args.reporter.format {
            Format::Json => report::json_line(&json!({
                "change": edit.change(), "kind": edit.kind(), "class": edit.class, "member": edit.member,
                "path": edit.path, "note": edit.note,
            })),
            _ => edit.to_string(),
        });
        ControlFlow::Continue(())
    });
    printer.flush();
    let result = result.and_then(|summary| match summary.failed {
        0 => args.print_report(lines).map(|()| summary),
        _ => Ok(summary),
    });
    let summary = printer.finish(result, |summary| {
        let is_written = summary.failed == 0 && !args.dry_run;
        if is_written { format!("patched {}", counted(summary.files, "class")) } else { String::new() }
    });
    if summary.is_some_and(|summary| summary.failed == 0) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

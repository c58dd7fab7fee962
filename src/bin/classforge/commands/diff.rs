//! `classforge diff`.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use classforge::internal::{DiffDetail, DiffReport};
use classforge::{ApiReview, Application, DiffOptions, Difference, Event, Failure};
use serde_json::{Value, json};

use crate::USAGE;
use crate::arguments::{Jobs, application_options};
use crate::class_path::ClassPathArgs;
use crate::output;
use crate::report::{self, CheckReporter, Format, counted};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Ignored {
    /// Source file names, line numbers and local variable tables
    Debug,
    /// Stack map frames
    Frames,
    /// The class-file version
    Version,
}

#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 the same, 1 different (with --api: linking breaks), 2 could not run.\n\n\
    Examples:\n  classforge diff --ignore debug,frames old.jar new.jar\n  classforge diff --api old/lib new/lib"
)]
pub struct DiffArgs {
    /// A class file, an archive or a folder
    old: PathBuf,
    /// Likewise. An archive can be compared with a folder
    new: PathBuf,
    /// Only these classes: a.b.C, a/b/C or just C, with * and ? as wildcards
    #[arg(long = "class", value_name = "GLOB")]
    classes: Vec<String>,
    /// Only the changes that outside code can see; fail only on those that break linking
    #[arg(long)]
    api: bool,
    /// With --api: leave out these classes, named as for --class
    #[arg(long, value_name = "GLOB", requires = "api")]
    exclude: Vec<String>,
    /// With --api: leave out the members, classes and packages that carry this annotation
    #[arg(long, value_name = "CLASS", requires = "api")]
    exclude_annotated: Vec<String>,
    /// What is no difference
    #[arg(long, value_name = "KIND,...", value_delimiter = ',')]
    ignore: Vec<Ignored>,
    /// List what differs with counts of lines, and leave out the lines themselves
    #[arg(long)]
    stat: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    reporter: CheckReporter,
}

pub fn run(args: DiffArgs) -> ExitCode {
    let is_sarif = args.reporter.is_sarif();
    if is_sarif && !args.api {
        report::print_note("error: --message-format sarif is for `diff --api`");
        return ExitCode::from(USAGE);
    }
    let old = args.open(&args.old);
    let new = args.open(&args.new);
    let mut printer = args.reporter.printer();
    let mut found = DiffReport::default();
    let on_event = |event: Event| {
        match event {
            Event::Difference(file) => found.files.push(file.clone()),
            Event::ApiChange(change) => found.changes.push(change.clone()),
            _ => {}
        }
        printer.show(event)
    };
    let result = if args.api {
        old.diff_api(&new, &args.review(), on_event)
    } else {
        old.diff(&new, &args.options(), on_event)
    };
    printer.flush();
    let result = result.and_then(|summary| {
        let printed = if is_sarif { Ok(()) } else { args.print(&found, printer.format()) };
        printed.map(|()| summary)
    });
    let what = if args.api {
        String::new()
    } else {
        format!("found {} different", counted(found.files.len(), "file"))
    };
    match printer.finish(result, |_| what) {
        Some(summary) if summary.failed == 0 => {
            let count = if args.api { summary.breaks } else { summary.differences };
            ExitCode::from(u8::from(count > 0))
        }
        _ => ExitCode::from(USAGE),
    }
}

impl DiffArgs {
    fn open(&self, path: &PathBuf) -> Application {
        // This is what git gives for the side on which a file does not exist.
        let paths = Some(path).filter(|path| *path != "/dev/null");
        Application::new(paths, &application_options(&self.class_path, self.jobs))
    }

    fn options(&self) -> DiffOptions {
        let mut options = DiffOptions::default();
        options.ignore_debug = self.ignore.contains(&Ignored::Debug);
        options.ignore_frames = self.ignore.contains(&Ignored::Frames);
        options.ignore_version = self.ignore.contains(&Ignored::Version);
        options.classes = self.classes.clone();
        options
    }

    fn review(&self) -> ApiReview {
        let mut review = ApiReview::default();
        review.classes = self.classes.clone();
        review.exclude = self.exclude.clone();
        review.exclude_annotated = self.exclude_annotated.clone();
        review.ignore_version = self.ignore.contains(&Ignored::Version);
        review
    }

    fn print(&self, found: &DiffReport, format: Format) -> Result<(), Failure> {
        let text = match format {
            Format::Json => self.as_json(found).iter().map(|value| report::json_line(value) + "\n").collect(),
            _ if self.stat => found.text(DiffDetail::Counts),
            Format::Short => found.text(DiffDetail::List),
            _ if report::wants_colour(&io::stdout()) => found.text(DiffDetail::Coloured),
            _ => found.text(DiffDetail::Full),
        };
        output::print(text.as_bytes())
    }

    fn as_json(&self, found: &DiffReport) -> Vec<Value> {
        let mut values = Vec::new();
        for file in &found.files {
            let parts: Vec<_> = file.parts.iter().map(|part| self.part_as_json(part)).collect();
            let mut value = json!({ "path": file.path, "kind": file.kind(), "change": file.change.name(), "parts": parts });
            if let Some(old_path) = &file.old_path {
                value["old_path"] = old_path.as_str().into();
            }
            if !file.hunks.is_empty() {
                let counts = file.line_counts();
                value["lines_added"] = counts.added.into();
                value["lines_removed"] = counts.removed.into();
                value["diff"] = self.shown(&file.hunks).into();
            }
            values.push(value);
        }
        for change in &found.changes {
            values.push(json!({
                "class": change.class, "member": change.member, "change": change.change.name(),
                "message": change.description(), "breaks": change.breaks.is_some(),
                "jvm_error": change.breaks.map(|error| error.name()), "exported": change.is_exported,
                "source_file": change.source_file, "source_line": change.source_line,
            }));
        }
        values
    }

    fn part_as_json(&self, part: &Difference) -> Value {
        let counts = part.line_counts();
        json!({
            "kind": part.part.name(), "name": part.name, "change": part.change.name(),
            "lines_added": counts.added, "lines_removed": counts.removed, "diff": self.shown(&part.hunks),
        })
    }

    fn shown<'a>(&self, hunks: &'a str) -> Option<&'a str> {
        Some(hunks).filter(|hunks| !self.stat && !hunks.is_empty())
    }
}

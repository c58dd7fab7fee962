//! `classforge diff`: pairs the files of two inputs by path, and compares them in parallel.

use std::collections::BTreeMap;
use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::json;

use crate::pipeline::Jobs;
use crate::progress::{Progress, counted};
use crate::report::{self, Format, Reporter};
use crate::{USAGE, output};
use classforge::internal::files::input::{Buffer, Input, Inputs};
use classforge::internal::files::{Failure, codes};
use classforge::internal::limits;
use classforge::internal::tools::diff::{Change, DiffOptions, Difference, diff};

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
#[command(after_help = "Exit status: 0 the same, 1 different, 2 could not run.\n\n\
    Example:\n  classforge diff --ignore debug,frames old.jar new.jar")]
pub struct Args {
    /// A class file, an archive or a folder
    old: PathBuf,
    /// Likewise. An archive can be compared with a folder
    new: PathBuf,
    /// What is no difference
    #[arg(long, value_name = "KIND,...", value_delimiter = ',')]
    ignore: Vec<Ignored>,
    /// List what differs with counts of lines, and leave out the lines themselves
    #[arg(long)]
    stat: bool,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    reporter: Reporter,
}

/// The two files of one path.
struct Pair<'a> {
    path: String,
    files: [Option<Input<'a>>; 2],
}

/// A file that differs.
struct Entry {
    path: String,
    is_class: bool,
    change: Change,
    /// For a changed class.
    differences: Vec<Difference>,
}

pub fn run(args: Args) -> ExitCode {
    match compare_all(&args) {
        Ok(status) => ExitCode::from(status),
        Err(failure) => {
            args.reporter.failure(&failure).print();
            ExitCode::from(USAGE)
        }
    }
}

fn compare_all(args: &Args) -> Result<u8, Failure> {
    let sides =
        [&args.old, &args.new].map(|path| Inputs::open(std::slice::from_ref(path), limits::CLASS_SIZE));
    let pairs = pair_up(&sides)?;
    let mut options = DiffOptions::default();
    options.ignore_debug = args.ignore.contains(&Ignored::Debug);
    options.ignore_frames = args.ignore.contains(&Ignored::Frames);
    options.ignore_version = args.ignore.contains(&Ignored::Version);
    let (total, mut entries) = (pairs.len(), Vec::new());
    let mut progress = Progress::new(|| total);
    let work = |buffers: &mut [Buffer; 2], pair| compare(pair, &options, buffers);
    args.jobs.run(pairs.into_iter(), work, |outcome| {
        progress.step();
        match outcome {
            Ok(entry) => entries.extend(entry),
            Err(failure) => progress.print(&args.reporter.failure(&failure)),
        }
        ControlFlow::Continue(())
    });
    progress.finish(&format!("compared {} ({} different)", counted(total, "file"), entries.len()));

    let text = match args.reporter.format {
        Format::Json => json_lines(&entries, args.stat),
        _ if args.stat => list(&entries, true) + &totals(&entries),
        Format::Short => list(&entries, false),
        Format::Human => list(&entries, false) + &hunks(&entries, report::wants_colour(&io::stdout())),
    };
    output::print(text.as_bytes())?;
    Ok(if progress.errors > 0 { USAGE } else { u8::from(!entries.is_empty()) })
}

/// In order of path. Entries of one name in an archive are paired in their own order.
fn pair_up(sides: &[Inputs; 2]) -> Result<Vec<Pair<'_>>, Failure> {
    let mut paths: BTreeMap<String, [Vec<Input>; 2]> = BTreeMap::new();
    let mut lone = [None, None];
    for (side, inputs) in sides.iter().enumerate() {
        for input in inputs.all().filter(|input| !input.is_folder()) {
            if let Some(path) = input.inner_path() {
                paths.entry(path.to_owned()).or_default()[side].push(input);
            } else {
                // What could not be opened or listed has no path either, and fails here.
                input.read(limits::CLASS_SIZE, &mut Buffer::default())?;
                lone[side] = Some(input);
            }
        }
    }
    match &lone {
        [None, None] => {}
        [Some(_), Some(new)] => return Ok(vec![Pair { path: new.name(), files: lone }]),
        [Some(file), None] | [None, Some(file)] => {
            let message = "one file cannot be compared with an archive or a folder";
            return Err(Failure::new(codes::UNLIKE_INPUTS, file.name(), message));
        }
    }
    let pairs = paths.into_iter().flat_map(|(path, files)| {
        let mut files = files.map(Vec::into_iter);
        std::iter::from_fn(move || {
            let files = files.each_mut().map(Iterator::next);
            files.iter().any(Option::is_some).then(|| Pair { path: path.clone(), files })
        })
    });
    Ok(pairs.collect())
}

fn compare(
    pair: Pair,
    options: &DiffOptions,
    [left, right]: &mut [Buffer; 2],
) -> Result<Option<Entry>, Failure> {
    let is_class = pair.files.iter().flatten().all(|file| file.matches(&["class"]));
    let limit = if is_class { limits::CLASS_SIZE } else { limits::SOURCE_SIZE };
    let mut differences = Vec::new();
    let change = match &pair.files {
        [None, _] => Change::Added,
        [_, None] => Change::Removed,
        [Some(old), Some(new)] => {
            let (old, new) = (old.read(limit, left)?, new.read(limit, right)?);
            if is_class {
                differences = diff(old, new, options);
            }
            if old == new || is_class && differences.is_empty() {
                return Ok(None);
            }
            Change::Changed
        }
    };
    Ok(Some(Entry { path: pair.path, is_class, change, differences }))
}

impl Entry {
    fn noun(&self) -> &'static str {
        if self.is_class { "class" } else { "resource" }
    }
}

/// `header`, or such as `method size:"()I"`.
fn title(difference: &Difference) -> String {
    format!("{} {}", difference.part.name(), difference.name).trim_end().to_owned()
}

/// How many lines are added, and how many removed.
fn line_counts(difference: &Difference) -> [usize; 2] {
    ['+', '-'].map(|sign| difference.hunks.lines().filter(|line| line.starts_with(sign)).count())
}

fn list(entries: &[Entry], with_counts: bool) -> String {
    let mut out = String::new();
    for entry in entries {
        out += &format!("{} {} {}\n", entry.change.name(), entry.noun(), report::printable(&entry.path));
        for difference in &entry.differences {
            out += &format!("  {} {}", difference.change.name(), title(difference));
            if with_counts && difference.change == Change::Changed {
                let [added, removed] = line_counts(difference);
                out += &format!(" +{added} -{removed}");
            }
            out.push('\n');
        }
    }
    out
}

fn totals(entries: &[Entry]) -> String {
    if entries.is_empty() {
        return String::new();
    }
    let count = |change| {
        format!("{} {}", entries.iter().filter(|entry| entry.change == change).count(), change.name())
    };
    format!("files: {}\n", [Change::Changed, Change::Added, Change::Removed].map(count).join(", "))
}

fn hunks(entries: &[Entry], colour: bool) -> String {
    let mut out = String::new();
    for entry in entries {
        for difference in entry.differences.iter().filter(|difference| difference.change == Change::Changed) {
            let heading = format!("{} {}", report::printable(&entry.path), title(difference));
            out += &format!("\n--- {heading}\n+++ {heading}\n");
            for line in difference.hunks.lines() {
                out += &match line.as_bytes().first() {
                    Some(b'-') if colour => format!("\x1B[31m{line}\x1B[0m\n"),
                    Some(b'+') if colour => format!("\x1B[32m{line}\x1B[0m\n"),
                    _ => format!("{line}\n"),
                };
            }
        }
    }
    out
}

/// One object for each file that differs.
fn json_lines(entries: &[Entry], stat: bool) -> String {
    let part = |difference: &Difference| {
        let [added, removed] = line_counts(difference);
        json!({
            "kind": difference.part.name(),
            "name": difference.name,
            "change": difference.change.name(),
            "lines_added": added,
            "lines_removed": removed,
            "diff": Some(&difference.hunks).filter(|hunks| !stat && !hunks.is_empty()),
        })
    };
    let file = |entry: &Entry| {
        let parts: Vec<_> = entry.differences.iter().map(part).collect();
        let value = json!({ "path": entry.path, "kind": entry.noun(), "change": entry.change.name(), "parts": parts });
        report::json_line(&value) + "\n"
    };
    entries.iter().map(file).collect()
}

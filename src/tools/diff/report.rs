//! Differences as text for people.

use std::fmt::Write;

use super::{ApiChange, Change, DiffedKind, Difference, FileDifference, LineCounts};
use crate::classfile::names::simple_name;
use crate::text::literal::printable;

const RED: &str = "\x1B[31m";
const GREEN: &str = "\x1B[32m";
const PLAIN: &str = "\x1B[0m";

/// How much a report says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DiffDetail {
    /// A line for each thing that differs.
    List,
    /// Numbers in place of the details.
    Counts,
    Full,
    /// With the terminal's red and green.
    Coloured,
}

/// What a comparison has found. It has either files or changes of an API.
#[derive(Default)]
pub struct DiffReport {
    pub files: Vec<FileDifference>,
    pub changes: Vec<ApiChange>,
}

impl DiffReport {
    pub fn text(&self, detail: DiffDetail) -> String {
        let mut out = String::new();
        write_list(&mut out, &self.files, detail);
        if matches!(detail, DiffDetail::Full | DiffDetail::Coloured) {
            self.files.iter().for_each(|file| write_lines(&mut out, file, detail));
        }
        if !self.changes.is_empty() {
            write_api_changes(&mut out, &self.changes, detail);
        }
        out
    }
}

/// `header`, or such as `method size:"()I"`.
fn title(part: &Difference) -> String {
    format!("{} {}", part.part.name(), part.name).trim_end().to_owned()
}

fn write_list(out: &mut String, files: &[FileDifference], detail: DiffDetail) {
    let counts = |hunks: &str| {
        if detail != DiffDetail::Counts || hunks.is_empty() {
            return String::new();
        }
        let LineCounts { added, removed } = LineCounts::of(hunks);
        format!(" +{added} -{removed}")
    };
    for file in files {
        _ = write!(out, "{} {} {}", file.change.name(), file.kind(), printable(&file.path));
        if file.kind == DiffedKind::Archive {
            _ = write!(out, ", was {}", printable(file.old_path.as_ref().unwrap_or(&file.path)));
        }
        _ = writeln!(out, "{}", counts(&file.hunks));
        for part in &file.parts {
            _ = writeln!(out, "  {} {}{}", part.change.name(), title(part), counts(&part.hunks));
        }
    }
    if detail == DiffDetail::Counts && !files.is_empty() {
        let count = |change| files.iter().filter(|file| file.change == change).count();
        let totals = [Change::Changed, Change::Added, Change::Removed]
            .map(|it| format!("{} {}", count(it), it.name()));
        _ = writeln!(out, "files: {}", totals.join(", "));
    }
}

fn write_lines(out: &mut String, file: &FileDifference, detail: DiffDetail) {
    let new = printable(&file.path);
    let old = printable(file.old_path.as_ref().unwrap_or(&file.path));
    if !file.hunks.is_empty() {
        _ = write!(out, "\n--- {old}\n+++ {new}\n");
        write_hunks(out, &file.hunks, detail);
    }
    for part in file.parts.iter().filter(|part| !part.hunks.is_empty()) {
        let title = title(part);
        _ = write!(out, "\n--- {old} {title}\n+++ {new} {title}\n");
        write_hunks(out, &part.hunks, detail);
    }
}

fn write_hunks(out: &mut String, hunks: &str, detail: DiffDetail) {
    for line in hunks.lines() {
        _ = match line.as_bytes().first() {
            Some(b'-') if detail == DiffDetail::Coloured => writeln!(out, "{RED}{line}{PLAIN}"),
            Some(b'+') if detail == DiffDetail::Coloured => writeln!(out, "{GREEN}{line}{PLAIN}"),
            _ => writeln!(out, "{line}"),
        };
    }
}

/// Each break has a line. Unless `detail` is a list, the other changes have one line for each class.
fn write_api_changes(out: &mut String, changes: &[ApiChange], detail: DiffDetail) {
    let (breaks, others): (Vec<_>, Vec<_>) = changes.iter().partition(|change| change.breaks.is_some());
    if detail == DiffDetail::List {
        others.iter().for_each(|change| _ = writeln!(out, "{}", line(change)));
    } else if detail != DiffDetail::Counts && !others.is_empty() {
        let (of_library, of_classes): (Vec<&ApiChange>, Vec<_>) =
            others.iter().partition(|it| it.kind.is_of_library());
        of_library.iter().for_each(|change| _ = writeln!(out, "{}", line(change)));
        for changes in of_classes.chunk_by(|one, next| package(one) == package(next)) {
            write_package(out, changes);
        }
        out.push('\n');
    }
    // They come last, where a terminal leaves them in view.
    let mark = if detail == DiffDetail::Coloured { &format!("{RED}BREAKS{PLAIN}") } else { "BREAKS" };
    for change in &breaks {
        _ = writeln!(out, "{mark} {}", line(change));
    }
    if detail != DiffDetail::List {
        _ = writeln!(out, "changes: {} breaking, {} compatible", breaks.len(), others.len());
    }
}

fn line(change: &ApiChange) -> String {
    let member = change.member.as_ref().map_or(String::new(), |member| format!(".{member}"));
    let error = change.breaks.map_or(String::new(), |error| format!(" ({})", error.simple_name()));
    printable(&format!("{}{member}: {}{error}", change.class, change.description())).into_owned()
}

fn package(change: &ApiChange) -> &str {
    change.class.rsplit_once('/').map_or("(no package)", |(package, _)| package)
}

/// The compatible changes of one package.
fn write_package(out: &mut String, changes: &[&ApiChange]) {
    const WIDTH_OF_CLASSES: usize = 90;
    let label = if changes.iter().any(|change| change.is_exported) { "" } else { " (not exported)" };
    _ = writeln!(out, "{}{label}", printable(package(changes[0])));
    let is_new_class = |change: &&ApiChange| change.member.is_none() && change.change == Change::Added;
    let (new, changed): (Vec<&ApiChange>, Vec<_>) = changes.iter().copied().partition(is_new_class);
    if !new.is_empty() {
        let names = new.into_iter().map(|change| simple_name(&change.class)).collect();
        _ = writeln!(out, "  new: {}", printable(&some_of(names, WIDTH_OF_CLASSES)));
    }
    for changes in changed.chunk_by(|one, next| one.class == next.class) {
        _ = writeln!(
            out,
            "  {}",
            printable(&format!("{} - {}", simple_name(&changes[0].class), summary(changes)))
        );
    }
}

/// Those of one class: its own changes, and then for each kind of change the names of some members.
fn summary(changes: &[&ApiChange]) -> String {
    const WIDTH_OF_MEMBERS: usize = 60;
    let (own, mut of_members): (Vec<&ApiChange>, Vec<_>) = changes.iter().partition(|it| it.member.is_none());
    let mut phrases: Vec<_> = own.into_iter().map(ApiChange::phrase).collect();
    of_members.sort_by_key(|change| (change.change != Change::Added, change.kind.words()));
    let kinds: Vec<_> = of_members.chunk_by(|one, next| one.kind == next.kind).collect();
    for changes in &kinds {
        let names = changes.iter().filter_map(|change| change.member.as_ref()?.split(':').next()).collect();
        phrases.push(format!(
            "{}: {}",
            changes[0].kind.words(),
            some_of(names, WIDTH_OF_MEMBERS / kinds.len())
        ));
    }
    phrases.join("; ")
}

/// As many different names as fit a width, and how many members that leaves.
fn some_of(mut names: Vec<&str>, width: usize) -> String {
    names.sort_unstable();
    let mut text = String::new();
    let mut shown = 0;
    for same in names.chunk_by(|one, next| one == next) {
        if shown > 0 && text.len() + same[0].len() > width {
            return format!("{text} and {} more", names.len() - shown);
        }
        if shown > 0 {
            text += ", ";
        }
        text += same[0];
        shown += same.len();
    }
    text
}

//! Differences as text for people.

use std::fmt::Write;

use super::{ApiChange, Change, Difference, FileDifference, FileKind};
use crate::text::literal::printable;

impl FileKind {
    pub fn name(self) -> &'static str {
        match self {
            FileKind::Class => "class",
            FileKind::Resource => "resource",
            FileKind::Archive => "archive",
            FileKind::LaunchScript => "launch script",
        }
    }
}

/// `header`, or such as `method size:"()I"`.
fn title(part: &Difference) -> String {
    format!("{} {}", part.part.name(), part.name).trim_end().to_owned()
}

/// How many lines are added, and how many removed.
pub fn line_counts(hunks: &str) -> [usize; 2] {
    ['+', '-'].map(|sign| hunks.lines().filter(|line| line.starts_with(sign)).count())
}

/// How much a report says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// A line for each thing that differs.
    List,
    /// Numbers in place of the details.
    Counts,
    Full,
    /// With the terminal's red and green.
    Coloured,
}

pub fn report(files: &[FileDifference], detail: Detail) -> String {
    let counts = |hunks: &str| match line_counts(hunks) {
        [added, removed] if detail == Detail::Counts && !hunks.is_empty() => format!(" +{added} -{removed}"),
        _ => String::new(),
    };
    let (mut list, mut lines) = (String::new(), String::new());
    for file in files {
        let (path, old_path) =
            (printable(&file.path), printable(file.old_path.as_ref().unwrap_or(&file.path)));
        let was = if file.kind == FileKind::Archive { format!(", was {old_path}") } else { String::new() };
        _ = writeln!(list, "{} {} {path}{was}{}", file.change.name(), file.kind.name(), counts(&file.hunks));
        write_hunks(&mut lines, [&old_path, &path], "", &file.hunks, detail);
        for part in &file.parts {
            _ = writeln!(list, "  {} {}{}", part.change.name(), title(part), counts(&part.hunks));
            write_hunks(&mut lines, [&old_path, &path], &format!(" {}", title(part)), &part.hunks, detail);
        }
    }
    if detail == Detail::Counts && !files.is_empty() {
        let count = |change| files.iter().filter(|file| file.change == change).count();
        let totals = [Change::Changed, Change::Added, Change::Removed]
            .map(|it| format!("{} {}", count(it), it.name()));
        _ = writeln!(list, "files: {}", totals.join(", "));
    }
    list + &lines
}

fn write_hunks(out: &mut String, [old, new]: [&str; 2], part: &str, hunks: &str, detail: Detail) {
    if hunks.is_empty() || matches!(detail, Detail::List | Detail::Counts) {
        return;
    }
    _ = write!(out, "\n--- {old}{part}\n+++ {new}{part}\n");
    for line in hunks.lines() {
        _ = match line.as_bytes().first() {
            Some(b'-') if detail == Detail::Coloured => writeln!(out, "\x1B[31m{line}\x1B[0m"),
            Some(b'+') if detail == Detail::Coloured => writeln!(out, "\x1B[32m{line}\x1B[0m"),
            _ => writeln!(out, "{line}"),
        };
    }
}

/// Each break has a line. Unless `detail` is a list, the other changes have one line for each class.
pub fn api_report(changes: &[ApiChange], detail: Detail) -> String {
    let (breaks, others): (Vec<_>, Vec<_>) = changes.iter().partition(|change| change.breaks.is_some());
    let mut out = String::new();
    if detail == Detail::List {
        others.iter().for_each(|change| _ = writeln!(out, "{}", line(change)));
    } else if detail != Detail::Counts {
        others.chunk_by(|a, b| split(a).0 == split(b).0).for_each(|package| write_package(&mut out, package));
        out += if others.is_empty() { "" } else { "\n" };
    }
    // They come last, where a terminal leaves them in view.
    for change in &breaks {
        let mark = if detail == Detail::Coloured { "\x1B[31mBREAKS\x1B[0m" } else { "BREAKS" };
        _ = writeln!(out, "{mark} {}", line(change));
    }
    if detail != Detail::List && !changes.is_empty() {
        _ = writeln!(out, "changes: {} breaking, {} compatible", breaks.len(), others.len());
    }
    out
}

fn line(change: &ApiChange) -> String {
    let member = change.member.as_ref().map_or(String::new(), |member| format!(".{member}"));
    let error = change.breaks.map_or(String::new(), |error| format!(" ({})", error.simple_name()));
    printable(&format!("{}{member}: {}{error}", change.class, change.description())).into_owned()
}

/// The package and the simple name.
fn split(change: &ApiChange) -> (&str, &str) {
    change.class.rsplit_once('/').unwrap_or(("(no package)", &change.class))
}

fn write_package(out: &mut String, changes: &[&ApiChange]) {
    _ = writeln!(out, "{}", printable(split(changes[0]).0));
    let is_new = |change: &&ApiChange| change.member.is_none() && change.change == Change::Added;
    let (new, changed): (Vec<&ApiChange>, Vec<_>) = changes.iter().copied().partition(is_new);
    if !new.is_empty() {
        let names = new.iter().map(|change| split(change).1).collect();
        _ = writeln!(out, "  new: {}", printable(&some_of(names, 90)));
    }
    for class in changed.chunk_by(|a, b| a.class == b.class) {
        let (own, mut members): (Vec<&ApiChange>, Vec<_>) = class.iter().partition(|it| it.member.is_none());
        members.sort_by_key(|change| (change.change != Change::Added, change.what));
        let kinds: Vec<_> = members.chunk_by(|a, b| a.what == b.what).collect();
        let phrases = kinds.iter().map(|kind| {
            let names = kind.iter().filter_map(|change| change.member.as_ref()?.split(':').next()).collect();
            format!("{}: {}", kind[0].what, some_of(names, 60 / kinds.len()))
        });
        let phrases: Vec<_> = own.iter().map(|change| change.description()).chain(phrases).collect();
        _ = writeln!(out, "  {}", printable(&format!("{} - {}", split(class[0]).1, phrases.join("; "))));
    }
}

/// As many different names as fit a width, and how many members that leaves.
fn some_of(mut names: Vec<&str>, width: usize) -> String {
    names.sort_unstable();
    let (mut text, mut shown) = (String::new(), 0);
    for same in names.chunk_by(|a, b| a == b) {
        if shown > 0 && text.len() + same[0].len() > width {
            return format!("{text} and {} more", names.len() - shown);
        }
        text += if shown > 0 { ", " } else { "" };
        text += same[0];
        shown += same.len();
    }
    text
}

//! A file of known findings, so that a build fails only on new ones.
//!
//! A line is the error, the method that meets it and the target. It has nothing that a rebuild
//! changes: no offset, line or jar, and none of the numbers that compilers give to lambdas and
//! anonymous classes.

use std::collections::BTreeSet;
use std::fmt::Write as _;

use crate::jvm::JvmError;
use crate::jvm::link::{Problem, codes};
use crate::text::{Diagnostic, LineIndex, Location, Source, Span};

const HEADING: &str =
    "# Findings of `classforge link` that are accepted: the error, where it is met, and the target.\n";

/// Starts the line of an error that a handler deals with. Without the handler it is a new finding.
const HANDLED: &str = "handled ";

#[derive(Debug, Default)]
pub struct Baseline {
    lines: BTreeSet<String>,
}

impl Baseline {
    pub fn of<'a>(problems: impl Iterator<Item = &'a Problem>) -> Baseline {
        Baseline { lines: problems.map(line_of).collect() }
    }

    /// Blank lines and those that start with `#` are passed over.
    pub fn parse(source: &Source) -> Result<Baseline, Box<Diagnostic>> {
        if let Some(problem) = source.problem.as_ref().filter(|problem| problem.is_error()) {
            return Err(problem.clone().into());
        }
        let (text, mut baseline) = (source.text(), Baseline::default());
        let index = LineIndex::new(text);
        for range in (0..=index.line_of(text.len())).map(|number| index.line_range(number)) {
            let line = single_spaced(&text[range.clone()]);
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let parts = line.strip_prefix(HANDLED).unwrap_or(&line).split_once(' ');
            if parts.and_then(|(error, _)| JvmError::from_name(error)).is_none() {
                let message = "expected a finding, such as `NoSuchMethodError a/B.f -> c/D.g:()V`";
                let error =
                    Diagnostic::error(codes::BAD_BASELINE, Span::new(range.start, range.end), message);
                return Err(error.with_help("`--write-baseline` writes such a file").into());
            }
            baseline.lines.insert(line);
        }
        Ok(baseline)
    }

    pub fn accepts(&self, problem: &Problem) -> bool {
        let line = line_of(problem);
        self.lines.contains(&line) || line.strip_prefix(HANDLED).is_some_and(|it| self.lines.contains(it))
    }

    /// A warning if it has lines that `today` does not have.
    pub fn outdated(&self, today: &Baseline) -> Option<Diagnostic> {
        let mut gone = self.lines.difference(&today.lines);
        let (first, count) = (gone.next()?, 1 + gone.count());
        let message =
            format!("{count} of its findings no longer {}", if count == 1 { "occurs" } else { "occur" });
        let warning = Diagnostic::warning(codes::OUTDATED_BASELINE, Location::Whole, message);
        Some(
            warning
                .with_note(format!("the first is: {first}"))
                .with_help("`--write-baseline` writes it anew"),
        )
    }

    pub fn to_text(&self) -> String {
        self.lines.iter().fold(HEADING.to_owned(), |text, line| text + line + "\n")
    }
}

fn line_of(problem: &Problem) -> String {
    let mut line = String::from(if problem.is_handled { HANDLED } else { "" });
    let _ = write!(line, "{} {}", problem.error.simple_name(), without_numbers(&problem.place.class));
    if let Some(name) = problem.place.method_name() {
        let _ = write!(line, ".{}", without_numbers(name));
    }
    if let Some(target) = &problem.target {
        let _ = write!(line, " -> {}", without_numbers(target));
    }
    // A class that is there but lacks a supertype is another finding when it lacks another.
    if problem.is_missing_class() && problem.target.as_ref().is_some_and(|it| !it.contains(&problem.culprit))
    {
        let _ = write!(line, ", for {}", without_numbers(&problem.culprit));
    }
    single_spaced(&line)
}

/// An editor may change the white space, also that in names.
fn single_spaced(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Turns `lambda$main$0` into `lambda$main$#`, `A$1` into `A$#`, and Kotlin's `f$lambda-2` into `f$lambda-#`.
fn without_numbers(name: &str) -> String {
    let mut plain = String::new();
    for character in name.chars() {
        match character {
            '0'..='9' if plain.ends_with("$#") || plain.ends_with("$lambda-#") => {}
            '0'..='9' if plain.ends_with('$') || plain.ends_with("$lambda-") => plain.push('#'),
            _ => plain.push(character),
        }
    }
    plain
}

//! A file of known findings, so that a build fails only on new ones.
//!
//! A line is the error, the method that meets it and the target. It has nothing that a rebuild
//! changes: no offset, line or jar, and none of the numbers that compilers give to lambdas and
//! anonymous classes. A line with a `*` is a pattern.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::driver::LocatedFinding;
use super::patterns::{Patterns, matches};
use crate::jvm::finding::Cause;
use crate::jvm::link::codes;
use crate::jvm::{Finding, JvmError};
use crate::text::literal::printable;
use crate::text::{Diagnostic, LineIndex, Location, Source, Span};

const HEADING: &str = "# Accepted findings of `classforge link`: the error, where it is met, and the target. `*` stands for any characters.";

/// Marks a file of format 2, which had no patterns: a `*` that was written into it is part of a name.
const HEADING_WITHOUT_PATTERNS: &str =
    "# Findings of `classforge link` that are accepted: the error, where it is met, and the target.";

/// Starts the line of an error that a handler deals with. Without the handler it is a new finding.
const HANDLED: &str = "handled ";

/// A `*` that is part of a name.
const ESCAPED_STAR: &str = "\\u002A";

#[derive(Clone, Debug)]
enum BaselineLine {
    /// A comment or a blank line, as it was written.
    Comment(String),
    Exact(String),
    Pattern(String),
}

#[derive(Debug)]
pub(crate) struct Baseline {
    /// In the order of the file.
    lines: Vec<BaselineLine>,
    exact: HashSet<String>,
    patterns: Patterns,
}

impl Default for Baseline {
    fn default() -> Self {
        Baseline::of_lines(vec![BaselineLine::Comment(HEADING.into())])
    }
}

impl Baseline {
    fn of_lines(lines: Vec<BaselineLine>) -> Baseline {
        let mut exact = HashSet::new();
        let mut patterns = Vec::new();
        for line in &lines {
            match line {
                BaselineLine::Comment(_) => {}
                BaselineLine::Exact(text) => _ = exact.insert(text.clone()),
                BaselineLine::Pattern(text) => patterns.push(text.clone()),
            }
        }
        Baseline { lines, exact, patterns: Patterns::new(patterns) }
    }

    /// Blank lines and those that start with `#` are comments.
    pub(crate) fn parse(source: &Source) -> Result<Baseline, Box<Diagnostic>> {
        // What cannot be decoded does no harm in a comment.
        if let Some(problem) = source.problem.as_ref().filter(|_| source.text().is_empty()) {
            return Err(problem.clone().into());
        }
        let text = source.text();
        let index = LineIndex::new(text);
        let mut lines = Vec::new();
        let mut stars_may_be_names = false;
        for number in 0..=index.line_of(text.trim_end().len()) {
            let range = index.line_range(number);
            let written = text[range.clone()].trim_end();
            let line = normalized(written);
            if line == HEADING_WITHOUT_PATTERNS {
                stars_may_be_names = true;
                lines.push(BaselineLine::Comment(HEADING.into()));
            } else if line.is_empty() || line.starts_with('#') {
                lines.push(BaselineLine::Comment(written.into()));
            } else if let Some(problem) = source.undecoded_in(Span::new(range.start, range.end)) {
                return Err(problem.into());
            } else if !starts_with_error(&line) {
                let message = "expected a finding, such as `NoSuchMethodError a/B.f -> c/D.g:()V`";
                let error =
                    Diagnostic::error(codes::BAD_BASELINE, Span::new(range.start, range.end), message);
                return Err(error.with_help("`--write-baseline` writes such a file").into());
            } else if line.contains('*') && (!stars_may_be_names || has_star_for_class(&line)) {
                lines.push(BaselineLine::Pattern(line));
            } else {
                lines.push(BaselineLine::Exact(line.replace('*', ESCAPED_STAR)));
            }
        }
        Ok(Baseline::of_lines(lines))
    }

    pub(crate) fn accepts(&self, finding: &Finding) -> bool {
        let line = line_of(finding);
        let is_listed = self.exact.contains(&line) || self.exact.contains(without_handled(&line));
        is_listed || self.has_pattern_for(finding, &line)
    }

    /// A pattern for a missing library also accepts the classes that cannot be loaded without it.
    fn has_pattern_for(&self, finding: &Finding, line: &str) -> bool {
        if self.patterns.is_empty() {
            return false;
        }
        let is_matched =
            |line: &str| self.patterns.has_match(line) || self.patterns.has_match(without_handled(line));
        is_matched(line) || finding.cause == Cause::MissingClass && is_matched(&line_with_culprit(finding))
    }

    /// A warning if it has exact lines for none of `findings`.
    pub(crate) fn outdated<'a>(&self, findings: impl Iterator<Item = &'a Finding>) -> Option<Diagnostic> {
        let lines_for = |line: String| [without_handled(&line).to_owned(), line];
        let today: HashSet<String> = findings.map(line_of).flat_map(lines_for).collect();
        let gone: BTreeSet<&String> = self.exact.difference(&today).collect();
        let first = gone.first()?;
        let verb = if gone.len() == 1 { "occurs" } else { "occur" };
        let message = format!("{} of its findings no longer {verb}", gone.len());
        let warning = Diagnostic::warning(codes::OUTDATED_BASELINE, Location::Whole, message);
        Some(
            warning
                .with_note(format!("the first is: {first}"))
                .with_help("`--write-baseline` writes it anew"),
        )
    }

    /// The baseline that accepts `findings`. It keeps all comments and patterns, and the other lines that
    /// are still needed. It gains a pattern for each user of an optional library.
    pub(crate) fn updated(&self, findings: &[LocatedFinding]) -> Baseline {
        let unmatched =
            findings.iter().filter(|it| !self.has_pattern_for(&it.finding, &line_of(&it.finding)));
        let patterns: BTreeSet<String> = unmatched.filter_map(optional_pattern).collect();
        let lines = merge(self.lines.iter().cloned(), patterns.into_iter().map(BaselineLine::Pattern));
        Baseline::of_lines(lines).with_exact_lines(findings)
    }

    fn with_exact_lines(&self, findings: &[LocatedFinding]) -> Baseline {
        let mut today = HashSet::new();
        let mut added = BTreeSet::new();
        for LocatedFinding { finding, .. } in findings {
            let line = line_of(finding);
            if self.has_pattern_for(finding, &line) {
                continue;
            }
            if !self.exact.contains(&line) {
                added.insert(line.clone());
            }
            today.insert(line);
        }
        let is_kept = |line: &&BaselineLine| match line {
            BaselineLine::Exact(text) => today.contains(text),
            BaselineLine::Comment(_) | BaselineLine::Pattern(_) => true,
        };
        let kept = self.lines.iter().filter(is_kept).cloned();
        Baseline::of_lines(merge(kept, added.into_iter().map(BaselineLine::Exact)))
    }

    pub(crate) fn to_text(&self) -> String {
        self.lines.iter().flat_map(|line| [line.text(), "\n"]).collect()
    }
}

impl BaselineLine {
    fn text(&self) -> &str {
        match self {
            BaselineLine::Comment(text) | BaselineLine::Exact(text) | BaselineLine::Pattern(text) => text,
        }
    }
}

/// Puts each of `added`, which are sorted, before the first line that sorts after it. A comment stays
/// with the line below it, unless it is the heading or a blank line follows it.
fn merge(
    old: impl Iterator<Item = BaselineLine>,
    added: impl Iterator<Item = BaselineLine>,
) -> Vec<BaselineLine> {
    let mut added = added.peekable();
    let mut lines = Vec::new();
    let mut comments = Vec::new();
    for line in old {
        match &line {
            BaselineLine::Comment(text) if !text.is_empty() && text != HEADING => {
                comments.push(line);
                continue;
            }
            BaselineLine::Comment(_) => {}
            BaselineLine::Exact(text) | BaselineLine::Pattern(text) => {
                lines.extend(std::iter::from_fn(|| added.next_if(|new| new.text() < text.as_str())));
            }
        }
        lines.append(&mut comments);
        lines.push(line);
    }
    lines.append(&mut comments);
    lines.extend(added);
    lines
}

fn without_handled(line: &str) -> &str {
    line.strip_prefix(HANDLED).unwrap_or(line)
}

fn starts_with_error(line: &str) -> bool {
    let Some((word, _)) = without_handled(line).split_once(' ') else { return false };
    let is_matched = |error: &JvmError| matches(word, error.simple_name());
    JvmError::from_name(word).is_some() || JvmError::ALL.iter().any(is_matched)
}

/// Whether a `*` stands where the whole name of a class would, as in `* -> org/osgi/*`.
fn has_star_for_class(line: &str) -> bool {
    let mut classes = line.split(' ').filter_map(|word| word.split('.').next());
    classes.any(|class| class == "*" || class.ends_with("/*"))
}

fn line_of(finding: &Finding) -> String {
    let mut line = start_of_line(finding);
    if let Some(target) = finding.target() {
        line += &format!(" -> {}", without_numbers(target));
        // A class that is there but lacks a supertype is another finding when it lacks another.
        let culprit = finding.to_blame().to_string();
        if finding.cause == Cause::MissingClass && !target.contains(&culprit) {
            line += &format!(", for {}", without_numbers(&culprit));
        }
    }
    escaped(&line)
}

/// Such as `NoClassDefFoundError shop/* -> org/zip/*`.
fn optional_pattern(located: &LocatedFinding) -> Option<String> {
    let optional = located.optional.as_ref()?;
    let error = located.finding.jvm_error()?.simple_name();
    let below = |package: &str| if package.is_empty() { "*".to_owned() } else { escaped(package) + "/*" };
    Some(format!("{error} {} -> {}", below(&optional.user), below(optional.library.as_ref()?)))
}

fn line_with_culprit(finding: &Finding) -> String {
    escaped(&format!("{} -> {}", start_of_line(finding), without_numbers(&finding.to_blame().to_string())))
}

/// The error, and where it is met.
fn start_of_line(finding: &Finding) -> String {
    let handled = if finding.is_handled { HANDLED } else { "" };
    let error = finding.jvm_error().map_or("", JvmError::simple_name);
    let mut line = format!("{handled}{error} {}", without_numbers(finding.class().unwrap_or_default()));
    if let Some(name) = finding.site.member_name.as_ref().filter(|_| finding.method.is_some()) {
        line += &format!(".{}", without_numbers(name));
    }
    line
}

fn escaped(text: &str) -> String {
    normalized(text).replace('*', ESCAPED_STAR)
}

/// An editor may change the white space, also that in names. Other control characters are escaped, so
/// that the file can be shown on a terminal.
fn normalized(line: &str) -> String {
    let words: Vec<&str> = line.split_whitespace().collect();
    printable(&words.join(" ")).into_owned()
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

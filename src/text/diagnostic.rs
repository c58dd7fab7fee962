//! Errors and warnings as plain data. Rendering belongs to the command line.

use std::fmt;

use super::Span;

/// The stable name of one kind of problem, with a sentence for the manual.
#[derive(Debug, PartialEq, Eq)]
pub struct DiagnosticCode {
    pub name: &'static str,
    pub meaning: &'static str,
}

/// Declares a module's diagnostic codes, and `ALL` to list them. Most lists serve only the test that
/// writes the manual's page of codes.
macro_rules! codes {
    ($(#[$when:meta])? ALL; $($constant:ident = $name:literal : $meaning:literal;)*) => {
        $(
            #[doc = $meaning]
            pub(crate) const $constant: &$crate::text::DiagnosticCode = &$crate::text::DiagnosticCode { name: $name, meaning: $meaning };
        )*
        $(#[$when])?
        pub(crate) const ALL: &[&$crate::text::DiagnosticCode] = &[$($constant),*];
    };
}
pub(crate) use codes;

/// Whether a [`Diagnostic`] makes its input fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The input fails.
    Error,
    /// The input is processed all the same.
    Warning,
}

/// Where a problem is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// In source text.
    Text(Span),
    /// At this offset of a binary input.
    Byte(usize),
    /// The input as a whole.
    Whole,
}

impl From<Span> for Location {
    fn from(span: Span) -> Self {
        Location::Text(span)
    }
}

/// An error or a warning about one input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    #[doc(hidden)]
    pub severity: Severity,
    #[doc(hidden)]
    pub code: &'static DiagnosticCode,
    #[doc(hidden)]
    pub location: Location,
    #[doc(hidden)]
    pub message: String,
    /// Other places in the same source, such as the first of two duplicates.
    #[doc(hidden)]
    pub related: Vec<(Span, String)>,
    #[doc(hidden)]
    pub notes: Vec<String>,
    #[doc(hidden)]
    pub help: Option<String>,
    #[doc(hidden)]
    pub facts: Option<Box<Facts>>,
}

/// What a JVM's verdict or a failed link adds to its diagnostic, for programs to read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    pub jvm_error: Option<&'static str>,
    pub class: Option<String>,
    pub member: Option<String>,
    pub pc: Option<u32>,
    pub target: Option<String>,
    /// From the class's debug information.
    pub source_file: Option<String>,
    pub source_line: Option<u16>,
    /// The message without its place.
    pub problem: Option<String>,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn error(code: &'static DiagnosticCode, at: impl Into<Location>, message: impl Into<String>) -> Self {
        Diagnostic {
            severity: Severity::Error,
            code,
            location: at.into(),
            message: message.into(),
            related: Vec::new(),
            notes: Vec::new(),
            help: None,
            facts: None,
        }
    }

    pub(crate) fn warning(
        code: &'static DiagnosticCode,
        at: impl Into<Location>,
        message: impl Into<String>,
    ) -> Self {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(code, at, message) }
    }

    pub(crate) fn with_related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    #[doc(hidden)]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Adds "did you mean" if one of `candidates` is close to `word`.
    pub(crate) fn suggesting<S: AsRef<str>>(
        self,
        word: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        match nearest(word, candidates) {
            Some(found) => self.with_help(format!("did you mean `{}`?", found.as_ref())),
            None => self,
        }
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// The stable name of this kind of problem, such as `unknown-mnemonic`.
    pub fn code(&self) -> &'static str {
        self.code.name
    }

    /// What is wrong, in one line. The wording may change between releases.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Further facts about the problem, such as the types on the stack. The wording may change.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What to do about the problem, if that is known. The wording may change.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The byte offset of the problem: into the text for a source, into the file for a class.
    pub fn offset(&self) -> Option<usize> {
        match self.location {
            Location::Text(span) => Some(span.start as usize),
            Location::Byte(offset) => Some(offset),
            Location::Whole => None,
        }
    }

    #[doc(hidden)]
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = if self.is_error() { "error" } else { "warning" };
        write!(f, "{severity}[{}]: {}", self.code.name, self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// The first candidate that is most like `word`, if it could be a slip of the finger.
pub(crate) fn nearest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    // Both bounds keep a source with thousands of bad names from costing quadratic time.
    const LONGEST_WORD: usize = 80;
    const MOST_CANDIDATES: usize = 2000;
    if word.len() > LONGEST_WORD {
        return None;
    }
    let allowed = (word.len() / 3).clamp(1, 3);
    let word = word.to_lowercase();
    (candidates.into_iter().take(MOST_CANDIDATES))
        .filter(|candidate| candidate.as_ref().len().abs_diff(word.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.as_ref().to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// "1 file", "2 files".
pub fn counted(count: usize, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{count} {noun}{ending}")
}

//! What a document's assembler, verifier and linker say of it, in an editor's terms.

use super::Document;
use crate::jvm::{self, JvmError, Resolver, Verdict};
use crate::text::{Diagnostic, Location, Span};

/// What becomes of a source on a JVM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DocumentVerdict {
    /// It has no class.
    Empty,
    /// It does not assemble.
    Broken,
    /// It is not loaded or not verified.
    Rejected(JvmError),
    /// It is verified, but one of its references does not resolve.
    Unlinked(JvmError),
    /// Nothing is known to be wrong, but some class or member is not at hand.
    Undecided {
        missing: Option<String>,
    },
    Accepted,
}

/// A diagnostic as an editor shows it.
#[derive(Clone, PartialEq, Eq)]
pub struct EditorMessage {
    pub span: Span,
    pub is_error: bool,
    pub code: &'static str,
    /// Without the name of the method that it stands in.
    pub text: String,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// Other places in the same text.
    pub related: Vec<(Span, String)>,
}

impl EditorMessage {
    pub(crate) fn of(found: &Diagnostic) -> Self {
        let problem = found.facts.as_ref().and_then(|facts| facts.problem.as_deref());
        EditorMessage {
            span: if let Location::Text(span) = found.location { span } else { Span::default() },
            is_error: found.is_error() && !is_missing_class(found),
            code: found.code(),
            text: problem.unwrap_or(found.message()).to_owned(),
            notes: found.notes.clone(),
            help: found.help.clone(),
            related: found.related.clone(),
        }
    }
}

/// A class that is not on the class path is no fault of the source.
fn is_missing_class(found: &Diagnostic) -> bool {
    found.code == jvm::codes::CLASS_NOT_FOUND
}

fn thrown(found: &Diagnostic) -> Option<JvmError> {
    JvmError::from_name(found.facts.as_ref()?.jvm_error?)
}

impl Document {
    /// The assembler's and the verifier's, and then the linker's.
    pub fn messages(&self) -> Vec<EditorMessage> {
        self.diagnostics().map(EditorMessage::of).collect()
    }

    fn diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.assembly.diagnostics.iter().chain(&self.link_errors)
    }

    pub fn verdict(&self) -> DocumentVerdict {
        if self.syntax_errors().next().is_some() {
            return DocumentVerdict::Broken;
        }
        let missing = self.diagnostics().find(|found| is_missing_class(found));
        let undecided = || DocumentVerdict::Undecided {
            missing: missing
                .or(self.link_errors.first())
                .and_then(|found| found.facts.as_ref()?.target.clone()),
        };
        if self.lacks_frames {
            return match self.assembly.diagnostics.iter().find_map(thrown) {
                Some(error) => DocumentVerdict::Rejected(error),
                None if missing.is_some() => undecided(),
                None => DocumentVerdict::Broken,
            };
        }
        let own = self.class_files();
        if own.is_empty() {
            return DocumentVerdict::Empty;
        }
        let resolver = Resolver::new(&own, &self.hierarchy);
        let findings: Vec<_> = own.iter().flat_map(|class| jvm::verify_with(class, &resolver)).collect();
        if let Some(Verdict::Throws { error, .. }) = jvm::verdict_of(&findings) {
            return DocumentVerdict::Rejected(error);
        }
        // An excerpt has its link errors among those of the patch.
        let of_references = || self.diagnostics().filter(|found| found.facts.is_some());
        if let Some(error) = of_references().filter(|found| !is_missing_class(found)).find_map(thrown) {
            return DocumentVerdict::Unlinked(error);
        }
        if findings.is_empty() && of_references().next().is_none() {
            DocumentVerdict::Accepted
        } else {
            undecided()
        }
    }
}

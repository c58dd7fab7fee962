//! What verification and linking report, as data.

mod error;
mod fault;
mod site;
mod subject;

pub use error::JvmError;
pub(super) use fault::rarely;
pub(crate) use fault::{Fault, Result};
pub(crate) use site::{ClassPosition, Site};
pub(crate) use subject::{Cause, Name, Subject};

use crate::classfile::ClassFile;
use crate::classfile::draft::Spot;
use crate::text::{Diagnostic, Facts, Severity, mutf8};

/// What a [`Finding`] means for its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// A JVM rejects it.
    Throws {
        /// What the JVM throws.
        error: JvmError,
        /// The section of the JVMS that is broken, such as `4.10.1.9`. It is empty where the rule
        /// is not the JVMS's, as for a jar's signature.
        section: &'static str,
    },
    /// It may be valid after all, as when a class that it needs was not found.
    Undecided,
    /// Its limits or frames cannot be computed. This is no verdict of a JVM.
    CannotCompute,
}

/// A reason why a JVM would reject a class, or why that cannot be told.
///
/// ```
/// use classforge::{AssembleOptions, Hierarchy, JvmError, Source, assemble, verify};
///
/// let text = "class A version 52:0 { static Method f:\"()V\" { nop; pop; return; } }";
/// let class = &assemble(&Source::new("A.jasm", text), &AssembleOptions::default()).files[0].bytes;
/// let findings = verify(class, &Hierarchy::default());
/// let finding = findings.iter().find(|finding| !finding.is_undecided()).unwrap();
/// assert_eq!(finding.jvm_error(), Some(JvmError::Verify));
/// assert_eq!((finding.class(), finding.member(), finding.pc()), (Some("A"), Some("f:()V"), Some(1)));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    pub(crate) site: Site,
    pub(crate) pc: Option<u32>,
    pub(crate) cause: Cause,
    /// What cannot be used, as the reference has it.
    pub(crate) target_subject: Option<Subject>,
    spelt_target: Option<String>,
    /// What would have to change. With the error, it is what a report groups findings by.
    pub(crate) culprit: Option<Subject>,
    /// A class that is not found, and with which there might be no error.
    pub(crate) unless: Option<Name>,
    /// Whether the code deals with the error, by a handler around the instruction or by a guard.
    pub(crate) is_handled: bool,
    /// Whether the instruction does not run, since a test for some class fails before it.
    pub(crate) is_guarded: bool,
    /// What is wrong, without its place.
    pub(crate) problem: String,
    /// The notes of the diagnostic that no other field gives.
    pub(crate) notes: Vec<String>,
    pub(crate) verdict: Verdict,
    /// An index into the class's methods.
    pub(crate) method: Option<usize>,
    /// An index into the class's fields.
    pub(crate) field: Option<usize>,
    /// The supertype, constant or attribute at fault.
    pub(crate) spot: Option<Spot>,
    /// Other instructions of the same method, such as the other branch of a bad merge.
    pub(crate) related: Vec<(u32, String)>,
    /// Located at a byte of the class file.
    pub(crate) diagnostic: Diagnostic,
}

impl Finding {
    /// What it means for the class.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// What a JVM throws, unless that is undecided.
    pub fn jvm_error(&self) -> Option<JvmError> {
        match self.verdict {
            Verdict::Throws { error, .. } => Some(error),
            _ => None,
        }
    }

    /// Whether the class may be valid after all, as when a class that it needs was not found.
    pub fn is_undecided(&self) -> bool {
        self.verdict == Verdict::Undecided
    }

    /// The class, such as `a/B`. It is `None` for a finding about a jar or a module, and for a file
    /// that is too damaged to name its class.
    pub fn class(&self) -> Option<&str> {
        self.site.class.as_deref()
    }

    /// The method or field, such as `f:(I)V`.
    pub fn member(&self) -> Option<&str> {
        self.site.member.as_deref()
    }

    /// The offset in the method's code.
    pub fn pc(&self) -> Option<u32> {
        self.pc
    }

    /// The other class or member that is missing or at fault: `c/D`, or `c/D.g:()V`.
    pub fn target(&self) -> Option<&str> {
        self.spelt_target.as_deref()
    }

    /// The code and the message, located at a byte of the class file.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }

    /// The name of the source file, such as `B.java`, if the class has it.
    pub fn source_file(&self) -> Option<&str> {
        self.site.source_file.as_deref()
    }

    /// The line in that file, if the class has line numbers.
    pub fn source_line(&self) -> Option<u16> {
        self.site.line
    }

    /// The message without the member that it starts with.
    #[doc(hidden)]
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// Its place as a stack trace has it.
    #[doc(hidden)]
    pub fn frame(&self) -> String {
        match self.pc {
            Some(pc) => self.site.frame(Some(pc)),
            None => Site { line: None, ..self.site.clone() }.frame(None),
        }
    }

    /// What would have to change: the culprit, or else its own class.
    pub(crate) fn to_blame(&self) -> Subject {
        let own_class = || Subject::class(&mutf8::encode(self.class().unwrap_or_default()));
        self.culprit.clone().unwrap_or_else(own_class)
    }

    /// Whether it makes `link` fail: a JVM throws, and no handler deals with that.
    pub(crate) fn is_fatal(&self) -> bool {
        self.jvm_error().is_some() && !self.is_handled
    }

    /// Adds what the debug information of its class says: the source file and the line.
    pub(crate) fn with_source(mut self, class: &ClassFile) -> Finding {
        let method = self.method.and_then(|number| class.methods.get(number));
        let field = self.field.and_then(|number| class.fields.get(number));
        let site = match method.or(field) {
            Some(member) => Site::of_member(class, member, self.pc.unwrap_or(0)),
            None => Site::of_class(class),
        };
        self.site.member_name = site.member_name;
        self.site.source_file = site.source_file;
        self.site.line = site.line;
        self
    }

    /// Writes the diagnostic's notes from the other fields.
    fn write_notes(&mut self) {
        self.diagnostic.notes.clone_from(&self.notes);
        if self.is_handled {
            self.diagnostic.severity = Severity::Warning;
            let note = if self.is_guarded {
                "the use does not run, since a test for a missing class comes before it"
            } else {
                "a handler around the use catches this error"
            };
            self.diagnostic.notes.push(note.into());
        }
        match self.verdict {
            Verdict::Throws { error, section: "" } => {
                self.diagnostic.notes.push(format!("a JVM throws {error}"))
            }
            Verdict::Throws { error, section } => {
                self.diagnostic.notes.push(format!("JVMS {section}; a JVM throws {error}"));
            }
            _ => {}
        }
    }

    /// The diagnostic with the other fields as its facts, for a report.
    #[doc(hidden)]
    pub fn into_diagnostic(self) -> Diagnostic {
        let facts = Facts {
            jvm_error: self.jvm_error().map(JvmError::name),
            class: self.site.class,
            member: self.site.member,
            pc: self.pc,
            target: self.spelt_target,
            source_file: self.site.source_file,
            source_line: self.site.line,
            problem: Some(self.problem),
        };
        Diagnostic { facts: Some(facts.into()), ..self.diagnostic }
    }
}

/// The verdict of a class with these findings: the first rejection, if there is one. `None` means
/// that it is accepted.
pub(crate) fn verdict_of(findings: &[Finding]) -> Option<Verdict> {
    findings.iter().find(|finding| !finding.is_undecided()).or(findings.first()).map(Finding::verdict)
}

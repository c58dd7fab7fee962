//! What the verifier reports.

use super::codes;
use crate::text::{Diagnostic, DiagnosticCode, Location};

/// A reason why a JVM would reject a class, or why that cannot be told.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// An index into the class's methods.
    #[doc(hidden)]
    pub method: Option<usize>,
    #[doc(hidden)]
    pub pc: Option<u32>,
    /// Other instructions of the same method, such as the other branch of a bad merge.
    #[doc(hidden)]
    pub related: Vec<(u32, String)>,
    #[doc(hidden)]
    pub undecided: bool,
    /// Located at a byte of the class file.
    #[doc(hidden)]
    pub diagnostic: Diagnostic,
}

impl Finding {
    /// Whether the class may be valid after all, as when a class that it needs was not found.
    pub fn is_undecided(&self) -> bool {
        self.undecided
    }

    /// The code and the message, located at a byte of the class file.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }
}

/// The errors that a JVM throws for a bad class.
#[derive(Clone, Copy, Debug)]
pub enum JvmError {
    ClassCircularity,
    ClassFormat,
    IllegalAccess,
    IncompatibleClassChange,
    NoClassDefFound,
    UnsupportedClassVersion,
    Verify,
}

/// A finding in the making. It is boxed so that results stay small.
#[derive(Debug)]
pub struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    finding: Finding,
    /// The JVMS section that is broken, and what a JVM throws for it.
    rule: Option<(&'static str, JvmError)>,
    allows_fail_over: bool,
}

pub type Result<T = ()> = std::result::Result<T, Fault>;

impl Fault {
    /// A problem that is no verdict of a JVM.
    #[cold]
    pub fn new(code: &'static DiagnosticCode, message: impl Into<String>) -> Self {
        let diagnostic = Diagnostic::error(code, Location::Whole, message);
        let finding = Finding { method: None, pc: None, related: Vec::new(), undecided: false, diagnostic };
        Fault(Box::new(Details { finding, rule: None, allows_fail_over: true }))
    }

    #[cold]
    pub fn verify(code: &'static DiagnosticCode, section: &'static str, message: impl Into<String>) -> Self {
        Fault::new(code, message).breaking(section, JvmError::Verify)
    }

    #[cold]
    pub fn format(section: &'static str, message: impl Into<String>) -> Self {
        Fault::new(codes::CLASS_FORMAT, message).breaking(section, JvmError::ClassFormat)
    }

    /// `purpose` continues "it is needed to".
    #[cold]
    pub fn missing(class: &str, purpose: &str) -> Self {
        Fault::new(codes::CLASS_NOT_FOUND, format!("class {class} is not found; it is needed to {purpose}"))
            .help("give its jar or folder with -cp, or its JDK with --jdk")
            .undecided()
    }

    pub fn breaking(mut self, section: &'static str, error: JvmError) -> Self {
        self.0.rule = Some((section, error));
        self
    }

    /// Marks a fault that rejects a class of version 50, though type inference might accept it.
    pub fn without_fail_over(mut self) -> Self {
        self.0.allows_fail_over = false;
        self
    }

    pub fn allows_fail_over(&self) -> bool {
        self.0.allows_fail_over
    }

    pub fn undecided(mut self) -> Self {
        self.0.finding.undecided = true;
        self
    }

    /// Places it at an instruction, unless it has a place.
    pub fn at(mut self, pc: u32) -> Self {
        self.0.finding.pc.get_or_insert(pc);
        self
    }

    /// Places it at a byte of the file, unless it has a place.
    pub fn at_byte(mut self, offset: usize) -> Self {
        if self.0.finding.diagnostic.location == Location::Whole {
            self.0.finding.diagnostic.location = Location::Byte(offset);
        }
        self
    }

    /// Says whom the message is about, as in "field x".
    pub fn about(mut self, owner: &str) -> Self {
        self.0.finding.diagnostic.message.insert_str(0, &format!("{owner}: "));
        self
    }

    pub fn in_method(mut self, index: usize) -> Self {
        self.0.finding.method = Some(index);
        self
    }

    pub fn related(mut self, pc: u32, label: impl Into<String>) -> Self {
        self.0.finding.related.push((pc, label.into()));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.finding.diagnostic.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.finding.diagnostic.help = Some(help.into());
        self
    }

    pub fn pc(&self) -> Option<u32> {
        self.0.finding.pc
    }
}

impl From<Fault> for Finding {
    fn from(fault: Fault) -> Finding {
        let Details { mut finding, rule, .. } = *fault.0;
        if let Some((section, error)) = rule {
            finding.diagnostic.notes.push(format!("JVMS {section}; a JVM throws java.lang.{error:?}Error"));
        }
        finding
    }
}

//! What verification and linking report, as data.

use std::fmt;

use super::codes;
use crate::classfile::draft::Spot;
use crate::text::{Diagnostic, DiagnosticCode, Facts, Location};

macro_rules! errors {
    ($($name:ident $meaning:literal)*) => {
        /// The kinds of `java.lang.LinkageError`. Each is named without its `Error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum JvmError { $(#[doc = $meaning] $name,)* }

        impl JvmError {
            /// All of them, by name.
            pub const ALL: &[JvmError] = &[$(JvmError::$name,)*];

            /// Its class, such as `java.lang.VerifyError`.
            pub fn name(self) -> &'static str {
                match self { $(JvmError::$name => concat!("java.lang.", stringify!($name), "Error"),)* }
            }
        }
    };
}

errors! {
    AbstractMethod "The method that a call selects has no code."
    BootstrapMethod "A call site or a dynamic constant cannot be linked."
    ClassCircularity "A class is its own supertype."
    ClassFormat "A class file is malformed."
    IllegalAccess "A class or a member is used from where it may not be."
    IncompatibleClassChange "A class or a member is not of the kind that its user needs."
    Instantiation "`new` names an abstract class or an interface."
    Linkage "None of the other kinds."
    NoClassDefFound "A class is not there."
    NoSuchField "A field is not there."
    NoSuchMethod "A method is not there."
    UnsatisfiedLink "A native method has no code."
    UnsupportedClassVersion "The JVM does not load this version of the format."
    Verify "Code breaks a constraint."
}

impl JvmError {
    /// Its class without the package, such as `VerifyError`.
    pub fn simple_name(self) -> &'static str {
        &self.name()["java.lang.".len()..]
    }

    /// The error of a full or a simple name.
    pub fn from_name(name: &str) -> Option<JvmError> {
        JvmError::ALL.iter().copied().find(|error| error.name() == name || error.simple_name() == name)
    }
}

impl fmt::Display for JvmError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// What a [`Finding`] means for its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// A JVM rejects it.
    Throws {
        /// What the JVM throws.
        error: JvmError,
        /// The section of the JVMS that is broken, such as `4.10.1.9`.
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
    #[doc(hidden)]
    pub class: Option<String>,
    #[doc(hidden)]
    pub member: Option<String>,
    #[doc(hidden)]
    pub pc: Option<u32>,
    #[doc(hidden)]
    pub target: Option<String>,
    #[doc(hidden)]
    pub verdict: Verdict,
    /// An index into the class's methods.
    #[doc(hidden)]
    pub method: Option<usize>,
    /// An index into the class's fields.
    #[doc(hidden)]
    pub field: Option<usize>,
    /// The supertype, constant or attribute at fault.
    #[doc(hidden)]
    pub spot: Option<Spot>,
    /// Other instructions of the same method, such as the other branch of a bad merge.
    #[doc(hidden)]
    pub related: Vec<(u32, String)>,
    /// Located at a byte of the class file.
    #[doc(hidden)]
    pub diagnostic: Diagnostic,
}

impl Finding {
    /// A finding that is not yet placed. The diagnostic gains a note of the verdict.
    #[doc(hidden)]
    pub fn new(verdict: Verdict, diagnostic: Diagnostic) -> Self {
        let mut fault = Fault::of(diagnostic);
        fault.0.finding.verdict = verdict;
        fault.into()
    }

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

    /// The class, such as `a/B`, unless its file is too damaged to name it.
    pub fn class(&self) -> Option<&str> {
        self.class.as_deref()
    }

    /// The method or field, such as `f:(I)V`.
    pub fn member(&self) -> Option<&str> {
        self.member.as_deref()
    }

    /// The offset in the method's code.
    pub fn pc(&self) -> Option<u32> {
        self.pc
    }

    /// The other class or member that is missing or at fault: `c/D`, or `c/D.g:()V`.
    pub fn target(&self) -> Option<&str> {
        self.target.as_deref()
    }

    /// The code and the message, located at a byte of the class file.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }

    /// The message without the member that it starts with.
    #[doc(hidden)]
    pub fn problem(&self) -> &str {
        let message = &self.diagnostic.message;
        let rest = self.member().and_then(|member| message.split_once(' ')?.1.strip_prefix(member));
        rest.and_then(|rest| rest.strip_prefix(": ")).unwrap_or(message)
    }

    /// The diagnostic with the other fields as its facts, for a report.
    #[doc(hidden)]
    pub fn into_diagnostic(self) -> Diagnostic {
        let jvm_error = self.jvm_error().map(JvmError::name);
        let Finding { class, member, pc, target, diagnostic, .. } = self;
        Diagnostic { facts: Some(Box::new(Facts { jvm_error, class, member, pc, target })), ..diagnostic }
    }
}

/// The verdict of a class with these findings: the first rejection, if there is one. `None` means
/// that it is accepted.
pub fn verdict_of(findings: &[Finding]) -> Option<Verdict> {
    findings.iter().find(|finding| !finding.is_undecided()).or(findings.first()).map(Finding::verdict)
}

/// A finding in the making. It is boxed so that results stay small.
#[derive(Debug)]
pub struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    finding: Finding,
    allows_fail_over: bool,
}

pub type Result<T = ()> = std::result::Result<T, Fault>;

/// Keeps the wording of a fault out of the code that checks for it.
#[cold]
#[inline(never)]
pub(super) fn rarely(word: impl FnOnce() -> Fault) -> Fault {
    word()
}

impl Fault {
    fn of(diagnostic: Diagnostic) -> Self {
        let (class, member, pc, target, method, field, spot, related) = Default::default();
        let verdict = Verdict::CannotCompute;
        let finding =
            Finding { class, member, pc, target, verdict, method, field, spot, related, diagnostic };
        Fault(Box::new(Details { finding, allows_fail_over: true }))
    }

    /// A problem that is no verdict of a JVM.
    #[cold]
    pub fn new(code: &'static DiagnosticCode, message: impl Into<String>) -> Self {
        Fault::of(Diagnostic::error(code, Location::Whole, message))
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
            .targeting(class)
            .undecided()
    }

    pub fn breaking(self, section: &'static str, error: JvmError) -> Self {
        self.with_verdict(Verdict::Throws { error, section })
    }

    pub fn undecided(self) -> Self {
        self.with_verdict(Verdict::Undecided)
    }

    pub fn with_verdict(mut self, verdict: Verdict) -> Self {
        self.0.finding.verdict = verdict;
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

    /// Says what the message is about, as in "constant #3".
    pub fn about(mut self, owner: &str) -> Self {
        self.0.finding.diagnostic.message.insert_str(0, &format!("{owner}: "));
        self
    }

    pub fn in_class(mut self, name: Option<String>) -> Self {
        self.0.finding.class = name;
        self
    }

    /// `member` is as in `f:()V`.
    pub fn in_method(mut self, index: usize, member: String) -> Self {
        self = self.about(&format!("method {member}"));
        (self.0.finding.method, self.0.finding.member) = (Some(index), Some(member));
        self
    }

    pub fn in_field(mut self, index: usize, member: String) -> Self {
        self = self.about(&format!("field {member}"));
        (self.0.finding.field, self.0.finding.member) = (Some(index), Some(member));
        self
    }

    /// Says which part is at fault, unless that is known.
    pub fn at_spot(mut self, spot: Spot) -> Self {
        self.0.finding.spot.get_or_insert(spot);
        self
    }

    pub fn targeting(mut self, target: impl Into<String>) -> Self {
        self.0.finding.target = Some(target.into());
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

    pub fn finding(&self) -> &Finding {
        &self.0.finding
    }
}

impl From<Fault> for Finding {
    fn from(fault: Fault) -> Finding {
        let mut finding = fault.0.finding;
        if let Verdict::Throws { error, section } = finding.verdict {
            finding.diagnostic.notes.push(format!("JVMS {section}; a JVM throws {error}"));
        }
        finding
    }
}

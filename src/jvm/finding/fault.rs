//! Builds a finding, step by step.

use super::{Cause, ClassPosition, Finding, JvmError, Site, Subject, Verdict};
use crate::classfile::ClassFile;
use crate::classfile::draft::Spot;
use crate::jvm::codes;
use crate::text::{Diagnostic, DiagnosticCode, Location, mutf8};

/// A finding in the making. It is boxed so that results stay small.
#[derive(Debug)]
pub struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    finding: Finding,
    allows_fail_over: bool,
}

pub(crate) type Result<T = ()> = std::result::Result<T, Fault>;

/// Keeps the wording of a fault out of the code that checks for it.
#[cold]
#[inline(never)]
pub(crate) fn rarely(word: impl FnOnce() -> Fault) -> Fault {
    word()
}

impl Fault {
    /// A problem that is no verdict of a JVM.
    #[cold]
    pub fn new(code: &'static DiagnosticCode, message: impl Into<String>) -> Self {
        let problem = message.into();
        let finding = Finding {
            diagnostic: Diagnostic::error(code, Location::Whole, problem.clone()),
            site: Site::default(),
            pc: None,
            cause: Cause::Other,
            target_subject: None,
            spelt_target: None,
            culprit: None,
            unless: None,
            is_handled: false,
            is_guarded: false,
            problem,
            notes: Vec::new(),
            verdict: Verdict::CannotCompute,
            method: None,
            field: None,
            spot: None,
            related: Vec::new(),
        };
        Fault(Box::new(Details { finding, allows_fail_over: true }))
    }

    /// What Java throws by a rule that is not the JVMS's. Unless it is then placed in a class, it is
    /// about `culprit` alone, which may be a jar, a module or a package.
    #[cold]
    pub fn thrown(
        error: JvmError,
        cause: Cause,
        culprit: Subject,
        code: &'static DiagnosticCode,
        message: impl Into<String>,
    ) -> Self {
        Fault::new(code, message).breaking("", error).caused_by(cause).with_target(culprit)
    }

    #[cold]
    pub fn verify(code: &'static DiagnosticCode, section: &'static str, message: impl Into<String>) -> Self {
        Fault::new(code, message).breaking(section, JvmError::Verify).caused_by(Cause::BadCode)
    }

    #[cold]
    pub fn format(section: &'static str, message: impl Into<String>) -> Self {
        Fault::new(codes::CLASS_FORMAT, message)
            .breaking(section, JvmError::ClassFormat)
            .caused_by(Cause::BadFormat)
    }

    /// `purpose` continues "it is needed to".
    #[cold]
    pub fn missing(class: &str, purpose: &str) -> Self {
        let name = mutf8::encode(class);
        Fault::new(codes::CLASS_NOT_FOUND, format!("class {class} is not found; it is needed to {purpose}"))
            .help("give its jar or folder with -cp, or its JDK with --jdk")
            .caused_by(Cause::MissingClass)
            .with_target(Subject::class(&name))
            .unless(&name)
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
        self.0.finding.problem.insert_str(0, &format!("{owner}: "));
        self.starting_with(owner)
    }

    fn starting_with(mut self, owner: &str) -> Self {
        self.0.finding.diagnostic.message.insert_str(0, &format!("{owner}: "));
        self
    }

    pub fn in_class(mut self, name: Option<String>) -> Self {
        self.0.finding.site.class = name;
        self
    }

    /// `member` is as in `f:()V`.
    pub fn in_method(mut self, index: usize, member: String) -> Self {
        self = self.starting_with(&format!("method {member}"));
        self.0.finding.method = Some(index);
        self.0.finding.site.member = Some(member);
        self
    }

    pub fn in_field(mut self, index: usize, member: String) -> Self {
        self = self.starting_with(&format!("field {member}"));
        self.0.finding.field = Some(index);
        self.0.finding.site.member = Some(member);
        self
    }

    /// Says which part is at fault, unless that is known.
    pub fn at_spot(mut self, spot: Spot) -> Self {
        self.0.finding.spot.get_or_insert(spot);
        self
    }

    /// Places it at a class as a whole.
    pub fn at_class(self, class: &ClassFile) -> Self {
        self.at_position(ClassPosition::of_class(class))
    }

    /// Places it at an instruction of the method that has this number.
    pub fn at_instruction(self, class: &ClassFile, method: usize, pc: u32) -> Self {
        self.at_position(ClassPosition::of_instruction(class, method, pc))
    }

    /// The message stays as it is.
    pub fn at_position(mut self, position: ClassPosition) -> Self {
        self.0.finding.site = position.site;
        self.0.finding.method = position.method;
        self.0.finding.pc = position.pc;
        self.at_byte(position.offset)
    }

    /// Has the message start with its place as a stack trace has it.
    pub fn with_frame(self) -> Self {
        if self.0.finding.site.class.is_none() {
            return self;
        }
        let frame = self.0.finding.frame();
        self.starting_with(&frame)
    }

    /// Has the message end in a word in parentheses.
    pub fn labelled(mut self, label: &str) -> Self {
        self.0.finding.diagnostic.message += &format!(" ({label})");
        self
    }

    pub fn caused_by(mut self, cause: Cause) -> Self {
        self.0.finding.cause = cause;
        self
    }

    /// Says what cannot be used. That is the culprit too, unless another is named.
    pub fn with_target(mut self, target: Subject) -> Self {
        self.0.finding.spelt_target = Some(target.to_string());
        self.0.finding.culprit.get_or_insert_with(|| target.clone());
        self.0.finding.target_subject = Some(target);
        self
    }

    /// Says what would have to change.
    pub fn blaming(mut self, culprit: Subject) -> Self {
        self.0.finding.culprit = Some(culprit);
        self
    }

    /// Names a class that is not found, and with which there might be no error.
    pub fn unless(mut self, missing: &[u8]) -> Self {
        self.0.finding.unless = Some(missing.into());
        self
    }

    /// Says whether a handler around the instruction deals with the error.
    pub fn handled(mut self, is_handled: bool) -> Self {
        self.0.finding.is_handled = is_handled;
        self
    }

    /// Says that the instruction does not run, since a test for some class fails before it.
    pub fn guarded(mut self) -> Self {
        self.0.finding.is_guarded = true;
        self.handled(true)
    }

    pub fn related(mut self, pc: u32, label: impl Into<String>) -> Self {
        self.0.finding.related.push((pc, label.into()));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.finding.notes.push(note.into());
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
        finding.write_notes();
        finding
    }
}

/// Opens a finding again, to change it.
impl From<Finding> for Fault {
    fn from(finding: Finding) -> Fault {
        Fault(Box::new(Details { finding, allows_fail_over: true }))
    }
}

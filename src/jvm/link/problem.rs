//! A finding of linking, with what a report groups it by.

use super::codes;
use crate::classfile::{ClassFile, Code, Member};
use crate::jvm::finding::Fault;
use crate::jvm::resolve::spelling;
use crate::jvm::resolve::{MODULES, Unresolved};
use crate::jvm::{Finding, JvmError, Verdict};
use crate::text::{Diagnostic, Location};

/// A class, or an instruction in it.
#[derive(Clone, Debug, Default)]
pub struct Place {
    pub class: String,
    /// The method's number, and its name and descriptor as in `f:(I)V`.
    pub method: Option<(usize, String)>,
    pub pc: Option<u32>,
    /// In the class file.
    pub offset: usize,
    pub source_file: Option<String>,
    pub line: Option<u16>,
}

impl Place {
    pub fn of_class(class: &ClassFile) -> Place {
        let (name, source_file) =
            (spelling(class.name().unwrap_or_default()), class.source_file().map(spelling));
        Place { class: name, offset: class.pool_end, source_file, ..Place::default() }
    }

    /// A field, or the method that has this number. A method's line is that of its first instruction.
    pub fn of_member(class: &ClassFile, number: usize, member: &Member) -> Place {
        let line = class.code(member).and_then(Result::ok).and_then(|code| line_at(class, &code, 0));
        Place { line, ..Place::without_line(class, number, member) }
    }

    pub fn of_instruction(class: &ClassFile, number: usize, code: &Code, pc: u32) -> Place {
        let (offset, line) = (code.code_offset + pc as usize, line_at(class, code, pc));
        Place { pc: Some(pc), offset, line, ..Place::without_line(class, number, &class.methods[number]) }
    }

    fn without_line(class: &ClassFile, number: usize, member: &Member) -> Place {
        let text = |index| spelling(class.pool.utf8(index).unwrap_or_default());
        let member = format!("{}:{}", text(member.name_index), text(member.descriptor_index));
        Place { method: Some((number, member)), ..Place::of_class(class) }
    }

    pub fn method_name(&self) -> Option<&str> {
        self.method.as_ref().map(|(_, member)| name_of(member))
    }

    pub fn as_frame(&self) -> String {
        let member = self.method.as_ref().map(|(_, member)| &member[..]);
        Place::frame(&self.class, member, self.source_file.as_deref(), self.line, self.pc)
    }

    /// A place as a stack trace has it: `a.B.f(B.java:12)`.
    pub fn frame(
        class: &str,
        member: Option<&str>,
        file: Option<&str>,
        line: Option<u16>,
        pc: Option<u32>,
    ) -> String {
        let class = class.replace('/', ".");
        let Some(name) = member.map(name_of) else { return class };
        match (line, pc) {
            (Some(line), _) => format!("{class}.{name}({}:{line})", file.unwrap_or("Unknown Source")),
            (None, Some(pc)) => format!("{class}.{name}(offset {pc})"),
            (None, None) => format!("{class}.{name}"),
        }
    }
}

/// The name in `f:(I)V` or `x:I`.
fn name_of(member: &str) -> &str {
    member.split_once(":(").or_else(|| member.split_once(':')).map_or(member, |(name, _)| name)
}

/// The source line of an instruction.
fn line_at(class: &ClassFile, code: &Code, pc: u32) -> Option<u16> {
    let before = class.lines(code).filter(|row| u32::from(row.start_pc) <= pc);
    before.max_by_key(|row| row.start_pc).map(|row| row.line_number)
}

/// A `LinkageError` that some code can meet.
#[derive(Clone, Debug)]
pub struct Problem {
    pub place: Place,
    /// What cannot be resolved, as the reference spells it.
    pub target: Option<String>,
    pub error: JvmError,
    pub section: &'static str,
    /// The class, package or member that would have to change. With `error`, it is the cause.
    pub culprit: String,
    /// A class that is not found, and with which there might be no error.
    pub unless: Option<String>,
    /// Whether a handler around the instruction deals with the error.
    pub is_handled: bool,
    /// Without the place.
    pub diagnostic: Diagnostic,
}

impl Problem {
    pub fn new(place: Place, target: Option<String>, unresolved: Unresolved) -> Problem {
        let (error, section, culprit, message, unless) = match unresolved {
            Unresolved::Fails { error, section, culprit, message, unless } => {
                (error, section, culprit, message, unless.as_deref().map(spelling))
            }
            Unresolved::Missing { class } => {
                let class = spelling(&class);
                let mut message = format!("class {class} is not found");
                if let Some(target) = target.as_ref().filter(|it| **it != class && !it.starts_with('[')) {
                    message += &format!("; it is needed to resolve {target}");
                }
                (JvmError::NoClassDefFound, "5.3", class.clone(), message, Some(class))
            }
        };
        let code = match error {
            _ if unless.as_ref() == Some(&culprit) => crate::jvm::codes::CLASS_NOT_FOUND,
            _ if section == MODULES => codes::CLOSED_MODULE,
            _ if section.starts_with('4') || section.starts_with("5.3") => codes::CANNOT_LOAD,
            JvmError::NoSuchMethod => codes::NO_SUCH_METHOD,
            JvmError::NoSuchField => codes::NO_SUCH_FIELD,
            JvmError::IncompatibleClassChange => codes::INCOMPATIBLE_CHANGE,
            JvmError::IllegalAccess => codes::ILLEGAL_ACCESS,
            JvmError::AbstractMethod => codes::ABSTRACT_METHOD,
            JvmError::Instantiation => codes::CANNOT_INSTANTIATE,
            JvmError::UnsatisfiedLink => codes::NO_NATIVE_CODE,
            JvmError::BootstrapMethod => codes::BAD_CALL_SITE,
            _ => codes::CANNOT_LOAD,
        };
        let diagnostic = Diagnostic::error(code, Location::Byte(place.offset), message);
        Problem { place, target, error, section, culprit, unless, is_handled: false, diagnostic }
    }

    /// What a finding of the verifier means for an application, where a class that is not found is
    /// not there. Any other finding that is undecided is given back.
    pub fn of_finding(finding: Finding, class: Option<&ClassFile>) -> Result<Problem, Box<Finding>> {
        let message = finding.problem().to_owned();
        let is_missing = finding.diagnostic.code == crate::jvm::codes::CLASS_NOT_FOUND;
        let (error, section) = match finding.verdict {
            Verdict::Throws { error, section } => (error, section),
            _ if is_missing => (JvmError::NoClassDefFound, "5.3"),
            _ => return Err(Box::new(finding)),
        };
        let in_code = || {
            let (class, number) = (class?, finding.method?);
            Some(Place::of_instruction(
                class,
                number,
                &class.code(&class.methods[number])?.ok()?,
                finding.pc?,
            ))
        };
        let place = in_code().unwrap_or_else(|| Place {
            method: finding.method.zip(finding.site.member.clone()),
            ..class.map(Place::of_class).unwrap_or_default()
        });
        let culprit = finding.target.clone().or(finding.site.class).unwrap_or_default();
        let (target, unless) = (finding.target, is_missing.then(|| culprit.clone()));
        let mut diagnostic = Diagnostic { message, ..finding.diagnostic };
        diagnostic.notes.retain(|note| !note.starts_with("JVMS "));
        diagnostic.help = diagnostic.help.filter(|_| !is_missing);
        Ok(Problem { place, target, error, section, culprit, unless, is_handled: false, diagnostic })
    }

    /// Whether the cause is a class that is not found.
    pub fn is_missing_class(&self) -> bool {
        self.unless.as_ref() == Some(&self.culprit)
    }

    /// Whether a flag of `java` would mend it, by exporting a package or adding a module.
    pub fn is_closed_by_jdk(&self) -> bool {
        self.section == MODULES
    }

    /// One that is handled is a warning.
    pub fn into_finding(self) -> Finding {
        let verdict = Verdict::Throws { error: self.error, section: self.section };
        self.into_finding_of(verdict)
    }

    /// For a class whose libraries need not all be at hand: what rests on a missing class is undecided.
    pub fn into_cautious_finding(mut self) -> Finding {
        let Some(missing) = self.unless.take() else { return self.into_finding() };
        (self.target, self.diagnostic.code) = (Some(missing), crate::jvm::codes::CLASS_NOT_FOUND);
        self.into_finding_of(Verdict::Undecided)
    }

    fn into_finding_of(mut self, verdict: Verdict) -> Finding {
        let fault = Fault::new(self.diagnostic.code, &self.diagnostic.message).with_verdict(verdict);
        let mut finding = Finding::from(fault);
        finding.notes = std::mem::take(&mut self.diagnostic.notes);
        finding.diagnostic = self.diagnostic;
        (finding.method, finding.site.member) = self.place.method.unzip();
        finding.site.class = Some(self.place.class).filter(|name| !name.is_empty());
        (finding.pc, finding.target) = (self.place.pc, self.target);
        Fault::from(finding).handled(self.is_handled).into()
    }
}

//! What the answers of the resolver and of the verifier mean for an application, where a class that is
//! not found is not there.

use super::codes;
use crate::classfile::ClassFile;
use crate::jvm::codes::CLASS_NOT_FOUND;
use crate::jvm::finding::{Cause, Fault, Site, Subject};
use crate::jvm::modules::codes::LOADER_CONSTRAINT;
use crate::jvm::resolve::{Unresolved, spelling};
use crate::jvm::{Finding, JvmError, Verdict};
use crate::text::{DiagnosticCode, Severity};

/// The section of the JVMS that has a JVM throw for a class that is not found.
const LOADING: &str = "5.3";

impl Fault {
    /// `target` is what cannot be resolved, as the reference has it.
    #[cold]
    pub(super) fn unresolved(unresolved: Unresolved, target: Subject) -> Fault {
        match unresolved {
            Unresolved::Missing { class } => missing_class(&class, target),
            Unresolved::Fails { error, section, cause, subject, message, unless } => {
                let fault = Fault::new(code_of(error, cause), message).breaking(section, error);
                let fault = fault.caused_by(cause).blaming(*subject).with_target(target);
                match unless {
                    Some(missing) => fault.unless(&missing),
                    None => fault,
                }
            }
        }
    }

    /// A class that is there, but does not suit its use. `problem` continues its name.
    #[cold]
    pub(super) fn unfit_class(error: JvmError, section: &'static str, class: &[u8], problem: &str) -> Fault {
        Fault::unresolved(Unresolved::of_class(error, section, class, problem), Subject::class(class))
    }
}

fn missing_class(class: &[u8], target: Subject) -> Fault {
    let mut message = format!("class {} is not found", spelling(class));
    let is_array = target.class_name().is_some_and(|name| name.starts_with(b"["));
    if !is_array && target != Subject::class(class) {
        message += &format!("; it is needed to resolve {target}");
    }
    let fault = Fault::new(CLASS_NOT_FOUND, message).breaking(LOADING, JvmError::NoClassDefFound);
    fault.caused_by(Cause::MissingClass).with_target(target).blaming(Subject::class(class)).unless(class)
}

fn code_of(error: JvmError, cause: Cause) -> &'static DiagnosticCode {
    match (cause, error) {
        (Cause::ClosedModule, _) => codes::CLOSED_MODULE,
        (Cause::LoaderConstraint, _) => LOADER_CONSTRAINT,
        (Cause::CannotLoad, _) => codes::CANNOT_LOAD,
        (_, JvmError::NoSuchMethod) => codes::NO_SUCH_METHOD,
        (_, JvmError::NoSuchField) => codes::NO_SUCH_FIELD,
        (_, JvmError::IncompatibleClassChange) => codes::INCOMPATIBLE_CHANGE,
        (_, JvmError::IllegalAccess) => codes::ILLEGAL_ACCESS,
        (_, JvmError::AbstractMethod) => codes::ABSTRACT_METHOD,
        (_, JvmError::Instantiation) => codes::CANNOT_INSTANTIATE,
        (_, JvmError::UnsatisfiedLink) => codes::NO_NATIVE_CODE,
        (_, JvmError::BootstrapMethod) => codes::BAD_CALL_SITE,
        _ => codes::CANNOT_LOAD,
    }
}

/// A finding of the verifier as one of linking. One that stays undecided is a warning, since no JVM is
/// known to throw for it.
pub(crate) fn for_application(mut finding: Finding, class: Option<&ClassFile>) -> Finding {
    if finding.cause == Cause::MissingClass {
        finding.verdict = Verdict::Throws { error: JvmError::NoClassDefFound, section: LOADING };
        finding.diagnostic.help = None;
    }
    if finding.jvm_error().is_none() {
        finding.diagnostic.severity = Severity::Warning;
        return finding;
    }
    // The verifier cuts long names short, and a baseline has them in full.
    finding.site = match (class, finding.method) {
        (Some(class), Some(number)) => {
            Site::of_member(class, &class.methods[number], finding.pc.unwrap_or(0))
        }
        _ => finding.site,
    };
    // A report names the method in its own way.
    if finding.method.is_some() {
        finding.diagnostic.message.clone_from(&finding.problem);
    }
    Fault::from(finding).into()
}

/// For a class whose libraries need not all be at hand: what rests on a missing class is undecided.
pub(crate) fn for_lone_class(mut finding: Finding) -> Finding {
    let Some(missing) = finding.unless.clone() else { return finding };
    finding.diagnostic.code = CLASS_NOT_FOUND;
    let missing = Subject::Class(missing);
    Fault::from(finding).undecided().caused_by(Cause::MissingClass).with_target(missing).into()
}

//! Why a reference does not resolve.

use super::spelling;
use crate::classfile::{MemberRef, Tag};
use crate::jvm::finding::{Cause, Subject};
use crate::jvm::world::Gap;
use crate::jvm::{Finding, JvmError, Verdict};

#[derive(Clone, Debug)]
pub(crate) enum Unresolved {
    /// The answer needs a class that is not found. If that is so at run time too, a JVM throws
    /// `NoClassDefFoundError`.
    Missing { class: Box<[u8]> },
    Fails {
        error: JvmError,
        section: &'static str,
        cause: Cause,
        /// What would have to change.
        subject: Box<Subject>,
        /// What is wrong with that. It does not name the user, so it is the same for all.
        message: String,
        /// A class that is not found, and with which the reference might resolve.
        unless: Option<Box<[u8]>>,
    },
}

pub(crate) type Resolution<T> = Result<T, Unresolved>;

impl Unresolved {
    #[cold]
    pub(crate) fn fails(error: JvmError, section: &'static str, subject: Subject, message: String) -> Self {
        let cause = Cause::Mismatch;
        let subject = Box::new(subject);
        Unresolved::Fails { error, section, cause, subject, message, unless: None }
    }

    /// `problem` continues "class a/B".
    #[cold]
    pub(crate) fn of_class(error: JvmError, section: &'static str, class: &[u8], problem: &str) -> Self {
        Unresolved::fails(error, section, Subject::class(class), format!("{} {problem}", spelling(class)))
    }

    /// `problem` continues "method a/B.f:()V".
    #[cold]
    pub(crate) fn of_member(
        error: JvmError,
        section: &'static str,
        member: MemberRef,
        problem: &str,
    ) -> Self {
        let noun = match member.name {
            _ if member.tag == Tag::Fieldref => "field",
            b"<init>" => "constructor",
            _ => "method",
        };
        let subject = Subject::member(member);
        let message = format!("{noun} {subject} {problem}");
        Unresolved::fails(error, section, subject, message)
    }

    /// What a use of a class meets if that class, or a supertype, has this finding. `stage` continues
    /// "cannot be". `None` if nothing is known to go wrong.
    pub(crate) fn of_finding(finding: &Finding, stage: &str) -> Option<Self> {
        if finding.cause == Cause::MissingClass {
            return Some(Unresolved::Missing {
                class: finding.target_subject.as_ref()?.class_name()?.into(),
            });
        }
        let Verdict::Throws { error, section } = finding.verdict else { return None };
        let class = finding.class().unwrap_or_default();
        let message = format!("{class} cannot be {stage}: {}", finding.diagnostic.message);
        let itself = || Subject::class(&crate::text::mutf8::encode(class));
        let subject = finding.target_subject.clone().unwrap_or_else(itself);
        Some(Unresolved::fails(error, section, subject, message).caused_by(Cause::CannotLoad))
    }

    pub(crate) fn caused_by(mut self, new_cause: Cause) -> Self {
        if let Unresolved::Fails { cause, .. } = &mut self {
            *cause = new_cause;
        }
        self
    }
}

impl From<&Gap> for Unresolved {
    fn from(gap: &Gap) -> Self {
        match gap {
            Gap::Missing { class, .. } => Unresolved::Missing { class: class[..].into() },
            Gap::Cycle { class } => {
                Unresolved::of_class(JvmError::ClassCircularity, "5.3.5", class, "is its own supertype")
                    .caused_by(Cause::CannotLoad)
            }
        }
    }
}

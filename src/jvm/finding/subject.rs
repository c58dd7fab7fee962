//! What a finding is about, and why it comes about.

use std::fmt;

use crate::classfile::MemberRef;
use crate::classfile::names::dotted;
use crate::jvm::resolve::spelling;

/// A name or a descriptor as a class file has it, in modified UTF-8.
pub(crate) type Name = Box<[u8]>;

/// Something that is missing or at fault. It is displayed as findings spell it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// `a/B`, or an array such as `[La/B;`.
    Class(Name),
    /// `a/B.f:()V`.
    Member {
        class: Name,
        name: Name,
        descriptor: Name,
    },
    /// `a/b`, or with its module as the flags of `java` have it: `java.base/sun.nio.ch`.
    Package {
        module: Option<String>,
        name: Name,
    },
    Module(String),
    /// A jar or a folder, by the name that reports give it.
    Jar(String),
}

impl Subject {
    pub fn class(name: &[u8]) -> Subject {
        Subject::Class(name.into())
    }

    pub fn member(member: MemberRef) -> Subject {
        Subject::Member {
            class: member.class.into(),
            name: member.name.into(),
            descriptor: member.descriptor.into(),
        }
    }

    /// The class itself, or the class of a member.
    pub fn class_name(&self) -> Option<&[u8]> {
        match self {
            Subject::Class(class) | Subject::Member { class, .. } => Some(class),
            _ => None,
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Subject::Class(name) | Subject::Package { module: None, name } => f.write_str(&spelling(name)),
            Subject::Member { class, name, descriptor } => {
                write!(f, "{}.{}:{}", spelling(class), spelling(name), spelling(descriptor))
            }
            Subject::Package { module: Some(module), name } => {
                write!(f, "{module}/{}", dotted(&spelling(name)))
            }
            Subject::Module(name) | Subject::Jar(name) => f.write_str(name),
        }
    }
}

/// Why a finding comes about, as far as other code needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// A class is not found. It is the culprit.
    MissingClass,
    /// A module is not resolved, is not read, or does not export a package. A flag of `java` would mend it.
    ClosedModule,
    /// A class is there, but it or a class that it needs is not loaded or not linked.
    CannotLoad,
    /// A class lacks a field or a method. That member is the culprit.
    NoSuchMember,
    /// A class or a member is there, but its kind or its access does not suit its user.
    Mismatch,
    /// Two loaders must agree on a class, and do not.
    LoaderConstraint,
    /// A class file fails a format check.
    BadFormat,
    /// Code fails verification.
    BadCode,
    /// The modules cannot be found, resolved or defined, so the JVM does not start.
    BadModuleGraph,
    /// A jar's manifest, seal, signature or index.
    BadJar,
    /// A main class, an agent or the provider of a service is not what the JDK needs.
    CannotStart,
    /// Code links, but this JDK throws when it runs.
    ThrowsOnThisJdk,
    /// None of these, such as a limit of the analysis.
    Other,
}

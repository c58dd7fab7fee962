//! The members of a class that reflection is asked for.

use crate::classfile::descriptor::{MethodDescriptor, java_type};
use crate::jvm::format::INIT;
use crate::jvm::resolve::spelling;

/// What `getDeclaredField` or one of its kin looks for.
#[derive(Clone)]
pub(crate) struct WantedMembers<'a> {
    /// With slashes or with dots.
    pub class: &'a [u8],
    pub kind: MemberKind,
    /// Whether they are looked up in the class alone, whatever their access.
    pub is_declared: bool,
    pub selection: WhichMembers<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MemberKind {
    Field,
    Method,
    Constructor,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum WhichMembers<'a> {
    Named {
        name: &'a [u8],
        /// The start of the descriptor, such as `(I[B)`, if that is known.
        parameters: Option<Vec<u8>>,
    },
    /// Each of its kind, as `getDeclaredFields` gives them.
    All,
    /// Some of those, and it is not known which.
    Some,
}

impl MemberKind {
    /// What a method of `Class` looks for, such as `getField` or `getDeclaredMethods`.
    pub(crate) fn asked_by(method: &[u8]) -> Option<MemberKind> {
        match method.strip_prefix(b"getDeclared").or_else(|| method.strip_prefix(b"get"))? {
            b"Field" | b"Fields" => Some(MemberKind::Field),
            b"Method" | b"Methods" => Some(MemberKind::Method),
            b"Constructor" | b"Constructors" => Some(MemberKind::Constructor),
            _ => None,
        }
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            MemberKind::Field => "field",
            MemberKind::Method => "method",
            MemberKind::Constructor => "constructor",
        }
    }
}

impl WantedMembers<'_> {
    /// Whether a member with this name and descriptor may be among them.
    pub(crate) fn may_have(&self, name: &[u8], descriptor: &[u8]) -> bool {
        let is_of_kind = match self.kind {
            MemberKind::Field => !descriptor.starts_with(b"("),
            MemberKind::Method => descriptor.starts_with(b"(") && !name.starts_with(b"<"),
            MemberKind::Constructor => name == INIT,
        };
        let WhichMembers::Named { name: wanted, parameters } = &self.selection else { return is_of_kind };
        is_of_kind && name == *wanted && descriptor.starts_with(parameters.as_deref().unwrap_or_default())
    }
}

/// As in Java: `(int, byte[])` for `(I[B)`.
pub(crate) fn spell_parameters(parameters: &[u8]) -> String {
    let descriptor = [parameters, b"V"].concat();
    let Some(method) = MethodDescriptor::parse(&descriptor) else { return spelling(parameters) };
    format!("({})", Vec::from_iter(method.parameters().map(java_type)).join(", "))
}

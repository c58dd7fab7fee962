//! What tells the members of a class apart.

use std::fmt;

use super::{ClassFile, Member, MemberRef, Tag};
use crate::text::literal::display;

/// The name and the descriptor of a field or a method. It is displayed as `f:(I)V`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NameAndDescriptor {
    pub name: Vec<u8>,
    pub descriptor: Vec<u8>,
}

impl NameAndDescriptor {
    pub(crate) fn new(name: &[u8], descriptor: &[u8]) -> Self {
        NameAndDescriptor { name: name.into(), descriptor: descriptor.into() }
    }

    pub(crate) fn of(class: &ClassFile, member: &Member) -> Self {
        let name = class.pool.utf8(member.name_index).unwrap_or_default();
        let descriptor = class.pool.utf8(member.descriptor_index).unwrap_or_default();
        NameAndDescriptor::new(name, descriptor)
    }

    pub(crate) fn is_method(&self) -> bool {
        self.descriptor.starts_with(b"(")
    }

    pub(crate) fn is_constructor(&self) -> bool {
        self.name == b"<init>"
    }

    /// A reference to the member in `class`, for looking up its declaration.
    pub(crate) fn in_class<'a>(&'a self, class: &'a [u8]) -> MemberRef<'a> {
        let tag = if self.is_method() { Tag::Methodref } else { Tag::Fieldref };
        MemberRef { tag, class, name: &self.name, descriptor: &self.descriptor }
    }
}

impl fmt::Display for NameAndDescriptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", display(&self.name), display(&self.descriptor))
    }
}

//! Whether a reference means a member that a pattern names.

use std::sync::Arc;

use super::member_pattern::MemberPattern;
use crate::classfile::MemberRef;
use crate::classfile::flags::{ACC_PRIVATE, ACC_STATIC};
use crate::jvm::Resolver;
use crate::jvm::lineage::Lineage;
use crate::jvm::resolve::{self, Resolved, Unresolved};

pub enum Meant {
    Yes,
    No,
    /// That depends on this class, which is not found.
    Unknown(Box<[u8]>),
}

/// Whether a reference means the member that a class of the pattern declares or inherits.
pub fn means(member: MemberRef, pattern: &MemberPattern, resolver: &Resolver) -> Meant {
    if !pattern.has_name(member.name) || !pattern.has_descriptor(member.descriptor) {
        return Meant::No;
    }
    if pattern.class.matches(member.class) {
        return Meant::Yes;
    }
    if member.name == b"<init>" {
        return Meant::No;
    }
    let resolved =
        resolver.members_of(member.class).and_then(|named| Ok((resolve::look_up(&named, member)?, named)));
    match resolved {
        Ok((declared, named)) if is_of_supertype(&named, &declared, member, pattern) => Meant::Yes,
        // Whatever a missing supertype would inherit, it is the member of that class too.
        Err(Unresolved::Missing { class }) if pattern.class.matches(&class) => Meant::Yes,
        Err(Unresolved::Missing { class }) => Meant::Unknown(class),
        _ => Meant::No,
    }
}

fn is_virtual(flags: u16) -> bool {
    flags & (ACC_PRIVATE | ACC_STATIC) == 0
}

/// Whether a supertype of `named` that the pattern matches has `declared`, or a method that it overrides.
fn is_of_supertype(
    named: &Arc<Lineage>,
    declared: &Resolved,
    member: MemberRef,
    pattern: &MemberPattern,
) -> bool {
    let may_override = pattern.overrides_count && is_virtual(declared.flags);
    let has_it = |class: &Arc<Lineage>| {
        let Ok(own) = resolve::look_up(class, member) else { return false };
        own.class.name() == declared.class.name() || (may_override && is_virtual(own.flags))
    };
    // A full name is looked up at once, however deep the hierarchy. Other patterns need a walk.
    match pattern.class.literal().and_then(|name| named.supertype(name)) {
        Some(class) => has_it(&class),
        None => named.supertypes().filter(|class| pattern.class.matches(class.name())).any(has_it),
    }
}

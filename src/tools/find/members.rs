//! Whether a reference means a member that a pattern names.

use std::sync::Arc;

use super::member_pattern::MemberPattern;
use super::supertypes::KnownSupertypes;
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::flags::{ACC_BRIDGE, ACC_PRIVATE, ACC_STATIC};
use crate::classfile::{ClassFile, MemberRef};
use crate::jvm::Resolver;
use crate::jvm::link::uses::Uses;
use crate::jvm::resolve::{self, Unresolved};
use crate::jvm::world::{Class, Resolved};

pub(crate) enum Meant {
    Yes,
    /// It overrides the member under another descriptor.
    ThroughBridge,
    No,
    /// That depends on this class, which is not found.
    Unknown(Box<[u8]>),
}

/// Whether a reference means the member that a class of the pattern declares or inherits.
pub(crate) fn means(
    member: MemberRef,
    pattern: &MemberPattern,
    resolver: &Resolver,
    known: &mut KnownSupertypes,
) -> Meant {
    if !pattern.has_name(member.name) {
        return Meant::No;
    }
    let has_descriptor =
        pattern.has_descriptor(member.descriptor) || is_declared_so(member, pattern, resolver);
    if has_descriptor && pattern.class.matches(member.class) {
        return Meant::Yes;
    }
    if member.name == b"<init>" || (!has_descriptor && !pattern.overrides_count) {
        return Meant::No;
    }
    let resolved =
        resolver.members_of(member.class).and_then(|named| Ok((resolve::look_up(&named, member)?, named)));
    match resolved {
        Ok((declared, named)) => {
            let reference = ResolvedReference { member, named, declared, pattern, resolver };
            if has_descriptor && reference.is_of_supertype(member.descriptor, known) {
                Meant::Yes
            } else if reference.may_override() && reference.overrides_through_bridge(known) {
                Meant::ThroughBridge
            } else {
                Meant::No
            }
        }
        // Whatever a missing supertype would inherit, it is the member of that class too.
        Err(Unresolved::Missing { class }) if has_descriptor && pattern.class.matches(&class) => Meant::Yes,
        Err(Unresolved::Missing { class }) => Meant::Unknown(class),
        Err(_) => Meant::No,
    }
}

/// Whether a call is of a signature-polymorphic method whose own descriptor the pattern has (JVMS 2.9.3).
fn is_declared_so(member: MemberRef, pattern: &MemberPattern, resolver: &Resolver) -> bool {
    if !member.class.starts_with(b"java/lang/invoke/") {
        return false;
    }
    let Some(class) = resolver.find(member.class) else { return false };
    resolve::signature_polymorphic(&class, member.name).is_some()
        && class.header.members_named(member.name).any(|declared| pattern.has_descriptor(declared.descriptor))
}

fn is_virtual(flags: u16) -> bool {
    flags & (ACC_PRIVATE | ACC_STATIC) == 0
}

/// A reference that resolves.
struct ResolvedReference<'a> {
    member: MemberRef<'a>,
    named: Arc<Class>,
    declared: Resolved,
    pattern: &'a MemberPattern,
    resolver: &'a Resolver<'a>,
}

impl ResolvedReference<'_> {
    fn may_override(&self) -> bool {
        self.pattern.overrides_count && is_virtual(self.declared.flags)
    }

    /// Whether a supertype that the pattern matches has the member, or one of this descriptor that it overrides.
    fn is_of_supertype(&self, descriptor: &[u8], known: &mut KnownSupertypes) -> bool {
        let look_up =
            |class: &Arc<Class>| resolve::look_up(class, MemberRef { descriptor, ..self.member }).ok();
        let has_it = |class: &Arc<Class>| {
            look_up(class).is_some_and(|own| {
                own.class.id == self.declared.class.id || (self.may_override() && is_virtual(own.flags))
            })
        };
        if self.pattern.class.matches(self.declared.class.name()) && has_it(&self.declared.class) {
            return true;
        }
        let may_inherit_it = |class: &Arc<Class>| {
            if self.may_override() {
                look_up(class).is_some()
            } else {
                class.is_subtype_of(&self.declared.class)
            }
        };
        known.any_matching(&self.named, self.pattern, may_inherit_it, has_it)
    }

    /// Whether it overrides a method of the pattern that has another return type, or whose bridge leads to it.
    fn overrides_through_bridge(&self, known: &mut KnownSupertypes) -> bool {
        if !known.any_matching(&self.named, self.pattern, |_| true, |_| true) {
            return false;
        }
        let MemberRef { name, descriptor, .. } = self.member;
        let arity = |descriptor: &[u8]| MethodDescriptor::parse(descriptor).map(|it| it.parameter_count);
        let mut wanted = known.descriptors(&self.named, name, self.pattern);
        wanted.retain(|other| {
            other != descriptor && arity(other) == arity(descriptor) && self.is_of_supertype(other, known)
        });
        if wanted.is_empty() {
            return false;
        }
        let has_own_parameters = |other: &[u8]| parameters_of(other) == parameters_of(descriptor);
        if wanted.iter().any(|other| has_own_parameters(other)) {
            return true;
        }
        let mut leading_to_it: Vec<Vec<u8>> = Vec::new();
        let mut others = Vec::new();
        known.any_with_bridge(&self.named, self.pattern, |class| {
            others.extend(bridges_in(class, name, self.resolver).unwrap_or_default());
            // A bridge may lead to a method that is a bridge in a subclass.
            while let Some(place) = others
                .iter()
                .position(|it| has_own_parameters(&it.target) || leading_to_it.contains(&it.target))
            {
                leading_to_it.push(others.swap_remove(place).descriptor);
            }
            wanted.iter().any(|other| leading_to_it.contains(other))
        })
    }
}

/// The part of a method descriptor before the return type.
fn parameters_of(descriptor: &[u8]) -> &[u8] {
    &descriptor[..memchr::memrchr(b')', descriptor).unwrap_or(0)]
}

struct Bridge {
    descriptor: Vec<u8>,
    /// The descriptor of the method of the same name that it calls.
    target: Vec<u8>,
}

fn bridges_in(class: &Class, name: &[u8], resolver: &Resolver) -> Option<Vec<Bridge>> {
    let bytes = resolver.file_of(class)?;
    let file = ClassFile::read(&bytes).ok()?;
    let uses = Uses::new(&file);
    let mut bridges = Vec::new();
    for method in &file.methods {
        if method.access_flags & ACC_BRIDGE != 0
            && file.pool.utf8(method.name_index) == Some(name)
            && let Some(descriptor) = file.pool.utf8(method.descriptor_index)
            && let Some(Ok(code)) = file.code(method)
        {
            uses.in_code(&code, |found| {
                if let Some(called) = found.member().filter(|called| called.name == name) {
                    bridges.push(Bridge { descriptor: descriptor.into(), target: called.descriptor.into() });
                }
            });
        }
    }
    Some(bridges)
}

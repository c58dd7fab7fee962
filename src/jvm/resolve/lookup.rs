//! Finds the declaration that a reference means (JVMS 5.4.3), and the method that a call runs (JVMS 5.4.6).

use std::sync::Arc;

use super::{Resolution, Unresolved};
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_NATIVE, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC, ACC_VARARGS,
};
use crate::classfile::{MemberRef, Tag};
use crate::jvm::JvmError;
use crate::jvm::finding::Cause;
use crate::jvm::world::{Class, MemberKey, Resolved};

/// The declaration that a reference means, given the class that it names.
pub(crate) fn look_up(named: &Arc<Class>, member: MemberRef) -> Resolution<Resolved> {
    let name = member.name;
    let key = MemberKey::of(member);
    let (found, error, section) = match member.tag {
        Tag::Fieldref => (named.field_declaring(key), JvmError::NoSuchField, "5.4.3.2"),
        _ if named.header.is_interface() => (method_in(named, name, key), JvmError::NoSuchMethod, "5.4.3.4"),
        _ => (method_in(named, name, key), JvmError::NoSuchMethod, "5.4.3.3"),
    };
    found.ok_or_else(|| match &named.gap {
        Some(gap) if name != b"<init>" => gap.into(),
        _ => Unresolved::of_member(error, section, member, "is not found").caused_by(Cause::NoSuchMember),
    })
}

fn method_in(named: &Arc<Class>, name: &[u8], key: MemberKey) -> Option<Resolved> {
    if name == b"<init>" {
        return named.declaring(key);
    }
    // An interface inherits only the public instance methods of `Object`.
    let is_inherited = |found: &Resolved| {
        !named.header.is_interface()
            || found.class.id == named.id
            || found.flags & (ACC_PUBLIC | ACC_STATIC) == ACC_PUBLIC
    };
    let in_class = named.class_declaring(key).filter(is_inherited);
    let in_interface = || {
        let candidates = named.maximally_specific(key);
        candidates.into_iter().min_by_key(|method| method.flags & ACC_ABSTRACT)
    };
    in_class.or_else(|| signature_polymorphic(named, name)).or_else(in_interface)
}

/// The method of this name that takes any descriptor (JVMS 2.9.3).
pub(crate) fn signature_polymorphic(class: &Arc<Class>, name: &[u8]) -> Option<Resolved> {
    const FLAGS: u16 = ACC_NATIVE | ACC_VARARGS;
    if !matches!(class.name(), b"java/lang/invoke/MethodHandle" | b"java/lang/invoke/VarHandle") {
        return None;
    }
    let method = (class.header.members_named(name))
        .find(|it| it.flags & FLAGS == FLAGS && it.descriptor.starts_with(b"([Ljava/lang/Object;)"))?;
    Some(Resolved { class: class.clone(), flags: method.flags })
}

/// Why a call that resolves finds no code to run on some receiver.
#[derive(Clone, Debug)]
pub(crate) enum Unselected {
    Abstract(Resolved),
    /// Two default methods, neither of which overrides the other.
    Conflict(Resolved, Resolved),
}

/// The method that a call of `resolved` runs on an object of class `receiver` (JVMS 5.4.6). An
/// interface stands for a class that implements it and declares nothing, as a lambda's does.
pub(crate) fn select(
    receiver: &Arc<Class>,
    resolved: &Resolved,
    key: MemberKey,
) -> Result<Resolved, Unselected> {
    select_with_markers(receiver, &[], resolved, key)
}

/// The same for a lambda whose class implements `markers` too.
pub(crate) fn select_with_markers(
    receiver: &Arc<Class>,
    markers: &[Arc<Class>],
    resolved: &Resolved,
    key: MemberKey,
) -> Result<Resolved, Unselected> {
    if resolved.flags & ACC_PRIVATE != 0 {
        return Ok(resolved.clone());
    }
    let first = if receiver.header.is_interface() { receiver.superclass() } else { Some(receiver) };
    let above = |method: &Resolved| method.class.superclass()?.class_declaring(key);
    let mut candidates = std::iter::successors(first.and_then(|it| it.class_declaring(key)), above)
        .filter(|method| method.flags & (ACC_PRIVATE | ACC_STATIC) == 0);
    let in_class = match resolved.flags & (ACC_PUBLIC | ACC_PROTECTED) {
        0 => package_private_overrider(candidates.collect(), resolved),
        _ => candidates.next(),
    };
    let selected = match in_class {
        Some(method) => method,
        None => {
            let mut methods = receiver.maximally_specific(key);
            for method in markers.iter().flat_map(|marker| marker.maximally_specific(key)) {
                method.add_if_most_specific(&mut methods);
            }
            let mut defaults = methods.iter().filter(|method| method.flags & ACC_ABSTRACT == 0);
            match (defaults.next(), defaults.next()) {
                (Some(one), Some(other)) => return Err(Unselected::Conflict(one.clone(), other.clone())),
                (only, _) => only.or(methods.first()).unwrap_or(resolved).clone(),
            }
        }
    };
    if selected.flags & ACC_ABSTRACT == 0 { Ok(selected) } else { Err(Unselected::Abstract(selected)) }
}

/// A package-private method is overridden from its package, or by way of a method there that is
/// public or protected (JVMS 5.4.5). `candidates` are nearest first.
fn package_private_overrider(candidates: Vec<Resolved>, resolved: &Resolved) -> Option<Resolved> {
    let mut overrider = None;
    let mut is_widened = false;
    for method in candidates.into_iter().rev().skip_while(|it| it.class.id != resolved.class.id) {
        if is_widened || method.class.home.has_package_of(resolved.class.home) {
            is_widened |= method.flags & (ACC_PUBLIC | ACC_PROTECTED) != 0;
            overrider = Some(method);
        }
    }
    overrider
}

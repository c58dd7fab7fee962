//! Errors that take two classes: one makes an object, and another makes a call that fails on it.
//!
//! A class that lacks a method of its interface is no error until something calls that method. So
//! each class names its [`LatentError`]s, and [`Callers`](super::Callers) then looks for their calls.

use std::sync::Arc;

use super::pool_summary::CallDigest;
use crate::classfile::flags::{ACC_PRIVATE, ACC_PUBLIC, ACC_STATIC};
use crate::classfile::{MemberRef, NameAndDescriptor, Tag};
use crate::jvm::finding::{ClassPosition, Fault, Subject};
use crate::jvm::resolve::{self, Resolved, Unresolved, Unselected, spelling};
use crate::jvm::world::{Class, LoaderId, MemberKey};
use crate::jvm::{Jvm, JvmError};

impl Jvm {
    /// From 10 to 24, `invokeinterface` takes conflicting default methods for an abstract one.
    fn takes_conflict_for_abstract(self) -> bool {
        (10..=24).contains(&self.release())
    }
}

/// An object on which a call would fail, if anything makes that call.
pub(crate) struct LatentError {
    /// The class itself, or the instruction that makes the object or hands it on.
    pub position: ClassPosition,
    /// For a lambda, its interface.
    pub receiver: Arc<Class>,
    /// The other interfaces of a lambda.
    pub markers: Box<[Arc<Class>]>,
    pub lacks: Lacks,
}

pub(crate) enum Lacks {
    Method(NameAndDescriptor),
    Interface(Arc<Class>),
}

impl Lacks {
    pub(super) fn digest(&self) -> CallDigest {
        match self {
            Lacks::Method(method) => CallDigest::of_method(&method.name, &method.descriptor),
            Lacks::Interface(interface) => CallDigest::of_interface(interface.name()),
        }
    }

    pub(super) fn is_needed_by(&self, call: MemberRef) -> bool {
        match self {
            Lacks::Method(method) => *method.name == *call.name && *method.descriptor == *call.descriptor,
            Lacks::Interface(interface) => {
                call.tag == Tag::InterfaceMethodref && interface.name() == call.class
            }
        }
    }
}

impl LatentError {
    /// What a call throws on this object. Its tag tells `invokeinterface` from `invokevirtual`, and
    /// `loader` defines the class that it names.
    pub(crate) fn fault_at(&self, call: MemberRef, loader: LoaderId, jvm: Jvm) -> Option<Fault> {
        let fault = match &self.lacks {
            Lacks::Method(_) => self.failed_selection(call, loader, jvm)?,
            Lacks::Interface(interface) if interface.home.loader != loader => return None,
            Lacks::Interface(interface) => {
                let unresolved = not_implemented(self.receiver.name(), interface.name());
                Fault::unresolved(unresolved, Subject::class(interface.name()))
            }
        };
        Some(fault.at_position(self.position.clone()))
    }

    fn failed_selection(&self, call: MemberRef, loader: LoaderId, jvm: Jvm) -> Option<Fault> {
        let is_interface_call = call.tag == Tag::InterfaceMethodref;
        let named = self
            .types()
            .find_map(|it| it.supertype(call.class))
            .filter(|named| named.home.loader == loader)?;
        // A call that does not link is a finding of its own.
        let resolved = resolve::look_up(&named, call).ok()?;
        if resolved.flags & (ACC_STATIC | ACC_PRIVATE) != 0
            || named.header.is_interface() != is_interface_call
        {
            return None;
        }
        let object = self.describe_receiver();
        let selected =
            resolve::select_with_markers(&self.receiver, &self.markers, &resolved, MemberKey::of(call));
        let (error, problem) = match selected {
            Ok(found) if is_interface_call && found.flags & ACC_PUBLIC == 0 => {
                (JvmError::IllegalAccess, format!("is not public in {object}"))
            }
            Ok(_) => return None,
            Err(Unselected::Abstract(_)) => {
                (JvmError::AbstractMethod, format!("is not implemented by {object}"))
            }
            Err(Unselected::Conflict(one, other)) => {
                let is_abstract = is_interface_call && jvm.takes_conflict_for_abstract();
                let error =
                    if is_abstract { JvmError::AbstractMethod } else { JvmError::IncompatibleClassChange };
                (error, format!("{}, which {object} inherits", conflict(&one, &other)))
            }
        };
        let declared = MemberRef { class: resolved.class.name(), ..call };
        let unresolved = Unresolved::of_member(error, "5.4.6", declared, &problem);
        Some(Fault::unresolved(unresolved, Subject::member(declared)))
    }

    fn types(&self) -> impl Iterator<Item = &Arc<Class>> {
        std::iter::once(&self.receiver).chain(&self.markers)
    }

    fn describe_receiver(&self) -> String {
        let name = spelling(self.receiver.name());
        if self.receiver.header.is_interface() { format!("a lambda of {name}") } else { name }
    }

    /// Whether the call could be in the JDK, which knows only its own types.
    pub(crate) fn may_be_called_by_jdk(&self) -> bool {
        match &self.lacks {
            Lacks::Interface(interface) => interface.is_trusted(),
            Lacks::Method(method) => {
                let mut in_jdk = self.types().flat_map(Class::supertypes).filter(|class| class.is_trusted());
                let key = MemberKey::new(&method.name, &method.descriptor);
                in_jdk.any(|class| class.header.keyed_member(key).is_some())
            }
        }
    }
}

/// Continues "method a/B.f:()V".
pub(crate) fn conflict(one: &Resolved, other: &Resolved) -> String {
    format!("has conflicting defaults in {} and {}", spelling(one.class.name()), spelling(other.class.name()))
}

pub(crate) fn not_implemented(class: &[u8], interface: &[u8]) -> Unresolved {
    let problem = format!("is used as a {}, but is no subtype of it", spelling(interface));
    Unresolved::of_class(JvmError::IncompatibleClassChange, "6.5", class, &problem)
}

//! The classes that the JDK loads when it looks at a class by reflection.
//!
//! Asking for one method loads the types of all methods of that kind: those of the parameters, the
//! result and the `throws` clause. So a missing class does harm there, and in no other descriptor.

use std::sync::Arc;

use super::codes::BAD_PROXY;
use crate::classfile::attribute::Exceptions;
use crate::classfile::descriptor::classes_in;
use crate::classfile::flags::{ACC_ENUM, ACC_PUBLIC};
use crate::classfile::{ClassFile, Member, MemberRef};
use crate::jvm::JvmError;
use crate::jvm::finding::{Cause, Fault, Result, Subject};
use crate::jvm::resolve::{Resolver, spelling};
use crate::jvm::world::Class;

pub(crate) const SERIALIZABLE: &[u8] = b"java/io/Serializable";

/// Why the JDK is given a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ReflectiveUse {
    /// `Enum.valueOf`, `EnumSet` and `EnumMap` look for the method `values`.
    EnumConstants,
    /// An interface of a proxy.
    Proxy,
    /// An object of it is written to a stream, or read from one.
    Serialization,
    /// `ServiceLoader` looks for its providers.
    Service,
}

impl ReflectiveUse {
    /// What a method of the JDK does with the class or the object that it is given.
    pub(crate) fn of(method: MemberRef) -> Option<ReflectiveUse> {
        match (method.class, method.name) {
            (b"java/lang/Enum", b"valueOf")
            | (b"java/lang/Class", b"getEnumConstants")
            | (b"java/util/EnumMap", b"<init>")
            | (b"java/util/EnumSet", b"allOf" | b"noneOf" | b"of" | b"range") => {
                Some(ReflectiveUse::EnumConstants)
            }
            (b"java/lang/reflect/Proxy", b"newProxyInstance" | b"getProxyClass") => {
                Some(ReflectiveUse::Proxy)
            }
            (b"java/io/ObjectOutputStream" | b"java/io/ObjectOutput", b"writeObject" | b"writeUnshared")
            | (b"java/io/ObjectInputStream" | b"java/io/ObjectInput", b"readObject") => {
                Some(ReflectiveUse::Serialization)
            }
            (b"java/util/ServiceLoader", b"load") => Some(ReflectiveUse::Service),
            _ => None,
        }
    }
}

/// The members that reflection makes in one go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ReflectedMembers {
    Fields,
    Methods,
    PublicMethods,
    Constructors,
    PublicConstructors,
}

impl ReflectedMembers {
    fn includes(self, name: &[u8], flags: u16) -> bool {
        let is_public = flags & ACC_PUBLIC != 0;
        match self {
            ReflectedMembers::Fields => true,
            ReflectedMembers::Methods => !name.starts_with(b"<"),
            ReflectedMembers::PublicMethods => !name.starts_with(b"<") && is_public,
            ReflectedMembers::Constructors => name == b"<init>",
            ReflectedMembers::PublicConstructors => name == b"<init>" && is_public,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            ReflectedMembers::Fields => "fields",
            ReflectedMembers::Methods => "methods",
            ReflectedMembers::PublicMethods => "public methods",
            ReflectedMembers::Constructors => "constructors",
            ReflectedMembers::PublicConstructors => "public constructors",
        }
    }
}

impl Class {
    /// As `Class.isEnum`: the body of a constant is none.
    pub(super) fn is_enum(&self) -> bool {
        self.header.flags & ACC_ENUM != 0 && self.header.superclass() == Some(b"java/lang/Enum")
    }
}

/// Fails for the first type of these members that cannot be loaded. `asker` is as in "the launcher".
pub(crate) fn load_types(
    class: &Class,
    members: ReflectedMembers,
    asker: &str,
    resolver: &Resolver,
) -> Result {
    if class.is_trusted() {
        return Ok(());
    }
    let Some(bytes) = resolver.file_of(class) else { return Ok(()) };
    let Ok(file) = ClassFile::read(&bytes) else { return Ok(()) };
    let resolver = resolver.for_class(class);
    let declared = if members == ReflectedMembers::Fields { &file.fields } else { &file.methods };
    for member in declared {
        let name = file.pool.utf8(member.name_index).unwrap_or_default();
        if !members.includes(name, member.access_flags) {
            continue;
        }
        for used in types_of(&file, member) {
            if let Err(unresolved) = resolver.load(used) {
                let owner = spelling(class.name());
                let note = format!(
                    "{asker} loads the types of all {} of {owner}, and {} has it",
                    members.noun(),
                    spelling(name)
                );
                return Err(Fault::unresolved(unresolved, Subject::class(used)).note(note));
            }
        }
    }
    Ok(())
}

fn types_of<'a>(file: &ClassFile<'a>, member: &Member<'a>) -> impl Iterator<Item = &'a [u8]> {
    let descriptor = file.pool.utf8(member.descriptor_index).unwrap_or_default();
    let exceptions = member.attributes.get::<Exceptions>(&file.pool);
    let thrown = exceptions.into_iter().flat_map(|it| it.exception_index_table);
    classes_in(descriptor).chain(thrown.filter_map(|index| file.pool.class_name(index)))
}

pub(crate) fn check_enum(class: &Class, resolver: &Resolver) -> Result {
    if !class.is_enum() {
        return Ok(());
    }
    load_types(class, ReflectedMembers::PublicMethods, "the look-up of an enum's constants", resolver)
}

pub(crate) fn check_proxy(interface: &Arc<Class>, resolver: &Resolver) -> Result {
    if !interface.header.is_interface() {
        let message = format!("{} is a class, so a proxy cannot implement it", spelling(interface.name()));
        let culprit = Subject::class(interface.name());
        return Err(Fault::thrown(JvmError::IllegalArgument, Cause::Mismatch, culprit, BAD_PROXY, message));
    }
    interface
        .supertypes()
        .try_for_each(|it| load_types(it, ReflectedMembers::PublicMethods, "a proxy", resolver))
}

pub(crate) fn check_serialization(class: &Arc<Class>, resolver: &Resolver) -> Result {
    if class.header.is_interface() || class.is_subclass(b"java/lang/Enum") || !class.is_subtype(SERIALIZABLE)
    {
        return Ok(());
    }
    let load = |class: &Class, members| load_types(class, members, "serialisation", resolver);
    let mut next = Some(class);
    while let Some(class) = next.filter(|class| class.is_subtype(SERIALIZABLE)) {
        load(class, ReflectedMembers::Fields)?;
        load(class, ReflectedMembers::Methods)?;
        // Without a stated version, one is computed from all members.
        if class.header.member(b"serialVersionUID", b"J").is_none() {
            load(class, ReflectedMembers::Constructors)?;
        }
        next = class.superclass();
    }
    // `writeReplace` and `readResolve` may be inherited from any superclass.
    std::iter::successors(next, |class| class.superclass())
        .try_for_each(|class| load(class, ReflectedMembers::Methods))
}

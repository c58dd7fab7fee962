//! The rules for value classes, which are a preview of Java 28 (JEP 401).
//!
//! In a class file of that preview, ACC_SUPER is ACC_IDENTITY, and a class without it is a value class.

use super::flags::Holder;
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_FINAL, ACC_IDENTITY, ACC_INTERFACE, ACC_STATIC, ACC_STRICT_INIT, ACC_SYNCHRONIZED,
};
use crate::classfile::{ClassFile, OBJECT, Version};
use crate::jvm::release::has_value_classes;

/// The JDK's classes that a value class may extend. The JDK at hand does not show it, since its files for
/// the preview are not those that it has otherwise.
const VALUE_SUPERCLASSES: [&[u8]; 3] = [OBJECT, b"java/lang/Number", b"java/lang/Record"];

fn is_value_class(flags: u16, version: Version) -> bool {
    has_value_classes(version) && flags & (ACC_IDENTITY | ACC_INTERFACE) == 0
}

/// The rule that the flags of `class`, or of something in it, break.
#[inline]
pub(super) fn rejection(flags: u16, holder: Holder, class: &ClassFile) -> Option<&'static str> {
    if !has_value_classes(class.version) {
        return None;
    }
    let has = |bits| flags & bits == bits;
    let is_of_value = is_value_class(class.access_flags, class.version) && !has(ACC_STATIC);
    match holder {
        Holder::Class | Holder::InnerClass
            if is_value_class(flags, class.version) && !has(ACC_FINAL) && !has(ACC_ABSTRACT) =>
        {
            Some("in this version a class must be `identity`, `final` or `abstract`")
        }
        Holder::Field if is_of_value && !has(ACC_STRICT_INIT | ACC_FINAL) => {
            Some("a field of a value class must be `static`, or `strict` and `final`")
        }
        Holder::Method if is_of_value && has(ACC_SYNCHRONIZED) => {
            Some("a method of a value class cannot be `synchronized`, unless it is `static`")
        }
        _ => None,
    }
}

/// Whether `class` is a value class and its superclass, of this name, flags and version, has identity.
/// That is an IncompatibleClassChangeError.
pub(crate) fn extends_identity_class(class: &ClassFile, name: &[u8], flags: u16, version: Version) -> bool {
    is_value_class(class.access_flags, class.version)
        && !is_value_class(flags, version)
        && !VALUE_SUPERCLASSES.contains(&name)
}

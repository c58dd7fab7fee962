//! The conversions between types that `java.lang.invoke` makes. Types are field descriptors.

use super::BootstrapChecker;
use crate::classfile::descriptor::class_of;
use crate::jvm::finding::Result;

pub(crate) const OBJECT: &[u8] = b"Ljava/lang/Object;";
pub(crate) const STRING: &[u8] = b"Ljava/lang/String;";

/// Each primitive type, its box, and the other primitive types that it widens to (JLS 5.1.2).
const PRIMITIVES: [(&[u8], &[u8], &[u8]); 8] = [
    (b"Z", b"Ljava/lang/Boolean;", b""),
    (b"B", b"Ljava/lang/Byte;", b"SIJFD"),
    (b"S", b"Ljava/lang/Short;", b"IJFD"),
    (b"C", b"Ljava/lang/Character;", b"IJFD"),
    (b"I", b"Ljava/lang/Integer;", b"JFD"),
    (b"J", b"Ljava/lang/Long;", b"FD"),
    (b"F", b"Ljava/lang/Float;", b"D"),
    (b"D", b"Ljava/lang/Double;", b""),
];

pub(crate) fn is_primitive(field_type: &[u8]) -> bool {
    field_type.len() == 1
}

pub(crate) fn boxed(primitive: &[u8]) -> Option<&'static [u8]> {
    PRIMITIVES.iter().find(|&&(own, ..)| own == primitive).map(|&(_, boxed, _)| boxed)
}

pub(crate) fn unboxed(field_type: &[u8]) -> Option<&'static [u8]> {
    PRIMITIVES.iter().find(|&&(_, boxed, _)| boxed == field_type).map(|&(primitive, ..)| primitive)
}

pub(crate) fn widens(from: &[u8], to: &[u8]) -> bool {
    from == to || PRIMITIVES.iter().any(|&(own, _, wider)| own == from && wider.contains(&to[0]))
}

/// The type of a Class constant's value.
pub(crate) fn type_of_class(name: &[u8]) -> Vec<u8> {
    if name.starts_with(b"[") { name.to_vec() } else { [b"L", name, b";"].concat() }
}

impl BootstrapChecker<'_> {
    /// As `Class.isAssignableFrom`.
    pub(super) fn is_subtype(&self, mut from: &[u8], mut to: &[u8]) -> Result<bool> {
        while let (Some(from_component), Some(to_component)) =
            (from.strip_prefix(b"["), to.strip_prefix(b"["))
        {
            from = from_component;
            to = to_component;
        }
        if from == to || to == OBJECT && !is_primitive(from) {
            return Ok(true);
        }
        match (class_of(from), class_of(to)) {
            (Some(from), Some(to)) => Ok(self.class(from)?.is_subtype_of(&*self.class(to)?)),
            (None, Some(b"java/lang/Cloneable" | b"java/io/Serializable")) => Ok(!is_primitive(from)),
            _ => Ok(false),
        }
    }

    /// Whether a value converts without a cast: by widening, boxing or unboxing.
    pub(super) fn is_convertible(&self, from: &[u8], to: &[u8]) -> Result<bool> {
        if is_primitive(to) {
            return Ok(widens(unboxed(from).unwrap_or(from), to));
        }
        self.is_subtype(boxed(from).unwrap_or(from), to)
    }

    /// Whether it converts if a reference may be cast too.
    pub(super) fn is_castable(&self, from: &[u8], to: &[u8]) -> Result<bool> {
        let is_fixed = is_primitive(from) || is_primitive(to) && unboxed(from).is_some();
        if is_fixed { self.is_convertible(from, to) } else { Ok(true) }
    }
}

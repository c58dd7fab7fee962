//! Field and method descriptors (JVMS 4.3). Only their grammar is checked, not the names in them.

use std::ops::Range;

use super::Tag;
use crate::classfile::names::dotted;
use crate::text::literal::display;
use crate::text::scan;

/// Each base type's letter and Java name (JVMS table 4.3-A), and `void`.
pub(crate) const PRIMITIVES: [(u8, &str); 9] = [
    (b'B', "byte"),
    (b'C', "char"),
    (b'D', "double"),
    (b'F', "float"),
    (b'I', "int"),
    (b'J', "long"),
    (b'S', "short"),
    (b'Z', "boolean"),
    (b'V', "void"),
];

pub(crate) fn primitive_name(letter: u8) -> Option<&'static str> {
    PRIMITIVES.iter().find(|row| row.0 == letter).map(|row| row.1)
}

pub(crate) fn primitive_letter(name: &[u8]) -> Option<u8> {
    PRIMITIVES.iter().find(|row| row.1.as_bytes() == name).map(|row| row.0)
}

/// How many dimensions an array type has; 0 for any other type or name.
#[inline]
pub(crate) fn dimensions(field_type: &[u8]) -> usize {
    field_type.iter().take_while(|&&byte| byte == b'[').count()
}

/// A field type without its dimensions.
#[inline]
pub(crate) fn element_type(field_type: &[u8]) -> &[u8] {
    &field_type[dimensions(field_type)..]
}

/// The class of a field type such as `La/B;`.
#[inline]
pub(crate) fn class_of(field_type: &[u8]) -> Option<&[u8]> {
    field_type.strip_prefix(b"L")?.strip_suffix(b";")
}

/// Where the names of classes stand in a field or method descriptor, those in arrays included.
pub(crate) fn class_ranges(descriptor: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + memchr::memchr(b'L', &descriptor[end..])? + 1;
        end = start + memchr::memchr(b';', &descriptor[start..])?;
        Some(start..end)
    })
}

/// The classes that a field or method descriptor names, those in arrays included.
pub(crate) fn classes_in(descriptor: &[u8]) -> impl Iterator<Item = &[u8]> {
    class_ranges(descriptor).map(|range| &descriptor[range])
}

/// A field type, or `V`, as Java writes it: `java.lang.String[]`. What is neither stays as it is.
pub(crate) fn java_type(field_type: &[u8]) -> String {
    spell_type(field_type, |class| dotted(&display(class)))
}

/// The same without the package: `String[]`.
pub(crate) fn short_type_name(field_type: &[u8]) -> String {
    spell_type(field_type, short_class_name)
}

/// The name of a class or an array as Java writes it, without the package.
pub(crate) fn short_class_name(name: &[u8]) -> String {
    if name.starts_with(b"[") {
        return short_type_name(name);
    }
    let last_part = name.rsplit(|&byte| byte == b'/').next().filter(|last| !last.is_empty());
    display(last_part.unwrap_or(name))
}

fn spell_type(field_type: &[u8], spell_class: fn(&[u8]) -> String) -> String {
    let element = match element_type(field_type) {
        &[letter] if let Some(name) = primitive_name(letter) => name.to_owned(),
        [b'L', name @ .., b';'] if !name.starts_with(b"[") => spell_class(name),
        _ => return display(field_type),
    };
    element + &"[]".repeat(dimensions(field_type))
}

/// Splits the field type at the start of `text` from what follows. Early Valhalla's `Q` counts as `L`.
#[inline]
pub(crate) fn split_field_type(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let dimensions = dimensions(text);
    let size = match text.get(dimensions)? {
        b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z' => 1,
        b'L' | b'Q' => semicolon(&text[dimensions..]).filter(|&end| end > 1)? + 1,
        _ => return None,
    };
    Some(text.split_at(dimensions + size))
}

/// The offset of the first `;`.
#[inline(always)]
pub(crate) fn semicolon(text: &[u8]) -> Option<usize> {
    Some(scan::run_end(text, 0, |block| !block.equal(b';'))).filter(|&end| end < text.len())
}

pub(crate) fn is_field_descriptor(text: &[u8]) -> bool {
    split_field_type(text).is_some_and(|(_, rest)| rest.is_empty())
}

/// How many local or stack slots a value of a field type, or of `V`, takes.
#[inline]
pub(crate) fn slots(field_type: &[u8]) -> usize {
    match field_type {
        b"V" => 0,
        b"J" | b"D" => 2,
        _ => 1,
    }
}

/// The kind of constant that gives a field of this type its value (JVMS table 4.7.2-A).
pub(crate) fn constant_tag(field_type: &[u8]) -> Option<Tag> {
    Some(match field_type {
        b"B" | b"C" | b"I" | b"S" | b"Z" => Tag::Integer,
        b"J" => Tag::Long,
        b"F" => Tag::Float,
        b"D" => Tag::Double,
        b"Ljava/lang/String;" => Tag::String,
        _ => return None,
    })
}

/// A well-formed method descriptor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MethodDescriptor<'a> {
    parameters: &'a [u8],
    pub parameter_count: usize,
    /// Without the receiver.
    pub parameter_slots: usize,
    /// A field type, or `V`.
    pub return_type: &'a [u8],
}

impl<'a> MethodDescriptor<'a> {
    pub(crate) fn parse(text: &'a [u8]) -> Option<Self> {
        let inside = text.strip_prefix(b"(")?;
        let mut rest = inside;
        let mut parameter_count = 0;
        let mut parameter_slots = 0;
        while let Some((parameter, after)) = split_field_type(rest) {
            parameter_count += 1;
            parameter_slots += slots(parameter);
            rest = after;
        }
        let return_type =
            rest.strip_prefix(b")").filter(|&text| text == b"V" || is_field_descriptor(text))?;
        let parameters = &inside[..inside.len() - rest.len()];
        Some(MethodDescriptor { parameters, parameter_count, parameter_slots, return_type })
    }

    pub(crate) fn parameters(&self) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        let mut rest = self.parameters;
        std::iter::from_fn(move || {
            let (parameter, after) = split_field_type(rest)?;
            rest = after;
            Some(parameter)
        })
    }
}

//! Field and method descriptors (JVMS 4.3). Only their grammar is checked, not the names in them.

use crate::text::scan;

/// Each base type's letter and Java name (JVMS table 4.3-A), and `void`.
pub const PRIMITIVES: [(u8, &str); 9] = [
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

pub fn primitive_name(letter: u8) -> Option<&'static str> {
    PRIMITIVES.iter().find(|row| row.0 == letter).map(|row| row.1)
}

pub fn primitive_letter(name: &[u8]) -> Option<u8> {
    PRIMITIVES.iter().find(|row| row.1.as_bytes() == name).map(|row| row.0)
}

/// Splits the field type at the start of `text` from what follows. Early Valhalla's `Q` counts as `L`.
#[inline]
pub fn split_field_type(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let dimensions = text.iter().take_while(|&&byte| byte == b'[').count();
    let size = match text.get(dimensions)? {
        b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z' => 1,
        b'L' | b'Q' => semicolon(&text[dimensions..]).filter(|&end| end > 1)? + 1,
        _ => return None,
    };
    Some(text.split_at(dimensions + size))
}

/// The offset of the first `;`.
#[inline(always)]
pub fn semicolon(text: &[u8]) -> Option<usize> {
    Some(scan::run_end(text, 0, |block| !block.equal(b';'))).filter(|&end| end < text.len())
}

pub fn is_field_descriptor(text: &[u8]) -> bool {
    split_field_type(text).is_some_and(|(_, rest)| rest.is_empty())
}

/// How many local or stack slots a value of a field type, or of `V`, takes.
#[inline]
pub fn slots(field_type: &[u8]) -> usize {
    match field_type {
        b"V" => 0,
        b"J" | b"D" => 2,
        _ => 1,
    }
}

/// A well-formed method descriptor.
#[derive(Clone, Copy, Debug)]
pub struct MethodDescriptor<'a> {
    parameters: &'a [u8],
    pub parameter_count: usize,
    /// Without the receiver.
    pub parameter_slots: usize,
    /// A field type, or `V`.
    pub return_type: &'a [u8],
}

impl<'a> MethodDescriptor<'a> {
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let inside = text.strip_prefix(b"(")?;
        let (mut rest, mut parameter_count, mut parameter_slots) = (inside, 0, 0);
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

    pub fn parameters(&self) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        let mut rest = self.parameters;
        std::iter::from_fn(move || {
            let (parameter, after) = split_field_type(rest)?;
            rest = after;
            Some(parameter)
        })
    }
}

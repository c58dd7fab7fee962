//! The forms of names (JVMS 4.2) and descriptors (JVMS 4.3).

use super::{FormatCheck, require};
use crate::classfile::{ClassFile, Tag, descriptor};
use crate::jvm::finding::{Fault, Result};
use crate::text::scan::{self, Block};
use crate::text::{literal, mutf8};

pub(crate) const INIT: &[u8] = b"<init>";
pub(crate) const CLINIT: &[u8] = b"<clinit>";
/// The most dimensions of an array type (JVMS 4.3.2).
pub(crate) const MAX_DIMENSIONS: usize = 255;

/// A name from a class file, quoted for a message.
pub(crate) fn quoted(name: &[u8]) -> String {
    format!("\"{}\"", literal::display(name))
}

/// What a Utf8 is used as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TextForm {
    ClassName,
    FieldName,
    MethodName,
    FieldDescriptor,
    MethodDescriptor,
}

impl TextForm {
    /// Those of the name and of the descriptor that a kind of constant needs.
    pub(crate) fn of_member(tag: Tag) -> (TextForm, TextForm) {
        match tag {
            Tag::Fieldref | Tag::Dynamic => (TextForm::FieldName, TextForm::FieldDescriptor),
            _ => (TextForm::MethodName, TextForm::MethodDescriptor),
        }
    }

    fn noun_and_section(self) -> (&'static str, &'static str) {
        match self {
            TextForm::ClassName => ("a class name", "4.2.1"),
            TextForm::FieldName => ("a field or variable name", "4.2.2"),
            TextForm::MethodName => ("a method name", "4.2.2"),
            TextForm::FieldDescriptor => ("a field descriptor", "4.3.2"),
            TextForm::MethodDescriptor => ("a method descriptor", "4.3.3"),
        }
    }
}

/// By pool index, a bit for each form that the text is known to have.
pub(crate) struct KnownForms(Vec<u8>);

impl KnownForms {
    pub(crate) fn new(class: &ClassFile) -> Self {
        KnownForms(vec![0; class.pool.count()])
    }
}

impl<'a> FormatCheck<'_, 'a> {
    /// The Utf8 at an index, which must have a form.
    #[inline(always)]
    pub(super) fn text(&mut self, index: u16, form: TextForm) -> Result<&'a [u8]> {
        let bit = 1 << form as u8;
        match self.class.pool.utf8(index) {
            Some(text) if self.checked.0[usize::from(index)] & bit != 0 || self.has_form(text, form) => {
                self.checked.0[usize::from(index)] |= bit;
                Ok(text)
            }
            _ => Err(self.lacks_form(index, form)),
        }
    }

    #[cold]
    fn lacks_form(&self, index: u16, form: TextForm) -> Fault {
        let (noun, section) = form.noun_and_section();
        match self.class.pool.utf8(index) {
            Some(text) => Fault::format(section, format!("{} is not {noun}", quoted(text))),
            None => self.unexpected(index, &[Tag::Utf8], noun),
        }
    }

    /// Checks that a method descriptor suits `<init>` or `<clinit>`, if that is the name.
    #[inline]
    pub(super) fn check_special_name(&self, name: &[u8], descriptor: &[u8]) -> Result {
        let fits = match name {
            CLINIT if self.major >= 51 && self.jvm.checks_class_initializer() => descriptor == b"()V",
            [b'<', ..] => descriptor.ends_with(b"V"),
            _ => true,
        };
        require(fits, "2.9", || format!("{} cannot have the descriptor {}", quoted(name), quoted(descriptor)))
    }

    fn has_form(&self, text: &[u8], form: TextForm) -> bool {
        match form {
            TextForm::ClassName if text.starts_with(b"[") => self.has_form(text, TextForm::FieldDescriptor),
            TextForm::ClassName if self.major < 49 => {
                is_old_name(text) && !(text.ends_with(b"/") && self.jvm.rejects_final_slash_in_old_names())
            }
            TextForm::ClassName if self.jvm.checks_parts_of_class_names() => {
                class_name_end(text) == Some(text.len())
            }
            TextForm::ClassName => !text.is_empty() && lacks(text, b".;["),
            TextForm::MethodName if text.starts_with(b"<") => text == INIT || text == CLINIT,
            TextForm::FieldName | TextForm::MethodName if self.major < 49 => {
                lacks(text, b"/") && is_old_name(text)
            }
            TextForm::FieldName => !text.is_empty() && lacks(text, b".;[/"),
            TextForm::MethodName => !text.is_empty() && lacks(text, b".;[/<>"),
            TextForm::FieldDescriptor => self.after_field_type(text) == Some(b""),
            TextForm::MethodDescriptor => {
                let Some(mut rest) = text.strip_prefix(b"(") else { return false };
                while let Some(after) = self.after_field_type(rest) {
                    rest = after;
                }
                rest.strip_prefix(b")").is_some_and(|it| it == b"V" || self.after_field_type(it) == Some(b""))
            }
        }
    }

    /// What follows the field type at the start of `text`, if there is a valid one.
    #[inline]
    fn after_field_type<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        let dimensions = descriptor::dimensions(text);
        match &text[dimensions..] {
            _ if dimensions > MAX_DIMENSIONS => None,
            [b'B' | b'C' | b'D' | b'F' | b'I' | b'J' | b'S' | b'Z', rest @ ..] => Some(rest),
            [b'L', b';', rest @ ..] => {
                (self.major >= 49 && !self.jvm.rejects_empty_class_name()).then_some(rest)
            }
            [b'L', rest @ ..] if self.major >= 49 && self.jvm.checks_parts_of_class_names() => {
                rest[class_name_end(rest)?..].strip_prefix(b";")
            }
            [b'L', rest @ ..] => {
                let (name, rest) = rest.split_at(descriptor::semicolon(rest)?);
                let is_name = if self.major < 49 { is_old_name(name) } else { lacks(name, b".") };
                is_name.then_some(&rest[1..])
            }
            _ => None,
        }
    }
}

/// The slots that the parameters take in a method descriptor that passed.
pub(crate) fn parameter_slots(descriptor: &[u8]) -> usize {
    let mut rest = &descriptor[1..];
    let mut slots = 0;
    loop {
        let dimensions = descriptor::dimensions(rest);
        let (size, is_wide) = match rest[dimensions] {
            b')' => return slots,
            b'L' => (descriptor::semicolon(rest).unwrap_or(dimensions) + 1, false),
            letter => (dimensions + 1, dimensions == 0 && matches!(letter, b'J' | b'D')),
        };
        rest = &rest[size..];
        slots = slots + 1 + usize::from(is_wide);
    }
}

#[inline(always)]
fn lacks<const N: usize>(text: &[u8], forbidden: &[u8; N]) -> bool {
    scan::run_end(text, 0, |block| !block.among(forbidden)) == text.len()
}

/// The length of the class name at the start of `text`, unless one of its parts is empty.
#[inline]
fn class_name_end(text: &[u8]) -> Option<usize> {
    const LAST_IN_BLOCK: u32 = 1 << (Block::SIZE - 1);
    let mut end = 0;
    loop {
        end = scan::run_end(text, end, |block| {
            let slashes = block.equal(b'/');
            !(block.among(b".;[") | slashes & (slashes >> 1 | LAST_IN_BLOCK))
        });
        match text[end..] {
            [b'/', b'/', ..] => return None,
            [b'/', ..] => end += 1,
            _ => return (end > 0 && text[0] != b'/' && text[end - 1] != b'/').then_some(end),
        }
    }
}

/// Before version 49 a name is a Java identifier, in which single slashes may stand anywhere.
fn is_old_name(text: &[u8]) -> bool {
    // Overlong forms, which these versions allow, pass for letters.
    let units = mutf8::units(text).map(|unit| unit.unwrap_or(b'a'.into()));
    let is_allowed = |(position, character): (usize, std::result::Result<char, _>)| match character {
        Ok('/' | '$' | '_') => true,
        Ok(ascii @ '\u{1}'..='\u{7f}') => {
            ascii.is_ascii_alphabetic() || (position > 0 && ascii.is_ascii_digit())
        }
        // Java and Unicode differ on connecting punctuation, middle dots and invisible characters.
        Ok('\u{203F}' | '\u{2040}' | '\u{2054}' | '\u{FE33}' | '\u{FE34}' | '\u{FF3F}') => true,
        Ok('\u{B7}' | '\u{387}') => false,
        Ok('\0' | '\u{80}'..='\u{9F}' | '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{FEFF}') => position > 0,
        Ok(character) if position == 0 => literal::is_identifier_start(character),
        Ok(character) => literal::is_identifier_part(character),
        Err(_) => false,
    };
    !text.is_empty()
        && !text.windows(2).any(|pair| pair == b"//")
        && char::decode_utf16(units).enumerate().all(is_allowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_name_ends_where_a_plain_search_says() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: Vec<u8> = (0..random.usize(..50))
                .map(|_| b"aaaaaaaaaaaaaaaaaaaaaaaaa\xC3////.;["[random.usize(..33)])
                .collect();
            let name = text.split(|byte| b".;[".contains(byte)).next().unwrap();
            let is_whole = name.split(|&byte| byte == b'/').all(|part| !part.is_empty());
            assert_eq!(class_name_end(&text), is_whole.then_some(name.len()), "{text:?}");
        }
    }
}

//! The forms of names (JVMS 4.2) and descriptors (JVMS 4.3).

use super::{Format, require};
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::{ClassFile, Tag};
use crate::jvm::finding::{Fault, Result};
use crate::jvm::verify::method::{CLINIT, INIT, quoted};
use crate::jvm::verify::types::MAX_DIMENSIONS;
use crate::text::{literal, mutf8};

/// What a Utf8 is used as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    ClassName,
    FieldName,
    MethodName,
    FieldDescriptor,
    MethodDescriptor,
}

impl Form {
    fn noun_and_section(self) -> (&'static str, &'static str) {
        match self {
            Form::ClassName => ("a class name", "4.2.1"),
            Form::FieldName => ("a field or variable name", "4.2.2"),
            Form::MethodName => ("a method name", "4.2.2"),
            Form::FieldDescriptor => ("a field descriptor", "4.3.2"),
            Form::MethodDescriptor => ("a method descriptor", "4.3.3"),
        }
    }
}

/// By pool index, a bit for each form that the text is known to have.
pub struct Checked(Vec<u8>);

impl Checked {
    pub fn new(class: &ClassFile) -> Self {
        Checked(vec![0; class.pool.count()])
    }
}

impl<'a> Format<'_, 'a> {
    /// The Utf8 at an index, which must have a form.
    #[inline]
    pub(super) fn text(&mut self, index: u16, form: Form) -> Result<&'a [u8]> {
        let (noun, section) = form.noun_and_section();
        self.expect(index, Tag::Utf8, noun)?;
        let (text, bit) = (self.class.pool.utf8(index).unwrap_or_default(), 1 << form as u8);
        if self.checked.0[usize::from(index)] & bit == 0 && !has_form(text, form, self.major) {
            return Err(Fault::format(section, format!("{} is not {noun}", quoted(text))));
        }
        self.checked.0[usize::from(index)] |= bit;
        Ok(text)
    }

    /// The descriptor of a method with this name.
    pub(super) fn method_descriptor(&mut self, name: &[u8], index: u16) -> Result<&'a [u8]> {
        let text = self.text(index, Form::MethodDescriptor)?;
        let fits = match name {
            CLINIT if self.major >= 51 => text == b"()V",
            CLINIT | INIT => text.ends_with(b")V"),
            _ => true,
        };
        require(fits, "2.9", || format!("{} cannot have the descriptor {}", quoted(name), quoted(text)))?;
        Ok(text)
    }
}

fn has_form(text: &[u8], form: Form, major: u16) -> bool {
    match form {
        Form::ClassName if text.starts_with(b"[") => has_form(text, Form::FieldDescriptor, major),
        Form::ClassName => is_class_name(text, major),
        Form::MethodName if text.starts_with(b"<") => text == INIT || text == CLINIT,
        Form::FieldName | Form::MethodName if major < 49 => !text.contains(&b'/') && is_old_name(text),
        Form::FieldName => is_unqualified(text),
        Form::MethodName => is_unqualified(text) && !text.iter().any(|byte| matches!(byte, b'<' | b'>')),
        Form::FieldDescriptor => descriptor::is_field_descriptor(text) && is_field_type(text, major),
        Form::MethodDescriptor => MethodDescriptor::parse(text).is_some_and(|method| {
            method.parameters().chain([method.return_type]).all(|part| is_field_type(part, major))
        }),
    }
}

/// What the grammar leaves open in a field type.
fn is_field_type(text: &[u8], major: u16) -> bool {
    let dimensions = text.iter().take_while(|&&byte| byte == b'[').count();
    dimensions <= MAX_DIMENSIONS
        && match &text[dimensions..] {
            [b'L', name @ .., b';'] => is_class_name(name, major),
            element => element.len() == 1,
        }
}

fn is_class_name(text: &[u8], major: u16) -> bool {
    if major < 49 { is_old_name(text) } else { text.split(|&byte| byte == b'/').all(is_unqualified) }
}

fn is_unqualified(text: &[u8]) -> bool {
    !text.is_empty() && !text.iter().any(|byte| matches!(byte, b'.' | b';' | b'[' | b'/'))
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
        Ok(character) if position == 0 => literal::is_identifier_start(character),
        Ok(character) => character == '\0' || literal::is_identifier_part(character),
        Err(_) => false,
    };
    !text.is_empty()
        && !text.windows(2).any(|pair| pair == b"//")
        && char::decode_utf16(units).enumerate().all(is_allowed)
}

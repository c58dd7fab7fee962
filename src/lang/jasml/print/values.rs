//! Flags, names, types and constants.

use super::JasmlPrinter;
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::flags::Owner;
use crate::classfile::{Constant, Tag};
use crate::lang::jasml::words::{self, FLAG_WORDS};
use crate::limits;
use crate::text::literal::{self, Charset};
use crate::text::{Output, mutf8};

pub(crate) fn is_identifier(name: &[u8]) -> bool {
    name.first().is_some_and(|first| !first.is_ascii_digit())
        && name.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$'))
}

/// Whether a class of this name, in the unnamed package, would be read as something else.
fn is_reserved(name: &[u8]) -> bool {
    descriptor::primitive_letter(name).is_some()
        || FLAG_WORDS.iter().chain(&["extends", "implements", "throws"]).any(|word| word.as_bytes() == name)
}

impl JasmlPrinter<'_> {
    /// Each flag with a blank after it. Bits without a word come as one number.
    pub(super) fn flags(&mut self, mut bits: u16, owner: Owner) {
        let start = self.out.len();
        for word in FLAG_WORDS {
            if let Some(bit) = words::flag_bit(word, owner).filter(|bit| bits & bit != 0) {
                self.out.put(word).put(" ");
                bits &= !bit;
            }
        }
        if bits != 0 {
            self.out.splice(start..start, format!("{bits:#06X} ").into_bytes());
        }
    }

    fn backquoted(&mut self, name: &[u8]) -> Option<()> {
        (mutf8::is_canonical(name) && self.has_room()).then_some(())?;
        for (number, part) in name.split(|&byte| byte == b'`').enumerate() {
            literal::write_escaped(
                self.out.put(if number == 0 { "`" } else { "\\u0060" }),
                part,
                Charset::Letters,
            );
        }
        self.out.put("`");
        Some(())
    }

    pub(super) fn simple_name(&mut self, name: &[u8]) -> Option<()> {
        if !is_identifier(name) && !matches!(name, b"<init>" | b"<clinit>") {
            return self.backquoted(name);
        }
        self.out.put(name);
        self.has_room().then_some(())
    }

    pub(super) fn source_file(&mut self, name: &[u8]) -> Option<()> {
        self.out.put(" ");
        if name.is_empty() || !name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_$.-".contains(byte))
        {
            return self.backquoted(name);
        }
        self.out.put(name);
        Some(())
    }

    fn class_name(&mut self, name: &[u8]) -> Option<()> {
        if is_reserved(name) {
            return self.backquoted(name);
        }
        name.split(|&byte| byte == b'/').enumerate().try_for_each(|(number, part)| {
            self.out.put(if number == 0 { "" } else { "." });
            self.simple_name(part)
        })
    }

    /// A field descriptor, or `V`.
    fn java_type(&mut self, field_type: &[u8]) -> Option<()> {
        let dimensions = field_type.iter().take_while(|&&byte| byte == b'[').count();
        match &field_type[dimensions..] {
            [b'L', name @ .., b';'] => self.class_name(name)?,
            &[letter] => _ = self.out.put(descriptor::primitive_name(letter)?),
            _ => return None,
        }
        (0..dimensions).for_each(|_| self.out.extend(b"[]"));
        self.has_room().then_some(())
    }

    pub(super) fn class_constant(&mut self, index: u16) -> Option<()> {
        let name = self.pool.class_name(index)?;
        let is_array = name.starts_with(b"[") && self.attempt(|printer| printer.java_type(name));
        if is_array { Some(()) } else { self.class_name(name) }
    }

    fn parameters(&mut self, method: MethodDescriptor) -> Option<()> {
        self.out.put("(");
        for (number, parameter) in method.parameters().enumerate() {
            self.out.put(if number == 0 { "" } else { "," });
            self.java_type(parameter)?;
        }
        self.out.put(")");
        Some(())
    }

    /// `type name`, with the class `owner` before the name, and a method's parameters after it.
    pub(super) fn declaration(
        &mut self,
        owner: Option<u16>,
        name: &[u8],
        descriptor: &[u8],
        is_method: bool,
    ) -> Option<()> {
        let method = if is_method { Some(MethodDescriptor::parse(descriptor)?) } else { None };
        self.java_type(method.map_or(descriptor, |method| method.return_type))?;
        self.out.put(" ");
        if let Some(owner) = owner {
            self.class_constant(owner)?;
            self.out.put(".");
        }
        self.simple_name(name)?;
        let Some(method) = method else { return Some(()) };
        self.out.put(if owner.is_none() { " " } else { "" });
        self.parameters(method)
    }

    pub(super) fn name_and_type(&mut self, index: u16, is_method: bool) -> Option<()> {
        let (name, descriptor) = self.pool.name_and_type(index)?;
        self.declaration(None, name, descriptor, is_method)
    }

    /// A reference to a member, in a place where `usual` needs no word before it.
    pub(super) fn member(&mut self, index: u16, usual: Tag) -> Option<()> {
        let Constant::Member(tag, class, name_and_type) = self.pool.get(index)? else { return None };
        self.out.put(match (tag, usual) {
            _ if tag == usual => "",
            (Tag::InterfaceMethodref, Tag::Methodref) => "interface ",
            (Tag::Methodref, Tag::InterfaceMethodref) => "class ",
            _ => return None,
        });
        let (name, descriptor) = self.pool.name_and_type(name_and_type)?;
        self.declaration(Some(class), name, descriptor, tag != Tag::Fieldref)
    }

    /// A Utf8, as a string.
    pub(super) fn string(&mut self, index: u16) -> Option<()> {
        let text = self.pool.utf8(index).filter(|text| self.has_room() && mutf8::is_canonical(text))?;
        literal::write_string(self.out, text, Charset::Ascii);
        Some(())
    }

    /// A loadable constant, inside `depth` bootstrap methods.
    pub(super) fn constant(&mut self, index: u16, depth: usize) -> Option<()> {
        match self.pool.get(index)? {
            Constant::Number(tag, bits) => self.number(tag, bits),
            Constant::Named(Tag::String, text) => self.string(text)?,
            Constant::Named(Tag::Class, _) => {
                self.out.put("class ");
                self.class_constant(index)?;
            }
            Constant::Named(Tag::MethodType, descriptor) => {
                let method = MethodDescriptor::parse(self.pool.utf8(descriptor)?)?;
                self.out.put("methodtype ");
                self.java_type(method.return_type)?;
                self.parameters(method)?;
            }
            Constant::MethodHandle(kind, member) => {
                self.out
                    .put("methodhandle ")
                    .put(words::handle_kinds().nth(usize::from(kind).checked_sub(1)?)?)
                    .put(" ");
                self.member(member, words::handle_tag(kind))?;
            }
            Constant::Dynamic(Tag::Dynamic, ..) => {
                self.out.put("dynamic ");
                self.dynamic(index, Tag::Dynamic, depth)?;
            }
            _ => return None,
        }
        Some(())
    }

    pub(super) fn dynamic(&mut self, index: u16, wanted: Tag, depth: usize) -> Option<()> {
        const INDENT: usize = 15;
        let Constant::Dynamic(tag, row, name_and_type) = self.pool.get(index)? else { return None };
        let row = self.bootstrap_methods.get(usize::from(row))?.clone();
        (tag == wanted && depth < limits::NESTING && self.pool.tag(*row.first()?)? == Tag::MethodHandle)
            .then_some(())?;
        self.name_and_type(name_and_type, tag == Tag::InvokeDynamic)?;
        for (number, constant) in row.into_iter().enumerate() {
            self.out.put(if number == 0 { " {\n" } else { ",\n" }).spaces(INDENT + 2 * depth);
            self.constant(constant, depth + 1)?;
        }
        self.out.put(" }");
        Some(())
    }

    fn number(&mut self, tag: Tag, bits: u64) {
        match tag {
            Tag::Integer => _ = self.out.decimal(bits as i32),
            Tag::Long => _ = self.out.decimal(bits as i64).put("L"),
            Tag::Float => match f32::from_bits(bits as u32) {
                value if value.is_nan() && value.to_bits() != 0x7FC0_0000 => {
                    _ = self.out.put("float 0x").hex(bits, 8);
                }
                value => self.fraction(value, "F"),
            },
            _ => match f64::from_bits(bits) {
                value if value.is_nan() && bits != 0x7FF8 << 48 => {
                    _ = self.out.put("double 0x").hex(bits, 16);
                }
                value => self.fraction(value, "D"),
            },
        }
    }

    fn fraction(&mut self, value: impl zmij::Float + Into<f64> + Copy, suffix: &str) {
        match value.into() {
            wide if wide.is_finite() => literal::write_finite(self.out, value),
            wide if wide.is_nan() => _ = self.out.put("NaN"),
            wide => _ = self.out.put(if wide < 0.0 { "-Infinity" } else { "Infinity" }),
        }
        self.out.put(suffix);
    }
}

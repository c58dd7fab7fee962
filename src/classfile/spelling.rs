//! How constants read in listings and in differences.

use super::Tag;
use crate::text::{Output, literal};

/// The spelling of a tag that every AsmTools reads.
pub(crate) const fn tag_word(tag: Tag) -> &'static str {
    match tag {
        Tag::Integer => "int",
        Tag::Float => "float",
        Tag::Long => "long",
        Tag::Double => "double",
        Tag::Class => "class",
        Tag::Fieldref => "Field",
        Tag::Methodref => "Method",
        Tag::InterfaceMethodref => "InterfaceMethod",
        _ => tag.name(),
    }
}

/// A number without its tag. `hex` asks for the bits of a float or double.
pub(crate) fn write_number(out: &mut Vec<u8>, tag: Tag, bits: u64, hex: bool) {
    let (value, is_usual_nan) = match tag {
        Tag::Integer => {
            out.decimal(bits as i32);
            return;
        }
        Tag::Long => {
            out.decimal(bits as i64).put("l");
            return;
        }
        Tag::Float => (f32::from_bits(bits as u32).into(), bits == 0x7FC0_0000),
        _ => (f64::from_bits(bits), bits == 0x7FF8 << 48),
    };
    if hex || value.is_nan() && !is_usual_nan {
        out.put("bits 0x").hex(bits, 8 * tag.slots()).put(if tag == Tag::Double { "l" } else { "" });
    } else if value.is_nan() {
        out.put("NaN");
    } else if value.is_infinite() {
        out.put(if value < 0.0 { "-Infinity" } else { "Infinity" });
    } else if tag == Tag::Float {
        literal::write_finite(out, value as f32);
        out.put("f");
    } else {
        literal::write_finite(out, value);
        out.put("d");
    }
}

//! The constant pool, and the few words that stand for a constant in comments.

use std::ops::Range;

use super::writer::{JcodWriter, write_excerpt, write_utf8};
use crate::classfile::pool::reference_kind_name;
use crate::classfile::{Constant, Malformed, Pool, Reader, Tag};
use crate::lang::jcod::keyword::spelling;
use crate::text::{Diagnostics, Output, literal};

/// The names of what follows a tag (JVMS 4.4).
fn field_names(tag: Tag) -> &'static str {
    match tag {
        Tag::Utf8 => "length and bytes",
        Tag::Integer | Tag::Float => "bytes",
        Tag::Long | Tag::Double => "high_bytes and low_bytes",
        Tag::Class | Tag::Module | Tag::Package => "name_index",
        Tag::String => "string_index",
        Tag::MethodType => "descriptor_index",
        Tag::Fieldref | Tag::Methodref | Tag::InterfaceMethodref => "class_index, name_and_type_index",
        Tag::NameAndType => "name_index, descriptor_index",
        Tag::MethodHandle => "reference_kind, reference_index",
        Tag::Dynamic | Tag::InvokeDynamic => "bootstrap_method_attr_index, name_and_type_index",
    }
}

/// Each constant in a few words, which are put together once.
pub(crate) struct Briefs<'a> {
    pool: &'a Pool<'a>,
    text: Vec<u8>,
    places: Vec<Range<u32>>,
}

impl<'a> Briefs<'a> {
    pub(crate) fn new(pool: &'a Pool<'a>) -> Self {
        Briefs { pool, text: Vec::with_capacity(16 * pool.count()), places: vec![0..0; pool.count()] }
    }

    /// Empty if the index, or one that it leads to, is bad.
    #[inline]
    pub(crate) fn get(&mut self, index: u16) -> &[u8] {
        let Some(place) = self.places.get_mut(usize::from(index)) else { return b"" };
        if place.end == 0 {
            let start = self.text.len();
            if write_brief(&mut self.text, self.pool, index).is_none() {
                self.text.truncate(start);
            }
            *place = start as u32..self.text.len() as u32;
        }
        &self.text[place.start as usize..place.end as usize]
    }
}

fn write_brief(out: &mut Vec<u8>, pool: &Pool, index: u16) -> Option<()> {
    match pool.get(index)? {
        Constant::Utf8(text) => write_excerpt(out, text),
        Constant::Number(Tag::Integer, bits) => _ = out.decimal(bits as i32),
        Constant::Number(Tag::Long, bits) => _ = out.decimal(bits as i64),
        Constant::Number(Tag::Float, bits) => write_fraction(out, f32::from_bits(bits as u32)),
        Constant::Number(_, bits) => write_fraction(out, f64::from_bits(bits)),
        Constant::Named(Tag::String, text) => {
            write_excerpt(out.put("\""), pool.utf8(text)?);
            out.put("\"");
        }
        Constant::Named(_, name) => write_excerpt(out, pool.utf8(name)?),
        Constant::Member(..) => write_member(out, pool, index)?,
        Constant::NameAndType(name, _) => write_excerpt(out, pool.utf8(name)?),
        Constant::MethodHandle(kind, member) => {
            write_member(out.put(reference_kind_name(kind)?).put(" "), pool, member)?
        }
        Constant::Dynamic(_, _, name_and_type) => write_excerpt(out, pool.name_and_type(name_and_type)?.0),
    }
    Some(())
}

fn write_fraction(out: &mut Vec<u8>, number: impl zmij::Float + Into<f64> + Copy) {
    match number.into() {
        wide if wide.is_finite() => literal::write_finite(out, number),
        wide => _ = out.put(wide.to_string()),
    }
}

/// The class without its package, and the name.
fn write_member(out: &mut Vec<u8>, pool: &Pool, index: u16) -> Option<()> {
    const SEARCHED: usize = 100;
    let member = pool.member(index)?;
    let simple = member.class.iter().rev().take(SEARCHED).position(|&byte| byte == b'/');
    let is_array = member.class.starts_with(b"[");
    write_excerpt(
        out,
        simple.filter(|_| !is_array).map_or(member.class, |size| &member.class[member.class.len() - size..]),
    );
    write_excerpt(out.put("."), member.name);
    Some(())
}

/// Prints `constant_pool_count` and as many entries as can be read, and moves `reader` past them.
pub(crate) fn print(
    writer: &mut JcodWriter,
    reader: &mut Reader,
    briefs: &mut Briefs,
    diagnostics: &mut Diagnostics,
) {
    let mark = writer.mark();
    let offset = reader.offset();
    let Some(count) = reader.u2().map(usize::from) else { return };
    writer.open_list("constant_pool", offset, 2, count as u32, b"");
    if count > 0 {
        writer.line().put("; // #0 is not stored\n");
    }
    let mut index = 1;
    let mut explained = 0u32;
    while index < count && !writer.is_full() {
        let mut ahead = *reader;
        let Some(constant) = Constant::read(&mut ahead) else { return writer.break_off(mark) };
        let tag = constant.tag();
        let offset = std::mem::replace(reader, ahead).offset();
        // The first constant of each kind has its fields named.
        if explained & 1 << tag as u8 == 0 {
            explained |= 1 << tag as u8;
            writer.line().put("// ").put(spelling(tag)).put(": ").put(field_names(tag)).put("\n");
        }
        let out = writer.line().put(spelling(tag));
        let is_sound = write_operands(out, constant);
        // A Long or Double at the last index has no second slot within the count.
        out.put(";");
        if tag.slots() == 2 && index + 1 < count {
            out.put(";");
        }
        let mut name = [b'#'; 6];
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(index).as_bytes();
        name[1..=digits.len()].copy_from_slice(digits);
        let note = if tag == Tag::Utf8 { b"" } else { briefs.get(index as u16) };
        writer.end_line(&name[..=digits.len()], offset, note);
        if !is_sound {
            let problem = Malformed {
                offset,
                path: format!("constant #{index}"),
                problem: "is not modified UTF-8".into(),
            };
            writer.damage(&problem);
            diagnostics.push(problem.to_warning());
        }
        index += tag.slots();
    }
    writer.close();
}

/// Gives `false` for a Utf8 that is malformed.
#[inline]
fn write_operands(out: &mut Vec<u8>, constant: Constant) -> bool {
    match constant {
        Constant::Utf8(bytes) => return write_utf8(out.put(" "), bytes),
        Constant::Number(tag, bits) => out.put(" 0x").hex(bits, 8 * tag.slots()),
        Constant::Named(_, name) => out.put(" #").decimal(name),
        Constant::Member(_, a, b) | Constant::NameAndType(a, b) => {
            out.put(" #").decimal(a).put(" #").decimal(b)
        }
        Constant::MethodHandle(kind, member) => out.put(" ").decimal(kind).put("b #").decimal(member),
        Constant::Dynamic(_, row, name) => out.put(" ").decimal(row).put("s #").decimal(name),
    };
    true
}

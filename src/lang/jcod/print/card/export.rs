//! Export files (Java Card Virtual Machine Specification, chapter 5), formats 2.1 to 2.3.

use super::decoder::{Count, DecodeStep, Decoder};
use crate::classfile::{Malformed, Tag};
use crate::lang::jcod::keyword::{EXPORTED_PACKAGE, spelling};
use crate::lang::jcod::print::writer::write_excerpt;
use crate::text::Output;

const FLAGS: &[(u32, &str)] = &[
    (0x0001, "ACC_PUBLIC"),
    (0x0004, "ACC_PROTECTED"),
    (0x0008, "ACC_STATIC"),
    (0x0010, "ACC_FINAL"),
    (0x0200, "ACC_INTERFACE"),
    (0x0400, "ACC_ABSTRACT"),
    (0x0800, "ACC_SHAREABLE"),
    (0x1000, "ACC_REMOTE"),
];

/// What a constant is called in comments.
#[derive(Clone, Copy)]
enum ExportedName<'a> {
    Text(&'a [u8]),
    SameAs(u32),
    None,
}

pub(crate) fn export_file(decoder: &mut Decoder) -> DecodeStep {
    decoder.hex("magic", 4, |_| String::new())?;
    let minor = decoder.number("minor_version", 1)?;
    let version = (decoder.number("major_version", 1)?, minor);
    if version > (2, 3) {
        decoder.undecoded("this export format is not decoded");
        return Ok(());
    }
    let mut pool = Vec::new();
    decoder.list("constant_pool", Count::U2, |decoder| constant(decoder).map(|name| pool.push(name)))?;
    let index = |decoder: &mut Decoder, name: &str| index(decoder, name, &pool).map(drop);
    index(decoder, "this_package")?;
    if version == (2, 3) {
        decoder.table("referenced_packages", Count::U1, "index", |decoder| index(decoder, "index"))?;
    }
    let named = |decoder: &mut Decoder| {
        decoder.number("token", 1)?;
        decoder.flags("access_flags", 2, FLAGS)?;
        index(decoder, "name_index")
    };
    let member = |decoder: &mut Decoder| named(decoder).and_then(|()| index(decoder, "descriptor_index"));
    decoder.list("classes", Count::U1, |decoder| {
        named(decoder)?;
        decoder.table("supers", Count::U2, "index", |decoder| index(decoder, "index"))?;
        decoder.table("interfaces", Count::U1, "index", |decoder| index(decoder, "index"))?;
        decoder.list("fields", Count::U2, |decoder| {
            member(decoder)?;
            decoder.list("attributes", Count::U2, |decoder| {
                index(decoder, "attribute_name_index")?;
                // ConstantValue is the only attribute that the format has.
                match decoder.number("attribute_length", 4)? {
                    2 => index(decoder, "constantvalue_index"),
                    length => decoder.bytes("info", Count::Known(length)),
                }
            })
        })?;
        decoder.table("methods", Count::U2, "token, access_flags, name_index, descriptor_index", member)?;
        if version == (2, 3) {
            decoder.number("CAP22_inheritable_public_method_token_count", 1)?;
        }
        Ok(())
    })
}

fn constant<'a>(decoder: &mut Decoder<'a, '_>) -> DecodeStep<ExportedName<'a>> {
    let byte = decoder.peek("tag", 1)? as u8;
    let tag = Tag::from_byte(byte).filter(|tag| matches!(tag, Tag::Utf8 | Tag::Integer | Tag::Class));
    if tag.is_none() && byte != EXPORTED_PACKAGE {
        return Err(Malformed {
            offset: decoder.reader.offset(),
            path: "tag".into(),
            problem: format!("unknown value {byte}"),
        });
    }
    decoder.field("tag", 1, |writer, value| {
        let Some(tag) = tag else {
            // AsmTools 9.1 has no keyword for this tag.
            writer.decimal(value, 1);
            return "package".into();
        };
        writer.value().put(spelling(tag));
        String::new()
    })?;
    match tag {
        Some(Tag::Utf8) => decoder.string("length and bytes").map(ExportedName::Text),
        Some(Tag::Integer) => {
            decoder.hex("bytes", 4, |bits| (bits as i32).to_string()).map(|_| ExportedName::None)
        }
        Some(_) => index(decoder, "name_index", &[]).map(ExportedName::SameAs),
        None => {
            decoder.flags("flags", 1, &[(1, "ACC_LIBRARY")])?;
            let name = index(decoder, "name_index", &[])?;
            decoder.package().map(|()| ExportedName::SameAs(name))
        }
    }
}

fn index(decoder: &mut Decoder, name: &str, pool: &[ExportedName]) -> DecodeStep<u32> {
    decoder.field(name, 2, |writer, index| {
        writer.value().put("#").decimal(index);
        let index =
            if let Some(&ExportedName::SameAs(other)) = pool.get(index as usize) { other } else { index };
        let mut note = Vec::new();
        if let Some(ExportedName::Text(text)) = pool.get(index as usize) {
            write_excerpt(&mut note, text);
        }
        String::from_utf8_lossy(&note).into_owned()
    })
}

//! The components of a CAP file (Java Card Virtual Machine Specification, chapter 6), formats 2.1 to
//! 2.3 in their compact form.

use std::collections::BTreeMap;

use super::decoder::{Column, Count, DecodeStep, Decoder, flag_names};
use super::{HEAD_SIZE, HEADER_MAGIC, bytecode};
use crate::classfile::Reader;
use crate::lang::jcod::print::writer::JcodWriter;

/// The standard components, from tag 1 on.
const NAMES: [&str; 13] = [
    "Header",
    "Directory",
    "Applet",
    "Import",
    "ConstantPool",
    "Class",
    "Method",
    "StaticField",
    "RefLocation",
    "Export",
    "Descriptor",
    "Debug",
    "StaticResources",
];

pub(crate) const HEADER: u8 = 1;
const DESCRIPTOR: u8 = 11;
pub(crate) const STATIC_RESOURCES: u8 = 13;

/// In the flags of Header.
const ACC_EXTENDED: u32 = 8;

pub(crate) fn name(tag: u8) -> &'static str {
    let unknown = if tag >= 128 { "custom component" } else { "unknown component" };
    NAMES.get(usize::from(tag).wrapping_sub(1)).copied().unwrap_or(unknown)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CapFormat {
    V2_1,
    V2_2,
    V2_3,
    /// The extended form of 2.3, or a later version.
    Newer,
}

impl CapFormat {
    pub(crate) const KNOWN: [CapFormat; 3] = [CapFormat::V2_1, CapFormat::V2_2, CapFormat::V2_3];

    /// What a Header component announces. `None` if the bytes are no Header.
    pub(crate) fn of_header(bytes: &[u8]) -> Option<CapFormat> {
        let mut reader = Reader::new(bytes, 0);
        let (HEADER, _, HEADER_MAGIC) = (reader.u1()?, reader.u2()?, reader.u4()?) else { return None };
        let minor = reader.u1()?;
        let major = reader.u1()?;
        let flags = reader.u1()?;
        Some(match (major, minor) {
            (..2, _) | (2, ..=1) => CapFormat::V2_1,
            (2, 2) => CapFormat::V2_2,
            (2, 3) if u32::from(flags) & ACC_EXTENDED == 0 => CapFormat::V2_3,
            _ => CapFormat::Newer,
        })
    }
}

/// Prints what follows a component's tag and size. Only Method looks at `descriptor`.
pub(crate) fn body(
    decoder: &mut Decoder,
    tag: u8,
    format: CapFormat,
    descriptor: Option<&[u8]>,
) -> DecodeStep {
    match name(tag) {
        "Header" => header(decoder, format),
        "Directory" => directory(decoder, format),
        "Applet" => decoder.list("applets", Count::U1, |decoder| {
            decoder.bytes("AID", Count::U1)?;
            decoder.numbers(&[("install_method_offset", 2)])
        }),
        "Import" => decoder.list("packages", Count::U1, Decoder::package),
        "ConstantPool" => constant_pool(decoder),
        "Class" => classes(decoder, format),
        "Method" => methods(decoder, descriptor),
        "StaticField" => static_fields(decoder),
        "RefLocation" => {
            decoder.bytes("offsets_to_byte_indices", Count::U2)?;
            decoder.bytes("offsets_to_byte2_indices", Count::U2)
        }
        "Export" => decoder.list("class_exports", Count::U1, class_export),
        "Descriptor" => descriptors(decoder, &mut BTreeMap::new()),
        "Debug" => debug(decoder),
        _ => {
            decoder.undecoded("no layout is known for this tag");
            Ok(())
        }
    }
}

fn header(decoder: &mut Decoder, format: CapFormat) -> DecodeStep {
    const FLAGS: &[(u32, &str)] =
        &[(1, "ACC_INT"), (2, "ACC_EXPORT"), (4, "ACC_APPLET"), (ACC_EXTENDED, "ACC_EXTENDED")];
    decoder.hex("magic", 4, |_| String::new())?;
    decoder.numbers(&[("minor_version", 1), ("major_version", 1)])?;
    decoder.flags("flags", 1, FLAGS)?;
    if format == CapFormat::Newer {
        decoder.undecoded("this CAP format is not decoded");
        return Ok(());
    }
    decoder.group("package", HEAD_SIZE, Decoder::package)?;
    if format >= CapFormat::V2_2 {
        decoder.text("package_name", Count::U1)?;
    }
    Ok(())
}

fn directory(decoder: &mut Decoder, format: CapFormat) -> DecodeStep {
    let count = match format {
        CapFormat::V2_1 => 11,
        CapFormat::V2_2 => 12,
        _ => 13,
    };
    for tag in 1..=count {
        decoder.number(
            &format!("component_sizes, {}", name(tag)),
            if tag == STATIC_RESOURCES { 4 } else { 2 },
        )?;
    }
    decoder.numbers(&[
        ("image_size", 2),
        ("array_init_count", 2),
        ("array_init_size", 2),
        ("import_count", 1),
        ("applet_count", 1),
    ])?;
    decoder.list("custom_components", Count::U1, |decoder| {
        decoder.numbers(&[("component_tag", 1), ("size", 2)])?;
        decoder.bytes("AID", Count::U1)
    })
}

fn class_ref(decoder: &mut Decoder, name: &str) -> DecodeStep {
    let note = |value: u32| match value {
        0xFFFF => "none".into(),
        0x8000.. => format!("package {} class {}", value >> 8 & 0x7F, value & 0xFF),
        _ => format!("the class at offset {value}"),
    };
    decoder.hex(name, 2, note).map(drop)
}

fn class_refs(decoder: &mut Decoder, name: &str, count: Count) -> DecodeStep {
    decoder.table(name, count, "class_ref", |decoder| class_ref(decoder, "class_ref"))
}

/// A static field or method: an offset in this package, or three tokens.
fn static_ref(decoder: &mut Decoder, name: &str) -> DecodeStep {
    let note = |value: u32| match value.to_be_bytes() {
        [_, package @ 0x80..=0xFF, class, token] => {
            format!("package {} class {class} token {token}", package & 0x7F)
        }
        _ => format!("offset {}", value & 0xFFFF),
    };
    decoder.hex(name, 3, note).map(drop)
}

fn constant_pool(decoder: &mut Decoder) -> DecodeStep {
    const KINDS: [&str; 6] = [
        "Classref",
        "InstanceFieldref",
        "VirtualMethodref",
        "SuperMethodref",
        "StaticFieldref",
        "StaticMethodref",
    ];
    let mut indexes = 0..;
    decoder.table("constant_pool", Count::U2, "tag, then class_ref and token, or static_ref", |decoder| {
        let tag = decoder.field("tag", 1, |writer, tag| {
            writer.decimal(tag, 1);
            let kind = KINDS.get((tag as usize).wrapping_sub(1)).unwrap_or(&"unknown tag");
            format!("#{} {kind}", indexes.next().unwrap_or_default())
        })?;
        match tag {
            1..=4 => class_ref(decoder, "class_ref").and_then(|()| decoder.numbers(&[("token", 1)])),
            5 | 6 => static_ref(decoder, "static_ref"),
            _ => decoder.hex("info", 3, |_| String::new()).map(drop),
        }
    })
}

/// Types up to the file offset `end`. Others refer to one by its distance from `base`.
fn type_descriptors(decoder: &mut Decoder, base: usize, end: usize) -> DecodeStep {
    while decoder.reader.offset() < end {
        decoder.group("type_descriptor", base, |decoder| {
            let nibbles = decoder.number("nibble_count", 1)?;
            decoder.bytes("type", Count::Known(nibbles.div_ceil(2)))
        })?;
    }
    Ok(())
}

fn classes(decoder: &mut Decoder, format: CapFormat) -> DecodeStep {
    const ACC_INTERFACE: u32 = 0x80;
    const ACC_REMOTE: u32 = 0x20;
    const FLAGS: &[(u32, &str)] =
        &[(ACC_INTERFACE, "ACC_INTERFACE"), (0x40, "ACC_SHAREABLE"), (ACC_REMOTE, "ACC_REMOTE")];
    if format >= CapFormat::V2_2 {
        let length = decoder.number("signature_pool_length", 2)?;
        let start = decoder.reader.offset();
        type_descriptors(decoder, start, start + length as usize)?;
    }
    while !decoder.reader.is_empty() {
        let is_interface = decoder.peek("flags", 1)? & ACC_INTERFACE != 0;
        decoder.group(if is_interface { "interface_info" } else { "class_info" }, HEAD_SIZE, |decoder| {
            let bits = decoder.flags("flags and interface_count", 1, FLAGS)?;
            let interfaces = Count::Known(bits & 15);
            let is_remote = bits & ACC_REMOTE != 0 && format >= CapFormat::V2_2;
            if !is_interface {
                return class(decoder, format, interfaces, is_remote);
            }
            class_refs(decoder, "superinterfaces", interfaces)?;
            if is_remote { decoder.text("interface_name", Count::U1) } else { Ok(()) }
        })?;
    }
    Ok(())
}

fn class(decoder: &mut Decoder, format: CapFormat, interfaces: Count, is_remote: bool) -> DecodeStep {
    const METHOD: &[Column] = &[("method_offset", 2)];
    class_ref(decoder, "super_class_ref")?;
    decoder.numbers(&[
        ("declared_instance_size", 1),
        ("first_reference_token", 1),
        ("reference_count", 1),
    ])?;
    let public_base = decoder.number("public_method_table_base", 1)?;
    let public_count = decoder.number("public_method_table_count", 1)?;
    decoder.number("package_method_table_base", 1)?;
    let package_count = decoder.number("package_method_table_count", 1)?;
    decoder.number_table("public_virtual_method_table", Count::Known(public_count), METHOD)?;
    decoder.number_table("package_virtual_method_table", Count::Known(package_count), METHOD)?;
    decoder.list("interfaces", interfaces, |decoder| {
        class_ref(decoder, "interface")?;
        decoder.bytes("index", Count::U1)
    })?;
    if is_remote {
        let columns = &[("remote_method_hash", 2), ("signature_offset", 2), ("virtual_method_token", 1)];
        decoder.number_table("remote_methods", Count::U1, columns)?;
        decoder.text("hash_modifier", Count::U1)?;
        decoder.text("class_name", Count::U1)?;
        class_refs(decoder, "remote_interfaces", Count::U1)?;
    }
    if format >= CapFormat::V2_3 {
        decoder.bytes("public_virtual_method_token_mapping", Count::Known(public_base + public_count))?;
        decoder.number("CAP22_inheritable_public_method_token_count", 1)?;
    }
    Ok(())
}

/// The `bytecode_count` of the method at each offset, as far as a Descriptor component tells.
fn method_sizes(descriptor: &[u8]) -> Option<BTreeMap<u32, u32>> {
    let body = descriptor.get(HEAD_SIZE..).filter(|_| descriptor[0] == DESCRIPTOR)?;
    let mut sizes = BTreeMap::new();
    let mut unused_text = Vec::new();
    let mut writer = JcodWriter::new(&mut unused_text, false);
    // The damage is reported where that component is printed.
    descriptors(&mut Decoder::new(&mut writer, body), &mut sizes).ok();
    Some(sizes)
}

fn methods(decoder: &mut Decoder, descriptor: Option<&[u8]>) -> DecodeStep {
    let columns = "start_offset, stop_bit and active_length, handler_offset, catch_type_index";
    decoder.table("exception_handlers", Count::U1, columns, |decoder| {
        decoder.number("start_offset", 2)?;
        decoder.hex("stop_bit and active_length", 2, |bits| format!("{} bytes", bits & 0x7FFF))?;
        decoder.numbers(&[("handler_offset", 2), ("catch_type_index", 2)])
    })?;
    let Some(sizes) = descriptor.and_then(method_sizes) else {
        decoder.writer.comment("only the Descriptor component tells where each method ends");
        return decoder.bytes("methods", Count::Known(decoder.reader.rest().len() as u32));
    };
    while !decoder.reader.is_empty() {
        let offset = (decoder.reader.offset() - HEAD_SIZE) as u32;
        match sizes.range(offset..).next() {
            Some((&start, &size)) if start == offset => {
                decoder.group("method_info", HEAD_SIZE, |decoder| method(decoder, size))?
            }
            next => {
                let size = next
                    .map_or(u32::MAX, |(start, _)| start - offset)
                    .min(decoder.reader.rest().len() as u32);
                decoder.bytes("methods that Descriptor does not list", Count::Known(size))?;
            }
        }
    }
    Ok(())
}

fn method(decoder: &mut Decoder, bytecode_count: u32) -> DecodeStep {
    const ACC_EXTENDED: u32 = 0x80;
    const FLAGS: &[(u32, &str)] = &[(ACC_EXTENDED, "ACC_EXTENDED"), (0x40, "ACC_ABSTRACT")];
    if decoder.peek("flags", 1)? & ACC_EXTENDED != 0 {
        decoder.flags("flags", 1, FLAGS)?;
        decoder.numbers(&[("max_stack", 1), ("nargs", 1), ("max_locals", 1)])?;
    } else {
        decoder.hex("flags, max_stack, nargs and max_locals, a digit each", 2, |bits| {
            flag_names(bits >> 8, FLAGS)
        })?;
    }
    let start = decoder.reader.offset() - HEAD_SIZE;
    decoder
        .run("bytecodes", Count::Known(bytecode_count), |writer, code| bytecode::print(writer, code, start))
        .map(drop)
}

fn static_fields(decoder: &mut Decoder) -> DecodeStep {
    decoder.numbers(&[("image_size", 2), ("reference_count", 2)])?;
    decoder.list("array_init", Count::U2, |decoder| {
        decoder.field("type", 1, |writer, value| {
            writer.decimal(value, 1);
            ["boolean", "byte", "short", "int"]
                .get((value as usize).wrapping_sub(2))
                .map_or("", |name| name)
                .into()
        })?;
        decoder.bytes("values", Count::U2)
    })?;
    decoder.number("default_value_count", 2)?;
    decoder.bytes("non_default_values", Count::U2)
}

fn class_export(decoder: &mut Decoder) -> DecodeStep {
    decoder.number("class_offset", 2)?;
    let fields = decoder.number("static_field_count", 1)?;
    let methods = decoder.number("static_method_count", 1)?;
    decoder.number_table("static_field_offsets", Count::Known(fields), &[("offset", 2)])?;
    decoder.number_table("static_method_offsets", Count::Known(methods), &[("offset", 2)])
}

fn descriptors(decoder: &mut Decoder, method_sizes: &mut BTreeMap<u32, u32>) -> DecodeStep {
    const ACC_STATIC: u32 = 0x08;
    const CLASS_FLAGS: &[(u32, &str)] =
        &[(0x01, "ACC_PUBLIC"), (0x10, "ACC_FINAL"), (0x40, "ACC_INTERFACE"), (0x80, "ACC_ABSTRACT")];
    const MEMBER_FLAGS: &[(u32, &str)] = &[
        (0x01, "ACC_PUBLIC"),
        (0x02, "ACC_PRIVATE"),
        (0x04, "ACC_PROTECTED"),
        (ACC_STATIC, "ACC_STATIC"),
        (0x10, "ACC_FINAL"),
        (0x40, "ACC_ABSTRACT"),
        (0x80, "ACC_INIT"),
    ];
    const METHOD_COLUMNS: &str = "token, access_flags, method_offset, type_offset, bytecode_count, \
                                  exception_handler_count, exception_handler_index";
    decoder.list("classes", Count::U1, |decoder| {
        decoder.number("token", 1)?;
        decoder.flags("access_flags", 1, CLASS_FLAGS)?;
        class_ref(decoder, "this_class_ref")?;
        let interfaces = decoder.number("interface_count", 1)?;
        let fields = decoder.number("field_count", 2)?;
        let methods = decoder.number("method_count", 2)?;
        class_refs(decoder, "interfaces", Count::Known(interfaces))?;
        decoder.table("fields", Count::Known(fields), "token, access_flags, field_ref, type", |decoder| {
            decoder.number("token", 1)?;
            if decoder.flags("access_flags", 1, MEMBER_FLAGS)? & ACC_STATIC != 0 {
                static_ref(decoder, "field_ref")?;
            } else {
                decoder
                    .hex("field_ref", 3, |bits| format!("class {:#06X} token {}", bits >> 8, bits & 0xFF))?;
            }
            decoder.hex("type", 2, |_| String::new()).map(drop)
        })?;
        decoder.table("methods", Count::Known(methods), METHOD_COLUMNS, |decoder| {
            decoder.number("token", 1)?;
            decoder.flags("access_flags", 1, MEMBER_FLAGS)?;
            let offset = decoder.number("method_offset", 2)?;
            decoder.number("type_offset", 2)?;
            method_sizes.insert(offset, decoder.number("bytecode_count", 2)?);
            decoder.numbers(&[("exception_handler_count", 2), ("exception_handler_index", 2)])
        })
    })?;
    let base = decoder.reader.offset();
    let end = base + decoder.reader.rest().len();
    decoder.number_table("constant_pool_types", Count::U2, &[("type_offset", 2)])?;
    type_descriptors(decoder, base, end)
}

fn debug(decoder: &mut Decoder) -> DecodeStep {
    const MEMBER: &[Column] = &[("name_index", 2), ("descriptor_index", 2), ("access_flags", 2)];
    const VARIABLE: &[Column] =
        &[("index", 1), ("name_index", 2), ("descriptor_index", 2), ("start_pc", 2), ("length", 2)];
    // Each string gets braces of its own, or AsmTools would join it to its neighbour.
    decoder.list("strings_table", Count::U2, |decoder| decoder.string("length and bytes").map(drop))?;
    decoder.number("package_name_index", 2)?;
    decoder.list("classes", Count::U2, |decoder| {
        decoder.numbers(&[
            ("name_index", 2),
            ("access_flags", 2),
            ("location", 2),
            ("superclass_name_index", 2),
            ("source_file_index", 2),
        ])?;
        let interfaces = decoder.number("interface_count", 1)?;
        let fields = decoder.number("field_count", 2)?;
        let methods = decoder.number("method_count", 2)?;
        decoder.number_table("interface_names_indexes", Count::Known(interfaces), &[("index", 2)])?;
        decoder.number_table("fields", Count::Known(fields), &[MEMBER, &[("contents", 4)]].concat())?;
        decoder.list("methods", Count::Known(methods), |decoder| {
            decoder.numbers(MEMBER)?;
            decoder.numbers(&[("location", 2), ("header_size", 1), ("body_size", 2)])?;
            let variables = decoder.number("variable_count", 2)?;
            let lines = decoder.number("line_count", 2)?;
            decoder.number_table("variable_table", Count::Known(variables), VARIABLE)?;
            decoder.number_table(
                "line_table",
                Count::Known(lines),
                &[("start_pc", 2), ("end_pc", 2), ("source_line", 2)],
            )
        })
    })
}

pub(crate) fn static_resources(decoder: &mut Decoder) -> DecodeStep {
    let mut sizes = Vec::new();
    decoder.table("resource_directory", Count::U2, "resource_id, resource_size", |decoder| {
        decoder.number("resource_id", 2)?;
        decoder.number("resource_size", 4).map(|size| sizes.push(size))
    })?;
    sizes.into_iter().try_for_each(|size| decoder.bytes("static_resource", Count::Known(size)))
}

//! The vocabulary in which layouts are declared, and the layouts of annotations (JVMS 4.7.16 to 4.7.22).

use super::Place;
use crate::classfile::Tag;
use crate::classfile::flags::Owner;
use Item::*;

/// One field of a structure, under its JVMS name.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    U1(&'static str),
    U2(&'static str),
    U4(&'static str),
    Flags(&'static str, Owner),
    /// A pool index, with the kind that it should have if there is just one.
    Index(&'static str, Option<Tag>),
    /// A code offset.
    Pc(&'static str),
    /// The length of the code range that starts at the `Pc` before it.
    PcLength(&'static str),
    /// A `u2` count, and that many rows.
    List(&'static str, &'static [Item]),
    /// A `u1` count, and that many rows.
    ShortList(&'static str, &'static [Item]),
    /// A `u2` length, and that many bytes.
    Bytes(&'static str),
    /// Modified UTF-8 up to the end of the attribute.
    Text(&'static str),
    Attributes(Place),
    /// `max_stack`, `max_locals`, `code_length` and `code`.
    Bytecode,
    /// A `stack_map_frame`.
    Frame,
    /// A `verification_type_info`.
    VerificationType,
    /// A tag, and the layout that [`element_layout`] gives for it.
    ElementValue,
    /// A `target_type`, and the layout that [`TARGETS`] gives for it.
    Target,
}

pub const fn utf8(name: &'static str) -> Item {
    Index(name, Some(Tag::Utf8))
}

pub const fn class(name: &'static str) -> Item {
    Index(name, Some(Tag::Class))
}

const ELEMENT_VALUE_PAIRS: Item = List("element_value_pairs", &[utf8("element_name_index"), ElementValue]);

pub const ANNOTATION: &[Item] = &[utf8("type_index"), ELEMENT_VALUE_PAIRS];

pub const TYPE_ANNOTATION: &[Item] = &[
    Target,
    ShortList("type_path", &[U1("type_path_kind"), U1("type_argument_index")]),
    utf8("type_index"),
    ELEMENT_VALUE_PAIRS,
];

/// What follows the tag of an `element_value` (JVMS table 4.7.16.1-A).
pub fn element_layout(tag: u8) -> Option<&'static [Item]> {
    const VALUE: &str = "const_value_index";
    Some(match tag {
        b'B' | b'C' | b'I' | b'S' | b'Z' => &[Index(VALUE, Some(Tag::Integer))],
        b'D' => &[Index(VALUE, Some(Tag::Double))],
        b'F' => &[Index(VALUE, Some(Tag::Float))],
        b'J' => &[Index(VALUE, Some(Tag::Long))],
        b's' => const { &[utf8(VALUE)] },
        b'e' => const { &[utf8("type_name_index"), utf8("const_name_index")] },
        b'c' => const { &[utf8("class_info_index")] },
        b'@' => ANNOTATION,
        b'[' => &[List("values", &[ElementValue])],
        _ => return None,
    })
}

/// One kind of target of a type annotation.
pub struct TargetKind {
    pub target_type: u8,
    pub name: &'static str,
    pub layout: &'static [Item],
}

const fn target(target_type: u8, name: &'static str, layout: &'static [Item]) -> TargetKind {
    TargetKind { target_type, name, layout }
}

const TYPE_PARAMETER: &[Item] = &[U1("type_parameter_index")];
const BOUND: &[Item] = &[U1("type_parameter_index"), U1("bound_index")];
const LOCAL_VARIABLE: &[Item] = &[List("table", &[Pc("start_pc"), PcLength("length"), U2("index")])];
const OFFSET: &[Item] = &[Pc("offset")];
const TYPE_ARGUMENT: &[Item] = &[Pc("offset"), U1("type_argument_index")];

/// JVMS tables 4.7.20-A to C.
pub const TARGETS: &[TargetKind] = &[
    target(0x00, "CLASS_TYPE_PARAMETER", TYPE_PARAMETER),
    target(0x01, "METHOD_TYPE_PARAMETER", TYPE_PARAMETER),
    target(0x10, "CLASS_EXTENDS", &[U2("supertype_index")]),
    target(0x11, "CLASS_TYPE_PARAMETER_BOUND", BOUND),
    target(0x12, "METHOD_TYPE_PARAMETER_BOUND", BOUND),
    target(0x13, "FIELD", &[]),
    target(0x14, "METHOD_RETURN", &[]),
    target(0x15, "METHOD_RECEIVER", &[]),
    target(0x16, "METHOD_FORMAL_PARAMETER", &[U1("formal_parameter_index")]),
    target(0x17, "THROWS", &[U2("throws_type_index")]),
    target(0x40, "LOCAL_VARIABLE", LOCAL_VARIABLE),
    target(0x41, "RESOURCE_VARIABLE", LOCAL_VARIABLE),
    target(0x42, "EXCEPTION_PARAM", &[U2("exception_table_index")]),
    target(0x43, "INSTANCEOF", OFFSET),
    target(0x44, "NEW", OFFSET),
    target(0x45, "CONSTRUCTOR_REFERENCE_RECEIVER", OFFSET),
    target(0x46, "METHOD_REFERENCE_RECEIVER", OFFSET),
    target(0x47, "CAST", TYPE_ARGUMENT),
    target(0x48, "CONSTRUCTOR_INVOCATION_TYPE_ARGUMENT", TYPE_ARGUMENT),
    target(0x49, "METHOD_INVOCATION_TYPE_ARGUMENT", TYPE_ARGUMENT),
    target(0x4A, "CONSTRUCTOR_REFERENCE_TYPE_ARGUMENT", TYPE_ARGUMENT),
    target(0x4B, "METHOD_REFERENCE_TYPE_ARGUMENT", TYPE_ARGUMENT),
];

pub fn target_kind(target_type: u8) -> Option<&'static TargetKind> {
    TARGETS.iter().find(|kind| kind.target_type == target_type)
}

/// The names of `type_path_kind` 0 to 3 (JVMS table 4.7.20.2-A).
pub const TYPE_PATH_KINDS: [&str; 4] = ["ARRAY", "INNER_TYPE", "WILDCARD", "TYPE_ARGUMENT"];

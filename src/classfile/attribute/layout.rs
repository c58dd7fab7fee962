//! The vocabulary in which layouts are walked, for tools that take any attribute field by field.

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
    /// A tag, and the layout that [`super::element_layout`] gives for it.
    ElementValue,
    /// A `target_type`, and the layout that [`super::TARGETS`] gives for it.
    Target,
}

impl Item {
    pub const fn named(mut self, new: &'static str) -> Item {
        match &mut self {
            U1(name) | U2(name) | U4(name) | Pc(name) | PcLength(name) | Bytes(name) | Text(name) => {
                *name = new
            }
            Flags(name, _) | Index(name, _) | List(name, _) | ShortList(name, _) => *name = new,
            _ => {}
        }
        self
    }

    /// The layout of a list's rows.
    pub const fn row(self) -> &'static [Item] {
        if let List(_, row) = self { row } else { &[] }
    }

    pub const fn with_row(self, row: &'static [Item]) -> Item {
        if let List(name, _) = self { List(name, row) } else { self }
    }
}

pub const NAME_INDEX: &str = "name_index";

const fn member(owner: Owner, place: Place) -> [Item; 4] {
    [Flags("access_flags", owner), utf8(NAME_INDEX), utf8("descriptor_index"), Attributes(place)]
}

/// What follows the constant pool (JVMS 4.1).
pub const AFTER_POOL: &[Item] = &[
    Flags("access_flags", Owner::Class),
    class("this_class"),
    class("super_class"),
    List("interfaces", &[class("interface")]),
    List("fields", &member(Owner::Field, Place::Field)),
    List("methods", &member(Owner::Method, Place::Method)),
    Attributes(Place::Class),
];

pub const fn utf8(name: &'static str) -> Item {
    Index(name, Some(Tag::Utf8))
}

pub const fn class(name: &'static str) -> Item {
    Index(name, Some(Tag::Class))
}

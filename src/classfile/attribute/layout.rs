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

pub(crate) const NAME_INDEX: &str = "name_index";

const fn member(owner: Owner, place: Place) -> [Item; 4] {
    [Flags("access_flags", owner), utf8(NAME_INDEX), utf8("descriptor_index"), Attributes(place)]
}

/// What follows the constant pool (JVMS 4.1).
pub(crate) const AFTER_POOL: &[Item] = &[
    Flags("access_flags", Owner::Class),
    class("this_class"),
    class("super_class"),
    List("interfaces", &[class("interface")]),
    List("fields", &member(Owner::Field, Place::Field)),
    List("methods", &member(Owner::Method, Place::Method)),
    Attributes(Place::Class),
];

pub(crate) const fn utf8(name: &'static str) -> Item {
    Index(name, Some(Tag::Utf8))
}

pub(crate) const fn class(name: &'static str) -> Item {
    Index(name, Some(Tag::Class))
}

/// Every row of the attribute table, in every place, comes back exactly.
#[cfg(test)]
mod tests {
    use super::Item;
    use crate::classfile::Tag;
    use crate::classfile::attribute::AttributeKind;
    use crate::{AssembleOptions, DisassembleOptions, Form, Source, assemble, disassemble};

    /// Constant #n is the n-th of these. The attribute's own name follows them.
    const POOL: [(Tag, &str); 9] = [
        (Tag::Utf8, r#"Utf8 "A""#),
        (Tag::Class, "class #1"),
        (Tag::NameAndType, "NameAndType #1 #1"),
        (Tag::Methodref, "Method #2 #3"),
        (Tag::MethodHandle, "MethodHandle 6b #4"),
        (Tag::Module, "Module #1"),
        (Tag::Package, "Package #1"),
        (Tag::Utf8, r#"Utf8 "Code""#),
        (Tag::Utf8, r#"Utf8 "Record""#),
    ];

    /// A body with this layout, in which each list has `rows` rows.
    fn sample(layout: &[Item], rows: u8) -> Vec<u8> {
        let field = |item: &Item| match *item {
            Item::U1(_) => vec![1],
            Item::U2(_) | Item::Flags(..) | Item::PcLength(_) => vec![0, 1],
            Item::U4(_) => vec![0, 0, 0, 1],
            Item::Pc(_) | Item::Attributes(_) => vec![0, 0],
            Item::Index(_, tag) => {
                vec![0, 1 + POOL.iter().position(|it| Some(it.0) == tag).unwrap_or(1) as u8]
            }
            Item::List(_, row) => [vec![0, rows], sample(row, rows).repeat(rows.into())].concat(),
            Item::ShortList(_, row) => [vec![rows], sample(row, rows).repeat(rows.into())].concat(),
            Item::Bytes(_) | Item::Text(_) => vec![0, 1, b'x'],
            Item::Bytecode => vec![0, 0, 0, 1, 0, 0, 0, 1, 0xB1],
            Item::Frame | Item::VerificationType => vec![0],
            Item::ElementValue => vec![b's', 0, 1],
            Item::Target => vec![0x13],
        };
        layout.iter().flat_map(field).collect()
    }

    /// The fields, methods and attributes of a class that has the attribute `@` in each of the five places.
    const PLACES: [&str; 5] = [
        "[] {} [] {} [] { @ }",
        "[] { { 0; #1; #1; [] { @ } } } [] {} [] {}",
        "[] {} [] { { 0; #1; #1; [] { @ } } } [] {}",
        "[] {} [] { { 0; #1; #1; [] { Attr(#8) { 0; 1; Bytes[] { 0xB1; } [] {} [] { @ } } } } } [] {}",
        "[] {} [] {} [] { Attr(#9) { [] { { #1; #1; [] { @ } } } } }",
    ];

    #[test]
    fn every_attribute_comes_back_from_every_place() {
        let pool: String = POOL.iter().map(|(_, text)| format!("{text}; ")).collect();
        let mut source = String::new();
        for kind in AttributeKind::ALL {
            let name = kind.name();
            for rows in 0..3 {
                let body: String =
                    sample(kind.layout(), rows).iter().map(|it| format!("{it:#04X} ")).collect();
                for (number, place) in PLACES.iter().enumerate() {
                    let rest = place.replace('@', &format!("Attr(#10) {{ {body} }}"));
                    for major in [49, 69] {
                        source += &format!(
                            "file \"{name}-{rows}-{number}-{major}.class\" {{ 0xCAFEBABE; 0; {major}; \
                             [] {{ ; {pool} Utf8 \"{name}\"; }} 0x0021; #2; #2; [] {{}} {rest} }}\n"
                        );
                    }
                }
            }
        }
        let classes = assemble(&Source::new("all.jcod", &source), &AssembleOptions::default()).files;
        assert_eq!(classes.len(), AttributeKind::ALL.len() * 3 * PLACES.len() * 2);
        for (form, name) in [(Form::Exact, "A.jasm"), (Form::Jcod, "A.jcod")] {
            let options = DisassembleOptions { form, ..DisassembleOptions::default() };
            for class in &classes {
                let mut text = Vec::new();
                // Neither printer may find a class damaged, or the samples would not have their layouts.
                let listing = disassemble(&class.bytes, &options, &mut text);
                assert!(listing.diagnostics.is_empty(), "{}: {:?}", class.path, listing.diagnostics);
                let back = assemble(&Source::new(name, &text), &AssembleOptions::default());
                assert_eq!(back.files[0].bytes, class.bytes, "{name} changes {}", class.path);
            }
        }
    }
}

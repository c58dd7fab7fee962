//! Every row of the attribute table, in every place, comes back exactly.

mod common;

use classforge::internal::classfile::Tag;
use classforge::internal::classfile::attribute::AttributeKind;
use classforge::internal::classfile::attribute::layout::Item;
use common::Sandbox;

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
        Item::Index(_, tag) => vec![0, 1 + POOL.iter().position(|it| Some(it.0) == tag).unwrap_or(1) as u8],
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
            let body: String = sample(kind.layout(), rows).iter().map(|it| format!("{it:#04X} ")).collect();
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
    let sandbox = Sandbox::new();
    sandbox.write("all.jcod", source).run("jcoder -o classes.jar all.jcod").quiet();
    sandbox.run("jcoder -d classes all.jcod").quiet();
    let classes = sandbox.tree("classes");
    assert_eq!(classes.len(), AttributeKind::ALL.len() * 3 * PLACES.len() * 2);
    // Neither printer may find a class damaged, or the samples would not have their layouts.
    for (print, folder) in [("jdis --exact", "jasm"), ("jdec", "jcod")] {
        sandbox.run(&format!("{print} -o {folder}.zip classes.jar")).quiet();
        sandbox.run(&format!("jasm -nowarn -d {folder} {folder}.zip")).ok();
        let back = sandbox.tree(folder);
        let lost: Vec<_> = classes.keys().filter(|name| back.get(*name) != classes.get(*name)).collect();
        assert!(lost.is_empty(), "{print} changes {lost:?}");
    }
}

//! Seeded properties of the round trips, through the library's facade.

use classforge::{
    AssembleOptions, DiffOptions, DisassembleOptions, Form, Source, assemble, diff, disassemble,
};

const SOURCES: [&str; 6] = [
    include_str!("data/jasm/forms/attributes.jasm"),
    include_str!("data/jasm/forms/code.jasm"),
    include_str!("data/jasm/forms/constants.jasm"),
    include_str!("data/jasm/forms/layout.jasm"),
    include_str!("data/jasm/programs/Fragile.jasm"),
    include_str!("../examples/Lambda.jasm"),
];

fn classes() -> Vec<Vec<u8>> {
    let files = |text| assemble(&Source::new("Sample.jasm", text), &AssembleOptions::default()).files;
    let classes: Vec<_> = SOURCES.into_iter().flat_map(files).map(|file| file.bytes).collect();
    assert!(classes.len() >= SOURCES.len());
    classes
}

/// The text of `bytes`, and what that assembles to.
fn round_trip(bytes: &[u8], form: Form) -> (String, Vec<u8>) {
    let (mut options, mut text) = (DisassembleOptions::default(), Vec::new());
    options.form = form;
    disassemble(bytes, &options, &mut text);
    let text = String::from_utf8(text).unwrap();
    assert!(!text.contains(|character: char| character.is_control() && character != '\n'), "{text}");
    // The name does not say which language it is, so the content must.
    let mut assembly = assemble(&Source::new("text", &text), &AssembleOptions::default());
    assert_eq!(assembly.files.len(), 1, "{:?}\n{text}", assembly.diagnostics);
    let bytes = assembly.files.remove(0).bytes;
    (text, bytes)
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng, alphabet: &[u8]) {
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let byte = random.choice(alphabet).copied().unwrap_or_else(|| random.u8(..));
        match (random.u8(..20), bytes.get_mut(at)) {
            (0, _) => bytes.truncate(at),
            (1, _) | (_, None) => bytes.insert(at, byte),
            (2, _) => _ = bytes.remove(at),
            (3..9, Some(old)) => *old = old.wrapping_add(1),
            (9..14, Some(old)) => *old = old.wrapping_sub(1),
            (_, Some(old)) => *old = byte,
        }
    }
}

fn mutants(seed: u64, count: usize) -> impl Iterator<Item = Vec<u8>> {
    let (classes, mut random) = (classes(), fastrand::Rng::with_seed(seed));
    (0..count).map(move |number| {
        let mut bytes = classes[number % classes.len()].clone();
        mutate(&mut bytes, &mut random, &[]);
        bytes
    })
}

#[test]
fn any_bytes_come_back_exactly() {
    for bytes in classes().into_iter().chain([Vec::new()]).chain(mutants(1, 20_000)) {
        for form in [Form::Exact, Form::Jcod] {
            let (text, back) = round_trip(&bytes, form);
            assert!(back == bytes, "{bytes:02X?} came back as {back:02X?} from\n{text}");
        }
    }
}

#[test]
fn plain_text_keeps_the_meaning() {
    let mut options = DiffOptions::default();
    options.ignore_debug = true;
    for bytes in classes().into_iter().chain(mutants(2, 10_000)) {
        let (text, back) = round_trip(&bytes, Form::Plain);
        let differences = diff(&bytes, &back, &options);
        assert!(differences.is_empty(), "{differences:#?} for {bytes:02X?} from\n{text}");
    }
}

#[test]
fn damaged_text_gives_a_class_or_an_error_with_a_position() {
    let mut random = fastrand::Rng::with_seed(3);
    for number in 0..10_000 {
        let mut text = SOURCES[number % SOURCES.len()].as_bytes().to_vec();
        mutate(&mut text, &mut random, b"{};:,.#@\"\\/*-0 \n\xC3");
        let assembly = assemble(&Source::new("Damaged.jasm", &text), &AssembleOptions::default());
        let shown = String::from_utf8_lossy(&text);
        assert!(assembly.diagnostics.iter().all(|found| found.offset().is_some()), "{shown}");
        assert!(assembly.files.is_empty() || !assembly.has_errors(), "{shown}");
        for file in assembly.files {
            assert!(round_trip(&file.bytes, Form::Exact).1 == file.bytes, "{shown}");
        }
    }
}

/// The parsers read a pool that is spaced as it is printed without forming tokens. Tabs keep them
/// from that, and leave every offset as it is.
#[test]
fn a_pool_means_the_same_however_it_is_spaced() {
    let tags = ["Utf8", "Asciz", "class", "String", "Method", "Field", "NameAndType", "int", "Attr", "x"];
    let values = [
        r#""a""#,
        r#""""#,
        r#""\n""#,
        r#""é""#,
        r#""a";"b""#,
        "#1",
        "#02",
        "#1.#2",
        "#1:#2",
        "#1~#2",
        "#70000",
        "#1x",
        "7",
    ];
    let mut random = fastrand::Rng::with_seed(5);
    let mut assembled = 0;
    for round in 0..4000 {
        let is_jasm = round % 2 == 0;
        let mut pool = String::new();
        for _ in 0..random.usize(1..4) {
            let index = if is_jasm { format!("#{}~=~", random.usize(..9)) } else { String::new() };
            let (tag, value) = (tags[random.usize(..tags.len())], values[random.usize(..values.len())]);
            pool += &format!("{index}{tag}~{value}{}\n  ", [";", ";", ";~//~c", ",", ""][random.usize(..5)]);
        }
        let (name, head) = if is_jasm { ("A.jasm", "ConstantPool") } else { ("A.jcod", "[]") };
        let text = format!("class A {{ {head} {{\n  {pool}}} }}{:40}", "");
        let [spaced, tabbed] = [" ", "\t"].map(|gap| {
            let assembly = assemble(&Source::new(name, &text.replace('~', gap)), &AssembleOptions::default());
            let files = Vec::from_iter(assembly.files.into_iter().map(|file| file.bytes));
            (files, format!("{:?}", assembly.diagnostics))
        });
        assert_eq!(spaced, tabbed, "{text}");
        assembled += spaced.0.len();
    }
    assert!(assembled > 500, "{assembled}");
}

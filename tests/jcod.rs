//! The JCOD language, and what `jdec` prints.

mod common;

use std::collections::BTreeMap;

use common::{Outcome, Sandbox};

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

fn jcoder(flags: &str, source: &str) -> Outcome {
    let sandbox = Sandbox::new();
    sandbox.write("t.jcod", source);
    sandbox.run(&format!("jcoder --message-format short {flags} t.jcod"))
}

/// Checks the bytes of a list's items, and the code of the one warning that they get, if any.
#[track_caller]
fn check(items: &str, bytes: &str, warning: Option<&str>) {
    let outcome = jcoder("", &format!("file t {{ {items}\n}}")).ok();
    assert_eq!(hex(&outcome.stdout_bytes), bytes.replace(' ', ""), "{items}");
    assert_eq!(outcome.stderr.lines().count(), warning.iter().count(), "{items}: {}", outcome.stderr);
    outcome.stderr_has(warning.unwrap_or_default());
}

/// A sandbox with the classes of `Sample.java` in `classes`, if there is a JDK.
fn compiled_sample() -> Option<Sandbox> {
    common::has_java().then(|| {
        let sandbox = Sandbox::new();
        sandbox.copy("tests/data/jcod/Sample.java", "Sample.java");
        sandbox.jdk("javac", "-g -parameters -d classes Sample.java").ok();
        sandbox
    })
}

/// Takes files to text and back, each under its own path, and gives the texts.
#[track_caller]
fn round_trip(flags: &str, files: &[Vec<u8>]) -> BTreeMap<String, Vec<u8>> {
    let sandbox = Sandbox::new();
    for (number, bytes) in files.iter().enumerate() {
        sandbox.write(format!("in/META-INF/{number}.class"), bytes);
    }
    sandbox.run(&format!("jdec {flags} -d text in")).ok();
    sandbox.run("jcoder -nowarn -d back text").quiet();
    let back = sandbox.tree("back");
    for (path, bytes) in sandbox.tree("in") {
        assert!(back.get(&path) == Some(&bytes), "{path} does not come back: {}", hex(&bytes));
    }
    let texts = sandbox.tree("text");
    for (path, text) in &texts {
        let text = str::from_utf8(text).unwrap();
        assert!(!text.contains(|character: char| character.is_control() && character != '\n'), "{path}");
    }
    texts
}

/// A class whose pool has `text` at index 1, and whose one attribute has that name.
fn class_with_attribute(text: &[u8], body: &[u8]) -> Vec<u8> {
    let (length, size) = ((text.len() as u16).to_be_bytes(), (body.len() as u32).to_be_bytes());
    [b"\xCA\xFE\xBA\xBE\0\0\0\x34\0\x02\x01", &length[..], text, &[0; 12], b"\0\x01\0\x01", &size, body]
        .concat()
}

#[test]
fn the_manual_holds() {
    if common::has_java() {
        common::follow_page(&Sandbox::new(), "docs/jcod.md");
    }
}

#[test]
fn the_items_in_the_manual_give_their_bytes() {
    let blocks = common::blocks("docs/jcod.md");
    let lines: Vec<_> =
        blocks.iter().filter(|block| block.label == "bytes").flat_map(|block| block.text.lines()).collect();
    assert!(lines.len() > 20);
    for line in lines {
        let (items, comment) = line.split_once("// = ").unwrap();
        let expected = comment.split("  ").next().unwrap().replace(' ', "");
        assert_eq!(hex(&jcoder("", &format!("file t {{ {items} }}")).ok().stdout_bytes), expected, "{line}");
    }
}

#[test]
fn every_value_that_is_cut_or_ignored_gets_a_warning() {
    check("65537", "0001", Some("value-cut"));
    check("0x7", "", Some("value-cut"));
    check("+5b", "05", Some("ignored"));
    check("Attr(65536) {}", "0000 00000000", Some("value-cut"));
    check(&format!("[]b {{ {} }}", ";".repeat(300)), "2C", Some("value-cut"));
    check("[2]z { ; }", "", Some("stated-size"));
    check("Bytes[0xFFFFFFFF] {}", "FFFFFFFF", Some("stated-size"));
    check("int 31", "03 001F", Some("broken-constant"));
    check("MethodType \"V\"", "10 0001 56", Some("broken-constant"));
    check("Float 1e99", "04 7F800000", Some("value-cut"));
    check("Integer 4294967296", "03 00000000", Some("value-cut"));
}

#[test]
fn rare_forms_are_read() {
    check("Integer 0 31; int 0, 31", "03 0000001F 03 0000001F", None);
    check("0b101; 0L; 0x; 0x000000000000000080", "00 0065 0000 0000 000000000000000080", None);
    check("Long -1L; ACC_STATIC; [Utf8]b { ; }", "05 FFFFFFFFFFFFFFFF 0008 01", None);
    check(
        r#"\u0031b; "a\u0022; "\\u0041"; "\u005cn" // c:\users"#,
        "01 000161 00065C7530303431 00010A",
        None,
    );
    check("1b // one\r2b /* two */ 3b Utf8// tag\n", "01 02 03 01", None);
    check("[] { \"a\"; \"b\" }", "0002 000161 000162", None);
    check(
        "[] { ; Utf8 \"A\"; Utf8 \"X\"; Utf8 \"X\" } Attr(X) {}",
        "0004 01000141 01000158 01000158 0002 00000000",
        None,
    );
    assert_eq!(jcoder("", "class A 1b; 2b\x1A").quiet().stdout_bytes, [1, 2]);
}

#[test]
fn one_run_reports_several_errors_with_their_places() {
    let outcome = jcoder(
        "",
        "file a {\n  Uft8 \"a\";\n  \\u0031b 12q;\n  \"\\q\"; 1.5;\n  Attr(Code) {}\n}\nclas b {}\nfile c {",
    )
    .exits(1);
    let places: Vec<_> =
        outcome.stderr.lines().filter_map(|line| line.strip_prefix("t.jcod:")?.split(": ").next()).collect();
    assert_eq!(places, ["2:3", "3:11", "4:4", "4:9", "5:8", "7:1", "8:8"], "{}", outcome.stderr);
    assert!(outcome.stdout_bytes.is_empty());
    let sandbox = Sandbox::new();
    sandbox
        .write("t.jcod", "file a { Uft8 }")
        .run("jcoder t.jcod")
        .exits(1)
        .stderr_has("did you mean `Utf8`?");
}

#[test]
fn ignore_writes_the_units_that_were_read_to_their_end() {
    let sandbox = Sandbox::new();
    sandbox.write("t.jcod", "file a { 1b ? 2b } file b { 3b");
    sandbox.run("jcoder -d out t.jcod").exits(1);
    assert!(sandbox.tree("out").is_empty());
    sandbox.run("jcoder -ignore -d out t.jcod").exits(1);
    assert_eq!(sandbox.tree("out"), BTreeMap::from([("a".into(), vec![1, 2])]));
}

#[test]
fn a_repeated_name_is_an_error() {
    jcoder("", "file a { 1b } file a { 2b }").exits(1).stderr_has("duplicate");
}

#[test]
fn macros_expand_within_bounds() {
    assert_eq!(jcoder("-m A:&B,&B -DB=7b", "file t { &A }").quiet().stdout_bytes, [7, 7]);
    jcoder("", "file t { &A }").exits(1).stderr_has("no macro `&A`");
    jcoder("-m A:&B -m B:&A", "file t { &A }").exits(1).stderr_has("refers to itself");
    let doubling: String = (0..40).map(|level| format!(" -m M{level}:&M{0},&M{0}", level + 1)).collect();
    jcoder(&format!("{doubling} -m M40:{}", ",".repeat(1000)), "file t { &M0 }")
        .exits(1)
        .stderr_has("macro-limit");
}

#[test]
fn fixcv_changes_only_the_version_and_heeds_its_threshold() {
    let source = "file t { 0xCAFEBABE; 0; 50; int 0xCAFEBABE; 1; 2 }";
    let version = |flags| hex(&jcoder(flags, source).quiet().stdout_bytes[4..]);
    assert_eq!(version("-fixcv 52:3"), "0003003403CAFEBABE00010002");
    assert!(version("-fixcv 51:0-60:0").starts_with("0000003C"));
    assert!(version("-fixcv 50:0-60:0").starts_with("00000032"));
}

#[test]
fn nesting_is_limited_and_jdec_stays_below_the_limit() {
    jcoder("", &format!("file t {}", "{".repeat(100_000))).exits(1).stderr_has("too-deep");
    let nested =
        [b"\0\x01\0\x01\0\x01\0\x01".to_vec(), b"[\0\x01".repeat(50_000), b"s\0\x01".to_vec()].concat();
    let texts = round_trip("", &[class_with_attribute(b"RuntimeVisibleAnnotations", &nested)]);
    assert!(texts.values().all(|text| text.len() < 10 * nested.len()));
}

#[test]
fn a_file_whose_text_would_be_too_large_comes_back_through_hex() {
    // Each two-byte row gets the escaped name as its comment.
    let name = [&[1, 0, 80][..], &[1; 80]].concat();

    let table = [&b"\0\x01\0\x01\0\0\x7F\xFF"[..], &[0, 2].repeat(0x7FFF)].concat();
    let start = b"\xCA\xFE\xBA\xBE\0\0\0\x34\0\x03\x01\0\x0BNestMembers";
    let class = [&start[..], &name, &[0; 12], &[0, 10], &table.repeat(10)].concat();
    let texts = round_trip("", &[class]);
    assert!(texts.values().all(|text| text.len() < 3 << 20));
}

#[test]
fn jdec_names_fields_and_instructions() {
    let Some(sandbox) = compiled_sample() else { return };
    let text = sandbox.run("jdec classes").quiet().stdout;
    for part in [
        "// Method: class_index, name_and_type_index",
        "; // this_class: Sample\n",
        ": invokevirtual PrintStream.println\n",
        ": ldc \"few\"\n",
        "0xBC 0x08; // ",
        "// case -1000: ",
        "// line_number_table: start_pc, line_number\n",
        "// same_frame, pc ",
        "; // target_type: LOCAL_VARIABLE\n",
        "'@'; // tag\n",
        "{ // components[1]\n",
        "long 0x8000000000000000;; // #",
    ] {
        assert!(text.contains(part), "no {part:?} in\n{text}");
    }
    sandbox
        .run("jdec -g classes/Sample.class")
        .quiet()
        .stdout_has("// major_version at 0x06\n")
        .stdout_has(", 2) { // SourceFile at 0x");
}

#[test]
fn damage_gets_a_warning_and_a_comment() {
    let (sandbox, whole) = (Sandbox::new(), class_with_attribute(b"SourceFile", &[0, 1]));
    let cases: [(&[u8], &str); 6] = [
        (&whole[..whole.len() - 1], "offset 0x25, SourceFile: declares 2 bytes, 1 remain"),
        (&[&whole[..], b"xy"].concat(), "offset 0x2d, its end: 2 bytes are left over"),
        (
            &class_with_attribute(b"SourceFile", &[0]),
            "offset 0x2b, SourceFile, sourcefile_index: the data ends too early",
        ),
        (&class_with_attribute(b"\xFF", &[]), "offset 0xa, constant #1: is not modified UTF-8"),
        (b"\xCA\xFE\xBA\xBE\0\0\0\x34\0\x02\x63", "offset 0xa, constant #1: unknown tag 99"),
        (b"", "offset 0x0, header: the data ends too early"),
    ];
    for (bytes, message) in cases {
        sandbox
            .write("A.class", bytes)
            .run("jdec A.class")
            .ok()
            .stderr_has(message)
            .stdout_has(&format!("// {message}\n"));
        sandbox.run("jdec -strict A.class").exits(1);
    }
}

#[test]
fn any_text_and_any_bytes_come_back() {
    let mut random = fastrand::Rng::with_seed(2);
    let pieces: [&[u8]; 14] = [
        b"\\",
        b"u",
        b"000a",
        b"\"",
        b"'",
        b"\n",
        b"\r",
        b"\x1B",
        b"*/",
        b" ",
        b"\xC0\x80",
        b"\xED\xA0\x80",
        b"\xC3\xA9",
        b"\xC1\x81",
    ];
    let mut files = Vec::new();
    for size in 0..300 {
        let text: Vec<u8> = (0..size % 12).flat_map(|_| random.choice(pieces).unwrap()).copied().collect();
        files.push(class_with_attribute(&text, b""));
        files.push(class_with_attribute(b"SourceDebugExtension", &text));
        files.push((0..size).map(|_| random.u8(..)).collect());
    }
    round_trip("", &files);
}

#[test]
fn damaged_classes_come_back() {
    let Some(sandbox) = compiled_sample() else { return };
    let (classes, mut random) =
        (Vec::from_iter(sandbox.tree("classes").into_values()), fastrand::Rng::with_seed(4));
    let mut files = classes.clone();
    for _ in 0..1500 {
        let mut bytes = random.choice(&classes).unwrap().clone();
        let at = random.usize(..bytes.len()).max(random.usize(..bytes.len()));
        match random.u8(..8) {
            0 => bytes.truncate(at),
            1 => bytes.insert(at, random.u8(..)),
            2 => bytes[at..].iter_mut().take(4).for_each(|byte| *byte = 0xFF),
            _ => bytes[at] = bytes[at].wrapping_add(random.choice([1, 255, 128]).unwrap()),
        }
        files.push(bytes);
    }
    round_trip("", &files);
    round_trip("-g", &files[..300]);
}

#[test]
fn a_joined_string_that_is_not_closed_is_an_error() {
    for rest in ["", "b", "\u{D1}"] {
        let source = format!("file a {{ Utf8 \"a\"; \"{rest}\n}}");
        Sandbox::new().run_with_input("jcoder -", source).exits(1).stderr_has("error[unclosed]");
    }
}

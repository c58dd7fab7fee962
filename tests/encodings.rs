//! Sources of all four languages, as people save and paste them.
#![cfg(feature = "cli")]

mod common;

use common::{Outcome, Sandbox};

/// A file's name, and its text with `COMMENT` in a comment and `STRING` in a string.
const SOURCES: [(&str, &str); 4] = [
    (
        "A.jasm",
        "// COMMENT\nclass A version 52:0 { /* COMMENT */\n  static Field f:\"Ljava/lang/String;\" = \"STRING\";\n}\n",
    ),
    ("A.jcod", "// COMMENT\nclass A { /* COMMENT */\n  0xCAFEBABE; Utf8 \"STRING\";\n}\n"),
    (
        "A.jasml",
        "// COMMENT\npublic class A extends java.lang.Object{ /* COMMENT */\nstatic java.lang.String f = \"STRING\"\n}\n",
    ),
    (
        "A.j",
        "; COMMENT\n.class A ; COMMENT\n.super java/lang/Object\n.field static f Ljava/lang/String; = \"STRING\"\n",
    ),
];

fn filled(template: &str, comment: &[u8], string: &[u8]) -> Vec<u8> {
    let with_string = |part: &str| part.split("STRING").map(str::as_bytes).collect::<Vec<_>>().join(string);
    template.split("COMMENT").map(with_string).collect::<Vec<_>>().join(comment)
}

fn assemble(name: &str, contents: impl AsRef<[u8]>) -> Outcome {
    Sandbox::new().write(name, contents).run(&format!("jasm --message-format short {name}"))
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn a_source_gives_the_same_class_however_it_is_saved() {
    for (name, template) in SOURCES {
        let string = "größe \u{FFFD}";
        let clean = template.replace("COMMENT", "Jörg").replace("STRING", string);
        let expected = assemble(name, &clean).quiet().stdout_bytes;
        let marked = format!("\u{FEFF}{clean}");
        let saved = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            clean.replace('\n', " \t\n").into_bytes(),
            clean.trim_end().into(),
            format!("{clean}\x1A").into_bytes(),
            filled(template, b"J\xF6rg \xE2\x82", string.as_bytes()),
        ];
        for contents in saved {
            let found = assemble(name, &contents).quiet().stdout_bytes;
            assert_eq!(found, expected, "{}", String::from_utf8_lossy(&contents));
        }
    }
}

#[test]
fn another_encoding_is_an_error_that_says_so() {
    for (name, template) in SOURCES {
        let outcome = assemble(name, filled(template, b"J\xF6rg", b"5 \x80")).exits(1);
        let line = template.lines().position(|line| line.contains("STRING")).unwrap() + 1;
        assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
        let outcome = outcome.stderr_has(&format!("{name}:{line}:")).stderr_has("error[not-utf8]");
        assert!(outcome.stdout_bytes.is_empty());
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assemble(name, utf16(template, to_bytes)).exits(1).stderr_has("byte-order mark");
        }
    }
    // In JCOD an escape ends a comment.
    assemble("A.jcod", b"class A { // \\u000A \"\xE9\";\n}").exits(1).stderr_has("not-utf8");
}

/// Earlier releases read such a file as Latin-1. The step in the error's help gives their class.
#[test]
fn a_source_in_latin_1_migrates_by_recoding() {
    let Some(_) = common::available("iconv", common::find_program("iconv")) else { return };
    for (name, template) in SOURCES {
        let sandbox = Sandbox::new();
        sandbox.write("old", filled(template, b"J\xF6rg", b"caf\xE9 \x80"));
        sandbox.shell(&format!("iconv -f latin1 -t utf-8 old > {name}")).ok();
        let escaped = assemble(name, filled(template, b"", br"caf\u00E9 \u0080")).quiet().stdout_bytes;
        assert_eq!(sandbox.run(&format!("jasm {name}")).quiet().stdout_bytes, escaped);
    }
}

#[test]
fn a_character_that_only_looks_right_is_an_error_that_says_what_to_write() {
    let methods = [
        ("A.jasm", "class A version 52:0 { static Method f:\"()V\" stack 1 { ldc OPERAND; } }"),
        ("A.jcod", "class A { OPERAND; }"),
        ("A.jasml", "public class A extends java.lang.Object{\nstatic void f(){\nldc OPERAND\n}\n}"),
        ("A.j", ".class A\n.super java/lang/Object\n.method static f()V\nldc OPERAND\n.end method\n"),
    ];
    let operands = [
        ("\u{2212}5", "`-`"),
        ("\u{2013}5", "`-`"),
        ("\u{201C}a\u{201D}", "`\"`"),
        ("5\u{A0}", "plain space"),
        ("\u{200B}5", "invisible"),
        ("\u{FEFF}5", "byte-order mark"),
    ];
    for (name, template) in methods {
        for (operand, help) in operands {
            assemble(name, template.replace("OPERAND", operand)).exits(1).stderr_has(help);
        }
    }
    let outcome = assemble("A.jasm", methods[0].1.replace("OPERAND", "'a'")).exits(1).stderr_has("97");
    assert_eq!(outcome.stderr.lines().count(), 1);
}

//! Sources in Jasmin's language.
#![cfg(feature = "cli")]

mod common;

use common::{Outcome, Sandbox};

fn class_with(members: &str) -> String {
    format!(".class T\n.super java/lang/Object\n{}\n", members.replace(" | ", "\n"))
}

/// The statements start on line 6.
fn method_with(statements: &str) -> String {
    class_with(&format!(
        ".method static f()V | .limit stack 9 | .limit locals 999 | {statements} | .end method"
    ))
}

fn assemble(source: &str) -> (Sandbox, Outcome) {
    let sandbox = Sandbox::new();
    let outcome = sandbox.write("T.j", source).run("jasm --message-format short -d out T.j");
    (sandbox, outcome)
}

/// The class of a source as JASM, on one line.
#[track_caller]
fn listing(source: &str) -> String {
    let (sandbox, outcome) = assemble(source);
    outcome.ok();
    sandbox.run("jdis -nc -lnt:table -lvt out").ok().stdout.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_lists(source: &str, expected: &str) {
    let listing = listing(source);
    assert!(listing.contains(expected), "{source}\ngives {listing}\nwhich lacks {expected}");
}

#[test]
fn the_manual_holds() {
    if common::has_java() {
        common::follow_page(&Sandbox::new(), "docs/jasmin.md");
    }
}

#[test]
fn a_class_with_most_of_the_language_runs() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/jasmin/Everything.j", "src/Everything.j").run("jasm -d out src").quiet();
    if common::has_java() {
        let printed = sandbox.jdk("java", "-cp out demo.Everything").ok().stdout;
        let expected = [
            "5000000005",
            "6.28",
            "sixteen",
            "class java.lang.String",
            "demo.Everything.main(Everything.src:42)",
        ];
        assert_eq!(printed.lines().collect::<Vec<_>>(), expected);
    }
}

#[test]
fn defaults_are_those_of_jasmin() {
    let expected =
        r#"super class T version 45:3 { Method m:"()V" stack 1 locals 1 { return; } SourceFile "T.j"; }"#;
    assert_eq!(listing(&class_with(".method m()V | return | .end method")), expected);
    assert_lists(".interface T\n.super java/lang/Object", "super interface class T");
    assert_lists(&class_with(".method abstract m()V | .end method"), r#"abstract Method m:"()V";"#);
}

#[test]
fn a_name_keeps_a_backslash_before_any_character() {
    for (name, escaped) in
        [(r"a\n", r"a\u005cn"), (r"a\é", r"a\u005c\u00e9"), (r"a\😀", r"a\u005c\ud83d\ude00")]
    {
        let field = |name| listing(&class_with(&format!(".field {name} I")));
        assert_eq!(field(name), field(escaped));
    }
}

#[test]
fn operands_mean_what_they_do_in_jasmin() {
    for (statements, expected) in [
        (
            "ldc 010 | ldc 0xFFFFFFFF | ldc 3.14 | ldc 1.5d",
            "ldc int 10; ldc int -1; ldc float 3.14f; ldc float 1.5f;",
        ),
        ("ldc2_w 5 | ldc2_w 5L | ldc2_w 3.14", "ldc2_w long 5l; ldc2_w long 5l; ldc2_w double 3.14d;"),
        ("ldc2_w 0.1f", "ldc2_w double 0.10000000149011612d;"),
        ("ldc2_w -9223372036854775808", "ldc2_w long -9223372036854775808l;"),
        ("ldc2_w -DoubleInfinity", "double -Infinity"),
        ("iload 300 | iload_w 1 | iload 1", "iload_w 300; iload_w 1; iload 1;"),
        ("iinc 1 127 | iinc 1 200 | iinc 1 -1", "iinc 1, 127; iinc_w 1, 200; iinc_w 1, -1;"),
        ("getfield a.b.c La.b; | new a.b", r#"getfield Field a/b.c:"La.b;"; new class "a.b";"#),
        ("nop | 7: nop | goto 07", "nop; L1: nop; goto L1;"),
        ("nop | nop | goto $-1", "nop; L1: nop; goto L1;"),
        ("A: | nop | A: | goto A", "nop; L1: goto L1;"),
        ("ldc \"a | b\" ; comment", r#"ldc String "a\nb";"#),
        ("7: nop | nop | lookupswitch | 5 : 1 | default : 0", "5: L1; default: L0"),
    ] {
        assert_lists(&method_with(statements), expected);
    }
}

#[test]
fn frames_are_sorted_and_stored_in_their_shortest_form() {
    let frames = "nop | .stack | offset Last | locals Float | .end stack | .stack | locals Integer | locals Long | .end stack | \
        nop | .stack use 1 locals | .end stack | nop | .stack use locals | stack Null | .end stack | nop | Last: | return";
    let expected = "append; locals_map int, long; nop; stack_frame_type chop1; nop; stack_frame_type stack1; stack_map null; \
        nop; stack_frame_type full; locals_map float;";
    assert_lists(&format!(".bytecode 50.0\n{}", method_with(frames)), expected);
    let far = format!(
        ".bytecode 50.0\n{}",
        method_with(&format!("{}.stack | .end stack | return", "nop | ".repeat(70)))
    );
    assemble(&far).1.quiet();
    assert_lists(&far, "same_ex");
}

#[test]
fn annotations_are_kept_with_their_parameters() {
    let method = ".method abstract m(III)I | .annotation visibleparam 2 LA; | n [@ LB; = .annotation | z Z = 1 | .end annotation | \
        .annotation | .end annotation | .end annotation | .annotation default | [e LE; = X Y | .end annotation | .end method";
    let listing = listing(&class_with(method));
    for part in ["RuntimeVisibleParameterAnnotations 2", "1: @+", "z = boolean true", "X, enum"] {
        assert!(listing.contains(part), "{listing} lacks {part}");
    }
}

#[test]
fn an_attribute_takes_the_bytes_of_a_file() {
    let sandbox = Sandbox::new();
    let source =
        class_with(".method m()V | .attribute Own \"data\" | nop | .attribute OfCode \"data\" | .end method");
    sandbox.write("T.j", source).run("jasm -d out T.j").exits(1).stderr_has("jasmin-attribute-file");
    sandbox.write("data", [0xAB]).run("jasm -d out T.j").quiet();
    sandbox
        .run("jdis out/T.class")
        .stdout_has("@Attribute \"Own\" { 0xAB }")
        .stdout_has(" Attribute \"OfCode\" { 0xAB }");
}

#[test]
fn the_formatter_leaves_it_alone() {
    let (sandbox, source) = (Sandbox::new(), method_with("return"));
    sandbox.write("T.j", &source).run("fmt T.j").exits(1).stderr_has("cannot-format");
    assert_eq!(sandbox.read_text("T.j"), source);
}

#[test]
fn an_error_has_its_place_and_advice_and_causes_no_other() {
    for (source, place, advice) in [
        (method_with("retrun"), "6:1", "did you mean `return`?"),
        (method_with("iload_7"), "6:1", "did you mean `iload 7`?"),
        (method_with("return;done"), "6:1", "needs a blank"),
        (method_with("return // done"), "6:8", "a comment starts with `;`"),
        (method_with("Loop: | goto Lopo"), "7:6", "did you mean `Loop`?"),
        (method_with("bipush 200"), "6:8", "`ldc 200`"),
        (method_with("bipush"), "6:1", "the line ends"),
        (method_with("ldc 5L"), "6:5", "ldc2_w"),
        (method_with("invokeinterface a/B/m(J)V"), "6:17", "take 3"),
        (method_with("invokestatic g()V"), "6:14", "`T/g`"),
        (method_with("ldc \"open | ldc \"closed\""), "6:5", "never closed"),
        (method_with(".limt stack 1"), "6:1", "did you mean `.limit`?"),
        (method_with("tableswitch 0 | A | return | A:"), "6:1", "default : LABEL"),
        (method_with("tableswitch 0 5 | A | default : A | A:"), "6:1", "the cases end at 0"),
        (method_with(".stack | locals Integer"), "6:1", "no `.end stack`"),
        (class_with(".method m()V | .method n()V | .end method"), "3:1", "no `.end method`"),
        (class_with(".method pubic m()V | .end method"), "3:9", "did you mean `public`?"),
        (class_with(".method m (I)V | .end method"), "3:9", "no blank"),
        (class_with("iconst_0"), "3:1", "outside a method"),
        (".class T".into(), "1:8", ".super java/lang/Object"),
        (
            ".version 52 0\n.class T\n.super A\n.method m : ()V\n.end method\n.end class".into(),
            "1:1",
            "Krakatau",
        ),
        (
            class_with(".method static m : ()V | .code stack 1 locals 1 | .end code | .end method"),
            "3:18",
            "jdis",
        ),
    ] {
        let (sandbox, outcome) = assemble(&source);
        let said = outcome.exits(1).stderr;
        let is_right = said.starts_with(&format!("T.j:{place}: error")) && said.contains(advice);
        assert!(is_right && said.lines().count() == 1 && !sandbox.exists("out/T.class"), "{source}\n{said}");
    }
}

#[test]
fn a_file_gives_the_same_class_however_it_is_saved() {
    let source = std::fs::read_to_string(common::project_path("tests/data/jasmin/Everything.j")).unwrap();
    let class = |name: &str, contents: &[u8]| {
        let sandbox = Sandbox::new();
        sandbox.write(name, contents).run(&format!("jasm -d out {name}")).quiet();
        sandbox.tree("out")
    };
    let expected = class("E.j", source.as_bytes());
    let utf16: Vec<u8> =
        "\u{FEFF}".encode_utf16().chain(source.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for text in
        [source.replace('\n', "\r\n"), source.replace('\n', "\r"), format!("\u{FEFF}{}", source.trim_end())]
    {
        assert!(class("E.J", text.as_bytes()) == expected);
    }
    assert!(class("E.txt", &utf16) == expected);
}

#[test]
fn damaged_text_is_refused_without_a_panic() {
    let source = std::fs::read_to_string(common::project_path("tests/data/jasmin/Everything.j")).unwrap();
    let manual = common::blocks("docs/jasmin.md").into_iter().filter(|block| block.language == "jasmin");
    let text = source + &manual.map(|block| block.text).collect::<String>();
    let (words, mut random) =
        (text.split_inclusive([' ', '\n']).collect::<Vec<_>>(), fastrand::Rng::with_seed(1));
    for _ in 0..300 {
        let mut damaged = words[..random.usize(1..words.len())].to_vec();
        for _ in 0..20 {
            let (at, other) = (random.usize(..damaged.len()), words[random.usize(..words.len())]);
            damaged[at] = random.choice([other, "", "\"", "'", "$+", "\\"]).unwrap();
        }
        let damaged = damaged.concat();
        let assembly = classforge::assemble(&classforge::Source::new("T.j", &damaged), &Default::default());
        assert_eq!(assembly.has_errors(), assembly.files.is_empty(), "{damaged}");
    }
    let deep = format!(".annotation visible LA; | {}", "a @ LA; = .annotation | ".repeat(5000));
    assemble(&class_with(&deep)).1.exits(1).stderr_has("too-deep");
}

#[test]
fn the_directives_of_the_fork_give_their_attributes() {
    let listing =
        listing(&std::fs::read_to_string(common::project_path("tests/data/jasmin/Fork.j")).unwrap());
    for part in [
        "InnerClass public final B = class Fork$B of class Fork;",
        r#"EnclosingMethod Outer:m:"()V";"#,
        r#"Field big:J:"J" = long 5l;"#,
        r#"a = { "x" }"#,
        r#"1: @-"LP;""#,
        "default { 7 }",
        r#"Attribute "Mine" { 0x01 0x02 }"#,
        r#"@Attribute "Other" { 0x03 }"#,
    ] {
        assert!(listing.contains(part), "{listing} lacks {part}");
    }
}

#[test]
fn a_relative_branch_over_a_widened_instruction_gets_a_warning() {
    let constants = String::from_iter((0..300).map(|n| format!("ldc {} | pop | ", 100_000 + n)));
    let jump = r#"goto $+6 | ldc "x" | pop | return"#;
    assemble(&method_with(jump)).1.quiet();
    assemble(&method_with(&(constants + jump))).1.ok().stderr_has("code-moved");
}

#[test]
fn frames_cannot_repeat_locals_without_end() {
    let first = format!(".stack | {}.end stack | nop | ", "locals Top | ".repeat(1100));
    let statements = first + &".stack use locals | .end stack | nop | ".repeat(1100) + "return";
    assemble(&method_with(&statements)).1.exits(1).stderr_has("too-large");
}

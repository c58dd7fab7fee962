//! The JASML language and the `jasml` command.

mod common;

use common::{Outcome, Sandbox};

const EMPTY: &str = "public class a.B extends java.lang.Object {}";

fn class_with(members: &str) -> String {
    format!("class T extends java.lang.Object {{\n{members}\n}}")
}

fn method_with(body: &str) -> String {
    class_with(&format!("static void f() {{\n{body}\n[MaxStack : 9] [MaxLocal : 999] }}"))
}

fn assemble(source: &str) -> (Sandbox, Outcome) {
    let sandbox = Sandbox::new();
    let outcome = sandbox.write("T.jasm", source).run("jasml -c --message-format short T.jasm");
    (sandbox, outcome)
}

/// The text that a source gives when it is assembled and disassembled. That text must do the same.
#[track_caller]
fn reprinted(source: &str) -> String {
    let (sandbox, outcome) = assemble(source);
    outcome.ok();
    let class = sandbox.read("T.class");
    sandbox.run("jasml -d -o T.class").quiet();
    sandbox.run("jasml -c -o T.jasm").ok();
    let text = sandbox.read_text("T.jasm");
    assert!(sandbox.read("T.class") == class, "another class comes of\n{text}");
    text
}

/// The lines of a text without comments or blanks around them.
fn statements(text: &str) -> Vec<&str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("//")).collect()
}

fn compiled_sample() -> Option<Sandbox> {
    common::has_java().then(|| {
        let sandbox = Sandbox::new();
        sandbox.copy("tests/data/jcod/Sample.java", "Sample.java");
        sandbox.jdk("javac", "-g -d classes Sample.java").ok();
        sandbox
    })
}

#[test]
fn the_manual_holds() {
    if common::has_java() {
        common::follow_page(&Sandbox::new(), "docs/jasml.md");
    }
}

#[test]
fn compiled_classes_run_the_same_after_a_round_trip() {
    let Some(sandbox) = compiled_sample() else { return };
    sandbox.run("jasml -d --out text classes").exits(1).stderr_has("Record").stderr_has("--force");
    assert!(!sandbox.exists("text/Sample$Dot.jasm"));
    sandbox
        .run("jasml -d -l -s -h -o --force --out text classes")
        .ok()
        .stderr_has("RuntimeVisibleAnnotations")
        .stderr_has("classforge jdis");
    assert!(sandbox.read_text("text/Sample$Dot.jasm").contains("// left out: Record"));
    sandbox.run("jasml -c --keep-lines --verify --out back.jar text").quiet();
    assert_eq!(
        sandbox.jdk("java", "-cp back.jar Sample").ok().stdout,
        sandbox.jdk("java", "-cp classes Sample").ok().stdout
    );
    sandbox.run("jasml -d -l -s -h back.jar").quiet();
    for (path, text) in sandbox.tree("text") {
        assert_eq!(
            statements(&sandbox.read_text(format!("back/{path}"))),
            statements(str::from_utf8(&text).unwrap())
        );
    }
}

#[test]
fn instructions_are_printed_as_they_are_meant() {
    let cases = [
        ("bipush 251", "bipush  -5"),
        ("ldc 'a' /* \" */ // \"", "ldc  97"),
        ("ldc 0xFFFFFFFF", "ldc  -1"),
        ("ldc -0.0 ldc 0.0", "ldc  0.0F"),
        ("ldc 1.", "ldc  1.0F"),
        ("ldc float 0xFFC00001", "ldc  float 0xFFC00001"),
        ("ldc2_w -9223372036854775808L", "ldc2_w  -9223372036854775808L"),
        ("ldc2_w -Infinityd", "ldc2_w  -InfinityD"),
        ("ldc \"\\'\\101\r\n\\ud800\"", "ldc  \"'A\\n\\uD800\""),
        ("ldc a.B", "ldc  class a.B"),
        ("iload 300 iload 1", "iload  1"),
        ("iload 300", "wide iload  300"),
        ("wide innc unknown-local-variable(1) 2", "wide iinc  1 2"),
        ("int2byte", "i2b"),
        ("goto_w z z:", "goto_w  line5"),
        (
            "a: lookupswitch default=a, npairs=0, jump_table:",
            "line0    : lookupswitch  default=line0, npairs=0, jump_table:",
        ),
        ("checkcast int [ ][ ]", "checkcast  int[][]"),
        ("invokevirtual a.B int[].clone()", "invokevirtual  a.B int[].clone()"),
        ("getstatic `int` a.`b-c`.`d.e\\u0060`", "getstatic  `int` a.`b-c`.`d.e\\u0060`"),
        ("invokeinterface class void a.B.f() 1", "invokeinterface  class void a.B.f() 1"),
        ("ldc methodhandle getstatic int a.B.x", "ldc  methodhandle getstatic int a.B.x"),
        ("ldc2_w dynamic long x { methodhandle invokestatic long a.B.f(), 1 }", "ldc2_w  dynamic long x {"),
        ("a: return [LocalVariables : int x start=a, end=0, index=0]", "int x  start=line0, end=0, index=0]"),
    ];
    for (body, line) in cases {
        let text = reprinted(&method_with(body));
        assert!(statements(&text).contains(&line), "no `{line}` in\n{text}");
    }
}

#[test]
fn attributes_after_the_last_field_find_their_owner() {
    let text = reprinted(&class_with("[Deprecated] 0x0100 int a [Synthetic]\n[SourceFile : T.java]"));
    assert_eq!(
        statements(&text)[3..],
        ["[Deprecated]", "0x0100 int a", "[Synthetic]", "[SourceFile : T.java]", "}"]
    );
}

#[test]
fn bad_input_gets_an_error_at_its_place_and_no_class() {
    let cases = [
        (class_with("int a;"), "2:6", "syntax"),
        (class_with("void f(int a) {}"), "2:12", "syntax"),
        (class_with("void <init() {}"), "2:6", "syntax"),
        (class_with("a.B x = 1"), "2:7", "jasml-constant"),
        (class_with("int x = 2147483648"), "2:9", "out-of-range"),
        (class_with("abstract void f() { nop }"), "2:21", "syntax"),
        ("class T extends A {".into(), "1:19", "unclosed"),
        (method_with("goto nowhere"), "3:6", "undefined"),
        (method_with("a: nop a: nop"), "3:8", "duplicate"),
        (method_with("ILOAD 1"), "3:1", "unknown-mnemonic"),
        (method_with("newarray a.B"), "3:10", "syntax"),
        (method_with("ldc2_w 1"), "3:8", "jasml-constant"),
        (method_with("ldc \"\\q\""), "3:6", "bad-escape"),
        (
            method_with("a: tableswitch default=a, low=0, high=2147483647, jump_table:a"),
            "3:4",
            "jasml-switch",
        ),
        (method_with("a: tableswitch default=a, low=0, high=0, jump_table:a,a"), "3:4", "jasml-switch"),
        (method_with("bipush 256"), "3:8", "out-of-range"),
        (method_with("[MaxLocals : 3]"), "3:2", "jasml-attribute"),
        (
            method_with(&format!("ldc {}", "dynamic int x { methodhandle getstatic int a.b, ".repeat(9000))),
            "3:",
            "too-deep",
        ),
    ];
    for (source, place, code) in cases {
        let (sandbox, outcome) = assemble(&source);
        let stderr = outcome.exits(1).stderr;
        assert!(
            stderr.lines().any(|line| line.starts_with(&format!("T.jasm:{place}")) && line.contains(code)),
            "{code}: {stderr}"
        );
        assert!(!sandbox.exists("T.class"));
    }
    assert_eq!(assemble(&method_with("iloda 1\nbipush x\nnop\nnew 5")).1.stderr.matches("error[").count(), 3);
}

#[test]
fn what_is_cut_or_ignored_gets_a_warning() {
    for body in ["[LineNumber : x]", "[MaxStack : 1]"] {
        assemble(&method_with(body)).1.ok().stderr_has("T.jasm:").stderr_has("warning");
    }
    assemble(&class_with("native int a")).1.ok().stderr_has("`native` means nothing here");
}

#[test]
fn output_goes_beside_the_input_and_is_overwritten_only_on_request() {
    let sandbox = Sandbox::new();
    sandbox.write("src/One.jasm", EMPTY).write("src/deep/Two.jasml", EMPTY).write("src/One.class", "old");
    sandbox.run("jasml -c src").exits(1).stderr_has("One.class").stderr_has("-o overwrites it");
    assert_eq!(sandbox.read("src/One.class"), b"old");
    assert!(!sandbox.exists("src/deep/Two.class"));
    sandbox.run("jasml -c -o -r src").quiet();
    assert_eq!(sandbox.read("src/One.class"), sandbox.read("src/deep/Two.class"));
    sandbox.run("jasml -c -r src").quiet();
    sandbox.run("jasml -c --out part.jar src").exits(1).stderr_has("-r descends into subfolders");
    sandbox.run("jasml -c .").ok().stderr_has("-r descends into subfolders");
    sandbox.run("jasml src/One.jasm").exits(2);
    sandbox.run("jasml -c -d src/One.jasm").exits(2);
}

#[test]
fn jasm_tells_the_languages_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("src/A.jasm", format!("// a;\n{EMPTY}"));
    sandbox.write("src/B.jasm", "class b.C { [SourceFile : b/C.java] }");
    sandbox.write("src/C.jasm", "public class c/D version 52:0 { }");
    sandbox.write("src/D.jasml", "class E {}");
    sandbox.run("jasm -d out src").ok();
    assert_eq!(
        Vec::from_iter(sandbox.tree("out").into_keys()),
        ["E.class", "a/B.class", "b/C.class", "c/D.class"]
    );
}

#[test]
fn shared_dynamic_constants_do_not_blow_up() {
    let constants: String = (0..60).map(|row| format!("Dynamic {row}s #5;")).collect();
    let rows: String = (0..60).map(|row| format!("#7, [] {{ #{0}; #{0} }};", 10 + (row + 1) % 61)).collect();
    let sandbox = Sandbox::new();
    let source = format!(
        r#"class T {{ 0xCAFEBABE; 0; 55;
          [] {{ ; Utf8 "T"; class #1; Utf8 "I"; Utf8 "()V"; NameAndType #1 #3; Field #2 #5; MethodHandle 2b #6;
                Utf8 "Code"; Utf8 "BootstrapMethods"; {constants} int 0i }}
          0; #2; 0; [] {{}} [] {{}}
          [] {{ 8, #1, #4, [] {{ Attr(Code) {{ 1; 0; Bytes[] {{ 0x12 10b }} [] {{}} [] {{}} }} }} }}
          [] {{ Attr(BootstrapMethods) {{ [] {{ {rows} }} }} }} }}"#
    );
    sandbox.write("T.jcod", source).run("jcoder -d . T.jcod").quiet();
    sandbox.run("jasml -d T.class").exits(1).stderr_has("too-large");
    assert!(!sandbox.exists("T.jasm"));
}

#[test]
fn the_text_of_damaged_classes_assembles_and_damaged_text_never_crashes() {
    let Some(sandbox) = compiled_sample() else { return };
    let (classes, mut random) =
        (Vec::from_iter(sandbox.tree("classes").into_values()), fastrand::Rng::with_seed(8));
    for number in 0..500 {
        let mut bytes = random.choice(&classes).unwrap().clone();
        let at = random.usize(8..bytes.len());
        bytes[at] = bytes[at].wrapping_add(random.u8(1..));
        // Before version 50 no frames are computed, which damaged code would not allow.
        bytes[7] = 49;
        sandbox.write(format!("damaged/{number}.class"), bytes);
    }
    sandbox.run("jasml -d -l --force --out text damaged").exits(1);
    sandbox.run("jasml -c --keep-lines --out back text").ok();
    let texts = sandbox.tree("text");
    assert!(texts.len() > 250 && sandbox.tree("back").len() == texts.len());

    for (path, mut text) in texts {
        let at = random.usize(..text.len());
        let end = text.len().min(at + random.usize(..20));
        text.splice(
            at..end,
            random.choice(["`", "\"", "[", "]", "{", "}", "'", "\\", "é", "-", "<", "."]).unwrap().bytes(),
        );
        sandbox.write(format!("broken/{path}"), text);
    }
    sandbox.run("jasml -c broken").exits(1);
}

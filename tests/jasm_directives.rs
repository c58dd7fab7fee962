//! `#[auto]`, `#[expect]`, `#[allow]`, `#let` and `#repeat`. `tests/data/jasm` has more of them.
#![cfg(feature = "cli")]

mod common;

use common::{Sandbox, has_java};

const LOOP: &str = "{ iconst_2; istore_1; Again: iinc 1, -1; iload_1; ifgt Again; return; }";
const BAD: &str = r#"static Method m:"()V" stack 2 { fconst_0; iconst_0; iadd; return; }"#;

fn class(flags: &str, source: &str) -> Vec<u8> {
    Sandbox::new().run_with_input(&format!("jasm {flags} -"), source).quiet().stdout_bytes
}

#[test]
fn auto_is_the_flag_for_one_class_or_method() {
    let source = |before_class: &str, before_method: &str, limits: &str| {
        format!(
            r#"{before_class} class A version 61:0 {{ {before_method} static Method m:"()V" {limits} {LOOP} }}"#
        )
    };
    let (computed, wrong) = (class("--auto", &source("", "", "")), "stack 7 locals 7");
    assert_eq!(class("", &source("#[auto]", "", "")), computed);
    assert_eq!(class("", &source("", "#[auto]", "")), computed);
    assert_eq!(class("", &source("#[auto]", "#[auto(all)]", wrong)), computed);
    assert_eq!(class("--auto=all", &source("#[auto]", "", wrong)), computed);
    assert_ne!(class("", &source("#[auto]", "", wrong)), computed);
    let as_written = class("", &source("", "", wrong));
    assert_eq!(class("--auto", &source("#[auto(all)]", "#[auto(off)]", wrong)), as_written);
}

#[test]
fn auto_widens_only_where_it_is_asked_for() {
    let method = r#"Method m:"()V" { iconst_0; istore 300; return; }"#;
    let source =
        format!("class A version 61:0 {{\n#[auto] {method}\n}}\nclass B version 61:0 {{\n{method} }}");
    let sandbox = Sandbox::new();
    let outcome = sandbox.write("A.jasm", source).run("jasm -d . A.jasm").ok().stderr_has("A.jasm:5:");
    assert!(!outcome.stderr.contains("A.jasm:2:"));
    sandbox.run("jdis A.class").stdout_has("istore_w 300;").stdout_has("locals 301");
}

/// jtreg gives several sources to one run, and no flags.
#[test]
fn auto_knows_the_other_sources_of_a_run() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "Parts.jasm",
        "class P version 61:0 { } #repeat i in 0..&N { class C&{i} extends P version 61:0 { } }",
    );
    sandbox.write(
        "A.jasm",
        r#"#[auto] class A version 61:0 { static Method m:"(ZLC0;LC1;)LP;" {
            aload_1; iload_0; ifeq End; pop; aload_2; End: areturn; } }"#,
    );
    sandbox.run("jasm -DN=2 -d . A.jasm Parts.jasm").quiet();
    sandbox.run("jdis A.class").stdout_has("stack_map class P;");
}

#[test]
fn a_flag_overrides_a_named_value() {
    let source = r#"#let N = 3; #let T = I; #let S = "x";
        class A version 61:0 { #repeat i in 0..&N { Field f&{i}:&T = &S; } }"#;
    assert_eq!(
        class("", source),
        class("", r#"class A version 61:0 { Field f0:I = "x", f1:I = "x", f2:I = "x"; }"#)
    );
    assert_eq!(class("-DN=0x1 -DT=J -DS=5l", source), class("", "class A version 61:0 { Field f0:J = 5l; }"));
}

#[test]
fn expressions_follow_javas_precedence() {
    for (expression, value) in [
        ("1 + 2 * 3 - -4", "11"),
        ("(1 + N) * &N % 7", "2"),
        ("1 << N + 1", "64"),
        ("-7 / 2 /* towards zero */", "-3"),
        ("0x10 + 0b11 + 010 + &{N}", "32"),
        ("0xFFFFFFFF", "-1"),
        ("1.5f", "1.5f"),
        ("java/lang/Object", r#""java/lang/Object""#),
        (r#""a;" * 2 + N"#, r#""a;a;5""#),
    ] {
        let field = |value: &str| format!("class A version 61:0 {{ Field f:I = {value}; }}");
        let source = format!("#let N = 5; #let X = {expression}; {}", field("&X"));
        assert_eq!(class("", &source), class("", &field(value)), "{expression}");
    }
}

#[test]
fn a_template_that_cannot_be_expanded_says_where() {
    for (line, code) in [
        ("#let X = 1 / (N - 5);", "out-of-range"),
        ("#let X = 1 << 63;", "out-of-range"),
        ("#let X = M + 1;", "undefined"),
        ("#let X = 1 2;", "syntax"),
        ("#let X = 1 class A { }", "syntax"),
        ("#repeat i in 3 { }", "syntax"),
        ("#repeat i in 0..\"a\" { }", "bad-number"),
        ("#repeat i in 0..3 { class A { }", "unclosed"),
        ("#repeat i in 0..3 { } class A&{i} { }", "undefined"),
        ("#repeat i in 0..3 { #let X = 1 / (2 - i); }", "where i = 2"),
        ("#[auto] #repeat i in 0..3 { class A&{i} { } }", "inside the braces"),
        ("#repeat i in 0..2000000000 { }", "too-large"),
        ("#repeat i in 0..3 { #repeat j in -9223372036854775807..=9223372036854775807 { } }", "too-large"),
        ("#let X = \"x\" * 100000000;", "too-large"),
        ("#let X = \"x\" * 1000000; #repeat i in 0..1000 { &X }", "too-large"),
        (&format!("#let X = {}1;", "( ".repeat(100_000)), "too-deep"),
        (&"#repeat i in 0..1 {".repeat(100_000), "too-deep"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("A.jasm", format!("#let N = 5;\n{line}"));
        sandbox.run("jasm -nowrite A.jasm").exits(1).stderr_has("A.jasm:2:").stderr_has(code);
    }
}

#[test]
fn a_mark_that_starts_no_directive_is_an_error() {
    for statement in ["#let: nop;", "#repeat: nop;", "anewarray #[I;", "ldc &TYPO;", "ldc &{5};"] {
        let source = format!(r#"class A version 61:0 {{ Method m:"()V" stack 1 {{ {statement} }} }}"#);
        Sandbox::new().run_with_input("jasm -", source).exits(1).stderr_has("stray-character");
    }
}

#[test]
fn a_value_in_a_string_outside_a_repeat_gets_a_warning() {
    let source = |operand: &str| {
        format!(r#"#let N = 5; class A version 61:0 {{ Method m:"()V" stack 1 {{ ldc {operand}; }} }}"#)
    };
    Sandbox::new().run_with_input("jasm -", source(r#""case &{N}""#)).ok().stderr_has("warning[ignored]");
    assert_eq!(class("", &source(r#"&{"case " + N}"#)), class("", &source(r#""case 5""#)));
    for meant in [r#""\u0026{N}""#, r#""&{other}""#] {
        Sandbox::new().run_with_input("jasm -strict -", source(meant)).ok();
    }
}

#[test]
fn allow_holds_under_strict() {
    let source = |marker: &str| format!(r#"{marker} class A {{ Method m:"()V" {{ bipush 200; }} }}"#);
    class("-strict", &source("#[allow(no-version, value-cut)] #[allow(small-default)]"));
    Sandbox::new().run_with_input("jasm -strict -", source("#[allow(no-version, value-cut)]")).exits(1);
}

#[test]
fn line_numbers_and_findings_are_those_of_the_source() {
    let source = "class A version 61:0 { static Method m:\"()V\" stack 2 {\n\
        #repeat i in 0..3 {\n iconst_0;\n }\n return; } }";
    let sandbox = Sandbox::new();
    sandbox.write("A.jasm", source).run("jasm -v -d . A.jasm").quiet();
    sandbox.run("jdis --exact A.class").stdout_has("line 3;").stdout_has("line 5;");
    sandbox.run("verify A.jasm").exits(1).stderr_has("A.jasm:3:").stderr_has("where i = 2");
}

#[test]
fn verify_succeeds_only_on_the_expected_verdict() {
    for (markers, rest, status) in [
        ("#[expect(VerifyError)]", format!("version 52:0 {{ {BAD} }}"), 0),
        ("#[expect(ClassFormatError)]", format!("version 52:0 {{ {BAD} }}"), 1),
        ("#[expect(accepted)]", format!("version 52:0 {{ {BAD} }}"), 1),
        ("#[expect(accepted)]", "version 52:0 { }".into(), 0),
        ("#[expect(VerifyError)]", "version 52:0 { }".into(), 1),
        // The duplicate field is met first, so this test would pass for the wrong reason.
        ("#[expect(VerifyError)]", format!("version 52:0 {{ Field f:I, f:I; {BAD} }}"), 1),
        ("#[expect(VerifyError)]", format!("version 52:0 {{ {BAD} }} class B version 52:0 {{ {BAD} }}"), 1),
        ("#[expect(accepted)]", "extends Missing version 52:0 { }".into(), 3),
        (
            "#[expect(accepted)] #[expect(UnsupportedClassVersionError, release = 8)]",
            "version 55:0 { }".into(),
            0,
        ),
        ("#[expect(accepted, release = 11)] #[expect(accepted, release = 8)]", "version 55:0 { }".into(), 1),
        ("#[expect(accepted, release = 21, preview)]", "version 65:65535 { }".into(), 0),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("A.jasm", format!("{markers} class A {rest}")).run("jasm -d . A.jasm").quiet();
        sandbox.run("verify A.jasm").exits(status);
        sandbox.run("jasm --verify -nowrite A.jasm").exits(status.min(1));
    }
}

#[test]
fn a_named_release_takes_the_place_of_the_general_verdict() {
    let source =
        "#[expect(accepted)] #[expect(UnsupportedClassVersionError, release = 8)] class A version 55:0 { }";
    let sandbox = Sandbox::new();
    sandbox.write("A.jasm", source).run("verify --release 8 A.jasm").exits(0);
    sandbox.run("verify --release 9 A.jasm").exits(1).stderr_has("unexpected-verdict");
}

#[test]
fn a_sources_own_classes_come_before_any_other() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("Old.jasm", "final class B version 52:0 { }").run("jasm -d lib Old.jasm").quiet();
    sandbox.write("A.jasm", "class A extends B version 52:0 { } class B version 52:0 { }");
    sandbox.run("jasm --verify -cp lib -nowrite Old.jasm A.jasm").quiet();
}

#[test]
fn fmt_indents_the_new_forms() {
    let formatted = r#"#let N = 2;
#repeat k in 0..&N {
  #[auto]
  class A&{k} version 61:0
  {
    #repeat i in 0..&{N + 1} {
      #[allow(ignored)]
      Field f&{i}:I;
    }
    Method m:"(I)V"
    {
      iload_1;
      tableswitch {
        #repeat i in 0..2 {
          &i: L&{i};
        }
      }
      #repeat i in 0..2 {
      L&{i}:
        return;
      }
    }
  }
}
"#;
    let flat: String = formatted.lines().map(|line| format!("{}\n", line.trim())).collect();
    let sandbox = Sandbox::new();
    sandbox.write("A.jasm", flat).run("fmt A.jasm").ok();
    assert_eq!(sandbox.read_text("A.jasm"), formatted);
}

#[test]
fn joining_strings_does_not_join_their_escapes() {
    let field = |value| {
        class(
            "",
            &format!(
                r#"#let ENDS_IN_ESCAPE = "x\0";
                   class A version 52:0 {{ #repeat i in 0..1 {{ static Field f:"Ljava/lang/String;" = {value}; }} }}"#
            ),
        )
    };
    assert_eq!(field(r#"&{"x\0" + 1}"#), field(r#""x\u00001""#));
    assert_eq!(field(r#""&{ENDS_IN_ESCAPE}1""#), field(r#""x\u00001""#));
    assert_eq!(field(r#"&{"7\12" * 2}"#), field(r#""7\n7\n""#));
    assert_eq!(field(r#"&{"\\0" + 1}"#), field(r#""\\01""#));
}

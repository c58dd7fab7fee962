//! `#[expect(…)]` in each language, and the warnings for slips that make a class invalid.
#![cfg(feature = "cli")]

mod common;

use common::{Outcome, Sandbox, has_java};

const UNDERFLOW: &str = r#"static Method f:"()V" stack 1 locals 0 { pop; return; }"#;
const LACKS_A_FRAME: &str =
    r#"static Method helper:"(I)V" stack 1 locals 1 { iload_0; ifeq done; done: return; }"#;

/// A class whose method `f` underflows its stack, on line 7.
const JCOD: &str = r#"class T { 0xCAFEBABE; 0; 52;
  [] { ; Utf8 "T"; class #1; Utf8 "java/lang/Object"; class #3; Utf8 "f"; Utf8 "()V"; Utf8 "Code"; }
  0x0021; #2; #4; [] {} [] {}
  [] { { 0x0008; #5; #6;
    [] { Attr(#7) { 2; 0; Bytes[] {
      0x00;
      0x57B1;
    } [] {} [] {} } } } }
  [] {} }
"#;

const JASMIN: &str =
    ".bytecode 52.0\n.class T\n.super java/lang/Object\n.method static f()V\npop\nreturn\n.end method\n";

fn class(body: &str) -> String {
    format!("class T version 55:0 {{\n{body}\n}}\n")
}

fn verify(name: &str, source: &str) -> Outcome {
    Sandbox::new().write(name, source).run(&format!("verify --message-format short {name}"))
}

fn expecting(verdict: &str, source: &str) -> Outcome {
    verify("T.jasm", &format!("#[expect({verdict})]\n{source}"))
}

#[test]
fn each_language_pins_the_reason_and_the_member() {
    if !has_java() {
        return;
    }
    let jasm = class(UNDERFLOW);
    // JCOD is also told by its content.
    let sources = [("T.jasm", "", &*jasm), ("T.jcod", "", JCOD), ("T.jasm", "", JCOD), ("T.j", "; ", JASMIN)];
    for (name, comment, source) in sources {
        let run = |verdict: &str| verify(name, &format!("{comment}#[expect({verdict})]\n{source}"));
        run("VerifyError").quiet();
        run("VerifyError, code = stack-underflow, in = f").quiet();
        run(r#"VerifyError, in = "f":"()V", release = 17"#).quiet();
        run("VerifyError, in = f:()V").quiet();
        for wrong in
            ["accepted", "ClassFormatError", "VerifyError, code = wrong-type", "VerifyError, in = f:(I)V"]
        {
            run(wrong).exits(1).stderr_has(&format!("{name}:1:")).stderr_has("unexpected-verdict");
        }
        run("VerifyError, code = stack-undreflow").exits(2).stderr_has("did you mean `stack-underflow`");
        for malformed in
            ["accepted, in = f", "VerifyError, in", "VerifyError, preview", "VerifyError, at = f"]
        {
            run(malformed).exits(2).stderr_has("error[syntax]");
        }
    }
}

#[test]
fn a_marker_writes_no_byte() {
    for (name, comment, source) in [("T.jcod", "", JCOD), ("T.j", "; ", JASMIN)] {
        let assemble =
            |text: &str| Sandbox::new().write(name, text).run(&format!("jasm {name}")).ok().stdout_bytes;
        assert_eq!(assemble(&format!("{comment}#[expect(accepted)]\n{source}")), assemble(source));
    }
}

#[test]
fn convert_keeps_the_markers() {
    let marker = r#"#[expect(VerifyError, code = stack-underflow, in = f:"()V", release = 21)]"#;
    for (name, comment, source) in [("T.jcod", "", JCOD), ("T.j", "; ", JASMIN)] {
        let sandbox = Sandbox::new();
        sandbox.write(name, format!("{comment}{marker}\n{source}"));
        assert_eq!(sandbox.run(&format!("convert {name}")).quiet().stdout.matches(marker).count(), 1);
    }
}

#[test]
fn a_finding_in_jcod_has_its_line() {
    verify("T.jcod", JCOD).exits(1).stderr_has("T.jcod:7:7: error[stack-underflow]");
    let second = format!("file \"note.txt\" {{ 'text' }}\n{JCOD}");
    verify("T.jcod", &second).exits(1).stderr_has("T.jcod:8:7: error[stack-underflow]");
}

#[test]
fn a_second_cause_of_the_error_spoils_an_expectation() {
    if !has_java() {
        return;
    }
    for verdict in ["VerifyError", "VerifyError, code = stack-underflow, in = f"] {
        for members in [[UNDERFLOW, LACKS_A_FRAME], [LACKS_A_FRAME, UNDERFLOW]] {
            expecting(verdict, &class(&members.join("\n")))
                .exits(1)
                .stderr_has("two causes")
                .stderr_has("helper");
        }
    }
    let bad_field = "Field \"a.b\":I;";
    expecting("ClassFormatError", &class(&format!("{bad_field} {UNDERFLOW}"))).quiet();
    expecting("ClassFormatError", &class(&format!("{bad_field} Field c:X;")))
        .exits(1)
        .stderr_has("two causes");
}

#[test]
fn a_missing_class_meets_only_the_error_for_that() {
    if !has_java() {
        return;
    }
    let misspelt = class(UNDERFLOW).replace("class T", "class T extends java/lang/Objekt");
    expecting("VerifyError", &misspelt).exits(3);
    expecting("NoClassDefFoundError", &misspelt).quiet();
    let needs_a_class = r#"static Method g:"(Lno/Such;)Ljava/lang/Number;" stack 1 { aload_0; areturn; }"#;
    expecting("VerifyError", &class(&format!("{UNDERFLOW} {needs_a_class}"))).exits(3);
}

#[test]
fn an_error_of_running_code_is_expected_with_its_method() {
    if !has_java() {
        return;
    }
    let calls = |name: &str| {
        format!(r#"static Method {name}:"()V" {{ invokestatic java/lang/Object.no:"()V"; return; }}"#)
    };
    let source = class(&calls("f"));
    expecting("accepted", &source).quiet();
    expecting("NoSuchMethodError", &source).exits(1).stderr_has("in = METHOD");
    expecting("NoSuchMethodError, in = f", &source).quiet();
    expecting("NoSuchMethodError, code = no-such-method, in = f", &source).quiet();
    expecting("NoSuchMethodError, in = g", &source).exits(1);
    expecting("NoSuchFieldError, in = f", &source).exits(1);
    expecting("NoSuchMethodError, in = f", &class(&(calls("f") + &calls("g"))))
        .exits(1)
        .stderr_has("two causes");
}

#[test]
fn a_slip_gets_a_warning_at_its_line_and_the_class_is_written() {
    let code =
        |statement: &str| format!(r#"static Method f:"()V" stack 2 locals 1 {{ {statement} return; }}"#);
    let slips = [
        code("ldc 1.5;"),
        code("ldc2_w 5;"),
        code("getstatic java/lang/System.out:\"Ljava/io/PrintStream\";"),
        code("new \"java.lang.Object\";"),
        code("locals_map uninitializedThis;"),
        code("locals_map boolean;"),
        "static final Field LIMIT:J = 5;".into(),
        "Field f:\"Ljava/lang/String\";".into(),
    ];
    for slip in slips {
        let sandbox = Sandbox::new();
        let outcome =
            sandbox.write("T.jasm", class(&slip)).run("jasm --message-format short -d out T.jasm").ok();
        assert!(
            outcome.stderr.starts_with("T.jasm:2:") && outcome.stderr.lines().count() == 1,
            "{slip}: {}",
            outcome.stderr
        );
        assert!(sandbox.exists("out/T.class"));
    }
}

#[test]
fn a_class_that_is_meant_to_be_invalid_gets_no_such_warning() {
    let sandbox = Sandbox::new();
    let source = class("static final Field LIMIT:J = 5;");
    for marker in ["#[expect(ClassFormatError)]", "#[allow(class-format)]"] {
        sandbox.write("T.jasm", format!("{marker} {source}")).run("jasm -strict -d out T.jasm").quiet();
    }
    sandbox.run("jdis --exact -o Exact.jasm out/T.class").quiet();
    sandbox.run("jasm -strict -nowrite Exact.jasm").quiet();
}

#[test]
fn other_slips_get_a_warning_too() {
    let sandbox = Sandbox::new();
    sandbox.write("T.j", JASMIN.replace("pop", "getstatic java/lang/System/out Ljava/io/PrintStream"));
    sandbox.run("jasm --message-format short -nowrite T.j").ok().stderr_has("T.j:5:1: warning[class-format]");
    sandbox.write("T.jasm", "class demo.Hello version 55:0 { }");
    sandbox.run("jasm -nowrite T.jasm").ok().stderr_has("demo/Hello");
}

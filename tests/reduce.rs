//! The `reduce` command.
#![cfg(feature = "cli")]

mod common;

use common::Sandbox;

/// A class with a score of methods that do not matter, and `members`.
fn padded(members: &str) -> String {
    let filler = |n| {
        format!(
            "static Method m{n}:\"(I)I\" stack 1 {{ iload_0; ifeq no; sipush {n}; ireturn; no: stack_frame_type same; iconst_0; ireturn; }}\n"
        )
    };
    format!(
        "public class T version 52:0 {{ Field x:J; {} {members} }}",
        (0..20).map(filler).collect::<String>()
    )
}

/// The result of `--same-verdict`, which must have the finding `code` and at most so many lines.
#[track_caller]
fn assert_reduces(sandbox: &Sandbox, input: &str, code: &str, most_lines: usize) {
    sandbox.run(&format!("verify {input}")).exits(1).stderr_has(code);
    sandbox.run(&format!("reduce -q {input} -o Small.jasm --same-verdict")).quiet();
    let text = sandbox.read_text("Small.jasm");
    assert!(text.lines().count() <= most_lines, "{text}");
    sandbox.run("jasm -d small Small.jasm").ok();
    sandbox.run("verify small").exits(1).stderr_has(code);
}

#[test]
#[cfg(unix)]
fn the_manual_holds() {
    if common::has_java() {
        common::follow_page(&Sandbox::new(), "docs/reduce.md");
    }
}

#[test]
fn each_kind_of_finding_comes_down_to_a_few_lines() {
    let method = |code: &str| {
        format!(
            "static Method f:\"(I)V\" stack 4 locals 4 {{ iload_0; invokestatic m1:\"(I)I\"; istore_1; {code} }}"
        )
    };
    let branch =
        "iload_1; ifeq a; iinc 1, 1; a: stack_frame_type append; locals_map int; iload_1; ifeq b; nop;";
    for (members, code, most_lines) in [
        (method(&format!("{branch} b: stack_frame_type same; fload_1; pop; return;")), "wrong-type", 8),
        (
            method(&format!("{branch} b: stack_frame_type append; locals_map float; return;")),
            "frame-mismatch",
            11,
        ),
        (method(&format!("{branch} b: return;")), "missing-frame", 7),
        (method("new T; dup; iload_1; pop; athrow;"), "", 7),
        (method("return; LineTable: line 1: 0 line 7: 99"), "class-format", 8),
        ("const #200 = class \"a.b\";".into(), "class-format", 6),
        ("Field x:J;".into(), "class-format", 4),
    ] {
        assert_reduces(Sandbox::new().write("T.jasm", padded(&members)), "T.jasm", code, most_lines);
    }
}

#[test]
fn a_file_without_the_structure_of_a_class_is_reduced_as_jcod() {
    let sandbox = Sandbox::new();
    sandbox.write("T.jasm", padded("")).run("jasm -d . T.jasm").quiet();
    let class = sandbox.read("T.class");
    assert_reduces(sandbox.write("T.class", &class[..class.len() - 40]), "T.class", "malformed-class", 55);
}

#[test]
fn a_wrong_request_has_its_status_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("T.jasm", padded("")).write("Bad.jasm", "class {");
    for (arguments, status, message) in [
        ("T.jasm -o S.jasm --same-verdict", 1, "rejects no class"),
        ("T.jasm -o S.jasm -- classforge diff {} nowhere", 1, "for the input itself"),
        ("T.jasm -o S.jasm -- classforge --version", 1, "empty folder"),
        ("T.jasm -o S.jasm -- no-such-program", 2, "cannot be run"),
        ("T.jasm -o T.jasm --same-verdict", 2, "is an input"),
        ("T.jasm -o S.class --same-verdict", 2, ".jasm"),
        ("Bad.jasm -o S.jasm --same-verdict", 2, "Bad.jasm:1:7"),
        ("Absent.class -o S.jasm --same-verdict", 2, "cannot-read"),
        ("T.jasm -o S.jasm", 2, "COMMAND"),
    ] {
        sandbox.run(&format!("reduce {arguments}")).exits(status).stderr_has(message);
        assert!(!sandbox.exists("S.jasm"));
    }
}

#[test]
fn only_an_earlier_result_is_replaced() {
    let sandbox = Sandbox::new();
    let rejected = padded("Field x:J;");
    sandbox.write("src/T.jasm", &rejected).write("Mine.jasm", "class Mine { }");
    sandbox.run("reduce -q src -o src/T.jasm --same-verdict").exits(2).stderr_has("is an input");
    sandbox.run("reduce -q src -o Mine.jasm --same-verdict").exits(2).stderr_has("--force");
    assert_eq!(sandbox.read_text("src/T.jasm"), rejected);
    assert_eq!(sandbox.read_text("Mine.jasm"), "class Mine { }");
    sandbox.run("reduce -q src -o Mine.jasm --same-verdict --force").quiet();
    sandbox.run("reduce -q src -o Mine.jasm --same-verdict").quiet();
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_standard_error_does_not_stop_it() {
    let sandbox = Sandbox::new();
    sandbox.write("T.jasm", padded("Field x:J;"));
    sandbox.shell("classforge reduce T.jasm -o Small.jasm --same-verdict 2>/dev/full").ok();
    assert!(!sandbox.read_text("Small.jasm").contains("m1"));
}

#[test]
fn sources_take_auto_and_values() {
    let sandbox = Sandbox::new();
    sandbox.write("T.jasm", r#"class T version 52:0 { static Method f:"()I" { &PUSH; ireturn; } }"#);
    sandbox.run("reduce -q --auto -DPUSH=fconst_0 T.jasm -o Small.jasm --same-verdict").quiet();
    assert!(sandbox.read_text("Small.jasm").contains("stack 1"));
}

/// Each result is valid once its one fault is mended.
#[test]
fn a_result_has_no_second_fault() {
    if !common::has_java() {
        return;
    }
    let switch =
        "iconst_0; lookupswitch { 4: a; 0: a; default: a }; a: stack_frame_type same; iconst_0; ireturn;";
    for (code, fault, mended) in [
        ("iconst_1; fconst_1; iadd; iconst_2; imul; ireturn;", "fconst_", "iconst_"),
        ("iconst_1; pop; fconst_0; freturn;", "freturn", "f2i; ireturn"),
        (switch, " 4:", " -4:"),
        ("iconst_1; ifeq a; nop; a: iconst_3; ireturn;", "class T", "#[auto] class T"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("T.jasm", padded(&format!("static Method f:\"()I\" stack 2 {{ {code} }}")));
        sandbox.run("reduce -q T.jasm -o Small.jasm --same-verdict").quiet();
        let text = sandbox.read_text("Small.jasm");
        sandbox.run("verify Small.jasm").exits(1);
        let outcome = sandbox.write("Mended.jasm", text.replace(fault, mended)).run("verify Mended.jasm");
        assert_eq!(outcome.status, Some(0), "{text}{}", outcome.stderr);
    }
}

/// HotSpot has several messages for one rule, and of two faults it may meet the later one first.
#[test]
fn a_jvm_gives_the_same_reason_for_the_result() {
    if !common::has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let cases = std::fs::read_to_string(common::project_path("tests/data/reduce/reasons.jasm")).unwrap();
    let cases: Vec<_> = cases.split("\n\n").skip(1).collect();
    for (number, case) in cases.iter().enumerate() {
        let source = case.replace('%', &number.to_string());
        sandbox.write(format!("large/T{number}.jasm"), source).write("small/keep", "");
        sandbox.run(&format!("reduce -q large/T{number}.jasm -o small/T{number}.jasm --same-verdict")).ok();
    }
    sandbox.write("Reasons.java", REASONS).jdk("javac", "Reasons.java").ok();
    let [before, after] = ["large", "small"].map(|folder| {
        sandbox.run(&format!("jasm -nowarn -d {folder}.classes {folder}")).ok();
        let classes = std::env::join_paths([".", &format!("{folder}.classes")]).unwrap();
        sandbox.jdk("java", &format!("-cp {} Reasons {}", classes.display(), cases.len())).ok().stdout
    });
    assert_eq!(before.lines().count(), cases.len());
    assert_eq!(after, before);
}

/// Prints the error of each class `p.TN`, without its numbers and the method's descriptor.
const REASONS: &str = r#"
class Reasons {
    public static void main(String[] words) throws Exception {
        for (int number = 0; number < Integer.parseInt(words[0]); number++) {
            try {
                Class.forName("p.T" + number);
            } catch (LinkageError error) {
                String reason = error.toString().split("\\R")[0];
                System.out.println(number + " " + reason.replaceAll("\\(.*\\)|\\d+", ""));
            }
        }
    }
}"#;

#[cfg(unix)]
mod with_a_script {
    use super::*;

    /// Runs `reduce` with a script that gets the folder as `$1`. Gives the result and the number of runs.
    fn reduce(sandbox: &Sandbox, arguments: &str, script: &str) -> (String, usize) {
        sandbox.write("runs", "").write("test.sh", format!("echo >> runs\n{script}"));
        sandbox.run(&format!("reduce -q {arguments} -o Small.jasm -- sh test.sh {{}}")).quiet();
        (sandbox.read_text("Small.jasm"), sandbox.read("runs").len())
    }

    #[test]
    fn a_jar_comes_down_to_the_same_classes_with_any_number_of_jobs() {
        let sandbox = Sandbox::new();
        let class =
            |n| format!("class p/C{n} extends p/Base{} version 52:0 {{ Field f{n}:I; Field g:I; }}\n", n % 2);
        let classes = (0..100).map(class).collect::<String>() + "class p/Base0 { } class p/Base1 { }";
        sandbox.write("All.jasm", classes).run("jasm -o all.jar All.jasm").ok();
        let script = "grep -q f17 $1/p/C17.class && grep -q Base0 $1/p/C64.class";
        let (text, runs) = reduce(&sandbox, "-j 1 all.jar", script);
        let expected = "class p/Base0 version 45:3 {\n}\n\nclass p/C17 version 52:0 {\n  Field f17:I;\n}\n\n\
            class p/C64 extends p/Base0 version 52:0 {\n}\n";
        assert_eq!(
            text.replace(" // reduced", "")
                .split("\n\n")
                .map(str::trim)
                .collect::<std::collections::BTreeSet<_>>(),
            expected.split("\n\n").map(str::trim).collect()
        );
        assert!(runs < 80, "{runs} runs");
        assert_eq!(reduce(&sandbox, "-j 4 all.jar", script).0, text);
    }

    #[test]
    fn the_command_sees_only_classes_that_verify() {
        let sandbox = Sandbox::new();
        let method = "Method f:\"(J)J\" stack 4 { try t; again: stack_frame_type same; lload_1; l2i; invokestatic m3:\"(I)I\"; ifne again; endtry t; \
            aload_0; getfield x:J; lload_1; lxor; lreturn; catch t #0; stack_frame_type stack1; stack_map java/lang/Throwable; athrow; }";
        let script = "classforge verify $1 || [ ! -e $1/T.class ] || touch rejected\nclassforge jdis $1 | grep -q lxor";
        let (text, _) = reduce(sandbox.write("T.jasm", padded(method)), "T.jasm", script);
        assert!(text.lines().count() <= 8 && !sandbox.exists("rejected"), "{text}");
    }

    #[test]
    fn the_last_invokedynamic_takes_its_table_along() {
        let sandbox = Sandbox::new();
        let code = r#"iconst_1; iconst_2; invokedynamic REF_invokeStatic:B.boot:"()V":run:"(II)I"; pop; monitorenter; return;"#;
        sandbox.write(
            "T.jasm",
            format!("class T version 52:0 {{ Method f:\"()V\" stack 3 {{ aload_0; {code} }} }}"),
        );
        let (text, _) = reduce(&sandbox, "T.jasm", "classforge jdis $1 | grep -q monitorenter");
        assert!(text.lines().count() <= 7 && !text.contains("invokedynamic"), "{text}");
    }

    #[test]
    fn frames_stay_as_they_are_if_the_test_needs_them() {
        let sandbox = Sandbox::new();
        let method = "static Method f:\"(I)V\" stack 2 locals 1 { iconst_5; pop; iload_0; ifeq a; nop; a: stack_frame_type same_ex; return; }";
        let (text, _) =
            reduce(sandbox.write("T.jasm", padded(method)), "T.jasm", "classforge jdis $1 | grep -q same_ex");
        assert!(text.contains("same_ex") && !text.contains("iconst_5") && !text.contains("m1"), "{text}");
    }

    #[test]
    fn a_run_that_hangs_is_ended_with_what_it_started() {
        let sandbox = Sandbox::new();
        sandbox.write("T.jasm", "class T { Field needed:I; }");
        // The pipe ends only once `sleep` has.
        sandbox.write(
            "test.sh",
            "[ -e $1/T.class ] || exit 1\ngrep -q needed $1/T.class || { sleep 1000; exit 0; }",
        );
        sandbox.run("reduce T.jasm -o Small.jasm --timeout 2 --show-output -- sh test.sh {}").ok();
        assert!(sandbox.read_text("Small.jasm").contains("needed"));
    }

    #[test]
    fn an_interrupt_leaves_the_best_so_far_and_no_folder() {
        let sandbox = Sandbox::new();
        sandbox.write("T.jasm", padded("")).write("tmp/keep", "");
        let script = "grep -q m7 $1/T.class || exit 1\ngrep -q m19 $1/T.class || [ ! -e seen ] || { kill $PPID; sleep 1000; }\n\
            grep -q m19 $1/T.class || touch seen";
        let outcome = sandbox.write("test.sh", script).shell(
            "TMPDIR=$PWD/tmp exec classforge reduce -j 1 --show-output T.jasm -o Small.jasm -- sh test.sh {}",
        );
        assert_eq!((outcome.status, sandbox.tree("tmp").len()), (None, 1));
        let text = sandbox.read_text("Small.jasm");
        assert!(text.contains("m7") && !text.contains("m19"), "{text}");
        sandbox.run("verify Small.jasm").quiet();
    }
}

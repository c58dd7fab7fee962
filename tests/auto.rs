//! `jasm --auto` and `jdis --types`, against a real JVM.

mod common;

use std::fmt::Write;

use common::{Sandbox, has_java};

/// A class `A` with one static method.
fn class(version: u16, header: &str, body: &str) -> String {
    format!("public class A version {version}:0 {{ public static Method {header} {{\n{body}\n}} }}")
}

fn javap(sandbox: &Sandbox, file: &str) -> String {
    sandbox.jdk("javap", &format!("-v -p {file}")).ok().stdout
}

const MAIN: &str = "main:\"([Ljava/lang/String;)V\"";

#[test]
fn computed_frames_run() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/auto", "src");
    sandbox.run("jasm --auto --verify -d out src").ok().quiet();
    let printed = sandbox.jdk("java", "-cp out Shapes").ok().stdout;
    assert_eq!(printed.lines().collect::<Vec<_>>(), ["2", "5050", "1", "20", "kept"]);
}

#[test]
fn recomputed_frames_are_as_compact_as_the_compilers() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/auto/Sample.java", "Sample.java");
    sandbox.jdk("javac", "-g -d old Sample.java").ok();
    sandbox.run("jdis --exact -d text old").ok();
    sandbox.run("jasm --auto=all -d new text").ok();
    assert_eq!(
        sandbox.jdk("java", "-cp new Sample").ok().stdout,
        sandbox.jdk("java", "-cp old Sample").ok().stdout
    );
    let limits = |file| javap(&sandbox, file).lines().filter(|it| it.contains("stack=")).collect::<String>();
    assert_eq!(limits("new/Sample.class"), limits("old/Sample.class"));
    // The pool is kept, so the computed class may have one more constant: the merge of two maps.
    let constant = "java/util/AbstractMap".len() + 6;
    let (old, new) = (sandbox.read("old/Sample.class"), sandbox.read("new/Sample.class"));
    assert!(new != old && new.len() <= old.len() + constant, "{} and {} bytes", old.len(), new.len());
}

#[test]
fn what_is_written_is_kept_unless_all_is_asked_for() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let body = "iconst_0; ifeq L; L: stack_frame_type append; locals_map long, float; return;";
    sandbox.write("A.jasm", class(52, "m:\"()V\" stack 9", body));
    sandbox.run("jasm --auto -d kept A.jasm").ok();
    let kept = javap(&sandbox, "kept/A.class");
    assert!(kept.contains("stack=9, locals=3") && kept.contains("[ long, float ]"), "{kept}");
    sandbox.run("jasm --auto=all --verify -d all A.jasm").ok();
    let all = javap(&sandbox, "all/A.class");
    assert!(all.contains("stack=1, locals=0") && all.contains("/* same */"), "{all}");
}

#[test]
fn old_versions_and_subroutines_get_limits_only() {
    if !has_java() {
        return;
    }
    for version in [49, 50] {
        let sandbox = Sandbox::new();
        let body = "jsr S; lconst_0; pop2; pop2; return; S: astore_3; lconst_1; ret 3; nop;";
        sandbox.write("A.jasm", class(version, MAIN, body));
        sandbox.run("jasm --auto --verify -d out A.jasm").ok();
        let listing = javap(&sandbox, "out/A.class");
        assert!(listing.contains("stack=4, locals=4") && !listing.contains("StackMap"), "{listing}");
        sandbox.jdk("java", "-cp out A").ok();
    }
}

#[test]
fn what_has_no_frame_is_an_error_at_its_line() {
    let cases = [
        ("goto L;\nnop;\nL: return;", "A.jasm:3:1: error[unreachable-code]"),
        ("iconst_0; ifeq L;\niconst_0;\nL: return;", "A.jasm:3:1: error[bad-merge]"),
        ("L: fconst_0;\nifeq L; return;", "A.jasm:3:1: error[wrong-type]"),
        ("jsr S; return; S: astore_0; ret 0;", "A.jasm:2:1: error[bad-subroutine]"),
        ("L: iconst_0;\nifeq L;", "A.jasm:3:1: error[falls-off-end]"),
    ];
    for (body, error) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("A.jasm", class(52, "m:\"()V\"", body));
        sandbox.run("jasm --auto --message-format short -d out A.jasm").exits(1).stderr_has(error);
        assert!(!sandbox.exists("out/A.class"));
    }
}

#[test]
fn a_missing_class_matters_only_if_its_merge_is_used() {
    let sandbox = Sandbox::new();
    let method = |end| {
        class(
            52,
            "m:\"(LX;LY;Z)Ljava/lang/Object;\"",
            &format!("iload_2; ifeq L; aload_1; astore_0; L: {end}; areturn;"),
        )
    };
    sandbox.write("Unused.jasm", method("aload_1")).write("Used.jasm", method("aload_0"));
    sandbox.run("jasm --auto -d out Unused.jasm").ok();
    (sandbox.run("jasm --auto -d out Used.jasm").exits(1))
        .stderr_has("class X is not found; it is needed to find the common superclass of X and Y")
        .stderr_has("-cp");
    sandbox.write("Cycle.jasm", "class X extends Y {} class Y extends X {}");
    sandbox.run("jasm --auto -d out Used.jasm Cycle.jasm").ok();
}

#[test]
fn a_method_at_the_limits_of_the_format_is_completed_and_verified() {
    if !has_java() {
        return;
    }
    let mut body = String::from("iconst_1; istore 65534;\n");
    for number in 0..3000 {
        writeln!(
            body,
            "try t{number}; iconst_0; istore 1; iconst_0; ifeq L{number}; fconst_0; fstore 1; L{number}:"
        )
        .unwrap();
    }
    body += "iload 65534; pop;\n";
    (0..3000).for_each(|number| writeln!(body, "endtry t{number};").unwrap());
    body += "return;\n";
    (0..3000).for_each(|number| writeln!(body, "catch t{number} #0; athrow;").unwrap());
    for version in [49, 52] {
        let sandbox = Sandbox::new();
        sandbox.write("A.jasm", class(version, MAIN, &body));
        sandbox.run("jasm --auto --verify -d out A.jasm").ok();
        assert!(sandbox.read("out/A.class").len() < 200_000);
    }
}

#[test]
fn types_show_the_frame_before_each_instruction() {
    let sandbox = Sandbox::new();
    for version in [49, 52] {
        let body = "lload_0; aload_2; ifnull L; aconst_null; astore_2; L: lreturn;";
        sandbox.write("A.jasm", class(version, "m:\"(J[I)J\"", body));
        sandbox.run("jasm --auto -d out A.jasm").ok();
        let listing = sandbox.run("jdis --types out/A.class").ok().stdout;
        let line = |word| listing.lines().find(|line| line.contains(word)).unwrap_or_default();
        assert!(
            line("ifnull").contains("[long, [I]") && line("ifnull").contains("[0: long, 2: [I]"),
            "{listing}"
        );
        assert!(line("astore_2").contains("[long, null]") && line("lreturn").contains("[long]"), "{listing}");
    }
}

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
        ("return;\nnop;", "A.jasm:3:1: error[unreachable-code]"),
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
fn unreachable_code_gets_a_frame_that_a_jvm_accepts() {
    if !has_java() {
        return;
    }
    let length = r#"aload_1; invokevirtual java/lang/String.length:"()I"; ireturn;"#;
    let bodies = [
        "iload_0; ifeq Else; iconst_1; ireturn; goto End; Else: iinc 0, 1; End: iload_0; ireturn;".into(),
        // What follows needs a local, or a value on the stack, that the code before does not leave.
        "iload_0; ifeq Else; iconst_1; ireturn; goto End; Else: iconst_2; istore_1; End: iload_1; ireturn;"
            .into(),
        "iload_0; ifeq Else; aconst_null; athrow; goto End; Else: iconst_2; End: ireturn;".into(),
        // The types before it would turn a String into an Object.
        format!(
            r#"iload_0; ifeq Else; ldc class A; astore_1; iconst_1; ireturn; goto End;
               Else: ldc "a"; astore_1; End: {length}"#
        ),
        "iconst_0; ireturn; nop; nop; athrow;".into(),
        "iconst_0; ireturn; ireturn;".into(),
        "iconst_0; ireturn; l2i; ireturn;".into(),
        "iconst_0; ireturn; Loop: iinc 0, 1; goto Loop;".into(),
        format!("iconst_0; ireturn; {} ireturn;", "iconst_0;".repeat(40)),
        format!(
            r#"iload_0; ifeq Go; iconst_0; ireturn; try t; iconst_1; ireturn; endtry t;
               Go: ldc "a"; astore_1; try u; iconst_1; ireturn; endtry u; catch t #0; catch u #0; pop; {length}"#
        ),
    ];
    let methods = (0..).zip(bodies).map(|(n, body)| format!("static Method m{n}:\"(I)I\" {{ {body} }}\n"));
    let main = format!("public static Method {MAIN} {{ return; }}");
    let sandbox = Sandbox::new();
    sandbox
        .write("A.jasm", format!("public class A version 52:0 {{ {main} {} }}", String::from_iter(methods)));
    sandbox.run("jasm --auto --verify -d out A.jasm").quiet();
    sandbox.jdk("java", "-cp out A").ok();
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

/// The frames of `A.m` as `--auto` computes them, on one line, once a JVM has accepted them.
fn computed_frames(header: &str, body: &str) -> String {
    let sandbox = Sandbox::new();
    let main = format!("public static Method {MAIN} {{ return; }}");
    sandbox.write("A.jasm", format!("public class A version 52:0 {{ {main} {header} {{ {body} }} }}"));
    sandbox.run("jasm --auto --verify -d out A.jasm").ok();
    sandbox.jdk("java", "-cp out A").ok();
    let listing = sandbox.run("jdis out/A.class").ok().stdout;
    listing
        .lines()
        .map(str::trim)
        .filter(|line| line.starts_with("stack_") || line.starts_with("locals_"))
        .collect()
}

#[test]
fn this_and_the_parameters_keep_their_declared_types() {
    if !has_java() {
        return;
    }
    const SAME: &str = "stack_frame_type same;";
    let list = r#"new java/util/ArrayList; dup; invokespecial Method java/util/ArrayList."<init>":"()V";"#;
    let header = r#"Method m:"(Ljava/util/List;JLjava/lang/Object;)V""#;
    let appended = computed_frames(header, "iconst_0; istore 5; iconst_0; ifeq L; L: iload 5; pop; return;");
    assert_eq!(appended, "stack_frame_type append;locals_map int;");
    assert_eq!(
        computed_frames(header, &format!("aload_1; ifnonnull L; {list} astore_1; L: aload_1; pop; return;")),
        SAME
    );
    let assigned = r#"aconst_null; astore_1; ldc "a"; astore 4; iconst_0; ifeq L; L:"#;
    assert_eq!(computed_frames(header, &format!("{assigned} aload_1; aload 4; return;")), SAME);

    // The code relies on the narrower type of one parameter, but not of the other.
    let length = r#"aload 4; invokevirtual Method java/lang/String.length:"()I";"#;
    let frames = computed_frames(header, &format!("{assigned} {length} return;"));
    assert!(frames.contains("class java/util/List, long, class java/lang/String"), "{frames}");
    let frames = computed_frames(
        r#"static Method m:"(Ljava/lang/Object;)[I""#,
        "iconst_0; newarray int; astore_0; goto L; L: aload_0; areturn;",
    );
    assert!(frames.contains("[I"), "{frames}");
}

#[test]
fn types_show_what_changed_before_each_instruction() {
    let sandbox = Sandbox::new();
    let body = "lload_0; aload_2; ifnull L; iconst_0; istore_2; nop; L: lreturn;";
    for version in [49, 52] {
        sandbox.write("A.jasm", class(version, "m:\"(J[Ljava/lang/String;)J\"", body));
        sandbox.run("jasm --auto -d out A.jasm").ok();
        let listing = sandbox.run("jdis --types out/A.class").ok().stdout;
        let comments: Vec<_> = listing.lines().filter_map(|line| Some(line.split_once("; // ")?.1)).collect();
        let expected = [
            "locals: [0: long, 2: String[]]",
            "stack: [long]",
            "stack: [long, String[]]",
            "stack: [long]",
            "stack: [long, int]",
            "stack: [long] locals: [2: int]",
            "locals: [2: top]",
        ];
        assert_eq!(comments, expected, "{listing}");
    }
}

#[test]
fn types_fit_a_screen_and_leave_the_class_as_it_is() {
    let sandbox = Sandbox::new();
    let name = "org/example/very/long/AbstractSingletonProxyFactoryBean";
    let body = format!("{} getstatic Field {name}.x:I; return;", "aload_0;".repeat(30));
    sandbox.write("A.jasm", class(52, &format!("m:\"({})V\"", format!("L{name};").repeat(9)), &body));
    sandbox.run("jasm --auto -d out A.jasm").ok();
    let listing = sandbox.run("jdis --exact --types out/A.class").ok().stdout;
    assert!(listing.contains("stack: [..., AbstractSingletonProxyFactoryBean]"), "{listing}");
    assert!(listing.lines().filter(|line| line.contains("//")).all(|line| line.len() <= 120), "{listing}");
    sandbox.write("B.jasm", listing).run("jasm -d again B.jasm").ok();
    assert_eq!(sandbox.read("again/A.class"), sandbox.read("out/A.class"));
}

#[test]
fn a_frame_keeps_the_type_that_a_protected_member_of_another_source_needs() {
    let sandbox = Sandbox::new();
    sandbox.write("src/B.jasm", "public class p/B version 52:0 { protected Field x:I; }");
    let body = "aload_1; astore_0; iload_2; ifeq L; nop; L: aload_0; getfield p/B.x:I; ireturn;";
    let method = format!(r#"static Method g:"(Lp/B;Lq/C;I)I" {{ {body} }}"#);
    sandbox.write("src/C.jasm", format!("class q/C extends p/B version 52:0 {{ {method} }}"));
    sandbox.run("jasm --auto -d out src").quiet();
    if has_java() {
        sandbox.run("verify out").quiet();
    }
}

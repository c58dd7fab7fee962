//! The JASM language. A new test is normally a new file under `tests/data/jasm`.
#![cfg(feature = "cli")]

mod common;

use std::fmt::Write;
use std::path::PathBuf;

use common::{Sandbox, has_java, project_path};
use sha2::{Digest, Sha256};

/// The sources in a folder of `tests/data/jasm`, with their file names.
fn sources(folder: &str) -> Vec<(PathBuf, String)> {
    let entries = project_path("tests/data/jasm").join(folder).read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path()).filter(|path| path.extension().unwrap() == "jasm");
    let found: Vec<_> =
        paths.map(|path| (path.clone(), path.file_name().unwrap().to_str().unwrap().into())).collect();
    assert!(!found.is_empty());
    found
}

fn assembled(path: &PathBuf, name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, std::fs::read(path).unwrap()).run(&format!("jasm -d out {name}")).ok();
    sandbox
}

/// Beside each source in `forms`, a `.out` file has each class's digest and listing. `BLESS=1`
/// rewrites it. A digest must never change: released text assembles to the same class for ever.
#[test]
fn each_form_gives_its_recorded_class() {
    for (path, name) in sources("forms") {
        let (sandbox, mut found) = (assembled(&path, &name), String::new());
        for (file, bytes) in sandbox.tree("out") {
            let digest: String = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
            let listing = sandbox.run(&format!("jdis -lnt:table -lvt out/{file}")).ok().stdout;
            writeln!(found, "// {file} sha256 {digest}\n{listing}").unwrap();
        }
        let recorded = path.with_extension("out");
        if std::env::var_os("BLESS").is_some() {
            std::fs::write(&recorded, &found).unwrap();
        }
        assert_eq!(found, std::fs::read_to_string(recorded).unwrap(), "{name}");
    }
}

#[test]
fn every_combination_of_display_flags_assembles_again() {
    const FLAGS: [&str; 12] = [
        "-g",
        "-gg",
        "-table",
        "-nc",
        "-pc",
        "-hx",
        "-lnt",
        "-lvt:vars",
        "-lvt:types",
        "-sysinfo",
        "--types",
        "--exact",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for (path, name) in sources("forms") {
        let sandbox = assembled(&path, &name);
        sandbox.run(&format!("jasm -o classes.jar {name}")).ok();
        let singles = FLAGS.iter().map(|flag| flag.to_string());
        let mixed =
            (0..25).map(|_| FLAGS.into_iter().filter(|_| random.bool()).collect::<Vec<_>>().join(" "));
        for flags in singles.chain(mixed) {
            sandbox.run(&format!("jdis {flags} -o text.zip classes.jar")).ok();
            sandbox.run("jasm -o back.jar text.zip").ok();
            let differences = sandbox.run("diff --ignore debug classes.jar back.jar");
            assert_eq!(differences.status, Some(0), "{name} with {flags}:\n{}", differences.stdout);
            if flags.contains("--exact") {
                assert!(sandbox.read("back.jar") == sandbox.read("classes.jar"), "{name} with {flags}");
            }
        }
    }
}

/// In `messages`, `//~ SEVERITY CODE` or `//~ SEVERITY CODE: TEXT` marks each message of its line.
#[test]
fn messages_stand_at_their_lines() {
    for (path, name) in sources("messages") {
        let (sandbox, text) = (Sandbox::new(), std::fs::read_to_string(path).unwrap());
        let outcome = sandbox.write(&name, &text).run(&format!("jasm -d out --message-format json {name}"));
        let mut found: Vec<serde_json::Value> =
            outcome.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        for (number, line) in text.lines().enumerate() {
            for mark in line.split("//~ ").skip(1) {
                let (kind, words) = mark.trim().split_once(": ").unwrap_or((mark.trim(), ""));
                let (severity, code) = kind.split_once(' ').unwrap();
                let is_it = |message: &serde_json::Value| {
                    message["line"] == number + 1
                        && message["severity"] == severity
                        && message["code"] == code
                        && message.to_string().contains(words)
                };
                let at = found
                    .iter()
                    .position(is_it)
                    .unwrap_or_else(|| panic!("{name}:{}: no {mark} in {found:#?}", number + 1));
                found.remove(at);
            }
        }
        assert!(found.is_empty(), "{name} also gives {found:#?}");
        let fails = text.contains("//~ error");
        assert_eq!((outcome.status, sandbox.exists("out/Errors.class")), (Some(fails.into()), false));
        assert_eq!(sandbox.exists("out/Warnings.class"), !fails);
    }
}

/// In `programs`, the lines that start with `//> ` are what the class prints, before and after each
/// kind of round trip.
#[test]
fn programs_print_the_same_after_a_round_trip() {
    if !has_java() {
        return;
    }
    for (path, name) in sources("programs") {
        let (sandbox, text) = (assembled(&path, &name), std::fs::read_to_string(&path).unwrap());
        let expected: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("//> ")).collect();
        for (number, command) in ["jdec", "jdis", "jdis --exact"].into_iter().enumerate() {
            sandbox.run(&format!("{command} -d text{number} out")).quiet();
            sandbox.run(&format!("jasm -d back{number} text{number}")).ok();
            let printed = sandbox
                .jdk("java", &format!("-cp back{number} {}", name.trim_end_matches(".jasm")))
                .ok()
                .stdout;
            assert_eq!(printed.lines().collect::<Vec<_>>(), expected, "{name} through {command}");
        }
    }
}

#[test]
fn ldc_past_255_constants_is_widened() {
    let loads: String = (1..=300).map(|number| format!("ldc {number}; iadd;\n")).collect();
    let source = format!(
        r#"public class Sum version 52:0 {{ public static Method main:"([Ljava/lang/String;)V" stack 3 {{
            getstatic java/lang/System.out:"Ljava/io/PrintStream;"; iconst_0; {loads}
            invokevirtual java/io/PrintStream.println:"(I)V"; return; }} }}"#
    );
    let sandbox = Sandbox::new();
    sandbox.write("Sum.jasm", source).run("jasm -d . Sum.jasm").quiet();
    sandbox.run("jdis Sum.class").stdout_has("ldc int 255;").stdout_has("ldc_w int 256;");
    if has_java() {
        sandbox.jdk("java", "-cp . Sum").ok().stdout_has("45150");
    }
}

#[test]
fn a_far_branch_is_an_error_unless_it_may_be_widened() {
    let source = format!(
        r#"public class Far version 52:0 {{ public static Method main:"([Ljava/lang/String;)V" {{
            aload_0; ifnonnull end;
            {} return;
            end: getstatic java/lang/System.out:"Ljava/io/PrintStream;"; ldc "arrived"; astore 300; aload 300;
            invokevirtual java/io/PrintStream.println:"(Ljava/lang/String;)V"; return; }} }}"#,
        "nop; ".repeat(33_000)
    );
    let sandbox = Sandbox::new();
    sandbox
        .write("Far.jasm", source)
        .run("jasm -d . Far.jasm")
        .exits(1)
        .stderr_has("branch-too-far")
        .stderr_has("Far.jasm:2:");
    assert!(!sandbox.exists("Far.class"));
    sandbox
        .write("Framed.jasm", sandbox.read_text("Far.jasm").replace("end: ", "end: stack_frame_type same; "));
    sandbox.run("jasm --auto -nowrite Framed.jasm").ok().stderr_has("code-moved").stderr_has("--auto=all");
    sandbox.run("jasm --auto -d . Far.jasm").quiet();
    if has_java() {
        sandbox.jdk("java", "-cp . Far").ok().stdout_has("arrived");
    }
}

#[test]
fn an_edit_of_exact_text_moves_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/Lambda.jasm", "Lambda.jasm").run("jasm -d old Lambda.jasm").quiet();
    let before = sandbox.run("jdis --exact old/Lambda.class").quiet().stdout;
    let edited = before.replace("ldc String \"Hello from a lambda\";", "ldc String \"Edited\";");
    sandbox.write("Edited.jasm", &edited).run("jasm -d new Edited.jasm").quiet();
    let after = sandbox.run("jdis --exact new/Lambda.class").quiet().stdout;
    let appended = after.strip_prefix(edited.strip_suffix("  }\n}\n").unwrap()).unwrap();
    let constants: Vec<_> =
        appended.lines().filter_map(|line| line.split_once(" = ")?.1.split(' ').next()).collect();
    assert_eq!(constants, ["String", "Utf8"]);
}

#[test]
fn nesting_is_limited_and_both_sides_of_the_limit_come_back() {
    let sandbox = Sandbox::new();
    let deep = format!("@+A {{ a = {} }} class A {{ }}", "{".repeat(100_000));
    sandbox.write("Deep.jasm", deep).run("jasm Deep.jasm").exits(1).stderr_has("too-deep");
    for depth in (60..210).step_by(3).chain(195..203) {
        let value = "0x5B 0 1 ".repeat(depth) + "0x5B 0 0";
        let annotation =
            format!(r#"@Attribute "RuntimeVisibleAnnotations" {{ 0 1 Utf8 "LA;" 0 1 Utf8 "a" {value} }}"#);
        let source = format!("class A version 61:0 {{ Record {{ {annotation} Component c:I; }} }}");
        let class = sandbox.write("A.jasm", source).run("jasm A.jasm").quiet().stdout_bytes;
        let text = sandbox.run_with_input("jdis --exact -", &class).quiet().stdout;
        assert!(sandbox.run_with_input("jasm -", text).quiet().stdout_bytes == class, "at depth {depth}");
    }
}

#[test]
fn shared_constants_do_not_multiply_the_text() {
    let mut source = format!(
        "class A version 55:0 {{ const #1 = String \"{}\", #2 = NameAndType a:I;\n",
        "x".repeat(60_000)
    );
    source += "const #3 = MethodHandle 6:link:\"()V\";";
    for row in 0..200 {
        // Each constant has the one before it twice, and the first has the last.
        let previous = 4 + (row + 199) % 200;
        let arguments = if row == 100 { "#1".into() } else { format!("#{previous} #{previous}") };
        writeln!(source, "const #{} = Dynamic {row}:#2; BootstrapMethod #3 {arguments};", 4 + row).unwrap();
    }
    let loads: String =
        (0..10_000).map(|number| format!("ldc #{};", [1, 4 + number % 200][number % 2])).collect();
    let sandbox = Sandbox::new();
    sandbox.write("A.jasm", source + "static Method m:\"()V\" stack 9999 {" + &loads + "} }");
    let class = sandbox.run("jasm A.jasm").ok().stdout_bytes;
    let text = sandbox.run_with_input("jdis --exact -", &class).quiet().stdout;
    assert!(text.len() < 150 * class.len(), "{} bytes of text for {}", text.len(), class.len());
    assert!(sandbox.run_with_input("jasm -", text).ok().stdout_bytes == class);
}

#[test]
fn a_short_source_cannot_ask_for_unbounded_output() {
    let switches = "tableswitch { 0: 0; 16000: 0 };".repeat(2000);
    for source in [
        "class A version 50:0 { const #65000 = int 0; }".repeat(100_000),
        format!("class A version 50:0 {{ Method m:\"()V\" {{ {switches} }} }}"),
        format!("package {}; class A {{ }}", "p".repeat(60_000)),
        format!(
            "class A {{ @+A {{ a = {{ {} }} }} Field {} z:I; }}",
            "1 ".repeat(50_000),
            "f:I,".repeat(50_000)
        ),
    ] {
        Sandbox::new()
            .write("A.jasm", source)
            .run("jasm -nowarn -nowrite A.jasm")
            .exits(1)
            .stderr_has("too-large");
    }
}

#[test]
fn jcod_is_told_from_jasm_by_its_content() {
    let sandbox = Sandbox::new();
    let odd_name = sandbox.run_with_input("jasm -", r#"class "a./1.b" version 50:0 { }"#).ok().stdout_bytes;
    for (command, bytes) in
        [("jdec", &odd_name[..]), ("jdis", b""), ("jdis", b"\xCA\xFE\xBA\xBE"), ("jdis", b"text")]
    {
        let text = sandbox.write("Some.class", bytes).run(&format!("{command} Some.class")).ok().stdout;
        assert_eq!(sandbox.run_with_input("jasm -", &text).ok().stdout_bytes, bytes, "{text}");
    }
    for jasm in ["class A { 0x10 Field f:I; }", "class A { 1 @+B { } Field f:I; }", "file B class A { }"] {
        assert!(sandbox.run_with_input("jasm -", jasm).ok().stdout_bytes.starts_with(b"\xCA\xFE"), "{jasm}");
    }
}

#[test]
fn plain_text_keeps_equal_dynamic_constants_apart() {
    let source = r#"class A version 55:0 {
        const #1 = Dynamic REF_invokeStatic:make:"()V":a:I;
        const #2 = Dynamic REF_invokeStatic:make:"()V":a:I;
        static Method m:"()V" stack 2 { ldc #1; ldc #2; return; } }"#;
    let sandbox = Sandbox::new();
    let class = sandbox.run_with_input("jasm -", source).quiet().stdout_bytes;
    let text = sandbox.run_with_input("jdis -", &class).quiet().stdout_has("ldc #2;").stdout;
    assert!(sandbox.run_with_input("jasm -", text).quiet().stdout_bytes == class);
}

#[test]
fn plain_text_keeps_a_fault_in_what_it_usually_leaves_out() {
    let method = |rest: &str| format!("static Method m:()V stack 1 locals 1 {{ bipush 1; return; {rest} }}");
    let sandbox = Sandbox::new();
    let listing = |members: &str| {
        let class = sandbox.run_with_input("jasm -", format!("class A version 50:0 {{ {members} }}")).ok();
        (sandbox.run_with_input("jdis -", &class.stdout_bytes).quiet().stdout, class.stdout_bytes)
    };
    for members in [
        r#"const #20 = class "a.b";"#,
        "const #20 = MethodType ()V;",
        "const #20 = Utf8 { 0xC1 0x81 };",
        &method("LineTable: line 7: 9"),
        &method("Attribute LineNumberTable { 0 0 0 }"),
        &method("LocalVariables: 0 3 5 a I"),
        &method("LocalVariables: 1 2 0 a I"),
        &method("bytecode 208; nop; nop; return; LocalVariables: 4 3 0 a I"),
        &format!("Field f:I, f:I; {}", method("LineTable: line 7: 9")),
    ] {
        let (text, class) = listing(members);
        assert!(sandbox.run_with_input("jasm -", &text).ok().stdout_bytes == class, "{text}");
    }
    // A fault that plain text shows anyway needs no more than plain text.
    let (text, _) = listing(&method(r#"new "a.b"; LineTable: line 7: 0"#));
    assert!(!text.contains("ConstantPool") && !text.contains("line 7"), "{text}");
}

#[test]
fn a_list_past_the_limit_is_refused_at_its_brace() {
    let source = |count| format!("@+A {{ v = {{ {} }} }} class A version 55:0 {{ }}", "1, ".repeat(count));
    Sandbox::new().run_with_input("jasm -", source(65_535)).quiet();
    let outcome = Sandbox::new().run_with_input("jasm --message-format short -", source(65_536));
    outcome.exits(1).stderr_has(":1:11: error[format-limit]");
}

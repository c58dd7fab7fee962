//! `classforge verify`, against a real JVM.
//!
//! A source in `tests/data/verify` holds many small classes, each starting on a line that is not
//! indented. A line that ends in `//~ code` must get a finding with that code, and no other line may.

mod common;

use std::collections::BTreeMap;
use std::fs;

use common::{Outcome, Sandbox, has_java, java_home};
use serde_json::Value;

fn findings(outcome: &Outcome) -> Vec<Value> {
    outcome.stderr.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

/// The name of the class that a line of a source belongs to.
fn class_at(source: &str, line: usize) -> &str {
    let headers = source.lines().take(line).filter(|text| text.starts_with(char::is_alphabetic));
    let mut words =
        headers.last().unwrap().split(' ').skip_while(|word| !["class", "interface"].contains(word));
    words.nth(1).unwrap()
}

/// The error that a finding says a JVM throws.
fn predicted_error(finding: &Value) -> &str {
    finding["jvm_error"].as_str().unwrap_or("java.lang.NoClassDefFoundError")
}

#[test]
fn findings_stand_at_the_marked_lines_and_name_the_error_of_the_jvm() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/verify", "cases");
    let mut predicted = BTreeMap::new();
    for name in sandbox.tree("cases").keys().filter(|name| name.ends_with(".jasm")) {
        let source = sandbox.read_text(format!("cases/{name}"));
        let marks =
            (1..).zip(source.lines()).filter_map(|(line, text)| Some((line, text.split_once("//~ ")?.1)));
        let mut found =
            findings(&sandbox.run(&format!("verify --message-format json cases/{name}")).exits(1));
        found.retain(|finding| finding["severity"] == "error");
        let places: Vec<_> =
            found.iter().map(|it| (it["line"].as_u64().unwrap(), it["code"].as_str().unwrap())).collect();
        assert_eq!(places, marks.collect::<Vec<_>>(), "{name}");
        for (finding, (line, _)) in found.iter().zip(places) {
            predicted
                .insert(class_at(&source, line as usize).to_owned(), predicted_error(finding).to_owned());
        }
    }
    sandbox.run("jasm -d out cases").ok();
    let linked = sandbox.jdk("java", "-cp out cases/Link.java out").ok().stdout;
    assert_eq!(linked.lines().count(), sandbox.tree("out").len());
    let verdicts = linked.lines().filter_map(|line| line.split_once(' ')).filter(|it| it.1 != "accepted");
    assert_eq!(predicted, verdicts.map(|(name, error)| (name.to_owned(), error.to_owned())).collect());
}

const BAD_MERGE: &str = "class M version 49:0 { static Method m:\"(I)V\" stack 2 locals 1 {
  iconst_0; iload_0;
  ifeq Join;
  pop;
  fconst_0;
Join: return; } }";

#[test]
fn a_bad_merge_shows_both_paths() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("M.jasm", BAD_MERGE);
    let finding = &findings(&sandbox.run("verify --message-format json M.jasm").exits(1))[0];
    assert!(finding["message"].as_str().unwrap().contains("float on one and int on the other"), "{finding}");
    let related: Vec<_> = finding["related"].as_array().unwrap().iter().map(|it| &it["line"]).collect();
    assert_eq!(related, [6, 3]);

    sandbox.run("jasm --verify -d out M.jasm").exits(1).stderr_has("bad-merge");
    (sandbox.run("verify out/M.class").exits(1))
        .stderr_has("at offset 6: fconst_0")
        .stderr_has("offset 2: ifeq")
        .stderr_has("stack on the other path: [int]")
        .stderr_has("locals here: [0: int]")
        .stderr_has("JVMS 4.10.2.2; a JVM throws java.lang.VerifyError");
}

const LIBRARY: &str =
    "public class lib/Top version 52:0 {} public class lib/Sub extends lib/Top version 52:0 {}";
const USER: &str = "class User version 52:0 {
  static Method up:\"(Llib/Sub;)Llib/Top;\" stack 1 locals 1 { aload_0; areturn; } }";

#[test]
fn a_missing_class_is_undecided_until_the_class_path_has_it() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("Lib.jasm", LIBRARY).write("User.jasm", USER);
    sandbox.write("only/META-INF/MANIFEST.MF", "Manifest-Version: 1.0\r\nClass-Path: jars/li\r\n b.jar\r\n");
    for command in ["-d classes Lib.jasm", "-o jars/lib.jar Lib.jasm", "-d . User.jasm", "-o via.jar only"] {
        sandbox.run(&format!("jasm {command}")).ok();
    }
    sandbox.run("verify User.class").exits(3).stderr_has("class lib/Top is not found").stderr_has("-cp");
    for class_path in ["classes", "jars/lib.jar", "jars/*", "via.jar"] {
        sandbox.run(&format!("verify -cp {class_path} User.class")).ok().quiet();
    }
    for inputs in
        ["User.class classes", "User.class jars/lib.jar", "User.class Lib.jasm", "User.jasm classes"]
    {
        sandbox.run(&format!("verify {inputs}")).ok().quiet();
    }
}

#[test]
fn a_class_name_does_not_lead_out_of_a_class_path_folder() {
    let sandbox = Sandbox::new();
    let merge = "class M version 52:0 { static Method m:\"(L../Out;Ljava/lang/String;Z)Ljava/lang/Object;\" {
      aload_0; iload_2; ifeq Join; pop; aload_1; Join: areturn; } }";
    sandbox.write("M.jasm", merge).write("folder/empty", "");
    sandbox.write("Out.jasm", "class \"../Out\" version 52:0 {}");
    sandbox.write("Out.class", sandbox.run("jasm -o - Out.jasm").ok().stdout_bytes);
    sandbox.run("jasm --auto -cp folder -d out M.jasm").exits(1).stderr_has("class ../Out is not found");
}

#[test]
fn the_exit_status_is_that_of_the_worst_input() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("M.jasm", BAD_MERGE).write("User.jasm", USER).write("Typo.jasm", "class {");
    sandbox.write("Cut.class", b"\xCA\xFE\xBA\xBE\0\0\0\x34\0").write("nothing/notes.txt", "");
    sandbox
        .write("New.jasm", "class New version 200:0 {}")
        .write("Value.jasm", "class Value version 72:65535 {}");
    sandbox.run("verify Value.jasm").exits(1).stderr_has("--enable-preview");
    sandbox.run("verify New.jasm").exits(3).stderr_has("class-version");
    sandbox.run("verify User.jasm M.jasm").exits(1);
    sandbox.run("verify Cut.class").exits(1).stderr_has("java.lang.ClassFormatError");
    sandbox.run("verify M.jasm Absent.class").exits(2).stderr_has("bad-merge");
    sandbox.run("verify Typo.jasm").exits(2);
    sandbox.run("verify nothing").exits(2);
    sandbox.run("verify --jdk nothing M.jasm").exits(2).stderr_has("lib/modules");
}

#[test]
fn a_hidden_copy_with_a_fault_of_its_own_does_not_pass_in_silence() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let in_jdk = BAD_MERGE.replace("class M", "class javax/net/M");
    let sources =
        [("good", "class M {}"), ("bad", BAD_MERGE), ("old", "class M extends Gone {}"), ("jdk", &in_jdk)];
    for (name, source) in sources {
        sandbox.write("M.jasm", source).run(&format!("jasm -o {name}.jar M.jasm")).ok();
    }
    sandbox.run("verify good.jar old.jar").quiet();
    sandbox.run("verify good.jar bad.jar").ok().stderr_has("Java loads good.jar!M.class in its place");
    sandbox.write("M.jasm", BAD_MERGE).run("jasm -o twin.jar M.jasm").ok();
    sandbox.run("verify bad.jar twin.jar").exits(1).stderr_has("Java loads bad.jar!M.class in its place");
    sandbox.run("verify jdk.jar").exits(1).stderr_has("bad-merge").stderr_has("Java loads none");
}

#[test]
fn the_jdk_is_accepted_and_its_jmods_can_stand_in_for_its_image() {
    let jmod =
        java_home().map(|home| home.join("jmods").join("java.base.jmod")).filter(|jmod| jmod.is_file());
    let Some(jmod) = common::available("a JDK with jmods", jmod) else { return };
    let sandbox = Sandbox::new();
    sandbox.write("jdk/jmods/java.base.jmod", fs::read(jmod).unwrap());
    sandbox.run("verify jdk/jmods/java.base.jmod").ok();
    sandbox.write("S.jasm", "class S extends java/lang/String version 52:0 {}");
    sandbox.run("verify --jdk jdk S.jasm").exits(1).stderr_has("java/lang/String is final");
}

#[test]
fn a_compressed_image_is_read() {
    if common::available("jlink", common::jdk_tool("jlink")).is_none() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.jdk("jlink", "--add-modules java.base --compress 2 --output small").ok();
    sandbox.write("S.jasm", "class S extends java/lang/String version 52:0 {}");
    sandbox.write("D.jasm", "class D extends java/sql/Date version 52:0 {}");
    sandbox.run("verify --jdk small S.jasm").exits(1).stderr_has("java/lang/String is final");
    sandbox.run("verify --jdk small D.jasm").exits(3);
    sandbox.run("verify D.jasm").ok();
}

#[test]
fn the_release_picks_the_rules_and_the_versions() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("S.jasm", "class S extends java/lang/String version 52:0 {}");
    sandbox.run("verify --release 15 S.jasm").exits(1).stderr_has("java.lang.VerifyError");
    sandbox.run("verify --release 16 S.jasm").exits(1).stderr_has("java.lang.IncompatibleClassChangeError");
    for (version, flags, status) in [
        ("71:0", "", 0),
        ("71:0", "--release 26", 1),
        ("72:0", "", 0),
        ("73:0", "", 3),
        ("71:65535", "", 1),
        ("71:65535", "--enable-preview", 0),
        ("70:65535", "--enable-preview --release 27", 1),
        ("72:65535", "--enable-preview", 0),
        ("73:65535", "--enable-preview", 3),
    ] {
        sandbox.write("V.jasm", format!("super class V version {version} {{}}"));
        sandbox.run(&format!("verify {flags} V.jasm")).exits(status);
    }
}

#[test]
fn a_finding_names_its_place_and_the_class_at_fault() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let base = "public class p/Base version 52:0 { static Method f:\"()V\" { nop; pop; } }";
    sandbox.write("A.jasm", format!("{base} class Sub extends p/Base version 52:0 {{}} {USER}"));
    sandbox.run("jasm -d out A.jasm").ok();
    let found = findings(&sandbox.run("verify --message-format json out").exits(1));
    let facts = |it: &Value| {
        ["jvm_error", "class", "member", "pc", "target"].map(|key| it[key].to_string()).join(" ")
    };
    assert_eq!(
        Vec::from_iter(found.iter().map(facts)),
        [
            r#""java.lang.VerifyError" "Sub" null null "p/Base""#,
            r#"null "User" "up:(Llib/Sub;)Llib/Top;" 1 "lib/Top""#,
            r#""java.lang.VerifyError" "p/Base" "f:()V" 1 null"#,
        ]
    );
}

#[test]
fn a_format_finding_stands_at_the_part_that_is_at_fault() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    for (before, at_fault) in [
        ("extends", "java/lang/String {"),
        ("implements java/lang/Runnable,", "java/lang/Thread {"),
        ("{", "const #9 = class \"a.b\";"),
        ("{", "Field x:X;"),
        ("{", "Attribute InnerClasses { 0 1 }"),
        ("{ Method f:\"()V\" stack 2 {", "getstatic Field A.\"a.b\":I; return; }"),
        ("{ Method f:\"()V\" { return;", "Attribute LineNumberTable { 0 1 0 9 0 1 } }"),
    ] {
        sandbox.write("A.jasm", format!("class A {before}\n{at_fault}\n}}"));
        sandbox.run("verify --message-format short A.jasm").exits(1).stderr_has("A.jasm:2:");
    }
}

#[test]
fn a_deep_hierarchy_is_judged_without_recursion() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let chain: String =
        (1..20_000).map(|n| format!("class C{n} extends C{} version 52:0 {{}}\n", n - 1)).collect();
    sandbox.write("A.jasm", chain + "class C0 version 52:0 { static Method f:\"()V\" { pop; } }");
    sandbox.write("Last.jasm", "class Last extends C19999 version 52:0 {}");
    sandbox.run("jasm --store -o chain.jar A.jasm").ok();
    sandbox.run("verify -cp chain.jar Last.jasm").exits(1).stderr_has("class C0 is needed");
}

#[test]
fn the_manual_is_true() {
    if has_java() {
        common::follow_page(&Sandbox::new(), "docs/verifier.md");
    }
}

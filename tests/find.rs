//! `find`, on classes that javac has compiled.
#![cfg(feature = "cli")]

mod common;

use std::collections::BTreeSet;

use common::zip::{Entry, pack};
use common::{Sandbox, follow_page, greeter_class, has_java};
use serde_json::{Value, json};

fn hits(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    let printed = sandbox.run(&format!("find --message-format json {arguments}")).ok().stdout;
    printed.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_question_lists_exactly_its_users() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/find/Shop.java", "Shop.java").jdk("javac", "-d out Shop.java").ok();
    for (question, expected) in [
        ("--calls shop.Base.open:()V", "direct inherited reference"),
        ("--calls shop/Base.open", "direct inherited overload reference"),
        ("--calls Sub#open", "inherited"),
        ("--calls Door.open --overrides", "direct inherited overridden reference"),
        ("--calls op*:()V", "direct inherited namesake overridden reference"),
        ("--calls shop.Sub::new", "<init> maker"),
        ("--field shop.Base.level", "read write"),
        ("--field Base.level --calls Other.open", "namesake read write"),
        ("--string ^url:", "<init> constant joined number odd repeated value"),
        ("--string \u{1F600}", "odd"),
        ("--type shop.Fault", "array catcher generic repeated thrower"),
        ("--type shop.Fault.Detail", "nested"),
        ("--annotated Route", "<init> number parameter repeated"),
        ("--annotated shop.Checked", "cast"),
        ("--subtypes shop.Door", "Base Leaf Own Sub"),
        ("--subtypes Throwable", "Fault"),
        ("--class shop.O*", "Order Other Own"),
    ] {
        let name = |hit: &Value| match hit["member"].as_str() {
            Some(member) => member.split(':').next().unwrap().to_owned(),
            None => hit["class"].as_str().unwrap().replace("shop/", ""),
        };
        let mut found: BTreeSet<_> = hits(&sandbox, &format!("out {question}")).iter().map(name).collect();
        // The annotations of a record's components stand in its class too.
        assert_eq!(
            found.remove("Order") && !question.starts_with("--class"),
            expected.contains("number"),
            "{question}"
        );
        assert_eq!(Vec::from_iter(found).join(" "), expected.replace("Order ", ""), "{question}");
    }

    let [hit] = &hits(&sandbox, "out --calls Leaf.open")[..] else { panic!("one hit is expected") };
    let place =
        ["jar", "class", "member", "pc", "source_file", "line", "relation", "target"].map(|key| &hit[key]);
    assert_eq!(
        json!(place),
        json!([
            "out",
            "shop/Shop",
            "inherited:(Lshop/Leaf;)V",
            1,
            "Shop.java",
            24,
            "calls",
            "shop/Leaf.open:()V"
        ])
    );

    // A string stays one line of plain text, and JSON has it whole.
    let line = sandbox.run("find out --string 2J").ok().stdout;
    assert!(line.lines().count() == 1 && !line.contains(['\u{1B}', '\0']), "{line}");
    assert_eq!(hits(&sandbox, "out --string 2J")[0]["target"], "url:\u{1B}[2J\n\0\u{1F600}");

    // Without `Leaf` nobody can tell whose `open` is called.
    std::fs::remove_file(sandbox.path("out/shop/Leaf.class")).unwrap();
    sandbox.run("find out --calls Base.open").ok().stderr_has("class shop/Leaf is not found");
}

/// The names of the methods with a hit.
fn users(sandbox: &Sandbox, arguments: &[&str]) -> String {
    let outcome = sandbox.run_args([&["find", "out", "--message-format", "json"], arguments].concat());
    let hits = outcome.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let names: BTreeSet<_> =
        hits.map(|hit| hit["member"].as_str().unwrap().split(':').next().unwrap().to_owned()).collect();
    assert_eq!(outcome.stderr, "");
    Vec::from_iter(names).join(" ")
}

#[test]
fn a_method_is_found_under_each_of_its_descriptors_and_spellings() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/find/Bridges.java", "Bridges.java").jdk("javac", "-d out Bridges.java").ok();
    for (method, expected) in [
        ("Comparable.compareTo", "generic inherited string"),
        ("java.lang.Comparable.compareTo:(Ljava/lang/Object;)I", "generic inherited string"),
        ("java.nio.Buffer.flip", "covariant"),
        ("java.nio.Buffer java.nio.Buffer.flip()", "covariant"),
    ] {
        assert_eq!(users(&sandbox, &["--calls", method, "--overrides"]), expected, "{method}");
        assert_eq!(users(&sandbox, &["--calls", method]), "", "{method}");
    }
    for (method, expected) in [
        ("MethodHandle.invokeExact:([Ljava/lang/Object;)Ljava/lang/Object;", "polymorphic"),
        ("MethodHandle.invokeExact(Object...)", "polymorphic"),
        ("MethodHandle.invokeExact:(I)V", "polymorphic"),
        ("MethodHandle.invokeExact:(J)V", ""),
        ("void b.Bridges.take(int[], java.util.Map$Entry)", "arrays"),
        ("java.lang.NoSuchMethodError: 'void b.Bridges.take(int[], java.util.Map$Entry)'", "arrays"),
        ("b.Bridges.take([ILjava/util/Map$Entry;)V", "arrays"),
        ("take(int[], Map.Entry)", "arrays"),
        ("static long take()", "plain"),
        ("int take()", ""),
        ("take(int, Map.Entry)", ""),
        ("void b.Version.<init>()", "generic"),
    ] {
        assert_eq!(users(&sandbox, &["--calls", method]), expected, "{method}");
    }
    assert_eq!(users(&sandbox, &["--field", "java.io.PrintStream System.out"]), "plain");
}

#[test]
fn a_jar_in_any_folder_is_searched() {
    let sandbox = Sandbox::new();
    let inner = pack(&[Entry::new("a/B.class", greeter_class("a/B", "deep"))]);
    let job = pack(&[Entry::new("lib/b.jar", inner), Entry::new("notes/broken.jar", "no archive")]);
    sandbox.write("all.zip", pack(&[Entry::new("job.jar", job)]));
    sandbox
        .run("find all.zip --string deep")
        .ok()
        .stdout_has("all.zip!job.jar!lib/b.jar: a.B")
        .stderr_has("broken.jar");
}

#[test]
fn subtypes_are_found_at_any_depth_and_in_a_cycle() {
    let sandbox = Sandbox::new();
    let chain: String =
        (1..=3000).map(|n| format!("class C{n} extends C{} version 52:0 {{ }}\n", n - 1)).collect();
    let rest = "class C0 implements I version 52:0 { } interface I version 52:0 { }
        class A extends B version 52:0 { } class B extends A implements I version 52:0 { }";
    sandbox.write("All.jasm", chain + rest).run("jasm -nowarn -o all.jar All.jasm").ok();
    let found = hits(&sandbox, "all.jar --subtypes I");
    assert_eq!(found.len(), 3003);
    assert!(found.iter().all(|hit| hit["relation"] == "implements"));
    assert_eq!(hits(&sandbox, "all.jar --subtypes C2000").len(), 1000);
}

#[test]
fn a_call_is_found_at_any_depth_for_any_pattern() {
    let sandbox = Sandbox::new();
    let class = |n| {
        let interface = if n == 200 { "implements Side" } else { "" };
        let own = if n == 100 { r#"public native Method m:"()Ljava/lang/String;";"# } else { "" };
        let call = format!(r#"aload_0; invokevirtual C{n}.m:"()Ljava/lang/String;"; return;"#);
        format!(
            r#"class C{n} extends C{} {interface} version 52:0 {{ {own} Method f:"()V" {{ {call} }} }}"#,
            n - 1
        )
    };
    let tops = r#"class C0 version 52:0 { public native Method m:"()Ljava/lang/String;"; }
        interface Side version 52:0 { public abstract Method m:"()Ljava/lang/Object;"; }"#;
    sandbox.write("All.jasm", String::from_iter((1..=300).map(class)) + tops);
    sandbox.run("jasm --auto -o all.jar All.jasm").ok();
    for (method, plain, with_overrides) in [
        ("C0.m", 99, 300),
        ("C5?.m", 50, 251),
        ("C25?.m", 51, 51),
        ("S*.m", 0, 101),
        ("Absent.m", 0, 0),
        ("Object.m", 0, 0),
    ] {
        let count =
            |flag| sandbox.run(&format!("find all.jar --calls {method} {flag}")).stdout.lines().count();
        assert_eq!([count(""), count("--overrides")], [plain, with_overrides], "{method}");
    }
}

#[test]
fn hidden_copies_are_named_and_not_searched() {
    let sandbox = Sandbox::new();
    for jar in ["first", "second", "third"] {
        sandbox.write(format!("{jar}.jar"), pack(&[Entry::new("a/B.class", greeter_class("a/B", jar))]));
    }
    sandbox.transcript(
        "$ classforge find first.jar second.jar -cp third.jar --class B
first.jar: a.B
second.jar: a.B (hidden by first.jar)
third.jar: a.B (hidden by first.jar)
$ classforge find first.jar second.jar --string second --hidden
second.jar: a.B.main(offset 3) holds \"second\" (hidden by first.jar)",
    );
    sandbox.run("find first.jar second.jar --string second").exits(1).stderr_has("--hidden");
}

#[test]
fn the_status_is_that_of_grep() {
    let sandbox = Sandbox::new();
    sandbox
        .write("A.class", greeter_class("A", "hello"))
        .write("Cut.class", &greeter_class("A", "hello")[..200]);
    sandbox.run("find A.class --string l+o").ok();
    assert_eq!(sandbox.run("find A.class --string bye").exits(1).stderr, "");
    sandbox.run("find A.class --string (").exits(2).stderr_has("no regular expression");
    sandbox.run("find A.class --calls a.B.f(List<T>)").exits(2).stderr_has("a.B.name:(I");
    sandbox.run("find A.class").exits(2);
    sandbox.run("find absent.jar --class A").exits(2);
    sandbox.run("find Cut.class A.class --string hello").exits(2).stdout_has("hello").stderr_has("Cut.class");
}

#[test]
fn a_string_may_look_like_a_flag_or_an_argument_file() {
    let sandbox = Sandbox::new();
    sandbox.write("A.class", greeter_class("A", "java -cp @home"));
    sandbox.run("find A.class --string -cp").ok();
    sandbox.run("find A.class --string @home").ok();
    sandbox.write("flags", "-cp \"\" A.class").run("find @flags --string java").ok();
}

#[test]
fn the_manual_runs() {
    if has_java() {
        follow_page(&Sandbox::new(), "docs/find.md");
    }
}

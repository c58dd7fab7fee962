//! `link`, held to a real JVM.
#![cfg(feature = "cli")]

mod common;

use std::collections::BTreeMap;
use std::fmt::Write as _;

use common::zip::{Entry, pack};
use common::{Sandbox, follow_page, has_java, project_path};
use serde_json::Value;

/// The JSON objects of a run that have an error of the JVM.
fn findings(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    let outcome = sandbox.run(&format!("link --message-format json {arguments}"));
    assert!(matches!(outcome.status, Some(0 | 1)), "{}", outcome.stderr);
    let objects = outcome.stderr.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    objects.filter(|object| object["jvm_error"].is_string()).collect()
}

/// Replaces each `name(a, b)` by what `expand` makes of the arguments. A call ends at `) `.
fn expand_calls(text: &str, name: &str, expand: impl Fn(&[&str]) -> String) -> String {
    let mut parts = text.split(name);
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |text, part| {
        let (arguments, rest) = part[1..].split_once(") ").unwrap();
        text + &expand(&arguments.split(", ").collect::<Vec<_>>()) + rest
    })
}

/// `site` is its name and its descriptor.
fn call_site(factory: &str, parameters: &str, site: &[&str]) -> String {
    let descriptor =
        format!("(L%MethodHandles$Lookup;Ljava/lang/String;L%MethodType;{parameters})L%CallSite;");
    let method = format!("%LambdaMetafactory.{factory}:\"{descriptor}\"").replace('%', "java/lang/invoke/");
    format!("invokedynamic InvokeDynamic REF_invokeStatic:Method {method}:{}:\"{}\" ", site[0], site[1])
}

/// JASM for the short forms that `cases.txt` explains.
fn expand(package: &str, text: &str) -> String {
    let text = expand_calls(text, "NEW", |it| {
        format!("new {0}; dup; invokespecial Method {0}.\"<init>\":\"()V\"; ", it[0])
    });
    let text = expand_calls(&text, "INIT", |it| {
        format!(
            "public Method \"<init>\":\"()V\" {{ aload_0; invokespecial Method {}.\"<init>\":\"()V\"; return; }} ",
            it[0]
        )
    });
    let text = expand_calls(&text, "LAMBDA", |it| {
        let &[interface, name, descriptor, handle] = it else { panic!("{it:?}") };
        let method_type = format!("MethodType \"{descriptor}\"");
        format!(
            "METAFACTORY({name}, ()L{interface};) {{ {method_type}, MethodHandle {handle}, {method_type} }}; "
        )
    });
    let text = expand_calls(&text, "ALTMETAFACTORY", |it| call_site("altMetafactory", "[LOBJECT;", it));
    let text = expand_calls(&text, "METAFACTORY", |it| {
        call_site("metafactory", "L%MethodType;L%MethodHandle;L%MethodType;", it)
    });
    text.replace("OBJECT", "java/lang/Object").replace('~', &format!("{package}/"))
}

/// Assembles classes in the short forms, in the package `p`.
fn assemble(sandbox: &Sandbox, text: &str, output: &str) {
    sandbox.write("Source.jasm", expand("p", text));
    sandbox.run(&format!("jasm --auto -cv 55.0 {output} Source.jasm")).ok();
}

/// Assembles the cases into `out`, and gives for each what it throws.
fn assemble_cases(sandbox: &Sandbox) -> BTreeMap<String, String> {
    let text = std::fs::read_to_string(project_path("tests/data/link/cases.txt")).unwrap();
    let (mut source, mut expected) = (String::new(), BTreeMap::new());
    for case in text.split("\n== ").skip(1) {
        let (heading, body) = case.split_once('\n').unwrap();
        let ((name, error), (classes, code)) =
            (heading.split_once(' ').unwrap(), body.split_once("run:").unwrap());
        let start = "aload_0; invokespecial Method OBJECT.\"<init>\":\"()V\";";
        let main = format!(
            "public class ~Main {{ public Method \"<init>\":\"()V\" {{ {start} {code} return; }} }}\n"
        );
        source += &expand(name, &format!("{classes}{main}"));
        if classes.contains("~Service") {
            sandbox.write(format!("out/META-INF/services/{name}.Service"), format!("{name}.Provider\n"));
        }
        expected.insert(name.to_owned(), error.to_owned());
    }
    sandbox.write("Cases.jasm", source).run("jasm --auto -cv 55.0 -d out Cases.jasm").ok();
    expected
}

/// For each case, the error of its first finding that is not handled.
fn foretold(
    sandbox: &Sandbox,
    arguments: &str,
    cases: &BTreeMap<String, String>,
) -> BTreeMap<String, String> {
    let mut errors: BTreeMap<_, _> = cases.keys().map(|name| (name.clone(), "nothing".to_owned())).collect();
    for finding in findings(sandbox, arguments).iter().rev().filter(|finding| finding["severity"] == "error")
    {
        let case = finding["class"].as_str().unwrap().split('/').next().unwrap();
        errors.insert(case.into(), finding["jvm_error"].as_str().unwrap().rsplit('.').next().unwrap().into());
    }
    errors
}

#[track_caller]
fn assert_same(found: &BTreeMap<String, String>, expected: &BTreeMap<String, String>) {
    let wrong: Vec<_> = found.iter().filter(|(name, error)| expected[*name] != **error).collect();
    assert!(wrong.is_empty() && found.len() == expected.len(), "{wrong:#?}");
}

#[test]
fn each_case_is_foretold_as_a_jvm_runs_it() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let expected = assemble_cases(sandbox.copy("tests/data/link/Run.java", "Run.java"));
    let names = Vec::from_iter(expected.keys().map(String::as_str)).join(" ");
    let printed = sandbox.jdk("java", &format!("-cp out Run.java {names}")).ok().stdout;
    let thrown = printed.lines().map(|line| line.split_once(' ').unwrap()).map(|(a, b)| (a.into(), b.into()));
    assert_same(&thrown.collect(), &expected);
    assert_same(&foretold(&sandbox, "out", &expected), &expected);

    // The same when only the main classes are inputs and the rest is a library, and from each main class.
    let roots: String = expected.keys().map(|name| format!(" --from {name}.Main")).collect();
    assert_same(&foretold(&sandbox, &format!("out{roots}"), &expected), &expected);
    let mains: String = expected.keys().map(|name| format!(" out/{name}/Main.class")).collect();
    let mut for_mains = expected.clone();
    // In these the instruction at fault is the library's own.
    let in_library =
        ["nest", "super_call", "super_method", "protected_instance_through_sibling", "final_field_outside"];
    for name in expected.keys().filter(|name| in_library.iter().any(|part| name.contains(part))) {
        for_mains.insert(name.clone(), "nothing".into());
    }
    // Without a search, the subclasses in a library are not known.
    for_mains.insert("native_method_is_always_overridden".into(), "UnsatisfiedLinkError".into());
    assert_same(&foretold(&sandbox, &format!("-cp out{mains}"), &expected), &for_mains);
    assert_same(&foretold(&sandbox, &format!("-cp out{mains} --from-inputs"), &expected), &expected);
}

#[test]
fn the_rules_follow_the_release() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let lambda = "LAMBDA(java/lang/Runnable, run, ()V, REF_invokeStatic:Method ~A.gone:\"()V\") pop;";
    let text = format!(
        "class ~A version 52:0 {{ static Method f:\"()V\" {{ {lambda} ldc class sun/nio/ch/Net; pop; return; }} }}"
    );
    assemble(&sandbox, &text, "-d out");
    let errors = |flags| Vec::from_iter(findings(&sandbox, flags).iter().map(|it| it["jvm_error"].clone()));
    assert_eq!(errors("out --release 8"), ["java.lang.BootstrapMethodError"]);
    assert_eq!(errors("out --release 11"), ["java.lang.NoSuchMethodError"]);
    assert_eq!(errors("out --release 17"), ["java.lang.NoSuchMethodError", "java.lang.IllegalAccessError"]);
    assert_eq!(errors("out --release 17 --add-exports java.base/sun.nio.ch=ALL-UNNAMED").len(), 1);
}

#[test]
fn a_native_method_may_be_in_any_library_that_is_loaded() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    assemble(
        &sandbox,
        "class ~A { static native Method n:\"()V\"; static Method f:\"()V\" { invokestatic Method n:\"()V\"; return; } }",
        "-d app",
    );
    let load =
        "ldc String \"x\"; invokestatic Method java/lang/System.loadLibrary:\"(Ljava/lang/String;)V\";";
    assemble(&sandbox, &format!("class ~B {{ static Method f:\"()V\" {{ {load} return; }} }}"), "-d lib");
    sandbox.run("link app").exits(1).stderr_has("UnsatisfiedLinkError");
    sandbox.run("link app -cp lib").quiet();
}

/// Each program has a class `Bad` whose method `hit` calls a missing class. The flag says whether main gets there.
#[test]
fn from_follows_what_the_jvm_and_the_jdk_call() {
    if !has_java() {
        return;
    }
    const HIT: &str = "invokestatic Method ~Gone.f:\"()V\";";
    let for_name = "ldc String \"p.Bad\"; invokestatic Method java/lang/Class.forName:\"(Ljava/lang/String;)Ljava/lang/Class;\"; pop;";
    let service = "ldc class ~I; invokestatic Method java/util/ServiceLoader.load:\"(Ljava/lang/Class;)Ljava/util/ServiceLoader;\"; pop;";
    let call = "aconst_null; invokeinterface InterfaceMethod ~I.f:\"()V\", 1;";
    for (is_reached, method, code) in [
        (false, "public Method f", "NEW(~Bad) pop;".to_owned()),
        (false, "public Method f", call.into()),
        (true, "public Method f", format!("{call} NEW(~Bad) pop;")),
        (true, "public Method f", format!("{service} {call}")),
        (true, "public Method run", "NEW(~Bad) pop;".into()),
        (false, "static Method \"<clinit>\"", "ldc class ~Bad; pop;".into()),
        (true, "static Method \"<clinit>\"", for_name.into()),
        (true, "static Method g", "LAMBDA(~I, f, ()V, REF_invokeStatic:Method ~Bad.g:\"()V\") pop;".into()),
    ] {
        let sandbox = Sandbox::new();
        let text = format!(
            "interface ~I {{ public Method f:\"()V\" {{ return; }} }} abstract class ~Base implements java/lang/Runnable {{ INIT(OBJECT) \
             public Method run:\"()V\" {{ return; }} }} public class ~Bad extends ~Base implements ~I {{ INIT(~Base) {method}:\"()V\" {{ {HIT} return; }} }} \
             class ~Main {{ public static Method main:\"([Ljava/lang/String;)V\" {{ {code} return; }} }}"
        );
        assemble(sandbox.write("out/META-INF/services/p.I", "# a comment\np.Bad\n"), &text, "-d out");
        assert_eq!(findings(&sandbox, "out").len(), 1);
        assert_eq!(
            findings(&sandbox, "out --from p.Main").len(),
            usize::from(is_reached),
            "{method}: {code}"
        );
        sandbox.run("link out --from p.Mian").exits(2).stderr_has("p.Mian");
    }
}

fn jar(sandbox: &Sandbox, name: &str, text: &str) {
    let folder = format!("{name}.classes");
    assemble(sandbox, text, &format!("-d {folder}"));
    let entries: Vec<_> = sandbox.tree(&folder).iter().map(|(path, bytes)| Entry::new(path, bytes)).collect();
    sandbox.write(name, pack(&entries));
}

#[test]
fn the_report_has_one_message_for_a_cause_and_the_worst_first() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let user = |number| {
        format!(
            "class ~U{number} {{ static Method f:\"()V\" {{ ldc class org/gone/a/G{number}; ldc class org/gone/b/H; return; }} }}"
        )
    };
    let caller = "class ~A { static Method f:\"()V\" { invokestatic Method ~L.open:\"()V\"; return; } }";
    jar(&sandbox, "app.jar", &((0..50).map(user).collect::<String>() + caller));
    jar(
        &sandbox,
        "new.jar",
        "class ~L { static native Method open:\"(I)V\"; static native Method shut:\"()V\"; }",
    );
    jar(&sandbox, "useless.jar", "class ~L { }");
    jar(&sandbox, "old.jar", "class ~L extends ~B { } class ~B { static native Method open:\"()V\"; }");
    let report = sandbox.run("link app.jar new.jar useless.jar old.jar").exits(1).stderr;
    let titles: Vec<_> = report.lines().filter(|line| line.starts_with("error")).collect();
    let library = "error[class-not-found]: 51 classes of org/gone are not found, such as org/gone/a/G0";
    assert_eq!(titles, ["error[no-such-method]: method p/L.open:()V is not found", library]);
    assert!(
        report.contains("the nearest is p/L.open:(I)V") && report.contains("100 uses in app.jar"),
        "{report}"
    );
    assert!(report.contains("the copy of p/L in old.jar would do, but new.jar hides it"), "{report}");
    assert!(report.contains("new.jar hides 1 of useless.jar"), "{report}");
    assert_eq!(findings(&sandbox, "app.jar new.jar").len(), 101);
}

#[test]
fn a_baseline_outlasts_a_rebuild_and_any_editor() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let build = |number: u8, code: &str| {
        let _ = std::fs::remove_dir_all(sandbox.path("out"));
        let text = format!(
            "class ~A${number} {{ static Method \"lambda$é ${number}\":\"()V\" {{ {code} return; }} }}"
        );
        assemble(&sandbox, &text, "-d out");
    };
    build(1, "ldc class ~Gone;");
    sandbox.run("link out --write-baseline known.txt").quiet();
    let text = sandbox.read_text("known.txt");
    assert!(text.ends_with("\nNoClassDefFoundError p/A$#.lambda$é $# -> p/Gone\n"), "{text}");

    build(12, "nop; ldc class ~Gone; ldc class ~Gone;");
    let windows = format!("\u{FEFF}{}", text.replace('\n', " \r\n\r\n"));
    let little_endian: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big_endian: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let mut old_comment = b"# J\xF6rg\r".to_vec();
    old_comment.extend(text.trim_end().replace('\n', "\r").bytes());
    for saved in [text.into_bytes(), windows.into_bytes(), little_endian, big_endian, old_comment] {
        sandbox.write("known.txt", saved).run("link out --baseline known.txt").quiet();
    }
    build(1, "ldc class ~Gone; ldc class ~Lost;");
    assert_eq!(findings(&sandbox, "out --baseline known.txt")[0]["target"], "p/Lost");
    build(1, "");
    sandbox.run("link out --baseline known.txt").ok().stderr_has("1 of its findings no longer occurs");

    sandbox
        .write("pom.xml", "\n<project>")
        .run("link out --baseline pom.xml")
        .exits(2)
        .stderr_has("pom.xml:2:1");
    sandbox.run("link out --baseline absent.txt").exits(2).stderr_has("absent.txt");
    sandbox.run("link out --write-baseline pom.xml").exits(2).stderr_has("not overwritten");
    assert_eq!(sandbox.read_text("pom.xml"), "\n<project>");
}

const OLD_HEADING: &str =
    "# Findings of `classforge link` that are accepted: the error, where it is met, and the target.\n";

/// Assembles into `out` a class whose methods each use a missing class.
fn users_of(sandbox: &Sandbox, uses: &[(&str, &str)]) {
    let method = |(name, class): &(&str, &str)| {
        format!("static Method \"{name}\":\"()V\" {{ ldc class \"{class}\"; return; }}")
    };
    assemble(sandbox, &format!("class ~A {{ {} }}", uses.iter().map(method).collect::<String>()), "-d out");
}

#[test]
fn a_baseline_that_is_written_anew_keeps_comments_patterns_and_encoding() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    users_of(&sandbox, &[("a", "q/A"), ("c", "q/C"), ("d", "org/osgi/D"), ("e", "q/E")]);
    let save = |lines: &[&str]| {
        let text = format!("\u{FEFF}{}\r\n", lines.join("\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()
    };
    let [a, b, c, e] =
        ["a -> q/A", "b -> q/B", "c -> q/C", "e -> q/E"].map(|it| format!("NoClassDefFoundError p/A.{it}"));
    let pattern = "NoClassDefFoundError * -> org/osgi/*";
    sandbox.write("known.txt", save(&["# Ours", "", pattern, &b, "  # Why c", &c]));
    for _ in 0..2 {
        sandbox.run("link out --write-baseline known.txt").quiet();
        assert_eq!(sandbox.read("known.txt"), save(&["# Ours", "", pattern, &a, "  # Why c", &c, &e]));
    }
    sandbox.run("link out --baseline known.txt").quiet();
}

#[test]
fn a_name_is_only_a_name_in_a_baseline_and_in_a_report() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    users_of(&sandbox, &[("a*", "q/A\\u001Bc"), ("b\\nerror", "q/B")]);
    assert!(sandbox.run("link out").exits(1).stderr.contains("at p.A.b\\u000Aerror("));
    sandbox.run("link out --write-baseline new.txt").quiet();
    assert!(sandbox.read_text("new.txt").contains("p/A.a\\u002A -> q/A\\u001Bc\n"));
    let old = "NoClassDefFoundError p/A.a* -> q/A\x1Bc\nNoClassDefFoundError p/A.b error -> q/B\n";
    sandbox.write("old.txt", format!("{OLD_HEADING}{old}"));
    for file in ["new.txt", "old.txt"] {
        sandbox.run(&format!("link out --baseline {file}")).quiet();
    }
    users_of(&sandbox, &[("ab", "q/A\\u001Bc")]);
    for file in ["new.txt", "old.txt"] {
        sandbox.run(&format!("link out --baseline {file}")).exits(1);
    }
    sandbox.write("old.txt", format!("{OLD_HEADING}NoClassDefFoundError * -> q/*\n"));
    sandbox.run("link out --baseline old.txt").quiet();
}

#[test]
fn an_optional_library_comes_last_and_takes_one_pattern() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let pack_app = |uses: &[(&str, &str)]| {
        users_of(&sandbox, uses);
        let manifest = "Manifest-Version: 1.0\nImport-Package: org.zip;resolution:=optional,org.pool\n";
        let class = Entry::new("p/A.class", sandbox.read("out/p/A.class"));
        sandbox.write("app.jar", pack(&[Entry::new("META-INF/MANIFEST.MF", manifest), class]));
    };
    pack_app(&[("a", "org/zip/A"), ("b", "org/zip/B"), ("c", "org/pool/C")]);
    let report = sandbox.run("link app.jar").exits(1).stderr;
    let titles: Vec<_> =
        report.lines().filter_map(|line| line.strip_prefix("error[class-not-found]: ")).collect();
    assert_eq!(
        titles,
        ["class org/pool/C is not found", "optional classes org/zip/A and org/zip/B are not found"]
    );
    sandbox.run("link app.jar --write-baseline known.txt").quiet();
    let lines = "\nNoClassDefFoundError p/* -> org/zip/*\nNoClassDefFoundError p/A.c -> org/pool/C\n";
    assert!(sandbox.read_text("known.txt").ends_with(lines));
    pack_app(&[("c", "org/pool/C"), ("d", "org/zip/D")]);
    sandbox.run("link app.jar --baseline known.txt").quiet();
    pack_app(&[("d", "org/pool/C")]);
    sandbox.run("link app.jar --baseline known.txt").exits(1);
}

/// Each is a class `p/Main`, with what `java` prints of it and what `link` names.
#[test]
fn a_program_starts_if_link_says_so() {
    if !has_java() {
        return;
    }
    let main =
        |code: &str| format!("public static Method main:\"([Ljava/lang/String;)V\" {{ {code} return; }}");
    let plain = main("");
    let gone = "static native Method g:\"()V\" throws ~Gone;";
    let exit = "iconst_1; invokestatic Method java/lang/System.exit:\"(I)V\";";
    let guarded = |handler| {
        main(&format!(
            "try t; ldc class ~Gone; pop; endtry t; return; catch t java/lang/LinkageError; pop; {handler}"
        ))
    };
    for (error, classes) in [
        (None, format!("class ~Main {{ {plain} {gone} }}")),
        (Some("NoClassDefFoundError"), format!("class ~Main {{ {plain} public {gone} }}")),
        (None, format!("class ~Main extends ~Base {{ {plain} }} class ~Base {{ public {gone} }}")),
        (
            Some("NoClassDefFoundError"),
            format!("class ~Main extends ~Base {{ public {gone} }} class ~Base {{ {plain} }}"),
        ),
        (Some("NoSuchMethodException"), "class ~Main { }".into()),
        (Some("ClassNotFoundException"), format!("class ~Moved {{ {plain} }}")),
        (None, format!("class ~Main {{ {} }}", guarded(""))),
        (Some("NoClassDefFoundError"), format!("class ~Main {{ {} }}", guarded(exit))),
    ] {
        let sandbox = Sandbox::new();
        assemble(sandbox.write("out/META-INF/MANIFEST.MF", "Main-Class: p.Main\n"), &classes, "-d out");
        let entries: Vec<_> =
            sandbox.tree("out").iter().map(|(path, bytes)| Entry::new(path, bytes)).collect();
        let status = i32::from(error.is_some());
        sandbox
            .write("app.jar", pack(&entries))
            .jdk("java", "-Xshare:auto -XX:TieredStopAtLevel=1 -jar app.jar")
            .exits(status);
        for arguments in ["link app.jar", "link -- java -cp out p.Main"] {
            sandbox.run(arguments).exits(status).stderr_has(error.unwrap_or_default());
        }
    }
}

#[test]
fn from_tells_where_reflection_stopped_it() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let load = "aload_0; iconst_0; aaload; invokestatic Method java/lang/Class.forName:\"(Ljava/lang/String;)Ljava/lang/Class;\";";
    let text = format!(
        "class ~Main {{ public static Method main:\"([Ljava/lang/String;)V\" {{ {load} return; }} }}"
    );
    assemble(&sandbox, &text, "-d out");
    sandbox
        .run("link out --from p.Main")
        .ok()
        .stderr_has("1 method in 1 class")
        .stderr_has("at p.Main.main(offset 3)");
}

#[test]
fn what_only_a_newer_jdk_can_tell_is_undecided() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    users_of(&sandbox, &[("a", "java/lang/YetToCome")]);
    sandbox.run("link out").exits(1);
    sandbox.run("link out --release 99").exits(3).stderr_has("--jdk");
}

#[test]
fn sources_are_assembled_as_for_verify() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let code = "ldc class &USED; ifnull done; done: return;";
    sandbox.write("A.jasm", format!("class A version 55:0 {{ static Method f:\"()V\" {{ {code} }} }}"));
    sandbox.run("link A.jasm --auto -D USED=A").quiet();
    sandbox.run("link A.jasm --auto -D USED=Gone").exits(1).stderr_has("Gone");
}

/// Past a hundred supertypes a class has an index in place of a list, and the answers must not change.
#[test]
fn a_deep_hierarchy_gives_the_answers_of_a_shallow_one() {
    if !has_java() {
        return;
    }
    let errors = |depth: usize| {
        let mut text = String::from(
            "interface ~I0 { public static final Field x:I; public Method f:\"()V\" { return; } public abstract Method g:\"()V\"; } \
             class ~C0 { INIT(OBJECT) private Field x:I; static Field y:I; final Method h:\"()V\" { return; } }",
        );
        for (number, last) in (1..=depth).zip(0..) {
            let again = if number == 2 { "public abstract Method f:\"()V\";" } else { "" };
            let _ = write!(text, "interface ~I{number} implements ~I{last} {{ {again} }} ");
            let _ = write!(
                text,
                "abstract class ~C{number} extends ~C{last} implements ~I{number} {{ INIT(~C{last}) }} "
            );
        }
        let _ = write!(
            text,
            "class ~Final extends ~C{depth} {{ Method h:\"()V\" {{ return; }} }} \
             class ~Leaf extends ~C{depth} {{ public Method g:\"()V\" {{ getstatic Field ~Leaf.x:I; getstatic Field ~Leaf.y:I; \
             getstatic Field ~Leaf.z:I; aload_0; invokevirtual Method ~Leaf.f:\"()V\"; aload_0; invokevirtual Method ~Leaf.h:\"()V\"; \
             aload_0; invokeinterface InterfaceMethod ~I0.g:\"()V\", 1; return; }} }}"
        );
        let sandbox = Sandbox::new();
        assemble(&sandbox, &text, "-o deep.jar");
        let line = |it: &Value| {
            format!("{} {}", it["class"], it["jvm_error"]).replace(['"'], "").replace("java.lang.", "")
        };
        Vec::from_iter(findings(&sandbox, "deep.jar").iter().map(line))
    };
    let expected =
        ["p/Final IncompatibleClassChangeError", "p/Leaf NoSuchFieldError", "p/Leaf AbstractMethodError"];
    assert_eq!(errors(3), expected);
    assert_eq!(errors(2000), expected);
}

#[test]
fn what_cannot_be_read_is_no_verdict() {
    let sandbox = Sandbox::new();
    sandbox.run("link absent.jar").exits(2);
    sandbox.write("empty/notes.txt", "").run("link empty").exits(2);
    if has_java() {
        sandbox.write("Cut.class", b"\xCA\xFE\xBA\xBE\0\0");
        assert_eq!(findings(&sandbox, "Cut.class")[0]["jvm_error"], "java.lang.ClassFormatError");
        sandbox
            .write("Bad.jasm", "class A { Method f:\"()V\" { retrun; } }")
            .run("link Bad.jasm")
            .exits(2)
            .stderr_has("retrun");
    }
}

#[test]
fn the_manual_runs() {
    if has_java() {
        follow_page(&Sandbox::new(), "docs/linking.md");
    }
}

#[test]
fn a_run_that_judges_no_class_does_not_pass() {
    let Some(sandbox) = has_java().then(Sandbox::new) else { return };
    sandbox
        .write("Empty.jasm", "// nothing yet\n")
        .run("verify Empty.jasm")
        .exits(2)
        .stderr_has("nothing-found");
    sandbox.write("A.jasm", "class A version 52:0 { }").run("verify Empty.jasm A.jasm").ok();
    sandbox.run("jasm -o A.class A.jasm").quiet();
    sandbox.write("app.jar", pack(&[Entry::new("x/A.class", sandbox.read("A.class"))]));
    sandbox.run("link app.jar").exits(2).stderr_has("nothing-found").stderr_has("misplaced-class");
}

#[test]
fn a_start_class_counts_only_for_the_launcher_that_reads_it() {
    let Some(sandbox) = has_java().then(Sandbox::new) else { return };
    let manifest = Entry::new("META-INF/MANIFEST.MF", "Main-Class: Gone\nStart-Class: Real\n");
    sandbox
        .write("app.jar", pack(&[manifest, Entry::new("Real.class", common::greeter_class("Real", "hi"))]));
    sandbox.jdk("java", "-jar app.jar").exits(1).stderr_has("ClassNotFoundException");
    sandbox.run("link app.jar").exits(1).stderr_has("Gone");
}

#[test]
fn a_line_that_accepts_a_handled_finding_is_not_outdated() {
    let Some(sandbox) = has_java().then(Sandbox::new) else { return };
    let code = r#"try t; invokestatic Gone.f:"()V"; endtry t; return; catch t java/lang/Throwable; return;"#;
    sandbox
        .write("A.jasm", format!(r#"class A version 49:0 {{ static Method m:"()V" stack 1 {{ {code} }} }}"#));
    sandbox.run("link A.jasm --write-baseline known.txt").ok();
    let handled = sandbox.read_text("known.txt");
    assert!(handled.contains("\nhandled "), "{handled}");
    sandbox
        .write("known.txt", handled.replace("\nhandled ", "\n"))
        .run("link A.jasm --baseline known.txt")
        .quiet();
}

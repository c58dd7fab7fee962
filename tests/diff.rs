//! `classforge diff`.

mod common;

use common::zip::{self, Entry};
use common::{Outcome, Sandbox, has_java};
use serde_json::{Value, json};

/// Assembles each source to a class file of that name, whatever the warnings.
fn build(sandbox: &Sandbox, name: &str, source: &str) {
    sandbox.write("A.jasm", source).run(&format!("jasm -o {name} A.jasm")).ok();
}

fn compare(old: &str, new: &str, flags: &str) -> Outcome {
    let sandbox = Sandbox::new();
    build(&sandbox, "old.class", old);
    build(&sandbox, "new.class", new);
    assert_ne!(sandbox.read("old.class"), sandbox.read("new.class"));
    sandbox.run(&format!("diff {flags} old.class new.class"))
}

/// The added and removed lines, without labels or indentation.
fn changed_lines(old: &str, new: &str) -> Vec<String> {
    let output = compare(old, new, "").exits(1).stdout;
    let lines = output.lines().filter(|line| line.starts_with(['+', '-']) && !line.contains(".class "));
    lines.map(|line| format!("{}{}", &line[..1], line[1..].rsplit(":  ").next().unwrap().trim())).collect()
}

const LOOP: &str = r#"super class A version 61:0 {
  Field size:I;
  static Method f:"(I)V" stack 2 locals 1 {
    var 0 n:I;
    /*start*/ top: stack_frame_type same;
    /*top*/ try t; ldc "text"; pop; endtry t;
    iload_0; ifeq end;
    iload_0; lookupswitch { 1: top; default: end };
    catch t java/lang/Error; stack_frame_type stack1; stack_map class java/lang/Error; athrow;
    end: stack_frame_type same; /*end*/ return;
    endvar 0;
  }
  static Method g:"()V" { return; }
}"#;

#[test]
fn layout_is_no_difference() {
    let pinned = LOOP.replace("Field size", "const #1 = long 5l; const #300 = String \"text\"; Field size");
    assert_eq!(compare(LOOP, &pinned.replace("ldc ", "ldc_w "), "").quiet().stdout, "");

    let class = |rows: &str, calls: &str| {
        format!(
            "class A version 61:0 {{ const #1 = MethodHandle REF_invokeStatic:A.b:\"()V\"; const #2 = int 2; const #3 = int 3;
             const #4 = NameAndType x:I; {rows} Method f:\"()V\" stack 2 locals 3 {{ {calls} }} }}"
        )
    };
    let variables = |rows| format!("nop; LocalVariables: Start Length Slot Name Descriptor {rows}");
    let (a, b) = ("0 1 1 \"a\" \"I\" ", "0 1 2 \"b\" \"I\" ");
    let lines = " LineTable: line 1: 0 ";
    let old = class(
        "BootstrapMethod #1 #2; BootstrapMethod #1 #3;",
        &format!("ldc Dynamic 0:#4; {} {lines}", variables([a, b].concat())),
    );
    let new = class(
        "BootstrapMethod #1 #3; BootstrapMethod #1 #2;",
        &format!("ldc Dynamic 1:#4; {lines} {}", variables([b, a].concat())),
    );
    compare(&old, &new, "").quiet();
    assert_eq!(changed_lines(&old, &new.replace("#1 #3", "#1 #3 #3")).len(), 2);
}

#[test]
fn inserted_instructions_are_the_only_lines() {
    for place in ["/*start*/", "/*top*/", "/*end*/", "pop;"] {
        let with = |code: &str| LOOP.replace(place, &format!("{place} {code}"));
        assert_eq!(changed_lines(LOOP, &with("sipush 7; i2b;")), ["+sipush 7;", "+i2b;"], "{place}");
        let lines = changed_lines(LOOP, &with("iload_0; ifeq top;"));
        assert!(lines.len() == 2 && lines.iter().all(|line| line.starts_with('+')), "{place}: {lines:?}");
    }
    assert_eq!(
        changed_lines(LOOP, &LOOP.replace("ldc \"text\"", "aconst_null")),
        ["-ldc String \"text\";", "+aconst_null;"]
    );
}

#[test]
fn a_changed_target_shows() {
    assert_eq!(changed_lines(LOOP, &LOOP.replace("ifeq end", "ifeq top")), ["-ifeq L29;", "+ifeq L0;"]);
    assert_eq!(changed_lines(LOOP, &LOOP.replace("1: top", "1: end")), ["-1: L0;", "+1: L29;"]);
    let nops = |code| format!("class A version 49:0 {{ Method f:\"()V\" {{ {code} goto top; }} }}");
    assert_eq!(
        changed_lines(&nops("nop; top: nop; nop;"), &nops("nop; nop; top: nop;")),
        ["-goto L1;", "+goto L2;"]
    );
}

#[test]
fn members_are_listed() {
    let new = LOOP
        .replace("size:I", "size:J")
        .replace("{ return; }", "{ nop; return; }")
        .replace("super class", "final class");
    let expected = "changed class new.class\n  changed header +1 -1\n  removed field size:I\n  added field size:J\n  \
                    changed method g:\"()V\" +1 -0\nfiles: 1 changed, 0 added, 0 removed\n";
    assert_eq!(compare(LOOP, &new, "--stat").exits(1).stdout, expected);
    let fields = |names| format!("class A version 61:0 {{ Field {names}; }}");
    compare(&fields("a:I, b:I"), &fields("b:I, a:I"), "").exits(1).stdout_has("order of members");
}

#[test]
fn each_kind_can_be_ignored() {
    let changes = [
        ("debug", "n:I", "count:I"),
        ("frames", "end: stack_frame_type same;", "end:"),
        ("version", "61:0", "62:0"),
    ];
    for (kind, from, to) in changes {
        let others: Vec<_> = changes.iter().map(|row| row.0).filter(|&other| other != kind).collect();
        compare(LOOP, &LOOP.replace(from, to), &format!("--ignore {kind}")).quiet();
        compare(LOOP, &LOOP.replace(from, to), &format!("--ignore {}", others.join(","))).exits(1);
    }
}

#[test]
fn folders_and_archives_pair_by_path() {
    let sandbox = Sandbox::new();
    for (folder, source) in [("old", LOOP), ("new", &LOOP.replace("text", "word"))] {
        build(&sandbox, &format!("{folder}/A.class"), source);
        build(&sandbox, &format!("{folder}/{folder}/Only.class"), LOOP);
        sandbox.write(format!("{folder}/notes.txt"), folder).write(format!("{folder}/same.txt"), "same");
    }
    let list = "changed class A.class\n  changed method f:\"(I)V\"\nadded class new/Only.class\n\
                changed resource notes.txt\nremoved class old/Only.class\n";
    assert_eq!(sandbox.run("diff --message-format short old new").exits(1).stdout, list);

    let output = sandbox.run("diff --message-format json old new").exits(1).stdout;
    let files: Vec<Value> = output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        files[2],
        json!({
            "path": "notes.txt", "kind": "resource", "change": "changed", "parts": [], "lines_added": 1, "lines_removed": 1,
            "diff": "@@ -1,1 +1,1 @@\n-old\n\\ No newline at end of file\n+new\n\\ No newline at end of file\n",
        })
    );
    assert!(files[0]["parts"][0]["diff"].as_str().unwrap().contains("\"word\""));

    sandbox.write("A.jasm", LOOP).run("jasm -o old.jar A.jasm").ok();
    let rest = "added resource notes.txt\nadded class old/Only.class\nadded resource same.txt\n";
    assert_eq!(sandbox.run("diff old.jar old").exits(1).stdout, rest);

    sandbox.run("diff old missing").exits(2).stderr_has("cannot-read");
    sandbox.run("diff old new/A.class").exits(2).stderr_has("unlike-inputs");
    sandbox.write("bad.jar", "PK").run("diff old bad.jar").exits(2).stderr_has("bad-archive");
}

/// The class has no unused constant, no duplicate and no unordered table with two rows. So each of
/// its bytes matters, and must still be seen to when the rest of an attribute cannot be read.
#[test]
fn every_changed_byte_is_a_difference() {
    let sandbox = Sandbox::new();
    let annotated = LOOP.replace("Field size", "@+Note { list = { 1, \"s\" } } Field size").replace(
        "{ return; }",
        "stack 1 { ldc Dynamic REF_invokeStatic:A.b:\"()V\":x:I { float 1.5f }; return; LineTable: line 7: 0 }",
    );
    build(&sandbox, "A.class", &annotated);
    let original = sandbox.read("A.class");
    let mut count = 0;
    for (offset, mask) in (0..original.len()).flat_map(|offset| [(offset, 0x01), (offset, 0x90)]) {
        let mut mutant = original.clone();
        mutant[offset] ^= mask;
        sandbox
            .write(format!("old/{offset}-{mask}.class"), &original)
            .write(format!("new/{offset}-{mask}.class"), mutant);
        count += 1;
    }
    sandbox.run("diff --stat old new").exits(1).stdout_has(&format!("files: {count} changed"));
    let output = sandbox.run("diff old new").stdout;
    assert!(!output.contains(|character: char| character.is_control() && character != '\n'));
    assert!(
        output
            .split("\n+++ ")
            .skip(1)
            .all(|part| part.lines().nth(1).is_some_and(|line| line.starts_with("@@")))
    );
}

#[test]
fn shared_deep_and_cyclic_constants_stay_small() {
    let class = |last: &str| {
        let mut text = "class A version 61:0 { const #1 = MethodHandle REF_invokeStatic:A.b:\"()V\"; const #2 = NameAndType x:I;".to_owned();
        for row in 0..20_000 {
            text +=
                &format!("const #{} = Dynamic {row}:#2; BootstrapMethod #1 #{1} #{1};\n", row + 3, row + 4);
        }
        text + &format!("const #20003 = {last}; static Method f:\"()V\" stack 1 {{ ldc #3; return; }} }}")
    };
    for (old, new) in [("int 1", "int 2"), ("Dynamic 0:#2", "Dynamic 1:#2")] {
        let output = compare(&class(old), &class(new), "").exits(1).stdout_has("changed method f").stdout;
        assert!(output.len() < 100_000);
    }
    let cyclic = class("Dynamic 0:#2");
    compare(&cyclic, &cyclic.replace("ldc ", "ldc_w "), "").quiet();
}

#[test]
fn the_fields_of_an_attribute_without_syntax_are_named() {
    let class = |flags| {
        let table = format!("Attribute CharacterRangeTable {{ 0 1 0 0 0 0 0 0 0 1 0 0 0 2 0 {flags} }}");
        format!("class A version 61:0 {{ static Method f:\"()V\" {{ return; {table} }} }}")
    };
    compare(&class(1), &class(2), "").exits(1).stdout_has("character_range_end=2 flags=2;");
}

#[test]
fn texts_are_compared_by_lines() {
    let sandbox = Sandbox::new();
    let utf16 = |text: &str| {
        "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
    };
    let files: [(_, Vec<u8>, Vec<u8>, _); 5] = [
        ("latin1", b"a\ncaf\xE9=1\n".into(), b"a\ncaf\xE9=2\n".into(), " a\n-caf\\xE9=1\n+caf\\xE9=2\n"),
        ("utf16", utf16("x=1\r\n"), utf16("x=2\r\n"), "-x=1\n+x=2\n"),
        ("ends", b"a\nb\n".into(), b"a\r\nb\r\n".into(), "Only the line ends"),
        ("escape", b"a\n".into(), b"\t\x1B[2J\n".into(), "+\t\\u001B[2J\n"),
        ("binary", b"\0secret1".into(), b"\0secret2".into(), "changed resource binary\n"),
    ];
    for (name, old, new, expected) in files {
        sandbox.write(format!("old/{name}"), old).write(format!("new/{name}"), new);
        assert!(!sandbox.run("diff old new").exits(1).stdout_has(expected).stdout.contains("secret"));
    }
}

#[test]
fn launch_scripts_and_nested_jars_are_compared_by_content() {
    let sandbox = Sandbox::new();
    let library = |word| zip::pack(&[Entry::new("A.class", common::greeter_class("A", word))]);
    let repacked = zip::pack(&[Entry::new("A.class", common::greeter_class("A", "same")).stored()]);
    let app = |script: &str, entries: &[Entry]| [script.as_bytes(), &zip::pack(entries)].concat();
    let lib = |name: &str, bytes| Entry::new(&format!("BOOT-INF/lib/{name}.jar"), bytes).stored();
    let old = [
        lib("a-1.0", library("old")),
        lib("b", library("same")),
        lib("c-1-linux", library("c")),
        lib("c-1-mac", library("d")),
    ];
    let new = [lib("a-1.1", library("new")), lib("b", repacked), lib("c-2-linux", library("c"))];
    sandbox.write("old.jar", app("#!/bin/sh\nold\n", &old)).write("new.jar", app("#!/bin/sh\nnew\n", &new));
    let expected = "changed launch script (front)
changed archive BOOT-INF/lib/a-1.1.jar, was BOOT-INF/lib/a-1.0.jar
changed class BOOT-INF/lib/a-1.1.jar!A.class
  changed method main:\"([Ljava/lang/String;)V\"
removed resource BOOT-INF/lib/c-1-mac.jar
changed archive BOOT-INF/lib/c-2-linux.jar, was BOOT-INF/lib/c-1-linux.jar
";
    assert_eq!(sandbox.run("diff --message-format short old.jar new.jar").exits(1).stdout, expected);
    sandbox.run("diff old.jar new.jar").stdout_has("-old\n+new\n");
    let chosen = sandbox
        .run("diff --class A old.jar new.jar")
        .exits(1)
        .stdout_has("removed class BOOT-INF/lib/c-1-mac.jar!A.class");
    assert!(!chosen.stdout.contains("launch script"));
    sandbox.run("diff --class Z old.jar new.jar").exits(2).stderr_has("nothing-found");
}

/// Compiles Java files into the folders `old` and `new`. `[[a|b]]` is what each version says.
fn compile_both(sandbox: &Sandbox, files: &[(String, String)], flags: &str) {
    for (side, folder) in ["old", "new"].into_iter().enumerate() {
        let mut names = String::new();
        for (name, text) in files {
            let choose = |part: &str| match part.split_once("]]") {
                Some((choices, rest)) => format!("{}{rest}", choices.split('|').nth(side).unwrap()),
                None => part.into(),
            };
            sandbox.write(format!("{folder}-src/{name}"), text.split("[[").map(choose).collect::<String>());
            names += &format!(" {folder}-src/{name}");
        }
        sandbox
            .jdk("javac", &format!("-J-XX:TieredStopAtLevel=1 -nowarn -g:none {flags} -d {folder}{names}"))
            .ok();
    }
}

#[test]
fn renumbered_lambdas_and_accessors_are_paired() {
    if !has_java() {
        return;
    }
    let source = "class A { private int x, y;
        Object first() { return [[null|(Runnable) () -> {}]]; }
        Runnable second() { Runnable r = [[null|() -> System.gc()]]; return () -> System.exit(2); }
        Runnable third() { return () -> System.exit([[3|4]]); }
        class Early { int f() { return [[0|y]]; } }
        class Late { int f() { return x; } } }
      class B { private int x, y; class Swapped { int f() { return [[x - y|y - x]]; } } }";
    let sandbox = Sandbox::new();
    compile_both(&sandbox, &[("A.java".into(), source.into())], "--release 8");
    let output = sandbox.run("diff --message-format short old new").exits(1).stdout;
    let lines_with = |word| output.lines().filter(|line| line.contains(word)).collect::<Vec<_>>();
    assert_eq!(lines_with("third"), ["  changed method lambda$third$3:\"()V\""], "{output}");
    assert_eq!(lines_with("lambda$second"), ["  added method lambda$second$1:\"()V\""]);
    assert_eq!(lines_with("access$"), ["  added method access$000:\"(LA;)I\""]);
    assert_ne!(sandbox.read("old/A$Late.class"), sandbox.read("new/A$Late.class"));
    assert!(lines_with("Late").is_empty() && lines_with("B.class").is_empty());
    // Its bytes are the same, but the accessors that it calls have changed places.
    assert_eq!(sandbox.read("old/B$Swapped.class"), sandbox.read("new/B$Swapped.class"));
    assert_eq!(lines_with("Swapped").len(), 1);
    sandbox.run("diff old/B.class new/B.class").exits(1).stdout_has("access$100");
}

/// Each case is a package. It has the error that its change can cause, if any, and its classes.
const API_CASES: &[(&str, &str)] = &[
    ("IllegalAccess", "[[public|]] class L {}"),
    ("NoClassDefFound", "public class L { [[public static class M {}|]] }"),
    ("NoSuchMethod", "public class L { public [[int|long]] f() { return 0; } }"),
    ("NoSuchMethod", "class B { [[public void f() {}|]] } / public class L extends B {}"),
    (
        "NoSuchMethod",
        "public class B { public B() {} public B(int n) {} } / public class L extends B { [[public L(int n) {}|]] public L() {} }",
    ),
    (
        "NoSuchMethod",
        "public interface I { static void f() {} } / public class L implements I { [[public static void f() {}|]] }",
    ),
    ("NoSuchField", "public enum L { [[A,|]] B }"),
    ("IllegalAccess", "public class L { [[public|protected]] void f() {} }"),
    ("IllegalAccess", "public class L { public [[|final]] int n = hashCode(); }"),
    ("IncompatibleClassChange", "public class L { public [[|static]] int n; }"),
    ("IncompatibleClassChange", "public [[class|interface]] L {}"),
    ("IncompatibleClassChange", "public [[|final]] class L {}"),
    ("IncompatibleClassChange", "public [[|sealed]] interface L { final class M implements L {} }"),
    ("IncompatibleClassChange", "public class L { [[|public final String toString() { return null; }]] }"),
    (
        "IncompatibleClassChange",
        "public interface I { default void f() {} } / public interface L { [[|default void f() {}]] }",
    ),
    ("Instantiation", "public [[|abstract]] class L {}"),
    ("AbstractMethod", "public interface L { [[|void g();]] static void use(L it) { [[|it.g();]] } }"),
    ("AbstractMethod", "public interface L [[|extends Runnable]] {}"),
    ("AbstractMethod", "public abstract class L { public [[void f() {}|abstract void f();]] }"),
    ("Verify", "public class L [[implements Cloneable|]] {}"),
    ("", "public class B { [[|public void f() {}]] } / public class L extends B { [[public void f() {}|]] }"),
    (
        "",
        "public interface I { [[|Object O = 1;]] } / public class L implements I { [[public static final Object O = 1;|]] }",
    ),
    ("", "public class B implements Cloneable {} / public class L extends B [[implements Cloneable|]] {}"),
    ("", "public interface L { [[String toString();|boolean equals(Object o);]] }"),
    ("", "public interface L { [[|void nothingCallsIt();]] }"),
    (
        "",
        "public interface I { default void h() {} } / public interface L [[{}|extends I { default void h() {} }]]",
    ),
    ("", "public [[|final]] class L { private L() {} [[protected void f() {}|]] }"),
    ("", "public class L { [[private int n; void f() {}|]] } / class Hidden { [[public void f() {}|]] }"),
    (
        "AbstractMethod",
        "public abstract class L { [[|abstract void g();]] static void use(L it) { [[|it.g();]] } }",
    ),
    (
        "AbstractMethod",
        "public abstract class L { [[void g() {}|abstract void g();]] static void use(L it) { it.g(); } }",
    ),
    (
        "",
        "public abstract class L { abstract void f(); [[|abstract void g();]] static void use(L it) { [[|it.g();]] } }",
    ),
    (
        "",
        "public abstract class B { B() {} [[|public abstract void g();]] static void use(B it) { [[|it.g();]] } } \
         / public class L extends B { [[|public void g() {}]] }",
    ),
    (
        "",
        "public abstract sealed class L { [[public L(int n) {}|]] protected L() {} static non-sealed class M extends L {} }",
    ),
    (
        "NoSuchMethod",
        "public sealed class L { [[public L(int n) {}|]] public L() {} static final class M extends L {} }",
    ),
    ("", "public class L { [[public static final int N = 1;|]] public static final [[int|long]] M = 1; }"),
    ("NoSuchField", "public class L { [[public static final Integer N = 1;|]] }"),
    (
        "",
        "public @interface L { [[|int n() default 1;]] } / class U { static void use(L it) { [[|it.n();]] } }",
    ),
    (
        "IncompleteAnnotation",
        "public @interface L { [[|int n();]] } / class U { static void use(L it) { [[|it.n();]] } }",
    ),
    (
        "IncompleteAnnotation",
        "public @java.lang.annotation.Retention(java.lang.annotation.RetentionPolicy.RUNTIME) @interface L { int n() [[default 1|]]; }",
    ),
    ("", "public @interface L { int n() default [[1|2]]; }"),
    ("", "public class L { public static final int N = [[1|2]]; public void f() [[|throws Exception]] {} }"),
];

#[test]
fn api_marks_what_breaks_linking_and_nothing_else() {
    if !has_java() {
        return;
    }
    let (sandbox, mut files) = (Sandbox::new(), Vec::new());
    for (number, (_, classes)) in API_CASES.iter().enumerate() {
        for class in classes.split(" / ") {
            let name = class.split(' ').find(|word| word.starts_with(char::is_uppercase)).unwrap();
            files.push((format!("p{number}/{name}.java"), format!("package p{number}; {class}")));
        }
    }
    compile_both(&sandbox, &files, "");
    for (number, (error, classes)) in API_CASES.iter().enumerate() {
        let outcome = sandbox.run(&format!("diff --api --message-format json --class p{number}.* old new"));
        let changes = outcome.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let errors: Vec<_> =
            changes.filter_map(|change| change["jvm_error"].as_str().map(String::from)).collect();
        let expected = match *error {
            "" => Vec::new(),
            "IncompleteAnnotation" => vec![format!("java.lang.annotation.{error}Exception")],
            _ => vec![format!("java.lang.{error}Error")],
        };
        assert_eq!(errors, expected, "{classes}\n{}", outcome.stdout);
        outcome.exits(expected.len() as i32);
    }
    let output = sandbox.run("diff --api old new").exits(1).stdout_has("new throws: f; new value: N").stdout;
    assert!(!output.contains("Hidden") && output.contains("new default: n"));
    sandbox
        .write("new/p0/L.class", "damaged")
        .run("diff --api old new")
        .exits(2)
        .stderr_has("malformed-class");
}

fn review(old: &str, new: &str, flags: &str) -> Outcome {
    let sandbox = Sandbox::new();
    build(&sandbox, "old.jar", old);
    build(&sandbox, "new.jar", new);
    sandbox.run(&format!("diff --api --message-format short {flags} old.jar new.jar"))
}

#[test]
fn a_higher_version_breaks_the_clients_that_cannot_load_it() {
    let library =
        |version| format!("public class p/A version 52:0 {{ }} class p/Helper version {version} {{ }}");
    let (old, new) = (library("52:0"), library("55:0"));
    review(&old, &new, "").exits(1).stdout_has("BREAKS p/Helper: now needs Java 11, where Java 8 was enough");
    review(&old, &new, "--release 8").exits(1);
    review(&old, &new, "--release 11").ok().stdout_has("now needs Java 11");
    review(&old, &library("55:65535"), "--release 11").exits(1).stdout_has("--enable-preview");
    assert_eq!(review(&old, &new, "--ignore version").ok().stdout, "");
    assert_eq!(review(&new, &old, "").ok().stdout, "");
    let for_one_release =
        format!("{old} file \"META-INF/versions/11/p/A.class\"; public class p/A version 55:0 {{ }}");
    assert_eq!(review(&old, &for_one_release, "").ok().stdout, "");
}

#[test]
fn what_no_source_can_name_is_no_api() {
    // As scalac and groovyc have it: all of these are public.
    let library = |n: u32| {
        format!(
            r#"public class p/A version 52:0 {{
                 public final native Method p$A$$loop${n}:"()V";
                 public synthetic native Method super${n}$toString:"()V";
                 public static native Method make:"()Lp/A$$anon${n};";
               }}
               public class p/A$$anon${n} version 52:0 {{ InnerClass public final class p/A$$anon${n}; }}
               public class p/A$_closure{n} version 52:0 {{ }}
               public class p/A$Local{n} version 52:0 {{ EnclosingMethod p/A; }}
               public class p/A$Local{n}$In version 52:0 {{ InnerClass public In = class p/A$Local{n}$In of class p/A$Local{n}; }}
               public class p/A$Own{n} version 52:0 {{ InnerClass private Own = class p/A$Own{n} of class p/A; }}"#
        )
    };
    assert_eq!(review(&library(1), &library(2), "").ok().stdout, "");
    let getter = |n: u32| {
        format!(r#"public class p/A version 52:0 {{ public native Method $plus$$default${n}:"()V"; }}"#)
    };
    review(&getter(1), &getter(2), "").exits(1);
}

#[test]
fn classes_and_annotated_parts_can_be_left_out() {
    let old = r#"
        public class p/A version 52:0 { @-q/Beta { } public native Method f:"()V"; public native Method g:"()V"; }
        @+q/Beta { } public class p/B version 52:0 { }
        public class p/B$In version 52:0 { InnerClass public In = class p/B$In of class p/B; }
        public class r/C version 52:0 { }
        @-q/Beta { } interface r/package-info version 52:0 { }"#;
    // A mark that comes with the break does not excuse it.
    let new = r#"@-q/Beta { } public class p/A version 52:0 { }"#;
    let broken = |flags: &str| {
        let output = review(old, new, flags).stdout;
        output.lines().map(|line| line.split([' ', ':']).nth(1).unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(broken(""), "p/A.f p/A.g p/B p/B$In r/C");
    assert_eq!(broken("--exclude-annotated q.Beta"), "p/A.g");
    assert_eq!(broken("--exclude p.B --exclude r.*"), "p/A.f p/A.g");
    review(old, new, "--exclude A --exclude-annotated Beta").quiet();
}

#[test]
fn the_directives_of_a_module_are_reviewed() {
    let library = |name: &str, directives: &str, member: &str| {
        format!(
            "module {name} version 55:0 {{ requires java.base; {directives} }}
             public class api/A version 55:0 {{ }} public class impl/B version 55:0 {{ {member} }}"
        )
    };
    let old = library(
        "shop",
        "requires transitive java.sql; exports api; provides api/A with impl/B;",
        "public Field n:I;",
    );
    let changed = |from: &str, to: &str| review(&old, &old.replace(from, to), "");
    changed("exports api;", "").exits(1).stdout_has("no longer exports api (IllegalAccessError)");
    changed("exports api;", "exports api to till;")
        .exits(1)
        .stdout_has("no longer exports api to all modules");
    changed("exports api;", "exports api; exports impl;").ok().stdout_has("now exports impl");
    changed("module shop", "module store").exits(1).stdout_has("shop, but store (FindException)");
    changed("transitive", "").exits(1).stdout_has("no longer passes on java.sql");
    changed("provides api/A with impl/B;", "").ok().stdout_has("no longer provides api.A");
    changed("public Field n:I;", "").exits(1).stdout_has("removed, in a package that is not exported");
    review(&old, &old.replace("exports api;", ""), "--exclude api.*").quiet();

    let sandbox = Sandbox::new();
    for name in ["shop", "store"] {
        let manifest = Entry::new("META-INF/MANIFEST.MF", format!("Automatic-Module-Name: {name}\n"));
        sandbox.write(
            format!("{name}.jar"),
            zip::pack(&[manifest, Entry::new("p/A.class", common::greeter_class("p/A", "a"))]),
        );
    }
    sandbox.run("diff --api shop.jar store.jar").exits(1).stdout_has("shop, but store");
    sandbox
        .write("classes/p/A.class", common::greeter_class("p/A", "a"))
        .run("diff --api shop.jar classes")
        .quiet();
}

#[test]
fn the_recipes_work() {
    if common::available("git", common::find_program("git")).is_none() {
        return;
    }
    let sandbox = Sandbox::new();
    common::follow_page(&sandbox, "docs/compare.md");
    let shown = std::fs::read_to_string(common::project_path("docs/flow.svg")).unwrap();
    assert_eq!(sandbox.read_text("flow.svg"), shown, "docs/flow.svg is not what its recipe draws");
}

#[test]
fn no_jar_of_several_hides_a_change_in_another() {
    let sandbox = Sandbox::new();
    for (jar, field) in [("old/a", "f"), ("new/a", "g"), ("old/b", "h"), ("new/b", "h")] {
        build(&sandbox, &format!("{jar}.jar"), &format!("class A {{ Field {field}:I; }}"));
    }
    sandbox.run("diff old/* new/*").exits(1).stdout_has("changed class A.class");
    build(&sandbox, "new/a.jar", "class A { Field f:I; }");
    sandbox.run("diff old/* new/*").quiet();
    build(&sandbox, "new/b.jar", "class A { Field i:I; }");
    sandbox.run("diff old/* new/*").exits(1).stdout_has("changed class copy-2!A.class");
}

#[test]
fn a_folder_around_the_inputs_says_nothing_of_their_release() {
    let sandbox = Sandbox::new();
    build(&sandbox, "old/META-INF/versions/11/A.class", "public class A version 55:0 { }");
    build(&sandbox, "new/META-INF/versions/11/A.class", "public class A version 61:0 { }");
    sandbox.run("diff --api old/META-INF/versions/11 new/META-INF/versions/11").exits(1);
}

#[test]
fn of_many_new_methods_of_one_name_only_the_called_ones_break() {
    let sandbox = Sandbox::new();
    let library = |member: &str| {
        let plain = (0..20).map(|n| format!("public interface I{n} version 52:0 {{ {member} }}\n"));
        String::from_iter(plain) + "interface Below implements I3 version 52:0 { }\n"
    };
    let call = |on| format!(r#"aconst_null; invokeinterface {on}.m:"()V", 1;"#);
    let user =
        format!(r#"class User {{ Method u:"()V" stack 1 {{ {} {} return; }} }}"#, call("I7"), call("Below"));
    build(&sandbox, "old.jar", &library(""));
    build(&sandbox, "new.jar", &(library(r#"public abstract Method m:"()V";"#) + &user));
    let report = sandbox.run("diff --api old.jar new.jar").exits(1).stdout;
    assert_eq!(report.matches("called by User").count(), 2, "{report}");
}

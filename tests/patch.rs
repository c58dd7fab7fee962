//! `classforge patch`.

mod common;

use common::zip::{self, Entry};
use common::{Sandbox, greeter, greeter_class, has_java};

/// Has a branch, and states neither frames nor limits.
const FIX: &str = r#"public super class p/Main version 52:0 {
  public static Method main:"([Ljava/lang/String;)V" {
    getstatic Field java/lang/System.out:"Ljava/io/PrintStream;";
    aload_0; arraylength; ifeq None;
    ldc String "some"; goto Print;
  None:
    invokestatic Method added:"()Ljava/lang/String;";
  Print:
    invokevirtual Method java/io/PrintStream.println:"(Ljava/lang/String;)V";
    return;
  }
  static Method added:"()Ljava/lang/String;" { ldc String "patched"; areturn; }
}"#;

fn with_jar(extra: &[Entry]) -> Sandbox {
    let mut entries = vec![
        Entry::new("z.txt", "first").stored(),
        Entry::new("p/Main.class", greeter_class("p/Main", "old")),
        Entry::new("p/Other.class", greeter_class("p/Other", "other")),
    ];
    entries.extend_from_slice(extra);
    let sandbox = Sandbox::new();
    sandbox.write("lib.jar", zip::pack(&entries)).write("Fix.jasm", FIX);
    sandbox
}

/// The names of the entries whose contents differ. All else about the entries must be the same.
fn changed(sandbox: &Sandbox, old: &str, new: &str) -> Vec<String> {
    let (old, new) = (zip::unpack(&sandbox.read(old)), zip::unpack(&sandbox.read(new)));
    let frame = |entries: &[Entry]| {
        entries.iter().map(|entry| (entry.name.clone(), entry.time, entry.stored)).collect::<Vec<_>>()
    };
    assert_eq!(frame(&old), frame(&new));
    old.into_iter().zip(new).filter(|(old, new)| old != new).map(|(old, _)| old.name).collect()
}

#[test]
fn one_entry_changes_and_the_result_runs() {
    if !has_java() {
        return;
    }
    let sandbox = with_jar(&[]);
    sandbox.run("patch lib.jar Fix.jasm -o new.jar").quiet();
    assert_eq!(changed(&sandbox, "lib.jar", "new.jar"), ["p/Main.class"]);
    sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout_has("patched");
    sandbox.run("patch --in-place lib.jar Fix.jasm").quiet();
    assert_eq!(sandbox.read("lib.jar"), sandbox.read("new.jar"));
}

#[test]
fn a_class_file_is_a_target_too() {
    if !has_java() {
        return;
    }
    let sandbox = with_jar(&[]);
    sandbox
        .write("out/p/Main.class", greeter_class("p/Main", "old"))
        .write("Other.jasm", greeter("p/Other", "x"));
    sandbox.run("patch --in-place out/p/Main.class Other.jasm").exits(1);
    sandbox.run("patch --in-place out/p/Main.class Fix.jasm").quiet();
    sandbox.jdk("java", "-cp out p.Main").ok().stdout_has("patched");
}

#[test]
fn a_failed_patch_writes_nothing() {
    if !has_java() {
        return;
    }
    let sandbox = with_jar(&[]);
    sandbox
        .write("Typo.jasm", FIX.replace("areturn", "aretrun"))
        .write("Name.jasm", FIX.replace("p/Main", "p/Mian"));
    sandbox
        .write("Unsound.jasm", FIX.replace("ldc String \"patched\"", "aconst_null; checkcast class p/Other"));
    let before = sandbox.tree(".");
    sandbox.run("patch --in-place lib.jar Fix.jasm Typo.jasm").exits(1).stderr_has("unknown-mnemonic");
    sandbox.run("patch --in-place lib.jar Name.jasm").exits(1).stderr_has("p/Main");
    sandbox.run("patch --in-place lib.jar Unsound.jasm").exits(1).stderr_has("Unsound.jasm:12");
    sandbox.run("patch lib.jar Fix.jasm").exits(2);
    assert_eq!(sandbox.tree("."), before);
    sandbox.run("patch --no-verify -o new.jar lib.jar Unsound.jasm").quiet();
}

#[test]
fn other_copies_of_a_class_are_named_and_can_be_chosen() {
    if !has_java() {
        return;
    }
    let copy = "META-INF/versions/9/p/Main.class";
    let sandbox = with_jar(&[Entry::new(copy, greeter_class("p/Main", "nine")).stored()]);
    sandbox.run("patch lib.jar Fix.jasm -o base.jar").ok().stderr_has(copy);
    assert_eq!(changed(&sandbox, "lib.jar", "base.jar"), ["p/Main.class"]);
    sandbox
        .write("Nine.jasm", format!("file \"{copy}\";\n{FIX}"))
        .run("patch lib.jar Nine.jasm -o nine.jar")
        .quiet();
    assert_eq!(changed(&sandbox, "lib.jar", "nine.jar"), [copy]);
}

#[test]
fn a_launch_script_stays_in_front() {
    if !has_java() {
        return;
    }
    let (sandbox, script) = (with_jar(&[]), b"#!/bin/sh\nexec java -jar \"$0\"\n");
    sandbox.write("app.jar", [&script[..], &sandbox.read("lib.jar")].concat());
    sandbox.run("patch app.jar Fix.jasm -o new.jar").quiet();
    assert!(sandbox.read("new.jar").starts_with(script));
    sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout_has("patched");
}

/// jarsigner also writes the jar again as the JDK does, with data descriptors and extra fields.
#[test]
fn a_signed_jar_is_patched_only_without_its_signature() {
    if !has_java() {
        return;
    }
    let (sandbox, store) = (with_jar(&[]), "-keystore keys -storepass secret");
    sandbox.jdk("keytool", &format!("-genkeypair -keyalg EC -alias test -dname CN=test {store}")).ok();
    sandbox.jdk("jarsigner", &format!("{store} lib.jar test")).ok();
    sandbox
        .run("patch lib.jar Fix.jasm -o new.jar")
        .exits(1)
        .stderr_has("signed-jar")
        .stderr_has("--drop-signature");
    assert!(!sandbox.exists("new.jar"));
    sandbox.run("patch lib.jar Fix.jasm -o new.jar --drop-signature").quiet();
    sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout_has("patched");
    let mut jar = sandbox.command(common::jdk_tool("jar").unwrap());
    let streamed = common::Outcome::of(jar.arg("t"), &sandbox.read("new.jar")).quiet().stdout;
    assert!(
        streamed.lines().eq(["META-INF/MANIFEST.MF", "z.txt", "p/Main.class", "p/Other.class"]),
        "{streamed}"
    );
}

#[test]
fn a_patch_that_could_mean_something_else_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("A.class", common::greeter_class("A", "old"));
    let raw = r#"class A { const #1 = int 7; @Attribute "Note" { 0 1 } Field f:I; }"#;
    sandbox
        .write("Raw.jasm", raw)
        .run("patch A.class Raw.jasm -o B.class")
        .exits(1)
        .stderr_has("pool-mismatch");
    sandbox.write("One.jasm", common::greeter("A", "one")).write("Two.jasm", common::greeter("A", "two"));
    sandbox
        .run("patch A.class One.jasm Two.jasm -o B.class")
        .exits(1)
        .stderr_has("One.jasm has this member too");
    sandbox.write("Other.jasm", common::greeter("Other", "one"));
    sandbox.run("patch A.class Other.jasm -o B.class").exits(1).stderr_has("the class to patch is `A`");
    sandbox.run("patch A.class One.jasm -o B.jar").exits(1).stderr_has("is a class file");
    assert!(!sandbox.exists("B.class") && !sandbox.exists("B.jar"));
}

#[test]
fn a_listing_of_a_multi_release_jar_patches_each_copy() {
    let (sandbox, copy) = (Sandbox::new(), "file \"META-INF/versions/11/A.class\";");
    sandbox.write("A.jasm", common::greeter("A", "old") + copy + &common::greeter("A", "old too"));
    sandbox.run("jasm -o lib.jar A.jasm").quiet();
    let listing = sandbox.run("jdis --method main lib.jar").quiet().stdout;
    sandbox
        .write("Fix.jasm", listing.replace("\"old", "\"new"))
        .run("patch lib.jar Fix.jasm -o new.jar")
        .quiet();
    sandbox.run("jdis new.jar").stdout_has("\"new\"").stdout_has("\"new too\"");
}

#[test]
fn the_bootstrap_method_that_a_patch_leaves_behind_is_no_difference() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/Lambda.jasm", "Lambda.jasm").run("jasm -o lib.jar Lambda.jasm").quiet();
    let listing = sandbox.run("jdis --method main lib.jar").quiet().stdout;
    sandbox.write("Fix.jasm", listing.replace("Lambda.greet", "java/lang/System.gc"));
    sandbox.run("patch --no-verify lib.jar Fix.jasm -o new.jar").quiet();
    let report = sandbox.run("diff --stat lib.jar new.jar").exits(1).stdout_has("changed method main").stdout;
    assert!(!report.contains("header"), "{report}");
}

#[test]
fn unreachable_code_keeps_its_written_frames() {
    let body = "iconst_1; ireturn; stack_frame_type full; stack_map class java/lang/Throwable; athrow;";
    let source =
        format!("interface A version 52:0 {{ public static Method m:\"()I\" stack 1 {{ {body} }} }}");
    let sandbox = Sandbox::new();
    sandbox.write("A.jasm", &source).run("jasm -d . A.jasm").quiet();
    sandbox.write("Fix.jasm", source.replace("iconst_1", "iconst_2"));
    sandbox.run("patch --no-verify A.class Fix.jasm -o B.class").quiet();
    sandbox.run("jdis B.class").stdout_has("iconst_2").stdout_has("stack_frame_type full");
    sandbox.write("Class.jasm", source.replace("interface", "class"));
    sandbox.run("patch A.class Class.jasm -o C.class").exits(1).stderr_has("declared with `interface`");
}

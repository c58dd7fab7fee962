//! What is patched and where the result goes: archives, class files, and the copies of a class.

use crate::common::zip::{self, Entry};
use crate::common::{self, Sandbox, greeter, greeter_class, has_java};
use crate::{edit, shop};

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

const MANIFEST: (&str, &str) = ("META-INF/MANIFEST.MF", "Manifest-Version: 1.0\nMulti-Release: true\n\n");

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
fn the_target_is_one_file_and_the_result_can_go_to_a_pipe() {
    let sandbox = with_jar(&[]);
    sandbox.run("patch lib.jar Fix.jasm -o new.jar").ok();
    sandbox.run("patch --in-place *.jar Fix.jasm").exits(1).stderr_has("is a pattern");
    let piped = sandbox.run("patch lib.jar Fix.jasm -o -").ok().stderr_has("replaced method");
    assert_eq!(piped.stdout_bytes, sandbox.read("new.jar"));
    assert_eq!(Vec::from_iter(sandbox.tree("").into_keys()), ["Fix.jasm", "lib.jar", "new.jar"]);
}

#[test]
fn a_signature_inside_any_archive_stops_a_patch() {
    let signature =
        [Entry::new("META-INF/A.SF", "Signature-Version: 1.0\n"), Entry::new("META-INF/A.RSA", "")];
    let sandbox = with_jar(&signature);
    sandbox.write("all.zip", zip::pack(&[Entry::new("app.ear", sandbox.read("lib.jar"))]));
    sandbox.run("patch all.zip!app.ear Fix.jasm -o new.zip").exits(1).stderr_has("signed-jar");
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
    let sandbox = with_jar(&[
        Entry::new(copy, greeter_class("p/Main", "nine")).stored(),
        Entry::new(MANIFEST.0, MANIFEST.1),
    ]);
    let patched = |source: &str, flags: &str| {
        let command = format!("patch lib.jar Try.jasm -o new.jar {flags}");
        sandbox.write("Try.jasm", source).run(&command).ok().stderr_has("other-copy");
        changed(&sandbox, "lib.jar", "new.jar")
    };
    assert_eq!(patched(FIX, ""), [copy]);
    sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout_has("patched");
    assert_eq!(patched(FIX, "--release 8"), ["p/Main.class"]);
    assert_eq!(patched(&format!("file \"p/Main.class\";\n{FIX}"), ""), ["p/Main.class"]);
    assert_eq!(patched(&format!("file \"{copy}\";\n{FIX}"), "--release 8"), [copy]);

    // An excerpt goes to the copy that it was made from, whichever Java loads.
    let shown =
        |flags: &str| sandbox.run(&format!("jdis -cp lib.jar p.Main --method main {flags}")).ok().stdout;
    assert_eq!(patched(&shown("--release 8").replace("\"old", "\"new"), ""), ["p/Main.class"]);
    assert_eq!(patched(&shown("").replace("\"nine", "\"new"), "--release 8"), [copy]);

    sandbox.write("Main.class", greeter_class("p/Main", "compiled"));
    sandbox.run("patch lib.jar Main.class -o new.jar").ok().stderr_has("lib.jar!p/Main.class");
    sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout_has("compiled");
    // With a class for each copy, the one at the top is for the top.
    sandbox.write("both/p/Main.class", greeter_class("p/Main", "top"));
    sandbox.write(format!("both/{copy}"), greeter_class("p/Main", "versioned"));
    sandbox.run("patch lib.jar both -o new.jar").quiet();
    assert_eq!(changed(&sandbox, "lib.jar", "new.jar"), ["p/Main.class", copy]);
    sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout_has("versioned");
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
fn a_listing_of_a_multi_release_jar_patches_each_copy() {
    let (sandbox, copy) = (Sandbox::new(), "file \"META-INF/versions/11/A.class\";");
    sandbox.write("src/A.jasm", common::greeter("A", "old") + copy + &common::greeter("A", "old too"));
    sandbox.write(format!("src/{}", MANIFEST.0), MANIFEST.1).run("jasm -o lib.jar src").quiet();
    let listing = sandbox.run("jdis --method main lib.jar").quiet().stdout;
    sandbox
        .write("Fix.jasm", listing.replace("\"old", "\"new"))
        .run("patch lib.jar Fix.jasm -o new.jar")
        .quiet();
    sandbox.run("jdis new.jar").stdout_has("\"new\"").stdout_has("\"new too\"");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_standard_error_does_not_spoil_the_result() {
    let sandbox = with_jar(&[]);
    sandbox.run("patch lib.jar Fix.jasm -o new.jar").ok();
    sandbox.shell("classforge patch lib.jar Fix.jasm -o - 2>/dev/full >piped.jar").ok();
    assert_eq!(sandbox.read("piped.jar"), sandbox.read("new.jar"));
}

#[test]
fn a_jar_inside_a_jar_is_patched_where_it_is() {
    let Some(sandbox) = shop() else { return };
    let inner = "BOOT-INF/lib/shop.jar";
    let own = Entry::new("BOOT-INF/classes/A.class", greeter_class("A", "a"));
    sandbox.write("app.jar", zip::pack(&[own, Entry::new(inner, sandbox.read("lib.jar")).stored()]));
    edit(&sandbox, "price lib.jar", "iconst_2", "iconst_3")
        .run("patch app.jar Fix.jasm -o by-name.jar")
        .quiet()
        .stdout_has(inner);
    sandbox.run(&format!("patch app.jar!{inner} Fix.jasm -o new.jar")).quiet();
    assert_eq!(changed(&sandbox, "app.jar", "new.jar"), [inner]);
    assert_eq!(sandbox.read("by-name.jar"), sandbox.read("new.jar"));
    sandbox.write("shop.jar", &zip::unpack(&sandbox.read("new.jar"))[1].contents);
    sandbox.jdk("java", "-cp shop.jar p.Main").ok().stdout_has("12");
    sandbox
        .write("B.class", greeter_class("B", "b"))
        .run("patch app.jar --add B.class --dry-run --message-format json")
        .quiet()
        .stdout_has("BOOT-INF/classes/B.class");
}

#[test]
fn a_jar_in_any_folder_is_patched_and_searched_for_users() {
    let Some(sandbox) = shop() else { return };
    let shop =
        zip::unpack(&sandbox.read("lib.jar")).into_iter().find(|entry| entry.name == "p/Shop.class").unwrap();
    sandbox.write("job.jar", zip::pack(&[shop, Entry::new("lib/shop.jar", sandbox.read("lib.jar"))]));
    let removing = |what: &str| sandbox.run(&format!("patch job.jar --remove {what} -o new.jar"));
    removing("p.Shop.price").exits(1).stderr_has("p/Main.main");
    removing("p.Shop.secret").quiet().stdout_has("in lib/shop.jar!p/Shop.class");
    assert_eq!(changed(&sandbox, "job.jar", "new.jar"), ["p/Shop.class", "lib/shop.jar"]);
    edit(&sandbox, "price lib.jar", "iconst_2", "iconst_3");
    sandbox.run("patch job.jar Fix.jasm --dry-run").ok().stderr_has("job.jar!lib/shop.jar!p/Shop.class");

    // The users of a nested jar are in the outer one.
    let mut entries = zip::unpack(&sandbox.read("lib.jar"));
    let main = entries.remove(entries.iter().position(|entry| entry.name == "p/Main.class").unwrap());
    let main = Entry::new("BOOT-INF/classes/p/Main.class", main.contents);
    sandbox.write("app.jar", zip::pack(&[main, Entry::new("BOOT-INF/lib/shop.jar", zip::pack(&entries))]));
    for what in ["p.Shop.price", "p.Shop"] {
        let command = format!("patch app.jar!BOOT-INF/lib/shop.jar --remove {what} --in-place");
        sandbox.run(&command).exits(1).stderr_has("p/Main");
    }
}

#[test]
fn the_file_of_another_class_is_not_replaced() {
    let sandbox = with_jar(&[]);
    let other = greeter_class("p/Other", "other");
    sandbox.write("Main.class", greeter_class("p/Main", "old"));
    for present in [&other[..], &other[..other.len() / 2]] {
        sandbox.write("Other.class", present);
        sandbox.run("patch Main.class Fix.jasm -o Other.class").exits(1).stderr_has("would-replace");
        assert_eq!(sandbox.read("Other.class"), present);
    }
    sandbox.run("patch Main.class Fix.jasm -o Other.class --force").ok();
    // Now it is an earlier result.
    sandbox.run("patch Main.class Fix.jasm -o Other.class").ok();
}

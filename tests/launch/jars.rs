//! What Java checks in a jar: its manifest, its seals, its signatures and its index.

use crate::common::zip::{Entry, pack, unpack};
use crate::common::{Sandbox, has_java, other_jdk};
use crate::{class_with_f, jar, java, main_calling};

const SECURITY: &str = "SecurityException";

/// `app.jar` uses `p/A` and `p/B`.
fn application() -> Option<Sandbox> {
    let sandbox = has_java().then(Sandbox::new)?;
    jar(&sandbox, "app.jar", "", &main_calling("Main", &["p/A", "p/B"]));
    Some(sandbox)
}

fn both_classes() -> String {
    class_with_f("p/A") + &class_with_f("p/B")
}

fn sign(sandbox: &Sandbox, jar: &str, signer: &str) {
    let store = format!("-keystore {signer}.p12 -storepass example");
    if !sandbox.exists(format!("{signer}.p12")) {
        sandbox
            .jdk("keytool", &format!("-genkeypair {store} -alias {signer} -dname CN={signer} -keyalg EC"))
            .ok();
    }
    sandbox.jdk("jarsigner", &format!("{store} {jar} {signer}")).ok();
}

/// Copies a jar with one entry added or replaced.
fn copy_with(sandbox: &Sandbox, from: &str, to: &str, path: &str, contents: impl AsRef<[u8]>) {
    let mut entries = unpack(&sandbox.read(from));
    match entries.iter_mut().find(|entry| entry.name == path) {
        Some(entry) => entry.contents = contents.as_ref().into(),
        None => entries.push(Entry::new(path, contents)),
    }
    sandbox.write(to, pack(&entries));
}

#[test]
fn a_manifest_is_refused_exactly_if_java_refuses_it() {
    let Some(sandbox) = application() else { return };
    let line_of = |length: usize| format!("A: {}\n", "b".repeat(length - 3));
    let with = |manifest: &str| {
        jar(&sandbox, "lib.jar", manifest, &both_classes());
        java(&sandbox, "-cp app.jar;lib.jar Main")
    };
    for manifest in ["A: 1\r \r\n\n\nname: a\n b\nB: \n", "A: 1\nno end", &line_of(511)] {
        with(manifest).works();
    }
    for manifest in ["\u{FEFF}A: 1\n", "A:1\n", " A: 1\n", "A.B: 1\n", "A: 1\n\nB: 2\n", &line_of(512)] {
        with(manifest).throws("NoClassDefFoundError", "unreadable-manifest");
    }
}

#[test]
fn a_sealed_package_has_one_jar() {
    let Some(sandbox) = application() else { return };
    jar(&sandbox, "b.jar", "", &class_with_f("p/B"));
    let with = |manifest: &str, classes: &str| {
        jar(&sandbox, "a.jar", manifest, classes);
        java(&sandbox, "-cp app.jar;a.jar;b.jar Main")
    };
    with("Sealed: TRUE\n", &class_with_f("p/A")).throws(SECURITY, "sealed-package");
    with("\nName: p/\nSealed: true\n", &class_with_f("p/A")).throws(SECURITY, "sealed-package");
    with("Sealed: true\n\nName: p/\nSealed: false\n", &class_with_f("p/A")).works();
    // The other jar's copy is hidden, or is never used.
    with("Sealed: true\n", &both_classes()).works();
    jar(&sandbox, "c.jar", "", &class_with_f("p/C"));
    java(&sandbox, "-cp app.jar;a.jar;c.jar Main").works();
    sandbox.run("link app.jar a.jar c.jar").exits(1).stderr_has("p/C");
}

#[test]
fn the_classes_of_a_package_have_the_same_signers() {
    let Some(sandbox) = application() else { return };
    jar(&sandbox, "a.jar", "", &class_with_f("p/A"));
    jar(&sandbox, "b.jar", "", &class_with_f("p/B"));
    let line = java(&sandbox, "-cp app.jar;a.jar;b.jar Main");
    sign(&sandbox, "a.jar", "one");
    line.throws(SECURITY, "mixed-signers");
    copy_with(&sandbox, "a.jar", "added.jar", "p/B.class", sandbox.read("b.jar.classes/p/B.class"));
    java(&sandbox, "-cp app.jar;added.jar Main").throws(SECURITY, "mixed-signers");
    sign(&sandbox, "b.jar", "one");
    line.works();
    sign(&sandbox, "b.jar", "two");
    line.throws(SECURITY, "mixed-signers");
}

#[test]
fn a_signature_must_fit_the_manifest_and_the_classes() {
    let Some(sandbox) = application() else { return };
    jar(&sandbox, "signed.jar", "", &both_classes());
    sign(&sandbox, "signed.jar", "one");
    let entries = unpack(&sandbox.read("signed.jar"));
    let manifest = String::from_utf8(entries[0].contents.clone()).unwrap();
    let with = |path: &str, contents: &[u8]| {
        copy_with(&sandbox, "signed.jar", "lib.jar", path, contents);
        java(&sandbox, "-cp app.jar;lib.jar Main")
    };
    let with_manifest = |text: String| with(&entries[0].name, text.as_bytes());
    with_manifest(format!("{manifest}Name: more\r\nA: 1\r\n\r\n")).works();
    with_manifest(format!("A: 1\r\n{manifest}")).throws(SECURITY, "stale-signature");
    with_manifest(manifest.replace("p/B.class", "p/C.class")).throws(SECURITY, "stale-signature");
    with_manifest(manifest.replace("p/B.class", "p/B.class\r\nA: 1")).throws(SECURITY, "stale-signature");
    jar(&sandbox, "other.jar", "", &class_with_f("p/B").replace("return", "nop; return"));
    with("p/B.class", &sandbox.read("other.jar.classes/p/B.class")).throws(SECURITY, "stale-signature");
    // Without its block, a signature file means nothing.
    let mut unsigned = unpack(&sandbox.read("lib.jar"));
    unsigned.retain(|entry| !entry.name.ends_with(".EC"));
    sandbox.write("lib.jar", pack(&unsigned));
    java(&sandbox, "-cp app.jar;lib.jar Main").works();
}

#[test]
fn an_index_decides_which_jars_are_searched_up_to_java_17() {
    let (Some(sandbox), Some(old), Some(new)) = (application(), other_jdk(11), other_jdk(21)) else { return };
    jar(&sandbox, "lib.jar", "", &both_classes());
    jar(&sandbox, "plain.jar", "Main-Class: Main\nClass-Path: lib.jar\n", &main_calling("Main", &["p/A"]));
    let with = |index: &str| {
        let index = format!("JarIndex-Version: 1.0\n\nmain.jar\nMain.class\n\n{index}");
        copy_with(&sandbox, "plain.jar", "main.jar", "META-INF/INDEX.LIST", index);
        java(&sandbox, "-jar main.jar")
    };
    with("lib.jar\np\n\n").on(&old).works();
    with("lib.jar\nq\n\n").on(&old).throws("NoClassDefFoundError", "stale-jar-index");
    with("").on(&old).throws("NoClassDefFoundError", "class-not-found");
    with("lib.jar\nq\n\n").on(&new).works();
}

//! What users stored with a release keeps its meaning. `BLESS` has no effect here: see
//! `tests/data/released/README.md`.

mod common;

use common::{Sandbox, has_java, zip};
use sha2::{Digest, Sha256};

fn released() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/released", ".");
    sandbox
}

fn format_2() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/released/format-2", ".");
    sandbox
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What `sha256sum` prints for the files of a folder.
fn sums(sandbox: &Sandbox, folder: &str) -> String {
    sandbox.tree(folder).iter().map(|(path, bytes)| format!("{}  {path}\n", sha256(bytes))).collect()
}

#[test]
fn released_text_gives_the_same_bytes() {
    let sandbox = released();
    for folder in ["sources", "plain", "detailed", "tables", "exact", "jcod"] {
        sandbox.run(&format!("jasm -nowarn -d out/{folder} {folder}")).ok();
    }
    assert_eq!(sums(&sandbox, "out"), sandbox.read_text("SHA256SUMS"));
}

#[test]
fn released_text_with_computed_parts_keeps_its_meaning() {
    if !has_java() {
        return;
    }
    let sandbox = released();
    for kind in ["auto", "jasml", "patch"] {
        sandbox.run(&format!("jasm -nowarn -d old/{kind} computed/{kind}/result")).ok();
    }
    sandbox.run("jasm --auto -d new/auto computed/auto/source").ok();
    sandbox.run("jasml -c --out new/jasml computed/jasml/source").ok();
    sandbox.write("new/patch/Countdown.class", sandbox.read("old/auto/Countdown.class"));
    sandbox.run("patch --in-place new/patch/Countdown.class computed/patch/source/Fix.jasm").ok();
    for kind in ["auto", "jasml", "patch"] {
        sandbox.run(&format!("diff --ignore frames old/{kind} new/{kind}")).ok();
        sandbox.run(&format!("verify new/{kind}")).ok();
    }
}

#[test]
fn released_jasmin_directives_and_markers_give_the_same_bytes() {
    let sandbox = format_2();
    sandbox.run("jasm -nowarn -d out sources").ok();
    assert_eq!(sums(&sandbox, "out"), sandbox.read_text("SHA256SUMS"));
}

#[test]
fn released_markers_keep_their_meaning() {
    if !has_java() {
        return;
    }
    let sandbox = format_2();
    sandbox.run("verify sources/Markers.jasm").ok();
    sandbox.run("jasm -d old computed/result").ok();
    sandbox.run("jasm -d new computed/source").ok();
    sandbox.run("diff --ignore frames old new").ok();
    sandbox.run("verify new").ok();
}

#[test]
fn a_released_tree_packs_whole() {
    let sandbox = format_2();
    sandbox.run("jasm -o new.jar tree").quiet();
    let line = |entry: &zip::Entry| {
        let method = if entry.stored { "stored" } else { "deflated" };
        format!("{} {:08x} {method} {}\n", sha256(&entry.contents), entry.time, entry.name)
    };
    let entries = zip::unpack(&sandbox.read("new.jar"));
    assert_eq!(entries.iter().map(line).collect::<String>(), sandbox.read_text("ENTRIES"));
}

#[test]
fn a_released_baseline_accepts_its_findings() {
    if !has_java() {
        return;
    }
    let sandbox = format_2();
    sandbox.run("jasm -o app.jar baseline/App.jasm").ok();
    sandbox.run("link app.jar").exits(1);
    sandbox.run("link app.jar --baseline baseline/known.txt").quiet();
}

#[test]
fn a_released_excerpt_knows_the_members_that_it_was_made_from() {
    const MARK: &str = "// for patch: made from member ";
    let sandbox = format_2();
    sandbox.run("jasm -nowarn -d old excerpt/Target.jasm").ok();
    let excerpt = sandbox.read_text("excerpt/Excerpt.jasm");
    // A member that a patch leaves as it is passes whatever its digest, so each one is edited.
    let edited = excerpt.replace(MARK, &format!("@-Edited {{ }} {MARK}"));
    sandbox.write("Fix.jasm", &edited);
    let report = sandbox.run("patch --no-verify old/Target.class Fix.jasm -o New.class").ok();
    let replaced = [report.stdout, report.stderr].concat().matches("replaced ").count();
    assert_eq!(replaced, excerpt.matches(MARK).count());

    sandbox.write("Other.jasm", edited.replace("@-Edited", "@-Other"));
    sandbox.run("patch --no-verify New.class Other.jasm --dry-run").exits(1).stderr_has("stale-patch");
}

/// Text that 282a946 took is now an error. After the changelog's step it gives the class that it gave then.
fn migrates(name: &str, stored: &[u8], code: &str, migrated: &str, released_sum: &str) {
    let sandbox = Sandbox::new();
    let source = format!("{name}.jasm");
    sandbox.write(&source, stored);
    sandbox.run(&format!("jasm -d out {source}")).exits(1).stderr_has(code);
    sandbox.write(&source, migrated);
    sandbox.run(&format!("jasm -d out {source}")).ok();
    assert_eq!(sums(&sandbox, "out"), format!("{released_sum}  {name}.class\n"));
}

#[test]
fn latin_1_text_gives_the_released_class_once_it_is_saved_as_utf_8() {
    let text = "class A version 52:0 { static Field s:\"Ljava/lang/String;\" = \"Jörg\"; }";
    let latin_1: Vec<u8> = text.chars().map(|character| u8::try_from(character).unwrap()).collect();
    migrates(
        "A",
        &latin_1,
        "not-utf8",
        text,
        "19e746abf5f877150abb133476bac1ed4319806a397d55b0a80f610d03cf800b",
    );
}

#[test]
fn text_with_a_stray_character_gives_the_released_class_once_that_is_deleted() {
    let text = "class B version 52:0 { static Method f:\"()I\" stack 1 { bipush −5; ireturn; } }";
    let sum = "ab299c190f2c31f825c08ecab730a47b55e2a4c9c8751a5e5dfb9de4aed92784";
    migrates("B", text.as_bytes(), "stray-character", &text.replace('−', ""), sum);
}

#[test]
fn text_with_a_number_that_was_cut_gives_the_released_class_once_that_is_allowed() {
    let text = "class C version 52:0 { static Method f:\"()V\" stack 70000 { return; } }";
    let sum = "1e7306a7db5e1033bfbf5c446f02d3335f9f7c628a9780d912d3d62b8b37dafa";
    migrates("C", text.as_bytes(), "value-cut", &format!("#[allow(value-cut)]\n{text}"), sum);
}

//! CAP archives, their components and export files, through `jdec` and `jcoder`.

mod common;

use common::Sandbox;

/// A sandbox with both samples as trees of files, and as `applet.cap`.
fn samples() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/java_card", "source");
    sandbox.run("jcoder -d files source").quiet();
    sandbox.run("jcoder -o applet.cap source/applet.jcod").quiet();
    sandbox
}

#[test]
fn the_manual_holds() {
    common::follow_page(&Sandbox::new(), "docs/java-card.md");
}

#[test]
fn a_cap_archive_comes_back_through_a_tree_and_through_one_text() {
    let sandbox = samples();
    for commands in [
        ["jdec -d text applet.cap", "jcoder -o back.cap text"],
        ["jcdec -g -o all.jcod applet.cap", "jcoder -o back.cap all.jcod"],
    ] {
        commands.iter().for_each(|command| drop(sandbox.run(command).quiet()));
        assert!(sandbox.read("back.cap") == sandbox.read("applet.cap"), "{commands:?}");
    }
}

#[test]
fn every_component_has_its_fields_named() {
    let sandbox = samples();
    let text = sandbox.run("jdec files").quiet().stdout;
    for line in [
        "0x06; // flags: ACC_EXPORT ACC_APPLET",
        "54; // component_sizes, Descriptor",
        "16; // install_method_offset",
        "6b, 0x800300; // #0 StaticMethodref, package 0 class 3 token 0",
        "0x8003; // super_class_ref: package 0 class 3",
        "{ // method_info: offset 16",
        "0x8C 0x0000; // 12: invokespecial",
        "0x7A; // 36: return",
        "3b; // type: byte",
        "Bytes[]s { // offsets_to_byte2_indices",
        "1b; // static_method_count",
        "1b, 0x09, 16, 8, 17, 0, 0; // ACC_PUBLIC ACC_STATIC",
        "Component(200) { // custom component",
        "Bytes[]b { // package_name",
        "10i; // component_sizes, StaticResources",
        "Bytes[]b { // interface_name",
        "2b; // CAP22_inheritable_public_method_token_count",
        "0, 0, 7;",
        "Bytes[]z { // static_resource",
        "#3; // name_index: bank/Bank",
    ] {
        assert!(text.lines().any(|found| found.trim() == line), "no `{line}` in\n{text}");
    }
}

#[test]
fn a_component_alone_is_decoded_as_far_as_it_can_be() {
    let sandbox = samples();
    sandbox.write("alone/Class.cap", sandbox.read("files/bank/javacard/Class.cap"));
    sandbox.run("jdec alone/Class.cap").quiet().stdout_has("signature_pool_length");
    sandbox.write("alone/Method.cap", sandbox.read("files/shop/javacard/Method.cap"));
    sandbox.run("jdec alone/Method.cap").quiet().stdout_has("only the Descriptor component tells");
    sandbox.run("jdec files/shop/javacard/Method.cap").quiet().stdout_has("stableswitch");
}

#[test]
fn a_later_format_comes_through_as_bytes_without_a_warning() {
    let sandbox = samples();
    let mut header = sandbox.read("files/bank/javacard/Header.cap");
    header[7] = 9;
    sandbox.write("files/bank/javacard/Header.cap", header);
    sandbox.run("jdec files/bank/javacard/Class.cap").quiet().stdout_has("this CAP format is not decoded");
}

#[test]
fn damage_is_named() {
    let sandbox = samples();
    sandbox.write("Import.cap", &sandbox.read("files/shop/javacard/Import.cap")[..9]);
    sandbox.run("jdec Import.cap").ok().stderr_has("offset 0x0, Import: declares 11 bytes, 6 remain");
    sandbox.run("jdec -strict Import.cap").exits(1);
}

#[test]
fn damaged_files_come_back_exactly() {
    let (sandbox, mut random) = (samples(), fastrand::Rng::with_seed(6));
    let files = sandbox.tree("files");
    for round in 0..40 {
        for (path, bytes) in files.iter().filter(|(path, _)| path.contains("javacard")) {
            let (mut bytes, at) = (bytes.clone(), random.usize(..bytes.len()));
            match random.u8(..4) {
                0 => bytes.truncate(at),
                1 => bytes.insert(at, random.u8(..)),
                2 => bytes[at] = random.u8(..),
                _ => {}
            }
            sandbox.write(format!("damaged/{round}/{path}"), bytes);
        }
    }
    sandbox.run("jdec -d text damaged").ok();
    sandbox.run("jcoder -nowarn -d back text").quiet();
    assert!(sandbox.tree("back") == sandbox.tree("damaged"));
}

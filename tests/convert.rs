//! The `convert` command.
#![cfg(feature = "cli")]

mod common;

use common::Sandbox;

/// Converts the sources in `old`, and assembles both folders.
fn convert(sandbox: &Sandbox, flags: &str) {
    sandbox.run(&format!("convert {flags} -d new old")).ok();
    sandbox.run("jasm -d before old").ok();
    sandbox.run("jasm -d after new").ok();
}

/// The JCOD of a JASM class, as `old/T.jcod`.
fn with_jcod_of(class: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("T.jasm", class).run("jasm --auto -d made T.jasm").ok();
    sandbox.run("jdec -d old made").ok();
    sandbox
}

#[test]
fn the_manual_holds() {
    common::follow_page(&Sandbox::new(), "docs/convert.md");
}

#[test]
fn every_language_keeps_its_meaning_or_its_bytes() {
    let sandbox = Sandbox::new();
    sandbox
        .copy("tests/data/jasmin/Everything.j", "old/a/Everything.j")
        .copy("examples/Lambda.jasm", "old/Lambda.jasm");
    sandbox
        .copy("examples/Empty.jcod", "old/Empty.jcod")
        .write("old/B.jasml", "public class a.B extends java.lang.Object {}");
    convert(&sandbox, "");
    assert_eq!(
        sandbox.tree("new").into_keys().collect::<Vec<_>>(),
        ["B.jasm", "Empty.jasm", "Lambda.jasm", "a/Everything.jasm"]
    );
    assert!(
        sandbox
            .read_text("new/a/Everything.jasm")
            .starts_with("// Most of the language in one class that runs.\n")
    );
    assert!(!sandbox.read_text("new/Lambda.jasm").contains("ConstantPool"));
    sandbox.run("diff before after").ok();
    convert(&sandbox, "--exact");
    assert!(sandbox.tree("before") == sandbox.tree("after"));
}

#[test]
fn frames_are_left_to_the_assembler_only_if_it_computes_the_same() {
    for (frame, is_computed) in [("", true), ("stack_frame_type full; locals_map float;", false)] {
        let code = format!("iload_0; ifeq end; end: {frame} return;");
        let sandbox =
            with_jcod_of(&format!("class T version 52:0 {{ static Method f:\"(I)V\" {{ {code} }} }}"));
        convert(&sandbox, "");
        let text = sandbox.read_text("new/T.jasm");
        assert_eq!(
            (text.contains("#[auto]"), text.contains("stack_frame_type")),
            (is_computed, !is_computed),
            "{text}"
        );
        sandbox.run("diff before after").ok();
    }
}

#[test]
fn a_fault_that_is_no_part_of_the_meaning_is_kept() {
    let sandbox = with_jcod_of("class T version 52:0 { const #20 = class \"a.b\"; }");
    convert(&sandbox, "");
    sandbox.run("verify after").exits(1).stderr_has("a.b");
}

#[test]
fn a_file_that_is_no_class_stays_jcod() {
    let sandbox = with_jcod_of("class T version 52:0 { }");
    sandbox.write("old/T.jcod", sandbox.read_text("old/T.jcod") + "class Cut { 0xCAFEBABE; 0; 52; 9; }");
    sandbox.run("convert -d new old").ok().stderr_has("stays-jcod");
    convert(&sandbox, "");
    assert_eq!(sandbox.tree("new").into_keys().collect::<Vec<_>>(), ["T.jasm", "T.jcod"]);
    assert_eq!(sandbox.read("after/Cut.class"), sandbox.read("before/Cut.class"));
}

#[test]
fn an_error_or_a_clash_loses_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("old/Bad.jasm", "class {").write("old/Good.jasm", "class Good { /* mine */ }");
    sandbox.run("convert -d new old").exits(1);
    assert_eq!(sandbox.tree("new").into_keys().collect::<Vec<_>>(), ["Good.jasm"]);
    sandbox.run("convert -d old old/Good.jasm").exits(1).stderr_has("is an input");
    assert!(sandbox.read_text("old/Good.jasm").contains("mine"));
}

//! `classforge diff`.

mod common;

use common::{Outcome, Sandbox};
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
        json!({ "path": "notes.txt", "kind": "resource", "change": "changed", "parts": [] })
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
fn the_recipes_work() {
    let sandbox = Sandbox::new();
    common::follow_page(&sandbox, "docs/compare.md");
    let shown = std::fs::read_to_string(common::project_path("docs/flow.svg")).unwrap();
    assert_eq!(sandbox.read_text("flow.svg"), shown, "docs/flow.svg is not what its recipe draws");
}

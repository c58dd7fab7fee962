//! How the members of a source are merged into their class.

use crate::common::{self, Sandbox};
use crate::{SHOP, by_hand, edit, refused, shop};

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

#[test]
fn text_that_was_made_from_another_member_is_refused() {
    let Some(sandbox) = shop() else { return };
    let moved = SHOP
        .replace("line 1", "line 9")
        .replace("public static final Field", "const #1 = long 1l; public static final Field");
    sandbox.write("Moved.jasm", moved).run("jasm --auto -o moved.jar Moved.jasm").ok();
    sandbox.write("Next.jasm", SHOP.replace("ifge", "ifgt")).run("jasm --auto -o next.jar Next.jasm").ok();
    sandbox.run("patch lib.jar --remove p.Shop.price --force -o gone.jar").ok();
    edit(&sandbox, "price lib.jar", "iconst_2", "iconst_3")
        .run("patch moved.jar Fix.jasm -o new.jar")
        .quiet();
    sandbox.run("patch --in-place new.jar Fix.jasm").quiet().stdout_has("the same as before");
    sandbox.run("patch next.jar Fix.jasm -o no.jar").exits(1).stderr_has("stale-patch");
    sandbox.run("patch gone.jar Fix.jasm -o no.jar").exits(1).stderr_has("no longer there");
    assert!(!sandbox.exists("no.jar"));
    sandbox.run("patch next.jar Fix.jasm --force -o new.jar").quiet();
    sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout_has("12");
    sandbox.write("Fix.jasm", sandbox.read_text("Fix.jasm").replace("price", "prize").replace('\n', "\r\n"));
    sandbox
        .run("patch next.jar Fix.jasm --dry-run --force")
        .ok()
        .stdout_has("added method p/Shop.prize:(I)I (beside price)");
}

/// Saved patches hold these digests, so a change here would make them all stale.
#[test]
fn the_comments_of_an_excerpt_never_change() {
    let Some(sandbox) = shop() else { return };
    sandbox.copy("examples/Lambda.jasm", "Lambda.jasm").run("jasm -o Lambda.class Lambda.jasm").quiet();
    let text =
        sandbox.run("jdis --method * --class Shop --class *Lambda lib.jar Lambda.class").quiet().stdout;
    let comments: Vec<_> =
        text.lines().filter_map(|line| line.trim().strip_prefix("// for patch: made from ")).collect();
    assert_eq!(
        comments,
        [
            "class flags 0x0031",
            "member c88f88f4-a0c7cebc3cbe0f75",
            "member fbaca4de-44ac6339e4657565",
            "member 7a3d6b01-e6cdb171c8d68f48",
            "member 75cd8a22-9c3c9373205e1fae",
            "member f883763d-1dc6111be1075f86",
            "class flags 0x0021",
            "member 63a7b266-7a1fd1e6c3c90ae1",
            "member f1618b5a-c9a9993a2abbf6da"
        ]
    );
}

#[test]
fn a_member_written_by_hand_keeps_what_it_does_not_mention() {
    let Some(sandbox) = shop() else { return };
    let load =
        r#"@+p/Logged { level = 2 } public static Method load:"(II)V" 1: @+p/Extra { } { nop; return; }"#;
    by_hand(&sandbox, load, "").quiet().stdout_has("kept Exceptions, Signature");
    let text = sandbox.run("jdis --method load new.jar").stdout;
    for word in ["Timed", "\"s\"", "level", "<T:", "IOException", "First", "Second", "Extra", "nop"] {
        assert!(text.contains(word), "{word}: {text}");
    }
    assert_eq!(text.matches("Logged").count(), 1);

    by_hand(&sandbox, r#"public static Method secret:"()V";"#, "")
        .quiet()
        .stdout_has("now public, no longer private, kept Code");
    edit(&sandbox, "load lib.jar", "throws java/io/IOException", "")
        .run("patch lib.jar Fix.jasm -o new.jar")
        .quiet();
    assert!(!sandbox.run("jdis new.jar").stdout.contains("IOException"));
}

#[test]
fn unreachable_code_is_accepted() {
    let Some(sandbox) = shop() else { return };
    for (from, to, result, is_left_out) in [
        ("line 1;", "bipush 77; ireturn; line 1;", "77", false),
        ("ifge", "pop; goto", "8", false),
        ("imul;", "ireturn; imul;", "2", true),
    ] {
        let outcome = edit(&sandbox, "price lib.jar", from, to).run("patch lib.jar Fix.jasm -o new.jar").ok();
        assert_eq!(outcome.stderr.contains("code-left-out"), is_left_out, "{}", outcome.stderr);
        assert_eq!(sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout.trim(), result);
        assert_eq!(sandbox.run("jdis new.jar").stdout.contains("imul"), !is_left_out);
    }
}

#[test]
fn written_frames_need_no_class_path_but_are_checked() {
    let Some(sandbox) = shop() else { return };
    sandbox.run("patch lib.jar --remove p.Left --remove p.Right --remove p.Base --force -o part.jar").ok();
    for code in ["nop;", "aconst_null; areturn;", "iload_0; ifne Go; aconst_null; areturn; Go:"] {
        edit(&sandbox, "pick part.jar", "iload_0;", &format!("{code} iload_0;"))
            .run("patch part.jar Fix.jasm -o new.jar")
            .quiet();
        sandbox.run("verify new.jar -cp lib.jar").quiet();
    }

    // Stale frames are noticed even if the class's superclass is not at hand.
    sandbox.write("Orphan.jasm", SHOP.replace("p/Shop version", "p/Shop extends q/Absent version"));
    sandbox
        .write("Absent.jasm", "public class q/Absent version 55:0 { }")
        .run("jasm --auto -o lib.jar Orphan.jasm Absent.jasm")
        .ok();
    sandbox.run("patch lib.jar --remove q.Absent --force -o part.jar").ok();
    edit(&sandbox, "price part.jar", "line 1;", "iload_0; ifeq Next; Next:")
        .run("patch part.jar Fix.jasm -o new.jar")
        .quiet();
    sandbox.run("verify new.jar -cp lib.jar").quiet();
}

#[test]
fn an_edited_header_changes_the_flags_that_were_edited() {
    let Some(sandbox) = shop() else { return };
    edit(&sandbox, "n lib.jar", "final super class", "public super class");
    sandbox
        .run("patch lib.jar Fix.jasm -o new.jar")
        .quiet()
        .stdout_has("changed class p/Shop$Part (now public, no longer final)");
    let text = sandbox.run("jdis new.jar").stdout_has("public super class p/Shop$Part").stdout;
    assert_eq!(text.matches("InnerClass public static Part").count(), 2);
    // The header of an earlier version undoes nothing.
    edit(&sandbox, "n lib.jar", "Field", "volatile Field")
        .run("patch --force --in-place new.jar Fix.jasm")
        .quiet();
    sandbox.run("jdis new.jar").stdout_has("public super class p/Shop$Part");
}

#[test]
fn an_edit_of_the_header_that_would_be_ignored_is_refused() {
    let Some(sandbox) = shop() else { return };
    for header in [
        "public class p/Shop",
        "class p/Shop extends p/Base",
        "class p/Shop implements java/io/Serializable",
        "class p/Shop version 61:0",
        "@+p/Timed { } class p/Shop",
        "class p/Shop:\"<T:Ljava/lang/Object;>Ljava/lang/Object;\"",
    ] {
        sandbox.write("Fix.jasm", format!("{header} {{ }}"));
        refused(&sandbox, "Fix.jasm", "header-not-patched");
    }
    edit(&sandbox, "price lib.jar", "version 55:0", "version 52:0");
    refused(&sandbox, "Fix.jasm", "the class has version 55");
    sandbox
        .write("Fix.jasm", "public final class p/Shop { }")
        .run("patch lib.jar Fix.jasm --dry-run")
        .quiet();
}

#[test]
fn many_blocks_for_one_class_give_what_one_block_does() {
    let Some(sandbox) = shop() else { return };
    let concat = r#"REF_invokeStatic:java/lang/invoke/StringConcatFactory.makeConcatWithConstants:"(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;Ljava/lang/invoke/MethodType;Ljava/lang/String;[Ljava/lang/Object;)Ljava/lang/invoke/CallSite;""#;
    let members = |n| {
        format!(
            r#"static Field field{n}:J = {n}l;
            @+p/Timed {{ value = "note{n}" }} static Method method{n}:"(I)Ljava/lang/Object;" throws p/Failure{n} {{
              try t; iload_0; invokedynamic {concat}:text:"(I)Ljava/lang/String;" String "text{n}\u0001"; endtry t; areturn;
              catch t java/lang/Error; stack_frame_type stack1; stack_map java/lang/Throwable; areturn; }}"#
        )
    };
    by_hand(&sandbox, &String::from_iter((0..5).map(members)), "").quiet();
    let blocks = (0..5).map(|n| format!("class p/Shop {{ {} }} class p/Base {{ }}\n", members(n)));
    sandbox
        .write("Blocks.jasm", String::from_iter(blocks))
        .run("patch lib.jar Blocks.jasm -o blocks.jar")
        .quiet();
    assert_eq!(sandbox.run("jdis blocks.jar").stdout, sandbox.run("jdis new.jar").stdout);

    // Each block is still held to its own header and its own comments.
    let price = sandbox.run("jdis --method price lib.jar").stdout;
    let secret = sandbox.run("jdis --method secret lib.jar").stdout;
    sandbox.write("Fix.jasm", secret.clone() + &price.replace("imul", "iadd"));
    sandbox.run("patch lib.jar Fix.jasm -o new.jar").quiet();
    sandbox.write("Fix.jasm", secret.clone() + &price.replace("imul", "isub"));
    sandbox.run("patch new.jar Fix.jasm --dry-run").exits(1).stderr_has("stale-patch");
    sandbox
        .write("Fix.jasm", secret.repeat(2))
        .run("patch lib.jar Fix.jasm --dry-run")
        .exits(1)
        .stderr_has("twice");
    sandbox.write("Fix.jasm", "class p/Shop { } class p/Shop extends p/Base { }");
    refused(&sandbox, "Fix.jasm", "header-not-patched");
}

#[test]
fn many_sources_for_one_class_each_get_their_own_messages() {
    let Some(sandbox) = shop() else { return };
    let method = |name, code| format!(r#"static Method {name}:"()I" {{ {code} ireturn; }}"#);
    let write = |file, member: String| _ = sandbox.write(file, format!("class p/Shop {{\n{member} }}"));
    let patch = || sandbox.run("patch lib.jar A.jasm B.jasm C.jasm -o all.jar --message-format short");
    write("A.jasm", method("first", "iconst_1;"));
    write("B.jasm", method("another", r#"invokestatic first:"()I";"#));
    write("C.jasm", "static Field counter:I;".into());
    let report =
        "added method p/Shop.first:()I\nadded method p/Shop.another:()I\nadded field p/Shop.counter:I\n";
    assert_eq!(patch().quiet().stdout, report);
    let members = [method("first", "iconst_1;"), method("another", r#"invokestatic first:"()I";"#)].concat();
    by_hand(&sandbox, &(members + "static Field counter:I;"), "").quiet();
    assert_eq!(sandbox.run("jdis all.jar").stdout, sandbox.run("jdis new.jar").stdout);

    write("B.jasm", method("another", r#"invokestatic absent:"()I";"#));
    patch().exits(1).stderr_has("B.jasm:2:").stderr_has("absent");
    write("B.jasm", method("another", "L0: pop; goto L0;"));
    patch().exits(1).stderr_has("B.jasm:2:").stderr_has("stack-underflow");
    write("B.jasm", method("first", "iconst_2;"));
    patch().exits(1).stderr_has("B.jasm:2:").stderr_has("A.jasm has this member too");
}

#[test]
fn a_name_is_misspelt_even_if_another_source_replaces_the_member() {
    let Some(sandbox) = shop() else { return };
    let source = |name| format!(r#"class p/Shop {{ static Method {name}:"(I)I" {{ iload_0; ireturn; }} }}"#);
    sandbox.write("A.jasm", source("price").replace("static", "public static"));
    sandbox.write("B.jasm", source("prize"));
    refused(&sandbox, "A.jasm B.jasm", "did you mean `price`?");
}

#[test]
fn the_comments_of_one_block_say_nothing_of_another() {
    let Some(sandbox) = shop() else { return };
    // This block keeps the comment of a method, but not the method.
    let shown = sandbox.run("jdis --method price lib.jar").stdout;
    let comments = shown.lines().filter(|line| line.contains("// for patch: made from member"));
    let emptied = format!("class p/Shop {{\n{}\n}}\n", String::from_iter(comments));
    let by_hand = r#"class p/Shop { public static Method price:"(I)I"; }"#;
    sandbox.write("Emptied.jasm", &emptied).write("Hand.jasm", by_hand).write("Both.jasm", emptied + by_hand);
    for sources in ["Emptied.jasm Hand.jasm", "Both.jasm"] {
        let run = sandbox.run(&format!("patch lib.jar {sources} --dry-run")).quiet();
        assert!(run.stdout.contains("kept Code"), "{}", run.stdout);
    }
}

#[test]
fn blocks_that_pin_other_pools_are_reported_in_their_order() {
    let Some(sandbox) = shop() else { return };
    let block = |class, name, text| {
        format!(
            r#"class p/{class} {{ const #1 = String "{text}"; static Method {name}:"()Ljava/lang/String;" {{ ldc #1; areturn; }} }}"#
        )
    };
    sandbox.write("A.jasm", block("Shop", "first", "one") + &block("Base", "second", "two"));
    sandbox.write("B.jasm", block("Shop", "third", "three"));
    let report = sandbox.run("patch lib.jar A.jasm B.jasm -o new.jar").quiet().stdout;
    let members = ["Shop.first", "Base.second", "Shop.third"];
    assert_eq!(report, members.map(|it| format!("added method p/{it}:()Ljava/lang/String;\n")).concat());
    for (method, text) in [("first", "one"), ("second", "two"), ("third", "three")] {
        let shown = sandbox.run(&format!("jdis --method {method} new.jar")).stdout;
        assert!(shown.contains(&format!("String \"{text}\"")), "{shown}");
    }
}

#[test]
fn a_message_about_a_field_or_a_constant_names_its_own_source() {
    let Some(sandbox) = shop() else { return };
    let patch = || sandbox.run("patch lib.jar A.jasm B.jasm --dry-run --message-format short").exits(1);
    sandbox.write("B.jasm", "class p/Shop { static Field counter:I; }");
    sandbox.write("A.jasm", "class p/Shop {\npublic private static Field both:I; }");
    assert!(patch().stderr.lines().any(|line| line.starts_with("A.jasm:2:") && line.contains("error[")));
    let long = "x".repeat(70_000);
    sandbox
        .write("A.jasm", format!(r#"class p/Shop {{ static Field text:"Ljava/lang/String;" = "{long}"; }}"#));
    assert!(patch().stderr.starts_with("A.jasm:1:"));
    let members = [
        r#"static native Method dotted:"()V" throws "java.io.IOException";"#.into(),
        r#"@Attribute "X" length 900 { 1 } static Field spills:I;"#.into(),
        r#"SourceFile "Other.java"; Attribute "X" length 900 { 1 }"#.into(),
        String::from_iter((0..33_000).map(|n| format!("static Field many{n}:I = {n};"))),
    ];
    for member in members {
        sandbox.write("A.jasm", format!("class p/Shop {{ {member} }}"));
        let messages = patch().stderr;
        assert!(messages.contains("A.jasm:1:") && !messages.contains("B.jasm"), "{messages}");
    }
}

#[test]
fn many_new_members_elsewhere_neither_hide_a_misspelt_name_nor_widen_ldc() {
    let Some(sandbox) = shop() else { return };
    let fields = |count| String::from_iter((0..count).map(|n| format!("static Field many{n}:I;")));
    let methods = (0..300).map(|n| format!(r#"static native Method a{n}z{n}:"()V";"#));
    let class = format!(
        r#"class A version 49:0 {{ {} static native Method wanted:"()V"; }}"#,
        String::from_iter(methods)
    );
    sandbox.write("A.jasm", class).run("jasm -o A.class A.jasm").quiet();
    sandbox.write("Many.jasm", format!("class A {{ {} }}", fields(3000)));
    sandbox.write("Typo.jasm", r#"class A { static native Method wantet:"()V"; }"#);
    sandbox.run("patch A.class Typo.jasm Many.jasm --dry-run").exits(1).stderr_has("did you mean `wanted`?");

    let jump = r#"static Method jumps:"()V" { iconst_0; ifeq 7; ldc "one"; pop; return; }"#;
    sandbox.write("Fix.jasm", format!("class p/Shop {{ {} }} class p/Shop {{ {jump} }}", fields(300)));
    sandbox.run("patch lib.jar Fix.jasm --dry-run --force").exits(0);
}

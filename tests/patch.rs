//! `classforge patch`.

mod common;

use common::zip::{self, Entry};
use common::{Outcome, Sandbox, greeter, greeter_class, has_java};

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
    sandbox.write("src/A.jasm", common::greeter("A", "old") + copy + &common::greeter("A", "old too"));
    sandbox.write(format!("src/{}", MANIFEST.0), MANIFEST.1).run("jasm -o lib.jar src").quiet();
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

const SHOP: &str = r#"
public final super class p/Shop version 55:0 {
  public static final Field LIMIT:I = 5000;
  public static Method price:"(I)I" { line 1; iload_0; ifge Fine; iconst_0; ireturn; Fine: iload_0; iconst_2; imul; ireturn; }
  @+p/Timed { value = { 1, "s" } } @+p/Logged { }
  public static Method load:"(II)V":"<T:Ljava/lang/Object;>(II)V" throws java/io/IOException 0: @+p/First { } 1: @+p/Second { } { return; }
  public static Method pick:"(Z)Lp/Base;" {
    iload_0; ifeq Other; aconst_null; checkcast p/Left; goto Done; Other: aconst_null; checkcast p/Right; Done: areturn;
  }
  private static Method secret:"()V" { return; }
  InnerClass private static final Part = class p/Shop$Part of class p/Shop;
}
final super class p/Shop$Part version 55:0 { Field n:I; InnerClass private static final Part = class p/Shop$Part of class p/Shop; }
public super class p/Main version 55:0 {
  public static Method main:"([Ljava/lang/String;)V" {
    getstatic java/lang/System.out:"Ljava/io/PrintStream;"; iconst_4; invokestatic p/Shop.price:"(I)I";
    invokevirtual java/io/PrintStream.println:"(I)V"; ldc class p/Shop; pop; sipush 5000; pop; return;
  }
}
super class p/Base version 55:0 { }
super class p/Left extends p/Base version 55:0 { }
super class p/Right extends p/Base version 55:0 { }"#;

/// Has [`SHOP`] in `lib.jar`. It is `None` without a JDK.
fn shop() -> Option<Sandbox> {
    let sandbox = has_java().then(Sandbox::new)?;
    sandbox.write("Shop.jasm", SHOP).run("jasm --auto -o lib.jar Shop.jasm").quiet();
    Some(sandbox)
}

/// Saves what `jdis` shows as `Fix.jasm`, with one edit.
fn edit<'s>(sandbox: &'s Sandbox, shown: &str, from: &str, to: &str) -> &'s Sandbox {
    let text = sandbox.run(&format!("jdis --method {shown}")).quiet().stdout;
    assert!(text.contains(from), "{text}");
    sandbox.write("Fix.jasm", text.replacen(from, to, 1))
}

fn by_hand(sandbox: &Sandbox, members: &str, flags: &str) -> Outcome {
    sandbox.write("Fix.jasm", format!("class p/Shop {{ {members} }}"));
    sandbox.run(&format!("patch lib.jar Fix.jasm -o new.jar {flags}"))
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
fn new_code_must_link() {
    let Some(sandbox) = shop() else { return };
    let calling =
        |target: &str| format!("static Method f:\"()V\" {{ invokestatic {target}:\"()V\"; return; }}");
    by_hand(&sandbox, &calling("java/lang/System.gcc"), "").exits(1).stderr_has("NoSuchMethodError");
    by_hand(&sandbox, &calling("java/lang/Object.notify"), "")
        .exits(1)
        .stderr_has("IncompatibleClassChangeError");
    by_hand(&sandbox, &calling("q/Absent.f"), "").ok().stderr_has("q/Absent");

    // What the old member could not link is not the patch's fault, but another call is.
    by_hand(&sandbox, &calling("java/lang/System.gcc"), "--no-verify").quiet();
    edit(&sandbox, "f new.jar", "invokestatic", "nop; invokestatic")
        .run("patch new.jar Fix.jasm --dry-run")
        .quiet();
    edit(&sandbox, "f new.jar", "gcc", "gccc").run("patch new.jar Fix.jasm --dry-run").exits(1);

    // The checks see every part of the run.
    let later = format!("{} }} class p/Main {{ {}", calling("p/Main.f"), calling("p/Helper.f"));
    sandbox.write(
        "Helper.jasm",
        format!("class p/Helper version 55:0 {{ {} }}", calling("java/lang/System.gc")),
    );
    by_hand(&sandbox, &later, "--add Helper.jasm").quiet().stdout_has("added class p/Helper\n");
    sandbox.run("patch new.jar --add Helper.jasm --dry-run").exits(1).stderr_has("already");
    sandbox.run("patch new.jar --remove p.Helper --add Helper.jasm --dry-run").quiet();
    sandbox
        .run("patch lib.jar --release 8 --add Helper.jasm --dry-run")
        .exits(1)
        .stderr_has("UnsupportedClassVersionError");
}

#[test]
fn new_classes_can_need_each_other() {
    let Some(sandbox) = shop() else { return };
    let either = r#"static Method f:"(Lq/B;Lq/C;)Lq/B;" { aload_0; ifnull Other; aload_0; goto Done; Other: aload_1; Done: areturn; }"#;
    sandbox.write("more/A.jasm", format!("class q/A version 55:0 {{ {either} }}"));
    sandbox.write("more/B.jasm", format!("class q/B version 55:0 {{ {either} }}"));
    sandbox.write("more/C.jasm", "class q/C extends q/B version 55:0 { }");
    sandbox.run("patch lib.jar --add more -o new.jar").quiet().stdout_has("added class q/C");
    sandbox.run("verify new.jar").quiet();
}

/// The patch writes nothing and names its cause, and `--force` writes it with a warning.
#[track_caller]
fn refused(sandbox: &Sandbox, arguments: &str, cause: &str) {
    sandbox
        .run(&format!("patch lib.jar {arguments} -o no.jar"))
        .exits(1)
        .stderr_has(cause)
        .stderr_has("--force");
    assert!(!sandbox.exists("no.jar"));
    sandbox.run(&format!("patch lib.jar {arguments} -o forced.jar --force")).ok().stderr_has(cause);
}

#[track_caller]
fn refused_by_hand(sandbox: &Sandbox, members: &str, cause: &str) {
    refused(sandbox.write("Fix.jasm", format!("class p/Shop {{ {members} }}")), "Fix.jasm", cause);
}

#[test]
fn a_patch_that_breaks_a_user_is_refused() {
    let Some(sandbox) = shop() else { return };
    refused(&sandbox, "--remove p.Shop.price:(I)I", "p/Shop.price:(I)I is still in use: p/Main.main");
    sandbox.jdk("java", "-cp forced.jar p.Main").exits(1).stderr_has("NoSuchMethodError");
    refused(&sandbox, "--remove p.Left", "p/Left is still in use: p/Shop");
    assert!(!zip::names(&sandbox.read("forced.jar")).contains(&"p/Left.class".into()));
    refused_by_hand(&sandbox, r#"private static Method price:"(I)I";"#, "IllegalAccessError: p/Main.main");

    let removing = |what: &str| sandbox.run(&format!("patch lib.jar --remove {what} -o new.jar"));
    removing("p/Shop.secret").quiet().stdout_has("removed method p/Shop.secret:()V");
    removing("p.Shop.price --remove p.Main").quiet();
    removing("p.Shop.secrte").exits(1).stderr_has("did you mean `secret`");
    removing("p.Shpo").exits(1).stderr_has("did you mean `p/Shop`");
    // Another jar may have the class too.
    sandbox.write("copy.jar", sandbox.read("lib.jar"));
    removing("p.Left -cp copy.jar").quiet();

    // The users of a class file lie in its folders.
    sandbox.run("jasm --auto -d out Shop.jasm").ok();
    sandbox.run("patch out/p/Shop.class --remove p.Shop.price --dry-run").exits(1).stderr_has("p/Main.main");
}

#[test]
fn users_that_no_instruction_shows_are_seen() {
    if !has_java() {
        return;
    }
    let job = r#"
        public abstract class p/Job implements java/lang/Runnable version 52:0 { public Method run:"()V" { return; } }
        public class p/Chore extends p/Job version 52:0 { }"#;
    let sandbox = Sandbox::new();
    sandbox.write("src/All.jasm", format!("{job}{}", greeter("p/Main", "hello")));
    sandbox.write("src/META-INF/MANIFEST.MF", "Manifest-Version: 1.0\nMain-Class: p.Main\n");
    sandbox.write("src/META-INF/services/java.lang.Runnable", "p.Chore # the only one\r\n");
    sandbox.run("jasm --auto -o lib.jar src").ok();
    refused(&sandbox, "--remove p.Main", "the manifest's Main-Class");
    refused(&sandbox, "--remove p.Main.main", "the manifest's Main-Class");
    refused(&sandbox, "--remove p.Chore", "META-INF/services/java.lang.Runnable");
    refused(&sandbox, "--remove p.Job.run", "AbstractMethodError");
    sandbox.write("Fix.jasm", r#"class p/Job { Method run:"()V" { nop; return; } }"#);
    refused(&sandbox, "Fix.jasm", "the callers of java/lang/Runnable");
}

#[test]
fn a_misspelt_name_is_refused() {
    let Some(sandbox) = shop() else { return };
    let method = |name: &str| format!("static Method {name} {{ iload_0; ireturn; }}");
    refused_by_hand(&sandbox, &method(r#"prize:"(I)I""#), "did you mean `price`?");
    refused_by_hand(&sandbox, &method(r#"price:"(II)I""#), "did you mean `price:(I)I`?");
    refused_by_hand(
        &sandbox,
        r#"public Method hashcode:"()I" { iconst_0; ireturn; }"#,
        "did you mean `hashCode`?",
    );
    by_hand(&sandbox, r#"public Method hashCode:"()I" { iconst_0; ireturn; }"#, "").quiet();
    by_hand(&sandbox, &method(r#"discount:"(I)I""#), "").quiet();
    let user = r#"static Method both:"()I" { iconst_1; invokestatic prize:"(I)I"; ireturn; }"#;
    by_hand(&sandbox, &(method(r#"prize:"(I)I""#) + user), "").quiet();

    for class in ["java/lang/Sytem", "p/Shpo"] {
        refused_by_hand(
            &sandbox,
            &format!("static Method f:\"()V\" {{ invokestatic {class}.gc:\"()V\"; return; }}"),
            class,
        );
    }
}

/// Compiles sources of the package `p` into a folder. Each starts with `class NAME`.
fn compile(sandbox: &Sandbox, folder: &str, flags: &str, sources: &[&str]) {
    let mut files = String::new();
    for source in sources {
        let path = format!("{folder}-src/{}.java", source.split(' ').nth(1).unwrap());
        sandbox.write(&path, format!("package p; public {source}"));
        files += &format!(" {path}");
    }
    sandbox.jdk("javac", &format!("-J-XX:TieredStopAtLevel=1 -nowarn {flags} -d {folder}{files}")).ok();
}

fn pack_folder(sandbox: &Sandbox, folder: &str) {
    let entries: Vec<_> = sandbox.tree(folder).iter().map(|(path, bytes)| Entry::new(path, bytes)).collect();
    sandbox.write("lib.jar", zip::pack(&entries));
}

#[test]
fn a_constant_whose_copies_would_stay_is_refused() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let limits = r#"class Limits { static final int SMALL = 3, KEY = 77, FOLDED = 410; static final long ONE = 1;
        static final String NAME = "shop"; static final boolean DEBUG = false; }"#;
    let user = r#"class User { int small() { return Limits.SMALL; } long one() { return Limits.ONE; }
        String name(int n) { return "the " + Limits.NAME + n; } void debug() { if (Limits.DEBUG) System.gc(); }
        int key(int n) { switch (n) { case Limits.KEY: return n; } return n + Limits.FOLDED * 2; } }"#;
    compile(&sandbox, "old", "", &[limits, user]);
    pack_folder(&sandbox, "old");
    for (field, cause) in [
        ("SMALL:I = 4", "p/User.small"),
        ("ONE:J = 2l", "p/User.one"),
        ("KEY:I = 78", "p/User.key"),
        (r#"NAME:"Ljava/lang/String;" = "store""#, "p/User.name"),
        ("DEBUG:Z = 1", "p/User"),
        ("FOLDED:I = 1", "no code reads the field"),
    ] {
        sandbox.write("Fix.jasm", format!("class p/Limits {{ static final Field {field}; }}"));
        refused(&sandbox, "Fix.jasm", cause);
    }
    sandbox.write("Fix.jasm", "class p/Limits { static final Field SMALL:I = 3; }");
    sandbox.run("patch lib.jar Fix.jasm --dry-run").quiet();

    compile(&sandbox, "new", "", &[&limits.replace("false", "true"), user]);
    refused(&sandbox, "new/p/Limits.class", "p/User");
    sandbox.run("patch lib.jar new --dry-run").ok();
}

#[test]
fn a_compiled_class_replaces_its_class() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let main = "class Main { public static void main(String[] a) { System.out.print(Lib.word()); } }";
    let lib = |body: &str| format!("class Lib {{ static Object word() {{ return {body}; }} }}");
    let anonymous =
        |word: &str| lib(&format!("new Object() {{ public String toString() {{ return \"{word}\"; }} }}"));
    let runs = |word: &str| assert_eq!(sandbox.jdk("java", "-cp new.jar p.Main").ok().stdout, word);
    compile(&sandbox, "old", "--release 8", &[main, &lib("\"old\"")]);
    compile(&sandbox, "nested", "--release 8", &[&anonymous("nested")]);
    compile(&sandbox, "newer", "--release 11", &[&lib("\"newer\"")]);
    compile(&sandbox, "other", "--release 8", &[&anonymous("other"), "class Main { }"]);
    pack_folder(&sandbox, "old");

    refused(&sandbox, "newer/p/Lib.class", "javac --release 8");
    refused(&sandbox, "--remove p.Lib --add newer/p/Lib.class", "needs-newer-java");
    refused(&sandbox, "nested/p/Lib.class", "p/Lib$1 is not found");
    sandbox.run("patch lib.jar nested -o new.jar").quiet().stdout_has("replaced class p/Lib\n");
    runs("nested");

    // The fix is in the anonymous class alone.
    sandbox.write("lib.jar", sandbox.read("new.jar"));
    refused(&sandbox, "other/p/Lib.class", "nested-class-left-out");
    sandbox.run("patch lib.jar other/p/Lib*.class -o new.jar").quiet();
    runs("other");

    sandbox.write("Lib.jasm", "public class p/Lib version 52:0 { }").run("jasm -d empty Lib.jasm").ok();
    refused(&sandbox, "empty/p/Lib.class --remove p.Lib$1", "is still in use: p/Main.main");
    sandbox.write("New.class", greeter_class("p/New", "new"));
    sandbox.run("patch lib.jar New.class --dry-run").exits(1).stderr_has("--add");
    sandbox.run("patch old/p/Main.class other/p/Main.class -o Main.class").quiet();
    assert_eq!(sandbox.read("Main.class"), sandbox.read("other/p/Main.class"));
}

#[test]
fn code_that_cannot_be_verified_is_refused() {
    let Some(sandbox) = shop() else { return };
    edit(&sandbox, "price lib.jar", "imul", "fmul");
    sandbox.run("patch lib.jar Fix.jasm --release 8 --dry-run").exits(1).stderr_has("wrong-type");
    edit(&sandbox, "price lib.jar", "imul", "iadd");
    sandbox.run("patch lib.jar Fix.jasm --release 8 --dry-run").exits(1).stderr_has("not-verified");
    sandbox.run("patch lib.jar Fix.jasm --release 8 --dry-run --no-verify").quiet();
}

#[test]
fn the_descriptor_of_a_modular_jar_stays_right() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("module-info.java", "module app { exports q; }");
    sandbox
        .write("Api.java", "package q; public class Api { }")
        .write("Old.java", "package r; class Old { }");
    let main = "class Main { public static void main(String[] a) { } }";
    compile(&sandbox, "out", "module-info.java Api.java Old.java", &[main]);
    sandbox.jdk("jar", "--create --file lib.jar -C out .").ok();
    sandbox
        .write("Guard.jasm", greeter("fix/Guard", "guarded"))
        .write("Loose.jasm", greeter("Loose", "loose"));
    let call = r#"aload_0; invokestatic fix/Guard.main:"([Ljava/lang/String;)V"; return;"#;
    let fix = |code: &str| {
        format!(r#"class p/Main {{ public static Method main:"([Ljava/lang/String;)V" {{ {code} }} }}"#)
    };
    sandbox.write("Fix.jasm", fix(call));
    sandbox
        .run("patch lib.jar Fix.jasm --add Guard.jasm --remove r.Old -o new.jar")
        .quiet()
        .stdout_has("changed class module-info (no longer lists r, now lists fix)");
    sandbox.jdk("java", "-p new.jar -m app/p.Main").ok().stdout_has("guarded");

    refused(&sandbox, "--add Loose.jasm", "in no package");
    refused(&sandbox, "--remove q.Api", "exports or opens q");
    sandbox.write("Fix.jasm", fix(r#"invokestatic java/sql/DriverManager.getLoginTimeout:"()I"; return;"#));
    refused(&sandbox, "Fix.jasm", "uses java.sql");
    sandbox.jdk("java", "-p forced.jar -m app/p.Main").exits(1);
    sandbox.write("module-info.java", "module app { requires java.sql.rowset; }");
    compile(&sandbox, "next", "module-info.java", &[]);
    sandbox.run("patch lib.jar Fix.jasm next/module-info.class -o new.jar").quiet();
    sandbox.jdk("java", "-p new.jar -m app/p.Main").ok();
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
fn the_recipes_work() {
    if has_java() {
        common::follow_page(&Sandbox::new(), "docs/patch.md");
    }
}

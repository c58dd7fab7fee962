//! What is refused because new code, or code that uses the class, would fail.

use crate::common::zip;
use crate::common::{Outcome, Sandbox, greeter, has_java, other_jdk};
use crate::{by_hand, compile, edit, pack_folder, refused, shop};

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
fn a_call_that_would_find_no_code_or_two_defaults_is_seen() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let main = r#"class Main {
        interface Left { default void f() {} }
        interface Right { default void f() {} }
        interface Blank { }
        interface Task { void run(); default void g() {} }
        static class Both implements Left, Right { public void f() {} }
        static class One implements Left, Blank { }
        public static void main(String[] a) {
            for (Left it : new Left[] { new Both(), new One() }) it.f();
            ((Task) () -> {}).g();
        } }"#;
    compile(&sandbox, "out", "", &[main]);
    pack_folder(&sandbox, "out");
    sandbox.write("Add.jasm", r#"interface p/Main$Blank { public Method f:"()V" { return; } }"#);
    sandbox.write("Abstract.jasm", r#"interface p/Main$Task { public abstract Method g:"()V"; }"#);
    for (arguments, cause) in [
        ("--remove p.Main$Both.f", "conflict in a class that has both: p/Main$Both"),
        ("Add.jasm", "conflict in a class that has both: p/Main$One"),
        ("Abstract.jasm", "a lambda in p/Main.main"),
    ] {
        refused(&sandbox, arguments, cause);
        sandbox.jdk("java", "-cp forced.jar p.Main").exits(1).stderr_has("Error");
    }
}

#[test]
fn a_lambda_selects_among_its_marker_interfaces_too() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let main = r#"class Main {
        interface Base { default void inherited() {} }
        interface Job extends Base {
            void run(); default void inherited() {} default void overridden() {} default void alone() {}
        }
        interface Marker extends Base { default void own() {} static void alone() {} }
        interface Special extends Job { default void overridden() {} }
        interface Blank { }
        public static void main(String[] a) {
            Job job = (Job & Marker & Blank) () -> {};
            job.inherited(); job.alone(); ((Marker) job).own();
        } }"#;
    let other = r#"class Other { public static void main(String[] a) {
        ((Main.Job) (Main.Job & Main.Special) () -> {}).overridden(); } }"#;
    compile(&sandbox, "out", "", &[main, other]);
    pack_folder(&sandbox, "out");
    let write_fix = |interface: &str, method: &str| {
        sandbox.write("Fix.jasm", format!("interface p/Main${interface} {{ public {method} }}"));
    };
    for (interface, method) in [
        ("Job", r#"abstract Method inherited:"()V";"#),
        ("Job", r#"abstract Method alone:"()V";"#),
        ("Marker", r#"abstract Method own:"()V";"#),
        ("Blank", r#"Method alone:"()V" { return; }"#),
    ] {
        write_fix(interface, method);
        refused(&sandbox, "Fix.jasm", "a lambda in p/Main.main");
        sandbox.jdk("java", "-cp forced.jar p.Main").exits(1).stderr_has("Error");
        sandbox.run("link forced.jar --from p.Main").exits(1).stderr_has("a lambda of p/Main$Job");
    }
    // Only the lambda of `Other` calls this one, and its marker has the code.
    write_fix("Job", r#"abstract Method overridden:"()V";"#);
    let refusal = sandbox.run("patch lib.jar Fix.jasm -o new.jar").exits(1).stderr;
    assert!(refusal.contains("p/Main.main") && !refusal.contains("p/Other"), "{refusal}");
    refused(&sandbox, "Fix.jasm", "AbstractMethodError");
    sandbox.jdk("java", "-cp forced.jar p.Other").ok();
    sandbox.run("link forced.jar --from p.Other").ok();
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
fn code_that_cannot_be_verified_is_refused() {
    let Some(sandbox) = shop() else { return };
    edit(&sandbox, "price lib.jar", "imul", "fmul");
    sandbox.run("patch lib.jar Fix.jasm --release 8 --dry-run").exits(1).stderr_has("wrong-type");
    edit(&sandbox, "price lib.jar", "imul", "iadd");
    sandbox.run("patch lib.jar Fix.jasm --release 8 --dry-run").exits(1).stderr_has("not-verified");
    sandbox.run("patch lib.jar Fix.jasm --release 8 --dry-run --no-verify").quiet();
}

#[test]
fn new_code_must_do_with_the_java_that_the_target_is_for() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let main = |body: &str| format!("class Main {{ public static void main(String[] a) {{ {body} }} }}");
    compile(&sandbox, "old", "--release 8", &[&main("")]);
    pack_folder(&sandbox, "old");
    let fix = |code: &str| {
        let method = r#"public static Method main:"([Ljava/lang/String;)V""#;
        sandbox.write("Fix.jasm", format!("class p/Main {{ {method} {{ {code} return; }} }}"))
    };
    let calling = |name: &str| fix(&format!(r#"ldc ""; invokevirtual java/lang/String.{name}:"()Z";"#));
    calling("isEmpty").run("patch lib.jar Fix.jasm --dry-run").quiet();
    refused(fix("ldc class java/lang/StackWalker;"), "Fix.jasm", "java/lang/StackWalker is not in Java 8");
    refused(calling("isBlank"), "Fix.jasm", "java/lang/String.isBlank:()Z is not in Java 8");
    if let Some(java) = other_jdk(8).map(|home| home.join("bin/java")) {
        let mut run = sandbox.command(java);
        Outcome::of(run.args(["-cp", "forced.jar", "p.Main"]), b"").exits(1).stderr_has("NoSuchMethodError");
    }
    sandbox.run("patch old/p/Main.class Fix.jasm --dry-run").exits(1).stderr_has("needs-newer-java");
    sandbox.run("patch lib.jar Fix.jasm --dry-run --release 11").quiet();

    // Java 8 has this class, although its API does not list it.
    fix("ldc class com/sun/security/auth/module/UnixSystem;").run("patch lib.jar Fix.jasm --dry-run").quiet();

    // javac takes the `flip` that has a ByteBuffer for its result since Java 9.
    compile(&sandbox, "new", "-source 8 -target 8", &[&main("java.nio.ByteBuffer.allocate(1).flip();")]);
    refused(&sandbox, "new", "ByteBuffer.flip:()Ljava/nio/ByteBuffer; is not in Java 8");

    // A use that is handled in one method does not excuse it in another.
    let careful = r#"class Main { public static void main(String[] a) {}
                       void f() { try { "".isBlank(); } catch (NoSuchMethodError e) {} } }"#;
    compile(&sandbox, "old", "-source 8 -target 8", &[careful]);
    pack_folder(&sandbox, "old");
    refused(calling("isBlank"), "Fix.jasm", "isBlank:()Z is not in Java 8");

    // One newer class makes the whole target one for that Java.
    compile(&sandbox, "old", "--release 11", &["class Newer { }"]);
    pack_folder(&sandbox, "old");
    sandbox.run("patch lib.jar Fix.jasm --dry-run").quiet();
    fix(r#"ldc ""; invokevirtual java/lang/String.stripIndent:"()Ljava/lang/String;";"#);
    sandbox.run("patch lib.jar Fix.jasm --dry-run").exits(1).stderr_has("is not in Java 11");
}

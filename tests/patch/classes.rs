//! Whole classes that are added or replaced.

use crate::common::{Sandbox, greeter, greeter_class, has_java};
use crate::{compile, pack_folder, refused, shop};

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

#[test]
fn new_code_may_use_only_the_modules_of_the_path_that_its_own_reads() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    for name in ["a", "b"] {
        let class = format!(
            r#"public class {name}/Lib version 55:0 {{ public static Method f:"()V" {{ return; }} }}"#
        );
        sandbox.write("Lib.jasm", class).run(&format!("jasm --auto -o mods/{name}.jar Lib.jasm")).ok();
    }
    let main =
        r#"public static Method main:"([Ljava/lang/String;)V" { invokestatic b/Lib.f:"()V"; return; }"#;
    sandbox.write("Fix.jasm", format!("class p/Main {{ {main} }}"));
    let module = |requires: &str| {
        sandbox.write("module-info.java", format!("module app {{ {requires} }}"));
        let main = "class Main { public static void main(String[] a) {} }";
        compile(&sandbox, "out", "-p mods module-info.java", &[main]);
        pack_folder(&sandbox, "out");
    };
    module("");
    refused(&sandbox, "Fix.jasm -p mods", "does not require");
    // One automatic module passes on all the others.
    module("requires a;");
    sandbox.run("patch lib.jar Fix.jasm -p mods -o mods/app.jar").ok();
    sandbox.jdk("java", "-p mods -m app/p.Main").ok();
}

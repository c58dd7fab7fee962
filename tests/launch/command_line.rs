//! Which class path, modules and classes a command line means.

use crate::common::zip::{Entry, pack, unpack};
use crate::common::{Sandbox, has_java, other_jdk};
use crate::{class_with_f, jar, java, main_calling};

const NO_METHOD: [&str; 2] = ["NoSuchMethodError", "no-such-method"];

/// `app.jar` calls a method that `new/lib.jar` has and `old/lib.jar` lacks.
fn application() -> Option<Sandbox> {
    let sandbox = has_java().then(Sandbox::new)?;
    let manifest = "Main-Class: a.Main\nClass-Path: old/lib.jar\n";
    jar(&sandbox, "app.jar", manifest, &main_calling("a/Main", &["b/Lib"]));
    jar(&sandbox, "new/lib.jar", "", &class_with_f("b/Lib"));
    jar(&sandbox, "old/lib.jar", "", "public class b/Lib {}");
    Some(sandbox)
}

#[test]
fn the_class_path_is_that_of_the_last_option_or_else_of_the_variable() {
    let Some(sandbox) = application() else { return };
    let [error, code] = NO_METHOD;
    let good = if cfg!(windows) { "new/*;app.jar" } else { "new/*:app.jar" };
    java(&sandbox, "-cp app.jar -Xmx64m --class-path=gone.jar;new/*;app.jar a.Main -cp app.jar").works();
    java(&sandbox, "a.Main").with("CLASSPATH", good).works();
    java(&sandbox, "-classpath app.jar a/Main").with("CLASSPATH", good).throws(error, code);
    java(&sandbox, "-cp app.jar -Djava.class.path=new/lib.jar;app.jar a.Main").works();
    java(&sandbox, "-cp new/lib.jar -jar -Xmx64m app.jar").throws(error, code);
}

#[test]
fn the_boot_class_path_has_a_loader_of_its_own() {
    let Some(sandbox) = application() else { return };
    let [error, code] = NO_METHOD;
    java(&sandbox, "-Xbootclasspath/a:new/lib.jar -cp app.jar a.Main").works();
    java(&sandbox, "-Xbootclasspath/a:new/lib.jar -jar app.jar").works();
    java(&sandbox, "-Xbootclasspath/a:app.jar;new/lib.jar a.Main").works();
    java(&sandbox, "-Xbootclasspath/a:new/* -cp app.jar a.Main").throws(error, code);
    // Neither the class path nor the manifest's `Class-Path` counts for its classes.
    java(&sandbox, "-Xbootclasspath/a:app.jar -cp new/lib.jar a.Main")
        .throws("NoClassDefFoundError", "class-not-found");
    jar(&sandbox, "near.jar", "", &main_calling("b/Main", &["b/Lib"]));
    jar(&sandbox, "shy.jar", "", &class_with_f("b/Lib").replace("public static", "static"));
    java(&sandbox, "-cp shy.jar;near.jar b.Main").works();
    java(&sandbox, "-Xbootclasspath/a:shy.jar -cp near.jar b.Main")
        .throws("IllegalAccessError", "illegal-access");
}

#[test]
fn the_boot_class_path_sees_only_the_modules_of_the_boot_loader() {
    let Some(sandbox) = application() else { return };
    let main = |code: &str| {
        format!(
            r#"public class b/Main version 52:0 {{
                 public static Method main:"([Ljava/lang/String;)V" {{ {code} pop; return; }} }}"#
        )
    };
    jar(&sandbox, "sql.jar", "", &main("ldc class java/sql/Date;"));
    java(&sandbox, "-cp sql.jar b.Main").works();
    java(&sandbox, "-Xbootclasspath/a:sql.jar b.Main").throws("NoClassDefFoundError", "class-not-found");
    jar(&sandbox, "logging.jar", "", &main("ldc class java/util/logging/Level;"));
    java(&sandbox, "-Xbootclasspath/a:logging.jar b.Main").works();
    // The loader of such a class is null, which passes any cast.
    let cast = r#"ldc class b/Main; invokevirtual java/lang/Class.getClassLoader:"()Ljava/lang/ClassLoader;";
                  checkcast class java/net/URLClassLoader;"#;
    jar(&sandbox, "cast.jar", "", &main(cast));
    java(&sandbox, "-Xbootclasspath/a:cast.jar b.Main").works();
}

#[test]
fn without_a_class_path_the_current_folder_counts_but_not_its_jars() {
    let Some(sandbox) = application() else { return };
    sandbox.write("a/Main.class", sandbox.read("app.jar.classes/a/Main.class"));
    java(&sandbox, "a.Main").throws("NoClassDefFoundError", "class-not-found");
    sandbox.write("b/Lib.class", sandbox.read("new/lib.jar.classes/b/Lib.class"));
    java(&sandbox, "a.Main").works();
}

#[test]
fn java_expands_no_other_pattern_than_a_last_star() {
    let Some(sandbox) = application().filter(|_| cfg!(unix)) else { return };
    let line = java(&sandbox, "-cp new/*.jar;app.jar a.Main");
    line.is_refused(1, "`lib/*` stands for the jars");
    line.link().stderr_has("NoSuchMethodError");
}

#[test]
fn a_wildcard_takes_no_extension_in_mixed_case() {
    let Some(sandbox) = application() else { return };
    let [error, code] = NO_METHOD;
    sandbox
        .write("upper/lib.JAR", sandbox.read("new/lib.jar"))
        .write("mixed/lib.Jar", sandbox.read("new/lib.jar"));
    java(&sandbox, "-cp upper/*;app.jar a.Main").works();
    java(&sandbox, "-cp mixed/*;app.jar a.Main").throws(error, code);
}

#[test]
fn argument_files_and_variables_add_options() {
    let Some(sandbox) = application() else { return };
    let [error, code] = NO_METHOD;
    let separator = if cfg!(windows) { ';' } else { ':' };
    sandbox.write("new one/lib.jar", sandbox.read("new/lib.jar"));
    sandbox.write(
        "options",
        format!("# -cp app.jar\r\n-cp \"new one/lib.jar{separator}\\\r\n    app.jar\"\r\n"),
    );
    java(&sandbox, "@options a.Main @gone").works();
    java(&sandbox, "a.Main").with("JDK_JAVA_OPTIONS", "@options").works();
    java(&sandbox, "-cp app.jar a.Main").with("JDK_JAVA_OPTIONS", "@options").throws(error, code);
    java(&sandbox, "-cp app.jar a.Main")
        .with("JAVA_TOOL_OPTIONS", "'-Xbootclasspath/a:new one/lib.jar'")
        .works();
    sandbox.write("jvm", "-Da=b\n'-Xbootclasspath/a:new one/lib.jar'\n");
    java(&sandbox, "-XX:VMOptionsFile=jvm -cp app.jar a.Main").works();
    sandbox.write("marked", [&b"\xEF\xBB\xBF"[..], &sandbox.read("options")].concat());
    java(&sandbox, "@marked a.Main").works();
    sandbox.write("marked", "\u{FEFF}-jar app.jar");
    java(&sandbox, "@marked a.Main").is_refused(2, "byte-order mark");
}

#[test]
fn the_module_flags_count() {
    let Some(sandbox) = application() else { return };
    let [error, code] = NO_METHOD;
    java(&sandbox, "-p old -p app.jar;new -m app/a.Main").works();
    java(&sandbox, "-p app.jar;new -m app/a/Main").is_refused(1, "only with dots: app/a.Main");
    java(&sandbox, "--module-path=app.jar;old --module app").throws(error, code);
    java(&sandbox, "-p app.jar;old --patch-module lib=new/lib.jar --module=app").works();
    java(&sandbox, "-p new --add-modules lib -jar app.jar").works();
}

#[test]
fn an_agent_is_on_the_class_path_and_its_code_is_judged() {
    let Some(sandbox) = application() else { return };
    let [error, code] = NO_METHOD;
    let premain = "public static Method premain:\"(Ljava/lang/String;)V\"";
    let agent =
        format!("public class c/Agent {{ {premain} {{ invokestatic Method b/Lib.f:\"()V\"; return; }} }}");
    jar(&sandbox, "agent.jar", "Premain-Class: c.Agent\n", &agent);
    jar(&sandbox, "idle.jar", "", &main_calling("d/Main", &[]));
    java(&sandbox, "-javaagent:agent.jar=a=b -cp idle.jar;new/* d.Main").works();
    // An agent that throws aborts the JVM, which is no way to end a test.
    java(&sandbox, "-javaagent:agent.jar -cp idle.jar;old/* d.Main")
        .link()
        .exits(1)
        .stderr_has(error)
        .stderr_has(code);
}

#[test]
fn an_agent_needs_a_method_that_its_jvm_can_call() {
    let (Some(sandbox), Some(old)) = (application(), other_jdk(11)) else { return };
    jar(&sandbox, "idle.jar", "", &main_calling("Main", &[]));
    let method = |head| format!("{head}:\"(Ljava/lang/String;)V\" {{ return; }}");
    let base = format!("public class Base {{ {} }}", method("public static Method premain"));
    for (parent, members, works_on_11) in [
        ("java/lang/Object", method("public static Method agentmain"), false),
        ("java/lang/Object", method("public Method premain"), false),
        ("java/lang/Object", method("static Method premain"), true),
        ("Base", String::new(), true),
    ] {
        let agent = format!("public class Agent extends {parent} {{ {members} }} {base}");
        jar(&sandbox, "agent.jar", "Premain-Class: Agent\n", &agent);
        let line = java(&sandbox, "-javaagent:agent.jar -cp idle.jar Main");
        line.link().exits(1).stderr_has("has no public static method `premain`");
        if works_on_11 { line.on(&old).works() } else { _ = line.on(&old).link().exits(1) }
    }
}

#[test]
fn java_8_starts_no_agent_of_the_manifest() {
    let (Some(sandbox), Some(old)) = (application(), other_jdk(8)) else { return };
    jar(&sandbox, "idle.jar", "Main-Class: Main\nLauncher-Agent-Class: Main\n", &main_calling("Main", &[]));
    java(&sandbox, "-jar idle.jar").is_refused(1, "agentmain");
    java(&sandbox, "-jar idle.jar").on(&old).works();
}

#[test]
fn a_jar_that_java_does_not_start_is_a_finding() {
    let Some(sandbox) = application() else { return };
    jar(&sandbox, "unended.jar", "Main-Class: a.Main", &main_calling("a/Main", &[]));
    jar(&sandbox, "odd.jar", "Main-Class: a.Main\nBuilt by hand\n", &main_calling("a/Main", &[]));
    java(&sandbox, "-jar unended.jar").is_refused(1, "has no Main-Class");
    java(&sandbox, "-jar odd.jar").is_refused(1, "line 2 is not of the form");
    java(&sandbox, "-cp app.jar a.Gone").is_refused(1, "Gone");
}

#[test]
fn a_source_in_the_jar_is_a_resource() {
    let Some(sandbox) = application() else { return };
    jar(&sandbox, "idle.jar", "Main-Class: Main\n", &main_calling("Main", &[]));
    let mut entries = unpack(&sandbox.read("idle.jar"));
    entries.push(Entry::new("Template.jasm", "class ${name} {"));
    java(sandbox.write("idle.jar", pack(&entries)), "-jar idle.jar").works();
}

#[test]
fn a_wrong_line_gets_one_message() {
    let Some(sandbox) = application() else { return };
    for (arguments, message) in [
        ("-cp app.jar", "has no main class"),
        ("-cp -Da=b a.Main", "`-cp` needs a value"),
        ("--module-path= a.Main", "needs a value"),
        ("-jar", "needs the name of a jar"),
        ("-jar gone.jar", "cannot-read"),
        ("@gone", "cannot-read"),
        ("--add-opens java.base=ALL-UNNAMED -jar app.jar", "MODULE/PACKAGE=MODULE"),
    ] {
        let line = java(&sandbox, arguments);
        line.is_refused(2, message);
        assert_eq!(line.link().stderr.lines().count(), 1, "{arguments}");
    }
    java(&sandbox, "a.Main").with("JDK_JAVA_OPTIONS", "-Da='b").is_refused(2, "not closed");
    java(&sandbox, "a.Main").with("JDK_JAVA_OPTIONS", "-jar app.jar").is_refused(2, "JDK_JAVA_OPTIONS");
    java(&sandbox, "-version").link().exits(2).stderr_has("starts no application");
    sandbox.write("Main.java", "").run("link -- java Main.java").exits(2).stderr_has("source file");
    sandbox.run("link -- -cp app.jar a.Main").exits(2).stderr_has("and not with `java`");
    sandbox.run("link -- gone/bin/java a.Main").exits(2).stderr_has("--jdk");
    sandbox.run("link -jar app.jar").exits(2).stderr_has("classforge link -- java -jar app.jar");
}

#[test]
fn the_first_word_names_the_jdk() {
    let (Some(sandbox), Some(old)) = (application(), other_jdk(8)) else { return };
    jar(
        &sandbox,
        "nine.jar",
        "",
        "public class b/Lib version 53:0 { public static Method f:\"()V\" { return; } }",
    );
    java(&sandbox, "-cp nine.jar;app.jar a.Main").with("JAVA_HOME", old.to_str().unwrap()).works();
    java(&sandbox, "-cp nine.jar;app.jar a.Main").on(&old).is_refused(1, "UnsupportedClassVersionError");
    java(&sandbox, "--add-modules java.sql -jar app.jar").on(&old).is_refused(2, "Java 8 has no option");
}

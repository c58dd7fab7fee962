//! Forms that javac writes for ordinary programs, with a real JVM as the judge.
#![cfg(feature = "cli")]

mod common;

use common::{Sandbox, has_java};

/// Compiles a class `Main` with these members, beside `Gone`, which is then deleted.
fn compiled(members: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "Main.java",
        format!("class Gone {{ static void f() {{}} }} public class Main {{ {members} }}"),
    );
    sandbox.jdk("javac", "-J-XX:TieredStopAtLevel=1 -d c Main.java").ok();
    std::fs::remove_file(sandbox.path("c/Gone.class")).unwrap();
    sandbox
}

fn main_with(statements: &str) -> String {
    format!("public static void main(String[] a) throws Exception {{ {statements} }}")
}

#[test]
fn link_fails_exactly_where_the_program_does() {
    if !has_java() {
        return;
    }
    let catching =
        |handler| main_with(&format!("try {{ Gone.f(); }} catch (NoClassDefFoundError e) {{ {handler} }}"));
    let proxy = "java.lang.reflect.Proxy.newProxyInstance(I.class.getClassLoader(), new Class<?>[] {I.class}, (p, m, x) -> null);";
    for (members, status) in [
        (catching("e.printStackTrace(); throw e;"), 1),
        (catching("if (a.length > 0) throw e;"), 0),
        (catching("die();") + "static void die() { System.exit(1); }", 1),
        (main_with(proxy) + "public interface I { Gone g(); }", 1),
        (main_with(r#"Thread.class.getMethod("destroy");"#), 1),
        (main_with(r#"Thread.class.getMethod("notify");"#), 0),
        (main_with(r#"ClassLoader.getSystemClassLoader().loadClass("javax.xml.bind.JAXB");"#), 1),
    ] {
        let sandbox = compiled(&members);
        sandbox.jdk("java", "-cp c Main").exits(status);
        assert_eq!(sandbox.run("link c --from Main").status, Some(status), "{members}");
    }
}

#[test]
fn an_option_of_java_8_is_refused_for_a_later_one() {
    if has_java() {
        let sandbox = compiled(&main_with(""));
        sandbox.jdk("java", "-Djava.ext.dirs=c -cp c Main").exits(1);
        sandbox.run("link -- java -Djava.ext.dirs=c -cp c Main").exits(2).stderr_has("does not start");
    }
}

#[test]
fn find_takes_the_messages_that_name_the_class_first() {
    if !has_java() {
        return;
    }
    let sandbox = compiled(&(main_with("new Main().count++;") + "int count;"));
    for (flag, message) in [
        ("--calls", "java.lang.NoSuchMethodError: Main: method 'void <init>()' not found"),
        ("--calls", "Main: method <init>()V not found"),
        ("--field", "java.lang.NoSuchFieldError: Class Main does not have member field 'int count'"),
    ] {
        sandbox.run_args(["find", "c", flag, message]).ok().stdout_has("main");
    }
}

#[test]
fn patch_keeps_what_the_jdk_uses_by_reflection_or_by_a_cast() {
    if !has_java() {
        return;
    }
    let sandbox = compiled(
        "enum E { A } static class Key implements Comparable<Key> { public int compareTo(Key k) { return 0; } }",
    );
    sandbox.jdk("jar", "cf app.jar -C c .").ok();
    let plain = compiled("static class Key { }");
    sandbox.write("Key.class", plain.read("c/Main$Key.class"));
    for change in ["--remove Main$E.values", "Key.class"] {
        sandbox.run(&format!("patch app.jar {change} -o new.jar")).exits(1).stderr_has("still-in-use");
    }
}

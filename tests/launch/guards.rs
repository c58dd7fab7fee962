//! Code behind a test for an optional class.

use crate::common::{Sandbox, has_java};
use crate::{java, main_classes};

const HELPERS: &str = r#"
class Probes {
    static final boolean HAS_LIB = has("opt.Lib");
    static final boolean LACKS_LIB = !has("opt.Lib");
    static final Class<?> LIB = find("opt.Lib");
    static boolean changing = has("opt.Lib");

    static boolean has(String name) { return find(name) != null; }

    static Class<?> find(String name) {
        try { return Class.forName(name, false, Probes.class.getClassLoader()); }
        catch (ClassNotFoundException | LinkageError e) { return null; }
    }
}
class Flag {
    private static boolean isThere;
    static { try { Class.forName("opt.Lib"); isThere = true; } catch (ClassNotFoundException e) {} }
    static void use() { if (isThere) opt.Lib.f(); }
}
class Hopeful {
    private static boolean isThere = true;
    static { use(); try { Class.forName("opt.Lib"); isThere = true; } catch (ClassNotFoundException e) { isThere = false; } }
    static void use() { if (isThere) opt.Lib.f(); }
}
class Early {
    static final Early INSTANCE = new Early();
    static final boolean LACKS_LIB = !Probes.has("opt.Lib");
    Early() { if (!LACKS_LIB) opt.Lib.f(); }
}
class Injected {
    private static boolean verbose = false;
    static { try { Class.forName("opt.Lib"); } catch (ClassNotFoundException e) {} }
    static void use() throws Exception { Injected.class.getDeclaredField("verbose").set(null, true); if (verbose) opt.Lib.f(); }
}
class Adapter { static void use() { opt.Lib.f(); } }
class Orphan extends opt.Lib { static void use() {} }
class Strict {
    static void use() throws Exception { try { Class.forName("Orphan"); } catch (LinkageError e) { throw new Exception(e); } }
}
class Native { static native void f(); }
class Made { public Made(int size) { opt.Lib.f(); } }
class Two { public Two(Made made) {} public Two(int size) { opt.Lib.f(); } }
interface Plain { default void f() {} }
interface Marker extends Plain { default void f() { opt.Lib.f(); } }
class Finder extends ClassLoader { public Class<?> loadClass(String name) { return Finder.class; } }
"#;

/// A class `MainN` for each body of a `main`, in a folder that lacks `opt.Lib`.
fn programs(bodies: &[&str]) -> Option<Sandbox> {
    let sandbox = has_java().then(Sandbox::new)?;
    sandbox.write("Main.java", main_classes(bodies) + HELPERS);
    sandbox.write("Lib.java", "package opt; public class Lib { public static void f() {} }");
    sandbox.jdk("javac", "--release 8 -d . Main.java Lib.java").ok();
    std::fs::remove_dir_all(sandbox.path("opt")).unwrap();
    Some(sandbox)
}

#[test]
fn a_use_that_a_failing_test_skips_is_a_warning() {
    let bodies = [
        r#"try { Class.forName("opt.Lib"); opt.Lib.f(); } catch (ClassNotFoundException e) {}"#,
        r#"try { Class.forName("opt.Lib"); } catch (Exception e) { return; } opt.Lib.f();"#,
        r#"boolean has = true;
           try { ClassLoader.getSystemClassLoader().loadClass("opt.Lib"); } catch (ClassNotFoundException e) { has = false; }
           for (String word : a) System.out.println(word);
           if (has) opt.Lib.f();"#,
        r#"if (Probes.has("opt.Lib")) opt.Lib.f();"#,
        "if (Probes.HAS_LIB) opt.Lib.f();",
        "if (Probes.LACKS_LIB) return; opt.Lib.f();",
        "if (Probes.LIB != null) opt.Lib.f();",
        "Flag.use();",
        "if (Probes.HAS_LIB) Native.f();",
    ];
    let Some(sandbox) = programs(&bodies) else { return };
    for number in 0..bodies.len() {
        let line = java(&sandbox, &format!("Main{number}"));
        line.run().ok();
        line.link().ok().stderr_has("a test for a missing class comes before it");
    }
}

#[test]
fn the_search_does_not_follow_a_call_that_is_skipped() {
    let Some(sandbox) = programs(&["if (Probes.HAS_LIB) Adapter.use();"]) else { return };
    java(&sandbox, "Main0").run().ok();
    assert!(!java(&sandbox, "Main0").link().ok().stderr.contains("opt/Lib"));
}

#[test]
fn a_use_that_runs_all_the_same_is_an_error() {
    let bodies = [
        r#"try { Class.forName("opt.Lib"); } catch (ClassNotFoundException e) {} opt.Lib.f();"#,
        r#"try { Class.forName("Adapter"); opt.Lib.f(); } catch (ClassNotFoundException e) {}"#,
        r#"try { new Finder().loadClass("opt.Lib"); opt.Lib.f(); } catch (Exception e) {}"#,
        r#"if (Probes.has("Adapter")) opt.Lib.f();"#,
        "if (!Probes.HAS_LIB) opt.Lib.f();",
        "Hopeful.use();",
        "new Early();",
        "Strict.use();",
        "try { Orphan.use(); } catch (LinkageError e) {} Orphan.use();",
        r#"try { Class.forName("Orphan"); } catch (ClassNotFoundException e) {}"#,
        r#"try { Class.forName("Orphan"); } catch (LinkageError e) {} Class.forName("Orphan");"#,
        "Injected.use();",
        "if (Probes.HAS_LIB || a.length == 0) opt.Lib.f();",
        "Probes.changing = true; if (Probes.changing) opt.Lib.f();",
        "boolean has = Probes.HAS_LIB; for (int i = 0; i < 2; i++) { if (has) opt.Lib.f(); has = true; }",
    ];
    let Some(sandbox) = programs(&bodies) else { return };
    for number in 0..bodies.len() {
        java(&sandbox, &format!("Main{number}")).throws("NoClassDefFoundError", "class-not-found");
    }
}

#[test]
fn a_class_that_the_jdk_of_another_release_may_have_is_not_missing() {
    let bodies = [r#"if (Probes.has("java.lang.UNIXProcess")) opt.Lib.f();"#];
    let Some(sandbox) = programs(&bodies) else { return };
    sandbox.run("link . --from Main0").ok();
    for release in [8, 28] {
        sandbox.run(&format!("link . --from Main0 --release {release}")).exits(1).stderr_has("opt/Lib");
    }
}

#[test]
fn a_test_whose_exception_ends_the_program_is_no_guard() {
    let Some(sandbox) = programs(&[r#"Class.forName("opt.Lib"); opt.Lib.f();"#]) else { return };
    java(&sandbox, "Main0").is_refused(1, "opt/Lib");
}

#[test]
fn a_handled_native_call_hides_no_other() {
    let body = "try { Native.f(); } catch (LinkageError e) {} Native.f();";
    let Some(sandbox) = programs(&[body]) else { return };
    java(&sandbox, "Main0").throws("UnsatisfiedLinkError", "no-native-code");
}

#[test]
fn a_baseline_hides_no_new_caller_of_a_native_method() {
    let sandbox = Sandbox::new();
    let class = |callers: &[&str]| {
        let method =
            |name| format!(r#"static Method {name}:"()V" {{ invokestatic Method f:"()V"; return; }}"#);
        format!(
            r#"class A {{ static native Method f:"()V"; {} }}"#,
            String::from_iter(callers.iter().map(method))
        )
    };
    sandbox.write("A.jasm", class(&["old"])).run("jasm --auto -d out A.jasm").ok();
    sandbox.run("link out --write-baseline known.txt").ok();
    sandbox.write("A.jasm", class(&["old", "added"])).run("jasm --auto -d out A.jasm").ok();
    sandbox.run("link out --baseline known.txt").exits(1).stderr_has("A.added");
}

#[test]
fn what_only_resembles_a_fault_is_no_error() {
    let bodies = [
        r#"Class.forName("Made"); javax.xml.parsers.DocumentBuilderFactory.newInstance();"#,
        "try { Orphan.use(); } catch (NoClassDefFoundError e) {}",
        "try { new Orphan(); } catch (LinkageError e) {}",
        r#"try { Class.forName("Orphan"); } catch (Throwable e) {}"#,
        "try { try (AutoCloseable it = null) { opt.Lib.f(); } } catch (LinkageError e) {}",
        r#"java.lang.reflect.Array.newInstance(Class.forName("Made"), 3);"#,
        r#"Class.forName("Two").getConstructor(Made.class).newInstance((Made) null);"#,
    ];
    let Some(sandbox) = programs(&bodies) else { return };
    for number in 0..bodies.len() {
        let line = java(&sandbox, &format!("Main{number}"));
        line.run().ok();
        line.link().ok();
    }
}

#[test]
fn the_search_reaches_what_reflection_and_lambdas_make() {
    let bodies = [
        r#"Class.forName("Made").getConstructor(int.class).newInstance(1);"#,
        "((Plain) (Object) (Runnable & Marker) () -> {}).f();",
        r#"Class.forName("Adapter"); Class.forName(a[0]);"#,
    ];
    let Some(sandbox) = programs(&bodies) else { return };
    java(&sandbox, "Main0").throws("NoClassDefFoundError", "class-not-found");
    java(&sandbox, "Main1").throws("NoClassDefFoundError", "class-not-found");
    java(&sandbox, "Main2").link().ok().stderr_has("what is loaded there is not judged");
}

#[test]
fn a_skipped_call_of_a_method_without_code_is_a_warning() {
    let Some(sandbox) = programs(&["Plain it = new Plain() {}; if (Probes.HAS_LIB) it.f();"]) else { return };
    sandbox.write("Plain.java", "interface Plain { void f(); }").jdk("javac", "--release 8 Plain.java").ok();
    java(&sandbox, "Main0").run().ok();
    java(&sandbox, "Main0").link().ok().stderr_has("abstract-method");
}

#[test]
fn a_library_that_does_not_link_fails_each_use() {
    let Some(sandbox) = programs(&["try { Adapter.use(); } catch (LinkageError e) {} Adapter.use();"]) else {
        return;
    };
    std::fs::remove_file(sandbox.path("Adapter.class")).unwrap();
    let broken = r#"class Adapter version 52:0 { static Method use:"()V" stack 1 { pop; return; } }"#;
    sandbox.write("Adapter.jasm", broken).run("jasm -d lib Adapter.jasm").ok();
    java(&sandbox, "-cp .;lib Main0").run().exits(1);
    sandbox.run("link Main0.class -cp lib").exits(1).stderr_has("VerifyError");
}

//! What links and still throws on a newer JDK.

use crate::common::{Sandbox, follow_page, has_java, other_jdk};
use crate::{java, main_classes};

const CODE: &str = "throws-on-this-jdk";

fn programs(bodies: &[&str]) -> Option<Sandbox> {
    programs_for(8, bodies)
}

/// Compiles a class `MainN` for each body of a `main`.
fn programs_for(release: u16, bodies: &[&str]) -> Option<Sandbox> {
    let sandbox = has_java().then(Sandbox::new)?;
    let imports =
        "import java.lang.invoke.*; import java.lang.reflect.*; import java.net.*; import java.util.*;";
    sandbox.write("Main.java", format!("{imports}\n{}", main_classes(bodies)));
    sandbox.jdk("javac", &format!("--release {release} Main.java")).ok();
    Some(sandbox)
}

#[test]
fn what_works_on_java_8_and_throws_now_is_found() {
    let cases = [
        ("ClassNotFoundException", r#"Class.forName("sun.misc.BASE64Encoder");"#),
        (
            "ClassNotFoundException",
            r#"try { Class.forName("javax.xml.bind.JAXB"); } catch (ClassNotFoundException e) { throw new Error(e); }"#,
        ),
        (
            "InaccessibleObjectException",
            r#"kept = String.class.getDeclaredField("value"); kept.setAccessible(true);"#,
        ),
        (
            "InaccessibleObjectException",
            r#"Method m = URLClassLoader.class.getDeclaredMethod("addURL", URL.class); if (a.length == 0) m.setAccessible(true);"#,
        ),
        (
            "InaccessibleObjectException",
            r#"Class<?> c = Class.forName("sun.nio.ch.DirectBuffer"); c.getMethod("cleaner").setAccessible(true);"#,
        ),
        ("InaccessibleObjectException", "Runtime.class.getDeclaredConstructor().setAccessible(true);"),
        ("NoSuchFieldException", r#"Field.class.getDeclaredField("modifiers");"#),
        ("NoSuchMethodException", r#"Thread.class.getDeclaredMethod("destroy");"#),
        (
            "ClassCastException",
            "ClassLoader l = ClassLoader.getSystemClassLoader(); ((URLClassLoader) l).getURLs();",
        ),
        ("ClassCastException", "((URLClassLoader) Main0.class.getClassLoader()).getURLs();"),
        (
            "ClassCastException",
            "new Object() { { ((URLClassLoader) getClass().getClassLoader()).getURLs(); } };",
        ),
        (
            "InaccessibleObjectException",
            r#"Field[] all = { Main0.class.getDeclaredField("kept"), String.class.getDeclaredField("value") }; Field.setAccessible(all, true);"#,
        ),
        (
            "InaccessibleObjectException",
            "AccessibleObject.setAccessible(String.class.getDeclaredFields(), true);",
        ),
        (
            "InaccessibleObjectException",
            "for (Method m : String.class.getDeclaredMethods()) m.setAccessible(true);",
        ),
        ("InaccessibleObjectException", "Runtime.class.getDeclaredConstructors()[0].setAccessible(true);"),
        (
            "InaccessibleObjectException",
            "Date.class.getDeclaredMethod(\"normalize\", (Class<?>[]) null).setAccessible(true);",
        ),
        (
            "InaccessibleObjectException",
            "java.math.BigInteger.class.getDeclaredConstructor(int[].class, int.class).setAccessible(true);",
        ),
        ("NoSuchMethodException", r#"Thread.class.getMethod("stop", Throwable.class);"#),
        ("NoSuchMethodException", "String.class.getDeclaredConstructor(char[].class, boolean.class);"),
    ];
    let Some(sandbox) = programs(&cases.map(|(_, body)| body)) else { return };
    let old = other_jdk(8);
    for (number, (error, _)) in cases.iter().enumerate() {
        let line = java(&sandbox, &format!("Main{number}"));
        line.throws(error, CODE);
        if let Some(old) = &old {
            line.on(old).works();
        }
    }
}

#[test]
fn what_still_works_is_no_finding() {
    let bodies = [
        r#"Class.forName("sun.misc.Unsafe").getDeclaredField("theUnsafe").setAccessible(true);"#,
        r#"String.class.getDeclaredMethod("length").setAccessible(true);"#,
        r#"String.class.getDeclaredField("value").setAccessible(false);"#,
        r#"Main3.class.getDeclaredField("kept").setAccessible(true);"#,
        r#"Class<?> c = String.class; if (a.length == 0) c = Main4.class; c.getDeclaredField("kept").setAccessible(true);"#,
        "ClassLoader l = ClassLoader.getSystemClassLoader(); if (l instanceof URLClassLoader) ((URLClassLoader) l).getURLs();",
        "AbstractList<String> l = new ArrayList<>(); l.add(0, null); Iterator<String> i = l.iterator(); i.next(); i.remove();",
        "URLClassLoader l = (URLClassLoader) String.class.getClassLoader();",
        "AccessibleObject.setAccessible(String.class.getMethods(), true);",
        r#"for (Field f : String.class.getDeclaredFields()) if (f.getName().startsWith("CASE")) f.setAccessible(true);"#,
        "Method[] m = String.class.getDeclaredMethods();
         for (int i = 0; i < m.length; i++) if (Modifier.isPublic(m[i].getModifiers())) m[i].setAccessible(true);",
        r#"String.class.getDeclaredMethod("valueOf", char[].class, int.class, int.class).setAccessible(true);"#,
        r#"ArrayList.class.getMethod("forEach", Class.forName("java.util.function.Consumer"));"#,
        r#"Class<?>[] c = { Thread.class }; if (a.length == 0) c[0] = int.class; String.class.getMethod("charAt", c);"#,
        r#"Class<?>[] c = { Thread.class }; Arrays.fill(c, int.class); String.class.getMethod("charAt", c);"#,
    ];
    let Some(sandbox) = programs(&bodies) else { return };
    (0..bodies.len()).for_each(|number| java(&sandbox, &format!("Main{number}")).works());
}

#[test]
fn a_package_is_opened_by_add_opens_alone() {
    let Some(sandbox) = programs(&[r#"String.class.getDeclaredField("value").setAccessible(true);"#]) else {
        return;
    };
    java(&sandbox, "--add-opens java.base/java.lang=ALL-UNNAMED Main0").works();
    java(&sandbox, "--add-exports java.base/java.lang=ALL-UNNAMED Main0")
        .throws("InaccessibleObjectException", CODE);
    let Some(eleven) = other_jdk(11) else { return };
    java(&sandbox, "Main0").on(&eleven).works();
    java(&sandbox, "--illegal-access=deny Main0").on(&eleven).throws("InaccessibleObjectException", CODE);
}

#[test]
fn a_private_lookup_needs_an_open_package() {
    let lookup = "MethodHandles.privateLookupIn(String.class, MethodHandles.lookup());";
    let probe = format!("try {{ {lookup} }} catch (ReflectiveOperationException e) {{}}");
    let Some(sandbox) = programs_for(11, &[lookup, &lookup.replace("String", "Main0"), &probe]) else {
        return;
    };
    java(&sandbox, "Main0").throws("IllegalAccessException", CODE);
    java(&sandbox, "--add-opens java.base/java.lang=ALL-UNNAMED Main0").works();
    java(&sandbox, "Main1").works();
    java(&sandbox, "Main2").run().ok();
    java(&sandbox, "Main2").link().ok();
}

#[test]
fn a_probe_that_goes_on_without_the_class_passes() {
    let probe = r#"try { Class.forName("sun.misc.BASE64Encoder"); } catch (Exception e) { return; }"#;
    let Some(sandbox) = programs(&[probe]) else { return };
    let line = java(&sandbox, "Main0");
    line.run().ok();
    line.link().ok();
}

#[test]
fn a_method_that_only_throws_is_read_from_the_jdk() {
    let bodies = [
        "new Thread() {}.stop();",
        "Runnable r = new Thread()::stop; r.run();",
        "System.setSecurityManager(null);",
    ];
    let (Some(sandbox), Some(old), Some(new)) = (programs(&bodies), other_jdk(11), other_jdk(25)) else {
        return;
    };
    for number in 0..bodies.len() {
        let line = java(&sandbox, &format!("Main{number}")).on(&old);
        line.works();
        line.on(&new).throws("UnsupportedOperationException", CODE);
    }
}

#[test]
fn the_manual_page_runs() {
    if has_java() {
        follow_page(&Sandbox::new(), "docs/newer-jdk.md");
    }
}

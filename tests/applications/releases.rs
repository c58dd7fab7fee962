//! Which JVM judges an application, and which classes that JVM has.

use crate::common::{Outcome, Sandbox, has_java, java_home};
use crate::{classes, main_class, write_jar};

fn link(code: &str, flags: &str) -> Outcome {
    let sandbox = Sandbox::new();
    write_jar(&sandbox, "app.jar", &classes(&main_class("Main", code)));
    sandbox.run(&format!("link app.jar {flags}"))
}

#[test]
fn an_older_release_has_its_own_api_and_the_internals_of_the_jdk() {
    if !has_java() {
        return;
    }
    let flip = r#"aconst_null; invokevirtual java/nio/ByteBuffer.flip:"()Ljava/nio/ByteBuffer;"; pop;"#;
    link(flip, "--release 8").exits(1).stderr_has("NoSuchMethodError");
    link(flip, "--release 9").quiet();
    for (class, first, last) in [
        ("javax/xml/bind/JAXBContext", 8, 8),
        ("sun/misc/Unsafe", 8, 16),
        ("java/util/jar/Pack200", 8, 13),
        ("java/net/http/HttpClient", 11, 16),
        ("java/lang/constant/ClassDesc", 12, 16),
        ("java/util/random/RandomGenerator", 17, 17),
    ] {
        for release in [8, 9, 11, 16] {
            let is_there = (first..=last).contains(&release);
            link(&format!("ldc class {class}; pop;"), &format!("--release {release}"))
                .exits((!is_there).into());
        }
    }
    link("ldc class javax/xml/bind/JAXBContext; pop;", "--release 9 --add-modules java.xml.bind").quiet();
}

#[test]
fn what_the_jdk_lacks_of_a_newer_release_is_undecided() {
    if !has_java() {
        return;
    }
    for code in ["ldc class java/util/Later; pop;", r#"invokestatic java/lang/String.later:"()V";"#] {
        link(code, "").exits(1);
        let newer = link(code, "--release 99").stderr_has("--jdk");
        assert!(!newer.stderr.contains("a JVM throws"), "{}", newer.stderr);
    }
    link("ldc class shop/Gone; pop;", "--release 99").exits(1).stderr_has("NoClassDefFoundError");
}

#[test]
fn only_verify_without_a_named_jdk_takes_a_newer_class_at_its_own_release() {
    let Some(jdk) = java_home().filter(|_| has_java()) else { return };
    let sandbox = Sandbox::new();
    write_jar(&sandbox, "app.jar", &classes("class Late version 71:0 { }"));
    sandbox.run("verify app.jar").quiet();
    for command in [format!("verify app.jar --jdk {}", jdk.display()), "link app.jar".into()] {
        sandbox.run(&command).exits(1).stderr_has("UnsupportedClassVersionError");
    }
}

#[test]
fn up_to_release_15_the_packages_of_java_8_are_open() {
    if !has_java() {
        return;
    }
    link("ldc class sun/nio/ch/IOUtil; pop;", "--release 11").quiet();
    link("ldc class sun/nio/ch/IOUtil; pop;", "--release 16").exits(1).stderr_has("--add-exports");
    link("ldc class jdk/internal/misc/VM; pop;", "--release 11").exits(1).stderr_has("--add-exports");
}

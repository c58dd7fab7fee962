//! What the random graphs do not have: the forms of a module path's entries, and wrong flags.

use crate::common::zip::Entry;
use crate::common::{Sandbox, has_java, java_home};
use crate::{classes, java, main_class, throwables, write_jar};

const LIBRARY: &str = r#"public class api/Shop version 52:0 { public static Method open:"()V" { return; } }"#;

fn descriptor(name: &str, directives: &str) -> String {
    format!("module {name} version 53:0 {{ requires mandated java.base; {directives} }}\n")
}

fn manifest(line: &str) -> Entry {
    Entry::new("META-INF/MANIFEST.MF", format!("Manifest-Version: 1.0\r\n{line}\r\n\r\n"))
}

/// It has `app.jar`, whose module needs `shop`.
fn with_app() -> Sandbox {
    let sandbox = Sandbox::new();
    let main = main_class("app/Main", r#"invokestatic api/Shop.open:"()V";"#);
    write_jar(
        &sandbox,
        "app.jar",
        &classes(&(descriptor("app", "requires shop; ModuleMainClass app/Main;") + &main)),
    );
    sandbox
}

/// Java throws `error` or runs, and `link` says the same. Gives the report.
#[track_caller]
fn both_give(sandbox: &Sandbox, arguments: &str, error: Option<&str>) -> String {
    let arguments = arguments.replace(':', if cfg!(windows) { ";" } else { ":" });
    let ran = java(sandbox, &java_home().unwrap(), &arguments).exits(error.is_some().into());
    let thrown = throwables(&(ran.stdout + &ran.stderr)).into_iter().next();
    assert_eq!(thrown.as_ref().and_then(|name| name.rsplit('.').next()), error);
    let link = sandbox.run(&format!("link {arguments}")).exits(error.is_some().into());
    link.stderr_has(error.unwrap_or_default()).stderr
}

#[test]
fn a_plain_jar_is_named_by_its_manifest_or_its_file() {
    if !has_java() {
        return;
    }
    let sandbox = with_app();
    let library = classes(LIBRARY);
    for name in ["shop-1.2-SNAPSHOT.jar", "shop_2.13.jar", "shop.zip"] {
        write_jar(&sandbox, name, &library);
    }
    write_jar(&sandbox, "named_2.13.jar", &[manifest("Automatic-Module-Name: shop"), library[0].clone()]);
    both_give(&sandbox, "-p app.jar:shop-1.2-SNAPSHOT.jar:absent --module app", None);
    both_give(&sandbox, "-p app.jar:named_2.13.jar --module app", None);
    let report = both_give(&sandbox, "-p app.jar:shop_2.13.jar --module app", Some("FindException"));
    assert!(report.contains("`shop.2.13`"), "{report}");
    both_give(&sandbox, "-p app.jar:shop.zip --module app", Some("FindException"));
}

#[test]
fn the_descriptor_of_a_multi_release_jar_counts() {
    if !has_java() {
        return;
    }
    let sandbox = with_app();
    for (exports, error) in [("exports api;", None), ("", Some("IllegalAccessError"))] {
        let versioned = classes(&descriptor("shop", exports)).remove(0);
        let versioned = Entry { name: format!("META-INF/versions/9/{}", versioned.name), ..versioned };
        write_jar(
            &sandbox,
            "lib.jar",
            &[manifest("Multi-Release: true"), versioned, classes(LIBRARY).remove(0)],
        );
        both_give(&sandbox, "-p app.jar:lib.jar --module app", error);
    }
}

#[test]
fn a_damaged_descriptor_and_a_cycle_each_get_one_message() {
    if !has_java() {
        return;
    }
    let sandbox = with_app();
    let mut damaged = classes(&(descriptor("shop", "exports api;") + LIBRARY));
    damaged[0].contents.truncate(40);
    write_jar(&sandbox, "damaged.jar", &damaged);
    write_jar(&sandbox, "cycle.jar", &classes(&(descriptor("shop", "requires app; exports api;") + LIBRARY)));
    for (jar, error, words) in [
        ("damaged.jar", "FindException", "has a module-info that Java refuses"),
        ("cycle.jar", "ResolutionException", "app -> shop -> app"),
    ] {
        let report = both_give(&sandbox, &format!("-p app.jar:{jar} --module app"), Some(error));
        assert!(report.contains(words) && report.matches("error[").count() == 1, "{report}");
    }
}

#[test]
fn a_module_must_be_the_one_whose_hash_was_recorded() {
    if !has_java() {
        return;
    }
    let sandbox = with_app();
    for entry in classes(&(descriptor("shop", "exports api;") + LIBRARY)) {
        sandbox.write(format!("shop/{}", entry.name), entry.contents);
    }
    sandbox.jdk("jar", "--create --file shop.jar --hash-modules app --module-path app.jar -C shop .").ok();
    both_give(&sandbox, "-p app.jar:shop.jar --module app", None);
    sandbox.write("note.txt", "new").jdk("jar", "--update --file app.jar note.txt").ok();
    both_give(&sandbox, "-p app.jar:shop.jar --module app", Some("FindException"));
}

#[test]
fn an_input_that_is_on_the_module_path_is_judged_as_a_module() {
    if !has_java() {
        return;
    }
    let sandbox = with_app();
    write_jar(&sandbox, "mods/shop.jar", &classes(&(descriptor("shop", "") + LIBRARY)));
    sandbox.write("mods/app.jar", sandbox.read("app.jar"));
    sandbox.run("link mods/app.jar mods/shop.jar").quiet();
    sandbox.run("link mods/app.jar -p mods").exits(1).stderr_has("--add-exports shop/api=app");
    sandbox.run("link mods/app.jar -p mods --add-exports shop/api=app").quiet();
    sandbox.run("verify mods/app.jar -p mods/app.jar").exits(2).stderr_has("the module shop is not found");
}

#[test]
fn flags_that_java_refuses_are_a_wrong_command_line() {
    if !has_java() {
        return;
    }
    let sandbox = with_app();
    write_jar(&sandbox, "shop.jar", &classes(LIBRARY));
    for (flags, words) in [
        ("--module app --add-reads app", "is not like MODULE=TARGET"),
        ("--module app --patch-module app=a.jar --patch-module app=b.jar", "names app twice"),
        ("--module shop", "names no main class"),
        ("--module app --release 8", "release 9 or later"),
    ] {
        sandbox.run(&format!("link -p . {flags}")).exits(2).stderr_has(words);
    }
    sandbox.run("link -p . --module app/api.Shop").exits(1).stderr_has("api.Shop is not in the module app");
}

#[test]
fn the_manual_runs() {
    if has_java() {
        crate::common::follow_page(&Sandbox::new(), "docs/modules.md");
    }
}

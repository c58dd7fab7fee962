//! Which copy of a class counts: the same one as for `java`.
#![cfg(feature = "cli")]

mod common;

use std::path::PathBuf;

use classforge::{AssembleOptions, ClassPath, ClassPathOptions, Source, assemble};
use common::zip::{self, Entry};
use common::{BINARY, Outcome, Sandbox, has_java};

const OBJECT: &str = "java/lang/Object";

fn class_with(flags: &str, name: &str, parent: &str, members: &str) -> Entry {
    let text = format!(
        r#"public super {flags} class {name} extends {parent} version 52:0 {{ {members}
             public static Method main:"([Ljava/lang/String;)V" stack 0 locals 1 {{ return; }} }}"#
    );
    let file = assemble(&Source::new("A.jasm", &text), &AssembleOptions::default()).files.remove(0);
    Entry::new(&file.path, file.bytes)
}

fn class(name: &str, parent: &str) -> Entry {
    class_with("", name, parent, "")
}

fn final_class(name: &str) -> Entry {
    class_with("final", name, OBJECT, "")
}

fn under(folder: &str, entry: Entry) -> Entry {
    Entry { name: format!("{folder}/{}", entry.name), ..entry }
}

fn manifest(lines: &str) -> Entry {
    Entry::new("META-INF/MANIFEST.MF", format!("Manifest-Version: 1.0\r\n{lines}\r\n\r\n"))
}

fn jar(name: &str, entries: &[Entry]) -> Entry {
    Entry::new(name, zip::pack(entries))
}

fn save(sandbox: &Sandbox, files: impl IntoIterator<Item = Entry>) {
    files.into_iter().for_each(|file| _ = sandbox.write(&file.name, &file.contents));
}

/// Where the class is found, relative to the sandbox. No JDK takes part.
fn found(sandbox: &Sandbox, inputs: &str, release: u16, name: &str) -> Option<String> {
    let mut options = ClassPathOptions::default();
    (options.no_jdk, options.release) = (true, Some(release));
    let class_path = ClassPath::open(inputs.split(' ').map(|it| sandbox.path(it)), &options).unwrap();
    let location = class_path.find(name)?.location();
    Some(location.strip_prefix(&*sandbox.path("").to_string_lossy())?.replace('\\', "/"))
}

/// `verify` accepts the class path exactly if Java runs `a.Main` on it, which is as `expected`.
#[track_caller]
fn agrees(sandbox: &Sandbox, inputs: &str, expected: bool) {
    let path = std::env::join_paths(inputs.split(' ')).unwrap();
    let java =
        sandbox.jdk("java", &format!("-Xshare:auto -XX:TieredStopAtLevel=1 -cp {} a.Main", path.display()));
    let verify = sandbox.run(&format!("verify {inputs}"));
    assert_eq!(
        [java.status, verify.status].map(|it| it == Some(0)),
        [expected; 2],
        "{}{}",
        java.stderr,
        verify.stderr
    );
}

#[test]
fn the_first_class_of_a_name_wins_and_a_hidden_one_is_not_judged() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let stale =
        class_with("", "b/Base", OBJECT, r#"static Method f:"()V" stack 0 locals 0 { pop; return; }"#);
    save(
        &sandbox,
        [jar("app.jar", &[class("a/Main", "b/Base")]), jar("closed.jar", &[final_class("b/Base")])],
    );
    save(&sandbox, [under("open", class("b/Base", OBJECT)), jar("stale.jar", &[stale])]);
    agrees(&sandbox, "app.jar open closed.jar stale.jar", true);
    agrees(&sandbox, "app.jar closed.jar open", false);
    sandbox.run("verify app.jar open -cp closed.jar").quiet();
    sandbox.write("Base.jasm", "public final class b/Base version 52:0 {}");
    sandbox.run("verify app.jar open Base.jasm").quiet();
    sandbox.run("verify app.jar Base.jasm open").exits(1);
}

#[test]
fn a_star_on_the_class_path_is_jars_and_no_folders() {
    let sandbox = Sandbox::new();
    save(&sandbox, [class("a/Main", "a/Base"), under("build/classes", class("a/Base", OBJECT))]);
    sandbox.run("verify a/Main.class -cp build/*").exits(3).stderr_has("a/Base");
}

#[test]
fn a_jar_whose_classes_are_all_hidden_is_no_error() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    save(&sandbox, [jar("a.jar", &[class("java/util/List", OBJECT)])]);
    sandbox.run("verify a.jar").ok().stderr_has("Java loads none of these classes");
}

#[test]
fn a_dot_can_name_a_nested_class() {
    let sandbox = Sandbox::new();
    save(&sandbox, [jar("a.jar", &[class("a/Map$Entry", OBJECT)])]);
    sandbox.run("jdis --class a.Map.Entry a.jar").ok().stdout_has("a/Map$Entry");
}

#[test]
fn the_library_says_what_hides_a_class() {
    let sandbox = Sandbox::new();
    save(&sandbox, ["1.jar", "2.jar"].map(|name| under("lib", jar(name, &[class("A", OBJECT)]))));
    let mut options = ClassPathOptions::default();
    options.no_jdk = true;
    for input in ["lib", "lib/*", "lib/?.jar"] {
        let class_path = ClassPath::open([sandbox.path(input)], &options).unwrap();
        let [first, second] = &class_path.classes().collect::<Vec<_>>()[..] else { panic!("{input}") };
        assert_eq!((first.name(), first.is_hidden(), second.is_hidden()), ("A", false, true));
        assert_eq!(PathBuf::from(second.hidden_by().unwrap().container()), sandbox.path("lib/1.jar"));
        assert_eq!(second.read().unwrap(), class("A", OBJECT).contents);
    }
    let failure = ClassPath::open([sandbox.path("none.jar")], &options).unwrap_err();
    assert_eq!(failure.diagnostic.code(), "cannot-read");
}

#[test]
fn the_release_picks_the_folder_of_a_multi_release_jar() {
    let sandbox = Sandbox::new();
    let copies = |lines| {
        let versioned =
            ["21", "11", "09", "x"].map(|it| under(&format!("META-INF/versions/{it}"), class("A", OBJECT)));
        [&[manifest(lines), class("A", OBJECT)], &versioned[..]].concat()
    };
    save(&sandbox, [jar("mr.jar", &copies("multi-release: TRUE")), jar("plain.jar", &copies("A: b"))]);
    for (release, folder) in [(8, ""), (10, ""), (11, "META-INF/versions/11/"), (25, "META-INF/versions/21/")]
    {
        assert_eq!(found(&sandbox, "mr.jar", release, "A").unwrap(), format!("mr.jar!{folder}A.class"));
        assert_eq!(found(&sandbox, "plain.jar mr.jar", release, "A").unwrap(), "plain.jar!A.class");
    }
    sandbox.run("verify plain.jar").stderr_has("Multi-Release: true");
}

#[test]
fn a_class_for_a_newer_release_is_judged_beside_that_release() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let upcast =
        |to| format!(r#"static Method up:"(Lb/Impl;)L{to};" stack 1 locals 1 {{ aload_0; areturn; }}"#);
    let pair = |parent, to| [class("b/Impl", parent), class_with("", "a/Main", OBJECT, &upcast(to))];
    for (later_cast, status) in [("b/New", 0), ("b/Old", 1)] {
        let mut entries =
            vec![manifest("Multi-Release: true"), class("b/Old", OBJECT), class("b/New", OBJECT)];
        entries.extend(pair("b/Old", "b/Old"));
        entries.extend(pair("b/New", later_cast).map(|it| under("META-INF/versions/99", it)));
        save(&sandbox, [jar("app.jar", &entries)]);
        sandbox.run("verify app.jar").exits(status);
        sandbox.run("verify --release 17 app.jar").quiet();
    }
}

#[test]
fn a_manifest_counts_right_after_its_jar_and_a_folder_needs_its_slash() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let app = |name, path| jar(name, &[manifest(&format!("Class-Path: {path}")), class("a/Main", "b/Base")]);
    save(
        &sandbox,
        [
            app("url.jar", "url.jar gone.jar li\r\n b/c%2B%20.jar"),
            app("slash.jar", "out/"),
            app("bare.jar", "out"),
        ],
    );
    save(
        &sandbox,
        [jar("lib/c+ .jar", &[class("b/Base", OBJECT)]), jar("closed.jar", &[final_class("b/Base")])],
    );
    save(&sandbox, [under("out", class("b/Base", OBJECT))]);
    agrees(&sandbox, "url.jar closed.jar", true);
    agrees(&sandbox, "slash.jar closed.jar", true);
    agrees(&sandbox, "bare.jar", false);
    sandbox.run("verify bare.jar").stderr_has("must end in `/`");
}

#[test]
fn an_input_that_a_manifest_reaches_first_is_still_judged() {
    let sandbox = Sandbox::new();
    save(
        &sandbox,
        [jar("a.jar", &[manifest("Class-Path: b.jar")]), jar("b.jar", &[Entry::new("B.class", "rubbish")])],
    );
    sandbox.run("verify a.jar b.jar").exits(1).stderr_has("b.jar!B.class");
    sandbox.run("verify .").exits(1).stderr_has("b.jar!B.class");
}

#[test]
fn the_libraries_inside_an_application_are_on_its_class_path() {
    let sandbox = Sandbox::new();
    let library = |name| jar(name, &[class("A", OBJECT), class("B", OBJECT)]);
    let war = |name| jar(name, &[under("WEB-INF/classes", class("A", OBJECT)), library("WEB-INF/lib/w.jar")]);
    let boot =
        [library("other/x.jar"), library("BOOT-INF/lib/z.jar").stored(), library("BOOT-INF/lib/a.jar")];
    save(&sandbox, [jar("boot.jar", &boot), war("app.war")]);
    save(&sandbox, [jar("app.ear", &[war("one.war"), jar("lib/shared.jar", &[class("B", OBJECT)])])]);
    for (input, name, location) in [
        ("boot.jar", "A", "boot.jar!BOOT-INF/lib/z.jar!A.class"),
        ("boot.jar!/other/x.jar", "A", "boot.jar!other/x.jar!A.class"),
        ("app.war", "A", "app.war!WEB-INF/classes/A.class"),
        ("app.war", "B", "app.war!WEB-INF/lib/w.jar!B.class"),
        ("app.ear", "A", "app.ear!one.war!WEB-INF/classes/A.class"),
        ("app.ear", "B", "app.ear!one.war!WEB-INF/lib/w.jar!B.class"),
        ("app.ear!one.war!WEB-INF/lib/w.jar", "B", "app.ear!one.war!WEB-INF/lib/w.jar!B.class"),
    ] {
        assert_eq!(found(&sandbox, input, 17, name).as_deref(), Some(location));
    }
    sandbox.run("jdis app.war!WEB-INF/lib/w.jar!B.class").quiet().stdout_has("class B");
    sandbox.run("jdis --class B app.war").quiet().stdout_has("class B");
    sandbox.run("jdis boot.jar!BOOT-INF/lib/b.jar").exits(1).stderr_has("did you mean");
}

#[test]
fn link_says_where_a_class_that_it_needs_depends_on_the_order_of_a_wildcard() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let library = |name, field| jar(name, &[class_with("", "B", OBJECT, field), class("Same", OBJECT)]);
    save(&sandbox, [library("lib/a.jar", ""), library("lib/b.jar", "Field f:I;")]);
    save(&sandbox, [jar("needs.jar", &[class("A", "B")]), jar("other.jar", &[class("A", "Same")])]);
    sandbox
        .run("link needs.jar -cp lib/*")
        .ok()
        .stderr_has("order of the disk")
        .stderr_has("b.jar has another B");
    sandbox.run("link other.jar -cp lib/*").quiet();
}

#[test]
fn an_unpacked_spring_boot_jar_has_its_libraries_in_the_order_of_its_index() {
    let sandbox = Sandbox::new();
    let library = |name| jar(name, &[class("B", OBJECT)]);
    save(&sandbox, [library("app/BOOT-INF/lib/a.jar"), library("app/BOOT-INF/lib/more/b.jar")]);
    let index = "- \"BOOT-INF/lib/more/b.jar\"\r\n- \"BOOT-INF/lib/a.jar\"\r\n";
    sandbox.write("app/BOOT-INF/classpath.idx", index);
    assert_eq!(found(&sandbox, "app", 17, "B").as_deref(), Some("app/BOOT-INF/lib/more/b.jar!B.class"));
    save(&sandbox, [jar("boot.jar", &[library("BOOT-INF/lib/more/b.jar")])]);
    assert_eq!(
        found(&sandbox, "boot.jar", 17, "B").as_deref(),
        Some("boot.jar!BOOT-INF/lib/more/b.jar!B.class")
    );
}

#[test]
fn link_finds_nothing_inside_a_spring_boot_jar_on_the_class_path() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let inside =
        [under("BOOT-INF/classes", class("B", OBJECT)), jar("BOOT-INF/lib/c.jar", &[class("C", OBJECT)])];
    save(&sandbox, [jar("boot.jar", &inside), jar("app.jar", &[class("A", "B"), class("D", "C")])]);
    sandbox.run("verify app.jar -cp boot.jar").quiet();
    let report = sandbox.run("link app.jar -cp boot.jar --message-format short").exits(1);
    report.stderr_has("class B is not found").stderr_has("class C is not found");
}

#[test]
fn a_jar_may_not_add_a_package_below_java() {
    if has_java() {
        let sandbox = Sandbox::new();
        save(
            &sandbox,
            [jar("app.jar", &[class("a/Main", "java/mine/Base"), class("java/mine/Base", OBJECT)])],
        );
        agrees(&sandbox, "app.jar", false);
    }
}

#[test]
fn the_wars_of_an_ear_do_not_see_each_other() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let war = |name, classes: &[Entry]| {
        jar(name, &classes.iter().map(|it| under("WEB-INF/classes", it.clone())).collect::<Vec<_>>())
    };
    let first = war("1.war", &[final_class("Base")]);
    save(
        &sandbox,
        [jar("good.ear", &[first.clone(), war("2.war", &[class("Base", OBJECT), class("Sub", "Base")])])],
    );
    save(&sandbox, [jar("bad.ear", &[first, war("2.war", &[Entry::new("Base.class", "rubbish")])])]);
    sandbox.run("verify good.ear").quiet();
    sandbox.run("diff --api good.ear good.ear").ok().stderr_has("is not compared");
    sandbox.run("verify bad.ear").exits(1).stderr_has("bad.ear!2.war!WEB-INF/classes/Base.class");
}

#[test]
fn a_war_shares_no_package_with_its_container() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let base = class_with("", "p/Base", OBJECT, r#"protected Method f:"()V" stack 0 locals 1 { return; }"#);
    let call = r#"static Method g:"(Lp/Base;)V" stack 1 locals 1 { aload_0; invokevirtual p/Base.f:"()V"; return; }"#;
    let sub = class_with("", "p/Sub", "p/Base", call);
    let war = jar("site.war", &[under("WEB-INF/classes", sub.clone())]);
    save(&sandbox, [jar("container.jar", &[base]), jar("plain.jar", &[sub]), war]);
    sandbox.run("verify plain.jar -cp container.jar").quiet();
    sandbox.run("verify site.war -cp container.jar").exits(1).stderr_has("is protected");
}

#[test]
fn archives_nest_only_so_deep() {
    let sandbox = Sandbox::new();
    let innermost = jar("BOOT-INF/lib/a.jar", &[class("A", OBJECT)]);
    let nest = (0..9).fold(innermost, |inner, _| jar("BOOT-INF/lib/a.jar", &[inner]));
    sandbox.write("deep.jar", nest.contents).run("verify deep.jar").exits(2).stderr_has("too-deep");
}

#[test]
fn a_class_under_another_name_is_reported_and_serves_no_other() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let classes = [class("a/Main", "b/Base"), under("moved", class("b/Base", OBJECT))];
    save(&sandbox, [jar("app.jar", &classes)]);
    save(&sandbox, classes.map(|it| under("top/app", it)));
    agrees(&sandbox, "app.jar", false);
    agrees(&sandbox, "top/app", false);
    sandbox.run("verify app.jar").stderr_has("misplaced-class").stderr_has("app.jar!moved/b/Base.class");
    // With no class in its place, the folder is only a heap of class files.
    sandbox.run("verify top").ok().stderr_has("misplaced-class");
}

#[test]
fn the_jdk_wins_in_its_packages_unless_it_is_being_worked_on() {
    if !has_java() {
        return;
    }
    let (sandbox, name) = (Sandbox::new(), "javax/xml/namespace/QName");
    save(&sandbox, [jar("copy.jar", &[class("a/Main", name), final_class(name)])]);
    save(
        &sandbox,
        [jar("extra.jar", &[class("a/Main", "org/w3c/dom/Extra"), class("org/w3c/dom/Extra", OBJECT)])],
    );
    // The JDK has packages below this one, but not this one.
    save(&sandbox, [jar("above.jar", &[class("a/Main", "org/w3c/Own"), class("org/w3c/Own", OBJECT)])]);
    agrees(&sandbox, "copy.jar", true);
    agrees(&sandbox, "extra.jar", false);
    agrees(&sandbox, "above.jar", true);
    sandbox.run("verify --release 8 extra.jar").quiet();

    sandbox.write("QName.class", final_class(name).contents).run("verify QName.class copy.jar").exits(1);
    sandbox.write("M.jasm", "module java.xml version 53:0 { requires mandated java.base; }");
    sandbox.run("jasm -o module-info.class M.jasm").ok();
    let module = Entry::new("module-info.class", sandbox.read("module-info.class"));
    save(&sandbox, [jar("module.jar", &[module, final_class(name)])]);
    sandbox.run("verify module.jar copy.jar").exits(1).stderr_has("a/Main");
}

#[cfg(unix)]
#[test]
fn the_jdk_is_found_behind_a_script_and_a_wrong_java_home_is_reported() {
    let Some(java) = common::available("a JDK", common::jdk_tool("java")) else { return };
    let sandbox = Sandbox::new();
    sandbox.write("shims/java", format!("#!/bin/sh\nexec '{}' \"$@\"\n", java.display()));
    sandbox.shell("chmod +x shims/java").ok();
    save(&sandbox, [class("A", "java/lang/Thread")]);
    let mut command = sandbox.command(BINARY);
    command.env("PATH", sandbox.path("shims")).env("JAVA_HOME", "removed").args(["verify", "A.class"]);
    Outcome::of(&mut command, b"").ok().stderr_has("JAVA_HOME is `removed`");
}

#[test]
fn a_class_is_found_by_its_name_unless_a_file_has_that_name() {
    let sandbox = Sandbox::new();
    save(
        &sandbox,
        [jar("lib/b.jar", &[class("b/Base$In", OBJECT), class("b/Zip", OBJECT)]), class("c/Here", OBJECT)],
    );
    for name in ["b.Base$In", "b/Base$In", "b.Base.In"] {
        for tool in ["jdis", "jdec"] {
            let text =
                sandbox.run(&format!("{tool} -cp lib/* {name}")).quiet().stdout_has("b.jar!b/Base$In.class");
            assert!(!text.stdout.contains("Zip"));
            sandbox.run_with_input("jasm -nowrite -", text.stdout).quiet();
        }
    }
    sandbox.run("jdis -cp lib/* b.Zip c.Here").exits(1).stdout_has("class b/Zip").stderr_has("c.Here");
    sandbox.run("jdis c.Here").quiet().stdout_has("class c/Here");
    sandbox.run("jdis -cp lib/* Zip").exits(1).stderr_has("b.Zip");
    sandbox.write("c.Here", class("Other", OBJECT).contents).run("jdis c.Here").stdout_has("class Other");
}

#[test]
fn a_line_leads_to_its_methods() {
    let sandbox = Sandbox::new();
    let method =
        |name, line| format!(r#"static Method {name}:"()V" stack 0 locals 0 {{ line {line}; return; }}"#);
    save(
        &sandbox,
        [class_with("", "A", OBJECT, &[method("one", 10), method("two", 20), method("also", 20)].concat())],
    );
    let text = sandbox.run("jdis --line 20 A").quiet().stdout_has("two").stdout_has("also").stdout;
    assert!(!text.contains("one:") && !text.contains("main"), "{text}");
    sandbox.run("jdis --line 12 A").exits(1).stderr_has("line 10, in A.one");
    sandbox.run("jdis --line 12 --method main A").exits(1).stderr_has("without line numbers");
    sandbox.run("jdis --line 12 --method mian A").exits(1).stderr_has("main:");
}

#[test]
fn missing_classes_are_one_message_for_a_person_and_one_each_for_a_program() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let parent =
        |number| if number < 30 { format!("org/lib/core/x/C{}", number % 3) } else { "b/Gone".into() };
    let users: Vec<_> = (0..40).map(|number| class(&format!("a/User{number}"), &parent(number))).collect();
    save(&sandbox, [jar("app.jar", &users)]);
    let said = sandbox.run("verify app.jar").exits(3).stderr_has("4 classes are not found");
    let said = said.stderr_has("org/lib/core/x/C2, for 30 files, such as app.jar!a/User0.class");
    assert!(said.stderr_has("b/Gone, for 10 files").stderr.lines().count() < 10);
    let json = sandbox.run("verify --message-format json app.jar").exits(3).stderr;
    assert_eq!((json.lines().count(), json.matches(r#""target":"b/Gone""#).count()), (40, 10));
}

#[test]
fn a_jdk_is_an_input_like_any_other() {
    let image = common::java_home().map(|home| home.join("lib/modules")).filter(|it| it.is_file());
    let Some(image) = common::available("a JDK's image", image) else { return };
    let class_path = ClassPath::open([&image], &ClassPathOptions::default()).unwrap();
    let is_string = |class: &classforge::ClassEntry| class.name() == "java/lang/String";
    let (own, of_jdk) =
        (class_path.classes().find(is_string).unwrap(), class_path.jdk_classes().find(is_string));
    assert!(!own.is_hidden() && own.location().ends_with("modules!java.base/java/lang/String.class"));
    assert!(own.read().unwrap() == of_jdk.unwrap().read().unwrap());
}

#[test]
fn a_class_path_can_have_more_jars_than_a_process_has_files() {
    if !cfg!(unix) || !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let parent = |number| if number == 0 { OBJECT.into() } else { format!("C{}", number - 1) };
    save(
        &sandbox,
        (0..100).map(|it| jar(&format!("lib/{it}.jar"), &[class(&format!("C{it}"), &parent(it))])),
    );
    sandbox.shell("ulimit -n 32; classforge verify -j 2 lib").quiet();
}

#[test]
fn the_page_runs() {
    if cfg!(unix) && has_java() {
        common::follow_page(&Sandbox::new(), "docs/class-path.md");
    }
}

//! With no flag, unpacking and packing give the right result or refuse. A refusal writes nothing.
#![cfg(feature = "cli")]

mod common;

use common::zip::{self, Entry};
use common::{Outcome, Sandbox, greeter, greeter_class, has_java};

const MANIFEST: &str = "META-INF/MANIFEST.MF";

const TWO_METHODS: &str = r#"class a/Two version 52:0 {
  static Method f:"()V" stack 0 locals 0 { line 7; return; }
  static Method g:"()V" stack 0 locals 0 { return; }
}"#;

fn class(name: &str, word: &str) -> Entry {
    Entry::new(&format!("{name}.class"), greeter_class(name, word))
}

fn manifest() -> Entry {
    Entry::new(MANIFEST, "Manifest-Version: 1.0\r\nMain-Class: a.Main\r\n\r\n")
}

/// `app.jar`, unpacked to `tree`.
fn unpacked() -> Sandbox {
    let sandbox = Sandbox::new();
    let entries =
        [manifest(), class("a/Main", "old"), class("b/Lib", "lib"), Entry::new("README.md", "theirs")];
    sandbox.write("app.jar", zip::pack(&entries)).run("jdis --exact -d tree app.jar").quiet();
    sandbox
}

fn edit(sandbox: &Sandbox, path: &str, old: &str, new: &str) {
    let text = sandbox.read_text(path);
    assert!(text.contains(old), "{path} has no {old}");
    sandbox.write(path, text.replace(old, new));
}

#[track_caller]
fn refused(sandbox: &Sandbox, command: &str, flag: &str) -> Outcome {
    let before = sandbox.tree(".");
    let outcome = sandbox.run(command).exits(1).stderr_has(flag);
    assert!(sandbox.tree(".") == before, "`{command}` has written something");
    outcome
}

#[track_caller]
fn packed_names(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    sandbox.run(&format!("jasm {flags} -o new.jar tree")).quiet();
    zip::names(&sandbox.read("new.jar"))
}

#[test]
fn the_ordinary_loop_needs_no_flag_and_prints_nothing() {
    let sandbox = unpacked();
    sandbox.run("jdis --exact -d tree app.jar").quiet();
    sandbox.write("tree/.git/config", "token").write("tree/.gitignore", "*.jar");
    for (old, new) in [("old", "newer"), ("newer", "newest")] {
        edit(&sandbox, "tree/a/Main.jasm", old, new);
        sandbox.write("tree/README.md", new);
        assert_eq!(packed_names(&sandbox, ""), zip::names(&sandbox.read("app.jar")));
        sandbox.run("jasm -d out tree").quiet();
        sandbox.run("jdis out").quiet().stdout_has(new);
        assert_eq!(sandbox.read_text("out/README.md"), new);
    }
}

#[test]
fn no_disassembler_replaces_an_edited_file() {
    for (file, commands) in [
        (
            "a/Main.jasm",
            &[
                "jdis -d tree",
                "jdec -d tree",
                "jdis --class Main -d tree",
                "jdis --class Main -o tree/a/Main.jasm",
            ][..],
        ),
        ("a/Main.jasm", &["jdis -w tree/a"]),
        ("README.md", &["jdis --exact -d tree", "jdec -d tree"]),
    ] {
        let sandbox = unpacked();
        let path = format!("tree/{file}");
        sandbox.write(&path, sandbox.read_text(&path) + "// my work\n");
        for command in commands {
            refused(&sandbox, &format!("{command} app.jar"), "--force").stderr_has("was edited");
        }
        sandbox.run("jdis --exact --force -d tree app.jar").quiet();
        assert!(!sandbox.read_text(&path).contains("my work"));
    }
}

#[test]
fn a_project_keeps_its_files_and_its_repository() {
    let sandbox = Sandbox::new();
    let entries = [
        class("a/Main", "a"),
        Entry::new(".git/", ""),
        Entry::new(".git/config", "theirs"),
        Entry::new("sub/.HG/hgrc", "theirs"),
        Entry::new("./.classforge-index", "theirs"),
        Entry::new("README.md", "theirs"),
    ];
    sandbox.write("app.jar", zip::pack(&entries));
    sandbox.write("project/README.md", "mine").write("project/.git/config", "mine");
    refused(&sandbox, "jdis -d project app.jar", "--force").stderr_has("README.md");
    sandbox.run("jdis --exact -d tree app.jar").ok().stderr_has("renamed");
    refused(&sandbox, "jasm -d project tree", "--force").stderr_has("README.md");
    sandbox.run("jasm -o new.jar tree").quiet();
    assert_eq!(zip::unpack(&sandbox.read("new.jar")), entries);

    sandbox.write("Config.jcod", "file \".git/config\" { 1b; }");
    sandbox.run("jcoder --force -d project Config.jcod").exits(1).stderr_has("unsafe-path");
    for command in ["jdis --force -d project app.jar", "jasm --force -d project tree"] {
        sandbox.run(command).ok();
        assert_eq!(sandbox.read_text("project/.git/config"), "mine");
        assert!(!sandbox.exists("project/sub/.HG"));
    }
}

#[test]
fn a_newer_build_takes_the_place_of_the_older() {
    let sandbox = unpacked();
    let newer = [manifest(), class("a/Main", "new"), Entry::new("README.md/now-a-folder", "")];
    sandbox.write("v2.jar", zip::pack(&newer)).write("tree/added.txt", "mine");
    let unedited = sandbox.read("tree/b/Lib.jasm");
    edit(&sandbox, "tree/b/Lib.jasm", "\"lib\"", "\"edited\"");
    refused(&sandbox, "jdis --exact -d tree v2.jar", "--force").stderr_has("Lib.jasm");

    sandbox.write("tree/b/Lib.jasm", unedited).run("jdis --exact -d tree v2.jar").quiet();
    assert!(!sandbox.exists("tree/b"));
    assert_eq!(packed_names(&sandbox, ""), [MANIFEST, "a/Main.class", "README.md/now-a-folder", "added.txt"]);
    sandbox.run("jdec -d tree v2.jar").quiet();
    assert!(sandbox.exists("tree/a/Main.jcod") && !sandbox.exists("tree/a/Main.jasm"));
}

#[test]
fn a_tree_of_an_earlier_release_loses_nothing_to_a_newer_build() {
    let sandbox = unpacked();
    let rows =
        [MANIFEST, "a/Main.jasm", "b/Lib.jasm"].map(|file| format!("stored 2024-01-01T12:00:00 {file}\n"));
    sandbox.write("tree/.classforge-index", rows.concat());
    sandbox.write("changed.jar", zip::pack(&[class("a/Main", "new"), class("b/Lib", "lib")]));
    sandbox.write("smaller.jar", zip::pack(&[manifest(), class("a/Main", "old")]));
    for has_index in [true, false] {
        if !has_index {
            std::fs::remove_file(sandbox.path("tree/.classforge-index")).unwrap();
        }
        refused(&sandbox, "jdis --exact -d tree changed.jar", "--force").stderr_has("Main.jasm");
        refused(&sandbox, "jdis --exact -d tree smaller.jar", "--force").stderr_has("Lib.jasm");
    }
    sandbox.run("jdis --exact -d tree app.jar").quiet();
}

#[test]
fn other_archives_share_a_folder_but_are_not_packed_as_one() {
    let sandbox = Sandbox::new();
    let jars: Vec<_> = (0..4).map(|number| format!("{number}.jar")).collect();
    for (number, jar) in jars.iter().enumerate() {
        sandbox.write(jar, zip::pack(&[manifest(), class(&format!("p{number}/A"), "a")]));
    }
    let start = |jar| sandbox.command(common::BINARY).args(["jdis", "-d", "tree", jar]).spawn().unwrap();
    let runs: Vec<_> = jars.iter().map(|jar| start(jar)).collect();
    assert!(runs.into_iter().all(|mut run| run.wait().unwrap().success()));
    refused(&sandbox, "jasm -o new.jar tree", "--force").stderr_has("holds 4 archives");
    assert_eq!(packed_names(&sandbox, "--force").len(), 5);
}

#[test]
fn of_two_resources_of_one_name_none_is_lost_in_silence() {
    let sandbox = Sandbox::new();
    for name in ["a", "b"] {
        let entries =
            [class(name, name), Entry::new("LICENSE", "same"), Entry::new("META-INF/services/S", name)];
        sandbox.write(format!("{name}.jar"), zip::pack(&entries));
    }
    sandbox.run("jdis -d tree a.jar b.jar").ok().stderr_has("renamed");
    for inputs in ["tree", "a.jar b.jar"] {
        let said = refused(&sandbox, &format!("jasm -o new.jar {inputs}"), "--force")
            .stderr_has("services/S")
            .stderr;
        assert!(!said.contains("LICENSE"), "{said}");
    }
}

#[test]
fn a_tree_that_lacks_something_is_not_packed() {
    let sandbox = unpacked();
    refused(&sandbox, "jcoder -o new.jar tree", "--force").stderr_has("does not assemble");
    refused(&sandbox, "jasm -o new.jmod tree", "--force").stderr_has("not the name of an archive");
    refused(&sandbox, "jasm -o new.jar .", "--all-files").stderr_has(".classforge-index");
    std::fs::create_dir(sandbox.path("empty")).unwrap();
    refused(&sandbox, "jasm -o app.jar empty", "nothing to assemble");

    sandbox.write("tree/b/Lib.jasm", "// a failed save\n");
    refused(&sandbox, "jasm -o new.jar tree", "--force").stderr_has("empty-source");

    sandbox.write("bad.jar", zip::pack(&[class("a/Main", "a"), Entry::new("../out", "")]));
    sandbox.run("jdis -d part bad.jar").exits(1);
    refused(&sandbox, "jasm -o new.jar part", "--force").stderr_has("not unpacked to its end");
    sandbox.run("jdis -d part app.jar").quiet();
    sandbox.run("jasm -o new.jar part").quiet();
}

#[test]
fn stray_files_stay_out_of_a_jar() {
    let sandbox = unpacked();
    let original = zip::names(&sandbox.read("app.jar"));
    let leftovers =
        ["a/Main.jasm~", "a/.Main.jasm.swp", "a/#Main.jasm#", "a/.DS_Store", ".idea/x.xml", "a/.svn/A.jasm"];
    for file in leftovers {
        sandbox.write(format!("tree/{file}"), greeter("Stray", "a"));
    }
    sandbox.write("tree/a/.classforge-0a1b2c", "");
    let said =
        sandbox.run("jasm --message-format short -o new.jar tree").ok().stderr_has("--all-files").stderr;
    assert_eq!(said.lines().count(), leftovers.len(), "{said}");
    assert_eq!(zip::names(&sandbox.read("new.jar")), original);

    for (file, output) in
        [(".env", "new.jar"), ("a/.env.local", "new.jar"), ("a/try1.JAR", "tree/a/try2.jar")]
    {
        let path = format!("tree/{file}");
        refused(sandbox.write(&path, "secret"), &format!("jasm -o {output} tree"), "--all-files")
            .stderr_has(file);
        let names = packed_names(&sandbox, "--all-files");
        assert!(names.iter().any(|name| name == file) && names.iter().any(|name| name == "a/Main.jasm~"));
        std::fs::remove_file(sandbox.path(path)).unwrap();
    }

    sandbox.write("src/A.jasm", greeter("A", "a")).write("src/.git/config", "token");
    sandbox.run("jasm -o src.jar src").ok().stderr_has(".git");
    assert_eq!(zip::names(&sandbox.read("src.jar")), ["A.class"]);
}

#[test]
fn a_manifest_is_written_as_java_needs_it() {
    let sandbox = unpacked();
    let path = format!("tree/{MANIFEST}");
    let libraries = "lib/library.jar ".repeat(50);
    for text in [
        "\u{FEFF}Main-Class: a.Main\r\n".into(),
        "Manifest-Version: 1.0\nMain-Class: a.Main".into(),
        format!("Class-Path: {libraries}\nMain-Class: a.Main\n"),
    ] {
        sandbox.write(&path, text).run("jasm -o new.jar tree").quiet();
        if has_java() {
            sandbox.jdk("java", "-XX:TieredStopAtLevel=1 -jar new.jar").ok().stdout_has("old");
        }
    }
    sandbox.write(&path, "Manifest-Version: 1.0\nMain-Class:a.Main\n");
    refused(&sandbox, "jasm -o new.jar tree", "--force").stderr_has("line 2");

    let odd = [Entry::new(MANIFEST, "Manifest-Version: 1.0\nIgnored-By-Java: 1")];
    sandbox.write("odd.jar", zip::pack(&odd)).run("jdis -d odd odd.jar").quiet();
    sandbox.run("jasm -o new.jar odd").quiet();
    assert_eq!(zip::unpack(&sandbox.read("new.jar")), odd);
}

#[test]
fn a_new_source_goes_below_the_root_that_it_lies_in() {
    let sandbox = unpacked();
    sandbox.write("tree/WEB-INF/classes/a/New.jasm", greeter("a/New", "a"));
    sandbox.write("tree/META-INF/versions/11/Main.jasm", greeter("a/Main", "eleven"));
    let names = packed_names(&sandbox, "");
    for path in ["WEB-INF/classes/a/New.class", "META-INF/versions/11/a/Main.class"] {
        assert!(names.iter().any(|name| name == path), "{names:?}");
    }
    sandbox.run("jdis -d both new.jar").quiet();
    edit(&sandbox, "both/a/Main.jasm", "old", "new");
    sandbox.run("jasm -o new.jar both").ok().stderr_has("hidden-edit");
    edit(&sandbox, "both/META-INF/versions/11/a/Main.jasm", "eleven", "new");
    sandbox.run("jasm -o new.jar both").quiet();
}

#[test]
fn a_class_file_beside_its_text_is_not_passed_over() {
    let sandbox = unpacked();
    sandbox.write("Fix.jasm", greeter("a/Main", "fixed"));
    for (flag, output) in [("-o", "fixed.jar"), ("-d", "fixed")] {
        sandbox.run(&format!("jasm {flag} {output} Fix.jasm app.jar")).ok();
        sandbox.run(&format!("jdis {output}")).stdout_has("fixed");
    }
    sandbox.write("tree/a/Main.class", greeter_class("a/Main", "compiled"));
    refused(&sandbox, "jasm -o new.jar tree", "--force").stderr_has("Main.class");
}

#[test]
fn unpacking_keeps_the_debug_tables() {
    let sandbox = Sandbox::new();
    sandbox.write("Two.jasm", TWO_METHODS).run("jasm -o app.jar Two.jasm").quiet();
    for (flag, texts) in [("-d", "tree"), ("--class Two -d", "tree"), ("-o", "text.zip")] {
        sandbox.run(&format!("jdis {flag} {texts} app.jar")).quiet();
        sandbox.run(&format!("jasm -o new.jar {texts}")).quiet();
        sandbox.run("jdis --line 7 new.jar").quiet().stdout_has("Method f");
    }
}

#[test]
fn a_forgotten_output_name_costs_no_file() {
    let sandbox = unpacked();
    sandbox.write("A.jasm", greeter("A", "a")).write("B.jasm", greeter("B", "b"));
    sandbox.write("A.j", ".class A\n.super java/lang/Object\n").write("A.java", "class A { }");
    sandbox.write("notes.txt", "things to do\n").write("A.class", greeter_class("A", "a"));
    sandbox.run("jdec -o A.jcod A.class").quiet();
    sandbox.run("jdis -o text.zip app.jar").quiet();
    sandbox.write("B.class", greeter_class("B", "b")).write("b.jar", zip::pack(&[class("B", "b")]));
    let mut theirs = sandbox.read("app.jar");
    // As the `jar` tool's entries do, the last one announces a data descriptor.
    let central = theirs.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    theirs[central + 8] |= 8;
    sandbox.write("theirs.jar", theirs);
    for command in [
        "jasm -o A.jasm B.jasm",
        "jasm -o A.j B.jasm",
        "jasm -o notes.txt B.jasm",
        "jasm -o text.zip B.jasm",
        "jcoder -o B.jasm A.jcod",
        "jdis -o A.class B.class",
        "jdis -o A.java A.class",
        "jdis -o notes.txt A.class",
        "jdis -o A.jcod A.class",
        "jdis -o app.jar b.jar",
        "jdec -o A.jasm A.class",
        "convert -o A.jcod B.jasm",
        "convert -o A.jasm B.jasm",
        "convert -o A.j B.jasm",
        "jdis -o A.jasm A.class",
        "jdis -d . B.class",
        "jasm -o theirs.jar B.jasm",
    ] {
        refused(&sandbox, command, "--force");
    }
    for command in ["jdis -o out.txt A.class", "jdec -o out.txt B.class", "jdis -o out.txt app.jar"] {
        sandbox.run(command).quiet();
    }
    for command in ["jasm -o A.class B.jasm", "jdis -o text.zip b.jar", "jasm --force -o A.jasm B.jasm"] {
        sandbox.run(command).quiet();
    }
}

#[test]
fn a_source_that_the_run_reads_from_a_folder_is_not_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("src/A.jasm", greeter("A", "a").replace("return;", "return; // see bug 4711"));
    sandbox.write("src/B.JASM", greeter("B", "b"));
    refused(&sandbox, "convert -d src src", "--force").stderr_has("is an input");
    for _ in ["a new folder", "over the earlier result"] {
        sandbox.run("convert -d new src").quiet();
        assert!(sandbox.tree("new").keys().eq(["A.jasm", "B.jasm"]));
        edit(&sandbox, "src/A.jasm", "return;", "nop; return;");
    }
}

#[test]
fn an_excerpt_replaces_neither_its_class_nor_its_text() {
    let sandbox = Sandbox::new();
    sandbox.write("Two.jasm", TWO_METHODS).run("jasm -o app.jar Two.jasm").quiet();
    sandbox.run("jasm -d classes Two.jasm").quiet();
    sandbox.run("jdis -d tree app.jar").quiet();
    sandbox.run("jdis -o text.zip app.jar").quiet();
    sandbox.write("Fix.jasm", r#"class a/Two { static Method g:"()V" { return; } }"#);
    for method in ["g", "f"] {
        sandbox.run(&format!("jdis --method {method} -o Fix.jasm app.jar")).quiet();
        sandbox.run(&format!("jdis --method f -d parts{method} app.jar")).quiet();
    }
    for command in [
        "jasm -d classes Fix.jasm",
        "jasm -w classes/a Fix.jasm",
        "jasm -o classes/a/Two.class Fix.jasm",
        "jasm -o app.jar Fix.jasm",
        "jasm -o new.jar Fix.jasm app.jar",
        "jdis --method f -d tree app.jar",
        "jdis --line 7 -o Two.jasm app.jar",
        "jdis --method f -o text.zip app.jar",
        "jdis --members -d tree app.jar",
    ] {
        refused(&sandbox, command, "classforge patch");
    }
    for _ in ["a new folder", "over the earlier result"] {
        sandbox.run("jasm -d alone Fix.jasm").quiet();
    }
    sandbox.write("tree/a/Two.jasm", sandbox.read("Fix.jasm"));
    refused(&sandbox, "jasm -o new.jar tree", "classforge patch");
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    fn mode(sandbox: &Sandbox, path: &str) -> u32 {
        sandbox.path(path).metadata().unwrap().permissions().mode() & 0o777
    }

    #[test]
    fn a_launch_script_a_comment_and_permissions_come_back() {
        let sandbox = Sandbox::new();
        sandbox.write("src/A.jasm", greeter("A", "a")).write("src/run.sh", "").write("src/data", "");
        sandbox.shell("chmod +x src/run.sh; classforge jasm -o plain.jar src").quiet();
        let plain = sandbox.read("plain.jar");
        let comment = b"100% built\n\xFF ";
        let parts = [
            b"#!/bin/sh\necho started; exit\n",
            &plain[..plain.len() - 2],
            &[comment.len() as u8, 0],
            comment,
        ];
        sandbox.write("app.jar", parts.concat()).shell("chmod 750 app.jar").ok();
        for (flag, texts) in [("-d", "tree"), ("-o", "text.zip")] {
            let script = format!(
                "umask 022; rm -f new.jar; classforge jdis --exact {flag} {texts} app.jar
                classforge jasm -o new.jar {texts}; ./new.jar; rm -rf out; classforge jasm -d out new.jar"
            );
            sandbox.shell(&script).quiet().stdout_has("started");
            assert!(sandbox.read("new.jar").ends_with(comment));
            assert_eq!(
                ["new.jar", "out/run.sh", "out/data"].map(|path| mode(&sandbox, path)),
                [0o750, 0o750, 0o640]
            );
        }
    }

    #[test]
    fn a_copy_of_a_private_file_is_private() {
        let sandbox = unpacked();
        let script = "umask 022; chmod 600 app.jar
            classforge jdis -d private app.jar; classforge jasm -o repacked.jar private
            classforge jdis -o text.zip app.jar; classforge jdis -o All.jasm app.jar
            classforge jdec -cp app.jar a.Main -w flat
            classforge jasm -o open.jar tree; chmod 600 tree/README.md; classforge jasm -o closed.jar tree";
        sandbox.shell(script).quiet();
        let copies =
            ["private/README.md", "private/.classforge-index", "repacked.jar", "text.zip", "All.jasm"];
        for path in copies.into_iter().chain(["flat/Main.jcod", "closed.jar"]) {
            assert_eq!(mode(&sandbox, path), 0o600, "{path}");
        }
        assert_eq!(mode(&sandbox, "private"), 0o700);
        assert_eq!(mode(&sandbox, "open.jar"), mode(&sandbox, "tree/a/Main.jasm"));
    }

    #[test]
    fn an_output_goes_through_a_dangling_link() {
        let sandbox = unpacked();
        symlink("builds/2.jar", sandbox.path("latest.jar")).unwrap();
        symlink("loop.jar", sandbox.path("loop.jar")).unwrap();
        sandbox.run("jasm -o latest.jar tree").quiet();
        assert!(sandbox.path("latest.jar").is_symlink() && sandbox.exists("builds/2.jar"));
        sandbox.run("jasm -o loop.jar tree").exits(1).stderr_has("cannot-write");
    }

    #[test]
    fn folders_that_link_to_each_other_are_read_once() {
        let sandbox = Sandbox::new();
        for here in 0..12 {
            sandbox.write(format!("all/d{here}/A.jasm"), greeter(&format!("A{here}"), "a"));
            for there in (0..12).filter(|&there| there != here) {
                symlink(format!("../d{there}"), sandbox.path(format!("all/d{here}/to{there}"))).unwrap();
            }
        }
        for (input, output) in [("all", "whole"), ("all/d0", "linked")] {
            sandbox.run(&format!("jasm -d {output} {input}")).quiet();
            assert_eq!(sandbox.tree(output).len(), 12);
        }
        sandbox.write("tree/v2/A.jasm", greeter("A", "a")).write("tree/v2/data", "");
        symlink("v2", sandbox.path("tree/latest")).unwrap();
        assert_eq!(packed_names(&sandbox, ""), ["latest/", "latest/data", "A.class", "v2/", "v2/data"]);
    }

    #[test]
    fn an_index_cannot_have_files_outside_its_folder_removed() {
        let sandbox = unpacked();
        let index = sandbox.read_text("tree/.classforge-index");
        let row = index.lines().find(|line| line.ends_with("README.md")).unwrap();
        let rows =
            ["../outside/README.md", "link/README.md"].map(|path| row.replace("README.md", path) + "\n");
        sandbox
            .write("outside/README.md", "theirs")
            .write("tree/.classforge-index", index.clone() + &rows.concat());
        symlink("../outside", sandbox.path("tree/link")).unwrap();
        sandbox.run("jdis --exact -d tree app.jar").quiet();
        assert!(sandbox.exists("outside/README.md"));
    }
}

#[test]
fn picking_classes_again_does_not_undo_edits() {
    let sandbox = unpacked();
    for (tool, extension) in [("jdis", "jasm"), ("jdec", "jcod")] {
        let pick = format!("{tool} --class a.* -d {tool} app.jar");
        sandbox.run(&pick).quiet();
        sandbox.run(&pick).quiet();
        edit(&sandbox, &format!("{tool}/a/Main.{extension}"), "old", "new");
        refused(&sandbox, &pick, "--force");
    }
}

#[test]
fn a_jar_is_not_replaced_by_an_unrelated_or_a_partial_one() {
    if !has_java() {
        return;
    }
    let sandbox = unpacked();
    sandbox
        .write("c/Other.class", greeter_class("Other", "other"))
        .write("Fix.jasm", greeter("a/Main", "new"));
    sandbox.jdk("jar", "cf other.jar -C c .").ok();
    for command in ["jasm -o other.jar tree", "patch -o other.jar app.jar Fix.jasm"] {
        refused(&sandbox, command, "--force");
    }
    sandbox.run("shim -o other.jar").exits(1);
    packed_names(&sandbox, "");
    refused(&sandbox, "jasm -o new.jar tree/a/Main.jasm", "classforge patch");
}

#[test]
fn other_secrets_and_backups_are_not_packed() {
    for secret in ["prod.env", ".netrc", ".git-credentials", ".ssh/id_rsa"] {
        refused(unpacked().write(format!("tree/{secret}"), "secret"), "jasm -o new.jar tree", "--all-files");
    }
    for backup in ["a/Main.jasm.save", "a/Main.jasm.old", "CVS/Root", ".gitmodules"] {
        let sandbox = unpacked();
        sandbox.write(format!("tree/{backup}"), "kept").run("jasm -o new.jar tree").ok();
        assert!(!zip::names(&sandbox.read("new.jar")).contains(&backup.into()));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_below_dev_is_guarded_like_any_other() {
    let sandbox = Sandbox::new();
    sandbox.write("Two.jasm", TWO_METHODS).run("jasm -d out Two.jasm").quiet();
    sandbox.run("jdis --method f -o Fix.jasm out/a/Two.class").quiet();
    refused(&sandbox, &format!("jasm -d /dev/..{} Fix.jasm", sandbox.path("out").display()), "--force");
}

#[test]
fn a_long_source_is_not_replaced_by_a_listing() {
    let sandbox = Sandbox::new();
    sandbox.write("Two.jasm", format!("{TWO_METHODS}\n{}", "// a remark\n".repeat(5000)));
    sandbox.run("jasm -o Two.class Two.jasm").quiet();
    refused(&sandbox, "jdis -o Two.jasm Two.class", "--force");
}

#[test]
fn one_file_does_not_take_two_languages() {
    let sandbox = Sandbox::new();
    sandbox.write("A.class", greeter_class("A", "a")).write("B.class", &greeter_class("B", "b")[..40]);
    refused(&sandbox, "jdis -o both.jasm A.class B.class", "--force");
    sandbox.run("jdis -o both.zip A.class B.class").ok();
}

#[test]
fn a_resource_in_jasmin_comes_back_from_an_archive_of_texts() {
    let sandbox = Sandbox::new();
    let source = ".class Q\n.super java/lang/Object\n";
    let entries = [class("A", "a"), Entry::new("doc/Q.j", source), Entry::new("doc/Q.j.resource", "other")];
    sandbox.write("app.jar", zip::pack(&entries));
    for (output, texts) in [("-o", "texts.zip"), ("-d", "tree")] {
        sandbox.run(&format!("jdis --exact {output} {texts} app.jar")).quiet();
        sandbox.run(&format!("jasm -o new.jar {texts}")).quiet();
        sandbox.run("diff app.jar new.jar").quiet();
    }
}

#[test]
fn texts_of_two_languages_share_no_file_but_may_share_a_device() {
    let sandbox = Sandbox::new();
    sandbox.write("A.class", greeter_class("A", "a")).write("Cut.class", &greeter_class("Cut", "a")[..40]);
    sandbox.run("jdis -o both.txt A.class Cut.class").exits(1).stderr_has("both JASM and JCOD");
    if cfg!(unix) {
        assert!(!sandbox.run("jdis -o /dev/null A.class Cut.class").stderr.contains("output-clash"));
    }
}

//! Jars that break the rules of zip in ways that Java does not mind, and those that it does.
#![cfg(feature = "cli")]

mod common;

use common::zip::{self, Entry};
use common::{Sandbox, greeter, greeter_class, has_java};

// Offsets into a central header.
const CRC: usize = 16;
const PACKED_SIZE: usize = 20;
const SIZE: usize = 24;

fn main_class(word: &str) -> Entry {
    Entry::new("a/Main.class", greeter_class("a/Main", word))
}

/// The last entry of `jar` states `value` at `offset`.
fn stating(mut jar: Vec<u8>, offset: usize, value: u32) -> Vec<u8> {
    let central = jar.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    jar[central + offset..][..4].copy_from_slice(&value.to_le_bytes());
    jar
}

fn with_comment(mut jar: Vec<u8>, comment: &[u8]) -> Vec<u8> {
    jar.truncate(jar.len() - 2);
    [&jar, &(comment.len() as u16).to_le_bytes()[..], comment].concat()
}

#[track_caller]
fn runs(sandbox: &Sandbox, jar: &str, word: &str) {
    if has_java() {
        sandbox.jdk("java", &format!("-XX:TieredStopAtLevel=1 -cp {jar} a.Main")).ok().stdout_has(word);
    }
}

#[test]
fn what_java_runs_is_shown_patched_and_repacked() {
    let (class, other) = (main_class("old"), main_class("never"));
    let plain = zip::pack(std::slice::from_ref(&class));
    let with_slash = |entry: &Entry| Entry { name: "a/Main.class/".into(), ..entry.clone() };
    let padded = Entry::new("a/Main.class", [&class.contents[..], b"padding"].concat());
    for (oddity, jar) in [
        ("checksum", stating(plain.clone(), CRC, 1)),
        ("unknown size", stating(plain.clone(), SIZE, i32::MAX as u32)),
        ("packed size", stating(plain.clone(), PACKED_SIZE, i32::MAX as u32)),
        ("size without the padding", stating(zip::pack(&[padded]), SIZE, class.contents.len() as u32)),
        ("slash", zip::pack(&[with_slash(&class)])),
        ("slash after the real one", zip::pack(&[class.clone(), with_slash(&other)])),
        ("twice", zip::pack(&[other.clone(), class.clone()])),
        (
            "comment",
            with_comment(plain.clone(), b"the bytes PK\x05\x06 mark the end of a zip file, as a rule"),
        ),
        ("bytes at the end", [&plain[..], &[0; 100]].concat()),
        ("script", [b"#!/bin/sh\nexit\n", &plain[..]].concat()),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("app", jar).write("Fix.jasm", greeter("a/Main", "new"));
        runs(&sandbox, "app", "old");
        assert!(!sandbox.run("jdis app").ok().stdout_has("\"old\"").stdout.contains("never"), "{oddity}");
        sandbox.run("jdis --exact -d tree app").ok();
        sandbox.run("jasm -o same.jar tree").quiet();
        sandbox.run("jasm -d same same.jar").quiet();
        assert!(sandbox.tree("same") == [(class.name.clone(), class.contents.clone())].into(), "{oddity}");
        sandbox.run("patch --no-verify app Fix.jasm -o new.jar").ok();
        runs(&sandbox, "new.jar", "new");
    }
}

#[test]
fn a_wrong_checksum_warns_and_a_size_that_java_minds_fails() {
    let (sandbox, jar) = (Sandbox::new(), zip::pack(&[main_class("a")]));
    sandbox
        .write("crc.jar", stating(jar.clone(), CRC, 1))
        .run("jdis crc.jar")
        .ok()
        .stderr_has("wrong-checksum");
    sandbox.run("jdis -strict crc.jar").exits(1);
    for size in [20, 2000] {
        sandbox
            .write("size.jar", stating(jar.clone(), SIZE, size))
            .run("jdis size.jar")
            .exits(1)
            .stderr_has("bad-archive");
        if has_java() {
            sandbox.jdk("java", "-cp size.jar a.Main").exits(1);
        }
    }
    sandbox.write("cut.jar", &jar[..jar.len() - 30]).run("jdis cut.jar").exits(1).stderr_has("cut off");

    let notes = Entry::new("notes", "some notes".repeat(1000));
    sandbox.write("notes.jar", stating(zip::pack(std::slice::from_ref(&notes)), SIZE, 3));
    sandbox.run("jdis -d tree notes.jar").ok().stderr_has("wrong-checksum");
    assert_eq!(sandbox.read("tree/notes"), notes.contents);
}

#[test]
fn names_that_a_disk_cannot_hold_come_back() {
    let long = "n".repeat(300);
    let entries = [
        Entry::new("/", ""),
        Entry::new("legal", "all"),
        Entry::new("legal/", ""),
        Entry::new("legal/mit.txt", "one"),
        Entry::new("doc/a", "first a folder"),
        Entry::new("doc", "then a file"),
        Entry::new("twin", "lower"),
        Entry::new("./twin", "dotted"),
        Entry::new(&format!("{long}/a\t%.txt"), "long"),
        Entry::new(&format!("{long}.class"), greeter_class(&long, "long")),
        Entry::new("Sample.j", ".class Sample\n.super java/lang/Object\n"),
        Entry::new("a/._Main.class", b"\0\x05\x16\x07\0\x02\0\0"),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("app.jar", zip::pack(&entries));
    for _ in ["a new tree", "over the same tree"] {
        let said = sandbox.run("jdis --exact -d tree app.jar").ok().stderr_has("renamed").stderr;
        assert_eq!(said.matches("warning").count(), 1, "{said}");
        sandbox.run("jasm -o new.jar tree").quiet();
        assert_eq!(zip::unpack(&sandbox.read("new.jar")), entries);
    }
    sandbox.run("jdis -d plain app.jar").ok();
    sandbox.run("jasm -o new.jar plain").quiet();
    assert_eq!(zip::names(&sandbox.read("new.jar")), entries.map(|entry| entry.name));
}

#[test]
fn the_index_is_read_however_an_editor_saved_it() {
    let (sandbox, entries) = (
        Sandbox::new(),
        [
            Entry::new("z", "z").stored(),
            Entry::new("ä", "a"),
            Entry::new("z/", ""),
            Entry::new("z/a ", "b"),
            Entry::new("./b ", "c"),
        ],
    );
    sandbox.write("a.jar", zip::pack(&entries)).run("jdis --exact -d tree a.jar").ok();
    let index = sandbox.read_text("tree/.classforge-index");
    let utf16 = format!("\u{FEFF}{index}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = ["\r\n", "\r", " \n\n", " \t \n"]
        .map(|end| format!("\u{FEFF}{}", index.replace('\n', end)).into_bytes());
    for saved in texts.into_iter().chain([utf16]) {
        sandbox.write("tree/.classforge-index", saved).run("jasm -o b.jar tree").quiet();
        assert_eq!(zip::unpack(&sandbox.read("b.jar")), entries);
    }
}

#[test]
fn a_new_jar_has_entries_for_its_folders() {
    let sandbox = Sandbox::new();
    sandbox
        .write("src/A.jasm", greeter("a/b/A", "a") + &greeter("a/B", "b"))
        .write("src/META-INF/MANIFEST.MF", "");
    sandbox.run("jasm -o new.jar src").quiet();
    let names = ["META-INF/", "META-INF/MANIFEST.MF", "a/", "a/b/", "a/b/A.class", "a/B.class"];
    assert_eq!(zip::names(&sandbox.read("new.jar")), names);
}

#[test]
fn a_signature_that_no_longer_fits_is_refused_or_dropped() {
    if !has_java() {
        return;
    }
    let (sandbox, store) = (Sandbox::new(), "-keystore keys -storepass changeit");
    sandbox.write("app.jar", zip::pack(&[main_class("old"), Entry::new("data", "1")]));
    sandbox.jdk("keytool", &format!("-genkeypair {store} -alias k -keyalg EC -dname CN=test")).ok();
    sandbox.jdk("jarsigner", &format!("{store} app.jar k")).ok();
    for (file, text, breaks) in [
        ("more", "a resource need not be signed".into(), false),
        ("data", "2".into(), true),
        ("a/Main.jasm", greeter("a/Main", "new"), true),
        ("a/Added.jasm", greeter("a/Added", "new"), true),
        ("META-INF/MANIFEST.MF", "Manifest-Version: 2.0\r\n\r\n".into(), true),
    ] {
        _ = std::fs::remove_dir_all(sandbox.path("tree"));
        sandbox.run("jdis --exact -d tree app.jar").quiet();
        let outcome = sandbox.write(format!("tree/{file}"), text).run("jasm -o new.jar tree");
        assert_eq!(outcome.exits(breaks.into()).stderr.contains("--drop-signature"), breaks, "{file}");
        assert_eq!(std::fs::remove_file(sandbox.path("new.jar")).is_err(), breaks, "{file}");
        sandbox.run("jasm --drop-signature -o unsigned.jar tree").quiet();
        assert!(!zip::names(&sandbox.read("unsigned.jar")).concat().contains("META-INF/K."));
    }
}

#[cfg(unix)]
#[test]
fn what_could_be_run_still_can() {
    let sandbox = Sandbox::new();
    sandbox.write("src/run.sh", "echo ran").write("src/data", "").write("src/A.jasm", greeter("A", "a"));
    let script = "chmod +x src/run.sh; classforge jasm -o a.jar src; classforge jdis -d tree a.jar
        test ! -x tree/data; tree/run.sh
        (echo 'echo started; exit'; cat a.jar) > tool; chmod +x tool
        classforge patch --no-verify tool src/A.jasm -o new >/dev/null; ./new";
    assert_eq!(sandbox.shell(script).ok().stdout, "ran\nstarted\n");
}

//! Archives in and out: unpacking, repacking, choosing classes, and damaged input.

mod common;

use common::zip::{self, Entry};
use common::{BINARY, Outcome, Sandbox, greeter, greeter_class};

/// A jar with each kind of entry that is easy to lose, in no sorted order.
fn awkward_jar() -> Vec<Entry> {
    let class = greeter_class("p/Main", "base");
    let mut entries = vec![
        Entry::new("META-INF/", "").stored(),
        Entry::new(
            "META-INF/MANIFEST.MF",
            "Manifest-Version: 1.0\r\nMain-Class: p.Main\r\nMulti-Release: true\r\n\r\n",
        ),
        Entry::new("p/Main.class", &class),
        Entry::new("empty/", ""),
        Entry::new("META-INF/versions/9/p/Main.class", greeter_class("p/Main", "nine")).stored(),
        Entry::new("BOOT-INF/classes/p/Main.class", &class),
        Entry::new("BOOT-INF/lib/inner.jar", zip::pack(&[Entry::new("p/Main.class", &class)])).stored(),
        Entry::new("misplaced/Name.class", &class),
        Entry::new("Damaged.class", &class[..50]),
        Entry::new("p/Main.jasm", "not a source"),
        Entry::new("p/Main.jasm.resource", "nor this"),
        Entry::new("./odd//name", "text"),
        Entry::new("plain.resource", ""),
        Entry::new(".classforge-index", "not an index"),
        Entry::new("größe 100%.txt", "text"),
    ];
    entries.iter_mut().zip(0..).for_each(|(entry, step)| entry.time += step);
    entries[3].time = 0;
    entries
}

#[test]
fn unpacking_and_repacking_is_entry_for_entry() {
    let (sandbox, entries) = (Sandbox::new(), awkward_jar());
    sandbox.write("lib.jar", zip::pack(&entries));
    for (there, back) in [("jdis --exact -d a", "jasm a"), ("jdec -d b", "jcoder b")] {
        sandbox.run(&format!("{there} lib.jar")).ok();
        sandbox.run(&format!("{back} -nowarn -o new.jar")).quiet();
        assert_eq!(zip::unpack(&sandbox.read("new.jar")), entries);
    }
    if common::has_java() {
        sandbox.jdk("java", "-jar new.jar").ok().stdout_has("nine");
    }
}

#[test]
fn an_archive_of_texts_keeps_order_times_and_contents() {
    let (sandbox, entries) = (Sandbox::new(), awkward_jar());
    sandbox.write("lib.jar", zip::pack(&entries));
    sandbox.run("jdis --exact -o text.zip lib.jar").ok();
    sandbox.run("jasm --store -o new.jar text.zip").ok();
    assert_eq!(
        zip::unpack(&sandbox.read("new.jar")),
        entries.into_iter().map(Entry::stored).collect::<Vec<_>>()
    );
}

#[test]
fn an_edited_tree_loses_and_gains_entries() {
    let sandbox = Sandbox::new();
    sandbox
        .write("lib.jar", zip::pack(&[Entry::new("z", "z"), Entry::new("gone", ""), Entry::new("m", "m")]));
    sandbox.run("jdis --exact -d tree lib.jar").quiet();
    std::fs::remove_file(sandbox.path("tree/gone")).unwrap();
    sandbox.write("tree/A.jasm", greeter("A", "a")).run("jasm -o new.jar tree").quiet();
    assert_eq!(zip::names(&sandbox.read("new.jar")), ["z", "m", "A.class"]);
    sandbox
        .write("tree/.classforge-index", "nonsense")
        .run("jasm -o new.jar tree")
        .exits(1)
        .stderr_has("bad-index");
}

#[test]
fn a_plain_folder_packs_with_the_manifest_first_and_jars_stored() {
    let sandbox = Sandbox::new();
    sandbox
        .write("src/A.jasm", greeter("A", "a"))
        .write("src/META-INF/MANIFEST.MF", "")
        .write("src/lib/x.jar", "x");
    for _ in ["the first time", "with the output among the inputs"] {
        sandbox.run("jasm -o src/app.jar src").quiet();
        let entries = zip::unpack(&sandbox.read("src/app.jar"));
        let found: Vec<_> = entries.iter().map(|entry| (&entry.name[..], entry.stored)).collect();
        let (manifest, library) = (("META-INF/MANIFEST.MF", false), ("lib/x.jar", true));
        assert_eq!(found, [("META-INF/", true), manifest, ("A.class", false), ("lib/", true), library]);
    }
}

#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let sandbox = Sandbox::new();
    for number in 0..600 {
        let source = greeter(&format!("C{number}"), &"x".repeat(number * 37 % 5000));
        sandbox.write(
            format!("src/{number}.jasm"),
            if number % 50 == 0 { source.replace("return", "retrun") } else { source },
        );
    }
    let run = |threads| {
        let messages = sandbox.run(&format!("jasm -j {threads} -o {threads}.jar src")).exits(1).stderr;
        let text = sandbox.run(&format!("jdis -j {threads} {threads}.jar")).quiet().stdout;
        (messages, sandbox.read(format!("{threads}.jar")), text)
    };
    let single = run(1);
    assert_eq!(zip::names(&single.1).len(), 588);
    assert!(run(2) == single && run(9) == single);
}

#[test]
fn source_date_epoch_sets_every_time() {
    let sandbox = Sandbox::new();
    sandbox.write("A.jasm", greeter("A", "a"));
    let run = |value| {
        Outcome::of(
            sandbox.command(BINARY).env("SOURCE_DATE_EPOCH", value).args(["jasm", "-o", "a.jar", "A.jasm"]),
            b"",
        )
    };
    // 2024-01-01 12:00:00 UTC, the end of that year's 29 February, and beyond both ends of the format.
    let times = [
        ("1704110400", 0x5821_6000),
        ("1709251199", 0x585D_BF7D),
        ("0", 0x0021_0000),
        ("9999999999", 0xFF9F_BF7D),
    ];
    for (value, time) in times {
        run(value).quiet();
        assert_eq!(zip::unpack(&sandbox.read("a.jar"))[0].time, time);
    }
    run("yesterday").exits(1).stderr_has("bad-environment");
}

#[test]
fn more_than_65535_entries_make_a_zip64_that_java_reads() {
    let sandbox = Sandbox::new();
    let source: String = (0..66_000).map(|number| format!("file \"{number}\" {{ 7b; }}\n")).collect();
    sandbox.write("Many.jcod", source).run("jcoder --store -o many.jar Many.jcod").quiet();
    sandbox.run("jdec -o copy.jar many.jar").quiet();
    assert_eq!(zip::names(&sandbox.read("copy.jar")).len(), 66_000);
    if common::has_java() {
        assert_eq!(sandbox.jdk("jar", "tf copy.jar").ok().stdout.lines().count(), 66_000);
    }
}

#[test]
fn java_streams_stored_and_deflated_entries() {
    if !common::has_java() {
        return;
    }
    let (sandbox, entries) = (Sandbox::new(), awkward_jar());
    sandbox.write("lib.jar", zip::pack(&entries)).run("jdec -d tree lib.jar").ok();
    sandbox.run("jcoder -o new.jar tree").ok();
    // Given no file, `jar` reads standard input with a ZipInputStream.
    let listing =
        Outcome::of(sandbox.command(common::jdk_tool("jar").unwrap()).arg("t"), &sandbox.read("new.jar"));
    assert_eq!(listing.quiet().stdout.lines().count(), entries.len());
}

#[test]
fn a_jmod_gives_its_classes_section() {
    let (sandbox, class) = (Sandbox::new(), greeter_class("p/A", "a"));
    let entries = [Entry::new("classes/p/A.class", &class), Entry::new("lib/native.so", "code")];
    sandbox.write("m.jmod", [&b"JM\x01\0"[..], &zip::pack(&entries)].concat());
    sandbox.run("jdec -o text.zip m.jmod").ok().stderr_has("left-out");
    sandbox.run("jdec -d tree m.jmod").ok().stderr_has("left-out");
    for texts in ["text.zip", "tree", "m.jmod"] {
        sandbox.run(&format!("jcoder -o back.jar {texts}")).exits(1).stderr_has("only the classes of a jmod");
        assert!(!sandbox.exists("back.jar"));
    }
    sandbox.run("jcoder --force -o back.jar text.zip").quiet();
    assert_eq!(zip::unpack(&sandbox.read("back.jar")), [Entry::new("p/A.class", &class)]);
}

#[test]
fn a_cap_file_comes_back_whole_even_from_one_text() {
    let sandbox = Sandbox::new();
    let entries = [
        Entry::new("META-INF/MANIFEST.MF", "Manifest-Version: 1.0\r\n"),
        Entry::new("p/javacard/Import.cap", [4, 0, 1, 0]),
    ];
    sandbox.write("a.cap", zip::pack(&entries));
    for text in ["-o a.jcod", "-o a.zip", "-d a"] {
        sandbox.run(&format!("jdec {text} a.cap")).quiet();
        sandbox.run(&format!("jcoder -o b.cap {}", &text[3..])).quiet();
        let contents = |entries: &[Entry]| {
            entries.iter().map(|entry| (entry.name.clone(), entry.contents.clone())).collect::<Vec<_>>()
        };
        assert_eq!(contents(&zip::unpack(&sandbox.read("b.cap"))), contents(&entries));
    }
    assert!(sandbox.read_text("a.jcod").contains("Component(4)"));
}

#[test]
fn classes_and_methods_are_chosen_by_name() {
    let sandbox = Sandbox::new();
    let two_methods = r#"class p/q/Maths version 52:0 {
      static Method max:"(II)I" stack 1 locals 2 { iload_0; ireturn; }
      static Method max:"(JJ)J" stack 2 locals 4 { lload_0; lreturn; }
    }"#;
    sandbox.write("S.jasm", greeter("p/Main", "hello") + two_methods).run("jasm -o a.jar S.jasm").quiet();
    for class in ["p.q.Maths", "p/q/Maths", "Maths", "p.*ths", "M?ths"] {
        let text = sandbox.run(&format!("jdis --class {class} a.jar")).quiet().stdout_has("iload_0").stdout;
        assert!(!text.contains("hello"), "{class}");
    }
    let text = sandbox.run("jdis --method max:(JJ)J a.jar").quiet().stdout_has("lload_0").stdout;
    assert!(!text.contains("iload_0") && !text.contains("Main"), "{text}");
    sandbox.run_with_input("jasm -", text).quiet();
    sandbox.run("jdis --class p.q.Math a.jar").exits(1).stderr_has("p/q/Maths");
    sandbox.run("jdis --class Maths --method mux a.jar").exits(1).stderr_has("max:(JJ)J");
}

#[test]
fn entry_names_never_escape_or_overwrite() {
    let sandbox = Sandbox::new();
    let entries = [
        Entry::new("../evil", "x"),
        Entry::new("../Evil.class", greeter_class("A", "a")),
        Entry::new("twice", "first"),
        Entry::new("twice", "second"),
    ];
    sandbox.write("work/bad.jar", zip::pack(&entries));
    sandbox
        .run("jdis -d work/tree work/bad.jar")
        .exits(1)
        .stderr_has("unsafe-path")
        .stderr_has("a later entry has the same name");
    assert!(sandbox.tree("work").into_keys().eq(["bad.jar", "tree/.classforge-index", "tree/twice"]));
    assert_eq!(sandbox.read_text("work/tree/twice"), "second");
}

#[test]
fn a_bomb_is_refused_whether_or_not_it_states_its_size() {
    let sandbox = Sandbox::new();
    let mut bomb = zip::pack(&[Entry::new("Bomb.class", vec![0; 65 << 20])]);
    sandbox.write("honest.jar", &bomb).run("jdec honest.jar").exits(1).stderr_has("too-large");
    let central = bomb.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    bomb[central + 24..][..4].copy_from_slice(&100_u32.to_le_bytes());
    sandbox.write("lying.jar", &bomb).run("jdec lying.jar").exits(1).stderr_has("bad-archive");
}

#[test]
fn entries_that_share_their_data_are_refused() {
    let sandbox = Sandbox::new();
    let jar = zip::pack(&[Entry::new("data", [7; 100_000]).stored()]);
    let (central, end) = (30 + 4 + 100_000, jar.len() - 22);
    let mut shared = [&jar[..end], &jar[central..]].concat();
    let counts_and_size = [2, 0, 2, 0, 2 * (end - central) as u8];
    shared[2 * end - central + 8..][..5].copy_from_slice(&counts_and_size);
    sandbox.write("a.jar", shared).run("jdis -d tree a.jar").exits(1).stderr_has("larger than the file");
}

#[test]
fn damage_to_an_archive_never_crashes_or_changes_a_class_in_silence() {
    let (sandbox, class) = (Sandbox::new(), greeter_class("A", "a"));
    let jar = zip::pack(&[Entry::new("A.class", &class).stored(), Entry::new("B.class", &class)]);
    sandbox.write("Fix.jasm", greeter("A", "b")).write("good.jar", &jar);
    let text = sandbox.run("jdec good.jar").quiet().stdout;
    let body = text.lines().filter(|line| line.starts_with(' ')).collect::<Vec<_>>();
    for at in (0..jar.len()).filter(|&at| at % 16 == 0 || at < 40 || at + 130 > jar.len()) {
        let mut damaged = jar.clone();
        damaged[at] ^= 0xFF;
        sandbox.write("bad.jar", damaged);
        let outcome = sandbox.run("jdec bad.jar");
        assert!(matches!(outcome.status, Some(0 | 1)), "byte {at}: {}", outcome.stderr);
        assert!(
            outcome.stderr.contains("wrong-checksum")
                || outcome
                    .stdout
                    .lines()
                    .filter(|line| line.starts_with(' '))
                    .all(|line| body.contains(&line)),
            "byte {at}"
        );
        let outcome = sandbox.run("patch --no-verify bad.jar Fix.jasm -o new.jar");
        assert!(matches!(outcome.status, Some(0 | 1)), "byte {at}: {}", outcome.stderr);
    }
}

#[test]
fn the_recipes_work() {
    if cfg!(unix) && common::has_java() {
        common::follow_page(&Sandbox::new(), "docs/jars.md");
    }
}

#[test]
fn a_run_with_errors_leaves_an_existing_archive_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("src/A.jasm", common::greeter("A", "a")).write("src/B.jasm", common::greeter("B", "b"));
    sandbox.run("jasm -o lib.jar src").quiet();
    let whole = sandbox.read("lib.jar");
    sandbox.write("src/B.jasm", "class B {").run("jasm -o lib.jar src").exits(1).stderr_has("left as it was");
    assert!(sandbox.read("lib.jar") == whole);
    sandbox.run("jasm -o new.jar src").exits(1);
    sandbox.run("jdis new.jar").stdout_has("class A");
}

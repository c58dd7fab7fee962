//! Slips, signals and other programs: no run loses a file, or leaves half of one.
#![cfg(feature = "cli")]

mod common;

use common::zip::{self, Entry};
use common::{Sandbox, greeter, greeter_class};

fn with_app() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("src/A.jasm", greeter("p/A", "a")).write("src/B.jasm", greeter("p/q/B", "b"));
    sandbox.run("jasm -o app.jar src").quiet();
    sandbox
}

#[test]
fn an_input_is_not_replaced_by_another_kind_of_file() {
    let sandbox = with_app();
    sandbox.run("jdis -o text.zip app.jar").quiet();
    sandbox
        .write("A.class", greeter_class("A", "a"))
        .write("self.jar", zip::pack(&[Entry::new("self.jar", "x")]));
    let before = sandbox.tree(".");
    for command in [
        "jdis app.jar -o app.jar",
        "jdis app.jar!p/A.class -o ./app.jar",
        "jdis -cp app.jar p.A -o app.jar",
        "jdec A.class -o src/../A.class",
        "jasm src/A.jasm -o src/A.jasm",
        "jasm src -o src/B.jasm",
        "jasm text.zip -o text.zip",
        "jdis -d . self.jar",
        "patch app.jar src/A.jasm -o src/A.jasm",
    ] {
        sandbox.run(command).exits(1).stderr_has("is an input");
        assert!(sandbox.tree(".") == before, "{command}");
    }
    // A jar that only gives its entries to the new one stays a jar.
    sandbox.run("jasm src/A.jasm self.jar -o self.jar").quiet();
    assert_eq!(zip::names(&sandbox.read("self.jar")), ["p/", "p/A.class", "self.jar"]);
}

#[test]
fn a_file_whose_bytes_are_right_is_left_alone() {
    let sandbox = with_app();
    sandbox.run("jdis --exact -d tree app.jar").quiet();
    let (files, long_ago) =
        (sandbox.tree("tree"), std::time::UNIX_EPOCH + std::time::Duration::from_secs(1 << 30));
    sandbox.write("tree/p/A.jasm", files["p/A.jasm"].to_ascii_uppercase());
    let open =
        |path: &str| std::fs::File::options().write(true).open(sandbox.path("tree").join(path)).unwrap();
    files.keys().for_each(|path| open(path).set_modified(long_ago).unwrap());
    sandbox.run("jdis --exact --force -d tree app.jar").quiet();
    assert!(sandbox.tree("tree") == files);
    let is_new = |path: &&String| open(path).metadata().unwrap().modified().unwrap() != long_ago;
    assert!(files.keys().filter(is_new).eq([".classforge-index", "p/A.jasm"]));
}

#[test]
fn one_cause_gives_one_message() {
    let sandbox = Sandbox::new();
    let source: String = (0..20).map(|number| greeter(&format!("p/C{number}"), "a")).collect();
    sandbox.write("All.jasm", source).write("taken", "").write("out/p", "");
    for folder in ["taken/out", "out"] {
        let said = sandbox.run(&format!("jasm --message-format json -d {folder} All.jasm")).exits(1).stderr;
        assert_eq!(said.lines().count(), 1, "{said}");
    }
    let inputs: String = (0..20).map(|number| format!(" {number}.class")).collect();
    let said = sandbox.run(&format!("jdis{inputs}")).exits(1).stderr_has("19 more").stderr;
    assert_eq!(said.matches("error").count() - said.matches("os error").count(), 1, "{said}");
    assert_eq!(sandbox.run(&format!("jdis --message-format short{inputs}")).stderr.lines().count(), 20);
}

#[cfg(unix)]
mod unix {
    use std::io::{Read, Write};
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Child, Stdio};

    use super::*;

    /// Starts a run that has written to stderr or stdout, and cannot end until that is read.
    fn stalled(sandbox: &Sandbox, script: &str) -> Child {
        let damaged: Vec<_> =
            (0..2000).map(|number| Entry::new(&format!("{number:0100}.class"), [0xCA])).collect();
        sandbox.write("bad.jar", zip::pack(&damaged));
        let mut command = sandbox.command("sh");
        let mut child =
            command.args(["-c", &format!("{script} 2>&1")]).stdout(Stdio::piped()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 2000]).unwrap();
        child
    }

    #[test]
    fn a_signal_leaves_no_temporary_file_and_an_ignored_one_stays_ignored() {
        let sandbox = Sandbox::new();
        let mut child = stalled(&sandbox, "exec classforge jdis bad.jar -o text.zip");
        assert_eq!(sandbox.tree(".").len(), 2);
        sandbox.shell(&format!("kill -TERM {}", child.id())).ok();
        assert_eq!(child.wait().unwrap().signal(), Some(15));
        assert!(sandbox.tree(".").keys().eq(["bad.jar"]));

        let child = stalled(&sandbox, "trap '' HUP; exec classforge jdis bad.jar -o text.zip");
        sandbox.shell(&format!("kill -HUP {}", child.id())).ok();
        assert!(child.wait_with_output().unwrap().status.success() && sandbox.exists("text.zip"));
    }

    #[test]
    fn a_jar_that_is_rewritten_during_a_run_is_one_error() {
        let sandbox = Sandbox::new();
        let child = stalled(&sandbox, "exec classforge jdis --message-format short bad.jar -o text.zip");
        sandbox.write("bad.jar", zip::pack(&[]));
        let output = child.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        let errors: Vec<_> = said.lines().filter(|line| line.contains("error[")).collect();
        assert_eq!(output.status.code(), Some(1));
        assert_eq!(
            errors,
            ["bad.jar: error[cannot-read]: cannot be read: it has changed since this run opened it"]
        );
    }

    #[test]
    fn a_write_that_is_cut_short_leaves_no_part() {
        let sandbox = Sandbox::new();
        sandbox.write("a.jar", zip::pack(&[Entry::new("small", "1"), Entry::new("large", [0; 100_000])]));
        sandbox.shell("ulimit -f 16; classforge jdis -d tree a.jar").exits(1).stderr_has("cannot-write");
        assert!(sandbox.tree("tree").keys().eq([".classforge-index", "small"]));
    }

    #[test]
    fn two_patches_in_place_both_arrive() {
        let sandbox = with_app();
        sandbox.write("Fix.jasm", greeter("p/q/B", "second")).shell("mkfifo slow.jasm").ok();
        let start = |source| {
            let arguments = ["patch", "--no-verify", "--in-place", "app.jar", source];
            sandbox
                .command(common::BINARY)
                .args(arguments)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap()
        };
        let first = start("slow.jasm");
        // This returns once the first run has opened the jar and waits for its source.
        let mut slow = std::fs::File::create(sandbox.path("slow.jasm")).unwrap();
        let second = start("Fix.jasm");
        std::thread::sleep(std::time::Duration::from_millis(300));
        slow.write_all(greeter("p/A", "first").as_bytes()).unwrap();
        drop(slow);
        assert!([first, second].into_iter().all(|mut run| run.wait().unwrap().success()));
        sandbox.run("jdis app.jar").stdout_has("first").stdout_has("second");
    }

    #[test]
    fn a_replaced_file_keeps_its_mode_and_owner() {
        let sandbox = with_app();
        sandbox.write("out/p/A.class", "old");
        // Only root can give the files away. For anyone else the owner is trivially the same.
        sandbox.shell("chmod 640 app.jar out/p/A.class; chown 1234:1234 app.jar out/p/A.class || true").ok();
        let state = || ["app.jar", "out/p/A.class"].map(|it| sandbox.path(it).metadata().unwrap());
        let before = state().map(|file| (file.mode(), file.uid(), file.gid()));
        sandbox.run("jasm -o app.jar src/A.jasm").quiet();
        sandbox.run("jasm -d out src").quiet();
        assert_eq!(state().map(|file| (file.mode(), file.uid(), file.gid())), before);
    }

    #[test]
    fn dev_stdout_is_the_callers_stream() {
        let sandbox = with_app();
        sandbox.shell("{ echo before; classforge jdis app.jar -o /dev/stdout; echo after; } > log").quiet();
        assert_eq!(
            sandbox.read_text("log"),
            format!("before\n{}after\n", sandbox.run("jdis app.jar").stdout)
        );
    }

    #[test]
    fn links_that_an_editor_or_a_loop_makes_are_no_inputs() {
        let sandbox = with_app();
        sandbox
            .shell("ln -s someone@host.42 src/.#A.jasm; ln -s .. src/up; classforge jasm -o new.jar src")
            .quiet();
        assert!(sandbox.read("new.jar") == sandbox.read("app.jar"));
        sandbox.shell("ln -s gone src/C.jasm; classforge jasm -nowrite src").exits(1).stderr_has("C.jasm");
    }
}

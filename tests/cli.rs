//! The command line: flags, inputs, outputs and messages.

mod common;

use std::io::Read;
use std::process::Stdio;

use common::{BINARY, Outcome, Sandbox, greeter, greeter_class};

const MISSPELT: &str =
    "class A version 52:0 {\n  static Method f:\"()V\" stack 0 locals 0 {\n    retrun;\n  }\n}\n";
const WARNS: &str =
    "class W version 52:0 { static Method f:\"()I\" stack 1 locals 0 { bipush 200; ireturn; } }\n";

fn with_hello() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("Hello.jasm", greeter("p/q/Hello", "hello")).run("jasm -w . Hello.jasm").quiet();
    sandbox
}

fn paths(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    sandbox.tree(folder).into_keys().collect()
}

fn major_version(class: &[u8]) -> u8 {
    class[7]
}

#[test]
fn help_and_version_have_asmtools_spellings() {
    let sandbox = Sandbox::new();
    for flag in ["--version", "-version", "jdec -version"] {
        sandbox.run(flag).quiet().stdout_has(env!("CARGO_PKG_VERSION"));
    }
    for flag in ["-h", "-help", "-?"] {
        sandbox.run(&format!("jasm {flag}")).quiet().stdout_has("--fixcv");
    }
}

#[test]
fn every_command_has_an_example_a_manual_page_and_completions() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("--help").quiet().stdout;
    let rows =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> =
        rows.filter_map(|row| row.split_whitespace().next()).filter(|name| *name != "help").collect();
    assert!(commands.len() > 10, "{help}");
    sandbox.run("man -d man").quiet();
    let script = sandbox.run("completions bash").quiet().stdout_has("--best-effort").stdout;
    for command in commands {
        sandbox
            .run(&format!("{command} --help"))
            .quiet()
            .stdout_has("Example")
            .stdout_has(&format!("  classforge {command}"));
        assert!(sandbox.read_text(format!("man/classforge-{command}.1")).contains("Example"));
        assert!(script.contains(command));
    }
}

#[test]
fn the_manual_names_every_flag_of_the_four_tools() {
    let (sandbox, manual) = (
        Sandbox::new(),
        [include_str!("../docs/commands.md"), include_str!("../docs/class-path.md")].concat(),
    );
    for tool in ["jasm", "jcoder", "jdis", "jdec"] {
        let help = sandbox.run(&format!("{tool} -h")).stdout;
        for row in help.lines().map(str::trim_start).filter(|row| row.starts_with('-')) {
            let flag = row.trim_start_matches('-').split([' ', ',', '=', '[']).next().unwrap();
            assert!(
                manual.contains(&format!("`-{flag}")) || manual.contains(&format!("`--{flag}")),
                "{tool} {flag}"
            );
        }
    }
}

#[test]
fn a_wrong_command_line_exits_2() {
    let sandbox = with_hello();
    for arguments in [
        "",
        "jasn",
        "jasm",
        "jasm -nosuch Hello.jasm",
        "jasm -cv x Hello.jasm",
        "jasm -j 0 Hello.jasm",
        "jasm @none",
        "jdis -lnt:x Hello.class",
    ] {
        sandbox.run(arguments).exits(2);
    }
}

#[test]
fn outputs_go_where_the_flags_say() {
    let sandbox = with_hello();
    sandbox.run("jasm Hello.jasm -d new/tree").quiet();
    sandbox.run("jasm -w flat -d unused Hello.jasm").quiet();
    sandbox.run("jasm -o one.class Hello.jasm").quiet();
    sandbox.run("jasm -nowrite -d nothing Hello.jasm").quiet();
    let class = sandbox.run("jasm Hello.jasm").quiet().stdout_bytes;
    for path in ["new/tree/p/q/Hello.class", "flat/Hello.class", "one.class"] {
        assert_eq!(sandbox.read(path), class);
    }
    assert!(!sandbox.exists("unused") && !sandbox.exists("nothing"));

    for arguments in ["jdis -d text", "jdec -d text", "jdis -d text -f Other"] {
        sandbox.run(&format!("{arguments} one.class")).quiet();
    }
    assert_eq!(paths(&sandbox, "text"), ["p/q/Hello.jasm", "p/q/Hello.jcod", "p/q/Other.jasm"]);
}

#[test]
fn several_classes_never_share_a_pipe_or_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("Two.jasm", greeter("p/A", "a") + &greeter("p/B", "b")).write("old.class", "old");
    assert!(sandbox.run("jasm Two.jasm").quiet().stdout.is_empty());
    assert!(sandbox.exists("A.class") && sandbox.exists("B.class"));
    sandbox.run("jasm -o old.class Two.jasm").exits(1).stderr_has("output-clash");
    assert_eq!(sandbox.read_text("old.class"), "old");
}

#[test]
fn standard_input_carries_sources_classes_and_archives() {
    let sandbox = with_hello();
    let class = sandbox.read("Hello.class");
    for (there, back) in [("jdec -", "jcoder -"), ("jdis --exact -", "jasm -"), ("jdec -", "jasm -")] {
        let text = sandbox.run_with_input(there, &class).quiet().stdout;
        assert_eq!(sandbox.run_with_input(back, text).quiet().stdout_bytes, class);
    }
    sandbox.run("jasm -o a.jar Hello.jasm").quiet();
    sandbox.run_with_input("jdis -", sandbox.read("a.jar")).quiet().stdout_has("Hello");
    sandbox.run_with_input("jasm -", MISSPELT).exits(1).stderr_has("stdin:3:5");
}

#[test]
fn an_argument_file_holds_flags_and_paths() {
    let sandbox = Sandbox::new();
    sandbox.write("my sources/A.jasm", greeter("A", "a")).write("my sources/B.jasm", greeter("B", "b"));
    sandbox.write(
        "list",
        "\u{FEFF}# a comment\r\n-nowarn -d \"my out\" 'my sources/A.jasm'\r\nmy sources/B.jasm\r\n",
    );
    sandbox.run("jasm @list").quiet();
    assert_eq!(paths(&sandbox, "my out"), ["A.class", "B.class"]);
}

#[test]
fn a_bad_input_stops_no_other() {
    let sandbox = with_hello();
    sandbox.write("A.jasm", MISSPELT).write("bad.jar", "no zip");
    let outcome = sandbox.run("jasm -d out A.jasm Missing.jasm bad.jar Hello.jasm").exits(1);
    outcome.stderr_has("unknown-mnemonic").stderr_has("cannot-read").stderr_has("bad-archive");
    assert_eq!(paths(&sandbox, "out"), ["p/q/Hello.class"]);
}

#[test]
fn versions_are_defaulted_and_overridden() {
    let sandbox = with_hello();
    sandbox.write("Bare.jasm", "class Bare {}").run("jdec -o Hello.jcod Hello.class").quiet();
    for (arguments, major) in [
        ("jasm Bare.jasm", 45),
        ("jasm Bare.jasm -cv 61.0", 61),
        ("jasm -cv 61:0 Hello.jasm", 52),
        ("jasm -fixcv 55.0 Hello.jasm", 55),
        ("jasm -fixcv 52.0-55.0 Hello.jasm", 52),
        ("jcoder -fixcv 53:0-55:0 Hello.jcod", 55),
    ] {
        assert_eq!(major_version(&sandbox.run(arguments).ok().stdout_bytes), major, "{arguments}");
    }
}

#[test]
fn warnings_can_be_hidden_moved_or_made_errors() {
    let sandbox = Sandbox::new();
    sandbox.write("W.jasm", WARNS);
    sandbox.run("jasm -d a W.jasm").ok().stderr_has("warning[");
    sandbox.run("jasm -d a -nowarn W.jasm").quiet();
    sandbox.run("jasm -d a -dls W.jasm").quiet().stdout_has("warning[");
    sandbox.run("jasm -d b -nowarn -strict W.jasm").exits(1).stderr_has("error[");
    assert!(!sandbox.exists("b"));
}

#[test]
fn jcoder_takes_macros_and_can_ignore_errors() {
    let sandbox = Sandbox::new();
    sandbox.write("M.jcod", "file \"m.bin\" { 1b; &X; }").write("E.jcod", "file \"e.bin\" { 1b; nonsense; }");
    for definition in ["-m X:2b", "-DX=2b"] {
        assert_eq!(sandbox.run(&format!("jcoder {definition} M.jcod")).quiet().stdout_bytes, [1, 2]);
    }
    assert!(sandbox.run("jcoder E.jcod").exits(1).stdout.is_empty());
    assert_eq!(sandbox.run("jcoder -ignore E.jcod").exits(1).stdout_bytes, [1]);
}

#[test]
fn trace_flags_change_nothing() {
    let sandbox = with_hello();
    sandbox.run("jdec -o Hello.jcod Hello.class").quiet();
    for (tool, flags) in [
        ("jasm Hello.jasm", "-t -XdScanner -XdMember -XdCP -XdInstr -XdAnnot -XdAttr -XdAll -Xdlimit 9999"),
        ("jcoder Hello.jcod", "-t -v -vv"),
        ("jdis Hello.class", "-t -v"),
        ("jdec Hello.class", "-t -v"),
    ] {
        assert_eq!(
            sandbox.run(&format!("{tool} {flags}")).quiet().stdout_bytes,
            sandbox.run(tool).stdout_bytes
        );
    }
}

#[test]
fn list_flags_take_any_separator_and_case() {
    let sandbox = with_hello();
    sandbox.run("jasm -v -o Lines.class Hello.jasm").quiet();
    let table = sandbox.run("jdis -lnt:table Lines.class").quiet().stdout;
    assert_ne!(table, sandbox.run("jdis Lines.class").stdout);
    for flag in ["-lnt=table", "-lnt-table", "-LNT:Table", "--lnt=table,table"] {
        assert_eq!(sandbox.run(&format!("jdis {flag} Lines.class")).quiet().stdout, table);
    }
    assert!(table.contains("\"Hello.jasm\""));
    assert!(!sandbox.run("jdis -drop -nc Lines.class").quiet().stdout.contains("Hello.jasm"));
}

#[test]
fn source_lines_and_file_details_become_comments() {
    let sandbox = Sandbox::new();
    sandbox.write("Hello.jasm", greeter("p/Hello", "hello").replace("return;", "return; // the last line"));
    sandbox.run("jasm -v -d out Hello.jasm").quiet();
    for flag in ["-sl", "-lnt:lines", "-lnt"] {
        sandbox.run(&format!("jdis {flag} out/p/Hello.class")).quiet().stdout_has("the last line");
    }
    std::fs::remove_file(sandbox.path("Hello.jasm")).unwrap();
    sandbox.run("jdis -sl out/p/Hello.class").ok().stderr_has("no-source");
    let size = format!("Size {} bytes", sandbox.read("out/p/Hello.class").len());
    let text = sandbox.run("jdis -sysinfo out").quiet().stdout_has(&size).stdout_has("SHA-256").stdout;
    sandbox.run_with_input("jasm -", text).quiet();
}

#[test]
fn a_damaged_class_fails_only_on_request() {
    let sandbox = with_hello();
    sandbox.write("Cut.class", &sandbox.read("Hello.class")[..100]);
    for (arguments, status) in [("jdec", 0), ("jdec -strict", 1), ("jdis", 0), ("jdis -best-effort", 1)] {
        sandbox
            .run(&format!("{arguments} Cut.class"))
            .exits(status)
            .stderr_has("offset 0x")
            .stdout_has("0xCAFEBABE");
    }
}

#[test]
fn messages_have_three_formats() {
    let sandbox = Sandbox::new();
    sandbox.write("A.jasm", MISSPELT);
    let human = sandbox
        .run("jasm A.jasm")
        .exits(1)
        .stderr_has("--> A.jasm:3:5")
        .stderr_has("3 |     retrun;\n  |     ^^^^^^");
    assert!(!human.stderr.contains('\x1B'));
    let short = sandbox.run("jasm --message-format short A.jasm").exits(1).stderr;
    assert!(
        short.starts_with("A.jasm:3:5: error[unknown-mnemonic]: ") && short.lines().count() == 1,
        "{short}"
    );
    let json: serde_json::Value =
        serde_json::from_str(&sandbox.run("jasm --message-format json A.jasm").exits(1).stderr).unwrap();
    assert_eq!((&json["file"], &json["code"]), (&"A.jasm".into(), &"unknown-mnemonic".into()));
    assert_eq!((&json["line"], &json["column"], &json["end_column"]), (&3.into(), &5.into(), &11.into()));
}

#[test]
fn a_huge_line_is_cut_and_control_characters_are_escaped() {
    let sandbox = Sandbox::new();
    let padding = format!("/* {} \x1B[2J\u{9B} */", "é".repeat(1_000_000));
    sandbox.write("A.jasm", MISSPELT.replace("retrun;", &format!("{padding} retrun; {padding}")));
    let place = format!("A.jasm:3:{}", padding.chars().count() + 6);
    let outcome = sandbox.run("jasm A.jasm").exits(1).stderr_has(&place).stderr_has("retrun");
    assert!(outcome.stderr.len() < 2000 && !outcome.stderr.contains(['\x1B', '\u{9B}']));
    for format in ["human", "short", "json"] {
        let outcome = sandbox.run_args(["jdis", "--message-format", format, "a\x1B\u{9B}.class"]).exits(1);
        assert!(!outcome.stderr.contains(['\x1B', '\u{9B}']));
    }
}

#[test]
fn no_name_leads_out_of_the_output_folder() {
    let sandbox = Sandbox::new();
    let absolute = sandbox.path("escaped").display().to_string().replace('\\', "/");
    for name in ["../escaped", "a/../../escaped", "..\\\\escaped", &absolute] {
        sandbox.write("E.jcod", format!("file \"{name}\" {{ 1b; }}"));
        for output in ["-d out", "-o out.jar"] {
            sandbox.run(&format!("jcoder {output} E.jcod")).exits(1).stderr_has("unsafe-path");
        }
    }
    assert_eq!(paths(&sandbox, "."), ["E.jcod"]);
}

#[test]
fn outputs_of_one_name_clash_and_case_is_never_lost_in_silence() {
    let sandbox = Sandbox::new();
    sandbox.write("1.jasm", greeter("a/A", "first")).write("2.jasm", greeter("b/A", "second"));
    for _ in ["a new folder", "over the files of an earlier run"] {
        sandbox.run("jasm -w flat 1.jasm 2.jasm").exits(1).stderr_has("output-clash");
        sandbox.run("jdis flat/A.class").stdout_has("first");
    }
    sandbox.run("jasm -o a.jar 1.jasm 1.jasm").exits(1).stderr_has("output-clash");

    sandbox.write("Cases.jasm", greeter("Aa", "1") + &greeter("aA", "2") + &greeter("con", "3"));
    let outcome = sandbox.run("jasm -d cases Cases.jasm");
    assert_eq!(outcome.status == Some(0), paths(&sandbox, "cases").len() == 3, "{}", outcome.stderr);
}

#[test]
fn a_non_ascii_name_survives_the_c_locale() {
    let sandbox = Sandbox::new();
    sandbox.write("ü/Größe.jasm", greeter("名/Größe", "ß"));
    Outcome::of(sandbox.command(BINARY).env("LC_ALL", "C").args(["jasm", "-d", "out", "ü"]), b"").quiet();
    assert!(sandbox.exists("out/名/Größe.class"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = with_hello();
    let mut command = sandbox.command(BINARY);
    command.arg("jdec").args(["Hello.class"; 1000]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn a_batch_knows_its_own_classes_in_any_order() {
    if !common::has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let merge = r#"public class A version 52:0 {
      static Method pick:"(ZLY;LZ;)LX;" { iload_0; ifeq Other; aload_1; goto Done; Other: aload_2; Done: areturn; }
      public static Method main:"([Ljava/lang/String;)V" { return; }
    }"#;
    sandbox.write("src/A.jasm", merge).write("src/X.jasm", "class X version 52:0 {}");
    sandbox
        .write("src/Y.jasm", "class Y extends X version 52:0 {}")
        .write("src/Z.jasm", "class Z extends X version 52:0 {}");
    sandbox.run("jasm --auto -d out src/A.jasm").exits(1).stderr_has("-cp");
    sandbox.run("jasm --auto --verify -j 1 -d out src").quiet();
    sandbox.jdk("java", "-cp out A").quiet();
    sandbox.run("jasm --auto -cp out -d again src/A.jasm").quiet();
    assert_eq!(sandbox.read("again/A.class"), sandbox.read("out/A.class"));
}

#[test]
fn the_examples_of_the_manual_work() {
    if cfg!(unix) {
        common::follow_page(&Sandbox::new(), "docs/commands.md");
    }
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn a_link_named_after_a_tool_is_that_tool() {
        let sandbox = with_hello();
        for tool in ["jasm", "jdis", "jcoder", "jcdec"] {
            symlink(BINARY, sandbox.path(tool)).unwrap();
        }
        let piped = sandbox.shell("./jasm -nowarn Hello.jasm | ./jcdec - | ./jcoder - | ./jdis -g -");
        piped.quiet().stdout_has("hello");
    }

    #[test]
    fn a_link_named_jasmin_has_that_command_line() {
        let sandbox = Sandbox::new();
        symlink(BINARY, sandbox.path("jasmin")).unwrap();
        let source =
            b".class p/T\n.super java/lang/Object\n.method static f()V\nldc \"\xE9\"\nreturn\n.end method\n";
        sandbox.write("T.s", source).shell("./jasmin T.s").exits(1).stderr_has("not-utf8");
        sandbox.shell("./jasmin -e ISO-8859-1 T.s; ./jasmin -g -e Cp1252 -d out T.s").quiet();
        sandbox.run("jdis p/T.class").quiet().stdout_has("é");
        sandbox.run("jdis --line 5 out/p/T.class").quiet().stdout_has("Method f");
        sandbox.shell("./jasmin -e none T.s").exits(1).stderr_has("encoding");
        sandbox.shell("./jasmin -version").quiet().stdout_has(env!("CARGO_PKG_VERSION"));
    }

    #[test]
    fn links_in_the_output_folder_are_no_way_out() {
        let sandbox = with_hello();
        sandbox.write("outside/victim", "safe").write("a/p/q/keep", "").write("b/keep", "");
        symlink(sandbox.path("outside/victim"), sandbox.path("a/p/q/Hello.class")).unwrap();
        symlink(sandbox.path("outside"), sandbox.path("b/p")).unwrap();
        sandbox.run("jasm -d a Hello.jasm").quiet();
        sandbox.run("jasm -d b Hello.jasm").exits(1).stderr_has("unsafe-path");
        assert_eq!(sandbox.tree("outside"), [("victim".to_owned(), b"safe".to_vec())].into());
    }

    /// A link inside the output folder gives one file two names, as a disk that folds case does.
    #[test]
    fn two_names_of_one_file_clash() {
        let sandbox = Sandbox::new();
        sandbox
            .write("out/p/keep", "")
            .write("Two.jasm", greeter("p/A", "first") + &greeter("alias/A", "second"));
        symlink("p", sandbox.path("out/alias")).unwrap();
        sandbox.run("jasm -d out Two.jasm").exits(1).stderr_has("output-clash");
    }

    #[test]
    fn a_cycle_of_links_in_an_input_folder_ends() {
        let sandbox = Sandbox::new();
        sandbox
            .write("in/a/A.class", greeter_class("A", "a"))
            .write("other/B.class", greeter_class("B", "b"));
        symlink("..", sandbox.path("in/a/up")).unwrap();
        symlink("../other", sandbox.path("in/other")).unwrap();
        sandbox.run("jdis -d text in").quiet();
        assert_eq!(paths(&sandbox, "text"), ["A.jasm", "B.jasm"]);
    }

    #[test]
    fn a_full_disk_leaves_the_old_output_and_no_partial_file() {
        let sandbox = Sandbox::new();
        sandbox
            .write("Big.jasm", greeter("Big", &"x".repeat(60_000)))
            .write("old/Big.class", "old")
            .write("old/a.jar", "old");
        let before = sandbox.tree(".");
        for output in ["-d old", "-d new", "-o old/Big.class", "--store -o old/a.jar"] {
            let script = format!("trap '' XFSZ; ulimit -f 8; classforge jasm {output} Big.jasm");
            sandbox.shell(&script).exits(1).stderr_has("cannot-write");
        }
        assert_eq!(sandbox.tree("."), before);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn an_oversized_input_is_refused_under_a_memory_cap() {
        let sandbox = Sandbox::new();
        std::fs::File::create(sandbox.path("huge")).unwrap().set_len(3 << 30).unwrap();
        for arguments in ["jdec huge", "jasm huge", "jdis /dev/zero"] {
            sandbox
                .shell(&format!("ulimit -v 400000; classforge {arguments}"))
                .exits(1)
                .stderr_has("too-large");
        }
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn only_a_terminal_gets_colour_a_summary_and_files_instead_of_bytes() {
        if common::available("`script` from util-linux", common::find_program("script")).is_none() {
            return;
        }
        let sandbox = Sandbox::new();
        sandbox.write("W.jasm", WARNS);
        let on_terminal = |variable| {
            sandbox.shell(&format!(
                "TERM=xterm NO_COLOR={variable} script -qec 'classforge jasm W.jasm' /dev/null"
            ))
        };
        on_terminal("")
            .ok()
            .stdout_has("\x1B[")
            .stdout_has("assembled 1 file to . in ")
            .stdout_has(", 1 warning");
        assert!(!on_terminal("1").ok().stdout.contains('\x1B'));
        assert!(sandbox.exists("W.class"));
    }
}

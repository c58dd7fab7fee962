//! The jar that stands in for AsmTools.

mod common;

use common::{BINARY, Outcome, Sandbox, available, find_program, greeter, has_java, java_home, jdk_tool};

/// Calls an assembler by reflection, as jtreg does up to 8.1 and from 8.2.
const CALLER: &str = r#"
import java.io.*;
import java.lang.reflect.Array;

public class Caller {
    static Class<?> type(String name) throws Exception {
        return Class.forName("org.openjdk.asmtools." + name);
    }

    public static void main(String[] arguments) throws Exception {
        Class<?> main = type("jasm.Main");
        Object inputs = Array.newInstance(type("common.inputs.ToolInput"), 0);
        Object output = type("common.outputs.PrintWriterOutput").getConstructor(OutputStream.class).newInstance(System.out);
        Object log = type("common.outputs.log.DualOutputStreamOutput")
            .getConstructor(PrintStream.class, PrintStream.class).newInstance(System.out, System.out);
        Object[] tools = {
            main.getConstructor(PrintStream.class, String.class).newInstance(System.out, "jasm"),
            main.getConstructor(type("common.outputs.ToolOutput"), type("common.outputs.log.DualStreamToolOutput"), inputs.getClass())
                .newInstance(output, log, inputs),
        };
        for (Object tool : tools) {
            System.out.println(main.getMethod("compile", String[].class).invoke(tool, (Object) arguments));
        }
    }
}
"#;

fn with_shim() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("Hello.jasm", greeter("Hello", "hello")).write("Bad.jasm", "class Bad { nonsense }");
    sandbox.run("shim -o asmtools.jar").quiet();
    sandbox
}

#[test]
fn it_runs_as_a_jar_and_as_each_main_class() {
    if !has_java() {
        return;
    }
    let sandbox = with_shim();
    sandbox.run("verify asmtools.jar").ok();
    sandbox.jdk("java", "-jar asmtools.jar jasm -d out Hello.jasm").quiet();
    sandbox
        .jdk("java", "-cp asmtools.jar org.openjdk.asmtools.jdis.Main out/Hello.class")
        .quiet()
        .stdout_has("hello");
    sandbox
        .jdk("java", "-cp asmtools.jar org.openjdk.asmtools.jasm.Main Bad.jasm")
        .exits(1)
        .stderr_has("Bad.jasm:1");
}

#[test]
fn both_of_jtregs_conventions_work() {
    if !has_java() {
        return;
    }
    let sandbox = with_shim();
    sandbox.write("Caller.java", CALLER).jdk("javac", "-d caller Caller.java").ok();
    let call = |arguments| {
        let class_path = std::env::join_paths(["caller", "asmtools.jar"]).unwrap();
        sandbox.jdk("java", &format!("-cp {} Caller {arguments}", class_path.display())).quiet().stdout
    };
    assert_eq!(call("-d out Hello.jasm -cv 45.3"), "true\ntrue\n");
    assert!(sandbox.exists("out/Hello.class") && !sandbox.exists("Hello.class"));
    let printed = call("-d out Bad.jasm");
    assert!(printed.contains("Bad.jasm:1") && printed.matches("\nfalse\n").count() == 2, "{printed}");
}

#[test]
fn in_an_empty_environment_it_starts_the_binary_that_wrote_it_or_says_what_to_set() {
    if !has_java() {
        return;
    }
    let sandbox = with_shim();
    // A link, since a copy cannot be started while another test's child process holds it open.
    let folder =
        tempfile::Builder::new().prefix("it's &{N} ").tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let writer = folder.path().join(std::path::Path::new(BINARY).file_name().unwrap());
    std::fs::hard_link(BINARY, &writer).unwrap();
    Outcome::of(sandbox.command(&writer).args(["shim", "-o", "asmtools.jar"]), b"").quiet();

    let mut java = sandbox.command(jdk_tool("java").unwrap());
    java.args(["-jar", "asmtools.jar", "jasm", "-d", "out", "Hello.jasm"]).env_clear().env("PATH", "nowhere");
    Outcome::of(&mut java, b"").quiet();
    assert!(sandbox.exists("out/Hello.class"));
    drop(folder);
    Outcome::of(&mut java, b"").exits(2).stderr_has("set CLASSFORGE");
    Outcome::of(java.env("CLASSFORGE", BINARY), b"").quiet();
}

/// As classforge.jar passes what Java would damage.
#[test]
fn arguments_can_be_percent_encoded() {
    let sandbox = Sandbox::new();
    sandbox.write("é 100%.jasm", greeter("Hello", "hello"));
    sandbox.run("--percent-encoded jasm -cp % -d %E6%97%A5 %C3%A9%20100%25.jasm").quiet();
    assert!(sandbox.exists("日/Hello.class"));
    sandbox.run_args(["jasm", "-d", "%41", "é 100%.jasm"]).quiet();
    assert!(sandbox.exists("%41/Hello.class"));
}

#[test]
fn jtreg_passes_a_test_through_it() {
    if !has_java() || available("jtreg on PATH", find_program("jtreg")).is_none() {
        return;
    }
    let sandbox = Sandbox::new();
    let blocks = common::blocks("docs/jtreg.md");
    for block in &blocks {
        block.label.strip_prefix("file=").map(|name| sandbox.write(name, &block.text));
    }
    let script = &blocks.iter().find(|block| block.language == "sh").unwrap().text;
    let mut shell = sandbox.command("sh");
    shell.args(["-ec", script]).env("JAVA_HOME", java_home().unwrap());
    Outcome::of(&mut shell, b"").ok().stdout_has("Passed: T.java");
    // The test would pass with jtreg's own AsmTools too, which would not notice this.
    Outcome::of(shell.env("CLASSFORGE", sandbox.path("nowhere")), b"").exits(2);
    assert!(sandbox.read_text("JTwork/T.jtr").contains("set CLASSFORGE"));
}

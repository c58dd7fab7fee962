//! `verify --ask`, with the JDK at hand.

mod common;

use common::{Outcome, Sandbox, has_java, java_home};
use serde_json::Value;

const BAD: &str = r#"static Method f:"()V" stack 1 { pop; return; }"#;

fn ask(sandbox: &Sandbox, arguments: &str) -> Outcome {
    let home = java_home().unwrap();
    sandbox.run_args(["verify", "--ask", home.to_str().unwrap()].into_iter().chain(arguments.split(' ')))
}

/// Each class with our verdict and the JVM's, and `!` if it differs.
fn verdicts(outcome: &Outcome) -> Vec<String> {
    let row = |line: &str| {
        let row: Value = serde_json::from_str(line).unwrap();
        let words = ["class", "classforge", "verdict"].map(|key| row[key].as_str().unwrap()).join(" ");
        words + if row["differs"] == true { " !" } else { "" }
    };
    outcome.stdout.lines().map(row).collect()
}

#[test]
fn the_jvm_sees_the_classes_that_verify_sees() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("Lib.jasm", "public class lib/Top version 52:0 {}").run("jasm -o lib.jar Lib.jasm").ok();
    sandbox.write("A.jasm", "class A extends B version 52:0 {} class Twin extends A version 52:0 {}");
    let looping = r#"static Method f:"(I)V" { L: iload_0; ifeq L; return; }"#;
    sandbox.write("B.jasm", format!("class B extends lib/Top version 52:0 {{ {looping} }}"));
    // Reflection would load the field's type, and initialising would throw.
    let quiet = r#"public Field f:"Lp/Absent;"; static Method "<clinit>":"()V" { aconst_null; athrow; }"#;
    sandbox.write(
        "C.jasm",
        format!(r#"class "p/Größe" version 52:0 {{ {quiet} }} class Twin version 52:0 {{ }}"#),
    );
    let outcome = ask(&sandbox, "--auto -cp lib.jar --message-format json A.jasm B.jasm C.jasm").ok();
    let names = ["A", "Twin", "B", "p/Größe", "Twin"];
    assert_eq!(verdicts(&outcome), names.map(|name| format!("{name} accepted accepted")));
    ask(&sandbox, "--auto -cp lib.jar B.jasm")
        .ok()
        .stdout_has("1 class: 1 accepted by all, 0 with a difference");
}

#[test]
fn class_files_get_the_error_of_the_jvm() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let source = format!(
        "class Bad version 52:0 {{ {BAD} }} class Heir extends Bad version 52:0 {{}} class Lost extends Absent version 52:0 {{}}
         class Ring extends Ring2 version 52:0 {{}} class Ring2 extends Ring version 52:0 {{}}"
    );
    sandbox.write("A.jasm", source).run("jasm -nowarn -d out A.jasm").ok();
    sandbox.write("out/Cut.class", b"\xCA\xFE\xBA\xBE\0\0\0\x34\0");
    let expected = [
        "Bad VerifyError VerifyError",
        " ClassFormatError ClassFormatError",
        "Heir VerifyError VerifyError",
        "Lost undecided NoClassDefFoundError",
        "Ring ClassCircularityError ClassCircularityError",
        "Ring2 ClassCircularityError ClassCircularityError",
    ];
    assert_eq!(verdicts(&ask(&sandbox, "--message-format json out").exits(1)), expected);
    ask(&sandbox, "out/Lost.class").exits(3);
}

#[test]
fn the_jvm_is_held_to_the_expectation_of_its_release() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("Met.jasm", format!("#[expect(VerifyError)] class Met version 52:0 {{ {BAD} }}"));
    ask(&sandbox, "Met.jasm").ok().stdout_has("Operand stack underflow");
    // That holds for release 8, which `verify` is told to imitate, but not for the JDK that is asked.
    sandbox.write("Old.jasm", "#[expect(VerifyError)] class Old extends java/lang/String version 52:0 {}");
    sandbox.run("verify --release 8 Old.jasm").ok();
    ask(&sandbox, "--release 8 Old.jasm").exits(1).stdout_has("!  Old").stdout_has("1 with a difference");
    sandbox.run("verify --ask nowhere Met.jasm").exits(2).stderr_has("nowhere");
}

/// A JDK whose `java` is a script, which may start the real one as `"$REAL" "$@"`.
#[cfg(unix)]
fn scripted_jdk(sandbox: &Sandbox, script: &str) {
    let home = java_home().unwrap();
    sandbox.write("jdk/bin/java", format!("#!/bin/sh\nREAL='{}/bin/java'\n{script}\n", home.display()));
    sandbox.shell("chmod +x jdk/bin/java").ok();
    _ = std::os::unix::fs::symlink(home.join("lib"), sandbox.path("jdk/lib"));
}

#[cfg(unix)]
#[test]
fn a_jvm_that_ends_or_hangs_on_one_class_still_judges_the_others() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("T.jasm", "class First version 52:0 {} class Second version 52:0 {}");
    // The first process says that it is ready, as the driver would, and then fails.
    let ready = r"printf '\nclassforge driver\n\0\5ready\0\1x'";
    for (failing, verdict) in
        [("echo '# A fatal error'; exit 134", "crashed"), ("exec sleep 600", "timed out")]
    {
        let once = format!(r#"[ -e started ] && exec "$REAL" "$@"; touch started; {ready}; {failing}"#);
        scripted_jdk(&sandbox, &once);
        let outcome = sandbox.run("verify --ask jdk --timeout 5 --message-format json T.jasm").exits(1);
        assert_eq!(
            verdicts(&outcome),
            [format!("First accepted {verdict} !"), "Second accepted accepted".into()]
        );
    }
    scripted_jdk(&sandbox, r#"echo 'Picked up some option'; exec "$REAL" -verbose:class "$@""#);
    sandbox.run("verify --ask jdk T.jasm").ok();
    scripted_jdk(&sandbox, "echo 'No room for a heap'; exit 1");
    sandbox.run("verify --ask jdk T.jasm").exits(2).stderr_has("No room for a heap");
}

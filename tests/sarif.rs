//! `--message-format sarif`, and the source places in JSON.
#![cfg(feature = "cli")]

mod common;

use common::{Sandbox, has_java};
use serde_json::{Value, json};

/// A class that was compiled from `Main.java`, and has `code` on its line 7.
fn class_with(code: &str) -> String {
    format!(
        r#"public class shop/Main version 52:0 {{
  SourceFile "Main.java";
  public static Method f:"()V" stack 2 {{ line 7; {code} return; }}
}}"#
    )
}

fn assemble(sandbox: &Sandbox, source: &str, output: &str) {
    sandbox.write("Main.jasm", source).run(&format!("jasm {output} Main.jasm")).ok();
}

/// The one run of the log. Each of its results has a rule that the log describes.
fn run_of(sandbox: &Sandbox, arguments: &str, status: i32) -> Value {
    let outcome = sandbox.run(&arguments.replacen(' ', " --message-format sarif ", 1)).exits(status);
    assert_eq!(outcome.stderr.is_empty(), status != 2, "{}", outcome.stderr);
    let mut log: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(log["version"], "2.1.0");
    let run = log["runs"][0].take();
    let rules = run["tool"]["driver"]["rules"].as_array().unwrap();
    for result in run["results"].as_array().unwrap() {
        assert!(rules.iter().any(|rule| rule["id"] == result["ruleId"]), "{result}");
    }
    assert_eq!(run["invocations"][0]["executionSuccessful"], status != 2);
    run
}

fn place_of(run: &Value) -> &Value {
    &run["results"][0]["locations"][0]["physicalLocation"]
}

fn place(uri: &str, line: u16) -> Value {
    json!({ "artifactLocation": { "uri": uri }, "region": { "startLine": line } })
}

#[test]
fn a_finding_is_at_its_source_line() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    assemble(&sandbox, &class_with("new shop/Gone; pop;"), "-o cart/target/app.jar");
    assert_eq!(place_of(&run_of(&sandbox, "link cart/target/app.jar", 1)), &place("shop/Main.java", 7));
    sandbox.write("cart/src/main/java/shop/Main.java", "");
    let run = run_of(&sandbox, "link cart/target/app.jar", 1);
    assert_eq!(place_of(&run), &place("cart/src/main/java/shop/Main.java", 7));

    assemble(&sandbox, &class_with("pop;"), "-d out");
    assert_eq!(place_of(&run_of(&sandbox, "verify out", 1)), &place("shop/Main.java", 7));
    assert_eq!(place_of(&run_of(&sandbox, "verify Main.jasm", 1))["region"]["startLine"], 3);
    for command in ["verify out", "link cart/target/app.jar"] {
        let printed = sandbox.run(&format!("{command} --message-format json")).exits(1).stderr;
        let finding: Value = serde_json::from_str(printed.lines().next().unwrap()).unwrap();
        assert_eq!([&finding["source_file"], &finding["source_line"]], [&json!("Main.java"), &json!(7)]);
    }
}

#[test]
fn a_run_without_findings_or_that_fails_still_gives_a_log() {
    let sandbox = Sandbox::new();
    assemble(&sandbox, &class_with(""), "-d out");
    if has_java() {
        assert_eq!(run_of(&sandbox, "verify out", 0)["results"], json!([]));
    }
    for command in ["verify gone.jar", "link gone.jar", "link -- java -cp", "diff --api gone.jar out"] {
        let run = run_of(&sandbox, command, 2);
        assert_eq!(run["invocations"][0]["toolExecutionNotifications"][0]["level"], "error");
    }
    sandbox.run("diff out out --message-format sarif").exits(2).stderr_has("--api");
    sandbox.run("find out --class * --message-format sarif").exits(2);
}

#[test]
fn a_change_of_an_api_is_an_error_only_if_it_breaks() {
    let sandbox = Sandbox::new();
    assemble(&sandbox, &class_with(""), "-o old.jar");
    assemble(&sandbox, &class_with("").replace("Method f", "Method g"), "-o new.jar");
    let run = run_of(&sandbox, "diff --api old.jar new.jar", 1);
    let results = run["results"].as_array().unwrap();
    let with_level = |level| results.iter().find(|result| result["level"] == level).unwrap();
    assert_eq!(with_level("error")["properties"]["jvm_error"], "java.lang.NoSuchMethodError");
    assert_eq!(with_level("note")["locations"][0]["physicalLocation"], place("shop/Main.java", 7));
}

#[test]
fn names_from_a_class_stay_text() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let source = class_with(r#"invokestatic Method "java/lang/Object"."{0}[a](b)":"()V";"#);
    assemble(&sandbox, &source.replace("Main.java", "../x:a #?.java"), "-d out");
    let run = run_of(&sandbox, "link out", 1);
    assert_eq!(place_of(&run)["artifactLocation"]["uri"], "shop/x%3Aa%20%23%3F.java");
    let text = run["results"][0]["message"]["text"].as_str().unwrap();
    assert!(!text.contains("[a](b)"), "{text}");
}

#[test]
fn a_folder_may_have_an_exclamation_mark() {
    let sandbox = Sandbox::new();
    sandbox.write("a!b/Main.jasm", class_with("pop;"));
    let run = run_of(&sandbox, "verify a!b/Main.jasm", 1);
    let uri = place_of(&run)["artifactLocation"]["uri"].as_str().unwrap();
    assert!(uri.ends_with("b/Main.jasm"), "{uri}");
}

//! `link -- java …`, held to what that very command line does on a real JVM.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod command_line;
mod guards;
mod jars;
mod newer_jdk;
mod services;

use std::path::{Path, PathBuf};

use common::zip::{Entry, pack};
use common::{BINARY, Outcome, Sandbox, java_home};

/// A command line of `java`, whose words are split at white space, with its environment.
struct JavaLine<'a> {
    sandbox: &'a Sandbox,
    java: PathBuf,
    arguments: String,
    variables: Vec<(&'a str, &'a str)>,
}

fn java<'a>(sandbox: &'a Sandbox, arguments: &str) -> JavaLine<'a> {
    let arguments = arguments.replace(';', if cfg!(windows) { ";" } else { ":" });
    JavaLine { sandbox, java: PathBuf::new(), arguments, variables: Vec::new() }.on(&java_home().unwrap())
}

impl<'a> JavaLine<'a> {
    fn on(self, home: &Path) -> Self {
        JavaLine { java: home.join("bin").join(format!("java{}", std::env::consts::EXE_SUFFIX)), ..self }
    }

    fn with(mut self, name: &'a str, value: &'a str) -> Self {
        self.variables.push((name, value));
        self
    }

    fn run(&self) -> Outcome {
        let mut command = self.sandbox.command(&self.java);
        command.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]).args(self.arguments.split_whitespace());
        Outcome::of(command.envs(self.variables.clone()), b"")
    }

    fn link(&self) -> Outcome {
        let mut command = self.sandbox.command(BINARY);
        command.args(["link", "--message-format", "json", "--"]).arg(&self.java);
        Outcome::of(command.args(self.arguments.split_whitespace()).envs(self.variables.clone()), b"")
    }

    /// The program ends well, and `link` has nothing to say.
    #[track_caller]
    fn works(&self) {
        self.run().ok();
        self.link().quiet();
    }

    /// The program dies of `error`, and `link` foretells that with a finding of `code`.
    #[track_caller]
    fn throws(&self, error: &str, code: &str) {
        self.run().exits(1).stderr_has(error);
        let printed = self.link().exits(1).stderr;
        let is_expected = |line: &str| {
            let message: serde_json::Value = serde_json::from_str(line).unwrap();
            message["code"] == code && message["jvm_error"].as_str().is_some_and(|it| it.ends_with(error))
        };
        assert!(printed.lines().any(is_expected), "no {error} with the code {code} in:\n{printed}");
    }

    /// `java` fails, and `link` says so with this status and text.
    #[track_caller]
    fn is_refused(&self, status: i32, text: &str) {
        self.run().exits(1);
        self.link().exits(status).stderr_has(text);
    }
}

/// Writes a jar of the classes in a JASM source, with this manifest unless it is empty.
fn jar(sandbox: &Sandbox, name: &str, manifest: &str, source: &str) {
    let folder = format!("{name}.classes");
    sandbox.write("Source.jasm", source).run(&format!("jasm --auto -cv 52.0 -d {folder} Source.jasm")).ok();
    let manifest = (!manifest.is_empty()).then(|| Entry::new("META-INF/MANIFEST.MF", manifest));
    let classes = sandbox.tree(&folder).into_iter().map(|(path, bytes)| Entry::new(&path, bytes));
    sandbox.write(name, pack(&Vec::from_iter(manifest.into_iter().chain(classes))));
}

/// JASM for a class whose `main` calls `f` of each class in `callees`.
fn main_calling(name: &str, callees: &[&str]) -> String {
    let calls = Vec::from_iter(callees.iter().map(|class| format!("invokestatic Method {class}.f:\"()V\";")));
    let main = "public static Method main:\"([Ljava/lang/String;)V\"";
    format!("public class {name} {{ {main} {{ {} return; }} }}", calls.concat())
}

fn class_with_f(name: &str) -> String {
    format!("public class {name} {{ public static Method f:\"()V\" {{ return; }} }}")
}

/// Java for a class `MainN` with each body of a `main`.
fn main_classes(bodies: &[&str]) -> String {
    let class = |(number, body)| {
        let main = format!("public static void main(String[] a) throws Exception {{ {body} }}");
        format!("class Main{number} {{ static java.lang.reflect.Field kept; {main} }}\n")
    };
    bodies.iter().enumerate().map(class).collect()
}

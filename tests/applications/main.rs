//! Whole applications: module graphs and class loaders, made at random and judged by real JVMs.
//!
//! `APPLICATION_JDKS` names the JDKs, separated as in `PATH`, and `APPLICATION_CASES` says how many
//! applications each of them gets.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;
mod loaders;
mod module_path;
mod modules;
mod releases;

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};

use classforge::{AssembleOptions, Auto, Source, assemble};
use common::zip::{self, Entry};
use common::{Outcome, Sandbox, has_java, java_home};

fn jdks() -> Vec<PathBuf> {
    match env::var_os("APPLICATION_JDKS") {
        Some(homes) => env::split_paths(&homes).collect(),
        None => java_home().filter(|_| has_java()).into_iter().collect(),
    }
}

fn case_count(usual: u64) -> u64 {
    env::var("APPLICATION_CASES").map_or(usual, |count| count.parse().unwrap())
}

/// The classes of a JASM text, whose limits are computed.
#[track_caller]
fn classes(text: &str) -> Vec<Entry> {
    let mut options = AssembleOptions::default();
    options.auto = Auto::Missing;
    let assembly = assemble(&Source::new("Generated.jasm", text), &options);
    assert!(!assembly.has_errors(), "{text}\n{:#?}", assembly.diagnostics);
    assembly.files.iter().map(|file| Entry::new(&file.path, &file.bytes)).collect()
}

fn write_jar(sandbox: &Sandbox, path: &str, entries: &[Entry]) {
    sandbox.write(path, zip::pack(entries));
}

/// A class whose `main` has this code.
fn main_class(name: &str, code: &str) -> String {
    format!(
        r#"public super class {name} version 52:0 {{
             public static Method main:"([Ljava/lang/String;)V" {{ {code} return; }} }}"#
    )
}

fn java(sandbox: &Sandbox, jdk: &Path, arguments: &str) -> Outcome {
    let mut command = sandbox.command(jdk.join("bin").join("java"));
    command.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]);
    Outcome::of(command.args(arguments.split_whitespace()), b"")
}

/// The errors and exceptions that a text names, in order.
fn throwables(text: &str) -> Vec<String> {
    let words = text.split(|character: char| !character.is_alphanumeric() && character != '.');
    let is_throwable =
        |word: &&str| word.starts_with("java.") && (word.ends_with("Error") || word.ends_with("Exception"));
    words.filter(is_throwable).map(String::from).collect()
}

/// The errors in the JSON report of `link`.
fn foretold(link: &Outcome) -> Vec<String> {
    let lines = link.stderr.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    lines.filter_map(|finding| finding["jvm_error"].as_str().map(String::from)).collect()
}

/// How many applications gave each result, and on which of them `link` disagreed with the JVM.
#[derive(Default)]
struct Tally {
    results: BTreeMap<String, usize>,
    disagreements: Vec<String>,
}

impl Tally {
    /// `thrown` is what the JVM threw. `link` must name that, and be quiet if it threw nothing.
    fn add(&mut self, thrown: Option<&String>, link: &Outcome, describe: impl FnOnce() -> String) {
        let agrees = match thrown {
            Some(error) => link.status == Some(1) && foretold(link).contains(error),
            None => link.status == Some(0) && foretold(link).is_empty(),
        };
        *self.results.entry(thrown.cloned().unwrap_or_else(|| "runs".into())).or_default() += 1;
        if !agrees {
            self.disagreements.push(format!("{}\nlink: {:?} {}", describe(), link.status, link.stderr));
        }
    }

    fn conclude(self, jdk: &Path) {
        println!("{}: {} disagreements among {:#?}", jdk.display(), self.disagreements.len(), self.results);
        assert!(self.results.len() > 2, "the applications are too much alike");
        assert!(
            self.disagreements.is_empty(),
            "{}",
            self.disagreements[..self.disagreements.len().min(5)].join("\n\n")
        );
    }
}

//! `verify` against real JVMs, in verdict and in the first error, on generated classes and on mutants.
//!
//! By default a sample goes to the JDK at hand. For the figures of `docs/verifier.md`:
//!
//! ```text
//! VERDICT_JDKS=HOME:HOME:... VERDICT_JARS=JAR:JAR:... cargo test --test verdicts -- --nocapture
//! ```

mod cases;
#[path = "../common/mod.rs"]
mod common;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use classforge::{ClassPath, ClassPathOptions, Finding, verify};
use common::{Outcome, Sandbox, has_java, java_home};
use serde_json::Value;

const ACCEPTED: &str = "accepted";
/// A missing class leaves `verify` undecided, and is this error to a JVM.
const MISSING: &str = "java.lang.NoClassDefFoundError";
/// The kinds of disagreement that the manual lists may come to this share.
const TOLERANCE: f64 = 0.001;

fn paths(variable: &str) -> Option<Vec<PathBuf>> {
    Some(env::split_paths(&env::var_os(variable)?).collect())
}

/// A JVM, and a folder that holds `Judge.class`.
struct Judge<'a> {
    home: PathBuf,
    release: u16,
    sandbox: &'a Sandbox,
}

fn judges(sandbox: &Sandbox) -> Vec<Judge<'_>> {
    sandbox.copy("tests/verdicts/Judge.java", "Judge.java").jdk("javac", "--release 8 Judge.java").ok();
    let judge = |home: PathBuf| {
        let said = Outcome::of(sandbox.command(home.join("bin/java")).arg("-version"), b"").ok().stderr;
        let numbers = said.split('"').nth(1).unwrap().split(['.', '-']);
        let release = numbers.map(|number| number.parse().unwrap()).find(|&number| number > 1).unwrap();
        Judge { home, release, sandbox }
    };
    paths("VERDICT_JDKS").unwrap_or_else(|| Vec::from_iter(java_home())).into_iter().map(judge).collect()
}

impl Judge<'_> {
    /// The error and its message for each class. One without bytes is taken from the jar.
    fn ask(&self, classes: &[(String, Vec<u8>)], jar: &Path) -> Vec<(String, String)> {
        let mut questions = (classes.len() as u32).to_be_bytes().to_vec();
        for (name, bytes) in classes {
            let (name_length, length) =
                ((name.len() as u16).to_be_bytes(), (bytes.len() as u32).to_be_bytes());
            questions.extend([&name_length, name.as_bytes(), &length, bytes].concat());
        }
        let mut java = self.sandbox.write("questions", questions).command(self.home.join("bin/java"));
        java.args((self.release > 8).then_some("--add-opens=java.base/java.lang.invoke=ALL-UNNAMED"));
        java.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "Judge", "questions"]).arg(jar);
        let answer =
            |line: &str| line.split_once('\t').map(|(error, why)| (error.into(), why.into())).unwrap();
        let answers: Vec<_> = Outcome::of(&mut java, b"").ok().stdout.lines().map(answer).collect();
        assert_eq!(answers.len(), classes.len());
        answers
    }

    /// Prints the figures, and gives those that are too high.
    fn score(&self, what: &str, total: usize, differences: &[String]) -> Option<String> {
        let summary = format!("JDK {}, {what}: {} of {total} differ", self.release, differences.len());
        println!("{summary}");
        differences.iter().for_each(|difference| println!("  {difference}"));
        (differences.len() as f64 > (TOLERANCE * total as f64).max(1.0)).then_some(summary)
    }
}

#[test]
fn generated_classes_get_the_first_error_of_the_jvm() {
    if !has_java() {
        return;
    }
    // A prime, so that the sample is not in step with any loop of the generator.
    let step = if paths("VERDICT_JDKS").is_some() { 1 } else { 7 };
    let all = cases::all().into_iter().flat_map(|(_, cases)| cases).step_by(step).enumerate();
    let sources: Vec<_> = all.map(|(number, case)| case.replace('%', &format!("_{number}"))).collect();
    let source_of =
        |name: &str| sources[name.rsplit('_').next().unwrap().parse::<usize>().unwrap()].trim_end();
    let sandbox = Sandbox::new();
    sandbox.write("Cases.jasm", sources.concat()).run("jasm -nowarn --store -o cases.jar Cases.jasm").ok();
    let jar = sandbox.path("cases.jar");
    let class_path = ClassPath::open([&jar], &ClassPathOptions::default()).unwrap();
    // A file that holds a class of another name gets a warning and no verdict. Its subtypes are judged.
    let is_misnamed = |name: &str| name.contains("Base") && source_of(name).contains("this_class");
    let mut classes: Vec<_> =
        class_path.classes().map(|class| (class.name().to_owned(), Vec::new())).collect();
    classes.retain(|(name, _)| !is_misnamed(name));

    let mut failures = Vec::new();
    for judge in judges(&sandbox) {
        let flags = format!("verify --message-format json --release {} cases.jar --jdk", judge.release);
        let said = sandbox.run_args(flags.split(' ').map(Path::new).chain([&*judge.home])).exits(1).stderr;
        let mut first = HashMap::new();
        for finding in said.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
            if finding["severity"] == "error" {
                first.entry(finding["file"].as_str().unwrap().to_owned()).or_insert(finding);
            }
        }
        let mut differences = Vec::new();
        for ((name, _), (error, why)) in classes.iter().zip(judge.ask(&classes, &jar)) {
            let finding = first.get(&format!("cases.jar!{name}.class"));
            let ours = finding.map_or(ACCEPTED, |it| it["jvm_error"].as_str().unwrap_or(MISSING));
            if ours != error {
                differences.push(format!("{name}: {error} {why}, but {ours}: {}", source_of(name)));
            }
        }
        failures.extend(judge.score("generated", classes.len(), &differences));
    }
    assert_eq!(failures, [""; 0]);
}

/// Classes with one byte changed, mostly past the constant pool, each with a description.
fn mutants(class_path: &ClassPath, count: usize) -> Vec<(String, Vec<u8>)> {
    let mut random = fastrand::Rng::with_seed(1);
    let classes: Vec<_> = class_path.classes().filter(|class| class.name() != "module-info").collect();
    let mutant = |_| {
        let class = &classes[random.usize(..classes.len())];
        let mut bytes = class.read().unwrap();
        let at = (0..3).map(|_| random.usize(..bytes.len())).max().unwrap();
        bytes[at] = bytes[at].wrapping_add([1, u8::MAX, random.u8(1..)][random.usize(..3)]);
        (format!("{} with byte {at} = {}", class.name(), bytes[at]), bytes)
    };
    (0..count).map(mutant).collect()
}

#[test]
fn mutants_get_the_first_error_of_the_jvm() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    let (jars, count) =
        paths("VERDICT_JARS").map_or((vec![sandbox.path("sample.jar")], 1500), |jars| (jars, 5000));
    sandbox
        .copy("tests/data/auto/Sample.java", "Sample.java")
        .jdk("javac", "-g --release 8 -d sample Sample.java")
        .ok();
    sandbox.jdk("jar", "cf sample.jar -C sample .").ok();

    let mut failures = Vec::new();
    for judge in judges(&sandbox) {
        for jar in jars.iter().map(|jar| fs::canonicalize(jar).unwrap()) {
            let mut options = ClassPathOptions::default();
            (options.jdk, options.release) = (Some(judge.home.clone()), Some(judge.release));
            let class_path = ClassPath::open([&jar], &options).unwrap();
            let (mutants, hierarchy) = (mutants(&class_path, count), class_path.hierarchy());
            let mut differences = Vec::new();
            for ((what, bytes), (error, why)) in mutants.iter().zip(judge.ask(&mutants, &jar)) {
                let first = verify(bytes, &hierarchy).into_iter().next();
                let ours =
                    first.as_ref().map_or(ACCEPTED, |it| it.jvm_error().map_or(MISSING, |it| it.name()));
                if ours != error {
                    let message = first.as_ref().map(Finding::diagnostic).map_or("", |it| it.message());
                    differences.push(format!("{what}: {error} {why}, but {ours} {message}"));
                }
            }
            let what = format!("mutants of {}", jar.file_name().unwrap().display());
            failures.extend(judge.score(&what, count, &differences));
        }
    }
    assert_eq!(failures, [""; 0]);
}

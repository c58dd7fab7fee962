//! `verify` of a `module-info`, against the module system of real JDKs: that at hand, or those of `VERDICT_JDKS`.

mod common;

use std::collections::BTreeSet;
use std::env;
use std::path::Path;

use common::{Outcome, Sandbox, has_java, java_home};
use serde_json::Value;

const READER: &str = r#"import java.nio.file.*;
public class Read {
    public static void main(String[] folders) throws Exception {
        for (String folder : folders) {
            try (java.io.InputStream in = Files.newInputStream(Paths.get(folder, "module-info.class"))) {
                java.lang.module.ModuleDescriptor.read(in);
            } catch (RuntimeException | java.io.IOException refused) {
                System.out.println(folder);
            }
        }
    }
}"#;

const RICH: &str = r#"module m version 53:0 {
    requires java.base; requires static transitive n; exports p; exports q to n, o; opens p; opens q to o;
    uses p/S; uses q/S; provides p/S with q/A, q/B; provides q/S with p/A;
    ModulePackages p, q; ModuleMainClass p/A;
}"#;

fn sources() -> Vec<String> {
    let directives = [
        "",
        "requires m;",
        "requires n; requires n;",
        r#"requires "a:b";"#,
        r#"requires "a\\:b";"#,
        r#"requires "a\\b";"#,
        r#"requires "";"#,
        r#"requires "1-x";"#,
        "exports p; exports p;",
        "exports p; opens p;",
        "exports p to n, n;",
        "exports p to m;",
        r#"exports "a.b";"#,
        r#"exports "a//b";"#,
        r#"exports "";"#,
        "opens p; opens p;",
        "opens p to n, n;",
        "uses S;",
        "uses p/S; uses p/S;",
        r#"uses "p/int";"#,
        r#"uses "p/1";"#,
        "provides S with p/A;",
        "provides p/S with A;",
        "provides p/S with p/A, p/A;",
        r#"provides "p/int" with p/A;"#,
        "provides p/S with p/A; provides p/S with p/B;",
        "ModuleMainClass A;",
        "ModuleMainClass p/A; ModulePackages q;",
        "exports p; ModulePackages q;",
        "provides p/S with q/A; ModulePackages q;",
        "ModulePackages p, p;",
        "Attribute Deprecated { }",
        "Attribute Code { }",
        "Attribute NestHost { }",
        "Attribute InnerClasses { 1 }",
        "Attribute ModuleResolution { 0 6 }",
        "Attribute ModuleResolution { 0 9 }",
        "Attribute ModuleTarget { 0 0 }",
        "Attribute ModuleTarget { 0 0 } Attribute ModuleTarget { 0 0 }",
        "Attribute ModuleTarget { 0 0 0 }",
    ];
    let mut all =
        Vec::from_iter(directives.map(|it| format!("module m version 53:0 {{ requires java.base; {it} }}")));
    for version in ["52:0", "53:0", "53:7", "54:0", "55:3", "56:3", "61:0", "61:65535", "68:0", "69:0"] {
        for modifier in ["", "static", "transitive", "synthetic", "mandated"] {
            all.push(format!("module m version {version} {{ requires {modifier} java.base; }}"));
        }
    }
    all.extend(
        [
            "module m version 53:0 { exports p; }",
            "open module m version 53:0 { requires java.base; opens p; }",
            "module java.base version 53:0 { }",
            "module java.base version 53:0 { requires n; }",
        ]
        .map(String::from),
    );
    all
}

fn descriptor(source: &str) -> Vec<u8> {
    let assembly = classforge::assemble(&classforge::Source::new("M.jasm", source), &Default::default());
    assert!(!assembly.has_errors(), "{source}: {:?}", assembly.diagnostics);
    assembly.files[0].bytes.clone()
}

/// The descriptors, each with what it is. Beside the sources, there is one with each byte of [`RICH`] changed.
fn cases() -> Vec<(String, Vec<u8>)> {
    let mut all = Vec::from_iter(sources().into_iter().map(|source| (source.clone(), descriptor(&source))));
    let rich = descriptor(RICH);
    for (at, change) in (0..rich.len()).flat_map(|at| [(at, 1), (at, u8::MAX)]) {
        let mut bytes = rich.clone();
        bytes[at] = bytes[at].wrapping_add(change);
        all.push((format!("byte {at} = {}", bytes[at]), bytes));
    }
    all.push(("unchanged".into(), rich));
    all
}

#[test]
fn a_descriptor_is_rejected_just_if_the_module_system_refuses_it() {
    if !has_java() {
        return;
    }
    let cases = cases();
    let sandbox = Sandbox::new();
    sandbox.write("Read.java", READER).jdk("javac", "--release 9 Read.java").ok();
    let folders = Vec::from_iter((0..cases.len()).map(|number| number.to_string()));
    for (folder, (_, bytes)) in folders.iter().zip(&cases) {
        sandbox.write(format!("{folder}/module-info.class"), bytes);
    }
    let files = Vec::from_iter(folders.iter().map(|folder| format!("{folder}/module-info.class")));
    let homes =
        env::var_os("VERDICT_JDKS").map_or(Vec::from_iter(java_home()), |it| env::split_paths(&it).collect());
    let mut all_differences = Vec::new();
    for home in homes.iter().filter(|home| home.join("lib/modules").exists()) {
        let asked = Outcome::of(sandbox.command(home.join("bin/java")).arg("Read").args(&folders), b"").ok();
        let refused: BTreeSet<usize> = asked.stdout.lines().map(|line| line.parse().unwrap()).collect();
        let version = Outcome::of(sandbox.command(home.join("bin/java")).arg("-version"), b"").ok().stderr;
        let release = version.split('"').nth(1).unwrap().split(['.', '-']).next().unwrap();
        let flags = ["verify", "--message-format", "json", "--release", release, "--jdk"].map(Path::new);
        let said =
            sandbox.run_args(flags.into_iter().chain([&**home]).chain(files.iter().map(Path::new))).exits(1);
        let findings = said.stderr.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let folder =
            |finding: Value| finding["file"].as_str().unwrap().split('/').next().unwrap().parse().unwrap();
        let rejected: BTreeSet<usize> =
            findings.filter(|it| it["jvm_error"].is_string()).map(folder).collect();
        let differences = refused
            .symmetric_difference(&rejected)
            .map(|&it| (release.to_owned(), &cases[it].0, refused.contains(&it)));
        // The manual lists it: before release 16, the length of an attribute is not looked at.
        let ignores_lengths = release.parse::<u16>().unwrap() < 16;
        all_differences.extend(differences.filter(|(_, case, is_refused)| {
            *is_refused || !ignores_lengths || !(case.starts_with("byte") || case.contains("{ 0 0 0 }"))
        }));
        assert!(!refused.contains(&(cases.len() - 1)));
    }
    assert_eq!(all_differences, []);
}

//! The README, the tutorial, the JASM reference and the examples.
#![cfg(feature = "cli")]

mod common;

use common::{Sandbox, blocks, follow_page, has_java, project_path};

/// Cargo's own commands cannot run inside `cargo test`. `.ci/run` runs those as they are written.
#[test]
fn the_readme_runs() {
    if !has_java() {
        return;
    }
    let sandbox = Sandbox::new();
    follow_page(sandbox.copy("examples", "examples"), "README.md");
}

#[test]
fn the_tutorial_runs() {
    if has_java() {
        follow_page(&Sandbox::new(), "docs/tutorial.md");
    }
}

#[test]
fn the_page_on_guarding_a_build_runs() {
    if has_java() {
        follow_page(&Sandbox::new(), "docs/guarding.md");
    }
}

#[test]
fn the_jasm_reference_assembles_without_a_warning() {
    let examples: Vec<_> =
        blocks("docs/jasm.md").into_iter().filter(|block| block.language == "jasm").collect();
    assert!(examples.len() > 5);
    for example in examples {
        let (sandbox, name) = (Sandbox::new(), format!("line{}.jasm", example.line));
        sandbox.write(&name, example.text).run(&format!("jasm -d out {name}")).quiet();
        assert_eq!(sandbox.tree("out").len(), 1);
    }
}

#[test]
fn the_examples_do_what_they_say() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples", "examples").run("jasm -d out examples").quiet();
    sandbox.run("fmt --check examples").quiet();
    sandbox.run("verify examples/Invalid.jasm").exits(1).stderr_has("iadd;");
    if !has_java() {
        return;
    }
    for (class, printed) in [
        ("Hello", "Hello, world"),
        ("Countdown", "2 3 6 cannot divide by 0"),
        ("Lambda", "Hello from a lambda"),
    ] {
        let output = sandbox.jdk("java", &format!("-cp out {class}")).ok().stdout;
        assert_eq!(output.lines().collect::<Vec<_>>().join(" "), printed);
    }
    sandbox.jdk("java", "-cp out Invalid").exits(1).stderr_has("VerifyError");
    sandbox.jdk("javap", "out/Empty.class").ok().stdout_has("public class Empty");
}

#[test]
fn the_readme_lists_every_page_and_every_link_leads_somewhere() {
    let readme = std::fs::read_to_string(project_path("README.md")).unwrap();
    let pages = project_path("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages: Vec<_> =
        pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")).collect();
    for page in &pages {
        let link = format!("(docs/{})", page.file_name().unwrap().display());
        assert!(readme.contains(&link), "the README lacks {link}");
    }
    for page in pages.into_iter().chain(["README.md", "CHANGELOG.md", "CONTRIBUTING.md"].map(project_path)) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| link.ends_with(".md") || link.ends_with(".svg")) {
            assert!(page.with_file_name(link).exists(), "{} links to {link}", page.display());
        }
    }
}

//! The library's layers, as `docs/architecture.md` lists them: each knows only those before it.

mod common;

use common::Sandbox;

const LAYERS: [&str; 9] = ["limits", "text", "classfile", "jvm", "lang", "tools", "editing", "files", "app"];

/// The first names of the paths after each `crate::`. `crate::{a::B, c}` has `a` and `c`.
fn roots(text: &str) -> Vec<&str> {
    fn first_word(path: &str) -> &str {
        path.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap()
    }
    let mut roots = Vec::new();
    for path in text.split("crate::").skip(1) {
        roots.push(first_word(path));
        let mut depth = 0;
        for (at, character) in path.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match character {
                _ if depth == 0 => break,
                '{' | ',' if depth == 1 => roots.push(first_word(&path[at + 1..])),
                _ => {}
            }
        }
    }
    roots.retain(|root| !root.is_empty());
    roots
}

/// The code of each Rust file below a folder, without comments and tests.
fn code_below(folder: &str) -> Vec<(String, String)> {
    let files = Sandbox::new()
        .copy(folder, ".")
        .tree("")
        .into_iter()
        .filter(|(path, _)| path.ends_with(".rs") && !path.ends_with("tests.rs"));
    let code_of = |bytes: Vec<u8>| {
        let text = String::from_utf8(bytes).unwrap();
        let product = text.split("#[cfg(test)]\nmod ").next().unwrap();
        product.split_inclusive('\n').filter(|line| !line.trim().starts_with("//")).collect()
    };
    files.map(|(path, bytes)| (path, code_of(bytes))).collect()
}

#[track_caller]
fn assert_unnamed(folder: &str, names: &[&str]) {
    for (path, code) in code_below(folder) {
        let mut words = code.split(|it: char| !it.is_alphanumeric() && it != '_');
        assert_eq!(words.find(|word| names.contains(word)), None, "in {folder}/{path}");
    }
}

#[test]
fn the_binary_leaves_classes_and_archives_to_the_library() {
    assert_unnamed("src/bin", &["ClassFile", "Resolver", "Archive", "Inputs"]);
}

#[test]
fn the_world_knows_no_verdicts_and_the_format_checks_no_verifier() {
    for (folder, later) in
        [("src/jvm/world", &["load", "verify", "link"][..]), ("src/jvm/format", &["verify"])]
    {
        for (path, code) in code_below(folder) {
            let imports = code.split("use ").skip(1).filter_map(|rest| rest.split(';').next());
            let mut words =
                imports.flat_map(|import| import.split(|it: char| !it.is_alphanumeric() && it != '_'));
            assert_eq!(words.find(|word| later.contains(word)), None, "in {folder}/{path}");
        }
    }
}

#[test]
fn no_layer_knows_a_later_one() {
    assert_eq!(roots("use crate::{a::{B, C}, d}; crate::e::f(g, h)"), ["a", "d", "e"]);
    let mut faults = Vec::new();
    for (path, code) in code_below("src") {
        let folder = path.split(['/', '.']).next().unwrap();
        let Some(rank) = LAYERS.iter().position(|layer| *layer == folder) else { continue };
        for root in roots(&code) {
            let is_kept_apart = folder == "files" && ["lang", "tools", "editing"].contains(&root);
            if is_kept_apart || !LAYERS[..=rank].contains(&root) {
                faults.push(format!("{path} uses crate::{root}"));
            }
        }
        let may_do_io = ["files", "app"].contains(&folder);
        if !may_do_io && ["std::fs", "std::env", "std::process"].iter().any(|it| code.contains(it)) {
            faults.push(format!("{path} does I/O"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

//! A test that keeps `docs/diagnostics.md` equal to the codes that the layers declare.

use std::collections::HashSet;
use std::fmt::Write;

use crate::lang::{jasm, jasmin, jasml, jcod};
use crate::text::DiagnosticCode;
use crate::{app, classfile, files, jvm, text, tools};

const SECTIONS: &[(&str, &[&DiagnosticCode])] = &[
    ("Any source", text::codes::ALL),
    ("JASM", jasm::codes::ALL),
    ("JCOD and Java Card", jcod::codes::ALL),
    ("JASML", jasml::codes::ALL),
    ("Jasmin", jasmin::codes::ALL),
    ("Reading and writing class files", classfile::codes::ALL),
    ("The verifier and `--auto`", jvm::codes::ALL),
    ("Linking", jvm::link::codes::ALL),
    ("Modules and class loaders", jvm::modules::codes::ALL),
    ("What Java checks in a jar", files::jar_checks::codes::ALL),
    ("Patching", tools::patch::codes::ALL),
    ("Finding uses", tools::find::codes::ALL),
    ("`fmt`, `convert` and `reduce`", tools::codes::ALL),
    ("Files and archives", files::codes::ALL),
    ("Applications and their command lines", app::codes::ALL),
];

const OPENING: &str = "# Diagnostic codes

Every error and warning has one of these codes, as in `error[unknown-mnemonic]`. A code keeps its meaning in later releases;
the wording of a message may change. Some codes are errors in one place and warnings in another, and `-strict`, where a
command has it, makes every warning an error. [commands.md](commands.md#messages) describes the formats.
";

#[test]
fn the_manual_lists_each_code_once() {
    let mut page = OPENING.to_string();
    let mut seen = HashSet::new();
    for &(heading, codes) in SECTIONS {
        writeln!(page, "\n## {heading}\n\n| Code | Meaning |\n|---|---|").unwrap();
        for code in codes {
            assert!(seen.insert(code.name), "{} is declared twice", code.name);
            writeln!(page, "| `{}` | {} |", code.name, code.meaning).unwrap();
        }
    }
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join("diagnostics.md");
    if std::env::var_os("BLESS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), page, "BLESS=1 rewrites the page");
}

//! The command line: flags, inputs, outputs and messages.

mod common;

use common::Sandbox;

#[test]
fn the_version_has_both_spellings() {
    let sandbox = Sandbox::new();
    for flag in ["--version", "-version"] {
        sandbox.run(flag).quiet().stdout_has(env!("CARGO_PKG_VERSION"));
    }
}

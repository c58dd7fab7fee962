//! Released text keeps its classes. `BLESS` has no effect here: see `tests/data/released/README.md`.

mod common;

use common::{Sandbox, has_java};
use sha2::{Digest, Sha256};

fn released() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/released", ".");
    sandbox
}

#[test]
fn released_text_gives_the_same_bytes() {
    let sandbox = released();
    for folder in ["sources", "plain", "detailed", "tables", "exact", "jcod"] {
        sandbox.run(&format!("jasm -nowarn -d out/{folder} {folder}")).ok();
    }
    let line = |(path, bytes): (String, Vec<u8>)| {
        let digest: String = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        format!("{digest}  {path}\n")
    };
    assert_eq!(
        sandbox.tree("out").into_iter().map(line).collect::<String>(),
        sandbox.read_text("SHA256SUMS")
    );
}

#[test]
fn released_text_with_computed_parts_keeps_its_meaning() {
    if !has_java() {
        return;
    }
    let sandbox = released();
    for kind in ["auto", "jasml", "patch"] {
        sandbox.run(&format!("jasm -nowarn -d old/{kind} computed/{kind}/result")).ok();
    }
    sandbox.run("jasm --auto -d new/auto computed/auto/source").ok();
    sandbox.run("jasml -c --out new/jasml computed/jasml/source").ok();
    sandbox.write("new/patch/Countdown.class", sandbox.read("old/auto/Countdown.class"));
    sandbox.run("patch --in-place new/patch/Countdown.class computed/patch/source/Fix.jasm").ok();
    for kind in ["auto", "jasml", "patch"] {
        sandbox.run(&format!("diff --ignore frames old/{kind} new/{kind}")).ok();
        sandbox.run(&format!("verify new/{kind}")).ok();
    }
}

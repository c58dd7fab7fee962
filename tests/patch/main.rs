//! `classforge patch`, with the jar and the helpers that its tests share.

#[path = "../common/mod.rs"]
mod common;

mod checks;
mod classes;
mod members;
mod targets;

use common::zip::{self, Entry};
use common::{Outcome, Sandbox, has_java};

const SHOP: &str = r#"
public final super class p/Shop version 55:0 {
  public static final Field LIMIT:I = 5000;
  public static Method price:"(I)I" { line 1; iload_0; ifge Fine; iconst_0; ireturn; Fine: iload_0; iconst_2; imul; ireturn; }
  @+p/Timed { value = { 1, "s" } } @+p/Logged { }
  public static Method load:"(II)V":"<T:Ljava/lang/Object;>(II)V" throws java/io/IOException 0: @+p/First { } 1: @+p/Second { } { return; }
  public static Method pick:"(Z)Lp/Base;" {
    iload_0; ifeq Other; aconst_null; checkcast p/Left; goto Done; Other: aconst_null; checkcast p/Right; Done: areturn;
  }
  private static Method secret:"()V" { return; }
  InnerClass private static final Part = class p/Shop$Part of class p/Shop;
}
final super class p/Shop$Part version 55:0 { Field n:I; InnerClass private static final Part = class p/Shop$Part of class p/Shop; }
public super class p/Main version 55:0 {
  public static Method main:"([Ljava/lang/String;)V" {
    getstatic java/lang/System.out:"Ljava/io/PrintStream;"; iconst_4; invokestatic p/Shop.price:"(I)I";
    invokevirtual java/io/PrintStream.println:"(I)V"; ldc class p/Shop; pop; sipush 5000; pop; return;
  }
}
super class p/Base version 55:0 { }
super class p/Left extends p/Base version 55:0 { }
super class p/Right extends p/Base version 55:0 { }"#;

/// Has [`SHOP`] in `lib.jar`. It is `None` without a JDK.
fn shop() -> Option<Sandbox> {
    let sandbox = has_java().then(Sandbox::new)?;
    sandbox.write("Shop.jasm", SHOP).run("jasm --auto -o lib.jar Shop.jasm").quiet();
    Some(sandbox)
}

/// Saves what `jdis` shows as `Fix.jasm`, with one edit.
fn edit<'s>(sandbox: &'s Sandbox, shown: &str, from: &str, to: &str) -> &'s Sandbox {
    let text = sandbox.run(&format!("jdis --method {shown}")).quiet().stdout;
    assert!(text.contains(from), "{text}");
    sandbox.write("Fix.jasm", text.replacen(from, to, 1))
}

fn by_hand(sandbox: &Sandbox, members: &str, flags: &str) -> Outcome {
    sandbox.write("Fix.jasm", format!("class p/Shop {{ {members} }}"));
    sandbox.run(&format!("patch lib.jar Fix.jasm -o new.jar {flags}"))
}

/// The patch writes nothing and names its cause, and `--force` writes it with a warning.
#[track_caller]
fn refused(sandbox: &Sandbox, arguments: &str, cause: &str) {
    sandbox
        .run(&format!("patch lib.jar {arguments} -o no.jar"))
        .exits(1)
        .stderr_has(cause)
        .stderr_has("--force");
    assert!(!sandbox.exists("no.jar"));
    sandbox.run(&format!("patch lib.jar {arguments} -o forced.jar --force")).ok().stderr_has(cause);
}

/// Compiles sources of the package `p` into a folder. Each starts with `class NAME`.
fn compile(sandbox: &Sandbox, folder: &str, flags: &str, sources: &[&str]) {
    let mut files = String::new();
    for source in sources {
        let path = format!("{folder}-src/{}.java", source.split(' ').nth(1).unwrap());
        sandbox.write(&path, format!("package p; public {source}"));
        files += &format!(" {path}");
    }
    sandbox.jdk("javac", &format!("-J-XX:TieredStopAtLevel=1 -nowarn {flags} -d {folder}{files}")).ok();
}

fn pack_folder(sandbox: &Sandbox, folder: &str) {
    let entries: Vec<_> = sandbox.tree(folder).iter().map(|(path, bytes)| Entry::new(path, bytes)).collect();
    sandbox.write("lib.jar", zip::pack(&entries));
}

#[test]
fn the_recipes_work() {
    if has_java() {
        common::follow_page(&Sandbox::new(), "docs/patch.md");
    }
}

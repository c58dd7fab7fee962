//! `classforge cfg`.

mod common;

use common::zip::{self, Entry};
use common::{Sandbox, greeter_class};

/// A sandbox with `A.class`, whose method `f` has this code.
fn with_code(code: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let source = format!("class A version 49:0 {{ static Method f:\"(I)V\" stack 2 locals 2 {{ {code} }} }}");
    sandbox.write("A.jasm", source).run("jasm -d . A.jasm").ok();
    sandbox
}

/// Each edge, as `FROM>TO LABEL` with the offsets of its blocks.
fn edges(code: &str) -> Vec<String> {
    let dot = with_code(code).run("cfg --method f A.class").quiet().stdout;
    let offsets: Vec<_> =
        dot.split("[label=\"L").skip(1).map(|rest| rest.split(':').next().unwrap()).collect();
    let edge = |line: &str| {
        let (from, rest) = line.strip_prefix("  b")?.split_once(" -> b")?;
        let (to, label) = rest.split_once(" [label=\"")?;
        let [from, to] = [from, to].map(|number| offsets[number.parse::<usize>().unwrap()]);
        Some(format!("{from}>{to} {}", label.split('"').next()?).trim_end().to_owned())
    };
    dot.lines().filter_map(edge).collect()
}

#[test]
fn branches_switches_and_subroutines_have_edges() {
    assert_eq!(edges("top: iload_0; ifeq end; goto top; end: return;"), ["0>4 false", "0>7 true", "4>0"]);
    let switch = "iload_0; tableswitch { 1: a; 2: a; 4: b; default: c }; a: nop; b: return; c: athrow;";
    assert_eq!(edges(switch), ["0>32 1, 2", "0>33 4", "0>34 default", "32>33"]);
    assert_eq!(edges("jsr sub; return; sub: astore_1; ret 1;"), ["0>3", "0>4 jsr"]);
}

#[test]
fn each_covered_block_has_an_edge_to_its_handlers() {
    let code =
        "nop; try t; iload_0; ifeq end; nop; endtry t; end: return; catch t a/Oops; catch t #0; athrow;";
    assert_eq!(edges(code)[4..], ["1>7 Oops", "5>7 Oops", "1>7 any", "5>7 any"]);
}

#[test]
fn names_are_short_unless_full_ones_are_asked_for() {
    let sandbox = with_code(
        r#"getstatic Field java/lang/System.out:"Ljava/io/PrintStream;"; new a/B; multianewarray class "[[La/B;", 2;
        invokevirtual Method java/io/PrintStream.format:"(Ljava/lang/String;[J)Ljava/io/PrintStream;"; return;"#,
    );
    (sandbox.run("cfg A.class").quiet())
        .stdout_has("A.f(int): void")
        .stdout_has("getstatic System.out: PrintStream")
        .stdout_has("new B")
        .stdout_has("multianewarray B[][], 2")
        .stdout_has("invokevirtual PrintStream.format(String, long[]): PrintStream");
    sandbox.run("cfg --full-names A.class").quiet().stdout_has("java/lang/System.out");
    sandbox.run("cfg A.class -o A.class").exits(1);
}

#[test]
fn broken_code_is_drawn_too() {
    assert_eq!(edges("ifeq 1; bytecode 0xEE;"), ["0>3 false", "0>1 true", "3>4"]);
    for code in ["", "ifeq 1; bytecode 0xEE;", "top: goto top;", "return; return;"] {
        with_code(code).run("cfg --format svg A.class").quiet().stdout_has("</svg>");
    }
    with_code("goto 999;").run("cfg A.class").quiet().stdout_has("no instruction starts here");
}

#[test]
fn names_and_strings_stay_text() {
    let sandbox = with_code(r#"try t; ldc "\"];\\<b>&amp;`*_#1;\033"; endtry t; catch t "<i>|\""; return;"#);
    let dot = sandbox.run("cfg A.class").quiet().stdout;
    assert!(dot.contains(r#"\"\\\"];\\\\<b>&amp;amp;`*_#1;\\u001B\""#), "{dot}");
    let svg = sandbox.run("cfg --format svg A.class").quiet().stdout_has("&lt;b&gt;&amp;amp;").stdout;
    assert!(!svg.contains("<b>") && !svg.contains("<i>"));
    let mermaid = sandbox
        .run("cfg --format mermaid A.class")
        .quiet()
        .stdout_has("#60;b#62;#38;amp#59;#96;#42;#95;#35;1")
        .stdout;
    assert!(mermaid.lines().all(|line| matches!(line.matches('"').count(), 0 | 2)), "{mermaid}");
}

#[test]
fn the_output_name_chooses_the_format() {
    let sandbox = with_code("return;");
    for (name, start) in [("a.svg", "<svg "), ("a.mmd", "flowchart "), ("a.gv", "digraph ")] {
        sandbox.run(&format!("cfg A.class -o {name}")).quiet();
        assert!(sandbox.read_text(name).starts_with(start));
    }
}

#[test]
fn exactly_one_method_must_be_chosen() {
    let sandbox = Sandbox::new();
    let source = "class p/A version 49:0 { Method run:\"()V\" { return; } Method run:\"(I)V\" { return; } native Method n:\"()V\"; }
                  class p/B version 49:0 { Method run:\"()V\" { nop; return; } }";
    sandbox.write("A.jasm", source).run("jasm -o lib.jar A.jasm").ok();
    sandbox.run("cfg --method run lib.jar").exits(1).stderr_has("3 methods match").stderr_has("p/A.run:(I)V");
    sandbox.run("cfg --method run:(I)V lib.jar").quiet();
    sandbox.run("cfg --class p.B --method run lib.jar").quiet().stdout_has("nop");
    sandbox.run("cfg --method rnu lib.jar").exits(1).stderr_has("run:()V");
    sandbox.run("cfg --method n lib.jar").exits(1).stderr_has("no code");
    sandbox
        .write("Bad.class", "junk")
        .run("cfg --method run Bad.class")
        .exits(1)
        .stderr_has("malformed-class");
}

#[test]
fn a_huge_method_has_linear_output_or_a_refusal() {
    let count = 10_000;
    let starts: String = (0..count).map(|n| format!("try t{n}; iload_0; ifeq end;\n")).collect();
    let ends: String = (0..count).map(|n| format!("endtry t{n}; catch t{n} #0;\n")).collect();
    let sandbox =
        with_code(&format!("{starts} {ends} athrow; end: return;").replace("ifeq end", "ifeq 20000"));
    let dot = sandbox.run("cfg A.class").quiet().stdout_has("any in L4..L40000").stdout;
    assert_eq!(dot.matches(" -> ").count(), 3 * count);
    sandbox.run("cfg A.class -o a.svg").exits(1).stderr_has("too-large").stderr_has("--format dot");
    assert!(!sandbox.exists("a.svg"));
}

#[test]
fn the_copy_that_java_loads_is_drawn() {
    let sandbox = Sandbox::new();
    let copy = |folder: &str, word| Entry::new(&format!("{folder}A.class"), greeter_class("A", word));
    let manifest = Entry::new("META-INF/MANIFEST.MF", "Multi-Release: true\n");
    let copies = [
        manifest,
        copy("", "base"),
        copy("META-INF/versions/11/", "eleven"),
        copy("META-INF/versions/99/", "later"),
    ];
    sandbox.write("lib.jar", zip::pack(&copies));
    sandbox.run("cfg --method main --release 8 lib.jar").quiet().stdout_has("base");
    sandbox.run("cfg --method main lib.jar").quiet().stdout_has("eleven");
}

//! `classforge fmt`.

mod common;

use common::Sandbox;

/// What `fmt` makes of `messy`, after checking that it means the same and is stable.
fn formatted(name: &str, messy: impl AsRef<[u8]>) -> Vec<u8> {
    let sandbox = Sandbox::new();
    sandbox.write(name, &messy).run(&format!("jasm -d before {name}")).ok();
    sandbox.run(&format!("fmt --check {name}")).exits(1).stderr_has("unformatted");
    assert_eq!(sandbox.read(name), messy.as_ref());
    sandbox.run(&format!("fmt {name}")).quiet();
    sandbox.run(&format!("fmt --check {name}")).quiet();
    sandbox.run(&format!("jasm -d after {name}")).ok();
    assert_eq!(sandbox.tree("before"), sandbox.tree("after"));
    sandbox.read(name)
}

#[test]
fn each_sample_gives_its_expected_text() {
    let sandbox = Sandbox::new();
    let samples = sandbox.copy("tests/data/fmt", "data").tree("data");
    for name in ["jasm", "jcod"].map(|extension| format!("Sample.{extension}")) {
        let found = formatted(&name, &samples[&format!("messy/{name}")]);
        assert_eq!(
            String::from_utf8_lossy(&found),
            String::from_utf8_lossy(&samples[&format!("tidy/{name}")])
        );
    }
}

#[test]
fn encodings_and_line_ends_are_kept() {
    let [messy, tidy] = [
        "class A version 61:0 {  \n\n\n\tField \"é\":I;\n }",
        "class A version 61:0 {\n\n  Field \"é\":I;\n}\n",
    ];
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        assert_eq!(formatted("A.jasm", encode(messy)), encode(tidy));
    }
}

#[test]
fn bytes_that_are_not_utf8_stay_as_they_are() {
    let messy =
        b"class A version 61:0 { // J\xF6rg \xEF\xBF\xBD \xF0\x9F \n\tField \"\xC3\xA9\":I; /* \x80 */\n }";
    let tidy =
        b"class A version 61:0 { // J\xF6rg \xEF\xBF\xBD \xF0\x9F\n  Field \"\xC3\xA9\":I; /* \x80 */\n}\n";
    assert_eq!(formatted("A.jasm", messy), tidy);

    let sandbox = Sandbox::new();
    let in_a_string = b"class A version 61:0 {\n\tField \"\xE9\":I;\n}";
    sandbox.write("A.jasm", in_a_string).run("fmt A.jasm").exits(1).stderr_has("not-utf8");
    assert_eq!(sandbox.read("A.jasm"), in_a_string);
}

#[test]
fn a_file_with_syntax_errors_is_left_alone() {
    let sandbox = Sandbox::new();
    let broken = [
        ("a.jasm", "class A {\nField f;\n}"),
        ("b.jcod", "class B {\n\"open\n}"),
        ("c.jasml", "public class C {\n   }"),
    ];
    for (name, text) in broken {
        sandbox.write(format!("src/{name}"), text);
    }
    sandbox.write("src/d.jasm", "class D {\nMethod f:\"()V\" { goto nowhere; }\n}\n");
    sandbox.run("fmt --message-format short src").exits(1).stderr_has("a.jasm:2:").stderr_has("b.jcod:2:");
    sandbox.run("fmt src/c.jasml").exits(1).stderr_has("cannot-format");
    for (name, text) in broken {
        assert_eq!(sandbox.read_text(format!("src/{name}")), text);
    }
    assert!(sandbox.read_text("src/d.jasm").contains("\n  Method"));
}

#[test]
fn standard_input_goes_to_standard_output() {
    let sandbox = Sandbox::new();
    for text in ["class A {\nField a:I;\n}", "class A {\n  Field a:I;\n}\n"] {
        assert_eq!(sandbox.run_with_input("fmt -", text).quiet().stdout, "class A {\n  Field a:I;\n}\n");
    }
    assert_eq!(sandbox.run_with_input("fmt -", "class A {").exits(1).stdout, "");
}

#[test]
fn the_disassemblers_print_formatted_text() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/fmt/tidy/Sample.jasm", "Sample.jasm").run("jasm -v -d classes Sample.jasm").ok();
    let commands = [
        "jdec",
        "jdec -g",
        "jdis",
        "jdis --exact",
        "jdis -g",
        "jdis -gg",
        "jdis -table -lnt -lvt",
        "jdis -pc -hx -nc",
    ];
    for (number, command) in
        commands.into_iter().chain(["jdis -lnt:all", "jdis --types", "jdis -sysinfo"]).enumerate()
    {
        sandbox.run(&format!("{command} -d text/{number} classes")).ok();
        assert!(!sandbox.tree(&format!("text/{number}")).is_empty());
    }
    sandbox.run("fmt --check text").quiet();
}

#[test]
fn the_manual_is_right() {
    common::follow_page(&Sandbox::new(), "docs/editors.md");
}

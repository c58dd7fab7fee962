//! The rarer forms of the published JASM grammar, each against the usual way to say the same.
#![cfg(feature = "cli")]

mod common;

use classforge::{AssembleOptions, Source, assemble};
use common::{Sandbox, has_java};

fn bytes(text: &str) -> Vec<Vec<u8>> {
    let assembly = assemble(&Source::new("T.jasm", text), &AssembleOptions::default());
    assert!(!assembly.has_errors() && !assembly.files.is_empty(), "{text}\n{:#?}", assembly.diagnostics);
    assembly.files.into_iter().map(|file| file.bytes).collect()
}

/// `template` has a `%` for either spelling of each pair.
fn mean_the_same(template: &str, pairs: &[(&str, &str)]) {
    for (usual, other) in pairs {
        let [expected, found] = [usual, other].map(|spelling| bytes(&template.replace('%', spelling)));
        assert!(expected == found, "`{other}` is not `{usual}` in {template}");
    }
}

#[test]
fn headers() {
    mean_the_same(
        "% version 55:0 { }",
        &[
            ("public final super class T", "public, final, 0x20 class T"),
            ("class T", "class class T"),
            ("class T", "class T implements"),
            ("class T implements A, B, C", "class T implements interface A, @interface B, class C"),
            ("class T extends A", "class T extends interface A"),
            (r#"class T implements "interface""#, "class T implements interface"),
            (r#"class T extends "String""#, "class T extends String"),
            ("module a.b", "moduleContent a.b"),
            ("open module a.b", "open module module a.b"),
            (r#"module "module""#, "module module"),
        ],
    );
}

#[test]
fn members() {
    mean_the_same(
        "abstract class T version 55:0 { % }",
        &[
            ("private static Field f:I;", "private, static Field f:I;"),
            ("", "const; Field;"),
            ("@+A { } @-B { } Field f:I;", "@+A @-B; Field f:I;"),
            ("InnerClass public static A; InnerClass B;", "public, static InnerClass A;, InnerClass B;"),
            ("const #1 = Package a/b, #2 = Module m;", "const #1 = package a/b, #2 = moduleContent m;"),
            ("Attribute Extra { 0 1 0x7F 0 0 0 2 }", "Attribute Extra sized { 0x0001 0x7F 0x00000002 }"),
            ("Attribute Extra { 1 0 255 255 255 255 0 0 0 0 0 0 0 2 }", "Attribute Extra { 256s -1i 2l }"),
        ],
    );
    mean_the_same(
        r#"abstract class T version 55:0 { % }"#,
        &[
            ("@Attribute Exceptions { 0 0 } abstract Method m:(I)V;", "abstract Method m:(I)V throws;"),
            (
                "abstract Method m:(I)V 0: #{ a final synthetic };",
                "abstract Method m:(I)V 0: #{ a final, synthetic };",
            ),
            ("Method m:(I)V 0: @+A { } { return; }", "Method m:(I)V 0: @+A { return; }"),
            ("Method m:(I)V 0: @+A { } { L: return; }", "Method m:(I)V 0: @+A { L: return; }"),
            ("Method m:(I)V 0: @+A { } 1: @+B { } { return; }", "Method m:(I)V 0: @+A 1: @+B { 0: return; }"),
            ("Method m:(I)V { return; }", "Method m:(I)V { bytecode; return; }"),
        ],
    );
    mean_the_same(
        "interface T version 55:0 { abstract Method m:()I default %; }",
        &[
            ("{ 5 }", "5"),
            ("{ -5l }", "-5l"),
            (r#"{ "a" }"#, r#""a""#),
            ("{ enum E.A }", "enum E A"),
            ("{ @+A { } }", "@+A"),
            ("{ { 1, 2 } }", "{ 1, 2 }"),
            ("{ { } }", "{ }"),
        ],
    );
    mean_the_same(
        "public abstract @interface T version 55:0 { % }",
        &[
            ("public abstract Method size:()I default { 5 };", "int size default 5;"),
            (r#"public abstract Method names:"()[Ljava/lang/String;";"#, "String[] names();"),
            (
                r#"public abstract Method day:"()La/Day;" default { enum a/Day.MON };"#,
                "a/Day day default enum a/Day MON;",
            ),
        ],
    );
}

#[test]
fn annotations() {
    mean_the_same(
        "@+A { % } class T version 55:0 { }",
        &[
            ("value = 5", "5"),
            (r#"value = "a""#, r#""a""#),
            ("value = { 1, 2 }, b = true", "{ 1, 2 }, b = true"),
            ("value = class a/B", "class class a/B"),
            ("value = @+B { }, c = { @+C { }, @-D { } }", "@+B, c = { @+C, @-D }"),
            ("b = 1", "a = , b = 1"),
            ("a = enum E.X", r#"a = enum class E String "X""#),
            ("a = enum E.X", "a = enum E String X"),
            (r#"a = enum E."String", b = 1"#, "a = enum E String b = 1"),
            (r#"a = enum "class".X, b = class "class", c = 1"#, "a = enum class X, b = class class c = 1"),
        ],
    );
    mean_the_same(
        "class T version 55:0 { % Field f:I; }",
        &[
            (
                "@T+A { { } { FIELD } } @T+A { { value = 1 } { FIELD } }",
                "@T+A { { } { FIELD } }, { { 1 } { FIELD } }",
            ),
            (
                "@T+A { { } { FIELD } { ARRAY, WILDCARD } }",
                "@T+A { { } { FIELD } { { ARRAY 0 } } { { WILDCARD 0 } } }",
            ),
        ],
    );
}

#[test]
fn constants() {
    let template = r#"class T version 55:0 {
        const #1 = class A, #2 = Utf8 boot, #3 = Utf8 "()V", #4 = NameAndType #2:#3, #5 = Method #1.#4;
        const #6 = NameAndType run:"()I";
        static Method m:"()V" stack 2 { %; } }"#;
    let call = r#"invokedynamic REF_invokeStatic:#5:#6 { int 1 }"#;
    let forms = [
        r#"6:A.boot:"()V":run:"()I""#,
        r#"6:Method A.boot:"()V":#6"#,
        r#"6:#5:run:"()I""#,
        r#"REF_INVOKESTATIC:#1.#4:run:"()I""#,
        r#"REF_invokeStatic:A.#4:#6"#,
        r#"REF_invokeStatic:#1.#2:#3:#6"#,
    ];
    for form in forms {
        mean_the_same(template, &[(call, &format!("invokedynamic InvokeDynamic {form} int 1"))]);
    }
    mean_the_same(
        template,
        &[
            ("ldc Dynamic REF_invokeStatic:boot:()V:a:I", "ldc Dynamic 6:boot:()V:a:I"),
            ("ldc Dynamic REF_invokeStatic:boot:()V:a:I", "ldc Dynamic 6:#2:#3:a:I"),
            ("ldc Dynamic 6:#6", "ldc Dynamic 6:run:()I"),
            ("ldc MethodHandle 6:boot:()V", "ldc MethodHandle 6:#2:#3"),
            ("invokestatic #5; invokestatic #5", "invokestatic #1.#4; invokestatic #1.#2:#3"),
            (
                "invokeinterface A.m:(JI)V, 4; invokeinterface #5, 1",
                "invokeinterface A.m:(JI)V; invokeinterface #5",
            ),
            ("ldc Package a/b", "ldc package a/b"),
            (r#"ldc Dynamic 6:#5:a:I { "package", "b" }"#, "ldc Dynamic 6:#5:a:I package b"),
        ],
    );
}

#[test]
fn modules() {
    mean_the_same(
        "module m version 55:0 { %; }",
        &[
            ("uses a/B", "uses class a/B"),
            ("provides a/B with a/C, a/D", "provides class a/B with class a/C, class a/D"),
            ("provides a/B with", "provides a/B"),
            ("requires static a.b", "requires static module a.b"),
            ("exports a/b to c.d", "exports package a/b to moduleContent c.d"),
            (r#"exports "package" to c"#, "exports package to c"),
        ],
    );
}

/// Released text keeps its bytes, so a wide hex number is one byte unless `sized` says otherwise.
#[test]
fn a_wide_hex_number_in_raw_bytes_is_not_narrowed_in_silence() {
    let source = "class T version 55:0 { no SourceFile; Attribute Extra { 0x0001 0x7F } }";
    let outcome = Sandbox::new().run_with_input("jasm -", source).ok().stderr_has("sized");
    assert!(outcome.stdout_bytes.ends_with(&[0, 0, 0, 2, 1, 0x7F]));
}

#[test]
fn numbers_have_the_values_that_java_gives_them() {
    if !has_java() {
        return;
    }
    let literals = [
        ("I", "0b101 0B1111_1111_1111_1111_1111_1111_1111_1110 1_000 0_17 0x7f_ff -0b1 1__0"),
        ("J", "0xFFFF_0000_0000L 0b1L 9_223_372_036_854_775_807L"),
        ("F", "0x1.8p1f 0x1p-149f 0x1.fffffeP+127F 0x1.000001p0f 0x1.0000010001p0f 1_0.2_5e-1_0f 09f"),
        ("D", "0x1p-1074 0x.8p1 0X1.p0d -0x1.fffffffffffff8p0 0x1.8p-1074 0xEp-1 1_0. .1_1 09.5"),
    ];
    let (mut jasm, mut java) = (String::new(), String::new());
    for (descriptor, literal) in
        literals.iter().flat_map(|row| row.1.split(' ').map(|literal| (row.0, literal)))
    {
        let load = if matches!(descriptor, "J" | "D") { "ldc2_w" } else { "ldc" };
        jasm +=
            &format!("dup; {load} {literal}; invokevirtual java/io/PrintStream.println:({descriptor})V;\n");
        java += &format!("System.out.println({literal});\n");
    }
    let jasm = format!(
        r#"public class T version 52:0 {{ public static Method main:"([Ljava/lang/String;)V" stack 4 {{
            getstatic java/lang/System.out:"Ljava/io/PrintStream;"; {jasm} return; }} }}"#
    );
    let sandbox = Sandbox::new();
    sandbox.write("J.java", format!("class J {{ public static void main(String[] a) {{ {java} }} }}"));
    sandbox.write("T.jasm", jasm).run("jasm -d . T.jasm").quiet();
    assert_eq!(sandbox.jdk("java", "-cp . T").ok().stdout, sandbox.jdk("java", "J.java").ok().stdout);
}

#[test]
fn what_has_no_effect_gets_a_message() {
    let order = "@AttributeOrder Code;";
    for method in [format!("0: {order} {{ return; }}"), "{ bytecode iload_w; }".into()] {
        let text = format!(r#"class T {{ static Method m:"(I)V" stack 1 {method} }}"#);
        let assembly = assemble(&Source::new("T.jasm", &text), &AssembleOptions::default());
        assert!(assembly.diagnostics.iter().any(|it| it.code() == "ignored"), "{:?}", assembly.diagnostics);
    }
}

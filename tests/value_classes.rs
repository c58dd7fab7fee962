//! Java 28's value classes and strict fields. No JVM of that release is at hand, so each case states what is
//! expected, from the specification and HotSpot's source.

mod common;

use common::{Sandbox, has_java};
use serde_json::Value;

const SUPER: &str = r#"aload_0; invokespecial java/lang/Object."<init>":"()V";"#;
const SET_A: &str = "aload_0; iconst_1; putfield a:I;";
const SET_B: &str = "aload_0; iconst_2; putfield b:I;";
const ACCEPTED: &str = "accepted";

/// The code and the error of the first finding, as in `strict-field VerifyError`.
fn verdict(source: &str, flags: &str) -> String {
    let sandbox = Sandbox::new();
    let outcome =
        sandbox.write("T.jasm", source).run(&format!("verify --message-format json {flags} T.jasm"));
    let mut messages = outcome.stderr.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let Some(finding) = messages.find(|message| message["severity"] == "error") else {
        outcome.ok();
        return ACCEPTED.into();
    };
    let error = finding["jvm_error"].as_str().unwrap_or_else(|| panic!("{source}: {finding}"));
    format!("{} {}", finding["code"].as_str().unwrap(), error.trim_start_matches("java.lang."))
}

#[track_caller]
fn check(cases: &[(String, &str)]) {
    if has_java() {
        for (source, expected) in cases {
            assert_eq!(verdict(source, "--release 28 --enable-preview"), *expected, "{source}");
        }
    }
}

fn class(head: &str, body: &str) -> String {
    format!("{head} version 72:65535 {{ {body} }}\n")
}

/// A class with the strict fields `a`, which is final, and `b`, and with a constructor that takes an `int`.
fn constructor(code: &str) -> String {
    let fields = "strict final Field a:I; strict Field b:I; Field plain:I; static strict Field shared:I;";
    class("identity class T", &format!(r#"{fields} Method "<init>":"(I)V" stack 4 locals 2 {{ {code} }}"#))
}

fn larval(unset: &str, base: &str) -> String {
    format!("stack_frame_type early_larval; unset_fields {unset}; frame_type {base};")
}

#[test]
fn the_flags_of_value_classes() {
    const BAD: &str = "class-format ClassFormatError";
    let value = |body| class("final class T", body);
    check(&[
        (class("class T", ""), BAD),
        (class("identity class T", ""), ACCEPTED),
        (class("abstract class T", ""), ACCEPTED),
        (class("abstract interface class T", ""), ACCEPTED),
        (class("identity abstract interface class T", ""), BAD),
        (value("InnerClass static In = class T$In of class T;"), BAD),
        (value("InnerClass static identity In = class T$In of class T;"), ACCEPTED),
        (value("final Field f:I;"), BAD),
        (value("strict Field f:I;"), BAD),
        (value("strict final Field f:I; static Field g:I;"), ACCEPTED),
        (value(r#"synchronized Method m:"()V" { return; }"#), BAD),
        (value(r#"static synchronized Method m:"()V" { return; }"#), ACCEPTED),
        (value(r#"LoadableDescriptors "La/B;", "I";"#), ACCEPTED),
        (value(r#"LoadableDescriptors "a/B";"#), BAD),
        (value("Attribute LoadableDescriptors { 0 0 } Attribute LoadableDescriptors { 0 0 }"), BAD),
        // Without the preview every class has identity.
        (r#"class T version 72:0 { Field f:I; LoadableDescriptors "a/B"; }"#.into(), ACCEPTED),
    ]);
}

#[test]
fn a_value_class_extends_no_class_with_identity() {
    const BAD: &str = "bad-supertype IncompatibleClassChangeError";
    let below = |base: &str| class("final class T extends Base", "") + base;
    check(&[
        (below(&class("abstract class Base", "")), ACCEPTED),
        (below(&class("abstract identity class Base", "")), BAD),
        (below("abstract class Base version 72:0 {}"), BAD),
        (class("identity class T extends Base", "") + &class("abstract class Base", ""), ACCEPTED),
        (class("final class T extends java/lang/Record", ""), ACCEPTED),
        (class("final class T extends java/lang/Number", ""), ACCEPTED),
        (class("final class T extends java/lang/Thread", ""), BAD),
    ]);
}

#[test]
fn strict_fields_are_set_before_the_super_call() {
    const BAD: &str = "strict-field VerifyError";
    check(&[
        (constructor(&format!("{SET_A} {SET_B} {SUPER} return;")), ACCEPTED),
        (constructor(&format!("{SET_A} {SET_A} {SET_B} {SUPER} {SET_B} return;")), ACCEPTED),
        (constructor(&format!("{SET_A} {SUPER} {SET_B} return;")), BAD),
        (constructor(&format!("{SET_A} {SET_B} {SUPER} {SET_A} return;")), BAD),
        (constructor(r#"aload_0; invokespecial "<init>":"()V"; return;"#), ACCEPTED),
        (constructor(&format!("{SUPER} return;")).replace("72:65535", "72:0"), ACCEPTED),
    ]);
}

#[test]
fn frames_tell_which_fields_are_unset() {
    const MISMATCH: &str = "frame-mismatch VerifyError";
    const INVALID: &str = "invalid-frame VerifyError";
    let after_a = |frame: &str| constructor(&format!("{SET_A} goto L; L: {frame} {SET_B} {SUPER} return;"));
    let handled = |unset| {
        let frame = larval(unset, "stack1; stack_map class java/lang/Throwable");
        constructor(&format!("{SET_B} try t; {SET_A} endtry t; {SUPER} return; catch t #0; {frame} athrow;"))
    };
    let late = larval("", "full; locals_map class T; stack_map");
    check(&[
        (after_a(&larval("b:I", "same")), ACCEPTED),
        (after_a(&larval("", "same")), MISMATCH),
        // An ordinary frame has the unset fields of the frame before it.
        (after_a("stack_frame_type same;"), "strict-field VerifyError"),
        (after_a(&larval("plain:I", "same")), INVALID),
        (after_a(&larval("shared:I", "same")), INVALID),
        (after_a("Attribute StackMapTable { 0 1 246 0 0 }"), INVALID),
        (after_a("Attribute StackMapTable { 0 1 246 0 0 246 0 0 8 }"), INVALID),
        (after_a(&larval("b:I", "same")).replace("72:65535", "72:0"), "invalid-frame ClassFormatError"),
        (handled("a:I"), ACCEPTED),
        (handled(""), MISMATCH),
        (constructor(&format!("{SET_A} {SET_B} {SUPER} goto L; L: {late} return;")), INVALID),
    ]);
}

#[test]
fn newer_releases_treat_uninitialised_objects_otherwise() {
    if !has_java() {
        return;
    }
    let old = |code: &str| {
        format!(r#"class T version 52:0 {{ Method "<init>":"()V" stack 2 locals 1 {{ {code} }} }}"#)
    };
    let compared = old(&format!("aload_0; ifnull L; L: stack_frame_type same; {SUPER} return;"));
    assert_eq!(verdict(&compared, "--release 26"), ACCEPTED);
    assert_eq!(verdict(&compared, "--release 27"), "uninitialized VerifyError");
    let call = SUPER.trim_start_matches("aload_0;");
    let on_stack = old(&format!("aload_0; goto L; L: locals_map bogus; stack_map this; {call} return;"));
    assert_eq!(verdict(&on_stack, "--release 27"), "frame-mismatch VerifyError");
    assert_eq!(verdict(&on_stack, "--release 28"), ACCEPTED);
}

/// Random constructors that set every field on every path verify with their computed frames.
#[test]
fn early_larval_frames_are_computed() {
    if !has_java() {
        return;
    }
    let mut random = fastrand::Rng::with_seed(1);
    let mut source = String::new();
    for number in 0..200 {
        // More than the sixteen that fit into one node.
        let count = random.choice([1, 3, 20]).unwrap();
        let set = |field: usize| format!("aload_0; iconst_0; putfield f{field}:I;");
        let mut fields = Vec::from_iter(0..count);
        random.shuffle(&mut fields);
        let mut code = String::new();
        for field in fields {
            let (this, other) = (set(field), set(random.usize(..count)));
            code += &match random.u8(..5) {
                0 => format!(
                    "iload_1; ifeq A{field}; {this} goto B{field}; A{field}: {other} {this} B{field}:"
                ),
                1 => format!("A{field}: {this} iload_1; ifeq A{field};"),
                2 => format!(
                    "try t{field}; {this} endtry t{field}; goto B{field}; catch t{field} #0; pop; {this} B{field}:"
                ),
                3 => format!("goto A{field}; {other} A{field}: {this}"),
                _ => this,
            };
        }
        let declared = String::from_iter((0..count).map(|field| format!("strict final Field f{field}:I;")));
        let method =
            format!(r#"Method "<init>":"(I)V" {{ {code} {SUPER} iload_1; ifeq End; End: return; }}"#);
        source += &class(&format!("final class T{number}"), &(declared + &method));
    }
    let sandbox = Sandbox::new();
    sandbox.write("T.jasm", source).run("jasm --auto -d out T.jasm").quiet();
    sandbox.run("verify --enable-preview out").quiet();
    sandbox.run("jdis out").ok().stdout_has("early_larval");
}

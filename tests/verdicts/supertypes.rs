//! Cases in which the verdict depends on other classes (JVMS 5.3.5, 5.4.1 and 4.10.1.8).

use super::{Case, INTERFACE, VERIFIERS, class, each, method, plain};

/// What can be right or wrong with a type: its modifiers, what it extends, its version and its body.
const TYPES: &[(&str, &str, u16, &str)] = &[
    ("public", "", 52, ""),
    ("", "", 52, ""),
    ("public final", "", 52, ""),
    ("public", "", 65, ""),
    ("public", "", 99, ""),
    ("public", "", 52, "Field x:X;"),
    ("public", "", 52, "TrailingBytes { 0 }"),
    ("public", "", 52, "Attribute Cut length 9 { }"),
    ("public", "", 52, "this_class Other%;"),
    ("public", "", 52, "public static Method bad:\"()V\" { pop; }"),
    (
        "public",
        "",
        52,
        "public static Method needy:\"(LAbsent;)Ljava/lang/Number;\" stack 1 { aload_0; areturn; }",
    ),
    ("public", "implements Absent", 52, ""),
    ("public", "implements java/lang/Thread", 52, ""),
    ("public", "implements q/T%", 52, ""),
    ("public", "extends q/T%", 52, ""),
    ("public", "", 61, "PermittedSubclasses p/T%, q/T%;"),
    ("public", "", 61, "PermittedSubclasses Other;"),
    ("public", "", 61, "Attribute PermittedSubclasses { 0 0 }"),
    ("public", "", 60, "PermittedSubclasses Other;"),
];

fn declare(kind: &str, name: &str, &(modifiers, parents, version, body): &(&str, &str, u16, &str)) -> Case {
    class(&format!("{modifiers} {kind} {name} {parents}"), version, body)
}

const KINDS: [&str; 2] = ["class", "abstract interface class"];

pub fn supertypes() -> Vec<Case> {
    let heads = [
        "public class p/T%",
        "class p/T%",
        "public class q/T%",
        "class q/T%",
        "abstract interface class q/T%",
    ];
    let of_the_jdk = [
        "java/lang/String",
        "java/lang/Runnable",
        "java/lang/AbstractStringBuilder",
        "java/lang/Enum",
        "sun/security/x509/X500Name",
        "sun/nio/ch/Interruptible",
        "\"[I\"",
        "Absent",
        "T%",
        "java/lang/Runnable, java/lang/Runnable",
    ];
    [
        each!(it in TYPES, kind in KINDS, head in heads, role in ["extends", "implements"] =>
            declare(kind, "p/Base%", it) + &class(&format!("{head} {role} p/Base%"), 52, "")),
        each!(it in TYPES, (kind, role) in [(KINDS[0], "extends"), (KINDS[1], "implements")] =>
            declare(kind, "p/Base%", it) + &class(&format!("public class p/Middle% {role} p/Base%"), 52, "")
                + &class("public class q/T% extends p/Middle%", 52, "")),
        each!(name in of_the_jdk, kind in KINDS => class(&format!("{kind} T%"), 52, &format!("interfaces {name};"))),
        each!(name in &of_the_jdk[..9], kind in KINDS => class(&format!("{kind} T% extends {name}"), 52, "")),
    ]
    .concat()
}

pub fn overriding() -> Vec<Case> {
    let declared = |modifiers: &str| format!("{modifiers} native Method f:\"()V\";");
    [
        each!(above in ["public final", "protected final", "final", "private final", "public static final", "public"],
            between in ["", "private", "static", "final"], below in ["public", "", "private", "static"], package in ["p", "q"] => {
            let middle = if between.is_empty() { String::new() } else { declared(between) };
            class("public class p/Base%", 52, &declared(above)) + &class("public class r/Middle% extends p/Base%", 52, &middle)
                + &class(&format!("class {package}/T% extends r/Middle%"), 52, &declared(below))
        }),
        each!(head in ["abstract class T%", "abstract interface class T%"], name in ["notify", "finalize"] =>
            class(head, 52, &format!("public abstract Method {name}:\"()V\";"))),
    ]
    .concat()
}

pub fn protected_members() -> Vec<Case> {
    let uses = [
        "aload_0; getfield Field ?.x:I",
        "aload_0; iconst_0; putfield Field ?.x:I",
        "aload_0; invokevirtual Method ?.g:\"()V\"",
        "aload_0; invokevirtual Method ?.clone:\"()Ljava/lang/Object;\"",
        "new ?; invokespecial Method ?.\"<init>\":\"()V\"",
    ];
    let base = "protected Field x:I; protected native Method g:\"()V\"; protected Method \"<init>\":\"()V\" stack 1 { aconst_null; athrow; }";
    let middles = [
        ("", ""),
        ("", "public Field x:I; public native Method g:\"()V\";"),
        ("implements p/Constants%", ""),
    ];
    [
        each!(version in [49, 50, 52], usage in uses, owner in ["p/Base%", "p/Middle%"], object in ["p/Middle%", "q/T%", "q/Sub%"],
            (parents, middle) in middles => {
            let user = method("static Method f", &format!("(L{object};)V"), &format!("{}; return;", usage.replace('?', owner)));
            [
                class("public class p/Base%", 52, base),
                class(&format!("{INTERFACE} p/Constants%"), 52, "public static final Field x:I; public abstract Method g:\"()V\";"),
                class(&format!("public class p/Middle% extends p/Base% {parents}"), 52, middle),
                class("public class q/T% extends p/Middle%", version, &user),
                class("class q/Sub% extends q/T%", 52, ""),
            ]
            .concat()
        }),
        each!(version in VERIFIERS, head in ["class T%", "abstract interface class T%"], name in ["clone:\"()Ljava/lang/Object;\"", "finalize:\"()V\""],
            object in ["Ljava/lang/Object;", "Ljava/lang/String;", "Ljava/lang/Runnable;", "[I", "[Ljava/lang/Object;", "LT%;", "LAbsent;"] =>
            class(head, version, &method("static Method \"<clinit>\"", "()V",
                &format!("getstatic Field A.x:\"{object}\"; invokevirtual Method java/lang/Object.{name}; return;")))),
    ]
    .concat()
}

pub fn super_calls() -> Vec<Case> {
    let owners = [
        "T%",
        "java/lang/Thread",
        "java/lang/Object",
        "java/lang/String",
        "java/util/List",
        "java/util/Collection",
        "java/lang/Runnable",
        "java/lang/Comparable",
        "\"[I\"",
        "Absent",
    ];
    let heads = [
        "class T% extends java/lang/Thread implements java/util/List",
        "abstract interface class T% implements java/util/List",
    ];
    each!(version in [49, 50, 52], head in heads, tag in ["Method", "InterfaceMethod"], owner in owners, receiver in ["LT%;", "Ljava/lang/Thread;"] =>
        class(head, version, &method("static Method \"<clinit>\"", "()V",
            &format!("getstatic Field A.x:\"{receiver}\"; invokespecial {tag} {owner}.f:\"()V\"; return;"))))
}

/// A class is loaded to tell whether a value fits, but it is not linked.
pub fn loaded_by_verification() -> Vec<Case> {
    let descriptors = [
        "(Lp/Base%;)Ljava/lang/Runnable;",
        "(Lp/Base%;)Ljava/lang/Number;",
        "(Ljava/lang/String;)Lp/Base%;",
        "([I)Lp/Base%;",
    ];
    each!(version in VERIFIERS, it in TYPES, kind in KINDS, descriptor in descriptors =>
        declare(kind, "p/Base%", it) + &plain(version, &method("static Method f", descriptor, "aload_0; areturn;")))
}

/// Which error is thrown depends on the order of the checks.
pub fn two_faults() -> Vec<Case> {
    let helpers = class("class p/Hidden%", 52, "")
        + &class("abstract interface class p/HiddenInterface%", 52, "")
        + &class("public class p/Bad%", 52, "static Method bad:\"()V\" { pop; }")
        + &class("public class p/New%", 99, "");
    let superclasses = [
        "java/lang/Object",
        "java/lang/String",
        "java/lang/Runnable",
        "p/Hidden%",
        "p/Bad%",
        "p/New%",
        "Absent",
    ];
    let interfaces = [
        "",
        "java/lang/Thread",
        "p/HiddenInterface%",
        "Absent",
        "Absent, java/lang/Thread",
        "p/New%, \"[I\"",
        "Absent, Absent",
    ];
    let bodies = [
        "",
        "const #30 = class \"a.b\";",
        "public private Field x:I;",
        "public native Method notify:\"()V\";",
        "static Method bad:\"()V\" { pop; }",
        "InnerClass 0x8000 A = class A of class B;",
        "Attribute Cut length 9 { }",
    ];
    each!(superclass in superclasses, interfaces in interfaces, body in bodies, kind in KINDS => {
        let interfaces = if interfaces.is_empty() { String::new() } else { format!("interfaces {interfaces};") };
        let text = class(&format!("{kind} T% extends {superclass}"), if body.starts_with("Inner") { 53 } else { 52 }, &(interfaces + body));
        let used = helpers.lines().filter(|line| line.split(' ').any(|word| word.starts_with("p/") && text.contains(word)));
        used.flat_map(|line| [line, "\n"]).collect::<String>() + &text
    })
}

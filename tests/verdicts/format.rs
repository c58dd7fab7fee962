//! Cases for the format checks (JVMS 4.1 to 4.8).

use super::{Case, INTERFACE, class, each, method, pick, plain, with_code};

pub fn versions() -> Vec<Case> {
    let body = method("static Method f", "()V", "return;");
    let short = "static Method f:\"()V\" stack 1 locals 1 short_header { return; }";
    [
        each!(major in [0, 44, 45, 46].into_iter().chain(50..=73), minor in [0, 1, 3, 65535] =>
            format!("class T% version {major}:{minor} {{ {body} }}\n")),
        each!(minor in [0, 2], body in [&body, short] => format!("class T% version 45:{minor} {{ {body} }}\n")),
    ]
    .concat()
}

/// `base`, and each way to change one or two of `bits` in it.
fn near(base: u16, bits: u16) -> Vec<u16> {
    let single: Vec<u16> = (0..16).map(|bit| 1 << bit).filter(|bit| bits & bit != 0).chain([0]).collect();
    let mut all: Vec<u16> = single.iter().flat_map(|a| single.iter().map(move |b| base ^ (a | b))).collect();
    all.sort_unstable();
    all.dedup();
    all
}

pub fn flags() -> Vec<Case> {
    let heads = ["class T%".to_owned(), format!("{INTERFACE} T%")];
    [
        each!(version in [48, 49, 50, 53], base in [0x0020, 0x0600], flags in near(base, 0xE63F) =>
            class(&format!("{flags:#x} class T%"), version, "")),
        each!(version in [48, 49, 50, 53], base in [0x0008, 0x0600], flags in near(base, 0xE637) =>
            plain(version, &format!("InnerClass {flags:#x} A = class A of class T%;"))),
        each!(version in [48, 49], head in &heads, flags in near(0x0019, 0x48DF) =>
            class(head, version, &format!("{flags:#x} Field x:I;"))),
        each!(version in [48, 49, 51, 52, 61], head in &heads, name in ["f", "<init>", "<clinit>"],
            base in [0x0001, 0x0401], flags in near(base, 0x0D7F) => {
            let has_code = flags & 0x0500 == 0 || name == "<clinit>" && flags & 0x0008 != 0;
            let code = if has_code { "stack 1 locals 1 { aconst_null; athrow; }" } else { ";" };
            class(head, version, &format!("{flags:#x} Method \"{name}\":\"()V\" {code}"))
        }),
        each!(version in [49, 52], flags in ["0x1", "0x8", "0x100", "0x400"], name in ["f", "<clinit>"],
            code in [";", "locals 0 { return; }", "locals 1 { return; }", "locals 1 { }"] =>
            plain(version, &format!("{flags} Method \"{name}\":\"()V\" {code}"))),
    ]
    .concat()
}

const NAMES: &[&str] = &[
    "",
    "a",
    "1a",
    "a1",
    "$_",
    "a b",
    "a-b",
    "a.b",
    "a;b",
    "a[b",
    "a/b",
    "a//b",
    "/a",
    "a/",
    "/",
    "a/1",
    "<a>",
    "a<",
    "a>",
    "<init>",
    "<clinit>",
    "[I",
    "[V",
    "[",
    "[La;",
    "[La",
    "[L;",
    "[La.b;",
    "[La//b;",
    "La;",
    "(",
    "a)",
    "\\u00e9",
    "a\\u00ad",
    "\\u00ada",
    "a\\u00b7",
    "a\\u0000",
    "\\u0000",
    "a\\u0001",
    "\\u20ac",
    "a\\u0301",
    "\\u0301",
    "a\\u0660",
    "\\u203f",
    "a\\u200b",
    "a\\u0085",
    "\\ud801\\udc00",
    "\\ud800",
    "a\\u2028",
];

pub fn names() -> Vec<Case> {
    let uses = [
        "const #20 = class \"?\";",
        "Field \"?\":I;",
        "Field x:\"L?;\";",
        "native Method \"?\":\"()V\";",
        "const #20 = NameAndType \"?\":I;",
        "const #20 = NameAndType \"?\":\"()V\";",
        "const #20 = Field A.\"?\":I;",
        "const #20 = Method A.\"?\":\"()V\";",
        "const #20 = InterfaceMethod A.\"?\":\"()V\";",
        "static Method f:\"(I)V\" { return; Attribute LocalVariableTable { 0 1 0 0 0 1 Utf8 \"?\" Utf8 \"I\" 0 0 } }",
    ];
    let encodings = [
        "0",
        "0x80",
        "0xC0 0x80",
        "0xC1 0x81",
        "0xC2",
        "0xE0 0x80 0x80",
        "0xED 0xA0 0x80",
        "0xF0 0x90 0x80 0x80",
    ];
    [
        each!(version in [48, 49, 51], text in uses, name in NAMES => plain(version, &text.replace('?', name))),
        each!(version in [47, 48], bytes in encodings => plain(version, &format!("const #20 = Utf8 {{ {bytes} }};"))),
    ]
    .concat()
}

pub fn descriptors() -> Vec<Case> {
    let (deep, many) = (|count| "[".repeat(count) + "I", |count| format!("({})V", "I".repeat(count)));
    let mut all: Vec<String> = [
        "",
        "I",
        "V",
        "X",
        "II",
        "L",
        "L;",
        "La",
        "La;",
        "La;I",
        "La.b;",
        "La//b;",
        "L/a;",
        "La/;",
        "La[;",
        "L[I;",
        "La<b>;",
        "Qa;",
        "[",
        "[V",
        "[I",
        "[L;",
        "(",
        "()",
        "()V",
        "()I",
        "()VV",
        "(V)V",
        "(I)V",
        "(L;)V",
        "()L;",
        "(La.b;)V",
        "(La//b;)V",
        "(La[;)V",
        "(La);)V",
        "()[V",
        "(Qa;)V",
        "(I",
        ")V",
        "()LV;",
    ]
    .map(String::from)
    .into();
    all.extend([deep(255), deep(256), format!("({})V", deep(256)), many(254), many(255), many(256)]);
    let uses = [
        "Field x:\"?\";",
        "native Method f:\"?\";",
        "static native Method f:\"?\";",
        "static Method f:\"?\" stack 1 locals 300 { aconst_null; athrow; }",
        "Method \"<init>\":\"?\" stack 1 locals 300 { aconst_null; athrow; }",
        "static Method \"<clinit>\":\"?\" stack 1 locals 300 { aconst_null; athrow; }",
        "const #20 = NameAndType a:\"?\";",
        "const #20 = NameAndType \"<init>\":\"?\";",
        "const #20 = NameAndType \"<clinit>\":\"?\";",
        "const #20 = Field A.a:\"?\";",
        "const #20 = Method A.a:\"?\";",
        "const #20 = Method A.\"<init>\":\"?\";",
        "const #20 = InterfaceMethod A.\"<init>\":\"?\";",
        "const #20 = InterfaceMethod A.\"<clinit>\":\"?\";",
        "const #20 = MethodType \"?\";",
        "static Method f:\"()V\" stack 2 { getstatic Field A.a:\"?\"; return; }",
        "static Method f:\"()V\" stack 3 { aconst_null; invokestatic Method A.a:\"?\"; return; }",
        "static Method f:\"()V\" stack 3 { new A; invokespecial InterfaceMethod A.\"<init>\":\"?\"; return; }",
    ];
    each!(version in [48, 49, 50, 52], text in uses, descriptor in &all => plain(version, &text.replace('?', descriptor)))
}

/// One constant of each kind.
pub const CONSTANTS: &[&str] = &[
    "Utf8 \"a\"",
    "int 1",
    "float 1.0f",
    "long 1l",
    "double 1.0",
    "class java/lang/Error",
    "class \"[I\"",
    "String \"a\"",
    "Field A.a:I",
    "Method A.a:\"()V\"",
    "InterfaceMethod A.a:\"()V\"",
    "NameAndType a:I",
    "NameAndType a:\"()V\"",
    "MethodHandle REF_invokeStatic:A.a:\"()V\"",
    "MethodType \"()V\"",
    "Dynamic REF_invokeStatic:A.a:\"()V\":a:I",
    "Dynamic REF_invokeStatic:A.a:\"()V\":a:J",
    "InvokeDynamic REF_invokeStatic:A.a:\"()V\":a:\"()V\"",
    "Module \"a\"",
    "Package \"a\"",
];

pub fn constants() -> Vec<Case> {
    let holders = [
        "const #32 = class #30;",
        "const #32 = String #30;",
        "const #32 = MethodType #30;",
        "const #32 = NameAndType #30:I;",
        "const #32 = Field #30.a:I;",
        "const #32 = Field A.#30;",
        "const #32 = Method A.#30;",
        "const #32 = InterfaceMethod A.#30;",
        "const #32 = Dynamic 0:#30; BootstrapMethod REF_invokeStatic:A.a:\"()V\";",
        "const #32 = InvokeDynamic 0:#30; BootstrapMethod REF_invokeStatic:A.a:\"()V\";",
        "const #32 = InvokeDynamic 1:#30; BootstrapMethod REF_invokeStatic:A.a:\"()V\";",
        "BootstrapMethod REF_invokeStatic:A.a:\"()V\" { #30 }",
        "super_class #30;",
        "interfaces #30;",
        "static Field x:I = #30;",
        "static Field x:Z = #30;",
        "static Field x:J = #30;",
        "static Field x:F = #30;",
        "static Field x:D = #30;",
        "static Field x:\"Ljava/lang/String;\" = #30;",
        "static Field x:\"Ljava/lang/Object;\" = #30;",
        "Field x:I = #30;",
    ];
    [
        each!(version in [50, 51, 53, 55], constant in CONSTANTS => plain(version, &format!("const #30 = {constant};"))),
        each!(version in [52, 55], holder in holders, constant in CONSTANTS =>
            plain(version, &format!("const #30 = {constant}; {holder}"))),
        each!(version in [51, 52], kind in 0..=10, name in ["a", "<init>", "<clinit>"],
            (tag, descriptor) in [("Field", "I"), ("Method", "()V"), ("InterfaceMethod", "()V")] =>
            plain(version, &format!("const #30 = {tag} A.\"{name}\":\"{descriptor}\", #32 = MethodHandle {kind}:#30;"))),
    ]
    .concat()
}

/// Each attribute with a body that is right.
const ATTRIBUTES: &[(&str, &str)] = &[
    ("ConstantValue", "int 1"),
    ("Code", "0 1 0 1 0 0 0 1 0xB1 0 0 0 0"),
    ("StackMapTable", "0 0"),
    ("Exceptions", "0 1 class A"),
    ("InnerClasses", "0 1 class A class B Utf8 \"A\" 0 0"),
    ("EnclosingMethod", "class A NameAndType a:\"()V\""),
    ("Synthetic", ""),
    ("Deprecated", ""),
    ("Signature", "Utf8 \"x\""),
    ("SourceFile", "Utf8 \"x\""),
    ("SourceDebugExtension", "1"),
    ("LineNumberTable", "0 1 0 0 0 1"),
    ("LocalVariableTable", "0 1 0 0 0 1 Utf8 \"a\" Utf8 \"I\" 0 0"),
    ("LocalVariableTypeTable", "0 1 0 0 0 1 Utf8 \"a\" Utf8 \"I\" 0 0"),
    ("RuntimeVisibleAnnotations", "0 0"),
    ("RuntimeInvisibleAnnotations", "0 0"),
    ("RuntimeVisibleParameterAnnotations", "0"),
    ("RuntimeInvisibleParameterAnnotations", "0"),
    ("RuntimeVisibleTypeAnnotations", "0 0"),
    ("RuntimeInvisibleTypeAnnotations", "0 0"),
    ("AnnotationDefault", "0x49 int 1"),
    ("BootstrapMethods", "0 0"),
    ("MethodParameters", "1 0 0 0 0"),
    ("Module", "0 0"),
    ("ModulePackages", "0 0"),
    ("NestHost", "class A"),
    ("NestMembers", "0 1 class A"),
    ("Record", "0 1 Utf8 \"a\" Utf8 \"I\" 0 0"),
    ("PermittedSubclasses", "0 1 class A"),
    ("LoadableDescriptors", "0 1 Utf8 \"LA;\""),
];

pub fn attributes() -> Vec<Case> {
    let places = [
        ("", "?"),
        ("@", "? static Field x:I;"),
        ("@", "? static Method f:\"(I)V\" { return; }"),
        ("", "static Method f:\"(I)V\" { return; ? }"),
        ("@", "Record { ? Component x:I; }"),
    ];
    each!(version in [48, 49, 52, 55, 61], (mark, place) in places, (name, body) in ATTRIBUTES, change in 0..5 => {
        let attribute = |body: &str| format!("{mark}Attribute {name} {{ {body} }} ");
        let text = match change {
            0 => attribute(body),
            1 => attribute(body).repeat(2),
            2 => attribute(&format!("{body} 0")),
            3 => attribute(""),
            _ => attribute(&body.replace("class A", "int 2").replace("Utf8 \"", "String \"").replace("0 0", "0 1")),
        };
        plain(version, &place.replace('?', &text))
    })
}

/// The rows of InnerClasses, of the exception table and of the tables of variables.
pub fn tables() -> Vec<Case> {
    let random = &mut fastrand::Rng::with_seed(1);
    let classes = ["class A", "class B", "class C", "class D", "#40"];
    let code = "sipush 1; pop; return; athrow;";
    [
        each!(version in [48, 52], _ in 0..300 => {
            let count = random.usize(1..6);
            let mut rows: Vec<String> = Vec::new();
            for _ in 0..count {
                let outer = if random.u8(..5) == 0 { "0 0" } else { pick(random, &classes) };
                let row = format!("{} {outer} 0 0 {}", pick(random, &classes), pick(random, &["0 0", "0 0", "0 1", "1 0"]));
                rows.push(if random.u8(..4) == 0 { rows.last().cloned().unwrap_or(row) } else { row });
            }
            plain(version, &format!("const #39 = class A, #40 = class A; Attribute InnerClasses {{ 0 {count} {} }}", rows.join(" ")))
        }),
        each!(version in [49, 50, 52], start in [0, 1, 3, 6], end in [0, 1, 3, 6, 7], entry in [0, 1, 5, 6] =>
            with_code(version, "()V", &format!(
                "{code} ExceptionTable {{ {start} {end} {entry} #0; }} Attribute StackMapTable {{ 0 1 69 7 class java/lang/Throwable }}"))),
        each!(version in [49, 50, 52], start in [0, 1, 3, 5], length in [0, 1, 3, 5, 6], (kind, slot) in [("I", 5), ("J", 5), ("I", 6)] =>
            with_code(version, "()V", &format!(
                "sipush 1; pop; return; Attribute LocalVariableTable {{ 0 1 0 {start} 0 {length} Utf8 \"a\" Utf8 \"{kind}\" 0 {slot} }}"))),
        each!(version in [48, 49], _ in 0..150 => {
            let tables = each!(_ in 0..random.u8(1..4) => {
                let name = pick(random, &["LocalVariableTable", "LocalVariableTypeTable"]);
                let rows = ["0 0", "0 1 0 0 0 1 Utf8 \"a\" Utf8 \"I\" 0 0", "0 1 0 0 0 1 Utf8 \"a\" Utf8 \"F\" 0 0", "0 1 0 0 0 1 Utf8 \"b\" Utf8 \"I\" 0 0"];
                format!("Attribute {name} {{ {} }}", pick(random, &rows))
            });
            with_code(version, "()V", &format!("return; {}", tables.concat()))
        }),
        each!(version in [54, 55, 61], head in ["class T%", "final class T%"],
            body in ["NestHost A; NestMembers B;", "Attribute PermittedSubclasses { 0 0 }", "TrailingBytes { 0 }",
                "Field x:I; Field x:I;", "Field x:I; Field x:J;", "native Method f:\"()V\"; native Method f:\"()V\";"] =>
            class(head, version, body)),
    ]
    .concat()
}

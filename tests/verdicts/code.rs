//! Cases for the constraints on code and for both verifiers (JVMS 4.9 and 4.10).

use super::format::CONSTANTS;
use super::{Case, VERIFIERS, class, each, method, pick, plain, with_code};

/// Code that pushes one value of each kind.
const VALUES: &[&str] = &[
    "",
    "iconst_0;",
    "fconst_0;",
    "lconst_0;",
    "dconst_0;",
    "aconst_null;",
    "ldc \"a\";",
    "new java/lang/Error;",
    "iconst_0; newarray int;",
    "iconst_0; newarray byte;",
    "iconst_0; newarray boolean;",
    "iconst_0; anewarray java/lang/Error;",
];

/// Instructions, each with the operands that are right for it, as positions in [`VALUES`].
const INSTRUCTIONS: &[(&str, &[usize])] = &[
    ("iadd", &[1, 1]),
    ("lshl", &[3, 1]),
    ("fcmpl", &[2, 2]),
    ("d2i", &[4]),
    ("istore_0; iinc 0, 1", &[1]),
    ("lstore 4; lload 4", &[3]),
    ("dstore 5", &[4]),
    ("astore_0; aload_0", &[6]),
    ("iaload", &[8, 1]),
    ("baload", &[9, 1]),
    ("aaload", &[11, 1]),
    ("laload", &[5, 1]),
    ("iastore", &[8, 1, 1]),
    ("bastore", &[10, 1, 1]),
    ("aastore", &[11, 1, 6]),
    ("arraylength", &[8]),
    ("athrow", &[5]),
    ("checkcast A", &[6]),
    ("instanceof A", &[6]),
    ("monitorenter", &[6]),
    ("newarray int", &[1]),
    ("multianewarray class \"[[I\", 2", &[1, 1]),
    ("putstatic Field A.x:J", &[3]),
    ("getfield Field java/lang/String.x:I", &[6]),
    ("putfield Field java/lang/String.x:Z", &[6, 1]),
    ("invokevirtual Method java/lang/Object.f:\"(D)V\"", &[6, 4]),
    ("invokevirtual Method \"[I\".clone:\"()Ljava/lang/Object;\"", &[8]),
    ("invokeinterface InterfaceMethod java/lang/Runnable.f:\"(F)V\", 2", &[6, 2]),
    ("invokespecial Method java/lang/Error.\"<init>\":\"()V\"", &[7]),
    ("ifnull End; return; End: stack_frame_type same", &[6]),
    ("if_acmpeq End; return; End: stack_frame_type same", &[6, 6]),
    ("lookupswitch { default: End }; End: stack_frame_type same", &[1]),
];

pub fn operands() -> Vec<Case> {
    let moves = ["pop", "pop2", "dup", "dup_x1", "dup_x2", "dup2", "dup2_x1", "dup2_x2", "swap"];
    let sizes = ["", "iconst_0;", "lconst_0;"];
    let returns = ["return", "ireturn", "lreturn", "freturn", "dreturn", "areturn"];
    [
        each!(version in VERIFIERS, (instruction, right) in INSTRUCTIONS, changed in 0..right.len(), value in VALUES => {
            let values = each!((at, &usual) in right.iter().enumerate() => if at == changed { value } else { VALUES[usual] }.into());
            with_code(version, "()V", &format!("{} {instruction}; return;", values.concat()))
        }),
        each!(version in VERIFIERS, instruction in moves, a in sizes, b in sizes, c in sizes =>
            with_code(version, "()V", &format!("{a} {b} {c} {instruction}; return;"))),
        each!(version in VERIFIERS, result in ["V", "Z", "J", "F", "D", "Ljava/lang/Object;"], instruction in returns, value in &VALUES[..8] =>
            with_code(version, &format!("(){result}"), &format!("{value} {instruction};"))),
        each!(version in VERIFIERS, first in ["iconst_0; istore", "lconst_0; lstore"], at in 0..3, second in ["fconst_0; fstore", "dconst_0; dstore"],
            load in ["iload 1", "lload 1", "fload_0", "dload_0", "dload_1", "aload_1"] =>
            with_code(version, "()V", &format!("{first} 1; {second} {at}; {load}; return;"))),
    ]
    .concat()
}

pub fn static_constraints() -> Vec<Case> {
    let users = [
        "ldc #30",
        "ldc2_w #30",
        "getstatic #30",
        "aconst_null; getfield #30",
        "invokestatic #30",
        "aconst_null; invokevirtual #30",
        "aconst_null; invokespecial #30",
        "aconst_null; invokeinterface #30, 1",
        "invokedynamic #30",
        "new #30",
        "iconst_0; anewarray #30",
        "aconst_null; checkcast #30",
        "iconst_0; multianewarray #30, 1",
    ];
    let deep = |count| format!("iconst_0; anewarray class \"{}I\"", "[".repeat(count));
    let (deepest, too_deep) = (deep(254), deep(255));
    let others = [
        "iconst_0; newarray 3",
        "iconst_0; newarray 12",
        &deepest,
        &too_deep,
        "multianewarray class \"[I\", 0",
        "iconst_0; iconst_0; multianewarray class \"[I\", 2",
        "getstatic Field \"[I\".x:I",
        "iconst_0; putstatic Field \"[I\".x:I",
        "aconst_null; getfield Field \"[I\".x:I",
        "aconst_null; invokeinterface A.f:\"()V\", 0",
        "aconst_null; invokeinterface A.f:\"()V\", 2",
        "aconst_null; bytecode invokeinterface, 0, 30, 1, 1",
        "invokestatic Method A.\"<init>\":\"()V\"",
        "aconst_null; invokeinterface A.\"<clinit>\":\"()V\", 1",
        "iload 6",
        "lload 5",
        "wide iinc 6, 1",
        "ret 0",
        "bytecode wide, nop, 0, 0",
        "bytecode 202",
        "bytecode 203",
        "bytecode 254",
        "bytecode goto, 0, 1",
        "bytecode goto, 255, 0",
        "bytecode goto_w, 127, 0, 0, 0",
        "return; bytecode sipush",
        "return; iload 6",
        "return; new #30",
        "return; nop",
        "iconst_0; bytecode lookupswitch, 0, 1, 0, 0, 0, 11, 0, 0, 0, 0; stack_frame_type same",
        "iconst_0; bytecode lookupswitch, 0, 0, 0, 0, 0, 11, 255, 255, 255, 255; stack_frame_type same",
        "iconst_0; bytecode tableswitch, 0, 0, 0, 0, 0, 15, 0, 0, 0, 1, 0, 0, 0, 0; stack_frame_type same",
        "iconst_0; lookupswitch { 2: End; 1: End; default: End }; End: stack_frame_type same",
        "iconst_0; lookupswitch { 1: End; 1: End; default: End }; End: stack_frame_type same",
        "lconst_0; lconst_0; lconst_0; lconst_0; iconst_0",
    ];
    let case = |version, constant: &str, code: &str| {
        plain(version, &format!("const #30 = {constant}; {}", method("static Method f", "()V", code)))
    };
    [
        each!(version in [48, 49, 50, 51, 52, 55], user in users, constant in &CONSTANTS[..18] =>
            case(version, constant, &format!("{user}; return;"))),
        each!(version in [49, 50, 51], code in others => case(version, "InterfaceMethod A.f:\"()V\"", &format!("{code}; return;"))),
        each!(version in [49, 50, 51], code in ["nop;", "iconst_0; Back: stack_frame_type same; lookupswitch { default: Back };",
            "Back: stack_frame_type same; iconst_0; lookupswitch { default: Back };", "Back: stack_frame_type same; iconst_0; tableswitch { 0: Back; default: Back };"] =>
            with_code(version, "()V", code)),
    ]
    .concat()
}

const REFERENCES: &[&str] = &[
    "Ljava/lang/Object;",
    "Ljava/lang/Number;",
    "Ljava/lang/Integer;",
    "Ljava/lang/Long;",
    "Ljava/lang/Runnable;",
    "Ljava/lang/Cloneable;",
    "Ljava/io/Serializable;",
    "LAbsent;",
    "[I",
    "[B",
    "[Z",
    "[C",
    "[[I",
    "[[B",
    "[[Z",
    "[Ljava/lang/Object;",
    "[Ljava/lang/Number;",
    "[Ljava/lang/Integer;",
    "[Ljava/lang/Runnable;",
    "[Ljava/lang/Cloneable;",
    "[[Ljava/lang/Object;",
    "[[Ljava/lang/Integer;",
    "[LAbsent;",
];

pub fn assignment() -> Vec<Case> {
    each!(version in VERIFIERS, from in REFERENCES, to in REFERENCES => with_code(version, &format!("({from}){to}"), "aload_0; areturn;"))
}

/// Two references meet, on the stack or in a local, and the result is used.
pub fn merges() -> Vec<Case> {
    let random = &mut fastrand::Rng::with_seed(2);
    each!(a in REFERENCES, b in REFERENCES, _ in 0..3 => {
        let (other, usage) = (pick(random, REFERENCES), pick(random, &["", "", "", "iconst_0; aaload;", "dup; arraylength; pop;", "aconst_null;"]));
        let result = pick(random, &[a, b, other, REFERENCES[0]]);
        let paths = ["aload_0; iload_2; ifeq Join; pop; aload_1; Join:", "iload_2; ifeq Join; aload_1; astore_0; Join: aload_0;"];
        with_code(49, &format!("({a}{b}I){result}"), &format!("{} {usage} areturn;", pick(random, &paths)))
    })
}

/// Tables of frames, byte by byte.
pub fn frames() -> Vec<Case> {
    let random = &mut fastrand::Rng::with_seed(3);
    let items = [
        "0",
        "0",
        "1",
        "1",
        "2",
        "3",
        "4",
        "5",
        "6",
        "7 class java/lang/Object",
        "7 int 1",
        "8 0 0",
        "8 0 1",
        "9",
    ];
    let code = [
        "nop; nop; nop; return;",
        "new A; pop; nop; return;",
        "iconst_0; nop; pop; return;",
        "lconst_0; nop; pop2; return;",
    ];
    each!(version in [50, 52], _ in 0..900 => {
        let list = |random: &mut fastrand::Rng, count: u8| each!(_ in 0..count => format!("{} ", pick(random, &items))).concat();
        let count = random.u8(..3);
        let entries = each!(_ in 0..count => {
            let (delta, some, more) = (random.u8(..5), random.u8(1..4), random.u8(..3));
            match random.u8(..12) {
                0..=3 => format!("{delta} "),
                4 => format!("{} {}", 64 + delta, list(random, 1)),
                5 => format!("247 0 {delta} {}", list(random, 1)),
                6 => format!("{} 0 {delta} ", 251 - some),
                7 | 8 => format!("{} 0 {delta} {}", 251 + some, list(random, some)),
                9 => format!("{} 0 {delta} ", pick(random, &["128", "246", "251"])),
                _ => format!("255 0 {delta} 0 {some} {} 0 {more} {}", list(random, some), list(random, more)),
            }
        });
        let table = format!("0 {} {} {}", count + u8::from(random.u8(..12) == 0), entries.concat(), pick(random, &["", "", "", "", "", "0", "7"]));
        let (descriptor, code) = (pick(random, &["()V", "(I)V", "(J)V"]), pick(random, &code));
        plain(version, &format!("static Method f:\"{descriptor}\" stack 2 locals 3 {{ {code} Attribute StackMapTable {{ {table} }} }}"))
    })
}

/// Statements picked at random, with the labels `A` and `B` somewhere among them.
fn program(random: &mut fastrand::Rng, statements: &[&str], frames: &[&str]) -> String {
    let mut lines = each!(_ in 0..random.u8(2..7) => format!("{}; ", pick(random, statements)));
    lines.push(pick(random, &["return;", "aconst_null; athrow;"]).into());
    let (a, b) = (random.usize(..lines.len()), random.usize(..lines.len()));
    lines[a].insert_str(0, &format!("A: {} ", pick(random, frames)));
    lines[b].insert_str(0, &format!("B: {} ", if a == b { "" } else { pick(random, frames) }));
    lines.concat()
}

pub fn initialisation() -> Vec<Case> {
    let random = &mut fastrand::Rng::with_seed(4);
    let statements = [
        "aload_0; invokespecial Method java/lang/Object.\"<init>\":\"()V\"",
        "aload_0; invokespecial Method java/lang/Object.\"<init>\":\"()V\"",
        "aload_0; invokespecial Method \"<init>\":\"()V\"",
        "aload_1; invokespecial Method java/lang/Object.\"<init>\":\"()V\"",
        "new java/lang/Object; astore_1",
        "aload_0; astore_1",
        "aconst_null; astore_0",
        "aload_0; iconst_0; putfield Field x:I",
        "aload_0; aload_0; putfield Field self:\"Ljava/lang/Object;\"",
        "aload_0; getfield Field x:I; pop",
        "aload_0; monitorenter",
        "aload_0; ifnull A",
        "iconst_0; ifeq B",
        "nop",
    ];
    let frames = [
        "locals_map this;",
        "locals_map this;",
        "locals_map class T%;",
        "locals_map bogus;",
        "locals_map bogus, this;",
    ];
    each!(version in VERIFIERS, _ in 0..900 => {
        let frames: &[&str] = if version < 50 { &[""] } else { &frames };
        let code = program(random, &statements, frames);
        let handler = format!(
            "Handler: {} {} {}; ExceptionTable {{ {} Handler #0; }}",
            pick(random, frames),
            if version < 50 { "" } else { "stack_map class java/lang/Throwable;" },
            pick(random, &["athrow", "return", "pop; goto A"]),
            pick(random, &["0 Handler", "A Handler", "0 B"]),
        );
        let code = if random.bool() { code + &handler } else { code };
        plain(version, &format!("Field x:I; Field self:\"Ljava/lang/Object;\"; {}", method("Method \"<init>\"", "()V", &code)))
    })
}

pub fn subroutines() -> Vec<Case> {
    let random = &mut fastrand::Rng::with_seed(5);
    let statements = [
        "jsr First",
        "jsr First",
        "jsr Second",
        "iconst_0; istore_0",
        "fconst_0; fstore_0",
        "lconst_0; lstore_0",
        "iload_0; pop",
        "iconst_0; istore_1",
        "lload_0; pop2",
        "new java/lang/Object; astore_0",
        "aload_0; invokespecial Method java/lang/Object.\"<init>\":\"()V\"",
        "iconst_0; ifeq A",
        "nop",
    ];
    each!(version in [49, 49, 50], _ in 0..400 => {
        let body = |random: &mut fastrand::Rng| each!(_ in 0..random.u8(..3) => format!("{}; ", pick(random, &statements[2..]))).concat();
        let first = format!("First: astore_2; {} {};", body(random), pick(random, &["ret 2", "ret 2", "ret 2", "goto B", "aload_2", "iconst_0; ret 2"]));
        let second = format!("Second: astore_3; {} {};", body(random), pick(random, &["ret 3", "ret 3", "ret 2", "return"]));
        with_code(version, "(I)V", &format!("{} {first} {second}", program(random, &statements, &[""])))
    })
}

/// A `jsr` at the end, `top` on the stack, and an uninitialised `this` that only the stack holds.
pub fn rarities() -> Vec<Case> {
    let mut cases = each!(version in [49, 50], start in ["goto Call;", "jsr Sub; return;", "return;"],
        subroutine in ["pop; return;", "astore_0; ret 0;"]
        => with_code(version, "()V", &format!("{start} Sub: {subroutine} Call: jsr Sub;")));
    let stacks =
        ["bogus", "int, bogus", "bogus, int", "long, bogus", "bogus, long", "bogus, bogus, bogus, bogus"];
    cases.extend(each!(stack in stacks, instruction in ["pop", "pop2", "dup", "dup_x1", "dup_x2", "dup2", "dup2_x2", "swap"] => {
        let pushes = each!(item in stack.split(", ") => if item == "long" { "lconst_0;" } else { "iconst_0;" }.to_owned());
        with_code(52, "()V", &format!("{} stack_map {stack}; {instruction}; return;", pushes.concat()))
    }));
    let call = "invokespecial Method java/lang/Object.\"<init>\":\"()V\";";
    cases.extend(each!(locals in ["this", "bogus"], end in [call, "pop;"] => {
        let code = format!("aload_0; goto A; A: locals_map {locals}; stack_map this; {end} return;");
        plain(52, &method("Method \"<init>\"", "()V", &code))
    }));
    cases
}

/// Which error is thrown depends on the order of the checks.
pub fn two_faults() -> Vec<Case> {
    let faults = [
        ("", ""),
        ("iload 9; pop;", ""),
        ("fconst_0; ineg; pop;", ""),
        ("bytecode 220;", ""),
        ("bytecode 240;", ""),
        ("iconst_0; bytecode ifeq, 0, 1;", ""),
        ("iconst_0; newarray 3; pop;", ""),
        ("aload_0; putstatic Field A.x:\"Ljava/lang/Number;\";", ""),
        ("", "ExceptionTable { 0 1 3 #0; }"),
        ("", "ExceptionTable { 0 3 3 java/lang/String; }"),
        ("", "ExceptionTable { 0 3 3 Absent; }"),
        ("", "ExceptionTable { 0 3 3 #0; }"),
        ("", "Attribute LocalVariableTable { 0 1 0 1 0 2 Utf8 \"a\" Utf8 \"I\" 0 0 }"),
        ("", "Attribute LineNumberTable { 0 1 9 9 0 1 }"),
        ("", "Attribute StackMapTable { 0 1 200 0 0 }"),
        ("", "Attribute StackMapTable { 0 1 1 }"),
        ("", "Attribute StackMapTable { 0 1 248 0 3 }"),
    ];
    each!(version in [49, 50, 52], (code, table) in faults, (more_code, other_table) in faults => {
        let tables = match other_table.strip_prefix("ExceptionTable {").filter(|_| table.starts_with("Exception")) {
            Some(rows) => table.replace('}', rows),
            None => format!("{table} {other_table}"),
        };
        class("class T%", version, &method("static Method f", "(LAbsent;)V", &format!("sipush 1; pop; {code} {more_code} return; {tables}")))
    })
}

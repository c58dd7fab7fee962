//! Small classes, made rule by rule. No case says what is expected: a JVM does.

#[path = "code.rs"]
mod code;
#[path = "format.rs"]
mod format;
#[path = "supertypes.rs"]
mod supertypes;

/// The JASM of some classes, in whose names `%` stands for the number of the case.
pub type Case = String;

/// Each kind of rule, with its cases.
pub fn all() -> Vec<(&'static str, Vec<Case>)> {
    vec![
        ("versions", format::versions()),
        ("flags", format::flags()),
        ("names", format::names()),
        ("descriptors", format::descriptors()),
        ("constants", format::constants()),
        ("attributes", format::attributes()),
        ("tables", format::tables()),
        ("operands", code::operands()),
        ("static constraints", code::static_constraints()),
        ("assignment", code::assignment()),
        ("merges", code::merges()),
        ("frames", code::frames()),
        ("initialisation", code::initialisation()),
        ("subroutines", code::subroutines()),
        ("rare endings and frames", code::rarities()),
        ("two faults in a method", code::two_faults()),
        ("supertypes", supertypes::supertypes()),
        ("overriding", supertypes::overriding()),
        ("protected members", supertypes::protected_members()),
        ("super calls", supertypes::super_calls()),
        ("classes that verification loads", supertypes::loaded_by_verification()),
        ("two faults in a class", supertypes::two_faults()),
    ]
}

/// The last version that is verified by inference, and the first that every JVM checks by frames alone.
const VERIFIERS: [u16; 2] = [49, 52];

const INTERFACE: &str = "public abstract interface class";

fn class(head: &str, version: u16, body: &str) -> Case {
    format!("{head} version {version}:0 {{ no SourceFile; {body} }}\n")
}

fn plain(version: u16, body: &str) -> Case {
    class("class T%", version, body)
}

/// `head` is as in `static Method f`.
fn method(head: &str, descriptor: &str, code: &str) -> String {
    format!("{head}:\"{descriptor}\" stack 8 locals 6 {{ {code} }} ")
}

fn with_code(version: u16, descriptor: &str, code: &str) -> Case {
    plain(version, &method("static Method f", descriptor, code))
}

/// One case for each combination of the values.
macro_rules! each {
    ($($name:pat in $values:expr),+ => $case:expr) => {{
        let mut cases: Vec<String> = Vec::new();
        each!(@loop cases, $case; $($name in $values,)+);
        cases
    }};
    (@loop $cases:ident, $case:expr; $name:pat in $values:expr, $($rest:tt)*) => {
        for $name in $values {
            each!(@loop $cases, $case; $($rest)*);
        }
    };
    (@loop $cases:ident, $case:expr;) => { $cases.push($case) };
}
use each;

fn pick<'a>(random: &mut fastrand::Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

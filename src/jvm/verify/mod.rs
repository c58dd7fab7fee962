//! Verification and frame inference, with HotSpot's verdicts.
//!
//! There is one interpreter, `Machine::step`, with two drivers: `check` makes one pass against the
//! declared frames, and `infer` runs to a fixed point, for old classes and for computed frames. A class
//! that is not found is a result of its own, and never a reason to guess.

mod alone;
pub(super) mod annotate;
pub(super) mod check;
mod comments;
pub(super) mod compute;
pub(super) mod constraints;
pub(super) mod coverage;
pub(super) mod declared;
pub(super) mod infer;
pub(super) mod limits;
pub(super) mod machine;
pub(super) mod members;
pub(super) mod method;
pub(super) mod slots;
pub(super) mod stack_map;
pub(super) mod step;
mod strict_fields;
pub(super) mod subroutines;
mod subtyping;
pub(super) mod types;
mod unreachable;

pub(super) use super::format::locate;
pub(crate) use alone::faults_alone;
pub(crate) use annotate::{Before, TypeWalker, Value};
pub(crate) use compute::Written;
pub(crate) use limits::needed_limits;
pub(super) use machine::{Machine, Rules};
pub(super) use method::MethodCode;

use hashbrown::HashSet;

use super::derivation::Derivation;
use super::finding::Fault;
use super::format::{self, Codes, salvage};
use super::load::{is_sound_dependency, note_verified};
use super::resolve::spelling;
use super::{Finding, Hierarchy, JvmError, Resolver};
use crate::classfile::ClassFile;
use crate::classfile::attribute::AttributeKind;

/// Tells whether the JVM of `hierarchy` would load and link a class file. No findings mean that it
/// would. Otherwise the first is the one that the JVM reports.
///
/// Each method that fails has one finding, and so has each class that is needed but is not in
/// `hierarchy`. The class need not be there itself.
pub fn verify(class_file: &[u8], hierarchy: &Hierarchy) -> Vec<Finding> {
    verify_with(class_file, &Resolver::new(&[class_file], hierarchy))
}

/// As [`verify`]. Other classes that refer to this one get the resolver's class of its name.
pub(crate) fn verify_with(class_file: &[u8], resolver: &Resolver) -> Vec<Finding> {
    let read = format::read(class_file, resolver.jvm());
    if !read.as_ref().is_ok_and(|class| class.trailing.is_empty())
        && let Some(mended) = salvage::as_read_by(resolver.jvm(), class_file)
    {
        return verify_with(&mended, resolver);
    }
    match read {
        Ok(class) => verify_class(&class, resolver),
        Err(fault) => verify_head(class_file, fault, resolver),
    }
}

/// As [`verify`], for the very copy of a class that `hierarchy` gives for its name. A sound class is
/// judged once, however many others need it.
pub(crate) fn verify_loaded(class: &ClassFile, hierarchy: &Hierarchy) -> Vec<Finding> {
    let resolver = &Resolver::new(&[], hierarchy);
    let jvm = hierarchy.jvm();
    if !class.trailing.is_empty() {
        return verify_with(class.bytes, resolver);
    }
    // A newer class has a JVM of its own, which may see its supertypes otherwise.
    let is_shared = jvm.for_class(class.version).release() == jvm.release();
    if is_shared && is_sound_dependency(class, resolver) {
        return Vec::new();
    }
    let findings = verify_class(class, resolver);
    if let Some(name) = class.name().filter(|_| is_shared && findings.is_empty()) {
        note_verified(name, resolver);
    }
    findings
}

fn verify_class(class: &ClassFile, resolver: &Resolver) -> Vec<Finding> {
    if class.name() == Some(format::module::MODULE_INFO) {
        let fault = format::module::check_descriptor(class, resolver.jvm()).err();
        return into_findings(class, Vec::from_iter(fault.or(format::check_modelled(class.version).err())));
    }
    let mut derivation = Derivation::new(class, resolver, resolver.jvm().for_class(class.version));
    let codes = derivation.run();
    derivation.link_supertypes();
    let mut faults = derivation.into_faults();
    faults.extend(check_methods(class, &codes, resolver));
    into_findings(class, faults)
}

/// A JVM may fail on the start of a file before it comes to where that is `malformed`.
#[cold]
fn verify_head(class_file: &[u8], malformed: Fault, resolver: &Resolver) -> Vec<Finding> {
    let head = salvage::head(class_file).unwrap_or_default();
    let Ok(class) = ClassFile::read(&head) else { return vec![malformed.into()] };
    let mut derivation = Derivation::new(&class, resolver, resolver.jvm().for_class(class.version));
    let rest = derivation.start().then_some(malformed);
    into_findings(&class, derivation.into_faults().into_iter().chain(rest).collect())
}

/// Another class that is missing or rejected is reported once.
fn into_findings(class: &ClassFile, mut faults: Vec<Fault>) -> Vec<Finding> {
    if faults.is_empty() {
        return Vec::new();
    }
    let own_name = class.name().map(spelling);
    let mut seen = HashSet::new();
    faults.retain(|fault| {
        let is_first = seen.is_empty();
        let finding = fault.finding();
        let is_dependency =
            [super::codes::CLASS_NOT_FOUND, super::codes::BAD_DEPENDENCY].contains(&finding.diagnostic.code);
        let is_new = seen.insert(finding.target().filter(|_| is_dependency).map(str::to_owned));
        // A subtype fails for this class's own fault.
        !is_dependency || is_first || (is_new && finding.target() != own_name.as_deref())
    });
    faults
        .into_iter()
        .map(|fault| Finding::from(fault.in_class(own_name.clone())).with_source(class))
        .collect()
}

/// Verifies the code of a class, by the rules for its version.
pub(super) fn check_methods(class: &ClassFile, codes: &Codes, resolver: &Resolver) -> Vec<Fault> {
    let first_with_frames = AttributeKind::StackMapTable.since();
    if codes.is_empty() {
        return Vec::new();
    } else if class.version.major < first_with_frames {
        return check_by(Rules::TypeInference, class, codes, resolver);
    }
    let mut faults = check_by(Rules::TypeChecking, class, codes, resolver);
    // The first version with frames falls back on inference, for the whole class.
    if class.version.major == first_with_frames {
        let rejects = |fault: &Fault| !fault.finding().is_undecided();
        if let Some(first) = faults.iter().position(rejects)
            && faults.iter().all(|fault| fault.allows_fail_over() || !rejects(fault))
        {
            faults.truncate(first);
            faults.extend(check_by(Rules::TypeInference, class, codes, resolver));
        }
    }
    faults
}

fn check_by(rules: Rules, class: &ClassFile, codes: &Codes, resolver: &Resolver) -> Vec<Fault> {
    let mut machine = Machine::new(class, resolver, rules);
    let mut faults = Vec::new();
    let mut after_verification = Vec::new();
    let mut previous = None;
    for (number, code) in codes {
        let mut method = MethodCode::new(class, &class.methods[*number], code.clone(), previous);
        let result = match rules {
            Rules::TypeChecking => check::check(&mut machine, &mut method),
            _ => infer::verify(&mut machine, &mut method),
        };
        if let Some(jsr) =
            method.final_jsr.filter(|_| result.is_ok() && !machine.types.jvm.allows_final_jsr())
        {
            let fault =
                Fault::new(super::codes::BAD_SUBROUTINE, "this release cannot link code that ends in `jsr`");
            after_verification.push(locate(
                fault.breaking("5.4", JvmError::Linkage).at(jsr.pc),
                class,
                *number,
            ));
        }
        let own_faults = machine.unloaded.drain(..).chain(result.err());
        faults.extend(own_faults.map(|fault| locate(fault, class, *number)));
        previous = Some(method);
    }
    faults.append(&mut after_verification);
    faults
}

#[cfg(test)]
mod tests {
    use super::{verify, verify_loaded};
    use crate::classfile::ClassFile;
    use crate::{AssembleOptions, Hierarchy, Source, assemble};

    #[test]
    fn sharing_work_between_classes_changes_no_finding() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut text = String::from("public class java/lang/Object extends #0 version 52:0 {}");
            for number in 0..6 {
                let [parent, from, to] = [number + 1, 7, 7].map(|end| match random.usize(..end + 1) {
                    other if other >= end || other == number => "java/lang/Object".into(),
                    other => format!("C{other}"),
                });
                let version = random.choice([49, 52, 52, 65]).unwrap();
                let flags = ["", "", "", "final volatile"];
                text += &format!(
                    r#"class C{number} extends {parent} version {version}:0 {{ {} Field f:I;
                         static Method f:"(L{from};)L{to};" stack 1 locals 1 {{ aload_0; areturn; }} }}"#,
                    random.choice(flags).unwrap()
                );
            }
            let mut files = assemble(&Source::new("A.jasm", &text), &AssembleOptions::default()).files;
            assert_eq!(files.len(), 7, "{text}");
            let by_path: Vec<_> = files.iter().map(|file| (file.path.clone(), file.bytes.clone())).collect();
            let hierarchy = || {
                let by_path = by_path.clone();
                Hierarchy::new(move |name| {
                    Some(by_path.iter().find(|it| it.0 == format!("{name}.class"))?.1.clone())
                })
            };
            let shared = hierarchy();
            random.shuffle(&mut files);
            for file in files {
                let findings = verify_loaded(&ClassFile::read(&file.bytes).unwrap(), &shared);
                assert_eq!(
                    format!("{findings:?}"),
                    format!("{:?}", verify(&file.bytes, &hierarchy())),
                    "{text}"
                );
            }
        }
    }
}

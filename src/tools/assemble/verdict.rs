//! Verifies the classes of one source, and holds each to what its `#[expect]` says.

use super::{Assembly, OutputFile, locate};
use crate::classfile::ClassFile;
use crate::jvm::codes::CLASS_NOT_FOUND;
use crate::jvm::{self, Finding, Hierarchy, Jvm, JvmError, Resolver};
use crate::lang::Expectation;
use crate::lang::jasm::codes::UNEXPECTED_VERDICT;
use crate::text::{Diagnostic, Diagnostics, Span};

pub(crate) fn verify(assembly: &mut Assembly, hierarchy: &Hierarchy, diagnostics: &mut Diagnostics) {
    let is_class = |file: &OutputFile| file.path.ends_with(".class") || !file.expectations.is_empty();
    let classes = || assembly.files.iter().enumerate().filter(|(_, file)| is_class(file));
    let own: Vec<_> = classes().map(|(_, file)| &file.bytes[..]).collect();
    let mut judge = Judge {
        broken: diagnostics.errors().filter_map(|error| Some(error.offset()? as u32)).collect(),
        rejected: false,
        undecided: false,
        diagnostics,
    };
    let mut resolvers = vec![Resolver::new(&own, hierarchy)];
    let usual_jvm = resolvers[0].jvm();
    let mut met_by_running = Vec::new();
    for (file_number, file) in classes() {
        if file.expectations.is_empty() {
            judge.report(jvm::verify_with(&file.bytes, &resolvers[0]), file);
        }
        for (number, expectation) in file.expectations.iter().enumerate() {
            if is_replaced(expectation, file, usual_jvm) {
                continue;
            }
            let jvm = expectation.jvm.unwrap_or(usual_jvm);
            let known = resolvers.iter().position(|resolver| resolver.jvm() == jvm).unwrap_or_else(|| {
                resolvers.push(Resolver::new(&own, hierarchy).with_jvm(jvm));
                resolvers.len() - 1
            });
            if judge.check(file, expectation, &resolvers[known]) == Stage::Running {
                met_by_running.push((file_number, number));
            }
        }
    }
    drop(resolvers);
    assembly.rejected = judge.rejected;
    assembly.undecided = judge.undecided;
    for (file_number, number) in met_by_running {
        assembly.files[file_number].expectations[number].is_met_by_running = true;
    }
}

/// Whether an expectation names no release, and another names that of the run.
fn is_replaced(expectation: &Expectation, file: &OutputFile, usual: Jvm) -> bool {
    let run = ClassFile::read(&file.bytes).map_or(usual, |class| usual.for_class(class.version));
    let of_run = Expectation::for_jvm(&file.expectations, run);
    expectation.jvm.is_none() && of_run.is_some_and(|of_run| of_run.jvm.is_some())
}

/// When a JVM comes to the findings that an expectation is held to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Linking,
    Running,
}

struct Judge<'a> {
    /// In an editor there may be syntax errors. What the verifier says of such a method is noise.
    broken: Vec<u32>,
    rejected: bool,
    undecided: bool,
    diagnostics: &'a mut Diagnostics,
}

impl Judge<'_> {
    fn is_broken(&self, span: Span) -> bool {
        self.broken.iter().any(|at| (span.start..=span.end).contains(at))
    }

    fn report(&mut self, findings: impl IntoIterator<Item = Finding>, file: &OutputFile) {
        for finding in findings {
            let method = finding.method.and_then(|method| file.map.methods.get(method));
            if self.is_broken(method.map_or(file.map.span, |method| method.span)) {
                continue;
            }
            self.undecided |= finding.is_undecided();
            self.rejected |= !finding.is_undecided();
            self.diagnostics.push(locate(finding, &file.map));
        }
    }

    fn check(&mut self, file: &OutputFile, expectation: &Expectation, resolver: &Resolver) -> Stage {
        if self.is_broken(file.map.span) {
            return Stage::Linking;
        }
        let read = ClassFile::read(&file.bytes).ok();
        let class = read.as_ref();
        let mut stage = Stage::Linking;
        let mut findings = jvm::verify_with(&file.bytes, resolver);
        if findings.is_empty() && expectation.member.is_some() {
            stage = Stage::Running;
            findings = jvm::link_class(&file.bytes, resolver);
            // Each instruction has an error of its own, so those of other kinds do not stand in the way.
            findings.retain(|finding| match error_of(finding, expectation) {
                Some(error) => Some(error) == expectation.error,
                None => is_in_member(finding, class, expectation),
            });
        }
        match compare(&findings, class, expectation, stage) {
            ExpectationOutcome::Met => return stage,
            ExpectationOutcome::Undecided => {
                self.report(findings.into_iter().filter(Finding::is_undecided), file);
            }
            ExpectationOutcome::NotMet { error, evidence } => {
                self.rejected = true;
                self.diagnostics.push(*error);
                self.report(evidence.map(|number| findings.swap_remove(number)), file);
            }
        }
        Stage::Linking
    }
}

enum ExpectationOutcome {
    Met,
    Undecided,
    NotMet {
        error: Box<Diagnostic>,
        /// The number of the finding that shows why.
        evidence: Option<usize>,
    },
}

/// What a JVM throws for a finding. A class that is not found may be missing on purpose.
fn error_of(finding: &Finding, expectation: &Expectation) -> Option<JvmError> {
    let is_meant_missing =
        expectation.error == Some(JvmError::NoClassDefFound) && finding.diagnostic.code == CLASS_NOT_FOUND;
    if is_meant_missing { expectation.error } else { finding.jvm_error() }
}

/// `class` is `None` if the file cannot be read.
fn is_in_member(finding: &Finding, class: Option<&ClassFile>, expectation: &Expectation) -> bool {
    let Some(expected) = &expectation.member else { return true };
    let Some(class) = class else { return false };
    let method = finding.method.and_then(|number| class.methods.get(number));
    let field = finding.field.and_then(|number| class.fields.get(number));
    method.or(field).is_some_and(|member| expected.is(class, member))
}

/// Whether a JVM could fail for something undecided before it comes to the first error.
fn is_undecided(findings: &[Finding], expectation: &Expectation) -> bool {
    let is_open = |finding: &Finding| error_of(finding, expectation).is_none();
    let Some(first) = findings.first() else { return false };
    // The JVMS does not say in which order methods are verified, and HotSpot's is not that of the file.
    let is_in_code = first.jvm_error() == Some(JvmError::Verify) && first.method.is_some();
    is_open(first) || is_in_code && findings.iter().any(is_open)
}

fn compare(
    findings: &[Finding],
    class: Option<&ClassFile>,
    expectation: &Expectation,
    stage: Stage,
) -> ExpectationOutcome {
    let not_met = |message: String, evidence| {
        let error = Diagnostic::error(UNEXPECTED_VERDICT, expectation.span, message);
        ExpectationOutcome::NotMet { error: Box::new(error), evidence }
    };
    let first_error = findings.iter().position(|finding| error_of(finding, expectation).is_some());
    let found = first_error.and_then(|number| error_of(&findings[number], expectation));
    // A class with an error is not accepted, whatever else is open.
    if is_undecided(findings, expectation) && (expectation.error.is_some() || found.is_none()) {
        return ExpectationOutcome::Undecided;
    }
    if found != expectation.error {
        let mut error =
            Diagnostic::error(UNEXPECTED_VERDICT, expectation.span, other_verdict(expectation, found));
        let can_come_late = !matches!(
            expectation.error,
            Some(JvmError::ClassFormat | JvmError::UnsupportedClassVersion | JvmError::Verify)
        );
        if found.is_none() && stage == Stage::Linking && can_come_late {
            error = error.with_help("an error that only running an instruction gives needs `in = METHOD`");
        }
        return ExpectationOutcome::NotMet { error: Box::new(error), evidence: first_error };
    }
    let Some(expected) = expectation.error else { return ExpectationOutcome::Met };
    let numbered = || findings.iter().enumerate().filter(|(_, it)| error_of(it, expectation) == found);
    let is_meant = |finding: &Finding| {
        expectation.code.is_none_or(|code| finding.diagnostic.code == code)
            && is_in_member(finding, class, expectation)
    };
    let Some((meant_number, meant)) = numbered().find(|(_, finding)| is_meant(finding)) else {
        let in_member = numbered().find(|(_, finding)| is_in_member(finding, class, expectation));
        let number = in_member.map(|(number, _)| number).or(first_error).unwrap_or(0);
        return not_met(other_reason(expectation, expected, &findings[number]), Some(number));
    };
    let is_second_fault = |number: usize, finding: &Finding| {
        let is_elsewhere = finding.method != meant.method || finding.field != meant.field;
        if stage == Stage::Running { is_elsewhere } else { number != meant_number }
    };
    match numbered().find(|&(number, finding)| is_second_fault(number, finding)) {
        Some((number, second)) => {
            let name = expected.simple_name();
            let first_place = place(meant);
            let second_place = place(second);
            let message = format!("the class has two causes of {name}, {first_place} and {second_place}");
            let note = "a JVM that lacks the rule under test would throw this error too";
            let error = Diagnostic::error(UNEXPECTED_VERDICT, expectation.span, message).with_note(note);
            ExpectationOutcome::NotMet { error: Box::new(error), evidence: Some(number) }
        }
        None => ExpectationOutcome::Met,
    }
}

fn other_verdict(expectation: &Expectation, found: Option<JvmError>) -> String {
    let expected = expectation.error.map_or("this class to be accepted", JvmError::simple_name);
    let member = expectation.member.as_ref().map_or(String::new(), |member| format!(" in `{member}`"));
    let jvm = expectation.jvm.map_or("a JVM".into(), |jvm| format!("release {}", jvm.release()));
    let outcome =
        found.map_or("accepts this class".into(), |error| format!("throws {}", error.simple_name()));
    format!("expected {expected}{member}, but {jvm} {outcome}")
}

fn other_reason(expectation: &Expectation, error: JvmError, found: &Finding) -> String {
    let code = expectation.code.map_or(String::new(), |code| format!(" for `{}`", code.name));
    let member = expectation.member.as_ref().map_or(String::new(), |member| format!(" in `{member}`"));
    let name = error.simple_name();
    let found_code = found.diagnostic.code();
    let place = place(found);
    format!("expected {name}{code}{member}, but it is thrown for `{found_code}` {place}")
}

fn place(finding: &Finding) -> String {
    finding.member().map_or("outside its members".into(), |member| format!("in `{member}`"))
}

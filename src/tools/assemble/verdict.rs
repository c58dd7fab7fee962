//! Verifies the classes of one source, and holds each to what its `#[expect]` says.

use super::{Assembly, OutputFile, locate};
use crate::classfile::ClassFile;
use crate::jvm::codes::CLASS_NOT_FOUND;
use crate::jvm::{self, Finding, Hierarchy, Jvm, JvmError, Resolver};
use crate::lang::jasm::Expectation;
use crate::lang::jasm::codes::UNEXPECTED_VERDICT;
use crate::text::{Diagnostics, Span};

/// `expected` is for each file in turn, as far as it goes.
pub fn verify(
    assembly: &mut Assembly,
    expected: &[Vec<Expectation>],
    hierarchy: &Hierarchy,
    diagnostics: &mut Diagnostics,
) {
    let expected = expected.iter().map(Vec::as_slice).chain(std::iter::repeat(&[][..]));
    let classes = assembly
        .files
        .iter()
        .zip(expected)
        .filter(|(file, expected)| file.path.ends_with(".class") || !expected.is_empty());
    let own: Vec<_> = classes.clone().map(|(file, _)| &file.bytes[..]).collect();
    let mut judge = Judge {
        broken: diagnostics.errors().filter_map(|error| Some(error.offset()? as u32)).collect(),
        rejected: false,
        undecided: false,
        diagnostics,
    };
    let (usual, mut named) = (Resolver::new(&own, hierarchy), Vec::<Resolver>::new());
    for (file, expectations) in classes {
        if expectations.is_empty() {
            judge.report(jvm::verify_with(&file.bytes, &usual), file);
        }
        for expectation in expectations {
            let resolver = match expectation.jvm {
                None if is_replaced(file, expectations, usual.jvm()) => continue,
                None => &usual,
                Some(jvm) => {
                    let at = named.iter().position(|known| known.jvm() == jvm).unwrap_or(named.len());
                    named.extend((at == named.len()).then(|| Resolver::new(&own, hierarchy).with_jvm(jvm)));
                    &named[at]
                }
            };
            judge.check(file, expectation, resolver);
        }
    }
    (assembly.rejected, assembly.undecided) = (judge.rejected, judge.undecided);
}

/// Whether an expectation names the JVM of the run.
fn is_replaced(file: &OutputFile, expectations: &[Expectation], run: Jvm) -> bool {
    let run = ClassFile::read(&file.bytes).map_or(run, |class| run.for_class(class.version));
    let is_run = |named: Jvm| (named.release(), named.has_preview()) == (run.release(), run.has_preview());
    expectations.iter().any(|expectation| expectation.jvm.is_some_and(is_run))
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

    fn report(&mut self, findings: Vec<Finding>, file: &OutputFile) {
        for finding in findings {
            let method = finding.method.and_then(|method| file.map.methods.get(method));
            if !self.is_broken(method.map_or(file.map.span, |method| method.span)) {
                *(if finding.is_undecided() { &mut self.undecided } else { &mut self.rejected }) = true;
                self.diagnostics.push(locate(finding, &file.map));
            }
        }
    }

    fn check(&mut self, file: &OutputFile, expectation: &Expectation, resolver: &Resolver) {
        let (expected, mut findings) = (expectation.error, jvm::verify_with(&file.bytes, resolver));
        // The other errors can also come later, when an instruction's reference is resolved.
        let is_early = |error| {
            matches!(error, JvmError::ClassFormat | JvmError::UnsupportedClassVersion | JvmError::Verify)
        };
        if findings.is_empty() && !expected.is_none_or(is_early) {
            findings = jvm::link_class(&file.bytes, resolver);
        }
        let is_meant_missing = expected == Some(JvmError::NoClassDefFound)
            && findings.first().is_some_and(|first| first.diagnostic.code == CLASS_NOT_FOUND);
        let found = findings.iter().find_map(Finding::jvm_error);
        if is_meant_missing || self.is_broken(file.map.span) {
            return;
        }
        if found.is_none() && !findings.is_empty() {
            return self.report(findings, file);
        }
        if found != expected {
            let jvm = expectation.jvm.map_or("a JVM".into(), |jvm| format!("release {}", jvm.release()));
            let message = format!(
                "expected {}, but {jvm} {}",
                expected.map_or("this class to be accepted", JvmError::simple_name),
                found.map_or("accepts this class".into(), |error| format!("throws {}", error.simple_name())),
            );
            self.diagnostics.error(UNEXPECTED_VERDICT, expectation.span, message);
            self.rejected = true;
            self.report(
                findings.into_iter().filter(|finding| !finding.is_undecided()).take(1).collect(),
                file,
            );
        }
    }
}

//! The test of `--same-verdict`.

use super::circumstances::Circumstances;
use super::class::encoded;
use super::flaws::{self, Flaw};
use super::operands::FaultyOperands;
use super::{Candidate, ReduceOptions};
use crate::classfile::ClassFile;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{ClassDraft, PoolBuilder};
use crate::jvm::codes::FRAME_MISMATCH;
use crate::jvm::{self, Finding, Resolver};
use crate::tools::symptom::Symptom;

/// Passes the candidates in which one class keeps its first finding, and gains no other flaw. With
/// one more, a JVM could reject the result for that, and a test made of it would prove nothing.
pub(crate) struct SameVerdict<'a> {
    options: &'a ReduceOptions<'a>,
    path: String,
    input: Rejection,
}

/// What is wrong with a class that a JVM rejects.
struct Rejection {
    reason: RejectionReason,
    flaws: Vec<Flaw>,
}

/// All that the words of a JVM may depend on.
#[derive(PartialEq)]
struct RejectionReason {
    first: FirstFinding,
    /// Version 50 falls back on type inference. If that fails too, a JVM gives the type checker's reason.
    of_type_checking: Option<FirstFinding>,
    /// The first class that is not found, if a JVM asks for it before it comes to the fault.
    missing: Option<Symptom>,
    operands: FaultyOperands,
    circumstances: Circumstances,
}

#[derive(PartialEq)]
struct FirstFinding {
    symptom: Symptom,
    /// The opcode that it is at.
    opcode: Option<u8>,
    /// For a frame that does not match: whether a branch, an exception or the last instruction leads there.
    way_to_frame: Option<String>,
}

impl<'a> SameVerdict<'a> {
    /// For the first class of `input` that a JVM rejects, if there is one.
    pub(crate) fn new(input: &Candidate, options: &'a ReduceOptions<'a>) -> Option<Self> {
        let own = input.bytes();
        let resolver = Resolver::new(&own, options.hierarchy);
        let is_rejected =
            |bytes: &&[u8]| jvm::verify_with(bytes, &resolver).iter().any(|it| !it.is_undecided());
        let number = own.iter().position(is_rejected)?;
        let path = input.classes[number].file.path.clone();
        Some(SameVerdict { options, path, input: Rejection::of(input, number, options)? })
    }

    pub(crate) fn passes(&self, candidate: &Candidate) -> bool {
        let number = candidate.classes.iter().position(|class| class.file.path == self.path);
        let Some(found) = number.and_then(|number| Rejection::of(candidate, number, self.options)) else {
            return false;
        };
        let count = |rejection: &Rejection, flaw| rejection.flaws.iter().filter(|&it| it == flaw).count();
        found.reason == self.input.reason
            && found.flaws.iter().all(|flaw| count(&found, flaw) <= count(&self.input, flaw))
    }
}

impl Rejection {
    fn of(candidate: &Candidate, number: usize, options: &ReduceOptions) -> Option<Rejection> {
        let class = &candidate.classes[number];
        let own = candidate.bytes();
        let resolver = Resolver::new(&own, options.hierarchy);
        let mut findings = jvm::verify_with(&class.file.bytes, &resolver);
        let first_number = findings.iter().position(|finding| !finding.is_undecided())?;
        let first = findings.remove(first_number);
        let is_on_the_way = |finding: &&Finding| finding.method.is_none() || finding.method == first.method;
        let missing = findings[..first_number].iter().find(is_on_the_way);
        let hidden = flaws::hidden_by(&first, class, &resolver, options);
        let reason = RejectionReason {
            first: FirstFinding::of(&first, &class.file.bytes),
            of_type_checking: without_fail_over(&class.file.bytes, &first, &resolver),
            missing: missing.map(Symptom::of),
            operands: hidden.operands,
            circumstances: Circumstances::of(&first, &class.file.bytes, &resolver),
        };
        let mut flaws = hidden.flaws;
        flaws.extend(findings.iter().map(|other| Flaw::Reported(Symptom::of(other))));
        Some(Rejection { reason, flaws })
    }
}

impl FirstFinding {
    fn of(finding: &Finding, bytes: &[u8]) -> FirstFinding {
        let way = finding.related.first().filter(|_| finding.diagnostic.code == FRAME_MISMATCH);
        FirstFinding {
            symptom: Symptom::of(finding),
            opcode: opcode_at(finding, bytes),
            way_to_frame: way.map(|(_, label)| label.clone()),
        }
    }
}

/// The first finding that the code of a class of version 50 would have in the next version.
fn without_fail_over(bytes: &[u8], first: &Finding, resolver: &Resolver) -> Option<FirstFinding> {
    let class = ClassFile::read(bytes).ok()?;
    if class.version.major != AttributeKind::StackMapTable.since() || first.method.is_none() {
        return None;
    }
    let mut draft = ClassDraft::editing(&class, PoolBuilder::unindexed(&class));
    draft.version.major += 1;
    let newer = encoded(&mut draft)?;
    let findings = jvm::verify_with(&newer, resolver);
    findings.iter().find(|finding| !finding.is_undecided()).map(|finding| FirstFinding::of(finding, &newer))
}

fn opcode_at(finding: &Finding, bytes: &[u8]) -> Option<u8> {
    let class = ClassFile::read(bytes).ok()?;
    let code = class.code(class.methods.get(finding.method?)?)?.ok()?;
    code.code.get(finding.pc? as usize).copied()
}

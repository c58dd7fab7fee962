//! The test of `--same-verdict`.

use super::Candidate;
use crate::classfile::ClassFile;
use crate::jvm::{self, Finding, Hierarchy, Resolver};
use crate::tools::symptom::Symptom;

/// Passes the candidates in which one class keeps its first finding.
pub struct SameVerdict<'a> {
    hierarchy: &'a Hierarchy,
    path: String,
    symptom: Symptom,
    /// The opcode that the finding is at.
    opcode: Option<u8>,
    /// What is undecided in the input. Any other missing class could make a JVM throw something else.
    undecided: Vec<Symptom>,
}

fn opcode_at(finding: &Finding, bytes: &[u8]) -> Option<u8> {
    let class = ClassFile::read(bytes).ok()?;
    let code = class.code(class.methods.get(finding.method?)?)?.ok()?;
    code.code.get(finding.pc? as usize).copied()
}

impl<'a> SameVerdict<'a> {
    /// For the first of `files` that a JVM rejects, if there is one.
    pub fn new(files: &[(String, Vec<u8>)], hierarchy: &'a Hierarchy) -> Option<Self> {
        let own: Vec<_> = files.iter().map(|file| &file.1[..]).collect();
        let resolver = Resolver::new(&own, hierarchy);
        files.iter().find_map(|(path, bytes)| {
            let findings = jvm::verify_with(bytes, &resolver);
            let first = findings.iter().find(|finding| finding.jvm_error().is_some())?;
            let undecided =
                findings.iter().filter(|finding| finding.is_undecided()).map(Symptom::of).collect();
            let (symptom, opcode) = (Symptom::of(first), opcode_at(first, bytes));
            Some(SameVerdict { hierarchy, path: path.clone(), symptom, opcode, undecided })
        })
    }

    pub fn passes(&self, candidate: &Candidate) -> bool {
        let Some(class) = candidate.classes.iter().find(|class| class.path == self.path) else {
            return false;
        };
        let own = candidate.files();
        for finding in jvm::verify_with(&class.bytes, &Resolver::new(&own, self.hierarchy)) {
            let symptom = Symptom::of(&finding);
            if !self.undecided.contains(&symptom) {
                return symptom == self.symptom && opcode_at(&finding, &class.bytes) == self.opcode;
            }
        }
        false
    }
}

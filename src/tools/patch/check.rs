//! Verifies and links a patched class. What was wrong with it before is not the patch's fault.

use hashbrown::HashSet;

use super::codes::NOT_VERIFIED;
use super::{Key, key_of};
use crate::classfile::{ClassFile, Instruction, Operand};
use crate::jvm::{self, Finding, JvmError, Resolver};
use crate::lang::jasm::Phrases;
use crate::text::{Diagnostic, Severity};

/// What makes two findings the same although code has moved: the code, the target, the method and
/// the text of the instruction.
type Identity = (&'static str, Option<String>, Option<Key>, String);

fn identity(finding: &Finding, class: &ClassFile, phrases: &mut Phrases) -> Identity {
    let method = finding.method.and_then(|place| class.methods.get(place));
    let instruction = || Instruction::decode(class.code(method?)?.ok()?.code, finding.pc?);
    let text = instruction().map(|instruction| match instruction.operand {
        Operand::Constant(index) | Operand::Counted(index, _) => {
            format!("{} {}", instruction.opcode.mnemonic.trim_end_matches("_w"), phrases.constant(index))
        }
        _ => instruction.opcode.mnemonic.into(),
    });
    let key = method.map(|method| key_of(class, method));
    (finding.diagnostic.code(), finding.target.clone(), key, text.unwrap_or_default())
}

/// The findings of a class before the patch. They are sought only if the new class has any.
pub struct Earlier<'a> {
    old: Option<&'a [u8]>,
    new: &'a ClassFile<'a>,
    phrases: Phrases<'a>,
    resolver: &'a Resolver<'a>,
    findings: Option<HashSet<Identity>>,
}

impl<'a> Earlier<'a> {
    /// `resolver` has the classes as they were.
    pub fn new(old: Option<&'a [u8]>, new: &'a ClassFile<'a>, resolver: &'a Resolver<'a>) -> Self {
        Earlier { old, new, phrases: Phrases::new(new), resolver, findings: None }
    }

    pub fn has(&mut self, finding: &Finding) -> bool {
        let findings = self.findings.get_or_insert_with(|| {
            let Some(Ok(old)) = self.old.map(ClassFile::read) else { return HashSet::new() };
            let mut phrases = Phrases::new(&old);
            let findings = judge(old.bytes, self.resolver);
            findings.iter().map(|finding| identity(finding, &old, &mut phrases)).collect()
        });
        findings.contains(&identity(finding, self.new, &mut self.phrases))
    }
}

pub fn judge(class_file: &[u8], resolver: &Resolver) -> Vec<Finding> {
    let mut findings = jvm::verify_with(class_file, resolver);
    // Each reference of a class that cannot be loaded would only say so again.
    if findings.iter().all(|finding| finding.is_undecided() || finding.jvm_error() == Some(JvmError::Verify))
    {
        findings.extend(jvm::link_class(class_file, resolver));
    }
    findings
}

/// The findings that a patch is to blame for. `is_written` takes the place of a method.
pub fn new_findings(
    new: &ClassFile,
    resolver: &Resolver,
    mut earlier: Earlier,
    is_written: impl Fn(usize) -> bool,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    for mut finding in judge(new.bytes, resolver) {
        let (is_written, fails_to_verify) =
            (finding.method.is_some_and(&is_written), finding.jvm_error() == Some(JvmError::Verify));
        if is_written && fails_to_verify || !earlier.has(&finding) {
            // Code that the patch leaves alone can fail to link only as a user of what it changes.
            if earlier.old.is_some() && !is_written && finding.pc.is_some() && !fails_to_verify {
                continue;
            }
            if finding.is_undecided() {
                finding.diagnostic.severity = Severity::Warning;
            }
            findings.push(finding);
        } else if finding.pc.is_none() && finding.jvm_error().is_some() && !fails_to_verify {
            let message = "a JVM rejects this class even without the patch, so the new code is not verified";
            let warning = Diagnostic::warning(NOT_VERIFIED, finding.diagnostic.location, message);
            finding.diagnostic = warning.with_note(finding.diagnostic.message());
            findings.push(finding);
        }
    }
    findings
}

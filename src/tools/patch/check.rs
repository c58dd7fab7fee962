//! Verifies and links a patched class. What was wrong with it before is not the patch's fault.

use std::sync::Arc;

use hashbrown::HashSet;

use super::codes::NOT_VERIFIED;
use crate::classfile::names::package;
use crate::classfile::{ClassFile, Instruction, NameAndDescriptor, OBJECT};
use crate::jvm::finding::{Cause, Subject};
use crate::jvm::resolve::element_class;
use crate::jvm::{self, Finding, JvmError, Resolver, release_of};
use crate::lang::jasm::Phrases;
use crate::text::{Diagnostic, Severity};

/// The classes without and with the patch.
pub(crate) struct BeforeAndAfter<'a> {
    pub before: Resolver<'a>,
    pub after: Resolver<'a>,
}

impl BeforeAndAfter<'_> {
    /// The file that stands for a class after the patch.
    pub(crate) fn new_file(&self, class: &[u8]) -> Option<Arc<[u8]>> {
        self.after.world().class_file(self.after.loader(), class)
    }
}

/// What makes two findings the same although code has moved.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    code: &'static str,
    target: Option<String>,
    method: Option<NameAndDescriptor>,
    instruction: Option<String>,
}

impl Identity {
    fn of(finding: &Finding, class: &ClassFile, phrases: &mut Phrases) -> Identity {
        let method = finding.method.and_then(|place| class.methods.get(place));
        let instruction = || Instruction::decode(class.code(method?)?.ok()?.code, finding.pc()?);
        let instruction = instruction().map(|instruction| match instruction.constant() {
            Some(index) => {
                format!("{} {}", instruction.opcode.mnemonic.trim_end_matches("_w"), phrases.constant(index))
            }
            None => instruction.opcode.mnemonic.into(),
        });
        Identity {
            code: finding.diagnostic.code(),
            target: finding.target().map(String::from),
            method: method.map(|method| NameAndDescriptor::of(class, method)),
            instruction,
        }
    }
}

/// The findings of a class before the patch. They are sought only if the new class has any.
pub(crate) struct EarlierFindings<'a> {
    old: Option<&'a [u8]>,
    new: &'a ClassFile<'a>,
    phrases: Phrases<'a>,
    resolver: &'a Resolver<'a>,
    findings: Option<HashSet<Identity>>,
}

impl<'a> EarlierFindings<'a> {
    /// `resolver` has the classes as they were.
    pub(crate) fn new(old: Option<&'a [u8]>, new: &'a ClassFile<'a>, resolver: &'a Resolver<'a>) -> Self {
        EarlierFindings { old, new, phrases: Phrases::new(new), resolver, findings: None }
    }

    pub(crate) fn has(&mut self, finding: &Finding) -> bool {
        let findings = self.findings.get_or_insert_with(|| {
            let Some(Ok(old)) = self.old.map(ClassFile::read) else { return HashSet::new() };
            let mut phrases = Phrases::new(&old);
            let findings = judge(old.bytes, self.resolver);
            findings.iter().map(|finding| Identity::of(finding, &old, &mut phrases)).collect()
        });
        findings.contains(&Identity::of(finding, self.new, &mut self.phrases))
    }
}

pub(crate) fn judge(class_file: &[u8], resolver: &Resolver) -> Vec<Finding> {
    let mut findings = jvm::verify_with(class_file, resolver);
    // Each reference of a class that cannot be loaded would only say so again.
    if findings.iter().all(|finding| finding.is_undecided() || fails_to_verify(finding)) {
        findings.extend(jvm::link_class(class_file, resolver));
    }
    findings
}

fn fails_to_verify(finding: &Finding) -> bool {
    finding.jvm_error() == Some(JvmError::Verify)
}

/// A class that a patch has changed or added.
pub(crate) struct NewCode<'a> {
    pub old: Option<&'a [u8]>,
    pub new: &'a ClassFile<'a>,
    pub resolvers: &'a BeforeAndAfter<'a>,
    /// Whether the patch gave the method at this place.
    pub is_written: &'a dyn Fn(usize) -> bool,
}

impl NewCode<'_> {
    /// The findings that the patch is to blame for.
    pub(crate) fn findings(&self) -> Vec<Finding> {
        let mut earlier = EarlierFindings::new(self.old, self.new, &self.resolvers.before);
        let has_written_code = (0..self.new.methods.len()).any(self.is_written);
        let mut findings = Vec::new();
        for mut finding in judge(self.new.bytes, &self.resolvers.after) {
            let is_written = finding.method.is_some_and(self.is_written);
            let is_of_code = finding.pc().is_some() || fails_to_verify(&finding);
            if is_written && fails_to_verify(&finding) {
                findings.push(finding);
            } else if !earlier.has(&finding) {
                // Code that the patch leaves alone can fail to link only as a user of what it changes.
                let is_of_user =
                    self.old.is_some() && !is_written && is_of_code && !fails_to_verify(&finding);
                if finding.is_undecided() {
                    finding.diagnostic.severity = Severity::Warning;
                }
                if !is_of_user {
                    findings.push(finding);
                }
            } else if has_written_code && !is_of_code && finding.jvm_error().is_some() {
                finding.diagnostic = not_verified(&finding.diagnostic);
                findings.push(finding);
            }
        }
        findings
    }

    fn named_before(&self, class: &[u8]) -> bool {
        let Some(Ok(old)) = self.old.map(ClassFile::read) else { return false };
        old.pool.iter().any(|(index, _)| old.pool.class_name(index).and_then(element_class) == Some(class))
    }

    /// Whether the JDK at hand owns a package, and is as new as the JVM that the class is judged for.
    fn is_package_of_jdk(&self, package: &[u8]) -> bool {
        let resolver = &self.resolvers.after;
        let Some(object) = resolver.header(OBJECT) else { return false };
        let release = resolver.jvm().for_class(self.new.version).release();
        let modules = resolver.world().modules();
        let module = str::from_utf8(package).ok().and_then(|package| modules.owner(package));
        let is_in_module_of_jdk = module.is_some_and(|module| modules[module].is_in_jdk);
        let is_owned = package.starts_with(b"java/") || is_in_module_of_jdk;
        is_owned && release_of(object.version) >= release
    }
}

fn not_verified(rejection: &Diagnostic) -> Diagnostic {
    let message = "a JVM rejects this class even without the patch, so the new code cannot be verified";
    Diagnostic::error(NOT_VERIFIED, rejection.location, message)
        .with_note(rejection.message())
        .with_help("--jdk or --release names another JVM to check for; --no-verify writes the code unchecked")
}

/// The error for new code that names a class which no library on `-cp` would supply: its package is
/// the JDK's, or one of `own_packages`.
pub(crate) fn missing_for_good(
    finding: &Finding,
    code: &NewCode,
    own_packages: &HashSet<Vec<u8>>,
) -> Option<Diagnostic> {
    let Some(Subject::Class(class)) = &finding.culprit else { return None };
    if finding.cause != Cause::MissingClass || finding.is_handled {
        return None;
    }
    let help = if code.is_package_of_jdk(package(class)) {
        "the JDK owns this package, so check the spelling"
    } else if own_packages.contains(package(class)) {
        "this package is the target's: check the spelling, or give the class too"
    } else {
        return None;
    };
    let error = Diagnostic { severity: Severity::Error, ..finding.diagnostic.clone() };
    (!code.named_before(class)).then(|| error.with_help(help))
}

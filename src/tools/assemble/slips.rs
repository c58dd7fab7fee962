//! Warnings for what makes a class invalid, and is more likely a slip than a purpose.

use super::{AssembleOptions, Auto, OutputFile, Purpose, locate};
use crate::classfile::draft::{ClassDraft, CodeDraft, MemberDraft};
use crate::classfile::{self, ClassFile};
use crate::jvm;
use crate::lang::jasm::codes::{
    BAD_METHOD, BAD_MODIFIERS, BAD_VARIABLE, SMALL_DEFAULT, UNDECLARED_INDEX, UNEXPECTED_TAG,
};
use crate::text::{Diagnostic, DiagnosticCode, Diagnostics, Severity};

/// The warnings that say already what the format checks would.
const OF_INVALID_CLASSES: [&DiagnosticCode; 8] = [
    BAD_METHOD,
    BAD_MODIFIERS,
    BAD_VARIABLE,
    SMALL_DEFAULT,
    UNDECLARED_INDEX,
    UNEXPECTED_TAG,
    classfile::codes::CODE_TOO_LONG,
    classfile::codes::STRAY_OFFSET,
];

/// Whether an encoded class could be invalid without its author knowing. `warned` has the codes of
/// its warnings so far. One whose constants are all pinned is the exact text of a class that was so.
pub(super) fn is_worth_checking(
    draft: &ClassDraft,
    file: &OutputFile,
    options: &AssembleOptions,
    warned: &[&DiagnosticCode],
) -> bool {
    let is_meant_invalid = file.expectations.iter().any(|expectation| expectation.error.is_some());
    let is_known_invalid = warned.iter().any(|code| OF_INVALID_CLASSES.contains(code));
    let wants_warnings = options.purpose == Purpose::Output && !options.verify;
    wants_warnings && !is_meant_invalid && !is_known_invalid && !draft.pool.is_wholly_pinned()
}

/// What a JVM finds wrong with a class, without other classes and without following its code.
pub(super) fn format_warnings(file: &OutputFile) -> Vec<Diagnostic> {
    let Ok(class) = ClassFile::read(&file.bytes) else { return Vec::new() };
    let warning = |finding| Diagnostic { severity: Severity::Warning, ..locate(finding, &file.map) };
    jvm::faults_alone(&class).into_iter().map(warning).collect()
}

pub(super) fn warn_of_small_defaults(
    draft: &ClassDraft,
    bytes: &[u8],
    auto: Auto,
    diagnostics: &mut Diagnostics,
) {
    let takes_defaults =
        |code: &CodeDraft| (code.omits_stack || code.omits_locals) && code.auto(auto) == Auto::Off;
    if !draft.methods.iter().filter_map(MemberDraft::code).any(takes_defaults) {
        return;
    }
    let Ok(class) = ClassFile::read(bytes) else { return };
    for (written, method) in draft.methods.iter().zip(&class.methods) {
        let Some(code) = written.code().filter(|code| takes_defaults(code)) else { continue };
        let Some((stack, locals)) = jvm::needed_limits(&class, method) else { continue };
        let mut check = |word: &str, is_omitted: bool, default: u16, needed: u32| {
            if is_omitted && needed > default.into() {
                let message = format!("`{word}` is omitted and so is {default}, but the code needs {needed}");
                let warning = Diagnostic::warning(SMALL_DEFAULT, written.name_span, message);
                diagnostics.push(warning.with_help("--auto computes it"));
            }
        };
        check("stack", code.omits_stack, code.max_stack, stack);
        check("locals", code.omits_locals, code.max_locals, locals);
    }
}

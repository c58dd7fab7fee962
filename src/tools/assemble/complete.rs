//! Computes the limits and frames that `--auto` and `#[auto]` ask for.

use super::{Auto, OutputFile, Purpose, locate};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{AttributeDraft, ClassDraft, CodeDraft, MemberDraft, PoolBuilder};
use crate::jvm::{self, Finding, Hierarchy, Resolver, Wanted, Written};
use crate::lang::Language;
use crate::text::Diagnostics;

/// A class for which something is to be computed.
pub(super) struct Incomplete {
    /// Its number among the files of its source.
    pub file: usize,
    /// By method.
    pub wanted: Vec<Wanted>,
}

/// What is to be computed for each method. Frames that are to be replaced are dropped here.
pub(crate) fn take_wanted(draft: &mut ClassDraft, auto: Auto, language: Language) -> Vec<Wanted> {
    // JASML cannot write frames, so they are always computed.
    let computes = |code: &CodeDraft| code.auto(auto) != Auto::Off || language == Language::Jasml;
    if !draft.methods.iter().filter_map(MemberDraft::code).any(computes) {
        return Vec::new();
    }
    let has_frames = draft.version.major >= AttributeKind::StackMapTable.since();
    let is_frames = |attribute: &AttributeDraft, pool: &PoolBuilder| {
        pool.text(attribute.name) == Some(AttributeKind::StackMapTable.name().as_bytes())
    };
    let wanted = |method: &mut MemberDraft| {
        let Some(code) = method.code_mut().filter(|code| computes(code)) else { return Wanted::default() };
        let auto = code.auto(auto);
        if auto == Auto::All {
            code.attributes.retain(|attribute| !is_frames(attribute, &draft.pool));
        }
        let limit = |omitted| auto == Auto::All || auto == Auto::Missing && omitted;
        let frames = has_frames && !code.attributes.iter().any(|attribute| is_frames(attribute, &draft.pool));
        Wanted { stack: limit(code.omits_stack), locals: limit(code.omits_locals), frames }
    };
    draft.methods.iter_mut().map(wanted).collect()
}

/// Computes what is wanted for the classes of one source, which come before any others of their
/// names. Tells whether all of it could be.
pub(super) fn complete_all(
    files: &mut [OutputFile],
    incomplete: &[Incomplete],
    purpose: Purpose,
    hierarchy: &Hierarchy,
    diagnostics: &mut Diagnostics,
) -> bool {
    let own: Vec<_> = files.iter().map(|file| &file.bytes[..]).collect();
    let resolver = Resolver::new(&own, hierarchy);
    let mut completed = Vec::new();
    let mut is_whole = true;
    for &Incomplete { file: number, ref wanted } in incomplete {
        let file = &files[number];
        match jvm::complete_with(&file.bytes, wanted, &resolver, Written::Ignored) {
            Ok(bytes) => completed.push((number, bytes)),
            Err(findings) => {
                is_whole = false;
                if purpose == Purpose::Editing {
                    let rest = complete_the_rest(&file.bytes, wanted, &findings, &resolver);
                    completed.extend(rest.map(|bytes| (number, bytes)));
                }
                diagnostics.extend(findings.into_iter().map(|finding| locate(finding, &file.map)));
            }
        }
    }
    drop(resolver);
    for (number, bytes) in completed {
        files[number].bytes = bytes;
    }
    is_whole
}

/// The class with all that is wanted but the frames of the methods that have findings.
fn complete_the_rest(
    bytes: &[u8],
    wanted: &[Wanted],
    findings: &[Finding],
    resolver: &Resolver,
) -> Option<Vec<u8>> {
    let mut wanted = wanted.to_vec();
    for finding in findings {
        wanted.get_mut(finding.method?)?.frames = false;
    }
    jvm::complete_with(bytes, &wanted, resolver, Written::Ignored).ok()
}

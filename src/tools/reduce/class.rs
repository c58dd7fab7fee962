//! One class of a candidate, and the way from an edit of its draft to another such class.

use super::{Candidate, ReduceOptions};
use crate::classfile::ClassFile;
use crate::classfile::draft::{Body, ClassDraft, EncodeOptions, MemberDraft, encode};
use crate::jvm::{self, Before, Resolver, TypeWalker, Wanted, Written};
use crate::text::{Diagnostics, Source};
use crate::tools::assemble::{AssembleOptions, OutputFile, Purpose, assemble};
use crate::tools::listing::{self, Fidelity};

/// A listing, and the file that it assembles to.
pub(crate) struct ReducedClass {
    pub file: OutputFile,
    pub text: String,
    pub fidelity: Fidelity,
}

/// What becomes of the frames and limits of a method that is changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FramePolicy {
    Computed,
    /// They may be what is looked for.
    Kept,
}

impl ReducedClass {
    pub(crate) fn of_bytes(
        path: &str,
        bytes: &[u8],
        fidelity: Fidelity,
        options: &ReduceOptions,
    ) -> Option<Self> {
        let listing = listing::listing(path, bytes, fidelity)?;
        ReducedClass::of_text(listing.text, listing.fidelity, options)
    }

    pub(crate) fn of_text(text: String, fidelity: Fidelity, options: &ReduceOptions) -> Option<Self> {
        let with_map = AssembleOptions { purpose: Purpose::Editing, ..AssembleOptions::default() };
        let assembly = assemble(&Source::new(options.source_name, &text), &with_map);
        if assembly.has_errors() {
            return None;
        }
        let [file] = assembly.files.try_into().ok()?;
        Some(ReducedClass { file, text, fidelity })
    }

    /// `None` for JCOD.
    pub(crate) fn draft(&self, options: &ReduceOptions) -> Option<ClassDraft> {
        if self.fidelity == Fidelity::Bytes {
            return None;
        }
        listing::draft(options.source_name, &self.text)
    }

    /// The number of the instruction at `pc`.
    pub(crate) fn instruction_at(&self, method: usize, pc: u32) -> Option<usize> {
        let starts = &self.file.map.methods.get(method)?.instructions;
        starts.binary_search_by_key(&pc, |&(start, _)| start).ok()
    }

    /// Calls `visit` with the number of each instruction whose types are known, and those types.
    pub(crate) fn walk_types(
        &self,
        method: usize,
        resolver: &Resolver,
        mut visit: impl FnMut(usize, &Before),
    ) {
        let Ok(class) = ClassFile::read(&self.file.bytes) else { return };
        let Some(member) = class.methods.get(method) else { return };
        TypeWalker::new(&class, resolver).walk(member, |before| {
            if let Some(number) = self.instruction_at(method, before.pc) {
                visit(number, &before);
            }
        });
    }

    /// This class as `draft` has it. A method that [omits its stack] counts as changed.
    ///
    /// [omits its stack]: crate::classfile::draft::CodeDraft::omits_stack
    pub(crate) fn rewritten(
        &self,
        mut draft: ClassDraft,
        frames: FramePolicy,
        others: &Candidate,
        options: &ReduceOptions,
    ) -> Option<Self> {
        if self.fidelity != Fidelity::Exact {
            // The encoder adds it again if a row is still used.
            draft.attributes.retain(|attribute| !matches!(attribute.body, Body::BootstrapMethods));
        }
        let mut bytes = encoded(&mut draft)?;
        let wanted = |method: &MemberDraft| {
            let is_changed = method.code().is_some_and(|code| code.omits_stack);
            let computes = is_changed && frames == FramePolicy::Computed;
            Wanted { stack: computes, locals: computes, frames: computes }
        };
        let wanted: Vec<_> = draft.methods.iter().map(wanted).collect();
        if wanted.iter().any(|wanted| wanted.frames) {
            let mut own = vec![&bytes[..]];
            own.extend(others.bytes());
            let completed = jvm::complete_with(
                &bytes,
                &wanted,
                &Resolver::new(&own, options.hierarchy),
                Written::Ignored,
            );
            // Where a class is missing for a merge, the frames that the edit has left may still do.
            bytes = completed.unwrap_or(bytes);
        }
        ReducedClass::of_bytes(&self.file.path, &bytes, self.fidelity, options)
    }
}

/// The bytes of an edited draft, unless it no longer fits into a class file.
pub(crate) fn encoded(draft: &mut ClassDraft) -> Option<Vec<u8>> {
    let mut diagnostics = Diagnostics::default();
    let (bytes, _) = encode(draft, EncodeOptions { widen: true, map: false }, &mut diagnostics);
    (diagnostics.error_count() == 0).then_some(bytes)
}

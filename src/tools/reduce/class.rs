//! One class of a candidate, and the way from an edit of its draft to another such class.

use super::{Candidate, ReduceOptions};
use crate::classfile::draft::{Body, ClassDraft, EncodeOptions, MemberDraft, SourceMap, encode};
use crate::jvm::{self, Resolver, Wanted, Written};
use crate::text::{Diagnostics, Source};
use crate::tools::assemble::{AssembleOptions, Purpose, assemble};
use crate::tools::listing::{self, Detail};

pub struct Class {
    /// Where it belongs in a folder of classes. The input chooses it, so check it before use.
    pub path: String,
    pub bytes: Vec<u8>,
    pub(super) text: String,
    pub(super) detail: Detail,
    pub(super) map: SourceMap,
}

/// What becomes of the frames and limits of a method that is changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Frames {
    Computed,
    /// They may be what is looked for.
    Kept,
}

impl Class {
    pub(super) fn listed(path: &str, bytes: &[u8], detail: Detail, options: &ReduceOptions) -> Option<Class> {
        let (text, detail) = listing::listing(path, bytes, detail)?;
        Class::of_text(text, detail, options)
    }

    pub(super) fn of_text(text: String, detail: Detail, options: &ReduceOptions) -> Option<Class> {
        let with_map = AssembleOptions { purpose: Purpose::Editing, ..AssembleOptions::default() };
        let mut assembly = assemble(&Source::new(options.source_name, &text), &with_map);
        let file = assembly.files.pop().filter(|_| assembly.files.is_empty() && !assembly.has_errors())?;
        Some(Class { path: file.path, bytes: file.bytes, text, detail, map: file.map })
    }

    /// `None` for JCOD.
    pub(super) fn draft(&self, options: &ReduceOptions) -> Option<ClassDraft> {
        (self.detail != Detail::Bytes).then(|| listing::draft(options.source_name, &self.text))?
    }

    /// This class as `draft` has it. A method that [omits its stack] counts as changed.
    ///
    /// [omits its stack]: crate::classfile::draft::CodeDraft::omits_stack
    pub(super) fn rewritten(
        &self,
        mut draft: ClassDraft,
        frames: Frames,
        others: &Candidate,
        options: &ReduceOptions,
    ) -> Option<Class> {
        if self.detail != Detail::Exact {
            // The encoder adds it again if a row is still used.
            draft.attributes.retain(|attribute| !matches!(attribute.body, Body::BootstrapMethods));
        }
        let mut diagnostics = Diagnostics::default();
        let (mut bytes, _) = encode(&mut draft, EncodeOptions { widen: true, map: false }, &mut diagnostics);
        if diagnostics.error_count() > 0 {
            return None;
        }
        let wanted = |method: &MemberDraft| {
            let is_changed = frames == Frames::Computed && method.code().is_some_and(|code| code.omits_stack);
            Wanted { stack: is_changed, locals: is_changed, frames: is_changed }
        };
        let wanted: Vec<_> = draft.methods.iter().map(wanted).collect();
        if wanted.iter().any(|wanted| wanted.frames) {
            let own = [&[&bytes[..]], &others.files()[..]].concat();
            // Where a class is missing for a merge, the frames that the edit has left may still do.
            if let Ok(completed) =
                jvm::complete_with(&bytes, &wanted, &Resolver::new(&own, options.hierarchy), Written::Ignored)
            {
                bytes = completed;
            }
        }
        Class::listed(&self.path, &bytes, self.detail, options)
    }
}

//! A parsed patch.

use std::collections::BTreeMap;

use super::origin::{self, Origin};
use crate::classfile::draft::ClassDraft;
use crate::classfile::{FixedVersion, Version};
use crate::lang::Language;
use crate::text::codes::{IGNORED, SYNTAX};
use crate::text::{Diagnostics, Location, Source, Span, mutf8};
use crate::tools::assemble::{self, AssembleOptions};

/// What a class that states no version is first parsed as.
const USUAL_VERSION: Version = Version::new(52, 0);

/// One class of a patch, as far as is needed to find the class that it means.
pub struct Heading {
    pub name: String,
    /// Its output path, which tells the copies in a multi-release jar apart.
    pub path: String,
    pub span: Span,
}

pub struct Parsed<'a> {
    source: &'a Source<'a>,
    /// The classes in the versions that they state. A version decides what some words mean, so
    /// there is a second list for each version that a target has in place of the stated one.
    drafts: BTreeMap<Option<Version>, Vec<Option<ClassDraft>>>,
}

impl<'a> Parsed<'a> {
    pub fn new(source: &'a Source, diagnostics: &mut Diagnostics) -> Self {
        Parsed { source, drafts: [(None, parse(source, None, diagnostics))].into() }
    }

    pub fn headings(&self) -> Vec<Heading> {
        let heading = |draft: &ClassDraft| Heading {
            name: draft.pool.text(draft.this_class).and_then(mutf8::decode).unwrap_or_default(),
            path: draft.path.clone(),
            span: draft.name_span,
        };
        self.drafts.get(&None).into_iter().flatten().flatten().map(heading).collect()
    }

    /// Gives away one of the [`headings`](Self::headings)' classes, for a target of this version.
    pub fn take(
        &mut self,
        number: usize,
        version: Version,
        diagnostics: &mut Diagnostics,
    ) -> Option<(ClassDraft, Origin)> {
        let mut draft = self.drafts.get_mut(&None)?.get_mut(number)?.take()?;
        if draft.version != version {
            if draft.version != USUAL_VERSION {
                let message = format!("the class has version {version}, which a patch does not change");
                diagnostics.warn(IGNORED, draft.name_span, message);
            }
            let parse_again = || {
                let mut found = Diagnostics::default();
                let drafts = parse(self.source, Some(version), &mut found);
                diagnostics.extend(found.errors().cloned());
                drafts
            };
            draft = self.drafts.entry(Some(version)).or_insert_with(parse_again).get_mut(number)?.take()?;
        }
        let origin = origin::read(self.source.text(), diagnostics.source_of(draft.span).range());
        Some((draft, origin))
    }
}

fn parse(
    source: &Source,
    version: Option<Version>,
    diagnostics: &mut Diagnostics,
) -> Vec<Option<ClassDraft>> {
    diagnostics.extend(source.problem.clone());
    let language = Language::of(source);
    if language == Language::Jcod {
        diagnostics.error(SYNTAX, Location::Whole, "a patch is written in JASM, JASML or Jasmin, not JCOD");
        return Vec::new();
    }
    let options = AssembleOptions {
        default_version: Some(USUAL_VERSION),
        fixed_version: version.map(|version| FixedVersion { below: None, version }),
        keep_lines: true,
        ..AssembleOptions::default()
    };
    assemble::parse(source, language, &options, &mut Vec::new(), diagnostics).into_iter().map(Some).collect()
}

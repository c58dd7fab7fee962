//! A parsed patch.

use std::collections::BTreeMap;

use super::origin::{self, ExcerptMarks};
use crate::classfile::draft::ClassDraft;
use crate::classfile::{FixedVersion, Version};
use crate::lang::Language;
use crate::text::codes::SYNTAX;
use crate::text::{Diagnostics, Location, Source, Span, mutf8};
use crate::tools::assemble::{self, AssembleOptions};

/// What a class that states no version is first parsed as.
const USUAL_VERSION: Version = Version::new(52, 0);

/// One class of a patch, as far as is needed to find the class that it means.
pub(crate) struct ClassHeading {
    /// Its place among the classes of its source.
    pub number: usize,
    pub name: String,
    /// The path of a `file` statement, which tells the copies in a multi-release jar apart.
    pub stated_path: Option<String>,
    /// Where `jdis` says that it found the class.
    pub shown_file: Option<String>,
    /// `None` if a header that is written by hand may have none.
    pub stated_version: Option<Version>,
    pub marks: ExcerptMarks,
    pub span: Span,
}

pub(crate) struct ParsedPatch<'a> {
    source: &'a Source<'a>,
    /// The classes in the versions that they state. Each is taken once.
    as_stated: Vec<Option<ClassDraft>>,
    /// A version decides what some words mean, so there is a further list for each version that a
    /// target has in place of the stated one.
    by_version: BTreeMap<Version, Vec<Option<ClassDraft>>>,
}

impl<'a> ParsedPatch<'a> {
    pub(crate) fn new(source: &'a Source, diagnostics: &mut Diagnostics) -> Self {
        ParsedPatch { source, as_stated: parse(source, None, diagnostics), by_version: BTreeMap::new() }
    }

    /// `diagnostics` are those of [`ParsedPatch::new`], which know where expanded text comes from.
    pub(crate) fn headings(&self, diagnostics: &Diagnostics) -> Vec<ClassHeading> {
        let text = self.source.text();
        let mut headings = Vec::new();
        let mut previous_end = 0;
        for (number, draft) in self.as_stated.iter().flatten().enumerate() {
            let range = diagnostics.source_of(draft.span).range();
            let front = text.get(previous_end..range.start).unwrap_or_default();
            previous_end = range.end;
            let marks = ExcerptMarks::read(text.get(range).unwrap_or_default());
            let name = draft.pool.text(draft.this_class).and_then(mutf8::decode).unwrap_or_default();
            let states_version = marks.is_excerpt() || draft.version != USUAL_VERSION;
            headings.push(ClassHeading {
                number,
                stated_path: draft.states_path.then(|| draft.path.clone()),
                name,
                shown_file: origin::shown_file(front).map(String::from),
                stated_version: states_version.then_some(draft.version),
                marks,
                span: draft.name_span,
            });
        }
        headings
    }

    /// Gives away the class of a heading, for a target of this version.
    pub(crate) fn take(
        &mut self,
        heading: &ClassHeading,
        version: Version,
        diagnostics: &mut Diagnostics,
    ) -> Option<ClassDraft> {
        let draft = self.as_stated.get_mut(heading.number)?.take()?;
        if draft.version == version {
            return Some(draft);
        }
        let drafts = self.by_version.entry(version).or_insert_with(|| {
            let mut found = Diagnostics::default();
            let drafts = parse(self.source, Some(version), &mut found);
            diagnostics.extend(found.errors().cloned());
            drafts
        });
        drafts.get_mut(heading.number)?.take()
    }
}

fn parse(
    source: &Source,
    version: Option<Version>,
    diagnostics: &mut Diagnostics,
) -> Vec<Option<ClassDraft>> {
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

//! Replaces and adds members of an existing class, and leaves all its other bytes as they are.
//!
//! The source is encoded against the class's own pool, so both use the same indexes and members can
//! move from one to the other as bytes.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::classfile::codes::POOL_MISMATCH;
use crate::classfile::draft::{
    Argument, Body, ClassDraft, MemberDraft, MethodMap, Piece, PoolBuilder, SourceMap,
};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE};
use crate::classfile::{Attribute, ClassFile, FixedVersion, OBJECT, Version};
use crate::jvm::{self, Finding, Hierarchy, Wanted};
use crate::lang::Language;
use crate::text::codes::{DUPLICATE, IGNORED, SYNTAX, UNDEFINED};
use crate::text::{Diagnostic, Diagnostics, Location, Severity, Source, Span, literal};
use crate::tools::assemble::{self, AssembleOptions, Auto, OutputFile};

/// How to [`patch`]. Start from [`Default`].
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct PatchOptions<'a> {
    /// The other classes, for computing frames and checking the new code.
    pub hierarchy: Option<&'a Hierarchy>,
    /// Whether to give the class even if a JVM would reject it.
    pub no_verify: bool,
}

/// What [`patch`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Patched {
    /// The new class file. There is none after an error.
    pub bytes: Option<Vec<u8>>,
    /// Errors and warnings, in order of position in the source.
    pub diagnostics: Vec<Diagnostic>,
}

/// Puts the members of a JASM or JASML source into a class, with their frames and limits computed.
///
/// ```
/// use classforge::{AssembleOptions, PatchOptions, Source, assemble, diff, patch};
///
/// let text = r#"class A version 55:0 { static Method f:"()I" stack 1 { iconst_1; ireturn; } }"#;
/// let old = assemble(&Source::new("A.jasm", text), &AssembleOptions::default()).files.remove(0).bytes;
/// let fix = text.replace("iconst_1", "iconst_2");
/// let new = patch(&old, &Source::new("Fix.jasm", &fix), &PatchOptions::default()).bytes.unwrap();
/// assert_eq!(diff(&old, &new, &Default::default())[0].name, r#"f:"()I""#);
/// ```
pub fn patch(class_file: &[u8], source: &Source, options: &PatchOptions) -> Patched {
    let (mut patch, mut bytes) = (Patch::parse(source), None);
    match patch.classes().len() {
        _ if patch.diagnostics.error_count() > 0 => {}
        1 => bytes = patch.apply(0, class_file, options),
        count => {
            patch.diagnostics.error(UNDEFINED, Location::Whole, format!("expected one class, found {count}"))
        }
    }
    Patched { bytes, diagnostics: patch.diagnostics.into_sorted() }
}

/// One class of a source.
pub struct Excerpt {
    /// Its output path, which tells the copies in a multi-release jar apart.
    pub path: String,
    /// The name and descriptor of each member, and where it stands.
    pub members: Vec<([Vec<u8>; 2], Span)>,
}

/// A parsed source.
pub struct Patch<'a> {
    source: &'a Source<'a>,
    /// Its classes as they are stated, and as they are in each other version that a target has.
    drafts: BTreeMap<Option<Version>, Vec<Option<ClassDraft>>>,
    pub diagnostics: Diagnostics,
}

impl<'a> Patch<'a> {
    pub fn parse(source: &'a Source) -> Self {
        let mut diagnostics = Diagnostics::default();
        Patch { source, drafts: [(None, parse(source, None, &mut diagnostics))].into(), diagnostics }
    }

    pub fn classes(&self) -> Vec<Excerpt> {
        let excerpt = |draft: &ClassDraft| {
            let text = |name| draft.pool.text(name).unwrap_or_default().to_vec();
            let member = |it: &MemberDraft| ([it.name, it.descriptor].map(text), it.name_span);
            Excerpt {
                members: draft.fields.iter().chain(&draft.methods).map(member).collect(),
                path: draft.path.clone(),
            }
        };
        self.drafts[&None].iter().flatten().map(excerpt).collect()
    }

    /// Patches a class with one of [`Patch::classes`]. Gives no bytes after an error.
    pub fn apply(&mut self, number: usize, bytes: &[u8], options: &PatchOptions) -> Option<Vec<u8>> {
        let diagnostics = &mut self.diagnostics;
        let class = ClassFile::read(bytes)
            .and_then(|class| crate::lang::jasm::obstacle(&class).map_or(Ok(class), Err));
        let class = &class.inspect_err(|problem| diagnostics.push(problem.to_error())).ok()?;
        let mut draft = self.drafts.get_mut(&None)?[number].take()?;
        if draft.version != class.version {
            let version = Some(class.version);
            draft = self
                .drafts
                .entry(version)
                .or_insert_with(|| parse(self.source, version, &mut Diagnostics::default()))
                .get_mut(number)?
                .take()?;
        }
        // The word `interface` decides which kind of constant an untagged `invokestatic` gets.
        if draft.pool.text(draft.this_class) != class.name()
            || (draft.access_flags ^ class.access_flags) & ACC_INTERFACE != 0
        {
            let word = if class.access_flags & ACC_INTERFACE != 0 { "interface" } else { "class" };
            let name = literal::display(class.name().unwrap_or_default());
            diagnostics.error(
                UNDEFINED,
                draft.name_span,
                format!("the class to patch is `{name}`, declared with `{word}`"),
            );
            return None;
        }
        // What the assembler adds by itself has the span of the class's name.
        draft.attributes.retain(|attribute| attribute.span != draft.name_span);
        let (mut found, methods) = (Diagnostics::default(), draft.methods.clone());
        if !draft.pool.adopt(class) {
            refuse_raw_bytes(&draft, &mut found);
        }
        let mut patched = patch_class(class, &mut draft, Auto::All, options, &mut found);
        // Some compilers leave unreachable code, whose frames cannot be computed but may be written.
        if found.errors().any(|error| error.code == jvm::codes::UNREACHABLE_CODE) {
            (found, draft.methods) = (Diagnostics::default(), methods);
            patched = patch_class(class, &mut draft, Auto::Missing, options, &mut found);
        }
        patched = patched.filter(|_| found.error_count() == 0);
        diagnostics.append(found);
        patched
    }
}

/// `version` is that of the class to patch, which the source cannot change.
fn parse(
    source: &Source,
    version: Option<Version>,
    diagnostics: &mut Diagnostics,
) -> Vec<Option<ClassDraft>> {
    diagnostics.extend(source.problem.clone());
    let language = Language::of(source);
    if language == Language::Jcod {
        diagnostics.error(SYNTAX, Location::Whole, "a patch is written in JASM or JASML, not JCOD");
        return Vec::new();
    }
    let (default_version, fixed_version) =
        (Some(Version::new(52, 0)), version.map(|version| FixedVersion { below: None, version }));
    let options =
        AssembleOptions { default_version, fixed_version, keep_lines: true, ..AssembleOptions::default() };
    assemble::parse(source, language, &options, &mut Vec::new(), diagnostics).into_iter().map(Some).collect()
}

fn patch_class(
    class: &ClassFile,
    draft: &mut ClassDraft,
    auto: Auto,
    options: &PatchOptions,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<u8>> {
    let (wanted, own) = (assemble::take_wanted(draft, auto, Language::Jasm), Hierarchy::default());
    let (hierarchy, encoding) =
        (options.hierarchy.unwrap_or(&own), &AssembleOptions { auto, ..AssembleOptions::default() });
    let encoded = assemble::encode_file(draft, encoding, diagnostics);
    if diagnostics.error_count() > 0 {
        return None;
    }
    let new =
        ClassFile::read(&encoded.bytes).inspect_err(|problem| diagnostics.push(problem.to_error())).ok()?;
    warn_of_the_rest(class, &new, draft, diagnostics);
    let written = ClassDraft::editing(&new, PoolBuilder::unindexed(&new));
    let mut result = ClassDraft::editing(class, PoolBuilder::from_class(&new));
    result.name_span = draft.name_span;
    merge(&mut result.fields, written.fields, &draft.fields, &result.pool, diagnostics);
    let origins = merge(&mut result.methods, written.methods, &draft.methods, &result.pool, diagnostics);
    let bytes = assemble::encode_file(&mut result, encoding, diagnostics).bytes;
    let unwritten = MethodMap { name: draft.name_span, ..MethodMap::default() };
    let map = origins
        .iter()
        .map(|written| written.map_or(&unwritten, |number| &encoded.map.methods[number]).clone())
        .collect();
    let wanted: Vec<_> =
        origins.iter().map(|written| written.map_or(Wanted::default(), |number| wanted[number])).collect();
    let mut file =
        OutputFile { path: String::new(), bytes, map: SourceMap { methods: map, ..encoded.map.clone() } };
    if assemble::complete(&mut file, &wanted, hierarchy, diagnostics) && !options.no_verify {
        let is_written = |finding: &Finding| finding.method.is_some_and(|method| origins[method].is_some());
        report_new_findings(class, &file, hierarchy, is_written, diagnostics);
    }
    Some(file.bytes)
}

/// Raw bytes may hold indexes of the source's pool, which cannot be found in them and corrected.
fn refuse_raw_bytes(draft: &ClassDraft, diagnostics: &mut Diagnostics) {
    let has_index = |body: &Body| match body {
        Body::Pieces(pieces) => {
            pieces.iter().any(|piece| matches!(piece, Piece::Bytes(bytes) if bytes.len() > 1))
        }
        Body::Fields(pieces) => pieces.raw_runs().any(|bytes| bytes.len() > 1),
        _ => false,
    };
    for member in draft.fields.iter().chain(&draft.methods) {
        let attributes =
            member.attributes.iter().chain(member.code().into_iter().flat_map(|code| &code.attributes));
        let attributes = attributes.filter(|raw| has_index(&raw.body));
        let instructions = member.code().into_iter().flat_map(|code| &code.instructions);
        let instructions = instructions.filter(|instruction| matches!(instruction.operand, Argument::Raw(_)));
        for span in attributes.map(|raw| raw.span).chain(instructions.map(|raw| raw.span)) {
            let message =
                "these bytes may hold pool indexes, and the source pins a pool that is not the class's";
            let help =
                "print the member again from this class, or write each index as a constant and drop the pins";
            diagnostics.push(Diagnostic::error(POOL_MISMATCH, span, message).with_help(help));
        }
    }
}

/// Gives for each member of the result its number in the source, if it is from there.
fn merge(
    members: &mut Vec<MemberDraft>,
    written: Vec<MemberDraft>,
    drafts: &[MemberDraft],
    pool: &PoolBuilder,
    diagnostics: &mut Diagnostics,
) -> Vec<Option<usize>> {
    let key = |member: &MemberDraft| [member.name, member.descriptor].map(|name| pool.text(name));
    let mut places: HashMap<_, _> =
        members.iter().enumerate().rev().map(|(at, member)| (key(member), at)).collect();
    let mut origins: Vec<Option<usize>> = vec![None; members.len()];
    for (number, member) in written.into_iter().enumerate() {
        let at = *places.entry(key(&member)).or_insert(members.len());
        members.splice(at..members.len().min(at + 1), [member]);
        origins.resize(members.len(), None);
        if let Some(first) = origins[at].replace(number) {
            let error = Diagnostic::error(DUPLICATE, drafts[number].name_span, "this member is given twice");
            diagnostics.push(error.with_related(drafts[first].name_span, "first given here"));
        }
    }
    origins
}

/// A patch changes members only. A header that says nothing, or the same, is no surprise.
fn warn_of_the_rest(old: &ClassFile, new: &ClassFile, draft: &ClassDraft, diagnostics: &mut Diagnostics) {
    let interfaces = |class: &ClassFile| {
        class.interfaces.iter().map(|&index| class.pool.class_name(index).map(Vec::from)).collect::<Vec<_>>()
    };
    let superclass = new.pool.class_name(new.super_class);
    if ![0, ACC_INTERFACE | ACC_ABSTRACT, old.access_flags].contains(&new.access_flags)
        || ![Some(OBJECT), old.pool.class_name(old.super_class)].contains(&superclass)
        || !new.interfaces.is_empty() && interfaces(new) != interfaces(old)
    {
        diagnostics.warn(
            IGNORED,
            draft.name_span,
            "this header differs from the class's, but a patch changes members only",
        );
    }
    for (attribute, written) in new.attributes.zip(&draft.attributes) {
        let is_same =
            |other: Attribute| other.name_index == attribute.name_index && other.bytes() == attribute.bytes();
        if !old.attributes.clone().any(is_same) {
            diagnostics.warn(
                IGNORED,
                written.span,
                "this differs from the class's attribute, but a patch changes members only",
            );
        }
    }
}

/// What was wrong with the class before is not the patch's fault. A missing class is a warning,
/// since libraries often have optional dependencies.
fn report_new_findings(
    old: &ClassFile,
    patched: &OutputFile,
    hierarchy: &Hierarchy,
    is_written: impl Fn(&Finding) -> bool,
    diagnostics: &mut Diagnostics,
) {
    let key = |finding: &Finding| (finding.method, finding.pc, finding.diagnostic.code());
    let before: hashbrown::HashSet<_> = jvm::verify(old.bytes, hierarchy).iter().map(key).collect();
    for mut finding in jvm::verify(&patched.bytes, hierarchy) {
        if finding.is_undecided() {
            finding.diagnostic.severity = Severity::Warning;
        }
        if is_written(&finding) || !before.contains(&key(&finding)) {
            diagnostics.push(assemble::locate(finding, &patched.map));
        }
    }
}

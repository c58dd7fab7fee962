//! Replaces and adds members of an existing class, and leaves all its other bytes as they are.
//!
//! The source is encoded against the class's own pool, so both use the same indexes and members can
//! be spliced as bytes.

use hashbrown::HashMap;

use crate::classfile::attribute::AttributeKind;
use crate::classfile::codes::{FORMAT_LIMIT, POOL_MISMATCH};
use crate::classfile::draft::{Argument, Body, ClassDraft, MemberDraft, MethodMap, Piece, SourceMap};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE};
use crate::classfile::{Attribute, ClassFile, FixedVersion, Member, OBJECT, Version};
use crate::jvm::{self, Finding, Hierarchy, Wanted};
use crate::lang::Language;
use crate::text::codes::{DUPLICATE, IGNORED, UNDEFINED};
use crate::text::{Diagnostic, Diagnostics, Location, Severity, Source, Span, literal};
use crate::tools::assemble::{self, AssembleOptions, Auto, OutputFile};

/// One class of a source.
pub struct Target {
    /// Its output path, which tells the copies in a multi-release jar apart.
    pub path: String,
    /// The name and descriptor of each member, and where it stands.
    pub members: Vec<([Vec<u8>; 2], Span)>,
}

/// The classes of a source, and the errors in it.
pub fn targets(source: &Source) -> (Vec<Target>, Vec<Diagnostic>) {
    let mut diagnostics = Diagnostics::default();
    let target = |draft: ClassDraft| {
        let text = |name| draft.pool.text(name).unwrap_or_default().to_vec();
        let member = |member: &MemberDraft| ([member.name, member.descriptor].map(text), member.name_span);
        Target { members: draft.fields.iter().chain(&draft.methods).map(member).collect(), path: draft.path }
    };
    let targets = parse(source, None, &mut diagnostics).into_iter().map(target).collect();
    (targets, diagnostics.into_sorted().into_iter().filter(Diagnostic::is_error).collect())
}

/// Patches a class with the source's class that has this [`Target::path`]. Gives no bytes after an error.
pub fn patch(
    bytes: &[u8],
    source: &Source,
    path: &str,
    hierarchy: &Hierarchy,
    verify: bool,
) -> (Option<Vec<u8>>, Vec<Diagnostic>) {
    let class =
        ClassFile::read(bytes).and_then(|class| crate::lang::jasm::obstacle(&class).map_or(Ok(class), Err));
    let class = match class {
        Ok(class) => class,
        Err(problem) => return (None, vec![problem.to_error()]),
    };
    let attempt = |auto| {
        let mut diagnostics = Diagnostics::default();
        let patched = draft_for(&class, source, path, &mut diagnostics)
            .and_then(|draft| patch_class(&class, draft, auto, hierarchy, verify, &mut diagnostics));
        (patched.filter(|_| diagnostics.error_count() == 0), diagnostics.into_sorted())
    };
    let outcome = attempt(Auto::All);
    // Some compilers leave unreachable code, whose frames cannot be computed but may be written.
    if outcome.1.iter().any(|found| found.code == jvm::codes::UNREACHABLE_CODE) {
        attempt(Auto::Missing)
    } else {
        outcome
    }
}

/// `version` is that of the class to patch, which the source cannot change.
fn parse(source: &Source, version: Option<Version>, diagnostics: &mut Diagnostics) -> Vec<ClassDraft> {
    diagnostics.extend(source.problem.clone());
    let language = Language::of(source);
    if language == Language::Jcod {
        diagnostics.error(
            crate::text::codes::SYNTAX,
            Location::Whole,
            "a patch is written in JASM or JASML, not JCOD",
        );
        return Vec::new();
    }
    let fixed_version = version.map(|version| FixedVersion { below: None, version });
    let options = AssembleOptions { fixed_version, keep_lines: true, ..AssembleOptions::default() };
    assemble::parse(source, language, &options, &mut Vec::new(), diagnostics)
}

fn draft_for(
    class: &ClassFile,
    source: &Source,
    path: &str,
    diagnostics: &mut Diagnostics,
) -> Option<ClassDraft> {
    let mut drafts =
        parse(source, Some(class.version), diagnostics).into_iter().filter(|draft| draft.path == path);
    let draft = drafts.next()?;
    if let Some(second) = drafts.next() {
        let error = Diagnostic::error(DUPLICATE, second.name_span, "this class is given twice");
        diagnostics.push(error.with_related(draft.name_span, "first given here"));
    } else if draft.pool.text(draft.this_class) != class.name() {
        let name = literal::display(class.name().unwrap_or_default());
        diagnostics.error(
            UNDEFINED,
            draft.name_span,
            format!("the class to patch is `{name}`, not this one"),
        );
    } else if (draft.access_flags ^ class.access_flags) & ACC_INTERFACE != 0 {
        // The word decides which kind of constant an untagged `invokestatic` gets.
        let word = if class.access_flags & ACC_INTERFACE != 0 { "interface" } else { "class" };
        diagnostics.error(
            UNDEFINED,
            draft.name_span,
            format!("the class to patch is declared with `{word}`"),
        );
    }
    (diagnostics.error_count() == 0).then_some(draft)
}

fn patch_class(
    class: &ClassFile,
    mut draft: ClassDraft,
    auto: Auto,
    hierarchy: &Hierarchy,
    verify: bool,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<u8>> {
    let wanted = assemble::take_wanted(&mut draft, auto, Language::Jasm);
    // What the assembler adds by itself has the span of the class's name.
    draft.attributes.retain(|attribute| attribute.span != draft.name_span);
    if !draft.pool.adopt(class) {
        refuse_raw_bytes(&draft, diagnostics);
    }
    let encoded = assemble::encode_file(
        &mut draft,
        &AssembleOptions { auto, ..AssembleOptions::default() },
        diagnostics,
    );
    if diagnostics.error_count() > 0 {
        return None;
    }
    let new =
        ClassFile::read(&encoded.bytes).inspect_err(|problem| diagnostics.push(problem.to_error())).ok()?;
    warn_of_the_rest(class, &new, &draft, diagnostics);
    let fields = merge((class, &class.fields), (&new, &new.fields), &draft.fields, diagnostics);
    let methods = merge((class, &class.methods), (&new, &new.methods), &draft.methods, diagnostics);
    let Some(bytes) = splice(class, &new, [&fields, &methods]) else {
        diagnostics.error(
            FORMAT_LIMIT,
            draft.name_span,
            "the class has no room for these members or their bootstrap methods",
        );
        return None;
    };
    let origins = || methods.iter().map(|method| method.written);
    let unwritten = MethodMap { name: draft.name_span, ..MethodMap::default() };
    let map = origins()
        .map(|written| written.map_or(&unwritten, |number| &encoded.map.methods[number]).clone())
        .collect();
    let wanted: Vec<_> =
        origins().map(|written| written.map_or(Wanted::default(), |number| wanted[number])).collect();
    let mut file =
        OutputFile { path: String::new(), bytes, map: SourceMap { methods: map, ..encoded.map.clone() } };
    if assemble::complete(&mut file, &wanted, hierarchy, diagnostics) && verify {
        let is_written =
            |finding: &Finding| finding.method.is_some_and(|method| methods[method].written.is_some());
        report_new_findings(class, &file, hierarchy, is_written, diagnostics);
    }
    Some(file.bytes)
}

/// Raw bytes may hold indexes of the source's pool, which cannot be found in them and corrected.
fn refuse_raw_bytes(draft: &ClassDraft, diagnostics: &mut Diagnostics) {
    let has_index = |piece: &Piece| matches!(piece, Piece::Bytes(bytes) if bytes.len() >= size_of::<u16>());
    for member in draft.fields.iter().chain(&draft.methods) {
        let attributes =
            member.attributes.iter().chain(member.code().into_iter().flat_map(|code| &code.attributes));
        let attributes = attributes
            .filter(|raw| matches!(&raw.body, Body::Pieces(pieces) if pieces.iter().any(has_index)));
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

/// A member of the result.
struct Merged<'a> {
    bytes: &'a [u8],
    /// Its number in the source, if it is from there.
    written: Option<usize>,
}

fn merge<'a>(
    (class, old): (&ClassFile<'a>, &[Member<'a>]),
    (new_class, new): (&ClassFile<'a>, &[Member<'a>]),
    drafts: &[MemberDraft],
    diagnostics: &mut Diagnostics,
) -> Vec<Merged<'a>> {
    let key = |class: &ClassFile<'a>, member: &Member| {
        [member.name_index, member.descriptor_index].map(|index| class.pool.utf8(index))
    };
    let mut merged: Vec<_> =
        old.iter().map(|member| Merged { bytes: member.bytes.rest(), written: None }).collect();
    let mut places: HashMap<_, _> =
        old.iter().enumerate().rev().map(|(at, member)| (key(class, member), at)).collect();
    for (number, member) in new.iter().enumerate() {
        let (at, member) =
            (*places.entry(key(new_class, member)).or_insert(merged.len()), member.bytes.rest());
        let member = Merged { bytes: member, written: Some(number) };
        match merged.get_mut(at) {
            None => merged.push(member),
            Some(Merged { written: Some(first), .. }) => {
                let error =
                    Diagnostic::error(DUPLICATE, drafts[number].name_span, "this member is given twice");
                diagnostics.push(error.with_related(drafts[*first].name_span, "first given here"));
            }
            Some(replaced) => *replaced = member,
        }
    }
    merged
}

/// The old class with the new pool, members and bootstrap methods. `None` if they do not fit.
fn splice(old: &ClassFile, new: &ClassFile, members: [&[Merged]; 2]) -> Option<Vec<u8>> {
    let count = |out: &mut Vec<u8>, count: usize| {
        u16::try_from(count).ok().map(|count| out.extend(count.to_be_bytes()))
    };
    let mut out = new.bytes[..new.pool_end].to_vec();
    out.extend([old.access_flags, old.this_class, old.super_class].into_iter().flat_map(u16::to_be_bytes));
    count(&mut out, old.interfaces.len())?;
    out.extend(old.interfaces.iter().flat_map(|interface| interface.to_be_bytes()));
    for list in members {
        count(&mut out, list.len())?;
        list.iter().for_each(|member| out.extend_from_slice(member.bytes));
    }
    let mut attributes: Vec<Attribute> = old.attributes.collect();
    if let Some(table) = new.attributes.first(AttributeKind::BootstrapMethods, &new.pool) {
        match attributes
            .iter_mut()
            .find(|attribute| attribute.kind(&old.pool) == Some(AttributeKind::BootstrapMethods))
        {
            // The new table starts with the old rows, provided that they could be read.
            Some(attribute) => attribute.body = old.bootstrap_methods().and(Some(table.body))?,
            None => attributes.push(table),
        }
    }
    count(&mut out, attributes.len())?;
    for Attribute { name_index, body } in attributes {
        out.extend(name_index.to_be_bytes());
        out.extend((body.rest().len() as u32).to_be_bytes());
        out.extend_from_slice(body.rest());
    }
    out.extend_from_slice(old.trailing);
    Some(out)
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
        let is_same = |other: Attribute| {
            other.name_index == attribute.name_index && other.body.rest() == attribute.body.rest()
        };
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
        if finding.undecided {
            finding.diagnostic.severity = Severity::Warning;
        }
        if is_written(&finding) || !before.contains(&key(&finding)) {
            diagnostics.push(assemble::locate(finding, &patched.map));
        }
    }
}

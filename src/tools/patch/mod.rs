//! Changes members of compiled classes, and leaves all their other bytes as they are.
//!
//! `job` runs a whole patch. For each class, `blocks` gathers the members that the sources give it, `class` merges them
//! and `frames` completes them. Then `check` verifies and links the new code, and `users` looks at the rest.

mod blocks;
mod check;
mod class;
pub(crate) mod codes;
mod edit;
mod frames;
mod header;
mod input;
mod job;
mod keep;
mod namesakes;
pub(super) mod origin;
mod source;
mod users;

pub(crate) use edit::PatchEdit;
pub(crate) use header::nest_members;
pub(crate) use input::{
    EntryPoint, OneClass, PatchAction, PatchContent, PatchInput, PatchTarget, Precedence, StoredClass,
};
pub(crate) use job::patch_all;
pub(crate) use origin::is_excerpt;

use crate::classfile::flags::Owner;
use crate::classfile::{ClassFile, Member};
use crate::jvm::Hierarchy;
use crate::text::{Diagnostic, Severity, Source};
use crate::tools::assemble::Assembly;
use crate::tools::disassemble::{DisassembleOptions, disassemble};

/// How to [`patch`]. Start from [`Default`].
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct PatchOptions<'a> {
    /// The other classes, for computing frames and checking the new code.
    pub hierarchy: Option<&'a Hierarchy>,
    /// Whether to give the class even if a JVM would reject it, or fail to link the new code.
    pub no_verify: bool,
    /// Whether to go ahead with a patch that is likely a mistake: one that was printed from another
    /// member, has an edited header, seems misspelt, or breaks code that it leaves alone.
    pub force: bool,
}

impl PatchOptions<'_> {
    /// Makes an error one that `force` turns into a warning. `effect` continues "--force".
    pub(crate) fn refuse(&self, mut error: Diagnostic, effect: &str) -> Diagnostic {
        if self.force {
            error.severity = Severity::Warning;
            return error;
        }
        let help = match error.help.take() {
            Some(question) if question.ends_with('?') => format!("{question} --force {effect}"),
            Some(advice) => format!("{advice}; --force {effect}"),
            None => format!("--force {effect}"),
        };
        error.with_help(help)
    }
}

/// What [`patch`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Patched {
    /// The new class file. There is none after an error.
    pub bytes: Option<Vec<u8>>,
    /// Errors and warnings: first those in the source, in order of position.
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
    let mut assembly = patch_one(class_file, source, options);
    let bytes = assembly.files.pop().filter(|_| !assembly.has_errors()).map(|file| file.bytes);
    Patched { bytes, diagnostics: assembly.diagnostics }
}

/// For an editor: the patched class with its source map, even if a JVM would reject it.
pub(crate) fn preview(class_file: &[u8], source: &Source, hierarchy: &Hierarchy) -> Assembly {
    let options = PatchOptions { hierarchy: Some(hierarchy), ..PatchOptions::default() };
    let mut assembly = patch_one(class_file, source, &options);
    // A lone class has no path as a target, but an editor tells classes from other files by theirs.
    let path = ClassFile::read(class_file).ok().as_ref().and_then(super::disassemble::own_path);
    for file in &mut assembly.files {
        file.path = path.clone().unwrap_or_else(|| "unnamed.class".into());
    }
    assembly
}

/// One member as `jdis --method` prints it.
pub(crate) fn excerpt(class_file: &[u8], name: &[u8], descriptor: &[u8]) -> String {
    let mut options = DisassembleOptions::default();
    let mut text = Vec::new();
    let selects = |own_name: &[u8], own_descriptor: &[u8]| (own_name, own_descriptor) == (name, descriptor);
    options.print.members = Some(&selects);
    disassemble(class_file, &options, &mut text);
    String::from_utf8_lossy(&text).into_owned()
}

fn patch_one(class_file: &[u8], source: &Source, options: &PatchOptions) -> Assembly {
    let no_classes = Hierarchy::default();
    let target = OneClass {
        class_file,
        hierarchy: options.hierarchy.unwrap_or(&no_classes),
        older_hierarchy: &|_| None,
        clients: &|_| {},
    };
    let input = PatchInput {
        name: source.name(),
        action: PatchAction::Merge,
        content: PatchContent::Source(source),
        copy: None,
    };
    let result = patch_all(&target, &[input], &[], options);
    let mut diagnostics: Vec<_> = result.diagnostics.into_iter().flatten().collect();
    diagnostics.extend(result.about_target.into_iter().map(|message| message.diagnostic));
    Assembly { files: result.classes.into_values().flatten().collect(), diagnostics, ..Assembly::default() }
}

fn members_of<'c, 'a>(class: &'c ClassFile<'a>) -> impl Iterator<Item = (&'c Member<'a>, Owner)> {
    let fields = class.fields.iter().map(|field| (field, Owner::Field));
    fields.chain(class.methods.iter().map(|method| (method, Owner::Method)))
}

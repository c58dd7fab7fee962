//! Changes members of compiled classes, and leaves all their other bytes as they are.
//!
//! `job` runs a whole patch. For each class of a source, `class` merges the members and `frames`
//! completes them. Then `check` verifies and links the new code, and `users` looks at the rest.

mod check;
mod class;
pub mod codes;
mod frames;
mod input;
mod job;
mod keep;
mod log;
pub(super) mod origin;
mod source;
mod users;

pub use input::{Input, Stored, Target};
pub use job::{Outcome, patch_all};
pub use log::Edit;
pub use origin::is_excerpt;

use crate::classfile::flags::Owner;
use crate::classfile::{ClassFile, Member};
use crate::jvm::Hierarchy;
use crate::text::literal::display;
use crate::text::{Diagnostic, Source, mutf8};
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
    /// Whether to replace a member that is not the one which the source was printed from.
    pub force: bool,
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
pub fn preview(class_file: &[u8], source: &Source, hierarchy: &Hierarchy) -> Assembly {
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
pub fn excerpt(class_file: &[u8], name: &[u8], descriptor: &[u8]) -> String {
    let (mut options, mut text) = (DisassembleOptions::default(), Vec::new());
    let selects = |own_name: &[u8], own_descriptor: &[u8]| (own_name, own_descriptor) == (name, descriptor);
    options.print.members = Some(&selects);
    disassemble(class_file, &options, &mut text);
    String::from_utf8_lossy(&text).into_owned()
}

fn patch_one(class_file: &[u8], source: &Source, options: &PatchOptions) -> Assembly {
    let own = Hierarchy::default();
    let target = OneClass { class_file, hierarchy: options.hierarchy.unwrap_or(&own) };
    let inputs = [Input::Fix(source.name().into(), source)];
    let Outcome { classes, diagnostics, about_target, .. } = patch_all(&target, &inputs, &[], options);
    let diagnostics =
        diagnostics.into_iter().flatten().chain(about_target.into_iter().map(|it| it.1)).collect();
    Assembly { files: classes.into_values().flatten().collect(), diagnostics, ..Assembly::default() }
}

/// A class file as a [`Target`].
pub struct OneClass<'a> {
    pub class_file: &'a [u8],
    pub hierarchy: &'a Hierarchy,
}

impl Target for OneClass<'_> {
    fn classes(&self) -> Vec<Stored> {
        let name = ClassFile::read(self.class_file).ok().and_then(|class| mutf8::decode(class.name()?));
        vec![Stored { name: name.unwrap_or_default(), path: String::new() }]
    }

    fn prefix(&self) -> Option<String> {
        None
    }

    fn read(&self, _: usize) -> Result<Vec<u8>, Box<Diagnostic>> {
        Ok(self.class_file.into())
    }

    fn is_hidden(&self, _: usize) -> bool {
        false
    }

    fn hierarchy(&self, _: Option<usize>) -> &Hierarchy {
        self.hierarchy
    }

    fn each_client(&self, _: &mut dyn FnMut(&[u8])) {}
}

/// The name and the descriptor of a member.
type Key = [Vec<u8>; 2];

fn key_of(class: &ClassFile, member: &Member) -> Key {
    [member.name_index, member.descriptor_index]
        .map(|index| class.pool.utf8(index).unwrap_or_default().into())
}

fn spell([name, descriptor]: &Key) -> String {
    format!("{}:{}", display(name), display(descriptor))
}

fn members_of<'c, 'a>(class: &'c ClassFile<'a>) -> impl Iterator<Item = (&'c Member<'a>, Owner)> {
    let fields = class.fields.iter().map(|field| (field, Owner::Field));
    fields.chain(class.methods.iter().map(|method| (method, Owner::Method)))
}

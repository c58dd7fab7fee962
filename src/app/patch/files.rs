//! The sources and class files that a patch is made of.

use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use super::Patch;
use crate::classfile::attribute::InnerClasses;
use crate::classfile::folders::VERSIONS;
use crate::classfile::{ClassFile, MAGIC};
use crate::files::archive::has_extension;
use crate::files::input::{Buffer, Inputs, SOURCE_EXTENSIONS, read_file};
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::limits;
use crate::text::{Diagnostic, Location, Source, mutf8};
use crate::tools::diff::{DiffOptions, diff};
use crate::tools::patch::codes::NESTED_CLASS_LEFT_OUT;
use crate::tools::patch::{PatchAction, PatchContent, PatchInput, PatchOptions};

#[derive(Clone, Debug)]
pub(crate) struct PatchFile {
    /// As messages call it.
    name: String,
    /// Without its folder.
    file_name: String,
    disk_path: Option<PathBuf>,
    bytes: Vec<u8>,
    action: PatchAction,
}

impl Patch {
    pub(super) fn read_files(&self) -> Result<Vec<PatchFile>, Failure> {
        let mut files = Vec::new();
        read_all(&self.add, PatchAction::Add, &mut files)?;
        read_all(&self.sources, PatchAction::Merge, &mut files)?;
        files.extend(self.in_memory.iter().cloned());
        Ok(files)
    }
}

fn read_all(paths: &[PathBuf], action: PatchAction, files: &mut Vec<PatchFile>) -> Result<(), Failure> {
    let extensions = [SOURCE_EXTENSIONS, &["class"]].concat();
    let mut buffer = Buffer::default();
    for inputs in Inputs::open(paths, limits::SOURCE_SIZE).each() {
        let count = files.len();
        for input in inputs.matching(&extensions) {
            files.push(PatchFile {
                name: input.name(),
                file_name: input.file_name().into_owned(),
                disk_path: input.disk_path().map(PathBuf::from),
                bytes: input.read(limits::SOURCE_SIZE, &mut buffer)?.to_vec(),
                action,
            });
        }
        if files.len() == count {
            return Err(Failure::new(
                codes::NOTHING_FOUND,
                inputs.name(),
                "has no source or class to patch with",
            ));
        }
    }
    Ok(())
}

impl PatchFile {
    pub(crate) fn in_memory(name: &str, bytes: Vec<u8>, action: PatchAction) -> Self {
        let file_name = name.rsplit('/').next().unwrap_or(name);
        PatchFile { name: name.into(), file_name: file_name.into(), disk_path: None, bytes, action }
    }

    pub(crate) fn disk_path(&self) -> Option<&Path> {
        self.disk_path.as_deref()
    }

    fn is_class_file(&self) -> bool {
        self.bytes.starts_with(&MAGIC.to_be_bytes()) || has_extension(&self.file_name, &["class"])
    }

    pub(crate) fn source(&self) -> Option<Source<'_>> {
        (!self.is_class_file()).then(|| Source::new(&self.file_name, &self.bytes))
    }

    /// `source` is what [`PatchFile::source`] gave.
    pub(crate) fn input<'a>(&'a self, source: Option<&'a Source<'a>>, patch: &'a Patch) -> PatchInput<'a> {
        let content = source.map_or(PatchContent::ClassFile(&self.bytes), PatchContent::Source);
        let copy =
            patch.copy.as_deref().filter(|_| self.action != PatchAction::Add).or(self.versioned_path());
        PatchInput { name: &self.name, action: self.action, content, copy }
    }

    /// A class file that lies in the folder of a release is for that folder of a multi-release jar.
    fn versioned_path(&self) -> Option<&str> {
        let start = self.name.rfind(VERSIONS).filter(|_| self.is_class_file())?;
        Some(&self.name[start..])
    }
}

/// A change in an anonymous or nested class is not in the file of its outer class. So this refuses a
/// class file beside which such a class lies that differs from the target's, and is not given.
/// `diagnostics` has a list for each of `files`.
pub(crate) fn refuse_left_out_nested_classes(
    files: &[PatchFile],
    target: &Hierarchy,
    options: &PatchOptions,
    diagnostics: &mut [Vec<Diagnostic>],
) {
    let classes: Vec<_> = files.iter().map(|file| ClassFile::read(&file.bytes).ok()).collect();
    let given: HashSet<&[u8]> = classes.iter().flatten().filter_map(ClassFile::name).collect();
    for ((file, class), diagnostics) in files.iter().zip(&classes).zip(diagnostics) {
        let (Some(path), Some(class)) = (&file.disk_path, class) else { continue };
        for nested in nested_classes(class).into_iter().filter(|nested| !given.contains(nested)) {
            let Some(sibling) = changed_sibling(path, nested, target) else { continue };
            let message = format!("its nested class {} differs from the target's too", sibling.display());
            let error = Diagnostic::error(NESTED_CLASS_LEFT_OUT, Location::Whole, message);
            let help = "give the files of the nested classes as well";
            diagnostics.push(options.refuse(error.with_help(help), "leaves them as they are"));
        }
    }
}

fn nested_classes<'a>(class: &ClassFile<'a>) -> Vec<&'a [u8]> {
    let prefix = [class.name().unwrap_or_default(), b"$"].concat();
    let rows = class.attributes.get::<InnerClasses>(&class.pool).into_iter().flat_map(|table| table.classes);
    let names = rows.filter_map(|row| class.pool.class_name(row.inner_class_info_index));
    names.filter(|name| name.starts_with(&prefix)).collect()
}

/// The file of `class` beside `path`, if the target has that class with another meaning.
fn changed_sibling(path: &Path, class: &[u8], target: &Hierarchy) -> Option<PathBuf> {
    let name = mutf8::decode(class)?;
    let sibling = path.with_file_name(Path::new(&format!("{name}.class")).file_name()?);
    let old = target.class_file(class).filter(|_| sibling.is_file())?;
    let mut buffer = Buffer::default();
    let new = read_file(&sibling, limits::CLASS_SIZE, &mut buffer).ok()?;
    (!diff(&old, new, DiffOptions::MEANING).is_empty()).then_some(sibling)
}

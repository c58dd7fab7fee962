//! `--add`: puts new classes into the target.

use super::Job;

use crate::classfile::ClassFile;
use crate::classfile::folders::is_nested;
use crate::text::codes::{DUPLICATE, IGNORED};
use crate::text::{Diagnostic, Location, Span};
use crate::tools::assemble::{self, AssembleOptions, Auto, OutputFile, Purpose};
use crate::tools::disassemble::own_path;
use crate::tools::patch::input::Input;
use crate::tools::patch::log::Edit;

impl Job<'_> {
    /// The frames of a new class may need one that a later input has.
    pub(super) fn introduce_new_classes(&self) {
        let (hierarchy, options) = (
            self.target.hierarchy(None),
            AssembleOptions { purpose: Purpose::Headers, ..AssembleOptions::default() },
        );
        let new: Vec<_> = self.inputs.iter().filter(|input| !matches!(input, Input::Fix(..))).collect();
        for input in new.iter().filter(|_| new.len() > 1) {
            if let Input::NewClassFile(_, bytes) = input {
                hierarchy.add(bytes);
            }
            let files =
                input.source().into_iter().flat_map(|source| assemble::assemble(source, &options).files);
            files.for_each(|file| hierarchy.add_draft(&file.bytes));
        }
    }

    /// Adds the classes of an input that has new ones, to the target and to `added`.
    pub(super) fn add(&mut self, input: usize, mut added: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let files = match &self.inputs[input] {
            Input::Fix(..) => return added,
            Input::NewClassFile(_, bytes) => {
                vec![OutputFile::new(String::new(), bytes.to_vec())]
            }
            Input::NewClasses(_, source) => {
                let hierarchy = self.target.hierarchy(None);
                let options = AssembleOptions {
                    auto: Auto::Missing,
                    hierarchy: Some(hierarchy),
                    ..AssembleOptions::default()
                };
                let assembly = assemble::assemble(source, &options);
                self.diagnostics[input].extend(assembly.diagnostics);
                assembly.files
            }
        };
        for file in files {
            let at = if file.map.span == Span::default() { Location::Whole } else { file.map.class.into() };
            match self.path_for(&file, at) {
                Err(error) => self.diagnostics[input].push(*error),
                Ok((edit, methods)) => {
                    let class = self.touched.entry(edit.path.clone()).or_default();
                    (class.new, class.map, class.input) = (Some(file.bytes.clone()), file.map, Some(input));
                    class.method_inputs = (0..methods).map(|place| (place, input)).collect();
                    self.outcome.edits.push(edit);
                    added.push(file.bytes);
                }
            }
        }
        added
    }

    /// Where a new class goes, which is beside the application's own, and how many methods it has.
    fn path_for(&self, file: &OutputFile, at: Location) -> Result<(Edit, usize), Box<Diagnostic>> {
        let class = ClassFile::read(&file.bytes).map_err(|problem| problem.to_error())?;
        let refuse = |code, message: String| Diagnostic::error(code, at, message);
        let prefix = self
            .prefix
            .as_ref()
            .ok_or_else(|| refuse(IGNORED, "a class can be added only to an archive".into()))?;
        let own_path = own_path(&class)
            .ok_or_else(|| refuse(IGNORED, "this class has no name that is fit for a file".into()))?;
        let path = match file.path.strip_suffix(&own_path) {
            Some(folder) if is_nested(folder) && !folder.contains("..") => {
                format!("{prefix}{}", file.path)
            }
            _ => format!("{prefix}{}{own_path}", self.root),
        };
        if self.touched.get(&path).map_or(self.by_path.contains_key(&*path), |class| class.new.is_some()) {
            let help =
                "to change members, give a source without --add; to replace the class, --remove it too";
            return Err(refuse(DUPLICATE, format!("the target has {path} already")).with_help(help).into());
        }
        Ok((Edit::new("added", &class, None, &path), class.methods.len()))
    }
}

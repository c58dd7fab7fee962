//! Chooses among the copies of a class, and names those that a patch leaves as they are.

use hashbrown::HashSet;

use super::PatchRun;
use crate::classfile::ClassFile;
use crate::classfile::folders::is_nested;
use crate::text::{Diagnostic, Location, mutf8};
use crate::tools::patch::codes::OTHER_COPY;
use crate::tools::patch::input::Precedence;
use crate::tools::patch::origin::ExcerptMarks;
use crate::tools::patch::source::ClassHeading;

impl PatchRun<'_> {
    /// The copies of a class that are not removed.
    pub(super) fn copies(&self, name: &str) -> Vec<usize> {
        let places = self.by_name.get(name).into_iter().flatten().copied();
        places.filter(|&place| !self.is_removed(place)).collect()
    }

    /// The one of `copies` that Java loads.
    pub(super) fn best_copy(&self, copies: &[usize]) -> Option<usize> {
        match copies {
            [only] => Some(*only),
            _ => copies.iter().copied().min_by_key(|&place| self.target.precedence(place)),
        }
    }

    /// The class at a path of the target itself, or else a copy whose path ends so.
    pub(super) fn copy_at(&self, name: &str, path: &str) -> Option<usize> {
        let prefix = self.prefix.as_deref().unwrap_or_default();
        let exact = [&format!("{prefix}{path}"), path].into_iter().find_map(|path| self.by_path.get(path));
        if let Some(&place) = exact {
            return (!self.is_removed(place)).then_some(place);
        }
        let mut copies = self.copies(name);
        copies.retain(|&place| self.stored[place].path.ends_with(path));
        self.best_copy(&copies)
    }

    /// The copy that a text without a `file` statement was made from, or else the one that Java loads.
    /// The copies that other texts are `stated` for come last.
    pub(super) fn copy_for(&mut self, heading: &ClassHeading, stated: &HashSet<usize>) -> Option<usize> {
        let copies = self.copies(&heading.name);
        if copies.len() < 2 {
            return copies.first().copied();
        }
        copies.into_iter().min_by_key(|&place| {
            let is_taken = stated.contains(&place);
            (
                is_taken,
                !self.is_shown_file(heading, place),
                !self.fits(heading, place),
                self.target.precedence(place),
            )
        })
    }

    /// A path at the top says nothing, for the text may come from a jar that had only that copy.
    fn is_shown_file(&self, heading: &ClassHeading, place: usize) -> bool {
        let path = &self.stored[place].path;
        let is_below_top = is_nested(path) || path.contains('!');
        is_below_top && heading.shown_file.as_ref().is_some_and(|file| file.ends_with(&format!("!{path}")))
    }

    fn fits(&mut self, heading: &ClassHeading, place: usize) -> bool {
        let marks = self.marks_of_copies.entry(place).or_insert_with(|| {
            let bytes = self.target.read(place).ok()?;
            Some(ExcerptMarks::of_all(&ClassFile::read(&bytes).ok()?))
        });
        marks.as_ref().is_some_and(|marks| heading.marks.fits(marks))
    }

    /// Warns of each copy that is left as it is, of a class that an input has changed or added.
    pub(super) fn name_other_copies(&mut self) {
        let mut others = Vec::new();
        for class in self.touched.values().filter(|class| class.input.is_some()) {
            let new = class.new.as_deref().and_then(|bytes| ClassFile::read(bytes).ok());
            let Some(name) = new.and_then(|new| mutf8::decode(new.name()?)) else { continue };
            // Each jar has a descriptor of its own.
            if name != "module-info" {
                others.extend(self.copies(&name));
            }
        }
        others.sort_unstable();
        others.dedup();
        for place in others {
            let path = &self.stored[place].path;
            if self.touched.get(path).is_some_and(|class| class.input.is_some()) {
                continue;
            }
            let message = match self.target.precedence(place) {
                Precedence::Loaded => "this copy of the class, which Java loads, is not patched",
                _ => "this copy of the class is not patched",
            };
            let path = path.strip_prefix(self.prefix.as_deref().unwrap_or_default()).unwrap_or(path);
            let help = format!("to patch it, start a source with `file \"{path}\";`");
            self.report(
                Some(place),
                Diagnostic::warning(OTHER_COPY, Location::Whole, message).with_help(help),
            );
        }
    }
}

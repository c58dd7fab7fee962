//! What a run of `patch` works on.

use crate::jvm::Hierarchy;
use crate::text::{Diagnostic, Source};

/// A file that says what to change. Each has the name by which messages call it.
pub enum Input<'a> {
    /// Its members replace those of the target's classes, or are added to them.
    Fix(String, &'a Source<'a>),
    NewClasses(String, &'a Source<'a>),
    NewClassFile(String, &'a [u8]),
}

impl<'a> Input<'a> {
    pub fn name(&self) -> &str {
        let (Input::Fix(name, _) | Input::NewClasses(name, _) | Input::NewClassFile(name, _)) = self;
        name
    }

    pub fn source(&self) -> Option<&Source<'a>> {
        if let Input::Fix(_, source) | Input::NewClasses(_, source) = self { Some(source) } else { None }
    }
}

/// A class of a [`Target`].
#[derive(Default)]
pub struct Stored {
    pub name: String,
    /// From the outermost archive, such as `BOOT-INF/lib/b.jar!a/B.class`.
    pub path: String,
}

/// An archive or a class file. A class is asked for by its place among [`Target::classes`].
pub trait Target {
    fn classes(&self) -> Vec<Stored>;
    /// What the paths of an archive's own entries start with. `None` for a class file.
    fn prefix(&self) -> Option<String>;
    fn read(&self, class: usize) -> Result<Vec<u8>, Box<Diagnostic>>;
    /// Whether Java loads another copy.
    fn is_hidden(&self, class: usize) -> bool;
    /// What a class is judged beside, or else most of them.
    fn hierarchy(&self, class: Option<usize>) -> &Hierarchy;
    /// Visits the classes outside the target that may use it.
    fn each_client(&self, visit: &mut dyn FnMut(&[u8]));
}

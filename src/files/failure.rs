//! What goes wrong with a file.

use std::fmt::Display;
use std::io;
use std::path::Path;

use super::codes;
use crate::text::{Diagnostic, DiagnosticCode, Location};

/// A problem with a file as a whole, such as that it cannot be read.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The file, as messages name it.
    pub name: String,
    /// What is wrong with it.
    pub diagnostic: Box<Diagnostic>,
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {}", self.name, self.diagnostic)
    }
}

impl std::error::Error for Failure {}

#[doc(hidden)]
impl Failure {
    pub fn new(code: &'static DiagnosticCode, name: impl Display, message: impl Into<String>) -> Self {
        Failure {
            name: name.to_string(),
            diagnostic: Box::new(Diagnostic::error(code, Location::Whole, message)),
        }
    }

    pub(crate) fn warning(
        code: &'static DiagnosticCode,
        name: impl Display,
        message: impl Into<String>,
    ) -> Self {
        let diagnostic = Box::new(Diagnostic::warning(code, Location::Whole, message));
        Failure { name: name.to_string(), diagnostic }
    }

    pub fn reading(path: &Path, error: &io::Error) -> Self {
        Failure::new(codes::CANNOT_READ, path.display(), format!("cannot be read: {error}"))
    }

    pub fn writing(path: &Path, error: &io::Error) -> Self {
        Failure::new(codes::CANNOT_WRITE, path.display(), format!("cannot be written: {error}"))
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.diagnostic.help = Some(help.into());
        self
    }
}

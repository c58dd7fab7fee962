//! The notations for class files. None knows another's syntax.

pub mod cursor;
pub mod jasm;
pub mod jasmin;
pub mod jasml;
pub mod jcod;
mod labels;

use crate::text::Source;

/// A notation for class files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// OpenJDK's assembly language.
    Jasm,
    /// OpenJDK's notation for a file's bytes.
    Jcod,
    /// The Java-like assembly language.
    Jasml,
    /// The assembly language of compiler courses. It is read, but never printed.
    Jasmin,
}

impl Language {
    /// By the extension, and for any but `.jcod`, `.jasml` and `.j` by the content.
    #[doc(hidden)]
    pub fn of(source: &Source) -> Language {
        let extension = source.name().rsplit_once('.').map_or("", |(_, extension)| extension);
        if extension.eq_ignore_ascii_case("jcod") {
            Language::Jcod
        } else if extension.eq_ignore_ascii_case("j") || jasmin::is_jasmin(source.text()) {
            Language::Jasmin
        } else if extension.eq_ignore_ascii_case("jasml") || jasml::is_jasml(source.text()) {
            Language::Jasml
        } else if jasm::is_jcod(source.text()) {
            Language::Jcod
        } else {
            Language::Jasm
        }
    }
}

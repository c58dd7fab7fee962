//! The notations for class files. None knows another's syntax.

pub(crate) mod cursor;
mod decoding;
mod expectation;
pub(crate) mod jasm;
pub(crate) mod jasmin;
pub(crate) mod jasml;
pub(crate) mod jcod;
mod labels;

pub(crate) use decoding::check_decoding;
pub(crate) use expectation::Expectation;

use crate::text::{Source, Span};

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

/// Where the tokens of a text are. Between them lie only blanks, line ends and comments.
pub(crate) fn token_spans(text: &str, language: Language) -> impl Iterator<Item = Span> {
    let mut jasm = jasm::lexer::Lexer::new(text);
    let mut jcod = jcod::lexer::Lexer::new(text);
    let mut at = 0;
    let mut next_of_cursor = move |token_at: fn(&str, usize) -> cursor::Token| loop {
        let token = token_at(text, at);
        at = token.span.end as usize;
        match token.kind {
            cursor::Kind::End => return None,
            cursor::Kind::LineEnd => {}
            _ => return Some(token.span),
        }
    };
    std::iter::from_fn(move || match language {
        Language::Jasm => Some(jasm.next()?.span),
        Language::Jcod => {
            let token = jcod.next_token();
            (token.kind != jcod::lexer::Kind::End).then_some(token.span)
        }
        Language::Jasml => next_of_cursor(|text, at| jasml::lexer::Lexer { text, at }.next_token()),
        Language::Jasmin => next_of_cursor(jasmin::token_at),
    })
}

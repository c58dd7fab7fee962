//! The error for a character that starts no token. Skipping one would change a value: `−5` to 5.

use super::Parser;
use crate::lang::jasm::codes::STRAY_CHARACTER;
use crate::lang::jasm::lexer;
use crate::text::{Diagnostic, Span, stray};

impl Parser<'_> {
    #[cold]
    pub(super) fn stray_character(&mut self, span: Span) {
        if self.follows_stray_character(span) {
            return;
        }
        let message = format!("`{}` starts no token", self.spelling(span).escape_debug());
        let mut error = Diagnostic::error(STRAY_CHARACTER, span, message.replace("\\'", "'"));
        error.help = Some(stray_help(&self.text[span.start as usize..]));
        self.report(error);
    }

    /// Whether the statement has this error already, as it has at the second of two quotes.
    fn follows_stray_character(&self, span: Span) -> bool {
        const NEAR: usize = 200;
        let latest = self.diagnostics.errors().next_back().filter(|error| error.code == STRAY_CHARACTER);
        let between = latest.and_then(|error| self.text.get(error.offset()?..span.start as usize));
        between.is_some_and(|text| text.len() < NEAR && !text.contains([';', '\n', '\r']))
    }
}

/// What to write in place of the character that `text` starts with.
fn stray_help(text: &str) -> String {
    let mut characters = text.chars();
    let character = characters.next().unwrap_or_default();
    let rest = characters.as_str();
    match (character, lexer::value_name(rest)) {
        ('#', "let") => "a definition is `#let NAME = VALUE;`".into(),
        ('#', "repeat") => "a repetition is `#repeat NAME in FIRST..END { … }`".into(),
        ('#', "") if rest.starts_with('[') => {
            "the markers are `#[auto]`, `#[expect(…)]` and `#[allow(…)]`, each on one line".into()
        }
        ('#', _) => "a pool index is written as `#12`, and a comment starts with `//`".into(),
        ('&', name) if (1..=60).contains(&name.len()) => {
            format!("no `#let`, `#repeat` or -D defines `{name}` here")
        }
        ('\'', _) => match (characters.next(), characters.next()) {
            (Some(quoted), Some('\'')) => {
                format!("write the character's number, {}, or a string in double quotes", u32::from(quoted))
            }
            _ => "a string has double quotes, and a character is written as its number".into(),
        },
        _ => stray::replacement_help(character)
            .unwrap_or_else(|| "delete it, or put the name that it belongs to in double quotes".into()),
    }
}

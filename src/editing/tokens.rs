//! The tokens of any language as pieces of text, which is all that editing needs of them.

use std::ops::Range;

use crate::lang::{Language, jasm, jcod};

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_number(self) -> bool {
        self.text.starts_with(|first: char| first.is_ascii_digit())
    }

    /// 1 if it opens a brace, and -1 if it closes one.
    pub fn depth_change(self) -> i32 {
        i32::from(matches!(self.text, "{" | "#{")) - i32::from(self.text == "}")
    }

    pub fn is_switch(self) -> bool {
        matches!(self.text, "tableswitch" | "lookupswitch")
    }

    /// Whether a new statement starts after it.
    pub fn ends_statement(self) -> bool {
        matches!(self.text, ";" | "{" | "}")
    }
}

/// The tokens of `text[range]`. JASML's words are close enough to JASM's for the uses here.
pub fn tokens(text: &str, range: Range<usize>, language: Language) -> impl Iterator<Item = Token<'_>> {
    let part = &text[range.clone()];
    let (mut jasm, mut jcod) = (jasm::lexer::Lexer::new(part), jcod::lexer::Lexer::new(part));
    std::iter::from_fn(move || {
        let span = match language {
            Language::Jcod => {
                Some(jcod.next_token()).filter(|token| token.kind != jcod::lexer::Kind::End)?.span
            }
            _ => jasm.next()?.span,
        };
        Some(Token { text: &part[span.range()], start: range.start + span.start as usize })
    })
}

/// The comments in `text[gap]`, which lies between two tokens.
pub fn comments(text: &str, gap: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut at = gap.start;
    std::iter::from_fn(move || {
        let start = at + text[at..gap.end].find('/')?;
        let rest = &text[start..gap.end];
        let size = match rest.strip_prefix("/*") {
            Some(inside) => inside.find("*/").map(|end| end + "/**/".len()),
            None => rest.find(['\n', '\r']),
        };
        at = start + size.unwrap_or(rest.len());
        Some(start..at)
    })
}

/// The part of a statement of code after its offset and its labels.
pub fn without_labels<'s, 'a>(mut statement: &'s [Token<'a>]) -> &'s [Token<'a>] {
    loop {
        statement = match statement {
            [first, rest @ ..] if first.is_number() || first.text == ":" => rest,
            [_, colon, rest @ ..] if colon.text == ":" => rest,
            _ => return statement,
        };
    }
}

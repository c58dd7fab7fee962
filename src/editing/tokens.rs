//! The tokens of any language as pieces of text, which is all that editing needs of them.

use std::ops::Range;

use crate::classfile::opcode::Opcode;
use crate::lang::{Language, token_spans};
use crate::text::Span;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TextToken<'a> {
    pub text: &'a str,
    pub start: usize,
}

impl TextToken<'_> {
    pub(crate) fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub(crate) fn is_number(self) -> bool {
        self.text.starts_with(|first: char| first.is_ascii_digit())
    }

    /// Such as `#12`.
    pub(crate) fn is_index(self) -> bool {
        matches!(self.text.as_bytes(), [b'#', b'0'..=b'9', ..])
    }

    /// Such as `#[auto]`.
    pub(crate) fn is_marker(self) -> bool {
        self.text.starts_with("#[")
    }

    /// Its place without its quotes.
    pub(crate) fn unquoted(self) -> Range<usize> {
        let inside = self.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inside.map_or(self.start..self.end(), |_| self.start + 1..self.end() - 1)
    }

    /// The instruction that it names.
    pub(crate) fn opcode(self) -> Option<&'static Opcode> {
        let find = |mnemonic: &str| Opcode::from_any_mnemonic(mnemonic.as_bytes());
        find(self.text).or_else(|| find(self.text.strip_suffix("_w")?))
    }

    /// 1 if it opens a brace, and -1 if it closes one.
    pub(crate) fn depth_change(self) -> i32 {
        i32::from(matches!(self.text, "{" | "#{")) - i32::from(self.text == "}")
    }

    pub(crate) fn is_switch(self) -> bool {
        matches!(self.text, "tableswitch" | "lookupswitch")
    }

    /// Whether a new statement starts after it.
    pub(crate) fn ends_statement(self) -> bool {
        matches!(self.text, ";" | "{" | "}")
    }
}

/// The tokens of `text[range]`.
pub(crate) fn tokens(
    text: &str,
    range: Range<usize>,
    language: Language,
) -> impl Iterator<Item = TextToken<'_>> {
    let part = &text[range.clone()];
    let token =
        move |span: Span| TextToken { text: &part[span.range()], start: range.start + span.start as usize };
    token_spans(part, language).map(token)
}

/// The comments in `text[gap]`, which lies between two tokens of any language. Jasmin's start with `;`.
pub(crate) fn comments(text: &str, gap: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut at = gap.start;
    std::iter::from_fn(move || {
        let start = at + text[at..gap.end].find(['/', ';'])?;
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
pub(crate) fn without_labels<'s, 'a>(mut statement: &'s [TextToken<'a>]) -> &'s [TextToken<'a>] {
    loop {
        statement = match statement {
            [first, rest @ ..] if first.is_number() || first.text == ":" => rest,
            [_, colon, rest @ ..] if colon.text == ":" => rest,
            _ => return statement,
        };
    }
}

//! A short cut through the bulk of JASM: a line of which only the first token and the end matter.
//!
//! It takes no line that has a brace, a marker or an `&`, and stops before a comment.

use crate::editing::tokens::TextToken;
use crate::lang::jasm::lexer;
use crate::text::scan;

pub(crate) struct PlainLine<'a> {
    pub first: TextToken<'a>,
    /// The rest of the text, if a colon follows the first token.
    pub after_colon: Option<&'a str>,
    pub ending: LineEnding,
    /// The end of its last token.
    pub end: usize,
}

pub(crate) enum LineEnding {
    Semicolon,
    /// The line is its first token and a colon.
    Colon,
    /// The statement goes on.
    Open,
}

/// The line after the token that ends at `done`, if nothing else stands between them.
#[inline]
pub(crate) fn next_line(text: &str, done: usize) -> Option<PlainLine<'_>> {
    let bytes = text.as_bytes();
    if !matches!(bytes.get(done)?, b'\n' | b'\r') {
        return None;
    }
    let start = scan::inner_run_end(bytes, done, |block| block.among(b" \n\r"))?;
    let first_end = match bytes[start..] {
        [b'#', b'0'..=b'9', ..] => scan::inner_run_end(bytes, start + 1, |block| block.within(b'0', b'9'))?,
        _ => lexer::ascii_word_end(bytes, start)?,
    };
    let after_colon = match bytes[first_end..] {
        [b':', ..] => Some(&text[first_end + 1..]),
        [b';', ..] | [b' ', b'!'..=b'.' | b'0'..=b'9' | b';'..=b'~', ..] => None,
        _ => return None,
    };
    let end = statement_end(bytes, first_end)?;
    let ending = match bytes[end - 1] {
        b';' => LineEnding::Semicolon,
        b':' if end == first_end + 1 => LineEnding::Colon,
        // The last token could be a label, or a switch whose brace follows.
        _ if bytes[..end].ends_with(b"switch") || text[end..].trim_ascii_start().starts_with([':', '/']) => {
            return None;
        }
        b'"' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => LineEnding::Open,
        _ => return None,
    };
    Some(PlainLine { first: TextToken { text: &text[start..first_end], start }, after_colon, ending, end })
}

/// The offset after the first `;`, or else of the end of the line.
#[inline]
fn statement_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    if bytes[at] == b';' {
        return Some(at + 1);
    }
    loop {
        at = scan::inner_run_end(bytes, at, |block| {
            !(block.among(b";\"\n\r#&{}\\") | block.comment_starts())
        })?;
        at = match bytes[at..] {
            [b';', ..] => return Some(at + 1),
            [b'\n' | b'\r', ..] => return Some(at),
            [b'"', ..] => {
                let end = scan::inner_run_end(bytes, at + 1, |block| !block.among(b"\"\\\n\r"))?;
                (bytes[end] == b'"').then_some(end + 1)?
            }
            [b'#', b'0'..=b'9', ..] => at + 1,
            [b'/', next, ..] if next != b'/' && next != b'*' => at + 1,
            _ => return None,
        };
    }
}

//! Splits Jasmin text into tokens. Only blanks, `:` and `=` end a word, so a `;` starts a comment
//! only where a token could start, and `Ljava/lang/String;` is one word.

use crate::lang::cursor::{Kind, Token};
use crate::text::scan::line_end;
use crate::text::{Span, stray};

/// The first token from `start` on. A name in single quotes is a [`Kind::Char`].
pub(crate) fn token_at(text: &str, mut start: usize) -> Token {
    let bytes = text.as_bytes();
    let (kind, end) = loop {
        break match bytes[start..] {
            [] => (Kind::End, start),
            [b'\r', b'\n', ..] => (Kind::LineEnd, start + 2),
            [b'\n' | b'\r', ..] => (Kind::LineEnd, start + 1),
            [byte, ..] if is_blank(byte) => {
                start += 1;
                continue;
            }
            [b';', ..] => {
                start = line_end(bytes, start);
                continue;
            }
            [mark @ (b':' | b'='), ..] => (Kind::Mark(mark), start + 1),
            [quote @ (b'"' | b'\''), ..] => match quoted_end(bytes, start) {
                Some(end) => (if quote == b'"' { Kind::String } else { Kind::Char }, end),
                None => (Kind::Unclosed, line_end(bytes, start)),
            },
            [b'0'..=b'9' | b'+' | b'-', ..] | [b'.', b'0'..=b'9', ..] => {
                (Kind::Number, word_end(text, start))
            }
            [0x1B | 0x80..=0xFF, ..]
                if text[start..].starts_with(|first| stray::replacement_help(first).is_some()) =>
            {
                (Kind::Stray, text.ceil_char_boundary(start + 1))
            }
            _ => (Kind::Word, word_end(text, start)),
        };
    };
    Token { kind, span: Span::new(start, end) }
}

pub(crate) fn tokens(text: &str) -> impl Iterator<Item = Token> {
    let next = |token: &Token| Some(token_at(text, token.span.end as usize));
    std::iter::successors(Some(token_at(text, 0)), next).take_while(|token| token.kind != Kind::End)
}

/// Control-Z ends the files of old DOS editors.
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\x0C' | b'\x1A')
}

/// A space that is not ASCII ends a word too, so that it is reported and does not hide in a name.
fn word_end(text: &str, at: usize) -> usize {
    let ends = |character: char| match u8::try_from(character) {
        Ok(byte @ ..0x80) => is_blank(byte) || matches!(byte, b'\n' | b'\r' | b':' | b'='),
        _ => character.is_whitespace() || matches!(character, '\u{200B}' | '\u{FEFF}'),
    };
    text[at..].find(ends).map_or(text.len(), |size| at + size)
}

/// A string may hold line ends if nothing follows it on its last line. Otherwise the second quote
/// more likely opens another string, and the first was left open.
fn quoted_end(bytes: &[u8], start: usize) -> Option<usize> {
    let quote = bytes[start];
    let mut at = start + 1;
    let mut has_line_end = false;
    loop {
        match *bytes.get(at)? {
            byte if byte == quote => break,
            b'\n' | b'\r' if quote != b'"' => return None,
            b'\n' | b'\r' => has_line_end = true,
            b'\\' => at += 1,
            _ => {}
        }
        at += 1;
    }
    let next = bytes[at + 1..].iter().find(|&&byte| !is_blank(byte));
    (!has_line_end || matches!(next, None | Some(b'\n' | b'\r' | b';'))).then_some(at + 1)
}

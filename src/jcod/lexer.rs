//! Splits JCOD text into tokens. Blanks and comments are the gaps between their spans.
//!
//! The lexer never fails and reports nothing: what is wrong with a token is the parser's to say.

use crate::text::Span;
use crate::text::literal::{self, Escape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Starts with a digit or `#`, and may be malformed.
    Number,
    Word,
    /// With its quotes.
    String,
    /// A string in single quotes.
    PureString,
    /// `&NAME`.
    Macro,
    /// `+` or `-`.
    Sign,
    OpenBrace,
    CloseBrace,
    OpenBracket,
    CloseBracket,
    OpenParen,
    CloseParen,
    Comma,
    Semicolon,
    /// A string up to the end of its line, or a comment up to the end of the text.
    Unclosed,
    /// A character that starts no token.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

/// Marks the ASCII letters and digits, `_`, and the bytes of `more`.
const fn byte_set(more: &[u8]) -> [bool; 256] {
    let (mut set, mut byte) = ([false; 256], 0);
    while byte < set.len() {
        set[byte] = (byte as u8).is_ascii_alphanumeric() || byte as u8 == b'_';
        byte += 1;
    }
    let mut next = 0;
    while next < more.len() {
        set[more[next] as usize] = true;
        next += 1;
    }
    set
}

static IN_NUMBER: [bool; 256] = byte_set(b".");
static IN_WORD: [bool; 256] = byte_set(b"$.-");

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Lexer { text, at: 0 }
    }

    #[inline]
    pub fn text(&self, token: Token) -> &'a str {
        &self.text[token.span.range()]
    }

    /// Moves to just before the next `{`, even one in a comment, as the `module` header needs.
    pub fn skip_to_brace(&mut self) {
        self.at = self.text[self.at..].find('{').map_or(self.text.len(), |found| self.at + found);
    }

    #[inline]
    pub fn next_token(&mut self) -> Token {
        const CONTROL_Z: u8 = 0x1A;
        let bytes = self.text.as_bytes();
        let mut start = self.at;
        let (kind, end) = loop {
            while bytes.get(start) == Some(&b' ') {
                start += 1;
            }
            let Some(&byte) = bytes.get(start) else { break (Kind::End, start) };
            let next = start + 1;
            break match byte {
                b'\n' | b'\r' | b'\t' | b'\x0C' => {
                    start = next;
                    continue;
                }
                b'/' if bytes.get(next) == Some(&b'/') => {
                    start =
                        memchr::memchr2(b'\n', b'\r', &bytes[next..]).map_or(bytes.len(), |at| next + at + 1);
                    continue;
                }
                b'/' if bytes.get(next) == Some(&b'*') => match self.text[next + 1..].find("*/") {
                    Some(found) => {
                        start = next + found + 3;
                        continue;
                    }
                    None => (Kind::Unclosed, bytes.len()),
                },
                b'0'..=b'9' | b'#' => (Kind::Number, number_end(bytes, start)),
                b';' => (Kind::Semicolon, next),
                b',' => (Kind::Comma, next),
                b'{' => (Kind::OpenBrace, next),
                b'}' => (Kind::CloseBrace, next),
                b'[' => (Kind::OpenBracket, next),
                b']' => (Kind::CloseBracket, next),
                b'(' => (Kind::OpenParen, next),
                b')' => (Kind::CloseParen, next),
                b'+' | b'-' => (Kind::Sign, next),
                b'"' => string_end(bytes, next, b'"', Kind::String),
                b'\'' => string_end(bytes, next, b'\'', Kind::PureString),
                b'A'..=b'Z' | b'a'..=b'z' => (Kind::Word, self.word_end(next)),
                CONTROL_Z if next == bytes.len() => (Kind::End, next),
                _ => self.rare_token(start),
            };
        };
        self.at = end;
        Token { kind, span: Span::new(start, end) }
    }

    #[cold]
    fn rare_token(&self, start: usize) -> (Kind, usize) {
        if let Some(name) = self.text[start..].strip_prefix('&') {
            let size = name.find(|character| !literal::is_identifier_part(character)).unwrap_or(name.len());
            return (if size == 0 { Kind::Stray } else { Kind::Macro }, start + 1 + size);
        }
        match self.word_character(start, literal::is_identifier_start) {
            Some(size) => (Kind::Word, self.word_end(start + size)),
            None => (Kind::Stray, self.text.ceil_char_boundary(start + 1)),
        }
    }

    /// The size of the character at `at`, if it is `allowed` or written as a Unicode escape.
    fn word_character(&self, at: usize, allowed: fn(char) -> bool) -> Option<usize> {
        let rest = &self.text[at..];
        if rest.starts_with("\\u") {
            let Escape::Unit(_, size) = literal::escape(&rest.as_bytes()[1..]) else { return None };
            return Some(1 + size);
        }
        rest.chars().next().filter(|&character| allowed(character)).map(char::len_utf8)
    }

    #[inline]
    fn word_end(&self, mut at: usize) -> usize {
        let bytes = self.text.as_bytes();
        loop {
            at = run_end(bytes, at, &IN_WORD);
            at += match bytes[at..] {
                [b'/', b'/', after, ..] if IN_WORD[usize::from(after)] => 2,
                [b'/', b'/' | b'*', ..] => return at,
                [b'/', ..] => 1,
                [b'\\' | 0x80.., ..] => match self.word_character(at, literal::is_identifier_part) {
                    Some(size) => size,
                    None => return at,
                },
                _ => return at,
            };
        }
    }
}

#[inline]
fn run_end(bytes: &[u8], mut at: usize, set: &[bool; 256]) -> usize {
    while bytes.get(at).is_some_and(|&byte| set[usize::from(byte)]) {
        at += 1;
    }
    at
}

#[inline]
fn number_end(bytes: &[u8], start: usize) -> usize {
    let end = run_end(bytes, start + 1, &IN_NUMBER);
    match bytes[start..end] {
        [b'0', b'x' | b'X', ..] | [b'0', b'L'] => end,
        // A lone zero ends at once, with its size if it has one: `0b101` is `0b` and `101`.
        [b'0', b'b' | b's' | b'i' | b'l', ..] => start + 2,
        [b'0', b'A'..=b'Z' | b'a'..=b'z', ..] => start + 1,
        [.., b'e' | b'E'] if matches!(bytes.get(end), Some(b'+' | b'-')) => {
            run_end(bytes, end + 1, &IN_NUMBER)
        }
        _ => end,
    }
}

#[inline]
fn string_end(bytes: &[u8], mut at: usize, quote: u8, kind: Kind) -> (Kind, usize) {
    while let Some(&byte) = bytes.get(at) {
        match byte {
            _ if byte == quote => return (kind, at + 1),
            b'\n' | b'\r' => break,
            b'\\' if matches!(bytes.get(at + 1), Some(b'\\' | b'"' | b'\'')) => at += 2,
            _ => at += 1,
        }
    }
    (Kind::Unclosed, at)
}

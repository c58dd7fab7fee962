//! Splits JCOD text into tokens. Blanks and comments are the gaps between their spans.
//!
//! The lexer never fails and reports nothing: what is wrong with a token is the parser's to say.

use crate::lang::expectation::marker_size;
use crate::text::literal::{self, Escape};
use crate::text::{Span, scan};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Starts with a digit or `#`, and may be malformed.
    Number,
    Word,
    /// With its quotes.
    String,
    /// A string in single quotes.
    PureString,
    /// `&NAME`.
    Macro,
    /// The whole of `#[expect(…)]`.
    Marker,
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
pub(crate) struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

/// Marks the ASCII letters and digits, `_`, and the bytes of `more`.
const fn byte_set(more: &[u8]) -> [bool; 256] {
    let mut set = [false; 256];
    let mut byte = 0;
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
    pub(crate) fn new(text: &'a str) -> Self {
        Lexer { text, at: 0 }
    }

    #[inline]
    pub(crate) fn text(&self, token: Token) -> &'a str {
        &self.text[token.span.range()]
    }

    /// Has `scan` find in the text the offset at which to go on, which must be outside any token.
    #[inline]
    pub(crate) fn resume_at(&mut self, scan: impl FnOnce(&[u8]) -> usize) {
        self.at = scan(self.text.as_bytes());
    }

    /// Whether the next token starts with this byte.
    #[inline]
    pub(crate) fn is_before(&self, byte: u8) -> bool {
        self.text.as_bytes().get(gap_end(self.text.as_bytes(), self.at)) == Some(&byte)
    }

    /// Moves to just before the next `{`, even one in a comment, as the `module` header needs.
    pub(crate) fn skip_to_brace(&mut self) {
        self.at = self.text[self.at..].find('{').map_or(self.text.len(), |found| self.at + found);
    }

    #[inline]
    pub(crate) fn next_token(&mut self) -> Token {
        const CONTROL_Z: u8 = 0x1A;
        let bytes = self.text.as_bytes();
        let start = gap_end(bytes, self.at);
        let next = start + 1;
        let (kind, end) = match bytes.get(start) {
            None => (Kind::End, start),
            Some(b'#')
                if bytes.get(next) == Some(&b'[')
                    && let Some(size) = marker_size(&self.text[start..]) =>
            {
                (Kind::Marker, start + size)
            }
            Some(b'0'..=b'9' | b'#') => (Kind::Number, number_end(bytes, start)),
            Some(b';') => (Kind::Semicolon, next),
            Some(b',') => (Kind::Comma, next),
            Some(b'{') => (Kind::OpenBrace, next),
            Some(b'}') => (Kind::CloseBrace, next),
            Some(b'[') => (Kind::OpenBracket, next),
            Some(b']') => (Kind::CloseBracket, next),
            Some(b'(') => (Kind::OpenParen, next),
            Some(b')') => (Kind::CloseParen, next),
            Some(b'+' | b'-') => (Kind::Sign, next),
            Some(b'"') => string_end(bytes, next, b'"', Kind::String),
            Some(b'\'') => string_end(bytes, next, b'\'', Kind::PureString),
            Some(b'A'..=b'Z' | b'a'..=b'z') => (Kind::Word, self.word_end(next)),
            Some(&CONTROL_Z) if next == bytes.len() => (Kind::End, next),
            Some(_) => self.rare_token(start),
        };
        self.at = end;
        Token { kind, span: Span::new(start, end) }
    }

    #[cold]
    fn rare_token(&self, start: usize) -> (Kind, usize) {
        if self.text[start..].starts_with("/*") {
            return (Kind::Unclosed, self.text.len());
        }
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

/// The offset after the blanks and comments at `at`.
#[inline(always)]
pub(crate) fn gap_end(bytes: &[u8], at: usize) -> usize {
    usual_gap_end(bytes, at).unwrap_or_else(|| any_gap_end(bytes, at))
}

/// Nothing, a space, or the way to the next line over a comment.
#[inline(always)]
fn usual_gap_end(bytes: &[u8], at: usize) -> Option<usize> {
    let starts_token = |byte: u8| byte > b' ' && byte != b'/';
    let line_end = match *bytes.get(at..at + 3)?.first_chunk()? {
        [byte, _, _] if starts_token(byte) => return Some(at),
        [b' ', b'/', b'/'] => scan::inner_run_end(bytes, at, |block| !block.among(b"\n\r"))?,
        [b' ', byte, _] if starts_token(byte) => return Some(at + 1),
        _ => at,
    };
    let end = scan::inner_run_end(bytes, line_end, |block| block.among(b" \n"))?;
    starts_token(*bytes.get(end)?).then_some(end)
}

#[inline(never)]
fn any_gap_end(bytes: &[u8], mut at: usize) -> usize {
    loop {
        at = match bytes[at..] {
            [b'/', b'/', ..] => scan::line_end(bytes, at),
            [b' ' | b'\t' | b'\n' | b'\r' | b'\x0C', ..] => at + 1,
            [b'/', b'*', ref rest @ ..] if let Some(size) = block_comment_size(rest) => at + 2 + size,
            _ => return at,
        };
    }
}

#[cold]
fn block_comment_size(rest: &[u8]) -> Option<usize> {
    memchr::memmem::find(rest, b"*/").map(|size| size + 2)
}

#[inline]
pub(crate) fn continues_number(byte: u8) -> bool {
    IN_NUMBER[usize::from(byte)]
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
    at = scan::run_end(bytes, at, |block| !block.among(&[quote, b'\\', b'\n', b'\r']));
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

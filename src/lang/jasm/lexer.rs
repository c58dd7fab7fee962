//! Splits JASM into tokens. It never fails and never allocates; values are read by the parser.

use std::ops::Range;

pub(crate) use crate::lang::expectation::marker_size;
use crate::text::Span;
use crate::text::literal::{self, Escape};
use crate::text::scan::{self, Block};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    String,
    Number,
    /// `#12`
    Index,
    OpenBrace,
    CloseBrace,
    Comma,
    Semicolon,
    Colon,
    Equals,
    Dot,
    Plus,
    Minus,
    /// `#{`
    OpenParameter,
    /// `@`, `@+`, `@-`, `@T+` or `@T-`
    At,
    /// The whole of `#[auto]`, `#[expect(…)]` or `#[allow(…)]`
    Marker,
    /// `#let` or `#repeat`, which the parser does not see
    Directive,
    End,
    /// A character that starts no token.
    Stray,
    UnclosedString,
    UnclosedComment,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: Kind,
    /// For a word or string: its text is its value, with no escape and nothing but ASCII. For a
    /// number or an index: it is a short decimal, and `value` holds it.
    pub plain: bool,
    pub value: u32,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

const BLANK: u8 = 1;
const WORD_START: u8 = 2;
const WORD_PART: u8 = 4;
/// It ends any word or number.
const AFTER_TOKEN: u8 = 8;

static CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut byte = 0u8;
    while byte < 128 {
        classes[byte as usize] = match byte {
            b' ' | b'\t' | b'\n' | b'\r' | 0x0C => BLANK | AFTER_TOKEN,
            b';' | b':' | b',' => AFTER_TOKEN,
            b'a'..=b'z' | b'A'..=b'Z' | b'$' | b'_' | b'[' | b']' | b'(' | b')' | b'<' | b'>' => {
                WORD_START | WORD_PART
            }
            b'0'..=b'9' | b'-' => WORD_PART,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

#[inline]
fn is(byte: u8, class: u8) -> bool {
    CLASSES[usize::from(byte)] & class != 0
}

/// The end of the ASCII part of the word at `at`, if one starts there.
#[inline(always)]
pub(crate) fn ascii_word_end(bytes: &[u8], at: usize) -> Option<usize> {
    is(*bytes.get(at)?, WORD_START).then(|| plain_word_end(bytes, at))
}

#[inline(always)]
fn plain_word_end(bytes: &[u8], mut at: usize) -> usize {
    loop {
        at = scan::run_end(bytes, at, usual_in_word);
        match bytes[at..] {
            [b'/', b'/' | b'*', ..] => return at,
            [byte, ..] if is(byte, WORD_PART) || byte == b'/' => at += 1,
            _ => return at,
        }
    }
}

/// The usual bytes of a word, with each slash that clearly starts no comment.
#[inline(always)]
fn usual_in_word(block: Block) -> u32 {
    let parts =
        block.within(b'a', b'z') | block.within(b'A', b'Z') | block.within(b'0', b'9') | block.among(b"$_");
    parts | block.equal(b'/') & parts >> 1
}

pub(crate) fn is_word_part(character: char) -> bool {
    u8::try_from(character).is_ok_and(|byte| is(byte, WORD_PART) || byte == b'/')
        || literal::is_identifier_part(character)
}

/// The name of a `#let` or `#repeat` value at the start of `text`, or nothing.
pub(crate) fn value_name(text: &str) -> &str {
    let size = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    &text[..if text.starts_with(|first: char| first.is_ascii_digit()) { 0 } else { size }]
}

#[derive(Clone, Copy)]
pub(crate) enum TemplateDirective {
    Let,
    Repeat,
}

/// Reads `#let NAME =` or `#repeat NAME in`, and gives the name's place and the size of the whole.
/// With less than that, `#` is a stray character.
pub(crate) fn directive(text: &str) -> Option<(TemplateDirective, Range<usize>, usize)> {
    let (directive, rest) = match value_name(text.strip_prefix('#')?) {
        "let" => (TemplateDirective::Let, &text["#let".len()..]),
        "repeat" => (TemplateDirective::Repeat, &text["#repeat".len()..]),
        _ => return None,
    };
    let start = text.len() - rest.trim_ascii_start().len();
    let name = start..start + value_name(&text[start..]).len();
    let after = text[name.end..].trim_ascii_start();
    let rest = match directive {
        TemplateDirective::Let => after.strip_prefix('=')?,
        TemplateDirective::Repeat => after.strip_prefix("in").filter(|_| value_name(after) == "in")?,
    };
    (!name.is_empty()).then_some((directive, name, text.len() - rest.len()))
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        // DOS editors end a file with Ctrl-Z.
        Lexer { text: text.strip_suffix('\x1A').unwrap_or(text), at: 0 }
    }

    /// The end of the last token.
    #[inline]
    pub(crate) fn offset(&self) -> usize {
        self.at
    }

    /// Goes on at an offset, which must be outside any token.
    #[inline]
    pub(crate) fn resume_at(&mut self, offset: usize) {
        self.at = offset;
    }

    /// Goes on before the `}` for a brace that was just read, or at the end if there is none. It forms
    /// no tokens, and so takes a fraction of their time.
    pub(crate) fn skip_block(&mut self) {
        let bytes = self.text.as_bytes();
        let mut open_braces = 1usize;
        let mut searched = self.at;
        loop {
            // Only a comment with `*` can reach past its line, so lines without that or a brace do not matter.
            if self.at >= searched {
                let rest = &bytes[self.at..];
                let size = memchr::memchr3(b'{', b'}', b'*', rest).unwrap_or(rest.len());
                searched = self.at + size + 1;
                self.at += memchr::memrchr(b'\n', &rest[..size]).unwrap_or(0);
            }
            let at = scan::run_end(bytes, self.at, |block| !(block.among(b"{}\"") | block.comment_starts()));
            self.at = at;
            match bytes[at..] {
                [] => return,
                [b'}', ..] if open_braces == 1 => return,
                [b'"', ..] => _ = self.string(at),
                [b'/', b'/' | b'*', ..] => _ = self.rare(at),
                [byte, ..] => {
                    open_braces += usize::from(byte == b'{');
                    open_braces -= usize::from(byte == b'}');
                    self.at += 1;
                }
            }
        }
    }

    /// The next token. Comments are skipped. At the end it gives [`Kind::End`] for ever.
    #[inline(always)]
    pub(crate) fn next_token(&mut self) -> Token {
        let bytes = self.text.as_bytes();
        loop {
            let mut start = self.at;
            let byte = loop {
                match bytes.get(start) {
                    Some(&byte) if is(byte, BLANK) => start += 1,
                    Some(&byte) => break byte,
                    None => return self.token(Kind::End, start, start),
                }
            };
            if is(byte, WORD_START) {
                return self.word(start);
            }
            let kind = match byte {
                b';' => Kind::Semicolon,
                b':' => Kind::Colon,
                b',' => Kind::Comma,
                b'=' => Kind::Equals,
                b'{' => Kind::OpenBrace,
                b'}' => Kind::CloseBrace,
                b'+' => Kind::Plus,
                b'-' => Kind::Minus,
                b'"' => return self.string(start),
                b'0'..=b'9' => return self.number(start),
                b'.' if !self.byte(start + 1).is_ascii_digit() => Kind::Dot,
                b'#' if self.byte(start + 1).is_ascii_digit() => {
                    let (value, end) = self.digits(start + 1);
                    return Token { plain: end - start <= 10, value, ..self.token(Kind::Index, start, end) };
                }
                _ => match self.rare(start) {
                    Some(token) => return token,
                    None => continue,
                },
            };
            return self.token(kind, start, start + 1);
        }
    }

    /// The next token, if it is a `;` or a `:` with no gap before it.
    #[inline(always)]
    pub(crate) fn adjacent_punctuation(&mut self) -> Option<Token> {
        let kind = match self.byte(self.at) {
            b';' => Kind::Semicolon,
            b':' => Kind::Colon,
            _ => return None,
        };
        Some(self.token(kind, self.at, self.at + 1))
    }

    /// The next token, if it is of the few simple kinds that make up most of a listing. This takes
    /// half the instructions of [`Self::next_token`], and gives the same token.
    #[inline(always)]
    pub(crate) fn usual_token(&mut self) -> Option<Token> {
        let bytes = self.text.as_bytes();
        let mut start = self.at;
        start = match bytes.get(start)? {
            b' ' => start + 1,
            b'\n' => scan::inner_run_end(bytes, start, |block| block.among(b" \n"))?,
            _ => start,
        };
        let (kind, value, end) = match *bytes.get(start)? {
            byte if is(byte, WORD_START) => {
                (Kind::Word, 0, scan::inner_run_end(bytes, start, usual_in_word)?)
            }
            b'.' if !bytes.get(start + 1)?.is_ascii_digit() => {
                return Some(self.token(Kind::Dot, start, start + 1));
            }
            b'"' => {
                let end = scan::inner_run_end(bytes, start + 1, Block::literal)?;
                return (*bytes.get(end)? == b'"')
                    .then(|| Token { plain: true, ..self.token(Kind::String, start, end + 1) });
            }
            b'0' => (Kind::Number, 0, start + 1),
            b'1'..=b'9' => {
                let (value, digits) = scan::short_decimal(&bytes[start..])?;
                (Kind::Number, value, start + digits)
            }
            _ => return None,
        };
        let next = *bytes.get(end)?;
        (is(next, AFTER_TOKEN) || next == b'.' && kind == Kind::Word).then(|| Token {
            plain: true,
            value,
            ..self.token(kind, start, end)
        })
    }

    #[inline(always)]
    fn token(&mut self, kind: Kind, start: usize, end: usize) -> Token {
        self.at = end;
        Token { kind, plain: false, value: 0, span: Span::new(start, end) }
    }

    #[inline]
    fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    /// Any other token, or `None` after a comment.
    #[inline(never)]
    fn rare(&mut self, start: usize) -> Option<Token> {
        let rest = &self.text.as_bytes()[start..];
        let (kind, size) = match rest {
            [b'/', b'/', ..] => {
                self.at = scan::line_end(self.text.as_bytes(), start);
                return None;
            }
            [b'/', b'*', inside @ ..] => match memchr::memmem::find(inside, b"*/") {
                Some(end) => {
                    self.at = start + end + 4;
                    return None;
                }
                None => (Kind::UnclosedComment, rest.len()),
            },
            [b'.', ..] => return Some(self.number(start)),
            [b'#', b'{', ..] => (Kind::OpenParameter, 2),
            [b'#', ..] if let Some(size) = marker_size(&self.text[start..]) => (Kind::Marker, size),
            [b'#', ..] if directive(&self.text[start..]).is_some() => {
                (Kind::Directive, 1 + value_name(&self.text[start + 1..]).len())
            }
            [b'@', b'T', b'+' | b'-', ..] => (Kind::At, 3),
            [b'@', b'+' | b'-', ..] => (Kind::At, 2),
            [b'@', ..] => (Kind::At, 1),
            [b'\\', b'u', ..] if self.unusual_part(start).is_some() => return Some(self.word(start)),
            _ => match self.text[start..].chars().next()? {
                character if literal::is_identifier_start(character) => return Some(self.word(start)),
                character => (Kind::Stray, character.len_utf8()),
            },
        };
        Some(self.token(kind, start, start + size))
    }

    #[inline(always)]
    fn word(&mut self, start: usize) -> Token {
        let mut end = plain_word_end(self.text.as_bytes(), start);
        let mut plain = true;
        while let b'\\' | 0x80.. = self.byte(end)
            && let Some(size) = self.unusual_part(end)
        {
            end = plain_word_end(self.text.as_bytes(), end + size);
            plain = false;
        }
        Token { plain, ..self.token(Kind::Word, start, end) }
    }

    /// The size of the escape or the non-ASCII character at `at`, if a word may have it.
    #[cold]
    fn unusual_part(&self, at: usize) -> Option<usize> {
        match &self.text.as_bytes()[at..] {
            [b'\\', b'\\' | b':' | b'@', ..] => Some(2),
            [b'\\', escape @ ..] if escape.starts_with(b"u") => match literal::escape(escape) {
                Escape::Unit(_, size) => Some(size + 1),
                _ => None,
            },
            _ => self.text[at..]
                .chars()
                .next()
                .filter(|&next| literal::is_identifier_part(next))
                .map(char::len_utf8),
        }
    }

    #[inline(always)]
    fn string(&mut self, start: usize) -> Token {
        let bytes = self.text.as_bytes();
        let plain_end = scan::literal_end(bytes, start + 1);
        let mut at = plain_end;
        loop {
            // A character table is one escape after another, so only quotes are looked at.
            at = scan::run_end(bytes, at, |block| !block.among(b"\"\n\r"));
            if self.byte(at) != b'"' {
                return self.token(Kind::UnclosedString, start, at);
            }
            let backslashes = bytes[plain_end..at].iter().rev().take_while(|&&byte| byte == b'\\').count();
            if backslashes % 2 == 0 {
                return Token { plain: at == plain_end, ..self.token(Kind::String, start, at + 1) };
            }
            at += 1;
        }
    }

    #[inline]
    fn digits(&self, mut at: usize) -> (u32, usize) {
        let mut value = 0u32;
        while let digit @ b'0'..=b'9' = self.byte(at) {
            value = value.wrapping_mul(10).wrapping_add((digit - b'0').into());
            at += 1;
        }
        (value, at)
    }

    /// Takes all that could belong to a number; the parser says whether it is one.
    #[inline(always)]
    fn number(&mut self, start: usize) -> Token {
        let (value, digits_end) = self.digits(start);
        let exponent = if matches!(self.byte(digits_end), b'x' | b'X') { b'p' } else { b'e' };
        let mut end = digits_end;
        while match self.byte(end) {
            b'+' | b'-' => self.byte(end - 1).to_ascii_lowercase() == exponent,
            byte => byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'_',
        } {
            end += 1;
        }
        let plain = end == digits_end && end - start <= 9 && (self.byte(start) != b'0' || end - start == 1);
        Token { plain, value, ..self.token(Kind::Number, start, end) }
    }
}

impl Iterator for Lexer<'_> {
    type Item = Token;

    #[inline(never)]
    fn next(&mut self) -> Option<Token> {
        self.usual_token().or_else(|| Some(self.next_token()).filter(|token| token.kind != Kind::End))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_ends_at_the_first_quote_that_is_not_escaped() {
        for (string, kind, plain) in [
            (r#""""#, Kind::String, true),
            (r#""more than sixteen bytes""#, Kind::String, true),
            (r#""é""#, Kind::String, false),
            (r#""\\""#, Kind::String, false),
            (r#""\"\\\"\u0022\\\\""#, Kind::String, false),
            (r#""\\\""#, Kind::UnclosedString, false),
            (r#""\"#, Kind::UnclosedString, false),
        ] {
            for rest in ["", "\n\"", "\r\""] {
                let token = Lexer::new(&format!("{string}{rest}")).next_token();
                assert_eq!((token.kind, token.plain, token.span.range()), (kind, plain, 0..string.len()));
            }
        }
    }

    #[test]
    fn a_block_is_skipped_to_the_brace_that_its_tokens_end_at() {
        let parts =
            Vec::from_iter("{|#{|}|}|a/b|/|//|/*|*/|*|\"|\\|\\\"|é| |\n|sixteen_bytes_or/".split('|'));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String = (0..30).map(|_| parts[random.usize(..parts.len())]).collect();
            let mut open_braces = 1;
            let closing = Lexer::new(&text).find(|token| {
                open_braces += i32::from(matches!(token.kind, Kind::OpenBrace | Kind::OpenParameter));
                open_braces -= i32::from(token.kind == Kind::CloseBrace);
                open_braces == 0
            });
            let mut lexer = Lexer::new(&text);
            lexer.skip_block();
            assert_eq!(lexer.next().map(|token| token.span), closing.map(|token| token.span), "{text:?}");
        }
    }

    #[test]
    fn the_short_cuts_give_the_same_tokens() {
        let parts =
            "a|Zz$_|java/lang/String/|/|//|/*|*/|\"|\\|\\u0041|é|0|7|1234|.|;|:|,| |\n  |\r|#|-|<|e|x";
        let parts = Vec::from_iter(parts.split('|'));
        let mut random = fastrand::Rng::with_seed(1);
        let facts = |token: Token| (token.kind, token.plain, token.value, token.span);
        let mut taken = 0;
        for _ in 0..5000 {
            let text: String = (0..40).map(|_| parts[random.usize(..parts.len())]).collect();
            let mut lexer = Lexer::new(&text);
            loop {
                let short_cuts = [lexer.clone().usual_token(), lexer.clone().adjacent_punctuation()];
                let token = lexer.next_token();
                for short_cut in short_cuts.into_iter().flatten() {
                    assert_eq!(facts(short_cut), facts(token), "{text:?}");
                    taken += 1;
                }
                if token.kind == Kind::End {
                    break;
                }
            }
        }
        assert!(taken > 10_000);
    }
}

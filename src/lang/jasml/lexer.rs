//! Splits JASML text into tokens. Blanks, line ends and comments are the gaps between their spans.
//!
//! A word is a keyword, or a name with its dots, `[]` pairs, `<init>` and parts in backquotes.
//! The lexer never fails and reports nothing: what is wrong with a token is the parser's to say.

pub(crate) use crate::lang::cursor::{Kind, Token};
use crate::text::{Span, literal, scan};

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    pub text: &'a str,
    pub at: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn next_token(&mut self) -> Token {
        let bytes = self.text.as_bytes();
        let mut start = self.at;
        let (kind, end) = loop {
            break match bytes[start..] {
                // DOS editors end a file with Ctrl-Z.
                [] | [0x1A] => (Kind::End, start),
                [b' ' | b'\t' | b'\n' | b'\r' | b'\x0C', ..] => {
                    start += 1;
                    continue;
                }
                [b'/', b'/' | b'*', ..] => match self.comment_end(start) {
                    Some(end) => {
                        start = end;
                        continue;
                    }
                    None => (Kind::Unclosed, bytes.len()),
                },
                [mark @ (b'{' | b'}' | b'(' | b')' | b'[' | b']' | b',' | b':' | b'='), ..] => {
                    (Kind::Mark(mark), start + 1)
                }
                [b'-', b'>', ..] => (Kind::Arrow, start + 2),
                [b'0'..=b'9' | b'-' | b'+', ..] | [b'.', b'0'..=b'9', ..] => {
                    (Kind::Number, number_end(bytes, start + 1))
                }
                [b'"', ..] => {
                    quoted_end(bytes, start).map_or((Kind::Unclosed, bytes.len()), |end| (Kind::String, end))
                }
                [b'\'', ..] => quoted_end(bytes, start)
                    .map_or((Kind::Unclosed, scan::line_end(bytes, start)), |end| (Kind::Char, end)),
                _ => match self.word_end(start) {
                    None => (Kind::Unclosed, scan::line_end(bytes, start)),
                    Some(end) if end == start => (Kind::Stray, self.text.ceil_char_boundary(start + 1)),
                    Some(end) => (Kind::Word, end),
                },
            };
        };
        self.at = end;
        Token { kind, span: Span::new(start, end) }
    }

    fn comment_end(&self, start: usize) -> Option<usize> {
        match self.text[start..].strip_prefix("/*") {
            Some(rest) => rest.find("*/").map(|size| start + size + 4),
            None => Some(scan::line_end(self.text.as_bytes(), start)),
        }
    }

    /// `None` if a backquote is not closed.
    fn word_end(&self, start: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let mut at = start;
        loop {
            let is_inside = at > start;
            at = match bytes[at..] {
                [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'$', ..] => at + 1,
                [b'.', ..] | [b'-', b'a'..=b'z' | b'A'..=b'Z', ..] if is_inside => at + 1,
                [b'`', ..] => quoted_end(bytes, at)?,
                [b'<', ref rest @ ..] => {
                    let size = rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
                    if rest.get(size) != Some(&b'>') {
                        return Some(at);
                    }
                    at + size + 2
                }
                [b' ' | b'[', ..] if is_inside => {
                    let rest = self.text[at..].trim_start_matches(' ').strip_prefix('[');
                    let Some(rest) = rest.and_then(|rest| rest.trim_start_matches(' ').strip_prefix(']'))
                    else {
                        return Some(at);
                    };
                    bytes.len() - rest.len()
                }
                [0x80..=0xFF, ..] if self.text[at..].starts_with(literal::is_identifier_part) => {
                    self.text.ceil_char_boundary(at + 1)
                }
                _ => return Some(at),
            };
        }
    }

    /// The free text up to the `]` that closes the current attribute, without comments. That `]` is
    /// the next token.
    pub(crate) fn free_text(&mut self) -> String {
        let mut text = String::new();
        let mut depth = 0usize;
        while let Some(character) = self.text[self.at..].chars().next() {
            if matches!(self.text.as_bytes()[self.at..], [b'/', b'/' | b'*', ..]) {
                self.at = self.comment_end(self.at).unwrap_or(self.text.len());
                continue;
            }
            match character {
                ']' if depth == 0 => break,
                ']' => depth -= 1,
                '[' => depth += 1,
                _ => {}
            }
            text.push(character);
            self.at += character.len_utf8();
        }
        text
    }
}

fn number_end(bytes: &[u8], mut at: usize) -> usize {
    loop {
        match bytes[at - 1..] {
            [_, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'.', ..] => at += 1,
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => at += 1,
            _ => return at,
        }
    }
}

/// The end of the quoted text that starts at `start`. Only a string may hold line ends.
pub(crate) fn quoted_end(bytes: &[u8], start: usize) -> Option<usize> {
    let quote = bytes[start];
    let mut at = start + 1;
    loop {
        match *bytes.get(at)? {
            byte if byte == quote => return Some(at + 1),
            b'\n' | b'\r' if quote != b'"' => return None,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

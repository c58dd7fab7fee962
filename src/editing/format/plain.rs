//! A short cut through the bulk of JASM: a line of which only the first token and the end matter.
//!
//! It takes no line that has a marker, an `&`, or a brace beside other tokens, and stops before a comment.
//! The text has no syntax errors, so each string ends on its line, and the strings need not be found.

use memchr::memmem::Finder;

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
    /// The line is one brace.
    Brace,
}

/// What can make the tokens of a line matter, apart from braces and `&`.
const RARE_OBSTACLES: [&str; 4] = ["//", "/*", "#[", "#repeat"];

/// Finds the plain lines of one text, from its start to its end.
pub(crate) struct PlainLines<'a> {
    text: &'a str,
    /// No obstacle starts between the latest line and this offset.
    next_obstacle: usize,
    /// The same for each of [`RARE_OBSTACLES`].
    next_rare: [usize; RARE_OBSTACLES.len()],
    finders: [Finder<'static>; RARE_OBSTACLES.len()],
}

impl<'a> PlainLines<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        let finders = RARE_OBSTACLES.map(Finder::new);
        PlainLines { text, next_obstacle: 0, next_rare: [0; RARE_OBSTACLES.len()], finders }
    }

    /// The line after the token that ends at `done`, if nothing else stands between them.
    #[inline]
    pub(crate) fn after(&mut self, done: usize) -> Option<PlainLine<'a>> {
        let text = self.text;
        let bytes = text.as_bytes();
        if !matches!(bytes.get(done)?, b'\n' | b'\r') {
            return None;
        }
        let start = scan::indent_end(bytes, done);
        let first_end = match bytes[start..] {
            [b'#', b'0'..=b'9', ..] => {
                scan::inner_run_end(bytes, start + 1, |block| block.within(b'0', b'9'))?
            }
            [b'0'..=b'9', ..] => {
                start + bytes[start..].iter().position(|byte| !byte.is_ascii_alphanumeric())?
            }
            [b'{' | b'}', b'\n' | b'\r', ..] => {
                let first = TextToken { text: &text[start..=start], start };
                return Some(PlainLine {
                    first,
                    after_colon: None,
                    ending: LineEnding::Brace,
                    end: start + 1,
                });
            }
            _ => lexer::ascii_word_end(bytes, start)?,
        };
        let after_colon = match bytes[first_end..] {
            [b':', ..] => Some(&text[first_end + 1..]),
            [b';', ..] | [b' ', b'!'..=b'.' | b'0'..=b'9' | b';'..=b'~', ..] => None,
            _ => return None,
        };
        let end = self.end_of_tokens(start)?;
        let ending = match bytes[end - 1] {
            b';' => LineEnding::Semicolon,
            // The last token could be a label, or a switch whose brace follows.
            _ if bytes[..end].ends_with(b"switch")
                || text[end..].trim_ascii_start().starts_with([':', '/']) =>
            {
                return None;
            }
            b':' if end == first_end + 1 => LineEnding::Colon,
            b'"' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => LineEnding::Open,
            _ => return None,
        };
        Some(PlainLine {
            first: TextToken { text: &text[start..first_end], start },
            after_colon,
            ending,
            end,
        })
    }

    /// The end of the line that starts with a token at `start`, or of its part before a comment.
    #[inline]
    fn end_of_tokens(&mut self, start: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let end = scan::line_end(bytes, start);
        if self.next_obstacle <= start {
            self.next_obstacle = self.find_obstacle(start);
        }
        if end <= self.next_obstacle {
            return Some(end);
        }
        let before = &bytes[start..self.next_obstacle];
        let quotes = before.iter().filter(|&&byte| byte == b'"').count();
        let is_comment = bytes[self.next_obstacle] == b'/' && quotes % 2 == 0 && !before.contains(&b'\\');
        is_comment.then_some(start + before.trim_ascii_end().len())
    }

    /// Each kind is searched for again only once its place is passed, so no byte is searched twice.
    fn find_obstacle(&mut self, start: usize) -> usize {
        let bytes = self.text.as_bytes();
        for (next, finder) in self.next_rare.iter_mut().zip(&self.finders) {
            if *next <= start {
                *next = finder.find(&bytes[start..]).map_or(bytes.len(), |at| start + at);
            }
        }
        let rare = self.next_rare.into_iter().min().unwrap_or(bytes.len());
        memchr::memchr3(b'{', b'}', b'&', &bytes[start..rare]).map_or(rare, |at| start + at)
    }
}

//! Source files as people save them, and positions in them.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, mem};

use super::{ColumnUnit, Diagnostic, LineIndex, Location, codes};
use crate::limits;

/// A range of bytes in a [`Source`]'s text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Sources are shorter than 4 GiB (see [`limits::SOURCE_SIZE`]), so offsets fit.
    #[inline]
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of `last`.
    #[inline]
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end.max(self.start) }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The text of one source file, and its name.
#[derive(Debug)]
pub struct Source<'a> {
    name: &'a str,
    text: Cow<'a, str>,
    /// What went wrong in decoding. After an error the text is empty.
    #[doc(hidden)]
    pub problem: Option<Diagnostic>,
}

impl<'a> Source<'a> {
    /// Decodes a file's contents: UTF-8, or UTF-16 with a byte-order mark, or else Latin-1.
    ///
    /// `name` is the file's name without its folder. Its extension helps to tell the language, and
    /// JASM records it in the implicit `SourceFile` attribute.
    pub fn new(name: &'a str, contents: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        let (text, problem) = decode(contents.as_ref());
        Source { name, text, problem }
    }

    #[doc(hidden)]
    pub fn name(&self) -> &str {
        self.name
    }

    #[doc(hidden)]
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line and column, both from 1, of a [`Diagnostic::offset`]. Columns count characters.
    pub fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let position = LineIndex::new(&self.text).position(offset, ColumnUnit::Character);
        (position.line + 1, position.column + 1)
    }
}

fn decode(bytes: &[u8]) -> (Cow<'_, str>, Option<Diagnostic>) {
    let refuse = |code, message: &str| ("".into(), Some(Diagnostic::error(code, Location::Whole, message)));
    if bytes.len() > limits::SOURCE_SIZE {
        let message = format!("a source may have {} MiB at most", limits::SOURCE_SIZE >> 20);
        return refuse(codes::TOO_LARGE, &message);
    }
    let (encoding, mark_size) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let body = &bytes[mark_size..];
    match encoding.decode_without_bom_handling_and_without_replacement(body) {
        Some(text) => (text, None),
        None if encoding == UTF_8 => {
            let at = mem::decode_latin1(&body[..Encoding::utf8_valid_up_to(body)]).len();
            let message = "this is not UTF-8, so the whole file is read as Latin-1";
            let warning = Diagnostic::warning(codes::NOT_UTF8, Span::new(at, at + 2), message);
            (mem::decode_latin1(body), Some(warning))
        }
        None => refuse(codes::BAD_UTF16, "the text after the UTF-16 byte-order mark is not UTF-16"),
    }
}

//! Source files as people save them, and positions in them.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, UTF_16LE};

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
    contents: &'a [u8],
    encoding: &'static Encoding,
    /// The offset in `text` of each U+FFFD that stands for bytes that are not UTF-8.
    undecoded: Vec<u32>,
    /// The first error in decoding. Unless it is `not-utf8`, the text is empty.
    #[doc(hidden)]
    pub problem: Option<Diagnostic>,
}

const BYTE_ORDER_MARK: &str = "\u{FEFF}";
const REPLACEMENT: &str = "\u{FFFD}";

impl<'a> Source<'a> {
    /// Decodes a file's contents: UTF-8, or UTF-16 with a byte-order mark. Bytes that are not UTF-8
    /// do no harm in a comment, and are an error anywhere else.
    ///
    /// `name` is the file's name without its folder. Its extension helps to tell the language, and
    /// JASM records it in the implicit `SourceFile` attribute.
    pub fn new(name: &'a str, contents: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Source::decode(name, contents.as_ref())
    }

    fn decode(name: &'a str, contents: &'a [u8]) -> Self {
        let mut source =
            Source { name, text: "".into(), contents, encoding: UTF_8, undecoded: Vec::new(), problem: None };
        if contents.len() > limits::SOURCE_SIZE {
            let message = format!("a source may have {} MiB at most", limits::SOURCE_SIZE >> 20);
            source.problem = Some(Diagnostic::error(codes::TOO_LARGE, Location::Whole, message));
            return source;
        }
        let (text, encoding, had_errors) = UTF_8.decode(contents);
        if had_errors && encoding != UTF_8 {
            let message = "the text after the UTF-16 byte-order mark is not UTF-16";
            source.problem = Some(Diagnostic::error(codes::BAD_UTF16, Location::Whole, message));
            return source;
        }
        source.text = text;
        source.encoding = encoding;
        if had_errors {
            let replacements = source.text.match_indices(REPLACEMENT).zip(replaced_bytes(contents));
            let undecoded = replacements.filter(|(_, bytes)| *bytes != REPLACEMENT.as_bytes());
            source.undecoded = undecoded.map(|((offset, _), _)| offset as u32).collect();
            source.problem = source.undecoded_in(Span::new(0, source.text.len()));
        }
        source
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

    /// An error for the first bytes in a part of the text that are not UTF-8, if it has any.
    pub(crate) fn undecoded_in(&self, span: Span) -> Option<Diagnostic> {
        let first = self.undecoded.partition_point(|&offset| offset < span.start);
        let start = *self.undecoded.get(first).filter(|&&offset| offset < span.end)? as usize;
        let place = Span::new(start, start + REPLACEMENT.len());
        let message = "this is not UTF-8: the file was saved in another encoding, or is damaged";
        let help = "save it as UTF-8, as `iconv -f latin1 -t utf-8` does for a file in Latin-1";
        Some(Diagnostic::error(codes::NOT_UTF8, place, message).with_help(help))
    }

    /// The contents of a file for an edited text, in this one's encoding and with its byte-order mark.
    /// The edits must keep each U+FFFD, which becomes the bytes that it stands for.
    pub(crate) fn encode(&self, edited: &str) -> Vec<u8> {
        let has_mark = Encoding::for_bom(self.contents).is_some();
        let mark = if has_mark { BYTE_ORDER_MARK } else { "" };
        if self.encoding != UTF_8 {
            let to_bytes = if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return mark.encode_utf16().chain(edited.encode_utf16()).flat_map(to_bytes).collect();
        }
        let mut contents = mark.as_bytes().to_vec();
        let mut replaced = replaced_bytes(self.contents);
        for (number, part) in edited.split(REPLACEMENT).enumerate() {
            if number > 0 {
                contents.extend(replaced.next().unwrap_or(REPLACEMENT.as_bytes()));
            }
            contents.extend(part.as_bytes());
        }
        contents
    }
}

/// For each U+FFFD in the text of a UTF-8 file, the file's bytes: that character, or some that are none.
fn replaced_bytes(contents: &[u8]) -> impl Iterator<Item = &[u8]> {
    contents.utf8_chunks().flat_map(|chunk| {
        let written = chunk.valid().matches(REPLACEMENT).map(str::as_bytes);
        written.chain(Some(chunk.invalid()).filter(|invalid| !invalid.is_empty()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_come_back_from_their_text() {
        let parts: [&[u8]; 10] = [
            b"a",
            b"\xEF\xBF\xBD",
            b"\xEF\xBB\xBF",
            b"\xEF",
            b"\xBF",
            b"\xF0\x9F",
            b"\xED\xA0",
            b"\xC0",
            b"\xF4\x90",
            b"\xC3\xA9",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let contents: Vec<u8> =
                (0..6).flat_map(|_| parts[random.usize(..parts.len())]).copied().collect();
            let source = Source::new("", &contents);
            assert_eq!(source.encode(source.text()), contents);
            assert_eq!(source.problem.is_none(), str::from_utf8(&contents).is_ok());
        }
    }
}

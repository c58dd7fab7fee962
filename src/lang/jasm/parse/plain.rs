//! A short cut through the pool of an exact listing, which has a third of its tokens.
//!
//! It takes only lines that are spaced as `jdis` prints them and need no message, and stops before
//! anything else, which the parser then reads as usual. So the language is the same without it.

use super::Parser;
use crate::classfile::draft::Ref;
use crate::classfile::{Constant, Tag};
use crate::lang::jasm::words;
use crate::text::{Span, scan};

impl Parser<'_> {
    /// Reads `#n = TAG VALUE;` as often as it can. Gives whether it did at all.
    pub(super) fn plain_constants(&mut self) -> bool {
        let first = self.token.span.start as usize;
        let mut cursor = Cursor { text: self.text.as_bytes(), at: first };
        let mut end = first;
        while self.mentions.is_none()
            && let Some((index @ 1.., span, constant)) = cursor.line()
            && let symbol = self.class.pool.constant(constant)
            && self.class.pool.pin(index, symbol).is_none()
        {
            self.state.declarations.push((index, span));
            end = cursor.at;
            cursor.at = scan::indent_end(cursor.text, end);
        }
        if end != first {
            self.token.span = Span::new(end - 1, end);
            self.lexer.resume_at(end);
            self.advance();
        }
        end != first
    }
}

struct Cursor<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Cursor<'a> {
    /// The index, where it stands, and its constant.
    #[inline(always)]
    fn line(&mut self) -> Option<(u16, Span, Constant<'a, Ref>)> {
        let start = self.at;
        let index = self.index_after(b"#")?;
        let span = Span::new(start, self.at);
        self.skip(b" = ")?;
        let word = self.take_to(scan::run_end(self.text, self.at, |block| !block.equal(b' ')));
        let mut part = |before| self.index_after::<2>(before).map(Ref::index);
        let constant = match words::tag(word)? {
            Tag::Utf8 => {
                self.skip(b" \"")?;
                let text = self.take_to(scan::literal_end(self.text, self.at));
                self.skip(b"\"").filter(|()| text.len() <= u16::MAX.into())?;
                Constant::Utf8(text)
            }
            tag @ (Tag::Class | Tag::String) => Constant::Named(tag, part(b" #")?),
            tag @ (Tag::Fieldref | Tag::Methodref | Tag::InterfaceMethodref) => {
                Constant::Member(tag, part(b" #")?, part(b".#")?)
            }
            Tag::NameAndType => Constant::NameAndType(part(b" #")?, part(b":#")?),
            _ => return None,
        };
        self.skip(b";").map(|()| (index, span, constant))
    }

    #[inline(always)]
    fn skip<const N: usize>(&mut self, wanted: &[u8; N]) -> Option<()> {
        (self.text[self.at..].first_chunk() == Some(wanted)).then(|| self.at += N)
    }

    #[inline(always)]
    fn take_to(&mut self, end: usize) -> &'a [u8] {
        &self.text[std::mem::replace(&mut self.at, end)..end]
    }

    #[inline(always)]
    fn index_after<const N: usize>(&mut self, before: &[u8; N]) -> Option<u16> {
        self.skip(before)?;
        let (value, digits) = scan::short_decimal(&self.text[self.at..])?;
        self.at += digits;
        value.try_into().ok()
    }
}

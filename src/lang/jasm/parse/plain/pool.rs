//! The short cuts through the pool of an exact listing, which has a third of its tokens, and through raw bytes.

use super::{ByteCursor, Parser};
use crate::classfile::draft::Ref;
use crate::classfile::{Constant, Tag};
use crate::text::Span;
use crate::text::literal::hex_digit;

impl Parser<'_> {
    /// Reads `#n = TAG VALUE;` as often as it can. Tells whether it did at all.
    #[inline(never)]
    pub(crate) fn plain_constants(&mut self) -> bool {
        self.short_cut(|parser, cursor| {
            let PoolLine { index, span, constant } = cursor.pool_line()?;
            parser.state.has_numbered_bootstrap |= matches!(constant, Constant::Dynamic(..));
            let symbol = parser.class.pool.constant(constant);
            parser
                .class
                .pool
                .pin(index, symbol)
                .is_none()
                .then(|| parser.state.declarations.push((index, span)))
        })
    }

    /// The same, but pins nothing.
    pub(crate) fn pass_plain_constants(&mut self) -> bool {
        self.short_cut(|_, cursor| cursor.pool_line().map(drop))
    }

    /// Reads numbers such as `0x1F` as often as it can. Tells whether it did at all.
    pub(crate) fn plain_bytes(&mut self, bytes: &mut Vec<u8>) -> bool {
        self.short_cut(|_, cursor| {
            let [b'0', b'x', high, low, b' ' | b'\n', ..] = cursor.text[cursor.at..] else { return None };
            let [high, low] = [high, low].map(hex_digit);
            cursor.at += "0x1F".len();
            (high | low < 16).then(|| bytes.push(high << 4 | low))
        })
    }
}

struct PoolLine<'a> {
    index: u16,
    /// Of the index.
    span: Span,
    constant: Constant<'a, Ref>,
}

impl<'a> ByteCursor<'a> {
    #[inline(always)]
    fn pool_line(&mut self) -> Option<PoolLine<'a>> {
        let start = self.at;
        let index = self.skip(b"#").and_then(|()| self.u2()).filter(|&index| index != 0)?;
        let span = Span::new(start, self.at);
        let is_utf8 = self.skip(b" = Utf8 \"").is_some();
        let constant = if is_utf8 { Constant::Utf8(self.string()?) } else { self.compound()? };
        self.skip(b";")?;
        Some(PoolLine { index, span, constant })
    }

    /// ` = `, and a constant that is made of indexes.
    #[inline(always)]
    fn compound(&mut self) -> Option<Constant<'static, Ref>> {
        if self.skip(b" = NameAndType #").is_some() {
            return Some(Constant::NameAndType(self.index()?, self.skip(b":#").and_then(|()| self.index())?));
        }
        let tag = (self.skip(b" = Method #").map(|()| Tag::Methodref))
            .or_else(|| self.skip(b" = class #").map(|()| Tag::Class))
            .or_else(|| self.skip(b" = String #").map(|()| Tag::String))
            .or_else(|| self.skip(b" = Field #").map(|()| Tag::Fieldref))
            .or_else(|| self.skip(b" = InterfaceMethod #").map(|()| Tag::InterfaceMethodref));
        let Some(tag) = tag else { return self.lend(ByteCursor::rarer_compound) };
        let first = self.index()?;
        Some(match tag {
            Tag::Class | Tag::String => Constant::Named(tag, first),
            _ => Constant::Member(tag, first, self.skip(b".#").and_then(|()| self.index())?),
        })
    }

    /// The constants of lambdas.
    #[inline(never)]
    fn rarer_compound(&mut self) -> Option<Constant<'static, Ref>> {
        if self.skip(b" = MethodType #").is_some() {
            return Some(Constant::Named(Tag::MethodType, self.index()?));
        }
        if self.skip(b" = MethodHandle ").is_some() {
            let kind = self.decimal()?.try_into().ok()?;
            return Some(Constant::MethodHandle(kind, self.skip(b":#").and_then(|()| self.index())?));
        }
        let row = self.skip(b" = InvokeDynamic ").and_then(|()| self.index())?;
        Some(Constant::Dynamic(Tag::InvokeDynamic, row, self.skip(b":#").and_then(|()| self.index())?))
    }

    #[inline(always)]
    fn index(&mut self) -> Option<Ref> {
        self.u2().map(Ref::index)
    }
}

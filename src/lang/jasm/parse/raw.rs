//! Raw attributes, and other bytes in braces.

use super::{Kind, Parsed, Parser};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{AttributeDraft, Body, Pieces};
use crate::lang::jasm::number::{self, Literal};
use crate::lang::jasm::words;
use crate::text::codes::{BAD_NUMBER, OUT_OF_RANGE, VALUE_CUT};
use crate::text::literal::hex_digit;
use crate::text::{Diagnostic, Span};

impl<'a> Parser<'a> {
    /// After `Attribute`: `NAME [length INT] [sized] { ... }`
    pub(super) fn raw_attribute(&mut self, span: Span) -> Parsed<AttributeDraft> {
        let name = self.name()?;
        self.state.needs_pins |= self.class.pool.text(name).and_then(AttributeKind::from_name).is_some();
        let stated_length = if self.eat_word("length") { Some(self.int()? as u32) } else { None };
        Ok(AttributeDraft { kind: None, name, stated_length, body: Body::Fields(self.raw_pieces()?), span })
    }

    /// Numbers and strings in braces, and constants, which give their `u2` index.
    pub(super) fn raw_pieces(&mut self) -> Parsed<Pieces> {
        let mut pieces = Pieces::default();
        let mut bytes = Vec::new();
        let is_sized = self.eat_word("sized");
        self.braced(|parser| {
            if parser.plain_bytes(&mut bytes) {
                return Ok(());
            }
            if parser.at(Kind::Index) || words::tag(parser.word()).is_some() {
                pieces.push(std::mem::take(&mut bytes).into_boxed_slice()).push(parser.constant(&[])?);
                return Ok(());
            }
            match parser.wide_hex_digits() {
                Some(digits) if is_sized => {
                    let byte = |pair: &[u8]| pair.iter().fold(0, |byte, &digit| byte << 4 | hex_digit(digit));
                    bytes.extend(digits.rchunks(2).rev().map(byte));
                    parser.bump();
                }
                Some(_) => bytes.push(parser.narrowed_hex()?),
                None => parser.raw_bytes(&mut bytes)?,
            }
            Ok(())
        })?;
        pieces.push(bytes.into_boxed_slice());
        Ok(pieces)
    }

    /// The digits of the current token, if it is a hex number with more of them than a byte has.
    fn wide_hex_digits(&self) -> Option<Vec<u8>> {
        let [b'0', b'x' | b'X', digits @ ..] = self.spelling(self.token.span).as_bytes() else { return None };
        let is_wide =
            digits.len() > 2 && digits.iter().all(|&digit| digit.is_ascii_hexdigit() || digit == b'_');
        is_wide.then(|| digits.iter().copied().filter(u8::is_ascii_hexdigit).collect())
    }

    /// Released versions made one byte of such a number, so without `sized` it stays that.
    fn narrowed_hex(&mut self) -> Parsed<u8> {
        let span = self.token.span;
        let byte = self.int()? as u8;
        let warning =
            Diagnostic::warning(VALUE_CUT, span, format!("this is written as one byte, {byte:#04X}"));
        self.report(
            warning.with_help("with `sized` before the brace, each hex number is as wide as its digits"),
        );
        Ok(byte)
    }

    /// Numbers and strings in braces.
    pub(super) fn byte_block(&mut self) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        self.braced(|parser| parser.raw_bytes(&mut bytes))?;
        Ok(bytes)
    }

    fn raw_bytes(&mut self, bytes: &mut Vec<u8>) -> Parsed {
        if self.at(Kind::String) {
            self.text_to_scratch("a string")?;
            bytes.extend_from_slice(&self.scratch);
            return Ok(());
        }
        let number = if self.at(Kind::Minus) { self.peek() } else { self.token };
        let size = match self.spelling(number.span).as_bytes() {
            [.., b's'] if number.kind == Kind::Number => 2,
            [.., b'i'] if number.kind == Kind::Number => 4,
            [.., b'l' | b'L'] if number.kind == Kind::Number => 8,
            _ => return self.u1().map(|byte| bytes.push(byte)),
        };
        let value = self.suffixed_number(8 * size as u32)?;
        bytes.extend_from_slice(&value.to_be_bytes()[8 - size..]);
        Ok(())
    }

    /// A number that its suffix gives this many bits, signed or not.
    fn suffixed_number(&mut self, bits: u32) -> Parsed<u64> {
        let start = self.token.span;
        let is_negative = self.eat(Kind::Minus);
        let token = self.bump();
        let digits = self.spelling(Span { end: token.span.end - 1, ..token.span });
        let span = start.to(token.span);
        let Ok(Literal::Integer { magnitude, .. }) = number::parse(digits) else {
            return Err(self.error(BAD_NUMBER, span, "expected an integer"));
        };
        if magnitude > if is_negative { 1 << (bits - 1) } else { u64::MAX >> (64 - bits) } {
            return Err(self.error(OUT_OF_RANGE, span, format!("this does not fit into {bits} bits")));
        }
        Ok(if is_negative { magnitude.wrapping_neg() } else { magnitude })
    }
}

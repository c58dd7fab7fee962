//! Names, strings and numbers.

use super::{Kind, Parsed, Parser, Token};
use crate::classfile::Tag;
use crate::classfile::draft::Ref;
use crate::lang::jasm::number::{self, Literal, NumberError};
use crate::text::Span;
use crate::text::codes::{BAD_NUMBER, OUT_OF_RANGE, VALUE_CUT};
use crate::text::literal::{self, Backslash};

impl Parser<'_> {
    /// Appends the modified UTF-8 of a word or string to the scratch buffer.
    pub(super) fn push_text(&mut self, token: Token) {
        let quote = usize::from(token.kind == Kind::String);
        let at = token.span.start as usize + quote;
        let end = token.span.end as usize - quote;
        let rule = if quote == 1 { Backslash::Kept } else { Backslash::KeptUnlessUnicode };
        let bad = |from, to| self.diagnostics.push(literal::bad_escape(Span::new(at + from, at + to)));
        literal::unescape(&self.text[at..end], rule, &mut self.scratch, bad);
    }

    /// Reads a word or string into the scratch buffer, in place of what was there.
    pub(super) fn text_to_scratch(&mut self, what: &str) -> Parsed {
        if !matches!(self.token.kind, Kind::Word | Kind::String) {
            return Err(self.expected(what));
        }
        let token = self.bump();
        self.scratch.clear();
        self.push_text(token);
        Ok(())
    }

    #[inline]
    pub(super) fn at_name(&self) -> bool {
        is_name(self.token)
    }

    /// A word, a string or an index, as a Utf8.
    #[inline]
    pub(super) fn name(&mut self) -> Parsed<Ref> {
        if !self.at_name() {
            return Err(self.expected("a name"));
        }
        if self.at(Kind::Index) {
            return self.index();
        }
        let token = self.bump();
        Ok(self.utf8_of(token))
    }

    #[inline(always)]
    pub(super) fn utf8_of(&mut self, token: Token) -> Ref {
        if token.plain {
            let quote = usize::from(token.kind == Kind::String);
            return self.class.pool.utf8(
                &self.text.as_bytes()[token.span.start as usize + quote..token.span.end as usize - quote],
            );
        }
        self.scratch.clear();
        self.push_text(token);
        self.scratch_utf8(token.span)
    }

    pub(super) fn scratch_utf8(&mut self, span: Span) -> Ref {
        if self.scratch.len() > u16::MAX.into() {
            let message = format!("this text has {} bytes; a constant holds 65535", self.scratch.len());
            self.error(crate::classfile::codes::FORMAT_LIMIT, span, message);
            self.scratch.clear();
        }
        self.class.pool.utf8(&self.scratch)
    }

    #[inline]
    pub(super) fn at_number(&self) -> bool {
        matches!(self.token.kind, Kind::Number | Kind::Minus | Kind::Plus)
    }

    /// Any number of signs. Tells whether they make a minus.
    fn signs(&mut self) -> bool {
        let mut negative = false;
        while let Kind::Minus | Kind::Plus = self.token.kind {
            negative ^= self.bump().kind == Kind::Minus;
        }
        negative
    }

    /// An `int`.
    #[inline(always)]
    pub(super) fn int(&mut self) -> Parsed<i32> {
        if self.token.plain && self.at(Kind::Number) {
            return Ok(self.bump().value as i32);
        }
        Ok(self.number(Some(Tag::Integer))?.1 as i32)
    }

    /// An `int` within bounds.
    pub(super) fn int_in(&mut self, bounds: std::ops::RangeInclusive<i32>, what: &str) -> Parsed<i32> {
        let start = self.token.span;
        let value = self.int()?;
        if !bounds.contains(&value) {
            let message = format!("{what} is from {} to {}, not {value}", bounds.start(), bounds.end());
            self.error(OUT_OF_RANGE, start.to(self.previous), message);
        }
        Ok(value)
    }

    /// An `int` for an unsigned field of `bits` bits, cut with a warning if it is too large.
    #[inline(always)]
    fn unsigned(&mut self, bits: u32) -> Parsed<u32> {
        if self.token.plain && self.at(Kind::Number) && self.token.value >> bits == 0 {
            return Ok(self.bump().value);
        }
        self.unusual_unsigned(bits)
    }

    fn unusual_unsigned(&mut self, bits: u32) -> Parsed<u32> {
        let start = self.token.span;
        let value = self.int()?;
        let kept = value as u32 & ((1 << bits) - 1);
        if kept != value as u32 {
            let span = start.to(self.previous);
            let message = format!("{value} is cut to {bits} bits, which gives {kept}");
            let is_bit_pattern = (-(1 << (bits - 1))..0).contains(&value);
            if is_bit_pattern {
                self.warn(VALUE_CUT, span, message);
            } else {
                self.error_unless_allowed(VALUE_CUT, span, message);
            }
        }
        Ok(kept)
    }

    #[inline]
    pub(super) fn u1(&mut self) -> Parsed<u8> {
        Ok(self.unsigned(8)? as u8)
    }

    #[inline(always)]
    pub(super) fn u2(&mut self) -> Parsed<u16> {
        Ok(self.unsigned(16)? as u16)
    }

    /// A number's kind and bits. Without a tag the literal decides the kind.
    pub(super) fn number(&mut self, tag: Option<Tag>) -> Parsed<(Tag, u64)> {
        let start = self.token.span;
        let mut negative = self.signs();
        let raw = tag.is_some() && self.eat_word("bits");
        negative ^= self.signs();
        let literal = self.literal(tag.filter(|_| !raw))?;
        let span = start.to(self.previous);
        let tag = tag.unwrap_or(match literal {
            Literal::Integer { is_long: false, .. } => Tag::Integer,
            Literal::Integer { is_long: true, .. } => Tag::Long,
            Literal::Float(_) => Tag::Float,
            Literal::Double(_) => Tag::Double,
        });
        let bits = 32 * tag.slots() as u32;
        let sign = if negative { -1 } else { 1 };
        let magnitude = match (tag, literal) {
            (Tag::Integer | Tag::Long, _) => return Ok((tag, self.integer(literal, sign, bits, span)?)),
            _ if raw => self.integer(literal, 1, bits, span)?,
            (Tag::Double, Literal::Integer { is_long: true, .. }) if !negative => {
                let message =
                    "as in AsmTools, a long under `double` gives the bits; write `bits`, or drop the suffix";
                self.warn(crate::lang::jasm::codes::UNEXPECTED_TAG, span, message);
                self.integer(literal, 1, bits, span)?
            }
            (Tag::Float, Literal::Float(value)) => value.to_bits().into(),
            (Tag::Float, Literal::Integer { .. }) => {
                (self.integer(literal, 1, 64, span)? as i64 as f32).to_bits().into()
            }
            (Tag::Float, Literal::Double(value)) => self.narrow(value, span).into(),
            (_, Literal::Float(value)) => f64::from(value).to_bits(),
            (_, Literal::Double(value)) => value.to_bits(),
            (_, Literal::Integer { .. }) => (self.integer(literal, 1, 64, span)? as i64 as f64).to_bits(),
        };
        Ok((tag, if negative { magnitude ^ 1 << (bits - 1) } else { magnitude }))
    }

    fn narrow(&mut self, value: f64, span: Span) -> u32 {
        let narrow = value as f32;
        if value.is_finite() && value != 0.0 && (narrow.is_infinite() || narrow == 0.0) {
            self.error_unless_allowed(VALUE_CUT, span, format!("as a float this is {narrow}"));
        }
        if value.is_nan() { 0x7FC0_0000 } else { narrow.to_bits() }
    }

    /// The bits of an integer of 32 or 64 bits. Hex and octal may use all of them; one of 32 bits
    /// without a suffix is an `int`, and so is sign-extended.
    fn integer(&mut self, literal: Literal, sign: i64, bits: u32, span: Span) -> Parsed<u64> {
        let Literal::Integer { magnitude, is_decimal, is_long } = literal else {
            return Err(self.error(BAD_NUMBER, span, "expected an integer"));
        };
        let all = u64::MAX >> (64 - bits);
        if magnitude > if is_decimal { all / 2 + u64::from(sign < 0) } else { all } || is_long && bits < 64 {
            let noun = if bits < 64 { "an int" } else { "a long" };
            return Err(self.error(OUT_OF_RANGE, span, format!("this does not fit into {noun}")));
        }
        let is_int = !is_decimal && !is_long && magnitude <= u32::MAX.into();
        let value = if is_int { magnitude as i32 as u64 } else { magnitude };
        Ok(value.wrapping_mul(sign as u64) & all)
    }

    fn literal(&mut self, tag: Option<Tag>) -> Parsed<Literal> {
        let special = match self.word() {
            b"NaN" | b"NaNf" | b"NaNd" => Some(f64::from_bits(0x7FF8 << 48)),
            b"Inf" | b"Infinity" | b"Infinityf" | b"Infinityd" => Some(f64::INFINITY),
            _ => None,
        };
        if let Some(value) = special.filter(|_| matches!(tag, Some(Tag::Float | Tag::Double))) {
            self.bump();
            return Ok(Literal::Double(value));
        }
        let span = self.expect(Kind::Number, "a number")?.span;
        number::parse(self.spelling(span)).or_else(|fault| match fault {
            NumberError::Malformed => Err(self.error(BAD_NUMBER, span, "this is not a number")),
            NumberError::PastLong => Err(self.error(OUT_OF_RANGE, span, "this does not fit into a long")),
            NumberError::Infinite => Err(self.error(OUT_OF_RANGE, span, "this is too large for its type")),
            NumberError::Vanishes(zero) => {
                self.error_unless_allowed(VALUE_CUT, span, "this is too small for its type, and becomes 0");
                Ok(zero)
            }
        })
    }
}

#[inline]
pub(super) fn is_name(token: Token) -> bool {
    matches!(token.kind, Kind::Word | Kind::String | Kind::Index)
}

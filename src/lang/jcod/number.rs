//! The forms of a number token.

use crate::text::literal::hex_digit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum JcodNumber<'a> {
    /// With the size in bytes that its suffix gives, if it has one.
    Decimal(u64, Option<usize>),
    /// With the number of its digits.
    Hex(u64, usize),
    /// With the suffix `L`, whose size depends on what stands before it.
    Long { value: u64, is_hex: bool },
    /// A valid floating-point literal, without its suffix.
    Fraction(&'a str),
}

/// The size of a decimal without a suffix.
pub(crate) const DEFAULT_SIZE: usize = 2;

const TOO_LARGE_DECIMAL: &str = "a decimal may be 2^63 at most; write larger values in hex";

impl<'a> JcodNumber<'a> {
    /// The error is a sentence that says what is wrong.
    #[inline]
    pub(crate) fn parse(text: &'a str) -> Result<Self, &'static str> {
        match text.as_bytes() {
            [b'0', b'x' | b'X', digits @ ..] => JcodNumber::hex(digits),
            [b'#', digits @ ..] | digits => JcodNumber::decimal(digits, text),
        }
    }

    #[inline]
    fn hex(text: &[u8]) -> Result<Self, &'static str> {
        let mut value = 0u64;
        for (count, &byte) in text.iter().enumerate() {
            let digit = hex_digit(byte);
            if digit >= 16 {
                return match &text[count..] {
                    b"L" if count > 0 => Ok(JcodNumber::Long { value, is_hex: true }),
                    _ => Err("a hex number has only hex digits, and their count gives its size"),
                };
            }
            if value >> 60 != 0 {
                return Err("a hex number may have 16 significant digits at most");
            }
            value = value << 4 | u64::from(digit);
        }
        Ok(JcodNumber::Hex(value, text.len()))
    }

    #[inline]
    fn decimal(digits: &[u8], text: &'a str) -> Result<Self, &'static str> {
        let mut value = 0u64;
        let mut count = 0;
        while let Some(digit @ b'0'..=b'9') = digits.get(count) {
            value = value.saturating_mul(10).saturating_add(u64::from(digit - b'0'));
            count += 1;
        }
        let number = match &digits[count..] {
            _ if count == 0 => return Err("`#` must be followed by a decimal"),
            b"" => JcodNumber::Decimal(value, None),
            b"b" => JcodNumber::Decimal(value, Some(1)),
            b"s" => JcodNumber::Decimal(value, Some(2)),
            b"i" => JcodNumber::Decimal(value, Some(4)),
            b"l" => JcodNumber::Decimal(value, Some(8)),
            b"L" => JcodNumber::Long { value, is_hex: false },
            _ => return JcodNumber::fraction(text),
        };
        if value > 1 << 63 { Err(TOO_LARGE_DECIMAL) } else { Ok(number) }
    }

    #[cold]
    fn fraction(text: &'a str) -> Result<Self, &'static str> {
        let literal = text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(text);
        match literal.parse::<f64>() {
            Ok(_) => Ok(JcodNumber::Fraction(literal)),
            Err(_) => Err("a decimal may end in `b`, `s`, `i` or `l`, for 1, 2, 4 or 8 bytes"),
        }
    }
}

/// Appends the low `size` bytes, 1 to 8. Writing eight and dropping some is faster than a copy of
/// varying length.
#[inline]
pub(crate) fn append_low(out: &mut Vec<u8>, value: u64, size: usize) {
    let end = out.len() + size;
    out.extend_from_slice(&(value << (64 - 8 * size)).to_be_bytes());
    out.truncate(end);
}

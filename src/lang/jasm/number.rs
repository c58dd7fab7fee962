//! Java's number literals (JLS 3.10.1 and 3.10.2), without their sign.

use std::borrow::Cow;
use std::num::IntErrorKind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Literal {
    Integer { magnitude: u64, is_decimal: bool, is_long: bool },
    Float(f32),
    Double(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NumberError {
    Malformed,
    PastLong,
    /// A floating-point number is too large for its type.
    Infinite,
    /// One is too small, and becomes this zero.
    Vanishes(Literal),
}

pub(crate) fn parse(text: &str) -> Result<Literal, NumberError> {
    let is_hex = matches!(text.as_bytes(), [b'0', b'x' | b'X', ..]);
    let text = &*without_underscores(text, if is_hex { 16 } else { 10 }).ok_or(NumberError::Malformed)?;
    let (digits, is_long) = text.strip_suffix(['l', 'L']).map_or((text, false), |digits| (digits, true));
    let (digits, radix) = match digits.as_bytes() {
        _ if is_hex && text.contains(['p', 'P']) => return floating(&text[2..], 16),
        _ if is_hex => (&digits[2..], 16),
        [b'0', b'b' | b'B', ..] => (&digits[2..], 2),
        bytes if !bytes.iter().all(u8::is_ascii_digit) => return floating(text, 10),
        [b'0', _, ..] => (digits, 8),
        _ => (digits, 10),
    };
    match u64::from_str_radix(digits, radix) {
        Ok(_) if digits.starts_with('+') => Err(NumberError::Malformed),
        Ok(magnitude) => Ok(Literal::Integer { magnitude, is_decimal: radix == 10, is_long }),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Err(NumberError::PastLong),
        Err(_) => Err(NumberError::Malformed),
    }
}

/// Underscores may stand only between digits.
fn without_underscores(text: &str, radix: u32) -> Option<Cow<'_, str>> {
    if !text.contains('_') {
        return Some(text.into());
    }
    let is_digit = |character: char| character.is_digit(radix);
    let are_between_digits = text.match_indices('_').all(|(at, _)| {
        let is_allowed = |character| character == '_' || is_digit(character);
        text[..at].ends_with(is_allowed) && text[at + 1..].starts_with(is_allowed)
    });
    are_between_digits.then(|| text.replace('_', "").into())
}

fn floating(text: &str, radix: u32) -> Result<Literal, NumberError> {
    let is_float = text.ends_with(['f', 'F']);
    let digits = text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(text);
    let literal = match (radix, is_float) {
        (16, true) => hex_bits(digits, 24, 127).map(|bits| Literal::Float(f32::from_bits(bits as u32))),
        (16, false) => hex_bits(digits, 53, 1023).map(|bits| Literal::Double(f64::from_bits(bits))),
        (_, true) => digits.parse().ok().map(Literal::Float),
        (_, false) => digits.parse().ok().map(Literal::Double),
    };
    let (literal, value) = match literal {
        Some(literal @ Literal::Float(value)) => (literal, value.into()),
        Some(literal @ Literal::Double(value)) => (literal, value),
        _ => return Err(NumberError::Malformed),
    };
    let mut significand = digits.chars().take_while(|&digit| digit == '.' || digit.is_digit(radix));
    if value.is_infinite() {
        Err(NumberError::Infinite)
    } else if value == 0.0 && significand.any(|digit| !matches!(digit, '0' | '.')) {
        Err(NumberError::Vanishes(literal))
    } else {
        Ok(literal)
    }
}

/// The IEEE 754 bits nearest to `1.8p3`, in a format with this many significant bits and this bias.
fn hex_bits(text: &str, precision: i64, bias: i64) -> Option<u64> {
    let (digits, exponent) = text.split_once(['p', 'P'])?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let stated = match exponent.parse::<i32>() {
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => i32::MAX,
        Err(error) if *error.kind() == IntErrorKind::NegOverflow => i32::MIN,
        parsed => parsed.ok().filter(|_| whole.len() + fraction.len() > 0)?,
    };
    // The value is `significand` times two to the `exponent`. Its lowest bit stands for all that is cut.
    let mut significand = 0u128;
    let mut exponent = i64::from(stated) - 4 * fraction.len() as i64;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u128::from(digit.to_digit(16)?);
        if significand >> 96 == 0 {
            significand = significand << 4 | digit;
        } else {
            significand |= u128::from(digit != 0);
            exponent += 4;
        }
    }
    let Some(highest) = significand.checked_ilog2() else { return Some(0) };
    let magnitude = (exponent + i64::from(highest)).max(1 - bias);
    let infinity = ((2 * bias + 1) as u64) << (precision - 1);
    if magnitude > bias {
        return Some(infinity);
    }
    let rounded = match magnitude - (precision - 1) - exponent {
        cut @ ..=0 => significand << -cut,
        127.. => 0,
        cut => (significand + (1 << (cut - 1)) - 1 + (significand >> cut & 1)) >> cut,
    };
    // The leading bit, and any carry out of the rounding, add to the exponent field.
    Some((((magnitude + bias - 1) as u64) << (precision - 1)) + rounded as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hex_float_rounds_as_a_cast_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let significand = random.u64(..1 << 53) >> random.u32(..53);
            let exponent = random.i32(-210..130);
            let exact = significand as f64 * 2f64.powi(exponent);
            let text = format!("{significand:x}.0p{exponent}");
            assert_eq!(hex_bits(&text, 53, 1023), Some(exact.to_bits()), "{text}");
            assert_eq!(hex_bits(&text, 24, 127), Some((exact as f32).to_bits().into()), "{text}");
        }
    }

    #[test]
    fn the_edges_are_javas() {
        let double = |bits| Ok(Literal::Double(f64::from_bits(bits)));
        assert_eq!(parse("0x1p-1074"), double(1));
        assert_eq!(parse("0x1.0000000000000000000000000000001p-1075"), double(1));
        assert_eq!(parse("0x1p-1075"), Err(NumberError::Vanishes(Literal::Double(0.0))));
        assert_eq!(parse("0x1.f_ffff_ffff_ffffP+1023"), Ok(Literal::Double(f64::MAX)));
        assert_eq!(parse("0x1.ffffffp127f"), Err(NumberError::Infinite));
        assert_eq!(parse("0x0p99999999999"), double(0));
        assert_eq!(parse("0_7"), Ok(Literal::Integer { magnitude: 7, is_decimal: false, is_long: false }));
        for text in ["1_", "0x_1", "1_.5", "1._5", "1_L", "0b_1", "0b2", "0x.p1", "0x1p", "0x1.8", "1e_5"] {
            assert_eq!(parse(text), Err(NumberError::Malformed), "{text}");
        }
    }
}

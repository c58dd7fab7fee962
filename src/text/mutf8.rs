//! Modified UTF-8 (JVMS 4.4.7). Strings stay bytes, because they may hold lone surrogates.

use super::scan;

/// Appends one UTF-16 code unit.
#[inline]
pub(crate) fn push_unit(out: &mut Vec<u8>, unit: u16) {
    let tail = |bits: u16| 0x80 | (bits & 0x3F) as u8;
    match unit {
        1..=0x7F => out.push(unit as u8),
        0..=0x7FF => out.extend([0xC0 | (unit >> 6) as u8, tail(unit)]),
        _ => out.extend([0xE0 | (unit >> 12) as u8, tail(unit >> 6), tail(unit)]),
    }
}

pub(crate) fn push_char(out: &mut Vec<u8>, character: char) {
    character.encode_utf16(&mut [0; 2]).iter().for_each(|&unit| push_unit(out, unit));
}

pub(crate) fn encode(text: &str) -> Vec<u8> {
    if is_ascii(text.as_bytes()) {
        return text.into();
    }
    let mut out = Vec::with_capacity(text.len());
    text.chars().for_each(|character| push_char(&mut out, character));
    out
}

/// The code unit at the start of `bytes` and its size, if it is there in its one canonical form.
#[inline]
pub(crate) fn first_unit(bytes: &[u8]) -> Option<(u16, usize)> {
    let bits = |byte: u8| u16::from(byte & 0x3F);
    match *bytes {
        [byte @ 1..=0x7F, ..] => Some((byte.into(), 1)),
        [0xC0, 0x80, ..] => Some((0, 2)),
        [a @ 0xC2..=0xDF, b @ 0x80..=0xBF, ..] => Some((bits(a & 0x1F) << 6 | bits(b), 2)),
        [a @ 0xE0..=0xEF, b @ 0x80..=0xBF, c @ 0x80..=0xBF, ..] => {
            let unit = bits(a & 0x0F) << 12 | bits(b) << 6 | bits(c);
            (unit >= 0x800).then_some((unit, 3))
        }
        _ => None,
    }
}

/// The code units of `bytes`. A byte that starts none comes as an `Err`.
pub(crate) fn units(mut bytes: &[u8]) -> impl Iterator<Item = Result<u16, u8>> {
    std::iter::from_fn(move || {
        let first = *bytes.first()?;
        let (unit, size) = first_unit(bytes).map_or((Err(first), 1), |(unit, size)| (Ok(unit), size));
        bytes = &bytes[size..];
        Some(unit)
    })
}

/// Whether decoding and encoding again gives the same bytes.
pub(crate) fn is_canonical(bytes: &[u8]) -> bool {
    is_ascii(bytes) || units(bytes).all(|unit| unit.is_ok())
}

fn is_ascii(bytes: &[u8]) -> bool {
    ascii_end(bytes) == bytes.len()
}

/// The length of the start of `bytes` in which each stands for itself.
#[inline(always)]
pub(crate) fn ascii_end(bytes: &[u8]) -> usize {
    scan::run_end(bytes, 0, |block| block.within(1, 0x7F))
}

/// The string, unless it is malformed or has a lone surrogate.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    if is_ascii(bytes) {
        return String::from_utf8(bytes.into()).ok();
    }
    String::from_utf16(&units(bytes).collect::<Result<Vec<_>, _>>().ok()?).ok()
}

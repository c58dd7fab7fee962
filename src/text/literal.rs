//! Java's literals and identifiers, as all the languages read and print them.

use super::{Diagnostic, Output, Span, codes, mutf8, put_short, scan};

const SHORT_ESCAPES: [(u8, u8); 8] =
    [(b'b', 8), (b't', 9), (b'n', 10), (b'f', 12), (b'r', 13), (b'"', b'"'), (b'\\', b'\\'), (b'\'', b'\'')];

/// What follows a backslash.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Escape {
    /// A code unit, and the number of bytes after the backslash that spell it.
    Unit(u16, usize),
    /// `\u` without four hex digits, or an octal escape above `\377`.
    Malformed,
    Unknown,
}

/// 16 or more if the byte is no hex digit.
#[inline]
pub(crate) fn hex_digit(byte: u8) -> u8 {
    static VALUES: [u8; 256] = {
        let mut values = [u8::MAX; 256];
        let mut byte = 0;
        while byte < values.len() {
            if let Some(value) = (byte as u8 as char).to_digit(16) {
                values[byte] = value as u8;
            }
            byte += 1;
        }
        values
    };
    VALUES[usize::from(byte)]
}

/// The code unit of four hex digits. It takes no branch, since digits and letters mix at random.
#[inline]
fn hex_unit(digits: [u8; 4]) -> Option<u16> {
    let [a, b, c, d] = digits.map(|digit| u16::from(hex_digit(digit)));
    (a | b | c | d < 16).then_some(a << 12 | b << 8 | c << 4 | d)
}

/// Reads the escape in `text`, which starts just after a backslash.
pub(crate) fn escape(text: &[u8]) -> Escape {
    match text.first() {
        Some(b'u') => {
            let us = text.iter().take_while(|&&byte| byte == b'u').count();
            let unit = text[us..].first_chunk().copied().and_then(hex_unit);
            unit.map_or(Escape::Malformed, |unit| Escape::Unit(unit, us + 4))
        }
        Some(b'0'..=b'7') => {
            let size = text.iter().take(3).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
            let unit = text[..size].iter().fold(0, |unit, digit| unit * 8 + u16::from(digit - b'0'));
            if unit <= 0o377 { Escape::Unit(unit, size) } else { Escape::Malformed }
        }
        first => (SHORT_ESCAPES.iter().find(|(letter, _)| Some(letter) == first))
            .map_or(Escape::Unknown, |&(_, byte)| Escape::Unit(byte.into(), 1)),
    }
}

/// A language's rule for a backslash that starts no escape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Backslash {
    Error,
    Kept,
    /// It is kept, and only `\u` starts an escape: the rule of JASM's words.
    KeptUnlessUnicode,
}

/// Appends the inside of a string as modified UTF-8. A line break is LF however the file spells it.
/// `bad` is told where in `text` each bad escape is.
pub(crate) fn unescape(text: &str, rule: Backslash, out: &mut Vec<u8>, mut bad: impl FnMut(usize, usize)) {
    let bytes = text.as_bytes();
    let mut at = scan::literal_end(bytes, 0);
    out.extend_from_slice(&bytes[..at]);
    loop {
        match bytes[at..] {
            [b'\\', b'u', a, b, c, d, ..] if let Some(unit) = hex_unit([a, b, c, d]) => {
                mutf8::push_unit(out, unit);
                at += 6;
                continue;
            }
            [byte @ b' '..=b'~', ..] if byte != b'\\' => {
                out.push(byte);
                at += 1;
                continue;
            }
            // Up to U+FFFF, modified UTF-8 is UTF-8.
            [first @ 0xE0..0xF0, second, third, ..] => {
                out.extend([first, second, third]);
                at += 3;
                continue;
            }
            _ => {}
        }
        let Some(character) = text[at..].chars().next() else { return };
        at += character.len_utf8();
        match (character, &bytes[at..]) {
            ('\r', [b'\n', ..]) => {}
            ('\r', _) => out.push(b'\n'),
            ('\\', &[next @ ..0x80, ..]) if rule == Backslash::KeptUnlessUnicode && next != b'u' => {
                out.extend([b'\\', next]);
                at += 1;
            }
            ('\\', rest) => match escape(rest) {
                Escape::Unit(unit, size) => {
                    mutf8::push_unit(out, unit);
                    at += size;
                }
                Escape::Unknown if rule != Backslash::Error => out.push(b'\\'),
                _ => bad(at - 1, text.ceil_char_boundary(at + 1)),
            },
            _ => mutf8::push_char(out, character),
        }
    }
}

pub(crate) fn bad_escape(span: Span) -> Diagnostic {
    Diagnostic::error(codes::BAD_ESCAPE, span, "this is no escape")
        .with_note(r#"the escapes are \b \t \n \f \r \" \' \\, \0 to \377, and \uXXXX"#)
}

/// Which characters a printed string keeps as they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Charset {
    /// Printable ASCII.
    Ascii,
    /// Letters and digits of any script too. Marks, blanks and controls could hide or reorder text.
    Letters,
}

/// Appends modified UTF-8 as the inside of a string literal, with no control character left raw.
///
/// A byte that is not canonical comes out as `\xNN`, which is for comments and messages only: no
/// assembler reads it, so check [`mutf8::is_canonical`] before printing a literal.
pub(crate) fn write_escaped(out: &mut Vec<u8>, bytes: &[u8], charset: Charset) {
    if scan::literal_end(bytes, 0) == bytes.len() {
        out.put(bytes);
        return;
    }
    for unit in mutf8::units(bytes) {
        let unit = match unit {
            Ok(unit) => unit,
            Err(byte) => {
                out.put("\\x").hex(byte, 2);
                continue;
            }
        };
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') if byte != b'"' && byte != b'\\' => out.push(byte),
            Ok(byte @ ..0x80) if let Some(&(letter, _)) = SHORT_ESCAPES.iter().find(|row| row.1 == byte) => {
                out.put([b'\\', letter]);
            }
            _ if unit >= 0x80 && charset == Charset::Letters && is_visible_letter(unit) => {
                // Modified UTF-8 differs from UTF-8 only in what is no letter.
                mutf8::push_unit(out, unit);
            }
            _ => put_short(out, 0, |text| _ = text.put("\\u").hex(unit, 4)),
        }
    }
}

#[inline]
fn is_visible_letter(unit: u16) -> bool {
    let is_blank_filler = matches!(unit, 0x115F | 0x1160 | 0x3164 | 0xFFA0);
    char::from_u32(unit.into()).is_some_and(unicode_ident::is_xid_start) && !is_blank_filler
}

/// Appends modified UTF-8 as a string literal. See [`write_escaped`].
pub(crate) fn write_string(out: &mut Vec<u8>, bytes: &[u8], charset: Charset) {
    out.push(b'"');
    write_escaped(out, bytes, charset);
    out.push(b'"');
}

/// A name from a class file, made safe for a message and cut short if it is very long.
pub(crate) fn display(bytes: &[u8]) -> String {
    const LONGEST: usize = 500;
    let mut out = Vec::new();
    write_escaped(&mut out, &bytes[..bytes.len().min(LONGEST)], Charset::Letters);
    if bytes.len() > LONGEST {
        out.put("...");
    }
    String::from_utf8_lossy(&out).into_owned()
}

/// Whether a character can move the cursor, or reorder the text around it.
pub(crate) fn is_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// `text` with its control characters as `\uXXXX`.
pub fn printable(text: &str) -> std::borrow::Cow<'_, str> {
    if !text.contains(is_control) {
        return text.into();
    }
    let mut safe = String::new();
    for character in text.chars() {
        if is_control(character) {
            safe += &format!("\\u{:04X}", u32::from(character));
        } else {
            safe.push(character);
        }
    }
    safe.into()
}

/// Appends the shortest decimal that reads back as the same finite number, with no suffix.
pub(crate) fn write_finite(out: &mut Vec<u8>, number: impl zmij::Float) {
    out.put(zmij::Buffer::new().format_finite(number));
}

/// Whether a Java identifier may start with this character.
pub(crate) fn is_identifier_start(character: char) -> bool {
    let is_currency = matches!(character, '$' | '\u{A2}'..='\u{A5}' | '\u{20A0}'..='\u{20CF}');
    character == '_' || is_currency || character.is_alphabetic()
}

/// Whether a Java identifier may go on with this character.
pub(crate) fn is_identifier_part(character: char) -> bool {
    is_identifier_start(character) || unicode_ident::is_xid_continue(character)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_other_byte_spoils_four_hex_digits() {
        for (place, byte) in (0..4).flat_map(|place| (0..=255).map(move |byte| (place, byte))) {
            let mut digits = *b"F0a9";
            digits[place] = byte;
            let text = str::from_utf8(&digits).ok().filter(|_| byte.is_ascii_hexdigit());
            assert_eq!(hex_unit(digits), text.map(|text| u16::from_str_radix(text, 16).unwrap()));
        }
    }
}

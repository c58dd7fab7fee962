//! A short cut through the bulk of a source: numbers, `,`, `;` and the pool's usual lines, written
//! without forming tokens.
//!
//! It takes only what needs no message, and stops before anything else, which the parser then reads
//! as usual. So the language is the same with it and without it.

use super::PoolText;
use crate::classfile::Tag;
use crate::lang::jcod::keyword;
use crate::lang::jcod::lexer::{continues_number, gap_end};
use crate::lang::jcod::number::{self, DEFAULT_SIZE};
use crate::text::literal::hex_digit;
use crate::text::scan::{self, Block};

/// The records of a list so far.
#[derive(Default)]
pub(crate) struct Records {
    pub ended: u64,
    /// Whether an item follows the last `;`.
    pub is_open: bool,
}

/// Takes constants that are a plain string or start with an index. Gives where it stops.
#[inline(never)]
pub(super) fn copy_constants(
    text: &[u8],
    mut at: usize,
    out: &mut Vec<u8>,
    records: &mut Records,
    pool: &mut PoolText,
) -> usize {
    while let Some(end) = scan::inner_run_end(text, at, |block| !block.equal(b' ')) {
        at = match (keyword::tag(&text[at..end]), text.get(end + 1)) {
            (Some(Tag::Utf8), Some(b'"')) if let Some((string, next)) = lone_string(text, end + 2) => {
                out.push(Tag::Utf8 as u8);
                out.extend((string.len() as u16).to_be_bytes());
                pool.add_string(records.ended, out.len(), string);
                out.extend_from_slice(string);
                *records = Records { ended: records.ended + 1, is_open: false };
                next
            }
            (None | Some(Tag::Integer | Tag::Float | Tag::Long | Tag::Double), _) => break,
            (Some(tag), Some(b'#')) => {
                out.push(tag as u8);
                records.is_open = true;
                copy_numbers(text, end + 1, out, records)
            }
            _ => break,
        };
    }
    at
}

/// A string that has no escape and no other joined to it, and the offset of the token after its `;`.
#[inline(always)]
fn lone_string(text: &[u8], start: usize) -> Option<(&[u8], usize)> {
    let end = scan::inner_run_end(text, start, Block::literal)?;
    let next = text[end..].starts_with(b"\";").then(|| gap_end(text, end + 2))?;
    (end - start <= u16::MAX.into() && text.get(next) != Some(&b'"')).then_some((&text[start..end], next))
}

/// Gives the offset of the first token that it does not take.
#[inline(always)]
pub(crate) fn copy_numbers(text: &[u8], mut at: usize, out: &mut Vec<u8>, records: &mut Records) -> usize {
    loop {
        let (value, size, end) = match text[at..] {
            [b';', ..] => {
                *records = Records { ended: records.ended + 1, is_open: false };
                at = gap_end(text, at + 1);
                continue;
            }
            [b',', ..] => {
                at = gap_end(text, at + 1);
                continue;
            }
            [b'0', b'x', ..] => hex(text, at + 2),
            [b'0'..=b'9', ..] => decimal(text, at),
            [b'#', b'0'..=b'9', ..] => decimal(text, at + 1),
            _ => return at,
        };
        if size == 0 || text.get(end).is_some_and(|&next| continues_number(next)) {
            return at;
        }
        number::append_low(out, value, size);
        records.is_open = true;
        at = gap_end(text, end);
    }
}

/// The value, its size or 0 if it is not plain, and the end of its text.
type Scanned = (u64, usize, usize);

#[inline]
fn hex(text: &[u8], mut at: usize) -> Scanned {
    let mut value = 0u64;
    let mut size = 0;
    while let [high, low, ..] = text[at..]
        && let (high, low) = (hex_digit(high), hex_digit(low))
        && high | low < 16
    {
        value = value << 8 | u64::from(high << 4 | low);
        size += 1;
        at += 2;
    }
    (value, if size <= 8 { size } else { 0 }, at)
}

#[inline]
fn decimal(text: &[u8], start: usize) -> Scanned {
    const MOST_DIGITS: usize = 5;
    let mut value = 0u64;
    let mut at = start;
    while let Some(&digit @ b'0'..=b'9') = text.get(at) {
        value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        at += 1;
    }
    let (size, end) = if text.get(at) == Some(&b'b') { (1, at + 1) } else { (DEFAULT_SIZE, at) };
    (value, if at - start <= MOST_DIGITS && value >> (8 * size) == 0 { size } else { 0 }, end)
}

//! Appending text to bytes without `fmt`, which would dominate a printer's time.

use std::ops::Range;

/// The printers' vocabulary. Every method returns the buffer, so that calls chain.
pub(crate) trait Output {
    fn put(&mut self, text: impl AsRef<[u8]>) -> &mut Self;

    /// The first `length` bytes of a block. For a few bytes, copying a whole block and cutting it back
    /// is several times as fast as a call of `memcpy`.
    fn put_start<const N: usize>(&mut self, block: &[u8; N], length: usize) -> &mut Self;

    /// A range of `texts`, as a block if it is short.
    #[inline(always)]
    fn put_range(&mut self, texts: &[u8], range: Range<usize>) -> &mut Self {
        let length = range.end - range.start;
        match texts[range.start..].first_chunk::<64>() {
            Some(block) if length <= block.len() => self.put_start(block, length),
            _ => self.put(&texts[range]),
        }
    }

    #[inline(always)]
    fn decimal(&mut self, number: impl Decimal) -> &mut Self {
        match number.try_into().ok().and_then(|number| SMALL_NUMBERS.get(number as usize)) {
            Some(digits) => self.put_start(digits, usize::from(digits[7])),
            None => self.put(format_large(&mut itoa::Buffer::new(), number)),
        }
    }

    /// The lowest `digits` (16 at most) hex digits, in upper case and with no prefix.
    #[inline]
    fn hex(&mut self, number: impl Into<u64>, digits: usize) -> &mut Self {
        let number = number.into();
        for digit in (0..digits).rev() {
            self.put([b"0123456789ABCDEF"[(number >> (4 * digit)) as usize & 15]]);
        }
        self
    }

    fn spaces(&mut self, count: usize) -> &mut Self;
}

impl Output for Vec<u8> {
    #[inline]
    fn put(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        self.extend_from_slice(text.as_ref());
        self
    }

    #[inline(always)]
    fn put_start<const N: usize>(&mut self, block: &[u8; N], length: usize) -> &mut Self {
        let end = self.len() + length;
        self.extend_from_slice(block);
        self.truncate(end);
        self
    }

    #[inline]
    fn spaces(&mut self, count: usize) -> &mut Self {
        if count <= 16 {
            return self.put_start(&[b' '; 16], count);
        }
        self.resize(self.len() + count, b' ');
        self
    }
}

/// Makes room for a text that may well have this size, so that few texts are moved as they grow.
pub(crate) fn reserve_text(out: &mut Vec<u8>, size: usize) {
    const MOST: usize = 8 << 20;
    out.reserve(MOST.min(size));
}

/// The most bytes of a [`ShortText`], with the blocks that are copied into it.
const ROOM: usize = 64;

/// Room at the end of a buffer for a few words and numbers. Its length stays in a register, where that of
/// a `Vec` is loaded, compared with the capacity and stored for each of them.
pub(crate) struct ShortText<'a> {
    room: &'a mut [u8],
    length: usize,
}

/// Appends `indent` blanks and what `write` puts, which must be of a size that no input can raise.
#[inline(always)]
pub(crate) fn put_short(out: &mut Vec<u8>, indent: usize, write: impl FnOnce(&mut ShortText)) {
    let start = out.len();
    out.extend_from_slice(&[b' '; ROOM]);
    let mut text = ShortText { room: &mut out[start..][..ROOM], length: indent };
    write(&mut text);
    let end = start + text.length;
    out.truncate(end);
}

impl Output for ShortText<'_> {
    #[inline(always)]
    fn put(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        let text = text.as_ref();
        self.room[self.length..][..text.len()].copy_from_slice(text);
        self.length += text.len();
        self
    }

    #[inline(always)]
    fn put_start<const N: usize>(&mut self, block: &[u8; N], length: usize) -> &mut Self {
        self.room[self.length..][..N].copy_from_slice(block);
        self.length += length;
        self
    }

    fn spaces(&mut self, count: usize) -> &mut Self {
        self.room[self.length..][..count].fill(b' ');
        self.length += count;
        self
    }
}

/// The digits of the numbers that most offsets, lines and indexes are. The last byte is their count.
static SMALL_NUMBERS: [[u8; 8]; 4096] = {
    let mut table = [[0; 8]; 4096];
    let mut number = 0;
    while number < table.len() {
        let before = if number < 10 { 0 } else { number.ilog10() as usize };
        table[number] = if number < 10 { [0; 8] } else { table[number / 10] };
        table[number][before] = b'0' + (number % 10) as u8;
        table[number][7] = before as u8 + 1;
        number += 1;
    }
    table
};

#[inline(never)]
fn format_large(buffer: &mut itoa::Buffer, number: impl Decimal) -> &str {
    buffer.format(number)
}

/// Any integer.
pub(crate) trait Decimal: itoa::Integer + TryInto<u32> {}

impl<T: itoa::Integer + TryInto<u32>> Decimal for T {}

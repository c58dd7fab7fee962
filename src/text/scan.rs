//! Finding the end of a run of bytes, sixteen at a time.
//!
//! Runs in a listing are short and of all lengths. A loop over their bytes ends where the processor
//! cannot predict, and a call of `memchr` costs more than its search.

use wide::i8x16;

/// Sixteen bytes. Each test gives a bit for each of them, the first one lowest.
#[derive(Clone, Copy)]
pub(crate) struct Block(i8x16);

impl Block {
    pub(crate) const SIZE: usize = 16;

    #[inline(always)]
    pub(crate) fn equal(self, byte: u8) -> u32 {
        self.0.simd_eq(i8x16::splat(byte as i8)).to_bitmask()
    }

    #[inline(always)]
    pub(crate) fn among<const N: usize>(self, bytes: &[u8; N]) -> u32 {
        let mut any = i8x16::splat(0);
        for &byte in bytes {
            any |= self.0.simd_eq(i8x16::splat(byte as i8));
        }
        any.to_bitmask()
    }

    /// Both ends are ASCII, and belong to the range.
    #[inline(always)]
    pub(crate) fn within(self, first: u8, last: u8) -> u32 {
        // The range is moved to the bottom of the signed bytes, so that one comparison is enough.
        let moved = self.0 + i8x16::splat((0x80 - first) as i8);
        moved.simd_lt(i8x16::splat((last - first + 0x81) as i8)).to_bitmask()
    }

    /// The bytes that stand for themselves in a string: printable ASCII but `"` and `\`.
    #[inline(always)]
    pub(crate) fn literal(self) -> u32 {
        self.within(b' ', b'~') & !self.among(b"\"\\")
    }

    /// The slashes that may start a comment. That of the last byte always may.
    #[inline(always)]
    pub(crate) fn comment_starts(self) -> u32 {
        self.equal(b'/') & (self.among(b"/*") >> 1 | 1 << (Block::SIZE - 1))
    }

    /// The bytes that a mnemonic can have.
    #[inline(always)]
    pub(crate) fn mnemonic(self) -> u32 {
        self.within(b'_', b'z') | self.within(b'0', b'9')
    }

    /// Fewer than sixteen bytes and then zeros, without the `memcpy` that would stall the next load.
    #[inline(always)]
    fn padded(bytes: &[u8]) -> Block {
        let bits = if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
            u128::from(u64::from_le_bytes(first))
                | u128::from(u64::from_le_bytes(last)) << (8 * (bytes.len() - 8))
        } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
            (u64::from(u32::from_le_bytes(first))
                | u64::from(u32::from_le_bytes(last)) << (8 * (bytes.len() - 4)))
                .into()
        } else {
            bytes.iter().rfold(0u32, |bits, &byte| bits << 8 | u32::from(byte)).into()
        };
        Block::new(bits.to_le_bytes())
    }

    #[inline(always)]
    pub(crate) fn new(bytes: [u8; Block::SIZE]) -> Block {
        Block(wide::bytemuck::cast(bytes))
    }
}

/// The offset of the first byte from `at` on that is not `in_run`, or else the length.
#[inline(always)]
pub(crate) fn run_end(bytes: &[u8], mut at: usize, in_run: impl Fn(Block) -> u32) -> usize {
    while let Some(&chunk) = bytes[at..].first_chunk() {
        let others = !in_run(Block::new(chunk)) as u16;
        if others != 0 {
            return at + others.trailing_zeros() as usize;
        }
        at += Block::SIZE;
    }
    bytes.len().min(at + in_run(Block::padded(&bytes[at..])).trailing_ones() as usize)
}

/// Like [`run_end`], with far less code, since it gives up on the last few bytes.
#[inline(always)]
pub(crate) fn inner_run_end(bytes: &[u8], mut at: usize, in_run: impl Fn(Block) -> u32) -> Option<usize> {
    loop {
        let others = !in_run(Block::new(*bytes.get(at..at + Block::SIZE)?.first_chunk()?)) as u16;
        if others != 0 {
            return Some(at + others.trailing_zeros() as usize);
        }
        at += Block::SIZE;
    }
}

/// The offset of the next CR or LF, or else the length.
#[inline(always)]
pub(crate) fn line_end(bytes: &[u8], at: usize) -> usize {
    run_end(bytes, at, |block| !block.among(b"\n\r"))
}

/// The end of the spaces and line ends at `at`.
#[inline(always)]
pub(crate) fn indent_end(bytes: &[u8], at: usize) -> usize {
    // The processor can guess the usual indent, and go on before it has seen the bytes.
    if let Some([start @ .., b'!'..=b'~']) = bytes[at..].first_chunk::<6>()
        && start == b"\n    "
    {
        return at + start.len();
    }
    run_end(bytes, at, |block| block.among(b" \n\r"))
}

/// The value and the count of one to seven digits at the start, if eight bytes are there to look at.
#[inline(always)]
pub(crate) fn short_decimal(bytes: &[u8]) -> Option<(u32, usize)> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let values = u64::from_le_bytes(*bytes.first_chunk()?) ^ (ONES * u64::from(b'0'));
    let count = ((values | values.wrapping_add(ONES * 6)) & (ONES * 0xF0)).trailing_zeros() / 8;
    if !(1..8).contains(&count) {
        return None;
    }
    // Neighbours are joined three times: to numbers of two digits, of four, and of eight.
    let twos = (values << (64 - 8 * count)).wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    Some(((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32, count as usize))
}

#[inline(always)]
pub(crate) fn literal_end(bytes: &[u8], at: usize) -> usize {
    run_end(bytes, at, Block::literal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_ends_at_any_other_byte() {
        for number in (0..10_000_000).step_by(9973).chain(0..200).chain([9_999_999]) {
            for end in (0..=255).filter(|byte: &u8| !byte.is_ascii_digit()) {
                let digits = number.to_string();
                let text = [digits.as_bytes(), &[end], b"1234567"].concat();
                assert_eq!(short_decimal(&text), Some((number, digits.len())));
            }
        }
        assert_eq!([&b"12345678;"[..], b";1234567", b"1;"].map(short_decimal), [None; 3]);
    }

    #[test]
    fn a_run_ends_at_any_byte_in_any_place() {
        for (length, byte) in (0..40).flat_map(|length| (0..=255).map(move |byte| (length, byte))) {
            assert_eq!(literal_end(&vec![b'a'; length], 0), length);
            for place in 0..length {
                let mut bytes = vec![b'a'; length];
                bytes[place] = byte;
                let is_literal = matches!(byte, b' '..=b'~') && !b"\"\\".contains(&byte);
                assert_eq!(literal_end(&bytes, place / 2), if is_literal { length } else { place });
                assert_eq!(line_end(&bytes, 0), if b"\r\n".contains(&byte) { place } else { length });
            }
        }
    }
}

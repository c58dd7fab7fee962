//! A quick DEFLATE encoder for listings: greedy matches, in one block with the fixed codes of
//! RFC 1951.
//!
//! It reads the text in place, and has only a small table to clear for each entry.
//! `docs/architecture.md` says what that gains.

/// The furthest that a match may reach back.
const WINDOW: usize = 1 << 15;
/// Matches are compared this many bytes at a time, and none starts nearer to the end.
const STEP: usize = 16;
/// The last whole step below the format's 258.
const LONGEST_MATCH: usize = 256;
const TABLE_BITS: u32 = 13;

/// Bits in the order of the stream, the first one lowest, and their number.
#[derive(Clone, Copy)]
struct BitCode(u32, u32);

impl BitCode {
    /// A Huffman code goes into the stream from its highest bit.
    const fn huffman(value: u32, size: u32) -> BitCode {
        BitCode(value.reverse_bits() >> (u32::BITS - size), size)
    }

    const fn with_extra(self, value: u32, size: u32) -> BitCode {
        BitCode(self.0 | (value & ((1 << size) - 1)) << self.1, self.1 + size)
    }
}

/// BFINAL, and BTYPE 1 (3.2.3).
const LAST_FIXED_BLOCK: BitCode = BitCode(0b011, 3);
const END_OF_BLOCK: u32 = 256;

/// The code of a symbol of the literal/length alphabet (3.2.6).
const fn symbol(value: u32) -> BitCode {
    match value {
        0..=143 => BitCode::huffman(0x30 + value, 8),
        144..=255 => BitCode::huffman(0x190 + value - 144, 9),
        256..=279 => BitCode::huffman(value - 256, 7),
        _ => BitCode::huffman(0xC0 + value - 280, 8),
    }
}

static LITERALS: [BitCode; 256] = {
    let mut codes = [BitCode(0, 0); 256];
    let mut byte = 0;
    while byte < codes.len() {
        codes[byte] = symbol(byte as u32);
        byte += 1;
    }
    codes
};

/// By length, from 3 on. Each four symbols have one extra bit more (3.2.5).
static LENGTHS: [BitCode; LONGEST_MATCH + 1] = {
    let mut codes = [BitCode(0, 0); LONGEST_MATCH + 1];
    let mut above = 0u32;
    while above as usize + 3 < codes.len() {
        let extra = (above | 4).ilog2() - 2;
        codes[above as usize + 3] = symbol(257 + 4 * extra + (above >> extra)).with_extra(above, extra);
        above += 1;
    }
    codes
};

/// Each two symbols have one extra bit more (3.2.5).
#[inline(always)]
fn distance_code(distance: usize) -> BitCode {
    let above = distance as u32 - 1;
    let extra = (above | 2).ilog2() - 1;
    BitCode::huffman(2 * extra + (above >> extra), 5).with_extra(above, extra)
}

struct Bits<'a> {
    out: &'a mut [u8],
    written: usize,
    pending: u64,
    count: u32,
}

impl Bits<'_> {
    /// Stores eight bytes each time, which takes no branch, and moves past the whole ones.
    #[inline(always)]
    fn put(&mut self, code: BitCode) {
        self.pending |= u64::from(code.0) << self.count;
        self.count += code.1;
        self.out[self.written..self.written + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.written += self.count as usize / 8;
        self.pending >>= self.count & !7;
        self.count &= 7;
    }
}

/// The room that [`deflate`] needs: nine bits for each byte, the block's frame, and the last store.
pub(crate) fn bound(size: usize) -> usize {
    size + size / 8 + 16
}

/// Gives the number of bytes written. `out` has at least [`bound`] bytes.
pub(crate) fn deflate(text: &[u8], out: &mut [u8]) -> usize {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let step_at = |at: usize| u128::from_le_bytes(text[at..at + STEP].try_into().unwrap_or_default());
    // The low bits of the last offset with each hash. A stale one is harmless: matches are compared.
    let mut last_seen = [0u16; 1 << TABLE_BITS];
    let mut bits = Bits { out, written: 0, pending: 0, count: 0 };
    let mut at = 0;
    bits.put(LAST_FIXED_BLOCK);
    while at + STEP <= text.len() {
        let ahead = step_at(at);
        let hash = ((ahead as u64) << 24).wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - TABLE_BITS);
        let earlier = std::mem::replace(&mut last_seen[hash as usize], at as u16);
        let distance = usize::from((at as u16).wrapping_sub(earlier));
        if !(1..=WINDOW).contains(&distance) || step_at(at - distance) as u32 != ahead as u32 {
            bits.put(LITERALS[usize::from(ahead as u8)]);
            at += 1;
            continue;
        }
        let mut length = 0;
        let most = LONGEST_MATCH.min(text.len() - at);
        loop {
            let differing = step_at(at + length) ^ step_at(at + length - distance);
            length += differing.trailing_zeros() as usize / 8;
            if differing != 0 || length + STEP > most {
                break;
            }
        }
        let BitCode(distance_bits, size) = distance_code(distance);
        bits.put(LENGTHS[length].with_extra(distance_bits, size));
        at += length;
    }
    text[at..].iter().for_each(|&byte| bits.put(LITERALS[usize::from(byte)]));
    bits.put(symbol(END_OF_BLOCK));
    bits.written + usize::from(bits.count > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks that libdeflate gives the text back, and tells the packed size.
    fn packed_size(text: &[u8]) -> usize {
        let mut packed = vec![0xFF; bound(text.len())];
        let mut back = vec![0; text.len()];
        let size = deflate(text, &mut packed);
        let inflated = libdeflater::Decompressor::new().deflate_decompress(&packed[..size], &mut back);
        assert!(inflated.ok() == Some(text.len()) && back == text);
        size
    }

    #[test]
    fn every_length_comes_back_near_the_end_too() {
        let mut random = fastrand::Rng::with_seed(1);
        for (length, rest) in (0..600).flat_map(|length| [0, 1, 15, 16, 40].map(|rest| (length, rest))) {
            let mut noise = |size| Vec::from_iter((0..size).map(|_| random.u8(144..)));
            let twice = noise(length);
            packed_size(&[&twice[..], &twice, &noise(rest)].concat());
            packed_size(&[vec![0; length], noise(rest)].concat());
        }
    }

    #[test]
    fn a_match_reaches_back_as_far_as_the_window_and_no_further() {
        let word = Vec::from_iter(1..=100);
        let size_at = |distance: usize| packed_size(&[&word[..], &vec![0; distance - 100], &word].concat());
        for distance in
            (100..3 << 15).step_by(97).chain((7..18).flat_map(|bits| [1 << bits, (1 << bits) + 1]))
        {
            size_at(distance);
        }
        assert!(size_at(WINDOW) + 50 < size_at(WINDOW + 1));
    }

    #[test]
    fn long_texts_of_few_letters_come_back_smaller() {
        let mut random = fastrand::Rng::with_seed(2);
        for letters in 1..5 {
            let text = Vec::from_iter((0..300_000).map(|_| random.u8(..letters)));
            assert!(packed_size(&text) < text.len() * 3 / 4);
        }
    }
}

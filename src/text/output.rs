//! Appending text to bytes without `fmt`, which would dominate a printer's time.

/// The printers' vocabulary. Every method returns the buffer, so that calls chain.
pub(crate) trait Output {
    fn put(&mut self, text: impl AsRef<[u8]>) -> &mut Self;

    fn decimal(&mut self, number: impl Decimal) -> &mut Self;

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
    fn decimal(&mut self, number: impl Decimal) -> &mut Self {
        match number.try_into().ok().and_then(|number| SMALL_NUMBERS.get(number as usize)) {
            Some(digits) => {
                put_start(self, digits, 4 - u32::from_le_bytes(*digits).leading_zeros() as usize / 8)
            }
            None => put_large(self, number),
        }
    }

    #[inline]
    fn spaces(&mut self, count: usize) -> &mut Self {
        if count <= 16 {
            return put_start(self, &[b' '; 16], count);
        }
        self.resize(self.len() + count, b' ');
        self
    }
}

/// The digits of the numbers that most offsets, lines and indexes are, padded with zero bytes.
static SMALL_NUMBERS: [[u8; 4]; 4096] = {
    let mut table = [[0; 4]; 4096];
    let mut number = 0;
    while number < table.len() {
        let before = if number < 10 { 0 } else { number.ilog10() as usize };
        table[number] = if number < 10 { [0; 4] } else { table[number / 10] };
        table[number][before] = b'0' + (number % 10) as u8;
        number += 1;
    }
    table
};

#[inline(never)]
fn put_large(out: &mut Vec<u8>, number: impl Decimal) -> &mut Vec<u8> {
    out.put(itoa::Buffer::new().format(number))
}

/// Any integer.
pub(crate) trait Decimal: itoa::Integer + TryInto<u32> {}

impl<T: itoa::Integer + TryInto<u32>> Decimal for T {}

/// Appends the first `length` bytes of a block. For a few bytes, copying a whole block and cutting
/// it back is several times as fast as a call of `memcpy`.
#[inline(always)]
pub(crate) fn put_start<'a, const N: usize>(
    out: &'a mut Vec<u8>,
    block: &[u8; N],
    length: usize,
) -> &'a mut Vec<u8> {
    let end = out.len() + length;
    out.extend_from_slice(block);
    out.truncate(end);
    out
}

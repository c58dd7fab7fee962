//! Appending text to bytes without `fmt`, which would dominate a printer's time.

/// The printers' vocabulary. Every method returns the buffer, so that calls chain.
pub trait Output {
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

    #[inline]
    fn decimal(&mut self, number: impl Decimal) -> &mut Self {
        let Ok(small @ ..10_000) = number.try_into() else {
            return self.put(itoa::Buffer::new().format(number));
        };
        let digits = [small / 1000, small / 100 % 10, small / 10 % 10, small % 10].map(|digit| digit as u8);
        let digits = u32::from_le_bytes(digits);
        let zeros = (digits | 1 << 24).trailing_zeros() / 8;
        put_start(self, &((digits | 0x3030_3030) >> (8 * zeros)).to_le_bytes(), 4 - zeros as usize)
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

/// Any integer.
pub trait Decimal: itoa::Integer + TryInto<u32> {}

impl<T: itoa::Integer + TryInto<u32>> Decimal for T {}

/// Appends the first `length` bytes of a block. For a few bytes, copying a whole block and cutting
/// it back is several times as fast as a call of `memcpy`.
#[inline(always)]
pub fn put_start<'a, const N: usize>(
    out: &'a mut Vec<u8>,
    block: &[u8; N],
    length: usize,
) -> &'a mut Vec<u8> {
    let end = out.len() + length;
    out.extend_from_slice(block);
    out.truncate(end);
    out
}

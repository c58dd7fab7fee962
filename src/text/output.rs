//! Appending text to bytes without `fmt`, which would dominate a printer's time.

/// The printers' vocabulary. Every method returns the buffer, so that calls chain.
pub trait Output {
    fn put(&mut self, text: impl AsRef<[u8]>) -> &mut Self;

    #[inline]
    fn decimal(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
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

    #[inline]
    fn spaces(&mut self, count: usize) -> &mut Self {
        self.resize(self.len() + count, b' ');
        self
    }
}

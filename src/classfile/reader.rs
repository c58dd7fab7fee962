//! A cursor over big-endian bytes.

/// Reads a part of a file, and knows its offset in the whole. A read past the end gives `None`
/// and consumes nothing.
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    end: usize,
}

impl<'a> Reader<'a> {
    /// `offset` is where `bytes` start in their file.
    #[inline]
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        Reader { rest: bytes, end: offset + bytes.len() }
    }

    /// The file offset of the next byte.
    #[inline]
    pub fn offset(&self) -> usize {
        self.end - self.rest.len()
    }

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    #[inline]
    pub fn take(&mut self, size: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..size)
    }

    /// The next `size` bytes, as a reader of their own.
    #[inline]
    pub fn split(&mut self, size: usize) -> Option<Reader<'a>> {
        let offset = self.offset();
        Some(Reader::new(self.take(size)?, offset))
    }

    /// What this reader has consumed since it was `earlier`.
    #[inline]
    pub fn since(&self, earlier: Reader<'a>) -> Reader<'a> {
        Reader::new(&earlier.rest[..earlier.rest.len() - self.rest.len()], earlier.offset())
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (array, rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        Some(*array)
    }

    #[inline]
    pub fn u1(&mut self) -> Option<u8> {
        self.array().map(u8::from_be_bytes)
    }

    #[inline]
    pub fn u2(&mut self) -> Option<u16> {
        self.array().map(u16::from_be_bytes)
    }

    #[inline]
    pub fn u4(&mut self) -> Option<u32> {
        self.array().map(u32::from_be_bytes)
    }

    #[inline]
    pub fn u8(&mut self) -> Option<u64> {
        self.array().map(u64::from_be_bytes)
    }

    /// A `u2` count, and that many rows of `N` `u2` values.
    #[inline]
    pub(super) fn rows<const N: usize>(
        &mut self,
    ) -> Option<impl ExactSizeIterator<Item = [u16; N]> + Clone + use<'a, N>> {
        let mut ahead = *self;
        let count = usize::from(ahead.u2()?);
        let (values, _) = ahead.take(count * 2 * N)?.as_chunks::<2>();
        *self = ahead;
        Some(values.as_chunks::<N>().0.iter().map(|row| row.map(u16::from_be_bytes)))
    }
}

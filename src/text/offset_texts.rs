//! Many short texts, each for an offset of a file, in one buffer.

/// The texts are added in the order of their offsets.
#[derive(Default)]
pub(crate) struct OffsetTexts {
    /// All of them, and then the one that is being written.
    pub buffer: Vec<u8>,
    entries: Vec<OffsetText>,
}

struct OffsetText {
    offset: usize,
    /// In the buffer. It starts where the one before ends.
    end: usize,
}

/// The texts from some offset on.
pub(crate) struct TextsFrom<'a> {
    buffer: &'a [u8],
    start: usize,
    entries: &'a [OffsetText],
}

impl OffsetTexts {
    pub(crate) fn with_capacity(count: usize, bytes: usize) -> Self {
        OffsetTexts { buffer: Vec::with_capacity(bytes), entries: Vec::with_capacity(count) }
    }

    /// Takes what has been written to the buffer since the last call as the text for `offset`.
    #[inline]
    pub(crate) fn end_text(&mut self, offset: usize) {
        self.entries.push(OffsetText { offset, end: self.buffer.len() });
    }

    pub(crate) fn starting_at(&self, offset: usize) -> TextsFrom<'_> {
        let (before, entries) = self.entries.split_at(self.entries.partition_point(|it| it.offset < offset));
        TextsFrom { buffer: &self.buffer, start: before.last().map_or(0, |it| it.end), entries }
    }
}

impl<'a> TextsFrom<'a> {
    /// Takes the next text, if it is for `offset`.
    #[inline]
    pub(crate) fn take(&mut self, offset: usize) -> Option<&'a [u8]> {
        let (next, rest) = self.entries.split_first().filter(|(next, _)| next.offset == offset)?;
        let text = &self.buffer[self.start..next.end];
        self.entries = rest;
        self.start = next.end;
        Some(text)
    }
}

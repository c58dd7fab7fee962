//! Deflate and its checksum: every call of libdeflate.

use libdeflater::{CompressionLvl, DecompressionError};

pub(crate) fn crc32(bytes: &[u8]) -> u32 {
    libdeflater::crc32(bytes)
}

/// Why data was not inflated.
pub(crate) enum Stopped {
    OutputIsFull,
    BadData,
}

#[derive(Default)]
pub(crate) struct Decompressor(Option<libdeflater::Decompressor>);

impl Decompressor {
    /// Gives the length of the output. What follows the last block of `data` is ignored.
    pub(crate) fn inflate(&mut self, data: &[u8], out: &mut [u8]) -> Result<usize, Stopped> {
        self.0.get_or_insert_default().deflate_decompress(data, out).map_err(|error| match error {
            DecompressionError::InsufficientSpace => Stopped::OutputIsFull,
            DecompressionError::BadData => Stopped::BadData,
        })
    }
}

#[derive(Default)]
pub(crate) struct Compressor(Option<libdeflater::Compressor>);

impl Compressor {
    /// At the quickest level. `None` if `out` is too short.
    pub(crate) fn deflate(&mut self, bytes: &[u8], out: &mut [u8]) -> Option<usize> {
        let level = CompressionLvl::new(1).ok()?;
        self.0.get_or_insert_with(|| libdeflater::Compressor::new(level)).deflate_compress(bytes, out).ok()
    }
}

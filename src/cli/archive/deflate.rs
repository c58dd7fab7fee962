//! Compressing entries, which the workers do before the archive is written.
//!
//! Both compressors run at their lowest level: at the usual one they take longer than converting
//! does, and a jar of classes is only 3% smaller.

use libdeflater::{CompressionLvl, Compressor};
use zlib_rs::{Deflate, DeflateFlush, Status};

use super::Packed;

/// A compressor and its output, reused from one entry to the next.
#[derive(Default)]
pub struct Deflater {
    is_for_text: bool,
    libdeflate: Option<Compressor>,
    zlib: Option<Deflate>,
    bytes: Vec<u8>,
}

impl Deflater {
    /// Texts are up to eight times the size of their classes, so they get zlib-rs, which is twice as
    /// fast on them and packs less tightly.
    pub fn for_text() -> Self {
        Deflater { is_for_text: true, ..Deflater::default() }
    }

    pub fn pack(&mut self, bytes: &[u8]) -> Packed {
        let bound = zlib_rs::compress_bound(bytes.len());
        if self.bytes.len() < bound {
            self.bytes = vec![0; bound];
        }
        match self.deflate(bytes, bound) {
            Some(length) => Packed::deflated(self.bytes[..length].to_vec(), bytes),
            None => Packed::stored(bytes.to_vec()),
        }
    }

    fn deflate(&mut self, bytes: &[u8], bound: usize) -> Option<usize> {
        const LEVEL: i32 = 1;
        const WINDOW_BITS: u8 = 15;
        let out = &mut self.bytes[..bound];
        if self.is_for_text {
            let zlib = self.zlib.get_or_insert_with(|| Deflate::new(LEVEL, false, WINDOW_BITS));
            zlib.reset();
            let status = zlib.compress(bytes, out, DeflateFlush::Finish).ok()?;
            return (status == Status::StreamEnd).then(|| zlib.total_out() as usize);
        }
        let level = CompressionLvl::new(LEVEL).ok()?;
        self.libdeflate.get_or_insert_with(|| Compressor::new(level)).deflate_compress(bytes, out).ok()
    }
}

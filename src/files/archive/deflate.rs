//! Compressing entries, which the workers do before the archive is written.
//!
//! Speed comes first: at the usual level compressing takes longer than converting does, and a jar of
//! classes is only 3% smaller.

use super::codec::Compressor;
use super::{Packed, fixed_huffman};

/// A compressor and its output, reused from one entry to the next.
#[derive(Default)]
pub(crate) struct Deflater {
    is_for_text: bool,
    compressor: Compressor,
    bytes: Vec<u8>,
}

impl Deflater {
    /// Texts are up to eight times the size of their classes, so they get an encoder that is quicker
    /// than libdeflate and packs less tightly.
    pub(crate) fn for_text() -> Self {
        Deflater { is_for_text: true, ..Deflater::default() }
    }

    pub(crate) fn pack(&mut self, bytes: &[u8]) -> Packed {
        match self.deflate(bytes) {
            Some(length) => Packed::deflated(self.bytes[..length].to_vec(), bytes),
            None => Packed::stored(bytes.to_vec()),
        }
    }

    fn deflate(&mut self, bytes: &[u8]) -> Option<usize> {
        let bound = fixed_huffman::bound(bytes.len());
        if self.bytes.len() < bound {
            self.bytes = vec![0; bound];
        }
        let out = &mut self.bytes[..bound];
        if self.is_for_text {
            return Some(fixed_huffman::deflate(bytes, out));
        }
        self.compressor.deflate(bytes, out)
    }
}

//! `codec.rs` for WebAssembly, where there is no C and so no libdeflate.

use miniz_oxide::inflate::{TINFLStatus, decompress_slice_iter_to_slice};

pub use crc32fast::hash as crc32;

/// Why data was not inflated.
pub enum Stopped {
    OutputIsFull,
    BadData,
}

#[derive(Default)]
pub struct Decompressor(());

impl Decompressor {
    /// Gives the length of the output. What follows the last block of `data` is ignored.
    pub fn inflate(&mut self, data: &[u8], out: &mut [u8]) -> Result<usize, Stopped> {
        let has_zlib_header = false;
        let ignores_checksum = true;
        decompress_slice_iter_to_slice(out, [data].into_iter(), has_zlib_header, ignores_checksum).map_err(
            |status| {
                if status == TINFLStatus::HasMoreOutput { Stopped::OutputIsFull } else { Stopped::BadData }
            },
        )
    }
}

#[derive(Default)]
pub struct Compressor(());

impl Compressor {
    /// At the quickest level. `None` if `out` is too short.
    pub fn deflate(&mut self, bytes: &[u8], out: &mut [u8]) -> Option<usize> {
        let packed = miniz_oxide::deflate::compress_to_vec(bytes, 1);
        out.get_mut(..packed.len())?.copy_from_slice(&packed);
        Some(packed.len())
    }
}

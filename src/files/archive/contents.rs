//! The contents of an entry, and which lies about them Java overlooks.
//!
//! Java inflates a resource to its end, whatever the stated size, and checks no checksum. Of a class
//! it reads exactly the stated number of bytes.

use std::io;
use std::ops::Range;

use super::codec::{Decompressor, Stopped, crc32};
use super::directory::damaged;
use super::read::failure;
use super::storage::Handle;
use super::{DEFLATED, Entry, LOCAL_HEADER, LOCAL_LENGTH, STORED, field, u16_at};
use crate::classfile::ClassFile;
use crate::files::{Failure, codes};
use crate::text;

/// Deflate cannot shrink data by more than this factor, so a larger stated size is a lie.
const BEST_RATIO: u64 = 1032;

/// The stated sizes that a class loader takes to mean "read to the end".
const UNKNOWN_SIZES: [u64; 2] = [i32::MAX as u64, u32::MAX as u64];

/// Room for the usual extra fields of a local header, so that one read gets header and data.
const USUAL_EXTRA: usize = 64;

/// libdeflate leaves its fast loop when the longest match might not fit, which is much of a small class.
const SPARE_OUTPUT: usize = 512;

/// A decompressor, its buffers and an open file, reused from one entry to the next.
#[derive(Default)]
pub struct Inflater {
    handle: Handle,
    decompressor: Decompressor,
    packed: Vec<u8>,
    bytes: Vec<u8>,
}

impl Entry<'_> {
    /// The contents as Java reads them. What it overlooks goes to the archive's warnings.
    pub fn read<'b>(&self, limit: usize, inflater: &'b mut Inflater) -> Result<&'b [u8], Failure> {
        let record = &*self.record;
        let refuse = |message: String| Err(Failure::new(codes::BAD_ARCHIVE, self.name(), message));
        if record.is_encrypted {
            return refuse("is encrypted".into());
        }
        let packed_size =
            record.packed_size.min(self.archive.bound(record.local).saturating_sub(record.local));
        let is_believable = record.size <= packed_size.saturating_mul(BEST_RATIO);
        let expected = match record.method {
            STORED => packed_size,
            DEFLATED if is_believable && !UNKNOWN_SIZES.contains(&record.size) => record.size,
            DEFLATED => packed_size,
            other => return refuse(format!("is compressed with method {other}, which Java cannot read")),
        };
        if expected.max(packed_size / 2) > limit as u64 {
            let size = expected.max(packed_size);
            let message = format!("unpacks to {size} bytes, and the limit is {} MiB", limit >> 20);
            return Err(Failure::new(text::codes::TOO_LARGE, self.name(), message));
        }
        let Inflater { handle, decompressor, packed, bytes } = inflater;
        let unpacked = self.read_packed(packed_size as usize, packed, handle).and_then(|data| {
            let is_plain = record.method == STORED || data.is_empty();
            if is_plain { Ok(data) } else { inflate(data, expected as usize, limit, decompressor, bytes) }
        });
        match unpacked {
            Ok(bytes) if bytes.len() as u64 == record.size && crc32(bytes) == record.crc => Ok(bytes),
            // A build that writes the file meanwhile must not pass for an oddity.
            odd => (self.archive.storage().check(handle))
                .and_then(|()| self.as_java_takes_it(odd?))
                .map_err(|error| self.failure(&error)),
        }
    }

    fn as_java_takes_it<'b>(&self, mut bytes: &'b [u8]) -> io::Result<&'b [u8]> {
        let stated = self.record.size;
        let real = bytes.len() as u64;
        if stated != real && !UNKNOWN_SIZES.contains(&stated) && self.record.key().ends_with(b".class") {
            let start = bytes.get(..stated.min(real + 1) as usize);
            bytes = start.filter(|start| ClassFile::read(start).is_ok()).ok_or_else(|| {
                damaged(&format!("it has {real} bytes, and Java would read the stated {stated}"))
            })?;
        }
        let message = if stated != real && crc32(bytes) == self.record.crc {
            "its size is not as stated, which Java does not mind"
        } else {
            "its checksum is not as stated: Java does not mind, but it may be damaged"
        };
        self.archive.warn(Failure::warning(codes::WRONG_CHECKSUM, self.name(), message));
        Ok(bytes)
    }

    /// A file that has changed is one failure, however many of its entries meet it.
    pub(super) fn failure(&self, error: &io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => {
                failure(&self.name(), "is damaged", error)
            }
            _ => failure(self.archive.outermost().name(), "", error),
        }
    }

    fn read_packed<'b>(
        &self,
        size: usize,
        buffer: &'b mut Vec<u8>,
        handle: &mut Handle,
    ) -> io::Result<&'b [u8]> {
        let storage = self.archive.storage();
        let local = self.record.local;
        let wanted = LOCAL_LENGTH + self.record.name().len() + USUAL_EXTRA + size;
        let length = storage.length().saturating_sub(local).min(wanted as u64) as usize;
        let read = grown(buffer, length)?;
        storage.read(local, read, handle)?;
        let data = self.data_after(read)?;
        let start = (data.start - local) as usize;
        let size = (data.end - data.start) as usize;
        if start + size <= length {
            return Ok(&buffer[start..][..size]);
        }
        storage.read(data.start, &mut buffer[..size], handle)?;
        Ok(&buffer[..size])
    }

    /// Where the packed data lies in the archive.
    pub(super) fn data_range(&self, handle: &mut Handle) -> io::Result<Range<u64>> {
        self.data_after(&self.archive.storage().bytes(self.record.local, LOCAL_LENGTH, handle)?)
    }

    fn data_after(&self, local: &[u8]) -> io::Result<Range<u64>> {
        if local.len() < LOCAL_LENGTH || !local.starts_with(LOCAL_HEADER) {
            return Err(damaged("its header is not where the list of entries says"));
        }
        let length = |at| u64::from(u16_at(local, field::SHARED_IN_LOCAL + at));
        let start = self.record.local
            + LOCAL_LENGTH as u64
            + length(field::NAME_LENGTH)
            + length(field::EXTRA_LENGTH);
        let room = self.archive.bound(self.record.local).checked_sub(start);
        Ok(start..start + room.ok_or_else(|| damaged("its header is too long"))?.min(self.record.packed_size))
    }
}

/// Tries the `expected` size, and then ever larger ones up to `limit`.
fn inflate<'b>(
    data: &[u8],
    expected: usize,
    limit: usize,
    decompressor: &mut Decompressor,
    out: &'b mut Vec<u8>,
) -> io::Result<&'b [u8]> {
    let mut size = expected;
    loop {
        match decompressor.inflate(data, grown(out, limit.min(size + SPARE_OUTPUT))?) {
            Ok(length) => return Ok(&out[..length]),
            Err(Stopped::OutputIsFull) if size < limit => size = (size.max(256).saturating_mul(4)).min(limit),
            Err(Stopped::OutputIsFull) => {
                return Err(damaged(&format!(
                    "it unpacks to more than stated, and past {} MiB",
                    limit >> 20
                )));
            }
            Err(Stopped::BadData) => return Err(damaged("its compressed data is invalid")),
        }
    }
}

/// The first `size` bytes of `buffer`, whose contents may be lost.
fn grown(buffer: &mut Vec<u8>, size: usize) -> io::Result<&mut [u8]> {
    if buffer.len() < size {
        *buffer = Vec::new();
        buffer.try_reserve_exact(size)?;
        buffer.resize(size, 0);
    }
    Ok(&mut buffer[..size])
}

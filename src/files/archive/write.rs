//! Writing archives.
//!
//! The zip crates compress as they write, or follow a stored entry with a data descriptor, which
//! Java's `ZipInputStream` rejects. Here entries arrive compressed from the workers, and entries of
//! another archive are copied with their headers as they are.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use hashbrown::HashSet;
use tempfile::SpooledTempFile;

use super::{CENTRAL_HEADER, END_OF_DIRECTORY, Entry, LOCAL_HEADER, Time};

// The local and the central header (4.3.7, 4.3.12) share a run of fields, from "version needed to
// extract" to "extra field length". These are its place in each, and offsets into it.
const SHARED_IN_LOCAL: usize = 4;
const SHARED_IN_CENTRAL: usize = 6;
const FLAGS: usize = 2;
const METHOD: usize = 4;
const TIME: usize = 6;
const CRC: usize = 10;
const PACKED_SIZE: usize = 14;
const SIZE: usize = 18;
const NAME_LENGTH: usize = 22;
const EXTRA_LENGTH: usize = 24;
const SHARED_SIZE: usize = 26;
// Only the central header goes on.
const COMMENT_LENGTH: usize = 26;
const LOCAL_OFFSET: usize = 36;
const CENTRAL_SIZE: usize = 40;

const HAS_DESCRIPTOR: u16 = 1 << 3;
const NAME_IS_UTF8: u16 = 1 << 11;
const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const ZIP64_FIELD: u16 = 1;
const VERSION_DEFLATE: u16 = 20;
const VERSION_ZIP64: u16 = 45;

/// A longer central directory waits in a file, so that memory does not follow the number of entries.
const DIRECTORY_IN_MEMORY: usize = 1 << 20;

/// An entry's contents as the archive holds them.
pub struct Packed {
    data: Vec<u8>,
    size: usize,
    crc: u32,
    stored: bool,
}

impl Packed {
    pub fn stored(data: Vec<u8>) -> Self {
        Packed { size: data.len(), crc: libdeflater::crc32(&data), data, stored: true }
    }

    pub(super) fn deflated(data: Vec<u8>, contents: &[u8]) -> Self {
        Packed { size: contents.len(), crc: libdeflater::crc32(contents), data, stored: false }
    }

    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// Fills in the shared fields that depend on the contents. The limits keep sizes under 4 GiB.
    fn describe(&self, fields: &mut [u8]) {
        put(fields, FLAGS, (u2(fields, FLAGS) & !HAS_DESCRIPTOR).to_le_bytes());
        put(fields, METHOD, [if self.stored { 0 } else { 8 }, 0]);
        put(fields, CRC, self.crc.to_le_bytes());
        put(fields, PACKED_SIZE, (self.data.len() as u32).to_le_bytes());
        put(fields, SIZE, (self.size as u32).to_le_bytes());
    }
}

pub struct ArchiveWriter<W> {
    out: W,
    written: u64,
    count: u64,
    /// The central directory so far.
    directory: BufWriter<SpooledTempFile>,
    /// Hashes of the entries' names. Two that are equal by chance cause an error, never a loss.
    names: HashSet<u64>,
    hasher: RandomState,
}

impl<W: Write> ArchiveWriter<W> {
    /// `spare_folder` is where a temporary file may go.
    pub fn new(out: W, spare_folder: &Path) -> Self {
        let directory = BufWriter::new(SpooledTempFile::new_in(DIRECTORY_IN_MEMORY, spare_folder));
        ArchiveWriter {
            out,
            written: 0,
            count: 0,
            directory,
            names: HashSet::new(),
            hasher: RandomState::new(),
        }
    }

    /// Writes bytes that belong to no entry.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.written += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.names.contains(&self.hasher.hash_one(name.as_bytes()))
    }

    pub fn add(&mut self, name: &str, time: Time, contents: &Packed) -> io::Result<()> {
        let name_length =
            u16::try_from(name.len()).map_err(|_| io::Error::other("an entry's name is too long"))?;
        let mut fields = [0; CENTRAL_SIZE];
        put(&mut fields, 0, VERSION_DEFLATE.to_le_bytes());
        put(&mut fields, FLAGS, NAME_IS_UTF8.to_le_bytes());
        put(&mut fields, TIME, time.0.to_le_bytes());
        put(&mut fields, NAME_LENGTH, name_length.to_le_bytes());
        contents.describe(&mut fields);
        let sizes = [contents.size as u64, contents.data.len() as u64];
        self.list(VERSION_DEFLATE, fields, sizes, [name.as_bytes(), &[], &[]])?;
        [LOCAL_HEADER, &fields[..SHARED_SIZE], name.as_bytes(), &contents.data]
            .into_iter()
            .try_for_each(|part| self.write(part))
    }

    /// Copies an entry of another archive with all that its headers say, and with other contents if given.
    pub fn copy(&mut self, entry: &Entry, contents: Option<&Packed>) -> io::Result<()> {
        let damaged = || io::Error::other(format!("{} is damaged", entry.name()));
        let (bytes, record) = (entry.archive.bytes(), &entry.record);
        let data = entry.data_range().ok_or_else(damaged)?;
        let local = &bytes[record.local_header_offset() as usize..data.start];
        let central = &bytes[record.central_directory_offset() as usize..];
        let mut fields = *central[SHARED_IN_CENTRAL..].first_chunk::<CENTRAL_SIZE>().ok_or_else(damaged)?;
        let after_name = &central[SHARED_IN_CENTRAL + CENTRAL_SIZE + entry.raw_name().len()..];
        let (extra, rest) = after_name.split_at(u2(&fields, EXTRA_LENGTH).into());
        let parts = [entry.raw_name(), &without_zip64(extra), &rest[..u2(&fields, COMMENT_LENGTH).into()]];
        let made_by = u2(central, CENTRAL_HEADER.len());

        let name_end = SHARED_IN_LOCAL + SHARED_SIZE + usize::from(u2(local, SHARED_IN_LOCAL + NAME_LENGTH));
        let local_extra = without_zip64(&local[name_end..]);
        if let Some(contents) = contents {
            contents.describe(&mut fields);
            self.list(made_by, fields, [contents.size as u64, contents.data.len() as u64], parts)?;
            let mut header = local[..name_end].to_vec();
            contents.describe(&mut header[SHARED_IN_LOCAL..]);
            put(&mut header, SHARED_IN_LOCAL + EXTRA_LENGTH, (local_extra.len() as u16).to_le_bytes());
            return [&header, &local_extra, &contents.data].into_iter().try_for_each(|part| self.write(part));
        }
        let sizes = [record.uncompressed_size_hint(), record.compressed_size_hint()];
        let mut end = data.end;
        if u2(local, SHARED_IN_LOCAL + FLAGS) & HAS_DESCRIPTOR != 0 {
            // 4.3.9: an optional signature, the checksum, and the two sizes.
            let wide = name_end + local_extra.len() < local.len()
                || sizes.iter().any(|&size| size >= u32::MAX.into());
            end += if bytes[end..].starts_with(DESCRIPTOR) { 8 } else { 4 } + if wide { 16 } else { 8 };
        }
        self.list(made_by, fields, sizes, parts)?;
        self.write(bytes.get(data.start - local.len()..end).ok_or_else(damaged)?)
    }

    /// Adds the entry that is about to be written to the directory.
    fn list(
        &mut self,
        made_by: u16,
        mut fields: [u8; CENTRAL_SIZE],
        sizes: [u64; 2],
        parts: [&[u8]; 3],
    ) -> io::Result<()> {
        let [name, extra, comment] = parts;
        // 4.5.3: a value that does not fit its field moves to the Zip64 extra field.
        let mut wide = Vec::new();
        for (at, value) in [(SIZE, sizes[0]), (PACKED_SIZE, sizes[1]), (LOCAL_OFFSET, self.written)] {
            put(&mut fields, at, saturated(value));
            if value >= u32::MAX.into() {
                wide.extend(value.to_le_bytes());
            }
        }
        if !wide.is_empty() {
            put(&mut fields, 0, VERSION_ZIP64.to_le_bytes());
            wide = [&ZIP64_FIELD.to_le_bytes(), &(wide.len() as u16).to_le_bytes(), &wide[..]].concat();
        }
        put(&mut fields, EXTRA_LENGTH, ((wide.len() + extra.len()) as u16).to_le_bytes());
        self.count += 1;
        self.names.insert(self.hasher.hash_one(name));
        let record = [CENTRAL_HEADER, &made_by.to_le_bytes(), &fields, name, &wide, extra, comment];
        record.into_iter().try_for_each(|part| self.directory.write_all(part))
    }

    /// Writes the directory, and gives the output back.
    pub fn finish(mut self, comment: &[u8]) -> io::Result<W> {
        self.directory.rewind()?;
        let size = io::copy(self.directory.get_mut(), &mut self.out)?;
        let (count, start) = (self.count, self.written);
        let mut end = Vec::new();
        if count >= u16::MAX.into() || size.max(start) >= u32::MAX.into() {
            // 4.3.14 and 4.3.15: the Zip64 end record, and the locator that points at it.
            end.extend(b"PK\x06\x06");
            end.extend(44_u64.to_le_bytes());
            end.extend([VERSION_ZIP64; 2].map(u16::to_le_bytes).as_flattened());
            end.extend([0, count, count, size, start].map(u64::to_le_bytes).as_flattened());
            end.extend(b"PK\x06\x07\0\0\0\0");
            end.extend((start + size).to_le_bytes());
            end.extend(1_u32.to_le_bytes());
        }
        let count = u16::try_from(count).unwrap_or(u16::MAX);
        end.extend(END_OF_DIRECTORY);
        end.extend([0, 0, count, count].map(u16::to_le_bytes).as_flattened());
        end.extend([size, start].map(saturated).as_flattened());
        end.extend((comment.len() as u16).to_le_bytes());
        [&end, comment].into_iter().try_for_each(|part| self.out.write_all(part))?;
        Ok(self.out)
    }
}

/// Extra fields (4.5.1) without the one whose sizes and offset would be out of date.
fn without_zip64(mut extra: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    while extra.len() >= 4
        && let Some((field, rest)) = extra.split_at_checked(4 + usize::from(u2(extra, 2)))
    {
        if u2(field, 0) != ZIP64_FIELD {
            kept.extend(field);
        }
        extra = rest;
    }
    kept.extend(extra);
    kept
}

fn saturated(value: u64) -> [u8; 4] {
    u32::try_from(value).unwrap_or(u32::MAX).to_le_bytes()
}

fn u2(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn put<const N: usize>(bytes: &mut [u8], at: usize, value: [u8; N]) {
    bytes[at..at + N].copy_from_slice(&value);
}

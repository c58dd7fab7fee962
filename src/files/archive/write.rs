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

use super::codec::crc32;
use super::directory::central_length;
use super::field::*;
use super::storage::Handle;
use super::{
    CENTRAL_HEADER, CENTRAL_LENGTH, DEFLATED, END_OF_DIRECTORY, Entry, LOCAL_HEADER, LOCAL_LENGTH,
    MADE_ON_UNIX, NAME_IS_UTF8, STORED, Time, VERSION_DEFLATE, ZIP64_END, ZIP64_FIELD, ZIP64_LOCATOR,
    next_extra_field, u16_at,
};
use crate::files::Failure;

const HAS_DESCRIPTOR: u16 = 1 << 3;
const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const VERSION_ZIP64: u16 = 45;

/// How much of an entry is copied at a time.
const BLOCK: u64 = 256 << 10;

/// A longer central directory waits in a file, so that memory does not follow the number of entries.
const DIRECTORY_IN_MEMORY: usize = 64 << 10;

/// An entry's contents as the archive holds them.
pub(crate) struct Packed {
    data: Vec<u8>,
    size: usize,
    crc: u32,
    stored: bool,
    /// Its Unix type and permissions, if it is to have any.
    pub mode: Option<u16>,
}

impl Packed {
    pub(crate) fn stored(data: Vec<u8>) -> Self {
        Packed { size: data.len(), crc: crc32(&data), data, stored: true, mode: None }
    }

    pub(super) fn deflated(data: Vec<u8>, contents: &[u8]) -> Self {
        Packed { size: contents.len(), crc: crc32(contents), data, stored: false, mode: None }
    }

    pub(crate) fn data(&self) -> &[u8] {
        &self.data
    }

    /// Fills in the shared fields that depend on the contents. The limits keep sizes under 4 GiB.
    fn describe(&self, fields: &mut [u8]) {
        put(fields, FLAGS, (u16_at(fields, FLAGS) & !HAS_DESCRIPTOR).to_le_bytes());
        put(fields, METHOD, if self.stored { STORED } else { DEFLATED }.to_le_bytes());
        put(fields, CRC, self.crc.to_le_bytes());
        put(fields, PACKED_SIZE, (self.data.len() as u32).to_le_bytes());
        put(fields, SIZE, (self.size as u32).to_le_bytes());
    }
}

pub(crate) struct ArchiveWriter<W> {
    out: W,
    written: u64,
    count: u64,
    /// The central directory so far.
    directory: BufWriter<SpooledTempFile>,
    /// Hashes of the entries' names. Two that are equal by chance cause an error, never a loss.
    names: HashSet<u64>,
    hasher: RandomState,
    handle: Handle,
}

impl<W: Write> ArchiveWriter<W> {
    /// `spare_folder` is where a temporary file may go. Without one, all is kept in memory.
    pub(crate) fn new(out: W, spare_folder: Option<&Path>) -> Self {
        let directory = BufWriter::new(match spare_folder {
            Some(folder) => SpooledTempFile::new_in(DIRECTORY_IN_MEMORY, folder),
            None => SpooledTempFile::new(usize::MAX),
        });
        ArchiveWriter {
            out,
            written: 0,
            count: 0,
            directory,
            names: HashSet::new(),
            hasher: RandomState::new(),
            handle: Handle::default(),
        }
    }

    pub(crate) fn output(&mut self) -> &mut W {
        &mut self.out
    }

    /// Writes bytes that belong to no entry.
    pub(crate) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.written += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.names.contains(&self.hasher.hash_one(name.as_bytes()))
    }

    pub(crate) fn add(&mut self, name: &str, time: Time, contents: &Packed) -> io::Result<()> {
        let name_length =
            u16::try_from(name.len()).map_err(|_| io::Error::other("an entry's name is too long"))?;
        let mut fields = [0; CENTRAL_SIZE];
        put(&mut fields, 0, VERSION_DEFLATE.to_le_bytes());
        put(&mut fields, FLAGS, NAME_IS_UTF8.to_le_bytes());
        put(&mut fields, TIME, time.0.to_le_bytes());
        put(&mut fields, NAME_LENGTH, name_length.to_le_bytes());
        contents.describe(&mut fields);
        let sizes = [contents.size as u64, contents.data.len() as u64];
        let mut made_by = VERSION_DEFLATE;
        if let Some(mode) = contents.mode {
            made_by |= MADE_ON_UNIX;
            put(&mut fields, UNIX_MODE, mode.to_le_bytes());
        }
        self.list(made_by, fields, sizes, [name.as_bytes(), &[], &[]])?;
        [LOCAL_HEADER, &fields[..SHARED_SIZE], name.as_bytes(), &contents.data]
            .into_iter()
            .try_for_each(|part| self.write(part))
    }

    /// Adds the entries that are lacking for the folders above `name`. Frameworks find the classes of
    /// a package through them.
    pub(crate) fn add_folders_of(&mut self, name: &str, time: Time) -> io::Result<()> {
        for folder in name.match_indices('/').map(|(at, _)| &name[..=at]) {
            if folder != name && !self.contains(folder) {
                self.add(folder, time, &Packed::stored(Vec::new()))?;
            }
        }
        Ok(())
    }

    /// Copies an entry of another archive with all that its headers say, and with other contents if
    /// given. `failed` words a failure to write.
    pub(super) fn copy(
        &mut self,
        entry: &Entry,
        contents: Option<&Packed>,
        failed: impl Fn(io::Error) -> Failure + Copy,
    ) -> Result<(), Failure> {
        let storage = entry.archive.storage();
        let record = &entry.record;
        let data = entry.data_range(&mut self.handle).map_err(|error| entry.failure(&error))?;
        let read = |handle: &mut Handle, at, length| {
            storage.bytes(at, length, handle).map_err(|error| entry.failure(&error))
        };
        let fixed = read(&mut self.handle, record.central, CENTRAL_LENGTH)?;
        let central = read(&mut self.handle, record.central, central_length(&fixed))?;
        let mut local = read(&mut self.handle, record.local, (data.start - record.local) as usize)?;
        // From here on the lengths in the headers are trusted to be those that were read.
        storage.check(&mut self.handle).map_err(|error| entry.failure(&error))?;
        let mut fields = [0; CENTRAL_SIZE];
        fields.copy_from_slice(&fixed[SHARED_IN_CENTRAL..]);
        let (name, rest) = central[CENTRAL_LENGTH..].split_at(u16_at(&fields, NAME_LENGTH).into());
        let (extra, comment) = rest.split_at(u16_at(&fields, EXTRA_LENGTH).into());
        let parts = [name, &without_zip64(extra), comment];
        let made_by = u16_at(&fixed, CENTRAL_HEADER.len());

        let name_end =
            local.len().min(LOCAL_LENGTH + usize::from(u16_at(&local, SHARED_IN_LOCAL + NAME_LENGTH)));
        let local_extra = without_zip64(&local[name_end..]);
        if let Some(contents) = contents {
            contents.describe(&mut fields);
            let sizes = [contents.size as u64, contents.data.len() as u64];
            self.list(made_by, fields, sizes, parts).map_err(failed)?;
            contents.describe(&mut local[SHARED_IN_LOCAL..]);
            put(&mut local, SHARED_IN_LOCAL + EXTRA_LENGTH, (local_extra.len() as u16).to_le_bytes());
            let parts = [&local[..name_end], &local_extra, &contents.data];
            return parts.into_iter().try_for_each(|part| self.write(part)).map_err(failed);
        }
        let sizes = [record.size, data.end - data.start];
        let mut end = data.end;
        if u16_at(&local, SHARED_IN_LOCAL + FLAGS) & HAS_DESCRIPTOR != 0 {
            // 4.3.9: an optional signature, the checksum, and the two sizes.
            let is_signed = read(&mut self.handle, end, DESCRIPTOR.len())? == DESCRIPTOR;
            let is_wide = name_end + local_extra.len() < local.len()
                || sizes.iter().any(|&size| size >= u32::MAX.into());
            end += if is_signed { 8 } else { 4 } + if is_wide { 16 } else { 8 };
            end = end.min(entry.archive.bound(record.local));
        }
        self.list(made_by, fields, sizes, parts).and_then(|()| self.write(&local)).map_err(failed)?;
        for at in (data.start..end).step_by(BLOCK as usize) {
            let block = read(&mut self.handle, at, BLOCK.min(end - at) as usize)?;
            self.write(&block).map_err(failed)?;
        }
        storage.check(&mut self.handle).map_err(|error| entry.failure(&error))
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
    pub(crate) fn finish(mut self, comment: &[u8]) -> io::Result<W> {
        self.directory.rewind()?;
        let size = io::copy(self.directory.get_mut(), &mut self.out)?;
        let count = self.count;
        let start = self.written;
        let mut end = Vec::new();
        if count >= u16::MAX.into() || size.max(start) >= u32::MAX.into() {
            // 4.3.14 and 4.3.15: the Zip64 end record, and the locator that points at it.
            end.extend(ZIP64_END);
            end.extend(44_u64.to_le_bytes());
            end.extend([VERSION_ZIP64; 2].map(u16::to_le_bytes).as_flattened());
            end.extend([0, count, count, size, start].map(u64::to_le_bytes).as_flattened());
            end.extend(ZIP64_LOCATOR);
            end.extend(0_u32.to_le_bytes());
            end.extend((start + size).to_le_bytes());
            end.extend(1_u32.to_le_bytes());
        }
        let count = u16::try_from(count).unwrap_or(u16::MAX);
        end.extend(END_OF_DIRECTORY);
        end.extend([0, 0, count, count].map(u16::to_le_bytes).as_flattened());
        end.extend([size, start].map(saturated).as_flattened());
        end.extend(
            u16::try_from(comment.len())
                .map_err(|_| io::Error::other("the comment is too long"))?
                .to_le_bytes(),
        );
        [&end, comment].into_iter().try_for_each(|part| self.out.write_all(part))?;
        Ok(self.out)
    }
}

/// Extra fields (4.5.1) without the one whose sizes and offset would be out of date.
fn without_zip64(mut extra: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    while let Some(field) = next_extra_field(&mut extra) {
        if u16_at(field, 0) != ZIP64_FIELD {
            kept.extend(field);
        }
    }
    kept.extend(extra);
    kept
}

fn saturated(value: u64) -> [u8; 4] {
    u32::try_from(value).unwrap_or(u32::MAX).to_le_bytes()
}

fn put<const N: usize>(bytes: &mut [u8], at: usize, value: [u8; N]) {
    bytes[at..at + N].copy_from_slice(&value);
}

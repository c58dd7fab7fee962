//! The central directory: finding it, and reading it a block at a time.

use std::io;

use super::storage::{Handle, Storage};
use super::{
    CENTRAL_HEADER, CENTRAL_LENGTH, END_OF_DIRECTORY, LOCAL_HEADER, MADE_ON_UNIX, NAME_IS_UTF8, Time,
    VERSION_DEFLATE, ZIP64_END, ZIP64_FIELD, ZIP64_LOCATOR, field, next_extra_field, u16_at, u32_at, u64_at,
};

const END_LENGTH: usize = 22;
const LOCATOR_LENGTH: usize = 20;
const ZIP64_END_LENGTH: usize = 56;
const BLOCK: usize = 32 << 10;

/// What the end record (4.3.16) says.
pub(crate) struct Directory {
    pub start: u64,
    end: u64,
    /// What the stated offsets count from, which is past a launch script unless they allow for it.
    base: u64,
    pub comment: Vec<u8>,
}

pub(crate) fn damaged(problem: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}

impl Directory {
    pub(crate) fn find(storage: &Storage, handle: &mut Handle) -> io::Result<Directory> {
        // Most archives have no comment. The longest has 65,535 bytes.
        for reach in [END_LENGTH, END_LENGTH + (1 << 16)] {
            let start = storage.length().saturating_sub(reach as u64);
            let tail = storage.bytes(start, (storage.length() - start) as usize, handle)?;
            for at in memchr::memmem::rfind_iter(&tail, END_OF_DIRECTORY) {
                if let Some(directory) = Directory::ending_at(start + at as u64, &tail[at..], storage, handle)
                {
                    return Ok(directory);
                }
            }
        }
        Err(damaged("it has no list of entries at its end, as if it were cut off"))
    }

    /// `tail` starts with the signature of an end record, which may be mere text in a comment.
    fn ending_at(mut end: u64, tail: &[u8], storage: &Storage, handle: &mut Handle) -> Option<Directory> {
        let (record, rest) = tail.split_at_checked(END_LENGTH)?;
        let mut size = u64::from(u32_at(record, 12));
        let mut offset = u64::from(u32_at(record, 16));
        let comment = rest.get(..u16_at(record, 20).into())?;
        let mut marked = |at: Option<u64>, signature, length| {
            storage.bytes(at?, length, handle).ok().filter(|bytes| bytes.starts_with(signature))
        };
        // 4.3.14 and 4.3.15. After a launch script, the locator's offset may be out of date.
        if let Some(locator) = marked(end.checked_sub(LOCATOR_LENGTH as u64), ZIP64_LOCATOR, LOCATOR_LENGTH)
            && let Some((at, wide)) =
                [Some(u64_at(&locator, 8)), end.checked_sub((LOCATOR_LENGTH + ZIP64_END_LENGTH) as u64)]
                    .into_iter()
                    .find_map(|at| at.zip(marked(at, ZIP64_END, ZIP64_END_LENGTH)))
            && let (wide_size, wide_offset) = (u64_at(&wide, 40), u64_at(&wide, 48))
            && [wide_size, u32::MAX.into()].contains(&size)
            && [wide_offset, u32::MAX.into()].contains(&offset)
        {
            end = at;
            size = wide_size;
            offset = wide_offset;
        }
        let start = end.checked_sub(size)?;
        let base = start.checked_sub(offset)?;
        // With bytes after its comment, Java believes a record only if it leads to both kinds of header.
        if comment.len() < rest.len() {
            marked(Some(start), CENTRAL_HEADER, 4)?;
            marked(Some(base), LOCAL_HEADER, 4)?;
        }
        Some(Directory { start, end, base, comment: comment.into() })
    }
}

/// Reads the headers in order.
pub(crate) struct Headers<'a> {
    storage: &'a Storage,
    directory: &'a Directory,
    handle: Handle,
    /// The offset of the next header, and its place in `block`.
    at: u64,
    used: usize,
    block: Vec<u8>,
}

/// A central header (4.3.12), with its name, extra fields and comment.
pub(crate) struct CentralHeader<'a> {
    pub at: u64,
    pub bytes: &'a [u8],
    base: u64,
}

/// What is kept of a [`CentralHeader`].
#[derive(Clone)]
pub(crate) struct Record {
    /// Its name, or a likeness if that is not UTF-8.
    text: Box<str>,
    /// The name in that case. A class path has a record for each class, and the box keeps them small.
    #[expect(clippy::box_collection)]
    odd_name: Option<Box<Vec<u8>>>,
    /// The offsets of its two headers.
    pub(super) central: u64,
    pub(super) local: u64,
    pub(super) packed_size: u64,
    pub(super) size: u64,
    pub(super) crc: u32,
    pub(super) time: Time,
    pub(super) method: u16,
    pub(super) is_encrypted: bool,
    pub(super) mode: Option<u16>,
    /// Whether its header has the form that [`ArchiveWriter::add`](super::ArchiveWriter::add) gives.
    pub(super) has_own_form: bool,
}

impl<'a> Headers<'a> {
    pub(crate) fn new(storage: &'a Storage, directory: &'a Directory, at: u64) -> Self {
        Headers { storage, directory, handle: Handle::default(), at, used: 0, block: Vec::new() }
    }

    pub(crate) fn advance(&mut self) -> io::Result<Option<CentralHeader<'_>>> {
        if self.at >= self.directory.end {
            return Ok(None);
        }
        let fixed = self.ahead(CENTRAL_LENGTH)?;
        if !fixed.starts_with(CENTRAL_HEADER) {
            return Err(damaged("a header has no signature"));
        }
        let length = central_length(fixed);
        self.ahead(length)?;
        let header = CentralHeader {
            at: self.at,
            bytes: &self.block[self.used..][..length],
            base: self.directory.base,
        };
        self.at += length as u64;
        self.used += length;
        Ok(Some(header))
    }

    fn ahead(&mut self, length: usize) -> io::Result<&[u8]> {
        if self.block.len() - self.used < length {
            let left = self.directory.end - self.at;
            if left < length as u64 {
                return Err(damaged("a header runs past the list's end"));
            }
            self.used = 0;
            self.block.resize(left.min(BLOCK.max(length) as u64) as usize, 0);
            self.storage.read(self.at, &mut self.block, &mut self.handle)?;
            self.storage.check(&mut self.handle)?;
        }
        Ok(&self.block[self.used..][..length])
    }
}

/// The length of the whole header that starts with these fixed fields.
pub(crate) fn central_length(fixed: &[u8]) -> usize {
    let length = |at| usize::from(u16_at(fixed, field::SHARED_IN_CENTRAL + at));
    CENTRAL_LENGTH + length(field::NAME_LENGTH) + length(field::EXTRA_LENGTH) + length(field::COMMENT_LENGTH)
}

impl<'a> CentralHeader<'a> {
    fn fields(&self) -> &'a [u8] {
        &self.bytes[field::SHARED_IN_CENTRAL..]
    }

    pub(crate) fn name(&self) -> &'a [u8] {
        &self.bytes[CENTRAL_LENGTH..][..u16_at(self.fields(), field::NAME_LENGTH).into()]
    }

    /// The name under which Java finds its contents.
    pub(crate) fn key(&self) -> &'a [u8] {
        key(self.name(), u32_at(self.fields(), field::SIZE).into())
    }

    /// The size, the packed size and the offset of the local header.
    pub(crate) fn extent(&self) -> [u64; 3] {
        let narrow =
            [field::SIZE, field::PACKED_SIZE, field::LOCAL_OFFSET].map(|at| u32_at(self.fields(), at));
        let mut values = narrow.map(u64::from);
        if narrow.contains(&u32::MAX) {
            // 4.5.3: the Zip64 field has those that do not fit, in this order.
            let length = u16_at(self.fields(), field::EXTRA_LENGTH).into();
            let mut extra = &self.bytes[CENTRAL_LENGTH + self.name().len()..][..length];
            let wide = std::iter::from_fn(|| next_extra_field(&mut extra))
                .find(|field| u16_at(field, 0) == ZIP64_FIELD)
                .map_or(&[][..], |field| &field[4..]);
            let saturated = values.iter_mut().filter(|value| **value == u64::from(u32::MAX));
            saturated.zip(wide.chunks_exact(8)).for_each(|(value, bytes)| *value = u64_at(bytes, 0));
        }
        values[2] = values[2].saturating_add(self.base);
        values
    }

    pub(crate) fn record(&self) -> Record {
        let fields = self.fields();
        let [size, packed_size, local] = self.extent();
        let is_from_unix = u16_at(self.bytes, CENTRAL_HEADER.len()) & 0xFF00 == MADE_ON_UNIX;
        let text = str::from_utf8(self.name());
        Record {
            text: text.map_or_else(|_| String::from_utf8_lossy(self.name()).into(), Box::from),
            odd_name: text.is_err().then(|| Box::new(self.name().into())),
            central: self.at,
            local,
            packed_size,
            size,
            crc: u32_at(fields, field::CRC),
            time: Time(u32_at(fields, field::TIME)),
            method: u16_at(fields, field::METHOD),
            is_encrypted: u16_at(fields, field::FLAGS) & 1 != 0,
            has_own_form: u16_at(fields, 0) == VERSION_DEFLATE
                && u16_at(fields, field::FLAGS) == NAME_IS_UTF8
                && u16_at(fields, field::EXTRA_LENGTH) == 0,
            mode: Some(u16_at(fields, field::UNIX_MODE)).filter(|&mode| is_from_unix && mode != 0),
        }
    }
}

impl Record {
    /// As the archive holds it.
    pub(super) fn name(&self) -> &[u8] {
        self.odd_name.as_deref().map_or(self.text.as_bytes(), Vec::as_slice)
    }

    pub(super) fn has_unicode_name(&self) -> bool {
        self.odd_name.is_none()
    }

    /// The name under which Java finds its contents.
    pub(crate) fn key(&self) -> &[u8] {
        key(self.name(), self.size)
    }

    /// The same, with U+FFFD for what is not UTF-8.
    pub(crate) fn key_text(&self) -> &str {
        &self.text[..key(self.text.as_bytes(), self.size).len()]
    }
}

/// Asked for `X.class`, Java takes `X.class/` if there is nothing better. Obfuscators use that.
fn key(name: &[u8], size: u64) -> &[u8] {
    name.strip_suffix(b"/").filter(|_| size > 0).unwrap_or(name)
}

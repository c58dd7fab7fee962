//! Reading archives. The file is mapped, and nothing is kept for each entry until a name is looked up.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs::File;
use std::path::Path;
use std::sync::OnceLock;

use hashbrown::HashMap;
use libdeflater::Decompressor;
use memmap2::Mmap;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipFileHeaderRecord, ZipSliceArchive};

use super::{JMOD_CLASSES, JMOD_MAGIC, Stamp};
use crate::files::{Failure, codes};
use crate::text;

/// Deflate cannot shrink data by more than this factor, so a larger stated size is a lie.
const BEST_RATIO: u64 = 1032;

type Bytes = Box<dyn AsRef<[u8]> + Send + Sync>;

struct Data(Bytes);

impl AsRef<[u8]> for Data {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

pub struct Archive {
    name: String,
    zip: ZipSliceArchive<Data>,
    by_name: OnceLock<HashMap<Box<str>, Contents>>,
}

/// One entry of an [`Archive`]: a file or, if its name ends in `/`, a folder.
#[derive(Clone)]
pub struct Entry<'a> {
    pub(super) archive: &'a Archive,
    pub(super) record: ZipFileHeaderRecord<'a>,
}

/// What it takes to read an entry.
#[derive(Clone, Copy)]
struct Contents {
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    encrypted: bool,
}

/// A decompressor and its output, reused from one entry to the next.
#[derive(Default)]
pub struct Inflater {
    decompressor: Option<Decompressor>,
    bytes: Vec<u8>,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let map = File::open(path).and_then(|file| {
            // SAFETY: the bytes are only read, and every offset is checked against a length that is
            // fixed here. Another process that rewrites the file meanwhile can spoil this run's result.
            #[allow(unsafe_code)]
            unsafe {
                Mmap::map(&file)
            }
        });
        Archive::new(path.display().to_string(), map.map_err(|error| Failure::reading(path, &error))?)
    }

    pub fn new(name: String, bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self, Failure> {
        match ZipArchive::from_slice(Data(Box::new(bytes))) {
            Ok(zip) => Ok(Archive { name, zip, by_name: OnceLock::new() }),
            Err(error) => {
                Err(Failure::new(codes::BAD_ARCHIVE, name, format!("is not a zip archive: {error}")))
            }
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_jmod(&self) -> bool {
        self.bytes().starts_with(JMOD_MAGIC)
    }

    /// The entries in the directory's order. An error is the last item.
    pub fn entries(&self) -> impl Iterator<Item = Result<Entry<'_>, Failure>> + Send {
        // Entries that share their data could make a small file unpack to any size.
        let mut room = Some(self.bytes().len() as u64);
        self.zip.entries().map_while(move |record| {
            let damaged = |problem: &dyn Display| {
                Failure::new(
                    codes::BAD_ARCHIVE,
                    &self.name,
                    format!("the list of entries is damaged: {problem}"),
                )
            };
            room = room?.checked_sub(record.as_ref().map_or(0, ZipFileHeaderRecord::compressed_size_hint));
            Some(match record {
                Ok(_) if room.is_none() => Err(damaged(&"together they are larger than the file")),
                Ok(record) => Ok(Entry { archive: self, record }),
                Err(error) => Err(damaged(&error)),
            })
        })
    }

    /// The contents of the entry with this [`Entry::path`], if there is one.
    pub fn read(&self, path: &str, limit: usize) -> Option<Result<Vec<u8>, Failure>> {
        let by_name = self.by_name.get_or_init(|| {
            let entries = self.entries().flatten();
            entries.filter_map(|entry| Some((entry.path()?.into(), entry.contents()))).collect()
        });
        let contents = *by_name.get(path)?;
        let name = || format!("{}!{path}", self.name);
        Some(self.unpack(contents, limit, &mut Inflater::default(), name).map(<[u8]>::to_vec))
    }

    pub fn has_preamble(&self) -> bool {
        !super::starts_like_archive(self.bytes())
    }

    /// What stands before the first entry, such as a launch script.
    pub fn preamble(&self) -> &[u8] {
        let starts = self.zip.entries().flatten().map(|record| record.local_header_offset());
        let first = starts.fold(self.zip.directory_offset(), u64::min);
        self.bytes().get(..first as usize).unwrap_or_default()
    }

    pub fn comment(&self) -> &[u8] {
        self.zip.comment().as_bytes()
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.zip.get_ref().as_ref()
    }

    fn unpack<'a>(
        &'a self,
        contents: Contents,
        limit: usize,
        inflater: &'a mut Inflater,
        name: impl Fn() -> String,
    ) -> Result<&'a [u8], Failure> {
        let bad = |message: String| Failure::new(codes::BAD_ARCHIVE, name(), message);
        let entry =
            self.zip.get_entry(contents.place).map_err(|error| bad(format!("is damaged: {error}")))?;
        let (data, stated) = (entry.data(), entry.claim_verifier());
        let size = stated.uncompressed_size;
        if contents.encrypted {
            return Err(bad("is encrypted".into()));
        }
        if size > limit as u64 {
            let message = format!("unpacks to {size} bytes, and the limit is {} MiB", limit >> 20);
            return Err(Failure::new(text::codes::TOO_LARGE, name(), message));
        }
        let bytes = match contents.method {
            CompressionMethod::STORE => data,
            CompressionMethod::DEFLATE => inflater.inflate(data, size).map_err(bad)?,
            other => return Err(bad(format!("is compressed with method {other}, which is not supported"))),
        };
        if bytes.len() as u64 != size || libdeflater::crc32(bytes) != stated.crc {
            return Err(bad("is damaged: its size or checksum is not as stated".into()));
        }
        Ok(bytes)
    }
}

impl Inflater {
    fn inflate(&mut self, data: &[u8], size: u64) -> Result<&[u8], String> {
        if size > data.len() as u64 * BEST_RATIO {
            return Err(format!("is damaged: {} bytes cannot unpack to {size}", data.len()));
        }
        let size = size as usize;
        if data.is_empty() {
            return Ok(&[]);
        }
        if self.bytes.len() < size {
            self.bytes = Vec::new();
            self.bytes
                .try_reserve_exact(size)
                .map_err(|_| format!("its {size} bytes do not fit in memory"))?;
            self.bytes.resize(size, 0);
        }
        let decompressor = self.decompressor.get_or_insert_with(Decompressor::new);
        match decompressor.deflate_decompress(data, &mut self.bytes[..size]) {
            Ok(length) => Ok(&self.bytes[..length]),
            Err(_) => Err(format!("is damaged: it does not unpack to the stated {size} bytes")),
        }
    }
}

impl<'a> Entry<'a> {
    /// The name as the archive holds it.
    pub fn raw_name(&self) -> &'a [u8] {
        self.record.file_path().as_bytes()
    }

    /// The name without a jmod's `classes/`. `None` for the other sections of a jmod.
    pub fn path(&self) -> Option<Cow<'a, str>> {
        let prefix = if self.archive.is_jmod() { JMOD_CLASSES } else { "" };
        self.raw_name().strip_prefix(prefix.as_bytes()).map(String::from_utf8_lossy)
    }

    /// As messages name it: `lib.jar!a/B.class`.
    pub fn name(&self) -> String {
        format!("{}!{}", self.archive.name, String::from_utf8_lossy(self.raw_name()))
    }

    pub fn stamp(&self) -> Stamp {
        let stored = self.record.compression_method() == CompressionMethod::STORE;
        Stamp { time: self.record.last_modified_dos().into(), stored }
    }

    /// The contents, checked against the stated size and checksum.
    pub fn read<'b>(&self, limit: usize, inflater: &'b mut Inflater) -> Result<&'b [u8], Failure>
    where
        'a: 'b,
    {
        self.archive.unpack(self.contents(), limit, inflater, || self.name())
    }

    /// Where the packed data lies in the archive.
    pub(super) fn data_range(&self) -> Option<std::ops::Range<usize>> {
        let (start, end) = self.archive.zip.get_entry(self.record.wayfinder()).ok()?.compressed_data_range();
        Some(start as usize..end as usize)
    }

    fn contents(&self) -> Contents {
        let record = &self.record;
        Contents {
            place: record.wayfinder(),
            method: record.compression_method(),
            encrypted: record.flags().is_encrypted(),
        }
    }
}

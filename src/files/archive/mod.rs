//! Zip archives: jar, zip, jmod and cap. Section numbers are those of PKWARE's APPNOTE.TXT.
//!
//! An archive is read as `java.util.zip.ZipFile` and the class loaders read it, which is not as the
//! zip crates do: Java minds fewer lies, and of two entries of one name it takes the last.

#[cfg_attr(target_family = "wasm", path = "codec_wasm.rs")]
pub(super) mod codec;
mod contents;
mod deflate;
mod directory;
mod fixed_huffman;
mod manifest;
mod read;
mod rewrite;
mod signature;
pub(super) mod storage;
mod time;
mod write;

use std::path::Path;

pub(crate) use contents::Inflater;
pub(crate) use deflate::Deflater;
pub(super) use directory::Record;
pub(crate) use manifest::*;
pub(crate) use read::{Archive, Entry};
pub(crate) use rewrite::{Changes, broken_signature, rewrite};
pub(crate) use signature::*;
pub(crate) use time::Time;
pub(crate) use write::{ArchiveWriter, Packed};

/// An output with one of these extensions is an archive, and so is an input (a `.cap` input only
/// if it starts like one, since Java Card's components have that extension too).
pub(crate) const EXTENSIONS: &[&str] = &["jar", "zip", "war", "ear", "aar", "cap"];

/// The archives that can hold an application's classes, and so are looked for in folders and ears.
pub(crate) const LIBRARY_EXTENSIONS: &[&str] = &["jar", "war", "ear", "aar", "jmod"];

pub(crate) const MANIFEST: &str = "META-INF/MANIFEST.MF";

/// Where a jmod keeps what a jar keeps at its root.
const JMOD_CLASSES: &str = "classes/";

const JMOD_MAGIC: &[u8] = b"JM\x01\x00";
const LOCAL_HEADER: &[u8] = b"PK\x03\x04";
const CENTRAL_HEADER: &[u8] = b"PK\x01\x02";
const END_OF_DIRECTORY: &[u8] = b"PK\x05\x06";
const ZIP64_END: &[u8] = b"PK\x06\x06";
const ZIP64_LOCATOR: &[u8] = b"PK\x06\x07";
const ZIP64_FIELD: u16 = 1;

/// The local and the central header (4.3.7, 4.3.12) share a run of fields, from "version needed to
/// extract" to "extra field length". These are its place in each, and offsets into it.
mod field {
    pub(crate) const SHARED_IN_LOCAL: usize = 4;
    pub(crate) const SHARED_IN_CENTRAL: usize = 6;
    pub(crate) const FLAGS: usize = 2;
    pub(crate) const METHOD: usize = 4;
    pub(crate) const TIME: usize = 6;
    pub(crate) const CRC: usize = 10;
    pub(crate) const PACKED_SIZE: usize = 14;
    pub(crate) const SIZE: usize = 18;
    pub(crate) const NAME_LENGTH: usize = 22;
    pub(crate) const EXTRA_LENGTH: usize = 24;
    pub(crate) const SHARED_SIZE: usize = 26;
    // Only the central header goes on.
    pub(crate) const COMMENT_LENGTH: usize = 26;
    pub(crate) const UNIX_MODE: usize = 34;
    pub(crate) const LOCAL_OFFSET: usize = 36;
    pub(crate) const CENTRAL_SIZE: usize = 40;
}

const LOCAL_LENGTH: usize = field::SHARED_IN_LOCAL + field::SHARED_SIZE;
const CENTRAL_LENGTH: usize = field::SHARED_IN_CENTRAL + field::CENTRAL_SIZE;

const STORED: u16 = 0;
const DEFLATED: u16 = 8;

const NAME_IS_UTF8: u16 = 1 << 11;
const VERSION_DEFLATE: u16 = 20;

/// The Unix mode of a program that had none in an archive before.
pub(crate) const EXECUTABLE_FILE: u16 = 0o100_755;

/// The upper byte of "version made by" (4.4.2) if an entry's attributes are a Unix mode.
const MADE_ON_UNIX: u16 = 3 << 8;

/// How an archive holds an entry, apart from its name and contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub time: Time,
    pub stored: bool,
    /// Its type and permissions, if it was made on Unix.
    pub mode: Option<u16>,
}

/// Whether the extension of `path` is one of `extensions`, in either case.
pub(crate) fn has_extension(path: impl AsRef<Path>, extensions: &[&str]) -> bool {
    path.as_ref()
        .extension()
        .is_some_and(|found| extensions.iter().any(|one| found.eq_ignore_ascii_case(one)))
}

pub(crate) fn has_archive_extension(path: impl AsRef<Path>) -> bool {
    has_extension(path, EXTENSIONS)
}

pub(crate) fn starts_like_archive(bytes: &[u8]) -> bool {
    [LOCAL_HEADER, END_OF_DIRECTORY, JMOD_MAGIC].iter().any(|magic| bytes.starts_with(magic))
}

/// A comment that other tools than Java can live with: they take the last end signature for the end.
pub(crate) fn harmless_comment(comment: &[u8]) -> Vec<u8> {
    let mut harmless = comment.to_vec();
    for at in memchr::memmem::find_iter(comment, END_OF_DIRECTORY) {
        harmless[at..][..END_OF_DIRECTORY.len()].copy_from_slice(b"PK??");
    }
    harmless
}

fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from(u32_at(bytes, at)) | u64::from(u32_at(bytes, at + 4)) << 32
}

/// Takes the first of some extra fields (4.5.1), with its two-byte id and size.
fn next_extra_field<'a>(extra: &mut &'a [u8]) -> Option<&'a [u8]> {
    let size = u16_at(extra.get(..4)?, 2);
    extra.split_off(..4 + usize::from(size))
}

//! Zip archives: jar, zip, jmod and cap. Section numbers are those of PKWARE's APPNOTE.TXT.

mod deflate;
mod fixed_huffman;
mod read;
mod time;
mod write;

use std::path::Path;

pub use deflate::Deflater;
pub use read::{Archive, Entry, Inflater};
pub use time::Time;
pub use write::{ArchiveWriter, Packed};

/// An output with one of these extensions is an archive, and so is an input (a `.cap` input only
/// if it starts like one, since Java Card's components have that extension too).
pub const EXTENSIONS: &[&str] = &["jar", "zip", "war", "ear", "aar", "cap"];

pub const MANIFEST: &str = "META-INF/MANIFEST.MF";

/// Where a jmod keeps what a jar keeps at its root.
const JMOD_CLASSES: &str = "classes/";

const JMOD_MAGIC: &[u8] = b"JM\x01\x00";
const LOCAL_HEADER: &[u8] = b"PK\x03\x04";
const CENTRAL_HEADER: &[u8] = b"PK\x01\x02";
const END_OF_DIRECTORY: &[u8] = b"PK\x05\x06";

/// How an archive holds an entry, apart from its name and contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub time: Time,
    pub stored: bool,
}

/// Whether the extension of `path` is one of `extensions`, in either case.
pub fn has_extension(path: impl AsRef<Path>, extensions: &[&str]) -> bool {
    path.as_ref()
        .extension()
        .is_some_and(|found| extensions.iter().any(|one| found.eq_ignore_ascii_case(one)))
}

pub fn has_archive_extension(path: impl AsRef<Path>) -> bool {
    has_extension(path, EXTENSIONS)
}

/// Whether a class at this path of a jar is below a root of its own, and so not where its name says.
pub fn is_nested(path: &str) -> bool {
    ["META-INF/", "BOOT-INF/", "WEB-INF/"].iter().any(|folder| path.starts_with(folder))
}

pub fn starts_like_archive(bytes: &[u8]) -> bool {
    [LOCAL_HEADER, END_OF_DIRECTORY, JMOD_MAGIC].iter().any(|magic| bytes.starts_with(magic))
}

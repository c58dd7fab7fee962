//! The index of an unpacked archive: what a folder cannot hold, so that packing is entry for entry.
//!
//! ```text
//! archive mode=755 comment=built%20by%20CI
//! stored 2024-01-31T12:00:00 a/
//! deflated xxh3=9f2c0c1d5e6a7b80 mode=100644 2024-01-31T12:00:00 a/B.jasm
//! ```
//!
//! An `archive` line starts what one run has unpacked. A line for each entry follows, in the archive's
//! order, and ends in the path of the file that stands for the entry. If that is not the entry's own
//! path, a tab and that path follow. In a path, `%`, control characters and a last blank are `%XX`.
//!
//! Formats 1 and 2 have no `archive` lines and no words with `=`, and leave a last blank as it is.

use std::fmt::{self, Write};
use std::path::Path;

use percent_encoding::{CONTROLS, percent_decode_str, percent_encode};

use super::archive::{Stamp, Time};
use super::input::{Buffer, read_file};
use super::output::FileMode;
use super::{Failure, codes};
use crate::limits;
use crate::text::Source;

pub(crate) const FILE_NAME: &str = ".classforge-index";

/// Holds what stood before the archive's first entry. The index lists it as if it were an entry.
pub(crate) const LAUNCHER: &str = ".classforge-launcher";

const HEADING: &str =
    "# The entries that classforge packs from this folder, and their files as it unpacked them.\n";

const BLANKS: [char; 2] = [' ', '\t'];

/// Tells whether a file was edited. It guards against accidents, not against forgery.
pub(crate) fn file_digest(bytes: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytes)
}

/// What one run has unpacked.
#[derive(Default)]
pub(crate) struct IndexSection {
    pub details: ArchiveDetails,
    /// The run has failed, or is still going on, so entries may be missing.
    pub is_unfinished: bool,
    pub rows: Vec<IndexRow>,
}

/// What an archive has apart from its entries and its launcher.
#[derive(Clone, Default)]
pub struct ArchiveDetails {
    pub mode: FileMode,
    pub comment: Vec<u8>,
    /// It is the `classes` section of a jmod that has others.
    pub is_part_of_jmod: bool,
}

pub(crate) struct IndexRow {
    pub stamp: Stamp,
    pub file: String,
    /// The path that `file` stands for, if that is another.
    pub entry: Option<String>,
    /// Of the file as it was unpacked. Folders have none, and nor have formats 1 and 2.
    pub digest: Option<u64>,
}

impl IndexRow {
    pub(crate) fn is_folder(&self) -> bool {
        self.file.ends_with('/')
    }

    pub(crate) fn is_launcher(&self) -> bool {
        self.file == LAUNCHER && self.digest.is_some()
    }

    /// The paths that `file` may mean. In formats 1 and 2, a last blank may be the name's or an editor's.
    pub(crate) fn spellings(&self) -> [&str; 2] {
        [&self.file, if self.digest.is_some() { &self.file } else { self.file.trim_end_matches(BLANKS) }]
    }
}

/// An entry may be called `./a//b`, which a disk holds as `a/b`.
pub(crate) fn on_disk(path: &str) -> String {
    path.split_inclusive('/').filter(|part| !matches!(*part, "/" | "./")).collect()
}

/// The index in `folder`.
pub(crate) fn read(folder: &Path) -> Result<Vec<IndexSection>, Failure> {
    let location = folder.join(FILE_NAME);
    let mut buffer = Buffer::default();
    let source = Source::new("", read_file(&location, limits::SOURCE_SIZE, &mut buffer)?);
    let failure = |message: &str| Failure::new(codes::BAD_INDEX, location.display(), message);
    if let Some(problem) = &source.problem {
        return Err(failure(problem.message()));
    }
    parse(source.text()).map_err(|number| {
        failure(&format!("line {number} is not like `deflated 2024-01-31T12:00:00 a/B.jasm`"))
    })
}

/// Fails with the number of a malformed line.
pub(crate) fn parse(text: &str) -> Result<Vec<IndexSection>, usize> {
    let mut sections = Vec::<IndexSection>::new();
    let lines = text.lines().flat_map(|line| line.split('\r'));
    for (line, number) in lines.zip(1_usize..) {
        if line.trim().is_empty() || line.starts_with('#') {
            continue;
        }
        if let Some(words) = line.strip_prefix("archive") {
            sections.push(parse_section(words).ok_or(number)?);
            continue;
        }
        let row = parse_row(line).ok_or(number)?;
        match sections.last_mut() {
            Some(section) => section.rows.push(row),
            None => sections.push(IndexSection { rows: vec![row], ..IndexSection::default() }),
        }
    }
    Ok(sections)
}

fn parse_section(words: &str) -> Option<IndexSection> {
    let mut section = IndexSection::default();
    for word in words.split_ascii_whitespace() {
        match word.split_once('=').unwrap_or((word, "")) {
            ("unfinished", "") => section.is_unfinished = true,
            ("part-of-jmod", "") => section.details.is_part_of_jmod = true,
            ("mode", digits) => {
                section.details.mode = FileMode::from_unix(u32::from_str_radix(digits, 8).ok()?)
            }
            ("comment", text) => section.details.comment = percent_decode_str(text).collect(),
            _ => return None,
        }
    }
    Some(section)
}

fn parse_row(line: &str) -> Option<IndexRow> {
    let (method, mut rest) = line.split_once(' ')?;
    let stored = match method {
        "stored" => true,
        "deflated" => false,
        _ => return None,
    };
    let mut digest = None;
    let mut mode = None;
    let time = loop {
        let (word, after) = rest.split_once(' ')?;
        rest = after;
        match word.split_once('=') {
            Some(("xxh3", digits)) => digest = Some(u64::from_str_radix(digits, 16).ok()?),
            Some(("mode", digits)) => mode = Some(u16::from_str_radix(digits, 8).ok()?),
            _ => break Time::parse(word)?,
        }
    };
    let (file, entry) = rest.split_once('\t').unwrap_or((rest, ""));
    let bare_file = file.trim_end_matches(BLANKS);
    let file = if digest.is_some() || bare_file.ends_with('/') { bare_file } else { file };
    let entry = Some(entry.trim_end_matches(BLANKS)).filter(|entry| !entry.is_empty());
    let decode = |path| percent_decode_str(path).decode_utf8_lossy().into_owned();
    Some(IndexRow {
        stamp: Stamp { time, stored, mode },
        file: decode(file),
        entry: entry.map(decode),
        digest,
    })
}

pub(crate) fn to_text<'a>(sections: impl IntoIterator<Item = &'a IndexSection>) -> String {
    let mut text = String::from(HEADING);
    for section in sections {
        _ = write!(text, "{section}");
    }
    text
}

impl fmt::Display for IndexSection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ArchiveDetails { mode, comment, is_part_of_jmod } = &self.details;
        f.write_str(if self.is_unfinished { "archive unfinished" } else { "archive" })?;
        write!(f, " mode={:o}", mode.to_unix())?;
        if *is_part_of_jmod {
            f.write_str(" part-of-jmod")?;
        }
        if !comment.is_empty() {
            write!(f, " comment={}", percent_encode(comment, const { &CONTROLS.add(b' ').add(b'%') }))?;
        }
        f.write_char('\n')?;
        self.rows.iter().try_for_each(|row| writeln!(f, "{row}"))
    }
}

impl fmt::Display for IndexRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.stamp.stored { "stored" } else { "deflated" })?;
        if let Some(digest) = self.digest {
            write!(f, " xxh3={digest:016x}")?;
        }
        if let Some(mode) = self.stamp.mode {
            write!(f, " mode={mode:o}")?;
        }
        write!(f, " {} ", self.stamp.time)?;
        write_path(&self.file, f)?;
        if let Some(entry) = &self.entry {
            f.write_char('\t')?;
            write_path(entry, f)?;
        }
        Ok(())
    }
}

fn write_path(path: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mut written = 0;
    for (at, byte) in path.bytes().enumerate() {
        if byte == b'%' || byte.is_ascii_control() || byte == b' ' && at + 1 == path.len() {
            write!(f, "{}%{byte:02X}", &path[written..at])?;
            written = at + 1;
        }
    }
    f.write_str(&path[written..])
}

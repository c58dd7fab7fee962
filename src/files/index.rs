//! The index of an unpacked archive: what a folder cannot hold, so that repacking is entry for entry.
//!
//! It has a line for each entry, in the archive's order: `stored` or `deflated`, the time, and the
//! path of the file that stands for the entry. If the disk could not hold the entry's own path, a
//! tab and that path follow. In a path, `%` and control characters are `%XX`.

use std::fmt::{self, Write};
use std::path::Path;

use percent_encoding::percent_decode_str;

use super::archive::{Stamp, Time};
use super::{Failure, codes};
use crate::text::Source;

pub const FILE_NAME: &str = ".classforge-index";

pub const HEADING: &str =
    "# The order, compression and time of the entries that classforge packs from this folder.\n";

pub struct Row {
    pub stamp: Stamp,
    pub file: String,
    /// The path that `file` stands for, if that is another.
    pub entry: Option<String>,
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", if self.stamp.stored { "stored" } else { "deflated" }, self.stamp.time)?;
        for (separator, path) in [' ', '\t'].into_iter().zip([&self.file].into_iter().chain(&self.entry)) {
            f.write_char(separator)?;
            for part in path.split_inclusive(is_escaped) {
                match part.strip_suffix(is_escaped) {
                    Some(plain) => write!(f, "{plain}%{:02X}", part.as_bytes()[plain.len()])?,
                    None => f.write_str(part)?,
                }
            }
        }
        Ok(())
    }
}

fn is_escaped(character: char) -> bool {
    character == '%' || character.is_ascii_control()
}

/// `file` names the index in messages.
pub fn rows<'a>(index: &'a Source, file: &'a Path) -> impl Iterator<Item = Result<Row, Failure>> + 'a {
    let undecoded = index.problem.iter().filter(|problem| problem.is_error());
    let undecoded =
        undecoded.map(|problem| Err(Failure::new(codes::BAD_INDEX, file.display(), problem.message())));
    let lines = index.text().lines().flat_map(|line| line.split('\r')).zip(1..);
    let rows = lines.filter(|(line, _)| !line.trim().is_empty() && !line.starts_with('#'));
    undecoded.chain(rows.map(|(line, number)| {
        parse_row(line).ok_or_else(|| {
            let message = format!("line {number} is not like `deflated 2024-01-31T12:00:00 a/B.jasm`");
            Failure::new(codes::BAD_INDEX, file.display(), message)
        })
    }))
}

fn parse_row(line: &str) -> Option<Row> {
    let (method, rest) =
        line.split_once(' ').filter(|(method, _)| ["stored", "deflated"].contains(method))?;
    let (time, paths) = rest.split_once(' ')?;
    let mut paths = paths.split('\t').map(|path| percent_decode_str(path).decode_utf8_lossy().into_owned());
    let stamp = Stamp { time: Time::parse(time)?, stored: method == "stored" };
    Some(Row { stamp, file: paths.next()?, entry: paths.next().filter(|path| !path.trim().is_empty()) })
}

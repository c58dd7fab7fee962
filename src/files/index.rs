//! The index of an unpacked archive: what a folder cannot hold, so that repacking is entry for entry.
//!
//! It has a line for each entry, in the archive's order: `stored` or `deflated`, the time, and the
//! path of the file that stands for the entry. In a path, `%` and control characters are `%XX`.

use std::fmt::Write;
use std::path::Path;

use super::archive::{Stamp, Time};
use super::{Failure, codes};

pub const FILE_NAME: &str = ".classforge-index";

pub const HEADING: &str =
    "# The order, compression and time of the entries that classforge packs from this folder.\n";

pub fn push_line(index: &mut String, path: &str, stamp: Stamp) {
    let _ = write!(index, "{} {} ", if stamp.stored { "stored" } else { "deflated" }, stamp.time);
    for character in path.chars() {
        if character == '%' || character.is_ascii_control() {
            let _ = write!(index, "%{:02X}", u32::from(character));
        } else {
            index.push(character);
        }
    }
    index.push('\n');
}

pub fn parse(index: &str, file: &Path) -> Result<Vec<(String, Stamp)>, Failure> {
    let rows = index.lines().enumerate().filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    rows.map(|(number, line)| {
        parse_line(line).ok_or_else(|| {
            let message = format!("line {} is not like `deflated 2024-01-31T12:00:00 a/B.jasm`", number + 1);
            Failure::new(codes::BAD_INDEX, file.display(), message)
        })
    })
    .collect()
}

fn parse_line(line: &str) -> Option<(String, Stamp)> {
    let (method, rest) =
        line.split_once(' ').filter(|(method, _)| ["stored", "deflated"].contains(method))?;
    let (time, escaped) = rest.split_once(' ')?;
    let mut parts = escaped.split('%');
    let mut path = parts.next()?.to_owned();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        path.push(u8::from_str_radix(digits, 16).ok()?.into());
        path += rest;
    }
    Some((path, Stamp { time: Time::parse(time)?, stored: method == "stored" }))
}

//! Copies an archive with some entries changed, and all others exactly as they are.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;

use super::{Archive, ArchiveWriter, Deflater, Entry, LIBRARY_EXTENSIONS, Packed, Time, has_extension};
use crate::files::{Failure, codes};

/// By [`Archive::path_in_file`]: an entry's new contents, or `None` to remove it. One that is not
/// there is added.
pub(crate) type Changes = BTreeMap<String, Option<Vec<u8>>>;

/// Each archive that has a changed entry loses its signature, which would no longer fit. The
/// failure to write names the archive, so a caller that knows better renames it.
pub(crate) fn rewrite(archive: &Archive, changes: &Changes, out: impl Write) -> Result<(), Failure> {
    let changes = changes.iter().map(|(path, contents)| (path.clone(), contents.as_deref())).collect();
    copy(archive, &changes, out)
}

/// A file of a signature that [`rewrite`] would drop, in `archive` or in one inside it.
pub(crate) fn broken_signature(archive: &Archive, changes: &Changes) -> Option<String> {
    let is_changed = |entry: &Entry| {
        let prefix = archive.path_in_file(entry.path().unwrap_or_default()) + "!";
        changes.range(prefix.clone()..).next().is_some_and(|(path, _)| path.starts_with(&prefix))
    };
    let mut inner =
        archive.entries().flatten().filter(is_changed).filter_map(|entry| entry.open_archive().ok());
    archive.signature().or_else(|| inner.find_map(|inner| broken_signature(&inner, changes)))
}

type Borrowed<'a> = BTreeMap<String, Option<&'a [u8]>>;

fn copy(archive: &Archive, changes: &Borrowed, out: impl Write) -> Result<(), Failure> {
    let failed = |error: io::Error| Failure::writing(Path::new(archive.name()), &error);
    let mut writer = ArchiveWriter::new(out, None);
    let mut deflater = Deflater::default();
    let mut absent: BTreeSet<&str> = changes.keys().map(String::as_str).collect();
    writer.write(&archive.preamble()?).map_err(failed)?;
    for entry in archive.entries() {
        let entry = entry?;
        let path = entry.path().unwrap_or_default();
        let own = changes.get(path);
        let inner = inside(changes, path, &mut absent);
        absent.remove(path);
        let is_stored = entry.stamp().stored;
        let mut pack =
            |bytes: &[u8]| if is_stored { Packed::stored(bytes.into()) } else { deflater.pack(bytes) };
        let packed = match own {
            None if entry.is_signature() && !changes.is_empty() => continue,
            None if inner.is_empty() => None,
            _ if entry.is_superseded() => continue,
            Some(None) => continue,
            Some(Some(bytes)) => Some(pack(bytes)),
            None => Some(pack(&copy_nested(&entry, &inner)?)),
        };
        writer.copy(&entry, packed.as_ref(), failed)?;
    }
    let time = Time::from_environment()?.unwrap_or(Time::FIXED);
    for (path, bytes) in absent.into_iter().filter_map(|path| Some((path, changes[path]?))) {
        if let Some((outer, _)) = path.split_once('!').filter(|(it, _)| has_extension(it, LIBRARY_EXTENSIONS))
        {
            return Err(Failure::new(
                codes::NOTHING_FOUND,
                archive.name(),
                format!("has no entry `{outer}`"),
            ));
        }
        let name = [archive.prefix(), path].concat();
        if !archive.is_jmod() {
            writer.add_folders_of(&name, time).map_err(failed)?;
        }
        writer.add(&name, time, &deflater.pack(bytes)).map_err(failed)?;
    }
    writer.finish(archive.comment()).and_then(|mut out| out.flush()).map_err(failed)
}

/// The changes to the archive at `path`, which are then no longer `absent`.
fn inside<'a>(changes: &Borrowed<'a>, path: &str, absent: &mut BTreeSet<&str>) -> Borrowed<'a> {
    let prefix = format!("{path}!");
    let mut inner = Borrowed::new();
    for (key, &contents) in changes.range(prefix.clone()..) {
        let Some(rest) = key.strip_prefix(&prefix) else { break };
        absent.remove(&key[..]);
        inner.insert(rest.into(), contents);
    }
    inner
}

fn copy_nested(entry: &Entry, changes: &Borrowed) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    copy(&entry.open_archive()?, changes, &mut bytes as &mut dyn Write).map(|()| bytes)
}

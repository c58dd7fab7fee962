//! Whether a file of an unpacked archive is still as its index records it.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;

use crate::files::index::{self, IndexSection};
use crate::files::input::{Buffer, read_file};
use crate::limits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileState {
    Unlisted,
    /// An earlier release has listed it, without a digest.
    Unknown,
    Unedited,
    Edited,
}

#[derive(Default)]
pub(crate) struct RecordedDigests {
    /// The real path of the folder that has the index.
    root: PathBuf,
    /// After an unfinished run a file has two: it may or may not have been replaced.
    by_file: HashMap<PathBuf, Vec<u64>>,
}

impl RecordedDigests {
    pub(super) fn of(root: &Path, sections: &[IndexSection]) -> Self {
        let mut by_file = HashMap::<PathBuf, Vec<u64>>::new();
        for row in sections.iter().flat_map(|section| &section.rows) {
            by_file.entry(index::on_disk(&row.file).into()).or_default().extend(row.digest);
        }
        RecordedDigests { root: root.canonicalize().unwrap_or_default(), by_file }
    }

    /// Those of the nearest index in `folder` or above it.
    pub(crate) fn around(folder: &Path) -> Self {
        let folder = real_path(folder);
        let Some(root) = folder.ancestors().find(|it| it.join(index::FILE_NAME).is_file()) else {
            return RecordedDigests::default();
        };
        RecordedDigests::of(root, &index::read(root).unwrap_or_default())
    }

    pub(crate) fn state(&self, location: &Path) -> FileState {
        let Some(digests) = self.digests_of(location) else { return FileState::Unlisted };
        if digests.is_empty() {
            return FileState::Unknown;
        }
        match read_file(location, limits::SOURCE_SIZE, &mut Buffer::default()) {
            Ok(bytes) if digests.contains(&index::file_digest(bytes)) => FileState::Unedited,
            _ => FileState::Edited,
        }
    }

    fn digests_of(&self, location: &Path) -> Option<&Vec<u64>> {
        if self.by_file.is_empty() {
            return None;
        }
        let real = real_path(location.parent()?).join(location.file_name()?);
        self.by_file.get(real.strip_prefix(&self.root).ok()?)
    }
}

/// The empty path is the current folder.
fn real_path(folder: &Path) -> PathBuf {
    Path::new(".").join(folder).canonicalize().unwrap_or_default()
}

//! The bytes of an archive: a file, a part of one, or memory.
//!
//! A file is not mapped, because a build may cut it short at any time, and because mapped pages
//! stay resident. Nor is it kept open, because a class path can have more jars than a process may
//! have files. Each reader has a [`Handle`] on the file that it read last.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::files::output::FileMode;

#[derive(Clone)]
pub(crate) struct Storage {
    whole: Arc<Whole>,
    start: u64,
    length: u64,
    mode: FileMode,
}

enum Whole {
    Disk(PathBuf, Edition),
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
}

/// What tells that a file was written again.
#[derive(PartialEq)]
struct Edition(u64, Option<SystemTime>);

impl From<Metadata> for Edition {
    fn from(metadata: Metadata) -> Self {
        Edition(metadata.len(), metadata.modified().ok())
    }
}

#[derive(Default)]
pub(crate) struct Handle(Option<(Arc<Whole>, File)>);

impl Storage {
    pub(crate) fn on_disk(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        let mode = FileMode::of(&metadata);
        let edition = Edition::from(metadata);
        Ok(Storage { start: 0, length: edition.0, mode, whole: Arc::new(Whole::Disk(path.into(), edition)) })
    }

    pub(crate) fn in_memory(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let length = bytes.as_ref().len() as u64;
        Storage {
            start: 0,
            length,
            mode: FileMode::default(),
            whole: Arc::new(Whole::Memory(Box::new(bytes))),
        }
    }

    /// The caller keeps it within the whole.
    pub(crate) fn part(&self, start: u64, length: u64) -> Self {
        Storage { whole: self.whole.clone(), start: self.start + start, length, mode: self.mode }
    }

    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    pub(crate) fn mode(&self) -> FileMode {
        self.mode
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        if let Whole::Disk(path, _) = &*self.whole { Some(path) } else { None }
    }

    /// Fails if the file is no longer as it was when it was first opened.
    pub(crate) fn check(&self, handle: &mut Handle) -> io::Result<()> {
        let Whole::Disk(path, edition) = &*self.whole else { return Ok(()) };
        same_edition(self.file(path, edition, handle)?, edition)
    }

    fn file<'a>(&self, path: &Path, edition: &Edition, handle: &'a mut Handle) -> io::Result<&'a File> {
        let open = match handle.0.take().filter(|(whole, _)| Arc::ptr_eq(whole, &self.whole)) {
            Some(open) => open,
            None => {
                let file = File::open(path)?;
                same_edition(&file, edition)?;
                (self.whole.clone(), file)
            }
        };
        Ok(&handle.0.insert(open).1)
    }

    /// Fills `out` with the bytes at `offset`.
    pub(crate) fn read(&self, offset: u64, out: &mut [u8], handle: &mut Handle) -> io::Result<()> {
        if out.len() as u64 > self.length.saturating_sub(offset) || offset > self.length {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "it lies beyond the archive's end"));
        }
        let start = self.start + offset;
        match &*self.whole {
            Whole::Memory(bytes) => out.copy_from_slice(&(**bytes).as_ref()[start as usize..][..out.len()]),
            Whole::Disk(path, edition) => {
                let file = self.file(path, edition, handle)?;
                read_at(file, start, out).or_else(|error| same_edition(file, edition).and(Err(error)))?;
            }
        }
        Ok(())
    }

    /// For a few bytes, whose number the caller has bounded.
    pub(crate) fn bytes(&self, offset: u64, length: usize, handle: &mut Handle) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.read(offset, &mut bytes, handle).map(|()| bytes)
    }
}

fn same_edition(file: &File, edition: &Edition) -> io::Result<()> {
    if Edition::from(file.metadata()?) != *edition {
        return Err(io::Error::other("it has changed since this run opened it"));
    }
    Ok(())
}

#[cfg(unix)]
fn read_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, out, offset)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    use std::io::{Read, Seek};
    file.seek(io::SeekFrom::Start(offset))?;
    file.read_exact(out)
}

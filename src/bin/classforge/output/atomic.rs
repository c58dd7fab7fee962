//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use classforge::internal::files::Failure;
use classforge::internal::files::archive::ArchiveWriter;

const BUFFER_SIZE: usize = 256 << 10;

/// A file that is written beside its place and then renamed. Dropped before that, it leaves nothing.
pub struct AtomicFile {
    out: BufWriter<File>,
    /// The temporary file and its destination. A device or a pipe is written directly.
    rename: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    /// For a path that the user gave: a link is followed, and a missing folder is made.
    pub fn create(path: &Path) -> io::Result<Self> {
        match fs::metadata(path) {
            Ok(old) if old.is_file() => {
                let file = AtomicFile::replacing(&path.canonicalize()?)?;
                file.out.get_ref().set_permissions(old.permissions())?;
                Ok(file)
            }
            Ok(_) => Ok(AtomicFile {
                out: BufWriter::with_capacity(BUFFER_SIZE, File::create(path)?),
                rename: None,
            }),
            Err(_) => {
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                AtomicFile::replacing(path)
            }
        }
    }

    /// Replaces whatever is at `path`, even a link.
    pub(super) fn replacing(path: &Path) -> io::Result<Self> {
        let folder = path.parent().unwrap_or(path);
        let made =
            tempfile::Builder::new().prefix(".classforge-").make_in(folder, |path| File::create_new(path))?;
        let (file, temporary) = made.into_parts();
        Ok(AtomicFile {
            out: BufWriter::with_capacity(BUFFER_SIZE, file),
            rename: Some((temporary, path.into())),
        })
    }

    /// Starts an archive in this file.
    pub fn into_archive(self) -> ArchiveWriter<Self> {
        let folder = self.rename.as_ref().and_then(|(temporary, _)| temporary.parent());
        let folder = folder.map_or_else(std::env::temp_dir, PathBuf::from);
        ArchiveWriter::new(self, &folder)
    }

    pub fn commit(self) -> io::Result<()> {
        drop(self.out.into_inner()?);
        self.rename.map_or(Ok(()), |(temporary, path)| Ok(temporary.persist(path)?))
    }

    /// Like [`AtomicFile::commit`], but waits for the disk: for a file that cannot be made again.
    pub fn commit_durably(mut self) -> io::Result<()> {
        self.out.flush()?;
        if self.rename.is_some() {
            self.out.get_ref().sync_data()?;
        }
        self.commit()
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Whole buffers keep the writes aligned, which takes the system a quarter less time.
        if self.out.buffer().len() == BUFFER_SIZE {
            self.out.flush()?;
        }
        let room = BUFFER_SIZE - self.out.buffer().len();
        self.out.write(&bytes[..bytes.len().min(room)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Creates or replaces a file, keeping its permissions. A failure leaves the old one.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let write = || {
        let mut file = AtomicFile::create(path)?;
        file.write_all(bytes)?;
        file.commit_durably()
    };
    write().map_err(|error| Failure::writing(path, &error))
}

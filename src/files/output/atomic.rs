//! Files that appear whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::mode::{FileMode, pass_on};
use super::{Temporaries, Temporary};
use crate::files::archive::ArchiveWriter;

const BUFFER_SIZE: usize = 256 << 10;

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// A file that is written beside its place and then renamed. Dropped before that, it leaves nothing.
pub(crate) struct AtomicFile {
    out: BufWriter<File>,
    /// The temporary file and its destination. A device or a pipe is written directly.
    rename: Option<(Temporary, PathBuf)>,
    /// `None` if it has the permissions of an older file.
    mode: Option<FileMode>,
}

impl AtomicFile {
    /// For a path that the user gave: a link is followed, a missing folder is made, and a file that
    /// is replaced passes on its owner and permissions. A new one gets `mode`.
    pub(crate) fn create(path: &Path, mode: FileMode, temporaries: &Temporaries) -> io::Result<Self> {
        match fs::metadata(path) {
            Ok(old) if old.is_file() => match inherited(path, &old) {
                Some(stream) => stream.map(AtomicFile::direct),
                None => {
                    let file = AtomicFile::replacing(&path.canonicalize()?, FileMode::PRIVATE, temporaries)?;
                    pass_on(&old, mode, file.out.get_ref())?;
                    Ok(AtomicFile { mode: None, ..file })
                }
            },
            Ok(_) => File::create(path).map(AtomicFile::direct),
            Err(_) => {
                let path = end_of_links(path)?;
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                AtomicFile::replacing(&path, mode, temporaries)
            }
        }
    }

    fn direct(file: File) -> Self {
        AtomicFile { out: BufWriter::with_capacity(BUFFER_SIZE, file), rename: None, mode: None }
    }

    /// Replaces whatever is at `path`, even a link.
    fn replacing(path: &Path, mode: FileMode, temporaries: &Temporaries) -> io::Result<Self> {
        let (file, temporary) = temporaries.beside(path, mode)?;
        Ok(AtomicFile {
            rename: Some((temporary, path.into())),
            mode: Some(mode),
            ..AtomicFile::direct(file)
        })
    }

    /// To be called before something of this `mode` is written. A new file is then closed to those who
    /// could not read that.
    pub(crate) fn restrict(&mut self, mode: FileMode) -> io::Result<()> {
        let Some(own) = &mut self.mode else { return Ok(()) };
        if own.within(mode) == *own {
            return Ok(());
        }
        *own = own.within(mode);
        mode.restrict(self.out.get_ref())
    }

    /// Starts an archive in this file.
    pub(crate) fn into_archive(self) -> ArchiveWriter<Self> {
        let folder = self.rename.as_ref().and_then(|(temporary, _)| temporary.path().parent());
        let folder = folder.map_or_else(std::env::temp_dir, PathBuf::from);
        ArchiveWriter::new(self, Some(&folder))
    }

    pub(crate) fn commit(self) -> io::Result<()> {
        drop(self.out.into_inner()?);
        self.rename.map_or(Ok(()), |(temporary, path)| temporary.rename(&path))
    }

    /// Like [`AtomicFile::commit`], but waits for the disk: for a file that cannot be made again.
    pub(crate) fn commit_durably(mut self) -> io::Result<()> {
        self.out.flush()?;
        if self.rename.is_some() {
            self.out.get_ref().sync_data()?;
        }
        self.commit()
    }
}

/// Where a link that leads to nothing would have its file.
fn end_of_links(path: &Path) -> io::Result<PathBuf> {
    let mut end = path.to_path_buf();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&end) else { return Ok(end) };
        end.pop();
        end.push(target);
    }
    Err(io::Error::other("its links form a loop"))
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

/// The caller's stream, if `path` names one.
#[cfg(unix)]
fn inherited(path: &Path, metadata: &Metadata) -> Option<io::Result<File>> {
    use std::os::fd::AsFd;
    super::is_stream_name(path).then_some(())?;
    let id = |metadata: &Metadata| super::file_id(path, metadata).ok();
    // A copy of the descriptor shares the caller's position in the file.
    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let mut streams = streams.into_iter().flatten().map(File::from);
    let stream = streams.find(|file| file.metadata().is_ok_and(|found| id(&found) == id(metadata)));
    Some(stream.map_or_else(|| File::options().append(true).open(path), Ok))
}

#[cfg(not(unix))]
fn inherited(_: &Path, _: &Metadata) -> Option<io::Result<File>> {
    None
}

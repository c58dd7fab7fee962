//! Files that appear whole or not at all.

use std::fs::{self, File, Metadata};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use crate::files::archive::ArchiveWriter;
use crate::files::input::TEMPORARY_PREFIX;

const BUFFER_SIZE: usize = 256 << 10;

/// The temporary files of a process, which it removes if it is told to stop.
pub struct Temporaries {
    paths: Mutex<Vec<PathBuf>>,
    once: Once,
    before_the_first: fn(),
}

/// A file or folder that is removed when this is dropped.
pub struct Temporary {
    all: &'static Temporaries,
    path: PathBuf,
}

impl Temporaries {
    /// `before_the_first` can start to wait for signals, which most runs need not.
    pub const fn new(before_the_first: fn()) -> Self {
        Temporaries { paths: Mutex::new(Vec::new()), once: Once::new(), before_the_first }
    }

    /// For a caller that has other things to do on a signal.
    pub fn prepare(&self) {
        self.once.call_once(self.before_the_first);
    }

    fn lock(&self) -> MutexGuard<'_, Vec<PathBuf>> {
        self.paths.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Removes them all and calls `exit`. Meanwhile no other thread can make or rename one.
    pub fn abandon(&self, exit: impl FnOnce()) {
        let paths = self.lock();
        paths.iter().for_each(|path| remove(path));
        exit();
    }

    /// Takes charge of a file or folder that the caller has made.
    pub fn watch(&'static self, path: impl Into<PathBuf>) -> Temporary {
        self.prepare();
        let path = path.into();
        self.lock().push(path.clone());
        Temporary { all: self, path }
    }

    /// A new file in the folder of `path`.
    pub(super) fn beside(&'static self, path: &Path) -> io::Result<(File, Temporary)> {
        self.prepare();
        let mut paths = self.lock();
        loop {
            let number = RandomState::new().hash_one(()) & 0xFF_FFFF;
            let path = path.with_file_name(format!("{TEMPORARY_PREFIX}{number:06x}"));
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => {
                    let file = file?;
                    paths.push(path.clone());
                    return Ok((file, Temporary { all: self, path }));
                }
            }
        }
    }
}

fn remove(path: &Path) {
    _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

impl Temporary {
    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn rename(self, to: &Path) -> io::Result<()> {
        let mut paths = self.all.lock();
        fs::rename(&self.path, to).map(|()| paths.retain(|path| *path != self.path))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = self.all.lock();
        if let Some(at) = paths.iter().position(|path| *path == self.path) {
            remove(&paths.swap_remove(at));
        }
    }
}

/// A file that is written beside its place and then renamed. Dropped before that, it leaves nothing.
pub struct AtomicFile {
    out: BufWriter<File>,
    /// The temporary file and its destination. A device or a pipe is written directly.
    rename: Option<(Temporary, PathBuf)>,
}

impl AtomicFile {
    /// For a path that the user gave: a link is followed, a missing folder is made, and a file that
    /// is replaced passes on its owner and permissions.
    pub fn create(path: &Path, temporaries: &'static Temporaries) -> io::Result<Self> {
        let direct = |file| AtomicFile { out: BufWriter::with_capacity(BUFFER_SIZE, file), rename: None };
        match fs::metadata(path) {
            Ok(old) if old.is_file() => match inherited(path, &old) {
                Some(file) => file.map(direct),
                None => {
                    let file = AtomicFile::replacing(&path.canonicalize()?, temporaries)?;
                    pass_on(&old, file.out.get_ref()).map(|()| file)
                }
            },
            Ok(_) => File::create(path).map(direct),
            Err(_) => {
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                AtomicFile::replacing(path, temporaries)
            }
        }
    }

    /// Replaces whatever is at `path`, even a link.
    pub(super) fn replacing(path: &Path, temporaries: &'static Temporaries) -> io::Result<Self> {
        let (file, temporary) = temporaries.beside(path)?;
        let rename = Some((temporary, path.into()));
        Ok(AtomicFile { out: BufWriter::with_capacity(BUFFER_SIZE, file), rename })
    }

    /// Lets those run it who may read it.
    pub fn make_executable(&self) -> io::Result<()> {
        self.rename.as_ref().map_or(Ok(()), |_| make_executable(self.out.get_ref()))
    }

    /// Starts an archive in this file.
    pub fn into_archive(self) -> ArchiveWriter<Self> {
        let folder = self.rename.as_ref().and_then(|(temporary, _)| temporary.path.parent());
        let folder = folder.map_or_else(std::env::temp_dir, PathBuf::from);
        ArchiveWriter::new(self, Some(&folder))
    }

    pub fn commit(self) -> io::Result<()> {
        drop(self.out.into_inner()?);
        self.rename.map_or(Ok(()), |(temporary, path)| temporary.rename(&path))
    }

    /// Like [`AtomicFile::commit`], but waits for the disk: for a file that cannot be made again.
    pub fn commit_durably(mut self) -> io::Result<()> {
        self.out.flush()?;
        if self.rename.is_some() {
            self.out.get_ref().sync_data()?;
        }
        self.commit()
    }

    /// Like [`AtomicFile::commit`], but leaves an old file alone if it has the same bytes.
    pub(super) fn commit_if_changed(mut self) -> io::Result<()> {
        self.out.flush()?;
        let is_same = |(temporary, path): &(Temporary, PathBuf)| have_same_bytes(temporary.path(), path);
        if self.rename.as_ref().is_some_and(|paths| is_same(paths).unwrap_or(false)) {
            return Ok(());
        }
        self.commit()
    }
}

fn have_same_bytes(one: &Path, other: &Path) -> io::Result<bool> {
    use io::BufRead;
    if !fs::symlink_metadata(other)?.is_file() {
        return Ok(false);
    }
    let (mut one, mut other) = (io::BufReader::new(File::open(one)?), io::BufReader::new(File::open(other)?));
    loop {
        let (left, right) = (one.fill_buf()?, other.fill_buf()?);
        let length = left.len().min(right.len());
        if length == 0 || left[..length] != right[..length] {
            return Ok(left.is_empty() && right.is_empty());
        }
        one.consume(length);
        other.consume(length);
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

/// A name such as `/dev/stdout` means a stream of the caller's, even if a file is behind it.
#[cfg(unix)]
fn inherited(path: &Path, metadata: &Metadata) -> Option<io::Result<File>> {
    use std::os::fd::AsFd;
    let names = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    names.iter().any(|name| path.starts_with(name)).then_some(())?;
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

/// Gives `file` the owner and the permissions of the one that it replaces.
pub(super) fn pass_on(old: &Metadata, file: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, but a member of its group may keep that.
        _ = fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid())));
    }
    file.set_permissions(old.permissions())
}

pub(super) fn make_executable(file: &File) -> io::Result<()> {
    let permissions = file.metadata()?.permissions();
    #[cfg(unix)]
    let permissions = {
        use std::os::unix::fs::PermissionsExt;
        fs::Permissions::from_mode(permissions.mode() | (permissions.mode() & 0o444) >> 2)
    };
    file.set_permissions(permissions)
}

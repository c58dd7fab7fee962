//! Where a job's results go.

mod folder;
mod replacing;
mod sink;

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use self::replacing::FileKind;
pub(super) use self::replacing::{classes_of, refusal};
pub(super) use self::sink::{Medium, Product, ProductOrigin, Sink, SinkPlan, WholeArchive};
use crate::files::archive::{Archive, Changes, Deflater, has_archive_extension, rewrite};
use crate::files::output::{AtomicFile, FileMode, FileSet, Lock, Temporaries, refuse_input};
use crate::files::{Failure, codes};

/// Where a job of an [`Application`](super::application::Application) writes: a folder, an archive, one
/// file or a writer.
///
/// A file appears whole or not at all, and is no more open to other users than what it was made from.
/// A job refuses to replace an input, an edited text or a file of another kind.
///
/// ```
/// use classforge::Destination;
///
/// let tree = Destination::folder("tree");
/// let jar = Destination::archive("app.jar").with_compression(false);
/// let mut text = Vec::new();
/// let memory = Destination::writer(&mut text);
/// assert!(tree.path().is_some() && jar.path().is_some() && memory.path().is_none());
/// ```
pub struct Destination<'a> {
    layout: OutputLayout<'a>,
    is_forced: bool,
    compresses: bool,
    temporaries: Temporaries,
}

enum OutputLayout<'a> {
    Folder(PathBuf),
    FlatFolder(PathBuf),
    Archive(PathBuf),
    File(PathBuf),
    Writer(OutputStream<'a>),
    Nowhere,
}

struct OutputStream<'a> {
    writer: Mutex<Box<dyn Write + Send + 'a>>,
    /// For messages.
    name: &'static str,
    /// Where classes go, without their packages, if there are several.
    spare_folder: Option<PathBuf>,
}

impl<'a> Destination<'a> {
    fn new(layout: OutputLayout<'a>) -> Self {
        Destination { layout, is_forced: false, compresses: true, temporaries: Temporaries::default() }
    }

    /// `-d`: below a folder, with a folder for each package. It is made if need be.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Destination::new(OutputLayout::Folder(path.into()))
    }

    /// `-w`: straight into a folder, without packages and resources.
    pub fn flat_folder(path: impl Into<PathBuf>) -> Self {
        Destination::new(OutputLayout::FlatFolder(path.into()))
    }

    /// A jar or another zip archive, with an entry for each result.
    pub fn archive(path: impl Into<PathBuf>) -> Self {
        Destination::new(OutputLayout::Archive(path.into()))
    }

    /// One file. It holds one class, any number of texts, or the result of a patch.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Destination::new(OutputLayout::File(path.into()))
    }

    /// What [`Destination::file`] would hold. A broken pipe ends the job, and is no error.
    pub fn writer(writer: impl Write + Send + 'a) -> Self {
        let stream =
            OutputStream { writer: Mutex::new(Box::new(writer)), name: "the output", spare_folder: None };
        Destination::new(OutputLayout::Writer(stream))
    }

    /// For a job that only checks.
    pub fn nowhere() -> Self {
        Destination::new(OutputLayout::Nowhere)
    }

    /// `--force`: whether to go ahead where a file would be lost, or the result may lack something.
    pub fn with_force(self, is_forced: bool) -> Self {
        Destination { is_forced, ..self }
    }

    /// Whether the entries of a new archive are deflated, as they are at first. `--store` turns it off.
    pub fn with_compression(self, compresses: bool) -> Self {
        Destination { compresses, ..self }
    }

    /// The file or folder, if it is one.
    pub fn path(&self) -> Option<&Path> {
        match &self.layout {
            OutputLayout::Folder(path) | OutputLayout::FlatFolder(path) => Some(path),
            OutputLayout::Archive(path) | OutputLayout::File(path) => Some(path),
            OutputLayout::Writer(_) | OutputLayout::Nowhere => None,
        }
    }
}

#[doc(hidden)]
impl Destination<'_> {
    /// The list from which the process removes unfinished files if it is told to stop.
    pub fn with_temporaries(self, temporaries: &Temporaries) -> Self {
        Destination { temporaries: temporaries.clone(), ..self }
    }

    pub fn with_writer_name(mut self, name: &'static str) -> Self {
        if let OutputLayout::Writer(stream) = &mut self.layout {
            stream.name = name;
        }
        self
    }

    /// Whether a file of this name is meant to be an archive.
    pub fn is_archive_name(path: &Path) -> bool {
        has_archive_extension(path)
    }

    /// For a writer: a flat folder that takes the classes if there are several.
    pub fn with_spare_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        if let OutputLayout::Writer(stream) = &mut self.layout {
            stream.spare_folder = Some(folder.into());
        }
        self
    }

    pub(crate) fn is_forced(&self) -> bool {
        self.is_forced
    }

    pub(crate) fn temporaries(&self) -> &Temporaries {
        &self.temporaries
    }

    pub(crate) fn is_nowhere(&self) -> bool {
        matches!(self.layout, OutputLayout::Nowhere)
    }

    /// Waits until no other run is about to replace the file.
    pub fn lock(&self) -> Result<Option<Lock>, Failure> {
        self.path().map(Lock::on).transpose()
    }

    /// Fails if the file is one of `inputs`, unless it is forced.
    pub(crate) fn refuse_inputs(&self, inputs: impl IntoIterator<Item: AsRef<Path>>) -> Result<(), Failure> {
        self.unforced_path().map_or(Ok(()), |path| refuse_input(path, inputs))
    }

    /// Writes the one result of a job, unless that would replace a file of another kind. A new file gets
    /// the permissions of the `original` that it is a copy of.
    pub(crate) fn write_file(&self, bytes: &[u8], original: Option<&Path>) -> Result<(), Failure> {
        if let Some(path) = self.unforced_path() {
            replacing::refuse_other_kind(path, FileKind::of_contents(bytes))?;
        }
        let mode = original.map_or_else(FileMode::default, FileMode::of_file);
        self.write_with(mode, |out| self.unless_pipe_broke(out.write_all(bytes)))
    }

    /// Writes files, by their paths, to a folder or a new archive. The first failure ends it.
    pub fn write_files<'f>(
        &self,
        files: impl IntoIterator<Item = (&'f str, &'f [u8])>,
    ) -> Result<(), Failure> {
        let no_inputs = || FileSet::of([""; 0]);
        let mut sink = Sink::new(self, SinkPlan { medium: Medium::Binary, whole: None, inputs: &no_inputs });
        let mut deflater = Deflater::default();
        for (path, bytes) in files {
            sink.put(self.product(path.into(), bytes.into(), ProductOrigin::default(), &mut deflater), path)?;
        }
        sink.finish(true).failures.into_iter().next().map_or(Ok(()), Err)
    }

    /// Like [`Destination::write_file`], for a copy of `archive` with `changes`.
    pub(crate) fn write_archive(&self, archive: &Archive, changes: &Changes) -> Result<(), Failure> {
        if let Some(path) = self.unforced_path() {
            replacing::refuse_other_kind(path, FileKind::ArchiveOfClasses)?;
            replacing::refuse_unrelated_archive(path, |entry| archive.entry(entry).is_some())?;
        }
        self.write_with(archive.mode(), |out| {
            rewrite(archive, changes, io::BufWriter::new(out)).map_err(|mut failure| {
                if failure.diagnostic.code == codes::CANNOT_WRITE {
                    failure.name = self.name().display().to_string();
                }
                failure
            })
        })
    }
}

impl<'a> Destination<'a> {
    /// The path of what may not be replaced without a look.
    pub(super) fn unforced_path(&self) -> Option<&Path> {
        self.path().filter(|_| !self.is_forced)
    }

    /// The folder, if outputs keep their paths in it.
    pub(super) fn tree_root(&self) -> Option<&Path> {
        if let OutputLayout::Folder(root) = &self.layout { Some(root) } else { None }
    }

    pub(super) fn folder_path(&self) -> Option<&Path> {
        if let OutputLayout::FlatFolder(root) = &self.layout { Some(root) } else { self.tree_root() }
    }

    pub(super) fn archive_path(&self) -> Option<&Path> {
        if let OutputLayout::Archive(path) = &self.layout { Some(path) } else { None }
    }

    pub(super) fn is_one_file(&self) -> bool {
        matches!(self.layout, OutputLayout::File(_) | OutputLayout::Writer(_))
    }

    pub(super) fn may_make_files(&self) -> bool {
        self.path().is_some() || self.stream().is_some_and(|stream| stream.spare_folder.is_some())
    }

    /// The file on the disk that an output called `path` becomes, if it becomes one.
    pub(super) fn location_of(&self, path: &str) -> Option<PathBuf> {
        match &self.layout {
            OutputLayout::Folder(root) => Some(root.join(path)),
            OutputLayout::FlatFolder(root) => Some(root.join(path.rsplit('/').next()?)),
            OutputLayout::File(file) => Some(file.clone()),
            OutputLayout::Archive(_) | OutputLayout::Writer(_) | OutputLayout::Nowhere => None,
        }
    }

    /// A folder with the settings of this destination.
    pub(super) fn in_folder(&self, root: PathBuf) -> Destination<'static> {
        Destination::folder(root).with_force(self.is_forced).with_temporaries(&self.temporaries)
    }

    fn stream(&self) -> Option<&OutputStream<'a>> {
        if let OutputLayout::Writer(stream) = &self.layout { Some(stream) } else { None }
    }

    fn create(&self, path: &Path, mode: FileMode) -> Result<AtomicFile, Failure> {
        AtomicFile::create(path, mode, &self.temporaries).map_err(|error| self.failure(&error))
    }

    /// As messages name it.
    fn name(&self) -> &Path {
        match &self.layout {
            OutputLayout::Writer(stream) => Path::new(stream.name),
            _ => self.path().unwrap_or(Path::new("the output")),
        }
    }

    fn failure(&self, error: &io::Error) -> Failure {
        Failure::writing(self.name(), error)
    }

    /// A reader that has gone away, as `head` does, is no failure.
    fn unless_pipe_broke(&self, written: io::Result<()>) -> Result<(), Failure> {
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(self.failure(&error)),
            _ => Ok(()),
        }
    }

    /// The file may be the only copy, so this waits for the disk.
    fn write_with(
        &self,
        mode: FileMode,
        write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        match &self.layout {
            OutputLayout::Archive(path) | OutputLayout::File(path) => {
                let mut file = self.create(path, mode)?;
                write(&mut file)?;
                self.unless_pipe_broke(file.commit_durably())
            }
            OutputLayout::Writer(stream) => {
                let mut writer = stream.writer.lock().unwrap_or_else(PoisonError::into_inner);
                write(&mut *writer)?;
                self.unless_pipe_broke(writer.flush())
            }
            OutputLayout::Folder(path) | OutputLayout::FlatFolder(path) => Err(Failure::new(
                codes::CANNOT_WRITE,
                path.display(),
                "is a folder, and the result is one file",
            )),
            OutputLayout::Nowhere => Ok(()),
        }
    }
}

impl fmt::Debug for Destination<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Destination").field("path", &self.path()).finish_non_exhaustive()
    }
}

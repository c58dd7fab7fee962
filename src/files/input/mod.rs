//! Inputs: files, standard input, folders and archives, as one ordered series of files.
//!
//! Opening never fails. What cannot be opened becomes an input whose `read` fails, so that it is
//! reported in its turn and stops nothing else.

mod folder;

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub(super) use self::folder::{Folder, FolderFile};
use super::archive::{self, Archive, Entry, Inflater, Stamp, has_extension};
use super::{Failure, codes};
use crate::{limits, text};

pub const SOURCE_EXTENSIONS: &[&str] = &["jasm", "jcod", "jasml"];

/// What messages call standard input.
const STDIN: &str = "stdin";

/// Memory for reading, reused from one input to the next.
#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    inflater: Inflater,
}

/// The inputs that a command line names.
pub struct Inputs {
    name: String,
    roots: Vec<Root>,
}

enum Root {
    File(PathBuf),
    /// Standard input or a pipe, which can be read only once.
    Stream(PathBuf, Vec<u8>),
    Folder(Folder),
    Archive(Archive),
    Failed(Failure),
}

/// One file: named on the command line, or found in a folder or an archive.
pub struct Input<'a>(Origin<'a>);

enum Origin<'a> {
    File(&'a Path),
    Stream(&'a Path, &'a [u8]),
    InFolder(&'a Folder, &'a FolderFile),
    InArchive(&'a Archive, Entry<'a>, Cow<'a, str>),
    Failed(Failure),
}

impl Inputs {
    /// `limit` bounds what is taken from a pipe, unless that holds an archive.
    pub fn open(paths: &[PathBuf], limit: usize) -> Inputs {
        let first = paths.first().map(|path| path.display().to_string()).unwrap_or_default();
        Inputs {
            name: if paths.len() > 1 { format!("{first} and {} more", paths.len() - 1) } else { first },
            roots: paths.iter().map(|path| open_root(path, limit).unwrap_or_else(Root::Failed)).collect(),
        }
    }

    /// As a message about all of them names them.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every file, and the folder entries of archives.
    pub fn all(&self) -> impl Iterator<Item = Input<'_>> + Send {
        self.roots.iter().flat_map(Root::origins).map(Input)
    }

    /// The files that were named themselves, and those in folders and archives that have one of `extensions`.
    pub fn matching(&self, extensions: &[&str]) -> impl Iterator<Item = Input<'_>> + Send {
        self.all().filter(|input| input.matches(extensions))
    }

    pub fn archives(&self) -> impl Iterator<Item = &Archive> {
        self.roots
            .iter()
            .filter_map(|root| if let Root::Archive(archive) = root { Some(archive) } else { None })
    }
}

impl Root {
    fn origins(&self) -> Box<dyn Iterator<Item = Origin<'_>> + Send + '_> {
        let one = |origin| Box::new(std::iter::once(origin));
        match self {
            Root::File(path) => one(Origin::File(path)),
            Root::Stream(path, bytes) => one(Origin::Stream(path, bytes)),
            Root::Failed(failure) => one(Origin::Failed(failure.clone())),
            Root::Folder(folder) => {
                let files = folder.files.iter().map(|file| Origin::InFolder(folder, file));
                Box::new(folder.failures.iter().cloned().map(Origin::Failed).chain(files))
            }
            Root::Archive(archive) => Box::new(archive.entries().filter_map(|entry| match entry {
                Ok(entry) => {
                    let path = entry.path().filter(|path| !(path.is_empty() && archive.is_jmod()))?;
                    Some(Origin::InArchive(archive, entry, path))
                }
                Err(failure) => Some(Origin::Failed(failure)),
            })),
        }
    }
}

fn open_root(path: &Path, limit: usize) -> Result<Root, Failure> {
    if path == "-" {
        return open_stream(Path::new(STDIN), io::stdin().lock(), limit);
    }
    let failed = |error| Failure::reading(path, &error);
    let metadata = fs::metadata(path).map_err(failed)?;
    if metadata.is_dir() {
        Ok(Root::Folder(Folder::list(path)))
    } else if !metadata.is_file() {
        open_stream(path, File::open(path).map_err(failed)?, limit)
    } else if is_archive(path).map_err(failed)? {
        Archive::open(path).map(Root::Archive)
    } else {
        Ok(Root::File(path.into()))
    }
}

fn open_stream(path: &Path, mut stream: impl Read, limit: usize) -> Result<Root, Failure> {
    let mut bytes = first_bytes(&mut stream).map_err(|error| Failure::reading(path, &error))?;
    if archive::starts_like_archive(&bytes) {
        read_rest(path, stream, limits::SOURCE_SIZE, &mut bytes)?;
        return Archive::new(path.display().to_string(), bytes).map(Root::Archive);
    }
    read_rest(path, stream, limit, &mut bytes)?;
    Ok(Root::Stream(path.into(), bytes))
}

/// The extension decides where it can, so that a damaged class is never taken for an archive.
fn is_archive(path: &Path) -> io::Result<bool> {
    if has_extension(path, &["class"]) || has_extension(path, SOURCE_EXTENSIONS) {
        return Ok(false);
    }
    if archive::has_archive_extension(path) && !has_extension(path, &["cap"]) {
        return Ok(true);
    }
    Ok(archive::starts_like_archive(&first_bytes(&mut File::open(path)?)?))
}

fn first_bytes(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(4).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads a file of `limit` bytes at most.
pub fn read_file<'a>(path: &Path, limit: usize, buffer: &'a mut Buffer) -> Result<&'a [u8], Failure> {
    let failed = |error| Failure::reading(path, &error);
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limit as u64 {
        return Err(too_large(path, limit));
    }
    buffer.bytes.clear();
    buffer.bytes.try_reserve_exact(size as usize + 1).map_err(|error| failed(error.into()))?;
    read_rest(path, file, limit, &mut buffer.bytes)?;
    Ok(&buffer.bytes)
}

fn read_rest(path: &Path, stream: impl Read, limit: usize, bytes: &mut Vec<u8>) -> Result<(), Failure> {
    stream.take(limit as u64 + 1).read_to_end(bytes).map_err(|error| Failure::reading(path, &error))?;
    if bytes.len() > limit { Err(too_large(path, limit)) } else { Ok(()) }
}

fn too_large(path: &Path, limit: usize) -> Failure {
    Failure::new(
        text::codes::TOO_LARGE,
        path.display(),
        format!("is larger than the limit of {} MiB", limit >> 20),
    )
}

impl<'a> Input<'a> {
    /// As messages name it: a path, `lib.jar!a/B.class` or `stdin`.
    pub fn name(&self) -> String {
        match &self.0 {
            Origin::File(path) | Origin::Stream(path, _) => path.display().to_string(),
            Origin::InFolder(folder, file) => folder.root.join(&*file.path).display().to_string(),
            Origin::InArchive(_, entry, _) => entry.name(),
            Origin::Failed(failure) => failure.name.clone(),
        }
    }

    /// The last part of its path, as `Source::new` wants it.
    pub fn file_name(&self) -> Cow<'_, str> {
        match &self.0 {
            Origin::File(path) | Origin::Stream(path, _) => {
                path.file_name().unwrap_or_default().to_string_lossy()
            }
            _ => self.inner_path().and_then(|path| path.rsplit('/').next()).unwrap_or_default().into(),
        }
    }

    /// Its path in its folder or archive, with `/`. `None` if it was named itself.
    pub fn inner_path(&self) -> Option<&str> {
        match &self.0 {
            Origin::InFolder(_, file) => Some(&file.path),
            Origin::InArchive(_, _, path) => Some(path),
            _ => None,
        }
    }

    /// Fails if [`Input::inner_path`] is only a likeness of the real name.
    pub fn require_unicode_name(&self) -> Result<(), Failure> {
        match &self.0 {
            Origin::InFolder(_, FolderFile { odd_path: Some(_), .. })
            | Origin::InArchive(_, _, Cow::Owned(_)) => Err(Failure::new(
                codes::UNSAFE_PATH,
                self.name(),
                "its name is not UTF-8, so it cannot be kept",
            )),
            _ => Ok(()),
        }
    }

    /// Where it is on disk, if it is an ordinary file.
    pub fn disk_path(&self) -> Option<Cow<'a, Path>> {
        match self.0 {
            Origin::File(path) => Some(path.into()),
            Origin::InFolder(_, FolderFile { odd_path: Some(path), .. }) => Some(Cow::Borrowed(path)),
            Origin::InFolder(folder, file) => Some(folder.root.join(&*file.path).into()),
            _ => None,
        }
    }

    /// Whether it is the file at `path`.
    pub fn is_file(&self, path: &Path) -> bool {
        path.file_name().is_some_and(|name| *name == *self.file_name())
            && self.disk_path().is_some_and(|own| own.canonicalize().ok() == path.canonicalize().ok())
    }

    /// The contents of the file called `name` beside it, on disk or in its archive.
    pub fn read_sibling(&self, name: &str, limit: usize) -> Option<Vec<u8>> {
        if let Origin::InArchive(archive, _, path) = &self.0 {
            return archive.read(&format!("{}{name}", path.strip_suffix(&*self.file_name())?), limit)?.ok();
        }
        let path = Some(self.disk_path()?.with_file_name(name)).filter(|path| path.is_file())?;
        read_file(&path, limit, &mut Buffer::default()).ok().map(<[u8]>::to_vec)
    }

    pub fn archive(&self) -> Option<&'a Archive> {
        if let Origin::InArchive(archive, ..) = self.0 { Some(archive) } else { None }
    }

    /// Whether it is part of an archive, or of a folder that an archive was unpacked to.
    pub fn is_packed(&self) -> bool {
        matches!(self.0, Origin::InArchive(..) | Origin::InFolder(Folder { is_indexed: true, .. }, _))
    }

    /// Its time and compression, as its archive or its folder's index has them.
    pub fn stamp(&self) -> Option<Stamp> {
        match &self.0 {
            Origin::InFolder(_, file) => file.stamp,
            Origin::InArchive(_, entry, _) => Some(entry.stamp()),
            _ => None,
        }
    }

    /// Whether it is an archive's entry for a folder.
    pub fn is_folder(&self) -> bool {
        self.inner_path().is_some_and(|path| path.ends_with('/'))
    }

    /// Whether it was named itself, or has one of `extensions`.
    pub fn matches(&self, extensions: &[&str]) -> bool {
        self.inner_path().is_none_or(|path| {
            path.rsplit_once('.').is_some_and(|(_, extension)| extensions.contains(&extension))
        })
    }

    /// Its contents, which may have `limit` bytes at most.
    pub fn read<'b>(&self, limit: usize, buffer: &'b mut Buffer) -> Result<&'b [u8], Failure>
    where
        'a: 'b,
    {
        match &self.0 {
            Origin::Stream(_, bytes) => Ok(bytes),
            Origin::InArchive(_, entry, _) => entry.read(limit, &mut buffer.inflater),
            Origin::Failed(failure) => Err(failure.clone()),
            Origin::InFolder(..) if self.is_folder() => Ok(&[]),
            Origin::File(_) | Origin::InFolder(..) => {
                read_file(&self.disk_path().unwrap_or_default(), limit, buffer)
            }
        }
    }
}

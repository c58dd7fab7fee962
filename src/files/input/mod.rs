//! Inputs: files, standard input, folders and archives, as one ordered series of files.
//!
//! Opening never fails. What cannot be opened becomes an input whose `read` fails, so that it is
//! reported in its turn and stops nothing else.

mod folder;
mod root;
mod walk;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use self::folder::{Folder, FolderFile};
pub(crate) use self::folder::{TEMPORARY_PREFIX, UnpackedArchive};
pub(crate) use self::root::expand;
pub use self::root::outermost_file;
pub(super) use self::root::{FileInRoot, Root, files_in};
use super::archive::{Archive, Entry, Inflater, Stamp, has_extension};
use super::image::{Image, ImageReader};
use super::output::FileMode;
use super::{Failure, codes};
use crate::classfile::MAGIC;
use crate::classfile::names::simple_name;
use crate::text::Source;
use crate::{limits, text};

pub(crate) const SOURCE_EXTENSIONS: &[&str] = &["jasm", "jcod", "jasml", "j"];

/// How the file starts that macOS puts beside another, as `._Main.class`, to hold its attributes.
const APPLE_DOUBLE_MAGIC: &[u8] = b"\0\x05\x16\x07";

/// Memory for reading, reused from one input to the next.
#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    inflater: Inflater,
    image: ImageReader,
}

/// The inputs that a command line names.
#[derive(Clone, Default)]
pub struct Inputs {
    name: String,
    pub(super) roots: Vec<Arc<Root>>,
}

/// One file: named on the command line, or found in a folder or an archive.
pub struct Input<'a>(Origin<'a>);

enum Origin<'a> {
    File(&'a Path),
    Memory(&'a Path, &'a [u8]),
    InFolder(&'a Folder, Cow<'a, FolderFile>),
    InArchive(Entry<'a>),
    InImage(&'a Image, Cow<'a, str>),
    Failed(Failure),
}

impl Inputs {
    /// `limit` bounds what is taken from a pipe, unless that holds an archive.
    pub fn open(paths: &[PathBuf], limit: usize) -> Inputs {
        Inputs::named(paths, paths.iter().flat_map(|word| expand(word)).map(|path| Root::open(&path, limit)))
    }

    /// Files by their names and contents. The disk is not touched.
    pub fn in_memory(files: Vec<(String, Vec<u8>)>) -> Inputs {
        let names: Vec<PathBuf> = files.iter().map(|(name, _)| name.into()).collect();
        Inputs::named(&names, files.into_iter().map(|(name, bytes)| Root::given(name, bytes)))
    }

    /// No inputs, with a name for messages.
    pub fn none_called(name: &str) -> Inputs {
        Inputs { name: name.into(), roots: Vec::new() }
    }

    pub(super) fn named(words: &[PathBuf], roots: impl Iterator<Item = Root>) -> Inputs {
        let first = words.first().map(|path| path.display().to_string()).unwrap_or_default();
        Inputs {
            name: if words.len() > 1 { format!("{first} and {} more", words.len() - 1) } else { first },
            roots: roots.map(Arc::new).collect(),
        }
    }

    pub(super) fn with_roots(&self, roots: Vec<Arc<Root>>) -> Inputs {
        Inputs { name: self.name.clone(), roots }
    }

    pub fn of_archive(archive: Archive) -> Inputs {
        Inputs { name: archive.name().into(), roots: vec![Arc::new(Root::Archive(archive))] }
    }

    /// Each of the files, folders and archives that were named, by itself.
    pub fn each(&self) -> impl Iterator<Item = Inputs> {
        self.roots.iter().map(|root| Inputs { name: root.name(), roots: vec![root.clone()] })
    }

    /// As a message about all of them names them.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Why the first of them that cannot be opened cannot.
    pub fn failure(&self) -> Option<&Failure> {
        self.roots
            .iter()
            .find_map(|root| if let Root::Failed(failure) = &**root { Some(failure) } else { None })
    }

    /// Every file, and the folder entries of archives. Of two entries of one name, the one that Java takes.
    pub fn all(&self) -> impl Iterator<Item = Input<'_>> + Send {
        self.roots.iter().flat_map(|root| root.inputs())
    }

    /// The files that were named themselves, and those in folders and archives that have one of `extensions`.
    pub fn matching(&self, extensions: &[&str]) -> impl Iterator<Item = Input<'_>> + Send {
        self.all().filter(|input| input.matches(extensions))
    }

    /// The source texts, each with the number of the input that it is or is in.
    pub fn sources(&self) -> impl Iterator<Item = (usize, Input<'_>)> + Send {
        let numbered =
            self.roots.iter().enumerate().flat_map(|(at, root)| root.inputs().map(move |it| (at, it)));
        numbered.filter(|(_, input)| input.is_source())
    }

    /// The part of [`Inputs::all`] that is in folders.
    pub fn in_folders(&self) -> impl Iterator<Item = Input<'_>> {
        self.roots.iter().filter(|root| matches!(***root, Root::Folder(_))).flat_map(|root| root.inputs())
    }

    pub fn archives(&self) -> impl Iterator<Item = &Archive> {
        self.roots
            .iter()
            .filter_map(|root| if let Root::Archive(archive) = &**root { Some(archive) } else { None })
    }

    /// The folders that archives were unpacked to, with what their indexes say.
    pub fn trees(&self) -> impl Iterator<Item = (&Path, &UnpackedArchive)> {
        self.roots.iter().filter_map(|root| match &**root {
            Root::Folder(folder) => Some((&*folder.root, folder.listing().unpacked.as_ref()?)),
            _ => None,
        })
    }

    /// The files and folders that were named.
    pub fn disk_paths(&self) -> impl Iterator<Item = &Path> {
        self.roots.iter().filter_map(|root| root.disk_path())
    }

    /// What reading has found odd since the last call, such as wrong checksums.
    pub fn warnings(&self) -> Vec<Failure> {
        self.archives().flat_map(Archive::take_warnings).collect()
    }
}

/// Reads a file of `limit` bytes at most.
pub(crate) fn read_file<'a>(path: &Path, limit: usize, buffer: &'a mut Buffer) -> Result<&'a [u8], Failure> {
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
            Origin::File(path) | Origin::Memory(path, _) => path.display().to_string(),
            Origin::InFolder(..) => self.disk_path().unwrap_or_default().display().to_string(),
            Origin::InArchive(entry) => entry.name(),
            Origin::InImage(image, path) => format!("{}!{path}", image.path().display()),
            Origin::Failed(failure) => failure.name.clone(),
        }
    }

    /// The last part of its path, as `Source::new` wants it.
    pub fn file_name(&self) -> Cow<'_, str> {
        match &self.0 {
            Origin::File(path) | Origin::Memory(path, _) => {
                path.file_name().unwrap_or_default().to_string_lossy()
            }
            _ => simple_name(self.inner_path().unwrap_or_default()).into(),
        }
    }

    /// Its path in its folder or archive, with `/`. `None` if it was named itself.
    pub fn inner_path(&self) -> Option<&str> {
        match &self.0 {
            Origin::InFolder(_, file) => Some(&file.path),
            Origin::InArchive(entry) => entry.path(),
            Origin::InImage(_, path) => Some(path),
            _ => None,
        }
    }

    /// The way to it from the outermost archive, such as `lib/b.jar!a/B.class`.
    pub fn path_in_file(&self) -> Option<String> {
        Some(self.archive()?.path_in_file(self.inner_path()?))
    }

    /// Fails if [`Input::inner_path`] is only a likeness of the real name.
    pub fn require_unicode_name(&self) -> Result<(), Failure> {
        let is_likeness = match &self.0 {
            Origin::InFolder(_, file) => file.elsewhere.is_some() && file.stamp.is_none(),
            Origin::InArchive(entry) => !entry.has_unicode_name(),
            _ => false,
        };
        if is_likeness {
            return Err(Failure::new(
                codes::UNSAFE_PATH,
                self.name(),
                "its name is not UTF-8, so it cannot be kept",
            ));
        }
        Ok(())
    }

    /// Where it is on disk, if it is an ordinary file.
    pub fn disk_path(&self) -> Option<Cow<'a, Path>> {
        match &self.0 {
            Origin::File(path) => Some(Cow::Borrowed(path)),
            Origin::InFolder(folder, file) => Some(match &file.elsewhere {
                Some(path) => path.to_path_buf().into(),
                None => folder.root.join(file.path.trim_start_matches('/')).into(),
            }),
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
        if let Some(archive) = self.archive() {
            let folder = self.inner_path()?.strip_suffix(&*self.file_name())?;
            return archive.read(&format!("{folder}{name}"), limit)?.ok();
        }
        let path = Some(self.disk_path()?.with_file_name(name)).filter(|path| path.is_file())?;
        read_file(&path, limit, &mut Buffer::default()).ok().map(<[u8]>::to_vec)
    }

    pub fn archive(&self) -> Option<&'a Archive> {
        if let Origin::InArchive(entry) = &self.0 { Some(entry.archive) } else { None }
    }

    /// Opens it as an archive.
    pub fn open_archive(&self) -> Result<Archive, Failure> {
        match (&self.0, self.disk_path()) {
            (Origin::InArchive(entry), _) => entry.open_archive(),
            (_, Some(path)) => Archive::open(&path),
            _ => Archive::new(self.name(), self.read(limits::SOURCE_SIZE, &mut Buffer::default())?.to_vec()),
        }
    }

    /// Why it could not be opened or listed.
    pub fn failure(&self) -> Option<&Failure> {
        if let Origin::Failed(failure) = &self.0 { Some(failure) } else { None }
    }

    /// Whether it is part of an archive, or of a folder that an archive was unpacked to.
    pub fn is_packed(&self) -> bool {
        match &self.0 {
            Origin::InFolder(folder, _) => folder.listing().unpacked.is_some(),
            origin => matches!(origin, Origin::InArchive(..)),
        }
    }

    /// Its time and compression, as its archive or its folder's index has them.
    pub fn stamp(&self) -> Option<Stamp> {
        match &self.0 {
            Origin::InFolder(_, file) => file.stamp,
            Origin::InArchive(entry) => Some(entry.stamp()),
            _ => None,
        }
    }

    /// The digest that its folder's index has for it.
    pub fn recorded_digest(&self) -> Option<u64> {
        if let Origin::InFolder(_, file) = &self.0 { file.digest } else { None }
    }

    /// The permissions for a copy of it. It is as private as the file on disk that it is, or was in.
    pub fn mode(&self) -> FileMode {
        let entry_mode =
            self.stamp().and_then(|stamp| stamp.mode).map(|mode| FileMode::from_unix(mode.into()));
        let open = |own: FileMode| {
            if own.is_executable() { FileMode::default().executable() } else { FileMode::default() }
        };
        match &self.0 {
            Origin::File(path) => FileMode::of_file(path),
            Origin::Memory(name, _) if outermost_file(name) != *name => {
                FileMode::of_file(outermost_file(name)).not_executable()
            }
            Origin::InArchive(entry) => open(entry_mode.unwrap_or_default()).within(entry.archive.mode()),
            Origin::InFolder(folder, _) => {
                let own = FileMode::of_file(&self.disk_path().unwrap_or_default());
                // Some tools make every entry private. Its file is so too, which says nothing of the archive.
                let own = if entry_mode.is_some_and(FileMode::is_private) { open(own) } else { own };
                folder.listing().unpacked.as_ref().map_or(own, |tree| own.within(tree.details.mode))
            }
            Origin::Memory(..) | Origin::InImage(..) | Origin::Failed(_) => FileMode::default(),
        }
    }

    /// Whether it is an archive's entry for a folder.
    pub fn is_folder(&self) -> bool {
        self.inner_path().is_some_and(|path| path.ends_with('/'))
    }

    /// Whether it was named itself, or is what one of `extensions` says.
    pub fn matches(&self, extensions: &[&str]) -> bool {
        let Some(path) = self.inner_path() else { return true };
        let Some((_, extension)) = path.rsplit_once('.') else { return false };
        // Java finds a class only under its exact name, but a source may be called `A.JASM`.
        let is_meant = |wanted: &&str| {
            if *wanted == "class" { *wanted == extension } else { wanted.eq_ignore_ascii_case(extension) }
        };
        extensions.iter().any(is_meant)
            && !self.is_side_file()
            && (!extension.eq_ignore_ascii_case("j") || self.is_jasmin_source())
    }

    /// Whether macOS put it beside another file, to hold that one's attributes.
    pub fn is_side_file(&self) -> bool {
        self.file_name().starts_with("._")
            && self.peek(|bytes| bytes.starts_with(APPLE_DOUBLE_MAGIC)) == Some(true)
    }

    /// A file that was named is a source, unless its extension or its first bytes are a class's.
    pub(super) fn is_source(&self) -> bool {
        if self.inner_path().is_some() {
            return self.matches(SOURCE_EXTENSIONS);
        }
        let name = self.file_name();
        self.failure().is_none()
            && !has_extension(&*name, &["class"])
            && (has_extension(&*name, SOURCE_EXTENSIONS)
                || self.peek(|bytes| bytes.starts_with(&MAGIC.to_be_bytes())) != Some(true))
    }

    /// In an unpacked jar a `.j` file is a resource, for no disassembler writes one.
    fn is_jasmin_source(&self) -> bool {
        let is_unpacked = match &self.0 {
            Origin::InFolder(folder, file) => {
                let listing = folder.listing();
                if listing.unpacked.is_some() { file.stamp.is_some() } else { listing.looks_unpacked }
            }
            _ => self.archive().is_some_and(Archive::has_manifest),
        };
        let stem = self.file_name();
        let stem = stem.strip_suffix(['j', 'J']).unwrap_or_default();
        let has_twin =
            |extension| self.read_sibling(&format!("{stem}{extension}"), limits::SOURCE_SIZE).is_some();
        let starts_with_directive = |bytes: &[u8]| {
            let source = Source::new("", bytes);
            let mut lines = source.text().split(['\n', '\r']).map(str::trim);
            lines
                .find(|line| !line.is_empty() && !line.starts_with(';'))
                .is_some_and(|it| it.starts_with('.'))
        };
        !is_unpacked
            && self.peek(starts_with_directive) != Some(false)
            && !["jasm", "jcod"].into_iter().any(has_twin)
    }

    fn peek(&self, test: impl FnOnce(&[u8]) -> bool) -> Option<bool> {
        self.read(limits::SOURCE_SIZE, &mut Buffer::default()).ok().map(test)
    }

    /// Its contents, which may have `limit` bytes at most.
    pub fn read<'b>(&self, limit: usize, buffer: &'b mut Buffer) -> Result<&'b [u8], Failure>
    where
        'a: 'b,
    {
        match &self.0 {
            Origin::Memory(path, bytes) if bytes.len() > limit => Err(too_large(path, limit)),
            Origin::Memory(_, bytes) => Ok(bytes),
            Origin::InArchive(entry) => entry.read(limit, &mut buffer.inflater),
            Origin::InImage(image, path) => image.read(path, &mut buffer.image).ok_or_else(|| {
                Failure::new(codes::BAD_ARCHIVE, self.name(), "is damaged, or compressed other than with zip")
            }),
            Origin::Failed(failure) => Err(failure.clone()),
            Origin::InFolder(..) if self.is_folder() => Ok(&[]),
            Origin::File(_) | Origin::InFolder(..) => {
                read_file(&self.disk_path().unwrap_or_default(), limit, buffer)
            }
        }
    }
}

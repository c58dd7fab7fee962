//! What one word of a command line or of a class path names.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::folder::{Folder, FolderFile};
use super::{Input, Origin, SOURCE_EXTENSIONS, read_rest};
use crate::classfile::MAGIC;
use crate::files::archive::{self, Archive, Entry, Inflater, Record, has_extension};
use crate::files::image::Image;
use crate::files::{Failure, codes};
use crate::limits;

/// What messages call standard input.
const STDIN: &str = "stdin";

pub(crate) enum Root {
    File(PathBuf),
    /// A file in memory: what a pipe gave, an archive's entry that was named, or an assembled class.
    Memory(PathBuf, Vec<u8>),
    /// A file that a program gave as bytes. Its name means nothing on the disk.
    Given(PathBuf, Vec<u8>),
    Folder(Folder),
    Archive(Archive),
    /// A JDK's `lib/modules`.
    Image(Image),
    Failed(Failure),
}

/// Where in its [`Root`] a file is. Unlike an [`Input`], it can be kept beside that root.
#[derive(Clone)]
pub(crate) enum FileInRoot {
    Whole,
    InFolder(FolderFile),
    InArchive(Record),
    InImage(Box<str>),
    Failed(Box<Failure>),
}

impl Root {
    /// `limit` bounds what is taken into memory, unless that is an archive.
    pub(crate) fn open(path: &Path, limit: usize) -> Root {
        open(path, limit).unwrap_or_else(Root::Failed)
    }

    /// What a file of this name and these contents would be.
    pub(crate) fn given(name: String, bytes: Vec<u8>) -> Root {
        let is_one_file = has_extension(&name, &["class"]) || has_extension(&name, SOURCE_EXTENSIONS);
        if is_one_file {
            return Root::Given(name.into(), bytes);
        }
        if is_named_like_an_archive(name.as_ref()) || archive::starts_like_archive(&bytes) {
            return Archive::new(name, bytes).map_or_else(Root::Failed, Root::Archive);
        }
        let program = behind_script(&bytes, || Archive::new(name.clone(), bytes.clone()));
        program.unwrap_or_else(|| Root::Given(name.into(), bytes))
    }

    /// As messages name it.
    pub(crate) fn name(&self) -> String {
        match self {
            Root::File(path) | Root::Memory(path, _) | Root::Given(path, _) => path.display().to_string(),
            Root::Folder(folder) => folder.root.display().to_string(),
            Root::Archive(archive) => archive.name().into(),
            Root::Image(image) => image.path().display().to_string(),
            Root::Failed(failure) => failure.name.clone(),
        }
    }

    /// The file or folder that it is, or is inside of.
    pub(crate) fn disk_path(&self) -> Option<&Path> {
        match self {
            Root::File(path) | Root::Folder(Folder { root: path, .. }) => Some(path),
            Root::Archive(archive) => archive.outermost().disk_path(),
            Root::Image(image) => Some(image.path()),
            Root::Memory(name, _) => {
                Some(outermost_file(name)).filter(|file| *file != STDIN && file.is_file())
            }
            Root::Given(..) | Root::Failed(_) => None,
        }
    }

    /// Every file, and the folder entries of an archive.
    pub(crate) fn inputs(&self) -> Box<dyn Iterator<Item = Input<'_>> + Send + '_> {
        match self {
            Root::File(_) | Root::Memory(..) | Root::Given(..) | Root::Failed(_) => {
                Box::new([self.input(&FileInRoot::Whole)].into_iter())
            }
            Root::Folder(folder) => {
                let listing = folder.listing();
                let files = listing.files.iter().map(|file| Origin::InFolder(folder, Cow::Borrowed(file)));
                Box::new(listing.failures.iter().cloned().map(Origin::Failed).chain(files).map(Input))
            }
            Root::Archive(archive) => Box::new(archive.entries().filter_map(|entry| match entry {
                Ok(entry) if entry.is_superseded() => None,
                Ok(entry) if archive.is_jmod() && entry.path().is_none_or(|path| path.is_empty()) => None,
                Ok(entry) => Some(Input(Origin::InArchive(entry))),
                Err(failure) => Some(Input(Origin::Failed(failure))),
            })),
            Root::Image(image) => {
                Box::new(image.paths().map(|path| Input(Origin::InImage(image, path.into()))))
            }
        }
    }

    /// The file at a place that came from this root.
    pub(crate) fn input<'a>(&'a self, place: &'a FileInRoot) -> Input<'a> {
        Input(match (self, place) {
            (_, FileInRoot::Failed(failure)) => Origin::Failed((**failure).clone()),
            (Root::Failed(failure), _) => Origin::Failed(failure.clone()),
            (Root::File(path), _) => Origin::File(path),
            (Root::Memory(path, bytes) | Root::Given(path, bytes), _) => Origin::Memory(path, bytes),
            (Root::Folder(folder), FileInRoot::InFolder(file)) => {
                Origin::InFolder(folder, Cow::Borrowed(file))
            }
            (Root::Archive(archive), FileInRoot::InArchive(record)) => {
                Origin::InArchive(Entry { archive, record: Cow::Borrowed(record) })
            }
            (Root::Image(image), FileInRoot::InImage(path)) => Origin::InImage(image, Cow::Borrowed(path)),
            _ => Origin::Failed(Failure::new(codes::CANNOT_READ, self.name(), "is not one file")),
        })
    }
}

impl Input<'_> {
    pub(in crate::files) fn into_place(self) -> FileInRoot {
        match self.0 {
            Origin::File(_) | Origin::Memory(..) => FileInRoot::Whole,
            Origin::InFolder(_, file) => FileInRoot::InFolder(file.into_owned()),
            Origin::InArchive(entry) => FileInRoot::InArchive(entry.record.into_owned()),
            Origin::InImage(_, path) => FileInRoot::InImage(path.into()),
            Origin::Failed(failure) => FileInRoot::Failed(Box::new(failure)),
        }
    }
}

fn open(path: &Path, limit: usize) -> Result<Root, Failure> {
    if path == "-" {
        return open_stream(Path::new(STDIN), io::stdin().lock(), limit);
    }
    let failed = |error| Failure::reading(path, &error);
    let metadata = match (fs::metadata(path), split_nested(path)) {
        (Ok(metadata), _) => metadata,
        (Err(_), Some((file, inner))) => return open_nested(Archive::open(file)?, inner, limit),
        (Err(error), None) => return Err(failed(error)),
    };
    if metadata.is_dir() {
        return Ok(Root::Folder(Folder::new(path)));
    }
    if !metadata.is_file() {
        return open_stream(path, File::open(path).map_err(failed)?, limit);
    }
    // The extension decides where it can, so that a damaged class is never taken for an archive.
    if has_extension(path, &["class"]) || has_extension(path, SOURCE_EXTENSIONS) {
        return Ok(Root::File(path.into()));
    }
    if is_named_like_an_archive(path) {
        return Archive::open(path).map(Root::Archive);
    }
    let start = File::open(path).and_then(|mut file| first_bytes(&mut file)).map_err(failed)?;
    if archive::starts_like_archive(&start) {
        return Archive::open(path).map(Root::Archive);
    }
    let image = || Image::is_magic(&start).then(|| Image::open(path)).flatten().map(Root::Image);
    let program = || behind_script(&start, || Archive::open(path));
    Ok(image().or_else(program).unwrap_or_else(|| Root::File(path.into())))
}

/// Java Card's components end in `.cap` too.
fn is_named_like_an_archive(path: &Path) -> bool {
    archive::has_archive_extension(path) && !has_extension(path, &["cap"])
}

fn open_stream(path: &Path, mut stream: impl Read, limit: usize) -> Result<Root, Failure> {
    let mut bytes = first_bytes(&mut stream).map_err(|error| Failure::reading(path, &error))?;
    let name = path.display().to_string();
    if archive::starts_like_archive(&bytes) {
        read_rest(path, stream, limits::SOURCE_SIZE, &mut bytes)?;
        return Archive::new(name, bytes).map(Root::Archive);
    }
    let is_script = bytes.starts_with(b"#!");
    read_rest(path, stream, if is_script { limits::SOURCE_SIZE } else { limit }, &mut bytes)?;
    let program = is_script.then(|| behind_script(&bytes, || Archive::new(name, bytes.clone()))).flatten();
    Ok(program.unwrap_or_else(|| Root::Memory(path.into(), bytes)))
}

/// A jar behind a launch script or a launcher is installed under any name.
fn behind_script(start: &[u8], open: impl FnOnce() -> Result<Archive, Failure>) -> Option<Root> {
    let archive = (!start.starts_with(&MAGIC.to_be_bytes())).then(open)?.ok()?;
    let has_entries = archive.entries().next().is_some_and(|entry| entry.is_ok());
    has_entries.then_some(Root::Archive(archive))
}

fn first_bytes(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(4).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// `outer.jar!inner.jar` as a file that exists and the rest.
fn split_nested(path: &Path) -> Option<(&Path, &str)> {
    let text = path.to_str()?;
    let mut parts = text.match_indices('!').map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
    parts.find(|(file, _)| file.is_file())
}

/// The file on disk that `path` names or, as `outer.jar!inner.jar` does, reaches into.
pub fn outermost_file(path: &Path) -> &Path {
    split_nested(path).filter(|_| !path.exists()).map_or(path, |(file, _)| file)
}

fn open_nested(mut archive: Archive, inner: &str, limit: usize) -> Result<Root, Failure> {
    let inner = inner.replace(std::path::MAIN_SEPARATOR, "/");
    let mut rest = &inner[..];
    loop {
        // A URL has `!/`. An entry's own name may have a `!`.
        rest = rest.trim_start_matches('/');
        let mut ends = rest.match_indices('!').map(|(at, _)| at).chain([rest.len()]);
        let Some((entry, end)) = ends.find_map(|end| Some((archive.entry(&rest[..end])?, end))) else {
            let failure = Failure::new(codes::CANNOT_READ, archive.name(), format!("has no entry `{rest}`"));
            let paths = archive.entries().flatten().filter_map(|entry| Some(entry.path()?.to_owned()));
            let diagnostic =
                failure.diagnostic.suggesting(rest, paths.filter(|it| archive::has_archive_extension(it)));
            return Err(Failure { diagnostic: Box::new(diagnostic), ..failure });
        };
        if end == rest.len()
            && !has_extension(rest, archive::LIBRARY_EXTENSIONS)
            && !has_extension(rest, &["zip"])
        {
            let bytes = entry.read(limit, &mut Inflater::default())?.to_vec();
            if !archive::starts_like_archive(&bytes) {
                return Ok(Root::Memory(entry.name().into(), bytes));
            }
        }
        archive = entry.open_archive()?;
        rest = rest[end..].trim_start_matches(['!', '/']);
        if rest.is_empty() {
            return Ok(Root::Archive(archive));
        }
    }
}

/// The files that a word with wildcards stands for, or else that word. `dir/*` is the jars in `dir`,
/// as for `java`. Other patterns arrive here from a shell that does not expand them, as on Windows.
pub(crate) fn expand(word: &Path) -> Vec<PathBuf> {
    let is_pattern = |text: &&str| text.trim_start_matches(r"\\?\").contains(['*', '?']) && !word.exists();
    let Some(pattern) = word.to_str().filter(is_pattern) else { return vec![word.into()] };
    let mut found = match word.parent() {
        Some(folder) if word.ends_with("*") => files_in(folder, "jar"),
        _ => Vec::new(),
    };
    if found.is_empty() {
        let options = glob::MatchOptions {
            case_sensitive: !cfg!(windows),
            require_literal_separator: true,
            require_literal_leading_dot: true,
        };
        let paths = glob::glob_with(&pattern.replace('[', "[[]"), options);
        found = paths.into_iter().flatten().flatten().collect();
    }
    if found.is_empty() { vec![word.into()] } else { found }
}

/// Sorted, so that the result does not depend on the disk. As by `java`, a broken link is passed over, and
/// so is an extension in mixed case.
pub(crate) fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let names =
        entries.map(|entry| entry.file_name()).filter(|name| !name.as_encoded_bytes().starts_with(b"._"));
    let upper_case = extension.to_ascii_uppercase();
    let mut files: Vec<_> = names.map(|name| folder.join(name)).collect();
    files.retain(|file| {
        file.extension().is_some_and(|it| it == extension || *it == *upper_case) && file.exists()
    });
    files.sort();
    files
}

//! Where the class hierarchy comes from: a JDK and the class path. Nothing is opened until a class
//! is asked for.

pub(super) mod image;
pub mod jdk;

use std::fs;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

use hashbrown::HashSet;
use image::Image;

use super::archive::{Archive, MANIFEST, has_extension};
use super::input::{Buffer, Folder, read_file};
use super::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::limits;

/// The classes of jars and folders, and of a JDK.
///
/// ```
/// let class_path = classforge::ClassPath::open(["examples"], &Default::default())?;
/// for class in class_path.classes() {
///     println!("{}: {:?}", class.name(), classforge::verify(&class.read()?, &class_path.hierarchy()));
/// }
/// # Ok::<(), classforge::Failure>(())
/// ```
#[derive(Clone)]
pub struct ClassPath(Arc<(Vec<Root>, ClassPathOptions, [LazyRoots; 2])>);

type LazyRoots = OnceLock<Vec<Root>>;

/// What a [`ClassPath`] has beside its inputs. Start from [`Default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ClassPathOptions {
    /// Jars, folders and `dir/*` after the inputs. As for `java`, one that is missing is passed over.
    pub libraries: Vec<PathBuf>,
    /// The JDK's home, if not `JAVA_HOME` or that of the `java` on `PATH`.
    pub jdk: Option<PathBuf>,
}

/// One class of a [`ClassPath`].
pub struct ClassEntry<'a>(&'a Root, String);

impl ClassEntry<'_> {
    /// Such as `java/lang/String`.
    pub fn name(&self) -> &str {
        &self.1
    }

    /// Its class file.
    pub fn read(&self) -> Result<Vec<u8>, Failure> {
        self.0.read(&self.1).ok_or_else(|| Failure::new(codes::CANNOT_READ, &self.1, "cannot be read"))
    }
}

impl ClassPath {
    /// Fails if one of `inputs`, which are jars and folders, does not exist.
    pub fn open(
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        options: &ClassPathOptions,
    ) -> Result<Self, Failure> {
        let check = |path: &Path| path.canonicalize().map_err(|error| Failure::reading(path, &error));
        let inputs: Vec<_> = inputs.into_iter().map(|path| check(path.as_ref())).collect::<Result<_, _>>()?;
        Ok(ClassPath(Arc::new((open_all(&inputs), options.clone(), Default::default()))))
    }

    /// The class that `java` would load for a name such as `java/lang/String`.
    pub fn find(&self, name: &str) -> Option<ClassEntry<'_>> {
        Some(ClassEntry(self.roots().find(|root| root.read(name).is_some())?, name.into()))
    }

    /// The classes of the inputs, in order.
    pub fn classes(&self) -> impl Iterator<Item = ClassEntry<'_>> {
        self.0.0.iter().flat_map(Root::classes)
    }

    /// For [`verify`](crate::verify) and computed frames.
    pub fn hierarchy(&self) -> Hierarchy {
        let class_path = self.clone();
        Hierarchy::new(move |name| class_path.load(name))
    }

    #[doc(hidden)]
    pub fn load(&self, name: &str) -> Option<Vec<u8>> {
        self.roots().find_map(|root| root.read(name))
    }

    #[doc(hidden)]
    pub fn names(&self) -> impl Iterator<Item = String> {
        let names = self.roots().flat_map(Root::classes).map(|class| class.1);
        names.filter(|name| !name.starts_with("META-INF/") && !name.ends_with("-info"))
    }

    fn roots(&self) -> impl Iterator<Item = &Root> {
        let (inputs, options, [jdk, libraries]) = &*self.0;
        let libraries = std::iter::once_with(|| libraries.get_or_init(|| open_all(&options.libraries)));
        jdk.get_or_init(|| jdk::roots(options.jdk.as_deref())).iter().chain(inputs).chain(libraries.flatten())
    }
}

enum Root {
    Folder(PathBuf),
    Archive(Archive),
    Image(Image),
}

impl Root {
    fn read(&self, name: &str) -> Option<Vec<u8>> {
        let path = &format!("{name}.class");
        match self {
            Root::Folder(root) => {
                // The name comes from a class file, and must not lead out of the folder.
                Path::new(path).components().all(|part| matches!(part, Component::Normal(_))).then_some(())?;
                let file = Some(root.join(path)).filter(|file| file.is_file())?;
                Some(read_file(&file, limits::CLASS_SIZE, &mut Buffer::default()).ok()?.to_vec())
            }
            Root::Archive(archive) => archive.read(path, limits::CLASS_SIZE)?.ok(),
            Root::Image(image) => image.read(path),
        }
    }

    fn classes(&self) -> impl Iterator<Item = ClassEntry<'_>> {
        let paths: Vec<String> = match self {
            Root::Folder(root) => Folder::list(root).files.into_iter().map(|file| file.path.into()).collect(),
            Root::Archive(archive) => {
                archive.entries().flatten().filter_map(|it| Some(it.path()?.into())).collect()
            }
            Root::Image(image) => image.paths().collect(),
        };
        paths.into_iter().filter_map(|path| Some(ClassEntry(self, path.strip_suffix(".class")?.into())))
    }
}

/// Opens each entry, and after a jar what its manifest adds.
fn open_all(entries: &[PathBuf]) -> Vec<Root> {
    let mut pending: Vec<_> = entries.iter().flat_map(|entry| expand(entry)).rev().collect();
    let (mut roots, mut seen) = (Vec::new(), HashSet::new());
    while let Some(path) = pending.pop() {
        let Some(path) = fs::canonicalize(path).ok().filter(|path| seen.insert(path.clone())) else {
            continue;
        };
        if path.is_dir() {
            roots.push(Root::Folder(path));
        } else if path.is_file()
            && let Ok(archive) = Archive::open(&path)
        {
            let folder = path.parent().unwrap_or(&path);
            pending.extend(manifest_class_path(&archive).iter().rev().map(|entry| folder.join(entry)));
            roots.push(Root::Archive(archive));
        }
    }
    roots
}

/// `dir/*` means the jars in `dir`, and an empty entry the current folder.
fn expand(entry: &Path) -> Vec<PathBuf> {
    let entry = Path::new(".").join(entry);
    match entry.parent() {
        Some(folder) if entry.ends_with("*") => files_in(folder, "jar"),
        _ => vec![entry],
    }
}

/// Sorted, so that the result does not depend on the disk.
fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> = paths.filter(|path| has_extension(path, &[extension])).collect();
    files.sort();
    files
}

/// The local paths in the `Class-Path` header of a jar.
fn manifest_class_path(archive: &Archive) -> Vec<String> {
    const HEADER: &str = "Class-Path:";
    let manifest = archive.read(MANIFEST, limits::CLASS_SIZE).and_then(Result::ok).unwrap_or_default();
    let text = String::from_utf8_lossy(&manifest).replace("\r\n", "\n").replace("\n ", "");
    let urls = text.lines().take_while(|line| !line.is_empty()).find_map(|line| {
        line.split_at_checked(HEADER.len()).filter(|(name, _)| name.eq_ignore_ascii_case(HEADER))
    });
    let path = |url: &str| url.trim_start_matches("file://").trim_start_matches("file:").replace("%20", " ");
    // A path that starts with two slashes can name another machine.
    let is_local = |path: &String| !path.replace('\\', "/").starts_with("//");
    urls.iter().flat_map(|(_, urls)| urls.split_whitespace()).map(path).filter(is_local).collect()
}

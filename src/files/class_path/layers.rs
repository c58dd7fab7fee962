//! The places that hold classes, in the order in which Java searches them: each root, the libraries
//! inside it, and then what its manifest names.

use std::cell::LazyCell;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};

use super::ClassPath;
use crate::classfile::folders::{CLASS_FOLDERS, LIBRARY_FOLDERS};
use crate::files::archive::{Archive, Entry, LIBRARY_EXTENSIONS, Manifest, Reference, has_extension};
use crate::files::input::{Buffer, Folder, Root, read_file};
use crate::files::jar_checks::indexed_jars;
use crate::files::{Failure, codes};
use crate::limits;
use crate::text::Source;

/// Spring Boot's launcher takes the jars in the folders below this one too.
const BOOT_LIBRARIES: &str = "BOOT-INF/lib/";
const BOOT_INDEXES: [&str; 2] = ["BOOT-INF/classpath.idx", "WEB-INF/classpath.idx"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LayerRole {
    Input,
    /// A class that one of the inputs' sources gives.
    Compiled,
    Library,
    Jdk,
}

pub(crate) struct Layer {
    pub root: Arc<Root>,
    pub role: LayerRole,
    /// The number of the input that brought it.
    pub position: usize,
    pub is_multi_release: bool,
    /// The first layer of the input's war that it belongs to. Each such war has a loader of its own.
    pub war: Option<u32>,
    /// Whether it is a library inside a jar, which only Spring Boot's launcher finds.
    pub is_in_boot_jar: bool,
    /// Whether `-Xbootclasspath/a` names it.
    pub is_on_boot_path: bool,
    /// The number of the `dir/*` that brought it. Java takes those jars in the order of the disk.
    pub wildcard: Option<u32>,
    /// Whether it is a part of some JDK, and so comes before the one in use.
    pub is_jdk_part: OnceLock<bool>,
}

impl Layer {
    fn new(root: Arc<Root>, role: LayerRole) -> Layer {
        let is_multi_release =
            matches!(&*root, Root::Archive(archive) if archive.manifest().is_multi_release());
        Layer {
            root,
            role,
            position: 0,
            is_multi_release,
            war: None,
            is_in_boot_jar: false,
            is_on_boot_path: false,
            wildcard: None,
            is_jdk_part: OnceLock::new(),
        }
    }

    /// The JVM itself opens such a jar, and reads no manifest.
    pub(crate) fn on_boot_path(root: Root) -> Layer {
        Layer {
            is_on_boot_path: true,
            is_multi_release: false,
            ..Layer::new(root.into(), LayerRole::Library)
        }
    }

    pub(crate) fn is_folder(&self) -> bool {
        matches!(*self.root, Root::Folder(_))
    }

    /// Whether it is a war, or the folder of one.
    pub(crate) fn is_web_archive(&self) -> bool {
        match &*self.root {
            Root::Archive(archive) => has_extension(archive.name(), &["war"]),
            Root::Folder(folder) => folder.root.join("WEB-INF").is_dir(),
            _ => false,
        }
    }

    pub(crate) fn manifest(&self) -> Option<Manifest> {
        if let Root::Archive(archive) = &*self.root { Some(archive.manifest()) } else { None }
    }

    /// The contents of the file at `path`, which has no `..`. With `is_below`, also those of the
    /// files at that path below [`CLASS_FOLDERS`].
    pub(crate) fn resources(&self, path: &str, is_below: bool) -> Vec<Vec<u8>> {
        let folders = [""].iter().chain(CLASS_FOLDERS.iter().filter(|_| is_below));
        folders.filter_map(|folder| read_in(&self.root, &format!("{folder}{path}"))).collect()
    }
}

fn read_in(root: &Root, path: &str) -> Option<Vec<u8>> {
    match root {
        Root::Archive(archive) => archive.read(path, limits::CLASS_SIZE)?.ok(),
        Root::Folder(folder) => {
            let file = Some(folder.root.join(path)).filter(|file| file.is_file())?;
            read_file(&file, limits::CLASS_SIZE, &mut Buffer::default()).ok().map(<[u8]>::to_vec)
        }
        _ => None,
    }
}

#[derive(Default)]
pub(crate) struct Layers {
    pub layers: Vec<Layer>,
    /// The real paths of the layers that are on disk, with the number of each that is an input. Java opens each once.
    pub seen: HashMap<PathBuf, Option<u32>>,
    /// The first layer of each war.
    pub wars: Vec<u32>,
    /// By that: all its layers.
    pub of_wars: HashMap<u32, Vec<u32>>,
    pub warnings: Vec<Failure>,
}

impl Layers {
    /// One layer for each root, and none for what it holds or names.
    pub(crate) fn plain(roots: impl IntoIterator<Item = Arc<Root>>, role: LayerRole) -> Layers {
        Layers { layers: roots.into_iter().map(|root| Layer::new(root, role)).collect(), ..Layers::default() }
    }

    /// Leaves out what has been `seen`.
    pub(crate) fn of(
        roots: &[Arc<Root>],
        role: LayerRole,
        seen: HashMap<PathBuf, Option<u32>>,
        class_path: &ClassPath,
    ) -> Layers {
        let mut layers = Layers { seen, ..Layers::default() };
        // A manifest may reach a jar before its own turn as an input, and it is an input all the same.
        let inputs = LazyCell::new(|| {
            let jars = roots.iter().flat_map(|root| jars_in(root));
            let paths = roots.iter().filter_map(|root| own_path(root).map(PathBuf::from)).chain(jars);
            paths.filter_map(|path| fs::canonicalize(path).ok()).collect::<HashSet<_>>()
        });
        for (position, root) in roots.iter().enumerate() {
            let mut pending = vec![Layer::new(root.clone(), role)];
            while let Some(mut next) = pending.pop() {
                if let Some(path) = real_path(&next.root) {
                    if role == LayerRole::Input && next.role == LayerRole::Library && inputs.contains(&path) {
                        next.role = LayerRole::Input;
                    }
                    let input = (next.role == LayerRole::Input).then_some(layers.layers.len() as u32);
                    if layers.seen.try_insert(path, input).is_err() {
                        continue;
                    }
                }
                let following = layers.add(Layer { position, ..next }, class_path);
                pending.extend(following.into_iter().rev());
            }
        }
        layers
    }

    /// The input that is the same jar or folder as `root`.
    pub(crate) fn input_at(&self, root: &Root) -> Option<u32> {
        *self.seen.get(&real_path(root)?)?
    }

    /// Gives the layers that come right after it.
    fn add(&mut self, mut layer: Layer, class_path: &ClassPath) -> Vec<Layer> {
        if layer.role == LayerRole::Input && layer.is_web_archive() {
            layer.war = Some(self.layers.len() as u32);
            self.wars.extend(layer.war);
        }
        let after = |root: Root, role| Layer { war: layer.war, ..Layer::new(root.into(), role) };
        let opened = |archive: Result<Archive, Failure>| archive.map_or_else(Root::Failed, Root::Archive);
        let mut following = Vec::new();
        match &*layer.root {
            Root::Archive(archive) => {
                let is_in_boot_jar =
                    layer.is_in_boot_jar || !has_extension(archive.name(), &["war", "ear", "aar"]);
                for nested in libraries_in(archive) {
                    following.push(Layer { is_in_boot_jar, ..after(opened(nested), layer.role) });
                }
                if layer.role == LayerRole::Input && class_path.options().all_nested_jars {
                    let others = self.other_archives_in(archive).into_iter();
                    following.extend(others.map(|nested| after(Root::Archive(nested), layer.role)));
                }
                let role = if layer.role == LayerRole::Input { LayerRole::Library } else { layer.role };
                following
                    .extend(self.named_by(archive, class_path).into_iter().map(|root| after(root, role)));
            }
            Root::Folder(_) if layer.role == LayerRole::Input => {
                let jars = jars_in(&layer.root).into_iter();
                following.extend(jars.map(|path| after(opened(Archive::open(&path)), layer.role)));
            }
            Root::Failed(failure) if layer.role != LayerRole::Input => {
                self.leave_out(failure);
                return following;
            }
            _ => {}
        }
        if let Some(war) = layer.war {
            self.of_wars.entry(war).or_default().push(self.layers.len() as u32);
        }
        self.layers.push(layer);
        following
    }

    /// The archives inside one that no launcher finds.
    fn other_archives_in(&mut self, archive: &Archive) -> Vec<Archive> {
        let mut found = Vec::new();
        for entry in archive.libraries().filter(|entry| standing_of(archive, entry) == Standing::Unused) {
            match entry.open_archive() {
                Ok(nested) => found.push(nested),
                Err(failure) => self.leave_out(&failure),
            }
        }
        found
    }

    fn leave_out(&mut self, failure: &Failure) {
        let message = format!("is left out of the class path: {}", failure.diagnostic.message);
        self.warnings.push(Failure::warning(codes::NOT_ON_CLASS_PATH, &failure.name, message));
    }

    /// What exists of a jar's `Class-Path`. Up to release 17, an `INDEX.LIST` takes the place of that.
    fn named_by(&mut self, archive: &Archive, class_path: &ClassPath) -> Vec<Root> {
        let Some(path) = archive.disk_path() else { return Vec::new() };
        // Java resolves the entries against the jar's real place.
        let real = path.is_symlink().then(|| path.canonicalize().ok()).flatten();
        let folder = real.as_deref().unwrap_or(path).parent().unwrap_or(path);
        let indexed = indexed_jars(archive, folder, || class_path.release());
        let mut roots = Vec::new();
        for reference in indexed.unwrap_or_else(|| archive.manifest().class_path(folder)) {
            match reference {
                Reference::Folder(folder) if Path::new(".").join(&folder).is_dir() => {
                    roots.push(Root::Folder(Folder::new(&folder)));
                }
                Reference::Jar(jar) if jar.is_dir() => {
                    let message =
                        format!("Java passes over the folder `{}` in its Class-Path", jar.display());
                    let warning = Failure::warning(codes::NOT_ON_CLASS_PATH, path.display(), message);
                    self.warnings.push(warning.with_help("a folder's entry must end in `/`"));
                }
                Reference::Jar(jar)
                    if jar.canonicalize().is_ok_and(|it| it.is_file() && !self.seen.contains_key(&it)) =>
                {
                    roots.push(Archive::open(&jar).map_or_else(Root::Failed, Root::Archive));
                }
                _ => {}
            }
        }
        roots
    }
}

/// The path of a jar or a folder that is not inside an archive.
fn own_path(root: &Root) -> Option<&Path> {
    match root {
        Root::Archive(archive) => archive.disk_path(),
        Root::Folder(folder) => Some(&folder.root),
        _ => None,
    }
}

fn real_path(root: &Root) -> Option<PathBuf> {
    fs::canonicalize(own_path(root)?).ok()
}

/// The jars below a folder, in its order. Those of an unpacked Spring Boot jar are in that of their index.
fn jars_in(root: &Root) -> Vec<PathBuf> {
    let Root::Folder(_) = root else { return Vec::new() };
    let mut jars: Vec<_> = root
        .inputs()
        .filter(|file| file.inner_path().is_some() && file.matches(LIBRARY_EXTENSIONS))
        .collect();
    if let Some(index) = BOOT_INDEXES.iter().find_map(|path| read_in(root, path)) {
        // Each line is like `- "BOOT-INF/lib/a.jar"`. The launcher takes the jars that it does not list first.
        let index = Source::new("", &index);
        let paths = index.text().lines().map(|line| line.trim().trim_start_matches("- ").trim_matches('"'));
        let ranks: HashMap<&str, usize> = paths.zip(0..).collect();
        jars.sort_by_key(|jar| jar.inner_path().and_then(|path| ranks.get(path)));
    }
    jars.iter().filter_map(|file| Some(file.disk_path()?.into_owned())).collect()
}

/// What an archive inside another is to that one's launcher or container, in the order of the search.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Library,
    /// A jar of an ear that is not in its `lib`.
    Module,
    War,
    Unused,
    /// What macOS puts beside a file.
    SideFile,
}

fn standing_of(outer: &Archive, entry: &Entry) -> Standing {
    let path = entry.path().unwrap_or_default();
    let (folder, file) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
    let holds_modules = has_extension(outer.name(), &["ear", "aar"]);
    if file.starts_with("._") {
        Standing::SideFile
    } else if !holds_modules && !LIBRARY_FOLDERS.contains(&folder) && !folder.starts_with(BOOT_LIBRARIES) {
        Standing::Unused
    } else if file.ends_with(".war") {
        Standing::War
    } else if holds_modules && folder != "lib/" {
        Standing::Module
    } else {
        Standing::Library
    }
}

/// The archives inside one that its launcher or container puts on the class path.
fn libraries_in(archive: &Archive) -> Vec<Result<Archive, Failure>> {
    let mut entries: Vec<_> =
        archive.libraries().filter(|it| standing_of(archive, it) < Standing::Unused).collect();
    entries.sort_by_cached_key(|entry| standing_of(archive, entry));
    entries.iter().map(Entry::open_archive).collect()
}

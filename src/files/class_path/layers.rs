//! The places that hold classes, in the order in which Java searches them: each root, the libraries
//! inside it, and then what its manifest names.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use hashbrown::HashSet;

use crate::classfile::folders::LIBRARY_FOLDERS;
use crate::files::archive::{Archive, LIBRARY_EXTENSIONS, Manifest, Reference, has_extension};
use crate::files::input::{Folder, Root};
use crate::files::{Failure, codes};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Input,
    /// A class that one of the inputs' sources gives.
    Compiled,
    Library,
    Jdk,
}

pub struct Layer {
    pub root: Arc<Root>,
    pub role: Role,
    /// The number of the input that brought it.
    pub position: usize,
    pub is_multi_release: bool,
    /// The layer of the war that it belongs to, if that is inside an ear. Such wars do not see each other.
    pub war: Option<u32>,
    /// Whether it is a part of some JDK, and so comes before the one in use.
    pub is_jdk_part: OnceLock<bool>,
}

#[derive(Default)]
pub struct Layers {
    pub layers: Vec<Layer>,
    /// The real paths of the layers that are on disk. Java opens each once.
    pub seen: HashSet<PathBuf>,
    /// The `module/package` pairs that the inputs' manifests export or open.
    pub exports: Vec<String>,
    pub warnings: Vec<Failure>,
}

/// A root that waits for its turn.
struct Pending {
    root: Arc<Root>,
    role: Role,
    war: Option<u32>,
}

impl Layers {
    /// Leaves out what has been `seen`.
    pub fn of(roots: &[Arc<Root>], role: Role, seen: HashSet<PathBuf>) -> Layers {
        let mut layers = Layers { seen, ..Layers::default() };
        let real = |path: &Path| fs::canonicalize(path).ok();
        // A manifest may reach a jar before its own turn as an input, and it is an input all the same.
        let inputs = OnceLock::<HashSet<PathBuf>>::new();
        let is_input = |path: &Path| {
            let jars = roots.iter().flat_map(|root| jars_in(root));
            let paths = roots.iter().filter_map(|root| own_path(root).map(PathBuf::from)).chain(jars);
            role == Role::Input
                && inputs.get_or_init(|| paths.filter_map(|path| real(&path)).collect()).contains(path)
        };
        for (position, root) in roots.iter().enumerate() {
            let mut pending = vec![Pending { root: root.clone(), role, war: None }];
            while let Some(mut next) = pending.pop() {
                if let Some(path) = own_path(&next.root).and_then(real) {
                    if next.role == Role::Library && is_input(&path) {
                        next.role = Role::Input;
                    }
                    if !layers.seen.insert(path) {
                        continue;
                    }
                }
                let following = layers.add(next, position);
                pending.extend(following.into_iter().rev());
            }
        }
        layers
    }

    /// Gives the roots that come right after it.
    fn add(&mut self, Pending { root, role, war }: Pending, position: usize) -> Vec<Pending> {
        let opened =
            |archive: Result<Archive, Failure>| Arc::new(archive.map_or_else(Root::Failed, Root::Archive));
        let (mut following, mut is_multi_release, mut war) = (Vec::new(), false, war);
        match &*root {
            Root::Archive(archive) => {
                let is_outermost = archive.disk_path().is_some();
                if !is_outermost && has_extension(archive.name(), &["war"]) {
                    war = Some(self.layers.len() as u32);
                }
                let nested = libraries_in(archive).into_iter();
                following.extend(nested.map(|nested| Pending { root: opened(nested), role, war }));
                let manifest = archive.manifest();
                is_multi_release = manifest.is_multi_release();
                if role == Role::Input {
                    let pairs = manifest.words("Add-Exports").chain(manifest.words("Add-Opens"));
                    self.exports.extend(pairs.map(String::from));
                }
                let role = if role == Role::Input { Role::Library } else { role };
                let named = archive.disk_path().map(|path| self.named_by(&manifest, path));
                following.extend(named.into_iter().flatten().map(|root| Pending {
                    root: root.into(),
                    role,
                    war,
                }));
            }
            Root::Folder(_) if role == Role::Input => {
                let jars = jars_in(&root).map(|path| opened(Archive::open(&path)));
                following.extend(jars.map(|root| Pending { root, role, war }));
            }
            Root::Failed(failure) if role != Role::Input => {
                let message = format!("is left out of the class path: {}", failure.diagnostic.message);
                self.warnings.push(Failure::warning(codes::NOT_ON_CLASS_PATH, &failure.name, message));
                return following;
            }
            _ => {}
        }
        self.layers.push(Layer { root, role, position, is_multi_release, war, is_jdk_part: OnceLock::new() });
        following
    }

    /// What exists of the `Class-Path` of the jar at `path`.
    fn named_by(&mut self, manifest: &Manifest, path: &Path) -> Vec<Root> {
        // Java resolves the entries against the jar's real place.
        let real = path.is_symlink().then(|| path.canonicalize().ok()).flatten();
        let mut roots = Vec::new();
        for reference in manifest.class_path(real.as_deref().unwrap_or(path).parent().unwrap_or(path)) {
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
                    if jar.canonicalize().is_ok_and(|it| it.is_file() && !self.seen.contains(&it)) =>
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

/// The jars below a folder, in its order.
fn jars_in(root: &Root) -> impl Iterator<Item = PathBuf> {
    let files = matches!(root, Root::Folder(_)).then(|| root.inputs()).into_iter().flatten();
    files
        .filter(|file| file.inner_path().is_some() && file.matches(LIBRARY_EXTENSIONS))
        .filter_map(|file| Some(file.disk_path()?.into_owned()))
}

/// The archives inside one that its launcher or container puts on the class path.
fn libraries_in(archive: &Archive) -> Vec<Result<Archive, Failure>> {
    let holds_modules = has_extension(archive.name(), &["ear", "aar"]);
    let mut found = Vec::new();
    for entry in archive.libraries() {
        let path = entry.path().unwrap_or_default();
        let (folder, file) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        if !file.starts_with("._") && (holds_modules || LIBRARY_FOLDERS.contains(&folder)) {
            // In an ear the shared libraries come first, and the wars last.
            let rank = (file.ends_with(".war"), holds_modules && folder != "lib/");
            found.push((rank, entry.open_archive()));
        }
    }
    found.sort_by_key(|(rank, _)| *rank);
    found.into_iter().map(|(_, archive)| archive).collect()
}

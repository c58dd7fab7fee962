//! Finds the modules on a module path, and reads or derives their descriptors as `java` does.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::index::{BASE_RELEASE, split_version};
use crate::classfile::folders::VERSIONS;
use crate::classfile::names::{dotted, internal_form, package_of};
use crate::files::archive::Archive;
use crate::files::input::{Buffer, Folder, Input, Root};
use crate::jvm::Jvm;
use crate::jvm::format::module::{is_qualified_identifier, read_descriptor};
use crate::jvm::modules::naming::automatic_name;
use crate::jvm::modules::{ModuleDescriptor, Provision};
use crate::jvm::resolve::provider_names;
use crate::limits;

const MODULE_INFO: &str = "module-info.class";
const SERVICES: &str = "META-INF/services/";

/// A jar or a folder that is a module.
pub(super) struct FoundModule {
    pub root: Arc<Root>,
    pub descriptor: ModuleDescriptor,
}

/// An entry for which `java` throws a `FindException`.
pub(super) struct BadEntry {
    pub path: PathBuf,
    pub message: String,
}

#[derive(Default)]
pub(super) struct ModulePath {
    pub modules: Vec<FoundModule>,
    pub bad_entries: Vec<BadEntry>,
}

impl ModulePath {
    pub(crate) fn read(entries: &[PathBuf], jvm: Jvm) -> ModulePath {
        let mut found = ModulePath::default();
        for entry in entries {
            let entry = if entry == "" { Path::new(".") } else { entry };
            if entry.is_dir() && !entry.join(MODULE_INFO).exists() {
                found.add_folder(entry, jvm);
            } else if is_module(entry) {
                found.add(entry, jvm);
            } else if entry.exists() {
                found.refuse(entry, "is neither a folder nor a file whose name ends in .jar".into());
            }
        }
        found
    }

    fn add_folder(&mut self, folder: &Path, jvm: Jvm) {
        let mut paths: Vec<_> = match fs::read_dir(folder) {
            Ok(entries) => {
                entries.flatten().map(|entry| entry.path()).filter(|path| is_module(path)).collect()
            }
            Err(error) => return self.refuse(folder, format!("cannot be listed: {error}")),
        };
        paths.sort();
        let start = self.modules.len();
        paths.iter().for_each(|path| self.add(path, jvm));
        let mut by_name = hashbrown::HashMap::new();
        let mut twins = Vec::new();
        for module in &self.modules[start..] {
            if let Some(first) = by_name.insert(module.descriptor.name.clone(), module.root.name()) {
                let name = &module.descriptor.name;
                let second = module.root.name();
                twins.push(format!("has the module {name} twice, as {first} and as {second}"));
            }
        }
        twins.into_iter().for_each(|message| self.refuse(folder, message));
    }

    fn add(&mut self, path: &Path, jvm: Jvm) {
        let read = || {
            let root = open(path)?;
            let descriptor = describe(&root, path, jvm)?;
            Ok(FoundModule { root: root.into(), descriptor })
        };
        match read() {
            Ok(module) => self.modules.push(module),
            Err(message) => self.refuse(path, message),
        }
    }

    fn refuse(&mut self, path: &Path, message: String) {
        self.bad_entries.push(BadEntry { path: path.into(), message });
    }
}

fn is_module(path: &Path) -> bool {
    let is_jar = path.extension().is_some_and(|extension| extension == "jar") && path.is_file();
    is_jar || path.is_dir() && path.join(MODULE_INFO).exists()
}

/// A folder or a jar, whatever its name.
pub(super) fn open(path: &Path) -> Result<Root, String> {
    if path.is_dir() {
        return Ok(Root::Folder(Folder::new(path)));
    }
    Archive::open(path).map(Root::Archive).map_err(|failure| failure.diagnostic.message)
}

/// The files of a module by their paths, sorted. In a multi-release jar, each is the copy for `release`.
fn files_of(root: &Root, release: u16) -> Vec<(String, Input<'_>)> {
    let is_multi_release = matches!(root, Root::Archive(archive) if archive.manifest().is_multi_release());
    let mut files = Vec::new();
    for input in root.inputs() {
        let Some(path) = input.inner_path() else { continue };
        let (version, path) =
            split_version(path).filter(|_| is_multi_release).unwrap_or((BASE_RELEASE - 1, path));
        let is_versions_folder = is_multi_release && (path.is_empty() || path.starts_with(VERSIONS));
        if version <= release && !is_versions_folder {
            files.push((path.to_owned(), std::cmp::Reverse(version), input));
        }
    }
    files.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
    files.dedup_by(|later, first| later.0 == first.0);
    files.into_iter().map(|(path, _, input)| (path, input)).collect()
}

fn read(input: &Input) -> Result<Vec<u8>, String> {
    let mut buffer = Buffer::default();
    let bytes = input.read(limits::SOURCE_SIZE, &mut buffer);
    bytes.map(<[u8]>::to_vec).map_err(|failure| format!("{}: {}", failure.name, failure.diagnostic.message))
}

fn describe(root: &Root, path: &Path, jvm: Jvm) -> Result<ModuleDescriptor, String> {
    let files = files_of(root, jvm.release());
    let Some((_, module_info)) = files.iter().find(|(path, _)| path == MODULE_INFO) else {
        return automatic(root, path, &files);
    };
    let module_info = read(module_info)?;
    if let Err(fault) = read_descriptor(&module_info, jvm) {
        return Err(format!("has a module-info that Java refuses: {}", fault.finding().problem()));
    }
    let mut descriptor =
        ModuleDescriptor::read(&module_info).ok_or("has a module-info that cannot be read")?;
    if !descriptor.lists_packages {
        // Java passes over the hidden files of a folder.
        let is_folder = matches!(root, Root::Folder(_));
        let is_seen = |(_, input): &&(String, Input)| !is_folder || !input.file_name().starts_with('.');
        descriptor.packages = packages_of(files.iter().filter(is_seen).map(|(path, _)| path.as_str()))?;
    }
    if let Some(package) = descriptor.named_packages().find(|package| !descriptor.packages.contains(*package))
    {
        return Err(format!("lacks the package {}, which its module-info names", dotted(package)));
    }
    Ok(descriptor)
}

fn automatic(root: &Root, path: &Path, files: &[(String, Input)]) -> Result<ModuleDescriptor, String> {
    let Root::Archive(archive) = root else {
        return Err("has a module-info.class that cannot be read".into());
    };
    let manifest = archive.manifest();
    let derived = || automatic_name(&path.file_name().unwrap_or_default().to_string_lossy());
    let name = manifest.get("Automatic-Module-Name").map_or_else(derived, String::from);
    if !is_qualified_identifier(&name) {
        return Err(format!(
            "would be the automatic module `{name}`, but each part of that must be a Java identifier"
        ));
    }
    let mut descriptor = ModuleDescriptor::automatic(name);
    let paths = files.iter().map(|(path, _)| path.as_str());
    descriptor.packages = packages_of(paths.filter(|path| path.ends_with(".class")))?;
    for (path, input) in files {
        let Some(service) = path.strip_prefix(SERVICES).filter(|name| is_qualified_identifier(name)) else {
            continue;
        };
        let providers = provider_names(&read(input)?);
        if let Some(stranger) =
            providers.iter().find(|class| !descriptor.packages.contains(package_of(class)))
        {
            return Err(format!("lacks the package of {}, which {path} names", dotted(stranger)));
        }
        if !providers.is_empty() {
            descriptor.provides.push(Provision { service: internal_form(service), providers });
        }
    }
    let main_class = manifest.get("Main-Class").map(internal_form);
    descriptor.main_class = main_class.filter(|class| descriptor.packages.contains(package_of(class)));
    Ok(descriptor)
}

/// The folders that have one of these files, and a package's name.
fn packages_of<'a>(paths: impl Iterator<Item = &'a str>) -> Result<BTreeSet<String>, String> {
    let mut folders = BTreeSet::new();
    for path in paths.filter(|path| !path.ends_with('/')) {
        if !path.contains('/') && path.ends_with(".class") && path != MODULE_INFO {
            return Err(format!("has {path} in the unnamed package, which no module may have"));
        }
        folders.insert(package_of(path));
    }
    let is_package = |folder: &&str| !folder.contains('.') && is_qualified_identifier(&dotted(folder));
    Ok(folders.into_iter().filter(is_package).map(String::from).collect())
}

/// The packages that `--patch-module` adds with this jar or folder.
pub(super) fn packages_in_patch(root: &Root, release: u16) -> BTreeSet<String> {
    let files = files_of(root, release);
    let paths = files.iter().map(|(path, _)| path.as_str());
    packages_of(paths.filter(|path| path.contains('/'))).unwrap_or_default()
}

/// The hash that `jar --hash-modules` records of a module. `None` for an algorithm that it does not use.
pub(super) fn hash(root: &Root, algorithm: &str, release: u16) -> Option<Vec<u8>> {
    (algorithm == "SHA-256").then_some(())?;
    let mut digest = Sha256::new();
    for (path, input) in files_of(root, release) {
        digest.update(path);
        digest.update(read(&input).ok()?);
    }
    Some(digest.finalize().to_vec())
}

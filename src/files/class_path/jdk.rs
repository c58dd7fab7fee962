//! Finds a JDK, and knows its release and its modules.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};
use std::{env, fs};

use hashbrown::HashSet;

use super::index::ClassIndex;
use super::layers::{LayerRole, Layers};
use crate::classfile::ClassFile;
use crate::classfile::names::{internal_form, package_of};
use crate::files::archive::Archive;
use crate::files::image::{Image, ImageReader};
use crate::files::input::{Buffer, Root, files_in};
use crate::files::{Failure, codes};
use crate::jvm::modules::{BASE_MODULE, ModuleDescriptor};
use crate::jvm::release_of;
use crate::limits;

const NO_JDK: &str = "it has no readable lib/modules, jmods or rt.jar";

/// Where the JDKs of releases 9 to 16 list the packages that Java 8 had.
const JAVA_8_PACKAGES: &str = "java.base/jdk/internal/module/jdk8_packages.dat";

pub(super) struct Jdk {
    pub index: ClassIndex,
    /// `None` if there is no JDK.
    pub release: Option<u16>,
    descriptors: OnceLock<Vec<ModuleDescriptor>>,
}

impl super::ClassPathOptions {
    /// Says why a folder is no JDK, if it is none.
    #[doc(hidden)]
    pub fn check_jdk(home: &Path) -> Result<(), &'static str> {
        roots_in(home).map(drop).ok_or(NO_JDK)
    }
}

impl Jdk {
    pub(crate) fn none() -> Jdk {
        Jdk::of(&[])
    }

    /// Each path starts with a module.
    pub(crate) fn in_memory(files: &[(String, Vec<u8>)]) -> Jdk {
        let roots: Vec<_> =
            files.iter().map(|(path, bytes)| Arc::new(Root::Memory(path.into(), bytes.clone()))).collect();
        Jdk::of(&roots)
    }

    /// The JDK at `home`, else at `JAVA_HOME`, else that of the `java` on `PATH`.
    pub(crate) fn find(home: Option<&Path>) -> Jdk {
        let (name, stated) = match home {
            Some(home) => ("--jdk", Some(home.into())),
            None => ("JAVA_HOME", env::var_os("JAVA_HOME").filter(|it| !it.is_empty()).map(PathBuf::from)),
        };
        if let Some(roots) = stated.as_deref().and_then(roots_in) {
            return Jdk::of(&roots);
        }
        let roots = home.is_none().then(roots_on_path).flatten();
        let mut jdk = Jdk::of(roots.as_deref().unwrap_or_default());
        if let Some(stated) = stated {
            let instead = match jdk.release {
                Some(release) => format!("the `java` on PATH, release {release}, is used instead"),
                None => "no class of a JDK is known".into(),
            };
            let message = format!("{name} is `{}`, which is no JDK; {instead}", stated.display());
            let mut warning = Failure::warning(codes::BAD_ENVIRONMENT, name, message);
            warning.diagnostic.notes.push(NO_JDK.into());
            jdk.index.layers.warnings.push(warning);
        }
        jdk
    }

    fn of(roots: &[Arc<Root>]) -> Jdk {
        let index = ClassIndex::of(Layers::plain(roots.iter().cloned(), LayerRole::Jdk));
        let release = index.copies("java/lang/Object").next().and_then(|object| {
            let input = index.layer(&object).root.input(&object.place);
            let mut buffer = Buffer::default();
            let class = ClassFile::read(input.read(limits::CLASS_SIZE, &mut buffer).ok()?).ok()?;
            Some(release_of(class.version))
        });
        Jdk { index, release, descriptors: OnceLock::new() }
    }

    fn image(&self) -> Option<&Image> {
        if let Root::Image(image) = &*self.index.layers.layers.first()?.root { Some(image) } else { None }
    }

    /// The path of its `lib/ct.sym`, if it is on disk.
    pub(crate) fn symbols(&self) -> Option<PathBuf> {
        // An image is in `lib`, and a jmod in `jmods`.
        let home = self.index.layers.layers.first()?.root.disk_path()?.parent()?.parent()?;
        Some(home.join("lib").join("ct.sym"))
    }

    /// Those that have classes. Their order means nothing.
    pub(crate) fn packages(&self) -> Vec<String> {
        let listed = self.index.listed.iter().map(|class| package_of(class.name()));
        let packages: HashSet<_> = listed.chain(self.image().into_iter().flat_map(Image::packages)).collect();
        packages.into_iter().map(String::from).collect()
    }

    /// Its modules: `java.base`, and then the others by name. JDK 8 has none.
    pub(crate) fn descriptors(&self) -> &[ModuleDescriptor] {
        self.descriptors.get_or_init(|| {
            let mut modules: Vec<_> = match self.image() {
                Some(image) => {
                    let mut reader = ImageReader::default();
                    let read = |path: String| ModuleDescriptor::read(image.read(&path, &mut reader)?);
                    image.descriptor_paths().filter_map(read).collect()
                }
                None => self.index.descriptors().collect(),
            };
            modules.sort_by(|a, b| (a.name != BASE_MODULE, &a.name).cmp(&(b.name != BASE_MODULE, &b.name)));
            for module in modules.iter_mut().filter(|module| !module.lists_packages) {
                module.packages = module.named_packages().map(String::from).collect();
            }
            modules
        })
    }

    /// The first of [`descriptors`](Self::descriptors), if it can be read by itself.
    pub(crate) fn base_descriptor(&self) -> Option<ModuleDescriptor> {
        let mut reader = ImageReader::default();
        let bytes = self.image()?.read("java.base/module-info.class", &mut reader)?;
        ModuleDescriptor::read(bytes).filter(|descriptor| descriptor.lists_packages)
    }

    /// Whether it can tell without its descriptors that no module has a package.
    pub(crate) fn surely_lacks(&self, package: &str) -> bool {
        self.image().is_some_and(|image| !image.has_folder(package))
    }

    /// A later JDK does not say which these were. Nearly all that came later are below `jdk/internal`.
    pub(crate) fn packages_of_java_8(&self) -> Vec<String> {
        const OLD_INTERNALS: [&str; 5] = ["cmm", "instrumentation", "org/", "platform", "util/xml"];
        let mut reader = ImageReader::default();
        if let Some(list) = self.image().and_then(|image| image.read(JAVA_8_PACKAGES, &mut reader)) {
            let list = String::from_utf8_lossy(list);
            return list.lines().filter(|line| !line.starts_with('#')).map(internal_form).collect();
        }
        let is_old = |package: &&String| match package.strip_prefix("jdk/internal/") {
            Some(rest) => OLD_INTERNALS.iter().any(|start| rest.starts_with(start)),
            None => true,
        };
        self.descriptors().iter().flat_map(|module| &module.packages).filter(is_old).cloned().collect()
    }
}

/// The home of a `java` launcher. A name without a folder is looked up on `PATH`.
pub(crate) fn home_of(java: &Path) -> Option<PathBuf> {
    let is_bare = java.components().count() == 1;
    let java = if is_bare { find_on_path(java)? } else { java.into() };
    let beside = fs::canonicalize(&java).ok()?.parent()?.parent().map(PathBuf::from);
    beside.filter(|home| roots_in(home).is_some()).or_else(|| ask_for_home(&java))
}

fn find_on_path(name: &Path) -> Option<PathBuf> {
    let extensions: &[&str] = if cfg!(windows) { &["exe", "cmd", "bat"] } else { &[] };
    let names: Vec<_> = extensions.iter().map(|it| name.with_extension(it)).chain([name.into()]).collect();
    let path = env::var_os("PATH")?;
    let mut programs = env::split_paths(&path).flat_map(|folder| names.iter().map(move |it| folder.join(it)));
    programs.find(|program| program.is_file())
}

fn roots_on_path() -> Option<Vec<Arc<Root>>> {
    roots_in(&home_of(Path::new("java"))?)
}

/// Only the program itself knows which JDK a version manager's script, or macOS' stub, starts.
fn ask_for_home(java: &Path) -> Option<PathBuf> {
    let mut command = Command::new(java);
    let output =
        command.args(["-XshowSettings:properties", "-version"]).stdin(Stdio::null()).output().ok()?;
    let settings = String::from_utf8_lossy(&output.stderr);
    settings.lines().find_map(|line| line.trim().strip_prefix("java.home = ").map(PathBuf::from))
}

fn roots_in(home: &Path) -> Option<Vec<Arc<Root>>> {
    // A macOS bundle, Homebrew's prefix and a conda environment hold the home, and JDK 8 holds a JRE.
    const HOMES: [&str; 6] =
        ["", "Contents/Home", "libexec", "libexec/openjdk.jdk/Contents/Home", "lib/jvm", "Library/lib/jvm"];
    let homes = HOMES.iter().map(|inner| home.join(inner));
    homes.flat_map(|home| [home.join("jre"), home].into_iter().rev()).find_map(|home| {
        let lib = home.join("lib");
        if let Some(image) = Image::open(&lib.join("modules")) {
            return Some(vec![Arc::new(Root::Image(image))]);
        }
        let archives = if lib.join("rt.jar").is_file() {
            [files_in(&lib, "jar"), files_in(&lib.join("ext"), "jar")].concat()
        } else {
            files_in(&home.join("jmods"), "jmod")
        };
        let roots = archives.iter().filter_map(|path| Archive::open(path).ok()).map(Root::Archive);
        Some(roots.map(Arc::new).collect::<Vec<_>>()).filter(|roots| !roots.is_empty())
    })
}

//! Finds a JDK, and knows its release and its modules.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};
use std::{env, fs};

use hashbrown::{HashMap, HashSet};

use super::layers::{Layers, Role};
use super::names::Names;
use super::package_of;
use crate::classfile::ClassFile;
use crate::files::archive::Archive;
use crate::files::image::Image;
use crate::files::input::{Buffer, Root, files_in};
use crate::files::{Failure, codes};
use crate::jvm::release_of;
use crate::limits;

const NO_JDK: &str = "it has no readable lib/modules, jmods or rt.jar";

/// The modules that JDK 9 and 10 have, but do not give to an application unasked.
const JAVA_EE: [&str; 6] = [
    "java.activation",
    "java.corba",
    "java.transaction",
    "java.xml.bind",
    "java.xml.ws",
    "java.xml.ws.annotation",
];

pub(super) struct Jdk {
    pub names: Names,
    /// `None` if there is no JDK.
    pub release: Option<u16>,
    /// The jmod of each package, by its layer. An image has a table of its own.
    packages: OnceLock<HashMap<Box<str>, u32>>,
}

/// Checks the value of `--jdk`.
pub fn parse_home(text: &str) -> Result<PathBuf, &'static str> {
    if roots_in(Path::new(text)).is_some() { Ok(text.into()) } else { Err(NO_JDK) }
}

impl Jdk {
    pub fn none() -> Jdk {
        Jdk::of(&[])
    }

    /// The JDK at `home`, else at `JAVA_HOME`, else that of the `java` on `PATH`.
    pub fn find(home: Option<&Path>) -> Jdk {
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
            jdk.names.layers.warnings.push(warning);
        }
        jdk
    }

    fn of(roots: &[Arc<Root>]) -> Jdk {
        let names = Names::of(Layers::of(roots, Role::Jdk, HashSet::new()));
        let release = names.copies("java/lang/Object").first().and_then(|object| {
            let (input, mut buffer) = (names.layer(object).root.input(&object.place), Buffer::default());
            let class = ClassFile::read(input.read(limits::CLASS_SIZE, &mut buffer).ok()?).ok()?;
            Some(release_of(class.version))
        });
        Jdk { names, release, packages: OnceLock::new() }
    }

    fn image(&self) -> Option<&Image> {
        if let Root::Image(image) = &*self.names.layers.layers.first()?.root { Some(image) } else { None }
    }

    fn jmod(&self, layer: u32) -> Option<(&str, &Archive)> {
        let Root::Archive(archive) = &*self.names.layers.layers.get(layer as usize)?.root else {
            return None;
        };
        Some((archive.disk_path()?.file_stem()?.to_str()?, archive)).filter(|_| archive.is_jmod())
    }

    /// Those that have classes. Their order means nothing.
    pub fn packages(&self) -> Vec<String> {
        let listed = self.names.listed.iter().map(|class| package_of(&class.name));
        let packages: HashSet<_> = listed.chain(self.image().into_iter().flat_map(Image::packages)).collect();
        packages.into_iter().map(String::from).collect()
    }

    pub fn has_modules(&self) -> bool {
        self.image().is_some() || self.jmod(0).is_some()
    }

    /// The module that has a package such as `java/lang`. JDK 8 has none.
    pub fn module_of(&self, package: &str) -> Option<&str> {
        if let Some(image) = self.image() {
            return image.module_of(package);
        }
        self.jmod(0)?;
        let packages = self.packages.get_or_init(|| {
            let packages = self.names.listed.iter().map(|class| (package_of(&class.name), class.layer));
            packages
                .filter(|(package, _)| !package.is_empty())
                .map(|(it, layer)| (it.into(), layer))
                .collect()
        });
        Some(self.jmod(*packages.get(package)?)?.0)
    }

    pub fn module_info(&self, module: &str) -> Option<Vec<u8>> {
        const FILE: &str = "module-info.class";
        if let Some(image) = self.image() {
            return image.read(&format!("{module}/{FILE}"), &mut Vec::new()).map(<[u8]>::to_vec);
        }
        let (_, archive) = (0..).map_while(|layer| self.jmod(layer)).find(|(name, _)| *name == module)?;
        archive.read(FILE, limits::CLASS_SIZE)?.ok()
    }
}

/// Whether an application has this module only with `--add-modules`.
pub(super) fn is_optional(module: &str) -> bool {
    module.starts_with("jdk.incubator.") || JAVA_EE.contains(&module)
}

fn roots_on_path() -> Option<Vec<Arc<Root>>> {
    let names: &[&str] = if cfg!(windows) { &["java.exe", "java.cmd", "java.bat"] } else { &["java"] };
    let path = env::var_os("PATH")?;
    let mut programs = env::split_paths(&path).flat_map(|folder| names.iter().map(move |it| folder.join(it)));
    let java = programs.find(|program| program.is_file())?;
    let beside = || roots_in(fs::canonicalize(&java).ok()?.parent()?.parent()?);
    beside().or_else(|| roots_in(&ask_for_home(&java)?))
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
        let archives = match lib.join("rt.jar").is_file() {
            true => [files_in(&lib, "jar"), files_in(&lib.join("ext"), "jar")].concat(),
            false => files_in(&home.join("jmods"), "jmod"),
        };
        let roots = archives.iter().filter_map(|path| Archive::open(path).ok()).map(Root::Archive);
        Some(roots.map(Arc::new).collect::<Vec<_>>()).filter(|roots| !roots.is_empty())
    })
}

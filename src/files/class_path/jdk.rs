//! Finds a JDK and its classes.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::image::Image;
use super::{Root, files_in, open_all};

/// Checks the value of `--jdk`.
pub fn parse_home(text: &str) -> Result<PathBuf, &'static str> {
    match roots_in(Path::new(text)).is_empty() {
        true => Err("it has no readable lib/modules, jmods or rt.jar"),
        false => Ok(text.into()),
    }
}

/// The classes of the JDK at `home`, else at `JAVA_HOME`, else of the `java` on `PATH`.
pub(super) fn roots(home: Option<&Path>) -> Vec<Root> {
    if let Some(home) = home {
        return roots_in(home);
    }
    let homes = env::var_os("JAVA_HOME").filter(|home| !home.is_empty()).map(PathBuf::from).into_iter();
    let homes = homes.chain(std::iter::once_with(home_on_path).flatten());
    homes.map(|home| roots_in(&home)).find(|roots| !roots.is_empty()).unwrap_or_default()
}

fn home_on_path() -> Option<PathBuf> {
    let program = format!("java{}", env::consts::EXE_SUFFIX);
    let java = env::split_paths(&env::var_os("PATH")?).map(|it| it.join(&program)).find(|it| it.is_file())?;
    Some(fs::canonicalize(java).ok()?.parent()?.parent()?.to_owned())
}

fn roots_in(home: &Path) -> Vec<Root> {
    // A macOS bundle and a conda environment hold the home, and JDK 8 holds a JRE.
    let nested: [&[&str]; 4] = [&[], &["Contents", "Home"], &["lib", "jvm"], &["jre"]];
    for folders in nested {
        let home = home.join(PathBuf::from_iter(folders));
        let lib = home.join("lib");
        if let Some(image) = Image::open(&lib.join("modules")) {
            return vec![Root::Image(image)];
        }
        let archives = match lib.join("rt.jar").is_file() {
            true => [files_in(&lib, "jar"), files_in(&lib.join("ext"), "jar")].concat(),
            false => files_in(&home.join("jmods"), "jmod"),
        };
        if !archives.is_empty() {
            return open_all(&archives);
        }
    }
    Vec::new()
}

//! Turns the options of `java` into a class path, a module path and the flags of the module system.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::command_line::{CommandLine, JavaOption, Start};
use super::wrong_line;
use crate::files::archive::has_extension;
use crate::files::class_path::ClassPathOptions;
use crate::files::{Failure, codes};

const CLASS_PATH_PROPERTY: &str = "-Djava.class.path=";

const UP_TO_JAVA_8: [&str; 3] = ["-Xbootclasspath/p:", "-Djava.ext.dirs=", "-Djava.endorsed.dirs="];

/// Adds what `line` says to `options`, and gives warnings of the entries that `java` passes over.
pub(crate) fn apply(
    line: &CommandLine,
    release: u16,
    options: &mut ClassPathOptions,
) -> Result<Vec<Failure>, Failure> {
    let is_given = |prefix: &&str| line.values_after(prefix).into_iter().any(|value| !value.is_empty());
    if let Some(option) = UP_TO_JAVA_8.into_iter().find(is_given).filter(|_| release > 8) {
        return Err(wrong_line(format!("Java {release} does not start with `{option}`")));
    }
    for option in &line.options {
        apply_module_option(option, options)?;
    }
    let boot_paths = ["-Xbootclasspath/p:", "-Xbootclasspath/a:"].map(|prefix| line.values_after(prefix));
    options.boot_class_path.extend(boot_paths.into_iter().flatten().flat_map(env::split_paths));
    let extensions = line.values_after("-Djava.ext.dirs=").last().into_iter().flat_map(env::split_paths);
    let mut entries: Vec<_> = extensions.flat_map(|folder| extension_jars(&folder)).collect();

    let mut warnings = Vec::new();
    let UserClassPath { path, expands_wildcards } = user_class_path(line);
    for entry in path.iter().flat_map(env::split_paths) {
        let is_wildcard = expands_wildcards && entry.file_name().is_some_and(|name| name == "*");
        if is_wildcard || entry == Path::new("") || entry.exists() {
            entries.push(entry);
        } else if entry.to_string_lossy().contains(['*', '?']) {
            let message = "is no file, and `java` expands only a last `*` in -cp or CLASSPATH";
            let warning = Failure::warning(codes::NOT_ON_CLASS_PATH, entry.display(), message);
            warnings.push(warning.with_help("`lib/*` stands for the jars in `lib`"));
        }
    }
    options.libraries.splice(0..0, entries);
    Ok(warnings)
}

/// Unlike a wildcard, a folder of extensions takes archives by any name.
fn extension_jars(folder: &Path) -> Vec<PathBuf> {
    let files = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut jars: Vec<_> = files.filter(|file| has_extension(file, &["jar", "zip"])).collect();
    jars.sort();
    jars
}

struct UserClassPath {
    path: Option<OsString>,
    expands_wildcards: bool,
}

/// The last option counts, then `CLASSPATH`, then the current folder. With `-jar`, none does.
fn user_class_path(line: &CommandLine) -> UserClassPath {
    let stated =
        line.options.iter().rev().find_map(|option| match option.name.strip_prefix(CLASS_PATH_PROPERTY) {
            Some(path) => Some((path.into(), false)),
            None => (option.name == "--class-path").then(|| (option.value.clone(), true)),
        });
    let from_environment = || env::var_os("CLASSPATH").map(|path| (path, true));
    let (path, expands_wildcards) = stated.or_else(from_environment).unwrap_or_default();
    let path = match line.start {
        Start::Jar(_) => None,
        Start::Module(_) if path.is_empty() => None,
        Start::Module(_) | Start::Class(_) => Some(path),
    };
    UserClassPath { path, expands_wildcards }
}

fn apply_module_option(option: &JavaOption, options: &mut ClassPathOptions) -> Result<(), Failure> {
    let value = option.value.to_string_lossy();
    let names = || value.split(',').filter(|name| !name.is_empty()).map(String::from);
    match &option.name[..] {
        "--enable-preview" => options.preview = true,
        "--module-path" => options.module_path = paths_in(&option.value),
        "--upgrade-module-path" => options.upgrade_module_path = paths_in(&option.value),
        "--add-modules" => options.add_modules.extend(names()),
        "--limit-modules" => options.limit_modules = names().collect(),
        "--add-exports" => options.add_exports.push(checked(option, "MODULE/PACKAGE=MODULE")?),
        "--add-opens" => options.add_opens.push(checked(option, "MODULE/PACKAGE=MODULE")?),
        "--add-reads" => options.add_reads.push(checked(option, "MODULE=MODULE")?),
        "--patch-module" => options.patch_module.push(checked(option, "MODULE=PATH")?),
        "--illegal-access" => options.illegal_access = Some(value != "deny"),
        _ => {}
    }
    Ok(())
}

fn paths_in(value: &OsStr) -> Vec<PathBuf> {
    env::split_paths(value).collect()
}

/// The option's value, if it has the parts of `form`.
fn checked(option: &JavaOption, form: &str) -> Result<String, Failure> {
    let value = option.value.to_string_lossy();
    let (subject, targets) = value.split_once('=').unwrap_or_default();
    let parts: Vec<_> = subject.split('/').collect();
    let has_package = parts.len() == 2 || !form.contains('/');
    if has_package && !parts.contains(&"") && !targets.is_empty() {
        return Ok(value.into());
    }
    Err(wrong_line(format!("`{} {value}` is not of the form {form}", option.name)))
}

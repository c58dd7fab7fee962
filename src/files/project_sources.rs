//! Where a project keeps the source that a class was compiled from.

use std::path::{Component, Path};

use super::input::outermost_file;

/// Where Maven and Gradle keep a project's sources.
const SOURCE_ROOTS: [&str; 5] =
    ["src/main/java", "src/main/kotlin", "src/main/scala", "src/main/groovy", "src"];

/// `a/b/C.java` for the class `a/b/C$D`. The names come from an input, so they may not lead elsewhere.
pub fn source_path(class: &str, source_file: &str) -> String {
    let package = class.rsplit_once('/').map_or("", |(package, _)| package);
    let parts = package.split(['/', '\\']).chain(source_file.rsplit(['/', '\\']).next());
    Vec::from_iter(parts.filter(|part| !["", ".", ".."].contains(part))).join("/")
}

/// The way from the current folder to a [`source_path`], if that is in the usual place of a project at or below
/// that folder and around `class_file`. Otherwise it is `source` itself.
pub fn find_in_project(source: &str, class_file: &str) -> String {
    let class_file = outermost_file(Path::new(class_file));
    let current = std::env::current_dir().unwrap_or_default();
    let inside = class_file.strip_prefix(&current).unwrap_or(class_file);
    let is_inside = inside.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    let projects = if is_inside { inside } else { Path::new("") }.ancestors();
    let mut candidates =
        projects.flat_map(|project| SOURCE_ROOTS.map(|root| project.join(root).join(source)));
    let found = candidates.find(|path| !source.contains(':') && path.is_file());
    found.map_or(source.into(), |path| path.to_string_lossy().into_owned())
}

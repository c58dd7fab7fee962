//! Where Java and its launchers look for classes in an archive.

/// Where Spring Boot's launcher and a servlet container find an application's own classes.
pub(crate) const CLASS_FOLDERS: [&str; 2] = ["BOOT-INF/classes/", "WEB-INF/classes/"];

/// Holds a folder for each release that a multi-release jar has classes of its own for.
pub(crate) const VERSIONS: &str = "META-INF/versions/";

/// Where those launchers find libraries.
pub(crate) const LIBRARY_FOLDERS: [&str; 3] = ["BOOT-INF/lib/", "WEB-INF/lib/", "WEB-INF/lib-provided/"];

/// Whether a class at this path of a jar is below a root of its own, and so not where its name says.
pub(crate) fn is_nested(path: &str) -> bool {
    ["META-INF/", "BOOT-INF/", "WEB-INF/"].iter().any(|folder| path.starts_with(folder))
}

//! The files in a folder that nobody put there in order to ship them. One that an index lists came out
//! of the archive, and is never among them.

use std::path::Path;

use crate::files::archive::{has_archive_extension, has_extension};
use crate::files::input::{Input, SOURCE_EXTENSIONS};
use crate::files::output::is_version_control;
use crate::files::{Failure, codes, index};

const EDITOR_FOLDERS: &[&str] = &[".idea", ".vscode"];
const BACKUP_EXTENSIONS: &[&str] = &["bak", "orig", "rej", "swp", "swo", "kate-swp", "save"];
const DESKTOP_FILES: &[&str] = &[".DS_Store", "Thumbs.db", "desktop.ini"];

/// What version control keeps at the top of a working tree, beside its folder.
const VERSION_CONTROL_FILES: &[&str] = &[".gitignore", ".gitattributes", ".gitmodules", ".hgignore"];

/// Version control that runs nothing which its files name, so that its folders can be unpacked.
const OLDER_VERSION_CONTROL: &[&str] = &[".bzr", "CVS"];

/// The files and folders in which tools keep passwords and keys.
const SECRETS: &[&str] =
    &[".env", ".envrc", ".git-credentials", ".netrc", ".pgpass", ".aws", ".gnupg", ".ssh"];

const ALL_FILES: &str = "--all-files packs it";

/// A file, or a folder around it, that is left out.
struct Leftover<'a> {
    /// From the top of the folder that is packed.
    path: &'a str,
    /// `None` for the repository of an unpacked archive, which its user expects to stay out.
    reason: Option<&'static str>,
}

fn unlisted_path<'a>(input: &'a Input) -> Option<&'a str> {
    input.inner_path().filter(|_| input.stamp().is_none())
}

fn leftover<'a>(input: &'a Input) -> Option<Leftover<'a>> {
    let path = unlisted_path(input)?;
    let mut end = 0;
    for (depth, part) in path.split('/').enumerate() {
        end += part.len() + usize::from(depth > 0);
        let is_top_of_tree = depth == 0 && input.is_packed();
        if is_top_of_tree && (is_version_control(part) || VERSION_CONTROL_FILES.contains(&part)) {
            return Some(Leftover { path: &path[..end], reason: None });
        }
        if is_version_control(part) || OLDER_VERSION_CONTROL.contains(&part) {
            return Some(Leftover { path: &path[..end], reason: Some("belongs to version control") });
        }
        if EDITOR_FOLDERS.contains(&part) {
            return Some(Leftover { path: &path[..end], reason: Some("holds an editor's settings") });
        }
    }
    let name = input.file_name();
    let is_of_emacs = name.starts_with(".#") || name.starts_with('#') && name.ends_with('#');
    let copied = name.strip_suffix(".old").or_else(|| name.strip_suffix(".tmp"));
    let is_copy_of_source = copied.is_some_and(|name| has_extension(name, SOURCE_EXTENSIONS));
    if name.ends_with('~') || is_copy_of_source || is_of_emacs || has_extension(&*name, BACKUP_EXTENSIONS) {
        return Some(Leftover { path, reason: Some("is an editor's backup or swap file") });
    }
    let is_of_desktop = DESKTOP_FILES.contains(&&*name) || input.is_side_file();
    is_of_desktop.then_some(Leftover { path, reason: Some("belongs to the desktop") })
}

/// Whether a file is neither assembled nor packed, unless all files are asked for.
pub(crate) fn is_passed_over(input: &Input) -> bool {
    leftover(input).is_some()
}

/// A warning for each of `files` that is passed over, or for the folder that holds them, and an error
/// for each that is as likely to be wanted as to be a leak. `output` is the archive that is written.
pub(crate) fn strays<'a>(files: impl Iterator<Item = Input<'a>>, output: Option<&Path>) -> Vec<Failure> {
    let mut failures = Vec::<Failure>::new();
    for input in files {
        let Some(leftover) = leftover(&input) else {
            failures.extend(doubt(&input, output));
            continue;
        };
        let Some(reason) = leftover.reason else { continue };
        let mut name = input.name();
        let below = input.inner_path().unwrap_or_default().len() - leftover.path.len();
        name.truncate(name.floor_char_boundary(name.len().saturating_sub(below)));
        if failures.last().is_none_or(|last| last.name != name) {
            let warning = Failure::warning(codes::LEFT_OUT, name, format!("{reason}, and is not packed"));
            failures.push(warning.with_help(ALL_FILES));
        }
    }
    failures
}

fn doubt(input: &Input, output: Option<&Path>) -> Option<Failure> {
    let path = unlisted_path(input)?;
    let name = input.file_name();
    let is_top_of_tree = input.is_packed() && !path.contains('/');
    let is_environment = name.starts_with(".env.") || name.ends_with(".env");
    let message = if is_environment || path.split('/').any(|part| SECRETS.contains(&part)) {
        "often holds passwords, and would be packed"
    } else if input.is_packed() && input.disk_path().is_some_and(|file| file.is_symlink()) {
        "is a link that the archive did not have, and what it leads to would be packed"
    } else if name == index::FILE_NAME {
        "is the index of an unpacked archive, which comes back whole only if its own folder is packed"
    } else if has_archive_extension(path) && (is_top_of_tree || is_beside(input, output)) {
        "seems to be an earlier result or the original, and would be packed into the new archive"
    } else {
        return None;
    };
    Some(
        Failure::new(codes::STALE_FILE, input.name(), message)
            .with_help(format!("move it away, or {ALL_FILES}")),
    )
}

fn is_beside(input: &Input, output: Option<&Path>) -> bool {
    let folder_of = |file: &Path| Path::new(".").join(file.parent()?).canonicalize().ok();
    let own_folder = input.disk_path().and_then(|path| folder_of(&path));
    own_folder.is_some() && own_folder == output.and_then(folder_of)
}

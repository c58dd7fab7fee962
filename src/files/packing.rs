//! Which files go along when classes are converted, under what names, and what is lost on the way.
//!
//! A file that is not converted is a resource.

use std::path::Path;

use super::archive::{Archive, MANIFEST, Signature, has_extension, is_signature};
use super::input::{Buffer, Input, Inputs, VERSION_CONTROL};
use super::{Failure, codes, index, output};
use crate::limits;

/// Among texts, this ends the name of a resource that would otherwise be taken for one.
const RESOURCE_SUFFIX: &str = ".resource";

fn is_like_a_text(path: &str) -> bool {
    let bare = path.trim_end_matches(RESOURCE_SUFFIX);
    bare == index::FILE_NAME || !bare.ends_with('/') && has_extension(bare, &["jasm", "jcod", "jasml"])
}

/// The path of an archive's resource among the texts of its classes.
pub fn unpacked_path(path: &str) -> String {
    if is_like_a_text(path) { format!("{path}{RESOURCE_SUFFIX}") } else { path.into() }
}

/// Undoes [`unpacked_path`].
pub fn packed_path(path: &str) -> String {
    path.strip_suffix(RESOURCE_SUFFIX).filter(|_| is_like_a_text(path)).unwrap_or(path).into()
}

/// The repository that a file is in, such as `.git`, unless it came out of an archive.
pub fn repository_of<'a>(input: &'a Input) -> Option<&'a str> {
    let path = input.inner_path().filter(|_| input.stamp().is_none())?;
    path.split('/').find(|part| VERSION_CONTROL.contains(part))
}

/// An index tells that a repository was added to an unpacked archive. Without one it may have been
/// in the archive, which must pack whole.
pub fn is_passed_over(input: &Input) -> bool {
    input.is_packed() && repository_of(input).is_some()
}

/// One warning for each repository among the files of `inputs`.
pub fn repositories(inputs: &Inputs) -> Vec<Failure> {
    let mut warnings = Vec::<Failure>::new();
    for input in inputs.in_folders() {
        let (Some(name), Some(path)) = (repository_of(&input), input.disk_path()) else { continue };
        let top =
            path.ancestors().find(|folder| folder.ends_with(name)).unwrap_or(&path).display().to_string();
        if warnings.last().is_none_or(|last| last.name != top) {
            warnings.push(match is_passed_over(&input) {
                true => {
                    Failure::warning(codes::LEFT_OUT, top, "belongs to version control, and is not packed")
                }
                false => {
                    Failure::warning(codes::STALE_FILE, top, "belongs to version control, and is packed too")
                        .with_help("keep the sources in a folder of their own, or unpack with `jdis --exact`")
                }
            });
        }
    }
    warnings
}

/// Warnings for what an archive has, and a copy of its entries will not.
pub fn left_out(archive: &Archive) -> Vec<Failure> {
    let warning = |name: &str, message: &str| Failure::warning(codes::LEFT_OUT, name, message);
    let mut warnings = Vec::new();
    if archive.is_jmod() {
        let count = archive.entries().flatten().filter(|entry| entry.path().is_none()).count();
        let message = format!("only the `classes` section is read, which leaves out {count} of its files");
        warnings.extend((count > 0).then(|| warning(archive.name(), &message)));
    } else if archive.has_preamble() {
        let message = "what stands before the first entry, such as a launch script, is left out";
        warnings.push(warning(archive.name(), message));
    } else if !archive.comment().is_empty() {
        warnings.push(warning(archive.name(), "the archive's comment is left out"));
    }
    let message = "a later entry has the same name, and Java reads only that, so this one is left out";
    let files = archive.superseded().filter(|entry| !entry.raw_name().ends_with(b"/"));
    warnings.extend(files.map(|entry| warning(&entry.name(), message)));
    warnings
}

/// The digests that the files of `inputs` must have, if a signature is packed with them.
pub fn signature(inputs: &Inputs) -> Option<Signature> {
    let is_signed = inputs.archives().any(|archive| archive.signature().is_some())
        || inputs.in_folders().any(|file| file.inner_path().is_some_and(is_signature));
    let is_manifest = |input: &Input| input.inner_path().is_some_and(|it| it.eq_ignore_ascii_case(MANIFEST));
    let manifest = is_signed.then(|| inputs.all().find(is_manifest))??;
    Some(Signature::new(manifest.read(limits::CLASS_SIZE, &mut Buffer::default()).ok()?.to_vec()))
}

pub fn stale_signature(name: &str) -> Failure {
    let message =
        "is not as it was when the jar was signed, so a JVM will refuse it with a SecurityException";
    let help = "remove META-INF/*.SF and the signature block beside it, or sign the new jar with jarsigner";
    Failure::warning(codes::SIGNED_JAR, name, message).with_help(help)
}

/// Fails if writing to `path` would replace an input that `is_converted`, or an archive that holds one.
pub fn refuse_input(
    path: &Path,
    inputs: &Inputs,
    is_converted: impl Fn(&Input) -> bool,
) -> Result<(), Failure> {
    if !path.is_file() {
        return Ok(());
    }
    // An archive that only gives resources to an archive stays the kind of file that it is.
    let stays = |archive: &Archive| {
        archive.disk_path().is_some_and(|own| output::is_same_file(own, path))
            && super::archive::has_archive_extension(path)
            && !Inputs::of_archive(archive.clone()).all().any(|input| is_converted(&input))
    };
    if !inputs.archives().any(stays) {
        output::refuse_input(path, inputs.disk_paths())?;
    }
    let is_lost = |input: &Input| input.is_file(path) && is_converted(input);
    output::refuse_input(path, inputs.in_folders().filter(is_lost).filter_map(|input| input.disk_path()))
}

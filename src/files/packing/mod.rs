//! Which files go along when classes are converted, under what names, and what is lost on the way.
//!
//! A file that is not converted is a resource.

mod strays;

use std::path::Path;

use hashbrown::HashMap;

pub(crate) use self::strays::{is_passed_over, strays};
use super::archive::{Archive, MANIFEST, Manifest, Signature, has_extension, is_signature};
use super::class_path::split_version;
use super::index::{self, ArchiveDetails};
use super::input::{Buffer, Input, Inputs, read_file};
use super::{Failure, codes, output};
use crate::classfile::folders::{CLASS_FOLDERS, VERSIONS, is_nested};
use crate::limits;

/// The comment of an archive of texts that lacks a jmod's other sections. It has no index to say so.
const PART_OF_JMOD: &[u8] = b"classforge: only the classes section of a jmod";

/// Among texts, this ends the name of a resource that would otherwise be taken for one.
const RESOURCE_SUFFIX: &str = ".resource";

/// The same for a `.j` file in an archive of texts, which has no index to tell it from a source.
const JASMIN_SUFFIX: &str = ".classforge-resource";

/// What is added to the name of a resource that would be taken for a text or an index.
fn suffix_for(path: &str) -> Option<&'static str> {
    let bare = path.trim_end_matches(RESOURCE_SUFFIX);
    if bare == index::FILE_NAME || !bare.ends_with('/') && has_extension(bare, &["jasm", "jcod", "jasml"]) {
        return Some(RESOURCE_SUFFIX);
    }
    let bare = path.trim_end_matches(JASMIN_SUFFIX);
    (!bare.ends_with('/') && has_extension(bare, &["j"])).then_some(JASMIN_SUFFIX)
}

/// The path of an archive's resource among the texts of its classes.
pub(crate) fn unpacked_path(path: &str, has_index: bool) -> String {
    let is_told_by_index = has_index && has_extension(path, &["j"]);
    path.to_owned() + suffix_for(path).filter(|_| !is_told_by_index).unwrap_or_default()
}

/// Undoes [`unpacked_path`].
pub(crate) fn packed_path(path: &str) -> String {
    suffix_for(path).and_then(|suffix| path.strip_suffix(suffix)).unwrap_or(path).into()
}

/// Where the class at `path` goes in an archive. If its `source` lies below a root of its own, such as
/// `WEB-INF/classes/`, so does the class, even without a `file` line.
pub(crate) fn path_below_root(path: String, source: &Input) -> String {
    let root =
        source.inner_path().and_then(root_of).filter(|_| !is_nested(&path) && path.ends_with(".class"));
    root.map_or_else(String::new, String::from) + &path
}

fn root_of(path: &str) -> Option<&str> {
    let of_release = || path.strip_suffix(split_version(path)?.1);
    CLASS_FOLDERS.into_iter().find(|folder| path.starts_with(folder)).or_else(of_release)
}

/// A warning for each edited text of a tree whose class has an unedited copy for a later release.
pub(crate) fn hidden_edits(inputs: &Inputs) -> Vec<Failure> {
    let texts =
        || inputs.in_folders().filter(|it| it.recorded_digest().is_some() && it.matches(&["jasm", "jcod"]));
    let is_edited = |text: &Input| {
        let digest = text.read(limits::SOURCE_SIZE, &mut Buffer::default()).map(index::file_digest);
        digest.ok() != text.recorded_digest()
    };
    let mut later_copies = HashMap::new();
    for text in texts() {
        let path = text.inner_path().unwrap_or_default();
        if let Some(root) = root_of(path).filter(|root| root.starts_with(VERSIONS) && !is_edited(&text)) {
            later_copies.insert(path[root.len()..].to_owned(), path.to_owned());
        }
    }
    let warning = |text: Input| {
        let copy = later_copies.get(text.inner_path()?).filter(|_| is_edited(&text))?;
        let message = format!("was edited, but a later Java loads the class of `{copy}`, which was not");
        Some(Failure::warning(codes::HIDDEN_EDIT, text.name(), message))
    };
    texts().filter_map(warning).collect()
}

/// The details of the archive that `inputs` stand for. Of several archives, the first that has one
/// gives the comment.
pub(crate) fn details(inputs: &Inputs) -> ArchiveDetails {
    let of_trees = inputs.trees().map(|(_, tree)| tree.details.clone());
    let merge = |first: ArchiveDetails, other: ArchiveDetails| ArchiveDetails {
        mode: first.mode.within(other.mode),
        comment: if first.comment.is_empty() { other.comment } else { first.comment },
        is_part_of_jmod: first.is_part_of_jmod || other.is_part_of_jmod,
    };
    of_trees.chain(inputs.archives().map(details_of)).reduce(merge).unwrap_or_default()
}

fn details_of(archive: &Archive) -> ArchiveDetails {
    let is_marked = archive.comment() == PART_OF_JMOD;
    ArchiveDetails {
        mode: archive.mode(),
        comment: if is_marked { Vec::new() } else { archive.comment().into() },
        is_part_of_jmod: is_marked || files_in_other_sections(archive) > 0,
    }
}

/// The comment for an archive of texts.
pub(crate) fn comment_among_texts(details: &ArchiveDetails) -> &[u8] {
    if details.is_part_of_jmod { PART_OF_JMOD } else { &details.comment }
}

fn files_in_other_sections(archive: &Archive) -> usize {
    if !archive.is_jmod() {
        return 0;
    }
    archive.entries().flatten().filter(|entry| entry.path().is_none()).count()
}

/// What stands before the first entry of the archive that `inputs` stand for, such as a launch script.
pub(crate) fn launcher(inputs: &Inputs) -> Result<Vec<u8>, Failure> {
    if let Some((root, _)) = inputs.trees().find(|(_, tree)| tree.has_launcher) {
        return read_file(&root.join(index::LAUNCHER), limits::SOURCE_SIZE, &mut Buffer::default())
            .map(Vec::from);
    }
    inputs.archives().find(|archive| archive.has_preamble()).map_or(Ok(Vec::new()), Archive::preamble)
}

/// Warnings for what an archive has, and a copy of its entries will not.
pub(crate) fn left_out(archive: &Archive) -> Vec<Failure> {
    let mut warnings = Vec::new();
    let count = files_in_other_sections(archive);
    if count > 0 {
        let message = format!("only the `classes` section is read, which leaves out {count} of its files");
        warnings.push(Failure::warning(codes::LEFT_OUT, archive.name(), message));
    }
    let message = "a later entry has the same name, and Java reads only that, so this one is left out";
    let files = archive.superseded().filter(|entry| !entry.raw_name().ends_with(b"/"));
    warnings.extend(files.map(|entry| Failure::warning(codes::LEFT_OUT, entry.name(), message)));
    warnings
}

/// An error for each of `inputs` that does not stand for one whole archive.
pub(crate) fn not_whole(inputs: &Inputs) -> Vec<Failure> {
    const OF_JMOD: &str = "has only the classes of a jmod, without its native code and other sections";
    let refusal = |name: String, message: &str, advice: &str| {
        Failure::new(codes::NOT_WHOLE, name, message)
            .with_help(format!("{advice}; --force packs what there is"))
    };
    let jmod_advice = "`classforge patch` changes a jmod and keeps them";
    let mut failures = Vec::new();
    for (root, tree) in inputs.trees() {
        let name = root.display().to_string();
        if tree.is_unfinished {
            failures.push(refusal(
                name,
                "was not unpacked to its end, so it may lack entries",
                "unpack it again",
            ));
        } else if tree.runs > 1 {
            let message = format!("holds {} archives that were unpacked one after another", tree.runs);
            failures.push(refusal(name, &message, "unpack each to a folder of its own"));
        } else if tree.details.is_part_of_jmod {
            failures.push(refusal(name, OF_JMOD, jmod_advice));
        }
    }
    let of_jmods = inputs.archives().filter(|archive| details_of(archive).is_part_of_jmod);
    failures.extend(of_jmods.map(|archive| refusal(archive.name().into(), OF_JMOD, jmod_advice)));
    failures
}

pub(crate) fn is_manifest(path: &str) -> bool {
    path.eq_ignore_ascii_case(MANIFEST)
}

/// The manifest in `input` as Java needs it, or `None` if its `bytes` are to stay.
pub(crate) fn mended_manifest(input: &Input, bytes: &[u8]) -> Result<Option<Vec<u8>>, Failure> {
    let is_original = match input.recorded_digest() {
        Some(digest) => digest == index::file_digest(bytes),
        None => input.stamp().is_some() && Manifest::check(bytes).is_ok(),
    };
    if is_original {
        return Ok(None);
    }
    let mended = Manifest::mended(bytes);
    Manifest::check(mended.as_deref().unwrap_or(bytes)).map_err(|error| {
        let message = format!("Java cannot read this manifest: {error}");
        Failure::new(codes::UNREADABLE_MANIFEST, input.name(), message).with_help("--force packs it as it is")
    })?;
    Ok(mended)
}

/// The digests that the files of `inputs` must have, if a signature is packed with them.
pub(crate) fn signature(inputs: &Inputs) -> Option<Signature> {
    let is_signed = inputs.archives().any(|archive| archive.signature().is_some())
        || inputs.in_folders().any(|file| file.inner_path().is_some_and(is_signature));
    if !is_signed {
        return None;
    }
    // Without its manifest a signature fits nothing.
    let manifest = inputs.all().find(|input| input.inner_path().is_some_and(is_manifest));
    let read =
        |manifest: Input| manifest.read(limits::CLASS_SIZE, &mut Buffer::default()).map(Vec::from).ok();
    Some(Signature::new(manifest.and_then(read).unwrap_or_default()))
}

/// Fails if a JVM would refuse the signature with this file, which is made from `input`.
pub(crate) fn check_signature(
    signature: &Signature,
    path: &str,
    bytes: &[u8],
    input: &Input,
) -> Result<(), Failure> {
    let was_never_signed = input.stamp().is_some() && !signature.covers(path) && !is_signature(path);
    if was_never_signed || signature.allows(path, bytes) {
        return Ok(());
    }
    let message = if is_signature(path) {
        "does not fit the manifest any more, so a JVM would throw a SecurityException"
    } else {
        "is not as it was when the jar was signed, so a JVM would throw a SecurityException"
    };
    let help = "--drop-signature writes an unsigned jar, which can be signed again with jarsigner";
    Err(Failure::new(codes::SIGNED_JAR, input.name(), message).with_help(help))
}

/// Fails if writing to `path` would replace an input that `is_converted`, or an archive that holds one.
pub(crate) fn refuse_input(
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

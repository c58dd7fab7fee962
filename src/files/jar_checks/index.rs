//! `META-INF/INDEX.LIST`, which `jar -i` writes (JAR File Specification of Java 17, "JAR Index").
//!
//! Up to Java 17 an index takes the place of the jar's `Class-Path`, and a jar that it names is
//! searched only for the packages that it lists for that jar.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use super::{CodeSource, JarFinding, codes};
use crate::files::archive::{Archive, Reference};
use crate::files::class_path::{ClassEntry, ClassPath};
use crate::jvm::JvmError;
use crate::limits;

const PATH: &str = "META-INF/INDEX.LIST";

/// The last release that reads an index unasked.
const LAST_RELEASE: u16 = 17;

/// A jar that an index names.
struct IndexedJar {
    url: String,
    /// Packages, and the files that are in none.
    contents: HashSet<String>,
}

/// The jars that the index of `archive` names, if it has one and `release` reads it.
pub(crate) fn indexed_jars(
    archive: &Archive,
    folder: &Path,
    release: impl FnOnce() -> u16,
) -> Option<Vec<Reference>> {
    let jars = read(archive).filter(|_| release() <= LAST_RELEASE)?;
    Some(jars.iter().filter_map(|jar| Reference::resolve(&jar.url, folder)).collect())
}

fn read(archive: &Archive) -> Option<Vec<IndexedJar>> {
    let bytes = archive.has_jar_index().then(|| archive.read(PATH, limits::CLASS_SIZE))??.ok()?;
    let mut jars = Vec::<IndexedJar>::new();
    for line in String::from_utf8_lossy(&bytes).split(['\r', '\n']) {
        if line.ends_with(".jar") {
            jars.push(IndexedJar { url: line.into(), contents: HashSet::new() });
        } else if let Some(jar) = jars.last_mut() {
            jar.contents.insert(line.into());
        }
    }
    Some(jars)
}

/// The jars that have gained a package since an earlier jar's index was made.
pub(crate) fn check(
    sources: &[CodeSource],
    class_path: &ClassPath,
    counts: &dyn Fn(&ClassEntry) -> bool,
) -> Vec<JarFinding> {
    if class_path.hierarchy().jvm().release() > LAST_RELEASE {
        return Vec::new();
    }
    let mut findings = Vec::new();
    let mut indexed = HashMap::<PathBuf, (&str, IndexedJar)>::new();
    for source in sources {
        let Some(archive) = &source.archive else { continue };
        let Some(path) = archive.disk_path().and_then(|path| path.canonicalize().ok()) else { continue };
        if let Some((owner, jar)) = indexed.get(&path) {
            findings.extend(unlisted_class(source, owner, jar, counts));
        }
        for jar in read(archive).unwrap_or_default() {
            let reference = Reference::resolve(&jar.url, path.parent().unwrap_or(&path));
            if let Some(Reference::Jar(named)) = reference
                && let Ok(named) = named.canonicalize()
            {
                indexed.entry(named).or_insert((&source.name, jar));
            }
        }
    }
    findings
}

fn unlisted_class(
    source: &CodeSource,
    owner: &str,
    jar: &IndexedJar,
    counts: &dyn Fn(&ClassEntry) -> bool,
) -> Option<JarFinding> {
    let is_listed = |class: &ClassEntry| {
        jar.contents.contains(class.package()) || jar.contents.contains(&format!("{}.class", class.name()))
    };
    let lost = source.classes.iter().find(|class| !is_listed(class) && counts(class))?;
    let message =
        format!("the INDEX.LIST of {owner} names {}, but not its class {}", source.name, lost.name());
    let fault = source
        .fault(JvmError::NoClassDefFound, codes::STALE_JAR_INDEX, message)
        .note("up to Java 17, a jar in an index is searched only for the packages that the index lists")
        .help(format!("remove {PATH} from {owner}, or make it anew with `jar -i`"));
    Some((owner.into(), fault.into()))
}

//! `link`: every `LinkageError` that the code of an application can meet.

pub mod baseline;
mod hints;
pub mod report;

use crate::classfile::ClassFile;
use crate::jvm::link::{Callers, Convictions, Linker};
use crate::jvm::resolve::Resolver;
use crate::jvm::{Finding, Hierarchy};
use crate::text::Diagnostic;

/// How [`link`] works.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LinkOptions {
    /// Main classes, such as `app.Main`. If there are any, only what they can reach is judged.
    pub from: Vec<String>,
}

/// Finds every `LinkageError` that the code of `classes` can meet, `VerifyError` included.
///
/// `classes` come before those of `hierarchy`, and of two with one name the first counts. A class that
/// is in neither is taken to be missing at run time. An error that a handler around the use deals
/// with has the severity of a warning. The call fails if a class of [`LinkOptions::from`] is not found.
///
/// ```
/// use classforge::{AssembleOptions, Hierarchy, JvmError, LinkOptions, Source, assemble, link};
///
/// let text = r#"
///     public class java/lang/Object extends #0 version 52:0 { }
///     public class Library version 52:0 { }
///     public class App version 52:0 {
///         static Method run:"()V" stack 0 { invokestatic Method Library.open:"()V"; return; }
///     }"#;
/// let files = assemble(&Source::new("App.jasm", text), &AssembleOptions::default()).files;
/// let hierarchy = Hierarchy::default();
/// hierarchy.add(&files[0].bytes);
/// hierarchy.add(&files[1].bytes);
///
/// let findings = link(&[&files[2].bytes], &hierarchy, &LinkOptions::default())?;
/// assert_eq!(findings[0].jvm_error(), Some(JvmError::NoSuchMethod));
/// assert_eq!(findings[0].target(), Some("Library.open:()V"));
/// # Ok::<(), Box<classforge::Diagnostic>>(())
/// ```
pub fn link(
    classes: &[impl AsRef<[u8]>],
    hierarchy: &Hierarchy,
    options: &LinkOptions,
) -> Result<Vec<Finding>, Box<Diagnostic>> {
    link_files(classes.iter().map(AsRef::as_ref).collect(), hierarchy, options)
}

fn link_files(
    mut files: Vec<&[u8]>,
    hierarchy: &Hierarchy,
    options: &LinkOptions,
) -> Result<Vec<Finding>, Box<Diagnostic>> {
    let mut names = hashbrown::HashSet::new();
    files
        .retain(|file| ClassFile::read(file).ok().and_then(|it| it.name()).is_none_or(|it| names.insert(it)));
    let resolver = Resolver::new(&files, hierarchy);
    let linker = Linker::new(names.iter()).starting_at(&options.from, &resolver)?;
    let (mut findings, mut suspects) = (Vec::new(), Vec::new());
    for file in &files {
        let checked = linker.check(file, &resolver);
        findings.extend(checked.problems.into_iter().map(|it| it.into_finding()).chain(checked.undecided));
        suspects.extend(checked.suspects);
    }
    let (callers, mut found) = (Callers::new(suspects), Convictions::default());
    let others =
        std::iter::once_with(|| hierarchy.names()).flatten().filter(|name| !names.contains(&name[..]));
    let others = others.filter_map(|name| resolver.class_file(&name));
    let mut all = files.iter().map(|&file| file.into()).chain(others);
    while callers.is_open(&found)
        && let Some(file) = all.next()
    {
        callers.convict(callers.scan(&file, linker.reach(), &resolver), resolver.jvm(), &mut found);
    }
    findings.extend(callers.problems(found).map(|(_, problem)| problem.into_finding()));
    Ok(findings)
}

//! What Java checks in a jar, apart from its classes: the manifest's syntax, signatures, sealed
//! packages and `INDEX.LIST`.
//!
//! Only classes that Java loads count. A hidden copy splits no package, and breaks no signature.

pub(crate) mod codes;
mod index;
mod packages;
mod signing;

pub(crate) use self::index::indexed_jars;
use self::signing::Signing;
use super::archive::{Archive, Manifest};
use super::class_path::{ClassEntry, ClassPath};
use crate::jvm::finding::{Cause, Fault, Subject};
use crate::jvm::{Finding, JvmError};
use crate::text::DiagnosticCode;

/// A finding, after the name of the jar that it is about.
pub(crate) type JarFinding = (String, Finding);

/// A jar, a folder or a lone class file: what Java calls a code source.
struct CodeSource<'a> {
    name: String,
    archive: Option<Archive>,
    manifest: Manifest,
    signing: Option<Signing>,
    /// At least one. Hidden and unused ones too, since it is slow to tell and rarely matters.
    classes: Vec<ClassEntry<'a>>,
}

/// What is wrong with the jars that hold a class that `is_used`.
pub(crate) fn jar_findings(class_path: &ClassPath, is_used: &dyn Fn(&ClassEntry) -> bool) -> Vec<JarFinding> {
    let counts = |class: &ClassEntry| is_used(class) && !class.is_hidden();
    let sources = code_sources(class_path);
    let mut findings = Vec::new();
    for source in &sources {
        let faults = unreadable_manifest(source, &counts).into_iter().chain(signing::check(source, &counts));
        findings.extend(faults.map(|fault| (source.name.clone(), fault.into())));
    }
    findings.extend(packages::check(&sources, &counts));
    findings.extend(index::check(&sources, class_path, &counts));
    findings
}

/// In the order of the class path.
fn code_sources(class_path: &ClassPath) -> Vec<CodeSource<'_>> {
    let mut sources = Vec::<CodeSource>::new();
    let classes = class_path.classes().chain(class_path.library_classes());
    for class in classes.filter(|class| !class.is_failure() && class.name() != "module-info") {
        match sources.last_mut() {
            Some(source) if source.classes[0].has_container_of(&class) => source.classes.push(class),
            _ => sources.push(CodeSource::starting_with(class)),
        }
    }
    sources
}

impl<'a> CodeSource<'a> {
    fn starting_with(class: ClassEntry<'a>) -> Self {
        let archive = class.input().archive().filter(|archive| !archive.is_jmod()).cloned();
        CodeSource {
            name: class.container(),
            manifest: archive.as_ref().map(Archive::manifest).unwrap_or_default(),
            signing: archive.as_ref().and_then(Signing::of),
            archive,
            classes: vec![class],
        }
    }

    fn fault(&self, error: JvmError, code: &'static DiagnosticCode, message: String) -> Fault {
        Fault::thrown(error, Cause::BadJar, Subject::Jar(self.name.clone()), code, message)
    }
}

fn unreadable_manifest(source: &CodeSource, counts: &dyn Fn(&ClassEntry) -> bool) -> Option<Fault> {
    let error = source.manifest.error.as_ref()?;
    // Java reads the manifest to follow its Class-Path, to check a signature and to define a package.
    let is_always_read = source.manifest.get("Class-Path").is_some() || source.signing.is_some();
    let is_lost = |class: &&ClassEntry| (is_always_read || !class.package().is_empty()) && counts(class);
    let lost = source.classes.iter().find(is_lost)?;
    let message = format!("Java cannot read the manifest of {}: {error}", source.name);
    let fault = source.fault(JvmError::NoClassDefFound, codes::UNREADABLE_MANIFEST, message);
    Some(fault.note(format!("so it does not load the jar's classes, such as {}", lost.name())))
}

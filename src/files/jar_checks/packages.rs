//! What a class loader asks of the classes of one package: that they have the same signers and, if
//! the package is sealed, the same code source.

use hashbrown::{HashMap, HashSet};

use super::signing::unless_weak;
use super::{CodeSource, JarFinding, codes};
use crate::files::archive::{Manifest, Signer};
use crate::files::class_path::ClassEntry;
use crate::jvm::JvmError;
use crate::jvm::finding::{Cause, Fault, Subject};
use crate::text::{DiagnosticCode, mutf8};

/// A class of a package that is sealed or signed somewhere.
struct Packaged<'a> {
    class: &'a ClassEntry<'a>,
    source: &'a CodeSource<'a>,
    is_sealed: bool,
    signers: Vec<&'a Signer>,
}

pub(crate) fn check(sources: &[CodeSource], counts: &dyn Fn(&ClassEntry) -> bool) -> Vec<JarFinding> {
    let seals: Vec<_> = sources.iter().map(|source| Seals::of(&source.manifest)).collect();
    let mut guarded = HashSet::new();
    for (source, seals) in sources.iter().zip(&seals) {
        if source.signing.is_none() && seals.is_empty() {
            continue;
        }
        let packages = source.classes.iter().map(ClassEntry::package);
        guarded.extend(packages.filter(|package| source.signing.is_some() || seals.has(package)));
    }
    if guarded.is_empty() {
        return Vec::new();
    }
    let mut packages = Vec::<Vec<Packaged>>::new();
    let mut numbers = HashMap::new();
    for (source, seals) in sources.iter().zip(&seals).filter(|(source, _)| can_load(source)) {
        for class in source.classes.iter().filter(|class| guarded.contains(class.package()) && counts(class))
        {
            let signers = source.signing.as_ref().map(|it| it.signers_of(class)).unwrap_or_default();
            let packaged = Packaged { class, source, is_sealed: seals.has(class.package()), signers };
            let number = *numbers.entry((class.package(), class.loader())).or_insert(packages.len());
            if number == packages.len() {
                packages.push(Vec::new());
            }
            packages[number].push(packaged);
        }
    }
    packages.iter().filter_map(|classes| broken_seal(classes).or_else(|| mixed_signers(classes))).collect()
}

/// A jar from which nothing loads has a finding of its own.
fn can_load(source: &CodeSource) -> bool {
    source.manifest.error.is_none() && source.signing.as_ref().is_none_or(|signing| !signing.is_refused())
}

/// The packages that a manifest seals.
struct Seals<'a> {
    by_default: bool,
    by_package: HashMap<&'a str, bool>,
}

impl<'a> Seals<'a> {
    fn of(manifest: &'a Manifest) -> Self {
        let is_true = |value: &str| value.eq_ignore_ascii_case("true");
        let stated = manifest.entries.iter().filter_map(|section| {
            let package = section.get("Name")?.strip_suffix('/')?;
            Some((package, is_true(section.get("Sealed")?)))
        });
        Seals { by_default: manifest.get("Sealed").is_some_and(is_true), by_package: stated.collect() }
    }

    fn is_empty(&self) -> bool {
        !self.by_default && self.by_package.is_empty()
    }

    fn has(&self, package: &str) -> bool {
        !package.is_empty() && self.by_package.get(package).copied().unwrap_or(self.by_default)
    }
}

fn broken_seal(classes: &[Packaged]) -> Option<JarFinding> {
    let sealed = classes.iter().find(|it| it.is_sealed)?;
    let other = classes.iter().find(|it| it.source.name != sealed.source.name)?;
    let message = format!(
        "package {} is sealed in {}, but {} comes from {}",
        sealed.class.package(),
        sealed.source.name,
        other.class.name(),
        other.source.name
    );
    let fault = fault(sealed, codes::SEALED_PACKAGE, message)
        .note(format!(
            "Java refuses whichever of {} and {} it loads second",
            sealed.class.name(),
            other.class.name()
        ))
        .help("this is often a mix of two versions of one library");
    Some((sealed.source.name.clone(), fault.into()))
}

fn mixed_signers(classes: &[Packaged]) -> Option<JarFinding> {
    let certificates =
        |it: &Packaged| Vec::from_iter(it.signers.iter().map(|signer| signer.certificate.clone()));
    let signed = classes.iter().find(|it| !it.signers.is_empty())?;
    let expected = certificates(signed);
    let other = classes.iter().find(|it| certificates(it) != expected)?;
    let message = format!(
        "{} of {} is signed, and {} of {} {}",
        signed.class.name(),
        signed.source.name,
        other.class.name(),
        other.source.name,
        if other.signers.is_empty() { "is not" } else { "has other signers" }
    );
    let fault = fault(signed, codes::MIXED_SIGNERS, message)
        .note("all classes of a package need the same signers, so Java refuses whichever it loads second");
    let fault = unless_weak(fault, signed.signers.iter().chain(&other.signers).copied());
    Some((signed.source.name.clone(), fault.into()))
}

fn fault(first: &Packaged, code: &'static DiagnosticCode, message: String) -> Fault {
    let package = Subject::Package { module: None, name: mutf8::encode(first.class.package()).into() };
    Fault::thrown(JvmError::Security, Cause::BadJar, package, code, message)
}

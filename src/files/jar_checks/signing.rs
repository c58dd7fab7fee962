//! The signatures of one jar: whether they fit it, and which classes they cover.

use hashbrown::HashSet;

use super::{CodeSource, codes};
use crate::files::archive::{
    Archive, BLOCK_EXTENSIONS, Manifest, Misfit, Signature, Signer, has_extension, signers_in,
};
use crate::files::class_path::ClassEntry;
use crate::files::input::Buffer;
use crate::jvm::JvmError;
use crate::jvm::finding::Fault;
use crate::limits;
use crate::text::counted;

pub(crate) struct Signing {
    digests: Signature,
    files: Vec<SignatureFile>,
}

/// An `.SF` file that a block signs. Java passes over any other.
struct SignatureFile {
    path: String,
    signers: Vec<Signer>,
    misfit: Option<Misfit>,
    /// The paths of the files that it covers.
    covered: HashSet<String>,
}

impl Signing {
    /// `None` if Java takes the jar for unsigned.
    pub(crate) fn of(archive: &Archive) -> Option<Signing> {
        archive.signature()?;
        let digests = Signature::new(archive.manifest_bytes()?);
        let entries = archive.entries().flatten().filter(|entry| entry.is_signature());
        let paths: Vec<String> = entries.filter_map(|entry| Some(entry.path()?.to_owned())).collect();
        let read = |path: &str| archive.read(path, limits::CLASS_SIZE)?.ok();
        let signature_file = |block_path: &String| {
            let wanted = format!("{}.SF", block_path.rsplit_once('.')?.0);
            let path = paths.iter().find(|path| path.eq_ignore_ascii_case(&wanted))?;
            let contents = Manifest::parse(&read(path)?);
            if contents.error.is_some() || contents.get("Signature-Version") != Some("1.0") {
                return None;
            }
            Some(SignatureFile {
                path: path.clone(),
                signers: signers_in(&read(block_path)?).filter(|signers| !signers.is_empty())?,
                misfit: digests.misfit(&contents),
                covered: contents.entries.iter().filter_map(|it| it.get("Name")).map(String::from).collect(),
            })
        };
        let blocks = paths.iter().filter(|path| has_extension(path, BLOCK_EXTENSIONS));
        let files: Vec<_> = blocks.filter_map(signature_file).collect();
        (!files.is_empty()).then_some(Signing { digests, files })
    }

    /// Whether the signature is one that a JVM refuses, so that it loads nothing from the jar.
    pub(crate) fn is_refused(&self) -> bool {
        self.files.iter().any(|file| file.misfit.is_some())
    }

    /// In the order of their certificates. A class that was added after signing has none.
    pub(crate) fn signers_of(&self, class: &ClassEntry) -> Vec<&Signer> {
        let input = class.input();
        let path = input.inner_path().unwrap_or_default();
        let covering = self.files.iter().filter(|file| file.covered.contains(path));
        let mut signers: Vec<_> = covering.flat_map(|file| &file.signers).collect();
        signers.sort_by_key(|signer| &signer.certificate);
        signers.dedup_by_key(|signer| &signer.certificate);
        signers
    }
}

pub(crate) fn check(source: &CodeSource, counts: &dyn Fn(&ClassEntry) -> bool) -> Option<Fault> {
    let signing = source.signing.as_ref()?;
    let classes: Vec<_> = source.classes.iter().filter(|class| counts(class)).collect();
    if classes.is_empty() {
        return None;
    }
    let misfit = signing.files.iter().find_map(|file| misfit(source, file));
    misfit.or_else(|| changed_classes(source, signing, &classes))
}

fn misfit(source: &CodeSource, file: &SignatureFile) -> Option<Fault> {
    let difference = match file.misfit.as_ref()? {
        Misfit::MainSection => "its main section is not the one that was signed".into(),
        Misfit::Missing(name) => format!("it has no section for {name}"),
        Misfit::Changed(name) => format!("its section for {name} is not the one that was signed"),
    };
    let message = format!("the signature {} of {} does not fit its manifest", file.path, source.name);
    let fault = source
        .fault(JvmError::Security, codes::STALE_SIGNATURE, message)
        .note(format!("{difference}, so Java loads no class from the jar"))
        .help("a jar that is merged from others must leave out their META-INF/*.SF, *.RSA, *.DSA and *.EC");
    Some(unless_weak(fault, &file.signers))
}

fn changed_classes(source: &CodeSource, signing: &Signing, classes: &[&ClassEntry]) -> Option<Fault> {
    let mut buffer = Buffer::default();
    let is_changed = |class: &&&ClassEntry| {
        let input = class.input();
        let path = input.inner_path().unwrap_or_default();
        let has_digest = |bytes| signing.digests.has_digest_of(path, bytes);
        !signing.signers_of(class).is_empty()
            && class.read_into(&mut buffer).ok().and_then(has_digest) == Some(false)
    };
    let changed: Vec<_> = classes.iter().filter(is_changed).collect();
    let first = changed.first()?;
    let what = match changed.len() {
        1 => format!("{} was", first.name()),
        count => format!("{}, such as {}, were", counted(count, "class"), first.name()),
    };
    let message = format!("{what} changed after {} was signed", source.name);
    let fault = source
        .fault(JvmError::Security, codes::STALE_SIGNATURE, message)
        .help("sign the jar again with jarsigner, or remove its signature");
    Some(unless_weak(fault, signing.signers_of(first)))
}

/// Whether a JDK honours MD5 or SHA-1 depends on its update, its settings and the signature's date.
pub(crate) fn unless_weak<'a>(fault: Fault, signers: impl IntoIterator<Item = &'a Signer>) -> Fault {
    if signers.into_iter().any(|signer| !signer.is_weak) {
        return fault;
    }
    let note = "it is signed with SHA-1 or MD5: a JDK throws java.lang.SecurityException, unless its \
        jdk.jar.disabledAlgorithms makes it take the jar for unsigned";
    fault.undecided().note(note)
}

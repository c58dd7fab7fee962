//! Whether a jar's signature still fits its files (JAR File Specification, "Signed JAR File").
//!
//! Only digests are compared. Whether the signer is genuine is the JVM's question.

mod block;

use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use hashbrown::HashMap;
use sha2::{Digest, Sha256, Sha384, Sha512};

pub(crate) use self::block::{Signer, signers_in};
use super::has_extension;
use super::manifest::{Manifest, ManifestSection};

/// The extensions of a signature block, which stands beside the `.SF` file that it signs.
pub(crate) const BLOCK_EXTENSIONS: &[&str] = &["RSA", "DSA", "EC"];

/// Whether the file at `path` is a part of a signature. A manifest's digests are none, for nothing
/// checks them in an unsigned jar.
pub(crate) fn is_signature(path: &str) -> bool {
    path.split_once('/').is_some_and(|(folder, file)| {
        let has_prefix = file.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("SIG-"));
        folder.eq_ignore_ascii_case("META-INF")
            && !file.contains('/')
            && (has_prefix || has_extension(file, &["SF"]) || has_extension(file, BLOCK_EXTENSIONS))
    })
}

/// The digests in the manifest of a signed jar.
pub(crate) struct Signature {
    manifest: Vec<u8>,
    main_range: Range<usize>,
    by_path: HashMap<String, Vec<ManifestSection>>,
}

/// Why a signature file does not fit the manifest beside it.
pub(crate) enum Misfit {
    MainSection,
    /// The manifest has no section of this name.
    Missing(String),
    Changed(String),
}

impl Signature {
    pub(crate) fn new(manifest: Vec<u8>) -> Self {
        let Manifest { main, entries, .. } = Manifest::parse(&manifest);
        let mut by_path = HashMap::<String, Vec<_>>::new();
        for section in entries {
            by_path.entry_ref(section.get("Name").unwrap_or_default()).or_default().push(section);
        }
        Signature { manifest, main_range: main.range, by_path }
    }

    /// Whether the jar can hold this file, and a JVM still accept the signature.
    pub(crate) fn allows(&self, path: &str, contents: &[u8]) -> bool {
        if is_signature(path) && has_extension(path, &["SF"]) {
            return self.misfit(&Manifest::parse(contents)).is_none();
        }
        // The classes of a package must all be signed, but a resource need not be.
        self.has_digest_of(path, contents).unwrap_or(!path.ends_with(".class"))
    }

    /// Whether the manifest has a section for `path`.
    pub(crate) fn covers(&self, path: &str) -> bool {
        self.by_path.contains_key(path)
    }

    /// `None` if the manifest has no digest for `path`.
    pub(crate) fn has_digest_of(&self, path: &str, contents: &[u8]) -> Option<bool> {
        self.by_path.get(path)?.iter().rev().find_map(|section| matches(section, "-Digest", contents))
    }

    /// What makes a JVM refuse the whole jar, if it has this signature file.
    pub(crate) fn misfit(&self, signature_file: &Manifest) -> Option<Misfit> {
        if matches(&signature_file.main, "-Digest-Manifest", &self.manifest) == Some(true) {
            return None;
        }
        // A second signer adds to the manifest, so the parts that the first one signed are compared.
        let main = &self.manifest[self.main_range.clone()];
        if matches(&signature_file.main, "-Digest-Manifest-Main-Attributes", main) == Some(false) {
            return Some(Misfit::MainSection);
        }
        signature_file.entries.iter().find_map(|signed| {
            let name = signed.get("Name")?;
            let Some(sections) = self.by_path.get(name) else { return Some(Misfit::Missing(name.into())) };
            let parts: Vec<_> =
                sections.iter().map(|section| &self.manifest[section.range.clone()]).collect();
            let is_changed = matches(signed, "-Digest", &parts.concat()) == Some(false);
            is_changed.then(|| Misfit::Changed(name.into()))
        })
    }
}

/// Compares `bytes` with a digest whose name is an algorithm and `suffix`, if the section has one.
fn matches(section: &ManifestSection, suffix: &str, bytes: &[u8]) -> Option<bool> {
    let suffix = suffix.to_ascii_uppercase();
    section.headers.iter().find_map(|(name, stated)| {
        let digest = match &name.to_ascii_uppercase().strip_suffix(&suffix)?.replace('-', "")[..] {
            "SHA" | "SHA1" => sha1::Sha1::digest(bytes).to_vec(),
            "SHA256" => Sha256::digest(bytes).to_vec(),
            "SHA384" => Sha384::digest(bytes).to_vec(),
            "SHA512" => Sha512::digest(bytes).to_vec(),
            _ => return None,
        };
        Some(BASE64.encode(digest) == stated.trim())
    })
}

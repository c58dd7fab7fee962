//! Whether a jar's signature still fits its files (JAR File Specification, "Signed JAR File").
//!
//! Only digests are compared. Whether the signer is genuine is the JVM's question.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use hashbrown::HashMap;
use sha2::{Digest, Sha256, Sha384, Sha512};

use super::manifest::{Section, value};
use super::{Manifest, has_extension};

/// Whether the file at `path` is a part of a signature. A manifest's digests are none, for nothing
/// checks them in an unsigned jar.
pub fn is_signature(path: &str) -> bool {
    path.split_once('/').is_some_and(|(folder, file)| {
        let has_prefix = file.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("SIG-"));
        folder.eq_ignore_ascii_case("META-INF")
            && !file.contains('/')
            && (has_prefix || has_extension(file, &["SF", "RSA", "DSA", "EC"]))
    })
}

/// The digests in the manifest of a signed jar.
pub struct Signature {
    manifest: Vec<u8>,
    main_length: usize,
    by_path: HashMap<String, Section>,
}

impl Signature {
    pub fn new(manifest: Vec<u8>) -> Self {
        let Manifest { main_length, entries, .. } = Manifest::parse(&manifest);
        let named = |section: Section| Some((value(&section, "Name")?.into(), section));
        Signature { manifest, main_length, by_path: entries.into_iter().filter_map(named).collect() }
    }

    /// Whether the jar can hold this file, and a JVM still accept the signature.
    pub fn allows(&self, path: &str, contents: &[u8]) -> bool {
        if is_signature(path) && has_extension(path, &["SF"]) {
            // A second signer adds to the manifest, and leaves its main section alone.
            let main = Manifest::parse(contents).main;
            let start = &self.manifest[..self.main_length];
            return matches(&main, "-Digest-Manifest", &self.manifest) != Some(false)
                || matches(&main, "-Digest-Manifest-Main-Attributes", start) == Some(true);
        }
        // The classes of a package must all be signed, but a resource need not be.
        let digest = self.by_path.get(path).and_then(|section| matches(section, "-Digest", contents));
        digest.unwrap_or(!path.ends_with(".class"))
    }
}

/// Compares `bytes` with a digest whose name is an algorithm and `suffix`, if the section has one.
fn matches(section: &Section, suffix: &str, bytes: &[u8]) -> Option<bool> {
    section.iter().find_map(|(name, stated)| {
        let digest = match &name.strip_suffix(suffix)?.replace('-', "").to_ascii_uppercase()[..] {
            "SHA" | "SHA1" => sha1::Sha1::digest(bytes).to_vec(),
            "SHA256" => Sha256::digest(bytes).to_vec(),
            "SHA384" => Sha384::digest(bytes).to_vec(),
            "SHA512" => Sha512::digest(bytes).to_vec(),
            _ => return None,
        };
        Some(BASE64.encode(digest) == *stated)
    })
}

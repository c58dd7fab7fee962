//! The fuzz target for containers. It is built only by `cargo fuzz`.

use super::archive::{Archive, Inflater, Manifest, Signature, rewrite};
use super::image::Image;
use super::index;

/// Any bytes are read, or refused, as an archive, a manifest, a JDK image and a tree's index.
pub fn container(bytes: &[u8]) {
    if let Ok(archive) = Archive::new("fuzz.jar".into(), bytes.to_vec()) {
        let mut inflater = Inflater::default();
        for entry in archive.entries().flatten() {
            _ = (entry.read(1 << 20, &mut inflater), entry.stamp(), entry.open_archive());
            entry.path().map(|path| archive.read(&path, 1 << 20));
        }
        _ = rewrite(&archive, &[("A.class".into(), Some(Vec::new()))].into(), std::io::sink());
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Some(image) = Image::open(file.path()) {
        image.paths().for_each(|path| _ = image.read(&path, &mut Vec::new()).is_some());
    }
    index::rows(&crate::text::Source::new("", bytes), file.path()).for_each(drop);
    Manifest::parse(bytes).class_path(file.path());
    Signature::new(bytes.into()).allows("META-INF/A.SF", bytes);
}

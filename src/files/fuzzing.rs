//! The fuzz target for containers. It is built only by `cargo fuzz`.

use super::archive::{Archive, Inflater};
use super::class_path::image::Image;
use super::index;

/// Any bytes are read, or refused, as an archive, a JDK image and a tree's index.
pub fn container(bytes: &[u8]) {
    if let Ok(archive) = Archive::new("fuzz.jar".into(), bytes.to_vec()) {
        let mut inflater = Inflater::default();
        for entry in archive.entries().flatten() {
            _ = (entry.read(1 << 20, &mut inflater), entry.stamp());
            entry.path().map(|path| archive.read(&path, 1 << 20));
        }
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Some(image) = Image::open(file.path()) {
        image.paths().for_each(|path| _ = image.read(&path));
    }
    _ = index::parse(&String::from_utf8_lossy(bytes), file.path());
}

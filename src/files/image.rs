//! Reads a JDK's `lib/modules` image through its own hash table.
//!
//! The file has a header of seven words, a table of redirections, a table of offsets of *locations*,
//! the locations, the strings, and the resources. Words are in the byte order of the JDK's machine.
//! The resources are read and not taken from the map, where their pages would stay resident.
//! A path here starts with the module: `java.base/java/lang/Object.class`.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use memmap2::Mmap;

use super::archive::codec::Decompressor;
use super::archive::storage::{Handle, Storage};
use crate::classfile::names::dotted;
use crate::limits;

const MAGIC: u32 = 0xCAFE_DADA;
const MAJOR_VERSION: usize = 1;
const HEADER_SIZE: usize = 28;
const HASH_PRIME: u32 = 0x0100_0193;

/// The attributes of a location, by their kinds. The first four are offsets of strings.
type ImageLocation = [usize; 8];
const MODULE: usize = 1;
const PARENT: usize = 2;
const BASE: usize = 3;
const EXTENSION: usize = 4;
const OFFSET: usize = 5;
const COMPRESSED_SIZE: usize = 6;
const SIZE: usize = 7;

pub(crate) struct Image {
    path: PathBuf,
    map: Mmap,
    storage: Storage,
    is_big_endian: bool,
    table_length: usize,
    locations: usize,
    strings: Range<usize>,
}

/// An open file and its buffers, reused from one resource to the next.
#[derive(Default)]
pub(crate) struct ImageReader {
    handle: Handle,
    stored: Vec<u8>,
    inflated: Vec<u8>,
}

impl Image {
    pub(crate) fn is_magic(bytes: &[u8]) -> bool {
        bytes == MAGIC.to_le_bytes() || bytes == MAGIC.to_be_bytes()
    }

    /// `None` unless it is an image from which `java/lang/Object` can be read.
    pub(crate) fn open(path: &Path) -> Option<Image> {
        let file = File::open(path).ok()?;
        // SAFETY: the bytes are only read, and every offset is checked. A JDK does not change in use.
        #[allow(unsafe_code)]
        let map = unsafe { Mmap::map(&file) }.ok()?;
        let is_big_endian = map.starts_with(&MAGIC.to_be_bytes());
        let storage = Storage::on_disk(path).ok()?;
        let mut image = Image {
            path: path.into(),
            map,
            storage,
            is_big_endian,
            table_length: 0,
            locations: 0,
            strings: 0..0,
        };
        let header = |number: usize| Some(image.word(&image.map, 4 * number)? as usize);
        (header(0)? == MAGIC as usize && header(1)? >> 16 == MAJOR_VERSION).then_some(())?;
        let table_length = header(4)?;
        let locations_size = header(5)?;
        let strings_size = header(6)?;
        image.table_length = table_length;
        image.locations = table_length.checked_mul(8)?.checked_add(HEADER_SIZE)?;
        let strings = image.locations.checked_add(locations_size)?;
        image.strings = strings..strings.checked_add(strings_size)?;
        image.find("java.base", "java/lang/Object.class").map(|_| image)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    fn word(&self, bytes: &[u8], offset: usize) -> Option<u32> {
        let bytes = *bytes.get(offset..)?.first_chunk()?;
        Some(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn string(&self, offset: usize) -> Option<&str> {
        let rest = self.map.get(self.strings.clone())?.get(offset..)?;
        str::from_utf8(&rest[..memchr::memchr(0, rest)?]).ok()
    }

    /// The pairs of words that a package such as `java/lang` has: one for each module with files in
    /// or below it, of which the first word is 0 if it has some in it, and the second is its name.
    fn rows_of(&self, package: &str) -> impl Iterator<Item = [u32; 2]> {
        let rows = self.listing(&["/packages/", &dotted(package)]).chunks_exact(8);
        rows.filter_map(|pair| Some([self.word(pair, 0)?, self.word(pair, 4)?]))
    }

    /// Whether some module has files in or below a folder such as `java/lang`.
    pub(crate) fn has_folder(&self, folder: &str) -> bool {
        self.rows_of(folder).next().is_some()
    }

    /// The path of each module's `module-info.class`.
    pub(crate) fn descriptor_paths(&self) -> impl Iterator<Item = String> {
        let offsets = self.listing(&["/modules"]).chunks_exact(4).filter_map(|word| self.word(word, 0));
        let modules = offsets.filter_map(|offset| self.path_of(&self.location_at(offset)?));
        modules.map(|module| module + "/module-info.class")
    }

    /// The contents of one of the entries with which the image lists its own folders.
    fn listing(&self, name: &[&str]) -> &[u8] {
        let contents = self.find_name(name).and_then(|location| self.map.get(self.range_of(&location)?));
        contents.unwrap_or_default()
    }

    /// The whole path of a file such as `java/lang/String.class`, in whichever module has it.
    pub(crate) fn locate(&self, path: &str) -> Option<String> {
        let mut modules =
            self.rows_of(path.rsplit_once('/')?.0).filter_map(|[_, name]| self.string(name as usize));
        Some([modules.find(|module| self.find(module, path).is_some())?, "/", path].concat())
    }

    pub(crate) fn read<'a>(&self, path: &str, reader: &'a mut ImageReader) -> Option<&'a [u8]> {
        let (module, path) = path.split_once('/')?;
        let location = self.find(module, path).filter(|location| location[SIZE] <= limits::CLASS_SIZE)?;
        let range = self.range_of(&location).filter(|range| range.end <= self.map.len())?;
        let ImageReader { handle, stored, inflated } = reader;
        stored.resize(range.len(), 0);
        self.storage.read(range.start as u64, stored, handle).ok()?;
        if location[COMPRESSED_SIZE] == 0 {
            return Some(stored);
        }
        // `jlink` compresses with zlib, after a header of its own. Its other compression is not read.
        const HEADERS_SIZE: usize = 29 + 2;
        inflated.resize(location[SIZE], 0);
        let length = Decompressor::default().inflate(stored.get(HEADERS_SIZE..)?, inflated).ok()?;
        (length == location[SIZE]).then_some(inflated)
    }

    /// Where a resource is in the file.
    fn range_of(&self, location: &ImageLocation) -> Option<Range<usize>> {
        let size = if location[COMPRESSED_SIZE] > 0 { location[COMPRESSED_SIZE] } else { location[SIZE] };
        let start = self.strings.end.checked_add(location[OFFSET])?;
        Some(start..start.checked_add(size)?)
    }

    fn files(&self) -> impl Iterator<Item = ImageLocation> {
        let locations = (0..self.table_length).map_while(|slot| self.location(slot));
        locations
            .filter(|location| !matches!(self.string(location[MODULE]), Some("packages" | "modules" | "")))
    }

    /// The package of each class.
    pub(crate) fn packages(&self) -> impl Iterator<Item = &str> {
        let classes = self.files().filter(|location| self.string(location[EXTENSION]) == Some("class"));
        classes.filter_map(|location| self.string(location[PARENT]))
    }

    /// The paths of all files, sorted.
    pub(crate) fn paths(&self) -> impl Iterator<Item = String> + use<> {
        let path = |location: ImageLocation| {
            Some([self.string(location[MODULE])?, "/", &self.path_of(&location)?].concat())
        };
        let mut paths: Vec<_> = self.files().filter_map(path).collect();
        paths.sort_unstable();
        paths.into_iter()
    }

    fn find(&self, module: &str, path: &str) -> Option<ImageLocation> {
        self.find_name(&["/", module, "/", path])
    }

    /// The whole name is given in parts.
    fn find_name(&self, parts: &[&str]) -> Option<ImageLocation> {
        let name = || parts.iter().flat_map(|part| part.bytes());
        let slot = |seed: u32| {
            let hash = name().fold(seed, |hash, byte| hash.wrapping_mul(HASH_PRIME) ^ u32::from(byte));
            ((hash & 0x7FFF_FFFF) as usize).checked_rem(self.table_length)
        };
        let location =
            self.location(match self.word(&self.map, HEADER_SIZE + 4 * slot(HASH_PRIME)?)? as i32 {
                0 => return None,
                direct @ ..0 => !direct as usize,
                seed => slot(seed as u32)?,
            })?;
        let module = self.string(location[MODULE])?;
        let slash = if module.is_empty() { "" } else { "/" };
        let path = self.path_of(&location)?;
        [slash, module, slash, &path].into_iter().flat_map(str::bytes).eq(name()).then_some(location)
    }

    fn location(&self, slot: usize) -> Option<ImageLocation> {
        self.location_at(self.word(&self.map, HEADER_SIZE + 4 * (self.table_length + slot))?)
    }

    fn location_at(&self, offset: u32) -> Option<ImageLocation> {
        let mut rest = self.map.get(self.locations.checked_add(offset as usize)?..)?;
        let mut location = ImageLocation::default();
        // Each attribute has a byte for its kind and size, and then its value. Kind 0 ends them.
        while let Some(&header) = rest.split_off_first().filter(|&header| header >> 3 != 0) {
            let value = rest.split_off(..usize::from(header & 7) + 1)?;
            if let Some(attribute) = location.get_mut(usize::from(header >> 3)) {
                *attribute = value.iter().fold(0, |value, &byte| value << 8 | usize::from(byte));
            }
        }
        Some(location)
    }

    fn path_of(&self, location: &ImageLocation) -> Option<String> {
        let [parent, base, extension] = [PARENT, BASE, EXTENSION].map(|kind| self.string(location[kind]));
        let parent = parent?;
        let extension = extension?;
        let slash = if parent.is_empty() { "" } else { "/" };
        let dot = if extension.is_empty() { "" } else { "." };
        Some([parent, slash, base?, dot, extension].concat())
    }
}

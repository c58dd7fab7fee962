//! Reads a JDK's `lib/modules` image through its own hash table.
//!
//! The file has a header of seven words, a table of redirections, a table of offsets of *locations*,
//! the locations, the strings, and the resources. Words are in the byte order of the JDK's machine.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use memmap2::Mmap;

use crate::limits;

const MAGIC: u32 = 0xCAFE_DADA;
const MAJOR_VERSION: usize = 1;
const HEADER_SIZE: usize = 28;
const HASH_PRIME: u32 = 0x0100_0193;

/// The attributes of a location, by their kinds. The first four are offsets of strings.
type Location = [usize; 8];
const MODULE: usize = 1;
const PARENT: usize = 2;
const BASE: usize = 3;
const EXTENSION: usize = 4;
const OFFSET: usize = 5;
const COMPRESSED_SIZE: usize = 6;
const SIZE: usize = 7;

pub struct Image {
    map: Mmap,
    is_big_endian: bool,
    table_length: usize,
    locations: usize,
    strings: Range<usize>,
}

impl Image {
    /// `None` unless it is an image from which `java/lang/Object` can be read.
    pub fn open(path: &Path) -> Option<Image> {
        let file = File::open(path).ok()?;
        // SAFETY: the bytes are only read, and every offset is checked. A JDK does not change in use.
        #[allow(unsafe_code)]
        let map = unsafe { Mmap::map(&file) }.ok()?;
        let is_big_endian = map.starts_with(&MAGIC.to_be_bytes());
        let mut image = Image { map, is_big_endian, table_length: 0, locations: 0, strings: 0..0 };
        let header = |number: usize| Some(image.word(&image.map, 4 * number)? as usize);
        (header(0)? == MAGIC as usize && header(1)? >> 16 == MAJOR_VERSION).then_some(())?;
        let (table_length, locations_size, strings_size) = (header(4)?, header(5)?, header(6)?);
        image.table_length = table_length;
        image.locations = table_length.checked_mul(8)?.checked_add(HEADER_SIZE)?;
        let strings = image.locations.checked_add(locations_size)?;
        image.strings = strings..strings.checked_add(strings_size)?;
        image.find("java.base", "java/lang/Object.class").map(|_| image)
    }

    fn word(&self, bytes: &[u8], offset: usize) -> Option<u32> {
        let bytes = *bytes.get(offset..)?.first_chunk()?;
        Some(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn string(&self, offset: usize) -> Option<&str> {
        let rest = self.map.get(self.strings.clone())?.get(offset..)?;
        str::from_utf8(&rest[..memchr::memchr(0, rest)?]).ok()
    }

    /// A file such as `java/lang/String.class`, from whichever module has it.
    pub fn read(&self, path: &str) -> Option<Vec<u8>> {
        let package = path.rsplit_once('/')?.0.replace('/', ".");
        // A package's resource has a pair of words for each module, of which one is the module's name.
        let modules = self.find("packages", &package)?;
        (modules.chunks_exact(8).flat_map(|pair| [4, 0].map(|offset| self.word(pair, offset))))
            .find_map(|name| self.find(self.string(name? as usize)?, path))
    }

    /// The paths of all files, without their modules.
    pub fn paths(&self) -> impl Iterator<Item = String> {
        let locations = (0..self.table_length).map_while(|slot| self.location(slot));
        let is_file =
            |location: &Location| !matches!(self.string(location[MODULE]), Some("packages" | "modules"));
        locations.filter(is_file).filter_map(|location| self.path_of(&location))
    }

    fn find(&self, module: &str, path: &str) -> Option<Vec<u8>> {
        let slot = |seed: u32| {
            let name = ["/", module, "/", path].into_iter().flat_map(str::bytes);
            let hash = name.fold(seed, |hash, byte| hash.wrapping_mul(HASH_PRIME) ^ u32::from(byte));
            ((hash & 0x7FFF_FFFF) as usize).checked_rem(self.table_length)
        };
        let location =
            self.location(match self.word(&self.map, HEADER_SIZE + 4 * slot(HASH_PRIME)?)? as i32 {
                0 => return None,
                direct @ ..0 => !direct as usize,
                seed => slot(seed as u32)?,
            })?;
        (self.string(location[MODULE])? == module && self.path_of(&location)? == path).then_some(())?;
        let bytes = self.map.get(self.strings.end.checked_add(location[OFFSET])?..)?;
        (location[SIZE] <= limits::CLASS_SIZE).then_some(())?;
        match location[COMPRESSED_SIZE] {
            0 => Some(bytes.get(..location[SIZE])?.to_vec()),
            size => inflate(bytes.get(..size)?, location[SIZE]),
        }
    }

    fn location(&self, slot: usize) -> Option<Location> {
        let offset = self.word(&self.map, HEADER_SIZE + 4 * (self.table_length + slot))?;
        let mut rest = self.map.get(self.locations.checked_add(offset as usize)?..)?;
        let mut location = Location::default();
        // Each attribute has a byte for its kind and size, and then its value. Kind 0 ends them.
        while let Some(&header) = rest.split_off_first().filter(|&header| header >> 3 != 0) {
            let value = rest.split_off(..usize::from(header & 7) + 1)?;
            if let Some(attribute) = location.get_mut(usize::from(header >> 3)) {
                *attribute = value.iter().fold(0, |value, &byte| value << 8 | usize::from(byte));
            }
        }
        Some(location)
    }

    fn path_of(&self, location: &Location) -> Option<String> {
        let [parent, base, extension] = [PARENT, BASE, EXTENSION].map(|kind| self.string(location[kind]));
        let (parent, extension) = (parent?, extension?);
        let (slash, dot) =
            (if parent.is_empty() { "" } else { "/" }, if extension.is_empty() { "" } else { "." });
        Some([parent, slash, base?, dot, extension].concat())
    }
}

/// A resource of an image that `jlink` compressed with zip. Its other compression is not read.
fn inflate(resource: &[u8], size: usize) -> Option<Vec<u8>> {
    const COMPRESSION_HEADER_SIZE: usize = 29;
    let (deflated, mut bytes) = (resource.get(COMPRESSION_HEADER_SIZE..)?, vec![0; size]);
    (libdeflater::Decompressor::new().zlib_decompress(deflated, &mut bytes).ok()? == size).then_some(bytes)
}

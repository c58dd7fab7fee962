//! Zip archives for tests, made and read without the code under test.

use rawzip::{CompressionMethod, ZipArchive};

/// An entry with all that must survive a round trip.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
    pub contents: Vec<u8>,
    pub stored: bool,
    /// The MS-DOS date in the upper half, and the time in the lower.
    pub time: u32,
}

impl Entry {
    pub fn new(name: &str, contents: impl AsRef<[u8]>) -> Entry {
        Entry { name: name.into(), contents: contents.as_ref().into(), stored: false, time: 0x5821_6000 }
    }

    pub fn stored(self) -> Entry {
        Entry { stored: true, ..self }
    }
}

/// Writes any names at all, even twice.
pub fn pack(entries: &[Entry]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    let mut compressor = libdeflater::Compressor::default();
    for entry in entries {
        let mut data = entry.contents.clone();
        if !entry.stored {
            data = vec![0; compressor.deflate_compress_bound(data.len())];
            let length = compressor.deflate_compress(&entry.contents, &mut data).unwrap();
            data.truncate(length);
        }
        let numbers =
            [entry.time, libdeflater::crc32(&entry.contents), data.len() as u32, entry.contents.len() as u32];
        let mut fields = vec![20, 0, 0, 8, if entry.stored { 0 } else { 8 }, 0];
        fields.extend(numbers.map(u32::to_le_bytes).as_flattened());
        fields.extend((entry.name.len() as u32).to_le_bytes());
        let (name, offset) = (entry.name.as_bytes(), (file.len() as u32).to_le_bytes());
        directory.extend([b"PK\x01\x02\x14\0", &fields[..], &[0; 10], &offset, name].concat());
        file.extend([b"PK\x03\x04", &fields[..], name, &data].concat());
    }
    let count = (entries.len() as u16).to_le_bytes();
    let place = [directory.len() as u32, file.len() as u32].map(u32::to_le_bytes);
    [&file[..], &directory, b"PK\x05\x06\0\0\0\0", &count, &count, place.as_flattened(), &[0, 0]].concat()
}

pub fn unpack(bytes: &[u8]) -> Vec<Entry> {
    let archive = ZipArchive::from_slice(bytes).unwrap();
    let mut decompressor = libdeflater::Decompressor::new();
    let read = |record: rawzip::ZipFileHeaderRecord| {
        let (stored, time) =
            (record.compression_method() == CompressionMethod::STORE, record.last_modified_dos());
        let data = archive.get_entry(record.wayfinder()).unwrap().data();
        let mut contents = data.to_vec();
        if !stored {
            contents = vec![0; record.uncompressed_size_hint() as usize];
            decompressor.deflate_decompress(data, &mut contents).unwrap();
        }
        assert_eq!(libdeflater::crc32(&contents), record.crc32());
        let name = String::from_utf8_lossy(record.file_path().as_bytes()).into_owned();
        Entry {
            name,
            contents,
            stored,
            time: u32::from(time.packed_date()) << 16 | u32::from(time.packed_time()),
        }
    };
    archive.entries().map(Result::unwrap).map(read).collect()
}

pub fn names(bytes: &[u8]) -> Vec<String> {
    unpack(bytes).into_iter().map(|entry| entry.name).collect()
}

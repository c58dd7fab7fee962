//! What a JVM gets out of a file whose counts and lengths do not add up. It reads from the start, so
//! it may fail for another reason first, or not notice.

use crate::classfile::attribute::AttributeKind;
use crate::classfile::{Attributes, MAGIC, Pool, Reader, Version};
use crate::jvm::Jvm;

fn read_version(reader: &mut Reader) -> Option<Version> {
    let _ = reader.u4().filter(|&magic| magic == MAGIC)?;
    let minor = reader.u2()?;
    Some(Version::new(reader.u2()?, minor))
}

pub(crate) fn version(bytes: &[u8]) -> Option<Version> {
    read_version(&mut Reader::new(bytes, 0))
}

/// The pool, and a reader at `interfaces_count`.
fn read_head(bytes: &[u8]) -> Option<(Pool<'_>, Reader<'_>)> {
    let mut reader = Reader::new(bytes, 0);
    read_version(&mut reader)?;
    let pool = Pool::read(&mut reader).ok()?;
    let _flags = reader.u2()?;
    let _this_class = reader.u2()?;
    let _super_class = reader.u2()?;
    Some((pool, reader))
}

/// The class with the interfaces that are there, and without fields, methods or attributes.
pub(crate) fn head(bytes: &[u8]) -> Option<Vec<u8>> {
    const NO_MEMBERS_OR_ATTRIBUTES: &[u8] = &[0; 6];
    let (_, mut reader) = read_head(bytes)?;
    let before = &bytes[..reader.offset()];
    let count = usize::from(reader.u2()?).min(reader.rest().len() / 2);
    Some([before, &(count as u16).to_be_bytes(), reader.take(2 * count)?, NO_MEMBERS_OR_ATTRIBUTES].concat())
}

/// The class with the length that this JVM assumes for EnclosingMethod, if it states another.
pub(crate) fn as_read_by(jvm: Jvm, bytes: &[u8]) -> Option<Vec<u8>> {
    const LENGTH: u32 = 4;
    let kind = AttributeKind::EnclosingMethod;
    let version = version(bytes)?;
    if jvm.for_class(version).checks_length_of_enclosing_method() || version.major < kind.since() {
        return None;
    }
    let (pool, mut reader) = read_head(bytes)?;
    (0..reader.u2()?).try_for_each(|_| reader.u2().map(drop))?;
    for _fields_then_methods in 0..2 {
        for _ in 0..reader.u2()? {
            let _flags = reader.u2()?;
            let _name = reader.u2()?;
            let _descriptor = reader.u2()?;
            Attributes::read(&mut reader, &pool).ok()?;
        }
    }
    for _ in 0..reader.u2()? {
        let name = pool.utf8(reader.u2()?)?;
        let offset = reader.offset();
        let length = reader.u4()?;
        if name == kind.name().as_bytes() {
            return (length != LENGTH)
                .then(|| [&bytes[..offset], &LENGTH.to_be_bytes(), reader.rest()].concat());
        }
        reader.take(length as usize)?;
    }
    None
}

//! Java Card files: the components of a CAP archive, and export files.
//!
//! Fields have the names that the Java Card Virtual Machine Specification gives them.

mod bytecode;
mod components;
mod decoder;
mod export;

use super::writer::JcodWriter;
use crate::classfile::{MAGIC, Malformed, Reader};
use crate::lang::jcod::codes;
use crate::text::{Diagnostic, Diagnostics, Location};
use components::CapFormat;
use decoder::Decoder;

const HEADER_MAGIC: u32 = 0xDECA_FFED;
const EXPORT_MAGIC: u32 = 0x00FA_CADE;

/// The bytes of a component's `tag` and `size`.
const HEAD_SIZE: usize = 3;

/// Whether this is the name of a CAP component or an export file.
pub(crate) fn is_java_card(path: &str) -> bool {
    let extension = path.rsplit_once('.').map_or("", |(_, extension)| extension);
    ["cap", "capx", "exp"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// The component beside this one that tells how to read it: only Descriptor knows where each method
/// ends, and only Header knows the format's version.
pub(crate) fn companion_path(path: &str) -> Option<String> {
    let (folder, name) = path.split_at(path.rfind(['/', '\\']).map_or(0, |slash| slash + 1));
    let (stem, extension) =
        name.rsplit_once('.').filter(|(_, extension)| extension.eq_ignore_ascii_case("cap"))?;
    let companion = match stem.to_ascii_lowercase().as_str() {
        "header" => return None,
        "method" => "Descriptor",
        _ => "Header",
    };
    Some(format!("{folder}{companion}.{extension}"))
}

/// Whether the content, or failing that the name, says that this is a Java Card file.
pub(crate) fn claims(bytes: &[u8], path: &str) -> bool {
    match Reader::new(bytes, 0).u4() {
        Some(MAGIC) => false,
        Some(EXPORT_MAGIC) => true,
        _ => is_java_card(path) || CapFormat::of_header(bytes).is_some(),
    }
}

pub(crate) fn print(
    writer: &mut JcodWriter,
    bytes: &[u8],
    companion: Option<&[u8]>,
    diagnostics: &mut Diagnostics,
) {
    let mut decoder = Decoder::new(writer, bytes);
    if bytes.starts_with(&EXPORT_MAGIC.to_be_bytes()) {
        decoder.whole("export file", export::export_file);
    } else {
        component(&mut decoder, bytes, companion);
    }
    diagnostics.extend(decoder.problems.iter().map(|problem| {
        Diagnostic::warning(codes::MALFORMED_CARD_FILE, Location::Byte(problem.offset), problem.to_string())
    }));
}

fn component<'a>(decoder: &mut Decoder<'a, '_>, bytes: &'a [u8], companion: Option<&[u8]>) {
    let &[tag, high, low, ref body @ ..] = bytes else {
        return decoder
            .whole("component", |decoder| Err(Malformed::cut_off(&decoder.reader, "tag and size")));
    };
    let name = components::name(tag);
    let size = u16::from_be_bytes([high, low]);
    let long_size =
        Reader::new(&bytes[1..], 1).u4().filter(|&size| size as usize == body.len().wrapping_sub(2));
    let is_long =
        long_size.is_some() && (usize::from(size) != body.len() || tag == components::STATIC_RESOURCES);
    if let Some(size) = long_size.filter(|_| is_long) {
        return long_component(decoder, bytes, size);
    }
    let (body, trailing) = body.split_at(body.len().min(size.into()));
    if body.len() < size.into() {
        decoder.report(Malformed::overrun(0, name, size.into(), body.len()));
    }
    decoder.writer.open_headed("Component(", tag.into(), size.into(), body.len());
    decoder.writer.end_line(name, 0, b"");
    decoder.reader = Reader::new(body, HEAD_SIZE);
    let header = if tag == components::HEADER { Some(bytes) } else { companion };
    match header.and_then(CapFormat::of_header) {
        Some(CapFormat::Newer) if tag != components::HEADER => {
            decoder.undecoded("this CAP format is not decoded")
        }
        Some(format) => decoder.whole(name, |decoder| components::body(decoder, tag, format, None)),
        None => {
            let decode = |decoder: &mut Decoder, format| components::body(decoder, tag, format, companion);
            let format =
                CapFormat::KNOWN.into_iter().find(|&format| decoder.fits(|decoder| decode(decoder, format)));
            decoder.whole(name, |decoder| decode(decoder, format.unwrap_or(CapFormat::KNOWN[0])));
        }
    }
    decoder.writer.close();
    decoder.reader = Reader::new(trailing, HEAD_SIZE + body.len());
    decoder.whole(name, |_| Ok(()));
}

/// A component whose size has four bytes, which `Component` cannot write.
fn long_component<'a>(decoder: &mut Decoder<'a, '_>, bytes: &'a [u8], size: u32) {
    let tag = bytes[0];
    let name = components::name(bytes[0]);
    decoder.writer.decimal(tag.into(), 1);
    decoder.writer.end_value("tag", 0, name.as_bytes());
    decoder.writer.open_bytes(4, size, size as usize);
    decoder.writer.end_line("size and info", 1, b"");
    decoder.reader = Reader::new(&bytes[5..], 5);
    if tag == components::STATIC_RESOURCES {
        decoder.whole(name, components::static_resources);
    } else {
        decoder.undecoded("the extended CAP format is not decoded");
    }
    decoder.writer.close();
}

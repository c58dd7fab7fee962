//! From any bytes to JCOD: class files, Java Card files, and whatever is neither.
//!
//! Each byte is printed exactly once, and what cannot be decoded is printed in hex. The text keeps
//! to the forms that AsmTools 7.0 and 9.1 also assemble to the same bytes.

mod card;
mod class;
mod code;
mod pool;
mod writer;

use super::keyword::Keyword;
use crate::classfile::MAGIC;
use crate::text::literal::{self, Charset};
use crate::text::{Diagnostics, Location, Output, codes, mutf8, reserve_text};
pub(crate) use card::{companion_path, is_java_card};
use writer::{JcodWriter, MOST_TEXT};

/// Appends JCOD that assembles to `bytes`, in a file called `path`. Damage gets a warning.
///
/// `detailed` states every count and length, and adds file offsets.
pub(crate) fn print(
    bytes: &[u8],
    path: &str,
    detailed: bool,
    out: &mut Vec<u8>,
    diagnostics: &mut Diagnostics,
) {
    print_with(bytes, path, None, detailed, out, diagnostics);
}

/// Like [`print()`], with the contents of the Java Card component that [`companion_path`] names.
pub(crate) fn print_with(
    bytes: &[u8],
    path: &str,
    companion: Option<&[u8]>,
    detailed: bool,
    out: &mut Vec<u8>,
    diagnostics: &mut Diagnostics,
) {
    const USUAL_GROWTH: usize = 13;
    reserve_text(out, USUAL_GROWTH * bytes.len());
    write_header(out, path, bytes);
    let mut writer = JcodWriter::new(out, detailed);
    let start = writer.mark();
    if card::claims(bytes, path) {
        card::print(&mut writer, bytes, companion, diagnostics);
    } else {
        class::print(&mut writer, bytes, diagnostics);
    }
    if writer.is_full() {
        let message =
            format!("decoded, this file would pass {} MiB of text, so it is in hex", MOST_TEXT >> 20);
        writer.roll_back(start);
        writer.comment(&message);
        writer.dump(bytes);
        diagnostics.warn(codes::TOO_LARGE, Location::Whole, message);
    }
    writer.finish();
}

/// Only `file`, or the magic number after `class`, tells this text from JASM when it has no name.
fn write_header(out: &mut Vec<u8>, path: &str, bytes: &[u8]) {
    match path.strip_suffix(".class").filter(|_| bytes.starts_with(&MAGIC.to_be_bytes())) {
        Some("module-info") => out.put("module"),
        Some(name) if is_bare_name(name) => out.put("class ").put(name),
        _ => {
            literal::write_string(out.put("file "), &mutf8::encode(path), Charset::Ascii);
            out
        }
    };
}

/// Whether every assembler takes this for a name. AsmTools reserves more words than are keywords
/// here: some in lower case, and the names of its own tokens in upper case.
fn is_bare_name(name: &str) -> bool {
    let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_$/.-".contains(&byte))
        && !name.contains("//");
    let is_mixed_case = name.contains(char::is_lowercase) && name.contains(char::is_uppercase);
    is_word && (name.contains('/') || is_mixed_case && Keyword::from_word(name).is_none())
}

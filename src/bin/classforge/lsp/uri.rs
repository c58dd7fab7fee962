//! Between `file:` URIs (RFC 8089) and paths.

use std::path::PathBuf;

use classforge::internal::Project;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// Editors spell one file's URI in different ways, which all have one key.
pub fn key(uri: &str) -> String {
    path(uri).map_or_else(|| uri.to_owned(), |path| Project::key_of(&path))
}

/// Takes `file:/path`, `file:///path`, `file://localhost/path` and `file://host/share`.
pub fn path(uri: &str) -> Option<PathBuf> {
    let (_, rest) = uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let decoded = percent_decode_str(rest).decode_utf8().ok()?;
    let mut path = decoded.as_ref();
    if let Some(host_and_path) = path.strip_prefix("//") {
        let (host, local) = host_and_path.split_at(host_and_path.find('/')?);
        if host.is_empty() || host.eq_ignore_ascii_case("localhost") {
            path = local;
        }
    }
    match path.as_bytes() {
        [b'/', drive, b':', ..] if cfg!(windows) => {
            Some(format!("{}{}", char::from(drive.to_ascii_lowercase()), &path[2..]).into())
        }
        _ => Some(path.into()),
    }
}

/// The URI of a file on disk.
pub fn of_key(key: &str) -> String {
    let start = match key.as_bytes() {
        [b'/', b'/', ..] => "",
        [b'/', ..] => "//",
        _ => "///",
    };
    format!("file:{start}{}", utf8_percent_encode(key, ESCAPED))
}

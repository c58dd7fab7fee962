//! A jar's manifest or signature file, as `java.util.jar.Manifest` reads it.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

/// Names and values, in order.
pub type Section = Vec<(String, String)>;

#[derive(Default)]
pub struct Manifest {
    pub(super) main: Section,
    /// The length of the main section, with the empty line that ends it.
    pub(super) main_length: usize,
    pub(super) entries: Vec<Section>,
}

/// The last of a name counts.
pub(super) fn value<'a>(section: &'a Section, name: &str) -> Option<&'a str> {
    section.iter().rfind(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| &value[..])
}

impl Manifest {
    /// A line that does not end is lost, as it is for Java.
    pub fn parse(bytes: &[u8]) -> Manifest {
        // Lines are joined before they are decoded, since they may be broken inside a letter.
        let (mut sections, mut main_length) = (vec![Vec::<Vec<u8>>::new()], None);
        let mut rest = bytes;
        while let Some(end) = memchr::memchr2(b'\r', b'\n', rest) {
            let (line, last) = (&rest[..end], sections.len() - 1);
            rest = rest[end..].strip_prefix(b"\r\n").unwrap_or(&rest[end + 1..]);
            match (line, sections[last].last_mut()) {
                ([], _) => {
                    main_length.get_or_insert(bytes.len() - rest.len());
                    sections.push(Vec::new());
                }
                ([b' ', more @ ..], Some(header)) => header.extend(more),
                _ => sections[last].push(line.into()),
            }
        }
        let header = |line: &Vec<u8>| {
            String::from_utf8_lossy(line).split_once(": ").map(|(name, value)| (name.into(), value.into()))
        };
        let mut sections = sections.iter().map(|lines| lines.iter().filter_map(header).collect());
        let main = sections.next().unwrap_or_default();
        Manifest { main, main_length: main_length.unwrap_or(bytes.len()), entries: sections.collect() }
    }

    /// A main attribute.
    pub fn get(&self, name: &str) -> Option<&str> {
        value(&self.main, name)
    }

    /// The words of a main attribute.
    pub fn words(&self, name: &str) -> impl Iterator<Item = &str> {
        self.get(name).unwrap_or_default().split_ascii_whitespace()
    }

    pub fn is_multi_release(&self) -> bool {
        self.get("Multi-Release").is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    /// What `Class-Path` names on this machine, for a jar in `folder`.
    pub fn class_path(&self, folder: &Path) -> Vec<Reference> {
        let resolve = |url| {
            let path = local_path(url)?;
            match matches!(path.rsplit('/').next(), Some("" | "." | "..")) {
                true => Some(Reference::Folder(folder.join(path))),
                false => Some(Reference::Jar(folder.join(path))),
            }
        };
        self.words("Class-Path").filter_map(resolve).collect()
    }
}

/// Java goes by the URL's last slash, and not by what is on the disk.
pub enum Reference {
    Jar(PathBuf),
    Folder(PathBuf),
}

/// The path of a `file:` URL or a relative one. `None` for another scheme or another machine.
fn local_path(url: &str) -> Option<String> {
    let url = url.split('#').next()?;
    let is_scheme =
        |word: &str| word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
    let mut path = match url.split_once(':') {
        Some((scheme, rest)) if is_scheme(scheme) => scheme.eq_ignore_ascii_case("file").then_some(rest)?,
        _ => url,
    };
    if let Some(rest) = path.strip_prefix("//") {
        let (host, rest) = rest.split_at(rest.find('/')?);
        path = (host.is_empty() || host.eq_ignore_ascii_case("localhost")).then_some(rest)?;
    }
    let path = percent_decode_str(path).decode_utf8().ok()?;
    match path.as_bytes() {
        // On Windows this would name a share, and opening that would send the user's credentials.
        [b'/' | b'\\', b'/' | b'\\', ..] if cfg!(windows) => None,
        [b'/', drive, b':', ..] if cfg!(windows) && drive.is_ascii_alphabetic() => Some(path[1..].into()),
        _ => Some(path.into_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_name_local_files_only() {
        let drive = if cfg!(windows) { "C:/a.jar" } else { "/C:/a.jar" };
        for (url, path) in [
            ("lib/c%2B%2B%20%C3%A9.jar", Some("lib/c++ é.jar")),
            ("a+b.jar#part", Some("a+b.jar")),
            ("FILE:lib/a.jar", Some("lib/a.jar")),
            ("file://localhost/a.jar", Some("/a.jar")),
            ("file:///C:/a.jar", Some(drive)),
            ("file:/C:/a.jar", Some(drive)),
            ("lib/a:b.jar", Some("lib/a:b.jar")),
            ("file://example.org/a.jar", None),
            ("https://example.org/a.jar", None),
        ] {
            assert_eq!(local_path(url).as_deref(), path, "{url}");
        }
    }

    #[test]
    fn only_whole_lines_of_the_main_section_count() {
        let get = |text: &[u8]| Manifest::parse(text).get("a").map(String::from);
        assert_eq!(get(b"A: 1\rA: \xC3\r\n \xA9\n").as_deref(), Some("é"));
        assert_eq!(get(b"B: 1\r\n\r\nA: 1\r\n"), None);
        assert_eq!(get(b"B: 1\nA: 1"), None);
    }
}

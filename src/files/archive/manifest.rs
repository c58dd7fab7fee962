//! A jar's manifest or signature file, as `java.util.jar.Manifest` reads it.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use percent_encoding::percent_decode_str;

/// Java reads a line into this many bytes, its end included.
const LINE_BUFFER: usize = 512;

/// The longest line that the specification allows, and so the longest that is written.
const LINE_LENGTH: usize = 72;

const LONGEST_NAME: usize = 70;

/// The headers whose value is one name or word, of which a blank at the end is never meant.
const EXACT_HEADERS: [&str; 7] = [
    "Main-Class",
    "Premain-Class",
    "Agent-Class",
    "Launcher-Agent-Class",
    "Automatic-Module-Name",
    "Multi-Release",
    "Sealed",
];

/// The headers up to an empty line.
#[derive(Default)]
pub struct ManifestSection {
    /// Names and values, in order.
    pub headers: Vec<(String, String)>,
    /// Its bytes in the file, with the empty line that ends it. A signature has their digest.
    pub range: Range<usize>,
}

impl ManifestSection {
    /// The last of a name counts.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.headers.iter().rfind(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| &value[..])
    }
}

#[derive(Default)]
pub struct Manifest {
    pub main: ManifestSection,
    /// The sections that follow it, each about a file or a package.
    pub entries: Vec<ManifestSection>,
    /// The first reason why Java cannot read it. The other lines are read all the same.
    pub error: Option<ManifestError>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ManifestError {
    /// From 1.
    pub line: usize,
    /// Continues "line 3".
    pub problem: &'static str,
}

impl fmt::Display for ManifestError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} {}", self.line, self.problem)
    }
}

impl Manifest {
    /// A line that does not end is lost, as it is for Java.
    pub fn parse(bytes: &[u8]) -> Manifest {
        let mut manifest = Manifest::default();
        let mut lines = LineCursor::new(bytes);
        if Encoding::for_bom(bytes).is_some() {
            lines.refuse("starts with a byte-order mark");
        }
        manifest.main = lines.section();
        while lines.skip_empty_lines() {
            if !starts_with_header(lines.rest(), "Name") {
                lines.refuse("follows an empty line, but does not start with `Name: `");
            }
            manifest.entries.push(lines.section());
        }
        manifest.error = lines.error;
        manifest
    }

    /// Fails if Java cannot read it.
    pub fn check(bytes: &[u8]) -> Result<(), ManifestError> {
        Manifest::parse(bytes).error.map_or(Ok(()), Err)
    }

    /// The manifest as Java needs it, if an editor has left it with a byte-order mark, a line that is
    /// too long, blanks that spoil a line, or a last line that does not end. Other lines keep their bytes.
    pub fn mended(bytes: &[u8]) -> Option<Vec<u8>> {
        let decoded = Encoding::for_bom(bytes).map(|(encoding, _)| encoding.decode_with_bom_removal(bytes).0);
        let mut rest = decoded.as_deref().map_or(bytes, str::as_bytes);
        let line_end: &[u8] = if rest.contains(&b'\r') { b"\r\n" } else { b"\n" };
        let mut mended = Vec::new();
        while !rest.is_empty() {
            let (line, end) = first_line(rest).unwrap_or((rest, &[]));
            rest = &rest[line.len() + end.len()..];
            let end = if end.is_empty() { line_end } else { end };
            let line = without_harmful_blanks(line, rest);
            if line.len() + end.len() > LINE_BUFFER {
                write_wrapped(line, end, &mut mended);
            } else {
                mended.extend([line, end].concat());
            }
        }
        (mended != bytes).then_some(mended)
    }

    /// A main attribute.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.main.get(name)
    }

    /// The words of a main attribute.
    pub fn words(&self, name: &str) -> impl Iterator<Item = &str> {
        self.get(name).unwrap_or_default().split_ascii_whitespace()
    }

    /// The application's own main class. Spring Boot's launcher finds that by reflection.
    pub(crate) fn main_class(&self) -> Option<&str> {
        let launcher = self.get("Main-Class")?.trim();
        let started =
            self.get("Start-Class").filter(|_| launcher.starts_with("org.springframework.boot.loader."));
        Some(started.map_or(launcher, str::trim))
    }

    pub(crate) fn launcher_agent(&self) -> Option<&str> {
        self.get("Launcher-Agent-Class").map(str::trim)
    }

    pub fn is_multi_release(&self) -> bool {
        self.get("Multi-Release").is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    /// What `Class-Path` names on this machine, for a jar in `folder`.
    pub fn class_path(&self, folder: &Path) -> Vec<Reference> {
        self.words("Class-Path").filter_map(|url| Reference::resolve(url, folder)).collect()
    }
}

/// A cursor over the lines of a manifest.
struct LineCursor<'a> {
    bytes: &'a [u8],
    offset: usize,
    /// That of the next line, from 1.
    number: usize,
    error: Option<ManifestError>,
}

impl<'a> LineCursor<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        LineCursor { bytes, offset: 0, number: 1, error: None }
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    fn refuse(&mut self, problem: &'static str) {
        self.refuse_line(self.number, problem);
    }

    fn refuse_line(&mut self, line: usize, problem: &'static str) {
        self.error.get_or_insert(ManifestError { line, problem });
    }

    fn peek(&mut self) -> Option<(&'a [u8], &'a [u8])> {
        let next = first_line(self.rest());
        if next.map_or(self.rest(), |(line, _)| line).len() >= LINE_BUFFER {
            self.refuse("has more than 511 bytes");
        }
        next
    }

    fn take(&mut self) -> Option<&'a [u8]> {
        let (line, end) = self.peek()?;
        self.offset += line.len() + end.len();
        self.number += 1;
        Some(line)
    }

    /// Whether a line follows them.
    fn skip_empty_lines(&mut self) -> bool {
        while self.peek().is_some_and(|(line, _)| line.is_empty()) {
            self.take();
        }
        self.peek().is_some()
    }

    fn section(&mut self) -> ManifestSection {
        let start = self.offset;
        let mut headers = Vec::new();
        while let Some(line) = self.take().filter(|line| !line.is_empty()) {
            if let Some(problem) = problem_of_header(line) {
                self.refuse_line(self.number - 1, problem);
            }
            headers.extend(self.header(line));
        }
        ManifestSection { headers, range: start..self.offset }
    }

    fn header(&mut self, first_line: &[u8]) -> Option<(String, String)> {
        // Lines are joined before they are decoded, since they may be broken inside a letter.
        let mut joined = first_line.to_vec();
        while self.rest().starts_with(b" ") {
            joined.extend(&self.take()?[1..]);
        }
        let text = String::from_utf8_lossy(&joined);
        let (name, value) = text.split_once(": ")?;
        Some((name.into(), value.into()))
    }
}

/// The first line, and the bytes that end it.
fn first_line(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (line, rest) = bytes.split_at(memchr::memchr2(b'\r', b'\n', bytes)?);
    Some((line, &rest[..if rest.starts_with(b"\r\n") { 2 } else { 1 }]))
}

fn problem_of_header(line: &[u8]) -> Option<&'static str> {
    if line.starts_with(b" ") {
        return Some("starts with a blank, but has no header to continue");
    }
    let Some(colon) = memchr::memchr(b':', line) else { return Some("is not of the form `Name: value`") };
    let (name, rest) = line.split_at(colon);
    if !rest.starts_with(b": ") {
        return Some("has no blank after its colon");
    }
    let has_legal_bytes = name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte));
    let is_legal = has_legal_bytes && (1..=LONGEST_NAME).contains(&name.len());
    (!is_legal).then_some("has a name that is not 1 to 70 letters, digits, `-` and `_`")
}

/// Blanks count at the end of a line that `rest` continues, and in the values of other headers.
fn without_harmful_blanks<'a>(line: &'a [u8], rest: &[u8]) -> &'a [u8] {
    let trimmed = line.trim_ascii_end();
    let is_meant_as_empty = trimmed.is_empty() && starts_with_header(rest, "Name");
    let is_exact = EXACT_HEADERS.iter().any(|name| starts_with_header(trimmed, name));
    if is_meant_as_empty || is_exact && !rest.starts_with(b" ") { trimmed } else { line }
}

fn starts_with_header(bytes: &[u8], name: &str) -> bool {
    let Some((start, rest)) = bytes.split_at_checked(name.len()) else { return false };
    start.eq_ignore_ascii_case(name.as_bytes()) && rest.starts_with(b": ")
}

fn write_wrapped(mut line: &[u8], end: &[u8], out: &mut Vec<u8>) {
    let is_inside_letter = |byte: u8| byte & 0xC0 == 0x80;
    let mut room = LINE_LENGTH;
    while line.len() > room {
        let length = (1..=room).rfind(|&at| !is_inside_letter(line[at])).unwrap_or(room);
        out.extend([&line[..length], end, b" "].concat());
        line = &line[length..];
        room = LINE_LENGTH - 1;
    }
    out.extend([line, end].concat());
}

/// Java goes by the URL's last slash, and not by what is on the disk.
pub enum Reference {
    Jar(PathBuf),
    Folder(PathBuf),
}

impl Reference {
    /// What a URL in a jar in `folder` names on this machine.
    pub fn resolve(url: &str, folder: &Path) -> Option<Reference> {
        let path = local_path(url)?;
        let is_folder = matches!(path.rsplit('/').next(), Some("" | "." | ".."));
        Some(if is_folder { Reference::Folder(folder.join(path)) } else { Reference::Jar(folder.join(path)) })
    }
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

    #[test]
    fn a_header_whose_last_line_does_not_end_is_lost() {
        assert_eq!(Manifest::parse(b"A: 1\n 2").get("A"), None);
    }

    #[test]
    fn mending_changes_only_what_java_cannot_read() {
        assert_eq!(Manifest::mended(b"A: 1\r\n\r\n"), None);
        assert_eq!(Manifest::mended(b"\xEF\xBB\xBFA: 1\nB: 2").unwrap(), b"A: 1\nB: 2\n");
        assert_eq!(Manifest::mended(b"\xFF\xFEA\0:\0 \0\xE9\0\n\0").unwrap(), "A: é\n".as_bytes());
        let blanks = b"Sealed: true \nA: 1 \n \nName: a/\n";
        assert_eq!(Manifest::mended(blanks).unwrap(), b"Sealed: true\nA: 1 \n\nName: a/\n");
        let value = "é".repeat(400);
        let long = format!("A: {value}\r\n");
        assert_eq!(Manifest::check(long.as_bytes()).unwrap_err().line, 1);
        let mended = String::from_utf8(Manifest::mended(long.as_bytes()).unwrap()).unwrap();
        assert!(mended.lines().all(|line| line.len() <= LINE_LENGTH));
        assert_eq!(Manifest::parse(mended.as_bytes()).get("A"), Some(&value[..]));
    }
}

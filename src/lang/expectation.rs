//! `#[expect(…)]`: the verdict that a source states for a class. JASM, JCOD and Jasmin share it.

use std::fmt;

use crate::classfile::{self, ClassFile, Member};
use crate::jvm::{self, Jvm, JvmError};
use crate::text::codes::{DUPLICATE, OUT_OF_RANGE, SYNTAX, UNDEFINED};
use crate::text::literal::{self, Backslash, Charset};
use crate::text::{Diagnostic, DiagnosticCode, Span};

/// What one `#[expect(…)]` says of a class.
#[derive(Clone, Debug)]
pub struct Expectation {
    /// `None` if the class is to be accepted.
    pub error: Option<JvmError>,
    /// `None` for the JVM of the run.
    pub jvm: Option<Jvm>,
    /// The code that the finding must have.
    pub code: Option<&'static DiagnosticCode>,
    /// The member that the finding must lie in.
    pub member: Option<ExpectedMember>,
    /// Whether verifying showed that the error comes only when an instruction of that member runs.
    pub is_met_by_running: bool,
    pub span: Span,
}

/// `f`, or `f:"(I)V"`, in modified UTF-8.
#[derive(Clone, Debug)]
pub struct ExpectedMember {
    name: Vec<u8>,
    descriptor: Option<Vec<u8>>,
}

type MarkerResult<T> = Result<T, Box<Diagnostic>>;

/// The size of the marker at the start of `text`: `#[NAME]` or `#[NAME(…)]`, on one line.
pub(crate) fn marker_size(text: &str) -> Option<usize> {
    let name = Some(marker_name(text)).filter(|name| matches!(*name, "auto" | "expect" | "allow"))?;
    let inside = text["#[".len()..].trim_start_matches([' ', '\t']);
    let rest = inside[name.len()..].trim_start_matches([' ', '\t']);
    let end = rest.starts_with(['(', ']']).then(|| find_unquoted(rest, &[']', '#']))??;
    rest[end..].starts_with(']').then(|| text.len() - rest.len() + end + 1)
}

/// The word after the `#[` that `text` starts with, or nothing.
pub(crate) fn marker_name(text: &str) -> &str {
    let inside = text.strip_prefix("#[").unwrap_or_default().trim_start_matches([' ', '\t']);
    &inside[..inside.bytes().take_while(u8::is_ascii_alphanumeric).count()]
}

/// What stands between the commas in a whole marker's parentheses.
pub(crate) fn marker_arguments(marker: &str, span: Span) -> MarkerResult<Vec<&str>> {
    let Some((_, list)) = marker[..marker.len() - "]".len()].split_once('(') else { return Ok(Vec::new()) };
    let mut list = list.trim_end().strip_suffix(')').ok_or_else(|| error(SYNTAX, span, "expected `)`"))?;
    let mut arguments = Vec::new();
    while let Some(comma) = find_unquoted(list, &[',']) {
        arguments.push(list[..comma].trim());
        list = &list[comma + 1..];
    }
    arguments.push(list.trim());
    arguments.retain(|argument| !argument.is_empty());
    Ok(arguments)
}

/// The first of `wanted` on the text's first line that stands in no string.
fn find_unquoted(text: &str, wanted: &[char]) -> Option<usize> {
    let mut is_quoted = false;
    let mut characters = text.char_indices().take_while(|&(_, it)| it != '\n' && it != '\r');
    while let Some((at, character)) = characters.next() {
        match character {
            '"' => is_quoted = !is_quoted,
            '\\' if is_quoted => _ = characters.next(),
            _ if !is_quoted && wanted.contains(&character) => return Some(at),
            _ => {}
        }
    }
    None
}

fn error(code: &'static DiagnosticCode, span: Span, message: impl Into<String>) -> Box<Diagnostic> {
    Box::new(Diagnostic::error(code, span, message))
}

impl Expectation {
    /// Reads a whole marker, and adds it to the others of its class.
    pub fn add(others: &mut Vec<Expectation>, marker: &str, span: Span) -> MarkerResult<()> {
        if marker_name(marker) != "expect" {
            return Err(error(SYNTAX, span, "the only marker of this language is `#[expect(…)]`"));
        }
        let expectation = Expectation::parse(&marker_arguments(marker, span)?, span)?;
        if let Some(first) = others.iter().find(|other| other.jvm == expectation.jvm) {
            let error = Diagnostic::error(DUPLICATE, span, "the verdict of this JVM is given twice");
            return Err(Box::new(error.with_related(first.span, "first given here")));
        }
        others.push(expectation);
        Ok(())
    }

    fn parse(arguments: &[&str], span: Span) -> MarkerResult<Expectation> {
        let (verdict, details) = arguments.split_first().unwrap_or((&"", &[]));
        let mut expectation = Expectation {
            error: parse_verdict(verdict, span)?,
            jvm: None,
            code: None,
            member: None,
            is_met_by_running: false,
            span,
        };
        let mut keys = Vec::new();
        for detail in details {
            let (key, value) = detail.split_once('=').unwrap_or((detail, ""));
            match (key.trim(), value.trim()) {
                (key, _) if keys.contains(&key) => {
                    return Err(error(DUPLICATE, span, format!("`{key}` is given twice")));
                }
                ("release", value) => expectation.jvm = Some(parse_release(value, span)?),
                ("preview", "") => {}
                ("code", value) => expectation.code = Some(parse_code(value, span)?),
                ("in", value) => expectation.member = Some(ExpectedMember::parse(value, span)?),
                _ => {
                    let message = "expected `code = CODE`, `in = MEMBER`, `release = N` or `preview`";
                    return Err(error(SYNTAX, span, format!("{message} after the verdict")));
                }
            }
            keys.push(key.trim());
        }
        if keys.contains(&"preview") {
            let jvm = expectation.jvm.ok_or_else(|| error(SYNTAX, span, "`preview` needs `release = N`"))?;
            expectation.jvm = Some(jvm.with_preview());
        }
        if expectation.error.is_none() && (expectation.code.is_some() || expectation.member.is_some()) {
            return Err(error(SYNTAX, span, "a class that is accepted has no finding for `code` or `in`"));
        }
        Ok(expectation)
    }

    /// The one that names the release of `jvm`, or else the one that names none.
    pub fn for_jvm(expectations: &[Expectation], jvm: Jvm) -> Option<&Expectation> {
        let is_same =
            |named: Jvm| named.release() == jvm.release() && named.has_preview() == jvm.has_preview();
        let named = expectations.iter().find(|it| it.jvm.is_some_and(is_same));
        named.or_else(|| expectations.iter().find(|it| it.jvm.is_none()))
    }

    /// What a JVM is to throw that loads and links the class, and runs none of it.
    pub fn error_at_linking(&self) -> Option<JvmError> {
        self.error.filter(|_| !self.is_met_by_running)
    }
}

fn parse_verdict(word: &str, span: Span) -> MarkerResult<Option<JvmError>> {
    let is_verdict =
        |error: &JvmError| error.is_linkage_error() || *error == JvmError::InvalidModuleDescriptor;
    let error = JvmError::from_name(word).filter(is_verdict);
    if error.is_none() && word != "accepted" {
        let message = "expected `accepted`, or the name of an error that loading or linking throws";
        let names =
            JvmError::ALL.iter().copied().filter(is_verdict).map(JvmError::simple_name).chain(["accepted"]);
        return Err(Box::new(Diagnostic::error(UNDEFINED, span, message).suggesting(word, names)));
    }
    Ok(error)
}

fn parse_release(number: &str, span: Span) -> MarkerResult<Jvm> {
    match number.parse::<u8>() {
        Ok(release @ 8..) => Ok(Jvm::new(release.into())),
        _ => Err(error(OUT_OF_RANGE, span, "a release is a number from 8 to 255, such as 21")),
    }
}

fn parse_code(name: &str, span: Span) -> MarkerResult<&'static DiagnosticCode> {
    let lists = [jvm::codes::ALL, jvm::link::codes::ALL, &[classfile::codes::MALFORMED_CLASS]];
    let codes = || lists.into_iter().flatten().copied();
    codes().find(|code| code.name == name).ok_or_else(|| {
        let message = format!("no finding has the code `{}`", name.escape_debug());
        Box::new(Diagnostic::error(UNDEFINED, span, message).suggesting(name, codes().map(|code| code.name)))
    })
}

impl ExpectedMember {
    fn parse(text: &str, span: Span) -> MarkerResult<ExpectedMember> {
        let unquoted = |part: &str| {
            let part = part.trim();
            let inside = part.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            let mut is_sound = inside.is_some() || !(part.is_empty() || part.contains(['"', ' ']));
            let mut value = Vec::new();
            literal::unescape(inside.unwrap_or(part), Backslash::Error, &mut value, |_, _| is_sound = false);
            let message = "expected a field or method, as in `in = f` or `in = f:\"(I)V\"`";
            if is_sound { Ok(value) } else { Err(error(SYNTAX, span, message)) }
        };
        let colon = find_unquoted(text, &[':']);
        let name = unquoted(&text[..colon.unwrap_or(text.len())])?;
        let descriptor = colon.map(|colon| unquoted(&text[colon + 1..])).transpose()?;
        Ok(ExpectedMember { name, descriptor })
    }

    pub fn is(&self, class: &ClassFile, member: &Member) -> bool {
        let descriptor = class.pool.utf8(member.descriptor_index);
        class.pool.utf8(member.name_index) == Some(&self.name)
            && self.descriptor.as_deref().is_none_or(|stated| descriptor == Some(stated))
    }
}

impl fmt::Display for ExpectedMember {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_$<>".contains(byte);
        let mut text = Vec::new();
        if !self.name.is_empty() && self.name.iter().all(is_plain) {
            text.extend(&self.name);
        } else {
            literal::write_string(&mut text, &self.name, Charset::Letters);
        }
        if let Some(descriptor) = &self.descriptor {
            text.push(b':');
            literal::write_string(&mut text, descriptor, Charset::Letters);
        }
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

/// As a marker.
impl fmt::Display for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#[expect({}", self.error.map_or("accepted", JvmError::simple_name))?;
        if let Some(code) = self.code {
            write!(f, ", code = {}", code.name)?;
        }
        if let Some(member) = &self.member {
            write!(f, ", in = {member}")?;
        }
        if let Some(jvm) = self.jvm {
            write!(f, ", release = {}{}", jvm.release(), if jvm.has_preview() { ", preview" } else { "" })?;
        }
        f.write_str(")]")
    }
}

//! Patterns that choose classes and members by name.

use crate::classfile::names::internal_form;
use crate::text::mutf8;

/// Where the pattern goes on after a `*`, and where the text did.
struct Retry {
    after_star: usize,
    offset: usize,
}

/// Glob matching on modified UTF-8, where `*` is any run of characters and `?` is one.
pub(crate) fn matches(pattern: &[u8], text: &[u8]) -> bool {
    // Only the latest `*` ever needs to be tried again, with one more byte.
    let mut retry: Option<Retry> = None;
    let mut at = 0;
    let mut offset = 0;
    while offset < text.len() {
        match pattern.get(at) {
            Some(b'*') => {
                at += 1;
                retry = Some(Retry { after_star: at, offset });
            }
            Some(b'?') => {
                at += 1;
                offset += mutf8::first_unit(&text[offset..]).map_or(1, |(_, size)| size);
            }
            Some(&byte) if byte == text[offset] => {
                at += 1;
                offset += 1;
            }
            _ => {
                let Some(retry) = &mut retry else { return false };
                retry.offset += 1;
                at = retry.after_star;
                offset = retry.offset;
            }
        }
    }
    pattern[at..].iter().all(|&byte| byte == b'*')
}

/// `a.b.C`, `a/b/C` or just `C`, with wildcards. A dot may stand for the `$` of a nested class.
#[derive(Clone, Debug)]
pub(crate) struct ClassPattern(pub(super) Vec<u8>);

impl ClassPattern {
    pub(crate) fn new(text: &str) -> Self {
        ClassPattern(mutf8::encode(&internal_form(text)))
    }

    /// The class that it names in full, unless it has wildcards.
    pub(crate) fn literal(&self) -> Option<&[u8]> {
        (!self.0.iter().any(|byte| b"*?".contains(byte))).then_some(&self.0)
    }

    pub(crate) fn matches(&self, name: &[u8]) -> bool {
        let simple = name.rsplit(|&byte| byte == b'/').next().unwrap_or(name);
        if matches(&self.0, name) || matches(&self.0, simple) {
            return true;
        }
        if !simple.contains(&b'$') || !self.0.contains(&b'/') {
            return false;
        }
        let nested: Vec<u8> = name.iter().map(|&byte| if byte == b'$' { b'/' } else { byte }).collect();
        matches(&self.0, &nested) || matches(&self.0, &nested[name.len() - simple.len()..])
    }
}

//! Patterns that choose classes and members by name.

use crate::text::mutf8;

/// Glob matching on modified UTF-8, where `*` is any run of characters and `?` is one.
pub fn matches(pattern: &[u8], text: &[u8]) -> bool {
    // Only the latest `*` ever needs to be tried again, with one more byte.
    let (mut at, mut offset, mut retry) = (0, 0, None);
    while offset < text.len() {
        match pattern.get(at) {
            Some(b'*') => (at, retry) = (at + 1, Some((at + 1, offset))),
            Some(b'?') => {
                (at, offset) =
                    (at + 1, offset + mutf8::first_unit(&text[offset..]).map_or(1, |(_, size)| size))
            }
            Some(&byte) if byte == text[offset] => (at, offset) = (at + 1, offset + 1),
            _ => {
                let Some((after_star, start)) = retry else { return false };
                (at, offset, retry) = (after_star, start + 1, Some((after_star, start + 1)));
            }
        }
    }
    pattern[at..].iter().all(|&byte| byte == b'*')
}

/// `a.b.C`, `a/b/C` or just `C`, with wildcards. A dot may stand for the `$` of a nested class.
#[derive(Clone, Debug)]
pub struct ClassPattern(pub(super) Vec<u8>);

impl ClassPattern {
    pub fn new(text: &str) -> Self {
        ClassPattern(mutf8::encode(&text.replace('.', "/")))
    }

    /// The class that it names in full, unless it has wildcards.
    pub fn literal(&self) -> Option<&[u8]> {
        (!self.0.iter().any(|byte| b"*?".contains(byte))).then_some(&self.0)
    }

    pub fn matches(&self, name: &[u8]) -> bool {
        let simple = name.rsplit(|&byte| byte == b'/').next().unwrap_or(name);
        let is_nested = simple.contains(&b'$') && self.0.contains(&b'/');
        let dotted =
            |name: &[u8]| Vec::from_iter(name.iter().map(|&byte| if byte == b'$' { b'/' } else { byte }));
        [name, simple]
            .into_iter()
            .any(|name| matches(&self.0, name) || is_nested && matches(&self.0, &dotted(name)))
    }
}

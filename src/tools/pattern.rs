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

//! Characters that look like ASCII, or like nothing, and that come into a source with pasted text.

/// What to write in place of such a character. `None` for any other.
pub(crate) fn replacement_help(character: char) -> Option<String> {
    let meant = match character {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        '\u{201C}'..='\u{201F}' | '\u{AB}' | '\u{BB}' | '\u{2033}' => '"',
        '\u{2018}'..='\u{201B}' | '\u{B4}' | '\u{2032}' => '\'',
        '\u{37E}' => ';',
        '\u{2044}' | '\u{2215}' => '/',
        // The fullwidth forms lie in the order of ASCII.
        '\u{FF01}'..='\u{FF5E}' if !character.is_alphabetic() => {
            char::from_u32(u32::from(character) - 0xFF01 + u32::from('!'))?
        }
        '\x1B' => {
            return Some("this starts a colour code of a terminal; save the text without colours".into());
        }
        '\u{FEFF}' => return Some("this is a byte-order mark inside the text; delete it".into()),
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' => {
            return Some("this character is invisible; delete it".into());
        }
        _ if character.is_whitespace() => return Some("write a plain space in its place".into()),
        _ => return None,
    };
    Some(format!("this is U+{:04X}; write the ASCII character `{meant}`", u32::from(character)))
}

//! The words of an argument file or an environment variable, as the `java` launcher splits them.

use std::iter::Peekable;
use std::str::Chars;

fn is_blank(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\x0C' | '\r' | '\n')
}

fn ends_line(character: char) -> bool {
    matches!(character, '\r' | '\n')
}

/// The `java` manual, "java Command-Line Argument Files".
pub(crate) fn words_of_file(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = None::<String>;
    // How much of the word a comment leaves. The launcher drops what follows the last quote.
    let mut quoted_length = None;
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '#' => {
                characters.find(|&it| ends_line(it));
                word = word.zip(quoted_length).map(|(word, length)| word[..length].into());
            }
            '"' | '\'' => {
                let word = word.get_or_insert_default();
                read_quoted(&mut characters, character, word);
                quoted_length = Some(word.len());
            }
            _ if is_blank(character) => {
                words.extend(word.take());
                quoted_length = None;
            }
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

/// The end of the line closes a quote too, unless a backslash stands before it.
fn read_quoted(characters: &mut Peekable<Chars>, quote: char, word: &mut String) {
    while let Some(character) = characters.next_if(|&it| !ends_line(it)) {
        if character == quote {
            return;
        }
        if character != '\\' {
            word.push(character);
            continue;
        }
        match characters.next() {
            Some('\r' | '\n') => while characters.next_if(|&it| is_blank(it)).is_some() {},
            Some('n') => word.push('\n'),
            Some('r') => word.push('\r'),
            Some('t') => word.push('\t'),
            Some('f') => word.push('\x0C'),
            other => word.extend(other),
        }
    }
}

/// `None` if a quote is not closed. There are no escapes and no comments.
pub(crate) fn words_of_variable(text: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut word = None::<String>;
    let mut rest = text;
    while let Some(character) = rest.chars().next() {
        rest = &rest[character.len_utf8()..];
        match character {
            '"' | '\'' => {
                let (quoted, after) = rest.split_once(character)?;
                word.get_or_insert_default().push_str(quoted);
                rest = after;
            }
            _ if is_blank(character) => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    Some(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected words are those that JDK 17 passed to a program.
    #[test]
    fn a_file_has_quotes_escapes_and_comments() {
        let text =
            "ab#cd\nef \"x y\"z 'q\"r' \"a\\\n   b\" \"u\\tv\\\\w\\x\" a\\b \"open\nnext \"\" \"k\"#c\nl";
        let words = ["ef", "x yz", "q\"r", "ab", "u\tv\\wx", "a\\b", "open", "next", "", "kl"];
        assert_eq!(words_of_file(text), words);
    }

    #[test]
    fn a_variable_has_only_quotes() {
        assert_eq!(words_of_variable(" -Da='b c' #d\\ ").unwrap(), ["-Da=b c", "#d\\"]);
        assert_eq!(words_of_variable("-Da=\"b"), None);
    }
}

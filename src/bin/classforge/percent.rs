//! Arguments as classforge.jar sends those that Java would damage on the way to a child process.

use std::ffi::OsString;

/// As the first argument, this says that the others are percent-encoded.
const FLAG: &str = "--percent-encoded";

/// The command line, program first, with any such arguments decoded.
pub fn decoded(arguments: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    let mut words: Vec<_> = arguments.collect();
    if words.get(1).is_some_and(|word| word == FLAG) {
        words.remove(1);
        words[1..].iter_mut().for_each(|word| *word = decode(&word.to_string_lossy()));
    }
    words.into_iter()
}

/// An empty word is sent as a lone `%`.
fn decode(word: &str) -> OsString {
    let bytes: Vec<_> = percent_encoding::percent_decode_str(if word == "%" { "" } else { word }).collect();
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(bytes);
    #[cfg(not(unix))]
    return String::from_utf8_lossy(&bytes).into_owned().into();
}

//! The patterns of a baseline, in which `*` stands for any characters.

use hashbrown::HashMap;

/// Each pattern is filed under its rarest word, so that a line is not tried on all of them.
#[derive(Debug)]
pub(super) struct Patterns {
    /// One that has no whole word is under the empty one.
    by_word: HashMap<String, Vec<String>>,
}

/// A word of a pattern that has no `*` is also a word of each line that it matches.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', '/', '.']).filter(|word| !word.is_empty() && !word.contains('*'))
}

impl Patterns {
    pub(super) fn new(patterns: Vec<String>) -> Patterns {
        let mut counts: HashMap<&str, usize> = HashMap::new();
        for word in patterns.iter().flat_map(|pattern| words(pattern)) {
            *counts.entry(word).or_default() += 1;
        }
        let mut by_word: HashMap<String, Vec<String>> = HashMap::new();
        for pattern in &patterns {
            let rarest = words(pattern).min_by_key(|word| counts[word]).unwrap_or_default();
            by_word.entry(rarest.into()).or_default().push(pattern.clone());
        }
        Patterns { by_word }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_word.is_empty()
    }

    pub(super) fn has_match(&self, line: &str) -> bool {
        let mut candidates = words(line).chain([""]).filter_map(|word| self.by_word.get(word)).flatten();
        candidates.any(|pattern| matches(pattern, line))
    }
}

/// Whether `line` is `pattern` with any characters in place of each `*`.
pub(super) fn matches(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == line };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let Some(mut unmatched) = line.strip_prefix(start).and_then(|line| line.strip_suffix(end)) else {
        return false;
    };
    for part in middle.split('*') {
        let Some((_, after)) = unmatched.split_once(part) else { return false };
        unmatched = after;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_hide_no_match() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut text = |letters: &[u8]| -> String {
            (0..random.usize(..7)).map(|_| char::from(letters[random.usize(..letters.len())])).collect()
        };
        for _ in 0..20_000 {
            let all = vec![text(b"ab/. **"), text(b"ab/. **")];
            let line = text(b"ab/. ");
            let expected = all.iter().any(|pattern| matches(pattern, &line));
            assert_eq!(Patterns::new(all).has_match(&line), expected, "{line}");
        }
    }
}

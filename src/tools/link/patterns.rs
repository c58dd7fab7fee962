//! The patterns of a baseline, in which `*` stands for any characters.

use std::collections::BTreeSet;

use hashbrown::HashMap;

/// A piece of this length tells most names apart.
const PIECE_LENGTH: usize = 12;

/// Each pattern is filed under its rarest piece, so that a line is not tried on all of them.
#[derive(Debug)]
pub(super) struct Patterns {
    /// One that has nothing but `*` is under the empty piece.
    by_piece: HashMap<Vec<u8>, Vec<String>>,
    piece_lengths: BTreeSet<usize>,
}

/// Each line that a pattern matches has all of these in it.
fn pieces(pattern: &str) -> impl Iterator<Item = &[u8]> {
    pattern.split('*').flat_map(|part| part.as_bytes().windows(part.len().clamp(1, PIECE_LENGTH)))
}

impl Patterns {
    pub(super) fn new(patterns: Vec<String>) -> Patterns {
        let mut counts: HashMap<&[u8], usize> = HashMap::new();
        for piece in patterns.iter().flat_map(|pattern| pieces(pattern)) {
            *counts.entry(piece).or_default() += 1;
        }
        let mut by_piece: HashMap<Vec<u8>, Vec<String>> = HashMap::new();
        for pattern in &patterns {
            let rarest = pieces(pattern).min_by_key(|piece| counts[piece]).unwrap_or_default();
            by_piece.entry(rarest.into()).or_default().push(pattern.clone());
        }
        let piece_lengths = by_piece.keys().map(Vec::len).filter(|&length| length > 0).collect();
        Patterns { by_piece, piece_lengths }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_piece.is_empty()
    }

    pub(super) fn has_match(&self, line: &str) -> bool {
        let pieces = self.piece_lengths.iter().flat_map(|&length| line.as_bytes().windows(length));
        let mut candidates = pieces.chain([&[][..]]).filter_map(|piece| self.by_piece.get(piece)).flatten();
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
    fn the_pieces_hide_no_match() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut text = |parts: &[&str]| -> String {
            (0..random.usize(..7)).map(|_| parts[random.usize(..parts.len())]).collect()
        };
        for _ in 0..20_000 {
            let all = vec![text(&["a", "é", "java/lang/", "*"]), text(&["a", "java/lang/", "*", "*"])];
            let line = text(&["a", "é", "java/lang/"]);
            let expected = all.iter().any(|pattern| matches(pattern, &line));
            assert_eq!(Patterns::new(all).has_match(&line), expected, "{line}");
        }
    }
}

//! Applies an editor's changes to a document.

use std::ops::Range;

use ropey::Rope;
use serde_json::Value;

use super::positions::line_and_column;

/// Each change is to the text that those before it leave. In a rope, none costs as much as the whole text.
pub fn apply_changes(text: &mut String, changes: &[Value]) {
    let mut rope = Rope::from_str(text);
    for change in changes {
        let Some(new) = change["text"].as_str() else { continue };
        let replaced = characters(&rope, &change["range"]).unwrap_or(0..rope.len_chars());
        rope.remove(replaced.clone());
        rope.insert(replaced.start, new);
    }
    *text = rope.into();
}

fn characters(rope: &Rope, range: &Value) -> Option<Range<usize>> {
    let start = character(rope, &range["start"])?;
    Some(start..character(rope, &range["end"])?.max(start))
}

/// A column past its line means the line's end, and a line past the last the end of the text.
fn character(rope: &Rope, position: &Value) -> Option<usize> {
    let (number, column) = line_and_column(position)?;
    let Some(line) = rope.get_line(number) else { return Some(rope.len_chars()) };
    let line_end = line.chars_at(line.len_chars()).reversed().take_while(|it| matches!(it, '\r' | '\n'));
    let column = column.min(line.len_utf16_cu() - line_end.count());
    Some(rope.line_to_char(number) + line.utf16_cu_to_char(column))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::super::positions::Positions;
    use super::*;

    #[test]
    fn a_batch_counts_positions_as_requests_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let any_text = |random: &mut fastrand::Rng, most| -> String {
            let pieces = ["a", "é", "𝄞", "\u{2028}", "\n", "\r", "\r\n"];
            (0..random.usize(..most)).map(|_| pieces[random.usize(..pieces.len())]).collect()
        };
        for most in [1, 10, 30, 2000].repeat(25) {
            let mut text = any_text(&mut random, most);
            let mut expected = text.clone();
            let mut changes = Vec::new();
            for _ in 0..20 {
                let first = random.usize(..most / 2 + 1);
                let [start, end] = [first, first + random.usize(..3)]
                    .map(|line| json!({ "line": line, "character": random.usize(..5) }));
                let (range, new) = (json!({ "start": start, "end": end }), any_text(&mut random, 4));
                expected.replace_range(Positions::new(&expected).span(&range).unwrap().range(), &new);
                changes.push(json!({ "range": range, "text": new }));
            }
            apply_changes(&mut text, &changes);
            assert_eq!(text, expected);
        }
    }
}

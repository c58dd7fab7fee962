//! The last step, which knows nothing of classes: it drops lines and braced blocks of a listing. So it
//! reaches constants, rows of attributes, raw bytes, and files that only JCOD can say.

use std::ops::Range;

use super::Candidate;
use super::class::ReducedClass;
use super::search::{Reduced, Reducer};
use crate::classfile::ClassFile;

/// The most constants of which each is tried alone.
const MOST_CONSTANTS: usize = 200;

/// The ranges of `text` that are a line, or a block with its first and last line, inside `depth` braces.
fn items(text: &str, depth: usize) -> Vec<Range<usize>> {
    let mut items = Vec::new();
    let mut open_braces = 0usize;
    let mut start = 0;
    let mut end = 0;
    for line in text.split_inclusive('\n') {
        if open_braces == depth {
            start = end;
        }
        let closes = line.trim_start().starts_with('}');
        let opens = line.trim_end().ends_with('{');
        let lowest = open_braces.saturating_sub(closes.into());
        open_braces = lowest + usize::from(opens);
        end += line.len();
        if open_braces == depth && lowest == depth {
            items.push(start..end);
        }
    }
    items
}

impl Reducer<'_> {
    pub(crate) fn drop_lines(&mut self) -> Reduced {
        for number in 0..self.best.classes.len() {
            for depth in 1.. {
                let all = items(&self.best.classes[number].text, depth);
                if all.is_empty() {
                    break;
                }
                self.halving(&all, |reducer, items| reducer.without(number, items))?;
                self.keep_one_constant(number, depth)?;
            }
        }
        Ok(())
    }

    /// Constants that refer to each other by index can only go together.
    fn keep_one_constant(&mut self, number: usize, depth: usize) -> Reduced {
        let text = &self.best.classes[number].text;
        let mut constants = items(text, depth);
        constants.retain(|item| text[item.clone()].trim_start().starts_with('#'));
        if constants.len() > MOST_CONSTANTS {
            return Ok(());
        }
        let size = self.best.size();
        self.each(&constants, |reducer, kept| {
            // After a gain the ranges are those of another text.
            if reducer.best.size() != size {
                return None;
            }
            let others: Vec<_> = constants.iter().filter(|&item| item != kept).cloned().collect();
            reducer.without(number, &others)
        })
    }

    /// `items` are ascending ranges of the text of a class.
    fn without(&self, number: usize, items: &[Range<usize>]) -> Option<Candidate> {
        self.replacing([number], |_, class| {
            let mut text = String::new();
            let mut copied = 0;
            for item in items {
                text += &class.text[copied..item.start];
                copied = item.end;
            }
            text += &class.text[copied..];
            let shorter = ReducedClass::of_text(text, class.fidelity, self.options)?;
            // In JCOD the version is a line too, and other bytes would take its place.
            let head = ..ClassFile::POOL_START;
            (shorter.file.bytes.get(head) == class.file.bytes.get(head)).then_some(shorter)
        })
    }
}

//! The unified diff of two descriptions.
//!
//! The instructions are aligned first. Two code positions then count as the same if no pair of
//! aligned instructions lies between them, so inserting or replacing instructions changes no line
//! that merely points at or past them. Labels are printed, but not compared.

use similar::{Algorithm, DiffOp, DiffTag, capture_diff_slices, group_diff_ops};

use super::Sides;
use super::words::{self, Description, Speller, Word};
use crate::text::Output;
use crate::text::literal::printable;

const CONTEXT: usize = 3;
/// The width of the column for labels.
const GUTTER: usize = 6;

struct Line<'d> {
    words: &'d [Word<'d>],
    depth: usize,
    step: Option<usize>,
}

struct Side<'d> {
    description: &'d Description<'d>,
    lines: Vec<Line<'d>>,
    /// By step: whether anything points at it.
    is_target: Vec<bool>,
    /// By step: the step of the other side that it is aligned with.
    partners: Vec<Option<usize>>,
}

impl<'d> Side<'d> {
    fn new(description: &'d Description<'d>) -> Self {
        let mut lines = Vec::new();
        let mut depth = 0_usize;
        let mut steps = 0..;
        let mut is_target = vec![false; description.pcs.len()];
        for words in words::lines(&description.words) {
            let closes = words.iter().find(|word| **word != Word::Step) == Some(&Word::Close);
            let step = if words[0] == Word::Step { steps.next() } else { None };
            lines.push(Line { words, depth: depth.saturating_sub(closes.into()), step });
            for word in words {
                match *word {
                    Word::Open => depth += 1,
                    Word::Close => depth = depth.saturating_sub(1),
                    Word::Place(step) => is_target[step as usize] = true,
                    _ => {}
                }
            }
        }
        Side { description, lines, partners: vec![None; is_target.len()], is_target }
    }

    /// The words, with each place replaced.
    fn with_places(&self, place: impl Fn(usize) -> u32) -> Vec<Word<'d>> {
        let replace =
            |&word| if let Word::Place(step) = word { Word::Place(place(step as usize)) } else { word };
        self.description.words.iter().map(replace).collect()
    }

    /// The words, with each place given as the number of aligned steps before it.
    fn comparable(&self) -> Vec<Word<'d>> {
        let mut gaps = Vec::new();
        let mut aligned = 0;
        for partner in &self.partners {
            gaps.push(aligned);
            aligned += u32::from(partner.is_some());
        }
        self.with_places(|step| gaps[step])
    }
}

fn equal_pairs(operation: &DiffOp) -> impl Iterator<Item = (usize, usize)> + use<> {
    let is_equal = operation.tag() == DiffTag::Equal;
    operation.old_range().zip(operation.new_range()).filter(move |_| is_equal)
}

fn align(old: &mut Side, new: &mut Side) {
    let old_words = old.with_places(|_| 0);
    let new_words = new.with_places(|_| 0);
    let old_steps: Vec<_> = words::lines(&old_words).filter(|line| line[0] == Word::Step).collect();
    let new_steps: Vec<_> = words::lines(&new_words).filter(|line| line[0] == Word::Step).collect();
    let mut pairs = Vec::new();
    if old_steps == new_steps {
        pairs.extend((0..old_steps.len()).zip(0..));
    } else {
        // Among equal instructions, a target is more likely the partner of a target.
        let old_marked: Vec<_> = old_steps.iter().zip(&old.is_target).collect();
        let new_marked: Vec<_> = new_steps.iter().zip(&new.is_target).collect();
        let operations = capture_diff_slices(Algorithm::Myers, &old_marked, &new_marked);
        for operation in &operations {
            pairs.extend(equal_pairs(operation));
            if let (DiffTag::Replace, left, right) = operation.as_tag_tuple() {
                let inner = capture_diff_slices(
                    Algorithm::Myers,
                    &old_steps[left.clone()],
                    &new_steps[right.clone()],
                );
                pairs.extend(
                    inner.iter().flat_map(equal_pairs).map(|(a, b)| (left.start + a, right.start + b)),
                );
            }
        }
    }
    for (a, b) in pairs {
        old.partners[a] = Some(b);
        new.partners[b] = Some(a);
    }
}

pub(crate) fn hunks(old: &Description, new: &Description, spellers: &mut Sides<Speller>) -> String {
    let mut old = Side::new(old);
    let mut new = Side::new(new);
    align(&mut old, &mut new);
    let old_words = old.comparable();
    let new_words = new.comparable();
    let old_lines: Vec<_> = words::lines(&old_words).collect();
    let new_lines: Vec<_> = words::lines(&new_words).collect();
    let operations = capture_diff_slices(Algorithm::Myers, &old_lines, &new_lines);

    // Labels carry the new side's offsets, as in its listing.
    let new_label = |step: u32| format!("L{}", new.description.pcs[step as usize]);
    let old_label = |step: u32| {
        // The first of some replaced instructions takes the label of what replaces it.
        let successor = match step.checked_sub(1) {
            Some(previous) => old.partners[previous as usize].map(|partner| partner + 1),
            None => Some(0),
        };
        match old.partners[step as usize].or(successor).filter(|&partner| partner < new.partners.len()) {
            Some(partner) => new_label(partner as u32),
            None => format!("Old{}", old.description.pcs[step as usize]),
        }
    };
    let gutter = if old.partners.is_empty() && new.partners.is_empty() { 0 } else { GUTTER };
    let write = |out: &mut Vec<u8>, sign: u8, number: usize| {
        let is_old = sign == b'-';
        let (side, other) = if is_old { (&old, &new) } else { (&new, &old) };
        let label = |step| if is_old { old_label(step) } else { new_label(step) };
        let line = &side.lines[number];
        let is_target =
            |step: usize| side.is_target[step] || side.partners[step].is_some_and(|at| other.is_target[at]);
        out.push(sign);
        let column = out.len() + gutter + 2 * line.depth;
        if let Some(step) = line.step.filter(|&step| is_target(step)) {
            out.put(label(step as u32)).put(": ");
        }
        out.spaces(column.saturating_sub(out.len()));
        let speller = if is_old { &mut spellers.old } else { &mut spellers.new };
        out.put(speller.line(line.words, side.description, label)).put("\n");
    };
    write_hunks(operations, write)
}

/// The hunks of two texts whose lines end in `\n`.
pub(crate) fn text_hunks(old: &str, new: &str) -> String {
    let old: Vec<_> = old.split_inclusive('\n').collect();
    let new: Vec<_> = new.split_inclusive('\n').collect();
    if old == new {
        return "\\ Only the line ends or the encoding differ\n".into();
    }
    write_hunks(capture_diff_slices(Algorithm::Myers, &old, &new), |out, sign, number| {
        let line = if sign == b'-' { old[number] } else { new[number] };
        let pieces: Vec<_> = line.trim_end_matches('\n').split('\t').map(printable).collect();
        out.put([sign]).put(pieces.join("\t"));
        out.put(if line.ends_with('\n') { "\n" } else { "\n\\ No newline at end of file\n" });
    })
}

/// `write` appends a line with this sign: one of the old side for `-`, else one of the new.
fn write_hunks(operations: Vec<DiffOp>, mut write: impl FnMut(&mut Vec<u8>, u8, usize)) -> String {
    let mut out = Vec::new();
    for group in group_diff_ops(operations, CONTEXT) {
        let Some(first) = group.first() else { continue };
        let old_count: usize = group.iter().map(|operation| operation.old_range().len()).sum();
        let new_count: usize = group.iter().map(|operation| operation.new_range().len()).sum();
        out.put("@@ -").decimal(first.old_range().start + 1).put(",").decimal(old_count);
        out.put(" +").decimal(first.new_range().start + 1).put(",").decimal(new_count).put(" @@\n");
        for operation in &group {
            let is_equal = operation.tag() == DiffTag::Equal;
            operation.old_range().filter(|_| !is_equal).for_each(|line| write(&mut out, b'-', line));
            operation.new_range().for_each(|line| write(&mut out, if is_equal { b' ' } else { b'+' }, line));
        }
    }
    String::from_utf8_lossy(&out).into_owned()
}

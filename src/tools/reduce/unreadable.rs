//! The parts of a class that do not follow their layout.
//!
//! All that `verify` says of such a part is that it is malformed, but a JVM reads on into it, and its
//! words depend on each byte and on the constants that those name. So a part may go, but not change.

use std::ops::Range;

use super::search::digest;
use crate::classfile::attribute::layout::{AFTER_POOL, Item};
use crate::classfile::attribute::walk::{Field, Meaning, Walk, WalkEvent};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::{Attribute, ClassFile, Pool, Reader};
use crate::jvm::format::salvage;

/// The longest chain of constants: a method handle, its member, that member's class and its name.
const CONSTANT_DEPTH: usize = 4;

/// A malformed attribute, or the end of a file from the member or attribute in which it breaks off.
#[derive(PartialEq)]
pub(crate) struct UnreadablePart {
    bytes: Vec<u8>,
    /// The digest of the constant at each of its indexes.
    constants: Vec<u64>,
}

/// A file whose counts and lengths do not add up.
pub(crate) struct BrokenFile {
    /// A class of all that a JVM reads before it comes to `end`.
    pub start: Vec<u8>,
    pub end: UnreadablePart,
}

/// The malformed attributes of a class.
pub(crate) fn attributes(class: &ClassFile) -> Vec<UnreadablePart> {
    let mut found = Indexes::new(Walk::new(&class.pool, class.version), class.bytes);
    found.read(AFTER_POOL, class.pool_end..class.bytes.len());
    found.malformed
}

impl BrokenFile {
    /// `None` if it breaks off before its fields, where `verify` judges all that a JVM reads.
    pub(crate) fn of(bytes: &[u8]) -> Option<BrokenFile> {
        /// The counts of the fields, the methods and the attributes.
        const COUNTS: usize = 3;
        let head = salvage::head(bytes)?;
        let class = ClassFile::read(&head).ok()?;
        let mut start = head[..head.len() - 2 * COUNTS].to_vec();
        let mut rest = bytes.strip_prefix(&start[..])?;
        let walk = Walk::new(&class.pool, class.version);
        let lists = &AFTER_POOL[AFTER_POOL.len() - COUNTS..];
        for (number, list) in lists.iter().enumerate() {
            let layout = std::slice::from_ref(list);
            let rows = WholeRows::of(walk, layout, rest);
            if rows.are_all {
                start.extend(&rest[..rows.end]);
                rest = &rest[rows.end..];
                continue;
            }
            start.extend(rows.count.to_be_bytes());
            start.extend(rest.get(2..rows.end).unwrap_or_default());
            start.extend([0, 0].repeat(COUNTS - 1 - number));
            let broken_row = &rest[rows.end..];
            let list_of_one = [&1u16.to_be_bytes(), broken_row].concat();
            let mut indexes = Indexes::new(walk, &list_of_one);
            indexes.read(layout, 0..list_of_one.len());
            let end = UnreadablePart { bytes: broken_row.to_vec(), constants: indexes.constants };
            return Some(BrokenFile { start, end });
        }
        None
    }
}

/// The rows at the start of a list that have their layout.
struct WholeRows {
    count: u16,
    /// The offset after the last of them.
    end: usize,
    are_all: bool,
}

impl WholeRows {
    fn of(walk: Walk, list: &'static [Item], bytes: &[u8]) -> WholeRows {
        let Some((stated, rows)) = bytes.split_first_chunk() else {
            return WholeRows { count: 0, end: 0, are_all: false };
        };
        let row_layout = list[0].row();
        let mut reader = Reader::new(rows, stated.len());
        let mut whole = WholeRows { count: 0, end: stated.len(), are_all: false };
        while whole.count < u16::from_be_bytes(*stated) {
            let is_whole = if row_layout.is_empty() {
                skip_attribute(&mut reader).is_some()
            } else {
                walk.items(row_layout, &mut reader, |_| {}).is_ok()
            };
            if !is_whole {
                return whole;
            }
            whole.count += 1;
            whole.end = reader.offset();
        }
        WholeRows { are_all: true, ..whole }
    }
}

fn skip_attribute(reader: &mut Reader) -> Option<()> {
    let _name_index = reader.u2()?;
    let length = reader.u4()?;
    reader.take(length as usize).map(drop)
}

/// Collects what the indexes in the parts of a file stand for.
struct Indexes<'p> {
    walk: Walk<'p>,
    file: &'p [u8],
    constants: Vec<u64>,
    malformed: Vec<UnreadablePart>,
}

/// How far a layout has been followed.
struct LayoutProgress {
    end: usize,
    is_complete: bool,
}

impl<'p> Indexes<'p> {
    fn new(walk: Walk<'p>, file: &'p [u8]) -> Self {
        Indexes { walk, file, constants: Vec::new(), malformed: Vec::new() }
    }

    fn read(&mut self, layout: &'static [Item], part: Range<usize>) -> LayoutProgress {
        let walk = self.walk;
        let mut reader = Reader::new(&self.file[part.clone()], part.start);
        let is_complete = walk.items(layout, &mut reader, |event| self.visit(event)).is_ok();
        LayoutProgress { end: reader.offset(), is_complete }
    }

    fn visit(&mut self, event: WalkEvent) {
        match event {
            WalkEvent::Field(Field { meaning: Meaning::Index(_), value, .. }) => self.add(value as u16),
            WalkEvent::Attribute(attribute, place) | WalkEvent::CutAttribute(attribute, place, _) => {
                self.visit_attribute(attribute, place)
            }
            _ => {}
        }
    }

    fn visit_attribute(&mut self, attribute: Attribute, place: Place) {
        let first = self.constants.len();
        self.add(attribute.name_index);
        let Some(kind) = attribute.kind(self.walk.pool).filter(|kind| kind.belongs_in(place)) else { return };
        let mut body = attribute.offset()..attribute.offset() + attribute.bytes().len();
        let reading = self.read(kind.layout(), body.clone());
        if reading.is_complete && reading.end == body.end {
            return;
        }
        // HotSpot goes on into what follows an attribute that is too short. Frames it copies first.
        if !reading.is_complete && kind != AttributeKind::StackMapTable {
            let further = self.read(kind.layout(), body.start..self.file.len());
            body.end = body.end.max(further.end);
        }
        let constants = self.constants[first..].to_vec();
        self.malformed.push(UnreadablePart { bytes: self.file[body].to_vec(), constants });
    }

    fn add(&mut self, index: u16) {
        self.constants.push(constant_digest(self.walk.pool, index, CONSTANT_DEPTH));
    }
}

/// The same for equal constants, wherever they and their parts are in their pools.
fn constant_digest(pool: &Pool, index: u16, depth: usize) -> u64 {
    let of_part =
        |part, is_row| if is_row { u64::from(part) } else { constant_digest(pool, part, depth - 1) };
    digest(pool.get(index).filter(|_| depth > 0).map(|constant| constant.map(of_part)))
}

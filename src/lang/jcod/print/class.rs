//! A class file, field by field, as a walk over the declared layouts reports it.

use super::pool::{self, Briefs};
use super::writer::JcodWriter;
use crate::classfile::attribute::frame::FrameKind;
use crate::classfile::attribute::layout::{AFTER_POOL, Item, NAME_INDEX};
use crate::classfile::attribute::walk::{Field, ListHead, Meaning, Run, RunContent, Walk, WalkEvent};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::flags;
use crate::classfile::{Attribute, MAGIC, Malformed, Pool, Reader, Version};
use crate::lang::jcod::keyword::VERIFICATION_TYPES;
use crate::limits;
use crate::text::{Diagnostics, Output};

/// The levels that a walk may not use. A list and its row each take a brace, and an attribute stands
/// inside eight at most, so the text stays within what the assembler takes.
const RESERVED_DEPTH: usize = limits::NESTING / 2 + 8;

pub(crate) fn print(writer: &mut JcodWriter, bytes: &[u8], diagnostics: &mut Diagnostics) {
    let mut reader = Reader::new(bytes, 0);
    let header = (reader.u4(), reader.u2(), reader.u2());
    let pool = Pool::read(&mut reader.clone());
    let mut give_up = |writer: &mut JcodWriter, problem: Malformed, rest: &[u8]| {
        writer.damage(&problem);
        diagnostics.push(problem.to_warning());
        writer.dump(rest);
    };
    let wrong_magic = |magic: u32| Malformed {
        offset: 0,
        path: "magic".into(),
        problem: format!("is {magic:#010X}, not {MAGIC:#010X}"),
    };
    let (magic, minor, major) = match header {
        (Some(magic), ..) if magic != MAGIC && pool.is_err() => {
            return give_up(writer, wrong_magic(magic), bytes);
        }
        (Some(magic), Some(minor), Some(major)) => (magic, minor, major),
        _ => return give_up(writer, Malformed::cut_off(&Reader::new(bytes, 0), "header"), bytes),
    };
    if magic != MAGIC {
        give_up(writer, wrong_magic(magic), &[]);
    }
    writer.hex(magic, 4);
    writer.end_value("magic", 0, b"");
    for (name, offset, value) in [("minor_version", 4, minor), ("major_version", 6, major)] {
        writer.decimal(value.into(), 2);
        writer.end_value(name, offset, b"");
    }

    let (pool, problem) = pool.map_or_else(|problem| (Pool::default(), Some(problem)), |pool| (pool, None));
    let mut briefs = Briefs::new(&pool);
    pool::print(writer, &mut reader, &mut briefs, diagnostics);
    let walk = Walk { pool: &pool, version: Version::new(major, minor), depth: RESERVED_DEPTH };
    let mut printer = JcodPrinter {
        writer,
        walk,
        briefs,
        diagnostics,
        path: Vec::new(),
        lists: Vec::new(),
        note: Vec::new(),
        is_cut: false,
    };
    match problem {
        Some(problem) => {
            printer.report(problem);
            printer.writer.dump(reader.rest());
        }
        None => printer.structure(AFTER_POOL, reader),
    }
}

struct JcodPrinter<'a, 'o> {
    writer: &'a mut JcodWriter<'o>,
    walk: Walk<'a>,
    briefs: Briefs<'a>,
    diagnostics: &'a mut Diagnostics,
    /// The way to this spot: each a word such as "method " (none for an attribute), and a name.
    path: Vec<(&'static str, u16)>,
    /// The lists that are open.
    lists: Vec<ListHead>,
    /// Scratch for a comment.
    note: Vec<u8>,
    /// Inside an attribute that is cut off, further damage follows from that and gets no warning.
    is_cut: bool,
}

/// What the fields so far have told about those to come.
#[derive(Default)]
struct Seen {
    /// The name of the member or record component.
    name_index: u16,
    next_frame_pc: u64,
    /// Whether the walk is about to fail for a reason that is reported already.
    is_reported: bool,
}

impl JcodPrinter<'_, '_> {
    #[cold]
    fn report(&mut self, mut problem: Malformed) {
        for &(noun, name) in self.path.iter().rev() {
            problem = problem.inside(&format!("{noun}{}", self.walk.pool.display(name)));
        }
        self.writer.damage(&problem);
        if !self.is_cut {
            self.diagnostics.push(problem.to_warning());
        }
    }

    /// Prints all of `reader`: by `layout` as far as that goes, and the rest in hex.
    fn structure(&mut self, layout: &'static [Item], mut reader: Reader) {
        let mark = self.writer.mark();
        let lists = self.lists.len();
        let mut seen = Seen::default();
        let walk = self.walk;
        if let Err(problem) = walk.body(layout, &mut reader, |event| self.event(event, &mut seen)) {
            self.writer.break_off(mark);
            self.lists.truncate(lists);
            if !seen.is_reported {
                self.report(problem);
            }
            self.writer.dump(reader.rest());
        }
    }

    #[inline(always)]
    fn event(&mut self, event: WalkEvent, seen: &mut Seen) {
        match event {
            _ if self.writer.is_full() => {}
            WalkEvent::Field(field) => self.field(field, seen),
            WalkEvent::Run(run) => self.run(run, run.bytes.rest().len() as u32),
            WalkEvent::ListStart(list) => self.start_list(list),
            // An attribute has braces of its own.
            WalkEvent::RowStart(_) | WalkEvent::RowEnd
                if self.lists.last().is_none_or(|list| list.row.is_empty()) => {}
            WalkEvent::RowStart(number) => {
                self.writer.start_row(self.lists.last().map_or("", |list| list.name), number.into())
            }
            WalkEvent::RowEnd => self.writer.end_row(),
            WalkEvent::ListEnd => {
                self.lists.pop();
                self.writer.close();
            }
            WalkEvent::Attribute(attribute, place) => {
                self.attribute(attribute, place, attribute.bytes().len() as u32, seen.name_index)
            }
            WalkEvent::CutRun(run, length) => {
                seen.is_reported = true;
                self.report(Malformed::overrun(
                    run.bytes.offset() - run.length_size,
                    run.name,
                    length,
                    run.bytes.rest().len(),
                ));
                let was_cut = std::mem::replace(&mut self.is_cut, true);
                self.run(run, length);
                self.is_cut = was_cut;
            }
            WalkEvent::CutAttribute(attribute, place, length) => {
                seen.is_reported = true;
                self.attribute(attribute, place, length, seen.name_index);
            }
        }
    }

    fn start_list(&mut self, list: ListHead) {
        self.note.clear();
        if list.count > 0 && write_columns(&mut self.note, list.row).is_none() {
            self.note.clear();
        }
        self.writer.open_list(list.name, list.offset, list.count_size, list.count.into(), &self.note);
        self.lists.push(list);
    }

    fn field(&mut self, field: Field, seen: &mut Seen) {
        let Field { name, offset, size, value, meaning } = field;
        self.note.clear();
        let mut frame_delta = None;
        match meaning {
            Meaning::Index(_) => {
                if name == NAME_INDEX {
                    seen.name_index = value as u16;
                }
                self.writer.value().put("#").decimal(value);
                return self.writer.end_value(name, offset, self.briefs.get(value as u16));
            }
            Meaning::Pc | Meaning::PcLength => self.writer.decimal(value, size),
            Meaning::Number => {
                self.writer.decimal(value, size);
                frame_delta = (name == "offset_delta").then_some(value as u16);
            }
            Meaning::Flags(owner) => {
                self.writer.hex(value, size);
                for flag in flags::set_in(value as u16, owner) {
                    self.note.put(flag.name).put(" ");
                }
                self.note.pop();
            }
            Meaning::Letter => _ = self.writer.value().put([b'\'', value as u8, b'\'']),
            Meaning::Kind(_) if name == "tag" => {
                _ = self.writer.value().put(VERIFICATION_TYPES[value as usize]);
            }
            Meaning::Kind(kind) if name == "frame_type" => {
                self.writer.decimal(value, size);
                self.note.put(kind);
                frame_delta = FrameKind::from_tag(value as u8).and_then(|(_, delta)| delta);
            }
            Meaning::Kind(kind) => {
                self.writer.hex(value, size);
                self.note.put(kind);
            }
        }
        if let Some(delta) = frame_delta {
            let pc = seen.next_frame_pc + u64::from(delta);
            let separator = if self.note.is_empty() { "" } else { ", " };
            self.note.put(separator).put("pc ").decimal(pc);
            seen.next_frame_pc = pc + 1;
        }
        self.writer.end_value(name, offset, &self.note);
    }

    fn run(&mut self, run: Run, length: u32) {
        let bytes = run.bytes.rest();
        let offset = run.bytes.offset();
        self.writer.open_bytes(run.length_size, length, bytes.len());
        self.writer.end_line(run.name, offset - run.length_size, b"");
        match run.content {
            RunContent::Opaque => self.writer.dump(bytes),
            RunContent::Text => self.writer.text(bytes),
            RunContent::Instructions => {
                if let Some(pc) = super::code::print(self.writer, bytes, &mut self.briefs) {
                    let problem = format!("there is no whole instruction at {pc}");
                    self.report(Malformed { offset: offset + pc as usize, path: run.name.into(), problem });
                }
            }
        }
        self.writer.close();
    }

    fn attribute(&mut self, attribute: Attribute, place: Place, length: u32, owner_name: u16) {
        let outer_path = self.path.len();
        let was_cut = self.is_cut;
        self.path.extend(match place {
            Place::Field => Some(("field ", owner_name)),
            Place::Method => Some(("method ", owner_name)),
            Place::Component => Some(("component ", owner_name)),
            Place::Class | Place::Code => None,
        });
        let name_index = attribute.name_index;
        let body = Reader::new(attribute.bytes(), attribute.offset());
        let offset = body.offset() - Attribute::HEADER_SIZE;
        let size = body.rest().len();
        if length as usize != size {
            self.report(Malformed::overrun(offset, self.walk.pool.display(name_index), length, size));
            self.is_cut = true;
        }
        self.path.push(("", name_index));
        self.writer.open_headed("Attr(#", name_index, length, size);
        let name = self.briefs.get(name_index);
        self.writer.end_line(if name.is_empty() { b"attribute without a name" } else { name }, offset, b"");
        match attribute.kind(self.walk.pool).filter(|&kind| self.is_decodable(kind, place, body)) {
            Some(kind) => self.structure(kind.layout(), body),
            None => self.writer.dump(body.rest()),
        }
        self.writer.close();
        self.path.truncate(outer_path);
        self.is_cut = was_cut;
    }

    /// Out of its place a name promises nothing, and attributes could nest without end.
    fn is_decodable(&self, kind: AttributeKind, place: Place, body: Reader) -> bool {
        let nests = matches!(kind, AttributeKind::Code | AttributeKind::Record);
        kind.belongs_in(place) || !nests && self.walk.fits(kind.layout(), body)
    }
}

/// Appends the names in a row. Gives `None` if the row does not go on one line.
fn write_columns(out: &mut Vec<u8>, row: &[Item]) -> Option<()> {
    for (number, item) in row.iter().enumerate() {
        out.put(if number == 0 { "" } else { ", " }).put(match *item {
            Item::U1(name)
            | Item::U2(name)
            | Item::U4(name)
            | Item::Flags(name, _)
            | Item::Index(name, _)
            | Item::Pc(name)
            | Item::PcLength(name)
            | Item::List(name, [Item::VerificationType | Item::Index(..)]) => name,
            Item::Frame => "frame_type, offset_delta, locals, stack",
            _ => return None,
        });
    }
    Some(())
}

//! Walks bytes by a declared layout, and reports each field with its name, size and offset.
//!
//! Every byte that a walk consumes is reported exactly once, in file order. A nested attribute is
//! reported but not entered: whether to walk it in turn is the visitor's choice. Entering only those
//! that [belong in their place](AttributeKind::belongs_in) bounds that recursion.

use super::frame::{FrameKind, VerificationType};
use super::layout::Item;
use super::{AttributeKind, Place};
use crate::classfile::flags::Owner;
use crate::classfile::{Attribute, Code, Malformed, Pool, Reader, Tag, Version};
use crate::limits;

/// What the number in a [`Field`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Number,
    Flags(Owner),
    /// A pool index, with the kind that it should have if there is just one.
    Index(Option<Tag>),
    /// A code offset.
    Pc,
    /// The length of the code range that starts at the `Pc` before it.
    PcLength,
    /// The tag of an `element_value`, which is a letter.
    Letter,
    /// A `frame_type`, `target_type` or the tag of a verification type, with the name of its value.
    Kind(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub name: &'static str,
    pub offset: usize,
    /// 1, 2 or 4 bytes.
    pub size: usize,
    pub value: u32,
    pub meaning: Meaning,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ListHead {
    pub name: &'static str,
    pub offset: usize,
    /// The bytes of the count: 1, 2, or 0 if a frame's type implies it.
    pub count_size: usize,
    pub count: u16,
    /// The layout of each row. It is empty for a list of attributes.
    pub row: &'static [Item],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RunContent {
    Opaque,
    /// Modified UTF-8.
    Text,
    Instructions,
}

/// A run of bytes, after a length of `length_size` (0, 2 or 4) bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run<'a> {
    pub name: &'static str,
    pub length_size: usize,
    pub bytes: Reader<'a>,
    pub content: RunContent,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum WalkEvent<'a> {
    Field(Field),
    Run(Run<'a>),
    ListStart(ListHead),
    /// With the row's number, from 0.
    RowStart(u16),
    RowEnd,
    ListEnd,
    /// The whole of one row of a list of attributes.
    Attribute(Attribute<'a>, Place),
    /// A run whose declared length, given here, is more than remains. The walk fails after it.
    CutRun(Run<'a>, u32),
    /// The same for an attribute.
    CutAttribute(Attribute<'a>, Place, u32),
}

/// What a walk needs to know of its class.
#[derive(Clone, Copy)]
pub(crate) struct Walk<'p> {
    pub pool: &'p Pool<'p>,
    pub version: Version,
    /// The levels of [`limits::NESTING`] that the caller has used up. Each list takes one more.
    pub depth: usize,
}

impl<'p> Walk<'p> {
    pub(crate) fn new(pool: &'p Pool<'p>, version: Version) -> Self {
        Walk { pool, version, depth: 0 }
    }

    /// Walks `layout`, and leaves `reader` after the last byte that was reported, even on failure.
    /// The lists and rows that are open at a failure get no end events.
    pub(crate) fn items<'a>(
        self,
        layout: &'static [Item],
        reader: &mut Reader<'a>,
        visit: impl FnMut(WalkEvent<'a>),
    ) -> Result<(), Malformed> {
        let mut walker = Walker { walk: self, reader: *reader, visit };
        let outcome = walker.items(layout);
        *reader = walker.reader;
        outcome.map_err(|problem| *problem)
    }

    /// Like [`Walk::items`] for the whole body of an attribute: bytes left over are a failure too.
    pub(crate) fn body<'a>(
        self,
        layout: &'static [Item],
        reader: &mut Reader<'a>,
        visit: impl FnMut(WalkEvent<'a>),
    ) -> Result<(), Malformed> {
        self.items(layout, reader, visit)?;
        match reader.rest().len() {
            0 => Ok(()),
            left => Err(Malformed::left_over(reader.offset(), "its end", left)),
        }
    }

    /// Whether `body` follows `layout` and is used up exactly. Nested attributes are only framed.
    pub(crate) fn fits(self, layout: &'static [Item], mut body: Reader) -> bool {
        self.body(layout, &mut body, |_| {}).is_ok()
    }

    /// Walks an attribute as one of this kind. Tells whether it has that layout exactly.
    pub(crate) fn attribute<'a>(
        self,
        kind: AttributeKind,
        mut it: Attribute<'a>,
        visit: impl FnMut(WalkEvent<'a>),
    ) -> bool {
        self.body(kind.layout(), &mut it.body, visit).is_ok()
    }
}

impl Malformed {
    #[cold]
    pub fn left_over(offset: usize, path: impl Into<String>, count: usize) -> Self {
        let problem = format!("{count} {} left over", if count == 1 { "byte is" } else { "bytes are" });
        Malformed { offset, path: path.into(), problem }
    }
}

/// The error is boxed so that the result fits in a register.
type Step<T = ()> = Result<T, Box<Malformed>>;

struct Walker<'p, 'a, V> {
    walk: Walk<'p>,
    reader: Reader<'a>,
    visit: V,
}

impl<'a, V: FnMut(WalkEvent<'a>)> Walker<'_, 'a, V> {
    fn items(&mut self, layout: &'static [Item]) -> Step {
        for item in layout {
            match *item {
                Item::U1(name) => self.field(name, 1, Meaning::Number)?,
                Item::U2(name) => self.field(name, 2, Meaning::Number)?,
                Item::U4(name) => self.field(name, 4, Meaning::Number)?,
                Item::Flags(name, owner) => self.field(name, 2, Meaning::Flags(owner))?,
                Item::Index(name, tag) => self.field(name, 2, Meaning::Index(tag))?,
                Item::Pc(name) => self.field(name, 2, Meaning::Pc)?,
                Item::PcLength(name) => self.field(name, 2, Meaning::PcLength)?,
                Item::List(name, row) => self.counted(name, 2, row)?,
                Item::ShortList(name, row) => self.counted(name, 1, row)?,
                Item::Bytes(name) => self.run(name, 2, RunContent::Opaque)?,
                Item::Text(name) => self.run(name, 0, RunContent::Text)?,
                Item::Attributes(place) => {
                    self.list("attributes", 2, None, &[], |walker| walker.attribute(place))?;
                }
                Item::Bytecode => {
                    let size =
                        if Code::has_short_header(self.reader.rest(), self.walk.version) { 1 } else { 2 };
                    self.field("max_stack", size, Meaning::Number)?;
                    self.field("max_locals", size, Meaning::Number)?;
                    self.run("code", 2 * size, RunContent::Instructions)?;
                }
                Item::Frame => self.frame()?,
                Item::VerificationType => self.verification_type()?,
                Item::ElementValue => {
                    let rest = self.tag("tag", |tag| Some((Meaning::Letter, super::element_layout(tag)?)))?;
                    self.items(rest)?;
                }
                Item::Target => {
                    let rest = self.tag("target_type", |tag| {
                        super::target_kind(tag).map(|kind| (Meaning::Kind(kind.name), kind.layout))
                    })?;
                    self.items(rest)?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn number(&mut self, name: &'static str, size: usize) -> Step<u32> {
        let value = match size {
            1 => self.reader.u1().map(u32::from),
            2 => self.reader.u2().map(u32::from),
            _ => self.reader.u4(),
        };
        value.ok_or_else(|| Malformed::cut_off(&self.reader, name).into())
    }

    #[inline]
    fn field(&mut self, name: &'static str, size: usize, meaning: Meaning) -> Step {
        let offset = self.reader.offset();
        let value = self.number(name, size)?;
        (self.visit)(WalkEvent::Field(Field { name, offset, size, value, meaning }));
        Ok(())
    }

    /// A one-byte field that decides what follows. An unknown value is not consumed.
    #[inline]
    fn tag<T>(&mut self, name: &'static str, look_up: impl Fn(u8) -> Option<(Meaning, T)>) -> Step<T> {
        let &tag = self.reader.rest().first().ok_or_else(|| Malformed::cut_off(&self.reader, name))?;
        let (meaning, found) =
            look_up(tag).ok_or_else(|| self.problem(name, format!("unknown value {tag}")))?;
        self.field(name, 1, meaning)?;
        Ok(found)
    }

    #[cold]
    fn problem(&self, name: &str, problem: String) -> Box<Malformed> {
        Malformed { offset: self.reader.offset(), path: name.into(), problem }.into()
    }

    /// All that remains, for a run or an attribute that declares more.
    fn remainder(&mut self) -> Reader<'a> {
        let end = self.reader.offset() + self.reader.rest().len();
        std::mem::replace(&mut self.reader, Reader::new(&[], end))
    }

    fn run(&mut self, name: &'static str, length_size: usize, content: RunContent) -> Step {
        let offset = self.reader.offset();
        let length = match length_size {
            0 => self.reader.rest().len() as u32,
            _ => self.number(name, length_size)?,
        };
        let Some(bytes) = self.reader.split(length as usize) else {
            let bytes = self.remainder();
            (self.visit)(WalkEvent::CutRun(Run { name, length_size, bytes, content }, length));
            return Err(Malformed::overrun(offset, name, length, bytes.rest().len()).into());
        };
        (self.visit)(WalkEvent::Run(Run { name, length_size, bytes, content }));
        Ok(())
    }

    fn attribute(&mut self, place: Place) -> Step {
        let offset = self.reader.offset();
        let mut ahead = self.reader;
        let (Some(name_index), Some(length)) = (ahead.u2(), ahead.u4()) else {
            return Err(Malformed::cut_off(&self.reader, "attributes").into());
        };
        self.reader = ahead;
        let Some(body) = self.reader.split(length as usize) else {
            let body = self.remainder();
            (self.visit)(WalkEvent::CutAttribute(Attribute { name_index, body }, place, length));
            let name = self.walk.pool.display(name_index);
            return Err(Malformed::overrun(offset, name, length, body.rest().len()).into());
        };
        (self.visit)(WalkEvent::Attribute(Attribute { name_index, body }, place));
        Ok(())
    }

    fn counted(&mut self, name: &'static str, count_size: usize, row: &'static [Item]) -> Step {
        self.list(name, count_size, None, row, |walker| walker.items(row))
    }

    fn list(
        &mut self,
        name: &'static str,
        count_size: usize,
        implied_count: Option<u16>,
        row: &'static [Item],
        walk_row: impl Fn(&mut Self) -> Step,
    ) -> Step {
        if self.walk.depth >= limits::NESTING {
            return Err(self.problem(name, format!("nests more than {} deep", limits::NESTING)));
        }
        let offset = self.reader.offset();
        let count = match implied_count {
            Some(count) => count,
            None => self.number(name, count_size)? as u16,
        };
        (self.visit)(WalkEvent::ListStart(ListHead { name, offset, count_size, count, row }));
        self.walk.depth += 1;
        for number in 0..count {
            (self.visit)(WalkEvent::RowStart(number));
            walk_row(self)?;
            (self.visit)(WalkEvent::RowEnd);
        }
        self.walk.depth -= 1;
        (self.visit)(WalkEvent::ListEnd);
        Ok(())
    }

    fn frame(&mut self) -> Step {
        const TYPE: &[Item] = &[Item::VerificationType];
        if self.reader.rest().first() == Some(&FrameKind::EARLY_LARVAL) {
            self.field("frame_type", 1, Meaning::Kind("early_larval_frame"))?;
            self.counted("unset_fields", 2, &[Item::Index("unset_field", Some(Tag::NameAndType))])?;
        }
        let (kind, delta) = self.tag("frame_type", |tag| {
            FrameKind::from_tag(tag).map(|found| (Meaning::Kind(found.0.name()), found))
        })?;
        if delta.is_none() {
            self.field("offset_delta", 2, Meaning::Number)?;
        }
        let (locals, stack) = kind.list_sizes().unzip();
        for (name, count) in [("locals", locals), ("stack", stack)] {
            if count != Some(0) {
                self.list(name, if count.is_some() { 0 } else { 2 }, count, TYPE, Self::verification_type)?;
            }
        }
        Ok(())
    }

    fn verification_type(&mut self) -> Step {
        match self
            .tag("tag", |tag| Some((Meaning::Kind(super::frame::TYPE_NAMES.get(usize::from(tag))?), tag)))?
        {
            <VerificationType>::OBJECT => self.field("cpool_index", 2, Meaning::Index(Some(Tag::Class))),
            <VerificationType>::UNINITIALIZED => self.field("offset", 2, Meaning::Pc),
            _ => Ok(()),
        }
    }
}

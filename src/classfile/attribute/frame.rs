//! Stack map frames (JVMS 4.7.4, with Valhalla's `early_larval`): their tags, read and written.

use super::{AttributeKind, List, NameAndTypeIndex, Rows, Structure};
use crate::classfile::Reader;

/// A `verification_type_info`. `C` is a class and `T` a code offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VerificationType<C = u16, T = u16> {
    Top,
    Integer,
    Float,
    Double,
    Long,
    Null,
    UninitializedThis,
    Object(C),
    Uninitialized(T),
}

impl<C, T> VerificationType<C, T> {
    pub const OBJECT: u8 = 7;
    pub const UNINITIALIZED: u8 = 8;

    /// The type that has this tag and no operand.
    #[inline]
    pub fn simple(tag: u8) -> Option<Self> {
        use VerificationType::*;
        [Top, Integer, Float, Double, Long, Null, UninitializedThis]
            .into_iter()
            .find(|item| item.tag() == tag)
    }

    #[inline]
    pub fn tag(&self) -> u8 {
        match self {
            Self::Top => 0,
            Self::Integer => 1,
            Self::Float => 2,
            Self::Double => 3,
            Self::Long => 4,
            Self::Null => 5,
            Self::UninitializedThis => 6,
            Self::Object(_) => Self::OBJECT,
            Self::Uninitialized(_) => Self::UNINITIALIZED,
        }
    }
}

/// The names of the verification types, by tag (JVMS 4.7.4).
pub(crate) const TYPE_NAMES: [&str; 9] =
    ["Top", "Integer", "Float", "Double", "Long", "Null", "UninitializedThis", "Object", "Uninitialized"];

impl VerificationType {
    #[inline]
    pub fn read(reader: &mut Reader) -> Option<Self> {
        match reader.u1()? {
            Self::OBJECT => Some(Self::Object(reader.u2()?)),
            Self::UNINITIALIZED => Some(Self::Uninitialized(reader.u2()?)),
            tag => Self::simple(tag),
        }
    }
}

/// A list of verification types that is known to be well formed.
#[derive(Clone, Copy, Debug)]
pub struct VerificationTypes<'a>(Reader<'a>);

impl<'a> VerificationTypes<'a> {
    fn read(reader: &mut Reader<'a>, count: u16) -> Option<Self> {
        let start = *reader;
        for _ in 0..count {
            VerificationType::read(reader)?;
        }
        Some(VerificationTypes(reader.since(start)))
    }

    fn read_counted(reader: &mut Reader<'a>) -> Option<Self> {
        let count = reader.u2()?;
        VerificationTypes::read(reader, count)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Iterator for VerificationTypes<'_> {
    type Item = VerificationType;

    #[inline]
    fn next(&mut self) -> Option<VerificationType> {
        VerificationType::read(&mut self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    Same,
    SameLocals1StackItem,
    SameLocals1StackItemExtended,
    /// Drops this many locals, 1 to 3.
    Chop(u8),
    SameExtended,
    /// Adds this many locals, 1 to 3.
    Append(u8),
    Full,
}

impl FrameKind {
    /// The tag that wraps another frame and lists the fields that are not yet set.
    pub const EARLY_LARVAL: u8 = 246;
    /// The highest `offset_delta` that fits into a tag.
    pub const MAX_SHORT_DELTA: u16 = 63;

    /// The most locals that a frame can append or chop.
    pub const MAX_CHANGE: usize = 3;

    /// The shortest kind for a frame that drops and then adds so many locals, and has so many values on its stack.
    pub fn shortest(dropped: usize, added: usize, stack: usize) -> FrameKind {
        match (dropped, added, stack) {
            (0, 0, 0) => FrameKind::Same,
            (0, 0, 1) => FrameKind::SameLocals1StackItem,
            (1..=FrameKind::MAX_CHANGE, 0, 0) => FrameKind::Chop(dropped as u8),
            (0, 1..=FrameKind::MAX_CHANGE, 0) => FrameKind::Append(added as u8),
            _ => FrameKind::Full,
        }
    }

    /// The kind of a `frame_type`, with the `offset_delta` if the tag holds it.
    #[inline]
    pub fn from_tag(tag: u8) -> Option<(FrameKind, Option<u16>)> {
        Some(match tag {
            0..=63 => (FrameKind::Same, Some(tag.into())),
            64..=127 => (FrameKind::SameLocals1StackItem, Some(u16::from(tag) - 64)),
            128..=246 => return None,
            247 => (FrameKind::SameLocals1StackItemExtended, None),
            248..=250 => (FrameKind::Chop(251 - tag), None),
            251 => (FrameKind::SameExtended, None),
            252..=254 => (FrameKind::Append(tag - 251), None),
            255 => (FrameKind::Full, None),
        })
    }

    /// The JVMS's name.
    pub fn name(self) -> &'static str {
        match self {
            FrameKind::Same => "same_frame",
            FrameKind::SameLocals1StackItem => "same_locals_1_stack_item_frame",
            FrameKind::SameLocals1StackItemExtended => "same_locals_1_stack_item_frame_extended",
            FrameKind::Chop(_) => "chop_frame",
            FrameKind::SameExtended => "same_frame_extended",
            FrameKind::Append(_) => "append_frame",
            FrameKind::Full => "full_frame",
        }
    }

    /// How many locals and stack items follow. `None` for a full frame, which counts them itself.
    #[inline]
    pub fn list_sizes(self) -> Option<(u16, u16)> {
        match self {
            FrameKind::Same | FrameKind::SameExtended | FrameKind::Chop(_) => Some((0, 0)),
            FrameKind::SameLocals1StackItem | FrameKind::SameLocals1StackItemExtended => Some((0, 1)),
            FrameKind::Append(count) => Some((count.into(), 0)),
            FrameKind::Full => None,
        }
    }

    /// This kind, or its extended form if `offset_delta` needs that.
    pub fn reaching(self, offset_delta: u16) -> FrameKind {
        match self {
            _ if offset_delta <= FrameKind::MAX_SHORT_DELTA => self,
            FrameKind::Same => FrameKind::SameExtended,
            FrameKind::SameLocals1StackItem => FrameKind::SameLocals1StackItemExtended,
            _ => self,
        }
    }

    /// Appends the tag and the `offset_delta`, which must fit this kind.
    pub fn write_header(self, out: &mut Vec<u8>, delta: u16) {
        let [high, low] = delta.to_be_bytes();
        match self {
            FrameKind::Same => out.push(low),
            FrameKind::SameLocals1StackItem => out.push(64 + low),
            FrameKind::SameLocals1StackItemExtended => out.extend([247, high, low]),
            FrameKind::Chop(count) => out.extend([251 - count, high, low]),
            FrameKind::SameExtended => out.extend([251, high, low]),
            FrameKind::Append(count) => out.extend([251 + count, high, low]),
            FrameKind::Full => out.extend([255, high, low]),
        }
    }
}

/// One entry of a StackMapTable or of the older StackMap.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    /// The code offset that it describes.
    pub pc: u32,
    /// Always `Full` in a StackMap.
    pub kind: FrameKind,
    /// In a StackMap, the offset itself.
    pub offset_delta: u16,
    /// Of an `early_larval` entry.
    pub(crate) unset_fields: Option<Rows<'a, NameAndTypeIndex>>,
    pub locals: VerificationTypes<'a>,
    pub stack: VerificationTypes<'a>,
}

impl<'a> Frame<'a> {
    /// Reads a StackMapTable entry. `previous_pc` is that of the entry before, if there is one.
    pub fn read(reader: &mut Reader<'a>, previous_pc: Option<u32>) -> Option<Self> {
        let mut tag = reader.u1()?;
        let mut unset_fields = None;
        if tag == FrameKind::EARLY_LARVAL {
            unset_fields = Some(List::read(reader)?);
            tag = reader.u1()?;
        }
        let (kind, delta) = FrameKind::from_tag(tag)?;
        let offset_delta = delta.or_else(|| reader.u2())?;
        let (locals, stack) = match kind.list_sizes() {
            Some((locals, stack)) => {
                (VerificationTypes::read(reader, locals)?, VerificationTypes::read(reader, stack)?)
            }
            None => (VerificationTypes::read_counted(reader)?, VerificationTypes::read_counted(reader)?),
        };
        let pc = previous_pc.map_or(0, |pc| pc + 1).checked_add(offset_delta.into())?;
        Some(Frame { pc, kind, offset_delta, unset_fields, locals, stack })
    }

    /// Reads a StackMap entry.
    pub fn read_old(reader: &mut Reader<'a>) -> Option<Self> {
        let offset = reader.u2()?;
        let locals = VerificationTypes::read_counted(reader)?;
        let stack = VerificationTypes::read_counted(reader)?;
        let kind = FrameKind::Full;
        Some(Frame { pc: offset.into(), kind, offset_delta: offset, unset_fields: None, locals, stack })
    }

    /// The entries of a StackMapTable or a StackMap. They end with a `None` unless they
    /// fill the body exactly.
    pub(in crate::classfile) fn entries(
        mut body: Reader<'a>,
        kind: AttributeKind,
    ) -> impl Iterator<Item = Option<Self>> {
        let mut remaining = body.u2();
        let mut previous_pc = None;
        let mut failed = false;
        std::iter::from_fn(move || {
            let frame = match remaining {
                _ if failed => return None,
                Some(0) if body.is_empty() => return None,
                None | Some(0) => None,
                Some(_) if kind == AttributeKind::StackMap => Frame::read_old(&mut body),
                Some(_) => Frame::read(&mut body, previous_pc),
            };
            remaining = remaining.map(|count| count.wrapping_sub(1));
            previous_pc = frame.map(|frame| frame.pc);
            failed = frame.is_none();
            Some(frame)
        })
    }
}

/// A reader at the first malformed entry in the body of a StackMapTable.
fn first_malformed(body: &[u8]) -> Option<Reader<'_>> {
    let mut reader = Reader::new(body, 0);
    for _ in 0..reader.u2()? {
        let entry = reader;
        if Frame::read(&mut reader, None).is_none() {
            return Some(entry);
        }
    }
    None
}

/// Whether that entry is an `early_larval` one that the table ends in, or that holds another.
pub(crate) fn lacks_base_frame(body: &[u8]) -> bool {
    first_malformed(body).is_some_and(|mut entry| {
        entry.u1() == Some(FrameKind::EARLY_LARVAL)
            && List::<NameAndTypeIndex>::read(&mut entry).is_some()
            && entry.u1().is_none_or(|tag| tag == FrameKind::EARLY_LARVAL)
    })
}

/// The locals of that entry, if it is a full frame and only its stack is malformed.
pub(crate) fn locals_before_malformed_stack(body: &[u8]) -> Option<VerificationTypes<'_>> {
    let mut entry = first_malformed(body)?;
    let (FrameKind::Full, _) = FrameKind::from_tag(entry.u1()?)? else { return None };
    let _offset_delta = entry.u2()?;
    VerificationTypes::read_counted(&mut entry)
}

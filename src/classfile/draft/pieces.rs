//! The body of an attribute as a run of values, whose indexes and offsets are not known yet.

use super::{AttributeDraft, Ref, Target};

/// One value in an attribute's body. A table or an annotation is mostly these, so they are small.
#[derive(Clone, Copy)]
pub(super) enum Piece {
    U1(u8),
    U2(u16),
    /// A `u2` count. One that does not fit is an error.
    Count(u32),
    /// A `u1` count, likewise.
    ShortCount(u32),
    Constant(Ref),
    /// A `u1` and a constant. An annotation is mostly these, and takes half the memory so.
    TaggedConstant(u8, Ref),
    /// The `u2` code offset of a label.
    Label(u32),
    /// A `u2` code offset that is given as a number.
    Offset(u16),
    /// The `u2` distance to a label from that of the piece before, which is a `Label`.
    LengthTo(u32),
    /// The next of the large pieces.
    Large,
}

const _: () = assert!(size_of::<Piece>() == 8);

/// A value that does not fit into a [`Piece`].
#[derive(Clone)]
pub(super) enum LargePiece {
    /// A code offset that does not fit into a `u2`, which is an error.
    Offset(i64),
    /// The `u2` distance from one code offset to another.
    Length(Target, Target),
    Attributes(Vec<AttributeDraft>),
    Bytes(Box<[u8]>),
}

#[derive(Clone, Default)]
pub struct Pieces {
    pub(super) all: Vec<Piece>,
    pub(super) large: Vec<LargePiece>,
}

impl Pieces {
    pub fn of(value: impl Encode) -> Pieces {
        let mut pieces = Pieces::default();
        pieces.push(value);
        pieces
    }

    #[inline]
    pub fn push(&mut self, value: impl Encode) -> &mut Self {
        value.encode(self);
        self
    }

    fn push_large(&mut self, piece: LargePiece) {
        self.all.push(Piece::Large);
        self.large.push(piece);
    }

    /// About the memory that a copy takes.
    pub fn size(&self) -> usize {
        let bytes: usize = self.raw_runs().map(<[u8]>::len).sum();
        size_of_val(&self.all[..]) + size_of_val(&self.large[..]) + bytes
    }

    /// The runs that are given as bytes.
    pub fn raw_runs(&self) -> impl Iterator<Item = &[u8]> {
        self.large
            .iter()
            .filter_map(|piece| if let LargePiece::Bytes(bytes) = piece { Some(&**bytes) } else { None })
    }

    pub fn constants(&self) -> impl Iterator<Item = Ref> {
        self.all.iter().filter_map(|piece| match *piece {
            Piece::Constant(constant) | Piece::TaggedConstant(_, constant) => Some(constant),
            _ => None,
        })
    }

    /// The attributes of each record component.
    pub fn nested(&mut self) -> impl Iterator<Item = &mut Vec<AttributeDraft>> {
        self.large
            .iter_mut()
            .filter_map(|piece| if let LargePiece::Attributes(all) = piece { Some(all) } else { None })
    }
}

/// A structure that ends with a list, whose rows are encoded as they come. The draft of a row can be
/// several times the size of its pieces.
pub(crate) struct OpenList {
    pieces: Pieces,
    count_at: usize,
}

impl OpenList {
    /// The list of `structure` is empty.
    pub(crate) fn new(structure: impl Encode) -> OpenList {
        let pieces = Pieces::of(structure);
        OpenList { count_at: pieces.all.len() - 1, pieces }
    }

    pub(crate) fn push_row(&mut self, row: impl Encode) {
        if let Piece::Count(count) = &mut self.pieces.all[self.count_at] {
            *count += 1;
        }
        self.pieces.push(row);
    }
}

impl Encode for OpenList {
    fn encode(self, out: &mut Pieces) {
        self.pieces.encode(out);
    }
}

/// The draft of a field or a structure.
pub trait Encode {
    fn encode(self, out: &mut Pieces);
}

/// The length of a range of code.
#[derive(Clone, Copy)]
pub(crate) enum Length {
    Stated(u16),
    Between(Target, Target),
}

/// Rows whose count has one byte.
pub(crate) struct Short<T>(pub Vec<T>);

impl Encode for u8 {
    #[inline]
    fn encode(self, out: &mut Pieces) {
        out.all.push(Piece::U1(self));
    }
}

impl Encode for u16 {
    #[inline]
    fn encode(self, out: &mut Pieces) {
        out.all.push(Piece::U2(self));
    }
}

impl Encode for u32 {
    fn encode(self, out: &mut Pieces) {
        out.push_large(LargePiece::Bytes(self.to_be_bytes().into()));
    }
}

impl Encode for Box<[u8]> {
    fn encode(self, out: &mut Pieces) {
        out.push_large(LargePiece::Bytes(self));
    }
}

impl Encode for Vec<AttributeDraft> {
    fn encode(self, out: &mut Pieces) {
        out.push_large(LargePiece::Attributes(self));
    }
}

impl Encode for Target {
    #[inline]
    fn encode(self, out: &mut Pieces) {
        match self {
            Target::Label(label) => out.all.push(Piece::Label(label)),
            Target::Offset(offset) => match u16::try_from(offset) {
                Ok(offset) => out.all.push(Piece::Offset(offset)),
                Err(_) => out.push_large(LargePiece::Offset(offset)),
            },
        }
    }
}

impl Encode for Length {
    #[inline]
    fn encode(self, out: &mut Pieces) {
        match (self, out.all.last()) {
            (Length::Stated(length), _) => out.all.push(Piece::U2(length)),
            (Length::Between(Target::Label(start), Target::Label(end)), Some(&Piece::Label(last)))
                if last == start =>
            {
                out.all.push(Piece::LengthTo(end));
            }
            (Length::Between(start, end), _) => out.push_large(LargePiece::Length(start, end)),
        }
    }
}

impl Encode for Ref {
    #[inline]
    fn encode(self, out: &mut Pieces) {
        match out.all.last_mut() {
            Some(last @ &mut Piece::U1(tag)) => *last = Piece::TaggedConstant(tag, self),
            _ => out.all.push(Piece::Constant(self)),
        }
    }
}

impl Encode for Pieces {
    fn encode(mut self, out: &mut Pieces) {
        const LONGEST_COPY: usize = 1 << 16;
        // A copy of a very long run would double its memory, so the shorter one moves.
        if self.all.len() > out.all.len().max(LONGEST_COPY) {
            self.all.splice(0..0, out.all.drain(..));
            out.all = self.all;
        } else {
            out.all.append(&mut self.all);
        }
        out.large.append(&mut self.large);
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(self, out: &mut Pieces) {
        out.all.push(Piece::Count(self.len() as u32));
        self.into_iter().for_each(|row| row.encode(out));
    }
}

impl<T: Encode> Encode for Short<T> {
    fn encode(self, out: &mut Pieces) {
        out.all.push(Piece::ShortCount(self.0.len() as u32));
        self.0.into_iter().for_each(|row| row.encode(out));
    }
}

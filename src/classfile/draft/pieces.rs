//! The body of an attribute as a run of values, whose indexes and offsets are not known yet.

use super::{AttributeDraft, Ref, Target};

/// One value in an attribute's body.
#[derive(Clone)]
#[expect(clippy::box_collection, reason = "the boxes keep every piece small")]
pub(super) enum Piece {
    U1(u8),
    U2(u16),
    /// A `u2` count. One that does not fit is an error.
    Count(usize),
    /// A `u1` count, likewise.
    ShortCount(usize),
    Constant(Ref),
    /// A `u1` and a constant. An annotation is mostly these, and takes half the memory so.
    TaggedConstant(u8, Ref),
    /// The `u2` code offset of a label.
    Label(u32),
    /// A `u2` code offset that is given as a number.
    Offset(i64),
    /// The `u2` distance from one code offset to another.
    Length(Box<[Target; 2]>),
    /// The same between two labels, which needs no box.
    Extent(u32, u32),
    Attributes(Box<Vec<AttributeDraft>>),
    Bytes(Box<Box<[u8]>>),
}

const _: () = assert!(size_of::<Piece>() <= 16);

#[derive(Clone, Default)]
pub struct Pieces(pub(super) Vec<Piece>);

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

    /// Makes the piece once there is room for it, and so in its place. One that is made earlier is
    /// written in parts and copied whole, which stalls the processor.
    #[inline]
    fn add(&mut self, piece: impl FnOnce() -> Piece) {
        self.0.extend(std::iter::once_with(piece));
    }

    /// About the memory that a copy takes.
    pub fn size(&self) -> usize {
        size_of_val(&self.0[..]) + self.raw_runs().map(<[u8]>::len).sum::<usize>()
    }

    /// The runs that are given as bytes.
    pub fn raw_runs(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().filter_map(|piece| if let Piece::Bytes(bytes) = piece { Some(&***bytes) } else { None })
    }

    pub fn constants(&self) -> impl Iterator<Item = Ref> {
        self.0.iter().filter_map(|piece| match *piece {
            Piece::Constant(constant) | Piece::TaggedConstant(_, constant) => Some(constant),
            _ => None,
        })
    }

    /// The attributes of each record component.
    pub fn nested(&mut self) -> impl Iterator<Item = &mut Vec<AttributeDraft>> {
        self.0
            .iter_mut()
            .filter_map(|piece| if let Piece::Attributes(all) = piece { Some(&mut **all) } else { None })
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

macro_rules! encode_as {
    ($($draft:ty: |$value:ident| $piece:expr;)*) => {$(
        impl Encode for $draft {
            #[inline]
            fn encode(self, out: &mut Pieces) {
                let $value = self;
                out.add(|| $piece);
            }
        }
    )*};
}

encode_as! {
    u8: |it| Piece::U1(it);
    u16: |it| Piece::U2(it);
    u32: |it| Piece::Bytes(Box::new(it.to_be_bytes().into()));
    Target: |it| match it {
        Target::Label(label) => Piece::Label(label),
        Target::Offset(offset) => Piece::Offset(offset),
    };
    Length: |it| match it {
        Length::Stated(length) => Piece::U2(length),
        Length::Between(Target::Label(start), Target::Label(end)) => Piece::Extent(start, end),
        Length::Between(start, end) => Piece::Length(Box::new([start, end])),
    };
    Box<[u8]>: |it| Piece::Bytes(Box::new(it));
    Vec<AttributeDraft>: |it| Piece::Attributes(Box::new(it));
}

impl Encode for Ref {
    #[inline]
    fn encode(self, out: &mut Pieces) {
        match out.0.last_mut() {
            Some(last @ &mut Piece::U1(tag)) => *last = Piece::TaggedConstant(tag, self),
            _ => out.add(|| Piece::Constant(self)),
        }
    }
}

impl Encode for Pieces {
    fn encode(mut self, out: &mut Pieces) {
        out.0.append(&mut self.0);
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(self, out: &mut Pieces) {
        out.0.push(Piece::Count(self.len()));
        self.into_iter().for_each(|row| row.encode(out));
    }
}

impl<T: Encode> Encode for Short<T> {
    fn encode(self, out: &mut Pieces) {
        out.0.push(Piece::ShortCount(self.0.len()));
        self.0.into_iter().for_each(|row| row.encode(out));
    }
}

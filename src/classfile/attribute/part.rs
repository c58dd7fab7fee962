//! The types of which attributes are declared. One declaration gives a view, a draft and a layout.

use std::marker::PhantomData;

use super::layout::Item;
use crate::classfile::draft::{AttributeDraft, Encode, Length, Ref, Short, Target};
use crate::classfile::flags::Owner;
use crate::classfile::{Attributes, Pool, Reader, Tag};

/// The type of a field, or a whole structure.
pub trait Structure {
    /// As it is read: a number, or something lazy that allocates nothing.
    type View<'a>: Copy;
    /// As it is written: constants are [`Ref`]s, and code offsets may be labels.
    type Draft: Encode;
    const LAYOUT: &[Item];
    /// Its bytes, if their number is fixed.
    const SIZE: Option<usize> = None;

    fn read<'a>(reader: &mut Reader<'a>) -> Option<Self::View<'a>>;
}

/// What the fields of a structure hold.
pub(crate) trait Representation {
    type Of<P: Structure>;
}

/// The form in which a structure stands for itself, as in `List<LineNumber>`.
pub(crate) struct Schema;
pub(crate) struct View<'a>(PhantomData<&'a ()>);
pub(crate) struct Draft;

impl Representation for Schema {
    type Of<P: Structure> = ();
}

impl<'a> Representation for View<'a> {
    type Of<P: Structure> = P::View<'a>;
}

impl Representation for Draft {
    type Of<P: Structure> = P::Draft;
}

/// Declares structures with their JVMS names. `as` names the rows of a list of plain values.
macro_rules! structures {
    ($($name:ident { $($field:ident: $part:ty $(as $row:ident)?),* $(,)? })*) => {$(
        pub(crate) struct $name<F: Representation = Schema> { $(pub $field: F::Of<$part>,)* }

        impl Copy for $name<View<'_>> {}

        impl Clone for $name<View<'_>> {
            fn clone(&self) -> Self { *self }
        }

        impl Encode for $name<Draft> {
            #[inline]
            fn encode(self, out: &mut Pieces) { $(self.$field.encode(out);)* }
        }

        impl Structure for $name {
            type View<'a> = $name<View<'a>>;
            type Draft = $name<Draft>;
            const LAYOUT: &[Item] = &[$(
                <$part>::LAYOUT[0].named(stringify!($field))
                    $(.with_row(const { &[<$part>::LAYOUT[0].row()[0].named(stringify!($row))] }))?,
            )*];
            const SIZE: Option<usize> = total(&[$(<$part>::SIZE),*]);

            #[inline]
            fn read<'a>(reader: &mut Reader<'a>) -> Option<Self::View<'a>> {
                Some($name { $($field: <$part>::read(reader)?,)* })
            }
        }
    )*};
}
pub(super) use structures;

pub(super) const fn total(sizes: &[Option<usize>]) -> Option<usize> {
    match sizes {
        [] => Some(0),
        [Some(first), rest @ ..] if let Some(rest) = total(rest) => Some(*first + rest),
        _ => None,
    }
}

macro_rules! numbers {
    ($($name:ident: $view:ty, $draft:ty = $item:expr;)*) => {$(
        pub(crate) struct $name;

        impl Structure for $name {
            type View<'a> = $view;
            type Draft = $draft;
            const LAYOUT: &[Item] = &[$item];
            const SIZE: Option<usize> = Some(size_of::<$view>());

            #[inline]
            fn read(reader: &mut Reader) -> Option<$view> {
                reader.array().map(<$view>::from_be_bytes)
            }
        }
    )*};
}

numbers! {
    U1: u8, u8 = Item::U1("");
    U2: u16, u16 = Item::U2("");
    U4: u32, u32 = Item::U4("");
    Pc: u16, Target = Item::Pc("");
    PcLength: u16, Length = Item::PcLength("");
    AnyIndex: u16, Ref = Item::Index("", None);
    Utf8Index: u16, Ref = Item::Index("", Some(Tag::Utf8));
    ClassIndex: u16, Ref = Item::Index("", Some(Tag::Class));
    NameAndTypeIndex: u16, Ref = Item::Index("", Some(Tag::NameAndType));
    MethodHandleIndex: u16, Ref = Item::Index("", Some(Tag::MethodHandle));
    ModuleIndex: u16, Ref = Item::Index("", Some(Tag::Module));
    PackageIndex: u16, Ref = Item::Index("", Some(Tag::Package));
    InnerClassFlags: u16, u16 = Item::Flags("", Owner::InnerClass);
    ParameterFlags: u16, u16 = Item::Flags("", Owner::Parameter);
    ModuleFlags: u16, u16 = Item::Flags("", Owner::Module);
    RequiresFlags: u16, u16 = Item::Flags("", Owner::Requires);
    ExportsFlags: u16, u16 = Item::Flags("", Owner::Exports);
}

/// The rows of a list, which are known to be well formed.
pub(crate) struct Rows<'a, P>(Reader<'a>, u16, PhantomData<fn() -> P>);

impl<P> Copy for Rows<'_, P> {}

impl<P> Clone for Rows<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<'a, P: Structure> Rows<'a, P> {
    #[inline]
    fn read(count: u16, reader: &mut Reader<'a>) -> Option<Self> {
        let rows = Rows(*reader, count, PhantomData);
        match P::SIZE {
            Some(size) => _ = reader.take(size * usize::from(count))?,
            None => (0..count).try_for_each(|_| P::read(reader).map(drop))?,
        }
        Some(rows)
    }
}

impl<'a, P: Structure> Iterator for Rows<'a, P> {
    type Item = P::View<'a>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.1 = self.1.checked_sub(1)?;
        P::read(&mut self.0)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.1.into(), Some(self.1.into()))
    }
}

impl<P: Structure> ExactSizeIterator for Rows<'_, P> {}

/// A `u2` count, and that many rows.
pub(crate) struct List<P>(PhantomData<P>);
/// A `u1` count, and that many rows.
pub(crate) struct ShortList<P>(PhantomData<P>);
/// A `u2` length, and that many bytes.
pub(crate) struct Bytes;
/// Modified UTF-8 up to the end of the attribute.
pub(crate) struct Text;
/// The attributes of a record component.
pub(crate) struct ComponentAttributes;

/// Implements [`Structure`] for what is read by an expression.
macro_rules! parts {
    ($($name:ident $(<$row:ident>)?: $view:ty, $draft:ty = $item:expr, |$reader:ident| $read:expr;)*) => {$(
        impl $(<$row: Structure>)? Structure for $name $(<$row>)? {
            type View<'a> = $view;
            type Draft = $draft;
            const LAYOUT: &[Item] = &[$item];

            #[inline]
            fn read<'a>($reader: &mut Reader<'a>) -> Option<$view> { $read }
        }
    )*};
}
pub(super) use parts;

parts! {
    List<P>: Rows<'a, P>, Vec<P::Draft> = Item::List("", P::LAYOUT), |it| Rows::read(it.u2()?, it);
    ShortList<P>: Rows<'a, P>, Short<P::Draft> = Item::ShortList("", P::LAYOUT), |it| Rows::read(it.u1()?.into(), it);
    Bytes: &'a [u8], Vec<u8> = Item::Bytes(""), |it| it.u2().and_then(|length| it.take(length.into()));
    Text: &'a [u8], Box<[u8]> = Item::Text(""), |it| it.take(it.rest().len());
    ComponentAttributes: Attributes<'a>, Vec<AttributeDraft> = Item::Attributes(super::Place::Component),
        |it| Attributes::read(it, &Pool::default()).ok();
}

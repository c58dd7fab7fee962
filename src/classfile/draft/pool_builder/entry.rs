//! What a symbol of the pool builder stands for.

use super::Ref;
use crate::classfile::{Constant, Tag};

#[derive(Clone, Copy)]
pub(crate) enum SymbolEntry {
    /// A range of `bytes`.
    Utf8(u32, u32),
    /// A range of `rows`: a method handle and its arguments.
    Bootstrap(u32, u32),
    Other(Constant<'static, Ref>),
}

/// An [`SymbolEntry`] in two registers, where it is cheap to pass, hash and compare.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct PackedEntry {
    /// `None` for a bootstrap method.
    pub tag: Option<Tag>,
    pub bits: u64,
}

impl PackedEntry {
    #[inline(always)]
    pub(crate) fn pair(tag: Option<Tag>, first: u32, second: u32) -> PackedEntry {
        PackedEntry { tag, bits: u64::from(first) << 32 | u64::from(second) }
    }

    /// Of any constant but a Utf8.
    #[inline(always)]
    pub(crate) fn of(constant: Constant<Ref>) -> PackedEntry {
        let tag = Some(constant.tag());
        match constant {
            Constant::Utf8(_) => PackedEntry { tag, bits: 0 },
            Constant::Number(_, bits) => PackedEntry { tag, bits },
            Constant::Named(_, name) => PackedEntry::pair(tag, 0, name.0),
            Constant::MethodHandle(kind, member) => PackedEntry::pair(tag, kind.into(), member.0),
            Constant::Member(_, a, b) | Constant::NameAndType(a, b) | Constant::Dynamic(_, a, b) => {
                PackedEntry::pair(tag, a.0, b.0)
            }
        }
    }

    /// Whether it may be made of symbols. If not, writing it gives no other constant an index.
    #[inline]
    pub(crate) fn may_have_symbols(self) -> bool {
        const ABOVE_INDEXES: u64 = 0xFFFF_0000_FFFF_0000;
        self.bits & ABOVE_INDEXES != 0 && self.tag != Some(Tag::Utf8) || self.tag.is_none()
    }

    #[inline(always)]
    pub(crate) fn unpack(self) -> SymbolEntry {
        let first = (self.bits >> 32) as u32;
        let second = self.bits as u32;
        let Some(tag) = self.tag else { return SymbolEntry::Bootstrap(first, second) };
        SymbolEntry::Other(match tag {
            Tag::Utf8 => return SymbolEntry::Utf8(first, second),
            Tag::Integer | Tag::Float | Tag::Long | Tag::Double => Constant::Number(tag, self.bits),
            Tag::Class | Tag::String | Tag::MethodType | Tag::Module | Tag::Package => {
                Constant::Named(tag, Ref(second))
            }
            Tag::Fieldref | Tag::Methodref | Tag::InterfaceMethodref => {
                Constant::Member(tag, Ref(first), Ref(second))
            }
            Tag::NameAndType => Constant::NameAndType(Ref(first), Ref(second)),
            Tag::MethodHandle => Constant::MethodHandle(first as u8, Ref(second)),
            Tag::Dynamic | Tag::InvokeDynamic => Constant::Dynamic(tag, Ref(first), Ref(second)),
        })
    }
}

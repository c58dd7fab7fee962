//! The constant pool (JVMS 4.4), read in place.

use super::{ClassFile, Malformed, Reader};

macro_rules! tags {
    ($($name:ident = $byte:literal since $major:literal,)*) => {
        /// The kinds of constant (JVMS table 4.4-A).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Tag { $($name = $byte,)* }

        impl Tag {
            pub const ALL: &[Tag] = &[$(Tag::$name,)*];

            #[inline]
            pub fn from_byte(byte: u8) -> Option<Tag> {
                match byte { $($byte => Some(Tag::$name),)* _ => None }
            }

            /// The JVMS's name, without `CONSTANT_`.
            pub const fn name(self) -> &'static str {
                match self { $(Tag::$name => stringify!($name),)* }
            }

            /// The first major version that has this kind.
            pub fn since(self) -> u16 {
                match self { $(Tag::$name => $major,)* }
            }
        }
    };
}

tags! {
    Utf8 = 1 since 45,
    Integer = 3 since 45,
    Float = 4 since 45,
    Long = 5 since 45,
    Double = 6 since 45,
    Class = 7 since 45,
    String = 8 since 45,
    Fieldref = 9 since 45,
    Methodref = 10 since 45,
    InterfaceMethodref = 11 since 45,
    NameAndType = 12 since 45,
    MethodHandle = 15 since 51,
    MethodType = 16 since 51,
    Dynamic = 17 since 55,
    InvokeDynamic = 18 since 51,
    Module = 19 since 53,
    Package = 20 since 53,
}

impl Tag {
    /// How many pool indexes an entry takes.
    #[inline]
    pub fn slots(self) -> usize {
        if matches!(self, Tag::Long | Tag::Double) { 2 } else { 1 }
    }
}

/// The names of method-handle kinds 1 to 9 (JVMS table 5.4.3.5-A).
pub(crate) const REFERENCE_KINDS: [&str; 9] = [
    "REF_getField",
    "REF_getStatic",
    "REF_putField",
    "REF_putStatic",
    "REF_invokeVirtual",
    "REF_invokeStatic",
    "REF_invokeSpecial",
    "REF_newInvokeSpecial",
    "REF_invokeInterface",
];

pub(crate) fn reference_kind_name(kind: u8) -> Option<&'static str> {
    REFERENCE_KINDS.get(usize::from(kind).checked_sub(1)?).copied()
}

/// One entry, grouped by shape. `I` is how it refers to other entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant<'a, I = u16> {
    Utf8(&'a [u8]),
    /// The bits of an Integer, Float, Long or Double.
    Number(Tag, u64),
    /// A Class, String, MethodType, Module or Package, and its Utf8.
    Named(Tag, I),
    /// A Fieldref, Methodref or InterfaceMethodref, its Class and its NameAndType.
    Member(Tag, I, I),
    NameAndType(I, I),
    /// The reference kind and the member.
    MethodHandle(u8, I),
    /// A Dynamic or InvokeDynamic, its row of BootstrapMethods and its NameAndType.
    Dynamic(Tag, I, I),
}

impl<'a> Constant<'a> {
    /// Reads one entry. Gives `None` for an unknown tag or too few bytes.
    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let tag = Tag::from_byte(reader.u1()?)?;
        Some(match tag {
            Tag::Utf8 => {
                let length = reader.u2()?;
                Constant::Utf8(reader.take(length.into())?)
            }
            Tag::Integer | Tag::Float => Constant::Number(tag, reader.u4()?.into()),
            Tag::Long | Tag::Double => Constant::Number(tag, reader.u8()?),
            Tag::Class | Tag::String | Tag::MethodType | Tag::Module | Tag::Package => {
                Constant::Named(tag, reader.u2()?)
            }
            Tag::Fieldref | Tag::Methodref | Tag::InterfaceMethodref => {
                Constant::Member(tag, reader.u2()?, reader.u2()?)
            }
            Tag::NameAndType => Constant::NameAndType(reader.u2()?, reader.u2()?),
            Tag::MethodHandle => Constant::MethodHandle(reader.u1()?, reader.u2()?),
            Tag::Dynamic | Tag::InvokeDynamic => Constant::Dynamic(tag, reader.u2()?, reader.u2()?),
        })
    }

    /// Appends the entry. A Utf8 must be at most 65,535 bytes long.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        out.push(self.tag() as u8);
        match self {
            Constant::Utf8(bytes) => {
                out.extend((bytes.len() as u16).to_be_bytes());
                out.extend_from_slice(bytes);
            }
            Constant::Number(Tag::Integer | Tag::Float, bits) => out.extend((bits as u32).to_be_bytes()),
            Constant::Number(_, bits) => out.extend(bits.to_be_bytes()),
            Constant::Named(_, name) => out.extend(name.to_be_bytes()),
            Constant::MethodHandle(kind, member) => {
                out.push(kind);
                out.extend(member.to_be_bytes());
            }
            Constant::Member(_, a, b) | Constant::NameAndType(a, b) | Constant::Dynamic(_, a, b) => {
                out.extend((u32::from(a) << 16 | u32::from(b)).to_be_bytes());
            }
        }
    }
}

impl<'a, I> Constant<'a, I> {
    /// The same entry with each reference converted. `convert` is told which one is a row of
    /// BootstrapMethods rather than a pool entry.
    #[inline]
    pub fn map<J>(self, mut convert: impl FnMut(I, bool) -> J) -> Constant<'a, J> {
        match self {
            Constant::Utf8(bytes) => Constant::Utf8(bytes),
            Constant::Number(tag, bits) => Constant::Number(tag, bits),
            Constant::Named(tag, name) => Constant::Named(tag, convert(name, false)),
            Constant::Member(tag, a, b) => Constant::Member(tag, convert(a, false), convert(b, false)),
            Constant::NameAndType(a, b) => Constant::NameAndType(convert(a, false), convert(b, false)),
            Constant::MethodHandle(kind, member) => Constant::MethodHandle(kind, convert(member, false)),
            Constant::Dynamic(tag, row, b) => Constant::Dynamic(tag, convert(row, true), convert(b, false)),
        }
    }

    #[inline]
    pub fn tag(&self) -> Tag {
        match *self {
            Constant::Utf8(_) => Tag::Utf8,
            Constant::NameAndType(..) => Tag::NameAndType,
            Constant::MethodHandle(..) => Tag::MethodHandle,
            Constant::Number(tag, _)
            | Constant::Named(tag, _)
            | Constant::Member(tag, ..)
            | Constant::Dynamic(tag, ..) => tag,
        }
    }
}

/// A Fieldref, Methodref or InterfaceMethodref with its names looked up.
#[derive(Clone, Copy, Debug)]
pub struct MemberRef<'a> {
    pub tag: Tag,
    pub class: &'a [u8],
    pub name: &'a [u8],
    pub descriptor: &'a [u8],
}

/// The entries of a pool by index. Every look-up gives `None` for a bad index or a wrong kind.
#[derive(Clone, Debug, Default)]
pub struct Pool<'a> {
    /// `None` at index 0 and after a Long or Double.
    entries: Vec<Option<Constant<'a>>>,
}

impl<'a> Pool<'a> {
    /// Reads `constant_pool_count` and the entries. A Long or Double at the last index makes the
    /// pool one longer than its count.
    pub fn read(reader: &mut Reader<'a>) -> Result<Self, Malformed> {
        const SMALLEST_ENTRY: usize = 3;
        let count = usize::from(reader.u2().ok_or_else(|| Malformed::cut_off(reader, "constant pool"))?);
        let mut entries = Vec::with_capacity(count.min(reader.rest().len() / SMALLEST_ENTRY) + 1);
        entries.push(None);
        // A copy stays in registers.
        let mut rest = *reader;
        while entries.len() < count {
            let start = rest;
            let Some(constant) = Constant::read(&mut rest) else {
                return Err(Pool::malformed(start, entries.len()));
            };
            entries.push(Some(constant));
            if constant.tag().slots() == 2 {
                entries.push(None);
            }
        }
        *reader = rest;
        Ok(Pool { entries })
    }

    /// For a reader that needs nothing else of the file.
    pub fn of_class_file(bytes: &'a [u8]) -> Option<Self> {
        Pool::read(&mut Reader::new(bytes.get(ClassFile::POOL_START..)?, ClassFile::POOL_START)).ok()
    }

    #[cold]
    fn malformed(entry: Reader, index: usize) -> Malformed {
        let path = format!("constant #{index}");
        match entry.rest().first() {
            Some(&tag) if Tag::from_byte(tag).is_none() => {
                Malformed { offset: entry.offset(), path, problem: format!("unknown tag {tag}") }
            }
            _ => Malformed::cut_off(&entry, path),
        }
    }

    /// One more than the highest index in use.
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u16, Constant<'a>)> {
        self.entries.iter().enumerate().filter_map(|(index, entry)| Some((index as u16, (*entry)?)))
    }

    #[inline]
    pub fn get(&self, index: u16) -> Option<Constant<'a>> {
        *self.entries.get(usize::from(index))?
    }

    #[inline]
    pub fn tag(&self, index: u16) -> Option<Tag> {
        Some(self.get(index)?.tag())
    }

    #[inline]
    pub fn utf8(&self, index: u16) -> Option<&'a [u8]> {
        match self.get(index)? {
            Constant::Utf8(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// The text of a Class, String, MethodType, Module or Package.
    #[inline]
    pub fn named(&self, tag: Tag, index: u16) -> Option<&'a [u8]> {
        match self.get(index)? {
            Constant::Named(found, name) if found == tag => self.utf8(name),
            _ => None,
        }
    }

    #[inline]
    pub fn class_name(&self, index: u16) -> Option<&'a [u8]> {
        self.named(Tag::Class, index)
    }

    #[inline]
    pub fn name_and_type(&self, index: u16) -> Option<(&'a [u8], &'a [u8])> {
        match self.get(index)? {
            Constant::NameAndType(name, descriptor) => Some((self.utf8(name)?, self.utf8(descriptor)?)),
            _ => None,
        }
    }

    /// The descriptor of a call site or a dynamic constant.
    pub fn dynamic_descriptor(&self, index: u16) -> Option<&'a [u8]> {
        let Constant::Dynamic(_, _, name_and_type) = self.get(index)? else { return None };
        Some(self.name_and_type(name_and_type)?.1)
    }

    #[inline]
    pub fn member(&self, index: u16) -> Option<MemberRef<'a>> {
        let Constant::Member(tag, class, name_and_type) = self.get(index)? else { return None };
        let (name, descriptor) = self.name_and_type(name_and_type)?;
        Some(MemberRef { tag, class: self.class_name(class)?, name, descriptor })
    }

    /// Each Methodref and InterfaceMethodref that is well formed.
    pub fn methods(&self) -> impl Iterator<Item = MemberRef<'a>> {
        let is_method =
            |&index: &u16| matches!(self.tag(index), Some(Tag::Methodref | Tag::InterfaceMethodref));
        (1..self.count()).map(|index| index as u16).filter(is_method).filter_map(|index| self.member(index))
    }

    /// A Utf8 entry for a message: its text, or `#n` if it is none.
    pub fn display(&self, index: u16) -> String {
        self.utf8(index).map_or_else(|| format!("#{index}"), crate::text::literal::display)
    }
}

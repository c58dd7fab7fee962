//! The frame of a class file (JVMS 4.1): pool, members and attributes, found in one pass.

use std::fmt;

use super::attribute::frame::Frame;
use super::attribute::{
    AttributeKind, BootstrapMethods, ClassIndex, Known, LineNumber, LineNumberTable, List, Module,
    SourceFile, Structure, View,
};
use super::{Code, Pool, Reader, Tag, codes};
use crate::text::{Diagnostic, Location};

pub(crate) const MAGIC: u32 = 0xCAFE_BABE;

pub(crate) const OBJECT: &[u8] = b"java/lang/Object";

/// A class-file version. Later versions compare as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    /// 52 for Java 8, and one more for each later release.
    pub major: u16,
    /// 65535 marks a class that uses preview features.
    pub minor: u16,
}

impl Version {
    /// The version `major:minor`.
    pub const fn new(major: u16, minor: u16) -> Self {
        Version { major, minor }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.major, self.minor)
    }
}

/// A version that overrides the one in a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FixedVersion {
    /// If given, only versions below this one are overridden.
    pub below: Option<Version>,
    /// The version to write.
    pub version: Version,
}

impl FixedVersion {
    #[doc(hidden)]
    pub fn apply(self, stated: Version) -> Version {
        if self.below.is_none_or(|below| stated < below) { self.version } else { stated }
    }
}

/// Why bytes could not be framed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Malformed {
    pub offset: usize,
    /// The way to the spot, such as "method f, Code".
    pub path: String,
    pub problem: String,
}

impl Malformed {
    #[cold]
    pub fn cut_off(reader: &Reader, path: impl Into<String>) -> Self {
        Malformed { offset: reader.offset(), path: path.into(), problem: "the data ends too early".into() }
    }

    #[cold]
    pub fn overrun(offset: usize, path: impl Into<String>, declared: u32, remaining: usize) -> Self {
        Malformed {
            offset,
            path: path.into(),
            problem: format!("declares {declared} bytes, {remaining} remain"),
        }
    }

    #[cold]
    pub fn inside(self, owner: &str) -> Self {
        Malformed { path: format!("{owner}, {}", self.path), ..self }
    }

    pub fn to_error(&self) -> Diagnostic {
        Diagnostic::error(codes::MALFORMED_CLASS, Location::Byte(self.offset), self.to_string())
    }

    pub fn to_warning(&self) -> Diagnostic {
        Diagnostic::warning(codes::MALFORMED_CLASS, Location::Byte(self.offset), self.to_string())
    }
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "offset {:#x}, {}: {}", self.offset, self.path, self.problem)
    }
}

/// One attribute, whose body is not yet looked at.
#[derive(Clone, Copy, Debug)]
pub struct Attribute<'a> {
    pub name_index: u16,
    pub(super) body: Reader<'a>,
}

impl<'a> Attribute<'a> {
    /// The bytes of `attribute_name_index` and `attribute_length`.
    pub const HEADER_SIZE: usize = 6;

    /// What the name says that it is, wherever it stands.
    #[inline]
    pub fn kind(&self, pool: &Pool) -> Option<AttributeKind> {
        AttributeKind::from_name(pool.utf8(self.name_index)?)
    }

    /// The body, to be shown or copied as it is.
    pub fn bytes(&self) -> &'a [u8] {
        self.body.rest()
    }

    /// The file offset of the body.
    pub fn offset(&self) -> usize {
        self.body.offset()
    }

    /// The body as a `P`, and the number of bytes that are left over.
    #[inline]
    pub fn read_start<P: Structure>(mut self) -> Option<(P::View<'a>, usize)> {
        Some((P::read(&mut self.body)?, self.body.rest().len()))
    }

    /// The body as a `P`, if that fills it exactly.
    #[inline]
    pub fn read<P: Structure>(self) -> Option<P::View<'a>> {
        self.read_start::<P>().filter(|(_, left)| *left == 0).map(|(view, _)| view)
    }

    /// The body as a Code attribute of `class`.
    #[inline]
    pub fn code(self, class: &ClassFile) -> Result<Code<'a>, Malformed> {
        Code::read(self.body, class.version, &class.pool)
    }

    /// The body as a StackMapTable or a StackMap. The entries end with a `None` unless they fill it exactly.
    pub fn frames(self, kind: AttributeKind) -> impl Iterator<Item = Option<Frame<'a>>> {
        Frame::entries(self.body, kind)
    }
}

/// A table of attributes whose lengths are known to add up.
#[derive(Clone, Copy, Debug)]
pub struct Attributes<'a> {
    rows: Reader<'a>,
}

impl<'a> Attributes<'a> {
    /// Reads `attributes_count` and steps over the attributes.
    #[inline]
    pub fn read(reader: &mut Reader<'a>, pool: &Pool) -> Result<Self, Malformed> {
        let count = reader.u2().ok_or_else(|| Malformed::cut_off(reader, "attributes"))?;
        let start = *reader;
        for _ in 0..count {
            let header = *reader;
            let (Some(name), Some(length)) = (reader.u2(), reader.u4()) else {
                return Err(Malformed::cut_off(&header, "attributes"));
            };
            if reader.take(length as usize).is_none() {
                return Err(Malformed::overrun(
                    header.offset(),
                    pool.display(name),
                    length,
                    reader.rest().len(),
                ));
            }
        }
        Ok(Attributes { rows: reader.since(start) })
    }

    /// The first attribute of a kind.
    pub fn first(mut self, kind: AttributeKind, pool: &Pool) -> Option<Attribute<'a>> {
        self.find(|attribute| pool.utf8(attribute.name_index) == Some(kind.name().as_bytes()))
    }

    /// The first attribute that is named `A`, if it is well formed.
    pub fn get<A: Known>(self, pool: &Pool) -> Option<A::View<'a>> {
        self.first(A::KIND, pool)?.read::<A>()
    }

    /// All well-formed attributes that are named `A`.
    pub fn every<A: Known>(self, pool: &Pool) -> impl Iterator<Item = A::View<'a>> {
        self.filter(|it| pool.utf8(it.name_index) == Some(A::KIND.name().as_bytes()))
            .filter_map(Attribute::read::<A>)
    }
}

impl<'a> Iterator for Attributes<'a> {
    type Item = Attribute<'a>;

    #[inline]
    fn next(&mut self) -> Option<Attribute<'a>> {
        let name_index = self.rows.u2()?;
        let length = self.rows.u4()?;
        Some(Attribute { name_index, body: self.rows.split(length as usize)? })
    }
}

/// A field or a method.
#[derive(Clone, Copy, Debug)]
pub struct Member<'a> {
    /// The whole `field_info` or `method_info`.
    pub bytes: Reader<'a>,
    pub access_flags: u16,
    pub name_index: u16,
    pub descriptor_index: u16,
    pub attributes: Attributes<'a>,
}

/// A borrowed view of a class file.
#[derive(Clone, Debug)]
pub struct ClassFile<'a> {
    pub bytes: &'a [u8],
    pub version: Version,
    /// As stated, which [`Pool::count`] exceeds if it is 0 or splits a Long or Double.
    pub constant_pool_count: u16,
    pub pool: Pool<'a>,
    /// The offset of `access_flags`, just after the pool.
    pub pool_end: usize,
    pub access_flags: u16,
    pub this_class: u16,
    pub super_class: u16,
    pub interfaces: Vec<u16>,
    pub fields: Vec<Member<'a>>,
    pub methods: Vec<Member<'a>>,
    pub attributes: Attributes<'a>,
    /// What follows the last attribute.
    pub trailing: &'a [u8],
}

impl<'a> ClassFile<'a> {
    /// The offset of `constant_pool_count`.
    pub const POOL_START: usize = 8;

    pub fn read(bytes: &'a [u8]) -> Result<Self, Malformed> {
        let reader = &mut Reader::new(bytes, 0);
        let u2 = |reader: &mut Reader, path| reader.u2().ok_or_else(|| Malformed::cut_off(reader, path));
        let magic = reader.u4().ok_or_else(|| Malformed::cut_off(reader, "magic"))?;
        if magic != MAGIC {
            let problem = format!("is {magic:#010X}, not {MAGIC:#010X}");
            return Err(Malformed { offset: 0, path: "magic".into(), problem });
        }
        let minor = u2(reader, "minor_version")?;
        let version = Version::new(u2(reader, "major_version")?, minor);
        let constant_pool_count = u2(&mut reader.clone(), "constant pool")?;
        let pool = Pool::read(reader)?;
        Ok(ClassFile {
            bytes,
            version,
            constant_pool_count,
            pool_end: reader.offset(),
            access_flags: u2(reader, "access_flags")?,
            this_class: u2(reader, "this_class")?,
            super_class: u2(reader, "super_class")?,
            interfaces: List::<ClassIndex>::read(reader)
                .ok_or_else(|| Malformed::cut_off(reader, "interfaces"))?
                .collect(),
            fields: read_members(reader, &pool, "field")?,
            methods: read_members(reader, &pool, "method")?,
            attributes: Attributes::read(reader, &pool)?,
            trailing: reader.rest(),
            pool,
        })
    }

    pub fn name(&self) -> Option<&'a [u8]> {
        self.pool.class_name(self.this_class)
    }

    /// A method's first Code attribute, if it has one.
    pub fn code(&self, method: &Member<'a>) -> Option<Result<Code<'a>, Malformed>> {
        Some(method.attributes.first(AttributeKind::Code, &self.pool)?.code(self))
    }

    /// The rows of all the LineNumberTables of some code.
    pub(crate) fn lines(&self, code: &Code<'a>) -> impl Iterator<Item = LineNumber<View<'a>>> {
        code.attributes.every::<LineNumberTable>(&self.pool).flat_map(|table| table.line_number_table)
    }

    pub fn module_name(&self) -> Option<&'a [u8]> {
        self.pool.named(Tag::Module, self.attributes.get::<Module>(&self.pool)?.module_name_index)
    }

    pub fn source_file(&self) -> Option<&'a [u8]> {
        self.pool.utf8(self.attributes.get::<SourceFile>(&self.pool)?.sourcefile_index)
    }

    /// The rows of the first BootstrapMethods attribute: each a method handle, then its arguments.
    /// `None` if there is no such attribute, or its content does not fill it exactly.
    pub fn bootstrap_methods(&self) -> Option<Vec<Vec<u16>>> {
        let rows = self.attributes.get::<BootstrapMethods>(&self.pool)?.bootstrap_methods;
        Some(
            rows.map(|row| [row.bootstrap_method_ref].into_iter().chain(row.bootstrap_arguments).collect())
                .collect(),
        )
    }
}

fn read_members<'a>(reader: &mut Reader<'a>, pool: &Pool, noun: &str) -> Result<Vec<Member<'a>>, Malformed> {
    const SMALLEST_MEMBER: usize = 8;
    let count = reader.u2().ok_or_else(|| Malformed::cut_off(reader, format!("{noun}s")))?;
    let mut members = Vec::with_capacity(usize::from(count).min(reader.rest().len() / SMALLEST_MEMBER));
    for number in 0..count {
        let start = *reader;
        let (Some(access_flags), Some(name_index), Some(descriptor_index)) =
            (reader.u2(), reader.u2(), reader.u2())
        else {
            return Err(Malformed::cut_off(&start, format!("{noun} {number}")));
        };
        let attributes = Attributes::read(reader, pool)
            .map_err(|problem| problem.inside(&format!("{noun} {}", pool.display(name_index))))?;
        members.push(Member {
            bytes: reader.since(start),
            access_flags,
            name_index,
            descriptor_index,
            attributes,
        });
    }
    Ok(members)
}

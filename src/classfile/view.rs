//! The small view of a class that the library promises to other programs.

use super::{ClassFile, Member, Tag, Version};
use crate::text::{Diagnostic, literal, mutf8};

/// The names, flags, members and references of a class file, whether or not it is valid. A name
/// that is no proper text comes with escapes, and a missing one is empty.
///
/// ```
/// # use classforge::*;
/// let text = r#"class a/B { Method m:"()V" { getstatic a/C.x:I; return; } }"#;
/// let file = assemble(&Source::new("B.jasm", text), &Default::default()).files.remove(0);
/// let class = ClassView::read(&file.bytes)?;
/// assert_eq!((class.name(), class.methods()[0].name.as_str()), ("a/B".into(), "m"));
/// assert_eq!(class.references()[0].class, "a/C");
/// # Ok::<(), Box<Diagnostic>>(())
/// ```
pub struct ClassView<'a>(ClassFile<'a>);

/// A field or a method that a class declares or refers to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemberView {
    /// Such as `java/lang/String`.
    pub class: String,
    /// Such as `length`.
    pub name: String,
    /// Such as `()I`.
    pub descriptor: String,
    /// `None` for a reference.
    pub access_flags: Option<u16>,
}

fn text(bytes: Option<&[u8]>) -> String {
    bytes.map(|bytes| mutf8::decode(bytes).unwrap_or_else(|| literal::display(bytes))).unwrap_or_default()
}

impl<'a> ClassView<'a> {
    /// Fails, with the offset, if the bytes do not have the structure of a class file.
    pub fn read(bytes: &'a [u8]) -> Result<Self, Box<Diagnostic>> {
        ClassFile::read(bytes).map(ClassView).map_err(|problem| problem.to_error().into())
    }

    /// Such as `java/lang/String`.
    pub fn name(&self) -> String {
        text(self.0.name())
    }

    /// The class-file version.
    pub fn version(&self) -> Version {
        self.0.version
    }

    /// The bits of JVMS table 4.1-B.
    pub fn access_flags(&self) -> u16 {
        self.0.access_flags
    }

    /// The superclass if there is one, and then the interfaces.
    pub fn supertypes(&self) -> Vec<String> {
        let all = [&self.0.super_class].into_iter().filter(|it| **it != 0).chain(&self.0.interfaces);
        all.map(|&index| text(self.0.pool.named(Tag::Class, index))).collect()
    }

    /// In file order.
    pub fn fields(&self) -> Vec<MemberView> {
        self.0.fields.iter().map(|field| self.declared(field)).collect()
    }

    /// In file order.
    pub fn methods(&self) -> Vec<MemberView> {
        self.0.methods.iter().map(|method| self.declared(method)).collect()
    }

    /// The fields and methods that the constant pool names.
    pub fn references(&self) -> Vec<MemberView> {
        let members = self.0.pool.iter().filter_map(|(index, _)| self.0.pool.member(index));
        let texts = members.map(|it| [it.class, it.name, it.descriptor].map(Some).map(text));
        texts
            .map(|[class, name, descriptor]| MemberView { class, name, descriptor, access_flags: None })
            .collect()
    }

    fn declared(&self, member: &Member) -> MemberView {
        let [name, descriptor] =
            [member.name_index, member.descriptor_index].map(|it| text(self.0.pool.utf8(it)));
        MemberView { class: self.name(), name, descriptor, access_flags: Some(member.access_flags) }
    }
}

//! The format checks of the attributes that a JVM reads (JVMS 4.7).

use hashbrown::HashMap;

use super::names::Form;
use super::{Format, Holder, require};
use crate::classfile::attribute::AttributeKind::{self, *};
use crate::classfile::attribute::Place;
use crate::classfile::flags::{ACC_FINAL, Owner, unassigned};
use crate::classfile::{Attributes, Reader, Tag};
use crate::jvm::finding::{Fault, Result};

const LOADABLE: &[Tag] = {
    use Tag::*;
    &[Integer, Float, Long, Double, Class, String, MethodHandle, MethodType, Dynamic]
};

/// The result of reading a part of an attribute.
pub fn present<T>(read: Option<T>) -> Result<T> {
    read.ok_or_else(|| Fault::format("4.8", "it is shorter than its content"))
}

pub fn ends(body: Reader) -> Result {
    require(body.is_empty(), "4.8", || "it is longer than its content".into())
}

impl<'a> Format<'_, 'a> {
    /// Whether a JVM looks at an attribute of this kind here.
    pub(super) fn is_read(&self, kind: AttributeKind, place: Place) -> bool {
        let since = match kind {
            SourceDebugExtension | MethodParameters => 0,
            RuntimeVisibleTypeAnnotations | RuntimeInvisibleTypeAnnotations => {
                RuntimeVisibleAnnotations.since()
            }
            _ => kind.since(),
        };
        kind.belongs_in(place) && self.major >= since
    }

    pub(super) fn check_attributes(&mut self, attributes: Attributes<'a>, place: Place) -> Result {
        let mut seen = 0u64;
        for attribute in attributes {
            let offset = attribute.body.offset();
            self.expect(attribute.name_index, Tag::Utf8, "an attribute's name")
                .map_err(|it| it.at_byte(offset))?;
            let Some(kind) = attribute.kind(&self.class.pool).filter(|&kind| self.is_read(kind, place))
            else {
                continue;
            };
            let is_repeat = seen & 1 << kind as u8 != 0;
            seen |= 1 << kind as u8;
            require(!is_repeat || may_repeat(kind, place), "4.7", || "there are two of them".into())
                .and_then(|()| self.check_attribute(kind, attribute.body))
                .map_err(|fault| fault.about(kind.name()).at_byte(offset))?;
        }
        let nest = 1 << NestHost as u8 | 1 << NestMembers as u8;
        require(seen & nest != nest, "4.7.29", || "a class cannot have both NestHost and NestMembers".into())
    }

    /// Code, ConstantValue and the tables in Code depend on their owner, and are checked with it.
    fn check_attribute(&mut self, kind: AttributeKind, mut body: Reader<'a>) -> Result {
        match kind {
            Synthetic | Deprecated => {}
            SourceFile | Signature => self.expect(present(body.u2())?, Tag::Utf8, "its text")?,
            NestHost => self.expect(present(body.u2())?, Tag::Class, "the host")?,
            Exceptions | NestMembers | PermittedSubclasses => {
                let is_final = self.class.access_flags & ACC_FINAL != 0;
                require(kind != PermittedSubclasses || !is_final, "4.7.31", || "the class is final".into())?;
                present(body.indexes())?.try_for_each(|index| self.expect(index, Tag::Class, "a class"))?;
            }
            MethodParameters => {
                let count = present(body.u1())?;
                present(body.take(4 * usize::from(count)))?;
            }
            EnclosingMethod => {
                self.expect(present(body.u2())?, Tag::Class, "the class")?;
                self.optional(present(body.u2())?, Tag::NameAndType, "the method")?;
            }
            InnerClasses => return self.check_inner_classes(body),
            BootstrapMethods => {
                for _ in 0..present(body.u2())? {
                    self.expect(present(body.u2())?, Tag::MethodHandle, "a bootstrap method")?;
                    for index in present(body.indexes())? {
                        self.constant(index, LOADABLE, "an argument")?;
                    }
                }
            }
            Record => {
                for _ in 0..present(body.u2())? {
                    self.text(present(body.u2())?, Form::FieldName)?;
                    self.text(present(body.u2())?, Form::FieldDescriptor)?;
                    let attributes = present(Attributes::read(&mut body, &self.class.pool).ok())?;
                    self.check_attributes(attributes, Place::Component)?;
                }
            }
            _ => return Ok(()),
        }
        ends(body)
    }

    fn check_inner_classes(&self, mut body: Reader) -> Result {
        let mut rows = Vec::new();
        for [inner, outer, name, bits] in present(body.rows())? {
            self.expect(inner, Tag::Class, "an inner class")?;
            if outer != 0 {
                self.plain_class(outer, "an outer class")?;
            }
            self.optional(name, Tag::Utf8, "an inner class's name")?;
            require(inner != outer, "4.7.6", || "a class is its own outer class".into())?;
            self.check_flags(bits, Holder::InnerClass, "4.7.6")?;
            rows.push([inner, outer, name, bits & !unassigned(bits, Owner::InnerClass)]);
        }
        if self.major < 49 {
            return Ok(());
        }
        // HotSpot looks no further than the first class that has two rows.
        let (mut later, mut is_repeated) = (HashMap::with_capacity(rows.len()), false);
        for row in rows.iter().rev() {
            if let Some(next) = later.insert(row[0], row) {
                is_repeated = next == row;
            }
        }
        require(!is_repeated, "4.7.6", || "a row is there twice".into())?;
        ends(body)
    }
}

fn may_repeat(kind: AttributeKind, place: Place) -> bool {
    match kind {
        Code | Exceptions | StackMapTable | MethodParameters | AnnotationDefault | Signature => false,
        SourceFile | SourceDebugExtension | InnerClasses | EnclosingMethod | BootstrapMethods => false,
        NestHost | NestMembers | Record | PermittedSubclasses => false,
        RuntimeVisibleAnnotations | RuntimeInvisibleAnnotations => false,
        RuntimeVisibleParameterAnnotations | RuntimeInvisibleParameterAnnotations => false,
        RuntimeVisibleTypeAnnotations | RuntimeInvisibleTypeAnnotations => place == Place::Code,
        _ => true,
    }
}

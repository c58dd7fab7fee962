//! The format checks of the attributes that a JVM reads (JVMS 4.7).

use hashbrown::{HashMap, HashSet};

use super::names::TextForm;
use super::{FormatCheck, Holder, require};
use crate::classfile::attribute::*;
use crate::classfile::draft::Spot;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL, ACC_INTERFACE, ACC_MODULE, Owner, unassigned};
use crate::classfile::{Attribute, Attributes, Tag};
use crate::jvm::finding::{Fault, JvmError, Result};
use crate::jvm::release::has_value_classes;

const LOADABLE: &[Tag] = {
    use Tag::*;
    &[Integer, Float, Long, Double, Class, String, MethodHandle, MethodType, Dynamic]
};

/// The body as a `P`, which must fill it.
#[inline]
pub(crate) fn fields<P: Structure>(attribute: Attribute<'_>) -> Result<P::View<'_>> {
    let (view, left) =
        attribute.read_start::<P>().ok_or_else(|| Fault::format("4.8", "it is shorter than its content"))?;
    require(left == 0, "4.8", || "it is longer than its content".into()).map(|()| view)
}

#[cold]
pub(crate) fn in_attribute(fault: Fault, kind: AttributeKind, attribute: Attribute) -> Fault {
    fault.about(kind.name()).at_spot(Spot::Attribute(kind)).at_byte(attribute.offset())
}

impl<'a> FormatCheck<'_, 'a> {
    /// Whether a JVM looks at an attribute of this kind here.
    pub(super) fn is_read(&self, kind: AttributeKind, place: Place) -> bool {
        use AttributeKind::*;
        let since = match kind {
            LoadableDescriptors if !has_value_classes(self.class.version) => return false,
            SourceDebugExtension | MethodParameters => 0,
            RuntimeVisibleTypeAnnotations | RuntimeInvisibleTypeAnnotations => {
                RuntimeVisibleAnnotations.since()
            }
            _ => kind.since(),
        };
        kind.belongs_in(place) && self.major >= since
    }

    fn may_repeat(&self, kind: AttributeKind, place: Place) -> bool {
        use AttributeKind::*;
        match kind {
            RuntimeVisibleTypeAnnotations | RuntimeInvisibleTypeAnnotations => place == Place::Code,
            Signature
            | SourceDebugExtension
            | AnnotationDefault
            | RuntimeVisibleAnnotations
            | RuntimeInvisibleAnnotations
            | RuntimeVisibleParameterAnnotations
            | RuntimeInvisibleParameterAnnotations => !self.jvm.rejects_repeated_metadata(),
            LoadableDescriptors => false,
            _ => !kind.is(Fact::Single),
        }
    }

    pub(super) fn check_attributes(&mut self, attributes: Attributes<'a>, place: Place) -> Result {
        let mut seen = 0u64;
        for attribute in attributes {
            let offset = attribute.offset();
            self.expect(attribute.name_index, Tag::Utf8, "an attribute's name")
                .map_err(|it| it.at_byte(offset))?;
            let Some(kind) = attribute.kind(&self.class.pool).filter(|&kind| self.is_read(kind, place))
            else {
                continue;
            };
            let is_repeat = seen & 1 << kind as u8 != 0;
            seen |= 1 << kind as u8;
            require(!is_repeat || self.may_repeat(kind, place), "4.7", || "there are two of them".into())
                .and_then(|()| self.check_attribute(kind, attribute))
                .map_err(|fault| in_attribute(fault, kind, attribute))?;
        }
        let nest = 1 << NestHost::KIND as u8 | 1 << NestMembers::KIND as u8;
        require(seen & nest != nest, "4.7.29", || "a class cannot have both NestHost and NestMembers".into())
            .map_err(|fault| {
                fault
                    .at_spot(Spot::Attribute(NestHost::KIND))
                    .at_byte(attributes.first(NestHost::KIND, &self.class.pool).map_or(0, |it| it.offset()))
            })
    }

    /// Code, ConstantValue and the tables in Code depend on their owner, and are checked with it.
    fn check_attribute(&mut self, kind: AttributeKind, it: Attribute<'a>) -> Result {
        let classes =
            |mut list: Rows<ClassIndex>| list.try_for_each(|index| self.expect(index, Tag::Class, "a class"));
        match kind {
            AttributeKind::Synthetic | AttributeKind::Deprecated => {
                require(it.bytes().is_empty(), "4.8", || "it must be empty".into())
            }
            SourceFile::KIND | Signature::KIND => {
                self.expect(fields::<Utf8Index>(it)?, Tag::Utf8, "its text")
            }
            NestHost::KIND => self.expect(fields::<NestHost>(it)?.host_class_index, Tag::Class, "the host"),
            Exceptions::KIND => classes(fields::<Exceptions>(it)?.exception_index_table),
            NestMembers::KIND => classes(fields::<NestMembers>(it)?.classes),
            PermittedSubclasses::KIND => {
                require(self.class.access_flags & ACC_FINAL == 0, "4.7.31", || "the class is final".into())?;
                classes(fields::<PermittedSubclasses>(it)?.classes)
            }
            MethodParameters::KIND => fields::<MethodParameters>(it).map(drop),
            EnclosingMethod::KIND => {
                let enclosing = fields::<EnclosingMethod>(it)?;
                self.expect(enclosing.class_index, Tag::Class, "the class")?;
                self.optional(enclosing.method_index, Tag::NameAndType, "the method")
            }
            LoadableDescriptors::KIND => {
                let mut descriptors = fields::<LoadableDescriptors>(it)?.descriptors;
                descriptors.try_for_each(|index| self.text(index, TextForm::FieldDescriptor).map(drop))
            }
            InnerClasses::KIND => self.check_inner_classes(it),
            BootstrapMethods::KIND => {
                fields::<BootstrapMethods>(it)?.bootstrap_methods.try_for_each(|mut row| {
                    self.expect(row.bootstrap_method_ref, Tag::MethodHandle, "a bootstrap method")?;
                    row.bootstrap_arguments
                        .try_for_each(|index| self.constant(index, LOADABLE, "an argument").map(drop))
                })
            }
            Record::KIND => fields::<Record>(it)?.components.try_for_each(|component| {
                self.text(component.name_index, TextForm::FieldName)?;
                self.text(component.descriptor_index, TextForm::FieldDescriptor)?;
                self.check_attributes(component.attributes, Place::Component)
            }),
            _ => Ok(()),
        }
    }

    fn check_inner_classes(&self, attribute: Attribute) -> Result {
        // Before version 49, anything may follow the rows.
        let table = match attribute.read_start::<InnerClasses>() {
            Some((table, _)) if self.major < 49 => table,
            _ => fields::<InnerClasses>(attribute)?,
        };
        let mut rows = Vec::with_capacity(table.classes.len());
        for row in table.classes {
            let inner = row.inner_class_info_index;
            let outer = row.outer_class_info_index;
            let name = row.inner_name_index;
            let bits = row.inner_class_access_flags;
            self.expect(inner, Tag::Class, "an inner class")?;
            if outer != 0 {
                self.plain_class(outer, "an outer class")?;
            }
            self.optional(name, Tag::Utf8, "an inner class's name")?;
            require(inner != outer, "4.7.6", || "a class is its own outer class".into())?;
            if self.major >= Tag::Module.since() && bits & ACC_MODULE != 0 {
                return Err(Fault::format("4.7.6", "an inner class cannot be a module")
                    .breaking("4.7.6", JvmError::NoClassDefFound));
            }
            self.check_flags(bits, Holder::InnerClass, "4.7.6")?;
            let implied = if self.major < 50 && bits & ACC_INTERFACE != 0 { ACC_ABSTRACT } else { 0 };
            rows.push([inner, outer, name, bits & !unassigned(bits, Owner::InnerClass) | implied]);
        }
        require(self.major < 49 || !self.finds_repeated_row(&rows), "4.7.6", || "a row is there twice".into())
    }

    /// Each row starts with its inner and its outer class.
    fn finds_repeated_row(&self, rows: &[[u16; 4]]) -> bool {
        // Compilers list each class once.
        let mut inner: Vec<u16> = rows.iter().map(|row| row[0]).collect();
        inner.sort_unstable();
        if inner.is_sorted_by(|a, b| a < b) {
            return false;
        } else if !self.jvm.ignores_circular_inner_classes() {
            return HashSet::<_>::from_iter(rows).len() < rows.len();
        }
        // The search ends at the first class that has a second row, or that lies within itself.
        let mut later = HashMap::new();
        let mut last = None;
        for (number, row) in rows.iter().enumerate().rev() {
            last = later.insert(row[0], row).map(|next| (number, next == row)).or(last);
        }
        let Some((last, true)) = last else { return false };
        let name = |index| self.class.pool.class_name(index);
        let outer_of: HashMap<_, _> = rows.iter().rev().map(|row| (name(row[0]), name(row[1]))).collect();
        // Each class that was passed, with the row from which it was reached.
        let mut passed = HashMap::new();
        for (number, row) in rows[..=last].iter().enumerate() {
            let mut outer = name(row[1]);
            while outer.is_some() {
                match passed.try_insert(outer, number) {
                    Ok(_) => outer = outer_of.get(&outer).copied().flatten(),
                    Err(earlier) if *earlier.entry.get() == number => return false,
                    Err(_) => break,
                }
            }
        }
        true
    }
}

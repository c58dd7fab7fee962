//! The types and strings that a class or member mentions outside its code.

use super::signature;
use crate::classfile::attribute::{
    Annotation, AnnotationDefault, AttributeKind, ConstantValue, Element, Exceptions, PermittedSubclasses,
    Record, RuntimeVisibleAnnotations, RuntimeVisibleParameterAnnotations, RuntimeVisibleTypeAnnotations,
    Signature, Unread, View,
};
use crate::classfile::descriptor::classes_in;
use crate::classfile::{Attribute, Attributes, Pool, Tag};

/// Something that an attribute mentions.
#[derive(Clone, Copy)]
pub(crate) enum AttributeMention<'a> {
    Type(&'a [u8]),
    /// The type of an annotation, which may stand inside another, as a repeated one does.
    Annotation(&'a [u8]),
    String(&'a [u8]),
}

/// Visits what the attributes mention. Those of a record's components count for the class.
pub(crate) fn mentions(attributes: Attributes, pool: &Pool, visit: &mut dyn FnMut(AttributeMention)) {
    let mut reader = Mentions { pool, visit };
    for attribute in attributes {
        reader.attribute(attribute);
    }
    for component in attributes.get::<Record>(pool).into_iter().flat_map(|record| record.components) {
        component.attributes.for_each(|attribute| _ = reader.attribute(attribute));
    }
}

struct Mentions<'v, 'a> {
    pool: &'v Pool<'a>,
    visit: &'v mut dyn FnMut(AttributeMention),
}

impl Mentions<'_, '_> {
    /// The invisible kinds of annotation have the layout of the visible ones.
    fn attribute(&mut self, attribute: Attribute) -> Option<()> {
        use AttributeKind as Kind;
        match attribute.kind(self.pool)? {
            Kind::ConstantValue => {
                let index = attribute.read::<ConstantValue>()?.constantvalue_index;
                (self.visit)(AttributeMention::String(self.pool.named(Tag::String, index)?));
            }
            Kind::Exceptions => self.classes(attribute.read::<Exceptions>()?.exception_index_table),
            Kind::PermittedSubclasses => self.classes(attribute.read::<PermittedSubclasses>()?.classes),
            Kind::Signature => {
                let text = self.pool.utf8(attribute.read::<Signature>()?.signature_index)?;
                signature::for_each_class(text, |name| (self.visit)(AttributeMention::Type(name)));
            }
            Kind::AnnotationDefault => self.value(attribute.read::<AnnotationDefault>()?.default_value)?,
            Kind::RuntimeVisibleAnnotations | Kind::RuntimeInvisibleAnnotations => {
                attribute.read::<RuntimeVisibleAnnotations>()?.annotations.for_each(|it| self.annotation(it));
            }
            Kind::RuntimeVisibleParameterAnnotations | Kind::RuntimeInvisibleParameterAnnotations => {
                let parameters =
                    attribute.read::<RuntimeVisibleParameterAnnotations>()?.parameter_annotations;
                parameters.flat_map(|parameter| parameter.annotations).for_each(|it| self.annotation(it));
            }
            Kind::RuntimeVisibleTypeAnnotations | Kind::RuntimeInvisibleTypeAnnotations => {
                for it in attribute.read::<RuntimeVisibleTypeAnnotations>()?.annotations {
                    self.annotation(Annotation {
                        type_index: it.type_index,
                        element_value_pairs: it.element_value_pairs,
                    });
                }
            }
            _ => {}
        }
        Some(())
    }

    fn classes(&mut self, indexes: impl Iterator<Item = u16>) {
        indexes
            .filter_map(|index| self.pool.class_name(index))
            .for_each(|name| (self.visit)(AttributeMention::Type(name)));
    }

    fn descriptor(&mut self, index: u16, mention: fn(&[u8]) -> AttributeMention) {
        classes_in(self.pool.utf8(index).unwrap_or_default()).for_each(|name| (self.visit)(mention(name)));
    }

    /// Reading an annotation has bounded its nesting.
    fn annotation(&mut self, annotation: Annotation<View>) {
        self.descriptor(annotation.type_index, |name| AttributeMention::Annotation(name));
        annotation.element_value_pairs.for_each(|pair| _ = self.value(pair.value));
    }

    fn value(&mut self, value: Unread) -> Option<()> {
        match value.element()? {
            Element::Constant(b's', index) => (self.visit)(AttributeMention::String(self.pool.utf8(index)?)),
            Element::Constant(b'c', index) | Element::Enum { type_name_index: index, .. } => {
                self.descriptor(index, |name| AttributeMention::Type(name));
            }
            Element::Constant(..) => {}
            Element::Annotation(annotation) => self.annotation(annotation),
            Element::Array(values) => values.for_each(|value| _ = self.value(value)),
        }
        Some(())
    }
}

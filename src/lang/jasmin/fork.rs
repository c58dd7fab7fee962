//! The directives for attributes in the fork of Jasmin that comes with Soot. Line ends mean nothing inside them.

use super::Parser;
use super::class::AttributeList;
use super::values::number_tag;
use crate::classfile::attribute::AttributeKind::{self, *};
use crate::classfile::attribute::{
    self, Annotation, Draft, Element, ElementValuePair, InnerClass, ParameterAnnotations,
};
use crate::classfile::draft::{AttributeDraft, Body, Pieces, Ref, Short};
use crate::classfile::flags::Owner;
use crate::classfile::{Constant, Tag};
use crate::lang::cursor::Parsed;
use crate::text::codes::SYNTAX;

const ELEMENT_KINDS: [(&str, u8); 13] = [
    (".bool_kind", b'Z'),
    (".byte_kind", b'B'),
    (".char_kind", b'C'),
    (".short_kind", b'S'),
    (".int_kind", b'I'),
    (".long_kind", b'J'),
    (".float_kind", b'F'),
    (".doub_kind", b'D'),
    (".str_kind", b's'),
    (".cls_kind", b'c'),
    (".enum_kind", b'e'),
    (".ann_kind", b'@'),
    (".arr_kind", b'['),
];

/// The directive, the attribute, and the attribute for parameters.
const VISIBILITIES: [(&str, AttributeKind, AttributeKind); 2] = [
    (".runtime_visible_annotation", RuntimeVisibleAnnotations, RuntimeVisibleParameterAnnotations),
    (".runtime_invisible_annotation", RuntimeInvisibleAnnotations, RuntimeInvisibleParameterAnnotations),
];

impl Parser<'_> {
    /// Reads such a directive, and tells whether there was one.
    pub(super) fn fork_directive(&mut self, attributes: &mut AttributeList) -> Parsed<bool> {
        let (kind, body) = match () {
            () if self.eat(".synthetic") => (Synthetic, Body::of(Pieces::default())),
            () if self.eat(".signature_attr") => (Signature, Body::of(self.string_constant()?)),
            () if self.eat(".enclosing_method_attr") => {
                let class_index = self.string().map(|name| self.named(Tag::Class, &name))?;
                let method = Constant::NameAndType(self.string_constant()?, self.string_constant()?);
                let method_index = self.class.pool.constant(method);
                (EnclosingMethod, Body::of(attribute::EnclosingMethod { class_index, method_index }))
            }
            () if self.eat(".inner_class_attr") => {
                (InnerClasses, Body::of(self.rows_up_to(".inner_class_attr", Self::inner_class_spec)?))
            }
            () if self.eat(".annotation_default") => {
                let value = self.element(0)?.value;
                self.end_of(".annotation_default")?;
                (AnnotationDefault, Body::of(value))
            }
            () if self.eat(".param") => {
                let kind = self.visibility()?.1;
                let parameter = |parser: &mut Self| {
                    parser.visibility()?;
                    Ok(ParameterAnnotations { annotations: parser.annotations()? })
                };
                (kind, Body::of(Short(self.rows_up_to(".param", parameter)?)))
            }
            () if VISIBILITIES.iter().any(|row| row.0 == self.spelling()) => {
                (self.visibility()?.0, Body::of(self.annotations()?))
            }
            () if self.eat(".class_attribute") || self.eat(".field_attribute") => {
                attributes.list.push(self.encoded_attribute()?);
                return Ok(true);
            }
            () => return Ok(false),
        };
        attributes.list.push(self.attribute(kind, body));
        Ok(true)
    }

    /// A name, and the bytes in Base64.
    pub(super) fn encoded_attribute(&mut self) -> Parsed<AttributeDraft> {
        use base64::Engine;
        let name = self.name_constant("the attribute's name")?;
        let text = self.string()?;
        let bytes = base64::engine::general_purpose::STANDARD.decode(text);
        let bytes = bytes.map_err(|_| self.error(SYNTAX, self.previous, "this is not Base64"))?;
        let body = Body::of(bytes.into_boxed_slice());
        Ok(AttributeDraft { kind: None, name, stated_length: None, body, span: self.previous })
    }

    fn end_of(&mut self, what: &str) -> Parsed {
        self.next_line();
        self.expect(".end").and_then(|()| self.expect(what))
    }

    fn rows_up_to<T>(&mut self, end: &str, mut row: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut rows = Vec::new();
        while self.next_line() && self.spelling() != ".end" {
            rows.push(row(self)?);
        }
        self.end_of(end).map(|()| rows)
    }

    fn inner_class_spec(&mut self) -> Parsed<InnerClass<Draft>> {
        self.expect(".inner_class_spec_attr")?;
        let [inner, outer, name] =
            [self.string()?, self.string()?, self.string()?].map(|it| Some(it).filter(|it| it != b"null"));
        let row = InnerClass {
            inner_class_info_index: inner.map_or(Ref::NONE, |name| self.named(Tag::Class, &name)),
            outer_class_info_index: outer.map_or(Ref::NONE, |name| self.named(Tag::Class, &name)),
            inner_name_index: name.map_or(Ref::NONE, |name| self.text_constant(&name)),
            inner_class_access_flags: self.flags(Owner::InnerClass),
        };
        self.end_of(".inner_class_spec_attr").map(|()| row)
    }

    fn visibility(&mut self) -> Parsed<(AttributeKind, AttributeKind)> {
        let row = VISIBILITIES.into_iter().find(|row| self.eat(row.0));
        row.map(|row| (row.1, row.2)).ok_or_else(|| self.unexpected("`.runtime_visible_annotation`"))
    }

    fn annotations(&mut self) -> Parsed<Vec<Annotation<Draft>>> {
        self.rows_up_to(".annotation_attr", |parser| parser.fork_annotation(0))
    }

    fn fork_annotation(&mut self, depth: usize) -> Parsed<Annotation<Draft>> {
        self.next_line();
        let type_index = self.expect(".annotation").and_then(|()| self.string_constant())?;
        Ok(Annotation {
            type_index,
            element_value_pairs: self.rows_up_to(".annotation", |parser| parser.element(depth))?,
        })
    }

    fn element(&mut self, depth: usize) -> Parsed<ElementValuePair<Draft>> {
        self.next_line();
        self.expect(".elem")?;
        self.check_depth(depth)?;
        let Some((_, tag)) = ELEMENT_KINDS.into_iter().find(|row| self.eat(row.0)) else {
            return Err(self.unexpected_among("a kind such as `.int_kind`", &ELEMENT_KINDS.map(|row| row.0)));
        };
        // Only the elements of an annotation have a use for their names.
        let element_name_index = self.string_constant()?;
        let value = match tag {
            b'[' => {
                Element::Array(self.rows_up_to(".arr_elem", |parser| Ok(parser.element(depth + 1)?.value))?)
            }
            b'@' => {
                let annotation = self.fork_annotation(depth + 1)?;
                self.end_of(".annot_elem").map(|()| Element::Annotation(annotation))?
            }
            b'e' => Element::Enum {
                type_name_index: self.string_constant()?,
                const_name_index: self.string_constant()?,
            },
            _ if let Some(kind) = number_tag(&[tag]) => {
                Element::Constant(tag, self.element_number(tag, kind)?)
            }
            _ => Element::Constant(tag, self.string_constant()?),
        };
        Ok(ElementValuePair { element_name_index, value })
    }
}

//! `.annotation`: annotations, those of parameters, and an element's default.

use super::Parser;
use super::values::{JasminNumber, number_tag};
use crate::classfile::Tag;
use crate::classfile::attribute::AttributeKind::{self, *};
use crate::classfile::attribute::{Annotation, Draft, Element, ElementValuePair, ParameterAnnotations};
use crate::classfile::draft::{AttributeDraft, Body, Ref, Short};
use crate::classfile::names::with_slashes;
use crate::lang::cursor::{Kind, Parsed};
use crate::limits;
use crate::text::Span;
use crate::text::codes::{DUPLICATE, OUT_OF_RANGE, SYNTAX, TOO_DEEP};

const OUTSIDE: &[&str] = &[".end", ".method", ".field"];

#[derive(Default)]
pub(crate) struct Annotations {
    /// Each with the kind of its attribute, and its parameter or 0.
    all: Vec<(AttributeKind, usize, Annotation<Draft>)>,
    default: Option<Element<Draft>>,
}

impl Parser<'_> {
    /// What follows `.annotation`, up to its end.
    pub(super) fn annotation_directive(&mut self, annotations: &mut Annotations) {
        let opening = self.previous;
        if self.eat("default") {
            let errors = self.diagnostics.error_count();
            self.line(|_| Ok(()));
            self.block("annotation", opening, OUTSIDE, |parser| {
                let span = parser.token.span;
                let value = parser.element_value(0)?;
                let earlier = annotations.default.replace(value);
                earlier.map_or(Ok(()), |_| Err(parser.error(DUPLICATE, span, "a method has one default")))
            });
            if annotations.default.is_none() && self.diagnostics.error_count() == errors {
                self.error(SYNTAX, opening, "this default has no value");
            }
            return;
        }
        let mut header = None;
        self.line(|parser| parser.annotation_header().map(|found| header = Some(found)));
        let annotation = self.annotation(header.map_or(Ref::NONE, |header| header.2), opening, 0);
        annotations.all.extend(header.map(|(kind, parameter, _)| (kind, parameter, annotation)));
    }

    fn annotation_header(&mut self) -> Parsed<(AttributeKind, usize, Ref)> {
        const KINDS: [(&str, AttributeKind); 4] = [
            ("visible", RuntimeVisibleAnnotations),
            ("invisible", RuntimeInvisibleAnnotations),
            ("visibleparam", RuntimeVisibleParameterAnnotations),
            ("invisibleparam", RuntimeInvisibleParameterAnnotations),
        ];
        let Some((word, kind)) = KINDS.into_iter().find(|row| self.eat(row.0)) else {
            let wanted = "`visible`, `invisible`, `visibleparam`, `invisibleparam` or `default`";
            return Err(self.unexpected_among(wanted, &KINDS.map(|row| row.0)));
        };
        let parameter = if word.ends_with("param") { Some(self.int::<u8>()?) } else { None };
        if parameter == Some(0) {
            return Err(self.error(OUT_OF_RANGE, self.previous, "parameters are numbered from 1"));
        }
        let name = self.name("the annotation's descriptor")?;
        Ok((kind, parameter.unwrap_or(0).into(), self.text_constant(&with_slashes(&name))))
    }

    /// The lines of the annotation at `opening`, with its end.
    fn annotation(&mut self, type_index: Ref, opening: Span, depth: usize) -> Annotation<Draft> {
        let mut element_value_pairs = Vec::new();
        self.block("annotation", opening, OUTSIDE, |parser| {
            let element_name_index = parser.name_constant("the name of an element")?;
            element_value_pairs
                .push(ElementValuePair { element_name_index, value: parser.element_value(depth)? });
            Ok(())
        });
        Annotation { type_index, element_value_pairs }
    }

    /// `TAG [DESCRIPTOR] = VALUE`, or with `[TAG` any number of values.
    fn element_value(&mut self, depth: usize) -> Parsed<Element<Draft>> {
        let (is_array, tag) = match *self.spelling().as_bytes() {
            [b'[', tag] => (true, tag),
            [tag] => (false, tag),
            _ => (false, 0),
        };
        if number_tag(&[tag]).is_none() && !b"sec@".contains(&tag) {
            return Err(self.unexpected("one of `B C D F I J S Z s e c @`, with `[` before it for an array"));
        }
        self.advance();
        let descriptor = if b"e@".contains(&tag) { self.name_constant("a descriptor")? } else { Ref::NONE };
        self.expect("=")?;
        if !is_array {
            return self.one_value(tag, descriptor, depth);
        }
        let mut values = Vec::new();
        // Each annotation of an array starts a line of its own.
        while if tag == b'@' {
            self.next_line() && self.spelling() == ".annotation"
        } else {
            !self.at_line_end()
        } {
            values.push(self.one_value(tag, descriptor, depth)?);
        }
        if tag == b'@' {
            self.rewind();
        }
        Ok(Element::Array(values))
    }

    fn one_value(&mut self, tag: u8, descriptor: Ref, depth: usize) -> Parsed<Element<Draft>> {
        if tag == b'@' {
            self.expect(".annotation")?;
            self.check_depth(depth)?;
            self.line_end()?;
            return Ok(Element::Annotation(self.annotation(descriptor, self.previous, depth + 1)));
        }
        let value = match number_tag(&[tag]) {
            Some(kind) => self.element_number(tag, kind)?,
            None if self.token.kind == Kind::Number => return Err(self.unexpected("a string or a name")),
            None => self.any_text("a string or a name").map(|text| self.text_constant(&text))?,
        };
        Ok(match tag {
            b'e' => Element::Enum { type_name_index: descriptor, const_name_index: value },
            _ => Element::Constant(tag, value),
        })
    }

    pub(super) fn check_depth(&mut self, depth: usize) -> Parsed {
        if depth < limits::NESTING {
            return Ok(());
        }
        Err(self.error(
            TOO_DEEP,
            self.previous,
            format!("annotations may nest {} deep at most", limits::NESTING),
        ))
    }

    /// The value of an element with this `tag`, which is a constant of this `kind`.
    pub(super) fn element_number(&mut self, tag: u8, kind: Tag) -> Parsed<Ref> {
        let number = self.number()?;
        if !number.fits(kind) || matches!(number, JasminNumber::Whole(value, _) if !is_in_range(tag, value)) {
            return Err(self.error(
                OUT_OF_RANGE,
                self.previous,
                format!("this is no value of type {}", tag as char),
            ));
        }
        Ok(self.number_constant(number, kind))
    }

    pub(super) fn annotation_attributes(&mut self, mut annotations: Annotations) -> Vec<AttributeDraft> {
        let mut attributes = Vec::from_iter(
            annotations.default.map(|value| self.attribute(AnnotationDefault, Body::of(value))),
        );
        while let Some(&(kind, ..)) = annotations.all.first() {
            // As in Jasmin, a table of parameters ends with the last one that has an annotation.
            let mut lists = vec![Vec::new()];
            for (_, parameter, annotation) in annotations.all.extract_if(.., |row| row.0 == kind) {
                lists.resize_with(lists.len().max(parameter + 1), Vec::new);
                lists[parameter].push(annotation);
            }
            let own = lists.remove(0);
            let parameters =
                lists.into_iter().map(|annotations| ParameterAnnotations { annotations }).collect();
            attributes.push(
                self.attribute(
                    kind,
                    if own.is_empty() { Body::of(Short(parameters)) } else { Body::of(own) },
                ),
            );
        }
        attributes
    }
}

fn is_in_range(tag: u8, value: i64) -> bool {
    match tag {
        b'Z' => matches!(value, 0 | 1),
        b'B' => (-128..256).contains(&value),
        b'C' | b'S' => (-32768..65536).contains(&value),
        _ => true,
    }
}

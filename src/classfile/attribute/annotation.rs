//! Annotations, their values and their targets (JVMS 4.7.16 to 4.7.22).

use super::layout::{Item, utf8};
use super::part::*;
use super::walk::{Walk, WalkEvent};
use crate::classfile::draft::{Encode, Pieces};
use crate::classfile::{Pool, Reader, Tag, Version};

structures! {
    Annotation { type_index: Utf8Index, element_value_pairs: List<ElementValuePair> }
    ElementValuePair { element_name_index: Utf8Index, value: ElementValue }
    ParameterAnnotations { annotations: List<Annotation> }
    TypeAnnotation {
        target: TargetInfo,
        type_path: ShortList<PathStep>,
        type_index: Utf8Index,
        element_value_pairs: List<ElementValuePair>,
    }
    PathStep { type_path_kind: U1, type_argument_index: U1 }
    LocalRange { start_pc: Pc, length: PcLength, index: U2 }
}

pub(crate) struct ElementValue;
/// A `target_type` and its `target_info`. Its draft follows the layout that [`TARGETS`] gives.
pub(crate) struct TargetInfo;

parts! {
    ElementValue: Unread<'a>, Element<Draft> = Item::ElementValue, |it| Unread::read(Self::LAYOUT, it);
    TargetInfo: Unread<'a>, Pieces = Item::Target, |it| Unread::read(Self::LAYOUT, it);
}

/// A well-formed part whose layout depends on its first byte.
#[derive(Clone, Copy)]
pub(crate) struct Unread<'a>(&'static [Item], Reader<'a>);

impl<'a> Unread<'a> {
    /// The walk is what bounds the nesting.
    fn read(layout: &'static [Item], reader: &mut Reader<'a>) -> Option<Self> {
        let start = *reader;
        Walk::new(&Pool::default(), Version::new(0, 0)).items(layout, reader, |_| {}).ok()?;
        Some(Unread(layout, start))
    }

    /// Reports all its fields, nested ones too.
    pub(crate) fn walk(mut self, visit: impl FnMut(WalkEvent<'a>)) {
        _ = Walk::new(&Pool::default(), Version::new(0, 0)).items(self.0, &mut self.1, visit);
    }

    /// What an [`ElementValue`] holds.
    pub(crate) fn element(mut self) -> Option<Element<View<'a>>> {
        let reader = &mut self.1;
        Some(match reader.u1()? {
            b'e' => Element::Enum { type_name_index: reader.u2()?, const_name_index: reader.u2()? },
            b'@' => Element::Annotation(Annotation::read(reader)?),
            b'[' => Element::Array(List::read(reader)?),
            tag => Element::Constant(tag, reader.u2()?),
        })
    }
}

/// An `element_value`.
pub(crate) enum Element<F: Representation> {
    /// A primitive, a string or a class, after its tag.
    Constant(u8, F::Of<AnyIndex>),
    Enum {
        type_name_index: F::Of<Utf8Index>,
        const_name_index: F::Of<Utf8Index>,
    },
    Annotation(Annotation<F>),
    Array(F::Of<List<ElementValue>>),
}

impl Encode for Element<Draft> {
    fn encode(self, out: &mut Pieces) {
        match self {
            Element::Constant(tag, value) => out.push(tag).push(value),
            Element::Enum { type_name_index, const_name_index } => {
                out.push(b'e').push(type_name_index).push(const_name_index)
            }
            Element::Annotation(annotation) => out.push(b'@').push(annotation),
            Element::Array(values) => out.push(b'[').push(values),
        };
    }
}

/// What follows the tag of an `element_value` (JVMS table 4.7.16.1-A).
pub(crate) fn element_layout(tag: u8) -> Option<&'static [Item]> {
    const VALUE: &str = "const_value_index";
    Some(match tag {
        b'B' | b'C' | b'I' | b'S' | b'Z' => &[Item::Index(VALUE, Some(Tag::Integer))],
        b'D' => &[Item::Index(VALUE, Some(Tag::Double))],
        b'F' => &[Item::Index(VALUE, Some(Tag::Float))],
        b'J' => &[Item::Index(VALUE, Some(Tag::Long))],
        b's' => const { &[utf8(VALUE)] },
        b'e' => const { &[utf8("type_name_index"), utf8("const_name_index")] },
        b'c' => const { &[utf8("class_info_index")] },
        b'@' => Annotation::LAYOUT,
        b'[' => &[Item::List("values", ElementValue::LAYOUT)],
        _ => return None,
    })
}

/// One kind of target of a type annotation.
pub(crate) struct TargetKind {
    pub target_type: u8,
    pub name: &'static str,
    pub layout: &'static [Item],
}

const fn target(target_type: u8, name: &'static str, layout: &'static [Item]) -> TargetKind {
    TargetKind { target_type, name, layout }
}

const TYPE_PARAMETER: &[Item] = &[Item::U1("type_parameter_index")];
const BOUND: &[Item] = &[Item::U1("type_parameter_index"), Item::U1("bound_index")];
const LOCAL_VARIABLE: &[Item] = &[Item::List("table", LocalRange::LAYOUT)];
const OFFSET: &[Item] = &[Item::Pc("offset")];
const TYPE_ARGUMENT: &[Item] = &[Item::Pc("offset"), Item::U1("type_argument_index")];

/// JVMS tables 4.7.20-A to C.
pub(crate) const TARGETS: &[TargetKind] = &[
    target(0x00, "CLASS_TYPE_PARAMETER", TYPE_PARAMETER),
    target(0x01, "METHOD_TYPE_PARAMETER", TYPE_PARAMETER),
    target(0x10, "CLASS_EXTENDS", &[Item::U2("supertype_index")]),
    target(0x11, "CLASS_TYPE_PARAMETER_BOUND", BOUND),
    target(0x12, "METHOD_TYPE_PARAMETER_BOUND", BOUND),
    target(0x13, "FIELD", &[]),
    target(0x14, "METHOD_RETURN", &[]),
    target(0x15, "METHOD_RECEIVER", &[]),
    target(0x16, "METHOD_FORMAL_PARAMETER", &[Item::U1("formal_parameter_index")]),
    target(0x17, "THROWS", &[Item::U2("throws_type_index")]),
    target(0x40, "LOCAL_VARIABLE", LOCAL_VARIABLE),
    target(0x41, "RESOURCE_VARIABLE", LOCAL_VARIABLE),
    target(0x42, "EXCEPTION_PARAM", &[Item::U2("exception_table_index")]),
    target(0x43, "INSTANCEOF", OFFSET),
    target(0x44, "NEW", OFFSET),
    target(0x45, "CONSTRUCTOR_REFERENCE_RECEIVER", OFFSET),
    target(0x46, "METHOD_REFERENCE_RECEIVER", OFFSET),
    target(0x47, "CAST", TYPE_ARGUMENT),
    target(0x48, "CONSTRUCTOR_INVOCATION_TYPE_ARGUMENT", TYPE_ARGUMENT),
    target(0x49, "METHOD_INVOCATION_TYPE_ARGUMENT", TYPE_ARGUMENT),
    target(0x4A, "CONSTRUCTOR_REFERENCE_TYPE_ARGUMENT", TYPE_ARGUMENT),
    target(0x4B, "METHOD_REFERENCE_TYPE_ARGUMENT", TYPE_ARGUMENT),
];

pub(crate) fn target_kind(target_type: u8) -> Option<&'static TargetKind> {
    TARGETS.iter().find(|kind| kind.target_type == target_type)
}

/// The names of `type_path_kind` 0 to 3 (JVMS table 4.7.20.2-A).
pub(crate) const TYPE_PATH_KINDS: [&str; 4] = ["ARRAY", "INNER_TYPE", "WILDCARD", "TYPE_ARGUMENT"];

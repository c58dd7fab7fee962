//! What a member that is written by hand keeps of the one that it replaces.
//!
//! Both classes have the same indexes for the old constants, so attributes move as they are.

use crate::classfile::attribute::walk::WalkEvent;
use crate::classfile::attribute::{
    Annotation, AttributeKind, ElementValuePair, List, ParameterAnnotations, Rows, ShortList, TypeAnnotation,
    Unread, View,
};
use crate::classfile::draft::{Body, MemberDraft, Pieces, Short};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_NATIVE};
use crate::classfile::{Attribute, Member, Pool};

/// Adds to `draft`, which is the member `new`, all that it lacks of `old`. Gives the names of the
/// attributes that it took something from.
pub(crate) fn keep_the_rest(
    draft: &mut MemberDraft,
    new: &Member,
    old_draft: &MemberDraft,
    old: &Member,
    pool: &Pool,
) -> Vec<String> {
    let mut kept = Vec::new();
    for (old_draft, old) in old_draft.attributes.iter().zip(old.attributes) {
        let name = pool.utf8(old.name_index);
        match new.attributes.enumerate().find(|(_, new)| pool.utf8(new.name_index) == name) {
            None if old_draft.kind == Some(AttributeKind::Code)
                && new.access_flags & (ACC_ABSTRACT | ACC_NATIVE) != 0 =>
            {
                continue;
            }
            None => draft.attributes.push(old_draft.clone()),
            Some((at, new)) => match old_draft.kind.and_then(|kind| united(kind, old, new, pool)) {
                Some(body) => draft.attributes[at].body = body,
                None => continue,
            },
        }
        kept.push(pool.display(old.name_index));
    }
    kept
}

/// An annotation, with what tells it from the others of its list.
struct AnnotationRow<'a> {
    target: Vec<u32>,
    type_name: Option<&'a [u8]>,
    pieces: Pieces,
}

/// The annotations of both attributes. `None` if the old one has no others, or is of another kind.
fn united(kind: AttributeKind, old: Attribute, new: Attribute, pool: &Pool) -> Option<Body> {
    use AttributeKind::*;
    let mut has_grown = false;
    let mut unite = |old: Vec<AnnotationRow>, new: Vec<AnnotationRow>| {
        let is_lacking = |old: &AnnotationRow| {
            new.iter().all(|new| (&new.target, new.type_name) != (&old.target, old.type_name))
        };
        let lacking: Vec<_> = old.into_iter().filter(is_lacking).map(|row| row.pieces).collect();
        has_grown |= !lacking.is_empty();
        lacking.into_iter().chain(new.into_iter().map(|row| row.pieces)).collect::<Vec<_>>()
    };
    let plain = |rows: Option<Rows<Annotation>>| {
        Vec::from_iter(rows.into_iter().flatten().map(|it| plain_row(it, pool)))
    };
    let body = match kind {
        RuntimeVisibleAnnotations | RuntimeInvisibleAnnotations => {
            let old_rows = plain(old.read::<List<Annotation>>());
            let new_rows = plain(Some(new.read::<List<Annotation>>()?));
            Body::of(unite(old_rows, new_rows))
        }
        RuntimeVisibleParameterAnnotations | RuntimeInvisibleParameterAnnotations => {
            let mut old = old.read::<ShortList<ParameterAnnotations>>()?;
            let new = new.read::<ShortList<ParameterAnnotations>>()?;
            // Compilers leave out a constructor's implicit parameters, which come first.
            let implicit = new.len().saturating_sub(old.len());
            let mut parameters = Vec::new();
            for (number, parameter) in new.enumerate() {
                let old_parameter = if number < implicit { None } else { old.next() };
                let old_rows = plain(old_parameter.map(|it| it.annotations));
                parameters.push(unite(old_rows, plain(Some(parameter.annotations))));
            }
            Body::of(Short(parameters))
        }
        RuntimeVisibleTypeAnnotations | RuntimeInvisibleTypeAnnotations => {
            let rows = |it: Attribute| {
                Some(it.read::<List<TypeAnnotation>>()?.map(|it| type_row(it, pool)).collect())
            };
            Body::of(unite(rows(old)?, rows(new)?))
        }
        _ => return None,
    };
    has_grown.then_some(body)
}

fn plain_row<'a>(annotation: Annotation<View>, pool: &Pool<'a>) -> AnnotationRow<'a> {
    let mut pieces = Pieces::of(annotation.type_index);
    pieces.push(pairs(annotation.element_value_pairs));
    AnnotationRow { target: Vec::new(), type_name: pool.utf8(annotation.type_index), pieces }
}

fn type_row<'a>(annotation: TypeAnnotation<View>, pool: &Pool<'a>) -> AnnotationRow<'a> {
    let (mut pieces, mut target) = copy(annotation.target);
    let path: Vec<_> = annotation.type_path.map(|it| [it.type_path_kind, it.type_argument_index]).collect();
    target.extend(path.as_flattened().iter().copied().map(u32::from));
    pieces.push(Short(path.into_iter().map(u16::from_be_bytes).collect()));
    pieces.push(annotation.type_index).push(pairs(annotation.element_value_pairs));
    AnnotationRow { target, type_name: pool.utf8(annotation.type_index), pieces }
}

fn pairs(pairs: Rows<ElementValuePair>) -> Vec<Pieces> {
    let pair = |pair: ElementValuePair<View>| {
        let mut pieces = Pieces::of(pair.element_name_index);
        pieces.push(copy(pair.value).0);
        pieces
    };
    pairs.map(pair).collect()
}

/// A value or a target as a draft, and its numbers.
fn copy(part: Unread) -> (Pieces, Vec<u32>) {
    let mut pieces = Pieces::default();
    let mut numbers = Vec::new();
    part.walk(|event| {
        let (size, number) = match event {
            WalkEvent::Field(field) => (field.size, field.value),
            WalkEvent::ListStart(list) => (list.count_size, list.count.into()),
            _ => return,
        };
        numbers.push(number);
        if size == 1 {
            pieces.push(number as u8);
        } else {
            pieces.push(number as u16);
        }
    });
    (pieces, numbers)
}

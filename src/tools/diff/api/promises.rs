//! What a class declares to compilers and to reflection, though the JVM links without it.

use std::collections::BTreeMap;

use super::ApiChangeKind::*;
use super::{ApiChange, ApiChangeKind, Reviewer, member_name};
use crate::classfile::attribute::{AttributeKind, ConstantValue, Exceptions, Signature};
use crate::classfile::{Attributes, ClassFile, Member, NameAndDescriptor};
use crate::jvm::JvmError;
use crate::jvm::resolve::spelling;
use crate::jvm::world::Class;
use crate::lang::jasm::Phrases;
use crate::text::literal::display;
use crate::tools::diff::digest::{Digest, attribute_digest};

struct Promises<'a> {
    constant: Option<String>,
    throws: Vec<String>,
    signature: Option<&'a [u8]>,
    is_deprecated: bool,
    /// That of an annotation's element.
    default: Option<Digest>,
}

impl<'a> Promises<'a> {
    fn of(attributes: Attributes<'a>, class: &ClassFile<'a>, phrases: &mut Phrases) -> Self {
        let pool = &class.pool;
        let thrown = attributes.get::<Exceptions>(pool).into_iter().flat_map(|it| it.exception_index_table);
        let mut throws: Vec<_> = thrown.filter_map(|index| pool.class_name(index)).map(display).collect();
        throws.sort();
        Promises {
            constant: attributes
                .get::<ConstantValue>(pool)
                .map(|it| phrases.constant(it.constantvalue_index)),
            throws,
            signature: attributes.get::<Signature>(pool).and_then(|it| pool.utf8(it.signature_index)),
            is_deprecated: attributes.first(AttributeKind::Deprecated, pool).is_some(),
            default: attributes
                .first(AttributeKind::AnnotationDefault, pool)
                .map(|it| attribute_digest(class, it)),
        }
    }

    /// `start` makes a change of the class or the member that these are of.
    fn changes(&self, new: &Promises, start: impl Fn(ApiChangeKind) -> ApiChange) -> Vec<ApiChange> {
        let mut changes = Vec::new();
        if let Some(value) = self.constant.as_ref().filter(|_| self.constant != new.constant) {
            let kind = if new.constant.is_some() { NewValue } else { NoLongerConstant };
            changes.push_mut(start(kind)).saying(format!("where compiled users keep {value:.80}"));
        }
        if self.throws != new.throws {
            changes.push_mut(start(NewThrows)).saying(format!("({})", new.throws.join(", ")));
        }
        if self.signature != new.signature {
            changes.push(start(NewGenericType));
        }
        if self.is_deprecated != new.is_deprecated {
            changes.push(start(if new.is_deprecated { Deprecated } else { NoLongerDeprecated }));
        }
        if self.default != new.default {
            changes.push(start(if new.default.is_some() { NewDefault } else { LostDefault }));
        }
        changes
    }
}

fn members_by_key<'c, 'a>(class: &'c ClassFile<'a>) -> BTreeMap<NameAndDescriptor, &'c Member<'a>> {
    class
        .fields
        .iter()
        .chain(&class.methods)
        .map(|member| (NameAndDescriptor::of(class, member), member))
        .collect()
}

/// Whether reflection can read an annotation of this type.
fn is_retained(annotation: &ClassFile) -> bool {
    let has_text =
        |text: &[u8]| annotation.pool.iter().any(|(index, _)| annotation.pool.utf8(index) == Some(text));
    has_text(b"Ljava/lang/annotation/Retention;") && has_text(b"RUNTIME")
}

impl Reviewer<'_> {
    /// For the class, and the members that both versions declare.
    pub(super) fn promises(&mut self, old_class: &Class, new_class: &Class) -> Option<()> {
        if old_class.header.is_same_class(&new_class.header) {
            return None;
        }
        let old_bytes = self.old.resolver.file_of(old_class)?;
        let new_bytes = self.new.resolver.file_of(new_class)?;
        let old = ClassFile::read(&old_bytes).ok()?;
        let new = ClassFile::read(&new_bytes).ok()?;
        let mut old_phrases = Phrases::new(&old);
        let mut new_phrases = Phrases::new(&new);
        let name = old_class.name();
        let mut compare = |was: Attributes, is: Attributes, key: Option<&NameAndDescriptor>| {
            let start =
                |kind| ApiChange { member: key.map(member_name), ..ApiChange::new(spelling(name), kind) };
            Promises::of(was, &old, &mut old_phrases)
                .changes(&Promises::of(is, &new, &mut new_phrases), start)
        };

        let mut changes = compare(old.attributes, new.attributes, None);
        let new_members = members_by_key(&new);
        for (key, was) in members_by_key(&old) {
            let Some(is) = new_members.get(&key) else { continue };
            let is_marked = self.old.has_markers() && self.old.facts(name).marked_members.contains(&key);
            if !is_marked
                && self.is_usable(&self.old, old_class, &key, was.access_flags)
                && self.is_usable(&self.new, old_class, &key, is.access_flags)
            {
                changes.extend(compare(was.attributes, is.attributes, Some(&key)));
            }
        }
        for change in changes.iter_mut().filter(|change| change.kind == LostDefault) {
            change.breaking(is_retained(&new).then_some(JvmError::IncompleteAnnotation));
        }
        self.changes.extend(changes);
        Some(())
    }
}

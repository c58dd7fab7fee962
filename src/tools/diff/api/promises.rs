//! What a class declares to compilers and to reflection, though the JVM links without it.

use std::collections::BTreeMap;

use super::Key;
use crate::classfile::attribute::{AttributeKind, ConstantValue, Exceptions, Signature};
use crate::classfile::{Attributes, ClassFile};
use crate::lang::jasm::Phrases;
use crate::text::literal::display;

#[derive(PartialEq)]
struct Promises {
    constant: Option<String>,
    throws: Vec<String>,
    signature: Option<Vec<u8>>,
    is_deprecated: bool,
}

/// Those of the class itself, and of each member that `is_visible` takes by its name and flags.
fn promises(class_file: &[u8], is_visible: &dyn Fn(&[u8], u16) -> bool) -> BTreeMap<Option<Key>, Promises> {
    let Ok(class) = ClassFile::read(class_file) else { return BTreeMap::new() };
    let (pool, mut phrases) = (&class.pool, Phrases::new(&class));
    let mut of = |attributes: Attributes| {
        let thrown = attributes.get::<Exceptions>(pool).into_iter().flat_map(|it| it.exception_index_table);
        let mut throws: Vec<_> = thrown.filter_map(|index| pool.class_name(index)).map(display).collect();
        throws.sort();
        Promises {
            constant: attributes
                .get::<ConstantValue>(pool)
                .map(|it| phrases.constant(it.constantvalue_index)),
            throws,
            signature: attributes
                .get::<Signature>(pool)
                .and_then(|it| Some(pool.utf8(it.signature_index)?.into())),
            is_deprecated: attributes.first(AttributeKind::Deprecated, pool).is_some(),
        }
    };
    let mut all = BTreeMap::from([(None, of(class.attributes))]);
    for member in class.fields.iter().chain(&class.methods) {
        let key =
            [member.name_index, member.descriptor_index].map(|index| pool.utf8(index).unwrap_or_default());
        if is_visible(key[0], member.access_flags) {
            all.insert(Some(key.map(Vec::from)), of(member.attributes));
        }
    }
    all
}

/// For the class and the members that both versions have: the kind of each change, and its details.
pub fn changes(
    files: [&[u8]; 2],
    is_visible: &dyn Fn(&[u8], u16) -> bool,
) -> Vec<(Option<Key>, &'static str, String)> {
    let mut changes = Vec::new();
    if files[0] == files[1] {
        return changes;
    }
    let [old, new] = files.map(|class_file| promises(class_file, is_visible));
    for (key, old, new) in old.iter().filter_map(|(key, old)| Some((key, old, new.get(key)?))) {
        let mut note = |what, detail: String| changes.push((key.clone(), what, detail));
        if let Some(value) = old.constant.as_ref().filter(|_| old.constant != new.constant) {
            let what = if new.constant.is_some() { "new value" } else { "no longer constant" };
            note(what, format!("where compiled users keep {value:.80}"));
        }
        if old.throws != new.throws {
            note("new throws", format!("({})", new.throws.join(", ")));
        }
        if old.signature != new.signature {
            note("new generic type", String::new());
        }
        if old.is_deprecated != new.is_deprecated {
            note(if new.is_deprecated { "deprecated" } else { "no longer deprecated" }, String::new());
        }
    }
    changes
}

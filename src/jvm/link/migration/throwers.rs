//! The methods of the JDK whose body only throws, such as `Thread.stop`. They are read from the JDK in use.

use std::sync::{PoisonError, RwLock};

use hashbrown::HashMap;

use super::thrown;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL, ACC_STATIC};
use crate::classfile::opcode::{ATHROW, Flow, INVOKESPECIAL};
use crate::classfile::{ClassFile, Member, MemberRef, Operand};
use crate::jvm::finding::{Fault, Subject};
use crate::jvm::world::Class;
use crate::jvm::{JvmError, Resolver};

const EXCEPTION: &[u8] = b"java/lang/UnsupportedOperationException";

/// Each class of the JDK is read once, when a call first resolves to it. Threads can share this.
#[derive(Default)]
pub(crate) struct ThrowingMethods {
    by_class: RwLock<HashMap<Box<[u8]>, Vec<Subject>>>,
}

impl ThrowingMethods {
    /// The fault of a call of `reference` that resolves to a method of `owner`, a class of the JDK. It has no place yet.
    pub(crate) fn check(&self, owner: &Class, reference: MemberRef, resolver: &Resolver) -> Option<Fault> {
        let method = MemberRef { class: owner.name(), ..reference };
        let is_among =
            |methods: &Vec<Subject>| !methods.is_empty() && methods.contains(&Subject::member(method));
        let known =
            self.by_class.read().unwrap_or_else(PoisonError::into_inner).get(method.class).map(is_among);
        let only_throws = known.unwrap_or_else(|| {
            let methods = throwing_methods(owner, resolver).unwrap_or_default();
            let mut by_class = self.by_class.write().unwrap_or_else(PoisonError::into_inner);
            is_among(by_class.entry(method.class.into()).or_insert(methods))
        });
        only_throws.then(|| {
            let message = format!("in this JDK, {} does nothing but throw", Subject::member(method));
            thrown(JvmError::UnsupportedOperation, Subject::member(method), message)
        })
    }
}

fn throwing_methods(owner: &Class, resolver: &Resolver) -> Option<Vec<Subject>> {
    let bytes = resolver.file_of(owner)?;
    let class = ClassFile::read(&bytes).ok()?;
    class.pool.iter().find(|&(index, _)| class.pool.class_name(index) == Some(EXCEPTION))?;
    let methods =
        class.methods.iter().filter(|it| !is_meant_to_be_overridden(&class, it) && only_throws(&class, it));
    let subject = |method: &Member| {
        Some(Subject::Member {
            class: owner.name().into(),
            name: class.pool.utf8(method.name_index)?.into(),
            descriptor: class.pool.utf8(method.descriptor_index)?.into(),
        })
    };
    methods.map(subject).collect()
}

/// `AbstractList.add` and `Iterator.remove` throw too, but a call rarely ends there.
fn is_meant_to_be_overridden(class: &ClassFile, method: &Member) -> bool {
    let is_fixed = method.access_flags & (ACC_STATIC | ACC_FINAL) != 0 || class.access_flags & ACC_FINAL != 0;
    let is_deprecated = method.attributes.first(AttributeKind::Deprecated, &class.pool).is_some();
    !is_fixed && (!is_deprecated || class.access_flags & ACC_ABSTRACT != 0)
}

/// Whether it runs straight to the throw of a new [`EXCEPTION`].
fn only_throws(class: &ClassFile, method: &Member) -> bool {
    let Some(Ok(code)) = class.code(method) else { return false };
    let mut last_made = None;
    for instruction in code.instructions().flatten() {
        match (instruction.opcode.byte, instruction.operand()) {
            (ATHROW, _) => return last_made == Some(EXCEPTION) && code.handlers.is_empty(),
            (INVOKESPECIAL, Operand::Constant(index)) => {
                last_made = class.pool.member(index).map(|it| it.class)
            }
            _ if instruction.opcode.flow == Flow::Next => last_made = None,
            _ => return false,
        }
    }
    false
}

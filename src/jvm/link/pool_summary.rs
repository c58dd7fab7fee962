//! What the constant pool alone says of the calls that a class makes.
//!
//! It is noted when a class is first read, so that the search for callers reads again only the few
//! classes that may have a call which it wants.

use super::migration::starts_literal_use;
use super::reflection::ReflectiveUse;
use crate::classfile::{ClassFile, MemberRef, Tag};
use crate::jvm::format::INIT;
use crate::jvm::world::MemberKey;

#[derive(Default)]
pub(crate) struct PoolSummary {
    /// Of each method that may be called virtually, and of each interface that a call names.
    pub digests: Box<[CallDigest]>,
    pub loads_library: bool,
    /// Whether it has a method of [`ReflectiveUse`].
    pub may_reflect: bool,
    /// Whether it has a method that [`starts_literal_use`].
    pub may_have_literal_uses: bool,
}

/// A hash, so two things may have the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct CallDigest(u32);

impl CallDigest {
    pub(crate) fn of_method(name: &[u8], descriptor: &[u8]) -> CallDigest {
        CallDigest(MemberKey::new(name, descriptor).digest())
    }

    pub(crate) fn of_interface(name: &[u8]) -> CallDigest {
        CallDigest::of_method(name, b"")
    }

    /// Those of what a virtual call of `method` needs of its object.
    pub(crate) fn of_call(method: MemberRef) -> impl Iterator<Item = CallDigest> + use<> {
        let of_method = (method.name != INIT).then(|| CallDigest::of_method(method.name, method.descriptor));
        let of_interface =
            (method.tag == Tag::InterfaceMethodref).then(|| CallDigest::of_interface(method.class));
        of_method.into_iter().chain(of_interface)
    }
}

impl PoolSummary {
    pub(crate) fn of(class: &ClassFile) -> PoolSummary {
        let mut summary = PoolSummary::default();
        let mut digests = Vec::with_capacity(class.pool.count() / 4);
        for method in class.pool.methods() {
            if method.class.starts_with(b"java/") {
                summary.loads_library |= loads_library(method);
                summary.may_reflect |= ReflectiveUse::of(method).is_some();
                summary.may_have_literal_uses |= starts_literal_use(method);
            }
            CallDigest::of_call(method).for_each(|digest| digests.push(digest));
        }
        summary.digests = digests[..].into();
        summary
    }
}

pub(crate) fn loads_library(method: MemberRef) -> bool {
    let is_runtime = matches!(method.class, b"java/lang/System" | b"java/lang/Runtime");
    is_runtime && matches!(method.name, b"load" | b"loadLibrary")
}

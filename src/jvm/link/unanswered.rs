//! The methods that a class inherits, but whose calls would fail on it (JVMS 5.4.6).

use std::sync::{Arc, OnceLock};

use hashbrown::HashSet;

use crate::classfile::flags::{ACC_ABSTRACT, ACC_PUBLIC};
use crate::jvm::resolve::{self, Resolver};
use crate::jvm::world::{self, Class, ClassId, Declared, IdTable};

/// A list of an abstract class that grows past this is not kept, or a long chain of them would cost
/// quadratic time.
const MOST_KEPT: usize = 512;

/// A virtual method as some supertype declares it.
#[derive(Clone)]
pub(crate) struct VirtualMethod {
    /// The name of the supertype.
    class: Box<[u8]>,
    pub name: Box<[u8]>,
    pub descriptor: Box<[u8]>,
}

/// The methods whose calls would fail on an object of some class. `None` if they are too many to keep.
pub(crate) type Unanswered = Option<Box<[Arc<VirtualMethod>]>>;

type Table = IdTable<ClassId, OnceLock<Unanswered>>;

/// The methods whose calls would fail on an object of `class`, were it concrete. `resolver` has found that class.
pub(crate) fn unanswered(class: &Arc<Class>, resolver: &Resolver) -> Vec<Arc<VirtualMethod>> {
    let table = &resolver.state().unanswered;
    // Each class starts from the answer of its largest supertype, so those come first.
    let chain = std::iter::successors(Some(class), |class| largest_supertype(class));
    let pending: Vec<_> = chain.take_while(|class| table.get(class.id).get().is_none()).collect();
    for class in pending.into_iter().rev() {
        table.get(class.id).get_or_init(|| {
            let is_beyond_count = largest_supertype(class).is_some_and(|it| kept(it, table).is_none());
            if is_beyond_count && !class.header.is_concrete() {
                return None;
            }
            let methods = find_unanswered(class, table);
            (methods.len() <= MOST_KEPT).then(|| methods.into())
        });
    }
    kept(class, table).map_or_else(|| find_unanswered(class, table), <[_]>::to_vec)
}

fn kept<'t>(class: &Class, table: &'t Table) -> Option<&'t [Arc<VirtualMethod>]> {
    table.get(class.id).get()?.as_deref()
}

fn largest_supertype(class: &Class) -> Option<&Arc<Class>> {
    class.direct_supertypes().iter().max_by_key(|supertype| supertype.size())
}

/// A call that succeeds on a supertype can fail here only through a method of some other supertype.
fn find_unanswered(class: &Arc<Class>, table: &Table) -> Vec<Arc<VirtualMethod>> {
    let base = largest_supertype(class).filter(|base| kept(base, table).is_some());
    let mut methods = Vec::new();
    for method in base.and_then(|base| kept(base, table)).unwrap_or_default() {
        if class
            .supertype(&method.class)
            .is_some_and(|owner| fails(class, &owner, &method.name, &method.descriptor))
        {
            methods.push(method.clone());
        }
    }
    let is_new = |supertype: &Arc<Class>| base.is_none_or(|base| !base.is_subtype_of(supertype));
    for owner in world::walk(std::slice::from_ref(class), is_new) {
        for Declared { name, descriptor, flags } in owner.header.members().filter(Declared::is_virtual) {
            // A public method with code in a class answers every call that comes to it.
            let always_answers =
                !owner.header.is_interface() && flags & (ACC_PUBLIC | ACC_ABSTRACT) == ACC_PUBLIC;
            if !always_answers && fails(class, owner, name, descriptor) {
                let method = VirtualMethod {
                    class: owner.name().into(),
                    name: name.into(),
                    descriptor: descriptor.into(),
                };
                methods.push(Arc::new(method));
            }
        }
    }
    let mut seen = HashSet::new();
    methods.retain(|method| seen.insert((method.name.clone(), method.descriptor.clone())));
    methods
}

impl VirtualMethod {
    pub(crate) fn is_one_of(&self, name: &[u8], descriptors: &[&[u8]]) -> bool {
        *self.name == *name && descriptors.contains(&&self.descriptor[..])
    }
}

/// Whether some call of the method that `owner` declares fails on `receiver`.
fn fails(receiver: &Arc<Class>, owner: &Arc<Class>, name: &[u8], descriptor: &[u8]) -> bool {
    let Some(declared) = owner.declaring(name, descriptor) else { return false };
    match resolve::select(receiver, &declared, name, descriptor) {
        Ok(found) => {
            found.flags & ACC_PUBLIC == 0 && !receiver.maximally_specific(name, descriptor).is_empty()
        }
        Err(_) => true,
    }
}

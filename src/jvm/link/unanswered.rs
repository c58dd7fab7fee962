//! The methods that a class inherits, but whose calls would fail on it (JVMS 5.4.6).

use std::sync::{Arc, OnceLock};

use hashbrown::HashSet;

use crate::classfile::NameAndDescriptor;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_PUBLIC};
use crate::jvm::resolve::{self, Resolver};
use crate::jvm::world::{self, Class, ClassId, IdTable, MemberKey};

/// A list of an abstract class that grows past this is not kept, or a long chain of them would cost
/// quadratic time.
const MOST_KEPT: usize = 512;

/// A method that a supertype declares, and whose call would fail.
#[derive(Clone)]
pub(crate) struct UnansweredMethod {
    owner: Arc<Class>,
    pub key: MemberKey,
}

/// Those of one owner stand together. `None` if they are too many to keep.
pub(crate) type Unanswered = Option<Box<[UnansweredMethod]>>;

type Table = IdTable<ClassId, OnceLock<Unanswered>>;

/// The methods whose calls would fail on an object of `class`, were it concrete. `resolver` has found that class.
pub(crate) fn unanswered(class: &Arc<Class>, resolver: &Resolver) -> Vec<UnansweredMethod> {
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

/// The same for a lambda of `interface` and `markers`, before its own method is counted.
pub(crate) fn unanswered_by_lambda(
    interface: &Arc<Class>,
    markers: &[Arc<Class>],
    resolver: &Resolver,
) -> Vec<UnansweredMethod> {
    let mut methods = unanswered(interface, resolver);
    if markers.is_empty() {
        return methods;
    }
    for owner in world::walk(markers, |class| class.header.is_interface()) {
        let declared = owner.header.keyed_members().filter(|member| member.is_virtual());
        methods.extend(declared.map(|method| UnansweredMethod { owner: owner.clone(), key: method.key() }));
    }
    let mut seen = HashSet::new();
    methods.retain(|it| fails(interface, markers, &it.owner, it.key) && seen.insert(it.key));
    methods
}

fn kept<'t>(class: &Class, table: &'t Table) -> Option<&'t [UnansweredMethod]> {
    table.get(class.id).get()?.as_deref()
}

fn largest_supertype(class: &Class) -> Option<&Arc<Class>> {
    class.direct_supertypes().iter().max_by_key(|supertype| supertype.size())
}

/// A call that succeeds on a supertype can fail here only through a method of some other supertype.
fn find_unanswered(class: &Arc<Class>, table: &Table) -> Vec<UnansweredMethod> {
    let base = largest_supertype(class).filter(|base| kept(base, table).is_some());
    let inherited = base.and_then(|base| kept(base, table)).unwrap_or_default();
    let mut methods: Vec<_> =
        inherited.iter().filter(|it| fails(class, &[], &it.owner, it.key)).cloned().collect();
    let is_new = |supertype: &Arc<Class>| base.is_none_or(|base| !base.is_subtype_of(supertype));
    for owner in world::walk(std::slice::from_ref(class), is_new) {
        for method in owner.header.keyed_members().filter(|member| member.is_virtual()) {
            // A public method with code in a class answers every call that comes to it.
            let always_answers =
                !owner.header.is_interface() && method.flags & (ACC_PUBLIC | ACC_ABSTRACT) == ACC_PUBLIC;
            if !always_answers && fails(class, &[], owner, method.key()) {
                methods.push(UnansweredMethod { owner: owner.clone(), key: method.key() });
            }
        }
    }
    let mut seen = HashSet::new();
    methods.retain(|method| seen.insert(method.key));
    methods
}

pub(crate) fn with_names(methods: &[UnansweredMethod]) -> Vec<NameAndDescriptor> {
    let mut named = Vec::new();
    for of_one_owner in methods.chunk_by(|a, b| a.owner.id == b.owner.id) {
        let mut keys: HashSet<_> = of_one_owner.iter().map(|method| method.key).collect();
        for method in of_one_owner[0].owner.header.members().filter(|member| keys.remove(&member.key())) {
            named.push(NameAndDescriptor::new(method.name, method.descriptor));
        }
    }
    named
}

/// Whether some call of the method that `owner` declares fails on `receiver`.
fn fails(receiver: &Arc<Class>, markers: &[Arc<Class>], owner: &Arc<Class>, key: MemberKey) -> bool {
    let Some(declared) = owner.declaring(key) else { return false };
    match resolve::select_with_markers(receiver, markers, &declared, key) {
        Ok(found) => {
            let has_it_in_interface = |class: &Arc<Class>| !class.maximally_specific(key).is_empty();
            found.flags & ACC_PUBLIC == 0 && std::iter::once(receiver).chain(markers).any(has_it_in_interface)
        }
        Err(_) => true,
    }
}

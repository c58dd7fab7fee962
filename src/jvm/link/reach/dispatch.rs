//! Which methods the virtual calls of reached code select in the classes that it instantiates.
//!
//! Calls and instantiations come in any order. Each is matched only against methods that are not yet
//! reached, so a deep hierarchy is not walked again and again.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::classfile::flags::{ACC_ABSTRACT, ACC_PROTECTED, ACC_PUBLIC};
use crate::jvm::resolve::{Resolved, select};
use crate::jvm::world::{self, Class, ClassId, Declared, MemberKey};

/// A method that a call selects.
pub(crate) struct Selected {
    pub class: Arc<Class>,
    pub signature: MemberKey,
}

struct NamedCall {
    named: Arc<Class>,
    resolved: Resolved,
}

/// The calls of one signature, by the number of supertypes of the type that they name. A subtype of it has no fewer.
type CallsOfMethod = BTreeMap<usize, Vec<NamedCall>>;

#[derive(Default)]
pub(crate) struct Dispatch {
    instantiated: HashMap<ClassId, Arc<Class>>,
    /// For the instantiated classes and their supertypes, the direct subtypes among them.
    subtypes: HashMap<ClassId, Vec<Arc<Class>>>,
    /// Those of them that declare a method which no call has selected yet.
    unselected: HashMap<MemberKey, HashSet<ClassId>>,
    by_signature: HashMap<MemberKey, CallsOfMethod>,
    by_named_type: HashMap<ClassId, HashMap<MemberKey, Resolved>>,
    /// The signatures that have both calls and unselected methods.
    open: HashSet<MemberKey>,
    /// For the search to take.
    pub selected: Vec<Selected>,
}

impl Dispatch {
    pub(crate) fn into_instantiated(self) -> HashMap<ClassId, Arc<Class>> {
        self.instantiated
    }

    /// Gives the class and those of its supertypes that no instantiated class had before.
    pub(crate) fn instantiate(&mut self, class: &Arc<Class>) -> Vec<Arc<Class>> {
        if self.instantiated.contains_key(&class.id) {
            return Vec::new();
        }
        let is_new = |it: &Arc<Class>| self.subtypes.try_insert(it.id, Vec::new()).is_ok();
        let new: Vec<_> = world::walk(std::slice::from_ref(class), is_new).cloned().collect();
        for supertype in &new {
            self.register(supertype);
        }
        self.instantiated.insert(class.id, class.clone());
        // Either list has all the calls that matter, so the shorter one will do.
        if self.open.len() < class.size() {
            self.match_by_signature(class);
        } else {
            self.match_by_supertype(class);
        }
        new
    }

    /// The JDK is taken to call each of its own methods.
    fn register(&mut self, class: &Arc<Class>) {
        for supertype in class.direct_supertypes() {
            self.subtypes.entry(supertype.id).or_default().push(class.clone());
        }
        for method in class.header.members().filter(Declared::is_virtual) {
            let signature = MemberKey::new(method.name, method.descriptor);
            if class.is_trusted() {
                let declared = Resolved { class: class.clone(), flags: method.flags };
                self.add_call(class, signature, &declared);
            } else if method.flags & ACC_ABSTRACT == 0 {
                self.unselected.entry(signature).or_default().insert(class.id);
                if self.by_signature.contains_key(&signature) {
                    self.open.insert(signature);
                }
            }
        }
    }

    fn match_by_signature(&mut self, receiver: &Arc<Class>) {
        for signature in Vec::from_iter(self.open.iter().copied()) {
            let calls = self.by_signature[&signature].range(..=receiver.size()).flat_map(|(_, calls)| calls);
            let mut declarations = Vec::new();
            for NamedCall { resolved, .. } in calls.filter(|call| receiver.is_subtype_of(&call.named)) {
                declarations.push(resolved.clone());
                if is_overridden_anywhere(resolved) {
                    break;
                }
            }
            for resolved in declarations {
                self.select(receiver, signature, &resolved);
            }
        }
    }

    fn match_by_supertype(&mut self, receiver: &Arc<Class>) {
        let calls = receiver.supertypes().filter_map(|it| self.by_named_type.get(&it.id)).flatten();
        let open = calls.filter(|(signature, _)| self.open.contains(*signature));
        let open: Vec<_> = open.map(|(signature, resolved)| (*signature, resolved.clone())).collect();
        for (signature, resolved) in open {
            self.select(receiver, signature, &resolved);
        }
    }

    /// A call that names `named`, and resolves to `resolved`.
    pub(crate) fn call(&mut self, named: &Arc<Class>, signature: MemberKey, resolved: &Resolved) {
        if !self.add_call(named, signature, resolved) {
            return;
        }
        // Reflection and frameworks make objects too, so the method that the call names always counts.
        self.mark_selected(&resolved.class, signature);
        let mut pending = vec![named.clone()];
        let mut seen = HashSet::new();
        while self.open.contains(&signature)
            && let Some(class) = pending.pop()
        {
            // An earlier call that names this subtype has done the same for all below it.
            let earlier = self.by_named_type.get(&class.id).and_then(|calls| calls.get(&signature));
            if class.id != named.id
                && is_overridden_anywhere(resolved)
                && earlier.is_some_and(is_overridden_anywhere)
            {
                continue;
            }
            if self.instantiated.contains_key(&class.id) {
                self.select(&class, signature, resolved);
            }
            let subtypes = self.subtypes.get(&class.id).into_iter().flatten();
            pending.extend(subtypes.filter(|it| seen.insert(it.id)).cloned());
        }
    }

    /// Tells whether the call is new.
    fn add_call(&mut self, named: &Arc<Class>, signature: MemberKey, resolved: &Resolved) -> bool {
        if self.by_named_type.entry(named.id).or_default().insert(signature, resolved.clone()).is_some() {
            return false;
        }
        let calls = self.by_signature.entry(signature).or_default();
        calls
            .entry(named.size())
            .or_default()
            .push(NamedCall { named: named.clone(), resolved: resolved.clone() });
        if self.unselected.contains_key(&signature) {
            self.open.insert(signature);
        }
        true
    }

    fn select(&mut self, receiver: &Arc<Class>, signature: MemberKey, resolved: &Resolved) {
        if let Ok(selected) = select(receiver, resolved, signature) {
            self.mark_selected(&selected.class, signature);
        }
    }

    fn mark_selected(&mut self, class: &Arc<Class>, signature: MemberKey) {
        if let Some(classes) = self.unselected.get_mut(&signature)
            && classes.remove(&class.id)
            && classes.is_empty()
        {
            self.unselected.remove(&signature);
            self.open.remove(&signature);
        }
        self.selected.push(Selected { class: class.clone(), signature });
    }
}

/// All calls of such methods select the same in one class. That of a package-private method may not.
fn is_overridden_anywhere(method: &Resolved) -> bool {
    method.flags & (ACC_PUBLIC | ACC_PROTECTED) != 0
}

//! Whether a call arrives at the native method that it names, or always at an override.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::jvm::Finding;
use crate::jvm::finding::Subject;
use crate::jvm::resolve::{Resolved, select};
use crate::jvm::world::{Class, ClassId, MemberKey};

pub(crate) struct NativeCall {
    /// Its culprit is the native method.
    pub finding: Finding,
    /// The method, if an override can take the call.
    pub overridable: Option<Resolved>,
}

/// The classes of which there may be objects.
pub(crate) struct Receivers {
    concrete: HashSet<ClassId>,
    /// For those and their superclasses, the direct subclasses among them.
    subclasses: HashMap<ClassId, Vec<Arc<Class>>>,
    answers: HashMap<(ClassId, MemberKey), bool>,
}

impl Receivers {
    pub(crate) fn of(mut classes: Vec<Arc<Class>>) -> Receivers {
        classes.retain(|class| class.header.is_concrete());
        let mut subclasses: HashMap<ClassId, Vec<Arc<Class>>> = HashMap::new();
        let mut seen = HashSet::new();
        for mut class in &classes {
            while seen.insert(class.id)
                && let Some(superclass) = class.superclass()
            {
                subclasses.entry(superclass.id).or_default().push(class.clone());
                class = superclass;
            }
        }
        Receivers {
            concrete: classes.iter().map(|class| class.id).collect(),
            subclasses,
            answers: HashMap::new(),
        }
    }

    /// It may if no object is known at all, since reflection can make one.
    pub(crate) fn may_select(&mut self, call: &NativeCall) -> bool {
        let (Some(native), Some(Subject::Member { name, descriptor, .. })) =
            (&call.overridable, &call.finding.culprit)
        else {
            return true;
        };
        if !self.subclasses.contains_key(&native.class.id) {
            return true;
        }
        let key = MemberKey::new(name, descriptor);
        let known = self.answers.get(&(native.class.id, key)).copied();
        let answer = known.unwrap_or_else(|| self.is_inherited_by_any(native, key));
        self.answers.insert((native.class.id, key), answer);
        answer
    }

    fn is_inherited_by_any(&self, native: &Resolved, key: MemberKey) -> bool {
        let mut pending = vec![&native.class];
        while let Some(class) = pending.pop() {
            let is_inherited = select(class, native, key).is_ok_and(|it| it.class.id == native.class.id);
            if is_inherited && self.concrete.contains(&class.id) {
                return true;
            }
            if is_inherited {
                pending.extend(self.subclasses.get(&class.id).into_iter().flatten());
            }
        }
        false
    }
}

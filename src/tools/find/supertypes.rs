//! Finds certain supertypes of a class without a walk through all of them, which in a long chain of
//! subclasses would be repeated for each.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::member_pattern::MemberPattern;
use crate::classfile::flags::ACC_BRIDGE;
use crate::jvm::world::{self, Class, ClassId, Declared};

/// What the search for one pattern has learnt of the classes of one world.
#[derive(Default)]
pub(crate) struct KnownSupertypes {
    matching: Shortcuts,
    with_bridges: Shortcuts,
    /// The classes whose methods are in `descriptors`.
    listed: HashSet<ClassId>,
    /// By name, those of the virtual methods that the pattern matches, whatever their class.
    descriptors: HashMap<Vec<u8>, BTreeSet<Vec<u8>>>,
}

impl KnownSupertypes {
    /// Whether `test` holds for `class` or a supertype that the pattern matches. A class that is not
    /// `promising` is passed over with its own supertypes.
    pub(crate) fn any_matching(
        &mut self,
        class: &Arc<Class>,
        pattern: &MemberPattern,
        is_promising: impl Fn(&Arc<Class>) -> bool,
        test: impl FnMut(&Arc<Class>) -> bool,
    ) -> bool {
        self.matching.any(class, |class| pattern.class.matches(class.name()), is_promising, test)
    }

    /// The same for the classes with a bridge of a name that the pattern matches.
    pub(crate) fn any_with_bridge(
        &mut self,
        class: &Arc<Class>,
        pattern: &MemberPattern,
        test: impl FnMut(&Arc<Class>) -> bool,
    ) -> bool {
        let is_bridge =
            |it: Declared| it.is_virtual() && it.flags & ACC_BRIDGE != 0 && pattern.has_name(it.name);
        self.with_bridges.any(class, |class| class.header.members().any(is_bridge), |_| true, test)
    }

    /// At least those of the virtual methods of this name in `class` and its supertypes that the pattern matches.
    pub(crate) fn descriptors(
        &mut self,
        class: &Arc<Class>,
        name: &[u8],
        pattern: &MemberPattern,
    ) -> Vec<Vec<u8>> {
        for new in world::walk(std::slice::from_ref(class), |class| self.listed.insert(class.id)) {
            for method in new.header.members().filter(|it| it.is_virtual() && pattern.has_name(it.name)) {
                if pattern.has_descriptor(method.descriptor) {
                    self.descriptors.entry_ref(method.name).or_default().insert(method.descriptor.into());
                }
            }
        }
        self.descriptors.get(name).into_iter().flatten().cloned().collect()
    }
}

/// For each class, the nearest one upwards that is wanted, or where the ways to wanted ones part.
#[derive(Default)]
struct Shortcuts(HashMap<ClassId, Option<Stop>>);

#[derive(Clone)]
struct Stop {
    class: Arc<Class>,
    is_wanted: bool,
}

impl Shortcuts {
    /// `is_wanted` must be the same in each call.
    fn any(
        &mut self,
        class: &Arc<Class>,
        is_wanted: impl Fn(&Class) -> bool,
        is_promising: impl Fn(&Arc<Class>) -> bool,
        mut test: impl FnMut(&Arc<Class>) -> bool,
    ) -> bool {
        self.enter(class, is_wanted);
        let mut pending = Vec::from_iter(self.stop_of(class));
        let mut seen = HashSet::new();
        while let Some(stop) = pending.pop() {
            if !seen.insert(stop.class.id) || !is_promising(&stop.class) {
                continue;
            }
            if stop.is_wanted && test(&stop.class) {
                return true;
            }
            pending.extend(stop.class.direct_supertypes().iter().filter_map(|above| self.stop_of(above)));
        }
        false
    }

    fn stop_of(&self, class: &Class) -> Option<&Stop> {
        self.0.get(&class.id)?.as_ref()
    }

    fn enter(&mut self, class: &Arc<Class>, is_wanted: impl Fn(&Class) -> bool) {
        let is_new = |class: &Arc<Class>| !self.0.contains_key(&class.id);
        let mut new: Vec<_> = world::walk(std::slice::from_ref(class), is_new).collect();
        // A class has more supertypes than any of those has, so it comes after them.
        new.sort_by_key(|class| class.size());
        for class in new {
            let is_wanted = is_wanted(class);
            let mut above = class.direct_supertypes().iter().filter_map(|above| self.stop_of(above));
            let first = above.next();
            let ways_part = first.is_some_and(|first| above.any(|other| other.class.id != first.class.id));
            let stop = if is_wanted || ways_part {
                Some(Stop { class: class.clone(), is_wanted })
            } else {
                first.cloned()
            };
            self.0.insert(class.id, stop);
        }
    }
}

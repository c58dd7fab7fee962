//! A class with its supertypes, and the searches through them that JVMS 5.4.3 and 5.4.6 describe.
//!
//! No question costs time in proportion to the depth of the hierarchy: a class with few supertypes
//! lists them, and one with many has an [`Index`]. Nothing here recurses, or loads a class.

mod index;

use std::fmt;
use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};
use index::{Index, Key};

use super::header::{Declared, Header};
use super::hierarchy::Cache;
use super::link::Unanswered;
use super::load::Soundness;

/// The most supertypes that are searched one by one. Scala's collections have about sixty.
const MOST_LISTED: usize = 96;

/// Why some of a class's supertypes are not known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Gap {
    /// `class`, a direct supertype of `subtype`, is not found.
    Missing { class: Arc<[u8]>, subtype: Arc<[u8]> },
    /// `class` is its own supertype.
    Cycle { class: Arc<[u8]> },
}

/// A field or method: the class that declares it, and its flags.
#[derive(Clone, Debug)]
pub struct Resolved {
    pub class: Arc<Lineage>,
    pub flags: u16,
}

pub struct Lineage {
    pub header: Arc<Header>,
    /// The first gap above it, in the order in which a JVM loads supertypes.
    pub gap: Option<Gap>,
    /// The direct supertypes that were found, in the order of [`Header::supertypes`].
    direct: Vec<Arc<Lineage>>,
    has_superclass: bool,
    above: Above,
    pub soundness: Soundness,
    pub(super) unanswered: OnceLock<Unanswered>,
}

enum Above {
    /// All proper supertypes, each once, in the order of [`Lineage::supertypes`].
    Listed(Box<[Arc<Lineage>]>),
    Indexed(Index),
}

impl Lineage {
    /// The lineage of the class `name`. Its supertypes' are made on the way, and all go into `cache`.
    pub(super) fn derive(
        name: &[u8],
        cache: &Cache<Arc<Lineage>>,
        header_of: impl Fn(&[u8]) -> Option<Arc<Header>>,
    ) -> Option<Arc<Lineage>> {
        if let Some(known) = cache.get(name) {
            return Some(known);
        }
        // The classes on the way up, each with what is known of its first direct supertypes.
        let mut path = vec![(header_of(name)?, Vec::<Result<Arc<Lineage>, Gap>>::new())];
        let mut places: HashMap<Box<[u8]>, usize> = HashMap::from_iter([(name.into(), 0)]);
        loop {
            let (header, direct) = path.last()?;
            let next = match header.supertype(direct.len()) {
                Some(supertype) => {
                    if let Some(known) = cache.get(supertype) {
                        Ok(known)
                    } else if let Some(&place) = places.get(supertype) {
                        // The least name, so that it does not matter where the cycle was entered.
                        let class = path[place..].iter().map(|(header, _)| header.name()).min()?;
                        Err(Gap::Cycle { class: class.into() })
                    } else if let Some(found) = header_of(supertype) {
                        places.insert(supertype.into(), path.len());
                        path.push((found, Vec::new()));
                        continue;
                    } else {
                        Err(Gap::Missing { class: supertype.into(), subtype: header.name().into() })
                    }
                }
                None => {
                    let (header, direct) = path.pop()?;
                    places.remove(header.name());
                    let made = cache.get_or_make(header.name(), || Lineage::new(header.clone(), direct));
                    if path.is_empty() {
                        return Some(made);
                    }
                    Ok(made)
                }
            };
            path.last_mut()?.1.push(next);
        }
    }

    fn new(header: Arc<Header>, direct: Vec<Result<Arc<Lineage>, Gap>>) -> Arc<Lineage> {
        let gap = direct.iter().find_map(|supertype| match supertype {
            Ok(found) => found.gap.clone(),
            Err(gap) => Some(gap.clone()),
        });
        let has_superclass = header.superclass().is_some() && direct.last().is_some_and(Result::is_ok);
        let direct: Vec<_> = direct.into_iter().flatten().collect();
        Arc::new_cyclic(|this| {
            let above = match list_supertypes(&direct) {
                Some(list) => Above::Listed(list),
                None => Above::Indexed(Index::new(&header, this, &direct)),
            };
            let (soundness, unanswered) = Default::default();
            Lineage { header, gap, direct, has_superclass, above, soundness, unanswered }
        })
    }

    #[inline]
    pub fn name(&self) -> &[u8] {
        self.header.name()
    }

    #[inline]
    pub fn superclass(&self) -> Option<&Arc<Lineage>> {
        self.direct.last().filter(|_| self.has_superclass)
    }

    /// The direct superinterfaces that were found.
    pub fn interfaces(&self) -> &[Arc<Lineage>] {
        &self.direct[..self.direct.len() - usize::from(self.has_superclass)]
    }

    /// The direct supertypes that were found.
    pub fn direct_supertypes(&self) -> &[Arc<Lineage>] {
        &self.direct
    }

    /// How many supertypes it has, itself included.
    pub fn size(&self) -> usize {
        match &self.above {
            Above::Listed(list) => list.len() + 1,
            Above::Indexed(index) => index.size,
        }
    }

    /// Itself and each supertype that was found, once. The order is that of field look-up: depth
    /// first, and a class's interfaces before its superclass.
    pub fn supertypes(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Lineage>> {
        let (listed, walked) = match &self.above {
            Above::Listed(list) => (&list[..], None),
            Above::Indexed(_) => (&[][..], Some(walk(&self.direct, |_| true))),
        };
        std::iter::once(self).chain(listed).chain(walked.into_iter().flatten())
    }

    fn superclasses(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Lineage>> {
        std::iter::successors(Some(self), |class| class.superclass())
    }

    /// Itself or the supertype of this name, if that was found.
    pub fn supertype(self: &Arc<Self>, name: &[u8]) -> Option<Arc<Lineage>> {
        match &self.above {
            Above::Listed(_) => self.supertypes().find(|class| class.name() == name).cloned(),
            Above::Indexed(index) => index.classes(Key::Supertype(name)).next(),
        }
    }

    /// Whether `name` is this class or a supertype, be it one that was not found.
    pub fn is_subtype(&self, name: &[u8]) -> bool {
        match &self.above {
            Above::Listed(list) => std::iter::once(self).chain(list.iter().map(Arc::as_ref)).any(|class| {
                class.name() == name || class.gap.is_some() && class.header.supertypes().any(|it| it == name)
            }),
            Above::Indexed(index) => index.has(Key::Supertype(name)),
        }
    }

    /// Whether `name` is this class or a superclass, be it one that was not found.
    pub fn is_subclass(&self, name: &[u8]) -> bool {
        self.name() == name
            || match &self.above {
                Above::Listed(_) => std::iter::successors(Some(self), |it| it.superclass().map(Arc::as_ref))
                    .any(|class| class.header.superclass() == Some(name)),
                Above::Indexed(index) => index.has(Key::Superclass(name)),
            }
    }

    /// The member as this very class declares it.
    #[inline]
    pub fn declaring(self: &Arc<Self>, name: &[u8], descriptor: &[u8]) -> Option<Resolved> {
        Some(Resolved { flags: self.header.member_flags(name, descriptor)?, class: self.clone() })
    }

    /// The member in the nearest of this class and its superclasses that declares it.
    pub fn class_declaring(self: &Arc<Self>, name: &[u8], descriptor: &[u8]) -> Option<Resolved> {
        match &self.above {
            Above::Listed(_) => self.superclasses().find_map(|class| class.declaring(name, descriptor)),
            Above::Indexed(index) => (self.declaring(name, descriptor)).or_else(|| {
                index.classes(Key::InClass(name, descriptor)).next()?.declaring(name, descriptor)
            }),
        }
    }

    /// The same among final methods that are neither private nor static.
    pub fn final_declaring(self: &Arc<Self>, name: &[u8], descriptor: &[u8]) -> Option<Resolved> {
        let is_final = |class: &&Arc<Lineage>| {
            class.header.has_final_methods
                && class.header.member(name, descriptor).as_ref().is_some_and(Declared::is_final_method)
        };
        match &self.above {
            Above::Listed(_) => self.superclasses().find(is_final)?.declaring(name, descriptor),
            Above::Indexed(index) => {
                index.classes(Key::Final(name, descriptor)).next()?.declaring(name, descriptor)
            }
        }
    }

    /// Field look-up (JVMS 5.4.3.2).
    pub fn field_declaring(self: &Arc<Self>, name: &[u8], descriptor: &[u8]) -> Option<Resolved> {
        if let Above::Indexed(index) = &self.above {
            let mut interfaces = index.classes(Key::InInterface(name, descriptor));
            match (self.class_declaring(name, descriptor), interfaces.next(), interfaces.next()) {
                (in_class, None, _) => return in_class,
                (None, Some(interface), None) => return interface.declaring(name, descriptor),
                // Only the order of a walk tells which of several comes first.
                _ => {}
            }
        }
        self.supertypes().find_map(|class| class.declaring(name, descriptor))
    }

    /// The maximally-specific superinterface methods (JVMS 5.4.3.3), by the name of their interface.
    /// An interface counts among its own superinterfaces here.
    pub fn maximally_specific(self: &Arc<Self>, name: &[u8], descriptor: &[u8]) -> Vec<Resolved> {
        let method_in = |class: &Arc<Lineage>| {
            let method = class.header.member(name, descriptor).filter(Declared::is_virtual)?;
            Some(Resolved { class: class.clone(), flags: method.flags })
        };
        let mut found = Vec::new();
        match &self.above {
            Above::Listed(_) => {
                for method in self.supertypes().filter(|it| it.header.is_interface()).filter_map(method_in) {
                    if !found.iter().any(|other: &Resolved| other.class.is_subtype(method.class.name())) {
                        found.retain(|other| !method.class.is_subtype(other.class.name()));
                        found.push(method);
                    }
                }
            }
            Above::Indexed(index) => {
                found.extend(
                    index.classes(Key::InInterface(name, descriptor)).filter_map(|it| method_in(&it)),
                );
            }
        }
        found.sort_by(|a, b| a.class.name().cmp(b.class.name()));
        found
    }
}

/// `None` if they are too many.
fn list_supertypes(direct: &[Arc<Lineage>]) -> Option<Box<[Arc<Lineage>]>> {
    let mut all: Vec<Arc<Lineage>> = Vec::new();
    for supertype in direct {
        let known = all.len();
        for class in supertype.supertypes() {
            if supertype.size() > MOST_LISTED || all.len() == MOST_LISTED {
                return None;
            }
            if !all[..known].iter().any(|other| Arc::ptr_eq(other, class)) {
                all.push(class.clone());
            }
        }
    }
    Some(all.into())
}

/// Each of `first` and their supertypes once, depth first. What is not `wanted` is not entered.
pub fn walk(
    first: &[Arc<Lineage>],
    mut wanted: impl FnMut(&Arc<Lineage>) -> bool,
) -> impl Iterator<Item = &Arc<Lineage>> {
    let (mut pending, mut seen) = (Vec::from_iter(first.iter().rev()), HashSet::new());
    std::iter::from_fn(move || {
        let class =
            std::iter::from_fn(|| pending.pop()).find(|it| seen.insert(Arc::as_ptr(it)) && wanted(it))?;
        pending.extend(class.direct.iter().rev());
        Some(class)
    })
}

/// Dropping a long chain must not recurse.
impl Drop for Lineage {
    fn drop(&mut self) {
        if matches!(self.above, Above::Indexed(_)) {
            let mut pending = std::mem::take(&mut self.direct);
            while let Some(class) = pending.pop() {
                if let Some(mut last_use) = Arc::into_inner(class) {
                    pending.append(&mut last_use.direct);
                }
            }
        }
    }
}

impl fmt::Debug for Lineage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::text::literal::display(self.name()))
    }
}

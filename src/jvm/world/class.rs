//! A class with its supertypes, and the searches through them that JVMS 5.4.3 and 5.4.6 describe.
//!
//! No question costs time in proportion to the depth of the hierarchy: a class with few supertypes
//! lists them, and one with many has a [`SupertypeIndex`]. Only a field that several supertypes
//! declare takes a walk. Nothing here recurses, or loads a class.

use std::fmt;
use std::sync::Arc;

use hashbrown::HashSet;

use super::index::{IndexKey, SupertypeIndex};
use super::{ClassId, Header, LoaderId, MemberKey, NameId, Trust};
use crate::jvm::modules::ModuleId;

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
    pub class: Arc<Class>,
    pub flags: u16,
}

impl Resolved {
    /// Keeps `methods`, which have its name and descriptor, free of those that another overrides.
    pub(crate) fn add_if_most_specific(self, methods: &mut Vec<Resolved>) {
        if !methods.iter().any(|other| other.class.is_subtype_of(&self.class)) {
            methods.retain(|other| !self.class.is_subtype_of(&other.class));
            methods.push(self);
        }
    }
}

/// Where a class is defined.
#[derive(Clone, Copy, Debug)]
pub struct Home {
    pub loader: LoaderId,
    /// `None` is the loader's unnamed module.
    pub module: Option<ModuleId>,
    pub package: NameId,
    /// The number of its jar or folder, if it is in one.
    pub code_source: Option<u32>,
}

impl Home {
    /// A run-time package is a loader and a package's name (JVMS 5.3).
    pub fn has_package_of(self, other: Home) -> bool {
        self.loader == other.loader && self.package == other.package
    }

    pub fn has_module_of(self, other: Home) -> bool {
        self.module == other.module && (self.module.is_some() || self.loader == other.loader)
    }
}

/// Only classes of one [`World`](super::World) can be compared with each other.
pub struct Class {
    pub id: ClassId,
    pub home: Home,
    pub trust: Trust,
    /// Whether its module exports its package to every other.
    pub is_exported: bool,
    pub header: Arc<Header>,
    /// The first gap above it, in the order in which a JVM loads supertypes.
    pub gap: Option<Gap>,
    /// The direct supertypes that were found, in the order of [`Header::supertypes`].
    direct: Vec<Arc<Class>>,
    has_superclass: bool,
    pub(super) above: Above,
}

pub(super) enum Above {
    /// All proper supertypes, each once, in the order of [`Class::supertypes`].
    Listed(Box<[Arc<Class>]>),
    Indexed(SupertypeIndex),
}

impl Class {
    pub(super) fn new(
        id: ClassId,
        home: Home,
        trust: Trust,
        is_exported: bool,
        header: Arc<Header>,
        direct: Vec<Result<Arc<Class>, Gap>>,
    ) -> Arc<Class> {
        let gap = direct.iter().find_map(|supertype| match supertype {
            Ok(found) => found.gap.clone(),
            Err(gap) => Some(gap.clone()),
        });
        let has_superclass = header.superclass().is_some() && direct.last().is_some_and(Result::is_ok);
        let direct: Vec<_> = direct.into_iter().flatten().collect();
        Arc::new_cyclic(|this| {
            let above = match list_supertypes(&direct) {
                Some(list) => Above::Listed(list),
                None => Above::Indexed(SupertypeIndex::new(&header, this, &direct)),
            };
            Class { id, home, trust, is_exported, header, gap, direct, has_superclass, above }
        })
    }

    #[inline]
    pub fn name(&self) -> &[u8] {
        self.header.name()
    }

    /// Whether it is the JDK's own, which a JVM does not check.
    pub fn is_trusted(&self) -> bool {
        self.trust == Trust::Trusted
    }

    /// Whether only its header is final, so that its format and code are not to be judged.
    pub fn is_draft(&self) -> bool {
        self.trust == Trust::Draft
    }

    #[inline]
    pub fn superclass(&self) -> Option<&Arc<Class>> {
        self.direct.last().filter(|_| self.has_superclass)
    }

    /// The direct superinterfaces that were found.
    pub fn interfaces(&self) -> &[Arc<Class>] {
        &self.direct[..self.direct.len() - usize::from(self.has_superclass)]
    }

    /// The direct supertypes that were found.
    pub fn direct_supertypes(&self) -> &[Arc<Class>] {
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
    pub fn supertypes(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Class>> {
        let (listed, walked) = match &self.above {
            Above::Listed(list) => (&list[..], None),
            Above::Indexed(_) => (&[][..], Some(walk(&self.direct, |_| true))),
        };
        std::iter::once(self).chain(listed).chain(walked.into_iter().flatten())
    }

    fn superclasses(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Class>> {
        std::iter::successors(Some(self), |class| class.superclass())
    }

    /// Itself or the supertype of this name, if that was found.
    pub fn supertype(self: &Arc<Self>, name: &[u8]) -> Option<Arc<Class>> {
        match &self.above {
            Above::Listed(_) => self.supertypes().find(|class| class.name() == name).cloned(),
            Above::Indexed(index) => index.classes(IndexKey::Supertype(name)).next(),
        }
    }

    /// Whether `other` is this very class or one of its supertypes.
    pub fn is_subtype_of(&self, other: &Class) -> bool {
        self.id == other.id
            || match &self.above {
                Above::Listed(list) => list.iter().any(|class| class.id == other.id),
                Above::Indexed(index) => index.has_class(other),
            }
    }

    /// Whether `other` is this very class or one of its superclasses.
    pub fn is_subclass_of(&self, other: &Class) -> bool {
        match &self.above {
            Above::Listed(_) => {
                std::iter::successors(Some(self), |class| class.superclass().map(Arc::as_ref))
                    .any(|class| class.id == other.id)
            }
            Above::Indexed(_) => self.is_subclass(other.name()) && self.is_subtype_of(other),
        }
    }

    /// Whether this class or a supertype has this name, be it one that was not found. With several
    /// loaders, that need not be the class that the name means elsewhere.
    pub fn is_subtype(&self, name: &[u8]) -> bool {
        match &self.above {
            Above::Listed(list) => std::iter::once(self).chain(list.iter().map(Arc::as_ref)).any(|class| {
                class.name() == name || class.gap.is_some() && class.header.supertypes().any(|it| it == name)
            }),
            Above::Indexed(index) => index.has(IndexKey::Supertype(name)),
        }
    }

    /// As [`is_subtype`](Self::is_subtype), for the superclasses alone.
    pub fn is_subclass(&self, name: &[u8]) -> bool {
        self.name() == name
            || match &self.above {
                Above::Listed(_) => std::iter::successors(Some(self), |it| it.superclass().map(Arc::as_ref))
                    .any(|class| class.header.superclass() == Some(name)),
                Above::Indexed(index) => index.has(IndexKey::Superclass(name)),
            }
    }

    /// The member as this very class declares it.
    #[inline]
    pub fn declaring(self: &Arc<Self>, key: MemberKey) -> Option<Resolved> {
        Some(Resolved { flags: self.header.keyed_member(key)?.flags, class: self.clone() })
    }

    /// The member in the nearest of this class and its superclasses that declares it.
    pub fn class_declaring(self: &Arc<Self>, key: MemberKey) -> Option<Resolved> {
        match &self.above {
            Above::Listed(_) => self.superclasses().find_map(|class| class.declaring(key)),
            Above::Indexed(index) => {
                (self.declaring(key)).or_else(|| index.classes(IndexKey::InClass(key)).next()?.declaring(key))
            }
        }
    }

    /// The same among final methods that are neither private nor static.
    pub fn final_declaring(self: &Arc<Self>, key: MemberKey) -> Option<Resolved> {
        let is_final = |class: &&Arc<Class>| {
            class.header.has_final_methods
                && class.header.keyed_member(key).is_some_and(|it| it.is_final_method())
        };
        match &self.above {
            Above::Listed(_) => self.superclasses().find(is_final)?.declaring(key),
            Above::Indexed(index) => index.classes(IndexKey::Final(key)).next()?.declaring(key),
        }
    }

    /// Field look-up (JVMS 5.4.3.2).
    pub fn field_declaring(self: &Arc<Self>, key: MemberKey) -> Option<Resolved> {
        if let Above::Indexed(index) = &self.above {
            let mut interfaces = index.classes(IndexKey::InInterface(key));
            match (self.class_declaring(key), interfaces.next(), interfaces.next()) {
                (in_class, None, _) => return in_class,
                (None, Some(interface), None) => return interface.declaring(key),
                // Only the order of a walk tells which of several comes first.
                _ => {}
            }
        }
        self.supertypes().find_map(|class| class.declaring(key))
    }

    /// The maximally-specific superinterface methods (JVMS 5.4.3.3), by the name of their interface.
    /// An interface counts among its own superinterfaces here.
    pub fn maximally_specific(self: &Arc<Self>, key: MemberKey) -> Vec<Resolved> {
        let method_in = |class: &Arc<Class>| {
            let method = class.header.keyed_member(key).filter(|it| it.is_virtual())?;
            Some(Resolved { class: class.clone(), flags: method.flags })
        };
        let mut found = Vec::new();
        match &self.above {
            Above::Listed(_) => {
                for method in self.supertypes().filter(|it| it.header.is_interface()).filter_map(method_in) {
                    method.add_if_most_specific(&mut found);
                }
            }
            Above::Indexed(index) => {
                found.extend(index.classes(IndexKey::InInterface(key)).filter_map(|it| method_in(&it)));
            }
        }
        found.sort_by(|a, b| a.class.name().cmp(b.class.name()));
        found
    }
}

/// `None` if they are too many.
fn list_supertypes(direct: &[Arc<Class>]) -> Option<Box<[Arc<Class>]>> {
    let mut all: Vec<Arc<Class>> = Vec::new();
    for supertype in direct {
        let known = all.len();
        for class in supertype.supertypes() {
            if supertype.size() > MOST_LISTED || all.len() == MOST_LISTED {
                return None;
            }
            if !all[..known].iter().any(|other| other.id == class.id) {
                all.push(class.clone());
            }
        }
    }
    Some(all.into())
}

/// Each of `first` and their supertypes once, depth first. What is not `wanted` is not entered.
pub(crate) fn walk(
    first: &[Arc<Class>],
    mut wanted: impl FnMut(&Arc<Class>) -> bool,
) -> impl Iterator<Item = &Arc<Class>> {
    let mut pending = Vec::from_iter(first.iter().rev());
    let mut seen = HashSet::new();
    std::iter::from_fn(move || {
        let class = std::iter::from_fn(|| pending.pop()).find(|it| seen.insert(it.id) && wanted(it))?;
        pending.extend(class.direct.iter().rev());
        Some(class)
    })
}

/// Dropping a long chain must not recurse.
impl Drop for Class {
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

impl fmt::Debug for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::text::literal::display(self.name()))
    }
}

//! One version of a library, and what code outside it can name and extend.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::has;
use crate::classfile::attribute::{
    AttributeKind, InnerClasses, RuntimeInvisibleAnnotations, RuntimeVisibleAnnotations,
};
use crate::classfile::descriptor::{class_of, classes_in};
use crate::classfile::flags::{ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_SYNTHETIC};
use crate::classfile::names::package;
use crate::classfile::{Attributes, ClassFile, MemberRef, NameAndDescriptor, Pool, Tag, Version};
use crate::jvm::modules::ModuleDescriptor;
use crate::jvm::resolve::Unresolved;
use crate::jvm::world::{Class, Resolved};
use crate::jvm::{Hierarchy, Resolver};
use crate::text::mutf8;
use crate::tools::diff::numbered::is_numbered;
use crate::tools::pattern::ClassPattern;

/// That of javac, and those of groovyc.
const ACCESSOR_PREFIXES: [&[u8]; 3] = [b"access$", b"super$", b"this$"];

/// One version of a library.
pub(crate) struct LibraryVersion<'a> {
    /// Its own classes, by names such as `a/B`.
    pub classes: BTreeMap<String, LibraryClass>,
    /// Those of its jars that have a descriptor or a name in their manifest.
    pub modules: Vec<ModuleDescriptor>,
    /// Without one, as in a folder of classes, nothing is known of its name as an automatic module.
    pub has_manifest: bool,
    /// These classes, and those that they build on.
    pub hierarchy: &'a Hierarchy,
}

pub(crate) struct LibraryClass {
    /// A place in [`LibraryVersion::modules`].
    pub module: Option<usize>,
    /// That of its copy outside the folders of a multi-release jar, if it has one.
    pub version: Option<Version>,
}

impl LibraryVersion<'_> {
    pub(super) fn module_of(&self, class: &str) -> Option<&ModuleDescriptor> {
        Some(&self.modules[self.classes.get(class)?.module?])
    }
}

/// A version, with what has been read of its class files.
pub(crate) struct Surface<'a> {
    pub library: &'a LibraryVersion<'a>,
    pub resolver: Resolver<'a>,
    /// The annotations that take their carriers out of the review.
    markers: &'a [ClassPattern],
    facts: RefCell<HashMap<Box<[u8]>, Rc<DeclaredFacts>>>,
}

/// What a class's header lacks.
#[derive(Default)]
pub(crate) struct DeclaredFacts {
    /// Whether it is anonymous or local.
    is_local: bool,
    /// The class that it is a member of, and its flags there.
    outer: Option<(Box<[u8]>, u16)>,
    is_marked: bool,
    pub marked_members: HashSet<NameAndDescriptor>,
    /// The fields whose values compilers copy (JLS 13.1).
    pub constants: HashSet<NameAndDescriptor>,
    /// The elements of an annotation that have a default.
    pub defaults: HashSet<NameAndDescriptor>,
}

impl DeclaredFacts {
    fn read(class: &ClassFile, markers: &[ClassPattern]) -> DeclaredFacts {
        let pool = &class.pool;
        let mut facts = DeclaredFacts {
            is_marked: is_marked(class.attributes, pool, markers),
            ..DeclaredFacts::default()
        };
        let mut rows = class.attributes.get::<InnerClasses>(pool).into_iter().flat_map(|table| table.classes);
        match rows.find(|row| pool.class_name(row.inner_class_info_index) == class.name()) {
            Some(row) => {
                let outer = pool.class_name(row.outer_class_info_index).filter(|_| row.inner_name_index != 0);
                facts.outer = outer.map(|outer| (outer.into(), row.inner_class_access_flags));
                facts.is_local = outer.is_none();
            }
            None => facts.is_local = ends_in_counter(class.name().unwrap_or_default()),
        }
        facts.is_local |= class.attributes.first(AttributeKind::EnclosingMethod, pool).is_some();
        facts.is_local |= is_groovy_closure(class.name().unwrap_or_default());
        for member in class.fields.iter().chain(&class.methods) {
            let has_attribute = |kind| member.attributes.first(kind, pool).is_some();
            if is_marked(member.attributes, pool, markers) {
                facts.marked_members.insert(NameAndDescriptor::of(class, member));
            }
            if has(member.access_flags, ACC_FINAL) && has_attribute(AttributeKind::ConstantValue) {
                facts.constants.insert(NameAndDescriptor::of(class, member));
            }
            if has_attribute(AttributeKind::AnnotationDefault) {
                facts.defaults.insert(NameAndDescriptor::of(class, member));
            }
        }
        facts
    }
}

fn is_marked(attributes: Attributes, pool: &Pool, markers: &[ClassPattern]) -> bool {
    if markers.is_empty() {
        return false;
    }
    let visible = attributes.get::<RuntimeVisibleAnnotations>(pool).map(|table| table.annotations);
    let invisible = attributes.get::<RuntimeInvisibleAnnotations>(pool).map(|table| table.annotations);
    let annotations = visible.into_iter().chain(invisible).flatten();
    let mut types = annotations.filter_map(|annotation| class_of(pool.utf8(annotation.type_index)?));
    types.any(|name| markers.iter().any(|marker| marker.matches(name)))
}

/// Whether a name ends like `$12`.
fn ends_in_counter(name: &[u8]) -> bool {
    before_number(name).is_some_and(|rest| rest.ends_with(b"$"))
}

/// Such as `A$_closure1`, which groovyc records as a member of its class.
fn is_groovy_closure(name: &[u8]) -> bool {
    before_number(name).is_some_and(|rest| rest.ends_with(b"_closure"))
}

/// A name without the number that it ends in, if it does.
fn before_number(name: &[u8]) -> Option<&[u8]> {
    let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    (digits > 0).then(|| &name[..name.len() - digits])
}

/// Why a member is not found.
pub(crate) enum NotFound {
    Absent,
    /// It might be in this supertype, which is not at hand.
    Unless(Box<[u8]>),
}

impl<'a> Surface<'a> {
    pub(crate) fn new(library: &'a LibraryVersion<'a>, markers: &'a [ClassPattern]) -> Self {
        Surface {
            library,
            resolver: Resolver::new(&[], library.hierarchy),
            markers,
            facts: RefCell::default(),
        }
    }

    pub(crate) fn find(&self, name: &[u8]) -> Option<Arc<Class>> {
        self.resolver.find(name)
    }

    pub(crate) fn own_classes(&self) -> impl Iterator<Item = Arc<Class>> {
        self.library.classes.keys().filter_map(|name| self.find(&mutf8::encode(name)))
    }

    pub(crate) fn facts(&self, class: &[u8]) -> Rc<DeclaredFacts> {
        let read = || {
            let file = self.resolver.file_of(&*self.find(class)?)?;
            Some(DeclaredFacts::read(&ClassFile::read(&file).ok()?, self.markers))
        };
        self.facts
            .borrow_mut()
            .entry(class.into())
            .or_insert_with(|| read().unwrap_or_default().into())
            .clone()
    }

    /// The facts of a class, and of those that it is a member of.
    fn outwards(&self, class: &[u8]) -> impl Iterator<Item = Rc<DeclaredFacts>> {
        let outer = |facts: &Rc<DeclaredFacts>| Some(self.facts(&facts.outer.as_ref()?.0));
        // The bound ends a cycle.
        std::iter::successors(Some(self.facts(class)), outer).take(crate::limits::NESTING)
    }

    /// Whether no source can name a class. scalac and kotlinc make such classes public.
    fn is_unnameable(&self, class: &[u8]) -> bool {
        let is_private =
            |facts: &DeclaredFacts| facts.outer.as_ref().is_some_and(|(_, flags)| has(*flags, ACC_PRIVATE));
        class.contains(&b'$')
            && (is_private(&self.facts(class)) || self.outwards(class).any(|facts| facts.is_local))
    }

    /// Whether code outside the library can name a class.
    pub(crate) fn is_public(&self, class: &Class) -> bool {
        let flags = class.header.flags;
        has(flags, ACC_PUBLIC) && !has(flags, ACC_SYNTHETIC) && !self.is_unnameable(class.name())
    }

    /// Whether a class outside the library can name it as a direct supertype, to any use.
    pub(crate) fn is_extensible(&self, class: &Class) -> bool {
        let can_be_constructed =
            class.header.is_interface() || has_constructor(class, ACC_PUBLIC | ACC_PROTECTED);
        can_be_constructed
            && !has(class.header.flags, ACC_FINAL)
            && !class.header.is_sealed()
            && self.is_public(class)
    }

    /// Whether a class, a class around it or its package carries one of the markers.
    pub(crate) fn is_marked(&self, class: &[u8]) -> bool {
        if self.markers.is_empty() {
            return false;
        }
        let package_info = [package(class), b"/package-info"].concat();
        self.facts(&package_info).is_marked || self.outwards(class).any(|facts| facts.is_marked)
    }

    pub(crate) fn has_markers(&self) -> bool {
        !self.markers.is_empty()
    }

    /// Whether a member is one that a compiler made for its own classes, whatever its flags say.
    pub(crate) fn is_helper(&self, key: &NameAndDescriptor, flags: u16) -> bool {
        let name = &key.name[..];
        let has_accessor_prefix = ACCESSOR_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
        let is_accessor = has(flags, ACC_SYNTHETIC) && (has_accessor_prefix || is_numbered(name, flags));
        // Such as `a$B$$loop$1`, which scalac makes public for an anonymous class.
        let contains = |part: &[u8]| memchr::memmem::find(name, part).is_some();
        let is_local_function = ends_in_counter(name) && contains(b"$$") && !contains(b"$default$");
        let has_local_type = || {
            let mut types = classes_in(&key.descriptor).filter(|class| class.contains(&b'$'));
            types.any(|class| self.facts(class).is_local)
        };
        is_accessor || is_local_function || name == b"<clinit>" || has_local_type()
    }

    /// A class, and the supertypes that it reaches only through classes that are not public. Their
    /// members show as its own.
    pub(crate) fn with_hidden_supertypes<'c>(&self, class: &'c Arc<Class>) -> Vec<&'c Arc<Class>> {
        let mut found = vec![class];
        let mut seen = HashSet::new();
        let mut next = 0;
        while let Some(&subtype) = found.get(next) {
            let hidden = subtype.direct_supertypes().iter().filter(|supertype| !self.is_public(supertype));
            found.extend(hidden.filter(|supertype| seen.insert(supertype.name())));
            next += 1;
        }
        found
    }

    /// What a reference to a member of a class leads to.
    pub(crate) fn look_up(&self, class: &Class, key: &NameAndDescriptor) -> Result<Resolved, NotFound> {
        let mut member: MemberRef = key.in_class(class.name());
        if key.is_method() && class.header.is_interface() {
            member.tag = Tag::InterfaceMethodref;
        }
        self.resolver.declaration(member).map_err(|unresolved| match unresolved {
            Unresolved::Missing { class } => NotFound::Unless(class),
            _ => NotFound::Absent,
        })
    }
}

pub(crate) fn has_constructor(class: &Class, access: u16) -> bool {
    class.header.members_named(b"<init>").any(|constructor| has(constructor.flags, access))
}

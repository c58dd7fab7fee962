//! Resolution, access control and selection (JVMS 5.4.3 to 5.4.6), with HotSpot's errors.
//!
//! This is the only place that says which declaration a reference means. The classes in hand come
//! before those of the hierarchy.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::header::{Header, package};
use super::hierarchy::{Cache, Hierarchy};
pub use super::lineage::Resolved;
use super::lineage::{Gap, Lineage};
use super::{Finding, Jvm, JvmError, Verdict, codes, load};
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_NATIVE, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC, ACC_VARARGS,
};
use crate::classfile::{ClassFile, MemberRef, OBJECT, Tag};
use crate::text::mutf8;

/// The section of the errors that come from what the JDK's modules leave out or keep closed.
pub const MODULES: &str = "5.3.6";

/// Why a reference does not resolve.
#[derive(Clone, Debug)]
pub enum Unresolved {
    /// The answer needs a class that is not found. If that is so at run time too, a JVM throws
    /// `NoClassDefFoundError`.
    Missing { class: Box<[u8]> },
    Fails {
        error: JvmError,
        section: &'static str,
        /// The class or member that would have to change: `a/B` or `a/B.f:()V`.
        culprit: String,
        /// What is wrong with the culprit. It does not name the user, so it is the same for all.
        message: String,
        /// A class that is not found, and with which the reference might resolve.
        unless: Option<Box<[u8]>>,
    },
}

impl Unresolved {
    #[cold]
    pub fn fails(error: JvmError, section: &'static str, culprit: String, message: String) -> Self {
        Unresolved::Fails { error, section, culprit, message, unless: None }
    }

    /// `problem` continues "class a/B".
    #[cold]
    pub fn of_class(error: JvmError, section: &'static str, class: &[u8], problem: &str) -> Self {
        Unresolved::fails(error, section, spelling(class), format!("{} {problem}", spelling(class)))
    }

    /// `problem` continues "method a/B.f:()V".
    #[cold]
    pub fn of_member(error: JvmError, section: &'static str, member: MemberRef, problem: &str) -> Self {
        let noun = match member.name {
            _ if member.tag == Tag::Fieldref => "field",
            b"<init>" => "constructor",
            _ => "method",
        };
        Unresolved::fails(error, section, spell(member), format!("{noun} {} {problem}", spell(member)))
    }

    /// What a use of a class meets if that class, or a supertype, has this finding. `stage` continues
    /// "cannot be". `None` if nothing is known to go wrong.
    pub fn of_finding(finding: &Finding, stage: &str) -> Option<Self> {
        let (class, target) = (finding.class().unwrap_or_default(), finding.target());
        if finding.diagnostic.code == codes::CLASS_NOT_FOUND {
            return Some(Unresolved::Missing { class: mutf8::encode(target?).into() });
        }
        let Verdict::Throws { error, section } = finding.verdict else { return None };
        let message = format!("{class} cannot be {stage}: {}", finding.diagnostic.message);
        Some(Unresolved::fails(error, section, target.unwrap_or(class).into(), message))
    }
}

impl From<&Gap> for Unresolved {
    fn from(gap: &Gap) -> Self {
        match gap {
            Gap::Missing { class, .. } => Unresolved::Missing { class: class[..].into() },
            Gap::Cycle { class } => {
                Unresolved::of_class(JvmError::ClassCircularity, "5.3.5", class, "is its own supertype")
            }
        }
    }
}

pub type Resolution<T> = Result<T, Unresolved>;

/// A name or a string in full. What is not Unicode becomes U+FFFD.
pub fn spelling(text: &[u8]) -> String {
    match str::from_utf8(text) {
        Ok(plain) => plain.into(),
        Err(_) => {
            String::from_utf16_lossy(&Vec::from_iter(mutf8::units(text).map(|it| it.unwrap_or(0xFFFD))))
        }
    }
}

/// A member as findings spell it: `a/B.f:()V`.
pub fn spell(member: MemberRef) -> String {
    format!("{}.{}:{}", spelling(member.class), spelling(member.name), spelling(member.descriptor))
}

/// The class that a Class constant needs: itself, or the element of an array. `None` for an array
/// of a primitive type.
pub fn element_class(name: &[u8]) -> Option<&[u8]> {
    let dimensions = name.iter().take_while(|&&byte| byte == b'[').count();
    match &name[dimensions..] {
        _ if dimensions == 0 => Some(name),
        [b'L', element @ .., b';'] => Some(element),
        _ => None,
    }
}

/// The rules that depend on the release.
impl Jvm {
    /// From 9 to 15, `--illegal-access=permit` opens the JDK's packages to the class path.
    fn encapsulates_jdk(self) -> bool {
        self.release() >= 16
    }

    /// Before 9, classes older than version 49 may use anything of each other.
    fn relaxes_access(self, from: &Header, to: &Header) -> bool {
        self.release() < 9 && from.version.major < 49 && to.version.major < 49 && !to.is_trusted
    }

    /// Before 15, a class that its nest host does not list is an error, and not a nest of its own.
    fn throws_for_bad_nest_host(self) -> bool {
        self.release() < 15
    }
}

/// By name, each header with the number of its file.
type OwnClasses = HashMap<Box<[u8]>, (Arc<Header>, usize)>;

/// Answers for the classes of one job. Threads can share one.
pub struct Resolver<'a> {
    own_files: Vec<&'a [u8]>,
    /// Read on the first question.
    own: OnceLock<OwnClasses>,
    hierarchy: &'a Hierarchy,
    jvm: Option<Jvm>,
    /// `None` if the hierarchy's lineages hold here too.
    lineages: OnceLock<Option<Cache<Arc<Lineage>>>>,
}

impl<'a> Resolver<'a> {
    /// `own` are the class files in hand. Of two with one name the first counts.
    pub fn new(own: &[&'a [u8]], hierarchy: &'a Hierarchy) -> Self {
        let (own_files, own, lineages) = (own.to_vec(), OnceLock::new(), OnceLock::new());
        Resolver { own_files, own, hierarchy, jvm: None, lineages }
    }

    /// The same classes on another JVM than the hierarchy's.
    pub fn with_jvm(&self, jvm: Jvm) -> Self {
        Resolver { jvm: Some(jvm), own: self.own.clone(), ..Resolver::new(&self.own_files, self.hierarchy) }
    }

    pub fn jvm(&self) -> Jvm {
        self.jvm.unwrap_or_else(|| self.hierarchy.jvm())
    }

    pub fn hierarchy(&self) -> &'a Hierarchy {
        self.hierarchy
    }

    fn own(&self) -> &OwnClasses {
        self.own.get_or_init(|| {
            let entry = |(number, bytes): (usize, &&[u8])| {
                let class = ClassFile::read(bytes).ok()?;
                Some((class.name()?.into(), (Arc::new(Header::of(&class)?), number)))
            };
            self.own_files.iter().enumerate().rev().filter_map(entry).collect()
        })
    }

    pub fn header(&self, name: &[u8]) -> Option<Arc<Header>> {
        self.own().get(name).map(|(header, _)| header.clone()).or_else(|| self.hierarchy.header(name))
    }

    /// The bytes that stand under a name, whether or not they are that class.
    pub fn class_file(&self, name: &[u8]) -> Option<Cow<'a, [u8]>> {
        match self.own().get(name) {
            Some(&(_, number)) => Some(self.own_files[number].into()),
            None => self.hierarchy.class_file(name).map(Cow::from),
        }
    }

    /// A class with its supertypes, whether or not a JVM would load it.
    pub fn lineage(&self, name: &[u8]) -> Option<Arc<Lineage>> {
        Lineage::derive(name, self.own_lineages().unwrap_or(&self.hierarchy.lineages), |it| self.header(it))
    }

    /// Whether a class is known to load and link, although its lineage may not say so yet.
    pub(super) fn is_verified(&self, name: &[u8]) -> bool {
        self.own_lineages().is_none() && self.hierarchy.verified.get(name).is_some()
    }

    fn own_lineages(&self) -> Option<&Cache<Arc<Lineage>>> {
        let own_lineages = self.lineages.get_or_init(|| {
            let is_known = |(own, _): &(Arc<Header>, usize)| {
                self.hierarchy
                    .header(own.name())
                    .is_some_and(|known| known.is_same_class(own) && !known.is_trusted && !known.is_draft)
            };
            let can_share =
                self.jvm.is_none_or(|jvm| jvm == self.hierarchy.jvm()) && self.own().values().all(is_known);
            (!can_share).then(Cache::default)
        });
        own_lineages.as_ref()
    }

    /// An array has the members of `Object`.
    pub fn members_of(&self, name: &[u8]) -> Resolution<Arc<Lineage>> {
        let name = if name.starts_with(b"[") { OBJECT } else { name };
        self.lineage(name).ok_or_else(|| Unresolved::Missing { class: name.into() })
    }

    /// Whether the class or interface `name` is `of` or has it for a supertype.
    pub fn is_subtype(&self, name: &[u8], of: &[u8]) -> Resolution<bool> {
        let class = self.members_of(name)?;
        match &class.gap {
            _ if class.is_subtype(of) => Ok(true),
            Some(gap) => Err(gap.into()),
            None => Ok(false),
        }
    }

    /// Whether two classes are in one module. All of the class path is one.
    pub fn same_module(&self, a: &[u8], b: &[u8]) -> bool {
        let module_of = |class| self.hierarchy.module_of(package(class));
        !self.jvm().has_modules()
            || module_of(a).as_ref().map(|it| &it.name) == module_of(b).as_ref().map(|it| &it.name)
    }

    /// Whether the module of the class `to` exports its package to that of `from`.
    pub fn module_allows(&self, from: &[u8], to: &[u8]) -> bool {
        let Some(module) = self.hierarchy.module_of(package(to)) else { return true };
        if module.exports(package(to), None) || !self.jvm().has_modules() {
            return true;
        }
        match self.hierarchy.module_of(package(from)) {
            Some(reader) => module.exports(package(to), Some(&reader)),
            None => !self.jvm().encapsulates_jdk() || self.hierarchy.is_export_added(&module, package(to)),
        }
    }

    /// Loads a class (JVMS 5.3).
    pub fn load(&self, name: &[u8]) -> Resolution<Arc<Lineage>> {
        load::load(name, self, self.jvm()).or_else(|cause| match Unresolved::of_finding(&cause, "loaded") {
            Some(unresolved) => Err(unresolved),
            None => self.lineage(name).ok_or_else(|| Unresolved::Missing { class: name.into() }),
        })
    }

    /// Resolves a Class constant of `from` (JVMS 5.4.3.1). An array gives `Object`, whose members it has.
    pub fn class(&self, from: &Arc<Lineage>, name: &[u8]) -> Resolution<Arc<Lineage>> {
        match element_class(name) {
            Some(element) if element.len() == name.len() => self.accessible_class(from, name),
            Some(element) => self.accessible_class(from, element).and_then(|_| self.members_of(name)),
            None => self.members_of(name),
        }
    }

    fn accessible_class(&self, from: &Arc<Lineage>, name: &[u8]) -> Resolution<Arc<Lineage>> {
        if name == from.name() {
            return Ok(from.clone());
        }
        let class = self.load(name)?;
        let denied =
            |problem: &str| Err(Unresolved::of_class(JvmError::IllegalAccess, "5.4.4", name, problem));
        if class.header.flags & ACC_PUBLIC == 0
            && package(name) != from.header.package()
            && !self.jvm().relaxes_access(&from.header, &class.header)
        {
            return denied("is not public, and is in another package");
        }
        let Some(module) = self.hierarchy.module_of(package(name)) else { return Ok(class) };
        if !self.hierarchy.is_resolved(&module) && self.hierarchy.module_of(from.header.package()).is_none() {
            let message = format!("the module {0} is there only with --add-modules {0}", module.name);
            return Err(Unresolved::fails(JvmError::NoClassDefFound, MODULES, module.name.clone(), message));
        }
        if !self.module_allows(from.name(), name) {
            let culprit = format!("{}/{}", module.name, spelling(package(name)).replace('/', "."));
            let message = format!("the package is exported only with --add-exports {culprit}=ALL-UNNAMED");
            return Err(Unresolved::fails(JvmError::IllegalAccess, MODULES, culprit, message));
        }
        Ok(class)
    }

    /// Resolves a Fieldref of `from` (JVMS 5.4.3.2).
    pub fn field(&self, from: &Arc<Lineage>, field: MemberRef) -> Resolution<Resolved> {
        self.member(from, &self.class(from, field.class)?, field)
    }

    /// Resolves a Methodref or InterfaceMethodref of `from` (JVMS 5.4.3.3 and 5.4.3.4).
    pub fn method(&self, from: &Arc<Lineage>, method: MemberRef) -> Resolution<Resolved> {
        self.member(from, &self.class(from, method.class)?, method)
    }

    /// Resolves a member of `from` whose class is resolved to `named`.
    pub fn member(
        &self,
        from: &Arc<Lineage>,
        named: &Arc<Lineage>,
        member: MemberRef,
    ) -> Resolution<Resolved> {
        let (section, problem) = match (member.tag, named.header.is_interface()) {
            (Tag::Methodref, true) => ("5.4.3.3", "is an interface, but is called as a class"),
            (Tag::InterfaceMethodref, false) => ("5.4.3.4", "is a class, but is called as an interface"),
            _ => {
                let found = look_up(named, member)?;
                self.check_access(from, named, &found, member)?;
                return Ok(found);
            }
        };
        Err(Unresolved::of_class(JvmError::IncompatibleClassChange, section, member.class, problem))
    }

    /// The declaration that a reference means, whether or not it could be loaded and used.
    pub fn declaration(&self, member: MemberRef) -> Resolution<Resolved> {
        look_up(&self.members_of(member.class)?, member)
    }

    /// JVMS 5.4.4.
    fn check_access(
        &self,
        from: &Lineage,
        named: &Lineage,
        found: &Resolved,
        member: MemberRef,
    ) -> Resolution<()> {
        let owner = &found.class;
        let is_array_clone = member.class.starts_with(b"[") && member.name == b"clone";
        if found.flags & ACC_PUBLIC != 0
            || owner.name() == from.name()
            || is_array_clone
            || self.jvm().relaxes_access(&from.header, &owner.header)
        {
            return Ok(());
        }
        let declared = MemberRef { class: owner.name(), ..member };
        let denied = |problem| Unresolved::of_member(JvmError::IllegalAccess, "5.4.4", declared, problem);
        if found.flags & ACC_PRIVATE != 0 {
            return self.check_nestmates(&from.header, &owner.header, || denied("is private"));
        }
        if owner.header.package() == from.header.package() {
            return Ok(());
        }
        if found.flags & ACC_PROTECTED == 0 {
            return Err(denied("is package-private"));
        }
        let is_related =
            found.flags & ACC_STATIC != 0 || from.is_subclass(named.name()) || named.is_subclass(from.name());
        match &from.gap {
            _ if !from.header.is_interface() && from.is_subclass(owner.name()) && is_related => Ok(()),
            Some(gap) => Err(gap.into()),
            None => Err(denied("is protected")),
        }
    }

    fn check_nestmates(&self, a: &Header, b: &Header, denied: impl Fn() -> Unresolved) -> Resolution<()> {
        let claimed = |class: &'_ Header| class.nest_host().unwrap_or(class.name()).to_vec();
        let host = claimed(a);
        if host != claimed(b) || a.package() != b.package() || package(&host) != a.package() {
            return Err(denied());
        }
        let is_listed =
            |host: &Header, class: &Header| class.nest_host().is_none() || host.has_nest_member(class.name());
        let (failure, is_missing) = match self.load(&host) {
            Ok(found) if is_listed(&found.header, a) && is_listed(&found.header, b) => return Ok(()),
            Ok(_) => {
                let problem = "does not list a class that claims it for its nest host";
                (Unresolved::of_class(JvmError::IncompatibleClassChange, "5.4.4", &host, problem), false)
            }
            Err(failure @ Unresolved::Missing { .. }) => (failure, true),
            Err(failure) => (failure, false),
        };
        if self.jvm().throws_for_bad_nest_host() {
            return Err(failure);
        }
        let mut denial = denied();
        if let Unresolved::Fails { message, unless, .. } = &mut denial {
            *message += &format!(", and the nest host {} does not confirm both classes", spelling(&host));
            *unless = is_missing.then(|| host.into());
        }
        Err(denial)
    }
}

/// The declaration that a reference means, given the class that it names.
pub fn look_up(named: &Arc<Lineage>, member: MemberRef) -> Resolution<Resolved> {
    let (name, descriptor) = (member.name, member.descriptor);
    let (found, error, section) = match member.tag {
        Tag::Fieldref => (named.field_declaring(name, descriptor), JvmError::NoSuchField, "5.4.3.2"),
        _ if named.header.is_interface() => {
            (method_in(named, name, descriptor), JvmError::NoSuchMethod, "5.4.3.4")
        }
        _ => (method_in(named, name, descriptor), JvmError::NoSuchMethod, "5.4.3.3"),
    };
    found.ok_or_else(|| match &named.gap {
        Some(gap) if name != b"<init>" => gap.into(),
        _ => Unresolved::of_member(error, section, member, "is not found"),
    })
}

fn method_in(named: &Arc<Lineage>, name: &[u8], descriptor: &[u8]) -> Option<Resolved> {
    if name == b"<init>" {
        return named.declaring(name, descriptor);
    }
    // An interface inherits only the public instance methods of `Object`.
    let is_inherited = |found: &Resolved| {
        !named.header.is_interface()
            || Arc::ptr_eq(&found.class, named)
            || found.flags & (ACC_PUBLIC | ACC_STATIC) == ACC_PUBLIC
    };
    (named.class_declaring(name, descriptor).filter(is_inherited))
        .or_else(|| signature_polymorphic(named, name))
        .or_else(|| {
            named.maximally_specific(name, descriptor).into_iter().min_by_key(|it| it.flags & ACC_ABSTRACT)
        })
}

/// The method of this name that takes any descriptor (JVMS 2.9.3).
pub fn signature_polymorphic(class: &Arc<Lineage>, name: &[u8]) -> Option<Resolved> {
    const FLAGS: u16 = ACC_NATIVE | ACC_VARARGS;
    if !matches!(class.name(), b"java/lang/invoke/MethodHandle" | b"java/lang/invoke/VarHandle") {
        return None;
    }
    let method = (class.header.members_named(name))
        .find(|it| it.flags & FLAGS == FLAGS && it.descriptor.starts_with(b"([Ljava/lang/Object;)"))?;
    Some(Resolved { class: class.clone(), flags: method.flags })
}

/// Why a call that resolves finds no code to run on some receiver.
#[derive(Clone, Debug)]
pub enum Unselected {
    Abstract(Resolved),
    /// Two default methods, neither of which overrides the other.
    Conflict(Resolved, Resolved),
}

/// The method that a call of `resolved` runs on an object of class `receiver` (JVMS 5.4.6). An
/// interface stands for a class that implements it and declares nothing, as a lambda's does.
pub fn select(
    receiver: &Arc<Lineage>,
    resolved: &Resolved,
    name: &[u8],
    descriptor: &[u8],
) -> Result<Resolved, Unselected> {
    if resolved.flags & ACC_PRIVATE != 0 {
        return Ok(resolved.clone());
    }
    let first = if receiver.header.is_interface() { receiver.superclass() } else { Some(receiver) };
    let above = |method: &Resolved| method.class.superclass()?.class_declaring(name, descriptor);
    let mut candidates =
        std::iter::successors(first.and_then(|it| it.class_declaring(name, descriptor)), above)
            .filter(|method| method.flags & (ACC_PRIVATE | ACC_STATIC) == 0);
    let in_class = match resolved.flags & (ACC_PUBLIC | ACC_PROTECTED) {
        0 => package_private_overrider(candidates.collect(), resolved),
        _ => candidates.next(),
    };
    let selected = match in_class {
        Some(method) => method,
        None => {
            let methods = receiver.maximally_specific(name, descriptor);
            let mut defaults = methods.iter().filter(|method| method.flags & ACC_ABSTRACT == 0);
            match (defaults.next(), defaults.next()) {
                (Some(one), Some(other)) => return Err(Unselected::Conflict(one.clone(), other.clone())),
                (only, _) => only.or(methods.first()).unwrap_or(resolved).clone(),
            }
        }
    };
    if selected.flags & ACC_ABSTRACT == 0 { Ok(selected) } else { Err(Unselected::Abstract(selected)) }
}

/// A package-private method is overridden from its package, or by way of a method there that is
/// public or protected (JVMS 5.4.5). `candidates` are nearest first.
fn package_private_overrider(candidates: Vec<Resolved>, resolved: &Resolved) -> Option<Resolved> {
    let (mut overrider, mut is_widened) = (None, false);
    for method in candidates.into_iter().rev().skip_while(|it| it.class.name() != resolved.class.name()) {
        if is_widened || method.class.header.package() == resolved.class.header.package() {
            is_widened |= method.flags & (ACC_PUBLIC | ACC_PROTECTED) != 0;
            overrider = Some(method);
        }
    }
    overrider
}

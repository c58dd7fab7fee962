//! What `Class.forName`, `getDeclaredField` and its kin, `setAccessible` and `privateLookupIn` throw.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use hashbrown::HashMap;

use super::members::{MemberKind, WantedMembers, WhichMembers, spell_parameters};
use super::thrown;
use crate::classfile::ClassFile;
use crate::classfile::flags::{ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC};
use crate::classfile::names::with_slashes;
use crate::jvm::finding::{Fault, Subject};
use crate::jvm::modules::Denial;
use crate::jvm::resolve::spelling;
use crate::jvm::world::{Class, ClassId, Declared, LoaderId};
use crate::jvm::{JvmError, Resolver};

/// Where some JDK has had classes. A library that is loaded by name is usually meant to be optional.
const JDK_PREFIXES: [&[u8]; 6] = [b"java/", b"javax/", b"jdk/", b"sun/", b"com/sun/", b"org/omg/"];

/// Where JDKs have had classes too, beside libraries.
const SHARED_PREFIXES: [&[u8]; 9] = [
    b"apple/",
    b"com/apple/",
    b"com/oracle/",
    b"netscape/",
    b"oracle/",
    b"org/ietf/",
    b"org/jcp/",
    b"org/w3c/",
    b"org/xml/",
];

/// From this release on, reflection shows no field of [`WITHOUT_FIELDS`].
const HIDES_FIELDS_SINCE: u16 = 12;

const WITHOUT_FIELDS: [&[u8]; 7] = [
    b"java/lang/ClassLoader",
    b"java/lang/Module",
    b"java/lang/reflect/AccessibleObject",
    b"java/lang/reflect/Constructor",
    b"java/lang/reflect/Field",
    b"java/lang/reflect/Method",
    b"jdk/internal/reflect/Reflection",
];

/// The reflection of one class.
pub(crate) struct ReflectionCheck<'r> {
    user: Arc<Class>,
    resolver: &'r Resolver<'r>,
    classes: HashMap<ClassId, Option<Declarations>>,
}

/// What reflection shows of a class: the members of each name.
struct Declarations(BTreeMap<Vec<u8>, Vec<Declaration>>);

struct Declaration {
    descriptor: Vec<u8>,
    flags: u16,
}

/// Whether it is certain that no loader finds a class for a name with dots.
pub(crate) fn is_absent(name: &[u8], resolver: &Resolver) -> bool {
    let class = with_slashes(name);
    let world = resolver.world();
    let runtime = world.runtime();
    let knows_whole_jdk = !runtime.is_api_only && runtime.older_jdk.is_none();
    let may_be_the_jdks = is_like_the_jdks(&class) || SHARED_PREFIXES.iter().any(|it| class.starts_with(it));
    let mut loaders = (0..runtime.loaders.len() as u32).map(LoaderId);
    (knows_whole_jdk || !may_be_the_jdks)
        && !name.starts_with(b"[")
        && loaders.all(|loader| world.id_of(loader, &class).is_none())
}

fn is_like_the_jdks(class: &[u8]) -> bool {
    JDK_PREFIXES.iter().any(|prefix| class.starts_with(prefix))
}

impl<'r> ReflectionCheck<'r> {
    pub(crate) fn new(user: Arc<Class>, resolver: &'r Resolver<'r>) -> Self {
        ReflectionCheck { user, resolver, classes: HashMap::new() }
    }

    pub(crate) fn for_name(&self, name: &[u8]) -> Option<Fault> {
        let class = with_slashes(name);
        let runtime = self.resolver.world().runtime();
        // The API of an older release lacks the internal classes that it has.
        let may_be_internal = runtime.is_api_only && !class.starts_with(b"java");
        if !is_like_the_jdks(&class) || may_be_internal || self.find(name).is_some() {
            return None;
        }
        let message = format!(
            "Class.forName asks for {}, which is in neither this JDK nor the class path",
            spelling(name)
        );
        let fault = thrown(JvmError::ClassNotFound, Subject::class(&class), message);
        Some(if runtime.older_jdk.is_some() { fault.undecided() } else { fault })
    }

    pub(crate) fn look_up(&mut self, wanted: &WantedMembers) -> Option<Fault> {
        let WhichMembers::Named { name, parameters } = &wanted.selection else { return None };
        let class = self.find(wanted.class).filter(|class| class.is_trusted())?;
        let is_public = |it: Declared| it.flags & ACC_PUBLIC != 0 && wanted.may_have(it.name, it.descriptor);
        let has_it = |class: &Arc<Class>| class.header.members_named(name).any(is_public);
        let is_there = if wanted.is_declared {
            self.declarations(&class)?.among(wanted).next().is_some()
        } else if wanted.kind == MemberKind::Constructor {
            has_it(&class)
        } else {
            class.supertypes().any(has_it)
        };
        if is_there {
            return None;
        }
        let error = match wanted.kind {
            MemberKind::Field => JvmError::ReflectedFieldNotFound,
            MemberKind::Method | MemberKind::Constructor => JvmError::ReflectedMethodNotFound,
        };
        let message = format!(
            "reflection finds no {}{} {}{} in this JDK's {}",
            if wanted.is_declared { "" } else { "public " },
            wanted.kind.noun(),
            spelling(name),
            parameters.as_deref().map(spell_parameters).unwrap_or_default(),
            spelling(class.name())
        );
        Some(thrown(error, Subject::class(class.name()), message))
    }

    /// The rule is that of `AccessibleObject.setAccessible`. Where it is not known which of several members
    /// is meant, all must be closed.
    pub(crate) fn set_accessible(&mut self, opened: &WantedMembers) -> Option<Fault> {
        let class = self.find(opened.class).filter(|class| self.is_closed(class))?;
        let user = self.user.clone();
        let modules = self.resolver.world().modules();
        let access = modules.check_access(user.home.module, class.home.module, class.header.package());
        let is_visible = access != Err(Denial::Concealed) && class.header.flags & ACC_PUBLIC != 0;
        let is_usable = |flags: u16| {
            let is_protected_static = flags & ACC_PROTECTED != 0 && flags & ACC_STATIC != 0;
            is_visible && (flags & ACC_PUBLIC != 0 || is_protected_static && user.is_subclass_of(&class))
        };
        // `getMethods` and `getFields` also give what a class inherits, which may be usable.
        if !opened.is_declared && opened.selection == WhichMembers::Some {
            return None;
        }
        let members = self.declarations(&class)?.among(opened);
        let found: Vec<_> =
            members.filter(|(_, flags)| opened.is_declared || flags & ACC_PUBLIC != 0).collect();
        if opened.selection != WhichMembers::All && found.iter().any(|&(_, flags)| is_usable(flags)) {
            return None;
        }
        let (name, _) = found.into_iter().find(|&(_, flags)| !is_usable(flags))?;
        let refused = format!("setAccessible is refused for {}.{}", spelling(class.name()), spelling(name));
        Some(self.not_open(JvmError::InaccessibleObject, &refused, &class))
    }

    pub(crate) fn private_lookup_in(&self, name: &[u8]) -> Option<Fault> {
        let class = self.find(name).filter(|class| self.is_closed(class))?;
        let refused = format!("privateLookupIn is refused for {}", spelling(class.name()));
        Some(self.not_open(JvmError::ReflectedAccess, &refused, &class))
    }

    fn is_closed(&self, class: &Class) -> bool {
        let modules = self.resolver.world().modules();
        self.resolver.jvm().has_modules()
            && !modules.is_open(self.user.home.module, class.home.module, class.header.package())
    }

    fn not_open(&self, error: JvmError, refused: &str, class: &Class) -> Fault {
        let modules = self.resolver.world().modules();
        let package = Subject::Package {
            module: Some(modules.name_of(class.home.module).into()),
            name: class.header.package().into(),
        };
        let message = format!("{refused}, since {package} is not open");
        let help = format!("--add-opens {package}={} opens it", modules.name_of(self.user.home.module));
        thrown(error, package, message).help(help)
    }

    fn find(&self, name: &[u8]) -> Option<Arc<Class>> {
        self.resolver.find_for(&self.user, &with_slashes(name))
    }

    fn declarations(&mut self, class: &Class) -> Option<&Declarations> {
        let resolver = self.resolver;
        self.classes.entry(class.id).or_insert_with(|| Declarations::of(class, resolver)).as_ref()
    }
}

impl Declarations {
    /// `None` if only the API of the JDK is at hand, which lacks the private members.
    fn of(declaring: &Class, resolver: &Resolver) -> Option<Declarations> {
        if declaring.is_trusted() && resolver.world().runtime().is_api_only {
            return None;
        }
        let bytes = resolver.file_of(declaring)?;
        let class = ClassFile::read(&bytes).ok()?;
        let hides_fields =
            resolver.jvm().release() >= HIDES_FIELDS_SINCE && WITHOUT_FIELDS.contains(&declaring.name());
        let fields = if hides_fields { &[] } else { &class.fields[..] };
        let text = |index| class.pool.utf8(index).unwrap_or_default().to_vec();
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        for member in fields.iter().chain(&class.methods) {
            let declaration =
                Declaration { descriptor: text(member.descriptor_index), flags: member.access_flags };
            by_name.entry(text(member.name_index)).or_default().push(declaration);
        }
        Some(Declarations(by_name))
    }

    /// The name and the flags of each that may be among `members`.
    fn among(&self, members: &WantedMembers) -> impl Iterator<Item = (&[u8], u16)> {
        let names = match members.selection {
            WhichMembers::Named { name, .. } => (Bound::Included(name), Bound::Included(name)),
            WhichMembers::All | WhichMembers::Some => (Bound::Unbounded, Bound::Unbounded),
        };
        self.0.range::<[u8], _>(names).flat_map(move |(name, declarations)| {
            let matching = declarations.iter().filter(move |it| members.may_have(name, &it.descriptor));
            matching.map(move |it| (&name[..], it.flags))
        })
    }
}

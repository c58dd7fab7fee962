//! What `Class.forName`, `getDeclaredField` and its kin, and `setAccessible` throw.

use std::sync::Arc;

use hashbrown::HashMap;

use super::thrown;
use super::values::ReflectedMember;
use crate::classfile::ClassFile;
use crate::classfile::flags::{ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC};
use crate::jvm::finding::{Fault, Subject};
use crate::jvm::modules::Denial;
use crate::jvm::resolve::spelling;
use crate::jvm::world::{Class, ClassId};
use crate::jvm::{JvmError, Resolver};

/// Where some JDK has had classes. A library that is loaded by name is usually meant to be optional.
const JDK_PREFIXES: [&[u8]; 6] = [b"java/", b"javax/", b"jdk/", b"sun/", b"com/sun/", b"org/omg/"];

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

/// What reflection shows of a class.
struct Declarations {
    /// The flags of the members of each name.
    fields: HashMap<Vec<u8>, Vec<u16>>,
    methods: HashMap<Vec<u8>, Vec<u16>>,
}

impl<'r> ReflectionCheck<'r> {
    pub(crate) fn new(user: Arc<Class>, resolver: &'r Resolver<'r>) -> Self {
        ReflectionCheck { user, resolver, classes: HashMap::new() }
    }

    pub(crate) fn for_name(&self, name: &[u8]) -> Option<Fault> {
        let class = with_slashes(name);
        // The API of an older release lacks the internal classes that it has.
        let is_known = !self.resolver.world().runtime().is_api_only || class.starts_with(b"java");
        let is_like_the_jdks = JDK_PREFIXES.iter().any(|prefix| class.starts_with(prefix));
        if !is_known || !is_like_the_jdks || self.find(name).is_some() {
            return None;
        }
        let message = format!(
            "Class.forName asks for {}, which is in neither this JDK nor the class path",
            spelling(name)
        );
        Some(thrown(JvmError::ClassNotFound, Subject::class(&class), message))
    }

    pub(crate) fn look_up(&mut self, member: ReflectedMember) -> Option<Fault> {
        let class = self.find(member.class).filter(|class| class.is_trusted())?;
        let is_inherited =
            || class.supertypes().any(|it| it.header.members_named(member.name).next().is_some());
        let is_there = if member.is_declared {
            self.declarations(&class)?.flags_of(member).is_some()
        } else {
            is_inherited()
        };
        if member.name == b"<init>" || is_there {
            return None;
        }
        let error = if member.is_field {
            JvmError::ReflectedFieldNotFound
        } else {
            JvmError::ReflectedMethodNotFound
        };
        let noun = if member.is_field { "field" } else { "method" };
        let message = format!(
            "reflection finds no {noun} {} in this JDK's {}",
            spelling(member.name),
            spelling(class.name())
        );
        Some(thrown(error, Subject::class(class.name()), message))
    }

    /// The rule is that of `AccessibleObject.setAccessible`. Of overloaded methods, all must be closed.
    pub(crate) fn set_accessible(&mut self, member: ReflectedMember) -> Option<Fault> {
        let class = self.find(member.class)?;
        let user = self.user.clone();
        let modules = self.resolver.world().modules();
        let package = class.header.package();
        if !self.resolver.jvm().has_modules() || modules.is_open(user.home.module, class.home.module, package)
        {
            return None;
        }
        let is_exported =
            modules.check_access(user.home.module, class.home.module, package) != Err(Denial::Concealed);
        let is_visible = is_exported && class.header.flags & ACC_PUBLIC != 0;
        let is_usable = |&flags: &u16| {
            let is_protected_static = flags & ACC_PROTECTED != 0 && flags & ACC_STATIC != 0;
            is_visible && (flags & ACC_PUBLIC != 0 || is_protected_static && user.is_subclass_of(&class))
        };
        if self.declarations(&class)?.flags_of(member)?.iter().any(is_usable) {
            return None;
        }
        let package = Subject::Package {
            module: Some(modules.name_of(class.home.module).into()),
            name: package.into(),
        };
        let message = format!(
            "setAccessible is refused for {}.{}, since {package} is not open",
            spelling(class.name()),
            spelling(member.name)
        );
        let help = format!("--add-opens {package}={} opens it", modules.name_of(user.home.module));
        Some(thrown(JvmError::InaccessibleObject, package, message).help(help))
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
        let [mut fields, methods] = [&class.fields, &class.methods].map(|members| {
            let mut by_name = HashMap::<Vec<u8>, Vec<u16>>::new();
            for member in members {
                let name = class.pool.utf8(member.name_index).unwrap_or_default();
                by_name.entry_ref(name).or_default().push(member.access_flags);
            }
            by_name
        });
        if resolver.jvm().release() >= HIDES_FIELDS_SINCE && WITHOUT_FIELDS.contains(&declaring.name()) {
            fields.clear();
        }
        Some(Declarations { fields, methods })
    }

    fn flags_of(&self, member: ReflectedMember) -> Option<&Vec<u16>> {
        if member.is_field { self.fields.get(member.name) } else { self.methods.get(member.name) }
    }
}

fn with_slashes(name: &[u8]) -> Vec<u8> {
    name.iter().map(|&byte| if byte == b'.' { b'/' } else { byte }).collect()
}

//! What the launcher needs of a main class and of an agent, and what a container needs of a servlet.

use std::sync::Arc;

use super::codes::CANNOT_START;
use super::reflection::{ReflectedMembers, load_types};
use crate::classfile::flags::{ACC_PRIVATE, ACC_PUBLIC, ACC_STATIC};
use crate::jvm::finding::{Cause, Fault, Result, Subject};
use crate::jvm::resolve::{Resolved, Resolver, Unresolved, spelling};
use crate::jvm::world::{Class, MemberKey};
use crate::jvm::{Jvm, JvmError};

const WITH_ARGUMENTS: &[u8] = b"([Ljava/lang/String;)V";
const WITHOUT_ARGUMENTS: &[u8] = b"()V";

/// What the JVM calls in an agent of `-javaagent`, and in a `Launcher-Agent-Class`.
pub(crate) const PREMAIN: &[u8] = b"premain";
pub(crate) const AGENTMAIN: &[u8] = b"agentmain";

/// In the order in which they are looked for.
const AGENT_DESCRIPTORS: [&[u8]; 2] =
    [b"(Ljava/lang/String;Ljava/lang/instrument/Instrumentation;)V", b"(Ljava/lang/String;)V"];

impl Jvm {
    /// From 25 on, and as a preview from 21, `main` need not be public or static, nor take arguments.
    fn takes_any_main(self) -> bool {
        self.release() >= 25 || self.release() >= 21 && self.has_preview()
    }

    pub(crate) fn has_launcher_agents(self) -> bool {
        self.release() >= 9
    }

    /// Before 17, an agent's method need not be public, and a public one may be inherited.
    fn needs_own_public_agent_method(self) -> bool {
        self.release() >= 17
    }
}

pub(crate) struct MainMethod {
    pub declaration: Resolved,
    pub descriptor: &'static [u8],
}

impl MainMethod {
    /// The one that the launcher of some release would call.
    pub(crate) fn of(class: &Arc<Class>) -> Option<MainMethod> {
        [WITH_ARGUMENTS, WITHOUT_ARGUMENTS].into_iter().find_map(|descriptor| {
            let key = MemberKey::new(b"main", descriptor);
            let default_method = || class.maximally_specific(key).into_iter().next();
            let declaration = class.class_declaring(key).or_else(default_method)?;
            (declaration.flags & ACC_PRIVATE == 0).then_some(MainMethod { declaration, descriptor })
        })
    }

    pub(crate) fn is_static(&self) -> bool {
        self.declaration.flags & ACC_STATIC != 0
    }

    fn is_traditional(&self) -> bool {
        self.descriptor == WITH_ARGUMENTS && self.is_static() && self.declaration.flags & ACC_PUBLIC != 0
    }
}

/// Why the launcher finds no class of a name. `role` is as in "main class".
pub(crate) fn not_found(name: &[u8], role: &str, resolver: &Resolver) -> Fault {
    match resolver.load(name) {
        Ok(_) | Err(Unresolved::Missing { .. }) => {
            cannot_start(JvmError::ClassNotFound, name, format!("the {role} {} is not found", spelling(name)))
        }
        Err(unresolved) => Fault::unresolved(unresolved, Subject::class(name)),
    }
}

/// Why `java` does not get as far as the code of a main class. Whether the class itself loads is judged
/// with its code.
pub(crate) fn check_main_class(class: &Arc<Class>, resolver: &Resolver) -> Result {
    // The launcher has a `main` of its own for these.
    if class.gap.is_some() || class.is_subclass(b"javafx/application/Application") {
        return Ok(());
    }
    let name = spelling(class.name());
    let unfit = |problem| {
        cannot_start(
            JvmError::ReflectedMethodNotFound,
            class.name(),
            format!("the main class {name} {problem}"),
        )
    };
    let main = MainMethod::of(class).filter(|main| main.is_traditional() || resolver.jvm().takes_any_main());
    let Some(main) = main else { return Err(unfit("has no method `public static void main(String[])`")) };
    check_search_for_main(class, &main, resolver)?;
    let constructor = class.header.member_flags(b"<init>", WITHOUT_ARGUMENTS);
    let can_be_made = class.header.is_concrete() && constructor.is_some_and(|flags| flags & ACC_PRIVATE == 0);
    if !main.is_static() && !can_be_made {
        return Err(unfit("has a `main` that is not static, but cannot be made without arguments"));
    }
    Ok(())
}

/// The launcher finds `main` by reflection, in the class and then in each superclass.
pub(crate) fn check_search_for_main(class: &Arc<Class>, main: &MainMethod, resolver: &Resolver) -> Result {
    let is_found_at_once = main.descriptor == WITH_ARGUMENTS && main.declaration.flags & ACC_PUBLIC != 0;
    let members = if is_found_at_once { ReflectedMembers::PublicMethods } else { ReflectedMembers::Methods };
    for class in std::iter::successors(Some(class), |class| class.superclass()) {
        load_types(class, members, "the launcher", resolver)?;
        if class.id == main.declaration.class.id {
            break;
        }
    }
    Ok(())
}

/// The same for an agent, or for the system class loader.
pub(crate) fn check_agent(class: &Arc<Class>, method: &[u8], resolver: &Resolver) -> Result {
    if class.gap.is_some() || class.is_subclass(b"java/lang/ClassLoader") {
        return Ok(());
    }
    load_types(class, ReflectedMembers::Methods, "starting an agent", resolver)?;
    let is_strict = resolver.jvm().needs_own_public_agent_method();
    let flags_of = |descriptor| {
        let found = class.class_declaring(MemberKey::new(method, descriptor))?;
        let (is_own, is_public) = (found.class.id == class.id, found.flags & ACC_PUBLIC != 0);
        (is_own || is_public && !is_strict).then_some(found.flags)
    };
    let needed = if is_strict { ACC_PUBLIC | ACC_STATIC } else { ACC_STATIC };
    if AGENT_DESCRIPTORS.into_iter().find_map(flags_of).is_some_and(|flags| flags & needed == needed) {
        return Ok(());
    }
    let message =
        format!("the agent {} has no public static method `{}`", spelling(class.name()), spelling(method));
    Err(cannot_start(JvmError::ReflectedMethodNotFound, class.name(), message))
}

/// A container looks for annotations on all the members of a servlet, a filter or a listener.
pub(crate) fn check_web_component(class: &Arc<Class>, resolver: &Resolver) -> Result {
    for class in std::iter::successors(Some(class), |class| class.superclass()) {
        load_types(class, ReflectedMembers::Fields, "the container", resolver)?;
        load_types(class, ReflectedMembers::Methods, "the container", resolver)?;
    }
    Ok(())
}

fn cannot_start(error: JvmError, class: &[u8], message: String) -> Fault {
    Fault::thrown(error, Cause::CannotStart, Subject::class(class), CANNOT_START, message)
}

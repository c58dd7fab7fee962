//! Deriving a class from its file (JVMS 5.3.5), step by step in HotSpot's order.

use std::sync::Arc;

use super::finding::{Cause, Fault, Result, Subject};
use super::format::value_classes::extends_identity_class;
use super::format::{self, Codes, FormatCheck, locate};
use super::load::{SharedFinding, because_of, link_error, load};
use super::modules::{self, Denial};
use super::resolve::elsewhere;
use super::world::{Class, Delegation, Home, LoaderId, MemberKey, Trust};
use super::{Jvm, JvmError, Resolver, codes};
use crate::classfile::draft::Spot;
use crate::classfile::flags::{ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC};
use crate::classfile::{ClassFile, Member, OBJECT};
use crate::text::literal::display;

/// A step of loading that failed.
enum FailedStep {
    Own(Fault),
    /// With the direct supertype through which it comes.
    Inherited(SharedFinding, Spot),
}

/// Derives one class. Where a JVM stops at the first fault, this goes on as far as makes sense.
pub(crate) struct Derivation<'l, 'a> {
    class: &'l ClassFile<'a>,
    resolver: &'l Resolver<'l>,
    /// The JVM that asks for the class.
    jvm: Jvm,
    format: FormatCheck<'l, 'a>,
    /// Those that loaded. The superclass comes first.
    supertypes: Vec<(Spot, Arc<Class>)>,
    failures: Vec<FailedStep>,
}

impl<'l, 'a> Derivation<'l, 'a> {
    pub(crate) fn new(class: &'l ClassFile<'a>, resolver: &'l Resolver<'l>, jvm: Jvm) -> Self {
        let format = FormatCheck::new(class, jvm);
        Derivation { class, resolver, jvm, format, supertypes: Vec::new(), failures: Vec::new() }
    }

    /// Loads the class, and gives the code that can be verified.
    pub(crate) fn run(&mut self) -> Codes<'a> {
        let home = self.resolver.home_of(self.name());
        self.failures.extend(self.check_package(home).err().map(FailedStep::Own));
        if !self.start() {
            return Codes::new();
        }
        let codes = self.format.check_body(|fault| self.failures.push(FailedStep::Own(fault)));
        match self.format.superclass() {
            Ok(Some(name)) => self.load_supertype(name, Spot::Superclass),
            Ok(None) => {}
            Err(fault) => self.failures.push(FailedStep::Own(fault)),
        }
        let (superclass, interfaces) = self.supertypes.split_at(self.superclass().iter().len());
        for (role, supertype) in superclass.iter().chain(interfaces.iter().rev()) {
            self.failures.extend(self.check_access(home, supertype, *role).err().map(FailedStep::Own));
        }
        if let Some(superclass) = self.superclass().cloned() {
            for (number, method) in self.class.methods.iter().enumerate() {
                let fault = self.check_overriding(home, method, &superclass).err();
                self.failures.extend(fault.map(|fault| FailedStep::Own(locate(fault, self.class, number))));
            }
        }
        codes
    }

    /// Takes the steps up to the members, and tells whether the rest of the file can be judged.
    /// HotSpot loads each interface as it reads its name.
    pub(crate) fn start(&mut self) -> bool {
        let steps = self.format.check_head().and_then(|()| {
            self.failures.extend(format::check_modelled(self.class.version).err().map(FailedStep::Own));
            let mut names = Vec::with_capacity(self.class.interfaces.len());
            let checked = self.format.check_interfaces(|_, name| names.push(name));
            for (number, name) in names.into_iter().enumerate() {
                self.load_supertype(name, Spot::Interface(number));
            }
            checked
        });
        steps.map_err(|fault| self.failures.push(FailedStep::Own(fault))).is_ok()
    }

    /// Links the supertypes, as a JVM does before it verifies a class, and checks the loading
    /// constraints of the methods that override theirs.
    pub(crate) fn link_supertypes(&mut self) {
        for (role, supertype) in &self.supertypes {
            let error = link_error(supertype, self.resolver);
            self.failures.extend(error.map(|cause| FailedStep::Inherited(cause.clone(), *role)));
        }
        let resolver = self.resolver;
        if self.failures.is_empty()
            && resolver.world().loader(resolver.loader()).delegation == Delegation::ChildFirst
            && let Some(class) = resolver.find(self.name())
        {
            self.failures.extend(resolver.check_overriding_constraints(&class).map(FailedStep::Own));
        }
    }

    /// The first of its own faults that `counts`, or of those of its supertypes.
    pub(super) fn into_first_failure(
        self,
        counts: impl Fn(&Fault) -> bool,
        share: impl Fn(Fault) -> SharedFinding,
    ) -> Option<SharedFinding> {
        self.failures.into_iter().find_map(|step| match step {
            FailedStep::Own(fault) => counts(&fault).then(|| share(fault)),
            FailedStep::Inherited(cause, _) => Some(cause),
        })
    }

    pub(crate) fn into_faults(self) -> Vec<Fault> {
        let name = self.name();
        let word = |step| match step {
            FailedStep::Own(fault) => fault,
            FailedStep::Inherited(cause, role) => {
                let need = format!("load its subtype {}", display(name));
                format::at_supertype(because_of(&cause, &need), self.class, role)
            }
        };
        self.failures.into_iter().map(word).collect()
    }

    fn name(&self) -> &'a [u8] {
        self.class.name().unwrap_or_default()
    }

    fn superclass(&self) -> Option<&Arc<Class>> {
        self.supertypes.first().filter(|it| it.0 == Spot::Superclass).map(|it| &it.1)
    }

    fn place(&self, fault: Fault, role: Spot) -> Fault {
        format::at_supertype(fault, self.class, role)
    }

    #[cold]
    fn unfit(&self, supertype: &[u8], role: Spot, problem: &str, error: JvmError) -> Fault {
        let noun = if role == Spot::Superclass { "superclass" } else { "superinterface" };
        let fault = bad(format!("the {noun} {} {problem}", display(supertype)), error);
        self.place(fault.with_target(Subject::class(supertype)), role)
    }

    fn load_supertype(&mut self, name: &[u8], role: Spot) {
        let leads_back = |it: Arc<Class>| it.gap.is_some() && it.is_subtype(self.name());
        if name == self.name() || self.resolver.find(name).is_some_and(leads_back) {
            return self.failures.push(FailedStep::Own(self.place(circular(self.name()), role)));
        }
        match load(name, self.resolver, self.jvm) {
            Err(cause) => self.failures.push(FailedStep::Inherited(cause, role)),
            Ok(found) if found.header.is_interface() == (role == Spot::Superclass) => {
                let problem = if role == Spot::Superclass { "is an interface" } else { "is a class" };
                self.failures.push(FailedStep::Own(self.unfit(
                    name,
                    role,
                    problem,
                    JvmError::IncompatibleClassChange,
                )));
            }
            Ok(found) if role == Spot::Superclass => self.supertypes.insert(0, (role, found)),
            Ok(found) => self.supertypes.push((role, found)),
        }
    }

    /// The very JVM whose rules hold for this class.
    fn rules(&self) -> Jvm {
        self.jvm.for_class(self.class.version)
    }

    fn error_for_final(&self) -> JvmError {
        if self.rules().calls_final_supertype_incompatible() {
            JvmError::IncompatibleClassChange
        } else {
            JvmError::Verify
        }
    }

    /// `ClassLoader.defineClass` checks this before the JVM sees the file.
    fn check_package(&self, home: Home) -> Result {
        let has_jdk = || self.resolver.world().trust_of(LoaderId::BOOT, OBJECT) == Some(Trust::Trusted);
        if home.loader == LoaderId::BOOT || !self.name().starts_with(b"java/") || !has_jdk() {
            return Ok(());
        }
        let message = "only the JDK may define a class in a package below `java`";
        let culprit = Subject::class(self.name());
        Err(Fault::thrown(
            JvmError::Security,
            Cause::CannotLoad,
            culprit,
            modules::codes::PROHIBITED_PACKAGE,
            message,
        ))
    }

    /// `home` is where the class itself is defined.
    fn check_access(&self, home: Home, supertype: &Class, role: Spot) -> Result {
        use JvmError::{IllegalAccess, IncompatibleClassChange, NoClassDefFound};
        let header = &supertype.header;
        let unfit = |problem: &str, error| self.unfit(supertype.name(), role, problem, error);
        let is_neighbour = supertype.home.has_package_of(home);
        if header.flags & ACC_FINAL != 0 {
            return Err(unfit("is final", self.error_for_final()));
        }
        if role == Spot::Superclass
            && extends_identity_class(self.class, supertype.name(), header.flags, header.version)
        {
            return Err(unfit("has identity, so a value class cannot extend it", IncompatibleClassChange));
        }
        if header.is_sealed() && self.rules().has_sealed_classes() {
            if !header.permits(self.name()) {
                return Err(unfit("is sealed, and does not permit this class", IncompatibleClassChange));
            } else if !supertype.home.has_module_of(home) {
                return Err(unfit("is sealed, and is in another module", IncompatibleClassChange));
            } else if !is_neighbour && self.class.access_flags & ACC_PUBLIC == 0 {
                let problem = "is sealed, so a subtype in another package must be public";
                return Err(unfit(problem, IncompatibleClassChange));
            }
        }
        if header.flags & ACC_PUBLIC == 0 && !is_neighbour {
            return Err(unfit(
                &format!("is not public, and {}", elsewhere(home, supertype.home)),
                IllegalAccess,
            ));
        }
        let Err(closed) = self.resolver.check_modules(home, supertype) else { return Ok(()) };
        let module = self.resolver.world().modules().name_of(supertype.home.module);
        let fault = match closed.denial {
            Denial::Unresolved => {
                unfit(&format!("is in the module {module}, which is not resolved"), NoClassDefFound)
            }
            Denial::Unread => unfit("is in a module that this class's does not read", IllegalAccess),
            Denial::Concealed => {
                unfit(&format!("is in a package that {module} does not export"), IllegalAccess)
            }
        };
        Err(fault.help(format!("java and classforge take {}", closed.flag)))
    }

    /// JVMS 5.4.5. A final method that is out of reach hides none further up.
    fn check_overriding(&self, home: Home, method: &Member, superclass: &Arc<Class>) -> Result {
        let text = |index| self.class.pool.utf8(index).unwrap_or_default();
        let name = text(method.name_index);
        let descriptor = text(method.descriptor_index);
        if method.access_flags & (ACC_PRIVATE | ACC_STATIC) != 0 || name.starts_with(b"<") {
            return Ok(());
        }
        let key = MemberKey::new(name, descriptor);
        let mut found = superclass.final_declaring(key);
        while let Some(above) = found {
            if above.flags & (ACC_PUBLIC | ACC_PROTECTED) != 0 || above.class.home.has_package_of(home) {
                let owner = above.class.name();
                let fault =
                    bad(format!("it overrides a final method of {}", display(owner)), self.error_for_final());
                let overridden =
                    Subject::Member { class: owner.into(), name: name.into(), descriptor: descriptor.into() };
                return Err(fault.with_target(overridden));
            }
            found = above.class.superclass().and_then(|next| next.final_declaring(key));
        }
        Ok(())
    }
}

pub(super) fn circular(name: &[u8]) -> Fault {
    bad(format!("{} is its own supertype", display(name)), JvmError::ClassCircularity)
        .with_target(Subject::class(name))
}

fn bad(message: String, error: JvmError) -> Fault {
    Fault::new(codes::BAD_SUPERTYPE, message).breaking("5.3.5", error).caused_by(Cause::CannotLoad)
}

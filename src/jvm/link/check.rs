//! Links each instruction of one class: resolution, then the linking exceptions of JVMS chapter 6.

use std::sync::Arc;

use hashbrown::HashMap;

use super::bootstrap::{BootstrapChecker, Lambda};
use super::handlers::Handlers;
use super::migration::ThrowingMethods;
use super::uses::{Use, Used, Uses};
use crate::classfile::descriptor::classes_in;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_BRIDGE, ACC_FINAL, ACC_NATIVE, ACC_PROTECTED, ACC_STATIC};
use crate::classfile::opcode::{self, GETSTATIC, INVOKESPECIAL, INVOKESTATIC, NEW, PUTFIELD, PUTSTATIC};
use crate::classfile::{ClassFile, Code, MemberRef, Tag};
use crate::jvm::finding::{Cause, Fault, Subject};
use crate::jvm::resolve::{self, Resolution, Resolved, Resolver, Unresolved, Unselected};
use crate::jvm::world::{Class, MemberKey};
use crate::jvm::{Finding, Jvm, JvmError, Verdict};

/// From this version on, only an initialiser may write a final field.
const FINAL_FIELDS_ARE_STRICT: u16 = 53;

impl Jvm {
    /// Before 9, any `LinkageError` of an `invokedynamic` comes wrapped in a `BootstrapMethodError`.
    fn wraps_call_site_errors(self) -> bool {
        self.release() < 9
    }
}

/// An effect may fail, so each further use of its constant must be judged too.
pub(crate) struct MayFail;

/// What an instruction that links does, where the rest of the application decides whether that goes well.
pub(crate) enum Effect<'a> {
    Initializes(Arc<Class>),
    Instantiates(Arc<Class>),
    CallsNative {
        method: MemberRef<'a>,
        resolved: Resolved,
        is_virtual: bool,
    },
    /// A method of the JDK that does nothing but throw.
    Throws(Fault),
    MakesLambda(Arc<Class>, Box<Lambda<'a>>),
}

pub(crate) struct InstructionChecker<'c, 'a> {
    class: &'c ClassFile<'a>,
    resolver: &'c Resolver<'c>,
    this: Arc<Class>,
    /// Without it, the code of the JDK's methods is not looked at.
    throwing_methods: Option<&'c ThrowingMethods>,
    /// The Class constants that have resolved, by the address of their names.
    classes: HashMap<*const [u8], Arc<Class>>,
    /// By pool index, the opcode with which a constant has linked.
    linked: Vec<u8>,
    /// Those of the use that is being linked.
    effects: Vec<Effect<'a>>,
}

impl<'c, 'a> InstructionChecker<'c, 'a> {
    pub(crate) fn new(class: &'c ClassFile<'a>, this: Arc<Class>, resolver: &'c Resolver<'c>) -> Self {
        let linked = vec![opcode::NOP; class.pool.count()];
        InstructionChecker {
            class,
            resolver,
            this,
            throwing_methods: None,
            classes: HashMap::with_capacity(class.pool.count() / 8),
            linked,
            effects: Vec::new(),
        }
    }

    pub(crate) fn knowing(self, throwing_methods: &'c ThrowingMethods) -> Self {
        InstructionChecker { throwing_methods: Some(throwing_methods), ..self }
    }

    /// Adds a finding for each instruction of a method that cannot link. `on_effect` gets each effect with its
    /// offset. As long as it gives `Ok`, a constant has its effects only the first time that the class uses it.
    pub(crate) fn method(
        &mut self,
        uses: &Uses<'c, 'a>,
        number: usize,
        code: &Code<'a>,
        findings: &mut Vec<Finding>,
        mut on_effect: impl FnMut(u32, Effect<'a>) -> Result<(), MayFail>,
    ) {
        let name = self.class.pool.utf8(self.class.methods[number].name_index).unwrap_or_default();
        let handlers = Handlers::new(self.class, code);
        let mut failed_at = None;
        uses.in_code(code, |found| {
            if failed_at == Some(found.pc) || self.linked[usize::from(found.index)] == found.opcode {
                return;
            }
            let linked = self.link(uses, &found, name);
            for effect in self.effects.drain(..) {
                if on_effect(found.pc, effect).is_err() {
                    self.linked[usize::from(found.index)] = opcode::NOP;
                }
            }
            let Err(fault) = linked else { return };
            if self.is_harmless(fault.finding(), &found, number) {
                return;
            }
            failed_at = Some(found.pc);
            let fault = self.as_thrown(fault, code, found.pc);
            findings.push(handlers.judge(fault.at_instruction(self.class, number, found.pc)));
        });
    }

    fn is_harmless(&self, finding: &Finding, found: &Use, method: usize) -> bool {
        // The verifier loads the class that a handler catches, so it has told of a missing one.
        if found.opcode == opcode::ATHROW && finding.cause == Cause::MissingClass {
            return true;
        }
        // javac gives an abstract class bridges to abstract methods, and overrides those in each subclass.
        let is_bridge = self.class.methods[method].access_flags & ACC_BRIDGE != 0;
        is_bridge && !self.this.header.is_concrete() && finding.jvm_error() == Some(JvmError::AbstractMethod)
    }

    /// The error as the instruction at `pc` throws it.
    fn as_thrown(&self, fault: Fault, code: &Code, pc: u32) -> Fault {
        let is_call_site = code.code.get(pc as usize) == Some(&opcode::INVOKEDYNAMIC);
        let is_wrapped =
            is_call_site && self.resolver.jvm().for_class(self.class.version).wraps_call_site_errors();
        match fault.finding().verdict {
            Verdict::Throws { section, .. } if is_wrapped => {
                fault.breaking(section, JvmError::BootstrapMethod)
            }
            _ => fault,
        }
    }

    /// `user` is the name of the method that the use is in.
    fn link(&mut self, uses: &Uses<'c, 'a>, found: &Use<'a>, user: &[u8]) -> Result<(), Fault> {
        match found.what {
            Used::String(_) => {}
            Used::Class(name) if found.opcode == NEW => self.instantiate(name)?,
            Used::Class(name) => _ = self.class(name)?,
            // A dynamic constant or a call site has more to it under the same index, so these are not kept.
            Used::Descriptor(descriptor) => {
                self.descriptor(descriptor)?;
                match self.class.pool.tag(found.index) {
                    Some(Tag::Dynamic) => return self.bootstrap(uses, found),
                    Some(Tag::InvokeDynamic) => return Ok(()),
                    _ => {}
                }
            }
            Used::CallSite => return self.bootstrap(uses, found),
            Used::Member(member) => {
                let resolved = self.member(found, member)?;
                if is_final_write(found, &resolved) {
                    // The answer depends on the method, so it is not kept.
                    return self.write_final(found.opcode, member, &resolved, user);
                }
            }
            Used::Handle(member) => {
                let resolved = self.member(found, member)?;
                if is_final_write(found, &resolved) {
                    return Err(unfit_member(
                        JvmError::IllegalAccess,
                        "5.4.3.5",
                        member,
                        &resolved,
                        "is final",
                    ));
                }
                self.descriptor(member.descriptor)?;
                if found.opcode == NEW {
                    self.check_constructor_handle(member, &resolved)?;
                    self.instantiate(member.class)?;
                }
            }
        }
        self.linked[usize::from(found.index)] = found.opcode;
        Ok(())
    }

    fn class(&mut self, name: &[u8]) -> Result<Arc<Class>, Fault> {
        if let Some(known) = self.classes.get(&std::ptr::from_ref(name)) {
            return Ok(known.clone());
        }
        let class = self
            .resolver
            .class(&self.this, name)
            .map_err(|it| Fault::unresolved(it, Subject::class(name)))?;
        self.classes.insert(name, class.clone());
        Ok(class)
    }

    /// Making a `MethodType` resolves each class in it (JVMS 5.4.3.5).
    fn descriptor(&mut self, descriptor: &[u8]) -> Result<(), Fault> {
        classes_in(descriptor).try_for_each(|name| self.class(name).map(drop))
    }

    fn instantiate(&mut self, name: &[u8]) -> Result<(), Fault> {
        let class = self.class(name)?;
        if !class.header.is_concrete() {
            let problem = if class.header.is_interface() { "is an interface" } else { "is abstract" };
            let problem = format!("{problem}, and cannot be instantiated");
            return Err(Fault::unfit_class(JvmError::Instantiation, "6.5", name, &problem));
        }
        if !class.is_trusted() {
            self.effects.extend([Effect::Initializes(class.clone()), Effect::Instantiates(class)]);
        }
        Ok(())
    }

    /// A subclass may call a protected constructor of another package, but may make no object with it.
    fn check_constructor_handle(&self, constructor: MemberRef, resolved: &Resolved) -> Result<(), Fault> {
        if resolved.flags & ACC_PROTECTED == 0 || resolved.class.home.has_package_of(self.this.home) {
            return Ok(());
        }
        Err(unfit_member(JvmError::IllegalAccess, "5.4.3.5", constructor, resolved, "is protected"))
    }

    fn bootstrap(&mut self, uses: &Uses<'c, 'a>, found: &Use<'a>) -> Result<(), Fault> {
        let Some(bootstrap) = uses.bootstrap_of(found) else { return Ok(()) };
        let checker = BootstrapChecker { resolver: self.resolver, this: &self.this };
        if let Some(lambda) = checker.check(&bootstrap)? {
            let interface = self.class(lambda.interface)?;
            self.effects.push(Effect::MakesLambda(interface, lambda.into()));
        }
        Ok(())
    }

    fn member(&mut self, found: &Use, member: MemberRef<'a>) -> Result<Resolved, Fault> {
        let named = self.class(member.class)?;
        let to_fault = |unresolved| Fault::unresolved(unresolved, Subject::member(member));
        let resolved = self.resolver.member(&self.this, &named, member).map_err(to_fault)?;
        let wants_static = matches!(found.opcode, GETSTATIC | PUTSTATIC | INVOKESTATIC);
        if wants_static != (resolved.flags & ACC_STATIC != 0) {
            let problem = if wants_static { "is not static" } else { "is static" };
            // For a handle of a field it is `java.lang.invoke` that notices, and takes it for a matter of access.
            let is_field_handle =
                matches!(found.what, Used::Handle(_)) && !member.descriptor.starts_with(b"(");
            let error =
                if is_field_handle { JvmError::IllegalAccess } else { JvmError::IncompatibleClassChange };
            return Err(unfit_member(error, "6.5", member, &resolved, problem));
        }
        if wants_static && !resolved.class.is_trusted() {
            self.effects.push(Effect::Initializes(resolved.class.clone()));
        } else if found.opcode == INVOKESPECIAL && member.name != b"<init>" {
            self.call_special(&named, member, &resolved).map_err(to_fault)?;
        }
        if resolve::signature_polymorphic(&named, member.name).is_some() {
            self.descriptor(member.descriptor)?;
        } else if member.tag != Tag::Fieldref {
            self.note_call(found, member, &resolved);
        }
        Ok(resolved)
    }

    fn note_call(&mut self, found: &Use, method: MemberRef<'a>, resolved: &Resolved) {
        if !resolved.class.is_trusted() {
            if resolved.flags & ACC_NATIVE != 0 {
                let is_virtual = found.is_virtual_call();
                self.effects.push(Effect::CallsNative { method, resolved: resolved.clone(), is_virtual });
            }
        } else if found.opcode != INVOKESPECIAL
            && let Some(fault) =
                self.throwing_methods.and_then(|it| it.check(&resolved.class, method, self.resolver))
        {
            self.effects.push(Effect::Throws(fault));
        }
    }

    /// `invokespecial` needs no receiver to select its method.
    fn call_special(&self, named: &Arc<Class>, method: MemberRef, resolved: &Resolved) -> Resolution<()> {
        let is_other = named.id != self.this.id;
        if named.header.is_interface()
            && is_other
            && !self.this.header.interfaces().any(|it| it == method.class)
        {
            let problem = "is called with `invokespecial`, but is no direct superinterface";
            return Err(Unresolved::of_class(
                JvmError::IncompatibleClassChange,
                "6.5",
                method.class,
                problem,
            ));
        }
        let is_super_call = is_other && self.this.is_subclass_of(named);
        let start = self.this.superclass().filter(|_| is_super_call).unwrap_or(named);
        let key = MemberKey::of(method);
        let selected = match start.declaring(key) {
            Some(own) if own.flags & ACC_ABSTRACT != 0 => Err(Unselected::Abstract(own)),
            Some(own) => Ok(own),
            None => resolve::select(start, resolved, key),
        };
        match (selected, &start.gap) {
            (Ok(_), _) => Ok(()),
            (_, Some(gap)) => Err(gap.into()),
            (Err(Unselected::Abstract(found)), _) => {
                let declared = MemberRef { class: found.class.name(), ..method };
                Err(Unresolved::of_member(JvmError::AbstractMethod, "6.5", declared, "is abstract"))
            }
            (Err(Unselected::Conflict(one, other)), _) => {
                let inherited = MemberRef { class: start.name(), ..method };
                let problem = super::latent::conflict(&one, &other);
                Err(Unresolved::of_member(JvmError::IncompatibleClassChange, "6.5", inherited, &problem))
            }
        }
    }

    fn write_final(
        &self,
        opcode: u8,
        field: MemberRef,
        resolved: &Resolved,
        user: &[u8],
    ) -> Result<(), Fault> {
        let initializer = if opcode == PUTSTATIC { "<clinit>" } else { "<init>" };
        let problem = if resolved.class.id != self.this.id {
            "is final, and is written by another class".into()
        } else if self.class.version.major >= FINAL_FIELDS_ARE_STRICT && user != initializer.as_bytes() {
            format!("is final, and is written outside {initializer}")
        } else {
            return Ok(());
        };
        Err(unfit_member(JvmError::IllegalAccess, "6.5", field, resolved, &problem))
    }
}

fn is_final_write(found: &Use, field: &Resolved) -> bool {
    matches!(found.opcode, PUTFIELD | PUTSTATIC) && field.flags & ACC_FINAL != 0
}

/// The culprit is the declaration, and the target the reference.
fn unfit_member(
    error: JvmError,
    section: &'static str,
    member: MemberRef,
    resolved: &Resolved,
    problem: &str,
) -> Fault {
    let declared = MemberRef { class: resolved.class.name(), ..member };
    Fault::unresolved(Unresolved::of_member(error, section, declared, problem), Subject::member(member))
}

//! What `LambdaMetafactory` demands of a lambda or a method reference.

use super::conversion::type_of_class;
use super::{Bootstrap, BootstrapChecker, SECTION, StaticArgument, unfit_class, unfit_member};
use crate::classfile::MemberRef;
use crate::classfile::descriptor::{MethodDescriptor, class_of, java_type};
use crate::classfile::flags::ACC_PROTECTED;
use crate::classfile::opcode::{INVOKEINTERFACE, INVOKESPECIAL, INVOKESTATIC, INVOKEVIRTUAL, NEW};
use crate::jvm::finding::{Fault, Result};
use crate::jvm::resolve::spelling;
use crate::jvm::{Jvm, JvmError};

pub(crate) const FACTORY: &[u8] = b"java/lang/invoke/LambdaMetafactory";

/// The flags of `altMetafactory` that announce more arguments.
const FLAG_MARKERS: i32 = 2;
const FLAG_BRIDGES: i32 = 4;

const VOID: &[u8] = b"V";

impl Jvm {
    /// From 9 on, a lambda's parameters must be subtypes of those of the method that it implements.
    fn checks_parameters_of_lambda(self) -> bool {
        self.release() >= 9
    }
}

/// What the factory makes: a class that implements `interface` with methods of one name.
pub(crate) struct Lambda<'a> {
    pub interface: &'a [u8],
    pub name: &'a [u8],
    /// That of the interface's method, and then those of its bridges.
    pub descriptors: Vec<&'a [u8]>,
    /// More interfaces to implement.
    pub markers: Vec<&'a [u8]>,
    /// Its parameters are the values that the lambda captures.
    site: MethodDescriptor<'a>,
    /// The interface's method, with the type arguments filled in.
    instantiated: MethodDescriptor<'a>,
    implementation: MemberRef<'a>,
    /// The instruction that the handle of the implementation behaves as.
    opcode: u8,
}

pub(crate) fn has_known_arguments(bootstrap: &Bootstrap) -> bool {
    let is_dynamic = |argument: &StaticArgument| matches!(argument, StaticArgument::Dynamic);
    bootstrap.descriptor.starts_with(b"(") && !bootstrap.arguments.iter().any(is_dynamic)
}

impl<'a> Lambda<'a> {
    /// All that its class implements directly.
    pub(crate) fn interfaces(&self) -> Vec<&'a [u8]> {
        [&[self.interface], &self.markers[..]].concat()
    }

    /// `None` for another bootstrap method, and for arguments that the factory does not take.
    pub(crate) fn of(bootstrap: &Bootstrap<'a>) -> Option<Lambda<'a>> {
        use StaticArgument::{Class, Handle, Integer, MethodType};
        if bootstrap.method.class != FACTORY {
            return None;
        }
        let (first, mut rest) = bootstrap.arguments.split_first_chunk()?;
        let &[MethodType(erased), Handle(opcode, implementation), MethodType(instantiated)] = first else {
            return None;
        };
        let mut markers = Vec::new();
        let mut descriptors = vec![erased];
        if bootstrap.method.name == b"altMetafactory" {
            let &Integer(flags) = rest.split_off_first()? else { return None };
            for marker in counted_arguments(&mut rest, flags & FLAG_MARKERS != 0)? {
                let &Class(marker) = marker else { return None };
                markers.push(marker);
            }
            for bridge in counted_arguments(&mut rest, flags & FLAG_BRIDGES != 0)? {
                let &MethodType(bridge) = bridge else { return None };
                descriptors.push(bridge);
            }
        } else if !rest.is_empty() {
            return None;
        }
        let site = MethodDescriptor::parse(bootstrap.descriptor)?;
        let instantiated = MethodDescriptor::parse(instantiated)?;
        let interface = class_of(site.return_type)?;
        Some(Lambda {
            interface,
            name: bootstrap.name,
            descriptors,
            markers,
            site,
            instantiated,
            implementation,
            opcode,
        })
    }

    /// `problem` continues the name of the implementation.
    fn refusal(&self, problem: &str) -> Fault {
        unfit_member(JvmError::BootstrapMethod, self.implementation, problem)
    }

    fn mismatch(&self, from: &[u8], to: &[u8]) -> Fault {
        match (class_of(from), class_of(to)) {
            (Some(from), Some(to)) => {
                unfit_class(from, &format!("is no subtype of {}, as a lambda needs", spelling(to)))
            }
            _ => self.refusal(&format!(
                "is a lambda that would have to turn {} into {}",
                java_type(from),
                java_type(to)
            )),
        }
    }
}

/// Takes a count and that many arguments, if they are announced.
fn counted_arguments<'s, 'a>(
    rest: &mut &'s [StaticArgument<'a>],
    are_announced: bool,
) -> Option<&'s [StaticArgument<'a>]> {
    if !are_announced {
        return Some(&[]);
    }
    let &StaticArgument::Integer(count) = rest.split_off_first()? else { return None };
    rest.split_off(..usize::try_from(count).ok()?)
}

impl BootstrapChecker<'_> {
    pub(super) fn check_lambda(&self, lambda: &Lambda) -> Result {
        let is_call =
            matches!(lambda.opcode, INVOKEVIRTUAL | INVOKEINTERFACE | INVOKESPECIAL | INVOKESTATIC | NEW);
        let Some(implementation) =
            MethodDescriptor::parse(lambda.implementation.descriptor).filter(|_| is_call)
        else {
            return Err(lambda.refusal("cannot be the code of a lambda"));
        };
        self.check_lambda_parameters(lambda, &implementation)?;
        self.check_lambda_result(lambda, &implementation)?;
        for descriptor in lambda.descriptors.iter().filter_map(|it| MethodDescriptor::parse(it)) {
            self.check_implemented_method(lambda, &descriptor)?;
        }
        for &name in std::iter::once(&lambda.interface).chain(&lambda.markers) {
            let interface = self.class(name)?;
            if !interface.header.is_interface() {
                return Err(unfit_class(name, "is a class, so a lambda cannot implement it"));
            }
            if interface.header.is_sealed() {
                let problem = "is sealed, so a lambda cannot implement it";
                return Err(Fault::unfit_class(JvmError::IncompatibleClassChange, SECTION, name, problem));
            }
        }
        Ok(())
    }

    /// The implementation is given the captured values, and then the arguments of the call.
    fn check_lambda_parameters(&self, lambda: &Lambda, implementation: &MethodDescriptor) -> Result {
        let has_receiver = !matches!(lambda.opcode, INVOKESTATIC | NEW);
        let given_count = lambda.site.parameter_count + lambda.instantiated.parameter_count;
        let taken_count = usize::from(has_receiver) + implementation.parameter_count;
        if given_count != taken_count {
            return Err(
                lambda.refusal(&format!("takes {taken_count} values, but its lambda has {given_count}"))
            );
        }
        let mut given = lambda.site.parameters().chain(lambda.instantiated.parameters()).enumerate();
        if has_receiver && let Some((_, receiver)) = given.next() {
            self.check_lambda_receiver(lambda, receiver)?;
        }
        for ((number, from), to) in given.zip(implementation.parameters()) {
            let is_captured = number < lambda.site.parameter_count;
            if is_captured && from != to {
                let problem =
                    format!("takes a {}, but its lambda captures a {}", java_type(to), java_type(from));
                return Err(lambda.refusal(&problem));
            }
            if !self.is_convertible(from, to)? {
                return Err(lambda.mismatch(from, to));
            }
        }
        Ok(())
    }

    fn check_lambda_receiver(&self, lambda: &Lambda, receiver: &[u8]) -> Result {
        if class_of(receiver) == Some(self.this.name()) && lambda.implementation.class == self.this.name() {
            return Ok(());
        }
        let declaration = self.declaration(lambda.implementation)?;
        // The handle of a protected method of another package takes only objects of the class that has the handle.
        let is_restricted = declaration.flags & ACC_PROTECTED != 0
            && !declaration.class.home.has_package_of(self.this.home)
            && !lambda.implementation.class.starts_with(b"[");
        let wanted = if lambda.opcode == INVOKESPECIAL {
            declaration.class.name()
        } else if is_restricted && self.this.is_subclass(lambda.implementation.class) {
            self.this.name()
        } else {
            lambda.implementation.class
        };
        let wanted = type_of_class(wanted);
        if self.is_subtype(receiver, &wanted)? { Ok(()) } else { Err(lambda.mismatch(receiver, &wanted)) }
    }

    fn check_lambda_result(&self, lambda: &Lambda, implementation: &MethodDescriptor) -> Result {
        let expected = lambda.instantiated.return_type;
        let made = (lambda.opcode == NEW).then(|| type_of_class(lambda.implementation.class));
        let result = made.as_deref().unwrap_or(implementation.return_type);
        if expected == VOID || result != VOID && self.is_castable(result, expected)? {
            return Ok(());
        }
        Err(lambda.mismatch(result, expected))
    }

    /// `method` is that of the interface, or a bridge.
    fn check_implemented_method(&self, lambda: &Lambda, method: &MethodDescriptor) -> Result {
        if method.parameter_count != lambda.instantiated.parameter_count {
            return Err(
                lambda.refusal("is a lambda with another number of parameters than its interface's method")
            );
        }
        if self.resolver.jvm().checks_parameters_of_lambda() {
            for (from, to) in lambda.instantiated.parameters().zip(method.parameters()) {
                if !self.is_subtype(from, to)? {
                    return Err(lambda.mismatch(from, to));
                }
            }
        }
        let from = lambda.instantiated.return_type;
        let to = method.return_type;

        let fits = if from == VOID || to == VOID { from == to } else { self.is_convertible(from, to)? };
        if fits { Ok(()) } else { Err(lambda.mismatch(from, to)) }
    }
}

//! What a bootstrap method makes of its arguments, once they have all resolved (JVMS 5.4.3.6).
//!
//! Any bootstrap method must be able to take its arguments. For those of the JDK, the conditions that
//! their documentation states are checked too.

mod constants;
pub(super) mod conversion;
mod lambda;
mod language;

use std::sync::Arc;

pub(crate) use self::lambda::Lambda;
use crate::classfile::MemberRef;
use crate::classfile::descriptor::{MethodDescriptor, java_type};
use crate::classfile::flags::ACC_VARARGS;
use crate::classfile::opcode::INVOKESTATIC;
use crate::jvm::JvmError;
use crate::jvm::finding::{Fault, Result, Subject};
use crate::jvm::resolve::{Resolved, Resolver, Unresolved};
use crate::jvm::world::Class;

const SECTION: &str = "5.4.3.6";

const METHOD_TYPE: &[u8] = b"Ljava/lang/invoke/MethodType;";
const CLASS: &[u8] = b"Ljava/lang/Class;";

/// A constant that is passed to a bootstrap method.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StaticArgument<'a> {
    Integer(i32),
    /// A Long, Float or Double, by its field type.
    OtherNumber(&'static [u8]),
    String(&'a [u8]),
    Class(&'a [u8]),
    MethodType(&'a [u8]),
    /// With the instruction that it behaves as.
    Handle(u8, MemberRef<'a>),
    /// Its value is known only when it is computed.
    Dynamic,
}

/// A call site or a dynamic constant.
pub(crate) struct Bootstrap<'a> {
    pub method: MemberRef<'a>,
    /// The instruction that the handle of that method behaves as.
    pub opcode: u8,
    pub name: &'a [u8],
    /// A method descriptor for a call site, and a field descriptor for a constant.
    pub descriptor: &'a [u8],
    pub arguments: Vec<StaticArgument<'a>>,
}

/// Checks the call sites and dynamic constants of one class.
pub(crate) struct BootstrapChecker<'c> {
    pub resolver: &'c Resolver<'c>,
    pub this: &'c Arc<Class>,
}

impl BootstrapChecker<'_> {
    /// Gives the lambda that it makes, if it makes one.
    pub(crate) fn check<'a>(&self, bootstrap: &Bootstrap<'a>) -> Result<Option<Lambda<'a>>> {
        if let Some(lambda) = Lambda::of(bootstrap) {
            self.check_lambda(&lambda)?;
            return Ok(Some(lambda));
        }
        self.check_arguments(bootstrap)?;
        match bootstrap.method.class {
            lambda::FACTORY if lambda::has_known_arguments(bootstrap) => {
                return Err(refusal(bootstrap, "is given arguments of the wrong kinds"));
            }
            b"java/lang/invoke/StringConcatFactory" => self.check_concatenation(bootstrap)?,
            b"java/lang/runtime/ObjectMethods" => language::check_record_method(bootstrap)?,
            b"java/lang/runtime/SwitchBootstraps" => self.check_switch(bootstrap)?,
            b"java/lang/invoke/ConstantBootstraps" => self.check_constant(bootstrap)?,
            _ => {}
        }
        Ok(None)
    }

    /// The method is called as by `invokeWithArguments`.
    fn check_arguments(&self, bootstrap: &Bootstrap) -> Result {
        let descriptor = MethodDescriptor::parse(bootstrap.method.descriptor);
        let Some(descriptor) = descriptor.filter(|_| bootstrap.opcode == INVOKESTATIC) else { return Ok(()) };
        let mut parameters: Vec<&[u8]> = descriptor.parameters().collect();
        // A JVM passes a lookup, a name and a type before the static arguments.
        let of_type = if bootstrap.descriptor.starts_with(b"(") { METHOD_TYPE } else { CLASS };
        let leading = [b"Ljava/lang/invoke/MethodHandles$Lookup;", conversion::STRING, of_type].map(Some);
        let count = leading.len() + bootstrap.arguments.len();
        let is_varargs = self.declaration(bootstrap.method)?.flags & ACC_VARARGS != 0;
        if is_varargs
            && parameters.len() <= count + 1
            && let Some(element) = parameters.last().and_then(|last| last.strip_prefix(b"["))
        {
            parameters.pop();
            parameters.resize(count, element);
        }
        if parameters.len() != count {
            let problem = format!("takes {} arguments, but is given {count}", parameters.len());
            return Err(refusal(bootstrap, &problem));
        }
        let arguments = leading.into_iter().chain(bootstrap.arguments.iter().map(StaticArgument::field_type));
        for (argument, parameter) in arguments.zip(parameters) {
            if let Some(given) = argument
                && !self.is_convertible(given, parameter)?
            {
                let problem =
                    format!("takes a {}, but is given a {}", java_type(parameter), java_type(given));
                return Err(refusal(bootstrap, &problem));
            }
        }
        Ok(())
    }

    fn class(&self, name: &[u8]) -> Result<Arc<Class>> {
        self.resolver.class(self.this, name).map_err(|it| Fault::unresolved(it, Subject::class(name)))
    }

    fn declaration(&self, member: MemberRef) -> Result<Resolved> {
        let named = self.class(member.class)?;
        let resolved = self.resolver.member(self.this, &named, member);
        resolved.map_err(|it| Fault::unresolved(it, Subject::member(member)))
    }
}

impl StaticArgument<'_> {
    fn field_type(&self) -> Option<&'static [u8]> {
        match self {
            StaticArgument::Integer(_) => Some(b"I"),
            StaticArgument::OtherNumber(field_type) => Some(field_type),
            StaticArgument::String(_) => Some(conversion::STRING),
            StaticArgument::Class(_) => Some(CLASS),
            StaticArgument::MethodType(_) => Some(METHOD_TYPE),
            StaticArgument::Handle(..) => Some(b"Ljava/lang/invoke/MethodHandle;"),
            StaticArgument::Dynamic => None,
        }
    }
}

/// `problem` continues the name of the bootstrap method.
fn refusal(bootstrap: &Bootstrap, problem: &str) -> Fault {
    unfit_member(JvmError::BootstrapMethod, bootstrap.method, problem)
}

fn unfit_member(error: JvmError, member: MemberRef, problem: &str) -> Fault {
    Fault::unresolved(Unresolved::of_member(error, SECTION, member, problem), Subject::member(member))
}

fn unfit_class(class: &[u8], problem: &str) -> Fault {
    Fault::unfit_class(JvmError::BootstrapMethod, SECTION, class, problem)
}

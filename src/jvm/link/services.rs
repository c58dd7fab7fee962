//! What `ServiceLoader` throws for the providers of a service.

use std::sync::Arc;

use super::codes::BAD_SERVICE;
use super::reflection::{ReflectedMembers, load_types};
use crate::classfile::descriptor::class_of;
use crate::classfile::flags::{ACC_PUBLIC, ACC_STATIC};
use crate::classfile::names::dotted;
use crate::jvm::JvmError;
use crate::jvm::finding::{Cause, Fault, Result, Subject};
use crate::jvm::resolve::{Provider, Resolver, Unresolved, spelling};
use crate::jvm::world::{Class, Declared};
use crate::text::mutf8;

/// Why the code of `user` gets no `ServiceLoader`.
pub(crate) fn check_service_user(user: &Class, service: &Class, resolver: &Resolver) -> Result {
    let name = spelling(service.name());
    if let Some(module) = user.home.module.map(|module| &resolver.world().modules()[module].descriptor)
        && !module.is_automatic
        && !module.uses.contains(&name)
    {
        let message = format!("the module {} does not declare that it uses {name}", module.name);
        let help = format!("add `uses {};` to its module-info", dotted(&name));
        return Err(configuration_error(service.name(), message).help(help));
    }
    Ok(())
}

/// A fault for each provider that cannot be made.
pub(crate) fn check_providers(service: &Arc<Class>, resolver: &Resolver) -> Vec<Fault> {
    let providers = resolver.providers(&spelling(service.name()));
    providers.iter().filter_map(|provider| check_provider(provider, service, resolver).err()).collect()
}

/// The method that makes the objects of a provider in place of its constructor. Only an explicit module has one.
pub(crate) fn factory_method<'c>(provider: &'c Class, resolver: &Resolver) -> Option<Declared<'c>> {
    const FLAGS: u16 = ACC_PUBLIC | ACC_STATIC;
    let module = &resolver.world().modules()[provider.home.module?];
    let mut methods = provider.header.members_named(b"provider");
    methods.find(|it| {
        !module.descriptor.is_automatic && it.flags & FLAGS == FLAGS && it.descriptor.starts_with(b"()")
    })
}

fn check_provider(provider: &Provider, service: &Arc<Class>, resolver: &Resolver) -> Result {
    let name = mutf8::encode(&provider.class);
    let unfit = |problem: &str| {
        let message = format!("the provider {} of {} {problem}", provider.class, spelling(service.name()));
        configuration_error(&name, message)
    };
    let class = match resolver.load(&name) {
        Ok(class) => class,
        Err(Unresolved::Missing { class }) if *class == *name => {
            let is_listed = provider.module.is_none();
            let file = format!("META-INF/services/{}", dotted(&spelling(service.name())));
            let fault = unfit("is not found").unless(&name);
            return Err(if is_listed { fault.note(format!("{file} names it")) } else { fault });
        }
        Err(unresolved) => {
            let fault = Fault::unresolved(unresolved, Subject::class(&name));
            // On the class path, the error of loading comes through as it is.
            return Err(if provider.module.is_some() { wrapped(fault) } else { fault });
        }
    };
    if class.header.flags & ACC_PUBLIC == 0 {
        return Err(unfit("is not public"));
    }
    if let Some(factory) = factory_method(&class, resolver) {
        let result = class_of(&factory.descriptor[b"()".len()..]);
        // A class that is missing is a finding where the factory uses it.
        let fits = |name| {
            resolver.find_for(&class, name).is_none_or(|it| it.gap.is_some() || it.is_subtype_of(service))
        };
        return if result.is_some_and(fits) {
            Ok(())
        } else {
            Err(unfit("has a `provider()` that gives no subtype of it"))
        };
    }
    if class.gap.is_none() && !class.is_subtype_of(service) {
        return Err(unfit("is no subtype of it"));
    }
    load_types(&class, ReflectedMembers::PublicConstructors, "ServiceLoader", resolver).map_err(wrapped)?;
    if !class.header.is_concrete() {
        return Err(unfit("is abstract"));
    }
    if class.header.member_flags(b"<init>", b"()V").is_none_or(|flags| flags & ACC_PUBLIC == 0) {
        return Err(unfit("has no public constructor without parameters"));
    }
    Ok(())
}

fn configuration_error(class: &[u8], message: String) -> Fault {
    Fault::thrown(
        JvmError::ServiceConfiguration,
        Cause::CannotStart,
        Subject::class(class),
        BAD_SERVICE,
        message,
    )
}

fn wrapped(fault: Fault) -> Fault {
    fault.breaking("", JvmError::ServiceConfiguration)
}

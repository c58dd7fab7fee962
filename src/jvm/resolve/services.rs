//! The providers that `ServiceLoader` finds.

use super::Resolver;
use crate::classfile::names::{dotted, internal_form, package_of};
use crate::jvm::modules::ModuleId;

/// A class that is named as the provider of a service. It need not exist.
#[derive(Clone, Debug)]
pub(crate) struct Provider {
    /// With slashes.
    pub class: String,
    /// The module whose `provides` names it. `None` for a line below `META-INF/services`.
    pub module: Option<ModuleId>,
}

impl Resolver<'_> {
    /// Those of a service such as `java/sql/Driver`, apart from the JDK's own.
    pub(crate) fn providers(&self, service: &str) -> Vec<Provider> {
        let world = self.world();
        let mut providers = Vec::new();
        let modules = world.modules();
        // A module that does not read the service's is passed over.
        let reads_service = |id| modules.reads(Some(id), modules.owner(package_of(service)));
        for (id, module) in modules.resolved().filter(|&(id, module)| !module.is_in_jdk && reads_service(id))
        {
            let provisions =
                module.descriptor.provides.iter().filter(|provision| provision.service == service);
            let classes = provisions.flat_map(|provision| &provision.providers);
            providers.extend(classes.map(|class| Provider { class: class.clone(), module: Some(id) }));
        }
        let path = format!("META-INF/services/{}", dotted(service));
        for loader in world.visible_loaders(self.loader) {
            let listed =
                world.loader(loader).source.resources(&path).into_iter().flat_map(|it| provider_names(&it));
            // A class of a named module is a provider only by that module's word.
            let unnamed = listed.filter(|class| modules.owner(package_of(class)).is_none());
            providers.extend(unnamed.map(|class| Provider { class, module: None }));
        }
        providers
    }
}

/// The classes that a file below `META-INF/services` names, with slashes.
pub(crate) fn provider_names(file: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(file);
    let lines = text.split(['\n', '\r']).filter_map(|line| line.split('#').next()).map(str::trim);
    lines.filter(|name| !name.is_empty()).map(internal_form).collect()
}

//! The classes at which an application starts, and what is wrong with them.

use std::sync::Arc;

use super::LinkOptions;
use super::driver::{ApplicationClasses, ClassLocation, LocatedFinding, input_classes};
use crate::classfile::ClassFile;
use crate::classfile::names::internal_form;
use crate::jvm::Resolver;
use crate::jvm::codes::CLASS_NOT_FOUND;
use crate::jvm::finding::{Fault, Result as Checked};
use crate::jvm::link::Roots;
use crate::jvm::link::start::{self, MainMethod};
use crate::jvm::world::{Class, LoaderId};
use crate::text::{Diagnostic, Location, mutf8};

/// Names may have dots or slashes.
#[derive(Default)]
pub(crate) struct EntryClasses {
    /// Where the user has the search start. It is an error of the user if one is missing.
    from: Vec<String>,
    from_inputs: bool,
    /// What the launcher starts. It is a finding if one is missing.
    pub main_class: Option<String>,
    pub agent_classes: Vec<String>,
    pub launcher_agent: Option<String>,
    /// Whether those start the search. Otherwise only a manifest says that they might be run.
    pub is_launched: bool,
    pub components: Vec<WarComponent>,
}

/// A servlet, a filter or a listener.
pub(crate) struct WarComponent {
    pub loader: LoaderId,
    pub class: String,
    /// The file that declares it.
    pub declared_in: String,
}

struct EntryFinder<'a, C> {
    classes: &'a C,
    resolver: &'a Resolver<'a>,
    findings: Vec<LocatedFinding>,
}

impl EntryClasses {
    pub(crate) fn of(options: &LinkOptions) -> EntryClasses {
        EntryClasses {
            from: options.from.clone(),
            from_inputs: options.from_inputs,
            ..EntryClasses::default()
        }
    }

    /// Whether only what a search reaches is judged, and not all of the inputs.
    pub(crate) fn has_roots(&self) -> bool {
        self.is_launched || self.from_inputs || !self.from.is_empty()
    }

    /// Where a search starts, if there is to be one, and why the launcher would not get that far.
    pub(crate) fn find(
        &self,
        classes: &impl ApplicationClasses,
        resolver: &Resolver,
    ) -> Result<(Option<Roots>, Vec<LocatedFinding>), Box<Diagnostic>> {
        let mut finder = EntryFinder { classes, resolver, findings: Vec::new() };
        let mut roots = Roots::default();
        if let Some(name) = &self.main_class {
            roots.programs = finder.launched(name, "main class", start::check_main_class);
        }
        let agents = self.agent_classes.iter().map(|name| (name, start::PREMAIN));
        let launcher_agent = self.launcher_agent.iter().filter(|_| resolver.jvm().has_launcher_agents());
        for (name, method) in agents.chain(launcher_agent.map(|name| (name, start::AGENTMAIN))) {
            let check = |class: &Arc<Class>, resolver: &Resolver| start::check_agent(class, method, resolver);
            roots.agents.extend(finder.launched(name, "agent", check));
        }
        if !self.is_launched {
            roots = Roots::default();
        }
        for name in &self.from {
            roots.programs.extend(finder.chosen(name)?);
        }
        if self.from_inputs {
            roots.libraries = input_classes(classes, resolver);
        }
        roots.components.extend(self.components.iter().filter_map(|component| finder.deployed(component)));
        let is_searched = self.has_roots() || !roots.components.is_empty();
        Ok((is_searched.then_some(roots), finder.findings))
    }
}

impl<C: ApplicationClasses> EntryFinder<'_, C> {
    /// Each war may have its own.
    fn classes_named(&self, name: &[u8]) -> Vec<Arc<Class>> {
        let mut found: Vec<Arc<Class>> = Vec::new();
        for loader in self.classes.loaders() {
            let class = self.resolver.world().find(loader, name);
            found.extend(class.filter(|class| found.iter().all(|other| other.id != class.id)));
        }
        found
    }

    fn launched(
        &mut self,
        name: &str,
        role: &str,
        check: impl Fn(&Arc<Class>, &Resolver) -> Checked,
    ) -> Vec<Arc<Class>> {
        let name = internal_name(name);
        let found = self.classes_named(&name);
        if found.is_empty() {
            self.report(None, start::not_found(&name, role, self.resolver));
        }
        for class in &found {
            if let Err(fault) = check(class, self.resolver) {
                self.report(Some(class), fault);
            }
        }
        found
    }

    fn deployed(&mut self, component: &WarComponent) -> Option<Arc<Class>> {
        let name = internal_name(&component.class);
        let resolver = self.resolver.for_loader(component.loader);
        let Some(class) = resolver.find(&name) else {
            let file = component.declared_in.clone();
            let fault = start::not_found(&name, "servlet, filter or listener", &resolver);
            self.findings
                .push(LocatedFinding::new(ClassLocation { jar: file.clone(), file }.into(), fault.into()));
            return None;
        };
        if let Err(fault) = start::check_web_component(&class, &resolver) {
            self.report(Some(&class), fault);
        }
        Some(class)
    }

    fn chosen(&mut self, name: &str) -> Result<Vec<Arc<Class>>, Box<Diagnostic>> {
        let found = self.classes_named(&internal_name(name));
        if found.is_empty() {
            let message = format!("the class {name}, where the search is to start, is not found");
            return Err(Diagnostic::error(CLASS_NOT_FOUND, Location::Whole, message).into());
        }
        for class in &found {
            if let Some(main) = MainMethod::of(class)
                && let Err(fault) = start::check_search_for_main(class, &main, self.resolver)
            {
                self.report(Some(class), fault);
            }
        }
        Ok(found)
    }

    fn report(&mut self, class: Option<&Class>, mut fault: Fault) {
        let bytes = class.and_then(|class| self.resolver.file_of(class)).unwrap_or_default();
        if let Ok(file) = ClassFile::read(&bytes) {
            fault = fault.at_class(&file);
        }
        self.findings.push(LocatedFinding::new(self.classes.locate(class).into(), fault.into()));
    }
}

fn internal_name(name: &str) -> Vec<u8> {
    mutf8::encode(&internal_form(name))
}

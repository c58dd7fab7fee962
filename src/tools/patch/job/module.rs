//! Keeps the descriptor of a modular jar right (JVMS 4.7.25 and 4.7.26).
//!
//! On a module path, Java finds a class only in a package that ModulePackages lists. Without that
//! attribute it lists the jar, and then fails on a class in no package, and on an exported package
//! that has no file. Code can use only the modules that its own module reads.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::PatchRun;
use crate::classfile::attribute::{AttributeKind, ModulePackages};
use crate::classfile::draft::{Body, ClassDraft, EncodeOptions, PoolBuilder, encode};
use crate::classfile::names::package_of;
use crate::classfile::{ClassFile, Tag};
use crate::jvm::Resolver;
use crate::jvm::link::uses::{Used, Uses, methods_with_code};
use crate::jvm::modules::ModuleDescriptor;
use crate::jvm::resolve::{element_class, spelling};
use crate::text::{Diagnostic, Diagnostics, Location, mutf8};
use crate::tools::patch::codes::OUTSIDE_MODULE;
use crate::tools::patch::edit::{EditChange, PatchEdit};

const DESCRIPTOR: &str = "module-info";

/// What a run does to the packages of one jar.
#[derive(Default)]
struct PackageChanges {
    /// Those that have gained a class.
    filled: BTreeSet<String>,
    /// Those that have lost their last class.
    emptied: BTreeSet<String>,
    /// Those whose classes the new code uses, and the old code of its class did not.
    newly_used: BTreeSet<String>,
}

impl PatchRun<'_> {
    pub(super) fn update_module_descriptors(&mut self) {
        let descriptors = self.copies(DESCRIPTOR);
        if descriptors.is_empty() {
            return;
        }
        let changes = self.package_changes();
        for place in descriptors {
            if let Some(changes) = changes.get(jar_of(&self.stored[place].path)) {
                self.update_descriptor(place, changes);
            }
        }
    }

    /// By jar.
    fn package_changes(&self) -> BTreeMap<String, PackageChanges> {
        let mut all: BTreeMap<String, PackageChanges> = BTreeMap::new();
        for (path, class) in &self.touched {
            let changes = all.entry(jar_of(path).into()).or_default();
            let Some(Ok(new)) = class.new.as_deref().map(ClassFile::read) else {
                let removed =
                    class.place().map(|place| &self.stored[place].name).filter(|name| *name != DESCRIPTOR);
                changes.emptied.extend(removed.map(|name| package_of(name).into()));
                continue;
            };
            if class.is_whole && new.module_name().is_none() {
                changes.filled.insert(package_of(&spelling(new.name().unwrap_or_default())).into());
            }
            let used_before = class.old().map(used_packages).unwrap_or_default();
            changes.newly_used.extend(used_packages(new.bytes).difference(&used_before).cloned());
        }
        for (place, class) in self.stored.iter().enumerate() {
            if let Some(changes) = all.get_mut(jar_of(&class.path))
                && !changes.emptied.is_empty()
                && !self.is_removed(place)
            {
                changes.emptied.remove(package_of(&class.name));
            }
        }
        for changes in all.values_mut() {
            changes.emptied.retain(|package| !changes.filled.contains(package));
        }
        all
    }

    fn update_descriptor(&mut self, place: usize, changes: &PackageChanges) -> Option<()> {
        let bytes = match self.touched.get(&self.stored[place].path) {
            Some(touched) => touched.new.clone()?,
            None => self.target.read(place).ok()?,
        };
        let module = ModuleDescriptor::read(&bytes)?;
        let name = &module.name;
        if changes.filled.contains("") {
            self.refuse_in_module(
                place,
                format!("the module {name} cannot have a class that is in no package"),
            );
        }
        let granted: BTreeSet<&String> =
            module.exports.iter().chain(&module.opens).map(|it| &it.package).collect();
        for package in changes.emptied.iter().filter(|package| granted.contains(package)) {
            self.refuse_in_module(
                place,
                format!("the module {name} exports or opens {package}, which would have no class"),
            );
        }
        if !self.options.no_verify {
            self.check_readability(place, &module, &changes.newly_used);
        }
        if !module.lists_packages {
            return None;
        }

        let mut packages = module.packages.clone();
        let mut notes = Vec::new();
        // A package that stays listed would still clash with the same package in another module.
        for package in changes.emptied.iter().filter(|package| !granted.contains(package)) {
            if packages.remove(package) {
                notes.push(format!("no longer lists {package}"));
            }
        }
        for package in changes.filled.iter().filter(|package| !package.is_empty()) {
            if packages.insert(package.clone()) {
                notes.push(format!("now lists {package}"));
            }
        }
        if !notes.is_empty() {
            let edit =
                PatchEdit::of_class(EditChange::Changed, DESCRIPTOR.as_bytes(), &self.stored[place].path);
            self.edits.push(edit.with_notes(&notes));
            match with_packages(&ClassFile::read(&bytes).ok()?, &packages) {
                Ok(new) => _ = self.replace(place, &bytes, Some(new)),
                Err(error) => self.report(Some(place), *error),
            }
        }
        Some(())
    }

    /// Refuses new code that uses a module of the JDK or the module path which `module` does not read.
    fn check_readability(&mut self, descriptor: usize, module: &ModuleDescriptor, used: &BTreeSet<String>) {
        let resolver = Resolver::new(&[], self.target.hierarchy(None));
        let graph = resolver.world().modules();
        // The target is no root of the graph, so what it may require need not be resolved.
        let at_hand: HashMap<_, _> =
            graph.observable().iter().rev().map(|it| (it.name(), &it.descriptor)).collect();
        let read = modules_read_by(module, &at_hand);
        let mut owners = HashMap::new();
        for other in graph.observable().iter().map(|it| &it.descriptor).chain([module]) {
            for package in &other.packages {
                let owner = owners.entry(package.as_str()).or_insert(other.name.as_str());
                if read.contains(other.name.as_str()) {
                    *owner = &other.name;
                }
            }
        }
        let owner = |package: &str| owners.get(package).copied();
        let mut unread: BTreeSet<&str> = used.iter().filter_map(|package| owner(package)).collect();
        unread.retain(|name| !read.contains(name));
        // A module that is not at hand may pass another on. The jar's old code shows which.
        if !unread.is_empty() && read.iter().any(|name| *name != module.name && !at_hand.contains_key(name)) {
            let jar = jar_of(&self.stored[descriptor].path);
            for place in (0..self.stored.len()).filter(|&place| jar_of(&self.stored[place].path) == jar) {
                let packages = used_packages(&self.target.read(place).unwrap_or_default());
                for name in packages.iter().filter_map(|package| owner(package)) {
                    unread.remove(name);
                }
            }
        }
        for name in unread {
            let message =
                format!("the new code uses {name}, which the module {} does not require", module.name);
            self.refuse_in_module(descriptor, message);
        }
    }

    fn refuse_in_module(&mut self, descriptor: usize, message: String) {
        let error = Diagnostic::error(OUTSIDE_MODULE, Location::Whole, message);
        self.report(
            Some(descriptor),
            self.options.refuse(error, "writes a jar that serves only on a class path"),
        );
    }
}

/// The part of a path that leads to its innermost jar, such as `lib/b.jar`. Empty in the outermost.
fn jar_of(path: &str) -> &str {
    path.rsplit_once('!').map_or("", |(jar, _)| jar)
}

/// Itself, those that it requires, and those that they require transitively. Each automatic module does so for all the others.
fn modules_read_by<'m>(
    module: &'m ModuleDescriptor,
    at_hand: &HashMap<&'m str, &'m ModuleDescriptor>,
) -> BTreeSet<&'m str> {
    let mut read = BTreeSet::from([module.name.as_str(), "java.base"]);
    let mut pending: Vec<&str> = module.requires.iter().map(|dependence| &*dependence.module).collect();
    while let Some(name) = pending.pop() {
        if read.insert(name)
            && let Some(required) = at_hand.get(name)
        {
            let passed_on = required.requires.iter().filter(|it| it.is_transitive);
            pending.extend(passed_on.map(|dependence| &*dependence.module));
            if required.is_automatic {
                read.extend(at_hand.values().filter(|it| it.is_automatic).map(|it| it.name.as_str()));
            }
        }
    }
    read
}

/// The packages of the supertypes, and of the classes that instructions resolve.
fn used_packages(class_file: &[u8]) -> BTreeSet<String> {
    let Ok(class) = ClassFile::read(class_file) else { return BTreeSet::new() };
    let supertypes = class.interfaces.iter().chain([&class.super_class]);
    let mut classes: BTreeSet<&[u8]> = supertypes.filter_map(|&index| class.pool.class_name(index)).collect();
    let uses = Uses::new(&class);
    for (_, code) in methods_with_code(&class) {
        uses.in_code(&code, |found| match found.what {
            Used::Class(name) => classes.extend(element_class(name)),
            Used::Member(member) | Used::Handle(member) => classes.extend(element_class(member.class)),
            _ => {}
        });
    }
    classes.into_iter().map(|name| package_of(&spelling(name)).into()).collect()
}

fn with_packages(descriptor: &ClassFile, packages: &BTreeSet<String>) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut draft = ClassDraft::editing(descriptor, PoolBuilder::from_class(descriptor));
    let packages: Vec<_> =
        packages.iter().map(|package| draft.pool.named(Tag::Package, &mutf8::encode(package))).collect();
    if let Some(table) = draft.attributes.iter_mut().find(|it| it.kind == Some(AttributeKind::ModulePackages))
    {
        table.body = Body::of(ModulePackages { packages });
    }
    let mut diagnostics = Diagnostics::default();
    let (bytes, _) = encode(&mut draft, EncodeOptions::default(), &mut diagnostics);
    match diagnostics.errors().next() {
        Some(error) => Err(Diagnostic { location: Location::Whole, ..error.clone() }.into()),
        None => Ok(bytes),
    }
}

//! Keeps the descriptor of a modular jar right (JVMS 4.7.25 and 4.7.26).
//!
//! On a module path, Java finds a class only in a package that ModulePackages lists. Without that
//! attribute it lists the jar, and then fails on a class in no package, and on an exported package
//! that has no file.

use std::collections::{BTreeMap, BTreeSet};

use super::PatchRun;
use crate::classfile::attribute::{AttributeKind, Module, ModulePackages};
use crate::classfile::draft::{Body, ClassDraft, EncodeOptions, PoolBuilder, encode};
use crate::classfile::{ClassFile, Tag};
use crate::jvm::header::package;
use crate::text::literal::display;
use crate::text::{Diagnostic, Diagnostics, Location, mutf8};
use crate::tools::patch::codes::OUTSIDE_MODULE;
use crate::tools::patch::edit::{EditChange, PatchEdit};

const DESCRIPTOR: &str = "module-info";

/// What a run does to the packages of one jar.
#[derive(Default)]
struct PackageChanges {
    /// Those that have gained a class.
    filled: BTreeSet<Vec<u8>>,
    /// Those that have lost their last class.
    emptied: BTreeSet<Vec<u8>>,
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
            let name = match (class.place(), &class.new) {
                (Some(place), None) => mutf8::encode(&self.stored[place].name),
                (_, Some(new)) if class.is_whole => {
                    ClassFile::read(new).ok().and_then(|new| new.name()).unwrap_or_default().into()
                }
                _ => continue,
            };
            if name != DESCRIPTOR.as_bytes() {
                let changes = all.entry(jar_of(path).into()).or_default();
                let packages = if class.new.is_some() { &mut changes.filled } else { &mut changes.emptied };
                packages.insert(package(&name).into());
            }
        }
        for (place, class) in self.stored.iter().enumerate() {
            if let Some(changes) = all.get_mut(jar_of(&class.path))
                && !changes.emptied.is_empty()
                && !self.is_removed(place)
            {
                changes.emptied.remove(package(&mutf8::encode(&class.name)));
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
        let descriptor = ClassFile::read(&bytes).ok()?;
        let exported = exported_packages(&descriptor)?;
        let module = display(descriptor.module_name()?);
        if changes.filled.contains(&b""[..]) {
            self.refuse_in_module(
                place,
                format!("the module {module} cannot have a class that is in no package"),
            );
        }
        for package in changes.emptied.intersection(&exported) {
            let message = format!(
                "the module {module} exports or opens {}, which would have no class",
                display(package)
            );
            self.refuse_in_module(place, message);
        }

        let listed = descriptor.attributes.get::<ModulePackages>(&descriptor.pool)?.packages;
        let mut packages: Vec<&[u8]> =
            listed.filter_map(|index| descriptor.pool.named(Tag::Package, index)).collect();
        let was_listed: BTreeSet<&[u8]> = packages.iter().copied().collect();
        let mut notes = Vec::new();
        // A package that stays listed would still clash with the same package in another module.
        packages.retain(|&package| {
            let is_gone = changes.emptied.contains(package) && !exported.contains(package);
            if is_gone {
                notes.push(format!("no longer lists {}", display(package)));
            }
            !is_gone
        });
        for package in changes.filled.iter().filter(|it| !it.is_empty() && !was_listed.contains(&it[..])) {
            notes.push(format!("now lists {}", display(package)));
            packages.push(package);
        }
        if !notes.is_empty() {
            let edit =
                PatchEdit::of_class(EditChange::Changed, DESCRIPTOR.as_bytes(), &self.stored[place].path);
            self.edits.push(edit.with_notes(&notes));
            match with_packages(&descriptor, &packages) {
                Ok(new) => _ = self.replace(place, &bytes, Some(new)),
                Err(error) => self.report(Some(place), *error),
            }
        }
        Some(())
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

/// With those that are opened. `None` if the class is no descriptor.
fn exported_packages(descriptor: &ClassFile) -> Option<BTreeSet<Vec<u8>>> {
    let module = descriptor.attributes.get::<Module>(&descriptor.pool)?;
    let exports = module.exports.map(|row| row.exports_index);
    let opens = module.opens.map(|row| row.opens_index);
    let names = exports.chain(opens).filter_map(|index| descriptor.pool.named(Tag::Package, index));
    Some(names.map(Vec::from).collect())
}

fn with_packages(descriptor: &ClassFile, packages: &[&[u8]]) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut draft = ClassDraft::editing(descriptor, PoolBuilder::from_class(descriptor));
    let packages: Vec<_> = packages.iter().map(|package| draft.pool.named(Tag::Package, package)).collect();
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

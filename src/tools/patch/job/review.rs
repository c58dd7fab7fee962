//! Checks the classes that a run has touched, and the code that uses them.

use hashbrown::{HashMap, HashSet};

use super::{PatchRun, TargetMessage, Touched};
use crate::classfile::ClassFile;
use crate::classfile::draft::{SourceMap, Spot};
use crate::jvm::{Finding, Hierarchy, Resolver};
use crate::text::mutf8;
use crate::tools::assemble;
use crate::tools::patch::check::{BeforeAndAfter, NewCode, missing_for_good};
use crate::tools::patch::input::Precedence;
use crate::tools::patch::users::Users;

/// The touched classes, as they were and as they are. Of two copies the one that Java loads comes first.
pub(super) struct Versions<'t> {
    old: Vec<&'t [u8]>,
    new: Vec<&'t [u8]>,
}

impl<'t> Versions<'t> {
    pub(super) fn of(classes: &[&'t Touched]) -> Self {
        Versions {
            old: classes.iter().filter_map(|class| class.old()).collect(),
            new: classes.iter().filter_map(|class| class.new.as_deref()).collect(),
        }
    }

    pub(super) fn resolvers(&self, hierarchy: &'t Hierarchy) -> BeforeAndAfter<'t> {
        BeforeAndAfter {
            before: Resolver::new(&self.old, hierarchy),
            after: Resolver::new(&self.new, hierarchy),
        }
    }
}

impl PatchRun<'_> {
    pub(super) fn check(&mut self) {
        let touched = std::mem::take(&mut self.touched);
        let mut classes: Vec<&Touched> = touched.values().collect();
        classes.sort_by_cached_key(|class| match class.place() {
            Some(place) if self.by_name[&*self.stored[place].name].len() > 1 => self.target.precedence(place),
            _ => Precedence::Loaded,
        });
        let resolvers = Versions::of(&classes).resolvers(self.target.hierarchy(None));
        if !self.options.no_verify {
            self.check_new_code(&classes, &resolvers);
            if !self.has_errors() {
                self.check_release(&touched, &classes, &resolvers);
            }
        }
        self.check_users(&classes, &resolvers);
        self.touched = touched;
    }

    fn check_new_code<'t>(&mut self, classes: &[&'t Touched], main: &BeforeAndAfter<'t>) {
        let target = self.target;
        let stored = self.stored;
        let root_of = |class: &Touched| class.place().map_or("", |place| stored[place].root());
        let mut own_packages = None;
        let mut by_root = HashMap::new();
        for class in classes {
            let Some(Ok(new)) = class.new.as_deref().map(ClassFile::read) else { continue };
            let hierarchy = target.hierarchy(class.place());
            let counts = new.name().and_then(|name| main.new_file(name)).is_some_and(|it| *it == *new.bytes);
            let resolvers = if counts && std::ptr::eq(hierarchy, main.after.hierarchy()) {
                main
            } else {
                // A further copy stands beside the other classes of its own folder or jar.
                &*by_root.entry(root_of(class)).or_insert_with(|| {
                    let mut neighbours_first = classes.to_vec();
                    neighbours_first.sort_by_key(|other| root_of(other) != root_of(class));
                    Versions::of(&neighbours_first).resolvers(hierarchy)
                })
            };
            let is_written = |method| class.method_inputs.contains_key(&method);
            let code = NewCode { old: class.old(), new: &new, resolvers, is_written: &is_written };
            for mut finding in code.findings() {
                let own_packages = own_packages.get_or_insert_with(|| self.own_packages());
                if let Some(error) = missing_for_good(&finding, &code, own_packages) {
                    finding.diagnostic = self.options.refuse(error, "writes the code all the same");
                }
                self.report_finding(finding, class);
            }
        }
    }

    /// The packages that no library is expected to add to. A lone class file has none.
    fn own_packages(&self) -> HashSet<Vec<u8>> {
        let classes = self.stored.iter().filter(|class| self.prefix.is_some() && class.name != "module-info");
        classes.map(|class| mutf8::encode(class.name.rsplit_once('/').unwrap_or_default().0)).collect()
    }

    /// In the source that gave the member, the constant or the class, if one did.
    pub(super) fn report_finding(&mut self, mut finding: Finding, class: &Touched) {
        let method_input = finding.method.and_then(|method| class.method_inputs.get(&method).copied());
        if method_input.is_none() {
            finding.method = None;
        }
        let field_input = finding.field.and_then(|field| class.field_inputs.get(&field).copied());
        if let (None, Some(Spot::Constant(index))) = (method_input.or(field_input), finding.spot)
            && let Some(&(_, input, span)) = class.constant_inputs.iter().rfind(|it| it.0 <= index.into())
        {
            let map = SourceMap { class: span, span, ..SourceMap::default() };
            return self.diagnostics[input].push(assemble::locate(finding, &map));
        }
        match method_input.or(field_input).or(class.input) {
            Some(input) => self.diagnostics[input].push(assemble::locate(finding, &class.map)),
            None => self.report(class.place(), finding.into_diagnostic()),
        }
    }

    fn check_users(&mut self, classes: &[&Touched], resolvers: &BeforeAndAfter) {
        if self.has_errors() {
            return;
        }
        let mut users = Users::new(resolvers, std::mem::take(&mut self.doubtful));
        self.watch_changes(classes, &mut users, resolvers);
        if users.is_idle() {
            return;
        }
        let mut touched_places = HashSet::new();
        for class in classes {
            touched_places.extend(class.place());
            if let Some(new) = &class.new {
                users.scan(new, class.is_whole);
            }
        }
        for place in (0..self.stored.len()).filter(|place| !touched_places.contains(place)) {
            if let Ok(class_file) = self.target.read(place) {
                users.scan(&class_file, false);
            }
        }
        self.target.each_client(&mut |class_file| users.scan(class_file, false));
        users.scan_entry_points(&self.target.entry_points());

        for (input, error) in users.misspelt_members() {
            self.diagnostics[input].push(self.options.refuse(error, "adds it"));
        }
        let writes_code = classes.iter().any(|class| !class.method_inputs.is_empty());
        for mut diagnostic in users.into_diagnostics(writes_code) {
            if diagnostic.is_error() {
                diagnostic = self.options.refuse(diagnostic, "makes the change all the same");
            }
            self.about_target.push(TargetMessage { class: None, diagnostic });
        }
    }

    fn watch_changes(&self, classes: &[&Touched], users: &mut Users, resolvers: &BeforeAndAfter) {
        let new_names: HashSet<&[u8]> =
            classes.iter().filter_map(|class| ClassFile::read(class.new.as_ref()?).ok()?.name()).collect();
        for class in classes {
            let Some(place) = class.place() else { continue };
            let stored_name = &self.stored[place].name;
            let name = mutf8::encode(stored_name);
            // One copy may be removed and another added.
            let successor = match &class.new {
                Some(new) => Some(new[..].into()),
                None if new_names.contains(&name[..]) => resolvers.new_file(&name),
                None => None,
            };
            let Some(new) = successor else {
                if stored_name != "module-info" && !self.target.is_supplied_elsewhere(stored_name) {
                    users.watch_removal(name);
                }
                continue;
            };
            if let (Some(Ok(old)), Ok(new)) = (class.old().map(ClassFile::read), ClassFile::read(&new)) {
                users.watch_change(&old, &new);
            }
        }
    }
}

//! Checks the classes that a run has touched, and the code that uses them.

use super::{Job, Touched};

use crate::classfile::ClassFile;
use crate::jvm::Resolver;
use crate::tools::assemble::{self};
use crate::tools::patch::check::{Earlier, new_findings};
use crate::tools::patch::users::Users;

impl Job<'_> {
    pub(super) fn check(&mut self) {
        let hierarchy_of = |class: &Touched| self.target.hierarchy(class.old.as_ref().map(|old| old.0));
        let is_main = |class: &&Touched| class.old.as_ref().is_none_or(|old| !self.target.is_hidden(old.0));
        let (mut main, others): (Vec<_>, Vec<_>) = self.touched.values().partition(is_main);
        main.extend(others);
        let own: Vec<&[u8]> = main.iter().filter_map(|class| class.new.as_deref()).collect();
        let olds: Vec<&[u8]> = main.iter().filter_map(|class| Some(&*class.old.as_ref()?.1)).collect();
        let [before, after] =
            [&olds, &own].map(|classes| Resolver::new(classes, self.target.hierarchy(None)));
        let mut users = Users::default();
        for class in self.touched.values() {
            let old = class.old.as_ref().map(|old| &*old.1);
            let new = class.new.as_ref().and_then(|bytes| ClassFile::read(bytes).ok());
            if let Some(Ok(old)) = old.map(ClassFile::read) {
                users.watch(&old, new.as_ref(), &after);
            }
            let Some(new) = new.filter(|_| !self.options.no_verify) else { continue };
            // A further copy of a class has to come before the one that counts for the others.
            let is_further = !std::ptr::eq(hierarchy_of(class), after.hierarchy())
                || new
                    .name()
                    .and_then(|name| after.class_file(name))
                    .is_none_or(|first| *first != *new.bytes);
            let further = is_further.then(|| {
                [(old, &olds), (Some(new.bytes), &own)].map(|(first, rest)| {
                    Resolver::new(&[first.as_slice(), rest].concat(), hierarchy_of(class))
                })
            });
            let [before, after] = further.as_ref().map_or([&before, &after], <[_; 2]>::each_ref);
            let is_written = |place| class.method_inputs.contains_key(&place);
            for mut finding in new_findings(&new, after, Earlier::new(old, &new, before), is_written) {
                let input = finding.method.and_then(|place| class.method_inputs.get(&place).copied());
                finding.method = finding.method.filter(|_| input.is_some());
                match input.or(class.input) {
                    Some(input) => self.diagnostics[input].push(assemble::locate(finding, &class.map)),
                    None => self
                        .outcome
                        .about_target
                        .push((class.old.as_ref().map(|old| old.0), finding.into_diagnostic())),
                }
            }
        }
        if users.is_idle() || self.has_errors() {
            return;
        }
        let mut scan = |class_file: &[u8]| users.scan(class_file, [&before, &after]);
        own.iter().for_each(|class_file| scan(class_file));
        let untouched =
            (0..self.stored.len()).filter(|&place| !self.touched.contains_key(&self.stored[place].path));
        untouched.filter_map(|place| self.target.read(place).ok()).for_each(|class_file| scan(&class_file));
        self.target.each_client(&mut scan);
        self.outcome.about_target.extend(users.into_warnings().into_iter().map(|warning| (None, warning)));
    }
}

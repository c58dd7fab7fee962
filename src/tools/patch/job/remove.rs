//! `--remove`: takes classes and members out of the target.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::{MOST_WITH_HELP, PatchRun};
use crate::classfile::names::internal_form;
use crate::classfile::{ClassFile, NameAndDescriptor};
use crate::text::codes::{AMBIGUOUS, IGNORED, NOTHING_FOUND};
use crate::text::literal::display;
use crate::text::{Diagnostic, Location, mutf8};
use crate::tools::patch::edit::{EditChange, PatchEdit};
use crate::tools::patch::{class, members_of};

/// The members of one class while they are taken out. The class is written once, after the last.
#[derive(Default)]
struct Members {
    /// The descriptors of those that are left, by name.
    left: BTreeMap<Vec<u8>, Vec<Vec<u8>>>,
    removed: HashSet<NameAndDescriptor>,
}

/// A member as the user names it.
#[derive(Clone, Copy)]
struct MemberName<'a> {
    name: &'a str,
    descriptor: Option<&'a str>,
}

impl PatchRun<'_> {
    /// Takes each class or member out of every copy of its class.
    pub(super) fn remove_all(&mut self, removals: &[String]) {
        let mut opened = BTreeMap::new();
        for what in removals {
            if let Err(error) = self.remove(what, &mut opened) {
                self.report(None, *error);
            }
        }
        for (place, members) in opened.into_iter().filter(|(_, members)| !members.removed.is_empty()) {
            let Some(bytes) = self.current(place) else { continue };
            let Ok(class) = ClassFile::read(&bytes) else { continue };
            self.replace(place, &bytes, Some(class::without_members(&class, &members.removed)));
        }
    }

    fn remove(&mut self, what: &str, opened: &mut BTreeMap<usize, Members>) -> Result<(), Box<Diagnostic>> {
        let what = what.replace('"', "");
        let (path, descriptor) = match what.split_once(':') {
            Some((path, descriptor)) => (path, Some(descriptor)),
            None => (&*what, None),
        };
        let path = internal_form(path);
        if descriptor.is_none() && self.by_name.contains_key(&*path) {
            return self.remove_class(&path);
        }
        let (owner, name) = path.rsplit_once('/').unwrap_or_default();
        if self.by_name.contains_key(owner) {
            return self.remove_member(owner, MemberName { name, descriptor }, opened);
        }
        let class = if descriptor.is_some() { owner } else { &path };
        Err(self.no_such_class(class, Location::Whole, self.about_target.len()).into())
    }

    /// It need not be well formed.
    fn remove_class(&mut self, name: &str) -> Result<(), Box<Diagnostic>> {
        if self.prefix.is_none() {
            let message = "a class can be removed only from an archive";
            return Err(Diagnostic::error(IGNORED, Location::Whole, message).into());
        }
        for place in self.copies(name) {
            self.replace(place, &self.target.read(place).unwrap_or_default(), None);
            self.edits.push(PatchEdit::of_class(
                EditChange::Removed,
                &mutf8::encode(name),
                &self.stored[place].path,
            ));
        }
        Ok(())
    }

    fn remove_member(
        &mut self,
        owner: &str,
        wanted: MemberName,
        opened: &mut BTreeMap<usize, Members>,
    ) -> Result<(), Box<Diagnostic>> {
        let copies = self.copies(owner);
        let mut is_found = false;
        for &place in &copies {
            let members = opened.entry(place).or_insert_with(|| Members::of(self.current(place)));
            if let Some(key) = members.take(wanted)? {
                let path = &self.stored[place].path;
                self.edits.push(PatchEdit::of_member(EditChange::Removed, &mutf8::encode(owner), &key, path));
                is_found = true;
            }
        }
        if is_found {
            return Ok(());
        }
        let message = match wanted.descriptor {
            Some(descriptor) => format!("{owner} has no member `{}:{descriptor}`", wanted.name),
            None => format!("{owner} has no member `{}`", wanted.name),
        };
        let error = Diagnostic::error(NOTHING_FOUND, Location::Whole, message);
        Err(Box::new(match copies.first().and_then(|place| opened.get(place)) {
            Some(members) if self.about_target.len() < MOST_WITH_HELP => members.suggest(error, wanted.name),
            _ => error,
        }))
    }
}

impl Members {
    fn of(class_file: Option<Vec<u8>>) -> Members {
        let mut members = Members::default();
        let Some(Ok(class)) = class_file.as_deref().map(ClassFile::read) else { return members };
        for (member, _) in members_of(&class) {
            let NameAndDescriptor { name, descriptor } = NameAndDescriptor::of(&class, member);
            members.left.entry(name).or_default().push(descriptor);
        }
        members
    }

    /// Gives the member that it takes out, if there is one.
    fn take(&mut self, wanted: MemberName) -> Result<Option<NameAndDescriptor>, Box<Diagnostic>> {
        let name = mutf8::encode(wanted.name);
        let Some(descriptors) = self.left.get_mut(&name) else { return Ok(None) };
        let descriptor = match (wanted.descriptor, descriptors.first()) {
            (Some(descriptor), _) => mutf8::encode(descriptor),
            (None, Some(first)) if descriptors.iter().all(|other| other == first) => first.clone(),
            (None, _) => return Err(ambiguous(wanted.name, descriptors).into()),
        };
        if !descriptors.contains(&descriptor) {
            return Ok(None);
        }
        descriptors.retain(|other| *other != descriptor);
        if descriptors.is_empty() {
            self.left.remove(&name);
        }
        let key = NameAndDescriptor { name, descriptor };
        self.removed.insert(key.clone());
        Ok(Some(key))
    }

    fn suggest(&self, error: Diagnostic, name: &str) -> Diagnostic {
        match self.left.get(&mutf8::encode(name)).and_then(|descriptors| descriptors.first()) {
            Some(descriptor) => error.with_help(format!("did you mean `{name}:{}`?", display(descriptor))),
            None => error.suggesting(name, self.left.keys().map(|other| display(other))),
        }
    }
}

fn ambiguous(name: &str, descriptors: &[Vec<u8>]) -> Diagnostic {
    let members: Vec<_> =
        descriptors.iter().map(|descriptor| format!("{name}:{}", display(descriptor))).collect();
    Diagnostic::error(AMBIGUOUS, Location::Whole, format!("several members are named `{name}`"))
        .with_help(format!("name one of them:\n{}", members.join("\n")))
}

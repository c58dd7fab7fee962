//! `--remove`: takes classes and members out of the target.

use super::Job;

use crate::classfile::ClassFile;
use crate::text::codes::{AMBIGUOUS, IGNORED, NOTHING_FOUND};
use crate::text::literal::display;
use crate::text::{Diagnostic, Location, mutf8};
use crate::tools::patch::class::{self};
use crate::tools::patch::input::Stored;
use crate::tools::patch::log::Edit;
use crate::tools::patch::{Key, key_of, members_of, spell};

impl Job<'_> {
    /// Takes a class or a member out of every copy of its class.
    pub(super) fn remove(&mut self, what: &str) {
        let what = what.replace('"', "");
        let (name, descriptor) =
            what.split_once(':').map_or((&*what, None), |(name, rest)| (name, Some(rest)));
        let name = name.replace('.', "/");
        let copies = |name: &str| self.by_name.get(name).cloned();
        let (owner, member) = name.rsplit_once('/').unwrap_or_default();
        let result = match (copies(&name).filter(|_| descriptor.is_none()), copies(owner)) {
            (Some(_), _) if self.prefix.is_none() => Err(Diagnostic::error(
                IGNORED,
                Location::Whole,
                "a class can be removed only from an archive",
            )
            .into()),
            (Some(copies), _) => {
                copies.into_iter().for_each(|place| self.remove_class(place));
                Ok(())
            }
            (None, Some(copies)) => self.remove_member(&copies, member, descriptor),
            (None, None) => Err(self
                .no_such_class(if descriptor.is_some() { owner } else { &name }, Location::Whole)
                .into()),
        };
        self.outcome.about_target.extend(result.err().map(|error| (None, *error)));
    }

    /// It need not be well formed.
    fn remove_class(&mut self, place: usize) {
        let Stored { name, path } = &self.stored[place];
        self.replace(place, &self.target.read(place).unwrap_or_default(), None);
        let (class, path) = (display(&mutf8::encode(name)), path.clone());
        self.outcome.edits.push(Edit {
            change: "removed",
            kind: "class",
            class,
            member: None,
            path,
            note: None,
        });
    }

    fn remove_member(
        &mut self,
        copies: &[usize],
        name: &str,
        descriptor: Option<&str>,
    ) -> Result<(), Box<Diagnostic>> {
        let (edits, mut others) = (self.outcome.edits.len(), Vec::new());
        for &place in copies {
            let Some(bytes) = self.current(place) else { continue };
            let Ok(class) = ClassFile::read(&bytes) else { continue };
            others = members_of(&class).map(|(member, _)| key_of(&class, member)).collect();
            let is_meant = |key: &&Key| {
                key[0] == *mutf8::encode(name) && descriptor.is_none_or(|it| key[1] == *mutf8::encode(it))
            };
            let meant: Vec<_> = others.iter().filter(is_meant).collect();
            let Some(&key) = meant.first() else { continue };
            if meant.iter().any(|&other| other != key) {
                let error = Diagnostic::error(
                    AMBIGUOUS,
                    Location::Whole,
                    format!("several members are named `{name}`"),
                );
                return Err(error
                    .with_help(format!(
                        "name one of them:\n{}",
                        Vec::from_iter(meant.into_iter().map(spell)).join("\n")
                    ))
                    .into());
            }
            self.outcome.edits.push(Edit::new("removed", &class, Some(key), &self.stored[place].path));
            self.replace(place, &bytes, Some(class::without_member(&class, key)));
        }
        if self.outcome.edits.len() > edits {
            return Ok(());
        }
        let wanted = descriptor.map_or(name.into(), |descriptor| format!("{name}:{descriptor}"));
        let error = Diagnostic::error(
            NOTHING_FOUND,
            Location::Whole,
            format!("{} has no member `{wanted}`", self.stored[copies[0]].name),
        );
        Err(Box::new(match others.iter().find(|key| key[0] == name.as_bytes()) {
            Some(key) => error.with_help(format!("did you mean `{}`?", spell(key))),
            None => error.suggesting(name, others.iter().map(|key| display(&key[0]))),
        }))
    }
}

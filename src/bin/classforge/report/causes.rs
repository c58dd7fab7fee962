//! Messages with one cause become one message, for a person. They are held back until the run ends.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;

use classforge::{Diagnostic, Failure};

use super::{SourceLines, counted, human, printable};

/// Up to this many are printed as they are, and of more this many are named.
const EXAMPLES: usize = 3;

/// The most lines in the table of missing classes.
const LIBRARIES: usize = 60;

#[derive(Clone, PartialEq, Eq, Hash)]
struct MessageCause {
    is_error: bool,
    code: &'static str,
    subject: String,
}

#[derive(Default)]
pub struct Causes {
    /// In the order of their first messages.
    groups: Vec<Group>,
    numbers: HashMap<MessageCause, usize>,
}

#[derive(Default)]
struct Group {
    is_error: bool,
    count: usize,
    texts: Vec<String>,
    /// The first few that differ.
    files: Vec<String>,
    /// The message for all, if they are about missing classes. It has no text yet.
    blank: Option<Diagnostic>,
    /// By the start of the missing classes' names.
    libraries: BTreeMap<String, MissingLibrary>,
}

#[derive(Default)]
struct MissingLibrary {
    classes: BTreeSet<String>,
    first_user: String,
    last_user: String,
    users: usize,
}

impl Causes {
    /// Gives `false` if the message is about one place, and so has a cause of its own.
    pub fn hold(&mut self, file: &str, diagnostic: &Diagnostic, render: impl FnOnce() -> String) -> bool {
        let facts = diagnostic.facts.as_deref();
        let target = facts.and_then(|facts| facts.target.as_deref());
        let has_place = facts.map_or(diagnostic.offset().is_some(), |facts| facts.member.is_some());
        if target.is_none() && has_place {
            return false;
        }
        let missing = target.filter(|_| diagnostic.code() == "class-not-found");
        let subject = if missing.is_some() { "" } else { target.unwrap_or(diagnostic.message()) };
        let is_error = diagnostic.is_error();
        let cause = MessageCause { is_error, code: diagnostic.code(), subject: subject.into() };
        let number = *self.numbers.entry(cause).or_insert(self.groups.len());
        if number == self.groups.len() {
            self.groups.push(Group { is_error, ..Group::default() });
        }
        let group = &mut self.groups[number];
        group.count += 1;
        if group.count <= EXAMPLES {
            group.texts.push(render());
        }
        if group.files.len() <= EXAMPLES && !group.files.iter().any(|known| known == file) {
            group.files.push(file.into());
        }
        if let Some(class) = missing {
            group.add_missing(class, file, diagnostic);
        }
        true
    }

    /// Warnings come first, so that the errors stay on the screen.
    pub fn into_text(mut self, colour: bool) -> String {
        self.groups.sort_by_key(|group| group.is_error);
        self.groups.iter().map(|group| group.text(colour)).collect()
    }
}

impl Group {
    fn add_missing(&mut self, class: &str, user: &str, diagnostic: &Diagnostic) {
        let blank = self.blank.get_or_insert_with(|| *Failure::new(diagnostic.code, "", "").diagnostic);
        blank.severity = diagnostic.severity();
        let library = self.libraries.entry(library_of(class).into()).or_default();
        library.classes.insert(class.into());
        if library.users == 0 {
            library.first_user = user.into();
        }
        if library.last_user != user {
            library.last_user = user.into();
            library.users += 1;
        }
    }

    fn text(&self, colour: bool) -> String {
        if self.count <= EXAMPLES {
            return self.texts.concat();
        }
        if let Some(blank) = &self.blank {
            return human::render("", &SourceLines::new(""), &self.missing_classes(blank.clone()), colour)
                + "\n\n";
        }
        let mut text =
            format!("{}\n  = note: {} more have the same cause", self.texts[0].trim_end(), self.count - 1);
        for (file, lead) in self.files.iter().skip(1).zip([", such as those for", "", ""]) {
            let _ = write!(text, "{lead}\n          {}", printable(file));
        }
        text + "\n\n"
    }

    fn missing_classes(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        let mut libraries: Vec<_> = self.libraries.iter().collect();
        libraries.sort_by_key(|(_, library)| std::cmp::Reverse(library.users));
        diagnostic.message = match libraries.iter().map(|(_, library)| library.classes.len()).sum() {
            1 => "1 class is not found".into(),
            count => format!("{count} classes are not found"),
        };
        for (start, MissingLibrary { classes, first_user, users, .. }) in libraries.iter().take(LIBRARIES) {
            let what = match classes.first() {
                _ if classes.len() <= EXAMPLES => {
                    Vec::from_iter(classes.iter().map(String::as_str)).join(", ")
                }
                Some(class) if start.is_empty() => format!("{class} and {} more", classes.len() - 1),
                _ => format!("{} of {start}", counted(classes.len(), "class")),
            };
            let who = if *users == 1 { String::new() } else { format!("{users} files, such as ") };
            diagnostic.notes.push(format!("{what}, for {who}{first_user}"));
        }
        if libraries.len() > LIBRARIES {
            diagnostic.notes.push(format!("those of {} more packages", libraries.len() - LIBRARIES));
        }
        diagnostic.with_help("-cp adds jars and folders; --message-format short lists every case")
    }
}

/// As much of a class's package as usually names a library: `org/apache/commons`.
fn library_of(class: &str) -> &str {
    &class[..class.match_indices('/').take(3).last().map_or(0, |(at, _)| at)]
}

//! Messages with one cause become one message, for a person. They are held back until the run ends.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;

use classforge::internal::jvm::codes::CLASS_NOT_FOUND;
use classforge::internal::text::{Diagnostic, Location, counted};

use super::{Lines, human, printable};

/// Up to this many are printed as they are, and of more this many are named.
const EXAMPLES: usize = 3;

/// The most lines in the table of missing classes.
const LIBRARIES: usize = 60;

/// A message that others may repeat.
pub struct Held {
    cause: Cause,
    file: String,
    /// The class that was not found.
    missing: Option<String>,
    pub text: String,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Cause {
    is_error: bool,
    code: &'static str,
    subject: String,
}

impl Held {
    /// Gives `text` back if the message is about one place, and so has a cause of its own.
    pub fn new(file: &str, diagnostic: &Diagnostic, text: String) -> Result<Held, String> {
        let facts = diagnostic.facts.as_ref().map(|facts| (facts.member.as_deref(), facts.target.as_deref()));
        let (subject, missing) = match facts {
            Some((_, Some(class))) if diagnostic.code == CLASS_NOT_FOUND => ("", Some(class.to_owned())),
            Some((_, Some(target))) => (target, None),
            Some((None, None)) => (diagnostic.message(), None),
            None if diagnostic.location == Location::Whole => (diagnostic.message(), None),
            _ => return Err(text),
        };
        let cause =
            Cause { is_error: diagnostic.is_error(), code: diagnostic.code(), subject: subject.into() };
        Ok(Held { cause, file: file.into(), missing, text })
    }
}

#[derive(Default)]
pub struct Causes {
    /// In the order of their first messages.
    groups: Vec<Group>,
    numbers: HashMap<Cause, usize>,
}

#[derive(Default)]
struct Group {
    is_error: bool,
    count: usize,
    texts: Vec<String>,
    /// The first few that differ.
    files: Vec<String>,
    /// By the start of the missing classes' names.
    libraries: BTreeMap<String, Library>,
}

#[derive(Default)]
struct Library {
    classes: BTreeSet<String>,
    first_user: String,
    last_user: String,
    users: usize,
}

impl Causes {
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn add(&mut self, held: &Held) {
        let number = *self.numbers.entry(held.cause.clone()).or_insert(self.groups.len());
        if number == self.groups.len() {
            self.groups.push(Group { is_error: held.cause.is_error, ..Group::default() });
        }
        let group = &mut self.groups[number];
        group.count += 1;
        if group.count <= EXAMPLES {
            group.texts.push(held.text.clone());
        }
        if group.files.len() <= EXAMPLES && !group.files.contains(&held.file) {
            group.files.push(held.file.clone());
        }
        if let Some(class) = &held.missing {
            let library = group.libraries.entry(library_of(class).into()).or_default();
            library.classes.insert(class.clone());
            if library.users == 0 {
                library.first_user = held.file.clone();
            }
            if library.last_user != held.file {
                (library.last_user, library.users) = (held.file.clone(), library.users + 1);
            }
        }
    }

    /// Warnings come first, so that the errors stay on the screen.
    pub fn into_text(mut self, colour: bool) -> String {
        self.groups.sort_by_key(|group| group.is_error);
        self.groups.iter().map(|group| group.text(colour)).collect()
    }
}

impl Group {
    fn text(&self, colour: bool) -> String {
        if self.count <= EXAMPLES {
            return self.texts.concat();
        }
        if !self.libraries.is_empty() {
            return human::render("", &Lines::new(""), &self.missing_classes(), colour) + "\n\n";
        }
        let mut text =
            format!("{}\n  = note: {} more have the same cause", self.texts[0].trim_end(), self.count - 1);
        for (file, lead) in self.files.iter().skip(1).zip([", such as those for", "", ""]) {
            let _ = write!(text, "{lead}\n          {}", printable(file));
        }
        text + "\n\n"
    }

    fn missing_classes(&self) -> Diagnostic {
        let mut libraries: Vec<_> = self.libraries.iter().collect();
        libraries.sort_by_key(|(_, library)| std::cmp::Reverse(library.users));
        let message = match libraries.iter().map(|(_, library)| library.classes.len()).sum() {
            1 => "1 class is not found".into(),
            count => format!("{count} classes are not found"),
        };
        let report = if self.is_error { Diagnostic::error } else { Diagnostic::warning };
        let mut diagnostic = report(CLASS_NOT_FOUND, Location::Whole, message);
        for (start, Library { classes, first_user, users, .. }) in libraries.iter().take(LIBRARIES) {
            let what = match classes.first() {
                Some(class) if classes.len() == 1 => class.clone(),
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

//! The JDK's classes without their code, from the text that `JdkFacts.java` printed at build time.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use classforge::{AssembleOptions, Source, assemble};

type LazyFile = OnceLock<Option<Vec<u8>>>;

#[derive(Default)]
pub struct Jdk {
    pub release: u16,
    /// Each class's JASM, and its file once that was needed.
    classes: BTreeMap<String, (String, LazyFile)>,
}

impl Jdk {
    pub fn read(facts: &[u8]) -> Option<Jdk> {
        let mut lines = str::from_utf8(facts).ok()?.lines();
        let release = lines.next()?.parse().ok()?;
        let classes = lines.filter_map(|line| line.split_once('\t'));
        let classes = classes.map(|(name, jasm)| (name.to_owned(), (jasm.to_owned(), OnceLock::new())));
        Some(Jdk { release, classes: classes.collect() })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.classes.keys().map(String::as_str)
    }

    pub fn load(&self, name: &str) -> Option<&[u8]> {
        let (jasm, file) = self.classes.get(name)?;
        let make = || Some(assemble(&Source::new("", jasm), &AssembleOptions::default()).files.pop()?.bytes);
        file.get_or_init(make).as_deref()
    }
}

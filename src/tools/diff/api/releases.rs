//! A class-file version that some JVM of the old version's clients does not load.

use std::collections::BTreeMap;

use super::{ApiChangeKind, ApiScope, Reviewer};
use crate::classfile::Version;
use crate::jvm::{JvmError, release_of};
use crate::text::{counted, mutf8};

/// What it takes to load a class. The more is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Need {
    release: u16,
    is_preview: bool,
}

impl Need {
    fn of(version: Version) -> Need {
        Need { release: release_of(version), is_preview: version.minor == u16::MAX }
    }

    fn words(self) -> String {
        let flag = if self.is_preview { " with --enable-preview" } else { "" };
        format!("Java {}{flag}", self.release)
    }
}

/// The classes that newly have one need.
struct Raised<'a> {
    first: &'a str,
    /// What the first one needed before.
    was: Need,
    count: usize,
}

impl Reviewer<'_> {
    /// One change for each release that classes newly need. A class that is not public counts too, since
    /// a public one may use it. `release` is that of the clients' JVM, if it is known.
    pub(super) fn releases(&mut self, scope: &ApiScope, release: Option<u16>) {
        let old_classes = &self.old.library.classes;
        let Some(old_most) = old_classes.values().filter_map(|class| class.version).map(Need::of).max()
        else {
            return;
        };
        let mut by_need: BTreeMap<Need, Raised> = BTreeMap::new();
        for (name, class) in &self.new.library.classes {
            let Some(need) = class.version.map(Need::of) else { continue };
            let was = old_classes.get(name).and_then(|old| old.version).map_or(old_most, Need::of);
            if need > was && scope.has(&mutf8::encode(name)) {
                by_need.entry(need).or_insert(Raised { first: name, was, count: 0 }).count += 1;
            }
        }
        for (need, raised) in by_need {
            let mut detail = format!("{}, where {} was enough", need.words(), raised.was.words());
            if raised.count > 1 {
                detail += &format!(", as do {}", counted(raised.count - 1, "other class"));
            }
            let is_loaded = !need.is_preview && release.is_some_and(|release| release >= need.release);
            let error = (!is_loaded).then_some(JvmError::UnsupportedClassVersion);
            self.note(&mutf8::encode(raised.first), ApiChangeKind::NeedsNewerJava)
                .breaking(error)
                .saying(detail);
        }
    }
}

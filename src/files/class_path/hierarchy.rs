//! What the verifier and the resolver are told of a class path.

use std::collections::{BTreeMap, BTreeSet};

use super::names::View;
use super::{ClassEntry, ClassPath};
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;

#[doc(hidden)]
impl ClassPath {
    pub(super) fn hierarchy_for(&self, view: Option<View>) -> Hierarchy {
        let viewed = Viewed { class_path: self.clone(), view };
        Hierarchy::new(move |name| viewed.load(name))
    }

    /// The file of [`ClassPath::find`]. What cannot be read is missing, with a warning.
    pub fn load(&self, name: &str) -> Option<Vec<u8>> {
        Viewed { class_path: self.clone(), view: None }.load(name)
    }

    pub fn hierarchies(&self) -> Hierarchies {
        let special = self.classes().filter(|class| class.listed.release > 0 || class.layer().war.is_some());
        let views: BTreeSet<View> =
            special.map(|class| class.view()).filter(|view| *view != self.view()).collect();
        let others = views.into_iter().map(|view| (view, self.hierarchy_for(Some(view)))).collect();
        Hierarchies { main: self.hierarchy(), others }
    }
}

/// The hierarchies to judge an application's classes by: a class for a newer release stands beside
/// that release's other classes, and a war in an ear does not see the other wars.
pub struct Hierarchies {
    main: Hierarchy,
    others: BTreeMap<View, Hierarchy>,
}

impl Hierarchies {
    pub fn main(&self) -> &Hierarchy {
        &self.main
    }

    pub fn of(&self, class: &ClassEntry) -> &Hierarchy {
        (!self.others.is_empty()).then(|| self.others.get(&class.view())).flatten().unwrap_or(&self.main)
    }
}

/// A class path as one class loader sees it.
struct Viewed {
    class_path: ClassPath,
    /// `None` is the usual one, which takes the JDK to know.
    view: Option<View>,
}

impl Viewed {
    fn view(&self) -> View {
        self.view.unwrap_or_else(|| self.class_path.view())
    }

    fn load(&self, name: &str) -> Option<Vec<u8>> {
        let class = self.class_path.first(name, &|| self.view())?;
        let bytes = class.read();
        // An input's failure is reported in its own turn.
        if let (Err(failure), false) = (&bytes, class.is_input()) {
            let message = format!("is left out of the class path: {}", failure.diagnostic.message);
            self.class_path.warn(Failure::warning(codes::NOT_ON_CLASS_PATH, &failure.name, message));
        }
        bytes.ok()
    }
}

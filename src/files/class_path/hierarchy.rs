//! What the verifier and the resolver are told of a class path.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use super::layers::Role;
use super::names::View;
use super::{ClassEntry, ClassPath};
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::jvm::{ClassSource, Hierarchy, Jvm};

#[doc(hidden)]
impl ClassPath {
    pub(super) fn hierarchy_for(&self, view: Option<View>) -> Hierarchy {
        let options = &self.0.options;
        let hierarchy = Hierarchy::over(Viewed::new(self, view));
        options.add_modules.iter().fold(hierarchy, |hierarchy, module| hierarchy.with_module(module))
    }

    /// The file of [`ClassPath::find`]. What cannot be read is missing, with a warning.
    pub fn load(&self, name: &str) -> Option<Vec<u8>> {
        Viewed::new(self, None).load(name)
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
    /// Those that no thread is using. Each keeps a jar open, which the next class is likely to be in.
    buffers: Mutex<Vec<Buffer>>,
}

impl Viewed {
    fn new(class_path: &ClassPath, view: Option<View>) -> Self {
        Viewed { class_path: class_path.clone(), view, buffers: Mutex::default() }
    }

    fn view(&self) -> View {
        self.view.unwrap_or_else(|| self.class_path.view())
    }
}

impl ClassSource for Viewed {
    fn load(&self, name: &str) -> Option<Vec<u8>> {
        let class = self.class_path.first(name, &|| self.view())?;
        let buffers = || self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = buffers().pop().unwrap_or_default();
        let bytes = class.read_into(&mut buffer).map(Vec::from);
        // Windows may refuse to replace a jar that is open.
        buffers().extend(cfg!(unix).then_some(buffer));
        // An input's failure is reported in its own turn.
        if let (Err(failure), false) = (&bytes, class.is_input()) {
            let message = format!("is left out of the class path: {}", failure.diagnostic.message);
            self.class_path.warn(Failure::warning(codes::NOT_ON_CLASS_PATH, &failure.name, message));
        }
        bytes.ok()
    }

    fn module_of(&self, package: &str) -> Option<String> {
        self.class_path.jdk().module_of(package).map(String::from)
    }

    fn module_info(&self, module: &str) -> Option<Vec<u8>> {
        self.class_path.jdk().module_info(module)
    }

    fn is_trusted(&self, name: &str) -> bool {
        self.class_path.first(name, &|| self.view()).is_some_and(|class| class.is_jdk())
    }

    fn is_draft(&self, name: &str) -> bool {
        let class = self.class_path.first(name, &|| self.view());
        class.is_some_and(|class| class.layer().role == Role::Compiled)
    }

    fn names(&self) -> Vec<String> {
        self.class_path.names().collect()
    }

    fn providers(&self, service: &str) -> Vec<String> {
        let path = format!("META-INF/services/{}", service.replace('/', "."));
        let indexes = [self.class_path.own(), self.class_path.libraries()];
        let files = indexes.iter().flat_map(|names| names.resources(&path));
        let providers = |file: Vec<u8>| {
            let text = String::from_utf8_lossy(&file);
            let lines = text.split(['\n', '\r']).filter_map(|line| line.split('#').next()).map(str::trim);
            lines.filter(|name| !name.is_empty()).map(|name| name.replace('.', "/")).collect::<Vec<_>>()
        };
        files.flat_map(providers).collect()
    }

    fn jvm(&self) -> Jvm {
        let options = &self.class_path.0.options;
        let jvm = options.release.map_or_else(|| Jvm::at_least(self.view().release), Jvm::new);
        if options.preview { jvm.with_preview() } else { jvm }
    }

    fn exports(&self) -> Vec<(String, String)> {
        let pairs = self.class_path.0.options.add_exports.iter().chain(&self.class_path.own().layers.exports);
        let pairs = pairs.filter_map(|pair| pair.split('=').next()?.split_once('/'));
        pairs.map(|(module, package)| (module.into(), package.into())).collect()
    }
}

//! The classes of a class path, as the driver of `link` asks for them.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::app::event::Events;
use crate::app::threads::Threads;
use crate::classfile::{ClassFile, Pool};
use crate::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use crate::files::input::Buffer;
use crate::jvm::Resolver;
use crate::jvm::world::{Class, ClassId, LoaderId};
use crate::text::mutf8;
use crate::tools::link::driver::{ApplicationClasses, ClassLocation, LinkPass, ListedClass};

pub(crate) struct ClassPathClasses<'a, 'e> {
    pub class_path: &'a ClassPath,
    pub hierarchies: &'a Hierarchies,
    pub threads: Threads,
    /// Told of the progress, and of inputs that cannot be read.
    pub events: &'a mut Events<'e>,
}

pub(crate) fn location_of(entry: &ClassEntry) -> ClassLocation {
    ClassLocation { jar: entry.container(), file: entry.location() }
}

/// That of the class which the entry's loader has for its name.
pub(crate) fn id_of(entry: &ClassEntry, hierarchies: &Hierarchies) -> Option<ClassId> {
    let hierarchy = hierarchies.of(entry);
    hierarchy.state().world.id_of(hierarchy.loader(), &mutf8::encode(entry.name()))
}

impl ApplicationClasses for ClassPathClasses<'_, '_> {
    fn for_each_input(&self, mut visit: impl FnMut(LoaderId, &[u8])) {
        for entry in self.class_path.input_classes().filter(|entry| is_for_this_jvm(entry, self.hierarchies))
        {
            visit(self.hierarchies.of(&entry).loader(), &mutf8::encode(entry.name()));
        }
    }

    fn loaders(&self) -> Vec<LoaderId> {
        self.hierarchies.real().map(|hierarchy| hierarchy.loader()).collect()
    }

    fn locate(&self, class: Option<&Class>) -> ClassLocation {
        let name = self.class_path.inputs().name();
        let entry = class.and_then(|class| self.hierarchies.entry(class));
        entry.map_or_else(
            || ClassLocation { jar: name.into(), file: name.into() },
            |entry| location_of(&entry),
        )
    }

    fn map<T: Send>(
        &mut self,
        pass: LinkPass,
        wanted: impl Fn(Option<ClassId>) -> bool + Sync,
        work: impl Fn(ListedClass) -> T + Sync,
        mut take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) {
        let ClassPathClasses { class_path, hierarchies, threads, .. } = *self;
        let events = &mut *self.events;
        let is_judging = matches!(pass, LinkPass::JudgeInputs | LinkPass::JudgeAll);
        let entries = || -> Box<dyn Iterator<Item = ClassEntry> + Send> {
            match pass {
                LinkPass::JudgeInputs => Box::new(class_path.input_classes()),
                LinkPass::JudgeAll | LinkPass::SearchApplication(_) => {
                    Box::new(class_path.input_classes().chain(class_path.library_classes()))
                }
                LinkPass::SearchJdk(_) => Box::new(class_path.jdk_classes()),
            }
        };
        if is_judging {
            events.start_pass(|| entries().count());
        }
        let pool_test = match pass {
            LinkPass::JudgeInputs | LinkPass::JudgeAll => None,
            LinkPass::SearchApplication(test) => test,
            LinkPass::SearchJdk(test) => Some(test),
        };
        let visit = |buffer: &mut Buffer, entry: ClassEntry| {
            if entry.is_failure() {
                return entry.read_into(buffer).map(|_| None);
            }
            let mut tested = None;
            if let Some(test) = pool_test.filter(|_| !entry.is_input()) {
                let passes = |bytes: &&[u8]| Pool::of_class_file(bytes).is_some_and(|pool| test(&pool));
                let Some(bytes) = entry.read_into(buffer).ok().filter(passes) else { return Ok(None) };
                tested = Some(Arc::from(bytes));
            }
            // Whether it is the copy that counts is slower to tell than whether any copy is wanted.
            let id = id_of(&entry, hierarchies);
            let may_be_loose = entry.input().archive().is_none();
            let may_be_wanted = wanted(id) || may_be_loose && wanted(None);
            if !may_be_wanted || !is_for_this_jvm(&entry, hierarchies) {
                return Ok(None);
            }
            let id = id.filter(|_| entry.is_loaded_by(hierarchies.of(&entry)));
            if !wanted(id) || id.is_none() && entry.is_hidden() {
                return Ok(None);
            }
            let bytes = match tested {
                Some(bytes) => bytes,
                None if id.is_some() => entry.read_with(hierarchies.of(&entry), buffer)?,
                None => entry.read_into(buffer)?.into(),
            };
            Ok(with_class(&entry, id, hierarchies, &bytes, &work))
        };
        threads.run(entries(), visit, |result| {
            if is_judging {
                events.summary.files += usize::from(matches!(result, Ok(Some(_))));
                events.step();
            }
            match result {
                Ok(Some(result)) => take(result)?,
                Err(failure) if is_judging => events.failure(&failure),
                Ok(None) | Err(_) => {}
            }
            events.flow()
        });
    }
}

/// A module's descriptor is no class, and a folder of a multi-release jar may be for a newer JVM.
fn is_for_this_jvm(entry: &ClassEntry, hierarchies: &Hierarchies) -> bool {
    entry.name() != "module-info" && hierarchies.of(entry).jvm() == hierarchies.main().jvm()
}

/// `None` for a class that is stored under another name than its own.
fn with_class<T>(
    entry: &ClassEntry,
    id: Option<ClassId>,
    hierarchies: &Hierarchies,
    bytes: &[u8],
    work: impl Fn(ListedClass) -> T,
) -> Option<T> {
    let hierarchy = hierarchies.of(entry);
    let class = ClassFile::read(bytes).ok();
    if class.as_ref().is_some_and(|class| entry.warn_if_misplaced(class)) {
        return None;
    }
    let is_in_hierarchy = id.is_some() && class.is_some();
    let resolver =
        if is_in_hierarchy { Resolver::new(&[], hierarchy) } else { Resolver::new(&[bytes], hierarchy) };
    let locate = &|| location_of(entry);
    Some(work(ListedClass { id, bytes, class: class.as_ref(), resolver: &resolver, is_in_hierarchy, locate }))
}

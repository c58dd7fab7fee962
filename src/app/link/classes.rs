//! The classes of a class path, as the driver of `link` asks for them.

use std::ops::ControlFlow;

use hashbrown::HashSet;

use crate::app::event::Events;
use crate::app::threads::Threads;
use crate::classfile::ClassFile;
use crate::files::Failure;
use crate::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use crate::files::input::Buffer;
use crate::jvm::Resolver;
use crate::jvm::finding::Name;
use crate::text::mutf8;
use crate::tools::link::driver::{ClassLocation, ClassSet, LinkPass, ListedClass};

pub struct ClassPathClasses<'a, 'e> {
    pub class_path: &'a ClassPath,
    pub hierarchies: &'a Hierarchies,
    pub threads: Threads,
    /// Told of the progress, and of inputs that cannot be read.
    pub events: &'a mut Events<'e>,
}

pub fn inputs(class_path: &ClassPath) -> impl Iterator<Item = ClassEntry<'_>> + Send {
    class_path.classes().chain(class_path.compiled_classes())
}

impl ClassSet for ClassPathClasses<'_, '_> {
    fn input_names(&self) -> HashSet<Name> {
        inputs(self.class_path).map(|class| mutf8::encode(class.name()).into()).collect()
    }

    fn map<T: Send>(
        &mut self,
        pass: LinkPass,
        wanted: impl Fn(&[u8]) -> bool + Sync,
        work: impl Fn(ListedClass) -> T + Sync,
        mut take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) {
        let ClassPathClasses { class_path, hierarchies, threads, .. } = *self;
        let events = &mut *self.events;
        let is_judging = pass == LinkPass::Judge;
        let entries: Box<dyn Iterator<Item = ClassEntry> + Send> = match pass {
            LinkPass::Judge => Box::new(inputs(class_path)),
            LinkPass::SearchApplication => Box::new(inputs(class_path).chain(class_path.library_classes())),
            LinkPass::SearchJdk => Box::new(class_path.jdk_classes()),
        };
        if is_judging {
            events.start_pass(|| inputs(class_path).count());
        }
        let visit = |buffer: &mut Buffer, entry: ClassEntry| {
            let is_wanted = wanted(&mutf8::encode(entry.name())) && is_loadable(&entry, hierarchies);
            if is_wanted || entry.is_failure() { read(&entry, hierarchies, buffer, &work) } else { Ok(None) }
        };
        threads.run(entries, visit, |result| {
            if is_judging {
                events.summary.files += 1;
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

/// Whether this JVM would load it.
fn is_loadable(entry: &ClassEntry, hierarchies: &Hierarchies) -> bool {
    let is_for_this_jvm = hierarchies.of(entry).jvm() == hierarchies.main().jvm();
    is_for_this_jvm && entry.name() != "module-info" && !entry.is_hidden()
}

/// `None` for a class that is stored under another name than its own.
fn read<T>(
    entry: &ClassEntry,
    hierarchies: &Hierarchies,
    buffer: &mut Buffer,
    work: impl Fn(ListedClass) -> T,
) -> Result<Option<T>, Failure> {
    let hierarchy = hierarchies.of(entry);
    let is_loaded = entry.is_loaded();
    let bytes = if is_loaded { &*entry.read_with(hierarchy, buffer)? } else { entry.read_into(buffer)? };
    let class = ClassFile::read(bytes).ok();
    if class.as_ref().is_some_and(|class| entry.warn_if_misplaced(class)) {
        return Ok(None);
    }
    let is_in_hierarchy = is_loaded && class.is_some();
    let resolver =
        if is_in_hierarchy { Resolver::new(&[], hierarchy) } else { Resolver::new(&[bytes], hierarchy) };
    let locate = &|| ClassLocation { jar: entry.container(), file: entry.location() };
    Ok(Some(work(ListedClass { bytes, class: class.as_ref(), resolver: &resolver, is_in_hierarchy, locate })))
}

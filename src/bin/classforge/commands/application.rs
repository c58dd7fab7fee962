//! Opens the inputs of a command that reads whole classes, some of which may be given as sources.

use std::path::PathBuf;
use std::sync::Mutex;

use classforge::internal::files::archive::has_extension;
use classforge::internal::files::class_path::{ClassPath, Compiled};
use classforge::internal::files::input::Buffer;
use classforge::internal::limits;
use classforge::{AssembleOptions, Source, assemble};

use crate::class_path::ClassPathArgs;
use crate::first_pass;
use crate::pipeline::Jobs;
use crate::report::Reporter;

/// The class path, with the classes that `jasm` makes of the sources. `None` if one has errors, which are printed.
pub fn open(args: &ClassPathArgs, inputs: &[PathBuf], reporter: Reporter, jobs: Jobs) -> Option<ClassPath> {
    let class_path = args.open(inputs);
    if class_path.inputs().sources().next().is_none() {
        return Some(class_path);
    }
    // A source that asks for computed frames needs the headers of the others. Standard input can be read only once.
    let headers = args.open(&Vec::from_iter(inputs.iter().filter(|path| *path != "-").cloned()));
    first_pass::add_sources(&headers, jobs);
    let (hierarchy, mut options) = (headers.hierarchy(), AssembleOptions::default());
    options.hierarchy = Some(&hierarchy);
    let (mut classes, mut buffer, mut is_sound) = (Vec::new(), Buffer::default(), true);
    for (position, input) in class_path.inputs().sources() {
        let (name, read) = (input.file_name(), input.read(limits::SOURCE_SIZE, &mut buffer));
        let source = Source::new(&name, read.map_err(|failure| reporter.failure(&failure).print()).ok()?);
        let assembly = assemble(&source, &options);
        if assembly.has_errors() {
            reporter.render(&input.name(), Some(&source), &assembly.diagnostics).print();
            is_sound = false;
        }
        let files = assembly.files.into_iter().filter(|file| has_extension(&file.path, &["class"]));
        classes.extend(files.map(|it| Compiled {
            position,
            source: input.name(),
            path: it.path,
            bytes: it.bytes,
        }));
    }
    let classes = Mutex::new(classes);
    class_path
        .set_compiler(move |_| classes.lock().map(|mut it| std::mem::take(&mut *it)).unwrap_or_default());
    is_sound.then_some(class_path)
}

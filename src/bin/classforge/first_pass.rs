//! Makes the classes of one run known to each other, before any is completed or verified.

use std::ops::ControlFlow;

use crate::pipeline::Jobs;
use classforge::ClassPath;
use classforge::internal::files::archive::has_extension;
use classforge::internal::files::class_path::Compiled;
use classforge::internal::files::input::{Buffer, Input};
use classforge::internal::limits;
use classforge::internal::text::Source;
use classforge::internal::tools::assemble::{AssembleOptions, Purpose, assemble};

/// Puts the classes of the inputs' sources on the class path, when a class is first asked for.
pub fn add_sources(class_path: &ClassPath, jobs: Jobs) {
    add_sources_with(class_path, &AssembleOptions::default(), jobs, 0);
}

/// With the versions and macros of `options`, and only if there are more than `most_unaided`
/// sources: a source knows its own classes anyway.
pub fn add_sources_with(class_path: &ClassPath, options: &AssembleOptions, jobs: Jobs, most_unaided: usize) {
    let (default_version, fixed_version, macros) =
        (options.default_version, options.fixed_version, options.macros.clone());
    class_path.set_compiler(move |inputs| {
        let mut options = AssembleOptions::default();
        (options.default_version, options.fixed_version) = (default_version, fixed_version);
        (options.macros, options.purpose) = (macros.clone(), Purpose::Headers);
        let compile = |buffer: &mut Buffer, (position, input): (usize, Input)| {
            // Whatever is wrong with a source is reported by the second pass.
            let (name, bytes) =
                (input.file_name(), input.read(limits::SOURCE_SIZE, buffer).unwrap_or_default());
            let files = assemble(&Source::new(&name, bytes), &options).files.into_iter();
            let classes = files.filter(|file| has_extension(&file.path, &["class"]));
            classes
                .map(|it| Compiled { position, source: input.name(), path: it.path, bytes: it.bytes })
                .collect()
        };
        let mut all = Vec::new();
        if inputs.sources().nth(most_unaided).is_some() {
            jobs.run(inputs.sources(), compile, |mut classes: Vec<_>| {
                all.append(&mut classes);
                ControlFlow::Continue(())
            });
        }
        all
    });
}

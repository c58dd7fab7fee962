//! Makes the classes of one run known to each other, before any is completed or verified.

use std::ops::ControlFlow;

use crate::pipeline::Jobs;
use classforge::internal::classfile::MAGIC;
use classforge::internal::files::archive::has_extension;
use classforge::internal::files::input::{Buffer, Input, Inputs, SOURCE_EXTENSIONS};
use classforge::internal::jvm::Hierarchy;
use classforge::internal::limits;
use classforge::internal::text::Source;
use classforge::internal::tools::assemble::{AssembleOptions, Purpose, assemble};

/// Adds the classes of the inputs with these extensions, be they class files or sources.
pub fn add_classes(inputs: &Inputs, extensions: &[&str], hierarchy: &Hierarchy, jobs: Jobs) {
    // An input knows its own classes anyway.
    if inputs.matching(extensions).nth(1).is_none() {
        return;
    }
    let mut options = AssembleOptions::default();
    options.purpose = Purpose::Headers;
    let add = |buffer: &mut Buffer, input: Input| {
        // Whatever is wrong with an input is reported by the second pass.
        let (name, Ok(bytes)) = (input.file_name(), input.read(size_limit(&input), buffer)) else { return };
        if is_class(&name, bytes) {
            hierarchy.add(bytes);
        } else {
            let assembly = assemble(&Source::new(&name, bytes), &options);
            assembly.files.iter().for_each(|file| hierarchy.add(&file.bytes));
        }
    };
    jobs.run(inputs.matching(extensions), add, ControlFlow::Continue);
}

/// By the extension, and without a known one by the first bytes.
pub fn is_class(name: &str, bytes: &[u8]) -> bool {
    has_extension(name, &["class"])
        || (!has_extension(name, SOURCE_EXTENSIONS) && bytes.starts_with(&MAGIC.to_be_bytes()))
}

pub fn size_limit(input: &Input) -> usize {
    if has_extension(&*input.file_name(), &["class"]) { limits::CLASS_SIZE } else { limits::SOURCE_SIZE }
}

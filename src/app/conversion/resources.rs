//! What goes along with the converted files, so that a jar comes back from text whole, and with no more.
//!
//! A file that is not converted is a resource. Resources go along when the input or the output is an
//! archive, or a folder that one was unpacked to.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;

use super::job::{ConversionJob, ConversionStep};
use crate::app::output::{Medium, Product, WholeArchive};
use crate::files::archive::{Signature, has_extension, is_signature};
use crate::files::input::Input;
use crate::files::output::is_device;
use crate::files::{Failure, codes, packing};

pub(crate) struct Resources<'a, 'w> {
    conversion: &'a ConversionJob<'a, 'w>,
    signature: Option<Signature>,
    /// The output folder, as an absolute path.
    output_folder: Option<PathBuf>,
}

/// The digests of the resources that a job has written so far, by their path.
#[derive(Default)]
pub(crate) struct EarlierResources(HashMap<String, Vec<u64>>);

impl<'a, 'w> Resources<'a, 'w> {
    pub(crate) fn of(conversion: &'a ConversionJob<'a, 'w>) -> Self {
        let output_folder =
            conversion.destination.tree_root().and_then(|root| std::path::absolute(root).ok());
        let mut resources = Resources { conversion, signature: None, output_folder };
        if resources.packs_archive() && !conversion.options.drop_signature {
            resources.signature = packing::signature(conversion.inputs);
        }
        resources
    }

    fn makes_classes(&self) -> bool {
        self.conversion.medium == Medium::Binary
    }

    fn writes_archive(&self) -> bool {
        self.conversion.is_whole && self.conversion.destination.archive_path().is_some()
    }

    fn packs_archive(&self) -> bool {
        self.writes_archive() && self.makes_classes()
    }

    /// Whether an input is an archive or, for an assembler, an unpacked one.
    fn reads_archive(&self) -> bool {
        let inputs = self.conversion.inputs;
        inputs.archives().next().is_some() || self.makes_classes() && inputs.trees().next().is_some()
    }

    fn go_along(&self) -> bool {
        let ConversionJob { is_whole, destination, .. } = self.conversion;
        self.writes_archive() || *is_whole && destination.tree_root().is_some() && self.reads_archive()
    }

    pub(crate) fn whole_archive(&self) -> Result<Option<WholeArchive>, Failure> {
        if !self.go_along() {
            return Ok(None);
        }
        let inputs = self.conversion.inputs;
        Ok(Some(WholeArchive { details: packing::details(inputs), launcher: packing::launcher(inputs)? }))
    }

    /// Whether the job converts or copies `input`.
    pub(crate) fn takes(&self, input: &Input) -> bool {
        let options = self.conversion.options;
        if (self.conversion.wants)(input) {
            return options.all_files || !self.makes_classes() || !packing::is_passed_over(input);
        }
        let is_dropped = options.drop_signature && input.inner_path().is_some_and(is_signature);
        self.is_candidate(input) && !is_dropped && (options.all_files || !packing::is_passed_over(input))
    }

    /// Whether `input` goes along, unless it is a stray.
    fn is_candidate(&self, input: &Input) -> bool {
        if !self.conversion.is_whole {
            return false;
        }
        if let Some(path) = self.conversion.destination.archive_path() {
            return !input.is_file(path);
        }
        let Some(output_folder) = &self.output_folder else { return false };
        let is_earlier_result = || {
            let location = input.disk_path().and_then(|path| std::path::absolute(path).ok());
            input.stamp().is_none() && location.is_some_and(|it| it.starts_with(output_folder))
        };
        input.archive().is_some() || self.makes_classes() && input.is_packed() && !is_earlier_result()
    }

    /// What can be said before any input is read. An error among these is a refusal.
    pub(crate) fn survey(&self) -> Vec<Failure> {
        let ConversionJob { inputs, options, destination, .. } = self.conversion;
        if !self.go_along() {
            return self.check_single_file().err().into_iter().collect();
        }
        let mut failures: Vec<_> = inputs.archives().flat_map(packing::left_out).collect();
        if !options.all_files {
            let files = inputs.in_folders().filter(|input| self.is_candidate(input));
            failures.extend(packing::strays(files, destination.archive_path()));
        }
        if self.makes_classes() {
            failures.extend(packing::hidden_edits(inputs));
        }
        if self.makes_classes() && !destination.is_forced() {
            failures.extend(packing::not_whole(inputs));
        }
        failures
    }

    /// An unpacked archive of one class would come out as that class, under the name of a program.
    fn check_single_file(&self) -> Result<(), Failure> {
        let ConversionJob { inputs, destination, .. } = self.conversion;
        let is_odd = |path: &&Path| !has_extension(path, &["class"]) && !is_device(path);
        let path = destination.unforced_path().filter(|_| destination.folder_path().is_none()).filter(is_odd);
        let Some(path) = path.filter(|_| self.makes_classes() && destination.archive_path().is_none()) else {
            return Ok(());
        };
        let Some((root, _)) = inputs.trees().next() else { return Ok(()) };
        let message = format!("is not the name of an archive, and {} is an unpacked one", root.display());
        let help = "give it a name that ends in .jar, and rename the result; --force writes a single class";
        Err(Failure::new(codes::NOT_WHOLE, path.display(), message).with_help(help))
    }

    pub(crate) fn copy(&self, bytes: &[u8], step: &mut ConversionStep) {
        let input = step.input;
        let path = input.inner_path().unwrap_or_default();
        if !self.makes_classes() {
            let has_index = self.conversion.destination.archive_path().is_none();
            return step.emit(packing::unpacked_path(path, has_index), bytes.into());
        }
        let is_forced = self.conversion.destination.is_forced();
        if has_extension(path, &["jasm", "jcod", "jasml"])
            && !input.is_folder()
            && !input.is_side_file()
            && !is_forced
        {
            let message = "is a source that this command does not assemble, so its class would be missing";
            let help = "`classforge jasm` takes every language; --force packs the text as it is";
            return step.refuse(Failure::new(codes::NOT_WHOLE, input.name(), message).with_help(help));
        }
        let mended =
            if packing::is_manifest(path) { packing::mended_manifest(input, bytes) } else { Ok(None) };
        match mended {
            Ok(Some(mended)) => step.emit(path.into(), mended.into()),
            Err(refusal) if !is_forced => step.refuse(refusal),
            _ => step.emit(packing::packed_path(path), bytes.into()),
        }
    }

    pub(crate) fn check_signature(&self, path: &str, bytes: &[u8], input: &Input) -> Result<(), Failure> {
        self.signature.as_ref().map_or(Ok(()), |it| packing::check_signature(it, path, bytes, input))
    }

    /// Whether a resource is written although several archives may have one of its name. An error is a
    /// refusal, and a warning means that it is left out.
    pub(crate) fn admits(
        &self,
        resource: &mut Product,
        input: &str,
        earlier: &mut EarlierResources,
    ) -> Result<bool, Failure> {
        let digests = earlier.0.entry_ref(&resource.path).or_default();
        if digests.contains(&resource.digest) {
            return Ok(false);
        }
        resource.namesakes = digests.len();
        digests.push(resource.digest);
        // Each jar has its own manifest, and of two classes Java loads the first.
        let first_counts = packing::is_manifest(&resource.path) || resource.path.ends_with(".class");
        let is_unpacked = !self.makes_classes() && self.output_folder.is_some();
        if resource.namesakes == 0 || is_unpacked && !first_counts {
            return Ok(true);
        }
        let message = format!("an earlier input has another `{}`", resource.path);
        if first_counts || self.conversion.destination.is_forced() {
            return Err(Failure::warning(codes::OUTPUT_CLASH, input, format!("{message}, which stays")));
        }
        let help = "merge the two or remove one; --force keeps the first";
        Err(Failure::new(codes::OUTPUT_CLASH, input, format!("{message}, so this one would be lost"))
            .with_help(help))
    }
}

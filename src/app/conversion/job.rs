//! What the conversions share: every input through one function, to one destination.
//!
//! An error spoils one input, and the others are still written. A refusal means that the output as a
//! whole would be wrong, or would cost a file, and then nothing is written.

use std::borrow::Cow;
use std::ops::ControlFlow;

use hashbrown::HashSet;

use super::ConversionOptions;
use super::resources::{EarlierResources, Resources};
use crate::app::application::Application;
use crate::app::event::{Events, FileMessages};
use crate::app::output::{Destination, Medium, Product, ProductOrigin, Sink, SinkPlan};
use crate::files::archive::{Deflater, Stamp};
use crate::files::input::{Buffer, Input, Inputs};
use crate::files::output::{FileMode, FileSet};
use crate::files::{Failure, codes, packing};
use crate::limits;
use crate::text::{Diagnostic, Severity, Source};
use crate::tools::assemble::unused_macros;

pub(crate) struct ConversionJob<'a, 'w> {
    pub application: &'a Application,
    pub inputs: &'a Inputs,
    pub options: &'a ConversionOptions<'a>,
    pub destination: &'a Destination<'w>,
    /// Which files of a folder or an archive are converted.
    pub wants: &'a (dyn Fn(&Input) -> bool + Sync),
    /// What they become.
    pub medium: Medium,
    /// Whether the output stands for the whole input, and so has its resources.
    pub is_whole: bool,
    /// Whether the inputs are sources that can use what `-D` defines.
    pub reads_sources: bool,
}

type AddProduct<'a> = dyn FnMut(String, Cow<[u8]>, &mut StepResult) + 'a;

/// Takes what one input gives.
pub(crate) struct ConversionStep<'a> {
    pub input: &'a Input<'a>,
    emit: &'a mut AddProduct<'a>,
    hides_warnings: bool,
    result: StepResult,
}

#[derive(Default)]
pub(crate) struct StepResult {
    input: String,
    is_from_archive: bool,
    products: Vec<Product>,
    messages: Vec<FileMessages>,
    failures: Vec<Failure>,
    refusals: Vec<Failure>,
    used_macros: Vec<String>,
}

#[derive(Default)]
struct Scratch {
    buffer: Buffer,
    deflater: Option<Deflater>,
}

impl ConversionStep<'_> {
    pub(crate) fn emit(&mut self, path: String, bytes: Cow<[u8]>) {
        (self.emit)(path, bytes, &mut self.result);
    }

    /// The names that `-D` could define and this source has used.
    pub(crate) fn note_macros(&mut self, names: Vec<String>) {
        self.result.used_macros = names;
    }

    pub(crate) fn fail(&mut self, failure: Failure) {
        self.result.failures.push(failure);
    }

    pub(crate) fn refuse(&mut self, refusal: Failure) {
        self.result.refusals.push(refusal);
    }

    pub(crate) fn report(&mut self, source: Option<&Source>, mut diagnostics: Vec<Diagnostic>) {
        if self.hides_warnings {
            diagnostics.retain(Diagnostic::is_error);
        }
        if !diagnostics.is_empty() {
            self.result.messages.push(FileMessages::new(self.result.input.clone(), source, diagnostics));
        }
    }
}

impl StepResult {
    fn size(&self) -> usize {
        let products: usize = self.products.iter().map(|product| product.bytes().len()).sum();
        products + self.messages.iter().map(FileMessages::size).sum::<usize>()
    }
}

/// Takes the results in the order of the inputs.
struct Delivery<'a, 'e, 'w> {
    conversion: &'a ConversionJob<'a, 'w>,
    resources: &'a Resources<'a, 'w>,
    events: &'a mut Events<'e>,
    sink: Sink<'a, 'w>,
    /// Many files can meet one obstacle, such as a folder that cannot be made.
    reported: HashSet<(String, String)>,
    earlier_resources: EarlierResources,
    used_macros: HashSet<String>,
    errors_at_start: usize,
    converted: usize,
    copied: usize,
    is_complete: bool,
    is_refused: bool,
}

impl ConversionJob<'_, '_> {
    /// `convert` gets an input's contents. If the job gives neither a file nor an error, `nothing` says why.
    pub(crate) fn run(
        &self,
        events: &mut Events,
        convert: impl Fn(&[u8], &mut ConversionStep) + Sync,
        nothing: impl FnOnce() -> Failure,
    ) -> Result<(), Failure> {
        if let Some(path) = self.destination.unforced_path() {
            packing::refuse_input(path, self.inputs, self.wants)?;
        }
        let resources = Resources::of(self);
        let inputs = || self.files_read();
        let plan = SinkPlan { medium: self.medium, whole: resources.whole_archive()?, inputs: &inputs };
        let mut delivery = Delivery {
            conversion: self,
            resources: &resources,
            sink: Sink::new(self.destination, plan),
            reported: HashSet::new(),
            earlier_resources: EarlierResources::default(),
            used_macros: HashSet::new(),
            errors_at_start: events.summary.errors,
            events,
            converted: 0,
            copied: 0,
            is_complete: true,
            is_refused: false,
        };
        delivery.report(resources.survey());
        if delivery.has_errors() {
            return Ok(());
        }
        let items = || self.inputs.all().filter(|input| resources.takes(input));
        let work = |scratch: &mut Scratch, input| self.work(&input, &resources, scratch, &convert);
        delivery.events.start_pass(|| items().count());
        self.application
            .threads()
            .run_weighed(items(), work, StepResult::size, |result| delivery.take(result));
        delivery.report(self.inputs.warnings());
        delivery.report_unused_macros();
        if delivery.converted + delivery.copied == 0 && !delivery.has_errors() {
            delivery.report_nothing(nothing());
        }
        delivery.finish();
        Ok(())
    }

    /// The files that were named, and those in folders that are converted.
    fn files_read(&self) -> FileSet {
        let in_folders = self.inputs.in_folders().filter(self.wants).filter_map(|input| input.disk_path());
        FileSet::of(self.inputs.disk_paths().map(Cow::Borrowed).chain(in_folders))
    }

    fn work(
        &self,
        input: &Input,
        resources: &Resources,
        scratch: &mut Scratch,
        convert: &impl Fn(&[u8], &mut ConversionStep),
    ) -> StepResult {
        let is_resource = !(self.wants)(input);
        let origin = self.origin(input, is_resource);
        let deflater = scratch.deflater.get_or_insert_with(|| match self.medium {
            Medium::Text => Deflater::for_text(),
            Medium::Binary => Deflater::default(),
        });
        let mut emit = |path: String, bytes: Cow<[u8]>, result: &mut StepResult| {
            result.refusals.extend(resources.check_signature(&path, &bytes, input).err());
            result.products.push(self.destination.product(path, bytes, origin, deflater));
        };
        let result = StepResult {
            input: input.name(),
            is_from_archive: input.archive().is_some(),
            ..StepResult::default()
        };
        let mut step =
            ConversionStep { input, emit: &mut emit, hides_warnings: self.hides_warnings(), result };
        let is_class = !is_resource && self.medium == Medium::Text;
        let limit = if is_class { limits::CLASS_SIZE } else { limits::SOURCE_SIZE };
        let keeps_name = is_resource || input.archive().is_some();
        let named = if keeps_name { input.require_unicode_name() } else { Ok(()) };
        match named.and_then(|()| input.read(limit, &mut scratch.buffer)) {
            Ok(bytes) if is_resource => resources.copy(bytes, &mut step),
            Ok(bytes) => convert(bytes, &mut step),
            Err(failure) => step.fail(failure),
        }
        step.result
    }

    fn origin(&self, input: &Input, is_resource: bool) -> ProductOrigin {
        // That an archive of texts is not compressed says nothing about the classes.
        let keeps_method =
            is_resource || input.archive().is_none() || self.destination.archive_path().is_none();
        let stamp = input.stamp().map(|stamp| Stamp { stored: stamp.stored && keeps_method, ..stamp });
        let mode = if self.destination.may_make_files() { input.mode() } else { FileMode::default() };
        let may_run = is_resource && !input.is_folder();
        ProductOrigin { stamp, mode: if may_run { mode } else { mode.not_executable() }, is_resource }
    }

    fn is_strict(&self) -> bool {
        self.options.assemble.strict || self.options.disassemble.strict
    }

    fn hides_warnings(&self) -> bool {
        self.options.hide_warnings && !self.is_strict()
    }

    /// Reports errors and warnings about whole files, as the options want them.
    pub(crate) fn report(&self, failures: impl IntoIterator<Item = Failure>, events: &mut Events) {
        for mut failure in failures {
            if failure.diagnostic.code == codes::WRONG_CHECKSUM && self.is_strict() {
                failure.diagnostic.severity = Severity::Error;
            }
            if failure.diagnostic.is_error() || !self.hides_warnings() {
                events.failure(&failure);
            }
        }
    }
}

impl Delivery<'_, '_, '_> {
    fn has_errors(&self) -> bool {
        self.events.summary.errors > self.errors_at_start
    }

    fn report(&mut self, mut failures: Vec<Failure>) {
        failures.retain(|it| self.reported.insert((it.name.clone(), it.diagnostic.message.clone())));
        self.conversion.report(failures, self.events);
    }

    /// A source with errors may not have been read to the place where it uses one.
    fn report_unused_macros(&mut self) {
        let ConversionJob { application, options, .. } = self.conversion;
        if self.has_errors() || !self.conversion.reads_sources || !self.is_complete {
            return;
        }
        let macros = application.conversion_source_options(options).macros;
        let failure = |mut diagnostic: Diagnostic| {
            if options.assemble.strict {
                diagnostic.severity = Severity::Error;
            }
            Failure { name: application.name().into(), diagnostic: Box::new(diagnostic) }
        };
        self.report(unused_macros(&macros, &self.used_macros).into_iter().map(failure).collect());
    }

    /// An archive without entries is never what was meant.
    fn report_nothing(&mut self, mut nothing: Failure) {
        if self.conversion.destination.archive_path().is_some() {
            nothing.diagnostic.severity = Severity::Error;
        }
        self.events.failure(&nothing);
    }

    fn take(&mut self, mut result: StepResult) -> ControlFlow<()> {
        self.events.step();
        for messages in &result.messages {
            self.events.summary.failed += usize::from(messages.has_errors());
            self.events.kept_messages(messages);
        }
        self.used_macros.extend(result.used_macros.drain(..));
        self.is_complete &= !result.products.is_empty();
        for product in std::mem::take(&mut result.products) {
            self.put(product, &mut result);
        }
        self.is_refused |= !result.refusals.is_empty();
        result.failures.append(&mut result.refusals);
        result.failures.append(&mut self.sink.take_warnings());
        self.report(result.failures);
        if self.sink.is_closed() || self.events.summary.is_stopped {
            self.is_complete = false;
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn put(&mut self, mut product: Product, result: &mut StepResult) {
        let is_resource = product.origin.is_resource;
        let count = usize::from(!product.is_folder());
        if is_resource && !product.is_folder() {
            match self.resources.admits(&mut product, &result.input, &mut self.earlier_resources) {
                Ok(true) => {}
                Ok(false) => return,
                Err(refusal) if refusal.diagnostic.is_error() => return result.refusals.push(refusal),
                Err(warning) => return result.failures.push(warning),
            }
        }
        let is_class = product.path.ends_with(".class");
        match self.sink.put(product, &result.input) {
            Ok(()) if is_resource => self.copied += count,
            Ok(()) => self.converted += count,
            Err(failure) if is_resource && is_class && failure.diagnostic.code == codes::OUTPUT_CLASH => {
                self.report_second_class(failure, result);
            }
            Err(failure) => {
                self.is_complete = false;
                result.failures.push(failure);
            }
        }
    }

    /// A source that comes before a jar replaces the jar's class, as on a class path. Of a source and a
    /// class file in a folder, either may be the one that was worked on.
    fn report_second_class(&self, mut clash: Failure, result: &mut StepResult) {
        if result.is_from_archive || self.conversion.destination.is_forced() {
            clash.diagnostic.severity = Severity::Warning;
            result.failures.push(clash);
        } else {
            result
                .refusals
                .push(clash.with_help("remove the class file or its source; --force keeps the first"));
        }
    }

    fn finish(mut self) {
        let destination = self.conversion.destination;
        let is_folder = destination.folder_path().is_some();
        if self.is_refused || self.events.summary.is_stopped && !is_folder {
            return;
        }
        if self.has_errors() && !is_folder {
            if self.converted == 0 {
                return;
            }
            // An archive that lacks some of its classes never replaces one that may be whole.
            if let Some(path) = destination.archive_path().filter(|path| path.is_file()) {
                let message = "is left as it was, because of the errors";
                return self.events.failure(&Failure::warning(codes::LEFT_OUT, path.display(), message));
            }
        }
        let report = self.sink.finish(self.is_complete);
        if !report.is_refused {
            self.events.summary.files += self.converted;
            self.events.summary.resources += self.copied;
        }
        self.report(report.failures);
    }
}

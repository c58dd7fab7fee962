//! What the assemblers and disassemblers share: every input through one function, to one output.
//!
//! Files that are not converted are resources. They are carried along when the input or the output
//! is an archive, so that a jar comes back from text with all its entries.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::output::{Content, Product, Target, Writer};
use crate::pipeline::Jobs;
use crate::progress::Progress;
use crate::report::{Messages, Reporter};
use classforge::ClassPath;
use classforge::internal::files::archive::{Deflater, Signature, Stamp};
use classforge::internal::files::input::{Buffer, Input, Inputs};
use classforge::internal::files::{Failure, codes, packing};
use classforge::internal::limits;
use classforge::internal::text::{Diagnostic, Severity, Source, counted};

/// The longest text whose buffer serves the next input too.
const KEPT_TEXT: usize = 256 << 10;

pub struct Conversion<'a> {
    pub inputs: &'a Inputs,
    /// For its warnings.
    pub class_path: &'a ClassPath,
    /// Which files of a folder or an archive are converted.
    pub wants: &'a (dyn Fn(&Input) -> bool + Sync),
    /// What they become.
    pub content: Content,
    pub target: &'a Target,
    /// Whether the output stands for the whole input, and so has its resources.
    pub is_whole: bool,
    /// Whether a tree gets an index.
    pub is_exact: bool,
    pub warnings: Warnings,
    pub reporter: Reporter,
    pub jobs: Jobs,
}

/// What becomes of the warnings about files and archives.
#[derive(Clone, Copy, PartialEq)]
pub enum Warnings {
    Shown,
    Hidden,
    /// Those that mean that the result may be wrong are errors.
    Strict,
}

/// Takes what one input gives.
pub struct Step<'a> {
    conversion: &'a Conversion<'a>,
    deflater: &'a mut Deflater,
    signature: Option<&'a Signature>,
    stamp: Option<Stamp>,
    done: Done,
}

#[derive(Default)]
struct Done {
    input: String,
    is_resource: bool,
    products: Vec<Product>,
    messages: Messages,
    failures: Vec<Failure>,
}

#[derive(Default)]
struct Scratch {
    buffer: Buffer,
    text: Vec<u8>,
    deflater: Option<Deflater>,
}

impl Step<'_> {
    pub fn emit(&mut self, path: String, bytes: Cow<[u8]>) {
        if self.signature.is_some_and(|signature| !signature.allows(&path, &bytes)) {
            self.warn(packing::stale_signature(&self.done.input));
        }
        self.done.products.push(self.conversion.target.product(path, bytes, self.stamp, self.deflater));
    }

    /// A large text is given away, or each thread would keep a buffer of the largest size it has met.
    pub fn emit_text(&mut self, path: String, text: &mut Vec<u8>) {
        self.emit(path, if text.len() > KEPT_TEXT { std::mem::take(text).into() } else { text[..].into() });
    }

    pub fn warn(&mut self, warning: Failure) {
        self.done.failures.push(warning);
    }

    pub fn report(&mut self, source: Option<&Source>, diagnostics: &[Diagnostic]) {
        self.done.messages.append(self.conversion.reporter.render(&self.done.input, source, diagnostics));
    }
}

impl Conversion<'_> {
    /// `convert` gets an input, its contents and an empty buffer for text. If the run gives neither
    /// a file nor an error, `nothing` says why.
    pub fn run(
        &self,
        convert: impl Fn(&Input, &[u8], &mut Vec<u8>, &mut Step) + Sync,
        nothing: impl FnOnce() -> Failure,
    ) -> ExitCode {
        let items = || self.inputs.all().filter(|input| (self.wants)(input) || self.carries(input));
        let mut progress = Progress::new(|| items().count());
        let mut writer = match self.writer() {
            Ok(writer) => writer,
            Err(failure) => return self.reporter.conclude(Err(failure)),
        };
        if writer.prints_text() {
            progress.silence();
        }
        let packs = self.is_whole && matches!(self.target, Target::Archive { .. });
        if packs || self.is_whole && matches!(self.target, Target::Tree(_)) {
            progress.print(&self.render(self.inputs.archives().flat_map(packing::left_out)));
        }
        if packs {
            progress.print(&self.render(packing::repositories(self.inputs)));
        }
        let signature =
            (packs && self.content == Content::Binary).then(|| packing::signature(self.inputs)).flatten();

        let (mut converted, mut resources) = (0, 0);
        // Many files can meet one obstacle, such as a folder that cannot be made.
        let (mut met, mut is_whole) = (HashSet::new(), self.is_whole);
        let deliver = |mut done: Done| {
            progress.step();
            is_whole &= !done.products.is_empty();
            progress.print(&done.messages);
            for product in done.products {
                let count = usize::from(!product.is_folder());
                match writer.put(product, &done.input) {
                    Ok(()) if done.is_resource => resources += count,
                    Ok(()) => converted += count,
                    Err(mut failure) => {
                        // Several jars in one run each have a manifest. The first one stays.
                        if done.is_resource && failure.diagnostic.code == codes::OUTPUT_CLASH {
                            failure.diagnostic.severity = Severity::Warning;
                        }
                        done.failures.push(failure);
                    }
                }
            }
            done.failures.retain(|it| met.insert((it.name.clone(), it.diagnostic.message.clone())));
            progress.print(&self.render(done.failures));
            if writer.is_closed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let weigh = |done: &Done| {
            done.products.iter().map(|product| product.bytes().len()).sum::<usize>() + done.messages.size()
        };
        let work = |scratch: &mut Scratch, input| self.work(&input, signature.as_ref(), scratch, &convert);
        self.jobs.run_weighed(items(), work, weigh, deliver);
        progress.print(&self.render(self.inputs.warnings().into_iter().chain(self.class_path.warnings())));

        if converted + resources + progress.errors == 0 {
            progress.print(&self.reporter.failure(&nothing()));
        }
        // An archive that lacks some of its classes never replaces one that may be whole.
        let replaces_archive = matches!(self.target, Target::Archive { path, .. } if path.is_file());
        if progress.errors > 0 && converted > 0 && replaces_archive {
            let name = self.target.path().map(|path| path.display().to_string()).unwrap_or_default();
            let warning = Failure::warning(codes::LEFT_OUT, name, "is left as it was, because of the errors");
            progress.print(&self.reporter.failure(&warning));
            converted = 0;
        }
        if converted > 0 || progress.errors == 0 {
            is_whole &= progress.errors == 0;
            progress.print(&self.render(writer.finish_with_warnings(is_whole)));
        }
        progress.finish(&self.summary(converted, resources));
        ExitCode::from(u8::from(progress.errors > 0))
    }

    fn writer(&self) -> Result<Writer<'_>, Failure> {
        if let Target::File(Some(path)) | Target::Archive { path, .. } = self.target {
            packing::refuse_input(path, self.inputs, self.wants)?;
        }
        Writer::sparing(
            self.target,
            self.content,
            self.is_exact,
            self.inputs.disk_paths().map(PathBuf::from).collect(),
        )
    }

    fn render(&self, failures: impl IntoIterator<Item = Failure>) -> Messages {
        let is_shown = |failure: &Failure| self.warnings != Warnings::Hidden || failure.diagnostic.is_error();
        self.reporter.failures(failures.into_iter().filter(is_shown).map(|mut failure| {
            let is_grave = [codes::WRONG_CHECKSUM, codes::SIGNED_JAR, codes::EMPTY_SOURCE]
                .contains(&failure.diagnostic.code);
            if is_grave && self.warnings == Warnings::Strict {
                failure.diagnostic.severity = Severity::Error;
            }
            failure
        }))
    }

    fn work(
        &self,
        input: &Input,
        signature: Option<&Signature>,
        scratch: &mut Scratch,
        convert: &impl Fn(&Input, &[u8], &mut Vec<u8>, &mut Step),
    ) -> Done {
        let is_resource = !(self.wants)(input);
        // That an archive of texts is not compressed says nothing about the classes.
        let keeps_method =
            is_resource || input.archive().is_none() || !matches!(self.target, Target::Archive { .. });
        let stamp = input.stamp().map(|stamp| Stamp { stored: stamp.stored && keeps_method, ..stamp });
        let done = Done { input: input.name(), is_resource, ..Done::default() };
        let deflater = scratch.deflater.get_or_insert_with(|| match self.content {
            Content::Text => Deflater::for_text(),
            Content::Binary => Deflater::default(),
        });
        let mut step = Step { conversion: self, deflater, signature, stamp, done };
        let limit = if is_resource || self.content == Content::Binary {
            limits::SOURCE_SIZE
        } else {
            limits::CLASS_SIZE
        };
        let named =
            if is_resource || input.archive().is_some() { input.require_unicode_name() } else { Ok(()) };
        match named.and_then(|()| input.read(limit, &mut scratch.buffer)) {
            Ok(bytes) if is_resource => {
                let rename =
                    if self.content == Content::Text { packing::unpacked_path } else { packing::packed_path };
                step.emit(rename(input.inner_path().unwrap_or_default()), bytes.into());
                step.done
                    .products
                    .iter_mut()
                    .filter(|_| input.is_executable())
                    .for_each(Product::make_executable);
            }
            Ok(bytes) => {
                scratch.text.clear();
                convert(input, bytes, &mut scratch.text, &mut step);
            }
            Err(failure) => step.done.failures.push(failure),
        }
        step.done
    }

    fn carries(&self, input: &Input) -> bool {
        self.is_whole
            && !packing::is_passed_over(input)
            && match self.target {
                Target::Archive { path, .. } => !input.is_file(path),
                Target::Tree(_) => input.is_packed(),
                _ => false,
            }
    }

    fn summary(&self, converted: usize, resources: usize) -> String {
        let verb = match (self.target, self.content) {
            (Target::Nowhere, _) => "checked",
            (_, Content::Binary) => "assembled",
            (_, Content::Text) => "disassembled",
        };
        let copied = if resources > 0 {
            format!(" and copied {}", counted(resources, "resource"))
        } else {
            String::new()
        };
        let place = self.target.path().map(|path| format!(" to {}", path.display())).unwrap_or_default();
        format!("{verb} {}{copied}{place}", counted(converted, "file"))
    }
}

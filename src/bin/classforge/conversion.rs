//! What the assemblers and disassemblers share: every input through one function, to one output.
//!
//! Files that are not converted are resources. They are carried along when the input or the output
//! is an archive, so that a jar comes back from text with all its entries.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::process::ExitCode;

use crate::output::{Content, Product, Target, Writer};
use crate::pipeline::Jobs;
use crate::progress::{Progress, counted};
use crate::report::{Messages, Reporter};
use classforge::internal::files::archive::{Deflater, Stamp, has_extension};
use classforge::internal::files::input::{Buffer, Input, Inputs, SOURCE_EXTENSIONS};
use classforge::internal::files::{Failure, codes, index};
use classforge::internal::limits;
use classforge::internal::text::{Diagnostic, Severity, Source};

/// Among sources, this ends the name of a resource that would otherwise be taken for one.
const RESOURCE_SUFFIX: &str = ".resource";

/// The longest text whose buffer serves the next input too.
const KEPT_TEXT: usize = 256 << 10;

pub struct Conversion<'a> {
    pub inputs: &'a Inputs,
    /// Which files of a folder or an archive are converted.
    pub wants: &'a (dyn Fn(&Input) -> bool + Sync),
    /// What they become.
    pub content: Content,
    pub target: &'a Target,
    /// Whether the output stands for the whole input, and so has its resources.
    pub is_whole: bool,
    /// Whether a tree gets an index.
    pub is_exact: bool,
    pub reporter: Reporter,
    pub jobs: Jobs,
}

/// Takes what one input gives.
pub struct Step<'a> {
    conversion: &'a Conversion<'a>,
    deflater: &'a mut Deflater,
    stamp: Option<Stamp>,
    done: Done,
}

#[derive(Default)]
struct Done {
    input: String,
    is_resource: bool,
    products: Vec<Product>,
    messages: Messages,
}

#[derive(Default)]
struct Scratch {
    buffer: Buffer,
    text: Vec<u8>,
    deflater: Option<Deflater>,
}

impl Step<'_> {
    pub fn emit(&mut self, path: String, bytes: Cow<[u8]>) {
        self.done.products.push(self.conversion.target.product(path, bytes, self.stamp, self.deflater));
    }

    /// A large text is given away, or each thread would keep a buffer of the largest size it has met.
    pub fn emit_text(&mut self, path: String, text: &mut Vec<u8>) {
        self.emit(path, if text.len() > KEPT_TEXT { std::mem::take(text).into() } else { text[..].into() });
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
        let mut writer = match Writer::new(self.target, self.content, self.is_exact) {
            Ok(writer) => writer,
            Err(failure) => return self.reporter.conclude(Err(failure)),
        };
        if writer.prints_text() {
            progress.silence();
        }
        self.left_out().for_each(|warning| progress.print(&self.reporter.failure(&warning)));

        let (mut converted, mut resources) = (0, 0);
        let deliver = |done: Done| {
            progress.step();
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
                        progress.print(&self.reporter.failure(&failure));
                    }
                }
            }
            if writer.is_closed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let weigh = |done: &Done| {
            done.products.iter().map(|product| product.bytes().len()).sum::<usize>() + done.messages.size()
        };
        self.jobs.run_weighed(items(), |scratch, input| self.work(&input, scratch, &convert), weigh, deliver);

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
        if (converted > 0 || progress.errors == 0)
            && let Err(failure) = writer.finish()
        {
            progress.print(&self.reporter.failure(&failure));
        }
        progress.finish(&self.summary(converted, resources));
        ExitCode::from(u8::from(progress.errors > 0))
    }

    fn work(
        &self,
        input: &Input,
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
        let mut step = Step { conversion: self, deflater, stamp, done };
        let limit = if is_resource || self.content == Content::Binary {
            limits::SOURCE_SIZE
        } else {
            limits::CLASS_SIZE
        };
        let named =
            if is_resource || input.archive().is_some() { input.require_unicode_name() } else { Ok(()) };
        match named.and_then(|()| input.read(limit, &mut scratch.buffer)) {
            Ok(bytes) if is_resource => {
                step.emit(self.resource_path(input.inner_path().unwrap_or_default()), bytes.into())
            }
            Ok(bytes) => {
                scratch.text.clear();
                convert(input, bytes, &mut scratch.text, &mut step);
            }
            Err(failure) => step.done.messages = self.reporter.failure(&failure),
        }
        step.done
    }

    fn carries(&self, input: &Input) -> bool {
        self.is_whole
            && match self.target {
                Target::Archive { path, .. } => !input.is_file(path),
                Target::Tree(_) => input.is_packed(),
                _ => false,
            }
    }

    fn resource_path(&self, path: &str) -> String {
        let bare = path.trim_end_matches(RESOURCE_SUFFIX);
        let is_special =
            bare == index::FILE_NAME || !bare.ends_with('/') && has_extension(bare, SOURCE_EXTENSIONS);
        match self.content {
            Content::Text if is_special => format!("{path}{RESOURCE_SUFFIX}"),
            Content::Binary if is_special => path.strip_suffix(RESOURCE_SUFFIX).unwrap_or(path).into(),
            _ => path.into(),
        }
    }

    /// Warnings for what the input archives have and a copy of their entries will not.
    fn left_out(&self) -> impl Iterator<Item = Failure> {
        let copies = self.is_whole && matches!(self.target, Target::Archive { .. } | Target::Tree(_));
        self.inputs.archives().filter(move |_| copies).filter_map(|archive| {
            let message = if archive.is_jmod() {
                let count = archive.entries().flatten().filter(|entry| entry.path().is_none()).count();
                (count > 0).then(|| {
                    format!("only the `classes` section is read, which leaves out {}", counted(count, "file"))
                })?
            } else if archive.has_preamble() {
                "what stands before the first entry, such as a launch script, is left out".into()
            } else if !archive.comment().is_empty() {
                "the archive's comment is left out".into()
            } else {
                return None;
            };
            Some(Failure::warning(codes::LEFT_OUT, archive.name(), message))
        })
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

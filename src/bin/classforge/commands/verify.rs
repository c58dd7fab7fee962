//! `classforge verify`.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::class_path::ClassPathArgs;
use crate::first_pass::add_sources;
use crate::pipeline::Jobs;
use crate::progress::Progress;
use crate::report::{Messages, Reporter};
use classforge::ClassEntry;
use classforge::internal::classfile::{ClassFile, Instruction};
use classforge::internal::files::archive::has_extension;
use classforge::internal::files::input::{Buffer, Input};
use classforge::internal::files::{Failure, codes};
use classforge::internal::jvm::{self, Finding, Hierarchy, Resolver};
use classforge::internal::lang::Language;
use classforge::internal::lang::jasm::Phrases;
use classforge::internal::text::{Diagnostic, Source, counted};
use classforge::internal::tools::assemble::{AssembleOptions, Auto, assemble};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge verify -cp lib.jar app.jar
  classforge verify --release 8 app.jar
  classforge verify --auto Loop.jasm

Exit status: 0 all accepted, 1 some rejected, 2 could not run, 3 none rejected but some undecided.")]
pub struct Args {
    /// Class files, sources, folders, archives, - for standard input, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// In sources, first compute the stack, locals and frames that a method omits
    #[arg(long)]
    auto: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
    #[command(flatten)]
    jobs: Jobs,
}

/// The verdict of a run is the greatest of its inputs'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Accepted,
    Undecided,
    Rejected,
    CouldNotRun,
}

pub fn run(args: Args) -> ExitCode {
    let class_path = args.class_path.open(&args.inputs);
    add_sources(&class_path, args.jobs);
    let (inputs, hierarchies) = (class_path.inputs(), class_path.hierarchies());

    let mut progress = Progress::new(|| class_path.entries().count());
    let mut verdicts = Vec::new();
    let judge = |buffer: &mut Buffer, entry: ClassEntry| {
        judge(&entry, buffer, hierarchies.of(&entry), &args)
            .unwrap_or_else(|failure| Some((Verdict::CouldNotRun, args.reporter.failure(&failure))))
    };
    args.jobs.run(class_path.entries(), judge, |judged| {
        progress.step();
        if let Some((verdict, messages)) = judged {
            verdicts.push(verdict);
            progress.print(&messages);
        }
        ControlFlow::Continue(())
    });
    progress.print(&args.reporter.failures(class_path.warnings()));
    let count = |wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count();
    let (rejected, undecided) = (count(Verdict::Rejected), count(Verdict::Undecided));
    progress.finish(&format!(
        "verified {} ({rejected} rejected, {undecided} undecided)",
        counted(verdicts.len(), "file")
    ));
    if verdicts.is_empty() && class_path.entries().next().is_some() {
        let message =
            "Java loads none of these classes: the JDK has their packages, or they are for other releases";
        args.reporter.failure(&Failure::warning(codes::NOTHING_FOUND, inputs.name(), message)).print();
        verdicts.push(Verdict::Accepted);
    } else if verdicts.is_empty() {
        let failure = Failure::new(codes::NOTHING_FOUND, inputs.name(), "there is nothing to verify");
        args.reporter.failure(&failure).print();
    }
    // The process ends, which is quicker than freeing each header.
    std::mem::forget(hierarchies);
    ExitCode::from(match verdicts.into_iter().max().unwrap_or(Verdict::CouldNotRun) {
        Verdict::Accepted => 0,
        Verdict::Rejected => 1,
        Verdict::CouldNotRun => crate::USAGE,
        Verdict::Undecided => 3,
    })
}

/// `None` for a class that Java never loads.
fn judge(
    entry: &ClassEntry,
    buffer: &mut Buffer,
    hierarchy: &Hierarchy,
    args: &Args,
) -> Result<Option<(Verdict, Messages)>, Failure> {
    let judge_class = |bytes: &[u8], is_loaded| {
        let findings = match ClassFile::read(bytes) {
            Ok(class) if !entry.warn_if_misplaced(&class) && is_loaded => {
                jvm::verify_loaded(&class, hierarchy)
            }
            _ => jvm::verify(bytes, hierarchy),
        };
        report(|| entry.location(), bytes, findings, args)
    };
    Ok(Some(match entry {
        _ if entry.is_source() => judge_source(&entry.input(), entry.read_into(buffer)?, hierarchy, args),
        _ if entry.is_loaded() => judge_class(&entry.read_with(hierarchy, buffer)?, true),
        _ if entry.is_hidden() => return Ok(None),
        _ => judge_class(entry.read_into(buffer)?, false),
    }))
}

fn judge_source(input: &Input, bytes: &[u8], hierarchy: &Hierarchy, args: &Args) -> (Verdict, Messages) {
    let name = input.file_name();
    let source = Source::new(&name, bytes);
    let language = Language::of(&source);
    // JCOD has no lines for instructions, so its classes are judged as class files.
    let has_lines = language != Language::Jcod;
    let mut options = AssembleOptions::default();
    options.language = Some(language);
    options.auto = if args.auto { Auto::Missing } else { Auto::Off };
    options.verify = has_lines;
    options.hierarchy = Some(hierarchy);
    let assembly = assemble(&source, &options);
    let mut messages = args.reporter.render(&input.name(), Some(&source), &assembly.diagnostics);
    let mut verdict = match (assembly.rejected, assembly.undecided) {
        (true, _) => Verdict::Rejected,
        (_, true) => Verdict::Undecided,
        _ if assembly.has_errors() => Verdict::CouldNotRun,
        _ => Verdict::Accepted,
    };
    let classes = assembly.files.iter().filter(|file| !has_lines && has_extension(&file.path, &["class"]));
    let resolver = Resolver::new(&Vec::from_iter(classes.clone().map(|file| &file.bytes[..])), hierarchy);
    for file in classes {
        let findings = jvm::verify_with(&file.bytes, &resolver);
        let judged = report(|| format!("{}!{}", input.name(), file.path), &file.bytes, findings, args);
        verdict = verdict.max(judged.0);
        messages.append(judged.1);
    }
    (verdict, messages)
}

fn report(
    name: impl Fn() -> String,
    bytes: &[u8],
    findings: Vec<Finding>,
    args: &Args,
) -> (Verdict, Messages) {
    let verdict = match jvm::verdict_of(&findings) {
        None => return (Verdict::Accepted, Messages::default()),
        Some(jvm::Verdict::Undecided) => Verdict::Undecided,
        Some(_) => Verdict::Rejected,
    };
    let diagnostics: Vec<_> = match ClassFile::read(bytes) {
        Ok(class) => {
            let mut phrases = Phrases::new(&class);
            findings.into_iter().map(|finding| with_instructions(finding, &class, &mut phrases)).collect()
        }
        Err(_) => findings.into_iter().map(Finding::into_diagnostic).collect(),
    };
    (verdict, args.reporter.render(&name(), None, &diagnostics))
}

/// A class file has no source lines to show, so the instructions of a finding become notes.
fn with_instructions(finding: Finding, class: &ClassFile, phrases: &mut Phrases) -> Diagnostic {
    let code = finding.method.and_then(|method| class.code(&class.methods[method])?.ok());
    let places = finding.pc.map(|pc| (pc, "at".into())).into_iter();
    let places = places.chain(finding.related.iter().map(|(pc, label)| (*pc, format!("{label},"))));
    let notes =
        places.map(|(pc, label)| match code.as_ref().and_then(|code| Instruction::decode(code.code, pc)) {
            Some(instruction) => format!("{label} offset {pc}: {}", phrases.instruction(&instruction)),
            None => format!("{label} offset {pc}"),
        });
    let notes: Vec<_> = notes.collect();
    let mut diagnostic = finding.into_diagnostic();
    diagnostic.notes.splice(0..0, notes);
    diagnostic
}

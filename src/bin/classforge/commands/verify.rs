//! `classforge verify`.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::LazyLock;

use crate::class_path::ClassPathArgs;
use crate::first_pass::{add_classes, is_class, size_limit};
use crate::pipeline::Jobs;
use crate::progress::{Progress, counted};
use crate::report::{Messages, Reporter};
use classforge::internal::classfile::{ClassFile, Instruction};
use classforge::internal::files::archive::{has_archive_extension, has_extension};
use classforge::internal::files::input::{Buffer, Input, Inputs, SOURCE_EXTENSIONS};
use classforge::internal::files::{Failure, codes};
use classforge::internal::jvm::{self, Finding, Hierarchy};
use classforge::internal::lang::Language;
use classforge::internal::lang::jasm::Phrases;
use classforge::internal::limits;
use classforge::internal::text::{Diagnostic, Source};
use classforge::internal::tools::assemble::{AssembleOptions, Auto, assemble};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge verify -cp lib.jar app.jar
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

static EXTENSIONS: LazyLock<Vec<&str>> = LazyLock::new(|| [&["class"], SOURCE_EXTENSIONS].concat());

pub fn run(args: Args) -> ExitCode {
    let inputs = Inputs::open(&args.inputs, limits::SOURCE_SIZE);
    // A jar brings along what its manifest puts on the class path.
    let jars: Vec<_> = args.inputs.iter().filter(|path| has_archive_extension(path)).cloned().collect();
    let hierarchy = args.class_path.hierarchy(&jars);
    add_classes(&inputs, &EXTENSIONS, &hierarchy, args.jobs);

    let mut progress = Progress::new(|| inputs.matching(&EXTENSIONS).count());
    let mut verdicts = Vec::new();
    let judge = |buffer: &mut Buffer, input: Input| {
        judge(&input, buffer, &hierarchy, &args)
            .unwrap_or_else(|failure| (Verdict::CouldNotRun, args.reporter.failure(&failure)))
    };
    args.jobs.run(inputs.matching(&EXTENSIONS), judge, |(verdict, messages)| {
        verdicts.push(verdict);
        progress.step();
        progress.print(&messages);
        ControlFlow::Continue(())
    });
    let count = |wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count();
    let (rejected, undecided) = (count(Verdict::Rejected), count(Verdict::Undecided));
    progress.finish(&format!(
        "verified {} ({rejected} rejected, {undecided} undecided)",
        counted(verdicts.len(), "file")
    ));
    if verdicts.is_empty() {
        let failure = Failure::new(codes::NOTHING_FOUND, inputs.name(), "there is nothing to verify");
        args.reporter.failure(&failure).print();
    }
    ExitCode::from(match verdicts.into_iter().max().unwrap_or(Verdict::CouldNotRun) {
        Verdict::Accepted => 0,
        Verdict::Rejected => 1,
        Verdict::CouldNotRun => crate::USAGE,
        Verdict::Undecided => 3,
    })
}

fn judge(
    input: &Input,
    buffer: &mut Buffer,
    hierarchy: &Hierarchy,
    args: &Args,
) -> Result<(Verdict, Messages), Failure> {
    let (name, bytes) = (input.file_name(), input.read(size_limit(input), buffer)?);
    if is_class(&name, bytes) {
        let (verdict, diagnostics) = judge_class(bytes, hierarchy);
        return Ok((verdict, args.reporter.render(&input.name(), None, &diagnostics)));
    }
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
    let classes = || assembly.files.iter().filter(|file| !has_lines && has_extension(&file.path, &["class"]));
    classes().for_each(|file| hierarchy.add(&file.bytes));
    for file in classes() {
        let (its_verdict, diagnostics) = judge_class(&file.bytes, hierarchy);
        verdict = verdict.max(its_verdict);
        messages.append(args.reporter.render(&format!("{}!{}", input.name(), file.path), None, &diagnostics));
    }
    Ok((verdict, messages))
}

fn judge_class(bytes: &[u8], hierarchy: &Hierarchy) -> (Verdict, Vec<Diagnostic>) {
    let findings = jvm::verify(bytes, hierarchy);
    let verdict = match findings.iter().all(Finding::is_undecided) {
        true if findings.is_empty() => return (Verdict::Accepted, Vec::new()),
        true => Verdict::Undecided,
        false => Verdict::Rejected,
    };
    let Ok(class) = ClassFile::read(bytes) else {
        return (verdict, findings.into_iter().map(Finding::into_diagnostic).collect());
    };
    let mut phrases = Phrases::new(&class);
    (verdict, findings.into_iter().map(|finding| with_instructions(finding, &class, &mut phrases)).collect())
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

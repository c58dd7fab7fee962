//! `classforge verify`.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use super::archive::has_archive_extension;
use super::class_path::ClassPathArgs;
use super::codes;
use super::input::{Buffer, Input, Inputs};
use super::pipeline::Jobs;
use super::progress::{Progress, counted};
use super::report::{Failure, Messages, Reporter};
use crate::analysis::verifier::{self, Finding, Hierarchy};
use crate::classfile::{ClassFile, Instruction};
use crate::limits;
use crate::text::Diagnostic;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge verify -cp lib.jar app.jar
  classforge verify --auto Loop.jasm

Exit status: 0 all accepted, 1 some rejected, 2 could not run, 3 none rejected but some undecided.")]
pub struct Args {
    /// Class files, sources, folders, archives, - for standard input, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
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

impl Verdict {
    fn of(finding: &Finding) -> Verdict {
        if finding.is_undecided() { Verdict::Undecided } else { Verdict::Rejected }
    }
}

const EXTENSIONS: &[&str] = &["class"];

pub fn run(args: Args) -> ExitCode {
    let inputs = Inputs::open(&args.inputs, limits::SOURCE_SIZE);
    // A jar brings along what its manifest puts on the class path.
    let jars: Vec<_> = args.inputs.iter().filter(|path| has_archive_extension(path)).cloned().collect();
    let hierarchy = args.class_path.hierarchy(&jars);
    add_classes(&inputs, &hierarchy, args.jobs);

    let mut progress = Progress::new(|| inputs.matching(EXTENSIONS).count());
    let mut verdicts = Vec::new();
    let judge = |buffer: &mut Buffer, input: Input| {
        judge(&input, buffer, &hierarchy, &args)
            .unwrap_or_else(|failure| (Verdict::CouldNotRun, args.reporter.failure(&failure)))
    };
    args.jobs.run(inputs.matching(EXTENSIONS), judge, |(verdict, messages)| {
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
        Verdict::CouldNotRun => super::USAGE,
        Verdict::Undecided => 3,
    })
}

/// The first pass: makes the class files of the run known to each other.
fn add_classes(inputs: &Inputs, hierarchy: &Hierarchy, jobs: Jobs) {
    // A class knows itself anyway.
    if inputs.matching(EXTENSIONS).nth(1).is_none() {
        return;
    }
    // Whatever is wrong with an input is reported by the second pass.
    let add = |buffer: &mut Buffer, input: Input| {
        hierarchy.add(input.read(limits::CLASS_SIZE, buffer).unwrap_or_default())
    };
    jobs.run(inputs.matching(&["class"]), add, ControlFlow::Continue);
}

fn judge(
    input: &Input,
    buffer: &mut Buffer,
    hierarchy: &Hierarchy,
    args: &Args,
) -> Result<(Verdict, Messages), Failure> {
    let bytes = input.read(limits::CLASS_SIZE, buffer)?;
    let findings = verifier::verify(bytes, hierarchy);
    let Some(verdict) = findings.iter().map(Verdict::of).max() else {
        return Ok((Verdict::Accepted, Messages::default()));
    };
    let class = ClassFile::read(bytes).ok();
    let diagnostics: Vec<_> =
        findings.into_iter().map(|finding| with_instructions(finding, class.as_ref())).collect();
    Ok((verdict, args.reporter.render(&input.name(), None, &diagnostics)))
}

/// A class file has no source lines to show, so the instructions of a finding become notes.
fn with_instructions(finding: Finding, class: Option<&ClassFile>) -> Diagnostic {
    let mut diagnostic = finding.diagnostic;
    let code = class.zip(finding.method).and_then(|(class, method)| class.code(&class.methods[method])?.ok());
    let places = finding.pc.map(|pc| (pc, "at".into())).into_iter().chain(finding.related);
    let notes = places.map(|(pc, label): (u32, String)| {
        match code.as_ref().and_then(|code| Instruction::decode(code.code, pc)) {
            Some(instruction) => format!("{label} offset {pc}: {}", instruction.opcode.mnemonic),
            None => format!("{label} offset {pc}"),
        }
    });
    diagnostic.notes.splice(0..0, notes);
    diagnostic
}

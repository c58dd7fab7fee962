//! `classforge fmt`: rewrites sources in place, each in its own encoding.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::output;
use crate::pipeline::Jobs;
use crate::progress::Progress;
use crate::report::{Messages, Reporter};
use classforge::internal::files::input::{Buffer, Input, Inputs};
use classforge::internal::files::{Failure, codes};
use classforge::internal::lang::Language;
use classforge::internal::text::{Diagnostic, Source, counted};
use classforge::internal::{editing, limits};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge fmt --check src")]
pub struct Args {
    /// Sources, and folders of .jasm and .jcod files; - is standard input, formatted to standard output
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Change nothing, and fail if a source is not formatted
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: Args) -> ExitCode {
    let inputs = Inputs::open(&args.inputs, limits::SOURCE_SIZE);
    let sources = || inputs.matching(&["jasm", "jcod"]);
    let (mut progress, mut count) = (Progress::new(|| sources().count()), 0);
    let work = |buffer: &mut Buffer, input: Input| {
        format_file(&input, &args, buffer).unwrap_or_else(|failure| args.reporter.failure(&failure))
    };
    args.jobs.run(sources(), work, |messages| {
        count += 1;
        progress.step();
        progress.print(&messages);
        ControlFlow::Continue(())
    });
    progress.finish(&format!(
        "{} {}",
        if args.check { "checked" } else { "formatted" },
        counted(count, "file")
    ));
    ExitCode::from(u8::from(progress.errors > 0))
}

fn format_file(input: &Input, args: &Args, buffer: &mut Buffer) -> Result<Messages, Failure> {
    let (name, file_name) = (input.name(), input.file_name());
    let bytes = input.read(limits::SOURCE_SIZE, buffer)?;
    let source = Source::new(&file_name, bytes);
    let language = Language::of(&source);
    if !matches!(language, Language::Jasm | Language::Jcod) {
        return Err(Failure::new(codes::CANNOT_FORMAT, name, "only JASM and JCOD have a formatter"));
    }
    let errors = editing::syntax_errors(&source, language);
    if !errors.is_empty() {
        return Ok(args.reporter.render(&name, Some(&source), &errors));
    }
    let edits = editing::format(source.text(), language);
    let formatted = || source.encode(&editing::apply(source.text(), &edits));
    match (edits.first(), input.disk_path()) {
        (Some(first), _) if args.check => {
            let error = Diagnostic::error(
                codes::UNFORMATTED,
                first.span,
                "the white space is not as `fmt` writes it",
            );
            return Ok(args.reporter.render(&name, Some(&source), &[error]));
        }
        _ if args.check => {}
        (_, None) if input.archive().is_none() => output::print(&formatted())?,
        (None, _) => {}
        (Some(_), Some(path)) => output::write_file(&path, &formatted())?,
        (Some(_), None) => {
            return Err(Failure::new(codes::CANNOT_FORMAT, name, "an archive's entry is not rewritten"));
        }
    }
    Ok(Messages::default())
}

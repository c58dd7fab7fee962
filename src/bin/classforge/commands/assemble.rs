//! `classforge jasm` and `classforge jcoder`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::class_path::ClassPathArgs;
use crate::conversion::{Conversion, Step, Warnings};
use crate::first_pass::add_sources_with;
use crate::output::{Content, OutputArgs, Target};
use crate::pipeline::Jobs;
use crate::report::ToolMessageArgs;
use classforge::ClassPath;
use classforge::internal::classfile::{FixedVersion, Version};
use classforge::internal::files::input::{Buffer, Input, SOURCE_EXTENSIONS, read_file};
use classforge::internal::files::{Failure, codes};
use classforge::internal::lang::Language;
use classforge::internal::limits;
use classforge::internal::text::{Diagnostic, Source};
use classforge::internal::tools::assemble::{AssembleOptions, Auto, assemble};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge jasm -d out Hello.jasm
  classforge jasm --auto --verify -cp lib.jar -o app.jar src

A long flag also works with one dash, as in AsmTools: -nowarn, -cv 52.0.")]
pub struct JasmArgs {
    /// Compute the stack, locals and frames that a method omits; with =all, every one
    #[arg(long, value_name = "WHICH", num_args = 0..=1, require_equals = true, default_missing_value = "missing")]
    auto: Option<AutoArg>,
    /// Verify the classes; they are written even if they are rejected
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    /// The version of a class that states none [default: 45.3]
    #[arg(long, value_name = "MAJOR.MINOR", value_parser = parse_version)]
    cv: Option<Version>,
    /// Give each method a LineNumberTable of the source's own lines (also -g)
    #[arg(short = 'v', short_alias = 'g')]
    line_numbers: bool,
    /// Set &NAME, whatever a #let says (also -DNAME=TEXT)
    #[arg(short, short_alias = 'D', value_name = "NAME:TEXT", value_parser = parse_macro)]
    macros: Vec<(String, String)>,
    /// Keep the [LineNumber] attributes of JASML sources
    #[arg(long)]
    keep_lines: bool,
    #[arg(long = "XdAll", hide = true)]
    #[arg(aliases = ["XdScanner", "XdMember", "XdCP", "XdInstr", "XdAnnot", "XdAttr"])]
    _parser_trace: bool,
    #[arg(long = "Xdlimit", hide = true)]
    _output_limit: Option<u64>,
    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum AutoArg {
    Missing,
    All,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge jcoder -d out Broken.jcod
  classforge jcoder -o applet.cap text

A long flag also works with one dash, as in AsmTools: -ignore, -fixcv 52:0.")]
pub struct JcoderArgs {
    /// Write what could be read despite errors; the exit status still shows them
    #[arg(long)]
    ignore: bool,
    /// Define the macro &NAME (also -DNAME=TEXT)
    #[arg(short, short_alias = 'D', value_name = "NAME:TEXT", value_parser = parse_macro)]
    macros: Vec<(String, String)>,
    #[arg(short = 'v', long = "vv", hide = true)]
    _verbose: bool,
    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(clap::Args)]
struct SharedArgs {
    /// Sources: files, folders, archives, - for standard input, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Override the sources' version; with BELOW-, only versions under that one
    #[arg(long, value_name = "[BELOW-]MAJOR.MINOR", value_parser = parse_fixed_version)]
    fixcv: Option<FixedVersion>,
    /// Take warnings for errors
    #[arg(long)]
    strict: bool,
    /// Show no warnings
    #[arg(long)]
    nowarn: bool,
    /// Check only, and write nothing
    #[arg(long)]
    nowrite: bool,
    #[command(flatten)]
    messages: ToolMessageArgs,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn jasm(args: JasmArgs) -> ExitCode {
    let class_path = args.class_path.open(&args.shared.inputs);
    let hierarchy = class_path.hierarchy();
    let mut options = AssembleOptions::default();
    options.auto = match args.auto {
        None => Auto::Off,
        Some(AutoArg::Missing) => Auto::Missing,
        Some(AutoArg::All) => Auto::All,
    };
    options.verify = args.verify;
    options.hierarchy = Some(&hierarchy);
    options.default_version = args.cv;
    options.line_numbers = args.line_numbers;
    options.keep_lines = args.keep_lines;
    options.read_file = Some(&read_attribute_file);
    options.macros = args.macros;
    run(&args.shared, &class_path, SOURCE_EXTENSIONS, options)
}

pub fn jcoder(args: JcoderArgs) -> ExitCode {
    let mut options = AssembleOptions::default();
    options.language = Some(Language::Jcod);
    options.ignore_errors = args.ignore;
    options.macros = args.macros;
    run(&args.shared, &ClassPathArgs::default().open(&args.shared.inputs), &["jcod"], options)
}

fn run(
    args: &SharedArgs,
    class_path: &ClassPath,
    extensions: &[&str],
    mut options: AssembleOptions,
) -> ExitCode {
    options.fixed_version = args.fixcv;
    options.strict = args.strict;
    add_sources_with(class_path, &options, args.jobs, 1);
    let inputs = class_path.inputs();
    let conversion = Conversion {
        inputs,
        class_path,
        wants: &|input| input.matches(extensions),
        content: Content::Binary,
        target: &if args.nowrite { Target::Nowhere } else { args.output.target() },
        is_whole: true,
        is_exact: false,
        warnings: match (args.strict, args.nowarn) {
            (true, _) => Warnings::Strict,
            (false, true) => Warnings::Hidden,
            (false, false) => Warnings::Shown,
        },
        reporter: args.messages.reporter(),
        jobs: args.jobs,
    };
    let convert = |input: &Input, bytes: &[u8], _: &mut Vec<u8>, step: &mut Step| {
        let name = input.file_name();
        let source = Source::new(&name, bytes);
        let mut assembly = assemble(&source, &options);
        let is_packed = input.is_packed() || matches!(conversion.target, Target::Archive { .. });
        if is_packed && input.inner_path().is_some() && assembly.files.is_empty() && !assembly.has_errors() {
            let message = "defines no class, so the output has nothing from it";
            step.warn(Failure::warning(codes::EMPTY_SOURCE, input.name(), message));
        }
        if args.nowarn {
            assembly.diagnostics.retain(Diagnostic::is_error);
        }
        step.report(Some(&source), &assembly.diagnostics);
        assembly.files.into_iter().for_each(|file| step.emit(file.path, file.bytes.into()));
    };
    conversion.run(convert, || {
        Failure::warning(codes::NOTHING_FOUND, inputs.name(), "there is nothing to assemble")
    })
}

/// The file that a Jasmin source names in an `.attribute`.
pub fn read_attribute_file(path: &str) -> Result<Vec<u8>, String> {
    let mut buffer = Buffer::default();
    let bytes = read_file(path.as_ref(), limits::CLASS_SIZE, &mut buffer);
    bytes.map(<[u8]>::to_vec).map_err(|failure| failure.diagnostic.message().into())
}

fn parse_version(text: &str) -> Result<Version, &'static str> {
    let (major, minor) = text.split_once(['.', ':']).unwrap_or((text, "0"));
    match (major.trim().parse(), minor.trim().parse()) {
        (Ok(major), Ok(minor)) => Ok(Version::new(major, minor)),
        _ => Err("a version is two numbers up to 65535, such as 61.0 or 61:0"),
    }
}

fn parse_fixed_version(text: &str) -> Result<FixedVersion, &'static str> {
    let (below, version) =
        text.split_once('-').map_or((None, text), |(below, version)| (Some(below), version));
    Ok(FixedVersion { below: below.map(parse_version).transpose()?, version: parse_version(version)? })
}

pub fn parse_macro(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once([':', '=']).unwrap_or((text, "")) {
        ("", _) => Err("a macro needs a name"),
        (name, text) => Ok((name.into(), text.into())),
    }
}

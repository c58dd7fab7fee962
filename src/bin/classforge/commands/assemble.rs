//! `classforge jasm` and `classforge jcoder`.

use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{Application, Auto, ConversionOptions, Destination, FixedVersion, Language, Version};

use crate::arguments::{AutoArg, Jobs, application_options, parse_macro};
use crate::class_path::ClassPathArgs;
use crate::conversion::conclude;
use crate::output::OutputArgs;
use crate::report::ToolMessageArgs;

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
    /// Pack every file, also those of version control and editors, .env, and jars beside the output
    #[arg(long)]
    all_files: bool,
    /// Leave a signed jar's signature out
    #[arg(long)]
    drop_signature: bool,
    #[command(flatten)]
    messages: ToolMessageArgs,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn jasm(args: JasmArgs) -> ExitCode {
    let mut options = ConversionOptions::default();
    options.assemble.auto = args.auto.map_or(Auto::Off, Auto::from);
    options.assemble.verify = args.verify;
    options.assemble.default_version = args.cv;
    options.assemble.line_numbers = args.line_numbers;
    options.assemble.keep_lines = args.keep_lines;
    options.assemble.macros = args.macros;
    run(&args.shared, &args.class_path, options)
}

pub fn jcoder(args: JcoderArgs) -> ExitCode {
    let mut options = ConversionOptions::default();
    options.assemble.language = Some(Language::Jcod);
    options.assemble.ignore_errors = args.ignore;
    options.assemble.macros = args.macros;
    run(&args.shared, &ClassPathArgs::default(), options)
}

fn run(args: &SharedArgs, class_path: &ClassPathArgs, mut options: ConversionOptions) -> ExitCode {
    options.assemble.fixed_version = args.fixcv;
    options.assemble.strict = args.strict;
    options.hide_warnings = args.nowarn;
    options.all_files = args.all_files;
    options.drop_signature = args.drop_signature;
    let destination =
        if args.nowrite { Destination::nowhere() } else { args.output.destination_of_classes() };
    let application = Application::new(&args.inputs, &application_options(class_path, args.jobs));
    let mut printer = args.messages.reporter().printer();
    let result = application.assemble(&options, &destination, |event| printer.show(event));
    conclude(printer, result, if args.nowrite { "checked" } else { "assembled" }, &destination)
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

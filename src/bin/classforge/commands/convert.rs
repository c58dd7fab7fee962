//! `classforge convert`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::assemble::{parse_macro, read_attribute_file};
use crate::class_path::ClassPathArgs;
use crate::conversion::{Conversion, Step, Warnings};
use crate::first_pass::add_sources_with;
use crate::output::{Content, OutputArgs};
use crate::pipeline::Jobs;
use crate::report::Reporter;
use classforge::internal::files::input::{Input, SOURCE_EXTENSIONS};
use classforge::internal::files::{Failure, codes};
use classforge::internal::tools::convert::{Keep, convert};
use classforge::{AssembleOptions, Source};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge convert Old.jcod
  classforge convert -d new tests")]
pub struct Args {
    /// Sources in JCOD, JASM, JASML or Jasmin: files, folders, archives, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Keep the bytes of each class, not only its meaning and a JVM's verdict
    #[arg(long)]
    exact: bool,
    /// Define the value or macro &NAME
    #[arg(short = 'D', value_name = "NAME=TEXT", value_parser = parse_macro)]
    macros: Vec<(String, String)>,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> ExitCode {
    let class_path = args.class_path.open(&args.inputs);
    let (hierarchy, mut options) = (class_path.hierarchy(), AssembleOptions::default());
    (options.hierarchy, options.macros) = (Some(&hierarchy), args.macros);
    options.read_file = Some(&read_attribute_file);
    add_sources_with(&class_path, &options, args.jobs, 1);
    let conversion = Conversion {
        inputs: class_path.inputs(),
        class_path: &class_path,
        wants: &|input| input.matches(SOURCE_EXTENSIONS),
        content: Content::Text,
        target: &args.output.target(),
        is_whole: false,
        is_exact: false,
        warnings: Warnings::Shown,
        reporter: args.reporter,
        jobs: args.jobs,
    };
    let work = |input: &Input, bytes: &[u8], _: &mut Vec<u8>, step: &mut Step| {
        let name = input.file_name();
        let source = Source::new(&name, bytes);
        let converted = convert(&source, &options, if args.exact { Keep::Bytes } else { Keep::Meaning });
        step.report(Some(&source), &converted.diagnostics);
        let path = input.inner_path().unwrap_or(&name);
        let stem = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
        for (extension, text) in [("jasm", converted.jasm), ("jcod", converted.jcod)] {
            if !text.is_empty() {
                step.emit(format!("{stem}.{extension}"), text.into_bytes().into());
            }
        }
    };
    conversion.run(work, || {
        Failure::warning(codes::NOTHING_FOUND, class_path.inputs().name(), "there is nothing to convert")
    })
}

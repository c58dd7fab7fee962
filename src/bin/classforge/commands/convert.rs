//! `classforge convert`.

use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{Application, ConversionOptions, Form};

use crate::arguments::{Jobs, application_options, parse_macro};
use crate::class_path::ClassPathArgs;
use crate::conversion::{conclude, printer_for_texts};
use crate::output::{self, OutputArgs};
use crate::report::Reporter;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge convert Old.jcod
  classforge convert -d new tests")]
pub struct ConvertArgs {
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

pub fn run(args: ConvertArgs) -> ExitCode {
    let mut options = ConversionOptions::default();
    options.assemble.macros = args.macros;
    options.disassemble.form = if args.exact { Form::Exact } else { Form::Plain };
    let destination = args.output.destination_or(output::stdout());
    let application = Application::new(&args.inputs, &application_options(&args.class_path, args.jobs));
    let mut printer = printer_for_texts(args.reporter.printer(), &destination);
    let result = application.convert(&options, &destination, |event| printer.show(event));
    conclude(printer, result, "converted", &destination)
}

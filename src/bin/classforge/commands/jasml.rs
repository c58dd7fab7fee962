//! `classforge jasml`, with the flags and the output naming of the JASML tool.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use classforge::{Application, Auto, ConversionOptions, Destination};

use crate::arguments::{Jobs, application_options};
use crate::class_path::ClassPathArgs;
use crate::conversion::{conclude, printer_for_texts};
use crate::output::{self, STDOUT, TEMPORARIES};
use crate::report::Reporter;

#[derive(clap::Args)]
#[command(disable_help_flag = true, group = clap::ArgGroup::new("direction").required(true))]
#[command(after_help = "Examples:
  classforge jasml -c Hello.jasm
  classforge jasml -d -l --out text Hello.class
  classforge jasml -c -r -cp lib.jar --out app.jar text")]
pub struct JasmlArgs {
    /// Files, folders, archives, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Assemble X.jasm or X.jasml to X.class
    #[arg(short = 'c', group = "direction")]
    assembles: bool,
    /// Disassemble X.class to X.jasm
    #[arg(short = 'd', group = "direction")]
    disassembles: bool,
    /// Overwrite outputs that exist; otherwise they stay, and are an error
    #[arg(short = 'o')]
    overwrites: bool,
    /// Descend into the subfolders of a folder
    #[arg(short = 'r')]
    recurses: bool,
    /// With -d: print line numbers
    #[arg(short = 'l')]
    line_numbers: bool,
    /// With -d: put labels on lines of their own
    #[arg(short = 's')]
    labels_on_own_lines: bool,
    /// With -d: describe each instruction in a comment
    #[arg(short = 'h')]
    descriptions: bool,
    /// Write to this folder or archive, or - for standard output, and not beside the input
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// With -c: compute the MaxStack and MaxLocal that a method omits, and widen far branches
    #[arg(long)]
    auto: bool,
    /// With -c: verify the classes; they are written even if they are rejected
    #[arg(long)]
    verify: bool,
    /// With -c: write the [LineNumber] tables, which are otherwise ignored
    #[arg(long)]
    keep_lines: bool,
    /// Go ahead where JASML cannot say all of a class, or a file would be lost
    #[arg(long)]
    force: bool,
    /// With -c: pack every file, also those of version control and editors, .env, and jars beside the output
    #[arg(long)]
    all_files: bool,
    /// With -c: leave a signed jar's signature out
    #[arg(long)]
    drop_signature: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
    #[command(flatten)]
    jobs: Jobs,
    /// Print help
    #[arg(long, action = clap::ArgAction::Help)]
    help: Option<bool>,
}

pub fn run(args: JasmlArgs) -> ExitCode {
    let options = args.options();
    let destination = args.out.as_deref().map_or_else(output::stdout, destination_at);
    let destination = destination.with_force(args.force).with_temporaries(&TEMPORARIES);
    let application = Application::new(&args.inputs, &application_options(&args.class_path, args.jobs));
    let mut printer = args.reporter.printer();
    if args.assembles {
        let result = application.assemble_jasml(&options, &destination, |event| printer.show(event));
        return conclude(printer, result, "assembled", &destination);
    }
    if args.out.is_some() || args.inputs.iter().any(|input| input == STDOUT) {
        printer = printer_for_texts(printer, &destination);
    }
    let result = application.disassemble_jasml(&options, &destination, |event| printer.show(event));
    conclude(printer, result, "disassembled", &destination)
}

impl JasmlArgs {
    fn options(&self) -> ConversionOptions<'static> {
        let mut options = ConversionOptions::default();
        options.assemble.auto = if self.auto { Auto::Missing } else { Auto::Off };
        options.assemble.verify = self.verify;
        options.assemble.keep_lines = self.keep_lines;
        options.disassemble.print.line_table = self.line_numbers;
        options.labels_on_own_lines = self.labels_on_own_lines;
        options.describe_instructions = self.descriptions;
        options.recurse = self.recurses;
        options.overwrite = self.overwrites;
        options.beside_inputs = self.out.is_none();
        options.all_files = self.all_files;
        options.drop_signature = self.drop_signature;
        options
    }
}

fn destination_at(path: &Path) -> Destination<'static> {
    if path == STDOUT {
        output::stdout()
    } else if Destination::is_archive_name(path) {
        Destination::archive(path)
    } else {
        Destination::folder(path)
    }
}

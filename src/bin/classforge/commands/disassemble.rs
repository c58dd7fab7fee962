//! `classforge jdis` and `classforge jdec`.

use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{Application, ConversionOptions, Destination, Form, PrintOptions};

use crate::arguments::{Jobs, application_options};
use crate::class_path::ClassPathArgs;
use crate::conversion::{conclude, printer_for_texts};
use crate::output::{self, OutputArgs};
use crate::report::ToolMessageArgs;
use crate::selection::SelectionArgs;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge jdis Hello.class
  classforge jdis --class StringUtils --method isEmpty commons-lang3.jar
  classforge jdis --members java.lang.String
  classforge jdis -cp 'lib/*' --line 120 org.example.Main
  classforge jdis --exact -d tree lib.jar

A long flag also works with one dash, as in AsmTools: -table, -lnt:numbers.")]
pub struct JdisArgs {
    /// Give text that assembles to the same bytes
    #[arg(long, conflicts_with = "drop")]
    exact: bool,
    #[command(flatten)]
    selection: SelectionArgs,
    /// Show an outline: the members without their code
    #[arg(long = "members", conflicts_with_all = ["exact", "types"])]
    outline: bool,
    /// Only the methods that have this source line, as in a stack trace
    #[arg(long, value_name = "N")]
    line: Option<u16>,
    /// Comment each instruction with the stack and locals before it
    #[arg(long)]
    types: bool,
    /// Show the constant pool, indexes and offsets
    #[arg(short = 'g')]
    detailed: bool,
    /// The same as -g, with this_class and super_class
    #[arg(long)]
    gg: bool,
    /// Show no comments
    #[arg(long)]
    nc: bool,
    /// Show each instruction's offset
    #[arg(long)]
    pc: bool,
    /// Show floating-point constants in hexadecimal
    #[arg(long)]
    hx: bool,
    /// Show attributes as tables, as javap does
    #[arg(long)]
    table: bool,
    /// Show line numbers, source lines or the LineNumberTable [without a list: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', require_equals = true)]
    lnt: Vec<Lines>,
    /// Show the LocalVariableTable or the LocalVariableTypeTable [without a list: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', require_equals = true)]
    lvt: Vec<Variables>,
    /// Leave out SourceFile, or this_class and super_class [without a list: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', require_equals = true)]
    drop: Vec<Dropped>,
    /// The same as -lnt:lines
    #[arg(long)]
    sl: bool,
    /// Show each file's path, date, size and SHA-256
    #[arg(long)]
    sysinfo: bool,
    /// Fail for a damaged class, after printing it as JCOD
    #[arg(long)]
    best_effort: bool,
    /// Name the text NAME.jasm, in its package's folder
    #[arg(short = 'f', value_name = "NAME")]
    file_stem: Option<String>,
    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Lines {
    Numbers,
    #[value(name = "lines")]
    Text,
    Table,
    All,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Variables {
    Vars,
    Types,
    All,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Dropped {
    Source,
    Classes,
    All,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge jdec Hello.class
  classforge jdec -o text.zip java.base.jmod
  classforge jdec applet.cap

A long flag also works with one dash, as in AsmTools: -strict.")]
pub struct JdecArgs {
    /// State every count and length, and show offsets
    #[arg(short = 'g')]
    detailed: bool,
    /// Only these classes: a.b.C, a/b/C or just C, with * and ? as wildcards
    #[arg(long = "class", value_name = "GLOB")]
    classes: Vec<String>,
    #[command(flatten)]
    shared: SharedArgs,
}

#[derive(clap::Args)]
struct SharedArgs {
    /// Classes: files, folders, archives, names such as java.lang.String, - for standard input, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    class_path: ClassPathArgs,
    /// Take warnings for errors; the text is written all the same
    #[arg(long)]
    strict: bool,
    #[arg(short = 'v', hide = true)]
    _verbose: bool,
    #[command(flatten)]
    messages: ToolMessageArgs,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn jdis(args: JdisArgs) -> ExitCode {
    let mut options = ConversionOptions::default();
    options.disassemble.form = if args.exact { Form::Exact } else { Form::Plain };
    options.disassemble.print = args.print_options();
    options.disassemble.best_effort = args.best_effort;
    options.classes = args.selection.classes;
    options.members = args.selection.members;
    options.line = args.line;
    options.types = args.types;
    options.source_lines = args.lnt.contains(&Lines::All);
    options.require_source = args.sl || args.lnt.contains(&Lines::Text);
    options.file_details = args.sysinfo;
    options.file_stem = args.file_stem;
    run(&args.shared, options)
}

impl JdisArgs {
    fn print_options(&self) -> PrintOptions<'static> {
        let shows_lines = |part| self.lnt.contains(&part) || self.lnt.contains(&Lines::All);
        let shows_variables = |part| self.lvt.contains(&part) || self.lvt.contains(&Variables::All);
        let drops = |part| self.drop.contains(&part) || self.drop.contains(&Dropped::All);
        let mut options = PrintOptions::default();
        options.detailed = self.detailed || self.gg;
        options.class_pair = self.gg && !drops(Dropped::Classes);
        options.no_comments = self.nc;
        options.offsets = self.pc;
        options.hex = self.hx;
        options.tables = self.table;
        options.line_table = shows_lines(Lines::Table);
        options.line_numbers = shows_lines(Lines::Numbers);
        options.variables = shows_variables(Variables::Vars);
        options.variable_types = shows_variables(Variables::Types);
        options.drop_source_file = drops(Dropped::Source);
        options.outline = self.outline;
        options
    }
}

pub fn jdec(args: JdecArgs) -> ExitCode {
    let mut options = ConversionOptions::default();
    options.disassemble.form = Form::Jcod;
    options.disassemble.print.detailed = args.detailed;
    options.classes = args.classes;
    run(&args.shared, options)
}

fn run(args: &SharedArgs, mut options: ConversionOptions) -> ExitCode {
    options.disassemble.strict = args.strict;
    let without_flag = if options.file_stem.is_some() { Destination::folder(".") } else { output::stdout() };
    let destination = args.output.destination_or(without_flag);
    let application =
        Application::with_named_classes(&args.inputs, &application_options(&args.class_path, args.jobs));
    let mut printer = printer_for_texts(args.messages.reporter().printer(), &destination);
    let result = application.disassemble(&options, &destination, |event| printer.show(event));
    conclude(printer, result, "disassembled", &destination)
}

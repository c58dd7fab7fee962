//! `classforge jdis` and `classforge jdec`.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use sha2::{Digest, Sha256};

use crate::class_path::ClassPathArgs;
use crate::conversion::{Conversion, Step, Warnings};
use crate::output::{Content, OutputArgs, Target};
use crate::pipeline::Jobs;
use crate::report::{ToolMessageArgs, printable};
use crate::selection::{Selection, methods_at_line};
use classforge::ClassPath;
use classforge::internal::classfile::ClassFile;
use classforge::internal::classfile::folders::is_nested;
use classforge::internal::files::archive::{Time, has_extension};
use classforge::internal::files::input::{Buffer, Input, read_file};
use classforge::internal::files::{Failure, codes};
use classforge::internal::lang::jasm::PrintOptions;
use classforge::internal::lang::jcod;
use classforge::internal::limits;
use classforge::internal::text::{Diagnostic, Location, Source, mutf8};
use classforge::internal::tools::disassemble::{DisassembleOptions, Form, Listing, disassemble};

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
    selection: Selection,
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
    let class_path = args.shared.class_path.open_named(&args.shared.inputs);
    let hierarchy = args.types.then(|| class_path.hierarchy());
    let target = match args.shared.output.target() {
        Target::Unstated if args.file_stem.is_some() => Target::Tree(".".into()),
        target => target,
    };
    let demands_source = args.sl || args.lnt.contains(&Lines::Text);
    let convert = |input: &Input, bytes: &[u8], text: &mut Vec<u8>, step: &mut Step| {
        let wants_source = demands_source || args.lnt.contains(&Lines::All);
        let source = wants_source.then(|| find_source(input, bytes)).flatten();
        if demands_source && source.is_none() {
            let message = "the source file was not found beside the class or below the current folder";
            step.report(None, &[Diagnostic::warning(codes::NO_SOURCE, Location::Whole, message)]);
        }
        let source = source.as_ref().map(|bytes| Source::new("", bytes));
        let at_line = args.line.map(|line| methods_at_line(bytes, line));
        let has_member = |name: &[u8], descriptor: &[u8]| {
            args.selection.has_member(name, descriptor)
                && at_line.as_ref().is_none_or(|methods| methods.contains(&[name, descriptor]))
        };
        let preamble = if args.sysinfo { describe_file(input, bytes) } else { origin(&class_path, input) };
        let mut options = DisassembleOptions::default();
        options.form = if args.exact { Form::Exact } else { Form::Plain };
        options.print = args.print_options();
        options.print.types = hierarchy.as_ref();
        options.print.source_text = source.as_ref().map(Source::text);
        options.print.preamble = &preamble;
        if args.selection.names_members() || args.line.is_some() {
            options.print.members = Some(&has_member);
        }
        options.strict = args.shared.strict;
        options.best_effort = args.best_effort;
        let listing = print_one(input, bytes, options, text);
        step.report(None, &listing.diagnostics);
        let Some(path) = listing.path else { return };
        step.emit_text(args.file_stem.as_ref().map_or(path.clone(), |stem| with_stem(&path, stem)), text);
    };
    let job = Job {
        class_path: &class_path,
        selection: &args.selection,
        line: args.line,
        target: &target,
        is_exact: args.exact,
        is_outline: args.outline,
    };
    job.run(&args.shared, &|input| input.matches(&["class"]), convert)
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
    let class_path = args.shared.class_path.open_named(&args.shared.inputs);
    let target = args.shared.output.target();
    // One text has no room for resources, so there all entries of a CAP file become JCOD.
    let is_one_text = matches!(target, Target::Unstated | Target::File(_));
    let is_decoded =
        |input: &Input| input.matches(&["class"]) || input.inner_path().is_some_and(jcod::is_java_card);
    let wants = |input: &Input| {
        is_decoded(input)
            || is_one_text
                && !input.is_folder()
                && input.archive().is_some_and(|cap| has_extension(cap.name(), &["cap"]))
    };
    let convert = |input: &Input, bytes: &[u8], text: &mut Vec<u8>, step: &mut Step| {
        let descriptor = jcod::companion_path(&input.file_name())
            .and_then(|name| input.read_sibling(&name, limits::CLASS_SIZE));
        let mut options = DisassembleOptions::default();
        options.form = Form::Jcod;
        options.print.detailed = args.detailed;
        options.descriptor = descriptor.as_deref();
        options.strict = args.shared.strict;
        origin(&class_path, input).iter().for_each(|line| text.extend(format!("// {line}\n").bytes()));
        let listing = print_one(input, bytes, options, text);
        if is_decoded(input) || listing.path.is_none() {
            step.report(None, &listing.diagnostics);
        }
        if let Some(path) = listing.path {
            step.emit_text(path, text);
        }
    };
    let selection = Selection::of_classes(args.classes.clone());
    Job {
        class_path: &class_path,
        selection: &selection,
        line: None,
        target: &target,
        is_exact: true,
        is_outline: false,
    }
    .run(&args.shared, &wants, convert)
}

struct Job<'a> {
    class_path: &'a ClassPath,
    selection: &'a Selection,
    line: Option<u16>,
    target: &'a Target,
    is_exact: bool,
    is_outline: bool,
}

impl Job<'_> {
    fn run(
        &self,
        args: &SharedArgs,
        wants: &(dyn Fn(&Input) -> bool + Sync),
        convert: impl Fn(&Input, &[u8], &mut Vec<u8>, &mut Step) + Sync,
    ) -> ExitCode {
        let Job { class_path, selection, line, target, is_exact, is_outline } = *self;
        let is_whole = selection.is_everything() && line.is_none();
        // The jars inside the inputs are searched for a class, or shown if there is nothing else to show.
        let is_one_text = matches!(target, Target::Unstated | Target::File(_));
        let looks_inside = !is_whole || is_one_text && !class_path.inputs().all().any(|input| wants(&input));
        let inputs =
            &if looks_inside { class_path.inputs_and_their_jars() } else { class_path.inputs().clone() };
        let conversion = Conversion {
            inputs,
            class_path,
            warnings: if args.strict { Warnings::Strict } else { Warnings::Shown },
            wants,
            content: Content::Text,
            target,
            is_whole: is_whole && !is_outline,
            is_exact: is_exact && is_whole,
            reporter: args.messages.reporter(),
            jobs: args.jobs,
        };
        let convert_chosen = |input: &Input, bytes: &[u8], text: &mut Vec<u8>, step: &mut Step| {
            if is_whole || is_chosen(selection, input, bytes) {
                convert(input, bytes, text, step);
            }
        };
        conversion.run(convert_chosen, || match is_whole {
            true => Failure::warning(codes::NOTHING_FOUND, inputs.name(), "there is no class to disassemble"),
            false => line
                .and_then(|line| selection.miss_of_line(inputs, line))
                .unwrap_or_else(|| selection.miss(inputs)),
        })
    }
}

/// A damaged class has no name of its own to match, so its path stands in.
fn is_chosen(selection: &Selection, input: &Input, bytes: &[u8]) -> bool {
    let name = input.file_name();
    let path = input.inner_path().unwrap_or(&name).trim_end_matches(".class");
    selection.has_class(ClassFile::read(bytes).ok().and_then(|class| class.name()).unwrap_or(path.as_bytes()))
}

/// Prints one file to `text`, so that it assembles to the path that it came from where that matters.
fn print_one(input: &Input, bytes: &[u8], options: DisassembleOptions, text: &mut Vec<u8>) -> Listing {
    let keeps_path = |path: &&str| input.archive().is_some() || !path.ends_with(".class") || is_nested(path);
    let name = input.file_name();
    let mut options: DisassembleOptions = options;
    options.fallback_name = Some(input.inner_path().unwrap_or(&name));
    options.path = input.inner_path().filter(keeps_path);
    disassemble(bytes, &options, text)
}

/// `a/b/C.jasm` as `a/b/STEM.jasm`.
fn with_stem(path: &str, stem: &str) -> String {
    let folder = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
    let extension = &path[path.rfind('.').unwrap_or(path.len())..];
    format!("{folder}{}{extension}", stem.strip_suffix(extension).unwrap_or(stem))
}

/// The file that the class's SourceFile names: beside the class, or from the current folder, with
/// or without the package.
fn find_source(input: &Input, bytes: &[u8]) -> Option<Vec<u8>> {
    let class = ClassFile::read(bytes).ok()?;
    let (name, class_name) = (mutf8::decode(class.source_file()?)?, mutf8::decode(class.name()?)?);
    // A class must not be able to have any other file on the disk printed.
    let is_plain =
        |part: &str| !part.is_empty() && !part.starts_with('.') && !part.contains(['/', '\\', ':']);
    if !is_plain(&name) || !class_name.split('/').all(is_plain) {
        return None;
    }
    input.read_sibling(&name, limits::CLASS_SIZE).or_else(|| {
        let path = [Path::new(&class_name).with_file_name(&name), name.into()]
            .into_iter()
            .find(|path| path.is_file())?;
        read_file(&path, limits::CLASS_SIZE, &mut Buffer::default()).ok().map(<[u8]>::to_vec)
    })
}

/// The comment that says where a class was found that was asked for by its name.
fn origin(class_path: &ClassPath, input: &Input) -> Vec<String> {
    let name =
        input.inner_path().is_none().then(|| input.name()).filter(|it| class_path.was_found_by_name(it));
    name.iter().map(|name| format!("From {}", printable(name))).collect()
}

/// The lines of `-sysinfo`.
fn describe_file(input: &Input, bytes: &[u8]) -> Vec<String> {
    let on_disk = || Some(Time::from(fs::metadata(input.disk_path()?).ok()?.modified().ok()?));
    let modified = on_disk().or(input.stamp().map(|stamp| stamp.time));
    let mut lines = vec![format!("Classfile {}", printable(&input.name()))];
    lines.extend(modified.map(|time| format!("Last modified {time}")));
    lines.push(format!("Size {} bytes", bytes.len()));
    lines.push(Sha256::digest(bytes).iter().fold("SHA-256 checksum ".into(), |mut line: String, byte| {
        let _ = write!(line, "{byte:02x}");
        line
    }));
    lines
}

//! `classforge patch`: finds the classes that the sources name, and writes the target again.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::process::ExitCode;

use crate::class_path::ClassPathArgs;
use crate::output;
use crate::progress::{Progress, counted};
use crate::report::{Messages, Reporter};
use crate::selection::Selection;
use classforge::internal::files::archive::{has_extension, is_nested};
use classforge::internal::files::input::{Buffer, Input, Inputs, SOURCE_EXTENSIONS};
use classforge::internal::files::{Failure, codes};
use classforge::internal::jvm::Hierarchy;
use classforge::internal::limits;
use classforge::internal::text::Source;
use classforge::internal::text::codes::DUPLICATE;
use classforge::internal::tools::patch::{Excerpt, Patch, PatchOptions};

#[derive(clap::Args)]
#[command(after_help = "Example:
  classforge jdis --class StringUtils --method isEmpty -o Fix.jasm lib.jar
  classforge patch lib.jar Fix.jasm -o new.jar")]
#[command(group = clap::ArgGroup::new("destination").required(true))]
pub struct Args {
    /// The archive or class file to patch
    target: PathBuf,
    /// Sources whose members replace those of the same name and descriptor, or are added
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<PathBuf>,
    /// Write the result to FILE
    #[arg(short, long, value_name = "FILE", group = "destination")]
    output: Option<PathBuf>,
    /// Replace the target
    #[arg(long, group = "destination")]
    in_place: bool,
    /// Do not verify the patched methods
    #[arg(long)]
    no_verify: bool,
    /// Remove a signed jar's signature, which the patch would break
    #[arg(long)]
    drop_signature: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: Args) -> ExitCode {
    let mut progress = Progress::new(|| 0);
    match patch_target(&args, &mut progress) {
        Ok(0) => {}
        Ok(count) => progress.finish(&format!("patched {}", counted(count, "class"))),
        Err(failure) => progress.print(&args.reporter.failure(&failure)),
    }
    ExitCode::from(u8::from(progress.errors > 0))
}

/// Gives the number of classes that were patched. After any error nothing is written.
fn patch_target(args: &Args, progress: &mut Progress) -> Result<usize, Failure> {
    output::refuse_input(args.output.as_ref().unwrap_or(&args.target), &args.sources)?;
    let _lock = args.in_place.then(|| output::Lock::on(&args.target)).transpose()?;
    let target = Inputs::open(std::slice::from_ref(&args.target), limits::CLASS_SIZE);
    if args.target.is_dir() {
        return Err(Failure::new(
            codes::CANNOT_READ,
            target.name(),
            "is a folder, not an archive or a class file",
        ));
    }
    let archive = target.archives().next();
    if let Some(output) = &args.output
        && if archive.is_some() {
            has_extension(output, &["class"])
        } else {
            has_extension(output, classforge::internal::files::archive::EXTENSIONS)
        }
    {
        let kind = if archive.is_some() { "an archive" } else { "a class file" };
        let message = format!("the target is {kind} and so is the result, which this name denies");
        return Err(Failure::new(codes::CANNOT_WRITE, output.display().to_string(), message));
    }
    if let Some(archive) = archive.filter(|_| !args.drop_signature)
        && let Some(signature) = archive.signature()
    {
        let message = "the jar is signed, and a JVM refuses to load a class that was changed after signing";
        let help = "--drop-signature writes an unsigned jar, which can be signed again with jarsigner";
        return Err(Failure::new(codes::SIGNED_JAR, signature, message).with_help(help));
    }
    let mut patcher = Patcher {
        args,
        target: &target,
        hierarchy: hierarchy(args),
        patched: BTreeMap::new(),
        written: HashMap::new(),
    };
    let (sources, mut buffer) = (Inputs::open(&args.sources, limits::SOURCE_SIZE), Buffer::default());
    for input in sources.matching(SOURCE_EXTENSIONS) {
        let messages =
            input.read(limits::SOURCE_SIZE, &mut buffer).and_then(|text| patcher.apply(&input, text));
        progress.print(&messages.unwrap_or_else(|failure| args.reporter.failure(&failure)));
    }
    if progress.errors > 0 {
        return Ok(0);
    }
    let Some(class) = patcher.patched.values().next() else {
        return Err(Failure::new(codes::NOTHING_FOUND, sources.name(), "the sources have no class"));
    };
    let (path, count) = (args.output.as_ref().unwrap_or(&args.target), patcher.patched.len());
    let Some(archive) = archive else { return output::write_file(path, class).map(|()| count) };
    let changes = patcher.patched.into_iter().map(|(path, class)| (path, Some(class))).collect();
    output::write_archive(path, archive, &changes)?;
    Ok(count)
}

/// The target's own classes come first. For a class file they are in the folder that holds it, or,
/// by its package, in one further up.
fn hierarchy(args: &Args) -> Hierarchy {
    let target = std::path::absolute(&args.target).unwrap_or_default();
    let is_class = has_extension(&target, &["class"]);
    let roots: Vec<PathBuf> =
        if is_class { target.ancestors().skip(1).map(PathBuf::from).collect() } else { vec![target] };
    args.class_path.hierarchy(&roots)
}

struct Patcher<'a> {
    args: &'a Args,
    target: &'a Inputs,
    hierarchy: Hierarchy,
    /// The classes so far, by their path in the archive. A class file's is empty.
    patched: BTreeMap<String, Vec<u8>>,
    /// The source that gave each member so far, by its class's path, its name and its descriptor.
    written: HashMap<(String, [Vec<u8>; 2]), String>,
}

impl<'a> Patcher<'a> {
    fn apply(&mut self, input: &Input, text: &[u8]) -> Result<Messages, Failure> {
        let (name, file_name, reporter) = (input.name(), input.file_name(), self.args.reporter);
        let source = Source::new(&file_name, text);
        let (mut patch, mut options) = (Patch::parse(&source), PatchOptions::default());
        let targets = if patch.diagnostics.error_count() == 0 { patch.classes() } else { Vec::new() };
        let paths: HashSet<_> = targets.iter().map(|target| &*target.path).collect();
        (options.hierarchy, options.no_verify) = (Some(&self.hierarchy), self.args.no_verify);
        let (mut messages, mut buffer) = (Messages::default(), Buffer::default());
        for (number, Excerpt { path, members }) in targets.iter().enumerate() {
            let class = self.find(path, &paths, &mut messages)?;
            let key = class.inner_path().unwrap_or_default();
            for (member, span) in members {
                let earlier = self.written.insert((key.into(), member.clone()), name.clone());
                if let Some(earlier) = earlier {
                    patch.diagnostics.error(DUPLICATE, *span, format!("{earlier} has this member too"));
                }
            }
            if let Some(root) = key.strip_suffix(path).filter(|root| !root.is_empty()) {
                self.add_classes_below(root, &mut buffer);
            }
            let old = match self.patched.get(key) {
                Some(patched_before) => patched_before,
                None => class.read(limits::CLASS_SIZE, &mut buffer)?,
            };
            let new = patch.apply(number, old, &options);
            self.patched.extend(new.map(|new| (key.to_owned(), new)));
        }
        messages.append(reporter.render(&name, Some(&source), &patch.diagnostics.into_sorted()));
        Ok(messages)
    }

    /// A class path does not reach into a folder of an archive.
    fn add_classes_below(&self, root: &str, buffer: &mut Buffer) {
        let is_below = |input: &Input| input.inner_path().is_some_and(|path| path.starts_with(root));
        for input in self.target.matching(&["class"]).filter(is_below) {
            if let Ok(bytes) = input.read(limits::CLASS_SIZE, buffer) {
                self.hierarchy.add(bytes);
            }
        }
    }

    /// The entry at `path`, or else the first one that has that path below a folder such as `BOOT-INF/classes/`.
    fn find(&self, path: &str, all: &HashSet<&str>, messages: &mut Messages) -> Result<Input<'a>, Failure> {
        let is_copy = |found: &str| {
            found
                .strip_suffix(path)
                .is_some_and(|root| root.is_empty() || is_nested(root) && root.ends_with('/'))
        };
        let mut copies: Vec<Input> =
            self.target.all().filter(|input| input.inner_path().is_none_or(is_copy)).collect();
        if copies.is_empty() {
            return Err(Selection::of_classes(vec![path.trim_end_matches(".class").into()]).miss(self.target));
        }
        let class =
            copies.remove(copies.iter().position(|copy| copy.inner_path() == Some(path)).unwrap_or(0));
        // An entry of the same name is replaced too.
        copies.retain(|other| other.inner_path() != class.inner_path());
        for other in copies.iter().filter(|other| !all.contains(other.inner_path().unwrap_or_default())) {
            let help = format!(
                "to patch it, start a source with `file \"{}\";`",
                other.inner_path().unwrap_or_default()
            );
            let warning =
                Failure::warning(codes::OTHER_COPY, other.name(), "this copy of the class is not patched");
            messages.append(self.args.reporter.failure(&warning.with_help(help)));
        }
        Ok(class)
    }
}

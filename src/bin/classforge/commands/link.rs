//! `classforge link`.

use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use classforge::internal::classfile::{ClassFile, OBJECT};
use classforge::internal::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use classforge::internal::files::input::{Buffer, read_file};
use classforge::internal::files::{Failure, codes};
use classforge::internal::jvm::link::{Callers, Checked, Convictions, Linker, Suspect};
use classforge::internal::jvm::resolve::Resolver;
use classforge::internal::limits;
use classforge::internal::text::{Source, counted, mutf8};
use classforge::internal::tools::link::baseline::Baseline;
use classforge::internal::tools::link::report::{self, ClassCopy, Located, Origin, Packages};

use crate::class_path::ClassPathArgs;
use crate::output;
use crate::pipeline::Jobs;
use crate::progress::Progress;
use crate::report::{Format, Reporter};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge link app.jar 'lib/*'
  classforge link app.jar 'lib/*' --from app.Main
  classforge link app.jar -cp 'lib/*' --baseline link.txt

Exit status: 0 no error can be met, 1 some can, 2 could not run.")]
pub struct Args {
    /// The code to judge: jars, folders, class files, sources, `dir/*`, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Only what this main class can reach; of a class without `main`, what its methods can
    #[arg(long, value_name = "CLASS")]
    from: Vec<String>,
    /// Only the findings that are not in FILE
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept today's findings: write them to FILE, and do not report them
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    write_baseline: Option<PathBuf>,
    /// Show every cause, and not only the worst of each kind
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
    #[command(flatten)]
    jobs: Jobs,
}

pub fn run(args: Args) -> ExitCode {
    let Some(class_path) = super::application::open(&args.class_path, &args.inputs, args.reporter, args.jobs)
    else {
        return ExitCode::from(crate::USAGE);
    };
    let status = link(&args, &class_path).unwrap_or_else(|failure| {
        failure.into_iter().for_each(|failure| args.reporter.failure(&failure).print());
        crate::USAGE
    });
    args.reporter.failures(class_path.warnings()).print();
    ExitCode::from(status)
}

/// It fails with `None` if the reason has been printed.
fn link(args: &Args, class_path: &ClassPath) -> Result<u8, Option<Failure>> {
    let baseline = args.baseline.as_deref().map(|path| read_baseline(path, args.reporter)).transpose()?;
    args.write_baseline.as_deref().map_or(Ok(()), refuse_other_file)?;
    // The process ends, which is quicker than freeing each header.
    let hierarchies = ManuallyDrop::new(class_path.hierarchies());
    let (resolver, name) = (Resolver::new(&[], hierarchies.main()), class_path.inputs().name());
    if resolver.header(OBJECT).is_none() {
        let failure = Failure::new(codes::NOTHING_FOUND, name, "no JDK is found to link against");
        return Err(Some(failure.with_help("give one with --jdk or JAVA_HOME")));
    }
    let inputs = class_path.classes().chain(class_path.compiled_classes());
    let linker = Linker::new(inputs.map(|class| mutf8::encode(class.name())));
    let linker = linker
        .starting_at(&args.from, &resolver)
        .map_err(|diagnostic| Failure { name: name.into(), diagnostic })?;
    let run = Run { args, class_path, hierarchies: &hierarchies, linker };
    let (mut problems, suspects) = run.check_classes()?;
    problems.extend(run.find_callers(suspects));

    let today = || Baseline::of(problems.iter().map(|it| &it.problem));
    if let Some(path) = &args.write_baseline {
        output::write_file(path, today().to_text().as_bytes())?;
        return Ok(0);
    }
    if let (Some(baseline), Some(path)) = (baseline, &args.baseline) {
        let outdated = baseline.outdated(&today());
        args.reporter.render(&path.display().to_string(), None, outdated.as_slice()).print();
        problems.retain(|it| !baseline.accepts(&it.problem));
    }
    run.report(&problems, &resolver);
    Ok(problems.iter().any(|it| !it.problem.is_handled).into())
}

fn read_baseline(path: &Path, reporter: Reporter) -> Result<Baseline, Option<Failure>> {
    let (name, mut buffer) = (path.display().to_string(), Buffer::default());
    let source = Source::new(&name, read_file(path, limits::SOURCE_SIZE, &mut buffer)?);
    Baseline::parse(&source).map_err(|error| {
        reporter.render(&name, Some(&source), &[*error]).print();
        None
    })
}

/// `--write-baseline app.jar lib.jar` must not lose a jar.
fn refuse_other_file(path: &Path) -> Result<(), Failure> {
    let is_baseline = |bytes| Baseline::parse(&Source::new("", bytes)).is_ok();
    if path.is_file() && !read_file(path, limits::SOURCE_SIZE, &mut Buffer::default()).is_ok_and(is_baseline)
    {
        let failure =
            Failure::new(codes::CANNOT_WRITE, path.display(), "is not a baseline, so it is not overwritten");
        return Err(failure.with_help("remove it, or name another file"));
    }
    Ok(())
}

struct Run<'a> {
    args: &'a Args,
    class_path: &'a ClassPath,
    hierarchies: &'a Hierarchies,
    linker: Linker,
}

type Suspects = Vec<(Arc<Origin>, Suspect)>;

impl Run<'_> {
    /// Whether this JVM would load it.
    fn counts(&self, class: &ClassEntry) -> bool {
        let is_for_this_jvm = self.hierarchies.of(class).jvm() == self.hierarchies.main().jvm();
        !class.is_hidden() && class.name() != "module-info" && is_for_this_jvm
    }

    fn inputs(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.class_path.classes().chain(self.class_path.compiled_classes())
    }

    fn check_classes(&self) -> Result<(Vec<Located>, Suspects), Option<Failure>> {
        let (mut problems, mut suspects, reporter) = (Vec::new(), Vec::new(), self.args.reporter);
        let (mut progress, mut count, mut has_failed) = (Progress::new(|| self.inputs().count()), 0, false);
        self.args.jobs.run(
            self.inputs(),
            |buffer, class| self.check(&class, buffer),
            |result| {
                match result {
                    Ok(None) => {}
                    Ok(Some((origin, checked))) => {
                        progress.print(&reporter.render(
                            &origin.file,
                            None,
                            &checked.undecided_diagnostics(),
                        ));
                        problems.extend(checked.problems.into_iter().map(|it| Located::new(&origin, it)));
                        suspects.extend(checked.suspects.into_iter().map(|it| (origin.clone(), it)));
                    }
                    Err(failure) => {
                        progress.print(&reporter.failure(&failure));
                        has_failed = true;
                    }
                }
                count += 1;
                progress.step();
                ControlFlow::Continue(())
            },
        );
        progress.finish(&format!("linked {}", counted(count, "class")));
        match count {
            0 => Err(Some(Failure::new(
                codes::NOTHING_FOUND,
                self.class_path.inputs().name(),
                "there is no class to link",
            ))),
            _ if has_failed => Err(None),
            _ => Ok((problems, suspects)),
        }
    }

    /// `None` if there is nothing to say.
    fn check(
        &self,
        class: &ClassEntry,
        buffer: &mut Buffer,
    ) -> Result<Option<(Arc<Origin>, Checked)>, Failure> {
        let is_wanted = self.counts(class) && self.linker.reaches(&mutf8::encode(class.name()));
        if !is_wanted && !class.is_failure() {
            return Ok(None);
        }
        let (hierarchy, is_loaded) = (self.hierarchies.of(class), class.is_loaded());
        let bytes =
            if is_loaded { &*class.read_with(hierarchy, buffer)? } else { class.read_into(buffer)? };
        let checked = match ClassFile::read(bytes) {
            Ok(read) if class.warn_if_misplaced(&read) => return Ok(None),
            Ok(read) if is_loaded => self.linker.check_loaded(&read, hierarchy),
            _ => self.linker.check(bytes, &Resolver::new(&[bytes], hierarchy)),
        };
        Ok((!checked.is_empty())
            .then(|| (Arc::new(Origin { jar: class.container(), file: class.location() }), checked)))
    }

    /// Looks in the inputs, then in the libraries and last in the JDK, for as long as a suspect lacks a call.
    fn find_callers(&self, suspects: Suspects) -> Vec<Located> {
        let (origins, suspects): (Vec<_>, _) = suspects.into_iter().unzip();
        let (callers, mut found) = (Callers::new(suspects), Convictions::default());
        let resolver = Resolver::new(&[], self.hierarchies.main());
        let scan = |buffer: &mut Buffer, class: ClassEntry| {
            let calls = callers.scan(class.read_into(buffer).ok()?, self.linker.reach(), &resolver);
            (!calls.is_empty() && self.counts(&class)).then_some(calls)
        };
        let search = |classes: &mut (dyn Iterator<Item = ClassEntry<'_>> + Send), found: &mut Convictions| {
            self.args.jobs.run(classes, scan, |calls| {
                calls.into_iter().for_each(|calls| callers.convict(calls, resolver.jvm(), found));
                if callers.is_open(found) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
        };
        if callers.is_open(&found) {
            search(&mut self.inputs().chain(self.class_path.library_classes()), &mut found);
        }
        if callers.is_open_in_jdk(&found) {
            search(&mut self.class_path.jdk_classes(), &mut found);
        }
        callers.problems(found).map(|(number, problem)| Located::new(&origins[number], problem)).collect()
    }

    fn report(&self, problems: &[Located], resolver: &Resolver) {
        let (reporter, class_path) = (self.args.reporter, self.class_path);
        let copies = |name: &str| {
            let copy =
                |class: ClassEntry| Some(ClassCopy { jar: class.container(), bytes: class.read().ok()? });
            class_path.copies(name).into_iter().filter_map(copy).collect()
        };
        let has_missing = problems.iter().any(|it| it.problem.is_missing_class());
        let packages = Packages::of(if has_missing { class_path.packages() } else { Vec::new() });
        let causes = report::causes(problems, &packages);
        let name = class_path.inputs().name();
        match reporter.format {
            Format::Human => report::summaries(&causes, self.args.all, name, resolver, &copies),
            Format::Short | Format::Json => report::details(problems, &causes, resolver, &copies),
        }
        .for_each(|(name, diagnostic)| reporter.render(&name, None, &[diagnostic]).print());
        let hidden = class_path.classes().filter_map(|class| {
            let other = class.hidden_by()?;
            Some((class.name().to_owned(), class.container(), other.container()))
        });
        reporter.render(name, None, report::hidden_classes(hidden).as_slice()).print();
    }
}

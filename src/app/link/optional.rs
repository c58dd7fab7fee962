//! Marks the findings that come from a missing library which its user declares optional.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::classfile::names::package_of;
use crate::files::archive::Archive;
use crate::files::class_path::ClassPath;
use crate::files::optional::OptionalLibraries;
use crate::jvm::finding::Cause;
use crate::jvm::resolve::{element_class, spelling};
use crate::tools::link::driver::LocatedFinding;
use crate::tools::link::groups::Packages;
use crate::tools::link::optional::{OptionalUse, common_package};

/// A finding whose class is missing with its whole library.
struct MissingUse {
    /// Its place among the findings.
    number: usize,
    package: String,
    library: String,
    /// The jar of the user, and that of a class between the two, which needs the library to be loaded.
    jars: Vec<String>,
}

struct JarFacts {
    optional: OptionalLibraries,
    /// The package around all its classes.
    package: String,
}

/// The uses of one library by one jar.
struct Pair {
    declaration: String,
    numbers: Vec<usize>,
}

pub(crate) fn mark(findings: &mut [LocatedFinding], class_path: &ClassPath, packages: &Packages) {
    let missing = |(number, located)| missing_use(number, located, class_path, packages);
    let uses: Vec<MissingUse> = findings.iter().enumerate().filter_map(missing).collect();
    if uses.is_empty() {
        return;
    }
    let jars = read_jars(uses.iter().flat_map(|it| &it.jars).map(String::as_str).collect(), class_path);
    let mut declarations = HashMap::new();
    let mut pairs: BTreeMap<(&str, &str), Pair> = BTreeMap::new();
    for used in &uses {
        let declaration = used.jars.iter().find_map(|jar| {
            let look_up = || jars.get(jar)?.optional.declaration(&used.package);
            *declarations.entry((jar, &used.package)).or_insert_with(look_up)
        });
        if let Some(declaration) = declaration {
            let new = || Pair { declaration: declaration.into(), numbers: Vec::new() };
            pairs.entry((&used.jars[0], &used.library)).or_insert_with(new).numbers.push(used.number);
        }
    }
    for ((jar, library), Pair { declaration, numbers }) in pairs {
        let users =
            numbers.iter().map(|&number| package_of(findings[number].finding.class().unwrap_or_default()));
        let around_users = users.reduce(common_package).unwrap_or_default();
        // A package such as `org` would stand for the classes of other jars too.
        let around_jar =
            jars.get(jar).map(|facts| &facts.package[..]).filter(|package| package.contains('/'));
        let user = around_jar.unwrap_or(around_users).into();
        let library = (!packages.has_any_in(library)).then(|| library.into());
        let optional = Arc::new(OptionalUse { declaration, user, library });
        for number in numbers {
            findings[number].optional = Some(optional.clone());
        }
    }
}

fn missing_use(
    number: usize,
    located: &LocatedFinding,
    class_path: &ClassPath,
    packages: &Packages,
) -> Option<MissingUse> {
    let finding = &located.finding;
    if finding.cause != Cause::MissingClass {
        return None;
    }
    let class = finding.to_blame().to_string();
    let library = packages.missing_around(&class)?.into();
    let named = finding.target_subject.as_ref().and_then(|target| element_class(target.class_name()?));
    let between = named.and_then(|name| class_path.find(&spelling(name)));
    let jars =
        std::iter::once(located.location.jar.clone()).chain(between.map(|class| class.container())).collect();
    Some(MissingUse { number, package: package_of(&class).into(), library, jars })
}

fn read_jars(wanted: HashSet<&str>, class_path: &ClassPath) -> HashMap<String, JarFacts> {
    let mut jars: HashMap<String, JarFacts> = HashMap::new();
    for class in class_path.input_classes().chain(class_path.library_classes()) {
        let input = class.input();
        let archive = input.archive().filter(|archive| wanted.contains(archive.name()));
        let Some(archive): Option<&Archive> = archive.filter(|_| !class.name().ends_with("module-info"))
        else {
            continue;
        };
        let new = || JarFacts { optional: OptionalLibraries::of(archive), package: class.package().into() };
        let facts = jars.entry_ref(archive.name()).or_insert_with(new);
        facts.package.truncate(common_package(&facts.package, class.package()).len());
    }
    jars
}

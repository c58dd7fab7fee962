//! The libraries that a jar declares optional: by OSGi's `resolution:=optional`, by `requires static`,
//! and by `optional` or `provided` in the POM that Maven puts into it.
//!
//! Only `Import-Package` names packages. The others name a bundle, a module or an artifact, which
//! is not there to be asked for its packages. So a package is taken to be of the dependency whose name
//! it is most like, and it is optional only if no required dependency is as like it.

mod osgi;
mod pom;

use std::cmp::Reverse;

use super::archive::{Archive, Inflater};
use crate::jvm::modules::ModuleDescriptor;

/// The most bytes of a POM or a module descriptor that is read.
const LARGEST_FILE: usize = 1 << 20;

/// Words of a dependency's name that say nothing of its packages.
const FILLERS: &[&str] = &["api", "core", "java", "all", "impl", "lib", "library", "runtime", "jni"];

/// Words that many unrelated packages start with.
const DOMAINS: &[&str] =
    &["org", "com", "net", "io", "apache", "github", "google", "eclipse", "javax", "jakarta", "sun"];

/// What one jar says of the libraries that it uses.
#[derive(Default)]
pub(crate) struct OptionalLibraries {
    /// As in `org/zip`.
    imported: Vec<String>,
    dependencies: Vec<Dependency>,
}

/// A bundle, a module or an artifact that a jar needs, or is.
struct Dependency {
    /// A name that its packages are likely to start with: a Maven group, or the whole name of the others.
    prefix: Vec<String>,
    /// The words of a Maven artifact's own name.
    words: Vec<String>,
    /// How the jar declares it optional. `None` if it is required.
    declaration: Option<String>,
}

impl OptionalLibraries {
    pub(crate) fn of(archive: &Archive) -> OptionalLibraries {
        let manifest = archive.manifest();
        let mut libraries = OptionalLibraries {
            imported: osgi::optional_packages(&manifest),
            dependencies: osgi::required_bundles(&manifest),
        };
        let mut inflater = Inflater::default();
        for entry in archive.entries().flatten() {
            let path = entry.path().unwrap_or_default();
            let read = match path.rsplit('/').next() {
                Some("module-info.class") => required_modules,
                Some("pom.xml") if path.starts_with("META-INF/maven/") => pom::dependencies,
                _ => continue,
            };
            // What cannot be read declares nothing, so its findings stay unlabelled.
            let dependencies = entry.read(LARGEST_FILE, &mut inflater).ok().and_then(read);
            libraries.dependencies.extend(dependencies.into_iter().flatten());
        }
        libraries
    }

    /// What declares a package such as `org/zip` optional, in words that follow "by".
    pub(crate) fn declaration(&self, package: &str) -> Option<&str> {
        if self.imported.iter().any(|imported| imported == package) {
            return Some("Import-Package");
        }
        let segments = words_of(package);
        let ranked = self.dependencies.iter().filter_map(|it| Some((it.likeness(&segments)?, it)));
        let (_, nearest) = ranked.max_by_key(|(likeness, _)| *likeness)?;
        nearest.declaration.as_deref()
    }
}

impl Dependency {
    fn new(prefix: &str, artifact: &str, declaration: Option<String>) -> Dependency {
        let is_telling = |word: &String| !FILLERS.contains(&&word[..]) && word.parse::<u32>().is_err();
        let mut prefix = words_of(prefix);
        while prefix.len() > 2 && prefix.last().is_some_and(|word| !is_telling(word)) {
            prefix.pop();
        }
        Dependency { prefix, words: words_of(artifact).into_iter().filter(is_telling).collect(), declaration }
    }

    /// `None` if the package with these segments is none of its.
    fn likeness(&self, segments: &[String]) -> Option<Likeness> {
        let is_specific = |word: &String| !DOMAINS.contains(&&word[..]);
        let is_required = self.declaration.is_none();
        let unmatched_words = self.words.iter().filter(|word| !segments.contains(word)).count();
        let has_prefix = self.prefix.iter().any(is_specific) && segments.starts_with(&self.prefix);
        let has_words = self.words.iter().any(is_specific) && unmatched_words == 0;
        // In doubt a package is required: the group `org.apache.hive` has `org/apache/hadoop/hive`.
        let has_hint =
            is_required && self.prefix.last().is_some_and(|it| is_specific(it) && segments.contains(it));
        if !has_prefix && !has_words && !has_hint {
            return None;
        }
        let is_matched = |segment: &String| self.prefix.contains(segment) || self.words.contains(segment);
        Some(Likeness {
            last_matched: segments.iter().rposition(is_matched)?,
            matched: segments.iter().filter(|segment| is_matched(segment)).count(),
            is_required,
            unmatched_words: Reverse(unmatched_words),
        })
    }
}

/// How like a package the name of a dependency is. An earlier field counts for more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    /// The later a segment of a package, the more it tells.
    last_matched: usize,
    matched: usize,
    is_required: bool,
    unmatched_words: Reverse<usize>,
}

fn words_of(name: &str) -> Vec<String> {
    name.split(['.', '/', '-', '_']).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

fn required_modules(module_info: &[u8]) -> Option<Vec<Dependency>> {
    let requires = ModuleDescriptor::read(module_info)?.requires;
    let dependencies = requires.iter().map(|required| {
        let declaration = required.is_static.then(|| format!("requires static {}", required.module));
        Dependency::new(&required.module, "", declaration)
    });
    Some(dependencies.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_package_is_of_the_dependency_that_it_is_most_like() {
        let optional = |group, artifact| Dependency::new(group, artifact, Some(String::from(artifact)));
        let dependencies = vec![
            optional("org.tukaani", "xz"),
            optional("commons-logging", "commons-logging"),
            optional("io.netty", "netty-codec-dns"),
            Dependency::new("io.netty", "netty-buffer", None),
            optional("org.apache", "apache"),
            optional("org.apache.hadoop", "hadoop-common"),
            Dependency::new("org.apache.hive", "hive-serde", None),
        ];
        let libraries = OptionalLibraries { imported: Vec::new(), dependencies };
        assert_eq!(libraries.declaration("org/tukaani/xz/delta"), Some("xz"));
        assert_eq!(libraries.declaration("org/apache/commons/logging"), Some("commons-logging"));
        assert_eq!(libraries.declaration("io/netty/handler/codec/dns"), Some("netty-codec-dns"));
        for package in
            ["io/netty/buffer", "io/netty/util", "org/apache/commons/io", "org/apache/hadoop/hive", "org", ""]
        {
            assert_eq!(libraries.declaration(package), None, "{package}");
        }
    }
}

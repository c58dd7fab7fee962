//! Inputs that are the names of classes, as `javap` takes them.

use std::path::{Path, PathBuf};

use super::{ClassEntry, ClassPath, ClassPathOptions};
use crate::classfile::names::{dotted, internal_form};
use crate::files::archive::{EXTENSIONS, has_extension};
use crate::files::input::{Inputs, Root, SOURCE_EXTENSIONS, expand};
use crate::files::{Failure, codes};
use crate::limits;

#[doc(hidden)]
impl ClassPath {
    /// Like [`ClassPath::new`] on these words, of which one that is no file may be a class's name.
    /// Without libraries, the class may also be below the current folder.
    pub fn with_named_classes(words: &[PathBuf], options: &ClassPathOptions) -> ClassPath {
        let mut searched = options.clone();
        if searched.libraries.is_empty() {
            searched.libraries.push(".".into());
        }
        let searched = ClassPath::new(Inputs::default(), &searched);
        // Indexing every name takes longer than all else.
        if let [word] = words
            && let Some(simple) = class_name(word).map(simple_name)
            && !searched.is_in_module(&internal_form(&word.to_string_lossy()))
        {
            searched.index_libraries(|name| has_simple_name(name, simple));
        }
        let mut found = Vec::new();
        let open = |path: PathBuf| match (Root::open(&path, limits::CLASS_SIZE), class_name(&path)) {
            (Root::Failed(failure), Some(name)) => match searched.find_as_written(name) {
                Some(class) => {
                    found.push(class.location());
                    class
                        .read()
                        .map_or_else(Root::Failed, |bytes| Root::Memory(class.location().into(), bytes))
                }
                None if options.libraries.is_empty() && name.contains('/') => Root::Failed(failure),
                None => Root::Failed(searched.miss(name, options)),
            },
            (root, _) => root,
        };
        let inputs = Inputs::named(words, words.iter().flat_map(|word| expand(word)).map(open));
        let class_path = ClassPath::with(inputs, options, found);
        searched.warnings().into_iter().for_each(|warning| class_path.warn(warning));
        class_path
    }

    /// Whether the input at this location was given as a class's name.
    pub(crate) fn was_found_by_name(&self, location: &str) -> bool {
        self.shared.found_by_name.iter().any(|found| found == location)
    }

    /// `a.b.C`, `a/b/C`, and for a nested class `a.b.C$D` or `a.b.C.D`.
    fn find_as_written(&self, name: &str) -> Option<ClassEntry<'_>> {
        let outer = |name: &String| name.rsplit_once('/').map(|(outer, inner)| format!("{outer}${inner}"));
        std::iter::successors(Some(internal_form(name)), outer).find_map(|name| self.find(&name))
    }

    fn miss(&self, name: &str, options: &ClassPathOptions) -> Failure {
        const LISTED: usize = 5;
        let message = "is neither a file, nor a class of the JDK or the class path";
        let failure = Failure::new(codes::CANNOT_READ, name, message);
        // The current folder may be a whole home, which is not worth listing.
        let libraries = (!options.libraries.is_empty()).then(|| self.library_classes()).into_iter().flatten();
        let is_namesake = |class: &ClassEntry| has_simple_name(class.name(), simple_name(name));
        let namesakes = libraries.chain(self.jdk_classes()).filter(is_namesake).take(LISTED);
        match &namesakes.map(|class| dotted(class.name())).collect::<Vec<_>>()[..] {
            [] if options.libraries.is_empty() => failure.with_help("-cp names the jars to look in"),
            [] => failure,
            names => failure.with_help(format!("these have that simple name:\n{}", names.join("\n"))),
        }
    }
}

fn simple_name(name: &str) -> &str {
    &name[name.bytes().rposition(|byte| b"./$".contains(&byte)).map_or(0, |end| end + 1)..]
}

fn has_simple_name(class: &str, simple: &str) -> bool {
    simple_name(class).eq_ignore_ascii_case(simple)
}

/// `path`, unless it exists or can only mean a file.
fn class_name(path: &Path) -> Option<&str> {
    let is_file_name = [EXTENSIONS, SOURCE_EXTENSIONS, &["class", "jmod"]].iter().any(|kind| {
        // `a.b.Zip` is a class.
        has_extension(path, kind) && path.extension().is_some_and(|it| it == it.to_ascii_lowercase())
    });
    let is_name = |name: &&str| {
        !name.contains(['\\', '!', '*', '?', ':']) && name.split(['.', '/']).all(|part| !part.is_empty())
    };
    path.to_str().filter(is_name).filter(|_| !is_file_name && path.symlink_metadata().is_err())
}

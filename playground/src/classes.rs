//! A dropped class or archive, and the classes of it that were changed.

use classforge::internal::classfile::{ClassFile, Constant, Member, Tag};
use classforge::internal::files::Failure;
use classforge::internal::files::archive::{Archive, Changes, rewrite};
use classforge::internal::files::class_path::{ClassEntry, ClassPath, ClassPathOptions};
use classforge::internal::files::input::Inputs;
use classforge::internal::text::literal;
use serde_json::{Value, json};

/// Of a search by text. Without a query all classes are listed.
const MOST_RESULTS: usize = 1000;

pub enum Origin {
    Class(Vec<u8>),
    Archive(Archive),
}

pub struct Classes {
    pub name: String,
    pub origin: Origin,
    /// Of an archive, as the JVM of `release` sees it.
    pub class_path: Option<ClassPath>,
    release: u16,
    pub changes: Changes,
}

pub fn sentence(failure: Failure) -> String {
    format!("{}: {}", failure.name, failure.diagnostic.message())
}

impl Classes {
    pub fn new(name: &str, origin: Origin, release: u16) -> Self {
        let mut classes =
            Classes { name: name.into(), origin, class_path: None, release: 0, changes: Changes::new() };
        classes.set_release(release);
        classes
    }

    pub fn set_release(&mut self, release: u16) {
        if let Origin::Archive(archive) = &self.origin
            && self.release != release
        {
            let mut options = ClassPathOptions::default();
            (options.no_jdk, options.release) = (true, Some(release));
            self.class_path = Some(ClassPath::new(Inputs::of_archive(archive.clone()), &options));
            self.release = release;
        }
    }

    fn entries(&self) -> impl Iterator<Item = ClassEntry<'_>> {
        self.class_path.iter().flat_map(ClassPath::classes)
    }

    /// The number of classes. Fails if the list of entries is damaged, or has no class.
    pub fn count(&self) -> Result<usize, String> {
        let Origin::Archive(archive) = &self.origin else { return Ok(1) };
        archive.entries().try_for_each(|entry| entry.map(drop)).map_err(sentence)?;
        Some(self.entries().count())
            .filter(|&count| count > 0)
            .ok_or_else(|| format!("{} has no classes.", self.name))
    }

    fn original(&self, path: &str) -> Result<Vec<u8>, String> {
        if let Origin::Class(bytes) = &self.origin {
            return Ok(bytes.clone());
        }
        let entry = self.entries().find(|entry| path_of(entry) == path);
        entry.ok_or_else(|| format!("{} has no {path}.", self.name))?.read().map_err(sentence)
    }

    pub fn read(&self, path: &str) -> Result<Vec<u8>, String> {
        self.changes.get(path).cloned().flatten().map_or_else(|| self.original(path), Ok)
    }

    pub fn replace(&mut self, path: &str, bytes: Vec<u8>) -> Result<(), String> {
        if self.original(path)? == bytes {
            self.changes.remove(path);
        } else {
            self.changes.insert(path.into(), Some(bytes));
        }
        Ok(())
    }

    /// Without a query, each class. With one, the classes that have it in their names, and then those
    /// that have it in a method's name, a string or the name of a member that they use.
    pub fn search(&self, query: &str) -> Value {
        let query = query.to_lowercase();
        let mut classes: Vec<_> = self.entries().map(|entry| (path_of(&entry), Some(entry))).collect();
        classes.extend(matches!(self.origin, Origin::Class(_)).then(|| (self.name.clone(), None)));
        classes.sort_by_cached_key(|(path, _)| path.trim_end_matches(".class").to_owned());
        let is_named = |path: &str| path.to_lowercase().contains(&query.replace('.', "/"));
        let mut rows: Vec<_> =
            classes.iter().filter(|(path, _)| is_named(path)).map(|(path, _)| class_row(path)).collect();
        rows.sort_by_key(|row| if query.is_empty() { 0 } else { row["label"].as_str().map_or(0, str::len) });
        let mut inside = classes.iter().filter(|_| !query.is_empty()).flat_map(|(path, entry)| {
            let bytes = match entry {
                Some(entry) if !self.changes.contains_key(path) => entry.read().ok(),
                _ => self.read(path).ok(),
            };
            bytes
                .and_then(|bytes| Some(hits(path, &ClassFile::read(&bytes).ok()?, &query)))
                .unwrap_or_default()
        });
        rows.extend(inside.by_ref().take(MOST_RESULTS));
        json!({ "rows": rows, "isCut": inside.next().is_some() })
    }

    pub fn methods(&self, path: &str) -> Result<Value, String> {
        let bytes = self.read(path)?;
        let Ok(class) = ClassFile::read(&bytes) else { return Ok(json!([])) };
        let row = |(number, method): (usize, &Member)| {
            let [label, detail] =
                [method.name_index, method.descriptor_index].map(|index| class.pool.display(index));
            json!({ "path": path, "method": number, "label": label, "detail": detail })
        };
        Ok(class.methods.iter().enumerate().map(row).collect())
    }

    /// The archive with its changes. All its other entries are copied as they are.
    pub fn write(&self) -> Result<Vec<u8>, String> {
        let Origin::Archive(archive) = &self.origin else { return Err("No jar is open.".into()) };
        let mut out = Vec::new();
        rewrite(archive, &self.changes, &mut out).map_err(sentence)?;
        Ok(out)
    }
}

pub fn path_of(entry: &ClassEntry) -> String {
    entry.path_in_file().unwrap_or_else(|| entry.location())
}

fn simple_name(path: &str) -> (&str, &str) {
    let stem = path.strip_suffix(".class").unwrap_or(path);
    stem.rsplit_once('/').unwrap_or(("", stem))
}

fn class_row(path: &str) -> Value {
    let (folder, name) = simple_name(path);
    json!({ "path": path, "method": null, "label": name, "detail": folder })
}

/// The methods of a class that match, or else the class with its first string or member that does.
fn hits(path: &str, class: &ClassFile, query: &str) -> Vec<Value> {
    let matching = |index| {
        Some(literal::display(class.pool.utf8(index)?)).filter(|text| text.to_lowercase().contains(query))
    };
    let owner = simple_name(path).1;
    let methods = class.methods.iter().enumerate().filter_map(|(number, method)| {
        let detail = format!("{owner} {}", class.pool.display(method.descriptor_index));
        Some(json!({ "path": path, "method": number, "label": matching(method.name_index)?, "detail": detail }))
    });
    let mut rows: Vec<_> = methods.collect();
    if rows.is_empty() {
        let detail = class.pool.iter().find_map(|(_, constant)| match constant {
            Constant::Named(Tag::String, text) => Some(format!("\"{:.200}\"", matching(text)?)),
            Constant::NameAndType(name, _) => Some(format!("uses {}", matching(name)?)),
            _ => None,
        });
        rows.extend(
            detail.map(|detail| json!({ "path": path, "method": null, "label": owner, "detail": detail })),
        );
    }
    rows
}

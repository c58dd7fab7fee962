//! What the engine remembers between requests: the JDK, the dropped file, and the text in the editor.

use std::collections::BTreeMap;
use std::sync::Arc;

use classforge::internal::classfile::{ClassFile, MAGIC};
use classforge::internal::editing::{Document, Settings};
use classforge::internal::files::archive::{self, Archive, Changes, rewrite};
use classforge::internal::files::class_path::ClassPath;
use classforge::internal::jvm::ClassSource;
use classforge::internal::tools::patch;
use classforge::{
    AssembleOptions, Auto, Diagnostic, DisassembleOptions, Form, Hierarchy, Jvm, OutputFile, Source,
    assemble, disassemble, verify,
};
use serde_json::{Value, json};

use crate::classes::{Classes, Origin, path_of, sentence};
use crate::jdk::Jdk;
use crate::units::Units;
use crate::views::View;

/// Of a text in the editor, in bytes. Each keystroke has it all analysed.
const LONGEST_TEXT: usize = 4 << 20;

/// Each language, and the extension that tells it.
const LANGUAGES: [(&str, &str); 4] =
    [("JASM", "jasm"), ("Jasmin", "j"), ("JASML", "jasml"), ("JCOD", "jcod")];

/// An archive with no entries.
const EMPTY_JAR: &[u8] = b"PK\x05\x06\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

type Answer<T = Value> = Result<T, String>;

#[derive(Default)]
pub struct Session {
    jdk: Arc<Jdk>,
    classes: Option<Classes>,
    shown: Option<Shown>,
    /// With the request that gave it.
    view: Option<(View, Value)>,
}

/// The class of the dropped file that is in the editor.
struct Shown {
    path: String,
    /// As it was when its text was printed.
    bytes: Vec<u8>,
    is_excerpt: bool,
}

/// The classes that a text can see.
struct Visible {
    jdk: Arc<Jdk>,
    class_path: Option<ClassPath>,
    changes: Changes,
}

impl ClassSource for Visible {
    fn load(&self, name: &str) -> Option<Vec<u8>> {
        self.jdk.load(name).map(<[u8]>::to_vec).or_else(|| {
            let entry = self.class_path.as_ref()?.find(name)?;
            self.changes.get(&path_of(&entry)).cloned().unwrap_or_else(|| entry.read().ok())
        })
    }

    fn is_trusted(&self, name: &str) -> bool {
        self.jdk.load(name).is_some()
    }
}

fn text<'a>(params: &'a Value, key: &str) -> &'a str {
    params[key].as_str().unwrap_or_default()
}

fn fitting(text: &str) -> Answer<&str> {
    let refusal = || format!("The text has more than {} MiB, which is the limit here.", LONGEST_TEXT >> 20);
    (text.len() <= LONGEST_TEXT).then_some(text).ok_or_else(refusal)
}

fn auto(params: &Value) -> Auto {
    if params["auto"] == true { Auto::Missing } else { Auto::Off }
}

impl Session {
    /// `bytes` holds the request's file, and then the answer's.
    pub fn answer(&mut self, request: &Value, bytes: &mut Vec<u8>) -> Answer {
        let (params, given) = (&request["params"], std::mem::take(bytes));
        match text(request, "method") {
            "start" => {
                self.jdk = Arc::new(Jdk::read(&given).ok_or("The facts about the JDK are damaged.")?);
                let languages =
                    LANGUAGES.map(|(name, extension)| json!({ "name": name, "extension": extension }));
                Ok(
                    json!({ "releases": Jvm::RELEASES.collect::<Vec<_>>(), "jdk": self.jdk.release, "languages": languages }),
                )
            }
            "analyse" => self.analyse(params),
            "open" => self.open(text(params, "name"), given),
            "close" => {
                (self.classes, self.shown) = (None, None);
                Ok(Value::Null)
            }
            "search" => Ok(self.classes()?.search(text(params, "query"))),
            "methods" => self.classes()?.methods(text(params, "path")),
            "show" => self.show(text(params, "path"), params["method"].as_u64()),
            "keep" => self.keep(params),
            "saveClasses" => self.save_classes(bytes).map(|name| json!({ "name": name })),
            "saveArchive" => {
                *bytes = self.classes()?.write()?;
                Ok(json!({ "name": self.classes()?.name }))
            }
            method => {
                let (view, _) = self.view.as_ref().ok_or("There is no text.")?;
                let class_path = self.classes.iter().flat_map(|classes| &classes.class_path);
                let in_jar: Vec<String> =
                    class_path.filter(|_| method == "complete").flat_map(ClassPath::names).collect();
                let names = || in_jar.iter().map(String::as_str).chain(self.jdk.names()).collect();
                view.answer(method, params, &names).ok_or_else(|| format!("`{method}` is no request"))
            }
        }
    }

    fn classes(&self) -> Answer<&Classes> {
        self.classes.as_ref().ok_or_else(|| "No class or jar is open.".into())
    }

    fn hierarchy(&mut self, params: &Value) -> Hierarchy {
        let release = params["release"].as_u64().map_or(self.jdk.release, |release| release as u16);
        let mut visible = Visible { jdk: self.jdk.clone(), class_path: None, changes: BTreeMap::new() };
        if let Some(classes) = &mut self.classes {
            classes.set_release(release);
            (visible.class_path, visible.changes) = (classes.class_path.clone(), classes.changes.clone());
        }
        Hierarchy::over(visible).with_jvm(Jvm::new(release))
    }

    fn analyse(&mut self, params: &Value) -> Answer {
        self.view = None;
        let (name, source, hierarchy) =
            (text(params, "name"), fitting(text(params, "text"))?, self.hierarchy(params));
        let document = match &self.shown {
            Some(shown) if shown.is_excerpt => {
                Document::excerpt(name, source.into(), Some(&shown.bytes), hierarchy)
            }
            _ => {
                Document::new(name, source.into(), Settings { language: None, auto: auto(params) }, hierarchy)
            }
        };
        let view = View { document, units: Units::new(source) };
        let analysis = view.analysis(self.jdk.release);
        self.view = Some((view, params.clone()));
        Ok(analysis)
    }

    /// Tells the kind of file by its contents, or else by its name.
    fn open(&mut self, name: &str, bytes: Vec<u8>) -> Answer {
        let origin = if bytes.starts_with(&MAGIC.to_be_bytes()) {
            Origin::Class(bytes)
        } else if archive::starts_like_archive(&bytes) || archive::has_archive_extension(name) {
            Origin::Archive(Archive::new(name.into(), bytes).map_err(sentence)?)
        } else if archive::has_extension(name, &["class"]) {
            Origin::Class(bytes)
        } else {
            let source = Source::new(name, &bytes);
            if let Some(problem) = source.problem.as_ref().filter(|problem| problem.is_error()) {
                return Err(format!("{name}: {}", problem.message()));
            } else if source.text().contains('\0') {
                return Err(format!("{name} is not a class, a jar or a source."));
            }
            return Ok(json!({ "source": { "name": name, "text": fitting(source.text())? } }));
        };
        let signature = if let Origin::Archive(archive) = &origin { Some(archive.signature()) } else { None };
        let classes = Classes::new(name, origin, self.jdk.release);
        classes.count()?;
        (self.classes, self.shown) = (Some(classes), None);
        Ok(
            json!({ "source": null, "isArchive": signature.is_some(), "isSigned": signature.flatten().is_some() }),
        )
    }

    /// A whole class is printed exactly, so that its text has the class's own bytes.
    fn show(&mut self, path: &str, method: Option<u64>) -> Answer {
        let (bytes, mut listing) = (self.classes()?.read(path)?, Vec::new());
        let mut options = DisassembleOptions::default();
        options.form = Form::Exact;
        let whole = disassemble(&bytes, &options, &mut listing);
        let name = whole.path.ok_or_else(|| first_error(path, &whole.diagnostics))?;
        let excerpt = method.and_then(|number| {
            let class = ClassFile::read(&bytes).ok()?;
            let method = class.methods.get(number as usize)?;
            Some(patch::excerpt(
                &bytes,
                class.pool.utf8(method.name_index)?,
                class.pool.utf8(method.descriptor_index)?,
            ))
        });
        let is_excerpt = excerpt.is_some();
        let listing = excerpt.unwrap_or_else(|| String::from_utf8_lossy(&listing).into_owned());
        let answer = json!({ "name": name.rsplit('/').next(), "text": fitting(&listing)? });
        self.shown = Some(Shown { path: path.into(), bytes, is_excerpt });
        Ok(answer)
    }

    /// The files that the command line would write for a text. Of an excerpt, that is the patched class.
    fn build(&mut self, params: &Value) -> Answer<Vec<OutputFile>> {
        let (source, hierarchy) =
            (Source::new(text(params, "name"), text(params, "text")), self.hierarchy(params));
        let assembly = match &self.shown {
            Some(shown) if shown.is_excerpt => patch::preview(&shown.bytes, &source, &hierarchy),
            _ => {
                let mut options = AssembleOptions::default();
                (options.auto, options.hierarchy) = (auto(params), Some(&hierarchy));
                assemble(&source, &options)
            }
        };
        if assembly.has_errors() || assembly.files.is_empty() {
            return Err(first_error(text(params, "name"), &assembly.diagnostics));
        }
        Ok(assembly.files)
    }

    /// As `patch` does, this refuses to turn a class into one that a JVM rejects.
    fn keep(&mut self, params: &Value) -> Answer {
        let (mut files, hierarchy) = (self.build(params)?, self.hierarchy(params));
        let (Some(classes), Some(shown)) = (&mut self.classes, &self.shown) else {
            return Err("No class is shown.".into());
        };
        let name = |bytes| ClassFile::read(bytes).ok()?.name();
        if files.len() != 1 || name(&shown.bytes).is_some_and(|old| Some(old) != name(&files[0].bytes)) {
            return Err(format!("The text must give one class, with the name that {} has.", shown.path));
        }
        let rejection =
            |bytes| verify(bytes, &hierarchy).into_iter().find(|finding| finding.jvm_error().is_some());
        if let (Some(finding), None) = (rejection(&files[0].bytes), rejection(&shown.bytes)) {
            return Err(format!("The edit has an error: {}", finding.diagnostic().message()));
        }
        classes.replace(&shown.path, files.remove(0).bytes)?;
        Ok(classes.changes.keys().map(String::as_str).collect())
    }

    /// One class as it is, and several in a jar. Gives the file's name.
    fn save_classes(&mut self, out: &mut Vec<u8>) -> Answer<String> {
        let params = self.view.as_ref().ok_or("There is no text.")?.1.clone();
        let files = self.build(&params)?;
        if let [file] = &files[..] {
            out.extend(&file.bytes);
            return Ok(file.path.rsplit('/').next().unwrap_or_default().into());
        }
        let changes = files.into_iter().map(|file| (file.path, Some(file.bytes))).collect();
        let name = text(&params, "name");
        let name = format!("{}.jar", name.rsplit_once('.').map_or(name, |(stem, _)| stem));
        rewrite(&Archive::new(name.clone(), EMPTY_JAR).map_err(sentence)?, &changes, out)
            .map_err(sentence)?;
        Ok(name)
    }
}

fn first_error(name: &str, diagnostics: &[Diagnostic]) -> String {
    match diagnostics.iter().find(|found| found.is_error()) {
        Some(error) => format!("{name} has an error: {}", error.message()),
        None => format!("{name} gives no class."),
    }
}

//! What the engine remembers between requests: the workbench, and the text in the editor.

use classforge::internal::Workbench;
use classforge::{Auto, Failure, Jvm, Language};
use serde_json::{Value, json};

use crate::jar;
use crate::views::View;

/// Of a text in the editor, in bytes. Each keystroke has it all analysed.
const LONGEST_TEXT: usize = 4 << 20;

const LANGUAGES: [Language; 4] = [Language::Jasm, Language::Jasmin, Language::Jasml, Language::Jcod];

pub type Answer<T = Value> = Result<T, String>;

#[derive(Default)]
pub struct Session {
    workbench: Option<Workbench>,
    view: Option<View>,
}

pub fn text<'a>(params: &'a Value, key: &str) -> &'a str {
    params[key].as_str().unwrap_or_default()
}

pub fn auto(params: &Value) -> Auto {
    if params["auto"] == true { Auto::Missing } else { Auto::Off }
}

pub fn fitting(text: &str) -> Answer<&str> {
    if text.len() > LONGEST_TEXT {
        return Err(format!("The text has more than {} MiB, which is the limit here.", LONGEST_TEXT >> 20));
    }
    Ok(text)
}

pub fn sentence(failure: Failure) -> String {
    format!("{}: {}", failure.name, failure.diagnostic.message())
}

/// Its name, and the extension that tells it.
pub fn describe(language: Language) -> Value {
    let (name, extension) = match language {
        Language::Jasmin => ("Jasmin", "j"),
        Language::Jasml => ("JASML", "jasml"),
        Language::Jcod => ("JCOD", "jcod"),
        _ => ("JASM", "jasm"),
    };
    json!({ "name": name, "extension": extension })
}

impl Session {
    /// `bytes` holds the request's file, and then the answer's.
    pub fn answer(&mut self, request: &Value, bytes: &mut Vec<u8>) -> Answer {
        let method = text(request, "method");
        let params = &request["params"];
        let given = std::mem::take(bytes);
        if method == "start" {
            return self.start(given);
        }
        let workbench = self.workbench.as_mut().ok_or("The facts about the JDK are damaged.")?;
        if let Some(release) = params.get("release") {
            let release = release.as_u64().and_then(|release| release.try_into().ok());
            workbench.set_release(release.unwrap_or(workbench.jdk_release())).map_err(sentence)?;
        }
        match method {
            "analyse" => {
                self.view = None;
                let name = text(params, "name");
                let source = fitting(text(params, "text"))?;
                let document = workbench.document(name, source.into(), auto(params));
                let view = self.view.insert(View {
                    name: name.into(),
                    text: source.into(),
                    document,
                    listed_file: None,
                });
                Ok(view.analysis(workbench.release()))
            }
            "open" => jar::open(workbench, text(params, "name"), given),
            "close" => {
                workbench.close();
                Ok(Value::Null)
            }
            "search" => jar::search(workbench, text(params, "query")),
            "methods" => jar::methods(workbench, text(params, "location")),
            "show" => jar::show(workbench, params),
            "keep" => jar::keep(workbench, params),
            "undo" => workbench.undo().map(|()| json!(workbench.edited_locations())).map_err(sentence),
            "overview" => jar::overview(workbench),
            "saveOpened" => {
                let (name, file) = workbench.file().map_err(sentence)?;
                bytes.extend(file);
                Ok(json!({ "name": name, "remarks": [] }))
            }
            _ => {
                let view = self.view.as_mut().ok_or("There is no text.")?;
                match method {
                    "saveClasses" => view.save(bytes),
                    "bytes" => Ok(view.bytes(params)),
                    "complete" => Ok(view.complete(params, &workbench.class_names())),
                    _ => view.answer(method, params).ok_or_else(|| format!("`{method}` is no request")),
                }
            }
        }
    }

    fn start(&mut self, jdk_facts: Vec<u8>) -> Answer {
        self.workbench = String::from_utf8(jdk_facts).ok().and_then(Workbench::new);
        let workbench = self.workbench.as_ref().ok_or("The facts about the JDK are damaged.")?;
        Ok(json!({
            "releases": Jvm::RELEASES.collect::<Vec<_>>(),
            "jdk": workbench.jdk_release(),
            "languages": LANGUAGES.map(describe),
        }))
    }
}

//! `classforge lsp`: the Language Server Protocol over standard input and output.
//!
//! One thread handles the messages in order. A changed document is analysed when a request needs
//! it or no message is waiting, so fast typing does not queue up work.

mod answers;
mod changes;
mod client;
mod positions;
mod transport;
mod uri;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use classforge::Language;
use classforge::internal::Project;
use serde_json::{Value, json};

use crate::class_path::ClassPathArgs;
use answers::{Refusal, RpcResult};
use changes::apply_changes;
use client::Client;
use positions::Positions;

const PARSE_ERROR: i32 = -32700;
const INVALID_REQUEST: i32 = -32600;
const NOT_INITIALIZED: i32 = -32002;

/// How often an idle server looks whether its client is alive, and whether a jar was rebuilt.
const PULSE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(after_help = "Example, as an editor's command for the server:\n  classforge lsp -cp lib.jar")]
pub struct LspArgs {
    #[command(flatten)]
    class_path: ClassPathArgs,
    /// End when this process does
    #[arg(long = "clientProcessId", value_name = "PID")]
    client_process: Option<u32>,
    /// Some editors pass it; there is no other transport
    #[arg(long, hide = true)]
    stdio: bool,
}

/// Where the session stands, in the protocol's life cycle.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

struct Server {
    phase: Phase,
    project: Project,
    client: Client,
    client_process: Option<u32>,
    /// The client's own spelling of each open document's URI, by its key.
    uris: BTreeMap<String, String>,
    outbox: Vec<Value>,
    calls: u64,
}

pub fn run(args: LspArgs) -> ExitCode {
    let inbox = transport::listen();
    let mut server = Server {
        phase: Phase::Starting,
        project: Project::new(args.class_path.options()),
        client: Client::default(),
        client_process: args.client_process.filter(|&id| is_alive(id)),
        uris: BTreeMap::new(),
        outbox: Vec::new(),
        calls: 0,
    };
    let mut waiting = None;
    loop {
        let reply = match waiting.take().map_or_else(|| inbox.recv_timeout(PULSE), Ok) {
            Ok(Ok(message)) if message["method"] == "exit" => break,
            Ok(Ok(message)) => server.handle(&message),
            Ok(Err(error)) => Some(response(&Value::Null, Refusal::of(PARSE_ERROR, error))),
            Err(RecvTimeoutError::Timeout) if server.client_process.is_none_or(is_alive) => None,
            Err(_) => break,
        };
        waiting = inbox.try_recv().ok();
        if server.phase == Phase::Serving && (waiting.is_none() || reply.is_some()) {
            server.publish();
        }
        if server.outbox.drain(..).chain(reply).try_for_each(transport::send).is_err() {
            return ExitCode::FAILURE;
        }
    }
    ExitCode::from(u8::from(server.phase != Phase::ShutDown))
}

/// A client in a container or on another machine gives an id that is never alive here, and is not watched.
#[cfg(unix)]
fn is_alive(process: u32) -> bool {
    use rustix::process::{Pid, test_kill_process};
    let id = i32::try_from(process).ok().and_then(Pid::from_raw);
    id.is_some_and(|id| test_kill_process(id) != Err(rustix::io::Errno::SRCH))
}

/// Elsewhere only the end of the input tells that the client is gone.
#[cfg(not(unix))]
fn is_alive(_: u32) -> bool {
    false
}

fn response(id: &Value, answer: RpcResult) -> Value {
    match answer {
        Ok(result) => json!({ "id": id, "result": result }),
        Err(Refusal { code, message }) => json!({ "id": id, "error": { "code": code, "message": message } }),
    }
}

impl Server {
    /// Gives the response, if the message takes one.
    fn handle(&mut self, message: &Value) -> Option<Value> {
        let params = &message["params"];
        let answer = match (message["method"].as_str(), message.get("id")) {
            (Some(method), Some(_)) => self.request(method, params),
            (Some(method), None) => {
                // A notification cannot be answered, even with an error.
                if self.phase == Phase::Serving && self.notice(method, params).is_none() {
                    self.log(format!("a notification is malformed: {method}"));
                }
                return None;
            }
            (None, _) if message.get("result").or(message.get("error")).is_some() => return None,
            (None, _) => Refusal::of(INVALID_REQUEST, "a request is an object with a `method`"),
        };
        Some(response(&message["id"], answer))
    }

    fn request(&mut self, method: &str, params: &Value) -> RpcResult {
        match (self.phase, method) {
            (Phase::Starting, "initialize") => Ok(self.initialize(params)),
            (Phase::Starting, _) => Refusal::of(NOT_INITIALIZED, "`initialize` must come first"),
            (Phase::Serving, "initialize") => {
                Refusal::of(INVALID_REQUEST, "the server is initialized already")
            }
            (Phase::Serving, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (Phase::Serving, _) => {
                self.project.follow_builds();
                self.answer(method, params)
            }
            (Phase::ShutDown, _) => Refusal::of(INVALID_REQUEST, "the server has shut down"),
        }
    }

    fn initialize(&mut self, params: &Value) -> Value {
        self.phase = Phase::Serving;
        self.client = Client::new(&params["capabilities"]);
        let process = params["processId"].as_u64().and_then(|id| id.try_into().ok());
        self.client_process = self.client_process.or(process.filter(|&id| is_alive(id)));
        self.project.folders = folders(&params["workspaceFolders"]);
        if self.project.folders.is_empty() {
            let root = params["rootUri"].as_str().and_then(uri::path);
            self.project.folders.extend(root.or(params["rootPath"].as_str().map(PathBuf::from)));
        }
        let info = json!({ "name": "classforge", "version": env!("CARGO_PKG_VERSION") });
        json!({ "capabilities": self.client.server_capabilities(), "serverInfo": info })
    }

    /// `None` if the parameters are not the method's.
    fn notice(&mut self, method: &str, params: &Value) -> Option<()> {
        let document = &params["textDocument"];
        let uri = document["uri"].as_str();
        let version = document["version"].as_i64().unwrap_or(0) as i32;
        match method {
            "initialized" => {
                self.scan();
                if self.client.watches_files {
                    let options =
                        json!({ "watchers": [{ "globPattern": "**/*.{jasm,jcod,jasml,j,class,jar}" }] });
                    let watch = json!({ "id": "files", "method": "workspace/didChangeWatchedFiles", "registerOptions": options });
                    self.call("client/registerCapability", json!({ "registrations": [watch] }));
                }
            }
            "textDocument/didOpen" => {
                // A JASM file may hold another language, so it is left to the content.
                let language = match document["languageId"].as_str() {
                    Some("jcod") => Some(Language::Jcod),
                    Some("jasml") => Some(Language::Jasml),
                    Some("jasmin") => Some(Language::Jasmin),
                    _ => None,
                };
                self.project.workspace.open(&uri::key(uri?), document["text"].as_str()?, language, version);
                self.uris.insert(uri::key(uri?), uri?.to_owned());
            }
            "textDocument/didChange" => {
                let changes = params["contentChanges"].as_array()?;
                self.project.workspace.change(&uri::key(uri?), version, |text| apply_changes(text, changes));
            }
            "textDocument/didClose" => {
                self.uris.remove(&uri::key(uri?));
                self.project.close(&uri::key(uri?));
                self.tell("textDocument/publishDiagnostics", json!({ "uri": uri, "diagnostics": [] }));
            }
            "workspace/didChangeWorkspaceFolders" => {
                let removed = folders(&params["event"]["removed"]);
                self.project.folders.retain(|folder| !removed.contains(folder));
                self.project.folders.extend(folders(&params["event"]["added"]));
                self.scan();
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.project.reopen_class_folders();
                self.scan();
            }
            _ => {}
        }
        Some(())
    }

    fn scan(&mut self) {
        if let Some(warning) = self.project.scan() {
            self.log(warning);
        }
    }

    fn publish(&mut self) {
        self.project.follow_builds();
        for key in self.project.workspace.news() {
            let Some(file) = self.project.workspace.get(&key) else { continue };
            let uri = self.uri(&key);
            let positions = Positions::new(&file.text);
            let messages = file.document.messages().into_iter();
            let found: Value = messages.map(|message| self.diagnostic(message, &uri, &positions)).collect();
            let params = json!({ "uri": uri, "version": file.version, "diagnostics": found });
            self.tell("textDocument/publishDiagnostics", params);
        }
    }

    fn uri(&self, key: &str) -> String {
        self.uris.get(key).cloned().unwrap_or_else(|| uri::of_key(key))
    }

    fn tell(&mut self, method: &str, params: Value) {
        self.outbox.push(json!({ "method": method, "params": params }));
    }

    /// Sends a request whose response does not matter.
    fn call(&mut self, method: &str, params: Value) {
        self.calls += 1;
        self.outbox
            .push(json!({ "id": format!("classforge-{}", self.calls), "method": method, "params": params }));
    }

    fn log(&mut self, warning: String) {
        const WARNING: u8 = 2;
        self.tell("window/logMessage", json!({ "type": WARNING, "message": warning }));
    }
}

fn folders(list: &Value) -> Vec<PathBuf> {
    list.as_array().into_iter().flatten().filter_map(|folder| uri::path(folder["uri"].as_str()?)).collect()
}

//! `classforge lsp`: the Language Server Protocol over standard input and output.
//!
//! One thread handles the messages in order. A changed document is analysed when a request needs
//! it or no message is waiting, so fast typing does not queue up work.

mod answers;
mod positions;
mod workspace;

use std::process::ExitCode;

use gen_lsp_types::{DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, from_value, json};

use crate::class_path::ClassPathArgs;
use answers::Refusal;
use workspace::Workspace;

#[derive(clap::Args)]
#[command(after_help = "Example, as an editor's command for the server:\n  classforge lsp -cp lib.jar")]
pub struct Args {
    #[command(flatten)]
    class_path: ClassPathArgs,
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
    workspace: Workspace,
}

pub fn run(args: Args) -> ExitCode {
    let (connection, threads) = Connection::stdio();
    let mut server = Server { phase: Phase::Starting, workspace: Workspace::new(args.class_path) };
    for message in &connection.receiver {
        let mut replies: Vec<Message> = Vec::new();
        match message {
            Message::Notification(notification) if notification.method == "exit" => break,
            Message::Notification(notification) if server.phase == Phase::Serving => {
                // A notification cannot be answered, even with an error.
                if let Err(error) = server.notice(notification) {
                    anstream::eprintln!("classforge lsp: a notification is malformed: {error}");
                }
            }
            Message::Request(request) => replies.push(server.answer(request).into()),
            _ => {}
        }
        if connection.receiver.is_empty() || !replies.is_empty() {
            let publish = |params| Notification::new("textDocument/publishDiagnostics".into(), params).into();
            replies.splice(..0, server.workspace.news().into_iter().map(publish));
        }
        if replies.into_iter().any(|reply| connection.sender.send(reply).is_err()) {
            // The reading thread may wait for ever, so it is not joined.
            return ExitCode::FAILURE;
        }
    }
    drop(connection);
    if let Err(error) = threads.join() {
        anstream::eprintln!("classforge lsp: {}", crate::report::printable(&error.to_string()));
    }
    ExitCode::from(u8::from(server.phase != Phase::ShutDown))
}

impl Server {
    fn answer(&mut self, request: Request) -> Response {
        let refuse = |code, message: &str| Err(Refusal { code, message: message.into() });
        let result = match (self.phase, request.method.as_str()) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Serving;
                let info = json!({ "name": "classforge", "version": env!("CARGO_PKG_VERSION") });
                Ok(json!({ "capabilities": answers::capabilities(), "serverInfo": info }))
            }
            (Phase::Starting, _) => refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            (Phase::Serving, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (Phase::Serving, method) => answers::answer(&mut self.workspace, method, request.params),
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
        };
        match result {
            Ok(value) => Response::new_ok(request.id, value),
            Err(refusal) => Response::new_err(request.id, refusal.code as i32, refusal.message),
        }
    }

    fn notice(&mut self, Notification { method, params }: Notification) -> serde_json::Result<()> {
        match method.as_str() {
            "textDocument/didOpen" => {
                self.workspace.open(from_value::<DidOpenTextDocumentParams>(params)?.text_document)
            }
            "textDocument/didChange" => {
                self.workspace.change(from_value::<DidChangeTextDocumentParams>(params)?)
            }
            "textDocument/didClose" => {
                self.workspace.close(from_value::<DidCloseTextDocumentParams>(params)?.text_document.uri);
            }
            "textDocument/didSave" => self.workspace.refresh(),
            _ => {}
        }
        Ok(())
    }
}

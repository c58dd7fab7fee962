//! JSON-RPC messages on standard input and output. One that cannot be read does not end the session.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{Receiver, channel};

use serde_json::Value;

pub type Incoming = serde_json::Result<Value>;

/// Reads on a thread of its own, so that the server can tell whether a message is waiting.
pub fn listen() -> Receiver<Incoming> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(body) = read_body(&mut input)
            && sender.send(parse(&body)).is_ok()
        {}
    });
    receiver
}

pub fn send(mut message: Value) -> io::Result<()> {
    message["jsonrpc"] = "2.0".into();
    let body = message.to_string();
    let mut output = io::stdout().lock();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}

/// `None` at the end of the input. Lines before a `Content-Length` are skipped, which finds the next
/// message after one whose length was wrong.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    for line in input.by_ref().split(b'\n') {
        let line = String::from_utf8_lossy(&line.ok()?).to_ascii_lowercase();
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse().ok();
        } else if line.trim().is_empty() && length.is_some() {
            break;
        }
    }
    let mut body = Vec::new();
    (input.take(length?).read_to_end(&mut body).ok()? as u64 == length?).then_some(body)
}

/// Bytes that are not UTF-8 and halves of surrogate pairs become U+FFFD, which takes a half's one column.
fn parse(body: &[u8]) -> Incoming {
    serde_json::from_slice(body).or_else(|_| {
        let mut text = String::from_utf8_lossy(body).into_owned();
        let unit =
            |text: &str, at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
        let mut at = 0;
        while let Some(found) = text.as_bytes().get(at..).and_then(|rest| memchr::memchr(b'\\', rest)) {
            at += found;
            match (unit(&text, at), unit(&text, at + 6)) {
                (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => at += 6,
                (Some(0xD800..0xE000), _) => text.replace_range(at..at + 6, "\\uFFFD"),
                _ => {}
            }
            at += 2;
        }
        serde_json::from_str(&text)
    })
}

//! Talks to `driver.jasm`, which runs in a real JVM. Starting that JVM is the caller's job.
//!
//! To the driver go a byte that is 1 for a new loader, a name and a class file. Each of its messages is the
//! line [`MARK`], a word and a text, so that whatever else the JVM prints does no harm. The words are:
//!
//! | Word | Text | Reply |
//! |---|---|---|
//! | `ready` | The JVM's version | The first class |
//! | `needs` | The name of a class | Its file, or the length -1 |
//! | `accepted`, `throws` | What was thrown | The next class |
//!
//! Texts are as `writeUTF` has them, and a class file follows its length of four bytes.

use std::io::{self, BufRead, Read, Write};
use std::path::Path;

use super::questions::{AskedClass, Comparison, JvmAnswer};
use crate::files::Failure;
use crate::jvm::{Jvm, codes};
use crate::text::{Source, literal, mutf8};
use crate::tools::assemble::{AssembleOptions, Auto, OutputFile, assemble};

const MARK: &[u8] = b"classforge driver\n";
/// What the driver adds to the name of a class, to get one beside it that has a `Lookup`.
const NEIGHBOUR: &[u8] = b"$classforge$Neighbour";
/// How much is kept of what a JVM prints by itself.
const MOST_OUTPUT: u64 = 4096;

/// The classes for one JVM, and its answers so far.
pub struct Conversation<'a> {
    questions: &'a [AskedClass<'a>],
    jvm: Jvm,
    flags: Vec<String>,
    pub(super) comparisons: Vec<Comparison>,
    /// `None` until the present process has said it.
    version: Option<String>,
    /// What the process has printed by itself since its last message.
    output: Vec<u8>,
}

impl<'a> Conversation<'a> {
    pub(super) fn new(questions: &'a [AskedClass<'a>], jvm: Jvm, flags: Vec<String>) -> Self {
        Conversation { questions, jvm, flags, comparisons: Vec::new(), version: None, output: Vec::new() }
    }

    /// The class that is to be on the JVM's class path.
    pub fn driver(&self) -> OutputFile {
        assembled(include_str!("driver.jasm"))
    }

    /// The arguments of `java` after its class path.
    pub fn arguments(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().map(String::as_str).chain(["classforge.Driver"])
    }

    /// For a JVM that cannot be started, or that ends before the driver runs.
    pub fn failure(java: &Path, cause: &io::Error) -> Failure {
        Failure::new(codes::CANNOT_ASK, java.display(), format!("this JVM cannot be asked: {cause}"))
    }

    pub fn is_done(&self) -> bool {
        self.comparisons.len() == self.questions.len()
    }

    /// Asks a new process about all classes that have no answer yet. `on_answer` is a sign of life.
    /// After an error, [`record_end`](Self::record_end) is to be told what became of the process.
    pub fn run(
        &mut self,
        from: &mut impl BufRead,
        to: &mut impl Write,
        on_answer: impl Fn(),
    ) -> io::Result<()> {
        self.version = None;
        self.output.clear();
        let version = text(&self.receive(from)?.text);
        self.version = Some(version.clone());
        let mut previous = None;
        for question in &self.questions[self.comparisons.len()..] {
            on_answer();
            let is_new_loader = !previous.is_some_and(|previous| question.shares_loader_with(previous));
            let name = replaced(&question.name, b'/', b'.');
            to.write_all(&[u8::from(is_new_loader)])?;
            to.write_all(&(name.len() as u16).to_be_bytes())?;
            to.write_all(&name)?;
            send_file(to, Some(question.class_file()))?;
            let answer = self.await_answer(question, from, to)?;
            self.comparisons.push(question.compare(self.jvm, &version, answer));
            previous = Some(question);
        }
        Ok(())
    }

    /// Makes the end of the process the answer for the class that it was asked about. `status` says how it
    /// ended. A JVM that never got as far as a class gives an error, with what it printed.
    pub fn record_end(&mut self, has_timed_out: bool, status: &str) -> Result<(), String> {
        let output = String::from_utf8_lossy(&self.output);
        // HotSpot's report of a crash has `#` before each line.
        let lines = output.lines().map(|line| line.trim_matches(['#', ' '])).filter(|line| !line.is_empty());
        let status = if has_timed_out { "it gave no answer in time" } else { status };
        let words = Vec::from_iter([status].into_iter().chain(lines.take(2))).join("; ");
        let Some(version) = &self.version else { return Err(words) };
        let answer = if has_timed_out { JvmAnswer::TimedOut } else { JvmAnswer::Crashed(words) };
        let question = self.questions.get(self.comparisons.len());
        self.comparisons.extend(question.map(|question| question.compare(self.jvm, version, answer)));
        Ok(())
    }

    fn await_answer(
        &mut self,
        question: &AskedClass,
        from: &mut impl BufRead,
        to: &mut impl Write,
    ) -> io::Result<JvmAnswer> {
        loop {
            let message = self.receive(from)?;
            match &message.word[..] {
                b"needs" => {
                    let name = replaced(&message.text, b'.', b'/');
                    let file = if name.ends_with(NEIGHBOUR) {
                        Some(neighbour(&name))
                    } else {
                        question.other_class(&name)
                    };
                    send_file(to, file.as_deref())?;
                }
                b"accepted" => return Ok(JvmAnswer::Accepted),
                _ => {
                    let thrown = text(&message.text);
                    let (class, words) = thrown.split_once(": ").unwrap_or((&thrown, ""));
                    let words = words.lines().next().unwrap_or_default().into();
                    return Ok(JvmAnswer::Throws { class: class.into(), words });
                }
            }
        }
    }

    fn receive(&mut self, from: &mut impl BufRead) -> io::Result<DriverMessage> {
        let mut line = Vec::new();
        while line != MARK {
            if (self.output.len() as u64) < MOST_OUTPUT {
                self.output.extend(&line);
            }
            line.clear();
            if from.take(MOST_OUTPUT).read_until(b'\n', &mut line)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        self.output.clear();
        Ok(DriverMessage { word: read_utf(from)?, text: read_utf(from)? })
    }
}

struct DriverMessage {
    word: Vec<u8>,
    text: Vec<u8>,
}

fn read_utf(from: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 2];
    from.read_exact(&mut length)?;
    let mut bytes = vec![0; u16::from_be_bytes(length).into()];
    from.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn send_file(to: &mut impl Write, file: Option<&[u8]>) -> io::Result<()> {
    to.write_all(&file.map_or(-1, |file| file.len() as i32).to_be_bytes())?;
    to.write_all(file.unwrap_or_default())?;
    to.flush()
}

fn text(bytes: &[u8]) -> String {
    mutf8::decode(bytes).unwrap_or_else(|| String::from_utf8_lossy(bytes).into_owned())
}

fn replaced(name: &[u8], old: u8, new: u8) -> Vec<u8> {
    name.iter().map(|&byte| if byte == old { new } else { byte }).collect()
}

fn assembled(text: &str) -> OutputFile {
    let options = AssembleOptions { auto: Auto::Missing, ..AssembleOptions::default() };
    assemble(&Source::new("driver.jasm", text), &options).files.remove(0)
}

fn neighbour(name: &[u8]) -> Vec<u8> {
    let mut quoted = Vec::new();
    literal::write_string(&mut quoted, name, literal::Charset::Ascii);
    let name = String::from_utf8_lossy(&quoted);
    let source = format!(
        r#"public class {name} version 52:0 {{
             public static Field lookup:"Ljava/lang/Object;";
             static Method "<clinit>":"()V" {{
               invokestatic java/lang/invoke/MethodHandles.lookup:"()Ljava/lang/invoke/MethodHandles$Lookup;";
               putstatic lookup:"Ljava/lang/Object;";
               return;
             }}
           }}"#
    );
    assembled(&source).bytes
}

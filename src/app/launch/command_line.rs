//! Reads the arguments of `java`, and the environment variables that add to them.
//!
//! Options that do not bear on linking are passed over, whether or not `java` knows them.

use std::collections::VecDeque;
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};

use super::words::{words_of_file, words_of_variable};
use super::wrong_line;
use crate::files::Failure;
use crate::files::input::{Buffer, read_file};
use crate::limits;

/// The options whose value may be the next word, each with its usual spelling.
const WITH_VALUE: [(&str, &str); 16] = [
    ("-cp", "--class-path"),
    ("-classpath", "--class-path"),
    ("--class-path", "--class-path"),
    ("-p", "--module-path"),
    ("--module-path", "--module-path"),
    ("-m", "--module"),
    ("--module", "--module"),
    ("--upgrade-module-path", "--upgrade-module-path"),
    ("--add-modules", "--add-modules"),
    ("--limit-modules", "--limit-modules"),
    ("--add-exports", "--add-exports"),
    ("--add-opens", "--add-opens"),
    ("--add-reads", "--add-reads"),
    ("--patch-module", "--patch-module"),
    ("--enable-native-access", "--enable-native-access"),
    ("--source", "--source"),
];

/// With one of these, `java` prints something and ends.
const STARTS_NOTHING: [&str; 14] = [
    "-version",
    "--version",
    "-fullversion",
    "--full-version",
    "-h",
    "-?",
    "-help",
    "--help",
    "-X",
    "--help-extra",
    "-d",
    "--describe-module",
    "--list-modules",
    "--validate-modules",
];

/// What `java` is told to start.
#[derive(Debug, PartialEq)]
pub(crate) enum Start {
    Class(String),
    Jar(PathBuf),
    /// `m` or `m/a.Main`.
    Module(String),
}

/// An option in its usual spelling, with its value: `--class-path` and `a.jar`, or `-Da=b` and nothing.
pub(crate) struct JavaOption {
    pub name: String,
    pub value: OsString,
}

pub(crate) struct CommandLine {
    pub start: Start,
    /// In the order in which the JVM takes them.
    pub options: Vec<JavaOption>,
}

/// A word that is yet to be read.
struct PendingWord {
    text: OsString,
    /// A word from an argument file is never the name of another.
    is_from_file: bool,
}

struct Arguments {
    pending: VecDeque<PendingWord>,
    expands_files: bool,
    /// Whether the launcher is that of Java 9 or later.
    has_long_options: bool,
}

impl CommandLine {
    /// `arguments` follow the word `java`, which is that of `release`.
    pub(crate) fn read(arguments: &[OsString], release: u16) -> Result<CommandLine, Failure> {
        let has_long_options = release > 8;
        let mut options = options_of_the_jvm("JAVA_TOOL_OPTIONS")?;
        if has_long_options {
            let words = variable("JDK_JAVA_OPTIONS")?.into_iter().map(OsString::from).collect();
            let mut words = Arguments::new(words, has_long_options);
            let start = words.read_options(&mut options)?;
            if start.is_some() {
                return Err(wrong_line("JDK_JAVA_OPTIONS names what to start, which `java` refuses"));
            }
        }
        let start = Arguments::new(arguments.to_vec(), has_long_options).read_options(&mut options)?;
        let start = start.ok_or_else(|| wrong_line("it has no main class, `-jar` or `-m`"))?;
        options.extend(options_of_the_jvm("_JAVA_OPTIONS")?);
        Ok(CommandLine { start, options: with_option_files(options)? })
    }

    /// What follows `prefix` in each option that has it, as in `-javaagent:a.jar`.
    pub(crate) fn values_after<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.options.iter().filter_map(move |option| option.name.strip_prefix(prefix))
    }
}

impl Arguments {
    fn new(words: Vec<OsString>, has_long_options: bool) -> Arguments {
        let pending = words.into_iter().map(|text| PendingWord { text, is_from_file: false }).collect();
        Arguments { pending, expands_files: has_long_options, has_long_options }
    }

    /// Reads up to what is to be started. The words after that are the program's.
    fn read_options(&mut self, options: &mut Vec<JavaOption>) -> Result<Option<Start>, Failure> {
        let mut is_jar = false;
        while let Some(word) = self.next()? {
            let text = word.to_string_lossy();
            if !text.starts_with('-') {
                return self.start_of(word, is_jar).map(Some);
            }
            let is_newer = text.starts_with("--") || text == "-p" || text == "-m";
            if is_newer && !self.has_long_options {
                return Err(wrong_line(format!("Java 8 has no option `{text}`")));
            }
            if STARTS_NOTHING.contains(&text.split('=').next().unwrap_or_default()) {
                return Err(wrong_line(format!("with `{text}`, `java` starts no application")));
            }
            is_jar |= text == "-jar";
            self.expands_files &= text != "--disable-@files";
            let option = self.option(&text)?;
            match &option.name[..] {
                "--module" => return Ok(Some(Start::Module(option.value.to_string_lossy().into()))),
                "--source" => return Err(source_file_mode()),
                _ => options.push(option),
            }
        }
        if is_jar { Err(wrong_line("`-jar` needs the name of a jar")) } else { Ok(None) }
    }

    fn start_of(&self, word: OsString, is_jar: bool) -> Result<Start, Failure> {
        if is_jar {
            return Ok(Start::Jar(word.into()));
        }
        let class = word.to_string_lossy();
        if class.ends_with(".java") && Path::new(&word).is_file() {
            return Err(source_file_mode());
        }
        if class.starts_with('@') && !self.has_long_options {
            return Err(wrong_line(format!(
                "Java 8 reads no argument file, and takes `{class}` for a class"
            )));
        }
        Ok(Start::Class(class.into()))
    }

    fn option(&mut self, word: &str) -> Result<JavaOption, Failure> {
        let usual = |name| WITH_VALUE.iter().find(|(spelling, _)| *spelling == name).map(|(_, usual)| usual);
        let lacks_value = || wrong_line(format!("`{word}` needs a value"));
        let Some(name) = usual(word) else {
            let option = joined_option(word);
            let is_empty = usual(&option.name).is_some() && option.value.is_empty();
            return if is_empty { Err(lacks_value()) } else { Ok(option) };
        };
        let value = self.next()?.filter(|value| !value.as_encoded_bytes().starts_with(b"-"));
        Ok(JavaOption { name: name.to_string(), value: value.ok_or_else(lacks_value)? })
    }

    fn next(&mut self) -> Result<Option<OsString>, Failure> {
        while let Some(PendingWord { text, is_from_file }) = self.pending.pop_front() {
            let name = text.to_str().and_then(|text| text.strip_prefix('@'));
            match name.filter(|name| self.expands_files && !is_from_file && !name.is_empty()) {
                None => return Ok(Some(text)),
                Some(escaped) if escaped.starts_with('@') => return Ok(Some(escaped.into())),
                Some(path) => {
                    for word in argument_file(Path::new(path))?.into_iter().rev() {
                        self.pending.push_front(PendingWord { text: word.into(), is_from_file: true });
                    }
                }
            }
        }
        Ok(None)
    }
}

/// An option that is one word. Only a long one has its value split off.
fn joined_option(word: &str) -> JavaOption {
    let (name, value) = word.split_once('=').filter(|_| word.starts_with("--")).unwrap_or((word, ""));
    JavaOption { name: name.into(), value: value.into() }
}

fn argument_file(path: &Path) -> Result<Vec<String>, Failure> {
    let mut buffer = Buffer::default();
    let bytes = read_file(path, limits::CLASS_SIZE, &mut buffer)?;
    let words = words_of_file(&String::from_utf8_lossy(bytes));
    // Before a comment, the mark of UTF-8 is dropped with it.
    let is_in_first_word = words.first().is_some_and(|word| word.starts_with('\u{FEFF}'));
    if Encoding::for_bom(bytes).is_some_and(|(encoding, _)| is_in_first_word || encoding != UTF_8) {
        let message = format!(
            "{} starts with a byte-order mark, which `java` takes for a part of its first word",
            path.display()
        );
        return Err(wrong_line(message).with_help("save it as UTF-8 without that mark"));
    }
    Ok(words)
}

fn variable(name: &str) -> Result<Vec<String>, Failure> {
    split(&env::var_os(name).unwrap_or_default().to_string_lossy(), name)
}

fn split(text: &str, origin: &str) -> Result<Vec<String>, Failure> {
    words_of_variable(text).ok_or_else(|| wrong_line(format!("{origin} has a quote that is not closed")))
}

/// The JVM reads these variables itself, so each option is one word.
fn options_of_the_jvm(name: &str) -> Result<Vec<JavaOption>, Failure> {
    Ok(variable(name)?.iter().map(|word| joined_option(word)).collect())
}

/// Puts the options of a `-XX:VMOptionsFile` in its place. They are split as those of a variable are.
fn with_option_files(options: Vec<JavaOption>) -> Result<Vec<JavaOption>, Failure> {
    let mut all = Vec::new();
    for option in options {
        let Some(path) = option.name.strip_prefix("-XX:VMOptionsFile=") else {
            all.push(option);
            continue;
        };
        let mut buffer = Buffer::default();
        let text = String::from_utf8_lossy(read_file(Path::new(path), limits::CLASS_SIZE, &mut buffer)?);
        all.extend(split(&text, path)?.iter().map(|word| joined_option(word)));
    }
    Ok(all)
}

fn source_file_mode() -> Failure {
    wrong_line("it starts a Java source file, which has no classes yet")
        .with_help("compile the file, and name its class")
}

//! Brings a command line into the form that clap parses.
//!
//! AsmTools and the JDK spell long flags with one dash, which clap cannot. So any long flag of a
//! command may be written that way, and two small tables hold the spellings that follow no rule.

mod application;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use clap::CommandFactory;
use clap::error::ErrorKind;

pub use self::application::{ApplicationArgs, AutoArg, Jobs, application_options, parse_macro};
use crate::report::printable;
use classforge::{Failure, Source};

/// The most bytes of an argument file, so that a wrong name such as `@/dev/zero` ends at once.
const LARGEST_FILE: u64 = 64 << 20;

/// Called by one of these names, through a link or a copy, the binary is that command.
const TOOLS: [&str; 6] = ["jasm", "jdis", "jcoder", "jdec", "jcdec", "jasmin"];

/// Whole words, and what each stands for.
const SPELLINGS: [(&str, &str); 6] = [
    ("-?", "--help"),
    ("-help", "--help"),
    ("-version", "--version"),
    ("-cp", "--class-path"),
    ("-classpath", "--class-path"),
    ("--cp", "--class-path"),
];

/// Flags that take a list after `:`, `-` or `=`, in either case.
const LIST_FLAGS: [&str; 3] = ["lnt", "lvt", "drop"];

/// The flag whose value is any text, even one that looks like a flag or an argument file.
fn takes_text(word: &OsString) -> bool {
    word == "--string" || word == "-string"
}

pub fn normalize(mut arguments: impl Iterator<Item = OsString>) -> Result<Vec<OsString>, Failure> {
    let program = arguments.next().unwrap_or_default();
    let called_as = Path::new(&program).file_stem().filter(|stem| TOOLS.iter().any(|tool| stem == tool));
    let mut words = vec![OsString::from("classforge")];
    words.extend(called_as.map(OsString::from));
    while let Some(argument) = arguments.next() {
        if argument == "--" {
            words.push(argument);
            words.extend(&mut arguments);
        } else if takes_text(&argument) {
            words.extend([argument].into_iter().chain(arguments.next()));
        } else if let Some(path) = argument.to_str().and_then(|word| word.strip_prefix('@')) {
            read_argument_file(path, &mut words)?;
        } else {
            words.push(argument);
        }
    }
    refuse_java_line(&words).unwrap_or_else(|error| error.exit());
    let name = words.get(1).cloned().unwrap_or_default();
    let mut long_flags = None;
    let mut rest = words.iter_mut().skip(1);
    while let Some(word) = rest.next().filter(|word| *word != "--") {
        if takes_text(word) {
            rest.next();
        }
        let is_flag =
            |flag: &str| long_flags.get_or_insert_with(|| long_flags_of(&name)).iter().any(|f| f == flag);
        if let Some(respelt) = word.to_str().and_then(|word| respell(word, is_flag)) {
            *word = respelt.into();
        }
    }
    Ok(words)
}

/// `link -jar app.jar` and `link java …` are the command line of `java` without its `--`.
fn refuse_java_line(words: &[OsString]) -> Result<(), clap::Error> {
    let [_, command, rest @ ..] = words else { return Ok(()) };
    let flags = rest.split(|word| word == "--").next().unwrap_or_default();
    let has_java = flags.iter().any(|word| word == "java" && !Path::new(word).exists());
    if command != "link" || !has_java && !flags.iter().any(|word| word == "-jar") {
        return Ok(());
    }
    let jar = flags.iter().skip_while(|word| *word != "-jar").nth(1);
    let line = jar.map_or("-cp app.jar app.Main".into(), |jar| format!("-jar {}", jar.display()));
    let message = format!(
        "the arguments of `java` come after `--`:\n\n  classforge link -- java {}\n",
        printable(&line)
    );
    Err(clap::Error::raw(ErrorKind::UnknownArgument, message))
}

fn respell(word: &str, mut is_flag: impl FnMut(&str) -> bool) -> Option<String> {
    if let Some((_, meaning)) = SPELLINGS.iter().find(|(spelling, _)| *spelling == word) {
        return Some(meaning.to_string());
    }
    let body = word.strip_prefix('-').filter(|body| body.len() > 1)?;
    let bare = body.strip_prefix('-').unwrap_or(body).to_ascii_lowercase();
    let (flag, list) = bare.split_once([':', '-', '=']).unwrap_or((&bare, ""));
    if LIST_FLAGS.contains(&flag) && is_flag(flag) {
        return Some(format!("--{flag}={}", if list.is_empty() { "all" } else { list }));
    }
    let flag = body.split_once('=').map_or(body, |(flag, _)| flag);
    (!flag.starts_with('-') && flag.len() > 1 && is_flag(flag)).then(|| format!("-{word}"))
}

fn long_flags_of(command: &OsString) -> Vec<String> {
    let Some(mut command) = crate::Cli::command().find_subcommand(command).cloned() else {
        return Vec::new();
    };
    command.build();
    (command.get_arguments())
        .flat_map(|argument| argument.get_all_aliases().into_iter().flatten().chain(argument.get_long()))
        .map(str::to_owned)
        .collect()
}

/// Words are split at white space unless quoted, and a line that starts with `#` is a comment.
/// A line that is the path of an existing file is one word, so the output of `find` can be used.
fn read_argument_file(path: &str, words: &mut Vec<OsString>) -> Result<(), Failure> {
    let bytes = read_at_most(Path::new(path)).map_err(|error| Failure::reading(Path::new(path), &error))?;
    let source = Source::new(path, &bytes);
    let lines = source.text().split(['\n', '\r']).map(str::trim).filter(|line| !line.starts_with('#'));
    // What is not UTF-8 does no harm in a comment.
    let is_misread =
        source.text().is_empty() || lines.clone().any(|line| line.contains(char::REPLACEMENT_CHARACTER));
    if let Some(problem) = source.problem.clone().filter(|_| is_misread) {
        let failure = Failure::new(problem.code, path, problem.message());
        return Err(failure.with_help("save it as UTF-8"));
    }
    for line in lines {
        if line.contains([' ', '\t', '"', '\'']) && Path::new(line).exists() {
            words.push(line.into());
            continue;
        }
        let mut word = None::<String>;
        let mut quote = None;
        for character in line.chars() {
            match (quote, character) {
                (None, '"' | '\'') => (quote, word) = (Some(character), Some(word.unwrap_or_default())),
                (Some(open), _) if open == character => quote = None,
                (None, ' ' | '\t') => words.extend(word.take().map(OsString::from)),
                _ => word.get_or_insert_default().push(character),
            }
        }
        words.extend(word.map(OsString::from));
    }
    Ok(())
}

fn read_at_most(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE {
        return Err(io::Error::other(format!("it is larger than the limit of {} MiB", LARGEST_FILE >> 20)));
    }
    Ok(bytes)
}

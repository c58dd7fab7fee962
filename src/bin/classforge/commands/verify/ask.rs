//! `verify --ask`: starts the real JVMs that are to judge the classes.

use std::io::{self, BufReader, BufWriter};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, fs, thread};

use classforge::internal::{Comparison, Conversation};
use classforge::{Application, Failure};
use serde_json::json;

use crate::report::printable;

/// They make HotSpot start sooner and write no core file. Other JVMs pass them over.
const JVM_FLAGS: [&str; 4] = [
    "-XX:+IgnoreUnrecognizedVMOptions",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-XX:-CreateCoredumpOnCrash",
];

/// Asks all JDKs at once. Those of one class stand together, in the order of `homes`.
pub fn ask_all(
    application: &Application,
    homes: &[PathBuf],
    timeout: Duration,
) -> Result<Vec<Comparison>, Failure> {
    let answers: Vec<_> = thread::scope(|scope| {
        let ask = |home| scope.spawn(move || ask(application, home, timeout));
        let threads: Vec<_> = homes.iter().map(|home| ask(home)).collect();
        threads.into_iter().map(|thread| thread.join().expect("asking a JVM does not panic")).collect()
    });
    Ok(Comparison::by_class(answers.into_iter().collect::<Result<_, _>>()?))
}

fn ask(application: &Application, home: &Path, timeout: Duration) -> Result<Vec<Comparison>, Failure> {
    let folder = tempfile::Builder::new().prefix("classforge-ask-").tempdir();
    let folder = folder.map_err(|error| Failure::writing(&env::temp_dir(), &error))?;
    let _temporary = crate::output::TEMPORARIES.watch(folder.path());
    let java = std::path::absolute(home.join("bin/java")).map_err(|error| Failure::reading(home, &error))?;
    application.ask(home, |conversation| {
        run_jvm(&java, folder.path(), conversation, timeout)
            .map_err(|error| Conversation::failure(&java, &error))
    })
}

/// Runs one process, until it has answered for all classes, has crashed, or is silent for `timeout`.
fn run_jvm(java: &Path, folder: &Path, conversation: &mut Conversation, timeout: Duration) -> io::Result<()> {
    let driver = conversation.driver();
    let path = folder.join(&driver.path);
    fs::create_dir_all(path.parent().unwrap_or(folder))?;
    fs::write(path, driver.bytes)?;
    let (output, output_end) = io::pipe()?;
    let (input_end, input) = io::pipe()?;
    // The report of a crash goes to the current folder.
    let mut child = Command::new(java)
        .current_dir(folder)
        .args(JVM_FLAGS)
        .args(["-cp", "."])
        .args(conversation.arguments())
        .stdin(Stdio::from(input_end))
        .stdout(output_end.try_clone()?)
        .stderr(output_end)
        .spawn()?;
    let (signs_of_life, watched) = mpsc::channel();
    let watchdog = thread::spawn(move || {
        let silence = std::iter::repeat_with(|| watched.recv_timeout(timeout)).find_map(Result::err);
        _ = child.kill();
        child.wait().map(|status| (status, silence == Some(RecvTimeoutError::Timeout)))
    });
    let mut input = BufWriter::new(input);
    let result =
        conversation.run(&mut BufReader::new(output), &mut input, move || _ = signs_of_life.send(()));
    let (status, has_timed_out) = watchdog.join().expect("the watchdog does not panic")?;
    if result.is_err() {
        conversation.record_end(has_timed_out, &status.to_string()).map_err(io::Error::other)?;
    }
    Ok(())
}

/// One object on each line, for each class and JVM.
pub fn json_lines(comparisons: &[Comparison]) -> String {
    let line = |row: &Comparison| {
        let object = json!({
            "file": row.file, "class": row.class, "release": row.release, "jvm": row.version,
            "expected": row.expected, "classforge": row.ours, "verdict": row.theirs, "message": row.words,
            "differs": row.differs,
        });
        format!("{}\n", printable(&object.to_string()))
    };
    comparisons.iter().map(line).collect()
}

//! Runs the user's command on candidates, each in a folder of its own.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::Args;
use crate::output;
use classforge::internal::files::Failure;
use classforge::internal::tools::codes::COMMAND;
use classforge::internal::tools::reduce::Candidate;

const LEAST_TIMEOUT: Duration = Duration::from_secs(5);
const LONGEST_NAP: Duration = Duration::from_millis(20);

pub struct Runner<'a> {
    args: &'a Args,
    timeout: Option<Duration>,
}

impl<'a> Runner<'a> {
    pub fn new(args: &'a Args) -> Self {
        Runner { args, timeout: args.timeout }
    }

    /// Whether the command exits 0 for each candidate. The first run sets the timeout of the others.
    pub fn run(&mut self, batch: &[Candidate]) -> Result<Vec<bool>, Failure> {
        let (started, mut results) = (Instant::now(), Vec::new());
        self.args.jobs.run(
            batch.iter(),
            |(), candidate| self.passes(candidate),
            |result| {
                results.push(result);
                ControlFlow::Continue(())
            },
        );
        self.timeout.get_or_insert((10 * started.elapsed()).max(LEAST_TIMEOUT));
        results.into_iter().collect()
    }

    fn passes(&self, candidate: &Candidate) -> Result<bool, Failure> {
        let root = tempfile::Builder::new().prefix("classforge-reduce-").tempdir();
        let root = root.map_err(|error| Failure::writing(&std::env::temp_dir(), &error))?;
        let _temporary = output::TEMPORARIES.watch(root.path());
        let mut folder = output::folder(root.path());
        for class in &candidate.classes {
            folder.write(&class.path, &class.bytes, &class.path)?;
        }
        let mut words = self.args.command.iter().map(|word| with_folder(word, root.path()));
        let program = words.next().unwrap_or_default();
        let mut command = Command::new(&program);
        let stream = || if self.args.show_output { Stdio::inherit() } else { Stdio::null() };
        command.args(words).stdin(Stdio::null()).stdout(stream()).stderr(stream());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let failure = |error| Failure::new(COMMAND, program.display(), format!("cannot be run: {error}"));
        let running = Arc::new(OnceLock::new());
        let watched = running.clone();
        // Before the start, so that nothing starts once a signal has come.
        let _guard =
            output::on_interrupt(move || watched.get().copied().into_iter().for_each(kill_descendants));
        let (mut child, started) = (command.spawn().map_err(failure)?, Instant::now());
        let id = *running.get_or_init(|| child.id());
        loop {
            if let Some(status) = child.try_wait().map_err(failure)? {
                return Ok(status.success());
            }
            if self.timeout.is_some_and(|timeout| started.elapsed() > timeout) {
                kill_descendants(id);
                _ = child.kill();
                return child.wait().map(|_| false).map_err(failure);
            }
            std::thread::sleep((started.elapsed() / 20).clamp(LONGEST_NAP / 100, LONGEST_NAP));
        }
    }
}

fn with_folder(word: &OsString, folder: &Path) -> OsString {
    let Some(text) = word.to_str() else { return word.clone() };
    text.split("{}").map(OsString::from).collect::<Vec<_>>().join(folder.as_os_str())
}

/// A script's JVM must not outlive the script.
#[cfg(unix)]
#[allow(unsafe_code)]
fn kill_descendants(id: u32) {
    // SAFETY: the call takes no pointer. The child leads this group, and has not been waited for.
    unsafe { libc::killpg(id as libc::pid_t, libc::SIGKILL) };
}

#[cfg(not(unix))]
fn kill_descendants(id: u32) {
    _ = Command::new("taskkill").args(["/F", "/T", "/PID", &id.to_string()]).output();
}

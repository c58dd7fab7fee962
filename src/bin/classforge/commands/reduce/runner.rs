//! Runs the user's command on the folder of a candidate.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::ReduceArgs;
use crate::output;

const LEAST_TIMEOUT: Duration = Duration::from_secs(5);
const LONGEST_NAP: Duration = Duration::from_millis(20);

pub struct Runner<'a> {
    args: &'a ReduceArgs,
    /// Unless it is given, the first run sets it for the others.
    timeout: OnceLock<Duration>,
}

impl<'a> Runner<'a> {
    pub fn new(args: &'a ReduceArgs) -> Self {
        Runner { args, timeout: args.timeout.map_or_else(OnceLock::new, OnceLock::from) }
    }

    /// Whether the command exits 0 in time.
    pub fn passes(&self, folder: &Path) -> io::Result<bool> {
        let mut words = self.args.command.iter().map(|word| with_folder(word, folder));
        let program = words.next().unwrap_or_default();
        let mut command = Command::new(&program);
        let stream = || if self.args.show_output { Stdio::inherit() } else { Stdio::null() };
        command.args(words).stdin(Stdio::null()).stdout(stream()).stderr(stream());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let outcome = self.run(&mut command);
        outcome.map_err(|error| io::Error::other(format!("`{}` cannot be run: {error}", program.display())))
    }

    fn run(&self, command: &mut Command) -> io::Result<bool> {
        let running = Arc::new(OnceLock::new());
        let watched = running.clone();
        // Before the start, so that nothing starts once a signal has come.
        let _guard = output::on_interrupt(move || {
            if let Some(&id) = watched.get() {
                kill_descendants(id);
            }
        });
        let started = Instant::now();
        let child = command.spawn()?;
        running.get_or_init(|| child.id());
        let passed = self.wait(child, started)?;
        self.timeout.get_or_init(|| (10 * started.elapsed()).max(LEAST_TIMEOUT));
        Ok(passed)
    }

    fn wait(&self, mut child: Child, started: Instant) -> io::Result<bool> {
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(status.success());
            }
            if self.timeout.get().is_some_and(|&timeout| started.elapsed() > timeout) {
                kill_descendants(child.id());
                _ = child.kill();
                child.wait()?;
                return Ok(false);
            }
            std::thread::sleep((started.elapsed() / 20).clamp(LONGEST_NAP / 100, LONGEST_NAP));
        }
    }
}

fn with_folder(word: &OsString, folder: &Path) -> OsString {
    let Some(text) = word.to_str() else { return word.clone() };
    text.split("{}").map(OsString::from).collect::<Vec<_>>().join(folder.as_os_str())
}

/// A script's JVM must not outlive the script. The child leads a group, and has not been waited for.
#[cfg(unix)]
fn kill_descendants(id: u32) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(group) = i32::try_from(id).ok().and_then(Pid::from_raw) {
        _ = kill_process_group(group, Signal::KILL);
    }
}

#[cfg(not(unix))]
fn kill_descendants(id: u32) {
    _ = Command::new("taskkill").args(["/F", "/T", "/PID", &id.to_string()]).output();
}

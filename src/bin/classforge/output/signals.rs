//! Removes the temporary files when the process is told to stop.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use classforge::internal::Temporaries;

pub static TEMPORARIES: Temporaries = Temporaries::new(watch);

type Action = dyn Fn() + Send + Sync;

static ACTIONS: Mutex<Vec<Weak<Action>>> = Mutex::new(Vec::new());

/// Has `action` run before a signal ends the process, for as long as the result is kept.
#[must_use]
pub fn on_interrupt(action: impl Fn() + Send + Sync + 'static) -> Arc<Action> {
    TEMPORARIES.prepare();
    let action: Arc<Action> = Arc::new(action);
    let mut actions = ACTIONS.lock().unwrap_or_else(PoisonError::into_inner);
    actions.retain(|action| action.strong_count() > 0);
    actions.push(Arc::downgrade(&action));
    action
}

/// Runs the actions, newest first, removes the files, and calls `exit`.
fn stop(exit: impl FnOnce()) {
    let actions = ACTIONS.lock().unwrap_or_else(PoisonError::into_inner);
    actions.iter().rev().filter_map(Weak::upgrade).for_each(|action| action());
    TEMPORARIES.abandon(exit);
}

/// If this fails, a signal ends the process as it would have, and leaves the files.
#[cfg(unix)]
fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;

    // Signals are caught only once there is a thread to act on them.
    let (sender, receiver) = std::sync::mpsc::channel::<Signals>();
    let wait = move || {
        // Once it is caught, the signal for too large a file becomes an ordinary failure to write.
        let caught = receiver.recv().ok().and_then(|mut signals| signals.forever().find(|&it| it != SIGXFSZ));
        if let Some(signal) = caught {
            stop(|| _ = signal_hook::low_level::emulate_default_handler(signal));
        }
    };
    let wanted =
        [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ].into_iter().filter(|&signal| !is_ignored(signal));
    if std::thread::Builder::new().stack_size(256 << 10).spawn(wait).is_ok()
        && let Ok(signals) = Signals::new(wanted)
    {
        _ = sender.send(signals);
    }
}

/// As under `nohup`, or in a shell's background job.
#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only fills it in.
    #[allow(unsafe_code)]
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(windows)]
fn watch() {
    const STATUS_CONTROL_C_EXIT: u32 = 0xC000_013A;
    _ = ctrlc::set_handler(|| stop(|| std::process::exit(STATUS_CONTROL_C_EXIT as i32)));
}

//! The flag for the number of threads.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use classforge::internal::app::threads::Threads;

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Jobs {
    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

impl Jobs {
    pub fn run<T: Send, S: Default, R: Send>(
        self,
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut S, T) -> R + Sync,
        deliver: impl FnMut(R) -> ControlFlow<()> + Send,
    ) {
        Threads::new(self.jobs).run(items, work, deliver);
    }

    pub fn run_weighed<T: Send, S: Default, R: Send>(
        self,
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut S, T) -> R + Sync,
        weigh: fn(&R) -> usize,
        deliver: impl FnMut(R) -> ControlFlow<()> + Send,
    ) {
        Threads::new(self.jobs).run_weighed(items, work, weigh, deliver);
    }

    pub fn threads(self) -> usize {
        Threads::new(self.jobs).count()
    }
}

//! Work on many items in parallel, with results delivered in the items' order.
//!
//! There is no thread for the consumer: the worker that finishes the oldest item delivers it, and
//! whatever is ready behind it. Workers run only a bounded way ahead of that item, so memory does
//! not grow with the input.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

/// How many items, and how many bytes of results for each thread, may wait for an earlier item.
const WINDOW_ITEMS: usize = 256;
const WINDOW_BYTES: usize = 256 << 10;

/// As large as a main thread's on Unix, so that deep nesting behaves the same on any thread.
const STACK_SIZE: usize = 8 << 20;

/// How many threads a job may use. The default is one for each core.
#[derive(Clone, Copy, Debug, Default)]
pub struct Threads(Option<NonZeroUsize>);

impl Threads {
    pub fn new(count: Option<NonZeroUsize>) -> Self {
        Threads(count)
    }

    /// Calls `work` for each item, and `deliver` for each result in order until it breaks.
    /// Each thread has a scratch value `S` of its own.
    pub fn run<T: Send, S: Default, R: Send>(
        self,
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut S, T) -> R + Sync,
        deliver: impl FnMut(R) -> ControlFlow<()> + Send,
    ) {
        self.run_weighed(items, work, |_| 0, deliver);
    }

    /// Like [`Threads::run`], for results that hold many bytes: `weigh` tells how many.
    pub fn run_weighed<T: Send, S: Default, R: Send>(
        self,
        mut items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut S, T) -> R + Sync,
        weigh: fn(&R) -> usize,
        mut deliver: impl FnMut(R) -> ControlFlow<()> + Send,
    ) {
        let first: Vec<T> = items.by_ref().take(WINDOW_ITEMS).collect();
        let threads = if first.len() > 1 { self.count().min(first.len()) } else { 1 };
        let mut items = first.into_iter().chain(items);
        if threads == 1 {
            let mut scratch = S::default();
            let _ = items.try_for_each(|item| deliver(work(&mut scratch, item)));
            return;
        }
        let window =
            Window { items, results: VecDeque::new(), oldest: 0, bytes: 0, waiting: 0, stopped: false };
        let shared = SharedWindow {
            window: Mutex::new(window),
            most_bytes: threads * WINDOW_BYTES,
            room: Condvar::new(),
            deliver: Mutex::new(deliver),
        };
        let serve = || shared.serve(&work, weigh);
        thread::scope(|scope| {
            for _ in 1..threads {
                // If the system has no more threads to give, those that did start do all the work.
                let _ = thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, serve);
            }
            serve();
        });
    }

    pub fn count(self) -> usize {
        self.0.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }
}

struct Window<I, R> {
    items: I,
    /// A slot for each item that is taken but not yet delivered. The first is empty while it is
    /// being worked on or delivered, which makes its worker the only one that delivers.
    results: VecDeque<Option<R>>,
    /// The number of the first slot's item.
    oldest: usize,
    bytes: usize,
    waiting: usize,
    stopped: bool,
}

struct SharedWindow<I, R, D> {
    window: Mutex<Window<I, R>>,
    most_bytes: usize,
    room: Condvar,
    deliver: Mutex<D>,
}

impl<I: Iterator, R, D: FnMut(R) -> ControlFlow<()>> SharedWindow<I, R, D> {
    fn serve<S: Default>(&self, work: &impl Fn(&mut S, I::Item) -> R, weigh: fn(&R) -> usize) {
        let _guard = StopOnPanic(self);
        let mut scratch = S::default();
        while let Some((number, item)) = self.take() {
            self.hand_in(number, work(&mut scratch, item), weigh);
        }
    }

    fn take(&self) -> Option<(usize, I::Item)> {
        let mut window = lock(&self.window);
        while !window.stopped && (window.results.len() >= WINDOW_ITEMS || window.bytes > self.most_bytes) {
            window.waiting += 1;
            window = self.room.wait(window).unwrap_or_else(PoisonError::into_inner);
            window.waiting -= 1;
        }
        if window.stopped {
            return None;
        }
        let item = window.items.next()?;
        window.results.push_back(None);
        Some((window.oldest + window.results.len() - 1, item))
    }

    fn hand_in(&self, number: usize, mut result: R, weigh: fn(&R) -> usize) {
        let mut window = lock(&self.window);
        let slot = number - window.oldest;
        if slot > 0 {
            window.bytes += weigh(&result);
            window.results[slot] = Some(result);
            return;
        }
        if window.stopped {
            return;
        }
        drop(window);
        loop {
            let flow = lock(&self.deliver)(result);
            let mut window = lock(&self.window);
            window.stopped |= flow.is_break();
            window.results.pop_front();
            window.oldest += 1;
            let next = if window.stopped { None } else { window.results.front_mut().and_then(Option::take) };
            window.bytes -= next.as_ref().map_or(0, weigh);
            // A worker that is woken for the room of one result would soon wait again.
            let is_half_empty =
                window.results.len() <= WINDOW_ITEMS / 2 && window.bytes <= self.most_bytes / 2;
            let wakes_others = window.waiting > 0 && (next.is_none() || is_half_empty);
            drop(window);
            if wakes_others {
                self.room.notify_all();
            }
            let Some(next) = next else { return };
            result = next;
        }
    }
}

/// Keeps the other workers from waiting for ever on an item whose worker has panicked.
struct StopOnPanic<'a, I, R, D>(&'a SharedWindow<I, R, D>);

impl<I, R, D> Drop for StopOnPanic<'_, I, R, D> {
    fn drop(&mut self) {
        if thread::panicking() {
            lock(&self.0.window).stopped = true;
            self.0.room.notify_all();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_stop_on_request() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            let deliver = |number| {
                seen.push(number);
                if number == 4000 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let work = |_: &mut (), number: usize| {
                if number.is_multiple_of(50) {
                    thread::yield_now();
                }
                number
            };
            Threads::new(NonZeroUsize::new(threads)).run_weighed(0..5000, work, |n| n << 10, deliver);
            assert!(seen.into_iter().eq(0..=4000));
        }
    }
}

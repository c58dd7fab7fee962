//! The old place of the flag for the number of threads.

pub use crate::arguments::Jobs;

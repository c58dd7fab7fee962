//! The playground's engine: the library behind a JSON interface, as a WebAssembly module.
//!
//! The host and the module share two buffers: 0 holds JSON, and 1 a file's bytes. The host fills them
//! through [`reserve`], runs [`call`], and finds the answer in them. `site/protocol.ts` lists the
//! requests. No rule about classes, languages or archives stands here.

mod jar;
mod session;
mod units;
mod views;
mod wording;

use std::cell::RefCell;

use serde_json::json;

use session::Session;

thread_local! {
    static BUFFERS: RefCell<[Vec<u8>; 2]> = RefCell::default();
    static SESSION: RefCell<Session> = RefCell::default();
}

#[cfg(target_family = "wasm")]
#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn progress(text: *const u8, size: usize);
}

/// Tells the host how far a long call is.
fn report_progress(step: &str) {
    #[cfg(target_family = "wasm")]
    progress(step.as_ptr(), step.len());
    _ = step;
}

/// Gives a buffer a new size, and tells where it is.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(buffer: usize, size: usize) -> *mut u8 {
    BUFFERS.with_borrow_mut(|buffers| {
        buffers[buffer] = vec![0; size];
        buffers[buffer].as_mut_ptr()
    })
}

/// Where a buffer is.
#[unsafe(no_mangle)]
pub extern "C" fn address(buffer: usize) -> *const u8 {
    BUFFERS.with_borrow(|buffers| buffers[buffer].as_ptr())
}

/// A buffer's size.
#[unsafe(no_mangle)]
pub extern "C" fn size(buffer: usize) -> usize {
    BUFFERS.with_borrow(|buffers| buffers[buffer].len())
}

/// Replaces the request in the buffers by its answer.
#[unsafe(no_mangle)]
pub extern "C" fn call() {
    let [request, mut bytes] = BUFFERS.take();
    let answer = serde_json::from_slice(&request)
        .map_err(|error| error.to_string())
        .and_then(|request| SESSION.with_borrow_mut(|session| session.answer(&request, &mut bytes)));
    let reply = answer.map_or_else(|error| json!({ "error": error }), |result| json!({ "result": result }));
    BUFFERS.set([reply.to_string().into_bytes(), bytes]);
}

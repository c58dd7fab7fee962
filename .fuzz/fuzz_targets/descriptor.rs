#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| classforge_fuzz::descriptor(bytes));

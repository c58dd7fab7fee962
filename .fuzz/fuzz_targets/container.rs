#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| classforge::internal::files::fuzzing::container(bytes));

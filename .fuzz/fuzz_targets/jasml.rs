#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| classforge::fuzzing::source(bytes, classforge::Language::Jasml));

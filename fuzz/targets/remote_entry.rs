#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ralph_cache::fuzz::remote_entry(bytes));

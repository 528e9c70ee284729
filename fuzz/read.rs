//! Every reader, behind the same look at the content as in the player. The seeds decide which one is reached.
#![no_main]

use oxplay::fuzzing;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| fuzzing::on_readers_thread(|| {
    fuzzing::scene(bytes);
    fuzzing::image_or_script(bytes);
    fuzzing::expression(&String::from_utf8_lossy(bytes));
}));

//! Every reader, behind the same look at the content as in the player. The seeds decide which one is reached.
#![no_main]

use std::{
    ptr::{null, null_mut},
    sync::Once,
};

use oxplay::fuzzing;

/// Gives this thread a stack for signals. Without one, a stack overflow ends the fuzzer before it saves the input.
fn add_signal_stack() {
    let memory = vec![0_u8; 1 << 20].leak();
    let stack = libc::stack_t { ss_sp: memory.as_mut_ptr().cast(), ss_flags: 0, ss_size: memory.len() };
    // SAFETY: the memory is never freed, and nothing else uses it. The fuzzer's handler stays as it is, but for a flag.
    unsafe {
        libc::sigaltstack(&stack, null_mut());
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGSEGV, null(), &mut action);
        action.sa_flags |= libc::SA_ONSTACK;
        libc::sigaction(libc::SIGSEGV, &action, null_mut());
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| fuzzing::on_readers_thread(|| {
    static SIGNAL_STACK: Once = Once::new();
    SIGNAL_STACK.call_once(add_signal_stack);

    fuzzing::scene(bytes);
    fuzzing::image_or_script(bytes);
    fuzzing::expression(&String::from_utf8_lossy(bytes));
}));

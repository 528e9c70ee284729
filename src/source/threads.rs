//! The threads that readers and decoders run on, and the guard that keeps their panics from the player.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe, catch_unwind},
    sync::{LazyLock, Once},
};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Enough for a recursive reader at `limits::DOCUMENT_DEPTH`.
const STACK_BYTES: usize = 64 << 20;

/// A pool of threads with large stacks. With 0 threads asked for, it has one for each core.
pub(crate) fn pool(threads: usize) -> Option<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES)
        .thread_name(|index| format!("load-{index}"))
        .build()
        .ok()
}

/// Runs work in the pool that readers and decoders share, or in place if this is already a pool's thread.
pub(crate) fn in_parallel<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static SHARED_POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| pool(0));
    let is_in_a_pool = rayon::current_thread_index().is_some();
    match SHARED_POOL.as_ref() {
        Some(pool) if !is_in_a_pool => pool.install(work),
        _ => work(),
    }
}

/// Runs work on a thread of its own, for when the shared pool is blocked on downloads.
pub(crate) fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> Option<T> {
    Some(pool(1)?.install(work))
}

/// Runs a reader or a decoder and catches its panic, so that a bug costs one file and not the player.
pub(crate) fn contained<T>(work: impl FnOnce() -> T) -> Result<T, &'static str> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| "reading it ran into a bug in oxplay; please report it")
}

thread_local! {
    static IS_PANIC_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// Runs a library that is known to panic on damaged input. None if it does.
pub(crate) fn expecting_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    let was_expected = IS_PANIC_EXPECTED.replace(true);
    let result = contained(work);
    IS_PANIC_EXPECTED.set(was_expected);
    result.ok()
}

/// Keeps the panics of [`expecting_panic`] from the process's panic hook. Only a program may call this.
pub(crate) fn silence_expected_panics() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_PANIC_EXPECTED.get() {
                report(info);
            }
        }));
    });
}

//! The threads that readers and decoders run on, and the guard that keeps their panics from the player.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::LazyLock,
};

/// Threads whose stacks hold the deepest documents allowed. With 0, there is one for each core.
pub(crate) fn pool(threads: usize) -> Option<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(64 << 20)
        .thread_name(|index| format!("load-{index}"))
        .build()
        .ok()
}

/// Runs work on the threads that readers and decoders share, unless it is on such a thread already.
pub(crate) fn in_parallel<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<Option<rayon::ThreadPool>> = LazyLock::new(|| pool(0));
    match POOL.as_ref().filter(|_| rayon::current_thread_index().is_none()) {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Runs such work without waiting for the shared threads.
pub(crate) fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> Option<T> {
    pool(1).map(|pool| pool.install(work))
}

/// Runs a reader or a decoder. If it has a bug that a file brings out, that costs the file and not the player.
pub(crate) fn contained<T>(work: impl FnOnce() -> T) -> Result<T, &'static str> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| "reading it ran into a bug in oxplay; please report it")
}

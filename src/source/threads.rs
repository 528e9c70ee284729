//! The threads that readers and decoders run on, and the guard that keeps their panics from the player.

use std::{
    cell::Cell,
    num::NonZero,
    panic::{self, AssertUnwindSafe, catch_unwind},
    sync::{LazyLock, Mutex, Once},
    thread,
};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Enough for a recursive reader at `limits::DOCUMENT_DEPTH`.
const STACK_BYTES: usize = 64 << 20;

/// How much of the machine a job may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cores {
    All,
    /// All but one, which is left to frames that someone is watching: a busy thread can hold one up for milliseconds.
    Spare,
}

impl Cores {
    /// Runs work in a pool of so many threads. The spare cores take one job at a time, since it may wait for a download.
    /// A job that comes meanwhile runs on all of them.
    pub(crate) fn run<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        static SPARE_POOL: LazyLock<Mutex<Option<ThreadPool>>> =
            LazyLock::new(|| Mutex::new(pool("spare", (core_count() - 1).max(1))));

        if self == Self::Spare
            && let Ok(pool) = SPARE_POOL.try_lock()
        {
            return in_pool(pool.as_ref(), work);
        }
        in_parallel(work)
    }
}

pub(crate) fn core_count() -> usize {
    static COUNT: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
    *COUNT
}

/// A pool of threads with large stacks. With 0 threads asked for, it has one for each core, or as many as
/// `RAYON_NUM_THREADS` says.
pub(crate) fn pool(name: &'static str, threads: usize) -> Option<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES)
        .thread_name(move |index| format!("{name}-{index}"))
        .build()
        .ok()
}

/// Runs work in the pool that readers and decoders share, or in place if this is already a pool's thread.
pub(crate) fn in_parallel<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static SHARED_POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| pool("load", 0));
    let is_in_a_pool = rayon::current_thread_index().is_some();
    if is_in_a_pool { work() } else { in_pool(SHARED_POOL.as_ref(), work) }
}

/// Runs work in the pool, or in place if the system had no threads for one.
pub(crate) fn in_pool<T: Send>(pool: Option<&ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    match pool {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Runs work on a thread of its own, which also does whatever the work would hand to others.
pub(crate) fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    in_pool(pool("own", 1).as_ref(), work)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_does_not_wait_for_another_that_has_the_spare_cores() {
        let second_job = || Cores::Spare.run(|| 7);
        let result = Cores::Spare.run(|| thread::spawn(second_job).join().unwrap());
        assert_eq!(result, 7);
    }
}

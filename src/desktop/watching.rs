//! Notices that a scene's files have been saved.
//!
//! It polls their modification times. Unlike the system's file notifications, that also works for a file that is
//! replaced by renaming, for one whose folder does not exist yet, and on a network share.

use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use super::idling::Waker;
use crate::source::stamps::Stamps;

const MIN_POLL_INTERVAL: Duration = Duration::from_millis(150);
const MAX_POLL_INTERVAL: Duration = Duration::from_millis(750);
/// A changed file that stays the same for this long is taken to be completely written.
const DEBOUNCE: Duration = Duration::from_millis(50);

/// Polls on a thread of its own, which ends at the first change or when this is dropped.
pub(super) struct FileWatcher {
    changed: Arc<AtomicBool>,
}

impl FileWatcher {
    /// `loaded` is the state that the files had when they were read.
    pub(super) fn new(loaded: Stamps, waker: Waker) -> Self {
        let changed = Arc::new(AtomicBool::new(false));
        let weak_changed = Arc::downgrade(&changed);
        thread::spawn(move || poll_until_changed(&loaded, &weak_changed, &waker));
        Self { changed }
    }

    pub(super) fn has_changed(&self) -> bool {
        self.changed.load(Ordering::Relaxed)
    }
}

fn poll_until_changed(loaded: &Stamps, changed: &Weak<AtomicBool>, waker: &Waker) {
    let mut previous = loaded.clone();
    let mut interval = MIN_POLL_INTERVAL;
    while changed.strong_count() > 0 {
        thread::sleep(interval);
        let poll_start = Instant::now();
        let current = loaded.now();

        if current == *loaded {
            // Thousands of files are polled less often, to keep the cost near 1% of a core.
            interval = (poll_start.elapsed() * 100).clamp(MIN_POLL_INTERVAL, MAX_POLL_INTERVAL);
        } else if current != previous {
            interval = DEBOUNCE;
        } else {
            if let Some(changed) = changed.upgrade() {
                changed.store(true, Ordering::Relaxed);
            }
            waker.wake();
            return;
        }
        previous = current;
    }
}

//! Notices that a scene's files have been saved.
//!
//! It looks at their times, a few times a second. Unlike the system's notices, that also works for a file that is
//! replaced by renaming, for one whose folder does not exist yet, and on a network share.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use super::idling::Waker;
use crate::source::stamps::Stamps;

const LOOK: Duration = Duration::from_millis(150);
/// A file that has not changed for this long has been written whole.
const SETTLE: Duration = Duration::from_millis(50);

/// Dropping it ends the watch.
#[derive(Default)]
pub(super) struct Watch(Arc<AtomicBool>);

impl Watch {
    pub(super) fn new(read: Stamps, waker: Waker) -> Self {
        let watch = Self::default();
        let changed = Arc::downgrade(&watch.0);
        std::thread::spawn(move || {
            let (mut last, mut pause) = (read.clone(), LOOK);
            while changed.strong_count() > 0 {
                std::thread::sleep(pause);
                let (start, now) = (Instant::now(), read.now());
                if now != read && now == last {
                    changed.upgrade().inspect(|changed| changed.store(true, Ordering::Relaxed));
                    return waker.wake();
                }
                // Thousands of files are looked at less often.
                pause = if now == read { (start.elapsed() * 100).clamp(LOOK, LOOK * 5) } else { SETTLE };
                last = now;
            }
        });
        watch
    }

    pub(super) fn has_changed(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

//! Shows in a terminal how far downloads have come.

use std::{sync::mpsc, time::Duration};

use indicatif::{HumanBytes, ProgressBar};

use crate::{scene::printable, source::Progress};

/// Nothing is shown unless standard error is a terminal and bytes are arriving.
pub(crate) fn with_progress<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    let (working, ended) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let bar = ProgressBar::new_spinner();
            while ended.recv_timeout(Duration::from_millis(150)) == Err(mpsc::RecvTimeoutError::Timeout) {
                if let (received @ 1.., (.., name)) = (progress.received(), progress.now()) {
                    bar.set_message(format!("{} downloaded: {}", HumanBytes(received), printable(&name)));
                    bar.tick();
                }
            }
            bar.finish_and_clear();
        });
        let _working = working;
        work()
    })
}

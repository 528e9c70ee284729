//! Shows the progress of downloads in a terminal.

use std::{
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    time::Duration,
};

use indicatif::{HumanBytes, ProgressBar};

use crate::{scene::printable, source::Progress};

const REFRESH_INTERVAL: Duration = Duration::from_millis(150);

/// Runs `work` with a spinner, which appears only if standard error is a terminal and something has been downloaded.
pub(crate) fn with_progress<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    let (sender, receiver) = mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(move || show_spinner(progress, &receiver));
        // Dropping the sender stops the spinner, also if `work` panics.
        let _stop_on_drop = sender;
        work()
    })
}

/// Returns when the channel is closed.
fn show_spinner(progress: &Progress, stop: &Receiver<()>) {
    let spinner = ProgressBar::new_spinner();
    while stop.recv_timeout(REFRESH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        let received = progress.received();
        if received > 0 {
            let (.., file_name) = progress.now();
            spinner.set_message(format!("{} downloaded: {}", HumanBytes(received), printable(&file_name)));
            spinner.tick();
        }
    }
    spinner.finish_and_clear();
}

//! How far a load has come, for another thread to show.

use std::sync::{
    Mutex,
    atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
};

use super::lock;

#[derive(Debug, Default)]
pub(crate) struct Progress {
    done: AtomicUsize,
    total: AtomicUsize,
    latest_name: Mutex<String>,
    received_bytes: AtomicU64,
}

impl Progress {
    /// Adds assets to the total.
    pub(crate) fn expect(&self, assets: usize) {
        self.total.fetch_add(assets, Relaxed);
    }

    /// Records the name of the file that is being opened.
    pub(crate) fn begin(&self, name: &str) {
        name.clone_into(&mut lock(&self.latest_name));
    }

    pub(crate) fn finish_one(&self) {
        self.done.fetch_add(1, Relaxed);
    }

    pub(super) fn receive(&self, bytes: usize) {
        self.received_bytes.fetch_add(bytes as u64, Relaxed);
    }

    /// The number of bytes that have been downloaded.
    pub(crate) fn received(&self) -> u64 {
        self.received_bytes.load(Relaxed)
    }

    /// The assets done, the assets in all, and the name of the file last opened.
    pub(crate) fn now(&self) -> (usize, usize, String) {
        let latest_name = lock(&self.latest_name).clone();
        (self.done.load(Relaxed), self.total.load(Relaxed), latest_name)
    }
}

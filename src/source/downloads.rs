//! The downloads of one scene: each is made once, and several at a time.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, OnceLock},
    thread,
};

use bytes::Bytes;

use super::{
    Progress,
    error::HttpError,
    http::{CachePolicy, Client, Remote},
    lock,
};

const MAX_WORKERS: usize = 8;

#[derive(Clone)]
pub(super) struct Download {
    /// The URL after all redirects.
    pub(super) found_at: Remote,
    pub(super) bytes: Bytes,
    /// Why a stale copy from the cache was used, if one was.
    pub(super) outage: Option<HttpError>,
}

type DownloadResult = Result<Download, HttpError>;

#[derive(Default)]
pub(crate) struct Downloads {
    state: Mutex<State>,
    client: Client,
}

#[derive(Default)]
struct State {
    /// A cell is empty until its download has ended.
    results: HashMap<Remote, Arc<OnceLock<DownloadResult>>>,
    queue: VecDeque<Remote>,
    workers: usize,
}

impl Downloads {
    /// Downloads a file, or waits for the thread that is already doing so.
    pub(super) fn get(&self, remote: &Remote, policy: CachePolicy, progress: &Progress) -> DownloadResult {
        let cell = lock(&self.state).results.entry(remote.clone()).or_default().clone();
        cell.get_or_init(|| self.client.get(remote.clone(), policy, progress)).clone()
    }

    /// The result of a download, if it has ended.
    pub(super) fn finished(&self, remote: &Remote) -> Option<DownloadResult> {
        lock(&self.state).results.get(remote)?.get().cloned()
    }

    /// Starts a download in the background.
    pub(super) fn prefetch(self: &Arc<Self>, remote: Remote, policy: CachePolicy, progress: &Arc<Progress>) {
        let mut state = lock(&self.state);
        if state.results.contains_key(&remote) {
            return;
        }
        state.results.insert(remote.clone(), Arc::default());
        state.queue.push_back(remote);

        if state.workers < MAX_WORKERS {
            let downloads = self.clone();
            let progress = progress.clone();
            if thread::Builder::new().spawn(move || downloads.run_worker(policy, &progress)).is_ok() {
                state.workers += 1;
            }
        }
    }

    fn run_worker(&self, policy: CachePolicy, progress: &Progress) {
        loop {
            let mut state = lock(&self.state);
            let Some(remote) = state.queue.pop_front() else {
                state.workers -= 1;
                return;
            };
            drop(state);

            // The result stays in its cell, for the reader that asks for this file.
            self.get(&remote, policy, progress).ok();
        }
    }

    /// How many downloads have ended, and how many there are.
    pub(crate) fn count(&self) -> (usize, usize) {
        let state = lock(&self.state);
        let ended = state.results.values().filter(|cell| cell.get().is_some()).count();
        (ended, state.results.len())
    }
}

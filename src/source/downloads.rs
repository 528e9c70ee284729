//! The downloads of one scene: each is made once, and several at a time.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use bytes::Bytes;

use super::{
    Progress,
    http::{self, HttpError, Remote},
};

const AT_ONCE: usize = 8;

type Outcome = Result<(Remote, Bytes), HttpError>;

#[derive(Default)]
pub(crate) struct Downloads(Mutex<State>);

#[derive(Default)]
struct State {
    outcomes: HashMap<Remote, Arc<OnceLock<Outcome>>>,
    waiting: VecDeque<Remote>,
    workers: usize,
}

impl Downloads {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a download, and makes it if nobody else is.
    pub(super) fn get(&self, remote: &Remote, progress: &Progress) -> Outcome {
        let outcome = self.state().outcomes.entry(remote.clone()).or_default().clone();
        outcome.get_or_init(|| http::get(remote.clone(), progress)).clone()
    }

    /// A download that has ended.
    pub(super) fn peek(&self, remote: &Remote) -> Option<Outcome> {
        self.state().outcomes.get(remote)?.get().cloned()
    }

    /// Starts a download in the background.
    pub(super) fn order(self: &Arc<Self>, remote: Remote, progress: &Arc<Progress>) {
        let mut state = self.state();
        if state.outcomes.contains_key(&remote) {
            return;
        }
        state.outcomes.insert(remote.clone(), Arc::default());
        state.waiting.push_back(remote);
        if state.workers < AT_ONCE {
            let (downloads, progress) = (self.clone(), progress.clone());
            let work = move || {
                std::iter::from_fn(|| downloads.next()).for_each(|remote| drop(downloads.get(&remote, &progress)))
            };
            state.workers += usize::from(std::thread::Builder::new().spawn(work).is_ok());
        }
    }

    /// A worker's next job. With none, it has left.
    fn next(&self) -> Option<Remote> {
        let mut state = self.state();
        state.workers -= usize::from(state.waiting.is_empty());
        state.waiting.pop_front()
    }

    /// How many have ended, and how many there are.
    pub(crate) fn count(&self) -> (usize, usize) {
        let state = self.state();
        (state.outcomes.values().filter(|outcome| outcome.get().is_some()).count(), state.outcomes.len())
    }
}

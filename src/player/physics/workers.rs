//! The threads that Rapier steps on. Its results do not depend on their number.
//!
//! Left to itself it would use rayon's global pool, where a step could wait behind a long job.

use std::sync::Arc;

use bevy::prelude::*;
use rayon::ThreadPool;

use crate::source::threads;

#[derive(Resource)]
pub(super) struct Workers {
    /// A further thread is taken from rendering only for this many bodies.
    pub(super) bodies_per_thread: usize,
    pub(super) pool: Option<Arc<ThreadPool>>,
}

impl Default for Workers {
    fn default() -> Self {
        Self { bodies_per_thread: 1000, pool: None }
    }
}

impl Workers {
    /// None if steps are to run in place. Only the `player` feature turns Rapier's threads on, and an app that already
    /// runs in a pool of the right size is spared the handover.
    pub(super) fn pool_for(&mut self, bodies: usize) -> Option<Arc<ThreadPool>> {
        let wanted = match bodies / self.bodies_per_thread {
            0 | 1 => 1,
            several => several.min(threads::core_count()),
        };
        let is_in_such_a_pool = rayon::current_thread_index().is_some() && rayon::current_num_threads() == wanted;
        if !cfg!(feature = "player") || is_in_such_a_pool {
            return None;
        }

        if self.pool.as_ref().is_none_or(|pool| pool.current_num_threads() != wanted) {
            self.pool = threads::pool("physics", wanted).map(Arc::new);
        }
        self.pool.clone()
    }
}

//! The threads that Rapier steps on. Its results do not depend on their number.
//!
//! Left to itself it would use rayon's global pool, where a step could wait behind a long job.

use std::{num::NonZero, sync::Arc, thread};

use bevy::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

#[derive(Resource)]
pub(super) struct Workers {
    /// A further thread is taken from rendering only for this many bodies.
    pub(super) bodies_per_thread: usize,
    cores: usize,
    pool: Option<Arc<ThreadPool>>,
}

impl Default for Workers {
    fn default() -> Self {
        Self { bodies_per_thread: 1000, cores: thread::available_parallelism().map_or(1, NonZero::get), pool: None }
    }
}

impl Workers {
    /// None if steps are to run in place: only the `player` feature turns Rapier's threads on.
    pub(super) fn pool_for(&mut self, bodies: usize) -> Option<Arc<ThreadPool>> {
        let wanted = (bodies / self.bodies_per_thread).clamp(1, self.cores);
        if cfg!(feature = "player") && self.pool.as_ref().is_none_or(|pool| pool.current_num_threads() != wanted) {
            let builder = ThreadPoolBuilder::new().num_threads(wanted).thread_name(|index| format!("physics-{index}"));
            self.pool = builder.build().ok().map(Arc::new);
        }
        self.pool.clone()
    }
}

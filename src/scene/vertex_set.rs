//! A set of a mesh's vertices that threads can add to at once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) struct VertexSet(Vec<AtomicBool>);

impl VertexSet {
    /// An empty set for a mesh with this many vertices.
    pub(crate) fn new(vertex_count: usize) -> Self {
        Self((0..vertex_count).map(|_| AtomicBool::new(false)).collect())
    }

    #[inline]
    pub(crate) fn insert(&self, vertex: u32) {
        self.0[vertex as usize].store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn contains(&self, vertex: u32) -> bool {
        self.0[vertex as usize].load(Relaxed)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().filter(|is_member| is_member.load(Relaxed)).count()
    }
}

//! What a writer had to leave out.

use std::collections::BTreeSet;

/// What the target cannot hold, each kind once.
#[derive(Default)]
pub(crate) struct Losses(pub(crate) BTreeSet<String>);

impl Losses {
    pub(crate) fn add(&mut self, what: impl Into<String>) {
        self.0.insert(what.into());
    }

    /// Adds those that apply.
    pub(crate) fn add_where<const N: usize>(&mut self, kinds: [(bool, &str); N]) {
        kinds.into_iter().filter(|kind| kind.0).for_each(|kind| self.add(kind.1));
    }
}

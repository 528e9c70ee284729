//! Tells whether the files that a scene was read from have changed since.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    time::SystemTime,
};

/// A file that is saved by renaming another may have an older time than the last, and the same length.
type Stamp = Option<(Option<SystemTime>, Option<SystemTime>, u64)>;

/// Each file as it was just before it was read. One that was missing is among them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Stamps(BTreeMap<PathBuf, Stamp>);

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|facts| (facts.modified().ok(), facts.created().ok(), facts.len()))
}

impl Stamps {
    pub(crate) fn add(&mut self, path: &Path) {
        self.0.entry(path.to_owned()).or_insert_with(|| stamp(path));
    }

    /// The same files as they are now.
    pub(crate) fn now(&self) -> Self {
        Self(self.0.keys().map(|path| (path.clone(), stamp(path))).collect())
    }
}

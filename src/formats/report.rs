//! Collects a file's diagnostics from any thread, and caps how many of one kind are listed.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Mutex,
};

use crate::{
    scene::{Code, Diagnostic, Severity, SourceLocation},
    source::{limits::DIAGNOSTICS_PER_CODE, lock},
};

#[derive(Default)]
pub(crate) struct Report(Mutex<State>);

#[derive(Default)]
struct State {
    listed: Vec<Diagnostic>,
    /// The same diagnostics as a set, to drop duplicates.
    seen: HashSet<Diagnostic>,
    /// Includes those beyond the cap.
    counts: BTreeMap<Code, usize>,
    /// The topics of [`Report::first`].
    topics: HashSet<&'static str>,
}

impl Report {
    /// Adds a diagnostic with this code. `make` is not called once the code has reached its cap.
    pub(crate) fn add(&self, code: Code, make: impl FnOnce() -> Diagnostic) {
        let mut state = lock(&self.0);
        let count = state.counts.get(&code).copied().unwrap_or(0);
        if count < DIAGNOSTICS_PER_CODE {
            let diagnostic = make();
            if !state.seen.insert(diagnostic.clone()) {
                return;
            }
            state.listed.push(diagnostic);
        }
        state.counts.insert(code, count + 1);
    }

    /// Adds a diagnostic unless there has been one on this topic.
    pub(crate) fn first(&self, topic: &'static str, make: impl FnOnce() -> Diagnostic) {
        let mut state = lock(&self.0);
        if state.topics.insert(topic) {
            state.listed.push(make());
        }
    }

    pub(crate) fn extend(&self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        for diagnostic in diagnostics {
            self.add(diagnostic.kind(), || diagnostic);
        }
    }

    /// Takes all diagnostics: those about `file` first, and each file's in the order of their positions.
    pub(crate) fn finish(&self, file: &str) -> Vec<Diagnostic> {
        let State { mut listed, counts, .. } = std::mem::take(&mut *lock(&self.0));
        listed.sort_by_cached_key(|diagnostic| {
            let SourceLocation { file: own_file, path, offset, .. } = &*diagnostic.location;
            (own_file != file, own_file.clone(), diagnostic.position(), *offset, path.clone())
        });

        for (code, count) in counts {
            if count > DIAGNOSTICS_PER_CODE {
                let first = listed.iter().find(|diagnostic| diagnostic.kind() == code);
                let severity = first.map_or(Severity::Warning, |diagnostic| diagnostic.severity);
                let message = format!("{} more of this kind are not listed", count - DIAGNOSTICS_PER_CODE);
                listed.push(SourceLocation::file(file).diagnostic(severity, code, message));
            }
        }
        listed
    }
}

//! Collects a file's diagnostics, from any thread, without letting a repeated fault drown the rest.

use std::{
    collections::{BTreeMap, HashSet},
    sync::{Mutex, PoisonError},
};

use crate::{
    scene::{Code, Diagnostic, SourceLocation},
    source::limits::DIAGNOSTICS_PER_CODE,
};

#[derive(Default)]
pub(crate) struct Report(Mutex<Gathered>);

#[derive(Default)]
struct Gathered {
    kept: Vec<Diagnostic>,
    seen: HashSet<Diagnostic>,
    counts: BTreeMap<Code, usize>,
    topics: HashSet<&'static str>,
}

impl Report {
    /// Adds a diagnostic with this code. `make` is called only if it is going to be kept.
    pub(crate) fn add(&self, code: Code, make: impl FnOnce() -> Diagnostic) {
        let mut gathered = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if gathered.counts.get(&code).is_none_or(|&count| count < DIAGNOSTICS_PER_CODE) {
            let diagnostic = make();
            if !gathered.seen.insert(diagnostic.clone()) {
                return;
            }
            gathered.kept.push(diagnostic);
        }
        *gathered.counts.entry(code).or_default() += 1;
    }

    /// Adds a diagnostic unless there has been one on this topic.
    pub(crate) fn first(&self, topic: &'static str, make: impl FnOnce() -> Diagnostic) {
        let mut gathered = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if gathered.topics.insert(topic) {
            gathered.kept.push(make());
        }
    }

    pub(crate) fn extend(&self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        diagnostics.into_iter().for_each(|diagnostic| self.add(diagnostic.kind(), || diagnostic));
    }

    /// Hands over all that was gathered: those about `file` first, and each file's in the order of its lines.
    pub(crate) fn finish(&self, file: &str) -> Vec<Diagnostic> {
        let Gathered { mut kept, counts, .. } =
            std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        kept.sort_by_cached_key(|d| {
            (d.file() != file, d.file().to_owned(), d.position(), d.location.offset, d.location.path.clone())
        });
        for (code, count) in counts.into_iter().filter(|&(_, count)| count > DIAGNOSTICS_PER_CODE) {
            let severity = kept.iter().find(|d| d.kind() == code).map_or(crate::Severity::Warning, |d| d.severity);
            let message = format!("{} more of this kind are not listed", count - DIAGNOSTICS_PER_CODE);
            kept.push(SourceLocation::file(file).diagnostic(severity, code, message));
        }
        kept
    }
}

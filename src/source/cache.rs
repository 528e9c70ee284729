//! Downloads on disk. A copy is used only after its server has said that it still holds.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    path::PathBuf,
};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{limits::CACHE_BYTES, path_variable, save};

/// The first line of a cached file.
#[derive(Serialize, Deserialize)]
pub(super) struct Label {
    pub(super) url: String,
    pub(super) etag: Option<String>,
    pub(super) modified: Option<String>,
    pub(super) length: usize,
}

fn folder() -> Option<PathBuf> {
    let shared = || {
        path_variable("XDG_CACHE_HOME")
            .or_else(|| path_variable("LOCALAPPDATA"))
            .or_else(|| Some(path_variable("HOME")?.join(".cache")))
    };
    Some(path_variable("OXPLAY_CACHE").or_else(|| Some(shared()?.join("oxplay")))?.join("downloads"))
}

fn path(url: &str) -> Option<PathBuf> {
    let mut hasher = DefaultHasher::new();
    url.hash(&mut hasher);
    Some(folder()?.join(format!("{:016x}", hasher.finish())))
}

pub(super) fn get(url: &str) -> Option<(Label, Bytes)> {
    let mut body = Bytes::from(std::fs::read(path(url)?).ok()?);
    let label: Label = serde_json::from_slice(&body.split_to(body.iter().position(|&byte| byte == b'\n')? + 1)).ok()?;
    (label.url == url && label.length == body.len()).then_some((label, body))
}

/// Keeps a copy if it can, and drops the oldest others that no longer fit.
pub(super) fn put(label: &Label, body: &[u8]) -> Option<()> {
    label.etag.as_ref().or(label.modified.as_ref())?;
    save::replace(&path(&label.url)?, &[&serde_json::to_vec(label).ok()?, b"\n", body]).ok()?;
    let entries = folder()?.read_dir().ok()?.flatten().filter_map(|entry| Some((entry.metadata().ok()?, entry.path())));
    let (mut files, mut total): (Vec<_>, u64) = (entries.collect(), 0);
    files.sort_by_key(|(facts, _)| std::cmp::Reverse(facts.modified().ok()));
    for (facts, path) in files {
        total += facts.len();
        if total > CACHE_BYTES {
            std::fs::remove_file(path).ok();
        }
    }
    Some(())
}

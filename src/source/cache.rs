//! The HTTP cache on disk. An entry is used only after its server has answered "304 Not Modified".

use std::{
    cmp::Reverse,
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{limits::CACHE_BYTES, path_variable, save};

/// The first line of a cached file, as JSON. The body follows it.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) url: String,
    pub(super) etag: Option<String>,
    /// The `Last-Modified` header.
    pub(super) modified: Option<String>,
    pub(super) length: usize,
}

pub(super) struct Entry {
    pub(super) header: Header,
    pub(super) body: Bytes,
}

fn user_cache_folder() -> Option<PathBuf> {
    path_variable("XDG_CACHE_HOME")
        .or_else(|| path_variable("LOCALAPPDATA"))
        .or_else(|| Some(path_variable("HOME")?.join(".cache")))
}

fn entry_path(url: &str) -> Option<PathBuf> {
    let folder = match path_variable("OXPLAY_CACHE") {
        Some(folder) => folder,
        None => user_cache_folder()?.join("oxplay"),
    };
    let mut hasher = DefaultHasher::new();
    url.hash(&mut hasher);
    Some(folder.join("downloads").join(format!("{:016x}", hasher.finish())))
}

pub(super) fn get(url: &str) -> Option<Entry> {
    let mut body = Bytes::from(fs::read(entry_path(url)?).ok()?);
    let line_end = body.iter().position(|&byte| byte == b'\n')?;
    let first_line = body.split_to(line_end + 1);

    let header: Header = serde_json::from_slice(&first_line).ok()?;
    let is_intact = header.url == url && header.length == body.len();
    is_intact.then_some(Entry { header, body })
}

/// Stores a download, unless the server gave no way to revalidate it.
pub(super) fn put(header: &Header, body: &[u8]) -> io::Result<()> {
    if header.etag.is_none() && header.modified.is_none() {
        return Ok(());
    }
    let path = entry_path(&header.url).ok_or(io::ErrorKind::NotFound)?;
    save::replace(&path, &[&serde_json::to_vec(header)?, b"\n", body])?;
    evict_oldest(save::folder_of(&path))
}

/// Removes the oldest entries until the rest fit the limit.
fn evict_oldest(folder: &Path) -> io::Result<()> {
    let mut files = Vec::new();
    for entry in folder.read_dir()?.flatten() {
        if let Ok(metadata) = entry.metadata() {
            files.push((entry.path(), metadata));
        }
    }
    files.sort_by_key(|(_, metadata)| Reverse(metadata.modified().ok()));

    let mut total_bytes = 0;
    for (path, metadata) in files {
        total_bytes += metadata.len();
        if total_bytes > CACHE_BYTES {
            // Another process may have removed it first.
            fs::remove_file(path).ok();
        }
    }
    Ok(())
}

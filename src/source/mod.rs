//! Turns a reference into bytes. Holds the limits and the access rules.

pub(crate) mod archive;
pub(crate) mod bundle;
pub(crate) mod cache;
pub(crate) mod content;
pub(crate) mod coordinates;
mod downloads;
mod error;
mod fetcher;
pub(crate) mod folders;
mod forwarding;
mod headers;
mod hosts;
mod http;
mod ip;
pub(crate) mod limits;
mod location;
mod lookup;
mod options;
mod progress;
mod proxy;
mod references;
mod request;
mod route;
pub(crate) mod save;
pub(crate) mod sniff;
pub(crate) mod stamps;
pub(crate) mod text;
pub(crate) mod threads;
mod volume;

use std::{
    ffi::OsString,
    fs::File,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use bytes::Bytes;
pub use coordinates::UpAxis;
pub(crate) use error::{SourceError, Unreadable};
pub(crate) use fetcher::Fetcher;
pub(crate) use http::Remote;
pub(crate) use location::{Location, Store};
pub use options::{LoadOptions, XodeDialect};
pub(crate) use progress::Progress;
use volume::Volume;

/// A file's bytes, with the location that its own references are relative to.
#[derive(Clone)]
pub(crate) struct Source {
    /// The file's name in diagnostics.
    pub(crate) name: String,
    pub(crate) location: Location,
    pub(crate) bytes: Bytes,
}

/// The path in an environment variable. A relative path is ignored, as the XDG specification asks.
pub(crate) fn path_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute())
}

/// An environment variable that is set and not empty.
pub(crate) fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

/// Whether a reference is a `data:` URI.
pub(crate) fn is_data(reference: &str) -> bool {
    reference.trim_start().get(..5).is_some_and(|scheme| scheme.eq_ignore_ascii_case("data:"))
}

/// Opens a regular file and returns its length. Pipes and devices are refused: they could block, or never end.
pub(crate) fn open_file(path: &Path) -> Result<(File, u64), SourceError> {
    if Volume::of(path) == Volume::Device {
        return Err(SourceError::Irregular);
    }
    let metadata = path.metadata()?;
    if metadata.is_dir() {
        return Err(SourceError::Folder);
    }
    if !metadata.is_file() {
        return Err(SourceError::Irregular);
    }
    Ok((File::open(path)?, metadata.len()))
}

/// Locks a mutex even if it is poisoned: a decoder's panic is caught, and must not spread to other files.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

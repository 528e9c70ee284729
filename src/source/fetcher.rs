//! Reads the files of one scene, and keeps its memory budget.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    hash::{DefaultHasher, Hash, Hasher},
    io::Read,
    path::Path,
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use data_url::DataUrl;

use super::{
    LoadOptions, Location, Progress, Remote, Source, SourceError, Store, Unreadable,
    content::{Content, WINDOW_BYTES},
    downloads::{Download, Downloads},
    error::HttpError,
    http::CachePolicy,
    is_data, limits,
    location::Shares,
    lock, open_file,
    references::References,
    save,
    stamps::Stamps,
};
use crate::scene::{Code, Diagnostic, SourceLocation, quoted};

/// Reads the files of one scene.
#[derive(Default)]
pub(crate) struct Fetcher {
    pub(crate) options: LoadOptions,
    pub(crate) progress: Arc<Progress>,
    /// Load and report everything, including assets that playing does not need. Set by `check` and `convert`.
    pub(crate) thorough: bool,
    pub(crate) downloads: Arc<Downloads>,
    pub(crate) references: References,
    /// Treat unfinished downloads as missing rather than wait for them. Set for previews.
    skip_pending: bool,
    /// Where the paths in `options` are resolved, if not on disk.
    option_store: Option<Arc<dyn Store>>,
    /// The files that a thorough load has opened, by name, so that diagnostics can quote their lines.
    kept: Mutex<HashMap<String, Bytes>>,
    stamps: Mutex<Stamps>,
    /// The files that were read from a stale copy, by origin and then by URL, each with the cause.
    stale_copies: Mutex<BTreeMap<String, BTreeMap<String, HttpError>>>,
    /// Fingerprints of the files that have been opened, which count towards `bytes_read` only once.
    opened: Mutex<HashSet<u64>>,
    /// Fingerprints of the files that have been parsed as a scene or a model.
    parsed: Mutex<HashSet<u64>>,
    bytes_read: AtomicU64,
    bytes_unpacked: AtomicU64,
}

impl Fetcher {
    pub(crate) fn new(options: LoadOptions, progress: Arc<Progress>) -> Self {
        Self { options, progress, ..Self::default() }
    }

    pub(crate) fn thorough(options: LoadOptions) -> Self {
        Self { options, thorough: true, ..Self::default() }
    }

    /// A fetcher that resolves the paths in `options` from the root of `store`.
    pub(crate) fn in_store(options: LoadOptions, store: Arc<dyn Store>) -> Self {
        Self { options, option_store: Some(store), ..Self::default() }
    }

    /// A fetcher for another load of the same files, which downloads nothing twice.
    pub(crate) fn again(&self, skip_pending: bool) -> Self {
        Self {
            options: self.options.clone(),
            downloads: self.downloads.clone(),
            option_store: self.option_store.clone(),
            skip_pending,
            ..Self::default()
        }
    }

    /// The local files that have been asked for.
    pub(crate) fn stamps(&self) -> MutexGuard<'_, Stamps> {
        lock(&self.stamps)
    }

    /// In a thorough load, keeps a file so that diagnostics can quote it.
    pub(crate) fn keep(&self, source: &Source) {
        if self.thorough {
            lock(&self.kept).insert(source.name.clone(), source.bytes.clone());
        }
    }

    pub(crate) fn kept(&self, name: &str) -> Option<Bytes> {
        lock(&self.kept).get(name).cloned()
    }

    /// Starts downloading those of the references in `from` that are remote.
    pub(crate) fn anticipate<'a>(&self, from: &Source, references: impl IntoIterator<Item = &'a str>) {
        if self.options.offline || self.skip_pending {
            return;
        }
        for reference in references {
            // Resolving a local reference touches the disk, so those are ruled out first.
            let may_be_remote = !is_data(reference) && (from.location.is_remote() || reference.contains("://"));
            if may_be_remote && let Ok(Location::Remote(remote)) = from.location.join(reference) {
                self.downloads.prefetch(remote, self.cache_policy(), &self.progress);
            }
        }
    }

    /// Reads a file whole. After a redirect, the source's location is where the file was found.
    pub(crate) fn open(&self, mut location: Location) -> Result<Source, Unreadable> {
        let name = location.to_string();
        self.progress.begin(&name);

        let result = match &mut location {
            Location::File(path) => {
                self.stamps().add(path);
                read_file(path)
            }
            Location::Stored(store, path) => store.read(path).map_err(SourceError::from),
            Location::Remote(remote) => self.download(remote).map(|download| {
                *remote = download.found_at;
                download.bytes
            }),
        };
        let source = match result {
            Ok(bytes) => Source { name, location, bytes },
            Err(cause) => return Err(Unreadable { name, cause }),
        };

        self.count(&source, source.bytes.len());
        self.keep(&source);
        Ok(source)
    }

    /// Opens a large local file without reading it whole: the source has only its first window.
    ///
    /// `None` for any other file, and for one whose first window is not wanted. [`Fetcher::open`] reads those.
    pub(crate) fn open_windowed(
        &self,
        location: &Location,
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Option<(Source, Content)> {
        // A thorough load keeps whole files.
        let (Location::File(path), false) = (location, self.thorough) else { return None };
        self.stamps().add(path);
        let (file, length) = open_file(path).ok().filter(|&(_, length)| length <= limits::FILE_BYTES)?;
        let length = usize::try_from(length).ok().filter(|&length| length > WINDOW_BYTES)?;

        let content = Content::on_disk(file, length);
        let bytes = Some(content.slice(0..WINDOW_BYTES)).filter(|start| is_wanted(start))?;
        let source = Source { name: location.to_string(), location: location.clone(), bytes };
        self.progress.begin(&source.name);
        self.count(&source, length);
        Some((source, content))
    }

    /// Adds a file's length to the bytes read, unless it has been opened before.
    fn count(&self, source: &Source, length: usize) {
        if lock(&self.opened).insert(fingerprint(source)) {
            self.bytes_read.fetch_add(length as u64, Relaxed);
        }
    }

    /// Reads a file that the options name: their `physics` or `environment`.
    pub(crate) fn open_option(&self, path: &Path) -> Result<Source, Unreadable> {
        let location = Location::from_user(path);
        match &self.option_store {
            Some(store) if !location.is_remote() => {
                let stored_path = path.to_string_lossy().replace('\\', "/");
                self.open(Location::Stored(store.clone(), stored_path))
            }
            _ => self.open(location),
        }
    }

    fn download(&self, remote: &Remote) -> Result<Download, SourceError> {
        if self.options.offline {
            return Err(SourceError::Offline);
        }
        let result = if self.skip_pending {
            self.downloads.finished(remote).ok_or(SourceError::Pending)?
        } else {
            self.downloads.get(remote, self.cache_policy(), &self.progress)
        };
        let download = result.map_err(SourceError::Http)?;

        if let Some(outage) = &download.outage {
            let origin = remote.url.origin().ascii_serialization();
            lock(&self.stale_copies).entry(origin).or_default().insert(remote.url.to_string(), outage.clone());
        }
        Ok(download)
    }

    fn cache_policy(&self) -> CachePolicy {
        if self.options.cached {
            CachePolicy::CacheOnly
        } else if self.thorough {
            CachePolicy::Revalidate
        } else {
            CachePolicy::FreshOrFallback
        }
    }

    /// One warning for each server whose files were read from stale copies.
    pub(crate) fn stale_copy_warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for files in lock(&self.stale_copies).values() {
            let Some((url, cause)) = files.first_key_value() else { continue };
            let others = match files.len() - 1 {
                0 => String::new(),
                count => format!(", for this file and {count} more from that server"),
            };
            let message = format!("{cause}, so the cached copy is used{others}");
            warnings.push(SourceLocation::file(url).warning(Code::StaleCopy, message));
        }
        warnings
    }

    /// Checks that a file can be opened, without reading it: video and long sound are streamed.
    pub(crate) fn confirm(&self, path: &Path) -> Result<(), Unreadable> {
        let name = path.display().to_string();
        self.progress.begin(&name);
        self.stamps().add(path);
        match open_file(path) {
            Ok(_) => Ok(()),
            Err(cause) => Err(Unreadable { name, cause }),
        }
    }

    /// Where a reference in `from` leads. Another host's network share counts as remote.
    pub(crate) fn locate(&self, from: &Source, reference: &str) -> Result<Location, Unreadable> {
        let shares = if self.options.offline || self.options.cached { Shares::Refused } else { Shares::Allowed };
        from.location.join_with(reference, shares).map_err(|cause| Unreadable { name: quoted(reference), cause })
    }

    /// Reads the file that a reference in `from` names.
    pub(crate) fn follow(&self, from: &Source, reference: &str) -> Result<Source, Unreadable> {
        if is_data(reference) {
            return decode_data_uri(from, reference);
        }
        self.references.add(from, reference);
        self.open(self.locate(from, reference)?)
    }

    /// As [`Fetcher::follow`], for raw data that has no signature to check, such as a glTF buffer.
    ///
    /// A file outside the folder of `from` must have this ending, so that a scene cannot pass off a private file as
    /// its own data.
    pub(crate) fn follow_raw(
        &self,
        from: &Source,
        reference: &str,
        ending: &'static str,
    ) -> Result<Source, Unreadable> {
        if !is_data(reference)
            && let Location::File(base) = &from.location
            && let Ok(Location::File(path)) = self.locate(from, reference)
            && let Ok(folder) = save::folder_of(base).canonicalize()
            && let Ok(real_path) = path.canonicalize()
            && !real_path.starts_with(folder)
            && !real_path.to_string_lossy().to_lowercase().ends_with(ending)
            && real_path.is_file()
        {
            return Err(Unreadable { name: path.display().to_string(), cause: SourceError::OutsideFolder(ending) });
        }
        self.follow(from, reference).inspect(|file| self.references.add_raw(file))
    }

    /// Charges the budget for parsing a scene or a model. Without this, files that each use the next one twice would
    /// take exponential time.
    pub(crate) fn spend_on(&self, source: &Source) -> Result<(), SourceError> {
        let is_first_time = lock(&self.parsed).insert(fingerprint(source));
        let cost = if is_first_time { limits::FILE_COST } else { limits::REPEAT_COST + source.bytes.len() * 8 };
        self.spend(cost)
    }

    /// Charges the budget for memory that a reader is about to fill. The budget grows with the bytes read.
    pub(crate) fn spend(&self, bytes: usize) -> Result<(), SourceError> {
        let budget = limits::UNPACKED_BYTES + limits::UNPACKED_PER_BYTE * self.bytes_read.load(Relaxed);
        let add_within_budget = |spent: u64| spent.checked_add(bytes as u64).filter(|&total| total <= budget);
        match self.bytes_unpacked.fetch_update(Relaxed, Relaxed, add_within_budget) {
            Ok(_) => Ok(()),
            Err(_) => Err(SourceError::Expansion),
        }
    }
}

/// A hash of a file's name, length and first 64 KiB.
fn fingerprint(source: &Source) -> u64 {
    let length = source.bytes.len();
    let mut hasher = DefaultHasher::new();
    source.name.hash(&mut hasher);
    length.hash(&mut hasher);
    source.bytes[..length.min(1 << 16)].hash(&mut hasher);
    hasher.finish()
}

fn decode_data_uri(from: &Source, uri: &str) -> Result<Source, Unreadable> {
    let name = format!("{} (inline data)", from.name);
    let decoded = DataUrl::process(uri).ok().and_then(|url| url.decode_to_vec().ok());
    match decoded {
        Some((bytes, _fragment)) => Ok(Source { name, location: from.location.clone(), bytes: bytes.into() }),
        None => Err(Unreadable { name, cause: SourceError::BadDataUri }),
    }
}

fn read_file(path: &Path) -> Result<Bytes, SourceError> {
    let (file, length) = open_file(path)?;
    let mut bytes = Vec::new();
    if length > limits::FILE_BYTES || bytes.try_reserve_exact(length as usize).is_err() {
        return Err(SourceError::TooLarge);
    }
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes.into())
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;

    struct OneFile;

    impl Store for OneFile {
        fn read(&self, path: &str) -> io::Result<Bytes> {
            if path == "rigs/arm.xode" { Ok("rig".into()) } else { Err(io::ErrorKind::NotFound.into()) }
        }
    }

    #[test]
    fn option_paths_are_resolved_in_the_store_and_not_on_disk() {
        let fetcher = Fetcher::in_store(LoadOptions::default(), Arc::new(OneFile));
        assert_eq!(fetcher.open_option(Path::new("rigs/arm.xode")).unwrap().bytes, "rig");
        assert!(fetcher.open_option(Path::new("Cargo.toml")).is_err());
        assert!(Fetcher::default().open_option(Path::new("Cargo.toml")).is_ok());
    }
}

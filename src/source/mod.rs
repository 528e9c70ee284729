//! Turns a reference into bytes. Holds the limits and the access rules.

pub(crate) mod bundle;
mod cache;
mod downloads;
mod http;
mod ip;
pub(crate) mod limits;
mod location;
pub(crate) mod save;
pub(crate) mod sniff;
pub(crate) mod stamps;
pub(crate) mod text;
pub(crate) mod threads;

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use downloads::Downloads;
pub(crate) use http::Remote;
pub(crate) use location::{Location, Store};

use crate::scene::Code;

/// How to load a scene.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Make no network request, and count remote assets as missing. Off by default.
    pub offline: bool,
    /// An XODE file whose bodies move the scene's elements, in place of the scene's own physics. None by default.
    pub physics: Option<PathBuf>,
    /// The acceleration of free fall in m/s², in place of the scene's own, or else of (0, -9.81, 0).
    pub gravity: Option<glam::Vec3>,
    /// A panorama or cube map that lights the scene and is seen behind it, in place of its own. None by default.
    pub environment: Option<PathBuf>,
    /// How to read XODE files. By default each file's content decides.
    pub xode_dialect: Option<XodeDialect>,
}

/// A way to read XODE. The two differ in the sign of Euler angles, the frame of anchors and some defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum XodeDialect {
    /// As the specification has it.
    Standard,
    /// As PyODE and PyBrain read it.
    Pyode,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SourceError {
    #[error("there is no such file")]
    NotFound,
    #[error("it is a folder, not a file")]
    Folder,
    #[error("it is not a regular file")]
    Irregular,
    #[error("it is larger than the limit of {} GiB", limits::FILE_BYTES >> 30)]
    TooLarge,
    #[error("{0}")]
    Io(io::Error),
    #[error("it is not a valid address ({0})")]
    Address(url::ParseError),
    #[error("addresses of the kind \"{0}:\" are not supported")]
    Scheme(String),
    #[error("only a scene that is itself a local file may read local files")]
    NotLocal,
    #[error("it is remote, and the network is not to be used (--offline)")]
    Offline,
    #[error(transparent)]
    Http(http::HttpError),
    #[error("it has not arrived yet")]
    Pending,
    #[error("it lies outside the folder of the file that names it, and its name does not end in {0}")]
    Stranger(&'static str),
    #[error("its data: address is malformed")]
    Data,
    #[error("the scene unpacks to far more than its files hold")]
    Expansion,
}

impl From<io::Error> for SourceError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::NotFound { Self::NotFound } else { Self::Io(error) }
    }
}

/// A file's bytes, with the place from which its own references are followed.
#[derive(Clone)]
pub(crate) struct Source {
    /// What messages call it.
    pub(crate) name: String,
    pub(crate) location: Location,
    pub(crate) bytes: Bytes,
}

/// A file that could not be read.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {name}: {cause}")]
pub(crate) struct Unreadable {
    pub(crate) name: String,
    pub(crate) cause: SourceError,
}

impl From<Unreadable> for crate::Diagnostic {
    fn from(error: Unreadable) -> Self {
        crate::scene::SourceLocation::file(error.name).error(Code::Unreadable, error.cause)
    }
}

/// How far a load has come, for another thread to show.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    done: AtomicUsize,
    total: AtomicUsize,
    latest: Mutex<String>,
    received: AtomicU64,
}

impl Progress {
    pub(crate) fn expect(&self, items: usize) {
        self.total.fetch_add(items, Relaxed);
    }

    pub(crate) fn begin(&self, name: &str) {
        name.clone_into(&mut self.latest.lock().unwrap_or_else(PoisonError::into_inner));
    }

    pub(crate) fn finish_one(&self) {
        self.done.fetch_add(1, Relaxed);
    }

    fn receive(&self, bytes: usize) {
        self.received.fetch_add(bytes as u64, Relaxed);
    }

    /// The bytes that have been downloaded.
    pub(crate) fn received(&self) -> u64 {
        self.received.load(Relaxed)
    }

    /// The items done, the items in all, and the name of the one last begun.
    pub(crate) fn now(&self) -> (usize, usize, String) {
        let latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
        (self.done.load(Relaxed), self.total.load(Relaxed), latest)
    }
}

/// Reads the files of one scene.
#[derive(Default)]
pub(crate) struct Fetcher {
    pub(crate) options: LoadOptions,
    pub(crate) progress: Arc<Progress>,
    /// Everything is read and reported, also what playing has no use for.
    pub(crate) thorough: bool,
    /// What has not been downloaded yet counts as missing.
    impatient: bool,
    pub(crate) downloads: Arc<Downloads>,
    /// By their names, the files that a thorough reading may have to quote.
    opened: Mutex<std::collections::HashMap<String, Bytes>>,
    stamps: Mutex<stamps::Stamps>,
    /// Hashes of what has been read, as a file or as a scene.
    seen: Mutex<std::collections::HashSet<u64>>,
    read: AtomicU64,
    unpacked: AtomicU64,
}

impl Fetcher {
    pub(crate) fn new(options: LoadOptions, progress: Arc<Progress>) -> Self {
        Self { options, progress, ..Self::default() }
    }

    pub(crate) fn thorough(options: LoadOptions) -> Self {
        Self { options, thorough: true, ..Self::default() }
    }

    /// For another reading of the same files, which downloads nothing twice.
    pub(crate) fn again(&self, impatient: bool) -> Self {
        Self { options: self.options.clone(), downloads: self.downloads.clone(), impatient, ..Self::default() }
    }

    /// The local files that have been asked for.
    pub(crate) fn stamps(&self) -> std::sync::MutexGuard<'_, stamps::Stamps> {
        self.stamps.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets messages quote a text by its name.
    pub(crate) fn keep(&self, source: &Source) {
        if self.thorough {
            self.opened
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(source.name.clone(), source.bytes.clone());
        }
    }

    pub(crate) fn kept(&self, name: &str) -> Option<Bytes> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }

    /// Starts downloading those of the references in `from` that are remote.
    pub(crate) fn anticipate<'a>(&self, from: &Source, references: impl IntoIterator<Item = &'a str>) {
        let may_be_remote =
            |reference: &&str| !is_data(reference) && (from.location.is_remote() || reference.contains("://"));
        for reference in
            references.into_iter().filter(may_be_remote).filter(|_| !self.options.offline && !self.impatient)
        {
            if let Ok(Location::Remote(remote)) = from.location.join(reference) {
                self.downloads.order(remote, &self.progress);
            }
        }
    }

    pub(crate) fn open(&self, mut location: Location) -> Result<Source, Unreadable> {
        let name = location.to_string();
        self.progress.begin(&name);
        let bytes = match &location.clone() {
            Location::File(path) => {
                self.stamps().add(path);
                read_file(path)
            }
            Location::Stored(store, path) => store.read(path).map_err(SourceError::from),
            Location::Remote(_) if self.options.offline => Err(SourceError::Offline),
            Location::Remote(remote) => {
                let outcome = if self.impatient {
                    self.downloads.peek(remote)
                } else {
                    Some(self.downloads.get(remote, &self.progress))
                };
                outcome.ok_or(SourceError::Pending).and_then(|outcome| outcome.map_err(SourceError::Http)).map(
                    |(found, bytes)| {
                        location = Location::Remote(found);
                        bytes
                    },
                )
            }
        };
        match bytes {
            Ok(bytes) => {
                if self.is_first((true, &name, &bytes[..bytes.len().min(1 << 16)], bytes.len())) {
                    self.read.fetch_add(bytes.len() as u64, Relaxed);
                }
                let source = Source { name, location, bytes };
                self.keep(&source);
                Ok(source)
            }
            Err(cause) => Err(Unreadable { name, cause }),
        }
    }

    /// Makes sure that a file can be read, for one that is too long to hold in memory.
    pub(crate) fn confirm(&self, path: &Path) -> Result<(), Unreadable> {
        let name = path.display().to_string();
        self.progress.begin(&name);
        self.stamps().add(path);
        open_file(path).map(drop).map_err(|cause| Unreadable { name, cause })
    }

    /// Follows a reference that was found in `from`.
    pub(crate) fn follow(&self, from: &Source, reference: &str) -> Result<Source, Unreadable> {
        if is_data(reference) {
            let name = format!("{} (inline data)", from.name);
            let decoded = data_url::DataUrl::process(reference).ok().and_then(|url| url.decode_to_vec().ok());
            return match decoded {
                Some((bytes, _)) => Ok(Source { name, location: from.location.clone(), bytes: bytes.into() }),
                None => Err(Unreadable { name, cause: SourceError::Data }),
            };
        }
        let unreadable = |cause| Unreadable { name: crate::scene::quoted(reference), cause };
        self.open(from.location.join(reference).map_err(unreadable)?)
    }

    /// Follows a reference to bytes that nothing marks as what they are said to be. So that a scene cannot pass off a
    /// private file as its own data, one outside its folder must have this ending.
    pub(crate) fn follow_raw(
        &self,
        from: &Source,
        reference: &str,
        ending: &'static str,
    ) -> Result<Source, Unreadable> {
        if !is_data(reference)
            && let (Location::File(base), Ok(Location::File(path))) = (&from.location, from.location.join(reference))
            && let (Ok(folder), Ok(real)) = (save::folder_of(base).canonicalize(), path.canonicalize())
            && !real.starts_with(folder)
            && !real.to_string_lossy().to_lowercase().ends_with(ending)
            && real.is_file()
        {
            return Err(Unreadable { name: path.display().to_string(), cause: SourceError::Stranger(ending) });
        }
        self.follow(from, reference)
    }

    fn is_first(&self, what: impl std::hash::Hash) -> bool {
        let hash =
            std::hash::BuildHasher::hash_one(&std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new(), what);
        self.seen.lock().unwrap_or_else(PoisonError::into_inner).insert(hash)
    }

    /// Accounts for reading a scene or a model. Files that each use the next one twice would otherwise be read a
    /// number of times that doubles with each.
    pub(crate) fn spend_on(&self, Source { name, bytes, .. }: &Source) -> Result<(), SourceError> {
        let is_first = self.is_first((false, name, &bytes[..bytes.len().min(1 << 16)], bytes.len()));
        self.spend(if is_first { limits::FILE_COST } else { limits::REPEAT_COST + bytes.len() * 8 })
    }

    /// Accounts for memory that a reader is about to fill, and refuses if the scene has asked for too much.
    pub(crate) fn spend(&self, bytes: usize) -> Result<(), SourceError> {
        let allowed = limits::UNPACKED_BYTES + limits::UNPACKED_PER_BYTE * self.read.load(Relaxed);
        let add = |spent: u64| spent.checked_add(bytes as u64).filter(|&total| total <= allowed);
        self.unpacked.fetch_update(Relaxed, Relaxed, add).map(drop).map_err(|_| SourceError::Expansion)
    }
}

/// The path in an environment variable. A relative one does not count.
pub(crate) fn path_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute())
}

pub(crate) fn is_data(reference: &str) -> bool {
    reference.trim_start().get(..5).is_some_and(|start| start.eq_ignore_ascii_case("data:"))
}

/// Opens a regular file and gives its length. A pipe or a device could block, or never end.
pub(crate) fn open_file(path: &Path) -> Result<(File, u64), SourceError> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(if metadata.is_dir() { SourceError::Folder } else { SourceError::Irregular });
    }
    Ok((File::open(path)?, metadata.len()))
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

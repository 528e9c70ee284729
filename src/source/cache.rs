//! The HTTP cache on disk. An entry is one file: a line of JSON, and then the body.
//!
//! The folder may hold the user's own files too, so a file is deleted only if its name and its content show it to be
//! an entry.

use std::{
    cmp::Reverse,
    fs::{self, File},
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
    sync::Mutex,
    time::SystemTime,
};

use bytes::Bytes;
use etcetera::BaseStrategy;
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::{headers::Freshness, ip::Scope, limits::CACHE_BYTES, lock, open_file, path_variable};

const ENTRY_ENDING: &str = ".oxplay";
/// The most that is read of a file in search of a header.
const HEADER_BYTES: u64 = 1 << 18;
/// Bytes that are written between evictions, each of which lists the whole folder.
const EVICTION_INTERVAL: u64 = 16 << 20;

/// The first line of a cached file, as JSON. The body follows it.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) url: String,
    pub(super) etag: Option<String>,
    /// The `Last-Modified` header.
    pub(super) modified: Option<String>,
    pub(super) length: usize,
    /// The `Location` header, if the entry is a redirect.
    pub(super) location: Option<String>,
    /// The addresses that the host had, for the access rule. Entries of earlier versions lack it.
    pub(super) scope: Option<Scope>,
    pub(super) freshness: Option<Freshness>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) header: Header,
    pub(super) body: Bytes,
}

pub(super) struct Cache {
    /// Entries are written to the first, and read from any.
    folders: Vec<PathBuf>,
    /// What may be written before the next eviction.
    bytes_until_eviction: Mutex<u64>,
}

/// The folders of all that oxplay caches. It writes to the first, and earlier versions wrote to the others.
pub(crate) fn roots() -> Vec<PathBuf> {
    match path_variable("OXPLAY_CACHE") {
        Some(folder) => vec![folder],
        None => [system_folder(), legacy_folder()].into_iter().flatten().map(|root| root.join("oxplay")).collect(),
    }
}

impl Default for Cache {
    fn default() -> Self {
        let mut roots = roots();
        // One folder under two names would count twice towards the limit.
        roots.dedup_by_key(|root| root.canonicalize().unwrap_or_else(|_| root.clone()));

        let folders = roots.iter().map(|root| root.join("downloads")).collect();
        Self { folders, bytes_until_eviction: Mutex::default() }
    }
}

impl Cache {
    /// Every path at which the entry for a URL may be, the current one first.
    fn paths(&self, url: &str) -> impl Iterator<Item = PathBuf> {
        let names = [entry_name(url), legacy_name(url)];
        self.folders.iter().flat_map(move |folder| names.clone().map(|name| folder.join(name)))
    }

    pub(super) fn get(&self, url: &str) -> Option<Entry> {
        self.paths(url).find_map(|path| read_entry(&path, url))
    }

    pub(super) fn put(&self, entry: &Entry) -> io::Result<()> {
        let folder = self.folders.first().ok_or(io::ErrorKind::NotFound)?;
        write_entry(folder, &entry.header, &entry.body)?;
        // An older copy elsewhere must not come back once this one has been evicted.
        remove_ours(self.paths(&entry.header.url).skip(1));

        let mut remaining = lock(&self.bytes_until_eviction);
        *remaining = remaining.saturating_sub(entry.body.len() as u64);
        if *remaining == 0 {
            *remaining = EVICTION_INTERVAL;
            evict_oldest(&self.folders, CACHE_BYTES);
        }
        Ok(())
    }

    /// Makes an entry the last to be evicted.
    pub(super) fn touch(&self, url: &str) -> io::Result<()> {
        let path = self.paths(url).find(|path| is_ours(path)).ok_or(io::ErrorKind::NotFound)?;
        File::options().write(true).open(path)?.set_modified(SystemTime::now())
    }

    pub(super) fn remove(&self, url: &str) {
        remove_ours(self.paths(url));
    }
}

/// The system's usual folder for a user's caches.
fn system_folder() -> Option<PathBuf> {
    let folder = etcetera::base_strategy::choose_native_strategy().ok()?.cache_dir();
    folder.is_absolute().then_some(folder)
}

/// The folder that earlier versions chose, on every system.
fn legacy_folder() -> Option<PathBuf> {
    path_variable("XDG_CACHE_HOME")
        .or_else(|| path_variable("LOCALAPPDATA"))
        .or_else(|| Some(path_variable("HOME")?.join(".cache")))
}

/// A hash that is the same in every release.
pub(crate) fn sha256_hex(text: &str) -> String {
    digest(&SHA256, text.as_bytes()).as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

fn entry_name(url: &str) -> String {
    sha256_hex(url) + ENTRY_ENDING
}

/// The name that earlier versions gave an entry. It can differ between Rust releases.
fn legacy_name(url: &str) -> String {
    let mut hasher = DefaultHasher::new();
    url.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

fn is_legacy_name(name: &str) -> bool {
    name.len() == 16 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A file that has been read up to the end of its header.
struct EntryFile {
    header: Header,
    body: BufReader<File>,
    /// The body has the length that the header states.
    is_whole: bool,
}

impl EntryFile {
    fn open(path: &Path) -> Option<Self> {
        let (file, file_length) = open_file(path).ok()?;
        let mut reader = BufReader::new(file);
        let mut first_line = Vec::new();
        reader.by_ref().take(HEADER_BYTES).read_until(b'\n', &mut first_line).ok()?;

        let header: Header = serde_json::from_slice(&first_line).ok()?;
        let is_whole = file_length.checked_sub(first_line.len() as u64) == Some(header.length as u64);
        Some(Self { header, body: reader, is_whole })
    }
}

fn read_entry(path: &Path, url: &str) -> Option<Entry> {
    let mut file = EntryFile::open(path).filter(|file| file.is_whole && file.header.url == url)?;
    let mut body = Vec::new();
    body.try_reserve_exact(file.header.length).ok()?;
    file.body.read_to_end(&mut body).ok()?;
    Some(Entry { header: file.header, body: body.into() })
}

/// Whether the cache wrote this file: an entry, or one that was left half written.
fn is_ours(path: &Path) -> bool {
    let Some(name) = path.file_name().and_then(|name| name.to_str()) else { return false };
    if !path.symlink_metadata().is_ok_and(|metadata| metadata.is_file()) {
        return false;
    }
    let Some(file) = EntryFile::open(path) else { return false };

    if is_legacy_name(name) {
        file.is_whole
    } else {
        name.starts_with(&sha256_hex(&file.header.url)) && name.ends_with(ENTRY_ENDING)
    }
}

/// Writes an entry atomically. The temporary file is named so that it is evicted too, if the process ends first.
fn write_entry(folder: &Path, header: &Header, body: &[u8]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let prefix = sha256_hex(&header.url) + "-";
    let mut temporary = tempfile::Builder::new().prefix(&prefix).suffix(ENTRY_ENDING).tempfile_in(folder)?;

    let mut first_line = serde_json::to_vec(header)?;
    first_line.push(b'\n');
    temporary.write_all(&first_line)?;
    temporary.write_all(body)?;
    temporary.as_file().sync_data()?;

    temporary.persist(folder.join(entry_name(&header.url)))?;
    Ok(())
}

fn remove_ours(paths: impl Iterator<Item = PathBuf>) {
    for path in paths.filter(|path| is_ours(path)) {
        // Another process may have removed it first.
        fs::remove_file(path).ok();
    }
}

/// Removes the oldest entries until the rest fit the limit. Other files neither count nor are removed.
fn evict_oldest(folders: &[PathBuf], limit: u64) {
    let mut files = Vec::new();
    for file in folders.iter().flat_map(fs::read_dir).flatten().flatten() {
        let may_be_ours =
            file.file_name().to_str().is_some_and(|name| name.ends_with(ENTRY_ENDING) || is_legacy_name(name));
        if may_be_ours && let Ok(metadata) = file.metadata() {
            files.push((file.path(), metadata));
        }
    }
    // Usually everything fits, and no file has to be opened.
    if files.iter().map(|(_, metadata)| metadata.len()).fold(0, u64::saturating_add) <= limit {
        return;
    }

    files.retain(|(path, _)| is_ours(path));
    files.sort_by_key(|(_, metadata)| Reverse(metadata.modified().ok()));

    let mut total_bytes: u64 = 0;
    for (path, metadata) in files {
        total_bytes = total_bytes.saturating_add(metadata.len());
        if total_bytes > limit {
            // Another process may have removed it first.
            fs::remove_file(path).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use super::*;

    /// A file of about 1,000 bytes, as earlier versions wrote it.
    fn legacy_entry(url: &str) -> String {
        format!("{{\"url\":\"{url}\",\"etag\":\"1\",\"modified\":null,\"length\":900}}\n{}", "x".repeat(900))
    }

    fn write_dated(path: &Path, text: &str, seconds: u64) {
        let mut file = File::create(path).unwrap();
        file.write_all(text.as_bytes()).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
    }

    #[test]
    fn an_entry_is_named_by_the_sha_256_of_its_url() {
        assert_eq!(
            entry_name("http://scenes.invalid/a.png"),
            "4d2a50a0ce5286b10b8971c9223b2a3f8495b1557c513acca49ec69a46b644de.oxplay"
        );
    }

    #[test]
    fn eviction_takes_the_oldest_entries_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let foreign = [
            ("thesis.pdf".to_owned(), "x".repeat(5000)),
            ("0123456789abcdef".to_owned(), "x".repeat(5000)),
            ("fedcba9876543210".to_owned(), legacy_entry("a") + "and more"),
            (entry_name("b"), "not an entry".to_owned()),
            ("my copy.oxplay".to_owned(), legacy_entry("c")),
            (entry_name("d") + ".bak", legacy_entry("d")),
        ];
        for (name, text) in &foreign {
            write_dated(&folder.path().join(name), text, 1);
        }
        let ours = [
            (legacy_name("e"), "e"),
            (format!("{}-half{ENTRY_ENDING}", sha256_hex("f")), "f"),
            (entry_name("g"), "g"),
            (entry_name("h"), "h"),
            (entry_name("i"), "i"),
        ];
        for (index, (name, url)) in ours.iter().enumerate() {
            write_dated(&folder.path().join(name), &legacy_entry(url), 100 + index as u64);
        }

        evict_oldest(&[folder.path().to_owned()], 2000);

        assert_eq!(ours.map(|(name, _)| folder.path().join(name).exists()), [false, false, false, true, true]);
        for (name, text) in foreign {
            assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
        }
    }

    #[test]
    fn an_entry_that_is_cut_off_or_for_another_url_is_not_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("entry");
        fs::write(&path, legacy_entry("a")).unwrap();
        assert_eq!(read_entry(&path, "a").unwrap().body.len(), 900);
        assert!(read_entry(&path, "b").is_none());

        fs::write(&path, &legacy_entry("a")[..500]).unwrap();
        assert!(read_entry(&path, "a").is_none());
    }
}

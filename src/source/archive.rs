//! A ZIP archive as a folder in memory. An entry is unpacked when it is first read, and nothing is written to disk.

use std::{
    collections::{BTreeMap, HashMap},
    ffi::OsStr,
    io::{self, Cursor, Read},
    sync::{Arc, OnceLock},
};

use bytes::Bytes;
use zip::{ZipArchive, ZipReadOptions, result::ZipError};

use super::{Fetcher, Location, Source, Store, limits, location::fold_case};
use crate::scene::{Code, Diagnostic, SourceLocation, quoted};

/// Why an archive is refused as a whole.
#[derive(Debug, thiserror::Error)]
enum ArchiveError {
    #[error("the ZIP archive is damaged or cut off ({0})")]
    Damaged(#[from] ZipError),
    #[error("the archive has the entry {0}, whose name leads out of its folder")]
    Escapes(String),
    #[error("the archive has more than {} entries", limits::ARCHIVE_ENTRIES)]
    TooMany,
    #[error("the archive would expand to {} MiB, which is beyond the limit of {} MiB for its size", .size >> 20, .limit >> 20)]
    TooLarge { size: u64, limit: u64 },
}

impl ArchiveError {
    fn code(&self) -> Code {
        match self {
            Self::Damaged(_) | Self::Escapes(_) => Code::BadArchive,
            Self::TooMany | Self::TooLarge { .. } => Code::Limit,
        }
    }
}

struct Entry {
    zip: ZipArchive<Cursor<Bytes>>,
    index: usize,
    /// As the archive states it. An entry that unpacks to more is refused.
    size: u64,
    content: OnceLock<Bytes>,
}

/// Paths in this store start with the archive's own name, so that messages say where a file is.
pub(crate) struct Archive {
    /// The archive's name and a slash.
    prefix: String,
    entries: BTreeMap<String, Entry>,
    /// The paths of the entries, by their lower case.
    by_folded_path: HashMap<String, String>,
    /// The sum of the entries' sizes, and the most that it may be.
    size: u64,
    size_limit: u64,
    public: bool,
}

pub(crate) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// Whether the bytes are a whole ZIP archive with such an entry. `is_wanted` is given names in lower case.
pub(crate) fn has_entry(bytes: &[u8], is_wanted: impl Fn(&[u8]) -> bool) -> bool {
    let has_wanted = |zip: ZipArchive<_>| zip.file_names_raw().any(|name| is_wanted(&name.to_ascii_lowercase()));
    is_zip(bytes) && ZipArchive::new(Cursor::new(bytes)).is_ok_and(has_wanted)
}

impl Archive {
    /// Reads an archive's list of entries, and refuses it if their names or sizes break the rules.
    pub(crate) fn open(source: &Source, fetcher: &Fetcher) -> Result<Self, Diagnostic> {
        let name = source.name.rsplit(['/', '\\']).next().unwrap_or_default();
        let size_limit = limits::ARCHIVE_BYTES + limits::ARCHIVE_PER_BYTE * source.bytes.len() as u64;
        let mut archive = Self {
            prefix: format!("{name}/"),
            entries: BTreeMap::new(),
            by_folded_path: HashMap::new(),
            size: 0,
            size_limit: size_limit.min(limits::FILE_BYTES),
            public: source.location.is_public(),
        };
        archive.mount("", source, fetcher)?;
        Ok(archive)
    }

    /// Adds the entries of an archive that is itself the entry at `path`, as a folder without that path's extension.
    pub(crate) fn open_inner(&mut self, path: &str, fetcher: &Fetcher) -> Result<(), Diagnostic> {
        let name = format!("{}{path}", self.prefix);
        let bytes = self.read(&name).map_err(|error| SourceLocation::file(&name).error(Code::BadArchive, error))?;
        self.entries.remove(&name);

        let stem = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
        let source = Source { location: Location::File(name.clone().into()), name, bytes };
        self.mount(&format!("{stem}/"), &source, fetcher)
    }

    fn mount(&mut self, folder: &str, source: &Source, fetcher: &Fetcher) -> Result<(), Diagnostic> {
        let file = || SourceLocation::file(&source.name);
        let size_before = self.size;
        self.add_entries(folder, source.bytes.clone()).map_err(|error| file().error(error.code(), error))?;

        let added = usize::try_from(self.size - size_before).unwrap_or(usize::MAX);
        fetcher.spend(added).map_err(|error| file().error(Code::Limit, error))
    }

    fn add_entries(&mut self, folder: &str, bytes: Bytes) -> Result<(), ArchiveError> {
        let zip = ZipArchive::new(Cursor::new(bytes))?;
        if self.entries.len() + zip.len() > limits::ARCHIVE_ENTRIES {
            return Err(ArchiveError::TooMany);
        }

        let metadata = zip.metadata();
        for index in 0..zip.len() {
            let entry = metadata.entry(index)?;
            // Many programs write UTF-8 without setting the flag that says so.
            let name = match str::from_utf8(entry.name_raw()) {
                Ok(name) => name.replace('\\', "/"),
                Err(_) => entry.name()?.replace('\\', "/"),
            };
            let segments: Vec<&str> = name.split('/').filter(|segment| !matches!(*segment, "" | ".")).collect();
            if segments.contains(&"..") {
                return Err(ArchiveError::Escapes(quoted(&name)));
            }
            if name.ends_with('/') {
                continue;
            }

            let path = format!("{}{folder}{}", self.prefix, segments.join("/"));
            self.size = self.size.saturating_add(entry.size());
            self.by_folded_path.entry(fold_case(OsStr::new(&path))).or_insert_with(|| path.clone());
            self.entries.insert(path, Entry { zip: zip.clone(), index, size: entry.size(), content: OnceLock::new() });
        }

        if self.size > self.size_limit {
            return Err(ArchiveError::TooLarge { size: self.size, limit: self.size_limit });
        }
        Ok(())
    }

    /// The paths of the files from the archive's root, sorted.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(|path| &path[self.prefix.len()..])
    }

    /// The path of the file that comes first in the archive.
    pub(crate) fn first_path(&self) -> Option<&str> {
        self.paths().zip(self.entries.values()).min_by_key(|(_, entry)| entry.index).map(|(path, _)| path)
    }

    /// The location of the file at a path from the archive's root, in any letter case.
    pub(crate) fn locate(self: &Arc<Self>, path: &str) -> Location {
        let path = format!("{}{}", self.prefix, path.trim_start_matches('/'));
        Location::Stored(self.clone(), self.respell(&path).unwrap_or(path))
    }
}

impl Entry {
    fn unpack(&self) -> io::Result<Bytes> {
        let mut zip = self.zip.clone();
        if zip.metadata().entry(self.index)?.encrypted() {
            return Err(io::Error::other("it is protected by a password"));
        }

        let mut bytes = Vec::new();
        let damaged = |cause: io::Error| io::Error::other(format!("it is damaged ({cause})"));
        // The checksum would stop nearly every input that a fuzzer makes.
        let options = ZipReadOptions::new().ignore_crc32(cfg!(fuzzing));
        zip.by_index_with_options(self.index, options)?.take(self.size + 1).read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() as u64 > self.size {
            return Err(io::Error::other("it expands to more than the archive states"));
        }
        Ok(bytes.into())
    }
}

impl Store for Archive {
    fn read(&self, path: &str) -> io::Result<Bytes> {
        let entry = self.entries.get(path).ok_or(io::ErrorKind::NotFound)?;
        if let Some(content) = entry.content.get() {
            return Ok(content.clone());
        }
        let content = entry.unpack()?;
        Ok(entry.content.get_or_init(|| content).clone())
    }

    fn respell(&self, path: &str) -> Option<String> {
        if self.entries.contains_key(path) {
            None
        } else {
            self.by_folded_path.get(&fold_case(OsStr::new(path))).cloned()
        }
    }

    fn is_public(&self) -> bool {
        self.public
    }
}

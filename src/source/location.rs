//! Where a file is, and where a reference in it leads.

use std::{
    ffi::OsStr,
    fmt, io,
    path::{Component, Path, PathBuf},
    sync::Arc,
};

use bytes::Bytes;
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;
use url::Url;

use super::{Remote, SourceError, http::is_http};

/// A virtual file system: the built-in demos, a Bevy asset source, or the files that an OXB embeds.
pub(crate) trait Store: Send + Sync {
    /// Reads the file at this path, which has forward slashes.
    fn read(&self, path: &str) -> io::Result<Bytes>;

    /// The path of a file that differs from this one only in letter case, if there is none at the path itself.
    fn respell(&self, _path: &str) -> Option<String> {
        None
    }

    /// Whether the files came from a public host.
    fn is_public(&self) -> bool {
        false
    }
}

#[derive(Clone)]
pub(crate) enum Location {
    File(PathBuf),
    Remote(Remote),
    /// A path in a store.
    Stored(Arc<dyn Store>, String),
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Remote(remote) => remote.url.fmt(f),
            Self::Stored(_, path) => path.fmt(f),
        }
    }
}

impl Location {
    /// Interprets a command-line argument: a URL if it looks like one, else a path.
    pub(crate) fn from_user(argument: &Path) -> Self {
        match argument.to_str().and_then(|text| Url::parse(text).ok()) {
            Some(url) if is_http(&url) => Self::Remote(Remote { url, public: false }),
            Some(url) if url.scheme() == "file" && !argument.exists() => {
                Self::File(url.to_file_path().unwrap_or_else(|()| argument.into()))
            }
            _ => Self::File(argument.into()),
        }
    }

    pub(crate) fn is_remote(&self) -> bool {
        matches!(self, Self::Remote(_))
    }

    /// Whether the file came from a public host, and so may refer only to public hosts.
    pub(crate) fn is_public(&self) -> bool {
        match self {
            Self::File(_) => false,
            Self::Remote(remote) => remote.public,
            Self::Stored(store, _) => store.is_public(),
        }
    }

    /// Whether both are one file, by whatever path.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::File(one), Self::File(other)) => one.canonicalize().ok() == other.canonicalize().ok(),
            _ => self.to_string() == other.to_string(),
        }
    }

    /// The file's name without its extension.
    pub(crate) fn stem(&self) -> String {
        let path = match self {
            Self::Remote(remote) => percent_decode(remote.url.path()),
            Self::File(_) | Self::Stored(..) => self.to_string(),
        };
        Path::new(&path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Resolves a reference in this file. Only a local file may refer to local files.
    pub(crate) fn join(&self, reference: &str) -> Result<Self, SourceError> {
        // A single letter before the colon is a Windows drive, not a scheme.
        match Url::parse(reference) {
            Ok(url) if url.scheme().len() > 1 => self.join_url(url, reference),
            _ => self.join_path(reference),
        }
    }

    /// Resolves a reference that has a scheme. `written` is its text before it was parsed.
    fn join_url(&self, url: Url, written: &str) -> Result<Self, SourceError> {
        if is_http(&url) {
            return Ok(Self::Remote(Remote { url, public: self.is_public() }));
        }
        let is_file_url = url.scheme() == "file";
        let unsupported = SourceError::Scheme(url.scheme().to_owned());
        let Self::File(base) = self else {
            return Err(if is_file_url { SourceError::NotLocal } else { unsupported });
        };

        if is_file_url {
            if let Ok(path) = url.to_file_path()
                && path.exists()
            {
                return Ok(Self::File(path));
            }
            // `file:name.png` and `file://name.png` are not valid URLs for a relative path, but people write them.
            let (_scheme, rest) = written.split_once(':').unwrap_or_default();
            return Ok(Self::File(find_file(base, rest.trim_start_matches("//"))));
        }

        // A file's name may have a colon in it.
        let path = find_file(base, written);
        if path.exists() { Ok(Self::File(path)) } else { Err(unsupported) }
    }

    fn join_path(&self, reference: &str) -> Result<Self, SourceError> {
        match self {
            Self::File(base) => Ok(Self::File(find_file(base, reference))),
            Self::Remote(base) => {
                let url = base.url.join(reference).map_err(SourceError::BadUrl)?;
                if !is_http(&url) {
                    return Err(SourceError::NotLocal);
                }
                Ok(Self::Remote(Remote { url, public: base.public }))
            }
            Self::Stored(store, base) => {
                let reference = percent_decode(reference).replace('\\', "/");
                let path = join_stored(base, &reference);
                Ok(Self::Stored(store.clone(), store.respell(&path).unwrap_or(path)))
            }
        }
    }
}

fn percent_decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// Joins paths in a store, resolving `.` and `..`. A `..` that leads above the root is kept.
fn join_stored(base: &str, reference: &str) -> String {
    let mut segments: Vec<&str> = Vec::new();
    if !reference.starts_with('/') {
        segments.extend(base.split('/'));
        segments.pop();
    }
    for segment in reference.split('/') {
        match segment {
            "" | "." => {}
            ".." if segments.last().is_some_and(|&last| last != "..") => {
                segments.pop();
            }
            _ => segments.push(segment),
        }
    }
    segments.join("/")
}

/// The file that `reference` names, relative to the file `base`. If there is none, the path to report as missing.
///
/// Exporters write references in many ways, so several spellings are tried, the most literal first.
fn find_file(base: &Path, reference: &str) -> PathBuf {
    let folder = base.parent().unwrap_or(Path::new(""));
    let slashed = reference.replace('\\', "/");
    let decoded = percent_decode(&slashed);
    let without_query = percent_decode(slashed.split(['?', '#']).next().unwrap_or_default());
    let candidates = [reference, &slashed, &decoded, &without_query, slashed.trim()].map(|path| folder.join(path));

    if let Some(exact) = candidates.iter().find(|path| path.exists()) {
        return exact.clone();
    }
    let inexact = candidates.iter().find_map(|path| find_ignoring_case(path));
    inexact.unwrap_or_else(|| folder.join(decoded))
}

/// Finds a path whose letter case or Unicode normalisation differs from the file system's.
fn find_ignoring_case(path: &Path) -> Option<PathBuf> {
    let mut found = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) if !found.join(name).exists() => {
                let folder = if found.as_os_str().is_empty() { Path::new(".") } else { &found };
                let wanted = fold_case(name);
                let names = folder.read_dir().ok()?.flatten().map(|entry| entry.file_name());
                let first_match = names.filter(|other| fold_case(other) == wanted).min()?;
                found.push(first_match);
            }
            other => found.push(other),
        }
    }
    Some(found)
}

pub(super) fn fold_case(name: &OsStr) -> String {
    name.to_string_lossy().nfd().flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_resolve_however_they_are_spelled() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("Art/a [1] é.png");
        std::fs::create_dir(file.parent().unwrap()).unwrap();
        std::fs::write(&file, "x").unwrap();
        let scene = Location::File(folder.path().join("scene.oxf"));
        let absolute = file.to_str().unwrap();
        let url = Url::from_file_path(&file).unwrap();
        for reference in [
            "Art/a [1] é.png",
            "./Art/a%20%5B1%5D%20%C3%A9.png",
            "Art\\a [1] é.png",
            "art/A [1] É.PNG",
            "Art/a [1] e\u{301}.png",
            "Art/a [1] é.png?v=2",
            "file:Art/a [1] é.png",
            absolute,
            url.as_str(),
        ] {
            let Ok(Location::File(found)) = scene.join(reference) else { panic!("{reference}") };
            assert_eq!(found.canonicalize().ok(), file.canonicalize().ok(), "{reference}");
        }
    }

    #[test]
    fn a_remote_scene_reaches_no_local_file() {
        let scene = Location::from_user(Path::new("https://example.com/a/scene.oxf"));
        assert!(matches!(scene.join("file:///etc/passwd"), Err(SourceError::NotLocal)));
        assert_eq!(scene.join("/etc/passwd").unwrap().to_string(), "https://example.com/etc/passwd");
    }
}

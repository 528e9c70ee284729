//! Where a file is, and where a reference in it leads.

use std::{
    fmt,
    path::{Component, Path, PathBuf},
    sync::Arc,
};

use bytes::Bytes;
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;
use url::Url;

use super::{Remote, SourceError};

/// Files that are not simply on disk: the built-in demos, or a Bevy asset source.
pub(crate) trait Store: Send + Sync {
    /// The file at this path, which has forward slashes.
    fn read(&self, path: &str) -> std::io::Result<Bytes>;

    /// Whether the files came from a public host.
    fn is_public(&self) -> bool {
        false
    }
}

#[derive(Clone)]
pub(crate) enum Location {
    File(PathBuf),
    Remote(Remote),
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
    /// What a person means by this argument: an address if it looks like one, else a path.
    pub(crate) fn from_user(argument: &Path) -> Self {
        match argument.to_str().and_then(|text| Url::parse(text).ok()) {
            Some(url) if matches!(url.scheme(), "http" | "https") => Self::Remote(Remote { url, public: false }),
            Some(url) if url.scheme() == "file" && !argument.exists() => {
                Self::File(url.to_file_path().unwrap_or_else(|()| argument.into()))
            }
            _ => Self::File(argument.into()),
        }
    }

    pub(crate) fn is_remote(&self) -> bool {
        matches!(self, Self::Remote(_))
    }

    /// Whether it came from a public host, and so may lead only to others.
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

    /// The last part of the path, without its extension.
    pub(crate) fn stem(&self) -> String {
        let path = match self {
            Self::Remote(Remote { url, .. }) => percent_decode_str(url.path()).decode_utf8_lossy().into_owned(),
            other => other.to_string(),
        };
        Path::new(&path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Where a reference in this file leads.
    pub(crate) fn join(&self, reference: &str) -> Result<Self, SourceError> {
        // A single letter before the colon is a Windows drive.
        let url = Url::parse(reference).ok().filter(|url| url.scheme().len() > 1);
        match (self, url) {
            (_, Some(url)) if matches!(url.scheme(), "http" | "https") => {
                Ok(Self::Remote(Remote { url, public: self.is_public() }))
            }
            (Self::Remote(base), None) => match base.url.join(reference).map_err(SourceError::Address)? {
                url if matches!(url.scheme(), "http" | "https") => {
                    Ok(Self::Remote(Remote { url, public: base.public }))
                }
                _ => Err(SourceError::NotLocal),
            },
            (Self::Remote(_) | Self::Stored(..), Some(url)) if url.scheme() == "file" => Err(SourceError::NotLocal),
            (Self::File(base), Some(url)) if url.scheme() == "file" => {
                // `file:name.png` and `file://name.png` are not addresses, but people write them.
                let written = reference.trim_start()["file:".len()..].trim_start_matches("//");
                let strict = url.to_file_path().ok().filter(|path| path.exists());
                Ok(Self::File(strict.unwrap_or_else(|| find_file(base, written))))
            }
            (Self::File(base), url) => match (find_file(base, reference), url) {
                (path, Some(url)) if !path.exists() => Err(SourceError::Scheme(url.scheme().to_owned())),
                (path, _) => Ok(Self::File(path)),
            },
            (Self::Stored(store, base), None) => {
                let reference = percent_decode_str(reference).decode_utf8_lossy().replace('\\', "/");
                Ok(Self::Stored(store.clone(), join_stored(base, &reference)))
            }
            (_, Some(url)) => Err(SourceError::Scheme(url.scheme().to_owned())),
        }
    }
}

fn join_stored(base: &str, reference: &str) -> String {
    let mut parts: Vec<&str> = if reference.starts_with('/') { Vec::new() } else { base.split('/').collect() };
    parts.pop();
    for part in reference.split('/').filter(|part| !matches!(*part, "" | ".")) {
        if part == ".." && parts.last().is_some_and(|last| *last != "..") {
            parts.pop();
        } else {
            parts.push(part);
        }
    }
    parts.join("/")
}

/// The file that `reference` names from beside `base`. If there is none, the path to report as missing.
fn find_file(base: &Path, reference: &str) -> PathBuf {
    let folder = base.parent().unwrap_or(Path::new(""));
    let slashed = reference.replace('\\', "/");
    let unescape = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let without_query = slashed.split(['?', '#']).next().unwrap_or_default();
    let spellings = [reference, &slashed, &unescape(&slashed), &unescape(without_query), slashed.trim()];
    let paths = spellings.map(|spelling| folder.join(spelling));
    let exact = paths.iter().find(|path| path.exists()).cloned();
    exact.or_else(|| paths.iter().find_map(|path| respell(path))).unwrap_or_else(|| paths[2].clone())
}

/// Finds a path whose letter case, or way of composing accents, differs from the file system's.
fn respell(path: &Path) -> Option<PathBuf> {
    let fold = |name: &std::ffi::OsStr| name.to_string_lossy().nfd().flat_map(char::to_lowercase).collect::<String>();
    let mut found = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) if !found.join(name).exists() => {
                let folder = if found.as_os_str().is_empty() { Path::new(".") } else { &found };
                let wanted = fold(name);
                let names = folder.read_dir().ok()?.flatten().map(|entry| entry.file_name());
                found.push(names.filter(|other| fold(other) == wanted).min()?);
            }
            other => found.push(other),
        }
    }
    Some(found)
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
        let (absolute, address) = (file.to_str().unwrap(), Url::from_file_path(&file).unwrap());
        for reference in [
            "Art/a [1] é.png",
            "./Art/a%20%5B1%5D%20%C3%A9.png",
            "Art\\a [1] é.png",
            "art/A [1] É.PNG",
            "Art/a [1] e\u{301}.png",
            "Art/a [1] é.png?v=2",
            "file:Art/a [1] é.png",
            absolute,
            address.as_str(),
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

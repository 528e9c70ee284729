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

use super::{Remote, SourceError, Volume, http::is_http};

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

/// Whether a reference may lead to a Windows network share on another host than its own file's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shares {
    Refused,
    Allowed,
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
    ///
    /// This never uses the network, so it refuses other hosts' shares. `Fetcher::locate` may allow them.
    pub(crate) fn join(&self, reference: &str) -> Result<Self, SourceError> {
        self.join_with(reference, Shares::Refused)
    }

    pub(super) fn join_with(&self, reference: &str, shares: Shares) -> Result<Self, SourceError> {
        // A single letter before the colon is a Windows drive, not a scheme.
        match Url::parse(reference) {
            Ok(url) if url.scheme().len() > 1 => self.join_url(url, reference, shares),
            _ => self.join_path(reference, shares),
        }
    }

    /// Resolves a reference that has a scheme. `written` is its text before it was parsed.
    fn join_url(&self, url: Url, written: &str, shares: Shares) -> Result<Self, SourceError> {
        if is_http(&url) {
            return Ok(Self::Remote(Remote { url, public: self.is_public() }));
        }
        let is_file_url = url.scheme() == "file";
        let unsupported = SourceError::Scheme(url.scheme().to_owned());
        let Self::File(base) = self else {
            return Err(if is_file_url { SourceError::NotLocal } else { unsupported });
        };

        if is_file_url {
            return find_file_url(base, &url, written, shares).map(Self::File);
        }

        // A file's name may have a colon in it.
        let path = find_file(base, written, shares).ok().filter(|path| path.exists());
        path.map(Self::File).ok_or(unsupported)
    }

    fn join_path(&self, reference: &str, shares: Shares) -> Result<Self, SourceError> {
        match self {
            Self::File(base) => find_file(base, reference, shares).map(Self::File),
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
fn find_file(base: &Path, reference: &str, shares: Shares) -> Result<PathBuf, SourceError> {
    let folder = base.parent().unwrap_or(Path::new(""));
    let slashed = reference.replace('\\', "/");
    let decoded = percent_decode(&slashed);
    let without_query = percent_decode(slashed.split(['?', '#']).next().unwrap_or_default());
    let spellings = [reference, &slashed, &decoded, &without_query, slashed.trim()];
    let candidates: Vec<PathBuf> =
        spellings.iter().flat_map(|path| reachable(folder.join(path), base, shares)).collect();

    if let Some(exact) = candidates.iter().find(|path| path.exists()) {
        return Ok(exact.clone());
    }
    if let Some(inexact) = candidates.iter().find_map(|path| find_ignoring_case(path)) {
        return Ok(inexact);
    }
    // If the reference as written may not be followed, that is the cause to report.
    reachable(folder.join(reference), base, shares)?;
    reachable(folder.join(decoded), base, shares)
}

/// As [`find_file`], for a `file:` URL. `written` is its text before it was parsed.
fn find_file_url(base: &Path, url: &Url, written: &str, shares: Shares) -> Result<PathBuf, SourceError> {
    let absolute = url.to_file_path().map(|path| reachable(path, base, shares));
    if let Ok(Ok(path)) = &absolute
        && path.exists()
    {
        return Ok(path.clone());
    }

    // `file:name.png` and `file://name.png` are not valid URLs for a relative path, but people write them.
    let (_scheme, rest) = written.split_once(':').unwrap_or_default();
    let relative = find_file(base, rest.trim_start_matches("//"), shares)?;
    match absolute {
        Ok(Err(refusal)) if !relative.exists() => Err(refusal),
        Ok(_) | Err(()) => Ok(relative),
    }
}

/// The path, if the file `base` may refer to it. A file on a network share is remote, so it may not read local files.
fn reachable(path: PathBuf, base: &Path, shares: Shares) -> Result<PathBuf, SourceError> {
    let own_volume = Volume::of(base);
    match Volume::of(&path) {
        Volume::Device => Err(SourceError::Irregular),
        volume if volume == own_volume => Ok(path),
        Volume::Share(_) if shares == Shares::Allowed => Ok(path),
        Volume::Share(_) => Err(SourceError::Share),
        Volume::Local if own_volume == Volume::Device => Ok(path),
        Volume::Local => Err(SourceError::NotLocal),
    }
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

    #[cfg(windows)]
    #[test]
    fn a_file_on_a_share_reaches_its_own_host_and_no_local_file() {
        let base = Path::new(r"\\nas.invalid\art\scene.oxf");
        let reach = |path: &str, shares| reachable(path.into(), base, shares);
        assert!(reach(r"\\?\UNC\NAS.invalid\more\a.png", Shares::Refused).is_ok());
        assert!(reach("//other.invalid/art/a.png", Shares::Allowed).is_ok());
        assert!(matches!(reach("//other.invalid/art/a.png", Shares::Refused), Err(SourceError::Share)));
        assert!(matches!(reach(r"C:\a.png", Shares::Allowed), Err(SourceError::NotLocal)));
    }

    #[test]
    fn a_remote_scene_reaches_no_local_file() {
        let scene = Location::from_user(Path::new("https://example.com/a/scene.oxf"));
        assert!(matches!(scene.join("file:///etc/passwd"), Err(SourceError::NotLocal)));
        assert_eq!(scene.join("/etc/passwd").unwrap().to_string(), "https://example.com/etc/passwd");
    }
}

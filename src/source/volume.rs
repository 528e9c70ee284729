//! Tells where a path leads on Windows, from its text alone: asking a network host would send it the user's login.

use std::path::{self, Path};

/// What a path leads to. On other systems than Windows it is always `Local`.
#[derive(Debug, PartialEq)]
pub(super) enum Volume {
    Local,
    /// A network share, with its host in lower case.
    Share(String),
    /// A reserved name such as `NUL` or `COM1`, a pipe, or anything else in the device namespace.
    Device,
}

impl Volume {
    pub(super) fn of(path: &Path) -> Self {
        if !cfg!(windows) {
            return Self::Local;
        }
        // Opening a file passes this prefix straight to the kernel, but `absolute` takes it for a folder.
        if path.to_string_lossy().replace('/', r"\").starts_with(r"\??\") {
            return Self::Device;
        }
        // This resolves slashes, `..` and reserved names as opening the file would, without touching it.
        let absolute = path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Self::of_absolute(&absolute.to_string_lossy())
    }

    fn of_absolute(path: &str) -> Self {
        let path = path.to_lowercase();
        let Some(after_slashes) = path.strip_prefix(r"\\") else { return Self::Local };
        let is_drive = |name: &str| matches!(name.as_bytes(), [b'a'..=b'z', b':']) || name.starts_with("volume{");

        let parts: Vec<&str> = after_slashes.split('\\').collect();
        match parts[..] {
            ["?" | ".", "unc", host, ..] => Self::Share(host.to_owned()),
            ["?" | ".", drive, _, ..] if is_drive(drive) => Self::Local,
            ["?" | ".", ..] | [] => Self::Device,
            [host, ..] => Self::Share(host.to_owned()),
        }
    }
}

/// A path without the `\\?\` that `canonicalize` gives it on Windows.
pub(super) fn without_verbatim_prefix(path: &str) -> String {
    match path.strip_prefix(r"\\?\UNC\") {
        Some(share) => format!(r"\\{share}"),
        None => path.trim_start_matches(r"\\?\").to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absolute_paths_are_told_apart() {
        for path in [r"C:\a", r"\\?\C:\a", r"\\.\c:\", r"\\?\Volume{1}\a"] {
            assert_eq!(Volume::of_absolute(path), Volume::Local, "{path}");
        }
        for path in [r"\\NAS\art\a", r"\\nas", r"\\?\UNC\nas\art", r"\\.\unc\Nas\art"] {
            assert_eq!(Volume::of_absolute(path), Volume::Share("nas".into()), "{path}");
        }
        for path in [r"\\.\NUL", r"\\.\C:", r"\\.\pipe\a", r"\\?\GLOBALROOT\Device\Mup\nas\art"] {
            assert_eq!(Volume::of_absolute(path), Volume::Device, "{path}");
        }
    }

    #[test]
    fn the_verbatim_prefix_is_removed() {
        let plain = [r"\\?\D:\a", r"\\?\UNC\nas\art", "/a"].map(without_verbatim_prefix);
        assert_eq!(plain, [r"D:\a", r"\\nas\art", "/a"]);
    }
}

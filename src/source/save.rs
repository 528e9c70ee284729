//! Writes files whole or not at all.

use std::{
    io::{self, Write},
    path::Path,
};

use tempfile::NamedTempFile;

pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn beside(file: &Path, parts: &[&[u8]]) -> io::Result<NamedTempFile> {
    std::fs::create_dir_all(folder_of(file))?;
    let mut partial = tempfile::Builder::new().make_in(folder_of(file), |path| std::fs::File::create_new(path))?;
    parts.iter().try_for_each(|part| partial.write_all(part))?;
    partial.as_file().sync_data().map(|()| partial)
}

/// Puts the parts, one after the other, in the place of any old file. A link is written through.
pub(crate) fn replace(file: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let old = file.metadata().ok();
    // A pipe or a device cannot be replaced.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return std::fs::write(file, parts.concat());
    }
    let file = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let partial = beside(&file, parts)?;
    old.map_or(Ok(()), |old| partial.as_file().set_permissions(old.permissions()))?;
    partial.persist(file).map(drop).map_err(|failure| failure.error)
}

/// Fails if there is anything by that name.
pub(crate) fn create(file: &Path, bytes: &[u8]) -> io::Result<()> {
    beside(file, &[bytes])?.persist_noclobber(file).map(drop).map_err(|failure| failure.error)
}

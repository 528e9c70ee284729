//! Writes files atomically: whole or not at all.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use tempfile::NamedTempFile;

/// A file's parent, which is `.` for a bare name.
pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writes a temporary file in the folder of `file`, so that renaming it is atomic.
fn write_temporary(file: &Path, parts: &[&[u8]]) -> io::Result<NamedTempFile> {
    let folder = folder_of(file);
    fs::create_dir_all(folder)?;

    // `create_new` gives the usual permissions, where tempfile's own are for the owner only.
    let mut temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    for part in parts {
        temporary.write_all(part)?;
    }
    temporary.as_file().sync_data()?;
    Ok(temporary)
}

/// Writes the parts one after the other, replacing any old file. A symbolic link is written through.
pub(crate) fn replace(file: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let old_metadata = file.metadata().ok();
    // A pipe or a device cannot be replaced.
    if old_metadata.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(file, parts.concat());
    }

    let target = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let temporary = write_temporary(&target, parts)?;
    if let Some(old) = old_metadata {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    temporary.persist(target)?;
    Ok(())
}

/// Writes a new file. Fails if there is anything by that name.
pub(crate) fn create(file: &Path, bytes: &[u8]) -> io::Result<()> {
    write_temporary(file, &[bytes])?.persist_noclobber(file)?;
    Ok(())
}

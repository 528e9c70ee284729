//! Writes files atomically: whole or not at all.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Component, Path, PathBuf},
};

use tempfile::NamedTempFile;

/// A file's parent, which is `.` for a bare name.
pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The path by which the file `from` refers to `file`, with forward slashes. It is absolute only across drives.
pub(crate) fn relative_path(file: &Path, from: &Path) -> String {
    let file = resolve(folder_of(file)).join(file.file_name().unwrap_or_default());
    let folder = resolve(folder_of(from));
    let common = file.iter().zip(&folder).take_while(|(a, b)| a == b).count();
    if common == 0 {
        return file.to_string_lossy().replace('\\', "/");
    }

    let up = folder.iter().skip(common).map(|_| "..".into());
    let down = file.iter().skip(common).map(|part| part.to_string_lossy());
    up.chain(down).collect::<Vec<_>>().join("/")
}

/// An absolute path without `..`, and with symbolic links resolved as far as the path exists.
pub(crate) fn resolve(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_default().components() {
        if component == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(component);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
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

/// Writes a new file beside `file`, with its permissions and under the first free name `STEM.LABEL-N.EXTENSION`.
pub(crate) fn create_beside(file: &Path, label: &str, bytes: &[u8]) -> io::Result<PathBuf> {
    let mut temporary = write_temporary(file, &[bytes])?;
    temporary.as_file().set_permissions(file.metadata()?.permissions())?;

    let mut number = 1_u64;
    loop {
        let mut path = file.with_extension(format!("{label}-{number}"));
        path.add_extension(file.extension().unwrap_or_default());
        match temporary.persist_noclobber(&path) {
            Ok(_) => return Ok(path),
            Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => temporary = failure.file,
            Err(failure) => return Err(failure.error),
        }
        number += 1;
    }
}

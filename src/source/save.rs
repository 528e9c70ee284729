//! Writes files atomically: whole or not at all.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Component, Path, PathBuf},
};

use tempfile::{NamedTempFile, TempPath};

use super::volume::{Volume, without_verbatim_prefix};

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
        return without_verbatim_prefix(&file.to_string_lossy()).replace('\\', "/");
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

/// A path that tempfile can use on Windows even beyond 260 characters. Its folder must exist.
fn long_form(file: &Path) -> PathBuf {
    if cfg!(windows)
        && let Some(name) = file.file_name()
        && let Ok(folder) = folder_of(file).canonicalize()
    {
        return folder.join(name);
    }
    file.to_owned()
}

/// Writes a temporary file in the folder of `file`, so that renaming it is atomic.
fn write_temporary(file: &Path, parts: &[&[u8]]) -> io::Result<NamedTempFile> {
    if Volume::of(file) == Volume::Device {
        return Err(io::Error::new(io::ErrorKind::InvalidFilename, "Windows reserves that name for a device"));
    }
    fs::create_dir_all(folder_of(file))?;

    // `create_new` gives the usual permissions, where tempfile's own are for the owner only.
    let mut temporary = tempfile::Builder::new().make_in(folder_of(&long_form(file)), |path| File::create_new(path))?;
    for part in parts {
        temporary.write_all(part)?;
    }
    temporary.as_file().sync_data()?;
    Ok(temporary)
}

/// Writes the parts one after the other, replacing any old file. A symbolic link is written through.
pub(crate) fn replace(file: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let old_metadata = file.metadata().ok();
    // A pipe or a device cannot be replaced. `NUL` is meant as a device, and `nul.png` is not.
    let is_windows_device = file.extension().is_none() && Volume::of(file) == Volume::Device;
    if is_windows_device || old_metadata.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(file, parts.concat());
    }

    let target = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let temporary = write_temporary(&target, parts)?;
    if let Some(old) = old_metadata {
        temporary.as_file().set_permissions(old.permissions())?;
    }

    // Unlike tempfile's `persist`, this can replace an open file on Windows, if all who have it open allow that.
    let mut temporary = temporary.into_temp_path();
    match fs::rename(&temporary, &target) {
        Ok(()) => {
            temporary.disable_cleanup(true);
            Ok(())
        }
        Err(error) if is_held_open(&error) => overwrite(&target, temporary),
        Err(error) => Err(error),
    }
}

/// Whether Windows may have refused a rename because a program has the file open.
fn is_held_open(error: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && matches!(error.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION))
}

/// Copies the new content into the old file. That is not atomic, so the temporary file stays if it fails half-way.
fn overwrite(target: &Path, mut temporary: TempPath) -> io::Result<()> {
    let mut new = File::open(&temporary)?;
    let mut old = File::options().write(true).open(target)?;

    let copied = io::copy(&mut new, &mut old).and_then(|length| old.set_len(length)).and_then(|()| old.sync_data());
    copied.map_err(|error| {
        temporary.disable_cleanup(true);
        io::Error::new(error.kind(), format!("{error}; the new content is in {}", temporary.display()))
    })
}

/// Writes a new file. Fails if there is anything by that name.
pub(crate) fn create(file: &Path, bytes: &[u8]) -> io::Result<()> {
    write_temporary(file, &[bytes])?.persist_noclobber(long_form(file))?;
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
        match temporary.persist_noclobber(long_form(&path)) {
            Ok(_) => return Ok(path),
            Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => temporary = failure.file,
            Err(failure) => return Err(failure.error),
        }
        number += 1;
    }
}

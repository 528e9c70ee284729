//! The shader cache's folder. Whatever goes wrong with it is a miss.

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use crate::source::{cache::sha256_hex, open_file};

const ENDING: &str = ".oxplay.wgsl";
/// Beyond this many files, the oldest are deleted. One has some tens of kilobytes.
const MAX_FILES: usize = 512;
const MAX_FILE_BYTES: u64 = 4 << 20;

pub(super) struct ShaderFiles {
    folder: PathBuf,
}

/// The first line of a file. It ties the source to its key.
fn checksum_line(key: &str, source: &str) -> String {
    format!("// {}\n", sha256_hex(&[key, source].concat()))
}

impl ShaderFiles {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join([key, ENDING].concat())
    }

    pub(super) fn read(&self, key: &str) -> Option<String> {
        let (file, _) = open_file(&self.path(key)).ok()?;
        let mut text = String::new();
        file.take(MAX_FILE_BYTES).read_to_string(&mut text).ok()?;

        let source = text.split_off(text.find('\n')? + 1);
        (text == checksum_line(key, &source)).then_some(source)
    }

    pub(super) fn write(&self, key: &str, source: &str) {
        if self.try_to_write(key, source).is_ok() {
            delete_oldest(&self.folder, MAX_FILES).ok();
        }
    }

    /// It does not wait for the disk, since the checksum finds a file that a crash has cut short.
    fn try_to_write(&self, key: &str, source: &str) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let mut file = tempfile::Builder::new().suffix(ENDING).tempfile_in(&self.folder)?;
        file.write_all((checksum_line(key, source) + source).as_bytes())?;
        file.persist(self.path(key))?;
        Ok(())
    }
}

/// Leaves this many of our files, and all that are not ours.
fn delete_oldest(folder: &Path, count: usize) -> io::Result<()> {
    let mut ours: Vec<_> = fs::read_dir(folder)?.flatten().collect();
    ours.retain(|entry| entry.file_name().to_str().is_some_and(|name| name.ends_with(ENDING)));
    let excess = ours.len().saturating_sub(count);
    if excess > 0 {
        ours.sort_by_cached_key(|entry| entry.metadata().and_then(|metadata| metadata.modified()).ok());
    }
    ours[..excess].iter().try_for_each(|entry| fs::remove_file(entry.path()))
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, SystemTime};

    use super::*;

    #[test]
    fn a_file_that_is_damaged_or_has_another_key_is_a_miss() {
        let folder = tempfile::tempdir().unwrap();
        let files = ShaderFiles::new(folder.path().join("shaders"));
        files.write("a", "fn a() {}");
        assert_eq!(files.read("a").as_deref(), Some("fn a() {}"));

        let bytes = fs::read(files.path("a")).unwrap();
        fs::write(files.path("b"), &bytes).unwrap();
        assert_eq!(files.read("b"), None);
        for length in 0..bytes.len() {
            fs::write(files.path("a"), &bytes[..length]).unwrap();
            assert_eq!(files.read("a"), None);
        }
    }

    #[test]
    fn only_our_oldest_files_are_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let files = ShaderFiles::new(folder.path().to_owned());
        let paths = [folder.path().join("mine.wgsl"), files.path("old"), files.path("new")];
        for (seconds, path) in (1000..).zip(&paths) {
            fs::File::create(path)
                .unwrap()
                .set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds))
                .unwrap();
        }
        delete_oldest(folder.path(), 1).unwrap();
        assert_eq!(paths.map(|path| path.exists()), [true, false, true]);
    }
}

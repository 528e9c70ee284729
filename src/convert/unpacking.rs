//! Chooses paths beside the output for embedded assets: under safe names, and never over a different file.

use std::{collections::BTreeMap, fs, path::Path};

use bson::{Bson, Document};
use percent_encoding::percent_decode_str;

use super::{
    OutputFile,
    packing::{asset_entries, embedded_bytes},
};
use crate::{
    scene::printable,
    source::{is_data, save, sniff},
};

/// Takes the embedded bytes out of the document, and returns the files that do not exist yet.
///
/// An asset whose dependencies have unsafe names stays embedded.
pub(super) fn extract_assets(document: &mut Document, output: &Path) -> Vec<OutputFile> {
    let mut layout = Layout { output, folder: save::folder_of(output), files: BTreeMap::new() };
    for entry in asset_entries(document) {
        let Some((key, bytes)) = embedded_bytes(entry) else { continue };
        let key = key.clone();
        let asset = Asset { bytes, dependencies: embedded_dependencies(entry) };
        let has_dependencies = !asset.dependencies.is_empty();

        match layout.add_asset(entry, &asset) {
            Outcome::Impossible => continue,
            Outcome::KeepsUri => {}
            Outcome::Moved(uri) => {
                entry.insert("uri", uri);
            }
        }
        entry.remove(key);
        if has_dependencies {
            entry.remove("files");
        }
    }

    let files =
        layout.files.into_values().map(|file| OutputFile { path: layout.folder.join(file.path), bytes: file.bytes });
    files.filter(|file| !file.path.exists()).collect()
}

struct Asset<'a> {
    bytes: &'a [u8],
    /// Each file that the asset refers to, with its path from the asset's folder.
    dependencies: Vec<(&'a str, &'a [u8])>,
}

fn embedded_dependencies(entry: &Document) -> Vec<(&str, &[u8])> {
    let files = entry.get_array("files").into_iter().flatten().filter_map(Bson::as_document);
    files.filter_map(|file| Some((file.get_str("uri").ok()?, embedded_bytes(file)?.1))).collect()
}

/// Where an asset is going to be written.
enum Outcome {
    KeepsUri,
    Moved(String),
    Impossible,
}

struct PlannedFile {
    /// From the output's folder, with forward slashes.
    path: String,
    bytes: Vec<u8>,
}

/// The files that are going to be written.
struct Layout<'a> {
    output: &'a Path,
    folder: &'a Path,
    /// By their paths in lower case, since not every file system is case-sensitive.
    files: BTreeMap<String, PlannedFile>,
}

impl Layout<'_> {
    /// Plans an asset at its own `uri` if it can, and otherwise under the first free numbered name.
    fn add_asset(&mut self, entry: &Document, asset: &Asset) -> Outcome {
        let is_safe_path = |path: &str| path.trim_start_matches("../").split('/').all(is_safe_name);
        if !asset.dependencies.iter().all(|(path, _)| is_safe_path(path)) {
            return Outcome::Impossible;
        }

        let uri = entry.get_str("uri").ok().filter(|uri| !is_data(uri));
        let decoded = uri.map(|uri| percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/"));
        if let Some((uri, decoded)) = uri.zip(decoded.as_deref()) {
            let path = decoded.trim_start_matches("./");
            // Reading tries the undecoded `uri` first, so a file by that name would be found instead.
            let is_shadowed = || uri.trim_start_matches("./") != path && self.folder.join(uri).exists();
            // An unsafe path is not looked at, since it could lead to a network share.
            if path.split('/').all(is_safe_name) && !is_shadowed() && self.try_add(path, asset) {
                return Outcome::KeepsUri;
            }
        }

        let wanted = decoded.as_deref().or(entry.get_str("name").ok()).unwrap_or_default();
        let name = safe_name(wanted, asset.bytes);
        let (stem, extension) = name.rsplit_once('.').unwrap_or_default();
        // An asset with dependencies gets a folder of its own, deep enough that `../` stays inside it.
        let depth = asset.dependencies.iter().map(|(path, _)| path.matches("../").count()).max();
        for number in 1..self.files.len() + 1000 {
            let path = match depth {
                None if number == 1 => name.clone(),
                None => format!("{stem}-{number}.{extension}"),
                Some(depth) => format!("{stem}-{number}/{}{name}", "model/".repeat(depth.min(50))),
            };
            if self.try_add(&path, asset) {
                return Outcome::Moved(path);
            }
        }
        Outcome::Impossible
    }

    /// Plans an asset at a path, with its dependencies where it looks for them, if all of those paths are free.
    fn try_add(&mut self, path: &str, asset: &Asset) -> bool {
        let mut files = Vec::new();
        for &(relative, bytes) in &asset.dependencies {
            let Some(joined) = join_inside(path, relative) else { return false };
            files.push((joined, bytes));
        }
        files.push((path.to_owned(), asset.bytes));

        if !files.iter().all(|(path, bytes)| self.is_free(path, bytes)) {
            return false;
        }
        for (path, bytes) in files {
            self.files.insert(path.to_lowercase(), PlannedFile { path, bytes: bytes.to_vec() });
        }
        true
    }

    /// Whether these bytes may be at this path: nothing is there, or the same bytes already are.
    fn is_free(&self, path: &str, bytes: &[u8]) -> bool {
        path.len() < 2000
            && path.split('/').all(is_safe_name)
            && !self.clashes_with_plan(path, bytes)
            && !self.clashes_with_disk(path, bytes)
    }

    fn clashes_with_plan(&self, path: &str, bytes: &[u8]) -> bool {
        let key = path.to_lowercase();
        let output_name = self.output.file_name().map(|name| name.to_string_lossy().to_lowercase());
        let is_output = key.split('/').next() == output_name.as_deref();

        let prefix = format!("{key}/");
        let is_folder = self.files.range(prefix.clone()..).next().is_some_and(|(other, _)| other.starts_with(&prefix));
        let is_inside_file = parent_folders(&key).any(|parent| self.files.contains_key(parent));
        let is_taken = self.files.get(&key).is_some_and(|planned| planned.path != path || planned.bytes != bytes);

        is_output || is_folder || is_inside_file || is_taken
    }

    fn clashes_with_disk(&self, path: &str, bytes: &[u8]) -> bool {
        // A symbolic link does not count as a folder, since it could lead out of the output's.
        let is_blocked = |parent: &str| self.folder.join(parent).symlink_metadata().is_ok_and(|found| !found.is_dir());
        if parent_folders(path).any(is_blocked) {
            return true;
        }

        let path = self.folder.join(path);
        let Ok(existing) = path.symlink_metadata() else { return false };
        let is_same_size = existing.is_file() && existing.len() == bytes.len() as u64;
        !(is_same_size && fs::read(path).is_ok_and(|existing| existing == bytes))
    }
}

/// `a` and `a/b` for `a/b/c`.
fn parent_folders(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(end, _)| &path[..end])
}

/// The path that `relative` names from beside `file`, unless it leaves the folder that `file` is relative to.
fn join_inside(file: &str, relative: &str) -> Option<String> {
    let mut parts: Vec<&str> = file.split('/').collect();
    parts.pop();
    for part in relative.split('/') {
        if part == ".." {
            parts.pop()?;
        } else {
            parts.push(part);
        }
    }
    Some(parts.join("/"))
}

/// Whether a name means one ordinary file on every system, and not a hidden one.
fn is_safe_name(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().to_uppercase();
    let without_digits = stem.trim_end().trim_end_matches(char::is_numeric);
    let is_windows_device =
        matches!(without_digits, "CON" | "CONIN$" | "CONOUT$" | "PRN" | "AUX" | "NUL" | "COM" | "LPT");
    let has_bad_letter = printable(name) != name || name.contains(['/', '\\', ':', '*', '?', '"', '<', '>', '|']);
    let has_bad_end = name.starts_with(['.', '-', ' ']) || name.ends_with(['.', ' ']);

    (1..=200).contains(&name.len()) && !is_windows_device && !has_bad_letter && !has_bad_end
}

/// A safe file name with an extension, made from the last part of a reference.
fn safe_name(reference: &str, bytes: &[u8]) -> String {
    let path = reference.split(['?', '#']).next().unwrap_or_default();
    let file_name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let sanitize = |letter: char| if letter.is_alphanumeric() || "._- ".contains(letter) { letter } else { '_' };
    let sanitized: String = file_name.chars().map(sanitize).take(48).collect();

    let trimmed = sanitized.trim_matches(['.', '-', ' ']);
    let name = if is_safe_name(trimmed) { trimmed } else { "asset" };
    if name.contains('.') { name.into() } else { format!("{name}.{}", sniff::kind(bytes).extension()) }
}

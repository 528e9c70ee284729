//! Finds places beside the output for embedded assets: under safe names, and never over a different file.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use bson::{Bson, Document};
use percent_encoding::percent_decode_str;

use super::packing::{embedded, holders};
use crate::source::{is_data, save, sniff};

/// Whether a name means one ordinary file on every system, and not a hidden one.
fn is_safe(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().to_uppercase();
    let is_device = matches!(
        stem.trim_end_matches(|letter: char| letter.is_ascii_digit()),
        "CON" | "PRN" | "AUX" | "NUL" | "COM" | "LPT"
    );
    let is_plain =
        crate::scene::printable(name) == name && !name.contains(['/', '\\', ':', '*', '?', '"', '<', '>', '|']);
    (1..=200).contains(&name.len())
        && is_plain
        && !is_device
        && !name.starts_with(['.', '-', ' '])
        && !name.ends_with(['.', ' '])
}

/// The last part of a reference, made safe.
fn safe_name(reference: &str, bytes: &[u8]) -> String {
    let last = reference.split(['?', '#']).next().unwrap_or_default().rsplit(['/', '\\']).next().unwrap_or_default();
    let mended: String = last
        .chars()
        .map(|letter| if letter.is_alphanumeric() || "._- ".contains(letter) { letter } else { '_' })
        .take(48)
        .collect();
    let name = Some(mended.trim_matches(['.', '-', ' '])).filter(|name| is_safe(name)).unwrap_or("asset");
    let kind = sniff::describe(bytes)
        .split(' ')
        .nth(1)
        .filter(|kind| kind.chars().all(|letter| letter.is_ascii_uppercase() || letter.is_ascii_digit()));
    if name.contains('.') { name.into() } else { format!("{name}.{}", kind.unwrap_or("bin").to_lowercase()) }
}

struct Plan<'a> {
    output: &'a Path,
    /// By their paths in lower case, since not every system tells the cases apart.
    files: BTreeMap<String, (String, Vec<u8>)>,
}

impl Plan<'_> {
    /// Whether these bytes may be at this path: there is nothing, or they are there already.
    fn is_free(&self, path: &str, bytes: &[u8]) -> bool {
        let (folder, key) = (save::folder_of(self.output), path.to_lowercase());
        let above = || Path::new(path).ancestors().skip(1).filter(|above| !above.as_os_str().is_empty());
        // A link could lead out of the folder.
        let is_blocked = |above: &Path| {
            folder.join(above).symlink_metadata().is_ok_and(|found| !found.is_dir())
                || self.files.contains_key(&above.to_string_lossy().to_lowercase())
        };
        let is_folder = self
            .files
            .range(format!("{key}/")..)
            .next()
            .is_some_and(|(other, _)| other.starts_with(&format!("{key}/")));
        let is_output = self
            .output
            .file_name()
            .is_some_and(|name| key.split('/').next() == Some(&name.to_string_lossy().to_lowercase()));
        let is_same = |found: std::fs::Metadata| {
            found.is_file()
                && found.len() == bytes.len() as u64
                && std::fs::read(folder.join(path)).is_ok_and(|old| old == bytes)
        };
        path.len() < 2000
            && path.split('/').all(is_safe)
            && !is_output
            && !is_folder
            && !above().any(is_blocked)
            && self.files.get(&key).is_none_or(|(spelling, planned)| spelling == path && planned == bytes)
            && folder.join(path).symlink_metadata().map_or(true, is_same)
    }

    /// Plans a file at a path, with its companions where it looks for them, if all of those places are free.
    fn place(&mut self, path: &str, bytes: &[u8], companions: &[(String, &[u8])]) -> bool {
        let beside = |relative: &str| {
            let mut parts: Vec<&str> = path.split('/').collect();
            parts.pop();
            for part in relative.split('/') {
                if part == ".." { _ = parts.pop()? } else { parts.push(part) }
            }
            Some(parts.join("/"))
        };
        let files: Option<Vec<_>> = companions
            .iter()
            .map(|(relative, bytes)| Some((beside(relative)?, *bytes)))
            .chain([Some((path.to_owned(), bytes))])
            .collect();
        let Some(files) = files.filter(|files| files.iter().all(|(path, bytes)| self.is_free(path, bytes))) else {
            return false;
        };
        self.files.extend(files.into_iter().map(|(path, bytes)| (path.to_lowercase(), (path, bytes.to_vec()))));
        true
    }

    /// The asset's new `uri`, or none if it keeps its own. The error is that no safe place can be found.
    fn asset(&mut self, holder: &Document, bytes: &[u8], companions: &[(String, &[u8])]) -> Result<Option<String>, ()> {
        let uri = holder.get_str("uri").ok().filter(|uri| !is_data(uri));
        let own = uri.map(|uri| percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/"));
        // The name as it is spelled is tried first when the scene is read.
        let is_shadowed = |own: &str| {
            uri.is_some_and(|uri| {
                uri != own && uri.trim_start_matches("./") != own && save::folder_of(self.output).join(uri).exists()
            })
        };
        if let Some(own) = own.as_deref().map(|own| own.trim_start_matches("./")).filter(|own| !is_shadowed(own))
            && self.place(own, bytes, companions)
        {
            return Ok(None);
        }
        let name = safe_name(own.as_deref().or(holder.get_str("name").ok()).unwrap_or_default(), bytes);
        let (stem, ending) = name.rsplit_once('.').unwrap_or_default();
        let depth = companions.iter().map(|(path, _)| path.matches("../").count()).max();
        let candidate = |count: usize| match depth {
            None if count == 1 => name.clone(),
            None => format!("{stem}-{count}.{ending}"),
            Some(depth) => format!("{stem}-{count}/{}{name}", "model/".repeat(depth.min(50))),
        };
        (1..self.files.len() + 1000).map(candidate).find(|path| self.place(path, bytes, companions)).map(Some).ok_or(())
    }
}

/// Takes the embedded bytes out of the document, and gives the files that are not there yet. An asset whose own files
/// have names that are not safe stays inside.
pub(super) fn extract(document: &mut Document, output: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let mut plan = Plan { output, files: BTreeMap::new() };
    for holder in holders(document) {
        let Some((key, bytes)) = embedded(holder) else { continue };
        let files = holder.get_array("files").into_iter().flatten().filter_map(Bson::as_document);
        let companions: Vec<(String, &[u8])> =
            files.filter_map(|file| Some((file.get_str("uri").ok()?.to_owned(), embedded(file)?.1))).collect();
        let is_hopeless = companions.iter().any(|(path, _)| !path.trim_start_matches("../").split('/').all(is_safe));
        let Some(uri) = (!is_hopeless).then(|| plan.asset(holder, bytes, &companions).ok()).flatten() else { continue };
        let (key, had_files) = (key.clone(), !companions.is_empty());
        holder.remove(key);
        had_files.then(|| holder.remove("files"));
        uri.map(|uri| holder.insert("uri", uri));
    }
    let files = plan.files.into_values().map(|(path, bytes)| (save::folder_of(output).join(path), bytes));
    files.filter(|(path, _)| !path.exists()).collect()
}

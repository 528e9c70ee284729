//! Embeds an OXF's assets in its document, or keeps its references to them valid from a new folder.

use std::{collections::BTreeMap, fs, path::Path};

use bson::{Bson, Document, doc};
use bytes::Bytes;

use crate::{
    formats::{self, losses::Losses, oxf::document::binary},
    image,
    media::{self, MediaError},
    scene::{MediaData, SourceLocation, quoted},
    source::{
        Fetcher, Location, Source, is_data,
        save::{relative_path, resolve},
    },
};

/// The objects that refer to a file: each asset, and the rig unless it is inline XML.
pub(super) fn asset_entries(document: &mut Document) -> Vec<&mut Document> {
    let mut entries = Vec::new();
    let Ok(scene) = document.get_document_mut("scene") else { return entries };
    for (key, member) in scene.iter_mut() {
        match (key.as_str(), member) {
            ("assets", Bson::Array(assets)) => entries.extend(assets.iter_mut().filter_map(Bson::as_document_mut)),
            ("data", Bson::Document(data)) => {
                entries.extend(data.get_document_mut("xode").ok().filter(|rig| !rig.contains_key("xml")));
            }
            _ => {}
        }
    }
    entries
}

/// The key and the bytes of an entry's embedded file: the field `data`, else the first binary field.
pub(super) fn embedded_bytes(entry: &Document) -> Option<(&String, &[u8])> {
    let binaries = entry.iter().filter_map(|(key, value)| match value {
        Bson::Binary(binary) => Some((key, &binary.bytes[..])),
        _ => None,
    });
    binaries.min_by_key(|(key, _)| *key != "data")
}

/// An entry's `uri`, if its file lies outside the document.
fn external_uri(entry: &Document) -> Option<String> {
    let uri = entry.get_str("uri").ok()?;
    (!is_data(uri) && embedded_bytes(entry).is_none()).then(|| uri.to_owned())
}

/// Embeds every file that is a model, a rig, an image, a sound or a video. Each entry keeps its `uri`.
pub(super) fn embed_assets(document: &mut Document, scene: &Source, fetcher: &Fetcher, losses: &mut Losses) {
    for entry in asset_entries(document) {
        let Some(uri) = external_uri(entry) else { continue };
        let is_embedded = fetcher.follow(scene, &uri).is_ok_and(|asset| embed(entry, &asset, fetcher));
        if !is_embedded {
            losses.add(format!("the file {}, which is not embedded", quoted(&uri)));
        }
    }
}

/// Adds an asset and its dependencies to its entry. Returns false if it cannot be embedded.
fn embed(entry: &mut Document, asset: &Source, fetcher: &Fetcher) -> bool {
    let Some(dependencies) = dependencies(asset, fetcher) else { return false };
    if !dependencies.is_empty() && entry.contains_key("files") {
        return false;
    }

    let mut key = "data".to_owned();
    while entry.contains_key(&key) {
        key.push('_');
    }
    entry.insert(key, binary(&asset.bytes));

    if !dependencies.is_empty() {
        let files = dependencies.iter().map(|(path, bytes)| doc! { "uri": path, "data": binary(bytes) });
        entry.insert("files", files.collect::<Vec<_>>());
    }
    true
}

/// The files that an asset refers to, or `None` if it is no asset at all, and so may be some private file.
fn dependencies(asset: &Source, fetcher: &Fetcher) -> Option<BTreeMap<String, Bytes>> {
    // Reading the scene has read every model, except an unused one of no declared type.
    let is_model = fetcher.references.is_scene(asset) || formats::read(asset, fetcher).is_ok();
    (is_model || is_media(asset)).then(|| fetcher.dependencies_of(asset, is_media))
}

fn is_media(asset: &Source) -> bool {
    let is_playable = |as_video: bool| {
        let data = MediaData::Bytes(asset.bytes.clone());
        let probed = media::probe(String::new(), data, as_video, SourceLocation::default());
        matches!(probed, Ok(_) | Err(MediaError::NoFfmpeg))
    };
    let is_image =
        image::aspect(&asset.bytes).is_ok() || image::cube::check(std::slice::from_ref(&asset.bytes)).is_ok();
    is_image || is_playable(false) || is_playable(true)
}

/// Rewrites each `uri` that would not find its file from the output's folder.
pub(super) fn rebase_uris(document: &mut Document, scene: &Source, output: &Path) {
    for entry in asset_entries(document) {
        if let Some(uri) = external_uri(entry).and_then(|uri| rebased_uri(&uri, scene, output)) {
            entry.insert("uri", uri);
        }
    }
}

/// The `uri` that leads from `output` to the same file, or `None` if the old one will do.
fn rebased_uri(uri: &str, scene: &Source, output: &Path) -> Option<String> {
    let from_scene = scene.location.join(uri).ok()?;
    let Location::File(from_output) = Location::File(output.into()).join(uri).ok()? else { return None };

    match from_scene {
        Location::Remote(remote) => Some(remote.url.to_string()),
        Location::File(file) if file.is_file() && !is_same_file(&file, &from_output) => {
            Some(relative_path(&file, output).replace('%', "%25"))
        }
        Location::File(_) | Location::Stored(..) => None,
    }
}

/// Whether two paths lead to one file, or to files with the same bytes.
fn is_same_file(a: &Path, b: &Path) -> bool {
    let length = |path: &Path| path.metadata().ok().map(|metadata| metadata.len());
    resolve(a) == resolve(b) || (b.is_file() && length(a) == length(b) && fs::read(a).ok() == fs::read(b).ok())
}

/// Encodes the document as BSON, whose lengths are signed 32-bit numbers.
pub(super) fn to_bson(document: &Document) -> Result<Vec<u8>, String> {
    const MAX_SIZE: usize = i32::MAX as usize - (1 << 16);
    if document.values().map(estimated_size).sum::<usize>() > MAX_SIZE {
        return Err("an OXB cannot be larger than 2 GiB; --no-embed leaves the assets outside".into());
    }
    document.to_vec().map_err(|error| format!("BSON cannot hold the document ({error})"))
}

fn estimated_size(value: &Bson) -> usize {
    match value {
        Bson::Document(members) => members.iter().map(|(key, member)| key.len() + 8 + estimated_size(member)).sum(),
        Bson::Array(items) => items.iter().map(|item| 16 + estimated_size(item)).sum(),
        Bson::Binary(binary) => binary.bytes.len(),
        other => other.as_str().map_or(16, str::len),
    }
}

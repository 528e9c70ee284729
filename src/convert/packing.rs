//! Brings an OXF's assets into the document, or keeps its references to them true.

use std::path::{Component, Path, PathBuf};

use bson::{Bson, Document, doc};

use super::Losses;
use crate::{
    formats::{self, oxf::document::binary},
    image, media,
    scene::{Code, MediaData, SourceLocation, quoted},
    source::{Fetcher, Location, Source, bundle::Bundle, is_data, save},
};

/// The objects that refer to a file: each asset, and the rig.
pub(super) fn holders(document: &mut Document) -> Vec<&mut Document> {
    let members = document.get_document_mut("scene").into_iter().flat_map(|scene| scene.iter_mut());
    let within = members.flat_map(|(key, member)| match (key.as_str(), member) {
        ("assets", Bson::Array(assets)) => assets.iter_mut().filter_map(Bson::as_document_mut).collect(),
        ("data", Bson::Document(data)) => {
            Vec::from_iter(data.get_document_mut("xode").ok().filter(|rig| !rig.contains_key("xml")))
        }
        _ => Vec::new(),
    });
    within.collect()
}

/// The field that holds the bytes, if they are embedded.
pub(super) fn embedded(holder: &Document) -> Option<(&String, &[u8])> {
    let binaries =
        holder.iter().filter_map(
            |(key, value)| if let Bson::Binary(binary) = value { Some((key, &binary.bytes[..])) } else { None },
        );
    binaries.min_by_key(|(key, _)| *key != "data")
}

fn outside(holder: &Document) -> Option<String> {
    holder.get_str("uri").ok().filter(|uri| !is_data(uri) && embedded(holder).is_none()).map(str::to_owned)
}

/// The files that a model needs, or none if it is no model.
fn companions(source: &Source, fetcher: &Fetcher) -> Option<Vec<Document>> {
    // Read where it lies, it is refused what it may not have.
    let scene = formats::read(source, &fetcher.again(false)).ok()?;
    let is_refused = scene
        .diagnostics
        .iter()
        .any(|found| found.kind() == Code::MissingAsset && found.message.contains("outside the folder"));
    let files =
        Bundle::gather(source, fetcher, |model| _ = (!is_refused).then(|| formats::read(model, &fetcher.again(false))));
    Some(files.iter().map(|(path, bytes)| doc! { "uri": path, "data": binary(bytes) }).collect())
}

fn is_media(source: &Source) -> bool {
    let plays = |as_video| !matches!(media::probe(String::new(), MediaData::Bytes(source.bytes.clone()), as_video, SourceLocation::default()), Err(error) if !matches!(error, media::MediaError::NoFfmpeg));
    image::aspect(&source.bytes).is_ok() || plays(false) || plays(true)
}

/// Embeds every file that is a model, a rig, a picture, a sound or a video. Its `uri` stays.
pub(super) fn embed(document: &mut Document, scene: &Source, fetcher: &Fetcher, losses: &mut Losses) {
    for holder in holders(document) {
        let Some(uri) = outside(holder) else { continue };
        let source = fetcher.follow(scene, &uri).ok();
        let files =
            source.as_ref().and_then(|source| companions(source, fetcher).or_else(|| is_media(source).then(Vec::new)));
        let Some((source, files)) =
            source.zip(files).filter(|(_, files)| files.is_empty() || !holder.contains_key("files"))
        else {
            losses.add(format!("the file {}, which is not embedded", quoted(&uri)));
            continue;
        };
        let free = (0..).map(|count| format!("data{}", "_".repeat(count))).find(|key| !holder.contains_key(key));
        holder.insert(free.unwrap_or_default(), binary(&source.bytes));
        if !files.is_empty() {
            holder.insert("files", files);
        }
    }
}

/// A path with each `..` worked out, and each link as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let mut found = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_default().components() {
        if part == Component::ParentDir {
            found.pop();
        } else {
            found.push(part);
            found = found.canonicalize().unwrap_or(found);
        }
    }
    found
}

/// Rewrites each `uri` that would not find its file from where the scene is going.
pub(super) fn redirect(document: &mut Document, scene: &Source, output: &Path) {
    for holder in holders(document) {
        let Some(uri) = outside(holder) else { continue };
        let new = match (scene.location.join(&uri), Location::File(output.into()).join(&uri)) {
            (Ok(Location::Remote(old)), Ok(Location::File(_))) => old.url.to_string(),
            (Ok(Location::File(old)), Ok(Location::File(new))) if old.is_file() && resolved(&old) != resolved(&new) => {
                if new.is_file()
                    && old.metadata().ok().map(|old| old.len()) == new.metadata().ok().map(|new| new.len())
                    && std::fs::read(&old).ok() == std::fs::read(&new).ok()
                {
                    continue;
                }
                let (file, folder) = (
                    resolved(save::folder_of(&old)).join(old.file_name().unwrap_or_default()),
                    resolved(save::folder_of(output)),
                );
                let shared = file.iter().zip(&folder).take_while(|(a, b)| a == b).count();
                let steps = folder
                    .iter()
                    .skip(shared)
                    .map(|_| "..".into())
                    .chain(file.iter().skip(shared).map(|part| part.to_string_lossy()));
                steps.collect::<Vec<_>>().join("/").replace('%', "%25")
            }
            _ => continue,
        };
        holder.insert("uri", new);
    }
}

/// The document as BSON, whose lengths are signed 32-bit numbers.
pub(super) fn bytes(document: &Document) -> Result<Vec<u8>, String> {
    fn weight(value: &Bson) -> usize {
        match value {
            Bson::Document(members) => members.iter().map(|(key, member)| key.len() + 8 + weight(member)).sum(),
            Bson::Array(items) => items.iter().map(|item| 16 + weight(item)).sum(),
            Bson::Binary(binary) => binary.bytes.len(),
            other => other.as_str().map_or(16, str::len),
        }
    }
    if document.values().map(weight).sum::<usize>() > i32::MAX as usize - (1 << 16) {
        return Err("an OXB cannot be larger than 2 GiB; --no-embed leaves the assets outside".into());
    }
    document.to_vec().map_err(|error| format!("BSON cannot hold the document ({error})"))
}

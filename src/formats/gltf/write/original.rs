//! Packs a glTF file into a GLB with its own JSON, so that every index and every extension stays as it is.

use bytes::Bytes;
use serde_json::{Value, json};

use super::{audio::mime_type_of_sound, glb::GlbBuilder};
use crate::{
    formats::losses::Losses,
    scene::{OriginalGltf, quoted},
    source::{
        is_data,
        sniff::{self, FileKind},
    },
};

const MESHOPT_EXTENSIONS: [&str; 2] = ["KHR_meshopt_compression", "EXT_meshopt_compression"];

/// Where the content of one of the file's buffers has gone.
#[derive(Clone, Copy)]
struct BufferPlace {
    buffer: usize,
    offset: u64,
}

/// The file as a GLB, or `None` if it is too large for one.
pub(crate) fn repacked(original: &OriginalGltf, losses: &mut Losses) -> Option<Vec<u8>> {
    builder_from(original, losses)?.finish()
}

/// A builder that holds the whole file, with its buffers, images and sounds in the binary chunk.
pub(super) fn builder_from(original: &OriginalGltf, losses: &mut Losses) -> Option<GlbBuilder> {
    let mut glb = GlbBuilder::from_json(serde_json::from_str(&original.json).ok()?);
    merge_buffers(&mut glb, &original.buffers, losses);
    embed_files(&mut glb, "images", &original.images, mime_type_of_image, losses);
    embed_files(&mut glb, "audio", &original.audio, mime_type_of_sound, losses);
    Some(glb)
}

/// Joins the buffers into the first. Those without content, such as meshopt's fallbacks, follow it.
fn merge_buffers(glb: &mut GlbBuilder, contents: &[Option<Bytes>], losses: &mut Losses) {
    let entries = std::mem::take(glb.list_mut("buffers"));
    let mut places = Vec::new();
    for (entry, content) in entries.into_iter().zip(contents) {
        places.push(match content {
            Some(bytes) => BufferPlace { buffer: 0, offset: glb.append(bytes) as u64 },
            None => {
                list_if_external(&entry, losses);
                BufferPlace { buffer: 1 + glb.add("buffers", entry), offset: 0 }
            }
        });
    }

    for view in glb.list_mut("bufferViews") {
        relocate(view, &places);
        for name in MESHOPT_EXTENSIONS {
            if let Some(compressed) = view.pointer_mut(&format!("/extensions/{name}")) {
                relocate(compressed, &places);
            }
        }
    }
}

/// Updates an object's `buffer` and `byteOffset`.
fn relocate(range: &mut Value, places: &[BufferPlace]) {
    let Some(place) = whole_number(&range["buffer"]).and_then(|index| places.get(index as usize)) else { return };
    let offset = whole_number(&range["byteOffset"]).unwrap_or(0);
    range["buffer"] = place.buffer.into();
    range["byteOffset"] = offset.saturating_add(place.offset).into();
}

/// As lenient as the reader, which takes `2.0` and `"2"` for 2.
fn whole_number(value: &Value) -> Option<u64> {
    let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())?;
    (number >= 0.0).then_some(number as u64)
}

/// Replaces the `uri` of each entry of a list by a buffer view.
fn embed_files(
    glb: &mut GlbBuilder,
    list: &'static str,
    contents: &[Option<Bytes>],
    mime_type: fn(&[u8]) -> &'static str,
    losses: &mut Losses,
) {
    let mut entries = std::mem::take(glb.list_mut(list));
    for (entry, content) in entries.iter_mut().zip(contents) {
        match (entry.as_object_mut(), content) {
            (Some(members), Some(bytes)) if !members.contains_key("bufferView") => {
                members.shift_remove("uri");
                members.insert("bufferView".into(), glb.add_view(bytes, None).into());
                members.entry("mimeType").or_insert(json!(mime_type(bytes)));
            }
            _ => list_if_external(entry, losses),
        }
    }
    *glb.list_mut(list) = entries;
}

fn list_if_external(entry: &Value, losses: &mut Losses) {
    if let Some(uri) = entry["uri"].as_str().filter(|uri| !is_data(uri)) {
        losses.add(format!("the file {}, which is not embedded", quoted(uri)));
    }
}

fn mime_type_of_image(bytes: &[u8]) -> &'static str {
    match sniff::kind(bytes) {
        FileKind::Png => "image/png",
        FileKind::Jpeg => "image/jpeg",
        FileKind::WebP => "image/webp",
        FileKind::Avif => "image/avif",
        _ if bytes.starts_with(b"\xabKTX 20") => "image/ktx2",
        _ => "application/octet-stream",
    }
}

//! Keeps an interactive file as it was written. A graph computes indices as it runs, so a writer may change none.

use bytes::Bytes;

use super::{audio, buffers::Buffers};
use crate::{formats::json::Field, image, media, scene::OriginalGltf, source::Source};

/// The extensions that make a file interactive, or that refer to its objects by JSON pointers.
const EXTENSIONS: &[&str] = &[
    "KHR_interactivity",
    "KHR_animation_pointer",
    "KHR_node_selectability",
    "KHR_node_hoverability",
    audio::EXTENSION,
];

/// `None` unless the file is interactive and the load is thorough. It warns of nothing.
pub(super) fn keep(buffers: &Buffers, has_graph: bool) -> Option<OriginalGltf> {
    let root = buffers.root;
    let mut used = root.get("extensionsUsed").items().filter_map(Field::plain_str);
    if !buffers.fetcher.thorough || !(has_graph || used.any(|name| EXTENSIONS.contains(&name))) {
        return None;
    }

    // Only what proves to be an image or a sound is kept, since a `uri` may name some private file.
    let image = |entry: Field| {
        let Source { name, bytes, .. } = follow(buffers, entry)?;
        image::checked(name, bytes.clone(), entry.location()).is_ok().then_some(bytes)
    };
    let sound = |entry: Field| -> Option<Bytes> {
        let file = follow(buffers, entry)?;
        media::checked_sound(file.clone(), entry.location()).is_ok().then_some(file.bytes)
    };

    Some(OriginalGltf {
        json: root.peek_compact_json()?,
        buffers: buffers.all(),
        images: root.get("images").items().map(image).collect(),
        audio: root.get("extensions").get(audio::EXTENSION).get("audio").items().map(sound).collect(),
    })
}

fn follow(buffers: &Buffers, entry: Field) -> Option<Source> {
    let uri = if entry.is_object() { entry.peek("uri").plain_str()? } else { return None };
    buffers.fetcher.follow(buffers.source, uri).ok()
}

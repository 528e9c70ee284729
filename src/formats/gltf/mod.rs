//! glTF 2.0 and GLB.
//!
//! The document is read through [`Field`], not into strict types, so that a bad value costs the one part that it
//! describes and is reported with its pointer and line.

mod accessor;
mod animation;
mod buffers;
mod draco;
mod instances;
mod material;
mod mesh;
mod meshopt;
mod nodes;
#[cfg(test)]
mod tests;
pub(crate) mod write;

use bytes::Bytes;

use super::{
    Context,
    json::{Document, Field},
};
use crate::{
    scene::{Code, Diagnostic, Environment, Format, Scene, SourceLocation, quoted},
    source::Source,
};

/// The extensions that are read.
const SUPPORTED: &[&str] = &[
    "KHR_lights_punctual",
    "KHR_materials_unlit",
    "KHR_texture_transform",
    "KHR_mesh_quantization",
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "KHR_texture_basisu",
    "EXT_texture_webp",
    "EXT_mesh_gpu_instancing",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_emissive_strength",
    "KHR_materials_clearcoat",
    "KHR_materials_transmission",
    "KHR_materials_volume",
    "KHR_materials_ior",
    "KHR_materials_specular",
    "KHR_node_visibility",
];

pub(super) fn recognises(root: Field) -> bool {
    root.get("asset").is_object() && !root.get("scene").is_object()
}

/// Reads a GLB: a header, a chunk of JSON and perhaps a chunk of bytes.
pub(super) fn read_binary(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let bytes = &source.bytes;
    let cut_off = |wanted: usize| {
        let message = format!("the file is cut off: it has {} bytes and needs at least {wanted}", bytes.len());
        SourceLocation::byte(&source.name, bytes.len()).error(Code::CutOff, message)
    };
    let word = |at: usize| {
        let word = bytes.get(at..).and_then(<[u8]>::first_chunk);
        word.map(|&word| u32::from_le_bytes(word) as usize).ok_or_else(|| cut_off(at + 4))
    };
    if word(4)? != 2 {
        return Err(SourceLocation::byte(&source.name, 4)
            .error(Code::Version, format!("GLB version {} cannot be read, only 2", word(4)?)));
    }
    let (mut json, mut binary, mut at) = (None, None, 12);
    while at + 8 <= word(8)?.min(bytes.len()) || json.is_none() {
        let end = at + 8 + word(at)?;
        let chunk = bytes.get(at + 8..end).map(|chunk| bytes.slice_ref(chunk)).ok_or_else(|| cut_off(end))?;
        match &bytes[at + 4..at + 8] {
            b"JSON" if json.is_none() => json = Some(chunk),
            b"BIN\0" if binary.is_none() => binary = Some(chunk),
            _ if json.is_none() => {
                return Err(SourceLocation::byte(&source.name, at).error(Code::Syntax, "the first chunk is not JSON"));
            }
            _ => {}
        }
        at = end;
    }
    let document = Document::from_text(&Source { bytes: json.unwrap_or_default(), ..source.clone() })?.without_lines();
    Ok(Scene { format: Format::Glb, ..read(&document, binary, source, context)? })
}

pub(super) fn read(
    document: &Document,
    binary: Option<Bytes>,
    source: &Source,
    context: &Context,
) -> Result<Scene, Diagnostic> {
    let root = document.root();
    let version = root.get("asset").get("version");
    if let Some(number) = version.text().filter(|number| number.split('.').next() != Some("2")) {
        return Err(version.error(Code::Version, format!("glTF version {} cannot be read, only 2.0", quoted(&number))));
    }
    let unsupported = |list: &str| {
        root.get(list).items().filter_map(|name| Some((name, name.str().filter(|name| !SUPPORTED.contains(name))?)))
    };
    if let Some((field, name)) = unsupported("extensionsRequired").next() {
        return Err(field.error(
            Code::UnsupportedExtension,
            format!("the file requires the extension {}, which is not supported", quoted(name)),
        ));
    }
    for (field, name) in unsupported("extensionsUsed") {
        field.warn(
            Code::UnsupportedExtension,
            format_args!("the extension {} is not supported, and is ignored", quoted(name)),
        );
    }

    let environment = Environment { studio: true, ..Environment::default() };
    let mut scene = Scene { format: Format::Gltf, environment, ..Scene::default() };
    let buffers = buffers::Buffers::new(root, binary, source, context.fetcher);
    let tree = nodes::read(&buffers, &mut scene)?;
    mesh::read(&buffers, &tree, &mut scene);
    animation::read(&buffers, &tree, &mut scene);
    instances::read(&buffers, &tree, &mut scene);
    Ok(Scene { diagnostics: document.report.finish(&source.name), ..scene })
}

//! glTF 2.0 and GLB.
//!
//! The document is read through [`Field`], not into strict types, so that a bad value costs the one part that it
//! describes and is reported with its pointer and line.

mod accessor;
mod animation;
mod audio;
mod buffers;
mod draco;
mod extensions;
mod instances;
mod interactivity;
mod material;
mod material_table;
mod mesh;
mod meshopt;
mod nodes;
mod object_model;
mod original;
#[cfg(test)]
mod pointer_tests;
mod scenes;
mod skins;
#[cfg(test)]
mod tests;
mod transform;
mod variants;
mod vrm;
pub(crate) mod write;

use buffers::Buffers;
use bytes::Bytes;
use material::Materials;
use object_model::ObjectModel;

use super::{
    Context,
    json::{Document, Field, FieldRules},
    view_hints,
};
use crate::{
    scene::{Code, Diagnostic, Environment, Scene, SourceLocation, quoted},
    source::{Source, content::Content, limits},
};

/// The top-level lists whose entries are read only when something refers to them.
const LISTS: &[&str] = &["accessors", "cameras", "images", "materials", "samplers", "skins", "textures"];

/// The fields that cannot change what is drawn.
const HARMLESS_FIELDS: &[&str] = &[
    "name",
    "extras",
    "/$schema",
    "asset/generator",
    "asset/copyright",
    "asset/minVersion",
    // These follow from the data, or only help a GPU to take it.
    "accessors/min",
    "accessors/max",
    "buffers/byteLength",
    "bufferViews/target",
    "images/mimeType",
    "skins/skeleton",
];

const DEFAULT_FIELDS: &[(&str, &str)] = &[
    ("extensions", "{}"),
    // Beside a matrix.
    ("nodes/translation", "[0, 0, 0]"),
    ("nodes/rotation", "[0, 0, 0, 1]"),
    ("nodes/scale", "[1, 1, 1]"),
    // On an accessor without a view.
    ("accessors/byteOffset", "0"),
    // On a texture that takes no such factor. Old exporters write them on all.
    ("scale", "1"),
    ("strength", "1"),
];

/// The OpenGL constants that glTF uses as enum values.
mod gl {
    pub(super) const BYTE: usize = 5120;
    pub(super) const UNSIGNED_BYTE: usize = 5121;
    pub(super) const SHORT: usize = 5122;
    pub(super) const UNSIGNED_SHORT: usize = 5123;
    pub(super) const UNSIGNED_INT: usize = 5125;
    pub(super) const FLOAT: usize = 5126;

    pub(super) const POINTS: usize = 0;
    pub(super) const LINES: usize = 1;
    pub(super) const LINE_LOOP: usize = 2;
    pub(super) const LINE_STRIP: usize = 3;
    pub(super) const TRIANGLES: usize = 4;
    pub(super) const TRIANGLE_STRIP: usize = 5;
    pub(super) const TRIANGLE_FAN: usize = 6;

    pub(super) const NEAREST: usize = 9728;
    pub(super) const LINEAR: usize = 9729;
    pub(super) const NEAREST_MIPMAP_NEAREST: usize = 9984;
    pub(super) const LINEAR_MIPMAP_NEAREST: usize = 9985;
    pub(super) const NEAREST_MIPMAP_LINEAR: usize = 9986;
    pub(super) const LINEAR_MIPMAP_LINEAR: usize = 9987;
    pub(super) const REPEAT: usize = 10497;
    pub(super) const CLAMP_TO_EDGE: usize = 33071;
    pub(super) const MIRRORED_REPEAT: usize = 33648;

    pub(super) const ARRAY_BUFFER: usize = 34962;
    pub(super) const ELEMENT_ARRAY_BUFFER: usize = 34963;
}

pub(super) fn recognises(root: Field) -> bool {
    root.get("asset").is_object() && !root.get("scene").is_object()
}

pub(super) fn is_glb(bytes: &[u8]) -> bool {
    bytes.starts_with(b"glTF")
}

pub(super) fn read(document: &Document, source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    read_document(document, None, source, context)
}

pub(super) fn read_binary(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let Chunks { json, binary, warnings } = split_chunks(&source.name, &context.content)?;
    let document = Document::from_text(&Source { bytes: json, ..source.clone() })?.without_lines();
    document.report.extend(warnings);
    read_document(&document, binary, source, context)
}

/// The content of a GLB.
struct Chunks {
    json: Bytes,
    binary: Option<Content>,
    /// About whatever else the file holds.
    warnings: Vec<Diagnostic>,
}

fn split_chunks(name: &str, content: &Content) -> Result<Chunks, Diagnostic> {
    const FILE_HEADER: usize = 12;
    const CHUNK_HEADER: usize = 8;

    let location = |offset: usize| SourceLocation::byte(name, offset);
    let cut_off = |needed: usize| {
        let message = format!("the file is cut off: it has {} bytes and needs at least {needed}", content.len());
        location(content.len()).error(Code::CutOff, message)
    };
    let read_u32 = |offset: usize| match content.slice(offset..offset + 4).first_chunk() {
        Some(&word) => Ok(u32::from_le_bytes(word) as usize),
        None => Err(cut_off(offset + 4)),
    };

    let version = read_u32(4)?;
    if version != 2 {
        return Err(location(4).error(Code::Version, format!("GLB version {version} cannot be read, only 2")));
    }
    let length = read_u32(8)?.min(content.len());

    let mut json = None;
    let mut binary = None;
    let mut warnings = Vec::new();
    let mut offset = FILE_HEADER;
    while offset + CHUNK_HEADER <= length || json.is_none() {
        let start = offset + CHUNK_HEADER;
        let end = start + read_u32(offset)?;
        if end > content.len() {
            return Err(cut_off(end));
        }

        match &content.slice(offset + 4..start)[..] {
            b"JSON" if json.is_none() => json = Some(content.slice(start..end)),
            b"BIN\0" if binary.is_none() => binary = Some(content.part(start..end)),
            _ if json.is_none() => return Err(location(offset).error(Code::Syntax, "the first chunk is not JSON")),
            kind if end > start && warnings.len() < limits::DIAGNOSTICS_PER_CODE => {
                let name = quoted(String::from_utf8_lossy(kind).trim_end_matches('\0'));
                warnings
                    .push(location(offset).warning(Code::Unsupported, format!("the extra chunk {name} is ignored")));
            }
            _ => {}
        }
        offset = end;
    }

    if !content.ends_in(offset, |byte| b"\0 \r\n".contains(&byte)) {
        let message = format!("{} bytes follow the last chunk and are ignored", content.len() - offset);
        warnings.push(location(offset).warning(Code::TrailingData, message));
    }
    Ok(Chunks { json: json.unwrap_or_default(), binary, warnings })
}

fn read_document(
    document: &Document,
    binary: Option<Content>,
    source: &Source,
    context: &Context,
) -> Result<Scene, Diagnostic> {
    let root = document.root();
    check_version(root.get("asset").get("version"))?;
    let unsupported = extensions::check(root)?;

    // The entries that nothing refers to cannot be seen, so a list is accounted for even if none is used.
    for list in LISTS {
        root.get(list);
    }
    root.get("extensions").get("KHR_lights_punctual").get("lights");

    let environment = Environment::of_model();
    let mut scene = Scene { environment, variants: variants::read_names(root), ..Scene::default() };
    let buffers = Buffers::new(root, binary, source, context.fetcher);
    let mut nodes = nodes::read(root, &mut scene)?;
    skins::read(&buffers, &mut nodes, &mut scene)?;
    scene.camera = nodes::active_camera(&nodes, &scene);
    let mut materials = Materials::new(&buffers);
    mesh::read(&buffers, &nodes, &mut materials, &mut scene);

    // A graph may name any node or material, and not only those that are shown.
    let interactivity = root.get("extensions").get("KHR_interactivity");
    if interactivity.exists() {
        nodes.add_outside_nodes(root, &mut scene)?;
        materials.read_all(&mut scene);
    }
    let instances = instances::read(&buffers, &nodes, &mut scene);
    let sounds = audio::read(&buffers, &nodes, &mut scene);

    let model = ObjectModel::new(root, &nodes, &materials, instances, sounds, &scene);
    animation::read(&buffers, &nodes, &model, &mut scene);
    interactivity::read(interactivity, &buffers, &model, &mut scene);
    vrm::apply(root, &mut scene);
    if let Some(default_scene) = scenes::default_scene(root) {
        view_hints::apply_to_scene(default_scene.get("extras"), &mut scene);
        view_hints::apply_lighting(default_scene.get("extras"), &mut scene);
    }
    scene.original = original::keep(&buffers, scene.graph.is_some());

    // An unsupported extension has had its one warning, wherever it occurs.
    let extension_patterns: Vec<String> = unsupported.iter().map(|name| format!("extensions/{name}")).collect();
    let mut harmless = HARMLESS_FIELDS.to_vec();
    harmless.extend(extension_patterns.iter().map(String::as_str));
    scene.diagnostics = document.finish(&FieldRules { harmless: &harmless, defaults: DEFAULT_FIELDS });
    Ok(scene)
}

fn check_version(version: Field) -> Result<(), Diagnostic> {
    match version.text() {
        Some(number) if number.split('.').next() != Some("2") => {
            Err(version.error(Code::Version, format!("glTF version {} cannot be read, only 2.0", quoted(&number))))
        }
        _ => Ok(()),
    }
}

//! Which extensions are supported, and what happens when a file uses another.

use std::collections::BTreeSet;

use super::material_table;
use crate::{
    formats::json::Field,
    scene::{Code, Diagnostic, quoted},
};

/// The extensions that are read, besides those in [`material_table::EXTENSIONS`] and [`TEXTURE_SOURCES`].
const SUPPORTED: &[&str] = &[
    "KHR_lights_punctual",
    "KHR_texture_transform",
    "KHR_materials_variants",
    "KHR_mesh_quantization",
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "EXT_mesh_gpu_instancing",
    "KHR_node_visibility",
    "KHR_node_selectability",
    "KHR_node_hoverability",
    "KHR_animation_pointer",
    "KHR_interactivity",
    "KHR_audio_emitter",
];

/// The extensions that give a texture an image in another format, best first.
pub(super) const TEXTURE_SOURCES: &[&str] = &["EXT_texture_webp", "EXT_texture_avif", "KHR_texture_basisu"];

/// What follows the vendor's prefix in the names of extensions without which the geometry can still be read.
const COSMETIC: &[&str] = &[
    "materials_",
    "texture_",
    "packing_",
    "techniques_",
    "lights_",
    "node_",
    "animation_",
    "xmp",
    "lod",
    "RTC",
    "primitive_outline",
];

pub(super) fn is_supported(name: &str) -> bool {
    SUPPORTED.contains(&name)
        || super::vrm::EXTENSIONS.contains(&name)
        || TEXTURE_SOURCES.contains(&name)
        || material_table::EXTENSIONS.iter().any(|extension| extension.name == name)
}

/// Whether an extension changes only how the model looks or where it is.
fn is_cosmetic(name: &str) -> bool {
    name.split_once('_').is_some_and(|(_vendor, topic)| COSMETIC.iter().any(|prefix| topic.starts_with(prefix)))
}

/// Warns once of each unsupported extension that the file declares, and returns their names.
///
/// A required one is an error, unless the model can be drawn without it.
pub(super) fn check(root: Field<'_>) -> Result<BTreeSet<&str>, Diagnostic> {
    let mut unsupported = BTreeSet::new();
    for field in root.get("extensionsRequired").items() {
        let Some(name) = field.str().filter(|name| !is_supported(name)) else { continue };
        let message = format!("the file requires the extension {}, which is not supported", quoted(name));
        if !is_cosmetic(name) {
            return Err(field.error(Code::UnsupportedExtension, message));
        }
        field.warn(Code::UnsupportedExtension, format_args!("{message}; it is drawn without it"));
        unsupported.insert(name);
    }

    for field in root.get("extensionsUsed").items() {
        let Some(name) = field.str().filter(|name| !is_supported(name)) else { continue };
        if unsupported.insert(name) {
            let message = format!("the extension {} is not supported, and is ignored", quoted(name));
            field.warn(Code::UnsupportedExtension, message);
        }
    }
    Ok(unsupported)
}

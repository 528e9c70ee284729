//! Adds an element for a model or an image.

use std::{collections::HashSet, path::Path};

use percent_encoding::percent_encode_byte;
use serde_json::{Value, json};

use super::{
    EditError, FileKind,
    elements::{Elements, has_type},
    names::UniqueNames,
    patch::Patch,
    transform::new_transform,
};
use crate::{
    formats::json::Field,
    scene::NodeTransform,
    source::{Location, is_data, save::relative_path},
};

pub(super) fn file(
    patch: &mut Patch,
    elements: &Elements,
    scene_path: &Path,
    kind: FileKind,
    file: &Path,
    transform: NodeTransform,
) -> Result<(), EditError> {
    let scene_location = Location::File(scene_path.into());
    let file_location = Location::File(file.into());
    let leads_to_file = |uri: &str| scene_location.join(uri).is_ok_and(|found| found.is_same(&file_location));
    let uri = escape_uri(&relative_path(file, scene_path));
    if !file.is_file() || !leads_to_file(&uri) {
        return Err(EditError::UnreachableFile(file.into()));
    }

    let type_name = match kind {
        FileKind::Model => "Model",
        FileKind::Image => "Image",
    };
    let stem = file_location.stem();
    let mut oids = UniqueNames::oids(elements);
    let oid = oids.fresh(&slug(&stem, type_name));

    let mut new_asset = None;
    let asset_oid = find_asset(elements.scene().get("assets"), type_name, leads_to_file).unwrap_or_else(|| {
        let asset_oid = oids.fresh(&format!("{oid}-asset"));
        new_asset = Some(json!({ "name": stem, "oid": asset_oid, "type": type_name, "uri": uri }));
        asset_oid
    });

    let element = json!({
        "name": UniqueNames::element_names(elements).fresh(&stem),
        "oid": oid,
        "type": type_name,
        "asset": asset_oid,
        "transform": new_transform(transform)?,
    });
    append(patch, elements, &mut oids, element, new_asset);
    Ok(())
}

/// Appends a top-level element and its asset, and makes the scene if the document has none.
pub(super) fn append(
    patch: &mut Patch,
    elements: &Elements,
    oids: &mut UniqueNames,
    element: Value,
    asset: Option<Value>,
) {
    let mut scene = json!({});
    if !elements.scene().exists() {
        scene["oid"] = oids.fresh("scene").into();
    }
    scene["elements"] = json!([element]);
    if let Some(asset) = asset {
        scene["assets"] = json!([asset]);
    }
    patch.merge(elements.root, &json!({ "scene": scene }));
}

/// The oid of an asset of this type whose `uri` leads to the file.
fn find_asset(assets: Field, type_name: &str, leads_to_file: impl Fn(&str) -> bool) -> Option<String> {
    let mut seen = HashSet::new();
    for asset in assets.items() {
        // Only the first asset with an oid can be referred to.
        let Some(oid) = asset.get("oid").text().filter(|oid| seen.insert(oid.clone())) else { continue };
        let uri = asset.get("uri").plain_str().filter(|uri| !is_data(uri));
        let type_fits = has_type(asset, type_name) || !asset.get("type").exists();
        if type_fits && uri.is_some_and(&leads_to_file) {
            return Some(oid);
        }
    }
    None
}

/// Percent-escapes what a URI's path cannot hold or would misread. Letters of other scripts stay readable.
fn escape_uri(path: &str) -> String {
    let mut uri = String::new();
    for character in path.chars() {
        let is_plain = character.is_ascii_alphanumeric() || "/-._~!$&'()*+,;=@".contains(character);
        if character.is_ascii() && !is_plain {
            uri.push_str(percent_encode_byte(character as u8));
        } else {
            uri.push(character);
        }
    }
    uri
}

/// The ASCII words of a name, or else `fallback`, in lower case and joined by hyphens.
fn slug(name: &str, fallback: &str) -> String {
    let words = name.split(|character: char| !character.is_ascii_alphanumeric());
    let joined = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    if joined.is_empty() { fallback.to_lowercase() } else { joined.to_lowercase() }
}

//! VRM avatars, which are glTF with extensions for toon shading and for what a game does with a humanoid.

use glam::{Quat, Vec3};

use crate::{
    formats::json::Field,
    scene::{Code, Scene, TextureSlot, quoted},
};

/// VRM 0.x has one extension for everything.
const VRM_0: &str = "VRM";
const VRM_1: &str = "VRMC_vrm";
const MTOON: &str = "VRMC_materials_mtoon";

pub(super) const EXTENSIONS: &[&str] = &[VRM_0, VRM_1, MTOON];

/// Turns an avatar to face +Z as glTF models do, and approximates its toon materials.
pub(super) fn apply(root: Field, scene: &mut Scene) {
    let old = root.get("extensions").get(VRM_0);
    let new = root.get("extensions").get(VRM_1);

    let mut toon_materials = Vec::new();
    for material in root.get("materials").items() {
        let mtoon = material.peek("extensions").peek(MTOON);
        if mtoon.exists() {
            mtoon.skip();
            toon_materials.push(material);
        }
    }
    let is_toon =
        |properties: &Field| properties.get("shader").plain_str().is_some_and(|shader| shader.contains("MToon"));
    toon_materials.extend(old.get("materialProperties").items().filter(is_toon));
    approximate(&toon_materials, scene);

    let springs = old.get("secondaryAnimation").get("boneGroups");
    if springs.items().len() > 0 {
        springs.warn(Code::Unsupported, "spring bones are not supported, so hair and clothes stay still");
    }

    for (avatar, title) in [(old, "title"), (new, "name")] {
        // Blender's exporter writes "undefined" for an avatar that has no name.
        if let Some(name) = avatar.get("meta").get(title).plain_str().filter(|&name| name != "undefined") {
            scene.name = name.to_owned();
        }
        avatar.skip();
    }
    if old.exists() && !new.exists() {
        turn_around(scene);
    }
}

/// MToon shows its colour texture nearly as it is, so an unlit material comes closest.
fn approximate(toon_materials: &[Field], scene: &mut Scene) {
    let Some(first) = toon_materials.first() else { return };
    let names: Vec<&str> =
        toon_materials.iter().map(|material| material.peek("name").plain_str().unwrap_or_default()).collect();

    for material in scene.materials.iter_mut().filter(|material| names.contains(&&*material.name)) {
        material.unlit = true;
        material.textures.retain(|&(slot, _)| slot == TextureSlot::Color);
        material.emissive = Vec3::ZERO;
    }

    const LISTED: usize = 5;
    let listed: Vec<String> = names.iter().take(LISTED).map(|name| quoted(name)).collect();
    let more = if names.len() > LISTED { format!(" and {} more", names.len() - LISTED) } else { String::new() };
    let message = format!(
        "MToon materials are drawn unlit, without toon shading, rim light or outline: {}{more}",
        listed.join(", ")
    );
    first.warn(Code::Approximated, message);
}

/// VRM 0.x faces -Z. It has no animation, so the roots' own transforms can hold the turn.
fn turn_around(scene: &mut Scene) {
    const HALF_TURN: Quat = Quat::from_xyzw(0.0, 1.0, 0.0, 0.0);
    for node in scene.nodes.iter_mut().filter(|node| node.parent.is_none()) {
        node.transform.position = HALF_TURN * node.transform.position;
        node.transform.rotation = HALF_TURN * node.transform.rotation;
    }
    scene.recentering.exact_positions.clear();
}

#[cfg(test)]
mod tests {
    use base64::{Engine, prelude::BASE64_STANDARD};
    use serde_json::{Value, json};

    use crate::{
        Scene,
        testing::{codes, meshes::assert_bounds, read},
    };

    /// An avatar that is one triangle, which points along +Z.
    fn avatar(extensions: Value, material_extensions: Value) -> Scene {
        let positions = BASE64_STANDARD.encode(bytemuck::cast_slice(&[0_f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 2.0]));
        let names = [&extensions, &material_extensions].map(|object| object.as_object().unwrap().keys());
        let document = json!({
            "asset": { "version": "2.0" },
            "extensionsUsed": Vec::from_iter(names.into_iter().flatten()),
            "extensions": extensions,
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "mesh": 0, "translation": [1, 0, 0] }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "material": 0 }] }],
            "materials": [{ "name": "Skin", "extensions": material_extensions }, { "doubleSided": true }],
            "accessors": [{ "bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3" }],
            "bufferViews": [{ "buffer": 0, "byteLength": 36 }],
            "buffers": [{ "byteLength": 36, "uri": format!("data:;base64,{positions}") }],
        });
        read(document.to_string()).unwrap()
    }

    #[test]
    fn an_avatar_with_no_name_has_that_of_its_file() {
        assert_eq!(avatar(json!({ "VRMC_vrm": { "meta": { "name": "undefined" } } }), json!({})).name, "test");
    }

    #[test]
    fn both_versions_face_the_viewer_and_name_their_toon_materials() {
        let properties = json!([{ "name": "Skin", "shader": "VRM/MToon", "floatProperties": { "_Cutoff": 0.5 } }]);
        let old = avatar(
            json!({ "VRM": { "meta": { "title": "Ann" }, "humanoid": {}, "materialProperties": properties } }),
            json!({}),
        );
        assert_bounds(&old, [-2.0, 0.0, -2.0], [-1.0, 1.0, 0.0]);

        let mtoon = json!({ "VRMC_materials_mtoon": { "shadeColorFactor": [1, 0, 0] } });
        let new = avatar(json!({ "VRMC_vrm": { "meta": { "name": "Ann", "authors": ["B"] }, "lookAt": {} } }), mtoon);
        assert_bounds(&new, [1.0, 0.0, 0.0], [2.0, 1.0, 2.0]);

        for scene in [old, new] {
            assert_eq!((&*scene.name, scene.materials[0].unlit, codes(&scene)), ("Ann", true, vec!["approximated"]));
            assert!(
                scene.diagnostics[0].message.contains("MToon") && scene.diagnostics[0].message.contains("\"Skin\"")
            );
        }
    }
}

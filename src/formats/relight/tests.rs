//! A .babylon box is converted, and each face's brightness is worked out from the lights that were written.

use std::fs;

use glam::{Affine3A, Vec3};
use serde_json::{Value, json};

use crate::{
    scene::{LightKind, Scene, color::to_srgb},
    testing::codes,
};

/// A white box under these lights, converted to each format in turn and read back.
fn converted(lights: &Value, class: &str, extensions: &[&str]) -> Scene {
    let file = json!({
        "materials": [{ "id": "M", "customType": class }],
        "geometries": { "boxes": [{ "id": "G", "size": 2 }] },
        "meshes": [{ "id": "Box", "geometryId": "G", "materialId": "M" }],
        "lights": lights,
    });
    let folder = tempfile::tempdir().unwrap();
    let mut path = folder.path().join("in.babylon");
    fs::write(&path, file.to_string()).unwrap();
    for (step, extension) in extensions.iter().enumerate() {
        let output = folder.path().join(format!("{step}.{extension}"));
        crate::convert(&path, &output, &Default::default()).unwrap();
        path = output;
    }
    crate::load(path, &Default::default()).unwrap()
}

/// The sRGB colour of a white matte face, before clamping.
fn brightness(scene: &Scene, normal: Vec3) -> Vec3 {
    let holder = if scene.models.is_empty() { scene } else { &scene.models[0] };
    assert!(!scene.environment.studio && holder.environment.has_fixed_exposure);

    let mut sum = scene.environment.ambient;
    for (node, world_from_node) in holder.nodes.iter().zip(holder.world_from_nodes(Affine3A::IDENTITY)) {
        let Some(light) = node.light() else { continue };
        assert_eq!(light.kind, LightKind::Directional);
        sum += light.color * light.intensity * world_from_node.transform_vector3(Vec3::Z).dot(normal).max(0.0);
    }
    sum.map(to_srgb)
}

#[track_caller]
fn assert_top_and_side(lights: Value, class: &str, top: Vec3, side: Vec3) {
    for extensions in [&["glb"][..], &["oxf"], &["glb", "glb"], &["glb", "oxb"]] {
        let scene = converted(&lights, class, extensions);
        assert!(codes(&scene).iter().all(|code| *code == "extension"), "{:?}", scene.diagnostics);
        for (normal, wanted) in [(Vec3::Y, top), (Vec3::X, side), (Vec3::NEG_Z, side)] {
            let found = brightness(&scene, normal);
            assert!(found.abs_diff_eq(wanted, 0.03), "{extensions:?} {normal}: {found} for {wanted}");
        }
    }
}

fn hemisphere(intensity: f32) -> Value {
    json!({ "type": 3, "direction": [0, 1, 0], "intensity": intensity })
}

#[test]
fn a_hemisphere_lights_the_sides_too() {
    assert_top_and_side(json!([hemisphere(0.7)]), "", Vec3::splat(0.7), Vec3::splat(0.35));
}

#[test]
fn the_ground_colour_tints_the_sides() {
    let light = json!({ "type": 3, "direction": [0, 1, 0], "groundColor": [0.6, 0, 0] });
    assert_top_and_side(json!([light]), "", Vec3::ONE, Vec3::new(0.8, 0.5, 0.5));
}

#[test]
fn light_beyond_white_does_not_burn_out() {
    assert_top_and_side(json!([hemisphere(1.6)]), "", Vec3::ONE, Vec3::splat(0.8));
    assert_top_and_side(json!([hemisphere(5.0)]), "", Vec3::ONE, Vec3::ONE);
}

#[test]
fn lights_add_up_as_srgb() {
    let sun = json!({ "type": 1, "direction": [0, -1, 0], "intensity": 0.4 });
    assert_top_and_side(json!([hemisphere(0.5), sun]), "", Vec3::splat(0.9), Vec3::splat(0.25));
}

#[test]
fn pbr_materials_take_light_as_linear() {
    let sun = json!({ "type": 1, "direction": [0, -1, 0], "intensity": std::f32::consts::PI });
    let [top, side] = [4.0, 1.5].map(|linear| Vec3::splat(to_srgb(linear)));
    assert_top_and_side(json!([hemisphere(3.0), sun]), "BABYLON.PBRMaterial", top, side);
}

#[test]
fn a_hidden_hemisphere_adds_no_ambient_light() {
    let hidden = json!({ "type": 3, "direction": [0, 1, 0], "isEnabled": false });
    assert_eq!(converted(&json!([hidden]), "", &["oxf"]).environment.ambient, Vec3::ZERO);
}

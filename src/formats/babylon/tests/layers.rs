//! Sheen, iridescence, anisotropy, translucency and dispersion.

use glam::Vec3;
use serde_json::{Value, json};

use super::{fixture, read, triangle, with};
use crate::{
    formats::{gltf, losses::Losses},
    scene::{Factor, ImageSource, Material, Scene, TextureSlot},
    testing,
};

/// The slots that the fixture fills. The red of each one-pixel image is its position here.
const SLOTS: [TextureSlot; 9] = [
    TextureSlot::SheenColor,
    TextureSlot::SheenRoughness,
    TextureSlot::Iridescence,
    TextureSlot::IridescenceThickness,
    TextureSlot::Anisotropy,
    TextureSlot::DiffuseTransmission,
    TextureSlot::DiffuseTransmissionColor,
    TextureSlot::Transmission,
    TextureSlot::Thickness,
];

#[track_caller]
fn assert_has_every_layer(scene: &Scene) {
    assert_eq!(scene.diagnostics, []);
    let material = &scene.materials[0];
    let factors: [(Factor, &[f32]); 13] = [
        (Factor::SheenColor, &[0.5, 0.25, 0.0]),
        (Factor::SheenRoughness, &[0.3]),
        (Factor::Iridescence, &[0.8]),
        (Factor::IridescenceIor, &[1.7]),
        (Factor::IridescenceThicknessMin, &[200.0]),
        (Factor::IridescenceThicknessMax, &[600.0]),
        (Factor::Anisotropy, &[0.6]),
        (Factor::AnisotropyRotation, &[0.5]),
        (Factor::DiffuseTransmission, &[0.4]),
        // Half a unit of thickness lets 0.7865 through.
        (Factor::DiffuseTransmissionColor, &[0.7865, 0.0, 0.7865]),
        (Factor::Transmission, &[0.9]),
        (Factor::Thickness, &[0.5]),
        (Factor::Dispersion, &[2.0]),
    ];
    for (factor, wanted) in factors {
        let found = material.factor(factor);
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-3), "{factor:?} {found:?}");
    }

    for (red, slot) in SLOTS.into_iter().enumerate() {
        let ImageSource::File { bytes, .. } = &scene[material.texture(slot).unwrap().image].source else { panic!() };
        assert_eq!(usize::from(crate::image::decode(bytes, false).unwrap().to_rgba8()[(0, 0)][0]), red, "{slot:?}");
    }
}

/// The serializer of Babylon.js 9.35 wrote this file.
#[test]
fn every_layer_is_read_and_is_kept_in_a_glb() {
    let scene = fixture("layers");
    assert_has_every_layer(&scene);
    let glb = gltf::write::whole_scene(&scene, &mut Losses::default()).unwrap();
    let again = testing::read(glb).unwrap();
    assert_has_every_layer(&again);
    // The mesh has no tangents, so glTF demands this for anisotropy.
    assert!(again.materials[0].texture(TextureSlot::Normal).is_some());
}

fn scene_with(settings: Value) -> Scene {
    let material = with(json!({ "id": "M", "customType": "BABYLON.PBRMaterial" }), settings);
    read(json!({ "meshes": [with(triangle("Flag"), json!({ "materialId": "M" }))], "materials": [material] }))
}

#[track_caller]
fn clean_material(settings: Value) -> Material {
    let scene = scene_with(settings);
    assert_eq!(scene.diagnostics, []);
    scene.materials[0].clone()
}

#[test]
fn sheen_and_translucency_may_follow_the_base_layer() {
    let plain = clean_material(json!({ "roughness": 0.4, "sheen": { "isEnabled": true } }));
    assert_eq!((plain.sheen_color, plain.sheen_roughness), (Vec3::ONE, 0.4));

    let sheen = json!({ "isEnabled": true, "linkSheenWithAlbedo": true, "intensity": 0.5 });
    let linked = clean_material(json!({ "albedo": [1, 0, 0], "sheen": sheen }));
    assert_eq!((linked.color.x, linked.sheen_color), (1.0 / 32.0, Vec3::X * 31.0 / 32.0));

    let thin = json!({ "isTranslucencyEnabled": true, "useAlbedoToTintTranslucency": true, "maximumThickness": 0 });
    let leaf = clean_material(json!({ "albedo": [0, 0.5, 0], "subSurface": thin }));
    assert_eq!((leaf.diffuse_transmission, leaf.diffuse_transmission_color), (1.0, Vec3::Y * 0.5));
}

#[test]
fn what_gltf_has_no_match_for_is_named() {
    let old_channels = json!({
        "isTranslucencyEnabled": true, "useGltfStyleTextures": false, "translucencyIntensityTexture": { "name": "a.png" },
    });
    for (name, settings) in [
        ("legacy anisotropy", json!({ "anisotropy": { "isEnabled": true } })),
        ("detail maps", json!({ "detailMap": { "isEnabled": true } })),
        ("translucencyIntensityTexture", json!({ "subSurface": old_channels })),
        (
            "isScatteringEnabled",
            json!({ "subSurface": { "isTranslucencyEnabled": true, "isScatteringEnabled": true } }),
        ),
    ] {
        let scene = scene_with(settings);
        let [warning] = scene.diagnostics() else { panic!("{name}: {:?}", scene.diagnostics) };
        assert!(warning.message.contains(name), "{warning}");
    }
}

#[test]
fn a_glb_names_the_layers_that_it_cannot_put_on_specular_glossiness() {
    let mut losses = Losses::default();
    gltf::write::whole_scene(&scene_with(json!({ "sheen": { "isEnabled": true } })), &mut losses).unwrap();
    assert!(losses.into_warnings("out").iter().any(|loss| loss.message.contains("KHR_materials_sheen")));
}

//! The object model, as a graph sees it.

use std::f32::consts::PI;

use base64::{Engine, prelude::BASE64_STANDARD};
use glam::{Affine2, Quat, Vec2, Vec3};
use serde_json::{Value, json};

use crate::{
    behaviour::graph::{Host, Viewer, ViewerProjection, scene_host::SceneHost},
    scene::{CameraProjection, LightKind},
    testing::graph::{Run, log},
};

/// Two nodes that share a mesh, a light and a camera; a node with a matrix; and nodes 3 and 4 in another scene.
fn document() -> Value {
    let mut png = std::io::Cursor::new(Vec::new());
    image::RgbaImage::new(1, 1).write_to(&mut png, image::ImageFormat::Png).unwrap();
    let light = json!({ "KHR_lights_punctual": { "light": 0 } });
    let texture = json!({ "index": 0, "extensions": { "KHR_texture_transform": { "scale": [0, -1] } } });
    json!({
        "scene": 0,
        "scenes": [{ "nodes": [0, 1, 2] }, { "nodes": [3] }],
        "nodes": [
            { "mesh": 0, "camera": 0, "extensions": light, "translation": [0.1, 0, 0] },
            { "mesh": 0, "camera": 0, "extensions": light },
            { "matrix": [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 1, 2, 3, 1] },
            { "children": [4], "mesh": 0, "translation": [1, 0, 0] },
            { "translation": [0, 2, 0] },
        ],
        "accessors": [{ "type": "VEC3", "componentType": 5126, "count": 3 }],
        "meshes": [{ "weights": [0.25, 0.5], "primitives": [
            { "attributes": { "POSITION": 0 }, "material": 0, "targets": [{ "POSITION": 0 }, { "POSITION": 0 }] },
        ] }],
        "images": [{ "uri": format!("data:;base64,{}", BASE64_STANDARD.encode(png.get_ref())) }],
        "textures": [{ "source": 0 }],
        "materials": [
            { "emissiveTexture": texture, "extensions": { "KHR_materials_emissive_strength": { "emissiveStrength": 3 } } },
            { "extensions": { "KHR_materials_volume": {} } },
        ],
        "cameras": [{ "type": "orthographic", "orthographic": { "xmag": 4, "ymag": 2, "znear": 1, "zfar": 9 } }],
        "extensionsUsed": ["KHR_lights_punctual"],
        "extensions": { "KHR_lights_punctual": { "lights": [{ "type": "spot", "spot": {} }, { "type": "point" }] } },
    })
}

/// Sets these pointers, and then logs the value of another at each tick. A set that fails logs `err`.
fn run(sets: &[(&str, &str, Value)], (pointer, kind): (&str, &str), parameters: Value) -> Run {
    let mut nodes = vec![
        json!({ "op": "pointer/get", "config": { "pointer": pointer, "type": kind }, "in": parameters }),
        json!({ "op": "event/onTick", "to": { "out": 2 } }),
        json!({ "op": "flow/branch", "in": { "condition": "#0.isValid" }, "to": { "true": 3, "false": 4 } }),
        log("{v}", "#0"),
        log("invalid {v}", "#0"),
    ];
    for (pointer, kind, value) in sets {
        let index = nodes.len();
        nodes.push(json!({ "op": "event/onStart", "to": { "out": index + 1 } }));
        let config = json!({ "pointer": pointer, "type": kind });
        nodes.push(
            json!({ "op": "pointer/set", "config": config, "in": { "value": value }, "to": { "err": index + 2 } }),
        );
        nodes.push(log("err", 0));
    }

    let mut document = document();
    document["graph"] = json!({ "nodes": nodes });
    let mut run = Run::new(document);
    run.wait(1.0 / 60.0);
    run
}

fn set_and_get(pointer: &str, kind: &str, value: Value) -> Run {
    run(&[(pointer, kind, value)], (pointer, kind), Value::Null)
}

#[test]
fn the_files_structure_and_defaults_can_be_read() {
    let cases = [
        ("/nodes.length", "int", "5"),
        ("/skins.length", "int", "0"),
        ("/scene", "ref", "/scenes/0"),
        ("/scenes/1/nodes/0", "int", "3"),
        ("/nodes/4/parent", "ref", "/nodes/3"),
        ("/nodes/3/parent", "ref", "invalid null"),
        ("/nodes/0/translation", "float3", "(0.1, 0, 0)"),
        ("/nodes/0/translation", "float2", "invalid (NaN, NaN)"),
        ("/nodes/00/translation", "float3", "invalid (NaN, NaN, NaN)"),
        ("/nodes/0/translation/0", "float", "invalid NaN"),
        ("/nodes/2/translation", "float3", "(1, 2, 3)"),
        ("/nodes/2/scale", "float3", "invalid (NaN, NaN, NaN)"),
        ("/nodes/2/matrix", "float4x4", "(2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 1, 2, 3, 1)"),
        ("/nodes/3/weights/1", "float", "0.5"),
        ("/nodes/0/weights", "float", "invalid NaN"),
        ("/nodes/0/weights.length", "int", "2"),
        ("/nodes/0/extensions/KHR_node_visibility/visible", "bool", "invalid false"),
        ("/materials/1/alphaCutoff", "float", "0.5"),
        ("/materials/1/extensions/KHR_materials_volume/attenuationDistance", "float", "Infinity"),
        ("/materials/1/extensions/KHR_materials_ior/ior", "float", "invalid NaN"),
        ("/materials/1/normalTexture/scale", "float", "invalid NaN"),
        ("/extensions/KHR_lights_punctual/lights/0/range", "float", "Infinity"),
        ("/cameras/0/perspective/zfar", "float", "invalid NaN"),
        ("/extensions/KHR_interactivity/asset/majorVersion", "int", "2"),
        ("/extensions/KHR_interactivity/asset/extensions/KHR_lights_punctual/enabled", "bool", "true"),
        ("/extensions/KHR_interactivity/asset/extensions/KHR_node_visibility/enabled", "bool", "invalid false"),
        ("/extensions/KHR_interactivity/limits/maxActiveDelays", "int", "65536"),
    ];
    for (pointer, kind, wanted) in cases {
        assert_eq!(run(&[], (pointer, kind), Value::Null).logged(), wanted, "{pointer}");
    }
}

#[test]
fn parameters_take_integers_and_references_of_the_right_kind() {
    let cases = [
        (json!("/nodes/1"), 1, "0.5"),
        (json!("/nodes/1"), 2, "invalid NaN"),
        (json!("/nodes/1"), -1, "invalid NaN"),
        (json!("/meshes/0"), 0, "invalid NaN"),
        (json!(""), 0, "invalid NaN"),
        (json!(1), 0, "0.25"),
    ];
    for (node, weight, wanted) in cases {
        let pointer = "/nodes/{n}/weights/[w]";
        assert_eq!(run(&[], (pointer, "float"), json!({ "n": node, "w": weight })).logged(), wanted);

        // The same through variables, which are not known before the graph runs.
        let mut document = document();
        document["graph"] = json!({ "variables": { "n": node, "w": weight }, "nodes": [
            { "op": "variable/get", "config": { "variable": 0 } },
            { "op": "variable/get", "config": { "variable": 1 } },
            { "op": "pointer/get", "config": { "pointer": pointer, "type": "float" }, "in": { "n": "#0", "w": "#1" } },
            { "op": "event/onStart", "to": { "out": 4 } },
            log("{v}", "#2"),
        ] });
        assert_eq!(Run::new(document).logged(), wanted.trim_start_matches("invalid "));
    }
}

#[test]
fn a_shared_light_camera_or_mesh_changes_on_every_node() {
    let sets = [
        ("/extensions/KHR_lights_punctual/lights/0/intensity", "float", json!(0.7)),
        ("/extensions/KHR_lights_punctual/lights/0/spot/outerConeAngle", "float", json!(0.5)),
        ("/cameras/0/orthographic/ymag", "float", json!(1.0)),
        ("/cameras/0/orthographic/zfar", "float", json!(20.0)),
        ("/meshes/0/weights/1", "float", json!(1.0)),
    ];
    let mut run = run(&sets, (sets[0].0, "float"), Value::Null);
    assert_eq!(run.logged(), "0.7");
    for node in &run.host.nodes[..2] {
        let (light, camera) = node.light().zip(node.camera()).unwrap();
        assert!((light.intensity - 0.7 / PI).abs() < 1e-6);
        assert_eq!(light.kind, LightKind::Spot { inner: 0.0, outer: 0.5 });
        assert_eq!(camera.projection, CameraProjection::Orthographic(2.0));
        assert_eq!((camera.aspect, camera.far, node.weights()), (Some(4.0), Some(20.0), &[0.25, 1.0][..]));
    }
}

#[test]
fn a_materials_factors_stay_apart_even_through_zero() {
    let transform = "/materials/0/emissiveTexture/extensions/KHR_texture_transform";
    let rotation = format!("{transform}/rotation");
    let sets =
        [("/materials/0/emissiveFactor", "float3", json!([1, 0.5, 0])), (rotation.as_str(), "float", json!(7.0))];
    let mut run = run(&sets, (&format!("{transform}/scale"), "float2"), Value::Null);

    assert_eq!(run.logged(), "(0, -1)");
    let material = &run.host.materials[0];
    assert_eq!(material.emissive, Vec3::new(3.0, 1.5, 0.0));
    let wanted = Affine2::from_scale_angle_translation(Vec2::NEG_Y, -7.0, Vec2::ZERO);
    assert_eq!(material.textures[0].1.image_from_uv, wanted);
}

#[test]
fn what_is_not_shown_can_be_set_and_what_is_read_only_cannot() {
    assert_eq!(set_and_get("/extensions/KHR_lights_punctual/lights/1/intensity", "float", json!(0.3)).logged(), "0.3");
    assert_eq!(set_and_get("/materials/1/pbrMetallicRoughness/metallicFactor", "float", json!(0.3)).logged(), "0.3");
    assert_eq!(set_and_get("/materials/1/doubleSided", "bool", json!(true)).logged(), "err|false");
    assert_eq!(set_and_get("/nodes/9/scale", "float", json!(1.0)).logged(), "err|invalid NaN");

    let moved = [("/nodes/3/translation", "float3", json!([5, 0, 0]))];
    let mut run = run(&moved, ("/nodes/4/globalMatrix", "float4x4"), Value::Null);
    assert!(run.logged().ends_with("5, 2, 0, 1)"));
    assert_eq!(run.scene.counts().triangles, 2);
}

#[test]
fn a_change_from_outside_and_the_viewer_are_seen() {
    let mut moved = set_and_get("/nodes/0/translation", "float3", json!([0.3, 0, 0]));
    moved.host.nodes[0].transform.position = Vec3::Y;
    moved.wait(1.0 / 60.0);
    assert_eq!(moved.logged(), "(0.3, 0, 0)|(0, 1, 0)");

    let projection =
        ViewerProjection::Perspective { aspect_ratio: 2.0, vertical_fov: 1.0, near: 0.5, far: f32::INFINITY };
    let viewer = Viewer { position: Vec3::X, rotation: Quat::IDENTITY, projection: Some(projection) };
    let cases = [
        ("position", "float3", "(NaN, NaN, NaN)|(1, 0, 0)"),
        ("perspective/zfar", "float", "NaN|Infinity"),
        ("orthographic/xmag", "float", "NaN|NaN"),
    ];
    for (key, kind, wanted) in cases {
        let mut run = run(&[], (&format!("/extensions/KHR_interactivity/activeCamera/{key}"), kind), Value::Null);
        run.host.viewer = Some(viewer);
        run.wait(1.0 / 60.0);
        assert_eq!(run.logged(), wanted);
    }
}

#[test]
fn the_authored_values_undo_what_a_graph_has_set() {
    let sets = [
        ("/materials/0/emissiveFactor", "float3", json!([1, 1, 1])),
        ("/extensions/KHR_lights_punctual/lights/0/spot/innerConeAngle", "float", json!(0.5)),
        ("/nodes/1/weights/0", "float", json!(1.0)),
    ];
    let Run { scene, mut host, .. } = run(&sets, ("/scene", "int"), Value::Null);
    let is_as_authored = |host: &SceneHost| {
        let node = &host.nodes[1];
        [
            host.materials == scene.materials,
            node.light() == scene.nodes[1].light(),
            node.weights() == scene.nodes[1].weights(),
        ]
    };
    assert_eq!(is_as_authored(&host), [false; 3]);

    for &path in scene.graph.as_ref().unwrap().bindings.iter().flat_map(|binding| &binding.paths) {
        host.set(path, &scene.authored_value(path));
    }
    assert_eq!(is_as_authored(&host), [true; 3]);
}

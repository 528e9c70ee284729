//! The reader on files that are written here, and on the corpus. `tests/oxplay` has what must be seen or played.

mod accounting;
mod features;
mod layers;

use std::path::Path;

use glam::{Affine3A, DVec3, Vec3};
use serde_json::{Value, json};

use super::parametric::PARAMETRIC_LISTS;
use crate::{
    scene::{Bounds, Scene},
    testing::{self, codes, corpus_files, doubles},
};

fn triangle(name: &str) -> Value {
    json!({ "name": name, "id": name, "positions": [0, 0, 0, 1, 0, 0, 0, 1, 0], "indices": [0, 1, 2] })
}

/// Adds the members of `more` to an object.
fn with(mut value: Value, more: Value) -> Value {
    value.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    value
}

fn read(file: Value) -> Scene {
    testing::read(file.to_string()).unwrap()
}

/// Reads a file in `tests/fixtures/babylon`.
fn fixture(name: &str) -> Scene {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/babylon/{name}.babylon"));
    crate::load(path, &Default::default()).unwrap()
}

/// The bounding box of a node's own mesh, in world space.
fn box_of(scene: &Scene, node: usize) -> Option<Bounds> {
    let world_from_node = scene.world_from_nodes(Affine3A::IDENTITY)[node];
    let mesh = &scene[scene.nodes[node].mesh?];
    Bounds::of(mesh.primitives.iter().flat_map(|primitive| primitive.deformed_positions(world_from_node, &[], &[])))
}

#[track_caller]
fn assert_box(scene: &Scene, name: &str, min: [f32; 3], max: [f32; 3]) {
    let found = box_of(scene, scene.find(name).unwrap().0).unwrap();
    assert!(found.min.abs_diff_eq(min.into(), 1e-3) && found.max.abs_diff_eq(max.into(), 1e-3), "{found:?}");
}

#[test]
fn z_is_negated_and_a_parent_may_follow_its_child() {
    let child = with(triangle("Child"), json!({ "parentId": 7, "position": [0, 0, 2] }));
    let scene = read(
        json!({ "meshes": [child], "transformNodes": [{ "name": "Turned", "uniqueId": 7, "rotation": [0, std::f64::consts::FRAC_PI_2, 0] }] }),
    );
    assert_eq!((scene.format, codes(&scene)), ("babylon", vec![]));
    assert_box(&scene, "Child", [2.0, 0.0, 0.0], [2.0, 1.0, 1.0]);
}

#[test]
fn a_pivot_is_undone_and_a_local_matrix_is_not() {
    let moved = json!([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, -1, 0, 0, 1]);
    let mesh = |key: &str| with(triangle(key), json!({ key: moved, "scaling": [2, 2, 2] }));
    let sheared = with(triangle("Sheared"), json!({ "localMatrix": [1, 0, 0, 0, 3, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1] }));
    let scene = read(json!({ "meshes": [mesh("pivotMatrix"), mesh("localMatrix"), sheared] }));
    assert_box(&scene, "pivotMatrix", [-1.0, 0.0, 0.0], [1.0, 2.0, 0.0]);
    assert_box(&scene, "localMatrix", [-2.0, 0.0, 0.0], [0.0, 2.0, 0.0]);
    assert_box(&scene, "Sheared", [0.0; 3], [3.0, 1.0, 0.0]);
}

#[test]
fn parametric_shapes_have_their_size_and_face_outwards() {
    let sizes = [
        [2.0, 2.0, 2.0],
        [2.0, 2.0, 0.0],
        [3.0; 3],
        [1.0, 4.0, 1.0],
        [3.5, 0.5, 3.5],
        [5.0, 0.0, 4.0],
        [6.5, 6.7, 3.0],
    ];
    for ((kind, _), size) in PARAMETRIC_LISTS.into_iter().zip(sizes) {
        let shape = json!({ "id": "g", "size": 2, "diameter": 3, "height": 4, "width": 5 });
        let scene = read(json!({ "geometries": { kind: [shape] }, "meshes": [{ "geometryId": "g" }] }));
        let found = scene.bounds().unwrap().size();
        assert!(found.abs_diff_eq(size.into(), if kind == "torusKnots" { 0.6 } else { 0.01 }), "{kind} {found}");
        assert!(!scene.meshes[0].primitives[0].normals_contradict_faces(), "{kind}");
    }
}

#[test]
fn long_lists_are_read_as_short_ones_are() {
    let positions: Vec<f64> = (0..90_000).map(|index| f64::from(index) / 8.0 - 50.0).collect();
    let scene = read(json!({ "meshes": [{ "positions": positions, "name": "After" }], "clearColor": "red" }));
    let part = &scene.meshes[0].primitives[0];
    assert_eq!(
        (part.triangle_count(), part.positions[29_999], &*scene.nodes[0].name),
        (10_000, [11199.625, 11199.75, -11199.875], "After")
    );
    assert_eq!(scene.diagnostics[0].path(), Some("/clearColor"));
}

#[test]
fn every_loop_behaviour_tangents_and_steps() {
    let x_at = |behaviour: u8, values: [Value; 2], time: f64| {
        let keys = json!([{ "frame": 0, "values": values[0] }, { "frame": 10, "values": values[1] }]);
        let animation = json!({ "property": "position.x", "dataType": 0, "framePerSecond": 10, "loopBehavior": behaviour, "keys": keys });
        let scene =
            read(json!({ "meshes": [{ "animations": [animation], "autoAnimate": true, "autoAnimateLoop": true }] }));
        let mut value = Vec::new();
        scene.clips[0].channels[0].sample_after(time, Some(1.0), &mut value);
        value[0]
    };
    assert_eq!([0, 1, 2, 4].map(|behaviour| x_at(behaviour, [json!([0]), json!([4])], 1.25)), [5.0, 1.0, 4.0, 3.0]);
    assert_eq!(x_at(1, [json!([0, 0, 0]), json!([4, 0, 0])], 0.25), 0.625);
    assert_eq!(x_at(1, [json!([0, null, null, 1]), json!([4])], 0.9), 0.0);
}

#[test]
fn each_fault_is_named_and_costs_only_its_part() {
    let meshes = [
        with(triangle("Beyond"), json!({ "indices": [0, 1, 3] })),
        with(triangle("Loop"), json!({ "parentId": "Loop", "materialId": "Shader" })),
        with(triangle("Lost"), json!({ "materialId": "Nothing", "normals": [1] })),
    ];
    let scene =
        read(json!({ "meshes": meshes, "materials": [{ "id": "Shader", "customType": "BABYLON.ShaderMaterial" }] }));
    assert_eq!(
        (codes(&scene), scene.counts().triangles),
        (vec!["out-of-range", "cycle", "bad-reference", "bad-attribute", "approximated"], 2)
    );
}

/// Converts a bounding box that Babylon.js has measured to the scene's space.
fn right_handed_box(aabb: &Value) -> Bounds {
    let corner = |key: &str| DVec3::from_slice(&doubles(&aabb[key])).as_vec3() * Vec3::new(1.0, 1.0, -1.0);
    Bounds::of([corner("min"), corner("max")]).unwrap()
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_file_matches_its_expected_values() {
    let files = corpus_files("babylon", ".babylon");
    assert!(files.len() >= 20);
    for file in files {
        let scene = crate::load(&file, &Default::default()).unwrap();
        let expected = testing::json(&file.with_extension("expected.json"));

        let counts = scene.counts();
        let wanted = |key: &str| expected["counts"][key].as_u64().unwrap() as usize;
        let sounds = scene.nodes.iter().filter(|node| node.media().is_some()).count();
        let found = [counts.lights, counts.cameras, scene.emitters.len(), scene.lens_flares.len(), sounds];
        assert_eq!(
            found,
            ["lights", "cameras", "particleSystems", "lensFlareSystems", "soundsInFile"].map(wanted),
            "{file:?}"
        );
        assert_eq!(scene.camera.map(|camera| &*scene[camera].name), expected["activeCamera"].as_str(), "{file:?}");
        // Babylon.js no longer reads the earliest meshes.
        if expected["note"].as_str().is_some_and(|note| note.contains("interleaved")) {
            assert_eq!(scene.meshes.iter().map(|mesh| mesh.primitives[0].positions.len()).sum::<usize>(), 63);
            continue;
        }
        assert_eq!(counts.triangles, wanted("triangles"), "{file:?}");

        for mesh in expected["meshes"].as_array().unwrap().iter().filter(|mesh| mesh["aabb"].is_object()) {
            let wanted = right_handed_box(&mesh["aabb"]);
            let slack = right_handed_box(&expected["aabb"]).size().max_element() * 1e-3;
            let mut boxes = (0..scene.nodes.len())
                .filter(|&node| scene.nodes[node].name.as_str() == mesh["name"])
                .filter_map(|node| box_of(&scene, node));
            assert!(
                boxes.any(|found| found.min.abs_diff_eq(wanted.min, slack) && found.max.abs_diff_eq(wanted.max, slack)),
                "{file:?} {mesh}"
            );
        }
    }
}

//! Features of Babylon.js, mostly on small files that its serializer wrote.

use std::f32::consts::FRAC_PI_2;

use glam::{Affine3A, Vec2, Vec3};
use serde_json::json;

use super::{assert_box, fixture, read, triangle, with};
use crate::{
    scene::{
        CameraProjection, Constraint, LodLevel, Material, Node, Primitive, PropertyTarget, Scene, Topology, Walker,
    },
    testing::codes,
};

fn node<'a>(scene: &'a Scene, name: &str) -> &'a Node {
    &scene[scene.find(name).unwrap()]
}

fn primitive<'a>(scene: &'a Scene, name: &str) -> &'a Primitive {
    &scene[node(scene, name).mesh.unwrap()].primitives[0]
}

fn material<'a>(scene: &'a Scene, name: &str) -> &'a Material {
    &scene[primitive(scene, name).material]
}

/// Reads a fixture that must give no warning.
fn clean_fixture(name: &str) -> Scene {
    let scene = fixture(name);
    assert!(scene.diagnostics.is_empty(), "{:#?}", scene.diagnostics);
    scene
}

#[test]
fn a_flat_shaded_mesh_has_no_normals() {
    let scene = clean_fixture("flat-shading");
    assert_eq!((primitive(&scene, "ball").normals.len(), scene.counts().triangles), (0, 100));
}

#[test]
fn thin_instances_repeat_a_mesh_in_its_own_space() {
    assert_eq!(clean_fixture("thin-instances").counts().triangles, 5 * 12);

    let moved = |x: i32| [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, x, 0, 1, 1];
    let instances = json!({
        "instancesCount": 2,
        "matrixData": ([moved(1), moved(3), moved(9)].concat()),
        "userThinInstance": { "data": { "instanceColor": [1, 0, 0, 1, 0, 0, 1, 1] } },
    });
    let mesh = with(triangle("Row"), json!({ "scaling": [2, 2, 2], "thinInstances": instances }));
    let scene = read(json!({ "meshes": [mesh] }));
    assert_box(&scene, "Row", [2.0, 0.0, -2.0], [8.0, 2.0, -2.0]);

    let row = primitive(&scene, "Row");
    assert_eq!(row.indices.as_deref(), Some(&[0, 1, 2, 3, 4, 5][..]));
    assert_eq!(row.colors[2..4], [[1.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]]);
}

#[test]
fn a_coarser_mesh_is_drawn_only_as_a_level_of_detail() {
    let scene = clean_fixture("lod");
    let [level] = node(&scene, "fine").flags().lod_levels[..] else { panic!("there is not one level") };
    assert_eq!((level.distance, scene[level.mesh.unwrap()].primitives[0].triangle_count()), (100.0, 12));
    assert_eq!((node(&scene, "coarse").mesh, scene.counts().triangles), (None, 256));

    let levels = json!({ "lodMeshIds": ["Far"], "lodDistances": [5, 50], "instances": [{ "name": "Copy" }] });
    let scene = read(json!({ "meshes": [with(triangle("Near"), levels), triangle("Far")] }));
    assert_eq!(node(&scene, "Copy").flags().lod_levels[1], LodLevel { distance: 50.0, mesh: None });
}

#[test]
fn skeletons_with_one_id_are_told_apart_by_their_unique_ids() {
    let scene = clean_fixture("two-skeletons");
    let joint_of = |mesh: &str| &scene[scene[node(&scene, mesh).skin().unwrap()].joints[0]].name;
    assert_eq!([joint_of("arm0"), joint_of("arm1")], ["b0", "b1"]);
}

#[test]
fn an_animation_group_finds_its_target_by_unique_id() {
    let keys = json!([{ "frame": 0, "values": [0] }]);
    let entry =
        json!({ "targetId": "Arm", "targetUniqueId": 1, "animation": { "property": "position.x", "keys": keys } });
    let nodes =
        json!([{ "name": "Left", "id": "Arm", "uniqueId": 1 }, { "name": "Right", "id": "Arm", "uniqueId": 2 }]);
    let scene = read(json!({ "transformNodes": nodes, "animationGroups": [{ "targetedAnimations": [entry] }] }));
    assert_eq!(scene.clips[0].channels[0].path.target, PropertyTarget::Node(scene.find("Left").unwrap()));
}

#[test]
fn layer_masks_limit_what_cameras_see_and_lights_reach() {
    let scene = clean_fixture("layer-mask");
    assert_eq!(["seen", "minimap-only"].map(|name| node(&scene, name).flags().mesh_visible), [true, false]);

    let meshes = [1, 2].map(|layer| with(triangle(&format!("On {layer}")), json!({ "layerMask": layer })));
    let lights =
        json!([{ "id": "Only", "includeOnlyWithLayerMask": 1 }, { "id": "Except", "excludeWithLayerMask": 1 }]);
    let scene = read(json!({ "meshes": meshes, "lights": lights }));
    for (mesh, light) in [("On 1", "Only"), ("On 2", "Except")] {
        assert_eq!(node(&scene, mesh).flags().lights.as_deref(), Some(&[scene.find(light).unwrap()][..]));
    }
}

#[test]
fn lines_are_unlit_in_their_own_colour_or_their_vertices() {
    let scene = clean_fixture("lines");
    let red = material(&scene, "a");
    assert_eq!((primitive(&scene, "a").topology, red.unlit), (Topology::Lines, true));
    assert_eq!(red.blinn_phong.as_ref().unwrap().emissive, Vec3::X);
    assert_eq!(material(&scene, "b").blinn_phong.as_ref().unwrap().emissive, Vec3::ONE);
    assert_eq!(primitive(&scene, "b").colors[0], [0.0, 1.0, 0.0, 1.0]);
}

#[test]
fn exposure_is_read_from_the_material() {
    let response = clean_fixture("exposure").materials[0].light_response;
    assert_eq!((response.exposure, response.contrast), (0.15, 1.0));
}

#[test]
fn a_light_passes_only_its_position_to_its_children() {
    let scene = clean_fixture("child-of-light");
    assert_box(&scene, "Flag", [0.0, 4.0, 0.0], [1.0, 6.0, 0.0]);

    let world_from_light = scene.world_from_nodes(Affine3A::IDENTITY)[scene.find("Spot").unwrap().0];
    assert!(world_from_light.transform_point3(Vec3::NEG_Z).abs_diff_eq(Vec3::new(0.6, 3.2, 0.0), 1e-5));
}

#[test]
fn the_default_material_need_not_be_in_the_file() {
    assert_eq!(material(&clean_fixture("ground-arc"), "g").blinn_phong.as_ref().unwrap().diffuse, Vec3::ONE);
}

#[test]
fn camera_collisions_describe_the_walker_and_the_obstacles() {
    let scene = clean_fixture("walk");
    assert_eq!(scene.environment.walker, Some(Walker { eye_height: 2.0, radius: 0.5, has_gravity: true }));
    assert_eq!(node(&scene, "wall").flags().blocks_walking, Some(true));

    let scene = clean_fixture("layer-mask");
    assert_eq!((scene.environment.walker, node(&scene, "seen").flags().blocks_walking), (None, None));
}

#[test]
fn the_up_vector_rolls_a_camera_and_tilts_its_orbit() {
    let scene = clean_fixture("arc-up");
    let camera = node(&scene, "arc");
    assert!(camera.transform.position.abs_diff_eq(Vec3::new(4.532, 7.059, -3.261), 1e-2));
    assert!((camera.transform.rotation * Vec3::X).z.abs() < 1e-5 && (camera.transform.rotation * Vec3::Y).z < 0.0);
    let Some(Constraint::Orbit(_, orbit)) = camera.flags().constraint else { panic!("it does not orbit") };
    assert!(orbit.abs_diff_eq(Vec3::new(1.0, 1.2, 9.0), 1e-3), "{orbit}");

    // The second has its roll in both fields, as the serializer writes it.
    for rotation in [0.0, -FRAC_PI_2] {
        let scene = read(json!({ "cameras": [{ "rotation": [0, 0, rotation], "upVector": [1, 0, 0] }] }));
        assert!((scene.nodes[0].transform.rotation * Vec3::Y).abs_diff_eq(Vec3::X, 1e-5));
    }
}

#[test]
fn a_camera_keeps_its_clip_planes_and_orthographic_bounds() {
    let camera = node(&clean_fixture("near-plane"), "cam").camera().unwrap();
    assert_eq!((camera.near, camera.far), (Some(3.0), Some(10_000.0)));

    let bounds = json!({ "mode": 1, "orthoLeft": -1, "orthoRight": 7, "orthoBottom": 0, "orthoTop": 2, "maxZ": 0 });
    let camera = read(json!({ "cameras": [bounds] })).nodes[0].camera().unwrap();
    assert_eq!((camera.projection, camera.aspect), (CameraProjection::Orthographic(2.0), Some(4.0)));
    assert_eq!((camera.ortho_center, camera.far), (Vec2::new(3.0, 1.0), None));
}

#[test]
fn a_camera_at_infinity_has_a_finite_transform() {
    let scene = fixture("camera-infinity");
    assert!(node(&scene, "cam").transform.matrix().is_finite());
}

#[test]
fn numbers_in_quotation_marks_are_read() {
    let scene = fixture("quoted");
    assert_eq!(primitive(&scene, "Small flag").positions[2], [0.0, 1.5, 0.0]);
    assert!(codes(&scene).iter().all(|&code| code == "lenient-value"), "{:?}", codes(&scene));
}

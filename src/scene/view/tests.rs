use glam::{Vec3, Vec4};
use serde_json::json;

use super::*;
use crate::{Action, load, testing};

/// A red triangle under a moved parent, with a camera and a clip. The buffer holds its three positions, whose first
/// two numbers also serve as the clip's times.
fn triangle_model() -> Scene {
    let numbers: [f32; 9] = [0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0];
    let escaped: String = numbers.iter().flat_map(|n| n.to_le_bytes()).map(|byte| format!("%{byte:02x}")).collect();
    let accessor = |kind, count| json!({"bufferView": 0, "componentType": 5126, "type": kind, "count": count});
    let gltf = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"name": "Parent", "translation": [1, 0, 0], "scale": [2, 2, 2], "children": [1, 2]},
            {"name": "Triangle", "translation": [0, 1, 0], "mesh": 0},
            {"name": "Eye", "camera": 0},
        ],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 0.5, "znear": 0.1}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "material": 0}]}],
        "materials": [{"name": "Red", "alphaMode": "MASK", "pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1]}}],
        "animations": [{
            "name": "Slide",
            "channels": [{"sampler": 0, "target": {"node": 2, "path": "translation"}}],
            "samplers": [{"input": 1, "output": 2}],
        }],
        "accessors": [accessor("VEC3", 3), accessor("SCALAR", 2), accessor("VEC3", 2)],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"byteLength": 36, "uri": format!("data:,{escaped}")}],
    });
    testing::read(gltf.to_string()).unwrap()
}

#[test]
fn the_tree_can_be_walked_both_ways() {
    let scene = triangle_model();
    let parent = scene.node("Parent").unwrap();
    let triangle = scene.node("Triangle").unwrap();

    assert_eq!(scene.format(), "gltf");
    assert_eq!(Vec::from_iter(scene.root_nodes()), [parent]);
    assert_eq!(Vec::from_iter(parent.children().map(|child| child.name())), ["Triangle", "Eye"]);
    assert_eq!(triangle.parent(), Some(parent));
    assert_eq!(scene.node(triangle.id()), Some(triangle));
    assert_eq!(triangle.world_transform().transform_point3(Vec3::ZERO), Vec3::new(1.0, 2.0, 0.0));
    assert_ne!(triangle_model().node("Parent"), Some(parent));
}

#[test]
fn a_node_leads_to_its_geometry_and_material() {
    let scene = triangle_model();
    let mesh = scene.node("Triangle").unwrap().mesh().unwrap();
    let primitive = mesh.primitives().next().unwrap();

    assert_eq!(primitive.positions()[0], [0.0, 2.0, 0.0]);
    assert_eq!(Vec::from_iter(primitive.triangles()), [[0, 1, 2]]);
    assert_eq!(primitive.uvs(0), None);
    assert_eq!(primitive.uvs(9), None);
    assert_eq!(mesh.bounding_box().unwrap().max, Vec3::new(1.0, 2.0, 0.0));
    assert_eq!(scene.bounding_box().unwrap().max, Vec3::new(3.0, 6.0, 0.0));

    let material = primitive.material();
    assert_eq!(material.name(), "Red");
    assert_eq!(material.base_color(), Vec4::new(1.0, 0.0, 0.0, 1.0));
    assert_eq!(material.alpha_mode(), AlphaMode::Mask { cutoff: 0.5 });
}

#[test]
fn cameras_and_clips_are_listed() {
    let scene = triangle_model();
    let eye = scene.node("Eye").unwrap();
    assert_eq!(eye.camera().unwrap().projection(), Projection::Perspective { vertical_fov: 0.5 });

    let clip = scene.animations().next().unwrap();
    assert_eq!(clip.name(), "Slide");
    assert_eq!(clip.duration(), 2.0);
    assert_eq!(Vec::from_iter(clip.nodes()), [eye]);
}

#[test]
fn a_trigger_leads_to_its_actions_and_their_targets() {
    let scene = load("assets/starter/scene.oxf", &Default::default()).unwrap();
    let button = scene.node("Button").unwrap();
    let star = scene.node("Star").unwrap();
    assert_eq!(button.kind().to_string(), "label");
    assert!(button.label_text().is_some_and(|text| !text.is_empty()));
    assert_eq!(star.label_text(), None);

    let trigger = button.triggers().next().unwrap();
    assert_eq!(trigger.kind(), TriggerKind::Click);
    let step = trigger.steps().next().unwrap();
    assert_eq!(step.action(), &Action::ToggleVisibility);
    assert_eq!(step.target(), Some(star));

    let material = star.mesh().unwrap().primitives().next().unwrap().material();
    let image = material.texture(TextureSlot::BaseColor).unwrap().image();
    assert_eq!(image.bytes(), Some(&include_bytes!("../../../assets/starter/star.svg")[..]));
}

#[test]
fn a_joint_leads_to_its_bodies() {
    let rig = r#"<xode version="1.0r23"><world><space><body name="Door">
        <transform><position x="0" y="3" z="0"/></transform>
        <geom><box sizex="1" sizey="1" sizez="1"/></geom>
        <joint name="Pin"><hinge><anchor x="0" y="0" z="0"/><axis x="0" y="1" z="0"/></hinge></joint>
    </body></space></world></xode>"#;
    let scene = testing::read(rig).unwrap();
    let door = scene.bodies().next().unwrap();
    assert_eq!(door.name(), "Door");
    assert_eq!(door.translation(), Vec3::new(0.0, 3.0, 0.0));
    assert_eq!(door.node().unwrap().body(), Some(door));

    let joint = scene.joints().next().unwrap();
    assert_eq!(joint.kind(), JointKind::Hinge);
    assert!(joint.bodies().contains(&Some(door)) && joint.bodies().contains(&None));
    assert_eq!(Vec::from_iter(joint.axes()), [Vec3::Y]);
}

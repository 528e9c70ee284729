//! The hierarchy of the default scene, with its cameras, lights and skins.

use std::{
    collections::{HashMap, HashSet},
    f32::consts::{FRAC_PI_2, FRAC_PI_4, PI},
};

use glam::{Affine3A, Mat4, Vec3};

use super::{accessor::Accessor, buffers::Buffers};
use crate::{
    formats::json::Field,
    scene::{
        Camera, CameraProjection, Code, Diagnostic, Light, LightKind, Node, NodeId, NodeKind, NodeTransform, Scene,
        Skin, SkinId,
    },
    source::limits::NODE_DEPTH,
};

/// Which of the file's nodes the scene's nodes came from.
pub(super) struct Tree<'a> {
    /// In the order of the scene's nodes.
    pub(super) fields: Vec<Field<'a>>,
    /// By the position in the file.
    pub(super) ids: HashMap<usize, NodeId>,
}

pub(super) fn read<'a>(buffers: &Buffers<'a>, scene: &mut Scene) -> Result<Tree<'a>, Diagnostic> {
    let (root, nodes) = (buffers.root, buffers.root.get("nodes"));
    let chosen = root
        .get("scenes")
        .lookup(root.get("scene"), "scene")
        .map(|(_, chosen)| chosen)
        .or(root.get("scenes").items().next());
    let tops: Vec<(usize, Field)> = match chosen {
        Some(chosen) => chosen.get("nodes").items().filter_map(|top| nodes.lookup(top, "node")).collect(),
        None => {
            let children: HashSet<usize> =
                nodes.items().flat_map(|node| node.get("children").items().filter_map(Field::index)).collect();
            nodes.items().enumerate().filter(|(index, _)| !children.contains(index)).collect()
        }
    };
    let mut tree = Tree { fields: Vec::new(), ids: HashMap::new() };
    add_nodes(root, tops, &mut tree, scene)?;

    // A skeleton may stand outside the scene that uses it.
    let skins: Vec<_> = tree.fields.iter().map(|node| root.get("skins").lookup(node.get("skin"), "skin")).collect();
    let joints = skins.iter().flatten().flat_map(|(_, skin)| skin.get("joints").items().filter_map(Field::index));
    let mut outside: Vec<usize> = joints.filter(|joint| !tree.ids.contains_key(joint)).collect();
    if !outside.is_empty() {
        let links = nodes.items().enumerate().flat_map(|(parent, node)| {
            node.get("children").items().filter_map(move |child| Some((child.index()?, parent)))
        });
        let parents: HashMap<usize, usize> = links.collect();
        let top = |&joint: &usize| {
            std::iter::successors(Some(joint), |node| parents.get(node).copied()).take(NODE_DEPTH).last()
        };
        outside = outside.iter().filter_map(top).filter(|top| !tree.ids.contains_key(top)).collect();
        outside.sort_unstable();
        outside.dedup();
        add_nodes(
            root,
            outside.into_iter().filter_map(|top| Some((top, nodes.items().nth(top)?))).collect(),
            &mut tree,
            scene,
        )?;
    }
    let mut read: HashMap<usize, Option<SkinId>> = HashMap::new();
    for (node, (index, skin)) in skins.into_iter().enumerate().filter_map(|(node, skin)| Some((node, skin?))) {
        scene.nodes[node].skin =
            *read.entry(index).or_insert_with(|| read_skin(buffers, skin, &tree).map(|skin| scene.add_skin(skin)));
    }
    // glTF has no active camera, so `convert` marks the one that was.
    let is_active = |node: NodeId| {
        tree.fields[node.0].get("extras").is_object() && tree.fields[node.0].get("extras").get("activeCamera").exists()
    };
    scene.camera = scene.node_ids().filter(|&node| scene[node].camera.is_some()).min_by_key(|&node| !is_active(node));
    Ok(tree)
}

fn add_nodes<'a>(
    root: Field<'a>,
    tops: Vec<(usize, Field<'a>)>,
    tree: &mut Tree<'a>,
    scene: &mut Scene,
) -> Result<(), Diagnostic> {
    let mut waiting: Vec<_> = tops.into_iter().rev().map(|top| (top, None, 1)).collect();
    while let Some(((index, field), parent, depth)) = waiting.pop() {
        if tree.ids.contains_key(&index) {
            field.warn(Code::Cycle, "the node has more than one parent, or is its own ancestor; it is placed once");
            continue;
        }
        if depth > NODE_DEPTH {
            return Err(field.error(Code::Limit, format!("nodes are nested more than {NODE_DEPTH} deep")));
        }
        let id = scene.add_node(Node { parent, ..node(root, index, field) });
        tree.ids.insert(index, id);
        tree.fields.push(field);
        let children = field.get("children").items().rev().filter_map(|child| root.get("nodes").lookup(child, "node"));
        waiting.extend(children.map(|child| (child, Some(id), depth + 1)));
    }
    Ok(())
}

fn node(root: Field, index: usize, field: Field) -> Node {
    let pose = match field.get("matrix").floats() {
        Some(matrix) => NodeTransform::from_matrix(Affine3A::from_mat4(Mat4::from_cols_array(&matrix))),
        None => NodeTransform {
            position: field.get("translation").floats().map_or(Vec3::ZERO, Vec3::from),
            rotation: field.get("rotation").floats().and_then(crate::scene::unit_quat).unwrap_or_default(),
            scale: field.get("scale").floats().map_or(Vec3::ONE, Vec3::from),
        },
    };
    let lights = root.get("extensions").get("KHR_lights_punctual").get("lights");
    let light = lights
        .lookup(field.get("extensions").get("KHR_lights_punctual").get("light"), "light")
        .and_then(|(_, light)| read_light(light));
    let camera = root.get("cameras").lookup(field.get("camera"), "camera").map(|(_, camera)| read_camera(camera));
    let kinds = [
        (field.get("mesh").exists(), NodeKind::Mesh),
        (light.is_some(), NodeKind::Light),
        (camera.is_some(), NodeKind::Camera),
    ];
    let kind = kinds.into_iter().find_map(|(has, kind)| has.then_some(kind)).unwrap_or(NodeKind::Group);
    Node {
        id: index.to_string(),
        name: field.get("name").text().unwrap_or_default(),
        kind,
        transform: pose,
        light,
        camera,
        visible: field.get("extensions").get("KHR_node_visibility").get("visible").bool() != Some(false),
        ..Node::default()
    }
}

fn read_light(field: Field) -> Option<Light> {
    let spot = field.get("spot");
    let outer = spot.get("outerConeAngle").within(0.0..=FRAC_PI_2).unwrap_or(FRAC_PI_4);
    let inner = spot.get("innerConeAngle").within(0.0..=outer).unwrap_or(0.0);
    let kinds = [
        ("directional", LightKind::Directional),
        ("point", LightKind::Point),
        ("spot", LightKind::Spot { inner, outer }),
    ];
    let dark = "it gives no light";
    Some(Light {
        color: field.get("color").floats().map_or(Vec3::ONE, Vec3::from).clamp(Vec3::ZERO, Vec3::ONE),
        // It takes π lux to show a matte surface in its own colour.
        intensity: field.get("intensity").within(0.0..=1e12).unwrap_or(1.0) / PI,
        range: field.get("range").f32().filter(|&range| range > 0.0),
        ..Light::new(field.require("type", dark).choice("kind of light", &kinds, dark)?)
    })
}

fn read_camera(field: Field) -> Camera {
    let lens = match field.get("orthographic").get("ymag").f32().filter(|&half| half != 0.0) {
        Some(half) if field.get("type").str() != Some("perspective") => {
            CameraProjection::Orthographic(half.abs().min(1e30) * 2.0)
        }
        _ => {
            CameraProjection::Perspective(field.get("perspective").get("yfov").within(1e-3..=3.1).unwrap_or(FRAC_PI_4))
        }
    };
    Camera { projection: lens, focus_distance: None }
}

fn read_skin(buffers: &Buffers, field: Field, tree: &Tree) -> Option<Skin> {
    let joint = |joint| tree.ids.get(&buffers.root.get("nodes").lookup(joint, "node")?.0).copied();
    let joints: Vec<NodeId> =
        field.require("joints", "the mesh stays rigid").items().map(joint).collect::<Option<_>>()?;
    let matrices = field.get("inverseBindMatrices");
    let mut joint_from_mesh = vec![Mat4::IDENTITY; joints.len()];
    if matrices.exists() {
        let accessor = Accessor::new(buffers, matrices)?;
        if accessor.width != 16 || accessor.count < joints.len() {
            matrices.warn(
                Code::BadSkin,
                format_args!("the skin needs {} matrices of 4 by 4; the mesh stays rigid", joints.len()),
            );
            return None;
        }
        let first: Vec<u32> = (0..joints.len() as u32).collect();
        joint_from_mesh = accessor.floats(Some(&first)).iter().map(Mat4::from_cols_array).collect();
    }
    (!joints.is_empty()).then_some(Skin { joints, joint_from_mesh, keeps_shape: false })
}

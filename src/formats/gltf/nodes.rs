//! The node hierarchy of the default scene, with its cameras and lights.

use std::{
    collections::{HashMap, HashSet},
    f32::consts::{FRAC_PI_2, FRAC_PI_4, PI},
};

use glam::{Affine3A, Mat4, Vec3};

use crate::{
    formats::json::Field,
    scene::{
        Camera, CameraProjection, Code, Diagnostic, Light, LightKind, Node, NodeId, NodeKind, NodeTransform, Scene,
        unit_quat,
    },
    source::limits::NODE_DEPTH,
};

/// The correspondence between the file's nodes and the scene's.
#[derive(Default)]
pub(super) struct NodeMap<'a> {
    /// Each node's JSON object, by [`NodeId`].
    pub(super) fields: Vec<Field<'a>>,
    /// By the index in the file.
    pub(super) ids: HashMap<usize, NodeId>,
}

/// A node's index in the file, and its JSON object.
pub(super) type IndexedNode<'a> = (usize, Field<'a>);

pub(super) fn read<'a>(root: Field<'a>, scene: &mut Scene) -> Result<NodeMap<'a>, Diagnostic> {
    let mut nodes = NodeMap::default();
    nodes.add_trees(root, root_nodes(root), scene)?;
    Ok(nodes)
}

/// The root nodes of the default scene. In a file with no scenes, every node without a parent.
fn root_nodes(root: Field<'_>) -> Vec<IndexedNode<'_>> {
    let nodes = root.get("nodes");
    let scenes = root.get("scenes");
    let default_scene = scenes.lookup(root.get("scene"), "scene").map(|(_, scene)| scene);
    if let Some(scene) = default_scene.or(scenes.items().next()) {
        return scene.get("nodes").items().filter_map(|node| nodes.lookup(node, "node")).collect();
    }

    let children: HashSet<usize> = nodes.items().flat_map(child_indices).collect();
    nodes.items().enumerate().filter(|(index, _)| !children.contains(index)).collect()
}

pub(super) fn child_indices(node: Field<'_>) -> impl Iterator<Item = usize> {
    node.get("children").items().filter_map(Field::index)
}

impl<'a> NodeMap<'a> {
    /// The scene's node for the index that `reference` holds, unless that node lies outside the scene.
    pub(super) fn resolve(&self, root: Field, reference: Field) -> Option<NodeId> {
        let (index, _) = root.get("nodes").lookup(reference, "node")?;
        self.ids.get(&index).copied()
    }

    /// Adds these nodes and their descendants to the scene, depth first.
    pub(super) fn add_trees(
        &mut self,
        root: Field<'a>,
        trees: Vec<IndexedNode<'a>>,
        scene: &mut Scene,
    ) -> Result<(), Diagnostic> {
        struct Pending<'a> {
            node: IndexedNode<'a>,
            parent: Option<NodeId>,
            depth: usize,
        }

        let mut stack: Vec<_> = trees.into_iter().rev().map(|node| Pending { node, parent: None, depth: 1 }).collect();
        while let Some(Pending { node: (index, field), parent, depth }) = stack.pop() {
            if self.ids.contains_key(&index) {
                field.warn(Code::Cycle, "the node has more than one parent, or is its own ancestor; it is placed once");
                continue;
            }
            if depth > NODE_DEPTH {
                return Err(field.error(Code::Limit, format!("nodes are nested more than {NODE_DEPTH} deep")));
            }

            let id = scene.add_node(Node { parent, ..read_node(root, index, field) });
            self.ids.insert(index, id);
            self.fields.push(field);

            for child in field.get("children").items().rev() {
                if let Some(node) = root.get("nodes").lookup(child, "node") {
                    stack.push(Pending { node, parent: Some(id), depth: depth + 1 });
                }
            }
        }
        Ok(())
    }
}

/// The camera that `convert` has marked as active, since glTF has no such notion, else the first camera.
pub(super) fn active_camera(nodes: &NodeMap, scene: &Scene) -> Option<NodeId> {
    let is_marked = |node: &NodeId| {
        let extras = nodes.fields[node.0].get("extras");
        extras.is_object() && extras.get("activeCamera").exists()
    };
    let cameras = || scene.node_ids().filter(|&node| scene[node].camera.is_some());
    cameras().find(is_marked).or_else(|| cameras().next())
}

fn read_node(root: Field, index: usize, field: Field) -> Node {
    let extensions = field.get("extensions");
    let lights = root.get("extensions").get("KHR_lights_punctual").get("lights");
    let light_index = extensions.get("KHR_lights_punctual").get("light");
    let light = lights.lookup(light_index, "light").and_then(|(_, light)| read_light(light));
    let camera = root.get("cameras").lookup(field.get("camera"), "camera").map(|(_, camera)| read_camera(camera));

    let kind = if field.get("mesh").exists() {
        NodeKind::Mesh
    } else if light.is_some() {
        NodeKind::Light
    } else if camera.is_some() {
        NodeKind::Camera
    } else {
        NodeKind::Group
    };

    Node {
        id: index.to_string(),
        name: field.get("name").text().unwrap_or_default(),
        data: field.get("extras").to_compact_json(),
        kind,
        transform: read_transform(field),
        light,
        camera,
        visible: extensions.get("KHR_node_visibility").get("visible").bool().unwrap_or(true),
        ..Node::default()
    }
}

fn read_transform(node: Field) -> NodeTransform {
    if let Some(columns) = node.get("matrix").floats() {
        return NodeTransform::from_matrix(Affine3A::from_mat4(Mat4::from_cols_array(&columns)));
    }
    NodeTransform {
        position: node.get("translation").floats().map_or(Vec3::ZERO, Vec3::from),
        rotation: node.get("rotation").floats().and_then(unit_quat).unwrap_or_default(),
        scale: node.get("scale").floats().map_or(Vec3::ONE, Vec3::from),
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

    let otherwise = "it gives no light";
    Some(Light {
        color: field.get("color").floats().map_or(Vec3::ONE, Vec3::from).clamp(Vec3::ZERO, Vec3::ONE),
        // It takes π lux to show a matte surface in its own colour, which is the scene's intensity 1.
        intensity: field.get("intensity").within(0.0..=1e12).unwrap_or(1.0) / PI,
        range: field.get("range").f32().filter(|&range| range > 0.0),
        ..Light::new(field.require("type", otherwise).choice("kind of light", &kinds, otherwise)?)
    })
}

fn read_camera(field: Field) -> Camera {
    let half_height = field.get("orthographic").get("ymag").f32().filter(|&half| half != 0.0);
    let projection = match half_height {
        Some(half) if field.get("type").str() != Some("perspective") => {
            CameraProjection::Orthographic(half.abs().min(1e30) * 2.0)
        }
        _ => {
            let fov = field.get("perspective").get("yfov").within(1e-3..=3.1);
            CameraProjection::Perspective(fov.unwrap_or(FRAC_PI_4))
        }
    };
    Camera::new(projection)
}

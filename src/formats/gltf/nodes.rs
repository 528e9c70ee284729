//! The node hierarchy of the default scene, with its cameras and lights.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use glam::Vec3;
use smol_str::ToSmolStr;

use super::{scenes, transform};
use crate::{
    formats::{json::Field, view_hints},
    scene::{
        Camera, CameraProjection, Code, Diagnostic, Light, LightKind, Node, NodeId, NodeKind, NodeTransform, Scene,
    },
    source::limits::NODE_DEPTH,
};

/// The correspondence between the file's nodes and the scene's.
pub(super) struct NodeMap<'a> {
    /// Each node's JSON object, by [`NodeId`]. It is absent for a bare node, and for one that the reader has added.
    pub(super) fields: Vec<Field<'a>>,
    /// By the index in the file.
    ids: Vec<Option<NodeId>>,
}

/// How much of a node is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Whole,
    /// Only its name, transform and flags.
    Bare,
}

/// A node's index in the file, and its JSON object.
pub(super) type IndexedNode<'a> = (usize, Field<'a>);

pub(super) fn read<'a>(root: Field<'a>, scene: &mut Scene) -> Result<NodeMap<'a>, Diagnostic> {
    let mut nodes = NodeMap { fields: Vec::new(), ids: vec![None; root.get("nodes").items().len()] };
    nodes.add_trees(root, scenes::root_nodes(root), Content::Whole, scene)?;
    Ok(nodes)
}

/// The indices of a node's children. The node does not count as read.
pub(super) fn child_indices(node: Field<'_>) -> impl Iterator<Item = usize> {
    node.peek("children").items().filter_map(Field::index)
}

impl<'a> NodeMap<'a> {
    /// The scene's node for an index in the file, unless that node lies outside the scene.
    pub(super) fn id(&self, index: usize) -> Option<NodeId> {
        *self.ids.get(index)?
    }

    /// As [`NodeMap::id`], for the index that `reference` holds.
    pub(super) fn resolve(&self, root: Field, reference: Field) -> Option<NodeId> {
        let (index, _) = root.get("nodes").lookup(reference, "node")?;
        self.id(index)
    }

    /// Adds the nodes that lie outside the default scene, bare, so that a graph can move them and read them.
    pub(super) fn add_outside_nodes(&mut self, root: Field<'a>, scene: &mut Scene) -> Result<(), Diagnostic> {
        let all: Vec<Field> = root.get("nodes").items().collect();
        let mut trees = scenes::parentless(&all);
        trees.retain(|&(index, _)| self.id(index).is_none());
        self.add_trees(root, trees, Content::Bare, scene)
    }

    /// Adds these nodes and their descendants to the scene, depth first.
    pub(super) fn add_trees(
        &mut self,
        root: Field<'a>,
        trees: Vec<IndexedNode<'a>>,
        content: Content,
        scene: &mut Scene,
    ) -> Result<(), Diagnostic> {
        struct Pending<'a> {
            node: IndexedNode<'a>,
            parent: Option<NodeId>,
            depth: usize,
        }

        let mut roots = trees.into_iter().map(|node| Pending { node, parent: None, depth: 1 });
        let mut stack = Vec::new();
        while let Some(Pending { node: (index, field), parent, depth }) = stack.pop().or_else(|| roots.next()) {
            if self.id(index).is_some() {
                // Another scene may have a parent of its own for a node that the default scene has as a root.
                if content == Content::Whole {
                    let message = "the node has more than one parent, or is its own ancestor; it is placed once";
                    field.warn(Code::Cycle, message);
                }
                continue;
            }
            if depth > NODE_DEPTH {
                return Err(field.error(Code::Limit, format!("nodes are nested more than {NODE_DEPTH} deep")));
            }

            let id = self.add_node(root, (index, field), parent, scene);
            if content == Content::Bare {
                self.strip(id, scene);
            }
            for child in field.get("children").items().rev() {
                if let Some(node) = root.get("nodes").lookup(child, "node") {
                    stack.push(Pending { node, parent: Some(id), depth: depth + 1 });
                }
            }
        }
        Ok(())
    }

    /// Takes from a node all that could be seen or heard.
    fn strip(&mut self, id: NodeId, scene: &mut Scene) {
        let field = self.fields[id.0];
        field.skip();
        self.fields[id.0] = field.absent();

        let node = &mut scene[id];
        node.kind = NodeKind::Group;
        node.set_light(None);
        node.set_camera(None);
    }

    fn add_node(
        &mut self,
        root: Field<'a>,
        (index, field): IndexedNode<'a>,
        parent: Option<NodeId>,
        scene: &mut Scene,
    ) -> NodeId {
        let file_transform = transform::read(field);
        let mut node = Node { parent, transform: file_transform.transform, ..read_node(root, index, field) };
        if let Some(position) = file_transform.exact_position {
            scene.recentering.exact_positions.insert(NodeId(scene.nodes.len()), position);
        }

        // A sheared matrix is the product of two transforms, so an added parent holds the outer one.
        if let Some(rotation) = file_transform.inner_rotation {
            let outer =
                Node { id: format!("{index}:shear").into(), parent, transform: node.transform, ..Node::default() };
            node.parent = Some(scene.add_node(outer));
            node.transform = NodeTransform { rotation, ..NodeTransform::default() };
            self.fields.push(field.absent());
        }

        let id = scene.add_node(node);
        self.ids[index] = Some(id);
        self.fields.push(field);
        id
    }
}

/// The camera that `convert` has marked as active, since glTF has no such notion, else the first camera.
pub(super) fn active_camera(nodes: &NodeMap, scene: &Scene) -> Option<NodeId> {
    let is_marked = |node: &NodeId| {
        let extras = nodes.fields[node.0].get("extras");
        extras.is_object() && extras.get("activeCamera").exists()
    };
    let cameras = || scene.node_ids().filter(|&node| scene[node].camera().is_some());
    cameras().find(is_marked).or_else(|| cameras().next())
}

fn read_node(root: Field, index: usize, field: Field) -> Node {
    let extensions = field.get("extensions");
    let lights = root.get("extensions").get("KHR_lights_punctual").get("lights");
    let light_index = extensions.get("KHR_lights_punctual").get("light");
    let light = lights.lookup(light_index, "light").and_then(|(_, light)| light.skip_if_none(read_light(light)));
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

    let mut node = Node {
        id: index.to_smolstr(),
        name: field.get("name").borrowed_text().unwrap_or_default().into(),
        data: field.get("extras").to_compact_json(),
        kind,
        visible: extensions.get("KHR_node_visibility").get("visible").bool().unwrap_or(true),
        ..Node::default()
    };
    node.set_light(light);
    node.set_camera(camera);
    if extensions.get("KHR_node_selectability").get("selectable").bool() == Some(false) {
        node.flags_mut().selectable = false;
    }
    if extensions.get("KHR_node_hoverability").get("hoverable").bool() == Some(false) {
        node.flags_mut().hoverable = false;
    }
    view_hints::apply_to_node(field.get("extras"), &mut node);
    node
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
    let perspective = field.get("perspective");
    let orthographic = field.get("orthographic");
    let is_perspective = field.get("type").str() == Some("perspective");

    // Some exporters write both objects, and `type` chooses.
    if !is_perspective && let Some(camera) = read_orthographic(orthographic) {
        perspective.skip();
        return camera;
    }
    orthographic.skip();

    let fov = perspective.get("yfov").within(1e-3..=3.1).unwrap_or(FRAC_PI_4);
    let near = perspective.get("znear").f32().filter(|&near| near > 0.0);
    Camera {
        near,
        far: read_far_plane(perspective.get("zfar"), near),
        aspect: perspective.get("aspectRatio").f32().filter(is_usable_aspect),
        ..Camera::new(CameraProjection::Perspective(fov))
    }
}

fn read_orthographic(field: Field) -> Option<Camera> {
    let half_size = |key: &str| field.get(key).f32().filter(|&half| half != 0.0).map(|half| half.abs().min(1e30));
    let half_height = half_size("ymag")?;
    let near = field.get("znear").f32();
    Some(Camera {
        near,
        far: read_far_plane(field.get("zfar"), near),
        aspect: half_size("xmag").map(|half_width| half_width / half_height).filter(is_usable_aspect),
        ..Camera::new(CameraProjection::Orthographic(half_height * 2.0))
    })
}

fn read_far_plane(field: Field, near: Option<f32>) -> Option<f32> {
    let far = field.f32()?;
    if far <= near.unwrap_or(0.0) {
        field.warn(Code::OutOfRange, "the far plane is not beyond the near plane, and is ignored");
        return None;
    }
    Some(far)
}

fn is_usable_aspect(aspect: &f32) -> bool {
    (1e-3..=1e3).contains(aspect)
}

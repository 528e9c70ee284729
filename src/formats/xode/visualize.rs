//! Makes a scene that shows a rig by itself.

use std::collections::HashMap;

use glam::{Vec3, Vec4};

use crate::scene::{
    AlphaMode, Bounds, Environment, Format, Material, MaterialId, MeshId, Node, NodeId, NodeKind, NodeTransform, Scene,
    Shadows,
    physics::{Geom, Physics, Shape},
};

/// The colours that bodies take in turn. Like the next two, they are sRGB.
const BODIES: [u32; 10] =
    [0xe4694e, 0x4a90d9, 0xf0b840, 0x55ad78, 0x9670cf, 0x3fb5bd, 0xe583ad, 0xa3bf4a, 0xee8f3f, 0x6673d1];
const STATIC: u32 = 0x9aa0a8;
const PLANE: u32 = 0xc9cbc8;
/// A plane's width over the size of all else.
const PLANE_WIDTH: f32 = 20.0;

/// A node for each body with one inside it for each of its geoms, and one for each static geom.
pub(super) fn scene(mut physics: Physics) -> Scene {
    let scene = Scene {
        format: Format::Xode,
        environment: Environment { studio: true, ..Environment::default() },
        shadows: Shadows { enabled: true, plane: false },
        gravity: physics.gravity,
        has_no_front: true,
        followed_body: physics.center_on,
        ..Scene::default()
    };
    let mut stage = Stage { scene, materials: HashMap::new(), meshes: HashMap::new() };
    let mut carriers = Vec::new();
    for (index, body) in physics.bodies.iter_mut().enumerate() {
        let (id, name) = (format!("body:{index}"), body.name.clone());
        let node = stage.scene.add_node(Node { id, name, transform: body.pose.to_transform(), ..Node::default() });
        body.node = Some(node);
        carriers.push((node, body.color.unwrap_or(opaque(BODIES[index % BODIES.len()]))));
    }
    for (index, geom) in physics.geoms.iter_mut().enumerate().filter(|(_, geom)| geom.shape != Shape::Plane) {
        let carrier = geom.body.map(|body| carriers[body.0]);
        let node = stage.geom(index, geom, carrier.map_or(opaque(STATIC), |(_, color)| color));
        stage.scene[node].parent = carrier.map(|(parent, _)| parent);
    }

    let origins = Bounds::of(physics.bodies.iter().map(|body| body.pose.to_transform().position));
    let bounds = stage.scene.bounds().into_iter().chain(origins).reduce(Bounds::union);
    let (center, size) = bounds.map_or((Vec3::ZERO, 0.0), |bounds| (bounds.center(), bounds.size().length()));
    let size = if size > 1e-3 { size } else { 1.0 };
    // A rig of bare masses would show nothing that moves.
    if physics.geoms.iter().all(|geom| geom.body.is_none()) {
        for (index, &(parent, color)) in carriers.iter().enumerate() {
            let mesh = Some(stage.mesh(&Shape::Sphere(f64::from(size) * 0.04), color));
            let id = format!("marker:{index}");
            stage.scene.add_node(Node { id, kind: NodeKind::Mesh, parent: Some(parent), mesh, ..Node::default() });
        }
    }
    for (index, geom) in physics.geoms.iter_mut().enumerate().filter(|(_, geom)| geom.shape == Shape::Plane) {
        let NodeTransform { position, rotation, .. } = geom.pose.to_transform();
        let to_plane = (position - center).project_onto_normalized(rotation * Vec3::Z);
        let scale = Vec3::splat(PLANE_WIDTH * size.max(to_plane.length()));
        let node = stage.geom(index, geom, opaque(PLANE));
        stage.scene[node].transform = NodeTransform { position: center + to_plane, rotation, scale };
        stage.scene[node].backdrop = true;
    }
    Scene { physics: Some(physics), ..stage.scene }
}

fn opaque(hex: u32) -> Vec4 {
    Vec4::from((hex << 8 | 0xff).to_be_bytes().map(f32::from)) / 255.0
}

struct Stage {
    scene: Scene,
    materials: HashMap<([u8; 4], bool), MaterialId>,
    /// By the shape, written out.
    meshes: HashMap<(String, MaterialId), MeshId>,
}

impl Stage {
    fn geom(&mut self, index: usize, geom: &mut Geom, color: Vec4) -> NodeId {
        let (id, name, mesh) = (format!("geom:{index}"), geom.name.clone(), Some(self.mesh(&geom.shape, color)));
        let node =
            Node { id, name, kind: NodeKind::Mesh, transform: geom.pose.to_transform(), mesh, ..Node::default() };
        let node = self.scene.add_node(node);
        geom.node = geom.body.is_none().then_some(node);
        node
    }

    fn mesh(&mut self, shape: &Shape, color: Vec4) -> MeshId {
        // A file's triangles may face either way.
        let double_sided = matches!(shape, Shape::Mesh { .. });
        let bytes = color.to_array().map(|part| (part * 255.0).round() as u8);
        let material = *self.materials.entry((bytes, double_sided)).or_insert_with(|| {
            let linear = Vec4::from(bytes.map(|byte| crate::scene::color::LINEAR[usize::from(byte)]));
            let alpha = if color.w < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque };
            let color = linear.with_w(color.w);
            self.scene.add_material(Material { color, alpha, double_sided, roughness: 0.7, ..Material::default() })
        });
        let mut add = || self.scene.add_mesh(shape.primitive(material).into());
        if double_sided { add() } else { *self.meshes.entry((format!("{shape:?}"), material)).or_insert_with(add) }
    }
}

//! Builds the scene for a rig that is opened alone: a coloured mesh for each of its collision shapes.

use std::collections::HashMap;

use glam::{Vec3, Vec4};

use crate::scene::{
    AlphaMode, Bounds, Environment, Material, MaterialId, MeshId, Node, NodeId, NodeKind, NodeTransform, Scene,
    Shadows,
    color::LINEAR,
    physics::{Geom, Physics, Shape},
};

/// The colours that bodies take in turn. Like the next two, they are sRGB.
const BODY_COLORS: [u32; 10] =
    [0xe4694e, 0x4a90d9, 0xf0b840, 0x55ad78, 0x9670cf, 0x3fb5bd, 0xe583ad, 0xa3bf4a, 0xee8f3f, 0x6673d1];
const STATIC_COLOR: u32 = 0x9aa0a8;
const PLANE_COLOR: u32 = 0xc9cbc8;
/// The width of the square that stands for an infinite plane, relative to the size of the rig.
const PLANE_WIDTH: f32 = 20.0;
/// The radius of the sphere that marks a body without geoms, relative to the size of the rig.
const MARKER_RADIUS: f64 = 0.04;

/// A node for each body with a child for each of its geoms, and a node for each static geom.
pub(super) fn scene(mut physics: Physics) -> Scene {
    let scene = Scene {
        environment: Environment { studio: true, ..Environment::default() },
        shadows: Shadows { enabled: true, plane: false },
        gravity: physics.gravity,
        has_no_front: true,
        followed_body: physics.center_on,
        ..Scene::default()
    };
    let mut builder = SceneBuilder { scene, bodies: Vec::new(), materials: HashMap::new(), meshes: HashMap::new() };

    builder.add_bodies(&mut physics);
    for (index, geom) in physics.geoms.iter_mut().enumerate().filter(|(_, geom)| geom.shape != Shape::Plane) {
        builder.add_geom(index, geom, opaque(STATIC_COLOR));
    }

    let extent = Extent::of(&builder.scene, &physics);
    // A rig of bare masses would show nothing that moves.
    if physics.geoms.iter().all(|geom| geom.body.is_none()) {
        builder.add_markers(f64::from(extent.size) * MARKER_RADIUS);
    }
    for (index, geom) in physics.geoms.iter_mut().enumerate().filter(|(_, geom)| geom.shape == Shape::Plane) {
        builder.add_plane(index, geom, extent);
    }

    Scene { physics: Some(physics), ..builder.scene }
}

/// Where the rig is and how large, leaving out its planes.
#[derive(Clone, Copy)]
struct Extent {
    center: Vec3,
    /// The diagonal of the bounding box, or 1 if that is tiny.
    size: f32,
}

impl Extent {
    fn of(scene: &Scene, physics: &Physics) -> Self {
        let origins = Bounds::of(physics.bodies.iter().map(|body| body.pose.position.as_vec3()));
        let Some(bounds) = scene.bounds().into_iter().chain(origins).reduce(Bounds::union) else {
            return Self { center: Vec3::ZERO, size: 1.0 };
        };
        let diagonal = bounds.size().length();
        Self { center: bounds.center(), size: if diagonal > 1e-3 { diagonal } else { 1.0 } }
    }
}

fn opaque(rgb: u32) -> Vec4 {
    let rgba = (rgb << 8) | 0xff;
    Vec4::from(rgba.to_be_bytes().map(f32::from)) / 255.0
}

#[derive(Clone, Copy)]
struct BodyNode {
    node: NodeId,
    color: Vec4,
}

#[derive(PartialEq, Eq, Hash)]
struct MaterialKey {
    color: [u8; 4],
    double_sided: bool,
}

struct SceneBuilder {
    scene: Scene,
    /// In the order of the rig's bodies.
    bodies: Vec<BodyNode>,
    materials: HashMap<MaterialKey, MaterialId>,
    /// By the shape's debug text, since floats cannot be hashed.
    meshes: HashMap<(String, MaterialId), MeshId>,
}

impl SceneBuilder {
    fn add_bodies(&mut self, physics: &mut Physics) {
        for (index, body) in physics.bodies.iter_mut().enumerate() {
            let node = self.scene.add_node(Node {
                id: format!("body:{index}").into(),
                name: body.name.as_str().into(),
                transform: body.pose.to_transform(),
                ..Node::default()
            });
            body.node = Some(node);

            let color = body.color.unwrap_or(opaque(BODY_COLORS[index % BODY_COLORS.len()]));
            self.bodies.push(BodyNode { node, color });
        }
    }

    /// A geom takes its body's colour, or `static_color` if it has no body.
    fn add_geom(&mut self, index: usize, geom: &mut Geom, static_color: Vec4) -> NodeId {
        let body = geom.body.map(|body| self.bodies[body.0]);
        let mesh = self.mesh(&geom.shape, body.map_or(static_color, |body| body.color));
        let node = self.scene.add_node(Node {
            id: format!("geom:{index}").into(),
            name: geom.name.as_str().into(),
            kind: NodeKind::Mesh,
            parent: body.map(|body| body.node),
            transform: geom.pose.to_transform(),
            mesh: Some(mesh),
            ..Node::default()
        });

        if body.is_none() {
            geom.node = Some(node);
        }
        node
    }

    fn add_markers(&mut self, radius: f64) {
        for (index, body) in self.bodies.clone().into_iter().enumerate() {
            let mesh = self.mesh(&Shape::Sphere(radius), body.color);
            self.scene.add_node(Node {
                id: format!("marker:{index}").into(),
                kind: NodeKind::Mesh,
                parent: Some(body.node),
                mesh: Some(mesh),
                ..Node::default()
            });
        }
    }

    /// Shows an infinite plane as a large square, centred on the point that is nearest to the rig.
    fn add_plane(&mut self, index: usize, geom: &mut Geom, extent: Extent) {
        let NodeTransform { position, rotation, .. } = geom.pose.to_transform();
        let to_plane = (position - extent.center).project_onto_normalized(rotation * Vec3::Z);
        let scale = Vec3::splat(PLANE_WIDTH * extent.size.max(to_plane.length()));

        let node = self.add_geom(index, geom, opaque(PLANE_COLOR));
        self.scene[node].transform = NodeTransform { position: extent.center + to_plane, rotation, scale };
        self.scene[node].backdrop = true;
    }

    fn mesh(&mut self, shape: &Shape, color: Vec4) -> MeshId {
        // A file's triangles may face either way.
        let is_trimesh = matches!(shape, Shape::Mesh { .. });
        let material = self.material(color, is_trimesh);

        let mut add = || self.scene.add_mesh(shape.primitive(material).into());
        if is_trimesh { add() } else { *self.meshes.entry((format!("{shape:?}"), material)).or_insert_with(add) }
    }

    fn material(&mut self, srgb: Vec4, double_sided: bool) -> MaterialId {
        let bytes = srgb.to_array().map(|channel| (channel * 255.0).round() as u8);
        *self.materials.entry(MaterialKey { color: bytes, double_sided }).or_insert_with(|| {
            let color = Vec4::from(bytes.map(|byte| LINEAR[usize::from(byte)])).with_w(srgb.w);
            let alpha = if srgb.w < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque };
            self.scene.add_material(Material { color, alpha, double_sided, roughness: 0.7, ..Material::default() })
        })
    }
}

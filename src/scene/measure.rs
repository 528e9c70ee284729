//! Counts and bounding boxes of a scene as authored, through all of its models.

use glam::{Affine3A, Mat3A, Mat4, Vec3, Vec3A};
use rayon::prelude::*;
use serde::Serialize;

use super::{Node, Scene, Topology};

/// A box along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) min: Vec3,
    pub(crate) max: Vec3,
}

impl Bounds {
    /// The box around those of the points that are finite, if there are any.
    pub(crate) fn of(points: impl IntoIterator<Item = Vec3>) -> Option<Self> {
        let boxes = points.into_iter().filter(|point| point.is_finite()).map(|point| Self { min: point, max: point });
        boxes.reduce(Self::union)
    }

    /// The box around a mesh's vertices once they are turned and scaled. It is quick for millions.
    pub(crate) fn of_transformed(positions: &[[f32; 3]], linear: Mat3A) -> Option<Self> {
        let of_some = |positions: &[[f32; 3]]| {
            let (mut min, mut max, mut probe) = (Vec3A::INFINITY, Vec3A::NEG_INFINITY, Vec3A::ZERO);
            for &[x, y, z] in positions {
                let point = linear.x_axis * x + linear.y_axis * y + linear.z_axis * z;
                (min, max, probe) = (min.min(point), max.max(point), probe + point * 0.0);
            }
            match (probe + min * 0.0).is_finite() {
                true => Some(Self { min: min.into(), max: max.into() }),
                false => Self::of(positions.iter().map(|&position| linear * Vec3::from(position))),
            }
        };
        match positions.len() > 1 << 17 {
            true => positions.par_chunks(1 << 16).filter_map(of_some).reduce_with(Self::union),
            false => of_some(positions),
        }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub(crate) fn center(&self) -> Vec3 {
        self.min / 2.0 + self.max / 2.0
    }

    pub(crate) fn size(&self) -> Vec3 {
        self.max - self.min
    }

    pub(crate) fn corners(&self) -> [Vec3; 8] {
        std::array::from_fn(|i| Vec3::select([i & 1 != 0, i & 2 != 0, i & 4 != 0].into(), self.max, self.min))
    }

    /// The box around this box once it is moved.
    pub(crate) fn transformed(&self, new_from_old: Affine3A) -> Option<Self> {
        Self::of(self.corners().map(|corner| new_from_old.transform_point3(corner)))
    }
}

/// What `info` counts. `nodes` are the scene's own; the rest take in every instance of every model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Counts {
    pub(crate) nodes: usize,
    pub(crate) triangles: usize,
    pub(crate) points: usize,
    pub(crate) lights: usize,
    pub(crate) cameras: usize,
    pub(crate) animations: usize,
    pub(crate) bodies: usize,
    pub(crate) joints: usize,
    /// Nodes and primitives in all: what playing the scene has to create.
    #[serde(skip)]
    pub(crate) parts: usize,
}

impl Scene {
    pub(crate) fn counts(&self) -> Counts {
        let of_mesh = |mesh: &super::Mesh| {
            let points = mesh.primitives.iter().filter(|primitive| primitive.topology == Topology::Points);
            Counts {
                triangles: mesh.primitives.iter().map(|primitive| primitive.triangle_count()).sum(),
                points: points.map(|primitive| primitive.index_count()).sum(),
                parts: mesh.primitives.len(),
                ..Counts::default()
            }
        };
        let meshes: Vec<Counts> = self.meshes.iter().map(of_mesh).collect();
        let models: Vec<Counts> = self.models.iter().map(|model| model.counts()).collect();
        let nodes = self.nodes.len();
        let mut total = Counts { nodes, parts: nodes, animations: self.clips.len(), ..Counts::default() };
        if let Some(physics) = &self.physics {
            (total.bodies, total.joints) = (physics.bodies.len(), physics.joints.len());
        }
        for node in &self.nodes {
            total.lights += usize::from(node.light.is_some());
            total.cameras += usize::from(node.camera.is_some());
            let mesh = node.mesh.filter(|_| !node.placeholder).map(|mesh| &meshes[mesh.0]);
            for part in mesh.into_iter().chain(node.model.map(|model| &models[model.0])) {
                total.triangles = total.triangles.saturating_add(part.triangles);
                total.points = total.points.saturating_add(part.points);
                total.parts = total.parts.saturating_add(part.parts);
                total.lights += part.lights;
                total.cameras += part.cameras;
                total.animations += part.animations;
            }
        }
        total
    }

    /// Each node's matrix, in the nodes' order.
    pub(crate) fn world_from_nodes(&self, world_from_scene: Affine3A) -> Vec<Affine3A> {
        let mut matrices: Vec<Affine3A> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let world_from_parent = node.parent.map_or(world_from_scene, |parent| matrices[parent.0]);
            matrices.push(world_from_parent * node.transform.matrix());
        }
        matrices
    }

    /// The matrices that carry a node's mesh to each of its joints. There are none without a skin.
    pub(crate) fn world_from_joints(&self, node: &Node, world_from: impl Fn(super::NodeId) -> Affine3A) -> Vec<Mat4> {
        let joints = node.skin.iter().flat_map(|&skin| self[skin].joints.iter().zip(&self[skin].joint_from_mesh));
        joints.map(|(&joint, joint_from_mesh)| world_from(joint) * *joint_from_mesh).collect()
    }

    /// The tight box of all vertices at rest, hidden or not. Placeholders and backdrops do not count.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        self.bounds_in(Affine3A::IDENTITY, &mut Default::default())
    }

    /// `turned` remembers each mesh's box under each rotation and scale, since instances often differ in position alone.
    fn bounds_in(
        &self,
        world_from_scene: Affine3A,
        turned: &mut std::collections::HashMap<(*const super::Mesh, [u32; 9]), Option<Bounds>>,
    ) -> Option<Bounds> {
        let matrices = self.world_from_nodes(world_from_scene);
        let mut boxes = Vec::new();
        for (node, &world_from_node) in self.nodes.iter().zip(&matrices) {
            boxes.extend(node.model.and_then(|model| self[model].bounds_in(world_from_node, turned)));
            let Some(mesh) = node.mesh.filter(|_| !node.placeholder && !node.backdrop).map(|mesh| &self[mesh]) else {
                continue;
            };
            if node.skin.is_some_and(|skin| !self[skin].keeps_shape) {
                let joints = self.world_from_joints(node, |joint| matrices[joint.0]);
                boxes.extend(Bounds::of(
                    mesh.primitives.iter().flat_map(|part| part.deformed_positions(world_from_node, &joints, &[])),
                ));
                continue;
            }
            let (linear, shift) = (world_from_node.matrix3, Vec3::from(world_from_node.translation));
            let parts = mesh.primitives.iter().filter_map(|part| Bounds::of_transformed(&part.positions, linear));
            let key = (std::ptr::from_ref(mesh), linear.to_cols_array().map(f32::to_bits));
            let bounds = *turned.entry(key).or_insert_with(|| parts.reduce(Bounds::union));
            boxes.extend(bounds.and_then(|bounds| Bounds::of([bounds.min + shift, bounds.max + shift])));
        }
        boxes.into_iter().reduce(Bounds::union)
    }
}

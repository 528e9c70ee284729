//! Counts and bounding boxes of a scene as authored, through all of its models.

use std::collections::HashMap;

use glam::{Affine3A, Mat3A, Mat4, Vec3, Vec3A};
use rayon::prelude::*;
use serde::Serialize;

use super::{Mesh, Node, NodeId, Scene, Topology};

/// An axis-aligned bounding box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) min: Vec3,
    pub(crate) max: Vec3,
}

impl Bounds {
    /// The bounding box of the finite points, if there are any.
    pub(crate) fn of(points: impl IntoIterator<Item = Vec3>) -> Option<Self> {
        let boxes = points.into_iter().filter(|point| point.is_finite()).map(|point| Self { min: point, max: point });
        boxes.reduce(Self::union)
    }

    /// The bounding box of vertex positions after a rotation and scale. Large meshes are measured in parallel.
    pub(crate) fn of_transformed(positions: &[[f32; 3]], linear: Mat3A) -> Option<Self> {
        const CHUNK: usize = 1 << 16;
        if positions.len() <= 2 * CHUNK {
            return Self::of_chunk(positions, linear);
        }
        positions.par_chunks(CHUNK).filter_map(|chunk| Self::of_chunk(chunk, linear)).reduce_with(Self::union)
    }

    fn of_chunk(positions: &[[f32; 3]], linear: Mat3A) -> Option<Self> {
        let mut min = Vec3A::INFINITY;
        let mut max = Vec3A::NEG_INFINITY;
        // Stays zero while every point is finite, which spares the loop a branch.
        let mut nan_check = Vec3A::ZERO;
        for &[x, y, z] in positions {
            let point = linear.x_axis * x + linear.y_axis * y + linear.z_axis * z;
            min = min.min(point);
            max = max.max(point);
            nan_check += point * 0.0;
        }

        if nan_check.is_finite() && min.is_finite() {
            Some(Self { min: min.into(), max: max.into() })
        } else {
            Self::of(positions.iter().map(|&position| linear * Vec3::from(position)))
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

    /// The bounding box of this box's transformed corners.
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

impl Counts {
    fn of_mesh(mesh: &Mesh) -> Self {
        let mut counts = Self { parts: mesh.primitives.len(), ..Self::default() };
        for primitive in &mesh.primitives {
            counts.triangles += primitive.triangle_count();
            if primitive.topology == Topology::Points {
                counts.points += primitive.index_count();
            }
        }
        counts
    }

    /// Adds one instance of a mesh or a model.
    fn add_instance(&mut self, instance: &Self) {
        self.triangles = self.triangles.saturating_add(instance.triangles);
        self.points = self.points.saturating_add(instance.points);
        self.parts = self.parts.saturating_add(instance.parts);
        self.lights += instance.lights;
        self.cameras += instance.cameras;
        self.animations += instance.animations;
    }
}

/// Each mesh's bounding box under each rotation and scale, since instances often differ in position alone.
type BoundsCache = HashMap<(*const Mesh, [u32; 9]), Option<Bounds>>;

impl Scene {
    pub(crate) fn counts(&self) -> Counts {
        let meshes: Vec<Counts> = self.meshes.iter().map(Counts::of_mesh).collect();
        let models: Vec<Counts> = self.models.iter().map(|model| model.counts()).collect();

        let nodes = self.nodes.len();
        let mut total = Counts { nodes, parts: nodes, animations: self.clips.len(), ..Counts::default() };
        if let Some(physics) = &self.physics {
            total.bodies = physics.bodies.len();
            total.joints = physics.joints.len();
        }

        for node in &self.nodes {
            total.lights += usize::from(node.light().is_some());
            total.cameras += usize::from(node.camera().is_some());
            if let Some(mesh) = node.mesh.filter(|_| !node.placeholder) {
                total.add_instance(&meshes[mesh.0]);
            }
            if let Some(model) = node.model {
                total.add_instance(&models[model.0]);
            }
        }
        total
    }

    /// Each node's world transform, in node order.
    pub(crate) fn world_from_nodes(&self, world_from_scene: Affine3A) -> Vec<Affine3A> {
        let mut matrices: Vec<Affine3A> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let world_from_parent = node.parent.map_or(world_from_scene, |parent| matrices[parent.0]);
            matrices.push(world_from_parent * node.transform.matrix());
        }
        matrices
    }

    /// The skinning matrices of a node's mesh: each joint's world transform times its inverse bind matrix.
    ///
    /// Empty if the node has no skin.
    pub(crate) fn world_from_joints(&self, node: &Node, world_from: impl Fn(NodeId) -> Affine3A) -> Vec<Mat4> {
        let Some(skin) = node.skin().map(|skin| &self[skin]) else { return Vec::new() };
        let joints = skin.joints.iter().zip(&skin.joint_from_mesh);
        joints.map(|(&joint, joint_from_mesh)| world_from(joint) * *joint_from_mesh).collect()
    }

    /// The tight bounding box of all vertices at rest, hidden or not. Placeholders and backdrops do not count.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        self.bounds_in(Affine3A::IDENTITY, &mut BoundsCache::new())
    }

    fn bounds_in(&self, world_from_scene: Affine3A, cache: &mut BoundsCache) -> Option<Bounds> {
        let matrices = self.world_from_nodes(world_from_scene);
        let mut boxes = Vec::new();
        for (node, &world_from_node) in self.nodes.iter().zip(&matrices) {
            if let Some(model) = node.model {
                boxes.extend(self[model].bounds_in(world_from_node, cache));
            }

            let Some(mesh) = node.mesh.filter(|_| !node.placeholder && !node.backdrop) else { continue };
            if node.skin().is_some_and(|skin| !self[skin].keeps_shape) {
                let joints = self.world_from_joints(node, |joint| matrices[joint.0]);
                for primitive in &self[mesh].primitives {
                    boxes.extend(Bounds::of(primitive.deformed_positions(world_from_node, &joints, &[])));
                }
            } else {
                boxes.extend(rigid_bounds(&self[mesh], world_from_node, cache));
            }
        }
        boxes.into_iter().reduce(Bounds::union)
    }
}

fn rigid_bounds(mesh: &Mesh, world_from_mesh: Affine3A, cache: &mut BoundsCache) -> Option<Bounds> {
    let linear = world_from_mesh.matrix3;
    let key = (std::ptr::from_ref(mesh), linear.to_cols_array().map(f32::to_bits));
    let untranslated = (*cache.entry(key).or_insert_with(|| {
        let boxes = mesh.primitives.iter().filter_map(|primitive| Bounds::of_transformed(&primitive.positions, linear));
        boxes.reduce(Bounds::union)
    }))?;

    let translation = Vec3::from(world_from_mesh.translation);
    Bounds::of([untranslated.min + translation, untranslated.max + translation])
}

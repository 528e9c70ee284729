//! Moves a scene that lies far from the origin back to it.
//!
//! At Earth-centred coordinates an `f32` has steps of half a metre. Such a scene is shifted, in double precision, so
//! that all of its numbers are small, and [`Scene::origin`] keeps the shift.
//!
//! The large numbers may be in any node's translation or in a mesh's vertices. So each node's local space is shifted
//! too, by its *pivot*: the point of the authored space that becomes the new space's origin.

use std::collections::{HashMap, HashSet};

use glam::{Affine3A, DAffine3, DMat3, DVec3, Vec3};

use super::{Interpolation, Mesh, MeshId, Node, NodeId, Property, PropertyTarget, Scene};

/// Something is far from the origin if its distance is more than this many times its size.
const FAR: f64 = 1000.0;
/// How many vertices of each primitive a first, quick measurement looks at.
const QUICK_SAMPLES: usize = 8;

/// How a scene has been shifted.
#[derive(Debug, Default)]
pub(crate) struct Recentering {
    /// The point of the file's world that is now at (0, 0, 0).
    pub(crate) origin: DVec3,
    /// The translations that an `f32` cannot hold, as a reader found them.
    pub(crate) exact_positions: HashMap<NodeId, DVec3>,
    /// The pivots that are not zero.
    pivots: HashMap<NodeId, DVec3>,
}

#[derive(Clone, Copy)]
struct Extent {
    min: DVec3,
    max: DVec3,
}

impl Extent {
    const EMPTY: Self = Self { min: DVec3::MAX, max: DVec3::MIN };

    fn add(&mut self, point: DVec3) {
        self.min = self.min.min(point);
        self.max = self.max.max(point);
    }

    fn center(self) -> DVec3 {
        self.min.midpoint(self.max)
    }

    fn size(self) -> f64 {
        self.min.distance(self.max)
    }

    fn is_far(self) -> bool {
        self.center().length() > self.size() * FAR
    }
}

impl Scene {
    /// The point of the file's world that is at (0, 0, 0) in this scene.
    ///
    /// It is zero unless the scene lies over a thousand times its own size from the file's origin, as georeferenced
    /// models do. All positions in such a scene are relative to this point, so that single precision can hold them.
    pub fn origin(&self) -> DVec3 {
        self.recentering.origin
    }

    /// Where a node is in the file's own world, given its transform in this scene's.
    pub(crate) fn authored_position(&self, node: NodeId, world_from_node: Affine3A) -> DVec3 {
        let pivot = self.recentering.pivots.get(&node).copied().unwrap_or_default();
        self.origin() + world_from_node.as_daffine3().transform_point3(-pivot)
    }

    /// Shifts the scene to the origin, if it is far from there and has nothing but clips that names a position.
    pub(crate) fn recenter(&mut self) {
        if self.meshes.is_empty() || !self.can_recenter() {
            return;
        }
        let world_from_nodes = self.exact_world_from_nodes();
        if !self.extent(&world_from_nodes, QUICK_SAMPLES).is_far() {
            return;
        }
        let extent = self.extent(&world_from_nodes, usize::MAX);
        if !extent.is_far() || extent.size() == 0.0 || !extent.center().as_vec3().is_finite() {
            return;
        }

        // The scene comes to stand on y = 0, which is the floor in a headset.
        let origin = extent.center().with_y(extent.min.y);
        let pinned = self.pinned_nodes();
        let mesh_pivots = self.shift_far_meshes(&pinned);

        let mut pivots = HashMap::new();
        for (id, world_from_node) in self.node_ids().zip(&world_from_nodes) {
            let is_far = world_from_node.translation.distance(origin) > extent.size() * FAR;
            let pivot = match self[id].mesh {
                Some(mesh) => mesh_pivots.get(&mesh).copied(),
                None if is_far && !pinned.contains(&id) => Some(world_from_node.inverse().transform_point3(origin)),
                None => None,
            };
            pivots.extend(pivot.filter(|pivot| pivot.as_vec3().is_finite()).map(|pivot| (id, pivot)));
        }
        self.shift_nodes(origin, &pivots);
        self.recentering = Recentering { origin, pivots, exact_positions: HashMap::new() };
    }

    fn can_recenter(&self) -> bool {
        let is_plain = |node: &Node| {
            let flags = node.flags();
            node.model.is_none() && node.media().is_none() && flags.constraint.is_none() && flags.lod_levels.is_empty()
        };
        let mut channels = self.clips.iter().flat_map(|clip| &clip.channels);
        let has_effects = !self.emitters.is_empty() || !self.probes.is_empty() || self.shadows.plane;

        self.physics.is_none()
            && self.triggers.is_empty()
            && self.graph.is_none()
            && !has_effects
            && self.nodes.iter().all(is_plain)
            && channels.all(|channel| channel.path.property != Property::AimPoint)
    }

    fn exact_transform(&self, node: NodeId) -> DAffine3 {
        let transform = self[node].transform;
        let exact = self.recentering.exact_positions.get(&node).copied();
        let rotation = DMat3::from_quat(transform.rotation.as_dquat().normalize());
        let linear = rotation * DMat3::from_diagonal(transform.scale.as_dvec3());
        DAffine3::from_mat3_translation(linear, exact.unwrap_or(transform.position.as_dvec3()))
    }

    fn exact_world_from_nodes(&self) -> Vec<DAffine3> {
        let mut matrices: Vec<DAffine3> = Vec::with_capacity(self.nodes.len());
        for node in self.node_ids() {
            let world_from_parent = self[node].parent.map_or(DAffine3::IDENTITY, |parent| matrices[parent.0]);
            matrices.push(world_from_parent * self.exact_transform(node));
        }
        matrices
    }

    /// The box around up to `max_samples` vertices of each primitive. A skinned mesh is placed by its first joint.
    ///
    /// It stops as soon as the box is not far, since a larger one cannot be far either.
    fn extent(&self, world_from_nodes: &[DAffine3], max_samples: usize) -> Extent {
        let mut mesh_extents = HashMap::new();
        let mut extent = Extent::EMPTY;
        for (node, &world_from_node) in self.nodes.iter().zip(world_from_nodes) {
            let Some(mesh) = node.mesh else { continue };
            let Extent { min, max } =
                *mesh_extents.entry(mesh).or_insert_with(|| mesh_extent(&self[mesh], max_samples));
            if min.x > max.x {
                continue;
            }

            let first_joint =
                node.skin().and_then(|skin| self[skin].joints.first().zip(self[skin].joint_from_mesh.first()));
            let world_from_mesh = first_joint.map_or(world_from_node, |(joint, joint_from_mesh)| {
                world_from_nodes[joint.0] * DAffine3::from_mat4(joint_from_mesh.as_dmat4())
            });
            for corner in 0..8 {
                let is_high = [corner & 1 != 0, corner & 2 != 0, corner & 4 != 0];
                extent.add(world_from_mesh.transform_point3(DVec3::select(is_high.into(), max, min)));
            }
            if !extent.is_far() {
                break;
            }
        }
        extent
    }

    /// The nodes whose own origin matters: cameras, lights, skinned meshes, joints, and what clips rotate or scale.
    fn pinned_nodes(&self) -> HashSet<NodeId> {
        let is_pinned = |node: &Node| node.camera().is_some() || node.light().is_some() || node.skin().is_some();
        let mut pinned: HashSet<NodeId> = self.node_ids().filter(|&node| is_pinned(&self[node])).collect();
        pinned.extend(self.skins.iter().flat_map(|skin| &skin.joints));
        pinned.extend(self.lens_flares.iter().map(|system| system.node));

        for channel in self.clips.iter().flat_map(|clip| &clip.channels) {
            if let PropertyTarget::Node(node) = channel.path.target
                && !matches!(channel.path.property, Property::Position | Property::Weights)
            {
                pinned.insert(node);
            }
        }
        pinned
    }

    /// Centres the vertices of each mesh that is far from its own origin, and returns those meshes' pivots.
    fn shift_far_meshes(&mut self, pinned: &HashSet<NodeId>) -> HashMap<MeshId, DVec3> {
        let pinned_meshes: HashSet<MeshId> = pinned.iter().filter_map(|&node| self[node].mesh).collect();
        let mut pivots = HashMap::new();
        for (index, mesh) in self.meshes.iter_mut().enumerate() {
            let extent = mesh_extent(mesh, usize::MAX);
            if !extent.is_far() || pinned_meshes.contains(&MeshId(index)) {
                continue;
            }

            let pivot = extent.center().as_vec3();
            for position in mesh.primitives.iter_mut().flat_map(|primitive| &mut primitive.positions) {
                *position = (Vec3::from(*position) - pivot).into();
            }
            pivots.insert(MeshId(index), pivot.as_dvec3());
        }
        pivots
    }

    /// Changes each translation, and its keyframes, so that everything stays in place relative to `origin`.
    fn shift_nodes(&mut self, origin: DVec3, pivots: &HashMap<NodeId, DVec3>) {
        let pivot_of = |node: NodeId| pivots.get(&node).copied().unwrap_or_default();
        let mut shifts = Vec::with_capacity(self.nodes.len());
        for node in self.node_ids() {
            let transform = self.exact_transform(node);
            let shift = transform.transform_vector3(pivot_of(node)) - self[node].parent.map_or(origin, pivot_of);
            self[node].transform.position = to_finite_f32(transform.translation + shift);
            shifts.push(shift);
        }

        for channel in self.clips.iter_mut().flat_map(|clip| &mut clip.channels) {
            let PropertyTarget::Node(node) = channel.path.target else { continue };
            if channel.path.property != Property::Position || shifts[node.0] == DVec3::ZERO {
                continue;
            }

            let parts = if channel.interpolation == Interpolation::Cubic { 3 } else { 1 };
            let width = (channel.values.len() / channel.times.len() / parts).max(1);
            let first_axis = usize::from(channel.path.component.unwrap_or(0));
            let mut values = channel.values.to_vec();
            // A cubic key's value lies between its two tangents, which do not change.
            for value in values.chunks_exact_mut(width).skip(parts / 2).step_by(parts) {
                for (number, shift) in value.iter_mut().zip(shifts[node.0].to_array().into_iter().skip(first_axis)) {
                    *number = (f64::from(*number) + shift) as f32;
                }
            }
            channel.values = values.into();
        }
    }
}

fn mesh_extent(mesh: &Mesh, max_samples: usize) -> Extent {
    let mut extent = Extent::EMPTY;
    for primitive in &mesh.primitives {
        let stride = primitive.positions.len().div_ceil(max_samples).max(1);
        for &position in primitive.positions.iter().step_by(stride) {
            extent.add(Vec3::from(position).as_dvec3());
        }
    }
    extent
}

fn to_finite_f32(vector: DVec3) -> Vec3 {
    let rounded = vector.as_vec3();
    if rounded.is_finite() { rounded } else { Vec3::ZERO }
}

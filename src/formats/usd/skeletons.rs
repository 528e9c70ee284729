//! UsdSkel: skeletons with their animation, skinning and blend shapes.

use std::collections::HashMap;

use glam::{DAffine3, Mat4, Vec3};
use openusd::usd::Prim;

use super::{
    Reader,
    geometry::metadata,
    prims::Geometry,
    values::{self, Samples},
};
use crate::{
    formats::import::{finite, linear_channel},
    scene::{Code, Diagnostic, Morph, Node, NodeId, NodeTransform, Primitive, Property, Skin},
    source::limits::MORPH_TARGETS,
};

const JOINT_INDICES: &str = "primvars:skel:jointIndices";

pub(super) struct Skeleton {
    joints: Vec<Joint>,
    /// The place in `joints` of each joint's path.
    numbers: HashMap<String, usize>,
    animation: Option<Prim>,
}

struct Joint {
    node: NodeId,
    depth: usize,
    world_from_bound_joint: DAffine3,
}

impl Reader<'_> {
    /// Adds a node for each joint. A joint's path, such as `Hip/Knee`, names its ancestors.
    pub(super) fn add_skeleton(
        &mut self,
        prim: &Prim,
        root: NodeId,
        animation: Option<&Prim>,
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let rest_transforms = values::matrices(prim, "restTransforms");
        let bind_transforms = values::matrices(prim, "bindTransforms");
        let mut skeleton = Skeleton { joints: Vec::new(), numbers: HashMap::new(), animation: animation.cloned() };

        for (number, path) in values::texts(prim, "joints").into_iter().enumerate() {
            let ancestor = path.rmatch_indices('/').find_map(|(end, _)| skeleton.numbers.get(&path[..end]));
            let parent = ancestor.map(|&number| &skeleton.joints[number]);
            let depth = parent.map_or(depth, |parent| parent.depth) + 1;
            self.check_room(prim, depth)?;

            let world_from_bound_joint = bind_transforms.get(number).copied().unwrap_or_default();
            let as_bound = || {
                parent.map_or(DAffine3::IDENTITY, |parent| parent.world_from_bound_joint.inverse())
                    * world_from_bound_joint
            };
            let rest = rest_transforms.get(number).copied().unwrap_or_else(as_bound);
            let node = self.importer.add_node(Node {
                name: path.rsplit('/').next().unwrap_or_default().into(),
                parent: Some(parent.map_or(root, |parent| parent.node)),
                transform: self.importer.finite_transform(NodeTransform::from_matrix(rest.as_affine3a())),
                ..Node::default()
            });
            skeleton.joints.push(Joint { node, depth, world_from_bound_joint });
            skeleton.numbers.insert(path, number);
        }

        if let Some(animation) = animation {
            self.animate_joints(&skeleton, animation)?;
        }
        self.skeletons.insert(prim.path().as_str().to_owned(), skeleton);
        Ok(())
    }

    /// Poses the joints as they are at the start, and adds their channels.
    fn animate_joints(&mut self, skeleton: &Skeleton, animation: &Prim) -> Result<(), Diagnostic> {
        let samples = ["translations", "rotations", "scales"].map(|name| Samples::of(animation, name));
        let [translations, rotations, scales] = &samples;
        let times = self.key_times(samples.iter().flat_map(|samples| samples.times.iter().copied()));
        let is_animated = self.is_animated() && samples.iter().any(Samples::is_animated);

        let vector_at = |samples: &Samples, time: f64, index: usize| {
            let (before, after, fraction) = samples.around(time);
            Some(values::vector_at(before, index)?.lerp(values::vector_at(after, index)?, fraction).as_vec3())
        };
        let mut paths = values::texts(animation, "joints").into_iter().zip(0..).collect::<HashMap<String, usize>>();
        let mut animated: Vec<(usize, usize)> =
            paths.drain().filter_map(|(path, index)| Some((*skeleton.numbers.get(&path)?, index))).collect();
        animated.sort_unstable();

        for (number, index) in animated {
            self.importer.spend(times.len() * size_of::<NodeTransform>())?;
            let node = skeleton.joints[number].node;
            let rest = self.importer.scene[node].transform;
            let transform_at = |&seconds: &f64| {
                let time = seconds * self.time_codes_per_second;
                NodeTransform {
                    position: vector_at(translations, time, index).unwrap_or(rest.position),
                    rotation: rotations.rotation_at(time, index).map_or(rest.rotation, |rotation| rotation.as_quat()),
                    scale: vector_at(scales, time, index).unwrap_or(rest.scale),
                }
            };

            let transforms: Vec<NodeTransform> = times.iter().map(transform_at).collect();
            self.importer.scene[node].transform = self.importer.finite_transform(transforms[0]);
            if is_animated {
                self.add_transform_channels(node, &times, &transforms);
            }
        }
        Ok(())
    }

    fn skeleton_of(&self, geometry: &Geometry) -> Option<&Skeleton> {
        self.skeletons.get(geometry.bindings.skeleton.as_ref()?.path().as_str())
    }

    /// The joints that a mesh's indices count: its own list, else its skeleton's. `None` if it is not skinned.
    fn joints_of(&self, geometry: &Geometry) -> Option<Vec<&Joint>> {
        let skeleton =
            self.skeleton_of(geometry).filter(|_| values::value(&geometry.prim.attribute(JOINT_INDICES)).is_some())?;
        let own_paths = values::texts(&geometry.prim, "skel:joints");
        let joints: Option<Vec<&Joint>> = if own_paths.is_empty() {
            Some(skeleton.joints.iter().collect())
        } else {
            own_paths.iter().map(|path| skeleton.joints.get(*skeleton.numbers.get(path)?)).collect()
        };

        let joints = joints.filter(|joints| (1..=usize::from(u16::MAX)).contains(&joints.len()));
        if joints.is_none() {
            self.warn(
                &geometry.prim,
                Code::BadSkin,
                "the mesh's joints are not those of its skeleton, so it stays rigid",
            );
        }
        joints
    }

    /// Gives a primitive its weights and morph targets. `points` has the mesh's point for each of its vertices.
    pub(super) fn add_deformers(
        &self,
        geometry: &Geometry,
        points: &[u32],
        primitive: &mut Primitive,
    ) -> Result<(), Diagnostic> {
        let prim = &geometry.prim;
        if let Some(joints) = self.joints_of(geometry) {
            add_influences(prim, joints.len(), points, primitive);
        }

        let targets = values::targets(prim, "skel:blendShapeTargets");
        if targets.len() > MORPH_TARGETS {
            self.warn(prim, Code::Limit, format_args!("only the first {MORPH_TARGETS} blend shapes are used"));
        }
        for shape in targets.iter().take(MORPH_TARGETS) {
            self.importer.spend(points.len() * 24)?;
            let rows: HashMap<u32, u32> = values::indices(shape, "pointIndices").into_iter().zip(0..).collect();
            let spread = |name: &str| -> Vec<[f32; 3]> {
                let offsets = values::vectors::<3>(shape, name);
                let row_of = |point: &u32| if rows.is_empty() { Some(*point) } else { rows.get(point).copied() };
                let offset_of = |point: &u32| row_of(point).and_then(|row| offsets.get(row as usize)).copied();
                points
                    .iter()
                    .filter(|_| !offsets.is_empty())
                    .map(|point| offset_of(point).unwrap_or(Vec3::ZERO.into()))
                    .collect()
            };
            primitive.morphs.push(Morph {
                positions: spread("offsets"),
                normals: spread("normalOffsets"),
                tangents: Vec::new(),
            });
        }
        Ok(())
    }

    /// Gives a mesh's node its skin and the weights of its morph targets.
    pub(super) fn attach_deformers(&mut self, geometry: &Geometry) -> Result<(), Diagnostic> {
        let Geometry { prim, node, .. } = geometry;
        if let Some(joints) = self.joints_of(geometry) {
            self.importer.spend(joints.len() * size_of::<Mat4>())?;
            let world_from_mesh =
                values::matrices(prim, "primvars:skel:geomBindTransform").first().copied().unwrap_or_default();
            let joint_from_mesh = |joint: &&Joint| {
                let matrix = Mat4::from((joint.world_from_bound_joint.inverse() * world_from_mesh).as_affine3a());
                if matrix.is_finite() { matrix } else { Mat4::IDENTITY }
            };
            let skin = Skin {
                joints: joints.iter().map(|joint| joint.node).collect(),
                joint_from_mesh: joints.iter().map(joint_from_mesh).collect(),
                keeps_shape: false,
            };
            let skin = self.importer.scene.add_skin(skin);
            self.importer.scene[*node].set_skin(Some(skin));
        }
        self.add_weights(geometry)
    }

    fn add_weights(&mut self, geometry: &Geometry) -> Result<(), Diagnostic> {
        let scene = &self.importer.scene;
        let count = scene[geometry.node]
            .mesh
            .and_then(|mesh| scene[mesh].primitives.first())
            .map_or(0, |first| first.morphs.len());
        self.importer.scene[geometry.node].set_weights(vec![0.0; count]);
        let Some(animation) =
            self.skeleton_of(geometry).and_then(|skeleton| skeleton.animation.as_ref()).filter(|_| count > 0)
        else {
            return Ok(());
        };

        let animated_names = values::texts(animation, "blendShapes");
        let names = values::texts(&geometry.prim, "skel:blendShapes");
        let places: Vec<Option<usize>> =
            (0..count).map(|target| animated_names.iter().position(|name| Some(name) == names.get(target))).collect();

        let samples = Samples::of(animation, "blendShapeWeights");
        let times = self.key_times(samples.times.iter().copied());
        self.importer.spend(times.len() * count * size_of::<f32>())?;
        let mut weights = Vec::new();
        for seconds in &times {
            let all = samples.at(seconds * self.time_codes_per_second);
            weights.extend(
                places.iter().map(|place| place.and_then(|place| all.get(place)).map_or(0.0, |&weight| finite(weight))),
            );
        }

        self.importer.scene[geometry.node].set_weights(weights[..count].to_vec());
        if self.is_animated() && samples.is_animated() {
            self.channels.push(linear_channel(geometry.node, Property::Weights, &self.timeline, &times, weights));
        }
        Ok(())
    }
}

fn add_influences(prim: &Prim, joint_count: usize, points: &[u32], primitive: &mut Primitive) {
    /// How many of a point's influences are compared, to find the strongest.
    const MAX_INFLUENCES: usize = 64;

    let joints = values::indices(prim, JOINT_INDICES);
    let weights = values::numbers(prim, "primvars:skel:jointWeights");
    let size = metadata(prim, JOINT_INDICES, "elementSize").and_then(|size| values::to_numbers(size).first().copied());
    let size = size.unwrap_or(1.0) as u16 as usize;
    let is_per_point =
        metadata(prim, JOINT_INDICES, "interpolation").and_then(values::to_text).is_some_and(|kind| kind != "constant");

    let mut influences = Vec::new();
    for &point in points {
        let start = if is_per_point { point as usize * size } else { 0 };
        let pairs = joints.iter().zip(&weights).skip(start).take(size.min(MAX_INFLUENCES));
        influences.clear();
        influences.extend(
            pairs
                .filter(|&(&joint, _)| (joint as usize) < joint_count)
                .map(|(&joint, &weight)| (joint as u16, finite(weight))),
        );
        influences.resize(influences.len().max(4), (0, 0.0));
        primitive.push_influences(&mut influences);
    }
}

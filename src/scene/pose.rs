//! A scene as it is drawn while the clips that start by themselves play. The first view is chosen from this.

use std::collections::{BTreeSet, HashMap};

use glam::{Affine3A, Mat4, Quat, Vec3};

use super::{
    Action, Bounds, Channel, Clip, Node, NodeId, NodeTransform, Primitive, Property, PropertyTarget, Scene,
    TriggerKind, from_euler_yxz, look_rotation, to_euler_yxz,
};

/// The most moments at which the clips are sampled.
const MAX_SAMPLES: usize = 64;
/// How many nodes, channels and vertices all samples together may process. A larger scene gets fewer samples.
const SAMPLING_BUDGET: usize = 4_000_000;
/// A deformed primitive with more vertices than this is measured by its outermost ones.
const MAX_EXACT_VERTICES: usize = 1000;

/// The values of a node that animation changes.
pub(crate) struct NodePose {
    pub(crate) transform: NodeTransform,
    pub(crate) weights: Vec<f32>,
    /// Kept apart from the rotation, since a channel may set only one of the angles.
    euler_yxz: Vec3,
}

impl NodePose {
    pub(crate) fn at_rest(node: &Node) -> Self {
        let euler_yxz = node.flags().euler_yxz.unwrap_or_else(|| to_euler_yxz(node.transform.rotation));
        Self { transform: node.transform, weights: node.weights().to_vec(), euler_yxz }
    }

    /// Applies a channel at a time in a looping clip. A channel of any other property does nothing.
    pub(crate) fn apply(&mut self, channel: &Channel, time: f32, duration: f32) {
        // The clip's last moment must show the end of the loop, and not the start of the next.
        let time = f64::from(time).min(f64::from(duration) * (1.0 - 1e-6));
        let mut sampled = Vec::new();
        channel.sample_after(time, Some(duration), &mut sampled);

        let copy_into = |target: &mut [f32]| {
            let first = channel.path.component.unwrap_or(0).into();
            for (target, value) in target.iter_mut().skip(first).zip(&sampled) {
                *target = *value;
            }
        };
        let mut vector = Vec3::ZERO;
        copy_into(vector.as_mut());

        let transform = &mut self.transform;
        match channel.path.property {
            Property::Position => copy_into(transform.position.as_mut()),
            Property::Scale => copy_into(transform.scale.as_mut()),
            Property::Weights => copy_into(&mut self.weights),
            Property::Rotation => transform.rotation = Quat::from_slice(&sampled),
            Property::EulerYxz => {
                copy_into(self.euler_yxz.as_mut());
                transform.rotation = from_euler_yxz(self.euler_yxz);
            }
            Property::AimPoint => transform.rotation = look_rotation(vector - transform.position),
            Property::Direction => transform.rotation = look_rotation(vector),
            _ => {}
        }
    }
}

/// The clips that play from the start, in a scene and in its models.
pub(crate) struct Autoplay<'a> {
    own: Vec<&'a Clip>,
    /// Those that a `load` event starts, by the node whose model has them.
    in_models: HashMap<NodeId, Vec<&'a Clip>>,
}

impl Autoplay<'_> {
    fn clips(&self) -> impl Iterator<Item = &Clip> {
        self.own.iter().chain(self.in_models.values().flatten()).copied()
    }

    /// The moments to sample, as fractions of each clip's duration. Each sample processes `cost` items.
    pub(crate) fn sample_fractions(&self, cost: usize) -> Vec<f32> {
        let channel_count: usize = self.clips().map(|clip| clip.channels.len()).sum();
        if channel_count == 0 {
            return vec![0.0];
        }

        let count = (SAMPLING_BUDGET / (cost + channel_count)).clamp(2, MAX_SAMPLES);
        // Motion often turns round at a keyframe, so those are sampled too if they are few.
        let mut fractions = self.key_fractions(count / 2).unwrap_or_default();
        let intervals = (count - fractions.len() - 1).max(1);
        fractions.extend((0..=intervals).map(|step| step as f32 / intervals as f32));
        fractions
    }

    /// When the keyframes are, unless there are more than `max` such moments.
    fn key_fractions(&self, max: usize) -> Option<Vec<f32>> {
        let mut bits = BTreeSet::new();
        for clip in self.clips() {
            let duration = clip.duration().max(f32::MIN_POSITIVE);
            for &time in clip.channels.iter().flat_map(|channel| &*channel.times) {
                bits.insert((time / duration).clamp(0.0, 1.0).to_bits());
                if bits.len() > max {
                    return None;
                }
            }
        }
        Some(bits.into_iter().map(f32::from_bits).collect())
    }
}

/// A scene, or one instance of a model, at one moment.
pub(crate) struct Pose<'a> {
    scene: &'a Scene,
    fraction: f32,
    /// `None` for a model.
    autoplay: Option<&'a Autoplay<'a>>,
    animated: HashMap<NodeId, NodePose>,
    pub(crate) world_from_nodes: Vec<Affine3A>,
}

/// One primitive of one node, at one moment.
pub(crate) struct PosedPrimitive<'a, 'b> {
    /// The scene or model that the node is in.
    pub(crate) scene: &'a Scene,
    pub(crate) node: &'a Node,
    pub(crate) primitive: &'a Primitive,
    pub(crate) world_from_node: Affine3A,
    pub(crate) world_from_joints: &'b [Mat4],
    pub(crate) weights: &'b [f32],
    /// Neither the mesh nor any ancestor starts out hidden.
    pub(crate) is_visible: bool,
}

impl PosedPrimitive<'_, '_> {
    pub(crate) fn is_deformed(&self) -> bool {
        !self.world_from_joints.is_empty() || self.weights.iter().any(|&weight| weight != 0.0)
    }

    /// The world positions of the primitive's vertices, or of a selection of them.
    pub(crate) fn positions_of(&self, vertices: &Primitive) -> Vec<Vec3> {
        vertices.deformed_positions(self.world_from_node, self.world_from_joints, self.weights)
    }
}

impl<'a> Pose<'a> {
    fn new(scene: &'a Scene, clips: &[&Clip], fraction: f32, world_from_scene: Affine3A) -> Self {
        let mut animated = HashMap::new();
        for clip in clips {
            let duration = clip.duration();
            for channel in &clip.channels {
                if let PropertyTarget::Node(node) = channel.path.target {
                    let pose = animated.entry(node).or_insert_with(|| NodePose::at_rest(&scene[node]));
                    pose.apply(channel, fraction * duration, duration);
                }
            }
        }

        let mut world_from_nodes: Vec<Affine3A> = Vec::with_capacity(scene.nodes.len());
        for (id, node) in scene.node_ids().zip(&scene.nodes) {
            let world_from_parent = node.parent.map_or(world_from_scene, |parent| world_from_nodes[parent.0]);
            let transform = animated.get(&id).map_or(node.transform, |pose| pose.transform);
            world_from_nodes.push(world_from_parent * transform.matrix());
        }
        Self { scene, fraction, autoplay: None, animated, world_from_nodes }
    }

    /// Visits every primitive, also those in models. The order is the same at every moment.
    pub(crate) fn for_each_primitive(&self, mut visit: impl FnMut(&PosedPrimitive<'a, '_>)) {
        self.visit_primitives(true, &mut visit);
    }

    fn visit_primitives(&self, is_scene_visible: bool, visit: &mut dyn FnMut(&PosedPrimitive<'a, '_>)) {
        let scene = self.scene;
        let mut visibilities: Vec<bool> = Vec::with_capacity(scene.nodes.len());
        for (id, node) in scene.node_ids().zip(&scene.nodes) {
            let world_from_node = self.world_from_nodes[id.0];
            let is_visible = node.visible && node.parent.map_or(is_scene_visible, |parent| visibilities[parent.0]);
            visibilities.push(is_visible);

            if let Some(model) = node.model {
                let clips = self.autoplay.and_then(|autoplay| autoplay.in_models.get(&id));
                let pose = Self::new(&scene[model], clips.map_or(&[], Vec::as_slice), self.fraction, world_from_node);
                pose.visit_primitives(is_visible, visit);
            }

            let Some(mesh) = node.mesh else { continue };
            let world_from_joints = &scene.world_from_joints(node, |joint| self.world_from_nodes[joint.0]);
            let weights = self.animated.get(&id).map_or(node.weights(), |pose| &pose.weights);
            let is_visible = is_visible && node.flags().mesh_visible;
            for primitive in &scene[mesh].primitives {
                visit(&PosedPrimitive {
                    scene,
                    node,
                    primitive,
                    world_from_node,
                    world_from_joints,
                    weights,
                    is_visible,
                });
            }
        }
    }
}

/// The room that one primitive of one node takes up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DrawnBox {
    pub(crate) bounds: Bounds,
    /// Neither the mesh nor any ancestor starts out hidden.
    pub(crate) is_visible: bool,
}

impl Scene {
    pub(crate) fn autoplay(&self) -> Autoplay<'_> {
        let mut in_models = HashMap::new();
        for trigger in self.triggers.iter().filter(|trigger| trigger.kind == TriggerKind::Load) {
            for step in trigger.lists.iter().take(1).flat_map(|list| list.steps.iter()) {
                if let Action::PlayAnimation(playback) = &step.action
                    && let Some(node) = step.target.or(trigger.owner)
                {
                    let clips = self.clips_of(node);
                    in_models
                        .insert(node, playback.clip.indices_in(clips).into_iter().map(|index| &clips[index]).collect());
                }
            }
        }
        Autoplay { own: self.autoplay.iter().map(|&index| &self.clips[index]).collect(), in_models }
    }

    /// The scene once each of the clips has played for this fraction of its duration.
    pub(crate) fn pose<'a>(&'a self, autoplay: &'a Autoplay<'a>, fraction: f32) -> Pose<'a> {
        Pose { autoplay: Some(autoplay), ..Pose::new(self, &autoplay.own, fraction, Affine3A::IDENTITY) }
    }

    /// The bounding boxes that the first view is to hold: one for each primitive as it is drawn, skinned and morphed,
    /// through the whole of the clips that start by themselves. Backdrops and skyboxes are left out.
    pub(crate) fn first_view_boxes(&self) -> Vec<DrawnBox> {
        let autoplay = self.autoplay();
        let mut measurer = Measurer::default();
        let mut boxes: Vec<Option<DrawnBox>> = Vec::new();
        let mut add_sample = |fraction: f32, measurer: &mut Measurer| {
            let mut index = 0;
            self.pose(&autoplay, fraction).for_each_primitive(|posed| {
                if posed.node.backdrop || !posed.node.flags().in_first_view {
                    return;
                }
                if index == boxes.len() {
                    boxes.push(None);
                }
                if let Some(bounds) = measurer.bounds(posed) {
                    let bounds = boxes[index].map_or(bounds, |earlier| earlier.bounds.union(bounds));
                    boxes[index] = Some(DrawnBox { bounds, is_visible: posed.is_visible });
                }
                index += 1;
            });
        };

        // The first sample shows what each costs.
        add_sample(0.0, &mut measurer);
        let cost = self.counts().parts + measurer.deformed_vertices;
        for fraction in autoplay.sample_fractions(cost).into_iter().filter(|&fraction| fraction > 0.0) {
            add_sample(fraction, &mut measurer);
        }
        boxes.into_iter().flatten().collect()
    }
}

/// Measures primitives, and looks at all vertices of each only once.
#[derive(Default)]
struct Measurer {
    local_bounds: HashMap<*const Primitive, Option<Bounds>>,
    outlines: HashMap<*const Primitive, Primitive>,
    /// How many vertices have been deformed so far, each counted once more for every morph target.
    deformed_vertices: usize,
}

impl Measurer {
    fn bounds(&mut self, posed: &PosedPrimitive) -> Option<Bounds> {
        let primitive = posed.primitive;
        if posed.world_from_joints.is_empty() && primitive.morphs.is_empty() {
            let local = *self.local_bounds.entry(primitive).or_insert_with(|| primitive.bounds());
            return local?.transformed(posed.world_from_node);
        }

        let vertices = if primitive.positions.len() <= MAX_EXACT_VERTICES {
            primitive
        } else {
            self.outlines.entry(primitive).or_insert_with(|| outline(primitive))
        };
        self.deformed_vertices += vertices.positions.len() * (1 + vertices.morphs.len());
        Bounds::of(posed.positions_of(vertices))
    }
}

/// The vertices that decide a deformed primitive's bounds: the outermost of each joint and of each morph target.
fn outline(primitive: &Primitive) -> Primitive {
    let mut by_joint: HashMap<u16, Extremes> = HashMap::new();
    for (vertex, &position) in primitive.positions.iter().enumerate() {
        // The strongest joint comes first.
        let joint = primitive.joints.get(vertex).map_or(0, |joints| joints[0]);
        by_joint.entry(joint).or_default().add(vertex, position.into());
    }

    let mut groups: Vec<Extremes> = by_joint.into_values().collect();
    for morph in &primitive.morphs {
        let mut extremes = Extremes::default();
        for (vertex, (&position, &offset)) in primitive.positions.iter().zip(&morph.positions).enumerate() {
            if offset != [0.0; 3] {
                extremes.add(vertex, Vec3::from(position) + Vec3::from(offset));
            }
        }
        groups.push(extremes);
    }

    let vertices: BTreeSet<u32> = groups.iter().flat_map(|group| group.vertices).collect();
    primitive.select_vertices(&Vec::from_iter(vertices))
}

/// The farthest vertex in each of 14 directions: both ways along the axes, and along the diagonals of a cube.
struct Extremes {
    vertices: [u32; 14],
    distances: [f32; 14],
}

impl Default for Extremes {
    fn default() -> Self {
        Self { vertices: [0; 14], distances: [f32::MIN; 14] }
    }
}

impl Extremes {
    fn add(&mut self, vertex: usize, Vec3 { x, y, z }: Vec3) {
        let along = [x, y, z, x + y + z, x + y - z, x - y + z, x - y - z];
        for (index, distance) in along.into_iter().flat_map(|distance| [distance, -distance]).enumerate() {
            if distance > self.distances[index] {
                self.distances[index] = distance;
                self.vertices[index] = vertex as u32;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        scene::{Interpolation, Material, Morph, PropertyPath, Skin, Topology},
        testing,
    };

    /// A scene whose first node is a joint, and whose second has a line of 5,000 points from the origin to (1, 0, 0).
    fn line_scene() -> Scene {
        let mut scene = Scene::default();
        let material = scene.add_material(Material::default());
        let positions = (0..5000).map(|index| [index as f32 / 4999.0, 0.0, 0.0]).collect();
        let mesh = scene.add_mesh(Primitive::new(Topology::Points, material, positions).into());
        scene.add_node(Node::default());
        scene.add_node(Node { mesh: Some(mesh), ..Node::default() });
        scene
    }

    /// Plays a clip with keys at 0, 0.37 and 1 s.
    fn play(scene: &mut Scene, node: usize, property: Property, values: &[f32]) {
        let channel = Channel {
            path: PropertyPath::of(NodeId(node), property),
            owner: None,
            own_loop: None,
            interpolation: Interpolation::Linear,
            times: [0.0, 0.37, 1.0].into(),
            values: values.into(),
        };
        scene.clips.push(Clip { name: String::new(), channels: vec![channel] });
        scene.autoplay = vec![0];
    }

    fn assert_box(scene: &Scene, min: [f32; 3], max: [f32; 3]) {
        let bounds = testing::first_view_bounds(scene).unwrap();
        assert!(bounds.min.abs_diff_eq(min.into(), 1e-3) && bounds.max.abs_diff_eq(max.into(), 1e-3), "{bounds:?}");
    }

    #[test]
    fn a_skinned_mesh_is_measured_where_its_clip_takes_it_and_not_at_rest() {
        let mut scene = line_scene();
        let skin = Skin { joints: vec![NodeId(0)], joint_from_mesh: vec![Mat4::IDENTITY], keeps_shape: false };
        let skin = scene.add_skin(skin);
        scene.nodes[1].set_skin(Some(skin));
        scene.meshes[0].primitives[0].joints = vec![[0; 4]; 5000];
        scene.meshes[0].primitives[0].weights = vec![[1.0, 0.0, 0.0, 0.0]; 5000];
        assert_box(&scene, [0.0; 3], [1.0, 0.0, 0.0]);

        play(&mut scene, 0, Property::Position, &[50.0, 0.0, 0.0, 50.0, 7.0, 0.0, 50.0, 0.0, 0.0]);
        assert_box(&scene, [50.0, 0.0, 0.0], [51.0, 7.0, 0.0]);
    }

    #[test]
    fn a_morph_that_moves_one_inner_vertex_counts() {
        let mut scene = line_scene();
        let mut positions = vec![[0.0; 3]; 5000];
        positions[1234] = [0.0, 0.0, 4.0];
        scene.meshes[0].primitives[0].morphs.push(Morph { positions, ..Morph::default() });
        scene.nodes[1].set_weights(vec![0.0]);
        play(&mut scene, 1, Property::Weights, &[0.0, 0.5, 0.0]);
        assert_box(&scene, [0.0; 3], [1.0, 0.0, 2.0]);
    }

    #[test]
    fn backdrops_are_left_out_and_hidden_meshes_are_marked() {
        let mut scene = line_scene();
        scene.nodes[1].visible = false;
        assert!(!scene.first_view_boxes()[0].is_visible);
        scene.nodes[1].backdrop = true;
        assert_eq!(scene.first_view_boxes(), []);
    }
}

//! Groups a file's animations into clips, and decides which of those play from the start.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{Reader, keyframes::FrameRange, lenient::Lenient, property_paths::PathRoot};
use crate::{
    formats::json::Field,
    scene::{Channel, Clip, NodeId, PropertyPath},
};

/// Named ranges are merged by a linear search, which looks no further than this.
const MAX_MERGED_RANGES: usize = 1000;

/// One mesh's copy of a bone.
#[derive(Clone, Copy)]
pub(super) struct Bone<'a> {
    pub(super) field: Field<'a>,
    pub(super) skeleton: Field<'a>,
    /// The mesh that names the skeleton.
    pub(super) mesh_field: Field<'a>,
    pub(super) node: NodeId,
    pub(super) mesh: NodeId,
}

/// Something that an animation can drive.
#[derive(Clone, Copy)]
struct Target<'a> {
    root: PathRoot<'a>,
    /// The node that counts as playing while the animation does.
    owner: Option<NodeId>,
}

impl<'a> Bone<'a> {
    fn target(&self) -> Target<'a> {
        Target { root: PathRoot::Bone(self.node), owner: Some(self.mesh) }
    }
}

/// The bones and morph targets, which can be animated but are not in the node tree.
#[derive(Default)]
pub(super) struct AnimationTargets<'a> {
    bones_by_mesh: BTreeMap<NodeId, Vec<Bone<'a>>>,
    /// Each with its field.
    morph_targets: Vec<(Target<'a>, Field<'a>)>,
    by_id: HashMap<String, Vec<Target<'a>>>,
    by_unique_id: HashMap<String, Vec<Target<'a>>>,
    /// The bones that copy a node's transform, by that node's index in the tree.
    linked_bones: HashMap<usize, Vec<Target<'a>>>,
}

impl<'a> AnimationTargets<'a> {
    /// `link` is the index in the tree of the node whose transform the bone copies.
    pub(super) fn add_bone(&mut self, bone: Bone<'a>, link: Option<usize>) {
        self.bones_by_mesh.entry(bone.mesh).or_default().push(bone);
        if let Some(link) = link {
            self.linked_bones.entry(link).or_default().push(bone.target());
        } else {
            self.add_ids(bone.field, bone.target());
        }
    }

    fn add_ids(&mut self, field: Field, target: Target<'a>) {
        if let Some(id) = field.first_of(&["id", "name"]).name() {
            self.by_id.entry(id).or_default().push(target);
        }
        if let Some(unique_id) = field.get("uniqueId").name() {
            self.by_unique_id.entry(unique_id).or_default().push(target);
        }
    }

    pub(super) fn add_morph_targets(&mut self, mesh: NodeId, fields: &[Field<'a>]) {
        for (index, &field) in (0..=u8::MAX).zip(fields) {
            let target = Target { root: PathRoot::MorphTarget(mesh, index), owner: Some(mesh) };
            self.morph_targets.push((target, field));
            self.add_ids(field, target);
        }
    }
}

/// Animations that nothing starts have no effect in Babylon.js either. Those that are played are still accounted for.
pub(super) fn allow_unplayed_animations(holder: Field) {
    holder.get("animations");
}

/// The frames of a named range or an animation group.
fn read_range(field: Field) -> FrameRange {
    FrameRange::between(field.get("from").number(), field.get("to").number())
}

/// The frames that a node or the scene plays from the start, if any.
fn read_auto_animate(field: Field) -> Option<FrameRange> {
    let speed = field.number_or("autoAnimateSpeed", 1.0);
    let range = FrameRange {
        speed: if speed == 0.0 { 1.0 } else { speed },
        looping: field.flag_or("autoAnimateLoop", false),
        ..FrameRange::between(field.get("autoAnimateFrom").number(), field.get("autoAnimateTo").number())
    };
    field.flag_or("autoAnimate", false).then_some(range)
}

impl<'a> Reader<'a> {
    /// The clips are, in order: what starts by itself, the animation groups, and the named ranges.
    pub(super) fn read_animations(&mut self) {
        let group_fields = self.root.get("animationGroups").list();
        let groups: Vec<Clip> = group_fields.into_iter().map(|group| self.read_group(group)).collect();
        let mut automatic = self.auto_animate_channels();
        let named_ranges = self.named_range_clips();

        // A web page would start skeletons and morph targets. With none, they loop unless something else drives them.
        let group_channels = groups.iter().flat_map(|group| &group.channels);
        let driven: HashSet<PropertyPath> =
            automatic.iter().chain(group_channels).map(|channel| channel.path).collect();
        automatic.extend(self.deformation_channels().into_iter().filter(|channel| !driven.contains(&channel.path)));

        let mut clips = Vec::new();
        if !automatic.is_empty() {
            clips.push(Clip { name: "automatic".into(), channels: automatic });
        }
        self.scene.autoplay = (0..clips.len() + Clip::autoplay_count(&groups)).collect();
        clips.extend(groups);
        clips.extend(named_ranges);
        self.scene.clips = clips;
    }

    /// All that plays when the node with this index in the tree does: its own animations, its textures' and its bones'.
    pub(super) fn node_channels(&self, index: usize, range: FrameRange) -> Vec<Channel> {
        let file_node = self.tree.nodes[index];
        // An instance without animations has those of its source.
        let has_own = file_node.field.get("animations").exists();
        let holder = if has_own { file_node.field } else { self.tree.source_of(file_node).field };

        let mut channels = Vec::new();
        for target in self.node_and_linked_bones(index) {
            channels.extend(self.held_channels(target, holder, range));
        }
        channels.extend(self.texture_channels(file_node.node, range));
        channels.extend(self.skeleton_channels(file_node.node, range));
        channels
    }

    /// The channels of the animations in `holder`. A bone has a single `animation` in place of a list.
    fn held_channels(&self, target: Target<'a>, holder: Field, range: FrameRange) -> Vec<Channel> {
        let mut animations = holder.get("animations").list();
        if holder.get("animation").is_object() {
            animations.push(holder.get("animation"));
        }

        let channels_of = |animation| self.read_channels(target.root, target.owner, animation, range);
        animations.into_iter().flat_map(channels_of).collect()
    }

    fn node_and_linked_bones(&self, index: usize) -> Vec<Target<'a>> {
        let file_node = self.tree.nodes[index];
        let mut targets = vec![Target { root: PathRoot::Node(file_node), owner: Some(file_node.node) }];
        targets.extend(self.animation_targets.linked_bones.get(&index).into_iter().flatten());
        targets
    }

    fn texture_channels(&self, node: NodeId, range: FrameRange) -> Vec<Channel> {
        let Some(mesh) = self.scene[node].mesh else { return Vec::new() };

        let mut channels = Vec::new();
        for material in self.scene[mesh].primitives.iter().map(|primitive| primitive.material) {
            for &(slot, texture) in self.materials.texture_fields.get(&material).into_iter().flatten() {
                let target = Target { root: PathRoot::Texture(material, slot), owner: Some(node) };
                channels.extend(self.held_channels(target, texture, range));
            }
        }
        channels
    }

    fn skeleton_channels(&self, mesh: NodeId, range: FrameRange) -> Vec<Channel> {
        let bones = self.animation_targets.bones_by_mesh.get(&mesh).into_iter().flatten();
        bones.flat_map(|bone| self.held_channels(bone.target(), bone.field, range)).collect()
    }

    fn auto_animate_channels(&self) -> Vec<Channel> {
        let mut channels = Vec::new();
        allow_unplayed_animations(self.root);
        if let Some(range) = read_auto_animate(self.root) {
            channels.extend(self.held_channels(Target { root: PathRoot::Scene, owner: None }, self.root, range));
        }
        for (index, file_node) in self.tree.nodes.iter().enumerate() {
            allow_unplayed_animations(file_node.field);
            if let Some(range) = read_auto_animate(file_node.field) {
                channels.extend(self.node_channels(index, range));
            }
        }
        channels
    }

    /// The first range of each skeleton, and all keyframes of each morph target.
    fn deformation_channels(&self) -> Vec<Channel> {
        let mut channels = Vec::new();
        for (&mesh, bones) in &self.animation_targets.bones_by_mesh {
            let Bone { mesh_field, skeleton, .. } = bones[0];
            let first_range = skeleton.get("ranges").list().first().map(|&range| read_range(range));
            let skeleton_channels = self.skeleton_channels(mesh, first_range.unwrap_or(FrameRange::ALL));

            // A mesh with actions may be meant to wait for one.
            if !mesh_field.get("actions").is_object() {
                channels.extend(skeleton_channels);
            }
        }

        for &(target, field) in &self.animation_targets.morph_targets {
            channels.extend(self.held_channels(target, field, FrameRange::ALL));
        }
        channels
    }

    /// One clip for each name in the `ranges` of nodes and skeletons.
    fn named_range_clips(&self) -> Vec<Clip> {
        let mut clips: Vec<Clip> = Vec::new();
        for (index, file_node) in self.tree.nodes.iter().enumerate() {
            let mut ranges = file_node.field.get("ranges").list();
            if let Some(bones) = self.animation_targets.bones_by_mesh.get(&file_node.node) {
                ranges.extend(bones[0].skeleton.get("ranges").list());
            }

            for range in ranges {
                let name = range.get("name").text().unwrap_or_default();
                let channels = self.node_channels(index, read_range(range));
                match clips.iter_mut().take(MAX_MERGED_RANGES).find(|clip| clip.name == name) {
                    Some(clip) => clip.channels.extend(channels),
                    None => clips.push(Clip { name, channels }),
                }
            }
        }
        clips.retain(|clip| !clip.channels.is_empty());
        clips
    }

    fn read_group(&self, group: Field) -> Clip {
        let range = FrameRange {
            is_exact: group.get("from").exists() && group.get("to").exists(),
            speed: group.number_or("speedRatio", 1.0),
            ..read_range(group)
        };

        let mut channels = Vec::new();
        for entry in group.get("targetedAnimations").list() {
            let animation = entry.get("animation");
            let targets = self.group_targets(entry, animation);
            if targets.is_empty() {
                animation.skip();
            }
            for target in targets {
                channels.extend(self.read_channels(target.root, target.owner, animation, range));
            }
        }
        Clip { name: group.get("name").text().unwrap_or_default(), channels }
    }

    fn group_targets(&self, entry: Field, animation: Field) -> Vec<Target<'a>> {
        let id = entry.get("targetId");
        if let Some(unique_id) = entry.get("targetUniqueId").name() {
            if let Some(targets) = self.animation_targets.by_unique_id.get(&unique_id) {
                return targets.clone();
            }
            if let Some(index) = self.tree.index.with_unique_id(&unique_id) {
                return self.node_and_linked_bones(index);
            }
        }

        // A node may share its id with a bone or a morph target, and then only the property tells which is meant.
        let is_deformation = matches!(animation.get("property").plain_str(), Some("_matrix" | "influence"));
        if (is_deformation || self.tree.index.get(id).is_none())
            && let Some(targets) = id.name().and_then(|id| self.animation_targets.by_id.get(&id))
        {
            return targets.clone();
        }

        let index = self.tree.index.resolve(id, "node, bone or morph target");
        index.map_or_else(Vec::new, |index| self.node_and_linked_bones(index))
    }
}

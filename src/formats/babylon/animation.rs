//! Which animations make up which clips, and which of those start by themselves.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{
    Reader,
    keyframes::Span,
    lenient::Lenient,
    nodes::{Placed, Role},
    property_paths::Subject,
};
use crate::{
    formats::json::Field,
    scene::{Channel, Clip, NodeId},
};

/// One mesh's copy of a bone.
#[derive(Clone, Copy)]
pub(super) struct Bone<'a> {
    pub(super) field: Field<'a>,
    pub(super) skeleton: Field<'a>,
    /// The mesh that names the skeleton.
    pub(super) source: Field<'a>,
    pub(super) node: NodeId,
    pub(super) mesh: NodeId,
}

/// The bones and morph targets, which are not in the tree.
#[derive(Default)]
pub(super) struct Animated<'a> {
    /// By their mesh.
    bones: BTreeMap<NodeId, Vec<Bone<'a>>>,
    morphs: Vec<(NodeId, u8, Field<'a>)>,
    /// Each with its mesh.
    by_id: HashMap<String, Vec<(Subject<'a>, NodeId)>>,
    /// The bones that take the pose of each node.
    followers: HashMap<usize, Vec<Bone<'a>>>,
}

impl<'a> Animated<'a> {
    /// `link` is the number of the node whose pose it takes.
    pub(super) fn add_bone(&mut self, bone: Bone<'a>, link: Option<usize>) {
        self.bones.entry(bone.mesh).or_default().push(bone);
        if let Some(link) = link {
            self.followers.entry(link).or_default().push(bone);
        } else if let Some(id) = bone.field.get("id").or(bone.field.get("name")).name() {
            self.by_id.entry(id).or_default().push((Subject::Bone(bone.node), bone.mesh));
        }
    }

    pub(super) fn add_morphs(&mut self, node: NodeId, targets: &[Field<'a>]) {
        for (number, &target) in (0..=u8::MAX).zip(targets) {
            self.morphs.push((node, number, target));
            self.by_id
                .entry(target.get("id").name().unwrap_or_default())
                .or_default()
                .push((Subject::Morph(node, number), node));
        }
    }
}

fn span(field: Field, keys: [&str; 2]) -> Span {
    Span {
        from: field.get(keys[0]).number().unwrap_or(f32::MIN),
        to: field.get(keys[1]).number().unwrap_or(f32::MAX),
        ..Span::WHOLE
    }
}

fn automatic(field: Field) -> Option<Span> {
    (field.get("autoAnimate").flag() == Some(true)).then(|| Span {
        speed: field.get("autoAnimateSpeed").number().filter(|&speed| speed != 0.0).unwrap_or(1.0),
        looping: field.get("autoAnimateLoop").flag() == Some(true),
        ..span(field, ["autoAnimateFrom", "autoAnimateTo"])
    })
}

impl<'a> Reader<'a> {
    fn own_channels(&self, subject: Subject<'a>, owner: Option<NodeId>, holder: Field, span: Span) -> Vec<Channel> {
        let animations = holder
            .get("animations")
            .list()
            .into_iter()
            .chain(Some(holder.get("animation")).filter(|one| one.is_object()));
        animations.flat_map(|animation| self.channels(subject, owner, animation, span)).collect()
    }

    /// The node with this number, and the bones that follow it.
    fn with_followers(&self, number: usize) -> impl Iterator<Item = (Subject<'a>, NodeId)> {
        let placed = self.tree.placed[number];
        let followers = self
            .animated
            .followers
            .get(&number)
            .into_iter()
            .flatten()
            .map(|bone| (Subject::Bone(bone.node), bone.mesh));
        [(Subject::Node(placed), placed.node)].into_iter().chain(followers)
    }

    fn skeleton_channels(&self, mesh: NodeId, span: Span) -> Vec<Channel> {
        let bones = self.animated.bones.get(&mesh).into_iter().flatten();
        bones.flat_map(|bone| self.own_channels(Subject::Bone(bone.node), Some(mesh), bone.field, span)).collect()
    }

    /// All that plays when a node is played: its own animations, its textures' and its skeleton's.
    pub(super) fn node_channels(&self, number: usize, span: Span) -> Vec<Channel> {
        let Placed { field, node, role, .. } = self.tree.placed[number];
        // An instance without animations has those of its source.
        let holder = match role {
            Role::Instance(source) if !field.get("animations").exists() => self.tree.placed[source].field,
            _ => field,
        };
        let mut channels: Vec<Channel> = self
            .with_followers(number)
            .flat_map(|(subject, owner)| self.own_channels(subject, Some(owner), holder, span))
            .collect();
        for material in
            self.scene[node].mesh.iter().flat_map(|&mesh| &self.scene[mesh].primitives).map(|part| part.material)
        {
            for &(slot, texture) in self.palette.textures.get(&material).into_iter().flatten() {
                channels.extend(self.own_channels(Subject::Texture(material, slot), Some(node), texture, span));
            }
        }
        channels.extend(self.skeleton_channels(node, span));
        channels
    }

    fn group(&self, group: Field) -> Clip {
        let span = Span {
            exact: group.get("from").exists() && group.get("to").exists(),
            speed: group.get("speedRatio").number().unwrap_or(1.0),
            ..span(group, ["from", "to"])
        };
        let mut channels = Vec::new();
        for entry in group.get("targetedAnimations").list() {
            let (id, animation) = (entry.get("targetId"), entry.get("animation"));
            // A bone and a node may share an id, and only the kind of animation tells which is meant.
            let is_inner = matches!(animation.get("property").plain_str(), Some("_matrix" | "influence"))
                || self.tree.index.get(id).is_none();
            let subjects = match id.name().and_then(|id| self.animated.by_id.get(&id)).filter(|_| is_inner) {
                Some(inner) => inner.clone(),
                None => self
                    .tree
                    .index
                    .find(id, "node, bone or morph target")
                    .into_iter()
                    .flat_map(|number| self.with_followers(number))
                    .collect(),
            };
            channels.extend(
                subjects.into_iter().flat_map(|(subject, owner)| self.channels(subject, Some(owner), animation, span)),
            );
        }
        Clip { name: group.get("name").text().unwrap_or_default(), channels }
    }

    pub(super) fn animations(&mut self) {
        let groups: Vec<Clip> =
            self.root.get("animationGroups").list().into_iter().map(|group| self.group(group)).collect();
        let mut channels =
            automatic(self.root).map_or_else(Vec::new, |span| self.own_channels(Subject::Scene, None, self.root, span));
        let mut ranges: Vec<Clip> = Vec::new();
        for (number, placed) in self.tree.placed.iter().enumerate() {
            channels.extend(automatic(placed.field).map(|span| self.node_channels(number, span)).unwrap_or_default());
            let skeleton = self.animated.bones.get(&placed.node).map(|bones| bones[0].skeleton);
            for range in placed
                .field
                .get("ranges")
                .list()
                .into_iter()
                .chain(skeleton.into_iter().flat_map(|skeleton| skeleton.get("ranges").list()))
            {
                let (name, channels) = (
                    range.get("name").text().unwrap_or_default(),
                    self.node_channels(number, span(range, ["from", "to"])),
                );
                match ranges.iter_mut().take(1000).find(|clip| clip.name == name) {
                    Some(clip) => clip.channels.extend(channels),
                    None => ranges.push(Clip { name, channels }),
                }
            }
        }

        // A page's own code would start these. With no page, they loop, unless something else may move them.
        let moved: HashSet<_> = channels
            .iter()
            .chain(groups.iter().flat_map(|group| &group.channels))
            .map(|channel| channel.path)
            .collect();
        let waits = |bones: &[Bone]| bones[0].source.get("actions").is_object();
        let skeletons = self.animated.bones.iter().filter(|(_, bones)| !waits(bones)).flat_map(|(&mesh, bones)| {
            let first_range = bones[0].skeleton.get("ranges").list().first().map(|&range| span(range, ["from", "to"]));
            self.skeleton_channels(mesh, first_range.unwrap_or(Span::WHOLE))
        });
        let morphs = self.animated.morphs.iter().flat_map(|&(node, number, target)| {
            self.own_channels(Subject::Morph(node, number), Some(node), target, Span::WHOLE)
        });
        channels.extend(skeletons.chain(morphs).filter(|channel| !moved.contains(&channel.path)).collect::<Vec<_>>());

        let automatic = (!channels.is_empty()).then(|| Clip { name: "automatic".into(), channels });
        self.scene.autoplay = (0..usize::from(automatic.is_some()) + Clip::autoplay_count(&groups)).collect();
        self.scene.clips = automatic
            .into_iter()
            .chain(groups)
            .chain(ranges.into_iter().filter(|clip| !clip.channels.is_empty()))
            .collect();
    }
}

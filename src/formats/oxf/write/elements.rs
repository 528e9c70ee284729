//! Splits a scene's nodes into elements, and writes each element's model or sound.

use std::collections::{HashMap, HashSet};

use bson::{Document, doc};
use glam::Affine3A;

use super::Writer;
use crate::{
    formats::{
        gltf::write::{self as glb, Selection, is_transform},
        oxf::{
            actions,
            values::{to_euler, vector_document},
        },
    },
    scene::{
        Action, ClipChoice, Media, MediaData, NodeId, NodeTransform, OriginalGltf, Playback, PropertyTarget, Scene,
        SpatialAudio,
    },
};

/// Which element each node goes into. `None` stands for the model of all nodes that are under no element.
struct Partition {
    /// By [`NodeId`].
    element_of: Vec<Option<NodeId>>,
    members: HashMap<Option<NodeId>, Vec<NodeId>>,
}

impl Writer<'_> {
    /// The scene's top-level elements.
    pub(super) fn write_elements(&mut self) -> Vec<Document> {
        let scene = self.scene;
        let partition = self.partition();
        let animated = animated_nodes(scene);

        let other_nodes = partition.members.get(&None).map_or(&[][..], Vec::as_slice);
        let other_model = self.write_element(None, other_nodes, false).filter(|element| element.contains_key("asset"));

        // Children are written before their parents, so each list is built backwards.
        let mut children: HashMap<Option<NodeId>, Vec<Document>> = HashMap::new();
        let nodes: Vec<NodeId> = self.oids.keys().rev().copied().collect();
        for node in nodes {
            let members = &partition.members[&Some(node)];
            let Some(mut element) = self.write_element(Some(node), members, animated.contains(&node)) else { continue };
            let parent = scene[node].parent.and_then(|parent| partition.element_of[parent.0]);
            self.write_placement(node, parent, &animated, &mut element);

            if let Some(mut own_children) = children.remove(&Some(node)) {
                own_children.reverse();
                element.insert("children", own_children);
            }
            children.entry(parent).or_default().push(element);
        }

        let top_level = children.remove(&None).unwrap_or_default();
        other_model.into_iter().chain(top_level.into_iter().rev()).collect()
    }

    /// The one element for an interactive glTF, whose asset is that file as a GLB.
    pub(super) fn write_whole_model(&mut self, original: &OriginalGltf) -> Option<Document> {
        let oid = "model";
        let model = glb::repacked(original, self.losses)?;
        let asset = self.add_asset("Model", "glb", model);
        self.write_autoplay(oid, &Vec::from_iter(0..self.scene.clips.len()));
        Some(doc! { "name": &self.scene.name, "oid": oid, "type": "Model", "asset": asset })
    }

    fn partition(&self) -> Partition {
        let mut partition = Partition { element_of: Vec::new(), members: HashMap::new() };
        for node in self.scene.node_ids() {
            let inherited = self.scene[node].parent.and_then(|parent| partition.element_of[parent.0]);
            let element = if self.oids.contains_key(&node) { Some(node) } else { inherited };
            partition.element_of.push(element);
            partition.members.entry(element).or_default().push(node);
        }
        partition
    }

    /// Sets an element's transform and visibility, which take in those of the nodes between it and its parent element.
    fn write_placement(
        &mut self,
        node: NodeId,
        parent: Option<NodeId>,
        animated: &HashSet<NodeId>,
        element: &mut Document,
    ) {
        let scene = self.scene;
        let ancestors = scene.self_and_ancestors(node).skip(1);
        let between: Vec<NodeId> = ancestors.take_while(|&ancestor| Some(ancestor) != parent).collect();
        let has_animated_ancestor = between.iter().chain(&parent).any(|ancestor| animated.contains(ancestor));
        self.losses.add_if(has_animated_ancestor, "the animation of a node above one that is acted on");

        // An animated node keeps its transform inside its model, where its clips are, and not on its element.
        let mut matrix = if animated.contains(&node) { Affine3A::IDENTITY } else { scene[node].transform.matrix() };
        let animated_parent = parent.filter(|parent| animated.contains(parent));
        for &ancestor in between.iter().chain(&animated_parent) {
            matrix = scene[ancestor].transform.matrix() * matrix;
        }
        element.insert("transform", transform_entry(NodeTransform::from_matrix(matrix)));

        let is_visible = scene[node].visible && scene[node].flags().mesh_visible;
        if !is_visible || between.iter().any(|&ancestor| !scene[ancestor].visible) {
            element.insert("visible", false);
        }
    }

    /// The element for a node and its `members`, or with `None` for all other nodes.
    fn write_element(
        &mut self,
        root: Option<NodeId>,
        members: &[NodeId],
        keeps_root_transform: bool,
    ) -> Option<Document> {
        let scene = self.scene;
        let oid = root.map_or("model".into(), |root| self.oids[&root].clone());
        let name = root.map_or(scene.name.as_str(), |root| scene[root].display_name());
        let mut element = doc! { "name": name, "oid": &oid, "type": "Group" };

        let has_content =
            |&node: &NodeId| scene[node].mesh.is_some() || scene[node].model.is_some() || scene[node].light().is_some();
        if let Some(media) = root.and_then(|root| scene[root].media()) {
            element.extend(self.write_audio(media)?);
        } else if members.iter().any(has_content) {
            let selection = Selection { nodes: members, root, keeps_root_transform, relighting: &self.relighting };
            let model = glb::selection(scene, &selection, self.losses)?;
            element.insert("type", "Model");
            element.insert("asset", self.add_asset("Model", "glb", model.bytes));
            self.write_autoplay(&oid, &model.clips);
            self.clips.insert(root, model.clips);
        }
        Some(element)
    }

    /// The fields that make an element an Audio element.
    fn write_audio(&mut self, media: &Media) -> Option<Document> {
        let bytes = match &media.file.data {
            MediaData::Bytes(bytes) => bytes.to_vec(),
            MediaData::File(path) => std::fs::read(path).ok()?,
        };
        let asset = self.add_asset("Audio", plain_extension(&media.file.name).unwrap_or("bin"), bytes);

        let has_own_falloff = media.positional.is_some_and(|spatial| spatial != SpatialAudio::default());
        self.losses.add_if(has_own_falloff, "how sounds fade with distance and direction");
        let params = doc! {
            "positional": media.positional.is_some(),
            "volume": f64::from(media.volume.min(1.0)),
            "loop": media.looping,
            "autoplay": media.autoplay,
        };
        Some(doc! { "type": "Audio", "asset": asset, "params": params })
    }

    /// Adds a `load` event that starts those of a model's clips that play by default.
    fn write_autoplay(&mut self, oid: &str, clips: &[usize]) {
        let plays = |clip: &usize| self.scene.autoplay.contains(clip);
        let Some(first) = clips.iter().position(plays) else { return };
        let choice = if clips.iter().all(plays) { ClipChoice::All } else { ClipChoice::Index(first) };
        let action = actions::write(&Action::PlayAnimation(Playback::new(choice, true)));
        self.add_event(Some(oid), "load", action.into_iter().collect());
    }
}

/// The nodes whose transform some clip animates.
fn animated_nodes(scene: &Scene) -> HashSet<NodeId> {
    let mut nodes = HashSet::new();
    for channel in scene.clips.iter().flat_map(|clip| &clip.channels) {
        if let PropertyTarget::Node(node) = channel.path.target
            && is_transform(channel.path.property)
        {
            nodes.insert(node);
        }
    }
    nodes
}

pub(super) fn transform_entry(transform: NodeTransform) -> Document {
    doc! {
        "position": vector_document(transform.position),
        "rotation": vector_document(to_euler(transform.rotation)),
        "scale": vector_document(transform.scale),
    }
}

/// A file name's extension, if it is short and alphanumeric.
fn plain_extension(name: &str) -> Option<&str> {
    let (_, extension) = name.rsplit_once('.')?;
    let is_plain = extension.len() <= 4 && extension.chars().all(|letter| letter.is_ascii_alphanumeric());
    is_plain.then_some(extension)
}

//! Any other format as an OXF document with its assets embedded.
//!
//! The looks go into GLB models. A node that something acts on, or that a body moves, is cut out as an element of its
//! own, with all that is under it and is not cut out in turn.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use bson::{Bson, Document, doc};
use glam::{Affine3A, EulerRot, Vec3};

use super::document::binary;
use crate::{
    formats::{
        gltf::write::{self as glb, Part},
        losses::Losses,
        xode,
    },
    scene::{color::to_srgb, *},
    source::Source,
};

fn vector(vector: Vec3) -> Document {
    // By way of text, 0.1 stays 0.1.
    let [x, y, z] = vector
        .to_array()
        .map(|part| if part.is_finite() { (part + 0.0).to_string().parse().unwrap_or(0.0) } else { 0.0 });
    doc! { "x": x, "y": y, "z": z }
}

struct Writer<'a> {
    scene: &'a Scene,
    /// What the files' names start with.
    stem: &'a str,
    losses: &'a mut Losses,
    oids: BTreeMap<NodeId, String>,
    assets: Vec<Document>,
    known: HashMap<Vec<u8>, String>,
    /// The clips that each element's model has, by their numbers in the scene.
    clips: HashMap<Option<NodeId>, Vec<usize>>,
    events: Vec<Document>,
    groups: Vec<Document>,
}

pub(crate) fn document(scene: &Scene, source: &Source, stem: &str, losses: &mut Losses) -> Document {
    let steps = scene.triggers.iter().flat_map(|trigger| &trigger.lists).flat_map(|link| link.steps.iter());
    let named = scene.triggers.iter().map(|trigger| trigger.owner).chain(steps.map(|step| step.target)).flatten();
    let cut: BTreeSet<NodeId> = named.chain(scene.node_ids().filter(|&node| scene[node].media.is_some())).collect();
    let mut oids: BTreeMap<NodeId, String> = cut.into_iter().map(|node| (node, format!("node:{}", node.0))).collect();
    let bodies = scene.physics.iter().flat_map(|physics| physics.bodies.iter().enumerate());
    oids.extend(bodies.filter_map(|(number, body)| Some((body.node?, format!("body:{number}")))));
    let mut writer = Writer {
        scene,
        stem,
        losses,
        oids,
        assets: Vec::new(),
        known: HashMap::new(),
        clips: HashMap::new(),
        events: Vec::new(),
        groups: Vec::new(),
    };

    let mut elements = writer.elements();
    scene.triggers.iter().for_each(|trigger| writer.trigger(trigger));
    let mut top = doc! { "name": &scene.name, "oid": "scene", "environment": writer.environment(&mut elements) };
    if scene.shadows.enabled {
        top.insert("shadows", doc! { "enabled": true });
    }
    top.extend(doc! { "elements": elements, "assets": writer.assets, "interaction": { "events": writer.events, "actionGroups": writer.groups } });
    if let Some(physics) = &scene.physics {
        let is_own =
            scene.format == Format::Xode && physics.bodies.iter().all(|body| body.location.file == source.name);
        losses.add_where([
            (!is_own && !physics.joints.is_empty(), "the joints of a rig from --physics"),
            (
                physics.geoms.iter().any(|geom| geom.convex && matches!(geom.shape, physics::Shape::Mesh { .. })),
                "convex hulls, which collide as their triangles",
            ),
        ]);
        let mut rig = doc! { "uri": format!("{stem}.xode"), "data": if is_own { binary(&source.bytes) } else { binary(xode::write::text(physics).as_bytes()) } };
        scene.gravity.map(|gravity| rig.insert("gravity", vector(gravity)));
        top.insert("data", doc! { "xode": rig });
    }
    glb::list_lost_effects(scene, losses);
    losses.add_where([(scene.camera.is_some(), "the first view, since OXF has no cameras")]);
    doc! { "version": "1.0", "scene": top }
}

impl Writer<'_> {
    fn asset(&mut self, kind: &str, ending: &str, bytes: Vec<u8>) -> String {
        let oid = format!("asset:{}", self.assets.len());
        let uri = if self.assets.is_empty() {
            format!("{}.{ending}", self.stem)
        } else {
            format!("{}-{}.{ending}", self.stem, self.assets.len())
        };
        let make = |bytes: &Vec<u8>| {
            self.assets.push(
                doc! { "name": &uri, "oid": &oid, "type": kind, "uri": uri.replace('%', "%25"), "data": binary(bytes) },
            );
            oid
        };
        self.known.entry(bytes).or_insert_with_key(make).clone()
    }

    fn on(&mut self, owner: Option<&str>, event: &str, actions: Vec<Document>) {
        let group = format!("group:{}", self.groups.len());
        let mut entry = owner.map_or(doc! { "scene": "scene" }, |owner| doc! { "element": owner });
        entry.insert(
            "events",
            vec![doc! { "oid": format!("event:{}", self.events.len()), "type": event, "actionGroup": &group }],
        );
        self.events.push(entry);
        self.groups.push(doc! { "oid": group, "actions": actions });
    }

    fn elements(&mut self) -> Vec<Document> {
        let scene = self.scene;
        // The element that each node belongs to, and the nodes of each element.
        let (mut owners, mut members): (Vec<Option<NodeId>>, HashMap<Option<NodeId>, Vec<NodeId>>) = Default::default();
        for node in scene.node_ids() {
            let owner = if self.oids.contains_key(&node) {
                Some(node)
            } else {
                scene[node].parent.and_then(|parent| owners[parent.0])
            };
            owners.push(owner);
            members.entry(owner).or_default().push(node);
        }
        let is_pose = |channel: &&Channel| {
            matches!(
                channel.path.property,
                Property::Position
                    | Property::Rotation
                    | Property::EulerYxz
                    | Property::Scale
                    | Property::Direction
                    | Property::AimPoint
            )
        };
        let moved: std::collections::HashSet<PropertyTarget> = scene
            .clips
            .iter()
            .flat_map(|clip| &clip.channels)
            .filter(is_pose)
            .map(|channel| channel.path.target)
            .collect();
        let rest = self
            .element(None, members.get(&None).map_or(&[], Vec::as_slice), false)
            .filter(|rest| rest.contains_key("asset"));
        let mut children: HashMap<Option<NodeId>, Vec<Document>> = HashMap::new();
        for node in self.oids.keys().rev().copied().collect::<Vec<_>>() {
            let parent = scene[node].parent.and_then(|parent| owners[parent.0]);
            let between: Vec<NodeId> =
                scene.self_and_ancestors(node).skip(1).take_while(|&above| Some(above) != parent).collect();
            self.losses.add_where([(
                between.iter().chain(&parent).any(|&above| moved.contains(&PropertyTarget::Node(above))),
                "the animation of a node above one that is acted on",
            )]);
            // A node that its own clips move keeps its pose inside its model.
            let is_moved = moved.contains(&PropertyTarget::Node(node));
            let own = if is_moved { Affine3A::IDENTITY } else { scene[node].transform.matrix() };
            let above =
                between.iter().chain(parent.iter().filter(|&&parent| moved.contains(&PropertyTarget::Node(parent))));
            let pose =
                NodeTransform::from_matrix(above.fold(own, |below, &above| scene[above].transform.matrix() * below));
            let Some(mut element) = self.element(Some(node), &members[&Some(node)], is_moved) else { continue };
            element.insert("transform", doc! { "position": vector(pose.position), "rotation": vector(pose.rotation.to_euler(EulerRot::XYZ).into()), "scale": vector(pose.scale) });
            if !scene[node].visible
                || !scene[node].flags().mesh_visible
                || between.iter().any(|&above| !scene[above].visible)
            {
                element.insert("visible", false);
            }
            children.remove(&Some(node)).map(|list| element.insert("children", Vec::from_iter(list.into_iter().rev())));
            children.entry(parent).or_default().push(element);
        }
        rest.into_iter().chain(children.remove(&None).into_iter().flatten().rev()).collect()
    }

    /// The element for a node that is cut out, or with none for all that is left.
    fn element(&mut self, top: Option<NodeId>, nodes: &[NodeId], keeps_pose: bool) -> Option<Document> {
        let (scene, oid) = (self.scene, top.map_or("model".into(), |top| self.oids[&top].clone()));
        let mut element =
            doc! { "name": top.map_or(&*scene.name, |top| scene[top].display_name()), "oid": &oid, "type": "Group" };
        if let Some(media) = top.and_then(|top| scene[top].media.as_ref()) {
            let bytes = match &media.file.data {
                MediaData::Bytes(bytes) => bytes.to_vec(),
                MediaData::File(path) => std::fs::read(path).ok()?,
            };
            let ending = media
                .file
                .name
                .rsplit_once('.')
                .map(|parts| parts.1)
                .filter(|ending| ending.len() <= 4 && ending.chars().all(|letter| letter.is_ascii_alphanumeric()));
            self.losses.add_where([(
                media.positional.is_some_and(|hearing| hearing != SpatialAudio::default()),
                "how sounds fade with distance and direction",
            )]);
            let params = doc! { "positional": media.positional.is_some(), "volume": f64::from(media.volume.min(1.0)), "loop": media.looping, "autoplay": media.autoplay };
            element.extend(doc! { "type": "Audio", "asset": self.asset("Audio", ending.unwrap_or("bin"), bytes), "params": params });
        } else if nodes
            .iter()
            .any(|&node| scene[node].mesh.is_some() || scene[node].model.is_some() || scene[node].light.is_some())
        {
            let (bytes, clips) = glb::part(scene, &Part { nodes, top, keeps_pose }, self.losses)?;
            element.extend(doc! { "type": "Model", "asset": self.asset("Model", "glb", bytes) });
            let automatic: Vec<usize> =
                (0..clips.len()).filter(|&index| scene.autoplay.contains(&clips[index])).collect();
            if let Some(&first) = automatic.first() {
                let animation = if automatic.len() == clips.len() { Bson::from("*") } else { (first as i32).into() };
                self.on(
                    Some(&oid),
                    "load",
                    vec![doc! { "type": "playAnimation", "animation": animation, "loop": true }],
                );
            }
            self.clips.insert(top, clips);
        }
        Some(element)
    }

    /// Adds the light that the source left to its viewer.
    fn environment(&mut self, elements: &mut Vec<Document>) -> Document {
        let Environment { ambient, studio, map, .. } = self.scene.environment;
        let is_unlit = self.scene.nodes.iter().all(|node| node.light.is_none());
        if is_unlit && (studio || map.is_some()) {
            elements.push(doc! { "name": "Sun", "oid": "sun", "type": "Light", "subtype": "DirectionalLight", "params": { "intensity": 0.6, "direction": vector(Vec3::new(-0.4, 0.85, 0.65)) } });
        }
        let ambient = if studio || map.is_some() { Vec3::splat(0.5) } else { ambient };
        let [red, green, blue] = ambient.to_array().map(|light| (to_srgb(light) * 255.0).round() as u8);
        doc! { "ambientLight": { "color": format!("#{red:02x}{green:02x}{blue:02x}"), "intensity": 1 } }
    }

    fn trigger(&mut self, trigger: &Trigger) {
        if trigger.kind != TriggerKind::Click || trigger.lists.iter().any(|link| link.condition.is_some()) {
            return self.losses.add("triggers other than clicks, and those with conditions");
        }
        let mut links: Vec<Vec<Document>> =
            trigger.lists.iter().map(|link| link.steps.iter().filter_map(|step| self.action(step)).collect()).collect();
        let flips = |[a, b]: [&Document; 2]| {
            a.get("element") == b.get("element")
                && [a, b]
                    .map(|action| action.get_str("type").unwrap_or_default())
                    .iter()
                    .filter(|kind| kind.ends_with("ableVisibility"))
                    .collect::<BTreeSet<_>>()
                    .len()
                    == 2
        };
        match &mut links[..] {
            [_] => {}
            [first, second]
                if first.len() == second.len() && first.iter().zip(&*second).all(|pair| flips(pair.into())) =>
            {
                first.iter_mut().for_each(|action| _ = action.insert("type", "toggleVisibility"))
            }
            _ => self.losses.add("all but the first action of a chain"),
        }
        let actions = links.swap_remove(0);
        if !actions.is_empty() {
            self.on(trigger.owner.map(|owner| self.oids[&owner].clone()).as_deref(), "click", actions);
        }
    }

    fn action(&mut self, step: &ActionStep) -> Option<Document> {
        let (scene, target) = (self.scene, step.target);
        let is_direct = |address: PropertyPath| {
            address.component.is_none()
                && target.is_some_and(|node| {
                    address.target == PropertyTarget::Node(node)
                        && scene[node].parent.is_none_or(|parent| self.oids.contains_key(&parent))
                })
        };
        let action = match &step.action {
            Action::Play => Some(doc! { "type": "play" }),
            Action::Stop => Some(doc! { "type": "pause" }),
            Action::StopAnimation => Some(doc! { "type": "stopAnimation" }),
            Action::PlayAnimation(Playback { clip: ClipChoice::Index(clip), looping }) => {
                let index = self.clips.get(&target).and_then(|clips| clips.iter().position(|other| other == clip));
                index.map(|index| doc! { "type": "playAnimation", "animation": index as i32, "loop": looping })
            }
            &Action::Change(Change { path: address, edit }) => match (address.property, edit) {
                (Property::MeshVisible | Property::Visible, Edit::Switch) => Some(doc! { "type": "toggleVisibility" }),
                (Property::MeshVisible | Property::Visible, Edit::Set(to)) => {
                    Some(doc! { "type": if to.x >= 0.5 { "enableVisibility" } else { "disableVisibility" } })
                }
                (Property::Position, Edit::Set(to)) if is_direct(address) => {
                    Some(doc! { "type": "setPosition", "position": vector(to.truncate()) })
                }
                (Property::Scale, Edit::Set(to)) if is_direct(address) => {
                    Some(doc! { "type": "setScale", "scale": vector(to.truncate()) })
                }
                (Property::EulerYxz, Edit::Set(to)) if is_direct(address) => Some(
                    doc! { "type": "setRotation", "rotation": vector(from_euler_yxz(to.truncate()).to_euler(EulerRot::XYZ).into()) },
                ),
                _ => None,
            },
            _ => None,
        };
        let Some((mut action, target)) = action.zip(target) else {
            self.losses.add(format!("{} actions that OXF has no counterpart of", step.action.name()));
            return None;
        };
        action.insert("element", &self.oids[&target]);
        (step.duration > 0.0).then(|| action.insert("time", step.duration));
        Some(action)
    }
}

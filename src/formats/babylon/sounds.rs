//! Sounds, each as a node.

use std::{collections::HashMap, sync::Arc};

use glam::Vec3;

use super::{Reader, lenient::Lenient};
use crate::{
    formats::json::Field,
    media,
    scene::{Code, Cone, DistanceModel, Media, MediaFile, Node, NodeId, NodeKind, NodeTransform, SpatialAudio},
};

impl Reader<'_> {
    /// Gives the sounds by their names.
    pub(super) fn sounds(&mut self) -> HashMap<String, NodeId> {
        let (mut nodes, mut files) = (HashMap::new(), HashMap::new());
        for field in self.root.get("sounds").list() {
            let name = field.get("name").text().unwrap_or_default();
            let file = files
                .entry(field.get("url").name().unwrap_or_else(|| name.clone()))
                .or_insert_with(|| self.sound_file(field))
                .clone();
            // Exporters write 0 for no mesh.
            let parent = Some(field.get("connectedMeshId"))
                .filter(|id| id.plain_str().is_some())
                .and_then(|id| self.tree.find(id))
                .map(|placed| placed.node);
            let is = |key: &str| field.get(key).flag() == Some(true);
            let media = file.map(|file| Media {
                file,
                volume: field.get("volume").number().unwrap_or(1.0).clamp(0.0, 4.0),
                muted: false,
                autoplay: is("autoplay"),
                looping: is("loop"),
                positional: (is("spatialSound") || parent.is_some()).then(|| self.hearing(field)),
            });
            if field.get("playbackRate").number().is_some_and(|rate| rate != 1.0) {
                self.once(field.get("playbackRate"), Code::Unsupported, "sounds play at their own speed");
            }
            let pose = NodeTransform {
                position: self.space.vector(field.get("position")).filter(|_| parent.is_none()).unwrap_or_default(),
                ..NodeTransform::default()
            };
            let node = self.add(Node {
                id: name.clone(),
                name: name.clone(),
                kind: NodeKind::Audio,
                parent,
                transform: pose,
                media,
                ..Node::default()
            });
            nodes.entry(name).or_insert(node);
        }
        nodes
    }

    fn sound_file(&self, field: Field) -> Option<Arc<MediaFile>> {
        let source = self.follow(&[field.get("url"), field.get("name")])?;
        media::checked_sound(source, field.place()).map_err(|message| field.warn(Code::BadAsset, message)).ok()
    }

    fn hearing(&self, field: Field) -> SpatialAudio {
        let number = |key: &str, usual: f32| field.get(key).number().unwrap_or(usual).max(0.0);
        let linear = DistanceModel::Linear(number("maxDistance", 100.0));
        let models =
            [("linear", linear), ("inverse", DistanceModel::Inverse), ("exponential", DistanceModel::Exponential)];
        let cone = Cone {
            direction: self
                .space
                .vector(field.get("localDirectionToMesh"))
                .and_then(Vec3::try_normalize)
                .unwrap_or(Vec3::X),
            inner: number("coneInnerAngle", 360.0).to_radians() / 2.0,
            outer: number("coneOuterAngle", 360.0).to_radians() / 2.0,
            gain: number("coneOuterGain", 0.0).min(1.0),
        };
        SpatialAudio {
            distance_model: field
                .get("distanceModel")
                .choice("distance model", &models, "linear is used")
                .unwrap_or(linear),
            ref_distance: number("refDistance", 1.0).max(1e-6),
            rolloff: number("rolloffFactor", 1.0),
            cone: (field.get("isDirectional").flag() == Some(true)).then_some(cone),
        }
    }
}

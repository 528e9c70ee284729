//! Sounds. Each becomes a node.

use std::{collections::HashMap, sync::Arc};

use glam::Vec3;

use super::{Reader, lenient::Lenient};
use crate::{
    formats::json::Field,
    media,
    scene::{Code, Cone, DistanceModel, Media, MediaFile, Node, NodeId, NodeKind, SpatialAudio},
};

impl Reader<'_> {
    /// Returns the sounds' nodes by name, as actions refer to them.
    pub(super) fn read_sounds(&mut self) -> HashMap<String, NodeId> {
        let mut nodes = HashMap::new();
        let mut files = HashMap::new();
        for field in self.root.get("sounds").list() {
            let name = field.get("name").text().unwrap_or_default();
            let path = field.get("url").name().unwrap_or_else(|| name.clone());
            let file = files.entry(path).or_insert_with(|| self.load_sound(field)).clone();

            let node = self.add_sound_node(field, &name, file);
            nodes.entry(name).or_insert(node);
        }
        nodes
    }

    fn load_sound(&self, field: Field) -> Option<Arc<MediaFile>> {
        let source = self.open_first(&[field.get("url"), field.get("name")])?;
        media::checked_sound(source, field.location()).map_err(|cause| field.warn(Code::BadAsset, cause)).ok()
    }

    fn add_sound_node(&mut self, field: Field, name: &str, file: Option<Arc<MediaFile>>) -> NodeId {
        let mut node = Node { id: name.into(), name: name.into(), kind: NodeKind::Audio, ..Node::default() };

        // Exporters write the number 0 for no mesh.
        let mesh_id = field.get("connectedMeshId");
        if mesh_id.plain_str().is_some() {
            node.parent = self.tree.resolve(mesh_id).map(|mesh| mesh.node);
        }
        let position = self.space.read_vector(field.get("position")).unwrap_or_default();
        if node.parent.is_none() {
            node.transform.position = position;
        }

        if field.number_or("playbackRate", 1.0) != 1.0 {
            self.warn_once(field.get("playbackRate"), Code::Unsupported, "sounds play at their own speed");
        }

        let is_spatial = field.flag_or("spatialSound", false) || node.parent.is_some();
        let spatial_audio = self.read_spatial_audio(field);
        node.set_media(field.skip_if_none(file).map(|file| Media {
            file,
            volume: field.number_or("volume", 1.0).clamp(0.0, 4.0),
            muted: false,
            autoplay: field.flag_or("autoplay", false),
            looping: field.flag_or("loop", false),
            positional: is_spatial.then_some(spatial_audio),
        }));
        self.add_node(node)
    }

    fn read_spatial_audio(&self, field: Field) -> SpatialAudio {
        let parameter = |key: &str, default: f32| field.number_or(key, default).max(0.0);

        let linear = DistanceModel::Linear(parameter("maxDistance", 100.0));
        let models =
            [("linear", linear), ("inverse", DistanceModel::Inverse), ("exponential", DistanceModel::Exponential)];
        let distance_model = field.get("distanceModel").choice("distance model", &models, "linear is used");

        // The file's angles are in degrees, and span the whole cone.
        let direction = self.space.read_vector(field.get("localDirectionToMesh")).and_then(Vec3::try_normalize);
        let cone = Cone {
            direction: direction.unwrap_or(Vec3::X),
            inner: parameter("coneInnerAngle", 360.0).to_radians() / 2.0,
            outer: parameter("coneOuterAngle", 360.0).to_radians() / 2.0,
            gain: parameter("coneOuterGain", 0.0).min(1.0),
        };

        SpatialAudio {
            distance_model: distance_model.unwrap_or(linear),
            ref_distance: parameter("refDistance", 1.0).max(1e-6),
            rolloff: parameter("rolloffFactor", 1.0),
            cone: field.flag_or("isDirectional", false).then_some(cone),
            ..SpatialAudio::default()
        }
    }
}

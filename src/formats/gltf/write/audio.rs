//! Writes sounds as `KHR_audio_emitter`.

use glam::Vec3;
use serde_json::{Value, json};

use super::{Writer, number};
use crate::{
    formats::gltf::audio::EXTENSION,
    scene::{DistanceModel, EmitterProperty, MediaData, MediaFile, Node, SpatialAudio},
    source::sniff::{self, FileKind},
};

/// The only format that the extension allows.
const MP3: &str = "audio/mpeg";

/// The indices of a node's emitter and of that emitter's one source.
#[derive(Clone, Copy)]
pub(super) struct Sound {
    pub(super) emitter: usize,
    pub(super) source: usize,
}

pub(super) fn mime_type_of_sound(bytes: &[u8]) -> &'static str {
    // Without a tag, an MP3 starts with a frame: eleven set bits, a version, and layer 3.
    let starts_with_frame = matches!(bytes, [0xff, second, ..] if second & 0xe6 == 0xe2);
    if starts_with_frame || sniff::kind(bytes) == FileKind::Mp3 { MP3 } else { "application/octet-stream" }
}

impl Writer<'_> {
    /// Gives a glTF node the emitter for a node's sound, if glTF can hold that.
    pub(super) fn attach_sound(&mut self, node: &Node, entry: &mut Value) -> Option<Sound> {
        let media = node.media()?;
        if media.file.video.is_some() {
            self.losses.add("video, which shows its first frame and has no sound");
            return None;
        }
        let audio = self.audio_index(&media.file)?;

        let gains = [EmitterProperty::EmitterGain, EmitterProperty::SourceGain];
        let [emitter_gain, source_gain] = match node.flags().emitter {
            Some(settings) => gains.map(|gain| settings.numbers[gain as usize]),
            None => [1.0, if media.muted { 0.0 } else { media.volume }],
        };
        let source =
            json!({ "audio": audio, "gain": number(source_gain), "autoplay": media.autoplay, "loop": media.looping });
        let source = self.glb.add("sources", source);

        let mut emitter = json!({ "type": "global", "gain": number(emitter_gain), "sources": [source] });
        if let Some(spatial) = media.positional {
            emitter["type"] = "positional".into();
            emitter["positional"] = self.positional_entry(spatial);
        }
        let emitter = self.glb.add("emitters", emitter);
        self.glb.add_extension(entry, EXTENSION, json!({ "emitters": [emitter] }));
        Some(Sound { emitter, source })
    }

    /// The index of a sound file, which is written on first use.
    fn audio_index(&mut self, file: &MediaFile) -> Option<usize> {
        if let Some(&index) = self.audio.get(&std::ptr::from_ref(file)) {
            return index;
        }

        let bytes = match &file.data {
            MediaData::Bytes(bytes) => Some(bytes.clone()),
            MediaData::File(path) => std::fs::read(path).ok().map(Into::into),
        };
        let index = bytes.filter(|bytes| mime_type_of_sound(bytes) == MP3).map(|bytes| {
            let view = self.glb.add_view(&bytes, None);
            self.glb.add("audio", json!({ "bufferView": view, "mimeType": MP3 }))
        });
        self.losses.add_if(index.is_none(), "sounds that are not MP3");
        self.audio.insert(file, index);
        index
    }

    fn positional_entry(&mut self, spatial: SpatialAudio) -> Value {
        let (model, max_distance) = match spatial.distance_model {
            DistanceModel::Inverse => ("inverse", spatial.max_distance),
            DistanceModel::Exponential => ("exponential", spatial.max_distance),
            DistanceModel::Linear(max_distance) => ("linear", max_distance),
        };
        let mut entry = json!({
            "distanceModel": model,
            "refDistance": number(spatial.ref_distance),
            "rolloffFactor": number(spatial.rolloff),
        });
        if max_distance < f32::MAX {
            entry["maxDistance"] = number(max_distance);
        }

        match spatial.cone {
            Some(cone) if cone.direction.normalize_or_zero().abs_diff_eq(Vec3::NEG_Z, 1e-4) => {
                entry["shapeType"] = "cone".into();
                entry["coneInnerAngle"] = number(cone.inner * 2.0);
                entry["coneOuterAngle"] = number(cone.outer * 2.0);
                entry["coneOuterGain"] = number(cone.gain);
            }
            Some(_) => self.losses.add("the cones of sounds that do not point along -Z"),
            None => {}
        }
        entry
    }
}

//! `KHR_audio_emitter`.
//!
//! A node plays the first source of its emitters itself. Each further source, and each of a scene's, gets a new node.

use std::{
    collections::{BTreeMap, HashMap},
    f64::consts::TAU,
    sync::Arc,
};

use super::{buffers::Buffers, nodes::NodeMap, scenes};
use crate::{
    formats::json::Field,
    media,
    scene::{AudioEmitter, Code, EmitterProperty, Media, MediaFile, Node, NodeId, NodeKind, Rolloff, Scene},
    source::{Source, limits::PARTS},
};

pub(super) const EXTENSION: &str = "KHR_audio_emitter";

/// The numbers of an emitter's `positional` object: each key, what it sets, and its default.
pub(super) const POSITIONAL_SETTINGS: [(&str, EmitterProperty, f64); 6] = [
    ("coneInnerAngle", EmitterProperty::ConeInnerAngle, TAU),
    ("coneOuterAngle", EmitterProperty::ConeOuterAngle, TAU),
    ("coneOuterGain", EmitterProperty::ConeOuterGain, 0.0),
    ("maxDistance", EmitterProperty::MaxDistance, 0.0),
    ("refDistance", EmitterProperty::RefDistance, 1.0),
    ("rolloffFactor", EmitterProperty::RolloffFactor, 1.0),
];
const DISTANCE_MODELS: [(&str, Rolloff); 3] =
    [("linear", Rolloff::Linear), ("inverse", Rolloff::Inverse), ("exponential", Rolloff::Exponential)];

/// The nodes that play each emitter and each source, by its index in the file.
pub(super) struct Sounds {
    pub(super) emitters: Vec<Vec<NodeId>>,
    pub(super) sources: Vec<Vec<NodeId>>,
}

struct Reader<'a, 'b> {
    buffers: &'b Buffers<'a>,
    extension: Field<'a>,
    /// By the index in the file; `None` for audio that cannot be played.
    files: HashMap<usize, Option<Arc<MediaFile>>>,
    sounds: Sounds,
}

pub(super) fn read<'a>(buffers: &Buffers<'a>, nodes: &NodeMap<'a>, scene: &mut Scene) -> Sounds {
    let extension = buffers.root.get("extensions").get(EXTENSION);
    let [emitters, sources] = ["emitters", "sources"].map(|list| vec![Vec::new(); extension.get(list).items().len()]);
    let uris = extension.get("audio").items().filter_map(|audio| audio.peek("uri").plain_str());
    buffers.fetcher.anticipate(buffers.source, uris);

    let mut reader = Reader { buffers, extension, files: HashMap::new(), sounds: Sounds { emitters, sources } };
    for (node, &field) in scene.node_ids().zip(&nodes.fields) {
        reader.add_emitters(field, Some(node), scene);
    }
    if let Some(default_scene) = scenes::default_scene(buffers.root) {
        reader.add_emitters(default_scene, None, scene);
    }
    reader.sounds
}

/// Warns that a source's playback rate has no effect.
pub(super) fn warn_of_playback_rate(field: Field) {
    field.warn(Code::Unsupported, "the playback rate is not supported; sounds play at their own speed");
}

/// The distinct entries of a list that a list of indices names.
fn look_up_all<'a>(list: Field<'a>, indices: Field<'a>, what: &str) -> BTreeMap<usize, Field<'a>> {
    indices.items().filter_map(|index| list.lookup(index, what)).collect()
}

impl<'a> Reader<'a, '_> {
    /// Adds the sounds of a node or of a scene.
    fn add_emitters(&mut self, owner: Field<'a>, node: Option<NodeId>, scene: &mut Scene) -> Option<()> {
        let object = owner.get("extensions").get(EXTENSION);
        let list = self.extension.get("emitters");
        let mut emitters = look_up_all(list, object.get("emitters"), "audio emitter");
        // Earlier drafts give a node one emitter.
        emitters.extend(list.lookup(object.get("emitter"), "audio emitter"));

        for (emitter_index, emitter) in emitters {
            let settings = read_emitter(emitter);
            self.buffers.spend(emitter, emitter.get("sources").items().len() * size_of::<Node>())?;

            for (source_index, source) in look_up_all(self.extension.get("sources"), emitter.get("sources"), "source") {
                let Some((media, settings)) = source.skip_if_none(self.read_source(source, settings)) else { continue };
                let name = emitter.get("name").or(source.get("name")).text().unwrap_or_default();
                let Some(player) = free_node(node, format!("audio:{emitter_index}:{source_index}"), name, scene) else {
                    object.warn(Code::Limit, format_args!("a scene may have {PARTS} nodes; sounds are left out"));
                    return None;
                };

                scene[player].set_media(Some(media));
                scene[player].flags_mut().emitter = Some(settings);
                self.sounds.emitters[emitter_index].push(player);
                self.sounds.sources[source_index].push(player);
            }
        }
        Some(())
    }

    fn read_source(&mut self, source: Field<'a>, mut settings: AudioEmitter) -> Option<(Media, AudioEmitter)> {
        let (index, audio) = self.extension.get("audio").lookup(source.get("audio"), "audio")?;
        let buffers = self.buffers;
        let file = self.files.entry(index).or_insert_with(|| load(buffers, index, audio)).clone()?;

        if source.get("playbackRate").f32().is_some_and(|rate| rate != 1.0) {
            warn_of_playback_rate(source.get("playbackRate"));
        }
        settings.numbers[EmitterProperty::SourceGain as usize] = read_amount(source.get("gain"), 1.0);

        let media = Media {
            file,
            volume: settings.volume(),
            muted: false,
            // Earlier drafts spell it `autoPlay`.
            autoplay: source.get("autoplay").or(source.get("autoPlay")).bool().unwrap_or(false),
            looping: source.get("loop").bool().unwrap_or(false),
            positional: settings.spatial_audio(),
        };
        Some((media, settings))
    }
}

fn read_amount(field: Field, default: f64) -> f32 {
    field.within(0.0..=f32::MAX).unwrap_or(default as f32)
}

fn read_emitter(emitter: Field) -> AudioEmitter {
    let types = [("global", false), ("positional", true)];
    let otherwise = "it is global";
    let is_positional = emitter.require("type", otherwise).choice("kind of emitter", &types, otherwise) == Some(true);
    let positional = if is_positional { emitter.get("positional") } else { emitter.absent() };

    let mut numbers = [1.0; 8];
    numbers[EmitterProperty::EmitterGain as usize] = read_amount(emitter.get("gain"), 1.0);
    for (key, setting, default) in POSITIONAL_SETTINGS {
        numbers[setting as usize] = read_amount(positional.get(key), default);
    }

    let rolloff = positional.get("distanceModel").choice("distance model", &DISTANCE_MODELS, "inverse is used");
    let shapes = [("omnidirectional", false), ("cone", true)];
    AudioEmitter {
        rolloff: is_positional.then_some(rolloff.unwrap_or(Rolloff::Inverse)),
        has_cone: positional.get("shapeType").choice("shape", &shapes, "it is omnidirectional").unwrap_or(false),
        numbers,
    }
}

fn load(buffers: &Buffers, index: usize, audio: Field) -> Option<Arc<MediaFile>> {
    // The content decides how a sound is decoded.
    audio.get("mimeType");

    let view = audio.get("bufferView");
    let source = if view.exists() {
        audio.get("uri");
        Source { name: format!("audio {index}"), bytes: buffers.view(view)?.content.bytes(), ..buffers.source.clone() }
    } else {
        buffers.follow(audio.require("uri", "the sound has no content"))?
    };
    media::checked_sound(source, audio.location()).map_err(|cause| audio.warn(Code::BadAsset, cause)).ok()
}

/// The owner if it has no sound yet, else a new child of it. `None` if the scene is full.
fn free_node(owner: Option<NodeId>, id: String, name: String, scene: &mut Scene) -> Option<NodeId> {
    if let Some(owner) = owner.filter(|&owner| scene[owner].media().is_none()) {
        if scene[owner].kind == NodeKind::Group {
            scene[owner].kind = NodeKind::Audio;
        }
        return Some(owner);
    }

    let id = match owner {
        Some(owner) => format!("{}:{id}", scene[owner].id),
        None => id,
    };
    let node = Node { id: id.into(), name: name.into(), kind: NodeKind::Audio, parent: owner, ..Node::default() };
    (scene.nodes.len() < PARTS).then(|| scene.add_node(node))
}

//! `KHR_animation_pointer` and `KHR_audio_emitter`.

use std::f32::consts::PI;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use crate::{
    scene::{DistanceModel, Interpolation, NodeId, Property, PropertyPath, Scene},
    testing::{self, codes, graph::Run},
};

fn data_uri(bytes: &[u8]) -> String {
    format!("data:;base64,{}", BASE64_STANDARD.encode(bytes))
}

/// Two nodes with one light, and a channel whose output is the bytes 0 and 51.
fn animated(pointer: &str, is_normalized: bool) -> Scene {
    let node = json!({ "extensions": { "KHR_lights_punctual": { "light": 0 }, "KHR_node_visibility": {} } });
    let target = json!({ "path": "pointer", "extensions": { "KHR_animation_pointer": { "pointer": pointer } } });
    let document = json!({
        "asset": { "version": "2.0" },
        "nodes": [node, node],
        "extensions": { "KHR_lights_punctual": { "lights": [{ "type": "point" }] } },
        "buffers": [{ "uri": data_uri(&[bytemuck::bytes_of(&[0.0_f32, 1.0]), &[0, 51]].concat()) }],
        "bufferViews": [{ "buffer": 0, "byteLength": 10 }],
        "accessors": [
            { "bufferView": 0, "type": "SCALAR", "componentType": 5126, "count": 2 },
            { "bufferView": 0, "byteOffset": 8, "type": "SCALAR", "componentType": 5121, "count": 2, "normalized": is_normalized },
        ],
        "animations": [{ "samplers": [{ "input": 0, "output": 1 }], "channels": [{ "sampler": 0, "target": target }] }],
    });
    testing::read(document.to_string()).unwrap()
}

#[test]
fn a_pointer_channel_reaches_every_node_in_the_scenes_units() {
    for (is_normalized, wanted) in [(false, 51.0), (true, 0.2)] {
        let scene = animated("/extensions/KHR_lights_punctual/lights/0/intensity", is_normalized);
        let channels = &scene.clips[0].channels;
        assert_eq!((codes(&scene), channels.len()), (vec![], 2));
        assert_eq!(channels[1].path, PropertyPath::of(NodeId(1), Property::Intensity));
        assert!((channels[1].values[1] - wanted / PI).abs() < 1e-5);
    }
}

#[test]
fn a_boolean_channel_steps_between_0_and_1() {
    let scene = animated("/nodes/1/extensions/KHR_node_visibility/visible", false);
    let channel = &scene.clips[0].channels[0];
    assert_eq!((channel.interpolation, &*channel.values), (Interpolation::Step, &[0.0, 1.0][..]));
}

#[test]
fn a_channel_with_a_bad_pointer_or_the_wrong_width_is_skipped() {
    for pointer in ["/nodes/2/scale", "/nodes/0/matrix", "/nodes/[i]/scale", "/nodes/0/scale", "/nodes/0/extras/x"] {
        let scene = animated(pointer, false);
        assert_eq!((codes(&scene), scene.clips[0].channels.len()), (vec!["bad-animation"], 0), "{pointer}");
    }
}

/// A tenth of a second of silence.
fn wav() -> Vec<u8> {
    let format = [16, 0x1_0001, 8000, 16_000, 0x10_0002].map(u32::to_le_bytes).concat();
    [b"RIFF", &1636_u32.to_le_bytes()[..], b"WAVEfmt ", &format, b"data", &1600_u32.to_le_bytes(), &[0; 1600]].concat()
}

fn with_emitters() -> Value {
    let positional = json!({ "distanceModel": "linear", "maxDistance": 9, "shapeType": "cone", "coneInnerAngle": 1 });
    json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0], "extensions": { "KHR_audio_emitter": { "emitters": [1] } } }],
        "nodes": [{ "name": "Speaker", "extensions": { "KHR_audio_emitter": { "emitters": [0] } } }],
        "buffers": [{ "uri": data_uri(&wav()) }],
        "bufferViews": [{ "buffer": 0, "byteLength": wav().len() }],
        "extensionsUsed": ["KHR_audio_emitter"],
        "extensions": { "KHR_audio_emitter": {
            "audio": [{ "uri": data_uri(&wav()) }, { "bufferView": 0, "mimeType": "audio/wav" }],
            "sources": [{ "audio": 0, "gain": 0.5, "autoplay": true, "loop": true }, { "audio": 1 }],
            "emitters": [
                { "type": "positional", "gain": 0.5, "sources": [0, 1], "positional": positional },
                { "type": "global", "name": "Music", "sources": [1] },
            ],
        } },
    })
}

#[test]
fn each_source_of_each_emitter_is_a_sound() {
    let scene = testing::read(with_emitters().to_string()).unwrap();
    assert_eq!((codes(&scene), scene.parts_lost_as_model()), (vec![], None));
    let [speaker, second, music] = &scene.nodes[..] else { panic!("{:?}", scene.nodes) };
    assert_eq!((second.parent, music.parent, music.name.as_str()), (Some(NodeId(0)), None, "Music"));
    assert!(music.media().is_some_and(|media| media.positional.is_none() && !media.autoplay));

    let media = speaker.media().unwrap();
    let spatial = media.positional.unwrap();
    assert_eq!((media.volume, media.autoplay, media.looping), (0.25, true, true));
    assert_eq!((spatial.distance_model, spatial.cone.unwrap().inner), (DistanceModel::Linear(9.0), 0.5));
}

#[test]
fn a_graph_sets_a_sources_gain_and_starts_it_in_every_emitter() {
    let config = |key: &str, kind: &str| json!({ "pointer": format!("/extensions/KHR_audio_emitter/sources/1/{key}"), "type": kind });
    let mut document = with_emitters();
    document["graph"] = json!({ "nodes": [
        { "op": "event/onStart", "to": { "out": 1 } },
        { "op": "pointer/set", "config": config("gain", "float"), "in": { "value": 0.25 }, "to": { "out": 2 } },
        { "op": "pointer/set", "config": config("autoplay", "bool"), "in": { "value": true } },
    ] });

    let run = Run::new(document);
    let volumes: Vec<f32> = run.host.nodes.iter().map(|node| node.flags().emitter.unwrap().volume()).collect();
    assert_eq!(volumes, [0.25, 0.125, 0.25]);
    assert!(run.host.nodes.iter().all(|node| node.media().unwrap().autoplay));
}

//! An interactive glTF stays so in every format, alone or as a model.

use std::{fs, path::Path};

use serde_json::{Value, json};

use super::convert;
use crate::{
    Scene, load,
    scene::{Action, Property, PropertyTarget},
    testing::{
        self,
        export::{Exported, box_model, write_scene},
        graph::{self, Run},
    },
};

/// A click on the body moves the node whose index is computed as 0 + 1, which is the lid.
fn interactive_model() -> Value {
    let mut model = box_model();
    let set = json!({ "pointer": "/nodes/[i]/translation", "type": "float3" });
    model["graph"]["nodes"] = json!([
        { "op": "math/add", "in": { "a": 0, "b": 1 } },
        { "op": "event/onSelect", "config": { "nodeIndex": 0 }, "to": { "out": 2 } },
        { "op": "pointer/set", "config": set, "in": { "i": "#0", "value": [7.0, 0.0, 0.0] } },
    ]);
    graph::gltf(model)
}

/// The clip `Lift` changes the first material's emissive colour, and `Grow` the colour of a light.
fn pointer_model() -> Value {
    let mut model = box_model();
    model["extensionsUsed"] = json!(["KHR_animation_pointer"]);
    model["extensions"]["KHR_lights_punctual"] = json!({ "lights": [{ "type": "point" }] });
    model["nodes"][1]["extensions"] = json!({ "KHR_lights_punctual": { "light": 0 } });
    for (clip, pointer) in
        ["/materials/0/emissiveFactor", "/extensions/KHR_lights_punctual/lights/0/color"].iter().enumerate()
    {
        let target = json!({ "path": "pointer", "extensions": { "KHR_animation_pointer": { "pointer": pointer } } });
        model["animations"][clip]["channels"][0]["target"] = target;
    }
    model
}

fn converted(folder: &Path, input: &str, output: &str) -> Scene {
    let conversion = convert(folder.join(input), folder.join(output), &Default::default()).unwrap();
    assert_eq!(conversion.losses, []);
    load(folder.join(output), &Default::default()).unwrap()
}

fn first_model(mut scene: Scene) -> Scene {
    std::sync::Arc::into_inner(scene.models.remove(0)).unwrap()
}

#[track_caller]
fn assert_responds(scene: Scene) {
    let mut run = Run::of_scene(scene);
    run.select(0);
    assert_eq!(run.host.nodes[run.node(1).0].transform.position.x, 7.0);
}

fn placed(name: &str, x: f32) -> Value {
    json!({ "oid": name, "type": "Model", "asset": "model", "transform": { "position": { "x": x } } })
}

#[test]
fn a_graph_survives_every_conversion() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_scene(folder, json!({ "elements": [placed("a", 1.0)], "model": interactive_model() }));

    assert_responds(converted(folder, "model.gltf", "alone.glb"));
    assert_responds(first_model(converted(folder, "model.gltf", "unpacked.oxf")));
    assert_responds(converted(folder, "unpacked.oxf", "back.glb"));
    assert_responds(first_model(converted(folder, "model.gltf", "packed.oxb")));

    converted(folder, "scene.oxf", "scene.oxb");
    fs::remove_file(folder.join("model.gltf")).unwrap();
    assert_responds(first_model(load(folder.join("scene.oxb"), &Default::default()).unwrap()));
}

#[test]
fn buffers_images_and_sounds_move_into_the_glb_but_a_private_file_does_not() {
    let mut model = interactive_model();
    model["buffers"].as_array_mut().unwrap().insert(0, json!({ "uri": "first.bin", "byteLength": 5 }));
    model["bufferViews"][0]["buffer"] = 1.into();
    model["images"] = json!([{ "uri": "a.png" }, { "uri": "notes.txt" }]);
    model["textures"] = json!([{ "source": 0 }]);
    model["materials"][0]["emissiveTexture"] = json!({ "index": 0 });
    model["scenes"][0]["extensions"]["KHR_audio_emitter"] = json!({ "emitters": [0] });
    model["extensions"]["KHR_audio_emitter"] = json!({
        "audio": [{ "uri": "sound.mp3" }],
        "sources": [{ "audio": 0 }],
        "emitters": [{ "type": "global", "sources": [0] }],
    });

    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    write_scene(folder.path(), json!({ "elements": [], "model": model }));
    fs::write(path("first.bin"), "12345").unwrap();
    fs::write(path("notes.txt"), "secret").unwrap();
    fs::write(path("a.png"), include_bytes!("../../tests/fixtures/media/ref.png")).unwrap();

    let conversion = convert(path("model.gltf"), path("out.glb"), &Default::default()).unwrap();
    assert!(conversion.losses.len() == 1 && conversion.losses[0].message.contains("notes.txt"));
    let bytes = fs::read(path("out.glb")).unwrap();
    assert!(!String::from_utf8_lossy(&bytes).contains("secret"));

    let scene = testing::read(bytes).unwrap();
    assert_eq!((scene.images.len(), scene.bounds().unwrap().size().x), (1, 1.0));
    assert!(scene.nodes.iter().any(|node| node.media().is_some()));
    assert_responds(scene);
}

#[test]
fn one_models_graph_runs_beside_the_scenes_own_and_a_second_is_listed() {
    let mut scene = Exported::new(json!({
        "model": interactive_model(),
        "elements": [placed("a", 1.0), placed("b", 2.0)],
        "events": [{ "on": "a", "type": "click", "node": "Lid", "do": [{ "type": "disableVisibility", "element": "b" }] }],
    }));
    assert_eq!(scene.losses, ["the behaviour graph of \"b\": a GLB can keep only one model's"]);

    scene.click("b/Body").assert_at("a/Lid", [0.0; 3]);
    scene.click("a/Body").assert_at("a/Lid", [7.0, 0.0, 0.0]);
    assert_eq!(scene.shown("a b"), "a b");
    assert_eq!(scene.click("a/Lid").shown("a b"), "a");
}

#[test]
fn a_graph_that_reads_global_positions_is_kept_only_at_the_origin() {
    let mut model = box_model();
    let get = json!({ "pointer": "/nodes/1/globalMatrix", "type": "float4x4" });
    model["graph"]["nodes"] = json!([{ "op": "pointer/get", "config": get }]);
    let scene = Exported::new(json!({ "model": graph::gltf(model), "elements": [placed("a", 1.0), placed("b", 0.0)] }));
    assert!(scene.losses.len() == 1 && scene.losses[0].contains("\"a\": it reads global positions"));
}

#[test]
fn pointer_animations_survive_alone() {
    let folder = tempfile::tempdir().unwrap();
    write_scene(folder.path(), json!({ "elements": [], "model": pointer_model() }));
    let properties = |scene: &Scene| Vec::from_iter(scene.clips.iter().map(|clip| clip.channels[0].path.property));

    let glb = converted(folder.path(), "model.gltf", "out.glb");
    assert_eq!(properties(&glb), [Property::EmissiveColor, Property::Color]);

    let oxb = converted(folder.path(), "model.gltf", "out.oxb");
    assert!(matches!(oxb.triggers[0].lists[0].steps[0].action, Action::PlayAnimation(_)));
    assert_eq!(properties(&oxb.models[0]), properties(&glb));
}

#[test]
fn what_a_clip_hides_takes_no_clicks() {
    let mut model = box_model();
    let pointer = json!({ "pointer": "/nodes/1/extensions/KHR_node_visibility/visible" });
    model["extensionsUsed"] = json!(["KHR_animation_pointer", "KHR_node_visibility"]);
    model["nodes"][1]["extensions"] = json!({ "KHR_node_visibility": { "visible": false } });
    model["animations"][0]["samplers"][0]["output"] = 1.into();
    model["animations"][0]["channels"][0]["target"] =
        json!({ "path": "pointer", "extensions": { "KHR_animation_pointer": pointer } });

    let mut scene = Exported::new(json!({
        "model": model,
        "elements": [placed("a", 0.0)],
        "events": [
            { "type": "load", "do": [{ "type": "playAnimation", "element": "a" }] },
            { "on": "a", "type": "click", "do": [{ "type": "setPosition", "position": { "x": 1 } }] },
        ],
    }));
    scene.wait(0.5).click("Lid").assert_at("a", [0.0; 3]);
    scene.wait(1.0).click("Lid").assert_at("a", [1.0, 0.0, 0.0]);
}

#[test]
fn a_models_pointer_animation_changes_only_its_own_element() {
    let play = |clip: &str| json!([{ "type": "playAnimation", "element": "a", "animation": clip }]);
    let mut scene = Exported::new(json!({
        "model": pointer_model(),
        "elements": [placed("a", 0.0), placed("b", 2.0)],
        "events": [{ "on": "a", "type": "click", "do": play("Lift") }, { "on": "b", "type": "click", "do": play("Grow") }],
    }));
    let glow = |scene: &Exported| {
        let first_target = |clip: usize| scene.run.scene.clips[clip].channels[0].path.target;
        [0, 2].map(first_target).map(|target| match target {
            PropertyTarget::Material(material) => scene.run.host.materials[material.0].emissive.y,
            other => panic!("{other:?}"),
        })
    };
    assert_eq!(glow(scene.click("a").wait(1.0)), [2.0, 0.0]);
    assert_eq!(glow(scene.click("b").wait(2.0)), [0.0, 0.0]);
    assert_eq!(["a/Lid", "b/Lid"].map(|path| scene.node(path).light().unwrap().color.x), [3.0, 1.0]);
}

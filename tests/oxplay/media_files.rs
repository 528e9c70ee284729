//! Everyday media and text files, as a scene's assets. The decoders' own tests look at their pixels and samples.

use std::fs;

use oxplay::{
    Scene,
    view::{AlphaMode, NodeKind, TextureSlot},
};
use serde_json::json;

use crate::support::*;

fn fixture(path: &str) -> Vec<u8> {
    fs::read(format!("{}/tests/fixtures/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn load(folder: &Folder, name: &str) -> Scene {
    oxplay::load(folder.path(name), &Default::default()).unwrap()
}

/// Writes and loads `s.oxf`, whose one element, "A", is of this type and shows this fixture.
fn scene_with(folder: &Folder, kind: &str, file: &str) -> Scene {
    let scene = json!({ "version": "1.0", "scene": {
        "oid": "s",
        "assets": [{ "oid": "file", "type": kind, "uri": file }],
        "elements": [{ "oid": "a", "name": "A", "type": kind, "asset": "file" }],
    } });
    load(folder.write(file, fixture(&format!("media/{file}"))).write("s.oxf", scene.to_string()), "s.oxf")
}

fn codes_of(scene: &Scene) -> Vec<&'static str> {
    scene.diagnostics().iter().map(|diagnostic| diagnostic.code).collect()
}

#[test]
fn an_animated_gif_plays_by_itself_as_an_image_and_on_request_as_a_video() {
    for (kind, plays_by_itself) in [("Image", true), ("Video", false)] {
        let scene = scene_with(&Folder::new(), kind, "anim.gif");
        assert!(scene.diagnostics().is_empty(), "{:?}", scene.diagnostics());

        let node = scene.node("A").unwrap();
        let media = node.media().unwrap();
        assert_eq!(node.kind() == NodeKind::Image, plays_by_itself);
        assert_eq!([media.autoplays(), media.is_looping()], [plays_by_itself; 2]);
        assert_eq!(media.duration(), 3.0);
        assert_eq!(node.mesh().unwrap().bounding_box().unwrap().max.y, 0.375);
    }
}

#[test]
fn an_animated_gif_needs_no_ffmpeg() {
    let folder = Folder::new();
    scene_with(&folder, "Video", "anim.gif");
    let ran = Ran::from(folder.command("info s.oxf").env("PATH", "").output().unwrap()).clean();
    assert!(ran.out.contains("A [video, 3.0 s]"), "{}", ran.out);
}

#[test]
fn a_video_with_alpha_is_blended() {
    let scene = scene_with(&Folder::new(), "Video", "alpha9.webm");
    assert!(scene.diagnostics().is_empty(), "{:?}", scene.diagnostics());
    assert_eq!(scene.materials().next().unwrap().alpha_mode(), AlphaMode::Blend);
}

#[test]
fn an_svgs_linked_image_is_loaded_and_goes_into_an_oxb() {
    let folder = Folder::new();
    assert_eq!(codes_of(&scene_with(&folder, "Image", "linked.svg")), ["missing-asset"]);
    assert_eq!(codes_of(&scene_with(&folder, "Image", "foreign.svg")), ["unsupported"]);

    folder.write("ref.png", fixture("media/ref.png"));
    let source = scene_with(&folder, "Image", "linked.svg");
    assert!(source.diagnostics().is_empty(), "{:?}", source.diagnostics());

    folder.oxplay("convert s.oxf s.oxb").ok();
    fs::remove_file(folder.path("ref.png")).unwrap();
    let packed = load(&folder, "s.oxb");
    assert!(packed.diagnostics().is_empty(), "{:?}", packed.diagnostics());
    assert_eq!(packed.images().next().unwrap().bytes(), source.images().next().unwrap().bytes());
}

#[test]
fn a_gltf_may_require_avif_textures() {
    let folder = Folder::new();
    let mut model = json!({
        "asset": { "version": "2.0" },
        "extensionsUsed": ["EXT_texture_avif"],
        "extensionsRequired": ["EXT_texture_avif"],
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "name": "A", "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "TEXCOORD_0": 1 }, "material": 0 }] }],
        "materials": [{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }],
        "textures": [{ "extensions": { "EXT_texture_avif": { "source": 0 } } }],
        "images": [{ "uri": "red.avif" }],
        "bufferViews": [{ "buffer": 0, "byteLength": 36 }],
        "buffers": [{ "uri": "triangle.bin", "byteLength": 36 }],
    });
    let accessor = |kind| json!({ "bufferView": 0, "componentType": 5126, "count": 3, "type": kind });
    model["accessors"] = json!([accessor("VEC3"), accessor("VEC2")]);
    let triangle = [0.0_f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0].map(f32::to_le_bytes).concat();
    folder.write("m.gltf", model.to_string()).write("triangle.bin", triangle);
    folder.ffmpeg("-f lavfi -i color=red:size=16x16 -frames:v 1 -c:v libaom-av1 -cpu-used 8 red.avif");

    folder.oxplay("check m.gltf --strict").ok();
    folder.oxplay("convert m.gltf m.glb").ok();
    let converted = load(&folder, "m.glb");
    let primitive = converted.meshes().next().unwrap().primitives().next().unwrap();
    let png = primitive.material().texture(TextureSlot::BaseColor).unwrap().image().bytes().unwrap();
    let [red, green, blue] = image::load_from_memory(png).unwrap().into_rgb8()[(8, 8)].0;
    assert!(red > 250 && green < 5 && blue < 5, "{red} {green} {blue}");
}

#[test]
fn a_stray_byte_and_shift_jis_are_read_with_one_warning() {
    for (file, name) in [("stray-byte.oxf", "Sië Sérâ-Soçbämî"), ("cp932.oxf", "幻災表クキガオ")] {
        let folder = Folder::new();
        let scene = load(folder.write(file, fixture(&format!("encodings/{file}"))), file);
        assert_eq!(scene.name(), name);
        assert_eq!(codes_of(&scene), ["encoding"]);
    }
}

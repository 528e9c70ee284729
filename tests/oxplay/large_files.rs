//! Files that are read a window at a time, textures that arrive in bands, and the cache of shaders.

use bevy::prelude::*;

use crate::support::{
    self, Build, Folder, Gltf, Oxf, card,
    host::Host,
    picture::{BLUE, FRONT, GREEN, RED, WHITE, assert_colour, is_like, opaque, png},
    showing,
};

#[test]
fn a_large_glb_and_an_oxb_around_it_hold_what_their_gltf_does() {
    let folder = Folder::new();
    let mut model = Gltf::square(RED);
    let strip = (0..90_000).flat_map(|vertex| [vertex as f32 / 3e4, (vertex % 2) as f32, (vertex % 3) as f32]);
    model.primitive()["attributes"] = support::json!({ "POSITION": model.floats("VEC3", &Vec::from_iter(strip)) });
    folder.write("model.gltf", model.text()).oxplay("convert model.gltf model.glb").ok();
    folder.write("noise.png", png(300, 300, |x, y| (x * 7919 + y * y).wrapping_mul(2_654_435_761).to_le_bytes()));
    let scene = Oxf::new([showing("Noise", "noise.png").at(1.0, 0.5, 1.0).sized(0.1), showing("Model", "model.glb")]);
    folder.write("scene.oxf", scene.text()).oxplay("convert scene.oxf scene.oxb").ok();

    let facts = |file: &str| {
        let info = folder.oxplay(&format!("info {file} --json")).clean().lines().remove(0);
        (info["counts"]["triangles"].as_u64().unwrap(), info["bounds"].clone(), info["diagnostics"].clone())
    };
    assert_eq!(facts("model.glb"), facts("model.gltf"));
    assert_eq!(facts("scene.oxb"), facts("scene.oxf"));
    assert_eq!(facts("scene.oxb").0, 30_002);

    for file in ["model.glb", "scene.oxb"] {
        let bytes = folder.read(file);
        assert!(bytes.len() > 1 << 20);
        let error = folder.write(file, &bytes[..bytes.len() / 2]).oxplay(&format!("info {file}")).err;
        assert!(error.contains("the file is cut off"), "{error}");
    }
}

#[test]
fn a_texture_that_arrives_in_bands_is_whole_at_every_size() {
    let _busy = support::busy();
    let folder = Folder::new();
    let quarters = [[RED, GREEN], [BLUE, WHITE]];
    folder.write("large.png", png(1000, 1000, |x, y| opaque(quarters[y as usize / 500][x as usize / 500])));
    folder.write("scene.oxf", Oxf::new([showing("Poster", "large.png")]).text());
    let mut host = Host::rendering(&folder, |_| {});
    let root = host.play("scene.oxf", default());
    let poster = host.element(root, "Poster");
    host.sees("the poster", |picture| is_like(picture.at(-0.25, 0.25), RED, 2));

    for scale in [1.0, 10.0, 20.0] {
        host.edit::<Transform>(poster).scale = Vec3::splat(scale);
        let picture = host.next_frame();
        for ([x, y], color) in [[-0.4, 0.4], [0.4, 0.4], [-0.4, -0.4], [0.4, -0.4]].into_iter().zip(quarters.concat()) {
            assert_colour(picture.at(x, y), color, 2);
        }
    }
}

#[test]
fn a_damaged_or_unwritable_shader_cache_changes_no_picture() {
    let folder = Folder::new();
    folder.write("red.gltf", Gltf::square(RED).text());
    let scene = Oxf::new([showing("Model", "red.gltf").at(-0.5, 0.0, 0.0), card("Card", "lime").at(0.5, 0.0, 0.0)]);
    let draw = || {
        let [picture] = folder.render([scene.clone().ambient(1.0)], FRONT);
        picture
    };
    let cached = || Vec::from_iter(folder.path("cache/shaders").read_dir().unwrap().map(|entry| entry.unwrap().path()));
    let read_all = |paths: &[_]| Vec::from_iter(paths.iter().map(|path| std::fs::read(path).unwrap()));

    let first = draw();
    assert_colour(first.at(0.5, 0.0), GREEN, 2);
    let paths = cached();
    let contents = read_all(&paths);
    assert!(paths.len() >= 3 && draw().0 == first.0);

    for (path, content) in paths.iter().zip(&contents) {
        std::fs::write(path, String::from_utf8_lossy(content).replace("1f", "0f")).unwrap();
    }
    assert!(draw().0 == first.0 && read_all(&paths) == contents);

    std::fs::remove_dir_all(folder.path("cache/shaders")).unwrap();
    folder.write("cache/shaders", "not a folder");
    assert!(draw().0 == first.0);
}

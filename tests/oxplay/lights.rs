//! Lights, the environment and shadows, by their pixels.

use std::f64::consts::FRAC_PI_2;

use crate::support::{picture::*, *};

/// What a grey wall of albedo 0.5 shows in light of intensity 1.
const GREY: [u8; 3] = [188; 3];

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("wall.gltf", Gltf::square(GREY).text());
    folder
}

/// A wall that fills the view, in the dark but for these elements.
fn wall(lights: impl IntoIterator<Item = Value>) -> Oxf {
    Oxf::new([showing("Wall", "wall.gltf").sized(3.0)].into_iter().chain(lights)).ambient(0.0)
}

/// The intensity that falls on the wall at a place.
fn intensity(picture: &Picture, x: f64, y: f64) -> f64 {
    picture.light(x, y) / linear(GREY[1])
}

#[track_caller]
fn assert_intensities(found: &[f64], wanted: &[f64]) {
    assert!(
        found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() <= 0.004 + wanted * 0.04),
        "{found:.3?} is not {wanted:?}"
    );
}

#[test]
fn ambient_light_shows_a_surface_in_its_own_colour() {
    let folder = folder();
    let colour = [214, 39, 0];
    folder.write("red.gltf", Gltf::square(colour).text());
    let tinted = wall([]).with("environment", json!({ "ambientLight": { "color": "#00ff00", "intensity": 0.5 } }));
    let [default, tinted, dark] = folder.render([Oxf::new([showing("A", "red.gltf")]), tinted, wall([])], FRONT);
    assert_colour(default.at(0.0, 0.0), colour, 1);
    assert_colour(tinted.at(0.0, 0.0), [0, 137, 0], 1);
    assert_eq!(dark.at(0.0, 0.0), BLACK);
}

#[test]
fn a_directional_light_comes_from_its_direction() {
    let sun = |params: Value| light("DirectionalLight", params);
    let front = || json!({ "direction": xyz(0.0, 0.0, 7.0) });
    let turned =
        element("Group", "G").transformed("rotation", xyz(FRAC_PI_2, 0.0, 0.0)).with("children", vec![sun(json!({}))]);
    let elements = [
        sun(front()),
        sun(json!({ "direction": xyz(0.0, 3.0_f64.sqrt(), 1.0), "intensity": 0.5 })),
        sun(json!({ "direction": xyz(0.0, 0.0, -1.0) })),
        sun(json!({})).at(0.0, 0.0, 2.0),
        turned,
        sun(front()).with("visible", false),
        sun(front().with("color", "#f00")),
    ];
    let pictures = folder().render(elements.map(|element| wall([element])), FRONT);
    assert_intensities(
        &pictures.each_ref().map(|picture| intensity(picture, 0.0, 0.0)),
        &[1.0, 0.26, 0.0, 1.0, 1.0, 0.0, 0.0],
    );
    assert_colour(pictures[6].at(0.0, 0.0), [188, 0, 0], 3);
}

#[test]
fn a_point_light_falls_off_as_its_decay_says() {
    let bulb =
        |distance: f64, decay: f64| light("PointLight", json!({ "position": xyz(0.0, 0.0, distance), "decay": decay }));
    let scaled = element("Group", "G").sized(4.0).with("children", vec![bulb(0.5, 2.0).at(9.0, 9.0, 9.0)]);
    let elements =
        [bulb(1.0, 2.0), bulb(2.0, 2.0), bulb(2.0, 1.0), bulb(40.0, 0.0), bulb(4.0, 0.5), bulb(0.8, 1.0), scaled];
    let pictures = folder().render(elements.map(|element| wall([element])), FRONT);
    assert_intensities(
        &pictures.each_ref().map(|picture| intensity(picture, 0.0, 0.0)),
        &[1.0, 0.25, 0.5, 1.0, 0.5, 1.25, 0.25],
    );
}

#[test]
fn a_spot_light_has_its_cone_its_penumbra_and_its_reach() {
    let spot = || json!({ "position": xyz(0.0, 0.0, 1.0), "angle": 0.5 });
    let params = [
        spot(),
        spot().with("penumbra", 1),
        spot().with("distance", 0.9),
        spot().with("rotation", xyz(0.0, -0.6, 0.0)),
        spot().with("angle", FRAC_PI_2),
    ];
    let [hard, soft, short, turned, wide] =
        folder().render(params.map(|params| wall([light("SpotLight", params)])), FRONT);
    // The cone meets the wall at tan 0.5 = 0.546.
    assert_intensities(
        &[intensity(&hard, 0.0, 0.0), intensity(&hard, 0.5, 0.0), intensity(&hard, 0.58, 0.0)],
        &[1.0, 0.71, 0.0],
    );
    assert!(intensity(&soft, 0.0, 0.0) > 0.95 && (0.01..0.3).contains(&intensity(&soft, 0.4, 0.0)));
    assert_eq!([short.at(0.0, 0.0), turned.at(0.0, 0.0), turned.at(-0.6, 0.0)], [BLACK; 3]);
    assert!(intensity(&turned, 0.6, 0.0) > 0.5 && intensity(&wide, 0.9, 0.9) > 0.2);
}

#[test]
fn a_rectangle_lights_what_is_before_it_by_its_size() {
    let panel =
        |z: f64, width: f64, height: f64| json!({ "position": xyz(0.0, 0.0, z), "width": width, "height": height });
    let params = [
        panel(0.1, 10.0, 10.0),
        panel(1.0, 1.0, 1.0),
        panel(0.2, 2.0, 0.2),
        panel(0.1, 10.0, 10.0).with("rotation", xyz(0.0, 2.0 * FRAC_PI_2, 0.0)),
    ];
    let scenes = params.map(|params| light("RectAreaLight", params));
    let [close, small, strip, away, hidden] = folder()
        .render([0, 1, 2, 3, 4].map(|index| wall([scenes[index % 4].clone().with("visible", index < 4)])), FRONT);
    // A square that is as wide as it is far fills 0.239 of a surface's view.
    assert_intensities(&[intensity(&close, 0.0, 0.0), intensity(&small, 0.0, 0.0)], &[1.02, 0.244]);
    assert!(intensity(&strip, 0.7, 0.0) > 10.0 * intensity(&strip, 0.0, 0.7));
    assert_eq!([away.at(0.0, 0.0), hidden.at(0.0, 0.0)], [BLACK; 2]);
}

#[test]
fn the_environment_map_lights_and_is_reflected_but_is_not_the_background() {
    let folder = folder();
    let mut mirror = Gltf::square(WHITE);
    mirror.material()["pbrMetallicRoughness"] = json!({ "roughnessFactor": 0 });
    // Green overhead. Below that, the middle is +X and three quarters along is +Z.
    let side = |x: u32| [[255, 255, 0], WHITE, BLUE, RED][(x as usize + 16) / 32 % 4];
    folder
        .write("mirror.gltf", mirror.text())
        .write("sky.png", png(128, 64, |x, y| opaque(if y < 12 { GREEN } else { side(x) })));
    folder.write(
        "even.hdr",
        [&b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 4\n"[..], &[192, 192, 192, 129].repeat(8)].concat(),
    );
    let lit = |scene: Oxf, map: &str| {
        scene.asset(map).with("environment", json!({ "map": map, "ambientLight": { "intensity": 0 } }))
    };
    let facing = |x: f64, y: f64| {
        lit(Oxf::new([showing("A", "mirror.gltf").transformed("rotation", xyz(x, y, 0.0))]), "sky.png")
    };
    let [back, right, up, matte] =
        folder.render([facing(0.0, 0.0), facing(0.0, 0.785), facing(-0.785, 0.0), lit(wall([]), "even.hdr")], FRONT);
    for (picture, colour) in [(&back, RED), (&right, BLUE), (&up, GREEN)] {
        assert_colour(picture.at(0.0, 0.0), colour, 12);
    }
    assert_eq!(back.at(0.9, 0.9), BLACK);
    assert_intensities(&[intensity(&matte, 0.0, 0.0)], &[1.5]);
}

#[test]
fn each_kind_of_light_casts_shadows_when_they_are_enabled() {
    let folder = folder();
    folder.write("half.png", png(8, 8, |_, y| [255, 0, 0, if y < 4 { 255 } else { 0 }]));
    let blocker = showing("Blocker", "half.png").sized(0.4).at(-0.5, 0.0, 0.5);
    let lamp = json!({ "position": xyz(-1.0, 0.0, 1.0), "intensity": 2 });
    let lights = [
        light("DirectionalLight", json!({ "direction": xyz(-1.0, 0.0, 1.0) })),
        light("PointLight", lamp.clone()),
        light("SpotLight", lamp.with("rotation", xyz(0.0, -0.785, 0.0))),
    ];
    let scenes = [0, 1, 2, 3].map(|index| {
        wall([lights[index % 3].clone(), blocker.clone()]).with("shadows", json!({ "enabled": index < 3 }))
    });
    let pictures = folder.render(scenes, FRONT);
    for (picture, shadowed) in pictures.iter().zip([true, true, true, false]) {
        // Only the upper half of the blocker is opaque.
        assert_eq!((intensity(picture, 0.0, 0.1) < 0.02, intensity(picture, 0.0, -0.1) > 0.5), (shadowed, true));
    }
}

#[test]
fn the_shadow_plane_shows_shadows_and_nothing_else() {
    let roof = card("Roof", "red").sized(0.4).at(0.0, 0.5, 0.0).transformed("rotation", xyz(-FRAC_PI_2, 0.0, 0.0));
    let sun = light("DirectionalLight", json!({ "direction": xyz(-1.0, 1.0, 0.0) }));
    let scenes = [true, false].map(|plane| {
        Oxf::new([roof.clone(), sun.clone()]).with("shadows", json!({ "enabled": true, "shadowPlane": plane }))
    });
    let [with, without] =
        folder().render(scenes, "--size 200x200 --camera 0,5,0 --look-at 0,0,0 --fov 22.62 --background white");
    assert!(with.light(0.5, 0.0) < 0.5, "{:?}", with.at(0.5, 0.0));
    assert_eq!(
        [with.at(0.0, 0.0), with.at(-0.5, 0.0), with.at(0.5, 0.5), without.at(0.5, 0.0)],
        [RED, WHITE, WHITE, WHITE]
    );
}

//! What the eyes see.

use super::*;
use crate::support::clips::*;
use image::imageops::FilterType;

#[test]
fn both_eyes_see_the_lit_scene_and_near_things_shift_most() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("wall.gltf", Gltf::square(WHITE).text());
        let far = showing("Far", "wall.gltf").sized(6.0).at(0.0, 8.0, -30.0);
        let scene = Oxf::new([card("Near", "red").sized(0.1).at(0.0, 1.6, -0.5), far])
            .with("environment", json!({ "ambientLight": { "color": "#00f" } }));
        let (player, _) = enter(headset, &folder, &scene, &format!("{AT_ORIGIN} --passthrough"));
        let [left, right] = eyes(headset, "both cards", |eye| {
            Some([eye.patch_of(RED)?, eye.patch_of(BLUE)?].map(|patch| patch.middle()[0] as i32))
        });
        // The left eye sees the near card to the right of the far one, and the right eye to its left.
        assert!(left[0] - left[1] > 5 && right[0] - right[1] < -5, "{left:?} {right:?}");
        assert!(
            player.errors().lines().all(|line| line.contains("--passthrough has no effect")),
            "{}",
            player.errors()
        );
    });
}

#[test]
fn a_lamp_with_a_short_range_and_glass_are_drawn_in_both_eyes() {
    with_headset(|headset| {
        let mut glass = Gltf::square(WHITE);
        glass.material()["pbrMetallicRoughness"]["roughnessFactor"] = 0.into();
        glass.material()["extensions"] = json!({ "KHR_materials_transmission": { "transmissionFactor": 1 } });
        let mut veil = Gltf::square(WHITE);
        veil.material()["pbrMetallicRoughness"]["baseColorFactor"][3] = 0.05.into();
        veil.material()["alphaMode"] = "BLEND".into();
        let folder = Folder::new();
        folder
            .write("wall.gltf", Gltf::square(WHITE).text())
            .write("glass.gltf", glass.text())
            .write("veil.gltf", veil.text());

        let pane = |name: &str, z| showing(name, &format!("{name}.gltf")).sized(3.0).at(0.0, 1.6, z);
        let lamp = light("PointLight", json!({ "color": "#f00", "distance": 2, "position": xyz(0.0, 1.6, -3.4) }));
        let scene = Oxf::new([pane("wall", -4.0), pane("veil", -3.0), pane("glass", -2.0), lamp]).ambient(0.0);
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        eyes(headset, "the lamp's light", |eye| eye.patch_of(RED).filter(|lit| lit.count > 200));
        assert_eq!(player.errors(), "");
    });
}

#[test]
fn a_mesh_far_from_its_origin_shades_a_lamp_before_and_after_very_many_meshes_arrive() {
    with_headset(|headset| {
        let folder = Folder::new();
        let mut shade = Gltf::square(WHITE);
        shade.add_quad([[-0.1, 1.5, -23.5], [0.1, 1.5, -23.5], [0.1, 1.7, -23.5], [-0.1, 1.7, -23.5]], 0);
        folder.write("wall.gltf", Gltf::square(WHITE).text()).write("shade.gltf", shade.text());

        let scene = |color: &str| {
            let lamp = light("SpotLight", json!({ "color": color, "intensity": 20, "position": xyz(0.0, 1.6, -3.2) }));
            let wall = showing("Wall", "wall.gltf").sized(3.0).at(0.0, 1.6, -4.0);
            let elements = [wall, showing("Shade", "shade.gltf").at(0.0, 0.0, 20.0), lamp];
            Oxf::new(elements).ambient(0.0).with("shadows", json!({ "enabled": true }))
        };
        // The shade itself is lit, so its shadow is a dark ring inside the lamp's disc.
        let has_ring = |eye: &Picture, color| {
            let disc = eye.patch_of(color).filter(|disc| disc.count > 200)?;
            let row = Vec::from_iter((disc.left..disc.left + disc.width()).map(|x| eye.pixel(x, disc.middle()[1])));
            row.iter().any(|&pixel| is_like(pixel, BLACK, 30)).then_some(())
        };
        let (player, _) = enter(headset, &folder, &scene("#f00"), AT_ORIGIN);
        eyes(headset, "the shadow", |eye| has_ring(eye, RED));

        for _ in 0..600 {
            shade.add_quad([[0.0; 3], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]], 0);
        }
        folder.write("shade.gltf", shade.text()).write("s.oxf", scene("#0f0").text());
        eyes(headset, "the shadow after a reload", |eye| has_ring(eye, GREEN));
        assert_eq!(player.errors(), "");
    });
}

/// A wall, a ball, a pane of glass and a paused video, under each kind of light, with shadows.
fn lit_room(folder: &Folder) -> Oxf {
    let mut glass = Gltf::square([200, 230, 255]);
    glass.material()["pbrMetallicRoughness"]["roughnessFactor"] = 0.into();
    glass.material()["extensions"] = json!({ "KHR_materials_transmission": { "transmissionFactor": 1 } });
    let metal = json!({ "pbrMetallicRoughness": { "metallicFactor": 0.5, "roughnessFactor": 0.4 } });
    folder.write("wall.gltf", Gltf::square(WHITE).text()).write("glass.gltf", glass.text());
    folder.write("ball.gltf", Gltf::sphere(metal).text()).colour_clip("clip.mp4", [64, 64], H264);

    let lamp = |kind, color: &str, x, y, params: Value| {
        light(kind, params.with("color", color).with("position", xyz(x, y, -1.0)))
    };
    let elements = [
        showing("Wall", "wall.gltf").sized(7.0).at(0.0, 1.6, -3.0),
        showing("Ball", "ball.gltf").sized(0.35).at(-0.3, 1.7, -2.2),
        showing("Glass", "glass.gltf").sized(0.8).at(0.9, 1.3, -1.8),
        showing("Video", "clip.mp4").sized(0.9).at(1.5, 2.0, -2.6),
        light("DirectionalLight", json!({ "intensity": 0.2, "direction": xyz(-1.0, 0.6, 1.0) })),
        lamp("PointLight", "#f00", -2.0, 3.0, json!({ "distance": 3.5 })),
        lamp("SpotLight", "#0f0", -0.6, 1.6, json!({ "angle": 0.5, "intensity": 1.5 })),
        lamp("RectAreaLight", "#00f", 1.8, 3.2, json!({ "width": 1.5, "height": 1.5, "intensity": 3 })),
    ];
    Oxf::new(elements).ambient(0.05).with("shadows", json!({ "enabled": true }))
}

#[test]
fn each_eye_sees_what_render_draws_from_there_as_soon_as_the_scene_is_shown() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("s.oxf", lit_room(&folder).text());
        headset.switch(Left, false).switch(Right, false);
        let player = headset.play(command(headset, &folder, &format!("s.oxf {AT_ORIGIN}")));
        let views = player.xr("eyes");
        let [left, down, right, up]: [f64; 4] = serde_json::from_value(views["left"].clone()).unwrap();
        assert_eq!([left, down], [-right, -up], "`render` draws only a view that is centred");
        assert_eq!(views["left"], views["right"]);
        let half_apart = views["apart"].as_f64().unwrap() / 2.0;

        // Until the fade-in is over, the clip's colour is not there. Anything that was still compiling would be missing.
        let seen =
            eyes(headset, "the scene", |eye| eye.patch(|colour| is_like(colour, COLOURS[0], 6)).map(|_| eye.clone()));
        drop(player);

        for (eye, x) in seen.iter().zip([-half_apart, half_apart]) {
            let size = format!("--size {}x{}", (right * 250.0).round(), (up * 250.0).round());
            let view = format!("--camera {x},1.6,0 --look-at {x},1.6,-1 --fov {}", 2.0 * up.atan().to_degrees());
            folder.oxplay(&format!("render s.oxf -o drawn.png {size} {view}")).clean();

            // The runtime has resampled the eye's picture, so both are compared at a quarter of its size.
            let shrunk = |picture: &Picture| Picture(image::imageops::resize(&picture.0, 60, 64, FilterType::Triangle));
            let [eye, drawn] = [shrunk(eye), shrunk(&folder.picture("drawn.png"))];
            let errors: Vec<u8> = eye.0.iter().zip(drawn.0.iter()).map(|(a, b)| a.abs_diff(*b)).collect();
            let mean = errors.iter().map(|&error| f64::from(error)).sum::<f64>() / errors.len() as f64;
            assert!(mean < 1.0 && eye.differences(&drawn) == 0, "{mean} {:?}", errors.iter().max());

            for channel in 0..3 {
                let is_lit_by_lamp = |colour: [u8; 3]| colour[channel] > colour[(channel + 1) % 3].saturating_add(25);
                assert!(eye.patch(is_lit_by_lamp).is_some_and(|patch| patch.count > 60), "lamp {channel}");
            }
        }
    });
}

#[test]
fn a_hidden_element_has_its_shader_ready_when_it_is_first_shown() {
    with_headset(|headset| {
        let mut velvet = Gltf::square([0, 0, 255]);
        velvet.material()["extensions"] = json!({ "KHR_materials_sheen": { "sheenColorFactor": [0.01, 0.01, 0.01] } });
        let folder = Folder::new();
        folder.write("velvet.gltf", velvet.text());
        let elements = [
            card("Seen", "red").at(0.0, 1.6, -3.0),
            card("Alike", "lime").at(1.2, 1.6, -3.0).with("visible", false),
            showing("Velvet", "velvet.gltf").at(-1.2, 1.6, -3.0).with("visible", false),
        ];
        let scene = Oxf::new(elements).on("click", "", [act("enableAll", "")]);
        let (player, _) = enter(headset, &folder, &scene, AT_ORIGIN);
        eyes(headset, "the scene", |eye| eye.patch_of(RED));

        // The green card shares the red one's pipeline, so it appears in the very frame of the click.
        headset.trigger(Right, true);
        let has_velvet =
            eyes(headset, "the green card", |eye| eye.patch_of(GREEN).map(|_| eye.patch_of(BLUE).is_some()));
        assert_eq!(has_velvet, [true; 2]);
        assert_eq!(player.errors(), "");
    });
}

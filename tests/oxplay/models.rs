//! glTF models, by their pixels.

use crate::support::{picture::*, *};

/// Draws each model in an OXF scene that `stage` may add to.
fn draw<const N: usize>(models: [Gltf; N], stage: impl Fn(Value) -> Oxf, options: &str) -> [Picture; N] {
    let folder = Folder::new();
    let scenes = std::array::from_fn(|index| {
        folder.write(&format!("{index}.gltf"), models[index].text());
        stage(showing("Model", &format!("{index}.gltf")))
    });
    folder.render(scenes, options)
}

fn alone(model: Value) -> Oxf {
    Oxf::new([model])
}

fn playing(model: Value) -> Oxf {
    Oxf::new([model]).on("load", "Model", [act("playAnimation", "")])
}

/// Draws a model as a file of its own.
fn bare(model: &Gltf, options: &str) -> Picture {
    let folder = Folder::new();
    folder.write("model.gltf", model.text()).oxplay(&format!("render model.gltf -o a.png {options}")).clean();
    folder.picture("a.png")
}

fn changed(mut model: Gltf, change: impl FnOnce(&mut Gltf)) -> Gltf {
    change(&mut model);
    model
}

fn halves(left: [u8; 4], right: [u8; 4]) -> Vec<u8> {
    png(2, 1, |x, _| if x == 0 { left } else { right })
}

#[test]
fn each_texture_has_its_own_transform() {
    let model = changed(Gltf::square(WHITE), |model| {
        let shifted = json!({ "KHR_texture_transform": { "offset": [0.5, 0] } });
        let turned = json!({ "KHR_texture_transform": { "rotation": std::f64::consts::FRAC_PI_2 } });
        model.material()["pbrMetallicRoughness"]["baseColorTexture"] =
            model.texture(&halves(opaque(RED), opaque(BLACK))).with("extensions", shifted);
        model.material()["emissiveTexture"] =
            model.texture(&halves(opaque(GREEN), opaque(BLACK))).with("extensions", turned);
        model.material()["emissiveFactor"] = json!([1, 1, 1]);
    });
    let [picture] = draw([model], alone, FRONT);
    assert_eq!(
        [picture.at(-0.25, 0.25), picture.at(0.25, 0.25), picture.at(-0.25, -0.25), picture.at(0.25, -0.25)],
        [GREEN, [255, 255, 0], BLACK, RED]
    );
}

#[test]
fn alpha_modes_vertex_colours_and_unlit_materials() {
    let with_alpha = |mode: &str| {
        changed(Gltf::square(WHITE), |model| {
            model.material()["pbrMetallicRoughness"]["baseColorTexture"] =
                model.texture(&halves([255, 255, 255, 64], [255, 255, 255, 191]));
            model.material()["alphaMode"] = mode.into();
        })
    };
    let painted = changed(Gltf::square(WHITE), |model| {
        model.primitive()["attributes"]["COLOR_0"] = model.floats("VEC3", &[0.0, 0.2, 0.0].repeat(6)).into()
    });
    let unlit =
        changed(Gltf::square(WHITE), |model| model.material()["extensions"] = json!({ "KHR_materials_unlit": {} }));
    let pictures = draw(
        [with_alpha("OPAQUE"), with_alpha("MASK"), with_alpha("BLEND"), painted, unlit],
        |model| alone(model).ambient(0.5),
        FRONT,
    );
    let found = pictures.map(|picture| [picture.light(-0.25, 0.0), picture.light(0.25, 0.0)]);
    assert_near(&json!(found.as_flattened()), &[0.5, 0.5, 0.0, 0.5, 0.125, 0.375, 0.1, 0.1, 1.0, 1.0], 0.01);
}

#[test]
fn a_normal_map_bends_the_light_the_same_with_tangents_and_without() {
    let bumpy = |texel: [u8; 3], tangents: bool| {
        changed(Gltf::square(WHITE), |model| {
            model.material()["normalTexture"] = model.texture(&png(1, 1, |_, _| opaque(texel)));
            if tangents {
                model.primitive()["attributes"]["TANGENT"] =
                    model.floats("VEC4", &[1.0, 0.0, 0.0, 1.0].repeat(6)).into();
            }
        })
    };
    let (up_right, down, left) = ([201, 201, 201], [128, 37, 218], [37, 128, 218]);
    let models = [
        bumpy(up_right, true),
        bumpy(up_right, false),
        bumpy(down, true),
        bumpy(down, false),
        bumpy(left, true),
        bumpy(left, false),
    ];
    let sun = light("DirectionalLight", json!({ "direction": xyz(1.0, 1.0, 1.0), "intensity": 0.5 }));
    let pictures = draw(models, |model| Oxf::new([model, sun.clone()]).ambient(0.0), FRONT);
    assert_near(&json!(pictures.map(|picture| picture.light(0.1, 0.2))), &[0.52, 0.52, 0.0, 0.0, 0.0, 0.0], 0.03);
}

#[test]
fn a_mirrored_node_shows_its_front_and_a_one_sided_back_is_not_drawn() {
    let placed = |key: &str, value: Value| changed(Gltf::square(WHITE), |model| model.0["nodes"][0][key] = value);
    let turned = || placed("rotation", json!([0, 1, 0, 0]));
    let two_sided = changed(turned(), |model| model.material()["doubleSided"] = true.into());
    let flat_shaded = changed(Gltf::square(WHITE), |model| model.primitive()["attributes"] = json!({ "POSITION": 0 }));
    let models =
        [placed("scale", json!([-1, 1, 1])), placed("scale", json!([1, 1, -1])), turned(), two_sided, flat_shaded];
    let sun = light("DirectionalLight", json!({ "direction": xyz(0.0, 0.0, 1.0), "intensity": 0.5 }));
    let pictures = draw(models, |model| Oxf::new([model, sun.clone()]).ambient(0.25), FRONT);
    assert_near(&json!(pictures.map(|picture| picture.light(0.1, 0.2))), &[0.755, 0.0, 0.0, 0.755, 0.755], 0.02);
}

#[test]
fn lines_and_points_can_be_seen() {
    let in_mode = |mode: u32| {
        changed(Gltf::square(GREEN), |model| {
            *model.primitive() = json!({ "attributes": { "POSITION": 0 }, "material": 0, "mode": mode })
        })
    };
    let [points, outline] = draw([in_mode(0), in_mode(2)], alone, &FRONT.replace("200x200", "600x600"));
    let [points, outline] = [points, outline].map(|picture| picture.patch(|colour| colour[1] > 100).unwrap());
    assert!((4 * 16..4 * 80).contains(&points.count) && (300..312).contains(&points.width()), "{points:?}");
    assert!((1200..4000).contains(&outline.count), "{outline:?}");
}

#[test]
fn a_skinned_mesh_is_drawn_and_clicked_far_from_its_bind_pose() {
    let model = Gltf::square(RED).skinned().animated("Leave", 1, "translation", 1.0, [&[0.0; 3], &[100.0, 0.0, 0.0]]);
    let view = "--size 100x100 --camera 100,0,5 --look-at 100,0,0 --background black --time 1";
    let [picture] = draw([model.clone()], playing, view);
    assert_eq!(picture.at(0.0, 0.0), RED);
    let ran = Folder::new()
        .write("a.gltf", model.text())
        .run(&playing(showing("Model", "a.gltf")), "wait 2; ray 0,0,1 0,0,-1; ray 100,0,1 0,0,-1", "")
        .clean();
    assert_eq!(ran.happenings()[3..], ["2.01 click Model"]);
}

#[test]
fn morph_targets_start_at_their_weights_and_animate() {
    let morphing = |weight: f64| {
        changed(Gltf::square(RED), |model| {
            model.primitive()["targets"] = json!([{ "POSITION": model.floats("VEC3", &[1.0, 0.0, 0.0].repeat(6)) }]);
            model.0["meshes"][0]["weights"] = json!([weight]);
        })
    };
    let [still] = draw([morphing(-0.5)], alone, FRONT);
    let [moving] = draw(
        [morphing(0.0).animated("Shift", 0, "weights", 2.0, [&[0.0], &[1.0]])],
        playing,
        &format!("{FRONT} --time 0.5"),
    );
    assert_eq!([still, moving].map(|picture| picture.patch_of(RED).unwrap().left), [0, 75]);
}

#[test]
fn a_mesh_that_is_too_large_for_a_shared_buffer_morphs_as_a_small_one_does() {
    const COPIES: usize = 3000;
    let model = changed(Gltf::square(RED), |model| {
        let corners = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];
        // Only the last square has an area.
        let mut positions = vec![[0.0; 3]; 6 * (COPIES - 1)];
        positions.extend(corners.map(|[x, y]| [x, y, 0.0]));

        let position = model.floats("VEC3", positions.as_flattened());
        let normal = model.floats("VEC3", &[0.0, 0.0, 1.0].repeat(positions.len()));
        let offsets = model.floats("VEC3", &[1.0, 0.0, 0.0].repeat(positions.len()));
        model.primitive()["attributes"] = json!({ "POSITION": position, "NORMAL": normal });
        model.primitive()["targets"] = json!([{ "POSITION": offsets }]);
        model.0["meshes"][0]["weights"] = json!([0.25]);
    });
    let [picture] = draw([model], alone, FRONT);
    assert_eq!(picture.patch_of(RED).unwrap().left, 75);
}

#[test]
fn a_bare_model_is_lit_like_a_product_shot_even_if_it_is_metal() {
    let metal = changed(Gltf::square(WHITE), |model| {
        model.material()["pbrMetallicRoughness"] = json!({ "roughnessFactor": 0.2 })
    });
    for model in [Gltf::square([188; 3]), metal] {
        let [shade, ..] = bare(&model, FRONT).at(0.0, 0.0);
        assert!((140..230).contains(&shade), "{shade}");
    }
}

#[test]
fn a_bare_model_is_seen_through_its_own_camera_and_plays_its_animation() {
    let model =
        changed(Gltf::square(RED).animated("Slide", 0, "translation", 2.0, [&[0.0; 3], &[1.0, 0.0, 0.0]]), |model| {
            model.material()["extensions"] = json!({ "KHR_materials_unlit": {} });
            let camera = model.add(
                "cameras",
                json!({ "type": "orthographic", "orthographic": { "xmag": 2, "ymag": 2, "znear": 0.1, "zfar": 10 } }),
            );
            model.add("nodes", json!({ "camera": camera, "translation": [0, 1, 3] }));
        });
    let patch = bare(&model, "--size 200x200 --time 3").patch_of(RED).unwrap();
    assert_eq!((patch.left, patch.top, patch.width()), (100, 125, 50));
}

#[test]
fn a_models_own_light_shines_in_its_colour_without_burning_it_out() {
    let model = changed(Gltf::square([128; 3]), |model| {
        model.0["extensions"] = json!({ "KHR_lights_punctual": { "lights": [{ "type": "point", "intensity": 54_000, "color": [1, 0, 0] }] } });
        model
            .add("nodes", json!({ "translation": [0, 0, 1], "extensions": { "KHR_lights_punctual": { "light": 0 } } }));
    });
    let [red, green, _] = bare(&model, FRONT).at(0.0, 0.0);
    assert!((160..220).contains(&red) && (30..90).contains(&green), "{red} {green}");
}

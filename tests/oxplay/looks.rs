//! Tone mapping, exposure, the stage of a lone model, and the views that inspect one.

use serde_json::json;

use crate::support::{
    Build, Folder,
    gltf::Gltf,
    picture::{FRONT, Picture, assert_colour, linear},
    scene::{Oxf, showing},
};

fn glowing(radiance: [f64; 3]) -> Gltf {
    let mut gltf = Gltf::square([0; 3]);
    let strength = radiance.into_iter().fold(1.0, f64::max);
    gltf.material()["emissiveFactor"] = json!(radiance.map(|channel| channel / strength));
    gltf.material()["extensions"] = json!({
        "KHR_materials_emissive_strength": { "emissiveStrength": strength },
        "KHR_materials_specular": { "specularFactor": 0 },
    });
    gltf
}

#[track_caller]
fn assert_light(picture: &Picture, wanted: [f64; 3]) {
    let found = picture.at(0.0, 0.0).map(linear);
    assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.01), "{found:?} is not {wanted:?}");
}

#[test]
fn a_model_gets_neutral_tone_mapping_and_an_oxf_only_what_it_asks_for() {
    let mut unlit = Gltf::square([200, 120, 250]);
    unlit.material()["extensions"] = json!({ "KHR_materials_unlit": {} });
    let folder = Folder::new();
    let [dim, bright, unlit] = folder.render_models([glowing([0.5, 0.3, 0.2]), glowing([2.0, 0.0, 0.0]), unlit], FRONT);
    // Neutral takes 0.04 off, and compresses a peak of 2 to 1 - 0.24² / 1.48, with 13.5% of white in it.
    assert_light(&dim, [0.46, 0.26, 0.16]);
    assert_light(&bright, [0.961, 0.13, 0.13]);
    assert_eq!(unlit.at(0.0, 0.0), [200, 120, 250]);

    folder.write("m.gltf", glowing([0.18; 3]).text());
    let scene = |environment| Oxf::new([showing("M", "m.gltf")]).with("environment", environment);
    let looks =
        [json!({}), json!({ "exposure": 1 }), json!({ "toneMapping": "aces" }), json!({ "toneMapping": "agx" })];
    let pictures = folder.render(looks.map(scene), FRONT);
    for (picture, grey) in pictures.iter().zip([0.18, 0.36, 0.213, 0.215]) {
        assert_light(picture, [grey; 3]);
    }

    let [chosen] =
        folder.render([scene(json!({ "toneMapping": "agx" }))], &format!("{FRONT} --tone-mapping none --exposure -1"));
    assert_light(&chosen, [0.09; 3]);
    assert!(folder.oxplay("render m.gltf -o m.png --exposure nan").err.contains("expected stops"));
}

#[test]
fn bright_surfaces_do_not_burn_out() {
    let files = ["gltf/lamp-huge-floor.glb", "gltf/white-terrain.glb"];
    for picture in Folder::new().render_fixtures(files, "--size 200x150 --background black --no-ground-shadow").0 {
        let surface = picture.patch(|colour| colour != [0; 3]).unwrap().count;
        let clipped =
            picture.patch(|colour| colour.iter().all(|&channel| channel >= 254)).map_or(0, |patch| patch.count);
        assert!(clipped * 50 < surface, "{clipped} of {surface}");
    }
}

/// A white ball on a white floor.
fn ball_on_floor() -> Gltf {
    let mut gltf = Gltf::sphere(json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } }));
    gltf.add_quad([[-2.0, -1.0, 2.0], [2.0, -1.0, 2.0], [2.0, -1.0, -2.0], [-2.0, -1.0, -2.0]], 0);
    gltf
}

#[test]
fn a_lone_model_stands_on_a_shadow_that_follows_it_and_is_kept_in_the_alpha() {
    let ball = Gltf::sphere(json!({})).animated("Roll", 0, "translation", 2.0, [&[-2.0, 0.0, 0.0], &[2.0, 0.0, 0.0]]);
    let folder = Folder::new();
    folder.write("ball.gltf", ball.text()).write("ball.oxf", Oxf::new([showing("Ball", "ball.gltf")]).text());
    let shadow = |arguments: &str| {
        folder
            .oxplay(&format!(
                "render {arguments} -o out.png --size 160x100 --camera 0,2,9 --look-at 0,0,0 --background transparent"
            ))
            .clean();
        let picture = folder.picture("out.png").0;
        let shaded: Vec<u32> = picture
            .enumerate_pixels()
            .filter(|(.., pixel)| matches!(pixel.0, [0, 0, 0, 40..250]))
            .map(|(x, ..)| x)
            .collect();
        (shaded.len() > 50).then(|| shaded.iter().sum::<u32>() / shaded.len() as u32)
    };
    assert!(shadow("ball.gltf").unwrap() < 65 && shadow("ball.gltf --time 1.9").unwrap() > 95);
    assert_eq!([shadow("ball.gltf --no-ground-shadow"), shadow("ball.oxf")], [None, None]);
}

#[test]
fn ambient_occlusion_darkens_only_lit_creases_and_the_studio_can_be_turned_off() {
    let lit = ball_on_floor();
    let mut unlit = lit.clone();
    unlit.material()["extensions"] = json!({ "KHR_materials_unlit": {} });
    let folder = Folder::new();
    let view = "--size 200x200 --camera 0,0.5,6 --look-at 0,-0.5,0 --no-ground-shadow --background transparent";
    let draw = |options: &str| folder.render_models([lit.clone(), unlit.clone()], &format!("{view} {options}"));
    let ([lit_with, unlit_with], [lit_without, unlit_without]) = (draw(""), draw("--no-ambient-occlusion"));

    let darkening = |x, y| 1.0 - lit_with.light(x, y) / lit_without.light(x, y);
    assert!(darkening(0.0, -0.21) > 0.1, "{}", darkening(0.0, -0.21));
    assert!(darkening(0.0, 0.3).abs() < 0.01 && darkening(0.8, -0.4).abs() < 0.01);
    assert!(lit_with.0.pixels().zip(lit_without.0.pixels()).all(|(a, b)| a[3] == b[3]));
    assert!(unlit_with == unlit_without);

    let [even, _] = draw("--no-ambient-occlusion --no-studio-light --tone-mapping none --exposure -1");
    assert!([(0.0, 0.4), (0.2, 0.0), (0.8, -0.4)].iter().all(|&(x, y)| (even.light(x, y) - 0.5).abs() < 0.01));
}

#[test]
fn views_show_edges_normals_uvs_and_channels() {
    let mut gltf = Gltf::square([200, 120, 40]);
    let base = gltf.material()["pbrMetallicRoughness"].take();
    gltf.material()["pbrMetallicRoughness"] = base.with("metallicFactor", 0.2).with("roughnessFactor", 0.6);
    let folder = Folder::new();
    let draw = |view: &str| folder.render_models([gltf.clone()], &format!("{FRONT} --view {view}"))[0].clone();

    for (view, wanted) in
        [("normals", [128, 128, 255]), ("base-color", [200, 120, 40]), ("metallic", [51; 3]), ("roughness", [153; 3])]
    {
        assert_colour(draw(view).at(0.25, 0.0), wanted, 2);
    }
    let [u, v, _] = draw("uvs").at(0.25, 0.25);
    assert_colour([u, v, 0], [192, 64, 0], 3);
    // Four sides and a diagonal, each 100 pixels long.
    let edges = draw("wireframe").patch(|colour| colour != [0; 3]).unwrap();
    assert!(edges.width().abs_diff(101) < 3 && (490..1300).contains(&edges.count), "{edges:?}");
}

#[test]
fn a_section_cuts_one_side_away_and_shows_the_inside() {
    let folder = Folder::new();
    let draw = |section: &str| {
        folder.render_models([Gltf::sphere(json!({}))], &format!("{FRONT} --section {section}"))[0].clone()
    };
    let right_part = draw("-x:0.75").patch(|colour| colour != [0; 3]).unwrap();
    assert!(right_part.left.abs_diff(143) < 4 && right_part.right > 196, "{right_part:?}");
    let [red, green, _] = draw("z").at(0.0, 0.0);
    assert!(red > green + 80);
}

#[test]
fn a_lamp_inside_a_shade_lights_the_room() {
    let ([picture], _) =
        Folder::new().render_fixtures(["babylon/lamp-in-shade.babylon"], "--size 160x120 --background black");
    assert!(picture.patch(|[_, green, _]| green > 60).is_some_and(|lit| lit.count > 2000));
}
